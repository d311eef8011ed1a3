use super::judge::HKJ;
use super::*;
use crate::hw::display::{Notice, Running};
use crate::panel::State;
use crate::timing::modeline;

const INSIDE: &str = "145.2 1920 2008 2052 2200 1080 1084 1089 1125";
const TOO_FAST: &str = "173 1920 2048 2248 2576 1080 1083 1088 1120";

fn running(line: &str) -> Running {
    Running {
        mode: modeline::parse(line).unwrap(),
        hdr_peak_nits: None,
        vrr: false,
    }
}

fn guest_sets(bench: &mut Bench, line: Option<&str>) {
    bench.meddle(|world| {
        let was_running = world.screen.running.is_some();
        world.screen.has_other_master = true;
        world.set_video(line.map(running));
        world
            .screen
            .notices
            .extend(was_running.then_some(Notice::Interrupted(world.now)));
    });
    bench.run(1000);
}

fn guest_leaves(bench: &mut Bench) {
    bench.world().screen.has_other_master = false;
    bench.world().screen.notices.push(Notice::Visited);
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
        guest_sets(&mut bench, line);
        assert_eq!(
            (bench.status().state, bench.wire().light > 0.0),
            (state, state == State::On),
            "{line:?}"
        );
    }
    bench.refuses(set_mode("60"), "another program holds the screen");
    guest_leaves(&mut bench);
    bench.assert_story(&HKJ, "S+ V+ L+ V- V+ L- L+ V- L- V+ L+ V- V+ L- V- V+ L+");
}

#[test]
fn off_only_darkens_until_the_other_program_leaves() {
    let mut bench = Bench::lit(HKJ.id, "");
    guest_sets(&mut bench, Some(INSIDE));
    bench.must(Request::Off);
    assert!(
        bench.wire().supply
            && bench
                .status()
                .reason
                .unwrap()
                .contains("the supply stays on")
    );
    guest_leaves(&mut bench);
    bench.assert_story(&HKJ, "S+ V+ L+ V- V+ L- L+ L- V- S-");
}

#[test]
fn video_into_an_unpowered_panel_is_stopped_first() {
    let mut bench = Bench::bound(HKJ.id, "");
    bench.meddle(|world| world.set_video(Some(running(INSIDE))));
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
        bench.meddle(|world| world.set_video(Some(running(line))));
        bench.restart(Start::Lit);
        bench.run(5000);
        bench.assert_story(&HKJ, story);
    }
}
