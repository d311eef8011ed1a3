//! Reloads, restarts, and what has to outlast them.

use super::judge::HKJ;
use super::*;
use panelctl_protocol::status::State;

fn on_regulator(path: &str, keys: &str) -> Setup {
    setup(&format!(
        "profile = \"{}\"\nsupply = {{ regulator = \"{path}\" }}\n{LIGHT}\n{keys}",
        HKJ.id
    ))
}

#[test]
fn the_off_time_holds_when_the_same_switch_gets_another_name() {
    for is_reload in [false, true] {
        let mut bench = Bench::new(on_regulator("/sys/a", ""), lvds(Vec::new()));
        // The first name's own record is out of date when it comes back.
        for path in ["/sys/b", "/sys/a"] {
            bench.must(Request::On);
            bench.run(2000);
            if is_reload {
                bench.reload(on_regulator(path, ""));
                bench.run(500);
            } else {
                bench.must(Request::Off);
                bench.setup = on_regulator(path, "");
                bench.restart(Start::Lit);
            }
        }
        bench.must(Request::On);
        bench.assert_story(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+ L- V- S- S+ V+ L+");
    }
}

#[test]
fn the_off_time_of_a_kernel_s_supply_holds_whoever_stopped_the_video_before_a_start() {
    let mut bench = Bench::new(
        setup(&format!("profile = \"{}\"\n{LIGHT}", HKJ.id)),
        lvds(Vec::new()),
    );
    for mode in [Some(super::peers::mode(super::peers::INSIDE)), None] {
        bench.meddle(|world| world.set_video(mode.map(super::peers::running)));
        bench.stall(50);
    }
    for _ in 0..2 {
        bench.restart(Start::Lit);
        bench.must(Request::On);
        bench.must(Request::Off);
    }
    bench.assert_story(&HKJ, "V+ V- V+ L+ L- V- V+ L+ L- V-");
}

#[test]
fn a_reload_leaves_a_panel_off_or_suspended_whichever_key_changes() {
    for (down, up) in [
        (Request::Off, Request::On),
        (Request::Suspend, Request::Resume),
    ] {
        let mut bench = Bench::new(on_regulator("/sys/a", ""), lvds(Vec::new()));
        bench.must(Request::On);
        bench.must(down);
        for keys in [
            "refresh = 58",
            "name = \"front\"",
            "name = \"back\"\nconnector = \"LVDS-1\"",
        ] {
            bench.reload(on_regulator("/sys/a", keys));
            bench.run(5000);
            assert_eq!(
                (bench.daemon.panel().setup(), bench.status().state),
                (&bench.setup, State::Off)
            );
        }
        bench.must(up);
        bench.assert_story(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+");
    }
}

#[test]
fn the_light_goes_out_at_once_while_a_reload_is_being_read() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.reload(bench.setup.clone());
    bench.run(10);
    bench.compositor_sets(None);
    bench.run(1);
    assert_eq!(bench.wire().light, 0.0);
}

#[test]
fn a_reload_that_is_asked_for_during_another_reads_the_files_again() {
    let mut bench = Bench::new(on_regulator("/sys/a", ""), lvds(Vec::new()));
    for keys in ["refresh = 58", "refresh = 59"] {
        bench.reload(on_regulator("/sys/a", keys));
        bench.run(50);
    }
    bench.run(5000);
    assert_eq!(bench.status().mode.unwrap().refresh_hz().round(), 59.0);
}

#[test]
fn a_level_that_a_crash_kept_from_being_stored_is_stored_by_the_next_process() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.run(3000);
    bench.must(brightness("20%"));
    bench.restart(Start::HandedOver);
    bench.run(3000);
    bench.restart(Start::Lit);
    assert_eq!(bench.status().brightness_percent, 20.0);
}

#[test]
fn the_runtime_state_of_the_first_release_is_taken_over() {
    const LEFT_BEHIND: &str = r#"{"wish":{"is_on":false,"is_suspended":false,"mode":null,"hdr":"off","vrr":false,
        "zones":[],"high_lines":[]},"was_lit":false,"brightness_percent":35.0}"#;
    let mut bench = Bench::bound(HKJ.id, "");
    bench.daemon.sim.leave_note("wish main", LEFT_BEHIND);
    bench
        .daemon
        .sim
        .leave_note("supply gpio line vcc", "off since 9900000000 ns");
    bench.restart(Start::HandedOver);
    bench.run(500);
    assert_eq!(
        (bench.status().state, bench.status().brightness_percent),
        (State::Off, 35.0)
    );
    bench.must(Request::On);
    assert!(
        (11_250.0..11_260.0).contains(&bench.edges()[0].ms),
        "{:?}",
        bench.edges()
    );
}
