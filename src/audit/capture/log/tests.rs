use crate::audit::capture::tests::{judge, took};
use crate::audit::{Outcome, Report};
use panelctl_core::sequence::Enforcer;
use panelctl_core::text::join;

const CONSOLE: &str = include_str!("../../../../tests/cli/audit/console.log");
const MAP: &str = "supply=gpio520,light=gpio521,pwm=pwmchip0.0";
const HKJ: &str = "innolux-m280hkj-l30";

/// From lines of a time in ms and a text.
fn log(lines: &str) -> String {
    let stamped = lines.lines().map(|line| {
        let (ms, text) = line.trim().split_once(' ').unwrap();
        let place = if text.contains(' ') {
            ""
        } else {
            ": (function+0x0/0x8)"
        };
        format!(
            "[{:12.6}] {text}{place}\n",
            ms.parse::<f64>().unwrap() / 1000.0
        )
    });
    stamped.collect()
}

fn findings(report: &Report) -> String {
    let all = report.findings.intervals.iter();
    join(
        all.map(|it| format!("{} {} of {}", it.interval.name, it.times, it.of)),
        ", ",
    )
}

#[test]
fn the_consoles_video_at_boot_and_at_halt_is_found() {
    let report = judge(HKJ, CONSOLE, MAP).unwrap();
    assert_eq!(findings(&report), "T2 2 of 3");
    assert_eq!(join(&report.kept, " "), "T3 T4 T5");
    let cure = &report.findings.intervals[0].advice.cure;
    assert!(
        cure.contains("console") && !cure.contains("let paneld"),
        "{cure}"
    );
    assert_eq!(took(&report, "T3"), (225.0, 225.0));
}

#[test]
fn a_terminals_stamps_and_line_ends_change_nothing() {
    let json = |text: &str| serde_json::to_string(&judge(HKJ, text, MAP).unwrap()).unwrap();
    for stamp in [
        "[2026-01-02 10:00:00.123] ",
        "[9999.000001] ",
        "10:00:00 \0",
    ] {
        let saved: String = CONSOLE
            .lines()
            .map(|line| format!("{stamp}{line}\r\r\n"))
            .collect();
        assert_eq!(json(&saved), json(CONSOLE), "{stamp}");
    }
}

#[test]
fn each_boot_is_judged_on_its_own() {
    let report = judge(HKJ, &CONSOLE.repeat(2), MAP).unwrap();
    assert_eq!(findings(&report), "T2 4 of 6");
    assert_eq!(join(&report.not_seen, " "), "T7");
}

#[test]
fn the_pwm_is_judged_while_the_light_is_on() {
    let findings = |from: &str, to: &str| {
        let report = judge("innolux-n156hge-lg1", &CONSOLE.replace(from, to), MAP).unwrap();
        join(
            report
                .findings
                .pwm
                .iter()
                .map(|it| format!("{} {}", it.name, it.measured)),
            ", ",
        )
    };
    assert_eq!(
        findings("1000000 duty_cycle=0", "90000000 duty_cycle=1"),
        ""
    );
    assert_eq!(
        findings("1000000 duty_cycle=400000", "10000000 duty_cycle=4000000"),
        "pwm_hz 100"
    );
    assert_eq!(findings("=400000", "=40000"), "duty_percent 4");
}

#[test]
fn what_the_kernel_finds_on_is_the_boot_loaders() {
    let start = |supply| {
        log(&format!(
            "500 gpio_value: 520 get {supply}
            500 gpio_value: 521 get 1
            600 gpio_value: 521 set 0
            750 video_off
            760 gpio_value: 520 set 0"
        ))
    };
    let map = "supply=gpio520,light=gpio521";
    let lit = judge(HKJ, &start(1), map).unwrap();
    assert_eq!(
        (lit.verdict, &*join(&lit.kept, " ")),
        (Outcome::Kept, "T4 T5")
    );
    let flash = judge(HKJ, &start(0), map).unwrap();
    let cure = &flash.findings.intervals[0].advice.cure;
    assert!(cure.starts_with("light was on before Linux ran") && cure.contains("pull resistor"));
}

