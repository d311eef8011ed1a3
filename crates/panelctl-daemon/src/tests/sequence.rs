use super::judge::{DCA, DTN, HKJ};
use super::*;
use panelctl_core::text::Text;
use panelctl_protocol::status::State;
use std::time::Duration;

#[test]
fn every_profile_powers_up_changes_mode_and_powers_down() {
    for sheet in ALL {
        let mut bench = Bench::lit(sheet.id, "");
        bench.must(set_mode("59.94"));
        bench.must(Request::Off);
        bench.must(Request::On);
        bench.assert_story(sheet, "S+ V+ L+ L- V- V+ L+ L- V- S- S+ V+ L+");
        assert!((bench.wire().video.unwrap().mode.refresh_hz() - 59.94).abs() < 0.001);
    }
}

#[test]
#[ignore = "takes minutes without optimisation"]
fn thirty_thousand_cycles_of_the_endurance_test_break_nothing() {
    let cycles = std::env::var("PANELCTL_CYCLES").map_or(30_000, |it| it.parse::<usize>().unwrap());
    for sheet in ALL {
        let mut bench = Bench::bound(sheet.id, "");
        for request in [Request::On, Request::Off]
            .into_iter()
            .cycle()
            .take(2 * cycles)
        {
            bench.must(request);
            bench.run(10_000);
        }
        let edges_per_cycle = if bench.board().shows_hpd { 8 } else { 6 };
        assert_eq!(
            (bench.edges().len(), bench.breaches(sheet)),
            (edges_per_cycle * cycles, vec![]),
            "{}",
            sheet.id
        );
        assert_eq!(bench.status().wear.unwrap().power_cycles, cycles as u64);
    }
}

#[test]
fn typical_delays_are_waited_and_keep_every_window() {
    let mut bench = Bench::lit(judge::HKJ.id, "delays = \"typical\"");
    bench.must(set_mode("58"));
    bench.must(Request::Off);
    bench.assert_story(&judge::HKJ, "S+ V+ L+ L- V- V+ L+ L- V- S-");
    let edges = bench.edges();
    for (at, typical_ms) in [(0, 30.0), (1, 250.0), (3, 250.0), (5, 250.0), (8, 20.0)] {
        let took = edges[at + 1].ms - edges[at].ms;
        assert!(
            (typical_ms..typical_ms + 6.0).contains(&took),
            "{at}: {took}"
        );
    }
}

#[test]
fn off_in_the_middle_of_a_power_up_never_lights() {
    let mut bench = Bench::bound(HKJ.id, "");
    bench.daemon.service.request(Request::On);
    while bench.wire().video.is_none() {
        bench.run(1);
    }
    bench.must(Request::Off);
    bench.assert_story(&HKJ, "S+ V+ V- S-");
}

#[test]
fn a_refused_mode_leaves_the_display_as_it_was() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.refuses(set_mode("50"), "57 to 61 Hz");
    bench.refuses(set_mode("1280x720@60"), "cannot show 1280x720");
    bench.world().screen.max_clock_khz = 148_500;
    bench.refuses(set_mode("61"), "the display driver refuses it");
}

#[test]
fn a_mode_that_the_wired_lanes_cannot_carry_is_refused() {
    let mut bench = Bench::lit(DCA.id, "link = { lanes = 4 }\nrefresh = 60");
    bench.refuses(set_mode("120"), "lanes");
    Bench::lit(DCA.id, "connector = [\"eDP-1\", \"eDP-2\"]").must(set_mode("144"));
}

#[test]
fn a_logic_input_is_low_whenever_the_supply_is_off() {
    let mut bench = Bench::lit(DTN.id, "lines = { 3D_EN = { gpio = \"3D\" } }");
    let set = |name, is_high| Request::SetLine {
        name: Text::new(name),
        is_high,
    };
    bench.refuses(set("4D_EN", true), "it has 3D_EN");
    for request in [set("3d_en", true), Request::Off, Request::On] {
        bench.must(request);
    }
    assert_eq!(bench.wire().switches, 0b11);
    assert!(
        bench
            .world()
            .log
            .iter()
            .all(|(_, wire)| wire.supply || wire.switches == 0)
    );
}

