//! `panelctl audit` where the kernel cannot trace all or anything, against the lab's judge.

use crate::audit::AUDIT;
use crate::report::Report;
use crate::support::*;

const ALL_KEPT: &str = "T4 kept, T5 kept, T7 kept, T2 kept, T3 kept";
/// scanout looks once in a millisecond.
const SCANOUT_LATE_MS: f64 = 1.1;
const WIDEST_SPAN_MS: f64 = 2.0;
const MOST_CPU_PERCENT: f64 = 15.0;

const BLANK: &str = "sh -c 'echo 4 >/sys/class/graphics/fb0/blank'";
/// This chip writes one register and reads another.
const UNREADABLE_PADS: &str = r#"
    / { pads: gpio@4c003000 {
        compatible = "wd,mbl-gpio";
        reg = <0x4c003000 4>, <0x4c003004 4>;
        reg-names = "dat", "set";
        gpio-controller;
        #gpio-cells = <2>;
        gpio-line-names = "PANEL_VCC", "PANEL_BL_EN";
    }; };
    &gpio0 { /delete-property/ gpio-line-names; };
    &panel_supply { gpio = <&pads 0 0>; };
    &backlight { enable-gpios = <&pads 1 0>; };"#;

/// Boots it, and has the supply follow the video in time.
fn tuned(board: Board) -> Guest {
    let mut guest = board.boot();
    guest.sh("echo 20 >/sys/devices/platform/panel/power/autosuspend_delay_ms");
    guest
}

/// With room for the spans around each delay.
fn board(kernel: Kernel, controller: Controller) -> Board {
    Board::new(kernel, controller).with(
        "&panel_supply { startup-delay-us = <20000>; off-on-delay-us = <1370000>; };
         &backlight { post-pwm-on-delay-ms = <220>; pwm-off-delay-ms = <120>; };",
    )
}

/// Runs `audit --cycle`. Each span holds the judge's edge, and a pass is the judge's too.
#[track_caller]
fn cycle(guest: &mut Guest, options: &str, source: &str) -> Report {
    let start_ms = guest.now_ms();
    let output = guest.run(&format!("{AUDIT} --cycle --json {options}; sleep 0.01"));
    assert_eq!(output.stderr, "");
    let report = Report::parse(&output.stdout);
    assert_eq!(report.0["source"], source, "{}", report.0["notes"]);
    assert_eq!(report.0["ok"], output.code == 0);
    let mut edges = guest.edges();
    assert!(output.code == 1 || breaches_since(&edges, start_ms).is_empty());
    edges.retain(|edge| edge.ms > start_ms);
    let is_exact = guest.run("[ -e /sys/kernel/debug/lab_trace ]").code == 0;
    report.assert_spans_hold(&edges, if is_exact { 0.0 } else { SCANOUT_LATE_MS });
    report
}

/// The advised setting leads to a pass, with narrow spans and at little cost.
fn passes(guest: &mut Guest) {
    let report = cycle(guest, "", "sample");
    assert_eq!(report.verdicts(), ALL_KEPT.replace("T5 kept", "T5 broken"));
    assert!(report.has_note("may have been missed"));
    guest.sh(report.finding("T5")["command"].as_str().unwrap());
    let report = cycle(guest, "", "sample");
    assert_eq!(
        (&*report.verdicts(), &report.0["ok"]),
        (ALL_KEPT, &true.into())
    );

    let mut cpu_s = |seconds: u32| -> f64 {
        let script =
            format!("time -f '%U %S' {AUDIT} --seconds {seconds} 2>&1 >/dev/null | tail -n 1");
        let times = guest.sh(&script);
        times
            .split_whitespace()
            .map(|it| it.parse::<f64>().unwrap())
            .sum()
    };
    let cpu_percent = (cpu_s(2) - cpu_s(0)) / 2.0 * 100.0;
    let widest_ms = report.widest_span_ms();
    eprintln!("figure: sampling: spans up to {widest_ms:.2} ms, {cpu_percent:.1} % of a CPU");
    assert!(cpu_percent > 0.0);
    if std::env::var_os("PANELCTL_LAB_QUICK").is_none() {
        assert!(widest_ms <= WIDEST_SPAN_MS && cpu_percent < MOST_CPU_PERCENT);
    }
}

#[test]
#[ignore = "needs the ARM lab: tests/run --all"]
fn linux_untraced_is_judged_with_no_option() {
    let mut guest = board(Kernel::Untraced, Controller::Stm).boot();
    guest.exits(1, "grep tracefs /proc/filesystems");
    passes(&mut guest);
    let refusal = guest.exits(3, &format!("{AUDIT} --cycle --source trace 2>&1"));
    assert!(refusal.contains("CONFIG_FTRACE"), "{refusal}");
    let doctor = guest.run("panelctl doctor").stdout;
    assert!(
        doctor.contains("no tracefs") && doctor.contains("CONFIG_FTRACE"),
        "{doctor}"
    );
    assert!(
        !doctor.contains("CONFIG_DEBUG_FS") && !doctor.contains("CONFIG_SECCOMP"),
        "{doctor}"
    );
}

