use super::judge::{DCA, DTN, HKJ};
use super::*;
use panelctl_protocol::status::State;
use std::time::Duration;

fn pulse_hpd(bench: &mut Bench, micros: u64) {
    let mut world = bench.world();
    world.set_hpd(false);
    world.now = world.now + Duration::from_micros(micros);
    world.set_hpd(true);
    drop(world);
    bench.run(3000);
}

#[test]
fn a_short_hpd_pulse_checks_the_link_and_a_long_one_is_an_unplug() {
    let mut bench = Bench::lit(DCA.id, HPD);
    pulse_hpd(&mut bench, 500);
    pulse_hpd(&mut bench, 1000);
    bench.assert_story(&DCA, "S+ V+ L+");
    bench.world().screen.is_link_bad = true;
    pulse_hpd(&mut bench, 750);
    bench.assert_story(&DCA, "S+ V+ L+ L- V- V+ L+");
    pulse_hpd(&mut bench, 2100);
    bench.assert_story(&DCA, "S+ V+ L+ L- V- V+ L+ L- V- S- S+ V+ L+");
}

#[test]
fn an_absent_edp_panel_is_probed_with_back_off_and_stays_unplugged() {
    for keys in [HPD, ""] {
        let mut bench = Bench::lit(DCA.id, keys);
        bench.plug(None);
        bench.run(500);
        for _ in 0..6000 {
            bench.run(10);
            assert_eq!(bench.status().state, State::Unplugged);
        }
        let probes = judge::story(&bench.edges()).matches("S+ S-").count();
        assert!((4..=8).contains(&probes), "{probes} probes in a minute");
        bench.meddle(|world| world.screen.panel = Some(edp(Vec::new())));
        bench.run(18_000);
        assert_eq!(
            (bench.status().state, bench.breaches(&DCA)),
            (State::On, vec![])
        );
    }
}

#[test]
fn a_panel_that_never_raises_hpd_gets_three_tries_and_no_video() {
    let mut bench = Bench::bound(DCA.id, HPD);
    bench.world().screen.panel.as_mut().unwrap().wakes_in = millis(300);
    assert!(bench.ask(Request::On).unwrap_err().message.contains("HPD"));
    bench.assert_story(&DCA, "S+ S- S+ S- S+ S-");
}

#[test]
fn another_panel_is_identified_and_gets_its_own_delays() {
    let mut bench = Bench::new(setup(&format!("{SUPPLY}\n{LIGHT}")), lvds(exported(HKJ.id)));
    bench.must(Request::On);
    // It is swapped so fast that the unplug is never seen.
    bench.plug(Some(lvds(exported(DTN.id))));
    bench.run(5000);
    let edges = bench.edges();
    assert_eq!(judge::story(&edges), "S+ V+ L+ L- V- S- S+ V+ L+");
    assert_eq!(
        (HKJ.judge(&edges[..7]), DTN.judge(&edges[6..])),
        (vec![], vec![])
    );
    assert_eq!(bench.status().profile.as_deref(), Some(DTN.id));
}

#[test]
fn a_burst_of_events_costs_one_cycle_at_most() {
    let mut bench = Bench::lit(HKJ.id, "");
    for event in 1..=100 {
        bench.plug((event % 2 == 0).then(|| lvds(Vec::new())));
        bench.run(10);
    }
    bench.run(5000);
    bench.assert_story(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+");
}

#[test]
fn a_device_that_comes_late_is_waited_for() {
    for device in ["gpio", "pwm", "card"] {
        let mut bench = Bench::bound(HKJ.id, "");
        bench.world().missing.insert(device);
        bench.run(60_000);
        assert_eq!(
            (bench.status().state, bench.edges()),
            (State::Waiting, vec![]),
            "{device}"
        );
        bench.world().missing.clear();
        bench.devices_changed();
        bench.run(1000);
        bench.assert_story(&HKJ, "S+ V+ L+");
    }
}

#[test]
fn a_pwm_that_goes_away_takes_the_panel_down_in_order() {
    let mut bench = Bench::lit(HKJ.id, "");
    for is_missing in [true, false] {
        bench.world().missing = is_missing.then_some("pwm").into_iter().collect();
        bench.devices_changed();
        bench.run(3000);
        assert_eq!(
            bench.status().state,
            if is_missing {
                State::Waiting
            } else {
                State::On
            }
        );
    }
    bench.assert_story(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+");
}

#[test]
fn the_supply_outlasts_the_video_of_a_card_that_is_being_removed() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.world().missing.insert("card");
    bench.devices_changed();
    bench.run(30);
    assert_eq!(judge::story(&bench.edges()), "S+ V+ L+ L-");
    bench.run(15);
    assert_eq!(judge::story(&bench.edges()), "S+ V+ L+ L- S-");
}
