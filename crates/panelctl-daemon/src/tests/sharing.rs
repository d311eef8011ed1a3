use super::faults::FAILS;
use super::judge::HKJ;
use super::peers::{INSIDE, TOO_FAST, mode, running};
use super::*;
use panelctl_protocol::status::State;

fn compositor_sets(bench: &mut Bench, line: Option<&str>) {
    bench.compositor_sets(line.map(mode));
    bench.run(1000);
}

fn compositor_leaves(bench: &mut Bench) {
    bench.set_other_master(false);
    bench.run(3000);
}

#[test]
fn the_light_follows_another_program_s_video() {
    let mut bench = Bench::lit(HKJ.id, "");
    for (line, state) in [
        (Some(INSIDE), State::On),
        (None, State::Dark),
        (Some(INSIDE), State::On),
        (Some(TOO_FAST), State::Dark),
    ] {
        compositor_sets(&mut bench, line);
        assert_eq!(
            (bench.status().state, bench.wire().light > 0.0),
            (state, state == State::On),
            "{line:?}"
        );
    }
    bench.refuses(set_mode("60"), "another program holds the screen");
    compositor_leaves(&mut bench);
    bench.assert_story(&HKJ, "S+ V+ L+ V- V+ L- L+ V- L- V+ L+ V- V+ L- V- V+ L+");
}

#[test]
fn off_only_darkens_until_the_other_program_leaves() {
    let mut bench = Bench::lit(HKJ.id, "");
    compositor_sets(&mut bench, Some(INSIDE));
    bench.must(Request::Off);
    assert!(
        bench.wire().supply
            && bench
                .status()
                .reason
                .unwrap()
                .contains("the supply stays on")
    );
    compositor_leaves(&mut bench);
    bench.assert_story(&HKJ, "S+ V+ L+ V- V+ L- L+ L- V- S-");
}

#[test]
fn video_into_an_unpowered_panel_is_stopped_first() {
    let mut bench = Bench::bound(HKJ.id, "");
    bench.meddle(|world| world.set_video(Some(running(mode(INSIDE)))));
    bench.must(Request::On);
    bench.assert_story(&HKJ, "V+ V- S+ V+ L+");
}

#[test]
fn a_lit_panel_is_adopted_only_inside_its_windows() {
    for (line, story) in [
        (INSIDE, "S+ V+ L+ V- V+"),
        (TOO_FAST, "S+ V+ L+ V- V+ L- V- S- S+ V+ L+"),
    ] {
        let mut bench = Bench::lit(HKJ.id, "");
        bench.meddle(|world| world.set_video(Some(running(mode(line)))));
        bench.restart(Start::Lit);
        bench.run(5000);
        bench.assert_story(&HKJ, story);
        let warnings = bench.status().warnings;
        let is_told = warnings.iter().any(|it| it.contains("went down first"));
        assert_eq!(is_told, line == TOO_FAST, "{warnings:?}");
    }
}

#[test]
fn a_lit_panel_whose_card_comes_late_is_adopted_once_the_console_has_set_its_mode() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.meddle(|world| world.set_video(None));
    bench.world().missing.insert("card");
    bench.restart(Start::Lit);
    bench.run(2000);
    bench.world().missing.clear();
    bench.devices_changed();
    bench.run(100);
    bench.meddle(|world| world.set_video(Some(running(mode(INSIDE)))));
    bench.run(3000);
    assert_eq!(bench.status().state, State::On);
    bench.assert_story(&HKJ, "S+ V+ L+ V- V+");
}

#[test]
fn the_supply_stays_on_under_a_blanked_compositor() {
    let mut bench = Bench::lit(HKJ.id, "");
    compositor_sets(&mut bench, Some(INSIDE));
    compositor_sets(&mut bench, None);
    bench.must(Request::Suspend);
    bench.must(Request::Resume);
    bench.send(Event::Stop);
    bench.run(3000);
    assert!(bench.daemon.service.is_over());
    bench.assert_story(&HKJ, "S+ V+ L+ V- V+ L- L+ V- L-");
}

#[test]
fn each_interval_that_a_plain_program_breaks_is_counted_and_traced() {
    let mut bench = Bench::lit(HKJ.id, "");
    for line in [None, Some(INSIDE), None, Some(INSIDE)] {
        compositor_sets(&mut bench, line);
    }
    let status = bench.status();
    assert!(
        status
            .broken_intervals
            .iter()
            .map(|(name, count)| (&**name, *count))
            .eq([("T4", 2), ("T5", 2)])
    );
    assert!(
        status.warnings[0].contains("T4, T5; start it with `panelctl run`"),
        "{:?}",
        status.warnings
    );
    let rows = bench
        .daemon
        .panel()
        .trace()
        .transitions
        .into_iter()
        .flat_map(|it| it.intervals);
    assert_eq!(
        rows.filter(|it| it.broken_by.as_deref() == Some("another program"))
            .count(),
        4
    );
}

#[test]
fn a_card_that_cannot_be_read_under_another_program_holds_up_neither_the_light_nor_a_reply() {
    let mut bench = Bench::lit(HKJ.id, "");
    compositor_sets(&mut bench, Some(INSIDE));
    bench.world().mishap = Box::new(|call| match call {
        "survey" | "probe" => FAILS,
        _ => Default::default(),
    });
    bench.hotplug();
    bench.run(3000);
    assert!(bench.ask(Request::Off).is_err());
    assert_eq!(bench.wire().light, 0.0);
}
