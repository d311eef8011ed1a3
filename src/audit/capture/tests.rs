use super::*;
use crate::audit::{Outcome, Report};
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

fn audit(wires: &[Wire], map: &str) -> Result<Report> {
    let profile = shipped("innolux-m280hkj-l30");
    let mappings: Vec<_> = map
        .split_terminator(',')
        .map(|it| it.parse().unwrap())
        .collect();
    let observation = parse("test", &dump(wires), &profile.sequence, &mappings)?;
    Ok(Report::new(Text::new("test"), &profile, None, &observation))
}

/// The least and the most that an interval took.
fn took(report: &Report, name: &str) -> (f64, f64) {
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
    let sequence = &shipped("innolux-m280hkj-l30").sequence;
    for gap in ["#1500000 xa\n#1600000 0a\n", "#1500000 za\n"] {
        let text = dump(&good()).replace("#2000000", &format!("{gap}#2000000"));
        let failure = parse("test", &text, sequence, &[]).err().unwrap();
        assert!(failure.message.contains("unknown for a time"), "{failure}");
    }
}
