//! The kernel's console on the panel's card, as every distribution has it.

use crate::support::*;
use std::fs;

const CYCLE: &str = "S+ V+ L+ L- V- S-";

fn as_picture() -> String {
    board(&format!("profile = \"{}\"\npicture = \"console\"", HKJ.id))
}

/// All that a user or a program does to a text console.
fn use_the_terminals() {
    sh(
        "for vt in 2 1; do busybox chvt $vt; echo text >/dev/tty$vt; printf '\\033[13]' >/dev/tty$vt; done",
    );
    sleep(300);
}

pub fn shows_console() -> bool {
    let state = fs::read_to_string("/sys/kernel/debug/dri/0/state").unwrap();
    state.contains("allocated by = [fbcon]")
}

fn a_day_of_terminals(config: &str) {
    let paneld = Running::lit(config);
    use_the_terminals();
    for (down, up) in [("off", "on"), ("suspend", "resume")] {
        sh(&format!("panelctl {down}"));
        use_the_terminals();
        if down == "suspend" {
            // What the kernel does around a sleep.
            sh("for state in 1 0; do echo $state >/sys/class/graphics/fb0/state; done");
        }
        sh(&format!("panelctl {up}"));
    }
    assert_eq!(wait_for("on")["broken_intervals"], serde_json::json!({}));
    write(
        CONFIG,
        &config.replace("[[panel]]", "[[panel]]\nname = \"other\""),
    );
    paneld.signal(nix::sys::signal::SIGHUP);
    wait_until("the new panel is lit", || {
        let panel = json("status")["panels"][0].take();
        panel["name"] == "other" && panel["state"] == "on"
    });
    paneld.stop();
    use_the_terminals();
    // Each of these is the last to close the card.
    sh("panelctl doctor || true; panelctl pattern white || true; panelctl run -- true");
    Trace::assert(&HKJ, &[CYCLE; 4].join(" "));
    let emulation = sh("cat /sys/module/drm_kms_helper/parameters/fbdev_emulation");
    assert_eq!(emulation.trim(), "Y");
}

lab_test!(
    a_console_in_a_mode_outside_the_windows_never_reaches_the_powered_panel,
    Machine::stock(),
    || {
        write(CONFIG, &bound(HKJ.id));
        let report = sh("panelctl doctor");
        for finding in [
            "the console is sending video",
            "mode does not fit",
            "panelctl export",
        ] {
            assert!(report.contains(finding), "{report}");
        }
        a_day_of_terminals(&bound(HKJ.id));

        let paneld = Running::paneld(&as_picture());
        let status = wait_for("fault");
        assert!(
            status["hint"].as_str().unwrap().contains("--format edid"),
            "{status}"
        );
        assert!(exits(1, "panelctl on").contains("the console's mode does not fit"));
        paneld.stop();
        Trace::assert(&HKJ, &[CYCLE; 4].join(" "));
    }
);

lab_test!(
    the_console_s_mode_is_used_where_it_fits,
    Machine::lvds().console_mode(HKJ.id, 58),
    || {
        let paneld = Running::lit(&bound(HKJ.id));
        let hz = status()["mode"]["refresh_hz"].as_f64().unwrap();
        assert!((hz - 58.0).abs() < 0.01, "{hz}");
        assert!(sh("panelctl doctor").contains("the console's mode fits"));
        assert!(!shows_console());
        use_the_terminals();
        assert!(shows_console());
        Trace::assert(&HKJ, "S+ V+ L+");

        // Nothing can hold this call back, so it is undone and counted.
        write("/sys/class/graphics/fb0/blank", "4");
        sleep(500);
        let status = wait_for("on");
        assert_ne!(status["broken_intervals"], serde_json::json!({}));
        assert!(sh("panelctl --json doctor").contains("in place of fb0/blank"));
        sh("panelctl off");
        write("/sys/class/graphics/fb0/blank", "0");
        sleep(500);
        paneld.stop();
        let edges = Trace::capture().edges(Probes::FIRST);
        assert!(story(&edges).ends_with("L- V- S- V+ V-"), "{edges:#?}");
    }
);