#[test]
fn a_kernel_panel_gets_the_span_and_the_cure_of_its_display_driver() {
    let report = |driver: &str| {
        let text = log(&format!(
            "400 [drm] Initialized {driver} 1.0.0 for 4000.display on minor 0
            500 video_on
            501 regulator_enable_delay: name=panel-supply
            521 prepared
            522 enabling
            523 gpio_value: 521 set 1
            900 gpio_value: 521 set 0
            1100 disabled
            1102 unpreparing
            1103 video_off
            1110 regulator_disable: name=panel-supply"
        ));
        judge("gifar-gft043ha480272y", &text, "light=gpio521").unwrap()
    };
    assert_eq!(took(&report("stm"), "T2"), (20.0, 21.0));
    assert_eq!(took(&report("stm"), "T2_off"), (8.0, 10.0));
    assert_eq!(took(&report("another"), "T2"), (-1.0, 21.0));
    assert_eq!(took(&report("another"), "T2_off"), (7.0, 10.0));
    let video_first = report("tilcdc");
    let finding = &video_first.findings.intervals[0];
    assert_eq!(finding.interval.enforcer, Enforcer::Kernel);
    assert!(
        finding
            .advice
            .cure
            .starts_with("this display driver cannot")
    );
}

#[test]
fn a_log_that_cannot_be_judged_gets_the_way_out() {
    let dropped = format!("{CONSOLE}** 12 printk messages dropped **\n");
    for (text, map, expected) in [
        (CONSOLE, "", "it switches gpio520, gpio521, pwmchip0.0"),
        (CONSOLE, "supply=gpio52", "no output `gpio52`"),
        (CONSOLE, "video=gpio520", "video cannot be mapped"),
        ("[    0.000000] Linux version 6.12", MAP, "--kernel-args"),
        (
            &CONSOLE.replace("521 set 1", "521 sOK"),
            MAP,
            "line 12: the event gpio_value is damaged",
        ),
        (&dropped, MAP, "line 21: the kernel has dropped lines"),
    ] {
        let failure = judge(HKJ, text, map).unwrap_err().to_string();
        assert!(failure.contains(expected), "{failure}");
    }
}

fn refusal(text: &str) -> String {
    judge(HKJ, text, MAP).map_or_else(|failure| failure.to_string(), |_| "judged".into())
}

#[test]
fn no_damaged_event_is_dropped() {
    for line in [
        "[    9.500000] video_on: (f+0x4/0x33)[    9.600000] gpio_value: 513 set 0",
        "[    9.500000] video_on: (f+0x4/0x33)[    9.600000] usb 1-1: new device",
        "[    9.500000] video_on: (f+0x4/0x33)gpio_value: 513 set 0",
        "[    9.50000] video_on: (f+0x4/0x33)",
        "[77.000000] [    9.50000] video_on: (f+0x4/0x33)",
        "[77.000000] [    9.50000] board kernel: video_on: (f+0x4/0x33)",
        "[    9.500000] usb 1-1: new[    9.60000] video_on: (f+0x4/0x33)",
        "[    9.500000] video_on: login: (f+0x4/0x33)",
        "[    9.500000] board login: gpio_value: 520 set 1",
        "[    9.500000] vido_on: (drm_crtc_vblank_on+0x4/0x33)",
        "[    9.500000] disabled: login: (f+0x4/0x33 <- drm_panel_disable)",
        "[    9.500000] gpio_login: value: 520 set 1",
        "[    9.500000] pwm_aply: pwmchip0.0: period=9 duty_cycle=1 polarity=0 enabled=1",
        "[    9.500000] pwm_apply: login: pwmchip0.0: period=9 duty_cycle=1 polarity=0 enabled=1",
        "[    9.500000] regulator_disable: name=panel-vccboard login: ",
        "gpio_value: 520 set 1",
    ] {
        let failure = refusal(&format!("{CONSOLE}{line}\n"));
        assert!(
            failure.contains("line 21: the event") && failure.contains("mend it"),
            "{line}: {failure}"
        );
    }
    let first = refusal(&format!("[    0.00000] gpio_value: 520 set 1\n{CONSOLE}"));
    assert!(first.contains("line 1: the event gpio_value"), "{first}");
}

