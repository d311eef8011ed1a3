//! A reset pulse, as it reaches the panel.

use super::histories::boards::named_edges;
use super::*;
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
fn the_judge_fails_a_pulse_that_is_short_or_missing() {
    let short = bench_with(|text| text.replace("low1\", min_ms = 10", "low1\", min_ms = 9"));
    assert!(judge(&short).unwrap_err().starts_with("RESET"));
    let missing = bench_with(|text| {
        let text = text.replace("to = \"RESET-high1", "to = \"RESET-high");
        text.replace("\nP2", "\n#").replace("\nP3", "\n#")
    });
    assert!(judge(&missing).unwrap_err().starts_with("video"));
}
