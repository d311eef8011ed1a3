use super::*;
use crate::audit::{Outcome, Report};
use panelctl_core::sequence::record::TransitionKind;
use panelctl_core::text::{Text, join};
use panelctl_profile::shipped;

/// A channel's name, and the times in µs at which it changes, starting low.
type Wire<'a> = (&'a str, Vec<u64>);

fn dump(wires: &[Wire]) -> String {
    let mut text = "$timescale 1 us $end\n".to_owned();
    let mut changes = Vec::new();
    for ((name, times), code) in wires.iter().zip('a'..) {
        text += &format!("$var wire 1 {code} {name} $end\n");
        changes.push((0, 0, code));
        changes.extend(
            times
                .iter()
                .zip([1, 0].into_iter().cycle())
                .map(|(at, level)| (*at, level, code)),
        );
    }
    changes.sort_by_key(|change| change.0);
    text += "$enddefinitions $end\n";
    for (at, level, code) in changes {
        text += &format!("#{at} {level}{code}\n");
    }
    text + "#2000000\n"
}

fn high(from_ms: u64, to_ms: u64) -> Vec<u64> {
    vec![from_ms * 1000, to_ms * 1000]
}

fn pulses(from_ms: u64, to_ms: u64, period_us: usize, width_us: u64) -> Vec<u64> {
    let starts = (from_ms * 1000..to_ms * 1000).step_by(period_us);
    starts.flat_map(|start| [start, start + width_us]).collect()
}

pub fn judge(profile: &str, text: &str, map: &str) -> Result<Report> {
    let profile = shipped(profile);
    let mappings: Vec<_> = map
        .split_terminator(',')
        .map(|it| it.parse().unwrap())
        .collect();
    let observation = read(Lines::new("test", text.as_bytes()), &profile, &mappings)?;
    Ok(Report::new(Text::new("test"), &profile, None, &observation))
}

fn audit(wires: &[Wire], map: &str) -> Result<Report> {
    judge("innolux-m280hkj-l30", &dump(wires), map)
}

/// The least and the most that an interval took.
pub fn took(report: &Report, name: &str) -> (f64, f64) {
    let rows = report.trace.transitions.iter().flat_map(|it| &it.intervals);
    let mut named = rows.filter(|row| &*row.name == name);
    let measured = named.find_map(|row| row.measured.as_ref()).unwrap();
    (measured.least_ms, measured.most_ms)
}

fn good() -> Vec<Wire<'static>> {
    vec![
        ("LCD_VCC", high(100, 1030)),
        ("DE", high(130, 1000)),
        ("BL_EN", high(400, 800)),
    ]
}

#[test]
fn usual_names_need_no_map() {
    let report = audit(&good(), "").unwrap();
    assert_eq!(report.verdict, Outcome::Kept);
    assert_eq!(join(&report.kept, " "), "T2 T3 T4 T5");
    assert_eq!(took(&report, "T2"), (29.999, 30.001));
}

#[test]
fn a_clock_that_rests_high_and_a_pwm_count_as_on_while_they_pulse() {
    let vsync = [vec![1], pulses(130, 1000, 10_000, 100)].concat();
    let wires = [
        ("D0", high(100, 1030)),
        ("D1", vsync),
        ("D2", pulses(300, 800, 5000, 500)),
    ];
    let report = audit(&wires, "supply=D0,video=d1,light=D2").unwrap();
    // Video may have run for one frame before its first pulse.
    assert_eq!(took(&report, "T3"), (169.999, 179.901));
    assert_eq!(report.findings.intervals.len(), 1);
    assert!(
        report.findings.intervals[0]
            .advice
            .cure
            .starts_with("wait at least 31 ms longer before light-on")
    );
}

#[test]
fn the_light_needs_both_its_enable_and_its_pwm() {
    let mut wires = good();
    wires.push(("PWM", pulses(450, 900, 1000, 500)));
    let report = audit(&wires, "").unwrap();
    assert_eq!(took(&report, "T3"), (319.999, 320.001));
    assert_eq!(took(&report, "T4"), (199.999, 200.001));
}

#[test]
fn an_active_low_supply_that_chatters_has_one_edge_as_wide_as_the_chatter() {
    let mut wires = good();
    wires[0] = ("nEN", vec![0, 100_000, 100_100, 100_200, 1_030_000]);
    let report = audit(&wires, "supply=nEN:low").unwrap();
    assert_eq!(took(&report, "T2"), (29.799, 30.001));
    assert_eq!(report.verdict, Outcome::Kept);
}

#[test]
fn a_flash_of_the_light_counts() {
    let mut wires = good();
    wires[2].1 = vec![140_000, 140_040];
    let report = audit(&wires, "").unwrap();
    assert_eq!(took(&report, "T3"), (9.999, 10.001));
    assert!(report.notes[0].contains("may be noise"));
}

#[test]
fn two_edges_in_one_sample_are_unknown_and_no_pass() {
    let mut wires = good();
    wires[0].1 = high(100, 1000);
    let report = audit(&wires, "").unwrap();
    assert_eq!((report.verdict, report.ok), (Outcome::Unknown, false));
    assert_eq!(&*report.findings.intervals[0].interval.name, "T5");
}

