use super::judge::{HKJ, Kind};
use super::*;
use crate::sim::Mishap;
use panelctl_protocol::status::State;

/// The first `times` calls whose name has `call` in it go wrong.
pub(super) fn spoil(bench: &Bench, call: &'static str, mut times: u32, mishap: Mishap) {
    bench.world().mishap = Box::new(move |name| {
        let is_spoilt = name.contains(call) && times > 0;
        times -= u32::from(is_spoilt);
        if is_spoilt { mishap } else { Mishap::default() }
    });
}

pub(super) const FAILS: Mishap = Mishap {
    delay: millis(0),
    reports_error: true,
    has_no_effect: true,
};
const SLOW: Mishap = Mishap {
    delay: millis(100),
    reports_error: false,
    has_no_effect: false,
};

#[test]
fn a_missed_maximum_is_counted_and_the_power_up_is_made_again() {
    let mut bench = Bench::bound(HKJ.id, "");
    spoil(&bench, "commit", 1, SLOW);
    bench.must(Request::On);
    assert_eq!(judge::story(&bench.edges()), "S+ V+ V- S- S+ V+ L+");
    assert!(
        bench
            .breaches(&HKJ)
            .iter()
            .map(|breach| breach.kind)
            .eq([Kind::Maximum])
    );
    assert_eq!(bench.status().missed_maxima, 1);
}

#[test]
fn three_failures_are_a_fault_until_the_panel_is_asked_for_again() {
    let mut bench = Bench::bound(HKJ.id, "");
    spoil(&bench, "commit", 3, FAILS);
    bench.run(60_000);
    assert_eq!(bench.status().state, State::Fault);
    bench.must(Request::On);
    bench.assert_story(&HKJ, "S+ S- S+ S- S+ S- S+ V+ L+");
}

#[test]
fn video_that_cannot_be_stopped_keeps_its_supply() {
    let mut bench = Bench::lit(HKJ.id, "");
    spoil(&bench, "stop", 5, FAILS);
    assert!(bench.ask(Request::Off).is_err() && bench.wire().supply);
    bench.run(5000);
    bench.assert_story(&HKJ, "S+ V+ L+ L- V- S-");
}

#[test]
fn a_regulator_that_fails_silently_gets_no_video() {
    let mut bench = Bench::bound(
        HKJ.id,
        "supply = { regulator = \"/sys/devices/platform/vcc\" }",
    );
    bench.world().files.is_regulator_stuck = true;
    assert!(
        bench
            .ask(Request::On)
            .unwrap_err()
            .message
            .contains("it kept its state")
    );
    assert_eq!(bench.edges(), []);
}

#[test]
fn a_handover_keeps_the_panel_as_it_is() {
    let mut bench = Bench::lit(HKJ.id, "");
    for request in [
        set_mode("58"),
        brightness("0%"),
        brightness("20%"),
        Request::Off,
    ] {
        bench.must(request);
        let before = bench.world().log.len();
        bench.restart(Start::HandedOver);
        bench.run(3000);
        assert_eq!(bench.world().log.len(), before);
    }
}

#[test]
fn the_off_time_holds_across_a_restart_and_after_lines_that_fell() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.must(Request::Off);
    bench.restart(Start::Lit);
    bench.must(Request::On);
    bench.meddle(|world| world.lines.clear());
    bench.restart(Start::Lit);
    bench.must(Request::On);
    bench.assert_story(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+ S- L- V- S+ V+ L+");
}

#[test]
fn a_regulator_that_is_found_off_stops_video_and_light_and_rests() {
    let mut bench = Bench::lit(
        HKJ.id,
        "supply = { regulator = \"/sys/devices/platform/vcc\" }",
    );
    bench.meddle(|world| world.files.is_regulator_on = false);
    bench.devices_changed();
    bench.run(20);
    assert_eq!(bench.status().state, State::Starting);
    bench.assert_story(&HKJ, "S+ V+ L+ S- L- V-");
    bench.run(3000);
    bench.assert_story(&HKJ, "S+ V+ L+ S- L- V- S+ V+ L+");
}

#[test]
fn a_mode_change_that_leaves_the_panel_too_long_without_video_is_counted_and_traced() {
    let mut bench = Bench::lit(HKJ.id, "");
    spoil(
        &bench,
        "commit",
        1,
        Mishap {
            delay: millis(200),
            ..SLOW
        },
    );
    bench.must(set_mode("58"));
    assert!(
        bench
            .breaches(&HKJ)
            .iter()
            .map(|breach| breach.kind)
            .eq([Kind::Maximum])
    );
    let change = bench.daemon.panel().trace().transitions.pop().unwrap();
    let overruns = change
        .intervals
        .iter()
        .filter(|it| it.overrun_ms().is_some());
    assert!(overruns.map(|it| &*it.name).eq(["T5"]));
    assert_eq!(bench.status().missed_maxima, 1);
}

#[test]
fn the_supply_comes_on_as_soon_as_udev_has_granted_access() {
    for udev_ms in [100, 2760, 60_300] {
        let mut bench = Bench::bound(HKJ.id, "");
        let granted_at = bench.now() + millis(udev_ms);
        let mut world = bench.world();
        world.files.udev_events.push_back(granted_at);
        for channel in world.files.channels.values_mut() {
            channel.writable_at = Some(granted_at);
        }
        drop(world);
        bench.run(udev_ms + 1000);
        let late_ms = bench.edges()[0].ms - granted_at.0.as_secs_f64() * 1000.0;
        // Making the frame buffer takes 120 ms.
        assert!(
            (120.0..130.0).contains(&late_ms),
            "{late_ms} ms after {udev_ms}"
        );
    }
}