lab_test!(
    what_the_console_does_at_a_hot_plug_or_after_a_crash_is_undone,
    Machine::lvds(),
    || {
        let paneld = Running::lit(&bound(HKJ.id));
        for event in ["LVDS-1 unplug", "LVDS-1 plug"] {
            card_event(event);
            sleep(2000);
        }
        assert_ne!(wait_for("on")["broken_intervals"], serde_json::json!({}));
        paneld.end_by(nix::sys::signal::SIGKILL);
        let _paneld = Running::lit(&bound(HKJ.id));

        let edges = Trace::capture().edges(Probes::FIRST);
        let stray: Vec<_> = edges.windows(2).filter(|pair| {
            matches!(pair[0].change, Change::Video(Some(timing)) if timing.size != HKJ.size)
        }).collect();
        assert_eq!(stray.len(), 2, "{edges:#?}");
        assert_eq!(stray[0][1].change, Change::Video(None), "{edges:#?}");
        assert!(stray[0][1].ms - stray[0][0].ms < 100.0, "{edges:#?}");
        assert!(story(&edges).ends_with("V+ V- S+ V+ L+"), "{edges:#?}");
    }
);

lab_test!(
    the_console_as_the_picture,
    Machine::lvds().console_mode(HKJ.id, 60),
    || {
        a_day_of_terminals(&as_picture());
        let paneld = Running::lit(&as_picture());
        assert!(shows_console());
        sh("panelctl off");
        // A plain program goes on drawing, and its calls start no video.
        sh("echo picture >/dev/fb0; echo 0 >/sys/class/graphics/fb0/blank");
        sh("echo 0,0 >/sys/class/graphics/fb0/pan || true; panelctl on");
        assert!(shows_console());
        let lit = format!("{} S+ V+ L+", [CYCLE; 5].join(" "));
        Trace::assert(&HKJ, &lit);

        write("/sys/class/graphics/fb0/blank", "1");
        assert!(
            wait_for("dark")["reason"]
                .as_str()
                .unwrap()
                .contains("blanked")
        );
        sleep(2000);
        write("/sys/class/graphics/fb0/blank", "0");
        wait_for("on");
        assert!(shows_console());
        paneld.stop();
        let story = story(&Trace::capture().edges(Probes::FIRST));
        assert_eq!(story, format!("{lit} V- L- V+ L+ L- V- S-"));
    }
);

/// The panel is down, and its off-time over, before the kernel ends.
fn halts_in_order(verb: &str, prepare: &str) {
    let machine = Machine::stock().systemd(&bound(HKJ.id)).ending_with(verb);
    let trace = machine.run(|| {
        wait_for("on");
        sh(prepare);
    });
    trace.assert_story(Probes::FIRST, &HKJ, CYCLE);
    let off = trace.edges(Probes::FIRST).last().unwrap().ms;
    let end = trace.named("tracing_mark_write").last().unwrap();
    assert_eq!(end.text, format!("now {verb}"));
    assert!(end.ms - off >= HKJ.off_time, "{} ms", end.ms - off);
}

#[test]
#[ignore = "needs the lab: tests/run"]
fn a_reboot_leaves_the_panel_down_and_rested() {
    // The unit lets paneld watch the frame buffer's node.
    let watch = "grep -q \"^inotify.* ino:$(printf %x $(stat -c %i /dev/fb0)) \" /proc/$(busybox pidof paneld)/fdinfo/*";
    halts_in_order("reboot", watch);
}

#[test]
#[ignore = "needs the lab: tests/run"]
fn slow_so_does_a_kexec() {
    halts_in_order(
        "kexec",
        "kexec --kexec-syscall --load /lab/next-kernel --args-none",
    );
}