#[test]
fn a_supply_that_never_drops_breaks_its_maximum() {
    let mut wires = good();
    wires[0].1.pop();
    let report = audit(&wires, "").unwrap();
    assert_eq!(report.verdict, Outcome::Broken);
    assert!(report.findings.intervals[0].interval.unfinished);
}

#[test]
fn a_missing_channel_leaves_its_intervals_unjudged() {
    let report = audit(&good()[..2], "").unwrap();
    assert_eq!(join(&report.unwatched, " "), "light");
    assert_eq!(join(&report.kept, " "), "T2 T5");
}

#[test]
fn a_wrong_map_is_refused_with_the_choices() {
    let wires = [("D0", high(100, 900)), ("D1", pulses(100, 300, 100, 50))];
    for (map, expected) in [
        ("", "it has D0, D1"),
        ("supply=D7", "no channel `D7`"),
        ("power=D0", "one of supply, video, light"),
        ("supply=D1", "toggles like a clock"),
    ] {
        let failure = audit(&wires, map).unwrap_err().to_string();
        assert!(failure.contains(expected), "{failure}");
    }
}

#[test]
fn a_power_up_that_is_given_up_still_breaks_its_maximum() {
    let wires = [
        ("VCC", [high(10, 110), high(1500, 1900)].concat()),
        ("DE", high(1530, 1880)),
        ("BL_EN", high(1740, 1770)),
    ];
    let report = audit(&wires, "").unwrap();
    assert_eq!(
        join(
            report.findings.intervals.iter().map(|it| &it.interval.name),
            " "
        ),
        "T2"
    );
}

#[test]
fn a_wrong_order_at_the_first_sample_is_broken() {
    for (early, broken) in [(1, "T2"), (2, "T3")] {
        let mut wires = good();
        wires[early].1[0] = 0;
        let report = audit(&wires, "").unwrap();
        assert_eq!(&*report.findings.intervals[0].interval.name, broken);
        assert_eq!(report.verdict, Outcome::Broken);
    }
}

#[test]
fn a_short_burst_of_video_counts() {
    let mut wires = good();
    wires[1].1 = [pulses(10, 30, 1000, 500), pulses(130, 1000, 1000, 500)].concat();
    assert_eq!(audit(&wires, "").unwrap().verdict, Outcome::Broken);
}

#[test]
fn an_unknown_level_that_may_hide_a_pulse_is_refused() {
    for gap in ["#1500000 xa\n#1600000 0a\n", "#1500000 za\n"] {
        let text = dump(&good()).replace("#2000000", &format!("{gap}#2000000"));
        let failure = judge("innolux-m280hkj-l30", &text, "").err().unwrap();
        assert!(failure.message.contains("unknown for a time"), "{failure}");
    }
}

/// DE with a pulse for each of 20 lines and a blanking of 0.79 ms, and none in this stretch of µs.
fn de_without(gap: std::ops::Range<u64>) -> Vec<u64> {
    let frames = pulses(130, 1000, 16_780, 0).into_iter().step_by(2);
    let lines = frames.flat_map(|frame| (0..20).map(move |line| frame + 800 * line));
    let kept = lines.filter(|at| *at < 1_000_000 && !gap.contains(at));
    kept.flat_map(|at| [at, at + 790]).collect()
}

fn kinds(report: &Report) -> String {
    join(report.trace.transitions.iter().map(|it| it.kind), " ")
}

#[test]
fn a_pause_of_de_is_a_loss_of_video_only_if_it_is_longer_than_the_blanking() {
    // 51 of 1130 lines, at 57 Hz.
    let limits = pauses::VideoLimits::of(&shipped("innolux-m280hkj-l30").windows).unwrap();
    assert_eq!(limits.longest_blanking.as_micros(), 791);
    let mut wires = good();
    wires[1].1 = de_without(0..0);
    assert_eq!(audit(&wires, "").unwrap().verdict, Outcome::Kept);
    for ms in [1, 5, 8] {
        wires[1].1 = de_without(602_000..602_000 + ms * 1000);
        let report = audit(&wires, "").unwrap();
        assert_eq!(report.verdict, Outcome::Broken, "{ms}");
        assert_eq!(kinds(&report), "power-up lit-without-video power-down");
        let finding = &report.findings.intervals[0];
        assert_eq!((&*finding.interval.name, finding.times), ("T4", 1));
        assert!(
            finding
                .advice
                .cure
                .starts_with("video stopped and came back")
        );
        assert!(report.notes[0].contains("losses of video: 1"));
    }
}

#[test]
fn a_pulse_a_frame_is_no_loss_until_one_is_missing() {
    // VSYNC, and DE as its outline.
    for width_us in [100, 16_000] {
        let mut wires = good();
        wires[1].1 = pulses(130, 980, 16_667, width_us);
        let is_broken = |wires: &[Wire]| audit(wires, "").unwrap().verdict == Outcome::Broken;
        assert!(!is_broken(&wires), "{width_us}");
        wires[1].1.drain(60..62);
        assert!(is_broken(&wires), "{width_us}");
    }
}

