//! A program under `panelctl run`.

use super::judge::{DCA, HKJ};
use super::peers::{INSIDE, TOO_FAST, mode};
use super::*;
use panelctl_protocol::attach::ToDaemon;
use panelctl_protocol::status::State;
use serde_json::json;

const UP: &str = "S+ V+ L+";
const DOWN: &str = "L- V- S-";

/// The program has started with the running mode.
fn started(id: &str, keys: &str) -> Bench {
    let mut bench = Bench::lit(id, keys);
    bench.start_program();
    bench.run(10);
    let preferred = bench
        .supervisor
        .as_ref()
        .unwrap()
        .constraints
        .as_ref()
        .unwrap()
        .preferred;
    bench.want(Some(preferred), false);
    bench.run(1000);
    bench
}

#[test]
fn a_start_and_an_exit_cause_no_edge() {
    let mut bench = started(HKJ.id, "");
    assert_eq!(
        (bench.status().program.as_deref(), bench.status().shared),
        (Some("kiosk"), true)
    );
    bench.end_program();
    bench.run(3000);
    assert_eq!(
        (bench.status().state, bench.status().shared),
        (State::On, false)
    );
    bench.assert_story(&HKJ, UP);
}

#[test]
fn paneld_is_not_master_while_a_program_starts() {
    let starts_on_a_free_card = |bench: &mut Bench, when: &str| {
        bench.start_program();
        bench.run_until(1000, |it| {
            it.supervisor.as_ref().unwrap().constraints.is_some()
        });
        assert!(bench.supervisor.as_ref().unwrap().constraints.is_some());
        bench.run_until(150, |it| {
            assert!(!it.world().needs_master(), "{when}");
            false
        });
    };
    for pause_ms in (0..40).chain(200..260) {
        let mut bench = started(HKJ.id, "");
        bench.end_program();
        bench.run(pause_ms);
        starts_on_a_free_card(&mut bench, &format!("{pause_ms} ms after an exit"));
    }

    let mut bench = Bench::bound(HKJ.id, "");
    bench.run_until(3000, |it| !it.edges().is_empty());
    starts_on_a_free_card(&mut bench, "during a power-up");
}

#[test]
fn a_program_waits_only_for_a_video_edge_that_is_near() {
    for (after_ms, expected) in [(100, "S+"), (2500, "S+"), (3500, "S+ V+")] {
        let delay = "[sequence]\nT2 = { from = 'supply-on', to = 'video-on', min_ms = 4000 }";
        let mut bench = Bench::with_tables(delay, LIGHT);
        bench.run_until(3000, |it| !it.edges().is_empty());
        bench.run(after_ms);
        bench.start_program();
        let is_told = |it: &Bench| it.supervisor.as_ref().unwrap().constraints.is_some();
        bench.run_until(900, |it| is_told(it));
        assert!(is_told(&bench), "{after_ms}");
        assert_eq!(judge::story(&bench.edges()), expected);
    }
}

#[test]
fn a_program_is_told_in_time_although_paneld_s_commit_hangs() {
    let delay = "[sequence]\nT2 = { from = 'supply-on', to = 'video-on', min_ms = 500 }";
    let mut bench = Bench::with_tables(delay, LIGHT);
    bench.run_until(3000, |it| !it.edges().is_empty());
    let hangs = crate::sim::Mishap {
        delay: millis(10_000),
        ..Default::default()
    };
    faults::spoil(&bench, "commit", 1, hangs);
    bench.start_program();
    for (ms, is_told) in [(2400, false), (200, true)] {
        bench.run(ms);
        let told = &bench.supervisor.as_ref().unwrap().constraints;
        assert_eq!(told.is_some(), is_told);
    }
}

#[test]
fn a_mode_change_and_a_blank_each_go_through_the_whole_sequence() {
    let mut bench = started(HKJ.id, "");
    bench.want(Some(mode(INSIDE)), false);
    bench.run(1000);
    bench.want(None, false);
    bench.run(200);
    assert_eq!(
        bench.status().reason.as_deref(),
        Some("kiosk has blanked the screen")
    );
    bench.want(Some(mode(INSIDE)), false);
    bench.run(3000);
    bench.assert_story(&HKJ, &format!("{UP} L- V- V+ L+ {DOWN} {UP}"));
    let status = bench.status();
    assert_eq!(
        (
            status.mode,
            status.missed_maxima,
            status.broken_intervals.len()
        ),
        (Some(mode(INSIDE)), 0, 0)
    );
}

#[test]
fn off_suspend_unplug_and_a_stop_power_down_under_the_program() {
    for (sheet, keys, panel) in [(&HKJ, "", lvds(Vec::new())), (&DCA, HPD, edp(Vec::new()))] {
        let mut bench = started(sheet.id, keys);
        let paused = |bench: &Bench| bench.supervisor.as_ref().unwrap().paused.clone();
        for (down, up, why) in [
            (Request::Off, Request::On, "switched off"),
            (Request::Suspend, Request::Resume, "suspending"),
        ] {
            bench.must(down);
            assert!(!bench.wire().supply && paused(&bench).unwrap().contains(why));
            bench.must(up);
            assert_eq!((bench.status().state, paused(&bench)), (State::On, None));
        }
        bench.plug(None);
        bench.run(500);
        bench.plug(Some(panel));
        bench.run(5000);
        bench.send(Event::Stop);
        bench.run(1000);
        assert!(bench.supervisor.as_ref().unwrap().has_stopped);
        bench.assert_story(sheet, &[format!("{UP} {DOWN}").as_str(); 4].join(" "));
    }
}

