//! Two limits on one ramp, windows without width, pulses and typical delays.

use super::*;
use crate::figure::{Number, Whole};

const TWO_LIMITS: &str =
    "T1 supply-on supply-up - 10; TPOR supply-on supply-up - 20; T2 supply-up video-on 0 30";

fn supply_to_video(sheet: &Sequence) -> Duration {
    let graph = Graph::new(sheet, &plain_board(), FRAME);
    let mut rules = graph.rules().iter();
    let rule = rules.find(|it| it.to == Signal::Video.rise());
    rule.unwrap().min(FRAME)
}

#[test]
fn both_limits_on_a_ramp_apply_and_a_second_source_keeps_its_own() {
    let own = sheet_of("a", TWO_LIMITS);
    assert_eq!(supply_to_video(&own), millis(10));
    for (rows, slowest) in [
        ("T1 supply-on supply-up - 15", 15),
        ("TPOR supply-on supply-up - 20", 20),
    ] {
        let other = sheet_of("b", rows);
        for both in [[&own, &other], [&other, &own]] {
            assert_eq!(supply_to_video(&Sequence::of_all(&both)), millis(slowest));
            assert_eq!(supply_to_video(&Sequence::envelope(both)), millis(slowest));
        }
    }
    let hpd = "A supply-on hpd-high - 200; B supply-on hpd-high - 100; C supply-on video-on - 150";
    assert_eq!(sheet(hpd).conflict(&plain_board(), FRAME), None);
}

#[test]
fn edges_at_the_same_time_come_one_straight_after_the_other() {
    let rows = "P pin; Q pin; A P-high Q-high 0 0; B supply-on Q-high 40; C Q-high video-on 5 5";
    let mut panel = monitor(rows, &Wiring::default());
    assert_eq!(
        run(&mut panel, Target::Dark, 0),
        "supply-on 0, P-high 40, Q-high 40, video-on 45"
    );
}

#[test]
fn a_window_without_width_is_kept_only_as_printed() {
    use super::super::record::Verdict::{Broken, Kept, Unknown};
    for (ms, own, audited) in [(0, Kept, Kept), (10, Unknown, Broken), (11, Broken, Broken)] {
        for (is_audit, verdict) in [(false, own), (true, audited)] {
            let mut panel = monitor("P pin; Q pin; A P-high Q-high 0 0", &Wiring::default());
            if is_audit {
                panel.start_audit();
            }
            panel.observe(&edge("P-high"), Span::at(at(0)));
            let row = panel.observe(&edge("Q-high"), Span::at(at(ms))).remove(0);
            assert_eq!((row.verdict, row.max_ms), (Some(verdict), Some(0.0)));
            assert_eq!(row.needs_hardware, verdict == Unknown);
        }
    }
}

#[test]
fn a_limit_in_the_other_unit_bounds_the_time_for_the_calls() {
    let planned = |rows, min_frames: Option<u32>, max_frames| {
        let mut sheet = sheet(rows);
        sheet.intervals[0].min_frames = min_frames.map(Whole);
        sheet.intervals[0].max_frames = Some(Whole(max_frames));
        let graph = Graph::new(&sheet, &plain_board(), millis(16));
        let rule = graph
            .rules()
            .iter()
            .find(|it| it.name() == &sheet.intervals[0].name);
        rule.unwrap().planned_max(millis(16))
    };
    assert_eq!(
        planned("A supply-on video-on - 20", Some(1), 1),
        Some(millis(20))
    );
    assert_eq!(
        planned("A supply-on video-on 10 10", None, 1),
        Some(millis(16))
    );
    assert_eq!(
        planned("A supply-on video-on", Some(1), 1),
        Some(millis(42))
    );
}

const PULSE: &str = "R pin; A supply-on R-high1 5; B R-high1 R-low1 10; C R-low1 R-high 2; \
    D R-high video-on 30; E R-low supply-off 8";

#[test]
fn a_pulse_is_made_in_each_power_up_and_one_that_is_given_up_ends_low() {
    let mut panel = monitor(PULSE, &Wiring::default());
    assert_eq!(
        run_until(&mut panel, &goal(Target::Dark), 0, 9),
        "supply-on 0, R-high1 5"
    );
    assert_eq!(run(&mut panel, Target::Off, 9), "R-low 9, supply-off 17");
    for start in [2000, 4000] {
        let [high1, low1, high, video] = [5, 15, 17, 47].map(|ms| start + ms);
        assert_eq!(
            run(&mut panel, Target::Dark, start),
            format!(
                "supply-on {start}, R-high1 {high1}, R-low1 {low1}, R-high {high}, video-on {video}"
            )
        );
        run(&mut panel, Target::Off, start + 100);
    }
    for written in ["R-high1", "R-low1"] {
        assert_eq!(edge(written).to_string(), written);
    }
}

#[test]
fn a_pin_that_is_found_high_gets_no_pulse() {
    let mut panel = monitor(PULSE, &Wiring::default());
    for found in ["supply-on", "R-high", "video-on"] {
        panel.assume(&edge(found), at(0));
    }
    assert_eq!(run(&mut panel, Target::Dark, 100), "");
}

fn typical(rows: &str, figures: &[(&str, f64)]) -> Monitor {
    let mut sheet = sheet(rows);
    for interval in &mut sheet.intervals {
        let figure = figures.iter().find(|it| *it.0 == *interval.name);
        interval.typ_ms = figure.map(|it| Number(it.1));
    }
    let wiring = Wiring::default().with_delays(Delays::Typical);
    Monitor::new(Graph::new(&sheet, &wiring, FRAME), FRAME)
}

#[test]
fn a_typical_delay_stops_at_the_reserve_of_a_maximum() {
    let mut panel = typical(
        LVDS,
        &[("T2", 50.0), ("T3", 250.0), ("T5", 20.0), ("T7", 1500.0)],
    );
    assert_eq!(
        run(&mut panel, Target::Lit, 0),
        "supply-on 0, video-on 30.25, light-on 280.25"
    );
    assert_eq!(
        run(&mut panel, Target::Off, 1000),
        "light-off 1000, video-off 1100, supply-off 1120"
    );
    assert!(run(&mut panel, Target::Lit, 1120).starts_with("supply-on 2970,"));
}

#[test]
fn after_a_late_edge_the_minimum_takes_the_place_of_the_typical_delay() {
    let rows = "P pin; A supply-on P-high; B P-high video-on 5; C supply-on video-on - 100";
    for (late_ms, expected) in [(0, "video-on 40"), (70, "video-on 75")] {
        let mut panel = typical(rows, &[("B", 40.0)]);
        panel.observe(&edge("supply-on"), Span::at(at(0)));
        panel.observe(&edge("P-high"), Span::at(at(late_ms)));
        assert_eq!(run(&mut panel, Target::Dark, late_ms), expected);
    }
}
