//! What a boot loader leaves, and root file systems that are not ready for a service.

use crate::support::*;

fn boot_findings(severity: &str) -> Vec<String> {
    let report = command("panelctl doctor --json").output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&report.stdout).unwrap();
    let findings = report["findings"].as_array().unwrap().iter();
    findings
        .filter(|it| it["severity"] == severity)
        .map(|it| format!("{} {}", it["message"], it["fix"]))
        .filter(|it| it.contains("boot loader"))
        .collect()
}

lab_test!(
    a_regulator_and_a_backlight_device_stay_on_through_a_late_card_and_the_cut_of_unused_regulators,
    Machine::lvds().console_mode(HKJ.id, 60).lit_at_boot(),
    || {
        let line = |name: &str| {
            sh(&format!(
                "grep -l {name} /sys/class/regulator/*/name | sed s/name$/state/ | xargs cat"
            ))
        };
        card_event("remove");
        write("/sys/kernel/tracing/trace_marker", "start");
        assert_eq!(line("panel-vcc"), "enabled\n");
        let _paneld = Running::paneld(&bound_to_devices(HKJ.id));
        wait_for("waiting");
        card_event("add");
        let status = wait_for("on");
        assert_eq!(status["warnings"], serde_json::json!([]));
        let found = boot_findings("warning");
        assert!(
            matches!(&found[..], [it] if it.contains("lcd-bias") && it.contains("regulator-always-on")),
            "{found:?}"
        );

        sleep(31_000);
        assert_eq!(
            [line("lcd-bias"), line("panel-vcc")],
            ["disabled\n", "enabled\n"]
        );
        assert_eq!(boot_findings("warning"), found);
        let trace = Trace::capture();
        let start = trace.named("tracing_mark_write").last().unwrap().ms;
        let since = |name| trace.named(name).filter(move |it| it.ms > start);
        assert!(since("regulator_disable_complete").all(|it| it.text == "name=lcd-bias"));
        assert!(since("pwm_apply").all(|it| it.field("duty_cycle") * it.field("enabled") > 0));
        assert_eq!(
            (since("crtc_on").count(), since("crtc_off").count()),
            (1, 0)
        );
        assert_eq!(
            sh("cat /sys/class/backlight/backlight/actual_brightness"),
            "128\n"
        );
    }
);

/// The splash's folder is mounted only once `paneld` is ready. logind would fail on this root.
const READ_ONLY_ROOT_AND_LATE_MOUNT: &str = "
busybox umount /var/lib/panelctl; rmdir /var/lib/panelctl
mkdir /late /lab/pictures; cp /usr/share/plymouth/debian-logo.png /lab/pictures/logo.png
ln -s /dev/null /etc/systemd/system/systemd-logind.service
cat >/etc/fstab <<END
/dev/vda / ext4 ro
/lab/pictures /late none bind,x-systemd.after=paneld.service
END";

#[test]
#[ignore = "needs the lab: tests/run"]
fn slow_a_read_only_root_a_late_splash_and_quick_crashes_leave_the_panel_lit() {
    let config = bound_to_devices(HKJ.id) + "\nsplash = \"/late/logo.png\"";
    let machine = Machine::lvds().systemd(&config);
    let trace = machine.after(READ_ONLY_ROOT_AND_LATE_MOUNT).run(|| {
        let _journal = Running::start("journalctl --follow --lines 50 --unit paneld");
        let warnings = || sh("journalctl --unit paneld --priority warning");
        wait_for("on");
        assert!(exits(1, "touch /var/lib/panelctl").contains("Read-only"));
        sh("paneld --check");
        for words in [
            "cannot make /var/lib/panelctl",
            "/late/logo.png",
            "RequiresMountsFor=",
        ] {
            assert!(warnings().contains(words), "{}", warnings());
        }

        let main_pid = || sh("systemctl show paneld --property MainPID --value");
        for _ in 0..6 {
            let old = main_pid();
            sh(&format!("kill -9 {old}"));
            wait_until("it runs again", || ![&old, "0\n"].contains(&&*main_pid()));
        }
        wait_for("on");
        assert_eq!(warnings().matches("status=9/KILL").count(), 6);

        // This board's device tree is one for a boot loader that leaves the panel off.
        let found = boot_findings("ok").concat();
        assert!(
            found.contains("regulator-boot-on") && found.contains("default-brightness-level"),
            "{found}"
        );

        // With no limit on its starts, a waiting client must not start a hopeless service for ever.
        sh(&format!("systemctl stop paneld; echo nonsense >{CONFIG}"));
        exits(3, "panelctl status");
        wait_until("the socket has given up", || {
            sh("systemctl show paneld.socket --property Result").contains("trigger-limit-hit")
        });
    });
    trace.assert_story(Probes::BACKLIGHT_DEVICE, &HKJ, "S+ V+ L+ L- V- S-");
}

lab_test!(
    a_plain_plymouth_in_the_panel_s_mode_causes_no_edge,
    Machine::lvds()
        .console_mode(HKJ.id, 60)
        .with_udev()
        .warm("plymouth libplymouth5"),
    || {
        let paneld = Running::lit(&bound(HKJ.id));
        write("/etc/plymouth/plymouthd.conf", "[Daemon]\nTheme=spinner\n");
        sh(
            "plymouthd --kernel-command-line='splash plymouth.ignore-serial-consoles' >/dev/null 2>&1; plymouth show-splash",
        );
        wait_until("Plymouth has drawn", || {
            sh("cat /sys/kernel/debug/dri/0/state").contains("allocated by = plymouthd")
        });
        sleep(500);
        assert_eq!(status()["shared"], true);
        sh("plymouth quit");
        wait_until("paneld has the screen again", || {
            status()["shared"] == false
        });
        paneld.stop();
        Trace::capture().assert_story(Probes::FIRST, &HKJ, "S+ V+ L+ L- V- S-");
    }
);