#[test]
fn other_sources_and_a_preamble_change_nothing() {
    let json = |text: &str| serde_json::to_string(&judge(HKJ, text, MAP).unwrap()).unwrap();
    for line in [
        &format!(
            "[    0.000000] Kernel command line: {}",
            super::kernel_args()
        ),
        "[    0.000000] board script[12]: video_on: (drm_crtc_vblank_on+0x4/0x33)",
        "[    0.000000] lcd 0-0010: regulator_disable: failed",
        "[    0.000000] lcd_pwm_apply: no clock",
        "[    0.000000] SMT disabled: (by the firmware)",
        "[    0.000000]  drm_crtc_vblank_on+0x4/0x33",
        "[    0.000000] regulator_disable_complete: name=panel-vcc",
        "# entries-in-buffer/entries-written: 9/9   #P:2",
        "Time, foo",
        "Time [s], foo",
        "; CSV",
        "$date",
        "Time, foo\n$date\n$date",
        // The first block that is read ends after it.
        &format!("{}$date", "-\n".repeat(32_764)),
    ] {
        assert_eq!(
            json(&format!("{line}\n{CONSOLE}")),
            json(CONSOLE),
            "{line:.80}"
        );
    }
}

#[test]
fn a_loss_is_refused_wherever_it_is_told() {
    for (marker, hint) in [
        ("** 12 printk messages dropped **", "log_buf_len"),
        (
            "board systemd-journald[99]: Missed 12 kernel messages",
            "log_buf_len",
        ),
        (
            "systemd-journald[99]: /dev/kmsg buffer overrun, some messages lost.",
            "log_buf_len",
        ),
        ("CPU:1 [LOST 12 EVENTS]", "trace_buf_size"),
        ("##### CPU 1 buffer started ####", "trace_buf_size"),
        (
            "# entries-in-buffer/entries-written: 5/9000   #P:2",
            "trace_buf_size",
        ),
    ] {
        for stamp in ["", "[30.000020] ", "10:00:00 "] {
            let line = format!("{stamp}{marker}\n");
            for text in [format!("{line}{CONSOLE}"), format!("{CONSOLE}{line}")] {
                let failure = refusal(&text);
                assert!(
                    failure.contains("dropped lines") && failure.contains(hint),
                    "{line}{failure}"
                );
            }
        }
    }
}

#[test]
fn a_light_that_may_be_pulled_up_is_no_pass() {
    for start in [
        "1000 regulator_enable_delay: name=panel-vcc\n1500 video_on",
        "1000 regulator_enable_delay: name=panel-vcc",
        "1500 video_on",
    ] {
        let text = log(&format!(
            "100 gpio_value: 521 get 1
            {start}
            2500 gpio_value: 521 set 0
            2690 video_off
            2700 regulator_disable: name=panel-vcc"
        ));
        let report = judge(HKJ, &text, "light=gpio521").unwrap();
        assert_eq!((report.verdict, report.ok), (Outcome::Unknown, false));
        let note = &report.notes[0];
        assert!(note.contains("boot loader") && note.contains("pulled up"));
    }
}

#[test]
fn a_margin_under_the_delay_of_printing_gets_a_note() {
    let notes = |text: &str| join(judge(HKJ, text, MAP).unwrap().notes, "\n");
    // T5 is 1 ms there, but its minimum is 0.
    assert_eq!(notes(CONSOLE), "");
    let narrow = notes(
        &CONSOLE
            .replace("9.210000", "9.100004")
            .replace("9.211000", "9.149004"),
    );
    assert!(
        narrow.starts_with("kept only narrowly: T4 by 0.004 ms, T5 by 1 ms;"),
        "{narrow}"
    );
}