#[test]
fn a_restart_of_the_daemon_causes_no_edge_whether_the_screen_is_lit_or_blank() {
    let mut bench = started(HKJ.id, "");
    bench.restart(Start::HandedOver);
    bench.run(3000);
    bench.want(None, false);
    bench.run(3000);
    bench.restart(Start::HandedOver);
    bench.run(3000);
    bench.assert_story(&HKJ, &format!("{UP} {DOWN}"));
}

#[test]
fn the_supervisor_is_not_trusted() {
    let mut bench = started(HKJ.id, "");
    bench.want(Some(mode(TOO_FAST)), false);
    bench.run(5000);
    assert!(
        bench
            .status()
            .reason
            .unwrap()
            .contains("outside the windows")
    );
    bench.assert_story(&HKJ, &format!("{UP} {DOWN}"));

    // It says that the video has stopped, and has done nothing.
    let mut bench = started(HKJ.id, "");
    bench.supervisor.as_mut().unwrap().is_hung = true;
    bench.daemon.service.request(Request::Off);
    bench.run(150);
    bench
        .supervisor
        .as_ref()
        .unwrap()
        .client
        .send(&ToDaemon::Done { error: None });
    bench.run(100);
    assert!(bench.wire().supply, "video was left without its supply");
}

#[test]
fn a_supervisor_that_hangs_or_floods_delays_nobody() {
    let mut bench = started(HKJ.id, "");
    bench.supervisor.as_mut().unwrap().is_hung = true;
    let (off, asked) = (bench.call("Off", json!({})), bench.now());
    bench.run(400);
    let status = bench.call("GetStatus", json!({}));
    bench.run(1);
    assert_eq!(status.messages().len(), 1);
    bench.run_until(60_000, |_| !off.messages().is_empty());
    assert!(bench.now().since(asked) < millis(6000) && bench.status().state == State::Dark);
    bench.assert_story(&HKJ, &format!("{UP} L-"));

    let mut bench = started(HKJ.id, "");
    let supervisor = bench.supervisor.take().unwrap();
    (0..10_000).for_each(|_| supervisor.client.send(&ToDaemon::Ping));
    bench.run(100);
    assert!(supervisor.client.is_closed() && bench.status().program.is_none());
}

#[test]
fn the_next_program_takes_the_screen_with_no_edge_however_the_first_lets_go() {
    for (drops_master, gap_ms) in [(true, 0), (true, 2000), (false, 0), (false, 2000)] {
        let mut bench = started(HKJ.id, "");
        let running = bench.status().mode;
        let commits = Rc::new(std::cell::Cell::new(0));
        let counter = commits.clone();
        bench.world().mishap = Box::new(move |call| {
            counter.set(counter.get() + u32::from(call == "commit"));
            Default::default()
        });
        bench.displace_program(drops_master);
        bench.start_program_named("weston");
        bench.run(10 + gap_ms);
        bench.want(running, false);
        bench.run(1000);
        assert_eq!(bench.status().program.as_deref(), Some("weston"));
        bench.must(Request::Off);
        bench.must(Request::On);
        bench.displaced.clear();
        bench.run(1000);
        assert_eq!(bench.status().program.as_deref(), Some("weston"));
        assert_eq!(commits.get(), 0, "paneld has shown its own picture");
        bench.end_program();
        bench.run(1000);
        assert_eq!(commits.get(), 1);
        bench.assert_story(&HKJ, &format!("{UP} {DOWN} {UP}"));
    }
}

#[test]
fn a_claim_that_is_out_of_date_does_not_cost_the_master_its_guard() {
    let mut bench = started(HKJ.id, "");
    let stale = bench.attach("splash");
    bench.run(10);
    let mode = bench.status().mode;
    stale.send(&ToDaemon::Want {
        mode,
        restart: false,
    });
    bench.run(10);
    stale.send(&ToDaemon::Released);
    bench.run(10);
    assert_eq!(bench.status().program.as_deref(), Some("kiosk"));
    bench.must(Request::Off);
    bench.assert_story(&HKJ, &format!("{UP} {DOWN}"));
}

#[test]
fn the_programs_on_a_panel_are_limited() {
    let mut bench = Bench::lit(HKJ.id, "");
    let clients: Vec<_> = (0..17).map(|_| bench.attach("kiosk")).collect();
    bench.run(100);
    let replies = clients.iter().map(|it| it.messages().remove(0));
    let refusals: Vec<_> = replies.filter(|it| it["error"].is_string()).collect();
    assert_eq!(refusals.len(), 1);
    assert_eq!(
        refusals[0]["parameters"]["message"],
        "16 programs run on panel main already"
    );
}

#[test]
fn off_fails_if_the_stop_of_the_video_cannot_be_read_back() {
    let mut bench = started(HKJ.id, "");
    super::faults::spoil(&bench, "survey", u32::MAX, super::faults::FAILS);
    assert!(bench.ask(Request::Off).is_err() && bench.wire().supply);
}