#[test]
#[ignore = "needs the ARM lab: tests/run --all"]
fn linux_untraced_fails_a_plain_tree() {
    let mut guest = Board::new(Kernel::Untraced, Controller::Stm).boot();
    assert_eq!(
        cycle(&mut guest, "", "sample").verdicts(),
        ALL_KEPT.replace("kept", "broken")
    );
}

arm_test!(a_stock_kernel_passes, |kernel| {
    let mut guest = tuned(board(kernel, Controller::Stm));
    assert_eq!(
        cycle(&mut guest, "--source sample", "sample").verdicts(),
        ALL_KEPT
    );
    let doctor = guest.run("panelctl doctor").stdout;
    assert!(
        doctor.contains("has what `audit` and `run` need"),
        "{doctor}"
    );
});

/// Sampling is slow to emulate, so these run only with `tests/run --all`.
mod slow {
    use super::*;

    arm_test!(sources_are_mixed_as_need_be, |kernel| {
        let mut guest = tuned(board(kernel, Controller::Stm));
        mixes_its_sources(&mut guest, kernel);
        leaves_a_blanked_console_blank(&mut guest);
    });

    arm_test!(silent_probes_are_noticed, |kernel| {
        notices_silent_probes(&mut tuned(board(kernel, Controller::Stm)));
    });

    arm_test!(video_into_an_unpowered_panel_shows, |kernel| {
        let mut guest = board(kernel, Controller::Tilcdc).boot();
        assert_eq!(
            cycle(&mut guest, "--source sample", "sample").verdicts(),
            "T4 kept, T5 broken, T7 kept, T2 broken, T3 kept"
        );
    });

    #[test]
    #[ignore = "needs the ARM lab: tests/run --all"]
    fn spans_hold_on_two_cpus() {
        let mut guest = tuned(board(Kernel::Linux6_12, Controller::Stm).two_cpus());
        for source in ["trace", "sample"] {
            assert_eq!(
                cycle(&mut guest, &format!("--source {source}"), source).verdicts(),
                ALL_KEPT
            );
        }
    }

    #[test]
    #[ignore = "needs the ARM lab: tests/run --all"]
    fn a_pad_that_always_reads_low_is_no_pass() {
        let mut guest = tuned(board(Kernel::Linux6_12, Controller::Stm).with(UNREADABLE_PADS));
        let report =
            Report::parse(&guest.exits(1, &format!("{AUDIT} --json --source sample -- {BLANK}")));
        assert_eq!(report.0["verdict"], "unknown", "{}", report.0);
        assert_eq!(report.0["unwatched"][0], "light");
        assert!(report.has_note("never read high"));
        // The supply still shows in its regulator's state.
        assert_eq!(report.verdicts(), "T5 kept");
    }
}

fn leaves_a_blanked_console_blank(guest: &mut Guest) {
    let start_ms = guest.now_ms();
    let script = format!("{AUDIT} --source sample --json -- {BLANK}");
    assert_eq!(
        Report::parse(&guest.sh(&script)).verdicts(),
        "T4 kept, T5 kept"
    );
    guest.sh("sleep 0.1");
    let mut edges = guest.edges();
    edges.retain(|edge| edge.ms > start_ms);
    assert_eq!(story(&edges), "L- V- S-");
}

fn mixes_its_sources(guest: &mut Guest, kernel: Kernel) {
    guest.sh("mount --bind /dev/null /sys/kernel/tracing/kprobe_events");
    assert_eq!(cycle(guest, "", "mixed").verdicts(), ALL_KEPT);
    guest.sh("umount /sys/kernel/tracing/kprobe_events");

    if kernel == Kernel::Newest {
        // Only sysfs has the lines' numbers there.
        guest.sh("mount -t tmpfs none /sys/class/gpio");
        let report = cycle(guest, "", "mixed");
        assert_eq!(report.verdicts(), ALL_KEPT);
        assert!(report.has_note("not traced: supply, light."));
        guest.sh("umount /sys/class/gpio");
    }
}

fn notices_silent_probes(guest: &mut Guest) {
    guest.sh("echo 0 >/sys/kernel/debug/kprobes/enabled");
    let report = Report::parse(&guest.sh(&format!("{AUDIT} --cycle --json")));
    assert!(
        report.verdicts().ends_with(ALL_KEPT),
        "{}",
        report.verdicts()
    );
    assert!(report.has_note("probes stayed silent"));

    // A command cannot be asked to switch again.
    let blank = "/sys/class/graphics/fb0/blank";
    let command = format!("-- sh -c 'echo 4 >{blank}; sleep 0.3; echo 0 >{blank}'");
    for options in ["", "--source trace"] {
        let report = Report::parse(&guest.exits(1, &format!("{AUDIT} --json {options} {command}")));
        assert_eq!(report.0["verdict"], "unknown", "{}", report.0);
        assert!(report.has_note("--source sample"));
    }
}

#[test]
#[ignore = "needs the ARM lab: tests/run"]
fn a_pad_that_always_reads_low_hides_no_edge_from_the_trace() {
    let mut guest = tuned(board(Kernel::Linux6_12, Controller::Stm).with(UNREADABLE_PADS));
    guest.sh("grep 'PANEL_BL_EN.*out lo' /sys/kernel/debug/gpio");
    assert_eq!(cycle(&mut guest, "", "trace").verdicts(), ALL_KEPT);
}
