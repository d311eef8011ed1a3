//! `panelctl audit` on real drivers, against the lab's judge.

use crate::report::Report;
use crate::support::*;

pub const AUDIT: &str = "panelctl audit --profile lab-vga";
/// Lists the instances and the probes, other than the lab's own.
const LEFTOVERS: &str =
    "cd /sys/kernel/tracing; ls instances | grep -vx lab || true; cat kprobe_events";

/// Runs `audit --cycle`, and checks its figures and its exit status against the judge.
#[track_caller]
fn cycle(guest: &mut Guest, options: &str) -> Report {
    let start_ms = guest.now_ms();
    let output = guest.run(&format!("{AUDIT} --cycle --json {options}; sleep 0.01"));
    assert_eq!(output.stderr, "");
    let report = Report::parse(&output.stdout);
    let mut edges = guest.edges();
    let is_clean = breaches_since(&edges, start_ms).is_empty();
    edges.retain(|edge| edge.ms > start_ms);
    report.assert_agrees_with(&edges);
    assert_eq!(output.code, i32::from(!is_clean), "{}", report.0);
    assert_eq!(report.0["ok"], is_clean);
    assert_eq!(report.0["source"], "trace", "{}", report.0["notes"]);
    report
}

fn apply_setting(guest: &mut Guest, report: &Report) {
    guest.sh(report.finding("T5")["command"].as_str().unwrap());
}

arm_test!(
    a_plain_tree_fails_and_nothing_is_left_behind,
    |kernel| {
        let mut guest = Board::new(kernel, Controller::Stm).boot();
        let report = cycle(&mut guest, "");
        assert_eq!(
            report.verdicts(),
            "T4 broken, T5 broken, T7 broken, T2 broken, T3 broken"
        );
        for (interval, cure) in [
            ("T2", "startup-delay-us = <10000>"),
            ("T3", "post-pwm-on-delay-ms = <200>"),
            ("T4", "pwm-off-delay-ms = <100>"),
            ("T5", "autosuspend_delay_ms = 0"),
            ("T7", "off-on-delay-us = <1350000>"),
        ] {
            assert!(
                report.cure(interval).contains(cure),
                "{}",
                report.cure(interval)
            );
        }
        let text = guest.exits(1, &format!("{AUDIT} --cycle"));
        assert!(text.ends_with("5 of 5 intervals broken.\n"), "{text}");
        assert_eq!(guest.sh(LEFTOVERS), "");
        let doubts = guest
            .run("panelctl audit --profile auo,g121ean01 -- true")
            .stderr;
        assert!(
            doubts.contains("no mode of 1280x800") && doubts.contains("the kernel's table"),
            "{doubts}"
        );

        watches_a_command(&mut guest);
        watches_a_configured_pwm(&mut guest);
        cleans_up(&mut guest);
        names_what_it_lacks(&mut guest);
    },
    linux_6_1
);

/// The supply drops a second after the command has ended, and is still seen.
fn watches_a_command(guest: &mut Guest) {
    let blank = "echo noise; echo 4 >/sys/class/graphics/fb0/blank; exit 7";
    let report = Report::parse(&guest.exits(1, &format!("{AUDIT} --json -- sh -c '{blank}'")));
    assert_eq!(report.verdicts(), "T4 broken, T5 broken");
    assert_eq!(report.0["findings"][1]["unfinished"], false);
    assert_eq!(report.0["command_status"], 7);
    guest.sh("echo 0 >/sys/class/graphics/fb0/blank");
}

/// The configuration's light is on channel 1. The kernel's own, on channel 0, is not taken for it.
fn watches_a_configured_pwm(guest: &mut Guest) {
    let script = format!(
        "printf '[[panel]]\\nbacklight.pwm = \"pwmchip0:1\"' >/tmp/board.toml
        cd /sys/class/pwm/pwmchip0; echo 1 >export; cd pwm1
        echo 1000000 >period; echo 500000 >duty_cycle; echo 1 >enable
        {AUDIT} --json --config /tmp/board.toml -- sh -c '
            blank=/sys/class/graphics/fb0/blank
            echo 0 >duty_cycle; sleep 0.15; echo 4 >$blank; echo 0 >$blank; sleep 0.25; echo 500000 >duty_cycle'"
    );
    let report = Report::parse(&guest.sh(&script));
    assert_eq!(report.verdicts(), "T4 kept, T5 kept, T3 kept");
}

fn cleans_up(guest: &mut Guest) {
    let start = |what: &str| {
        format!(
            "{AUDIT} {what} >/dev/null & audit=$!
            until grep -sqx 1 /sys/kernel/tracing/instances/panelctl_audit_$audit/events/pwm/pwm_apply/enable
            do sleep 0.01; done; sleep 0.1"
        )
    };
    // Ctrl-C while the panel is off: it is lit again.
    guest.exits(
        1,
        &format!("{}; kill -INT $audit; wait $audit", start("--cycle")),
    );
    assert!(story(&guest.edges()).ends_with("L- V- V+ L+"));
    assert_eq!(guest.sh(LEFTOVERS), "");

    // The command is ended too.
    guest.sh(&format!(
        "{}; kill $audit; wait $audit",
        start("-- sleep 1000000")
    ));
    guest.exits(1, "pidof sleep");

    guest.exits(
        137,
        &format!("{}; kill -9 $audit; wait $audit", start("--seconds 1000")),
    );
    assert_ne!(guest.sh(LEFTOVERS), "");
    // The next run removes that, and leaves alone both a live run and another's probe.
    let script = format!(
        "echo p:other/probe drm_panel_enable >>/sys/kernel/tracing/kprobe_events
        {}; {AUDIT} --seconds 0 >/dev/null
        grep -q panelctl_audit_$audit/ /sys/kernel/tracing/kprobe_events
        kill $audit; wait $audit; {LEFTOVERS}",
        start("--seconds 1000")
    );
    assert_eq!(guest.sh(&script), "p:other/probe drm_panel_enable\n");
}

