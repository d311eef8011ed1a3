use crate::support::*;

const LIT: &str = "S+ V+ L+";

fn main_pid() -> String {
    sh("systemctl show paneld --property MainPID --value")
        .trim()
        .into()
}

fn is_permitted(groups: &str) -> bool {
    let user = format!("setpriv --reuid 65534 --regid 65534 {groups}");
    sh(&format!("{user} panelctl status; {user} panelctl trace"));
    command(&format!("{user} panelctl brightness 50%"))
        .status()
        .unwrap()
        .success()
}

fn restarts_show_no_edge() {
    sh("panelctl setmode 58; panelctl brightness 30%");
    let before = Trace::capture().edges(Probes::FIRST);
    for restart in [
        "kill -9 $(systemctl show paneld --property MainPID --value)",
        "systemctl restart paneld",
    ] {
        let old = main_pid();
        sh(restart);
        wait_until("it runs again", || ![&old, "0"].contains(&&*main_pid()));
        assert_eq!(wait_for("on")["brightness_percent"], 30);
        sleep(2000);
    }
    sh("systemctl reload paneld");
    assert_eq!(Trace::capture().edges(Probes::FIRST), before);
}

fn a_foreign_client_introspects_and_calls() {
    let client = |arguments: &str| {
        sh(&format!(
            "PYTHONPATH=/lab/python python3 -m varlink.cli {arguments}"
        ))
    };
    assert!(client(&format!("info unix:{SOCKET}")).contains("io.panelctl"));
    assert!(client(&format!("help unix:{SOCKET}/io.panelctl")).contains("method SetBrightness"));
    let reply = client(&format!(
        "call unix:{SOCKET}/io.panelctl.SetBrightness '{{\"level\": \"45%\"}}'"
    ));
    assert!(reply.contains("\"brightness_percent\": 45"), "{reply}");
}

fn suspend_goes_down_first() {
    write("/sys/power/pm_test", "freezer");
    // The kernel would spin for five seconds, which takes minutes when instructions are counted.
    write("/sys/module/suspend/parameters/pm_test_delay", "0");
    write(
        "/sys/kernel/tracing/events/power/suspend_resume/enable",
        "1",
    );
    sh("systemctl suspend");
    let frozen = || {
        Trace::capture()
            .named("suspend_resume")
            .map(|event| event.ms)
            .collect::<Vec<_>>()
    };
    wait_until("it has slept", || !frozen().is_empty());
    wait_for("on");
    let (edges, frozen) = (Trace::capture().edges(Probes::FIRST), frozen());
    let [.., off, on, _, _] = edges[..] else {
        panic!()
    };
    assert!(
        off.change == Change::Supply(false)
            && off.ms < frozen[0]
            && on.ms > frozen[frozen.len() - 1]
    );
}

#[test]
#[ignore = "needs the lab: tests/run"]
fn from_boot_to_poweroff_under_systemd() {
    let trace = Machine::lvds().systemd(&bound(HKJ.id)).run(|| {
        let _journal =
            Running::start("journalctl --follow --lines 50 --unit paneld --output short-monotonic");
        wait_for("on");
        Trace::assert(&HKJ, LIT);
        let process = sh(&format!("cat /proc/{0}/status; chrt -p {0}", main_pid()));
        assert!(
            process.contains("CapBnd:\t0000000000000000") && !process.contains("Uid:\t0\t"),
            "{process}"
        );
        assert!(
            process.contains("SCHED_FIFO") && !process.contains("VmLck:\t       0"),
            "{process}"
        );
        let security = sh("systemd-analyze security --threshold 25 paneld");
        eprintln!("figure: {}", security.lines().last().unwrap());

        let watch = Running::start("panelctl watch --json >/tmp/watched");
        assert_eq!(
            [
                is_permitted("--clear-groups"),
                is_permitted("--groups video")
            ],
            [false, true]
        );
        wait_until("the change is streamed", || {
            sh("cat /tmp/watched").contains("\"brightness_percent\":50")
        });
        watch.end_by(nix::sys::signal::SIGINT);
        a_foreign_client_introspects_and_calls();
        crate::writers::brightnessctl_sets_the_led(
            "setpriv --reuid 65534 --regid 65534 --groups video",
        );
        restarts_show_no_edge();
        suspend_goes_down_first();
        // Long enough for the watchdog to bite.
        let pid = main_pid();
        sleep(35_000);
        assert_eq!(main_pid(), pid);
    });
    trace.assert_story(
        Probes::FIRST,
        &HKJ,
        &format!("{LIT} L- V- V+ L+ L- V- S- {LIT} L- V- S-"),
    );
    assert!(
        trace
            .edges(Probes::FIRST)
            .iter()
            .all(|edge| !edge.is_foreign)
    );
}

/// As for devices that come after the service's start.
const WITHOUT_GRANT: &str = "mkdir /etc/systemd/system/paneld.service.d
printf '%s\\n' [Service] ExecStartPre= >/etc/systemd/system/paneld.service.d/lab.conf";

fn the_supply_follows_udev_at_once() {
    sh("systemctl stop paneld; chgrp root /sys/class/backlight/backlight/brightness");
    sh("systemctl start --no-block paneld");
    // That is logged at a try by the timer, and the next is a second away.
    sh(
        "journalctl --follow --lines 0 --unit paneld | { grep -q 'waiting: '; udevadm trigger --settle -s backlight; echo granted >/sys/kernel/tracing/trace_marker; }",
    );
    wait_for("on");
    let trace = Trace::capture();
    let granted = trace.named("tracing_mark_write").last().unwrap().ms;
    let late_ms = trace.edges(Probes::BACKLIGHT_DEVICE)[6].ms - granted;
    assert!(late_ms < 200.0, "{late_ms} ms");
}

#[test]
#[ignore = "needs the lab: tests/run"]
fn slow_the_rules_grant_a_regulator_and_a_backlight_and_keep_systemd_backlight_away() {
    let keys = "supply = { regulator = \"/sys/devices/platform/panel-supply\" }\nbacklight = { device = \"backlight\" }";
    let trace = Machine::lvds()
        .systemd(&format!("[[panel]]\nprofile = \"{}\"\n{keys}", HKJ.id))
        .after(WITHOUT_GRANT)
        .run(|| {
            wait_for("on");
            the_supply_follows_udev_at_once();
            let wanted =
                || sh("udevadm info /sys/class/backlight/backlight").contains("systemd-backlight@");
            assert!(!wanted());
            sh(&format!(
                "mv {CONFIG} /tmp; udevadm trigger --settle -s backlight"
            ));
            assert!(wanted());
            sh("dpkg --remove panelctl");
        });
    trace.assert_story(
        Probes::BACKLIGHT_DEVICE,
        &HKJ,
        &format!("{LIT} L- V- S- {LIT} L- V- S-"),
    );
}
