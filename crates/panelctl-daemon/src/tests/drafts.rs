//! No panel is powered from a profile with an `unconfirmed` list.

use super::judge::{DCA, DTN, HKJ};
use super::*;
use panelctl_core::text::Text;
use panelctl_profile::{Profile, shipped};
use panelctl_protocol::status::State;
use std::sync::Arc;

fn draft(id: &str) -> Arc<Profile> {
    let mut profile = shipped(id);
    Arc::make_mut(&mut profile).unconfirmed = vec![Text::new("sequence.T3")];
    profile
}

/// A board that names no profile, with `profile` in its folder.
fn matching(profile: Arc<Profile>) -> Setup {
    let mut setup = setup(&format!("{SUPPLY}\n{LIGHT}"));
    setup.library = setup.library.with(profile);
    setup
}

#[track_caller]
fn assert_refused(bench: &mut Bench, story: &str) {
    bench.run(60_000);
    assert_eq!(judge::story(&bench.edges()), story);
    let status = bench.status();
    assert_eq!(status.state, State::Fault);
    assert!(status.reason.unwrap().contains("sequence.T3"));
    assert!(status.hint.unwrap().contains("remove `unconfirmed`"));
}

#[test]
fn a_named_draft_keeps_its_panel_off_until_it_is_confirmed() {
    for (ids, panel) in [
        (vec![HKJ.id], lvds(Vec::new())),
        (vec![DTN.id, HKJ.id], lvds(exported(HKJ.id))),
        (vec![DCA.id], edp(exported(DCA.id))),
    ] {
        let confirmed = setup(&format!("profile = {ids:?}\n{SUPPLY}\n{LIGHT}"));
        let mut setup = confirmed.clone();
        setup.named[0] = draft(ids[0]);
        let mut bench = Bench::new(setup, panel);
        assert_refused(&mut bench, "");
        bench.refuses(Request::On, "is a draft");
        bench.refuses(set_mode("60"), "is a draft");
        bench.reload(confirmed);
        bench.run(5000);
        assert_eq!(judge::story(&bench.edges()), "S+ V+ L+");
    }
}

#[test]
fn a_panel_that_matches_a_draft_gets_no_other_timing() {
    let mut bench = Bench::new(matching(draft(HKJ.id)), lvds(exported(HKJ.id)));
    assert_refused(&mut bench, "");
}

#[test]
fn an_edp_panel_is_asked_once_and_not_by_a_drafts_delays() {
    let mut profile = draft(DCA.id);
    for interval in &mut Arc::make_mut(&mut profile).sequence.intervals {
        interval.min_ms = Some(panelctl_core::figure::Number(9000.0));
        interval.max_ms = None;
    }
    let mut bench = Bench::new(matching(profile), edp(exported(DCA.id)));
    let start_ms = bench.now().0.as_secs_f64() * 1000.0;
    assert_refused(&mut bench, "S+ S-");
    assert!(bench.edges().iter().all(|it| it.ms < start_ms + 9000.0));
}

#[test]
fn a_reload_that_brings_a_matching_draft_powers_down_in_sequence() {
    let mut bench = Bench::new(matching(draft(DTN.id)), lvds(exported(HKJ.id)));
    bench.must(Request::On);
    bench.reload(matching(draft(HKJ.id)));
    assert_refused(&mut bench, "S+ V+ L+ L- V- S-");
    assert_eq!(bench.breaches(&HKJ), []);
}