#[test]
fn lines_that_the_samples_miss_are_no_loss() {
    // At 10 kHz, DE's short low times show only now and then.
    let mut wires = good();
    let lows = (1300..10_000).filter(|at| at % 40 < 24 && at % 2 == 1);
    wires[1].1 = [1300]
        .into_iter()
        .chain(lows.flat_map(|at| [at, at + 1]))
        .chain([10_000])
        .collect();
    wires[0].1 = vec![1000, 10_300];
    wires[2].1 = vec![4000, 8000];
    let text = dump(&wires).replace("1 us", "100 us");
    assert_eq!(
        judge("innolux-m280hkj-l30", &text, "").unwrap().verdict,
        Outcome::Kept
    );
}

#[test]
fn the_pwm_is_judged_while_the_light_is_on() {
    let findings = |pwm: Vec<u64>| {
        let wires = [("BL_EN", high(400, 800)), ("PWM", pwm)];
        let report = judge("innolux-n156hge-lg1", &dump(&wires), "").unwrap();
        let describe =
            |it: &crate::audit::PwmFinding| format!("{} {:?} {}", it.name, it.verdict, it.measured);
        join(report.findings.pwm.iter().map(describe), ", ")
    };
    assert_eq!(findings(pulses(380, 820, 1000, 500)), "");
    assert_eq!(
        findings(pulses(380, 820, 10_000, 5000)),
        "pwm_hz Broken 100"
    );
    assert_eq!(
        findings(pulses(380, 820, 1000, 50)),
        "duty_percent Broken 4.9 to 5.1"
    );
    assert_eq!(
        findings(pulses(380, 820, 1000, 100)),
        "duty_percent Unknown 9.9 to 10.1"
    );
    // Slow in the dark, and at full duty for a while.
    let mixed = [
        pulses(100, 380, 10_000, 100),
        pulses(380, 600, 1000, 500),
        high(600, 620),
        pulses(621, 820, 1000, 500),
    ];
    assert_eq!(findings(mixed.concat()), "");
}

#[test]
fn a_flash_at_power_on_is_for_a_resistor_or_the_boot_loader() {
    let mut wires = good();
    wires[2].1 = [high(10, 60), high(400, 800)].concat();
    let report = audit(&wires, "").unwrap();
    let cure = &report.findings.intervals[0].advice.cure;
    assert!(
        cure.contains("pull resistor") && cure.contains("boot loader"),
        "{cure}"
    );
    assert!(!cure.contains("paneld"), "{cure}");
    assert_eq!(
        report.trace.transitions[0].kind,
        TransitionKind::LitWithoutVideo
    );
}

#[test]
fn a_white_stretch_is_not_called_dark() {
    let mut wires = good();
    wires[2].1[0] = 110_000;
    assert_eq!(
        kinds(&audit(&wires, "").unwrap()),
        "power-up lit-without-video power-down"
    );
}

#[test]
fn a_switch_that_never_stops_toggling_is_refused_on_the_way() {
    let wires = [("VCC", pulses(0, 3000, 500, 250))];
    let failure = audit(&wires, "").unwrap_err();
    assert!(
        failure
            .message
            .contains("channel VCC, as supply, has over 10000 edges"),
        "{failure}"
    );
}

#[test]
fn a_pwm_is_not_kept_while_part_of_it_is_slow_or_unmeasured() {
    let findings = |parts: &[Vec<u64>]| {
        let report = judge("auo-b116xw03", &dump(&[("BL", parts.concat())]), "").unwrap();
        let describe =
            |it: &crate::audit::PwmFinding| format!("{} {:?} {}", it.name, it.verdict, it.measured);
        join(report.findings.pwm.iter().map(describe), ", ")
    };
    let steady = || pulses(350, 550, 1000, 500);
    // The steady part bounds the highest frequency and the lowest duty.
    let unknown = "pwm_hz Unknown 1000 or more, duty_percent Unknown 0 to 50.1";
    for width_us in [1, 999] {
        let narrow = || pulses(550, 750, 1000, width_us);
        assert_eq!(findings(&[steady(), narrow()]), unknown);
        assert_eq!(
            findings(&[narrow()]),
            "pwm_hz Unknown 999 or more, duty_percent Unknown 0 to 100"
        );
    }
    let mut alternating = pulses(550, 750, 1000, 1);
    alternating
        .iter_mut()
        .skip(3)
        .step_by(4)
        .for_each(|at| *at += 1);
    assert_eq!(findings(&[steady(), alternating]), unknown);
    let few = [
        steady(),
        pulses(550, 552, 1000, 1),
        pulses(552, 750, 1000, 500),
    ];
    assert_eq!(findings(&few), "");

    let slow = || pulses(550, 850, 50_000, 25_000);
    assert_eq!(findings(&[steady(), slow()]), "pwm_hz Broken 20");
    assert_eq!(findings(&[slow()]), "pwm_hz Broken 20");
    let unsteady = [
        high(550, 560),
        high(570, 590),
        high(610, 615),
        high(620, 640),
    ];
    assert!(findings(&[steady(), unsteady.concat()]).starts_with("pwm_hz Unknown"));
}