fn names_what_it_lacks(guest: &mut Guest) {
    let mut refusal = |script: &str| guest.exits(3, &format!("{script} 2>&1"));
    let as_user = refusal(&format!("su panelctl -c '{AUDIT} --cycle'"));
    assert!(as_user.contains("needs root"), "{as_user}");

    // It mounts tracefs and debugfs for itself alone.
    guest.sh("umount -l /sys/kernel/tracing /sys/kernel/debug");
    let text = guest.exits(1, &format!("{AUDIT} --cycle"));
    assert!(text.ends_with("5 of 5 intervals broken.\n"), "{text}");
    guest.exits(1, "grep -E 'tracefs|debugfs' /proc/mounts");

    guest.sh("mount -t securityfs none /sys/kernel/security; echo confidentiality >/sys/kernel/security/lockdown");
    let locked = guest.exits(3, &format!("{AUDIT} --cycle --source trace 2>&1"));
    assert!(locked.contains("kernel lockdown"), "{locked}");
    let sampled = Report::parse(&guest.sh(&format!("{AUDIT} --seconds 0 --json")));
    assert!(sampled.has_note("kernel lockdown") && sampled.0["source"] == "sample");
}

arm_test!(
    the_exported_tree_passes_with_the_advised_setting,
    |kernel| {
        let mut guest = Board::new(kernel, Controller::Stm).with(DELAYS).boot();
        let report = cycle(&mut guest, "");
        assert_eq!(
            report.verdicts(),
            "T4 kept, T5 broken, T7 kept, T2 kept, T3 kept"
        );
        apply_setting(&mut guest, &report);
        assert_eq!(
            cycle(&mut guest, "").verdicts(),
            "T4 kept, T5 kept, T7 kept, T2 kept, T3 kept"
        );
    }
);

arm_test!(tilcdc_does_not_pass, |kernel| {
    let mut guest = Board::new(kernel, Controller::Tilcdc).with(DELAYS).boot();
    let report = cycle(&mut guest, "");
    assert_eq!(
        report.verdicts(),
        "T4 kept, T5 broken, T7 kept, T2 broken, T3 kept"
    );
    assert!(report.cure("T2").starts_with("this display driver cannot"));
    apply_setting(&mut guest, &report);
    assert_eq!(
        cycle(&mut guest, "").verdicts(),
        "T4 kept, T5 kept, T7 kept, T2 broken, T3 kept"
    );

    // The supply and the video now race each other.
    let json = guest.exits(
        1,
        &format!("{NO_AUTOSUSPEND_DELAY}; {AUDIT} --cycle --json"),
    );
    assert!(
        !Report::parse(&json).verdicts().contains("T5 kept"),
        "{json}"
    );
});

arm_test!(
    a_board_with_no_console_and_a_line_for_its_supply,
    |kernel| {
        let tree = "
        &panel_supply { /delete-property/ gpio; };
        &panel { enable-gpios = <&gpio0 0 0>; };";
        let mut guest = Board::new(kernel, Controller::Stm)
            .with(tree)
            .without_fbdev()
            .boot();
        let report = Report::parse(&guest.exits(1, &format!("{AUDIT} --cycle --json")));
        assert!(report.cure("T5").contains("always on"), "{}", report.0);
        assert!(
            report.0["notes"][0]
                .as_str()
                .unwrap()
                .contains("enable-gpios")
        );

        guest.sh("sleep 2");
        let report = cycle(&mut guest, "--map supply=enable-gpios");
        assert_eq!(report.verdicts().matches("broken").count(), 9);
        assert!(story(&guest.edges()).ends_with("V- S-"));
    }
);

arm_test!(a_slow_pwm_is_found, |kernel| {
    // On newer kernels this PWM's driver has waveform callbacks, and other trace events.
    let stm32 = r#"
        / { timer@4c004000 {
            compatible = "st,stm32-timers";
            reg = <0x4c004000 0x400>;
            clocks = <&pwm_clock>;
            clock-names = "int";
            timer_pwm: pwm { compatible = "st,stm32-pwm"; #pwm-cells = <3>; };
        }; };
        &backlight { pwms = <&timer_pwm 1 10000000 1>; };"#;
    let pwm = match kernel {
        Kernel::Newest => stm32,
        _ => "&backlight { pwms = <&pwm0 1 10000000 1>; };",
    };
    let mut guest = Board::new(kernel, Controller::Stm)
        .with(pwm)
        .with("&backlight { /delete-property/ enable-gpios; };")
        .boot();
    guest.sh("printf '[backlight]\\npwm_hz = { min = 200 }' >>/etc/panelctl/profiles/lab-vga.toml");
    let report = Report::parse(&guest.exits(1, &format!("{AUDIT} --json --cycle")));
    assert_eq!(
        report.verdicts(),
        "T4 broken, T5 broken, T7 broken, T2 broken, T3 broken"
    );
    for source in ["trace", "sample"] {
        let dim = "echo 300 >/sys/class/backlight/backlight/brightness";
        let script = format!("{AUDIT} --json --source {source} -- sh -c '{dim}'");
        let report = Report::parse(&guest.exits(1, &script));
        assert_eq!(report.verdicts(), "");
        assert_eq!(report.finding("pwm_hz")["measured"]["most"], 100.0);
        assert_eq!(report.0["pwm"]["duty_percent"]["lowest"]["least"], 30.0);
        assert_eq!(report.0["pwm"]["duty_percent"]["highest"]["most"], 80.0);
        guest.sh("echo 800 >/sys/class/backlight/backlight/brightness");
    }
});
