//! A reset pulse, as it reaches the panel.

use super::faults::FAILS;
use super::histories::boards::named_edges;
use super::*;
use crate::sim::Mishap;
use panelctl_profile::Profile;

const WIRING: &str = "rails = { VGL.gpio = 'VGL', AVDD.gpio = 'AVDD', VGH.gpio = 'VGH' }
    lines.RESET.gpio = 'RESET'";

fn bench_with(edit: fn(String) -> String) -> Bench {
    let text = Library::shipped()
        .document("innolux-at070tn92")
        .unwrap()
        .text;
    let document = Document::new("pulse.toml", edit(pulse_judge::with_pulse(&text)));
    let mut setup = setup(&format!("{SUPPLY}\n{LIGHT}\n{WIRING}"));
    setup.named = vec![Profile::parse(&document).unwrap().into()];
    let mut bench = Bench::new(setup, SimPanel::new(LinkKind::Rgb, Vec::new()));
    bench.must(Request::On);
    bench
}

fn judge(bench: &Bench) -> Result<Vec<f64>, String> {
    let edges = named_edges(bench).into_iter();
    pulse_judge::judge(
        &edges
            .map(|it| (it.edge.0, it.edge.1, it.ms))
            .collect::<Vec<_>>(),
    )
}

#[test]
fn the_pulse_is_whole_before_any_video_wherever_a_power_up_is_cut_short() {
    let mut bench = bench_with(|text| text);
    for ms in 45..80 {
        bench.must(Request::Off);
        bench.run(2000);
        bench.daemon.service.request(Request::On);
        bench.run(ms);
        bench.must(Request::Off);
        bench.must(Request::On);
    }
    assert_eq!(judge(&bench).unwrap().len(), 1 + 35);
    let rises = named_edges(&bench)
        .into_iter()
        .filter(|it| it.edge == ("RESET", true));
    // Some were cut in the middle of the pulse, and some after it.
    assert!((2 * 36 + 20..2 * 36 + 70).contains(&rises.count()));
}

#[test]
fn a_new_process_and_a_new_mode_make_no_pulse() {
    let mut bench = bench_with(|text| text);
    bench.restart(Start::Lit);
    bench.must(set_mode("50"));
    let reset = named_edges(&bench)
        .into_iter()
        .filter(|it| it.edge.0 == "RESET");
    assert_eq!(reset.count(), 3);
    assert_eq!(judge(&bench).unwrap().len(), 2);
}

#[test]
fn a_failed_step_leads_to_a_power_cycle_with_a_whole_pulse() {
    for (step, has_no_effect) in (1..=3).flat_map(|step| [(step, false), (step, true)]) {
        let mut bench = bench_with(|text| text);
        bench.must(Request::Off);
        let mut calls = 0;
        bench.world().mishap = Box::new(move |name| {
            let is_step = name.contains("RESET") && name.contains("set");
            calls += u32::from(is_step);
            if is_step && calls == step {
                Mishap {
                    has_no_effect,
                    ..FAILS
                }
            } else {
                Mishap::default()
            }
        });
        bench.must(Request::On);
        assert_eq!(judge(&bench).unwrap().len(), 2, "step {step}");
        let edges = named_edges(&bench).into_iter();
        assert_eq!(edges.filter(|it| it.edge == ("supply", true)).count(), 3);
    }
}

#[test]
fn the_judge_fails_a_pulse_that_is_short_or_missing() {
    let short = bench_with(|text| text.replace("low1\", min_ms = 10", "low1\", min_ms = 9"));
    assert!(judge(&short).unwrap_err().starts_with("RESET"));
    let missing = bench_with(|text| {
        let text = text.replace("to = \"RESET-high1", "to = \"RESET-high");
        text.replace("\nP2", "\n#").replace("\nP3", "\n#")
    });
    assert!(judge(&missing).unwrap_err().starts_with("video"));
}