#[test]
fn resume_lights_only_a_panel_that_was_on() {
    let mut bench = Bench::lit(HKJ.id, "");
    for request in [
        Request::Suspend,
        Request::Resume,
        Request::Off,
        Request::Suspend,
        Request::Resume,
    ] {
        bench.must(request);
    }
    bench.assert_story(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+ L- V- S-");
}

#[test]
fn a_lit_panel_without_sensors_asks_for_no_wake_up() {
    let mut bench = Bench::lit(DCA.id, HPD);
    bench.run(1000);
    assert_eq!(bench.daemon.panel().wake_at(), None);
}

#[test]
fn a_wrong_clock_stays_dark_or_only_warns() {
    let with_clock = |factor, keys| {
        let mut bench = Bench::bound(HKJ.id, keys);
        bench.world().screen.clock_factor = factor;
        bench.run(3000);
        bench
    };
    let fast = with_clock(Some(1.24), "");
    fast.assert_story(&HKJ, "S+ V+ V- S-");
    let reason = fast.status().reason.unwrap();
    assert!(
        fast.status().state == State::Fault && reason.contains("148.5") && reason.contains("184.1"),
        "{reason}"
    );
    let warned = with_clock(Some(1.24), "wrong_clock = \"warn\"").status();
    assert_eq!((warned.state, warned.warnings.len()), (State::On, 1));

    let mut no_vblank = with_clock(None, "");
    no_vblank.assert_story(&HKJ, "S+ V+ L+");
    assert!(
        no_vblank
            .ask(Request::Measure(Duration::from_secs(1)))
            .unwrap_err()
            .message
            .contains("no vblank")
    );
}

#[test]
fn a_logic_input_stays_inside_the_video_where_the_kernel_owns_the_supply() {
    let mut bench = Bench::new(
        setup(&format!("profile = \"{}\"\n{LIGHT}\n{LINE}", DTN.id)),
        lvds(Vec::new()),
    );
    for (request, is_high) in [
        (Request::On, false),
        (set_line(true), true),
        (Request::Off, false),
        (Request::On, true),
    ] {
        bench.must(request);
        assert_eq!(bench.wire().switches == 1, is_high);
        assert!(bench.status().lines.values().eq([&is_high]));
    }
    bench.assert_story(&DTN, "V+ L+ L- V- V+ L+");
}

#[test]
fn a_minimum_from_hpd_holds_with_or_without_an_hpd_line() {
    let text = Library::shipped().document(DCA.id).unwrap().text;
    let text = text.replace(
        "to = \"link-training\" }",
        "to = \"video-on\", min_ms = 100 }",
    );
    let profile = panelctl_profile::Profile::parse(&Document::new("late.toml", text)).unwrap();
    let sheet = Datasheet {
        hpd_to_video: Some(100.0),
        ..DCA
    };
    for hpd in ["", HPD] {
        let named = vec![profile.clone().into()];
        let setup = Setup {
            named,
            ..setup(&format!("{SUPPLY}\n{LIGHT}\n{hpd}"))
        };
        let mut bench = Bench::new(
            setup,
            SimPanel {
                wakes_in: millis(190),
                ..edp(Vec::new())
            },
        );
        bench.must(Request::On);
        bench.assert_story(&sheet, "S+ V+ L+");
    }
}

#[test]
fn the_judge_fails_what_it_is_told_to_watch() {
    let timing = Timing {
        clock_khz: 1_065_600,
        size: (3840, 2160),
        totals: (4000, 2220),
    };
    let (video, supply) = (Change::Video(Some(timing)), Change::Supply(true));
    let wired = judge::Board {
        shows_hpd: true,
        kernel_owns_supply: false,
    };
    let kernel = judge::Board {
        shows_hpd: false,
        kernel_owns_supply: true,
    };
    for (board, changes, expected) in [
        (
            judge::Board::default(),
            &[video][..],
            "video without supply",
        ),
        (wired, &[supply, video], "video before HPD"),
        (
            wired,
            &[Change::Line(true)],
            "a logic input is high without supply",
        ),
        (
            wired,
            &[supply, Change::Line(true), Change::Supply(false)],
            "a logic input is high without supply",
        ),
        (
            kernel,
            &[video, Change::Line(true), Change::Video(None)],
            "a logic input is high without supply",
        ),
        (kernel, &[video, Change::Video(None), video], "off-time"),
    ] {
        let edge = |(at, change): (usize, &Change)| Edge {
            ms: 300.0 * at as f64,
            change: *change,
            is_foreign: false,
        };
        let breaches = DCA.judge_on(
            board,
            &changes.iter().enumerate().map(edge).collect::<Vec<_>>(),
        );
        assert!(
            breaches.len() == 1 && breaches[0].what.starts_with(expected),
            "{changes:?}: {breaches:?}"
        );
    }
}

#[test]
fn brightness_zero_keeps_the_order_of_pwm_and_enable() {
    let mut bench = Bench::lit("auo-b116xw03", "");
    for level in ["0%", "1steps", "0%", "100%"] {
        bench.must(brightness(level));
        assert_eq!(
            (bench.wire().light > 0.0, bench.status().state),
            (level != "0%", State::On)
        );
    }
    let world = bench.world();
    let time_of = |is_so: &dyn Fn(&PanelInputs) -> bool| -> Vec<Moment> {
        world
            .log
            .windows(2)
            .filter(|pair| is_so(&pair[0].1) != is_so(&pair[1].1))
            .map(|pair| pair[1].0)
            .collect()
    };
    // The channel rests high until it is set dark.
    let (pwm, enable) = (
        time_of(&|wire| wire.pwm)[1..].to_vec(),
        time_of(&|wire| wire.enable),
    );
    assert_eq!((pwm.len(), enable.len()), (5, 5));
    for (at, (pwm, enable)) in pwm.into_iter().zip(enable).enumerate() {
        let gap = if at % 2 == 0 {
            enable.since(pwm)
        } else {
            pwm.since(enable)
        };
        assert!((millis(10)..=millis(180)).contains(&gap), "{at}: {gap:?}");
    }
}

#[test]
fn a_readback_that_falls_due_between_pwm_and_enable_does_not_delay_the_light() {
    for ms in (0..400).step_by(20) {
        let mut bench = Bench::lit("auo-b116xw03", "temperature.glass = \"/glass\"");
        bench.daemon.service.request(set_mode("59"));
        bench.run(ms);
        bench.set_other_master(false);
        bench.run(1500);
        assert_eq!(judge::story(&bench.edges()), "S+ V+ L+ L- V- V+ L+", "{ms}");
        assert!(
            bench.daemon.panel().wake_at().is_some(),
            "the sensor is not read again"
        );
    }
}
