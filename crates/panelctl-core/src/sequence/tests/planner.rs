use super::{Target::*, *};

fn overdue(name: &str, has_passed: bool) -> Step {
    Step::Overdue {
        name: Text::new(name),
        has_passed,
    }
}

#[test]
fn every_wait_allows_for_the_slowest_ramp() {
    let mut lvds = monitor(LVDS, &plain_board());
    assert_eq!(
        run(&mut lvds, Lit, 0),
        "supply-on 0, video-on 10, light-on 210"
    );
    assert_eq!(
        run(&mut lvds, Off, 1000),
        "light-off 1000, video-off 1100, supply-off 1100"
    );
    assert_eq!(
        run(&mut lvds, Lit, 1200),
        "supply-on 2450, video-on 2460, light-on 2660"
    );
}

#[test]
fn a_mode_change_keeps_the_supply_and_a_change_of_mind_keeps_the_video() {
    let mut lvds = lit(LVDS, &plain_board());
    lvds.restart(&Signal::Video);
    assert_eq!(
        run(&mut lvds, Lit, 500),
        "light-off 500, video-off 600, video-on 600, light-on 800"
    );
    assert_eq!(run_until(&mut lvds, &goal(Off), 900, 950), "light-off 900");
    assert_eq!(run(&mut lvds, Lit, 950), "light-on 950");
}

#[test]
fn a_maximum_makes_an_earlier_edge_wait() {
    let mut panel = monitor(LED_DRIVER, &Wiring::default());
    // T9 leaves 170 ms of slack, and half of it stays in reserve.
    let up = "supply-on 0, video-on 10, led-supply-on 10, pwm-on 115, light-on 210";
    assert_eq!(run(&mut panel, Lit, 0), up);
    assert_eq!(
        run(&mut panel, Dark, 300),
        "light-off 300, pwm-off 310, led-supply-off 320"
    );
    assert_eq!(
        run(&mut panel, Lit, 400),
        "led-supply-on 400, pwm-on 420, light-on 430"
    );
    let down = "light-off 500, pwm-off 510, led-supply-off 520, video-off 700, supply-off 700";
    assert_eq!(run(&mut panel, Off, 500), down);
}

#[test]
fn a_least_time_on_delays_the_edge_that_starts_a_maximum() {
    let mut panel = lit(
        &format!("{LVDS}; X supply-on supply-off 1000"),
        &plain_board(),
    );
    assert_eq!(
        run(&mut panel, Off, 300),
        "light-off 300, video-off 975, supply-off 1000"
    );
}

#[test]
fn rails_rise_and_fall_in_the_datasheet_s_order() {
    let mut panel = monitor(RAILS, &Wiring::default());
    let up = "supply-on 0, VGL-on 40, AVDD-on 45, VGH-on 50, video-on 60, light-on 560";
    assert_eq!(run(&mut panel, Lit, 0), up);
    let down =
        "light-off 600, video-off 600, AVDD-off 600, VGH-off 610, VGL-off 620, supply-off 640";
    assert_eq!(run(&mut panel, Off, 600), down);
    assert_eq!(
        run(&mut panel, Powered, 700),
        "supply-on 1640, VGL-on 1680, AVDD-on 1685, VGH-on 1690"
    );
    // A board that makes the rails in hardware needs the same time before video.
    assert_eq!(run(&mut monitor(RAILS, &plain_board()), Lit, 0), up);
}

#[test]
fn rails_fall_in_reverse_although_a_pin_that_rose_before_them_falls_first() {
    let rows = "AVDD rail; VGL rail; VGH rail; STBYB pin; A STBYB-high AVDD-on 20; \
        B AVDD-up VGL-on 10; C VGL-up VGH-on 10; D VGH-up video-on 10; E STBYB-low video-off 100";
    let down = run(&mut lit(rows, &Wiring::default()), Off, 2000);
    let order: Vec<_> = down
        .split(", ")
        .flat_map(|it| it.split(' ').next())
        .collect();
    let rest = ["video-off", "VGH-off", "VGL-off", "AVDD-off", "supply-off"];
    assert_eq!(order[2..], rest, "{down}");
}

#[test]
fn pins_may_fall_in_the_order_in_which_they_rose() {
    let rows =
        format!("{LVDS}; DCDC pin; RESET pin; A DCDC-high RESET-high 12; B DCDC-low RESET-low 15");
    let mut panel = lit(&rows, &Wiring::default());
    assert_eq!(
        run_until(&mut panel, &goal(Off), 500, 610),
        "light-off 500, video-off 600, DCDC-low 600"
    );
    // RESET has lost what it rose after, and the video could not be back before other rises.
    assert!(run(&mut panel, Lit, 610).starts_with("RESET-low 615, supply-off 615, supply-on 1965"));
}

#[test]
fn a_pwm_that_has_to_stop_first_keeps_its_delay() {
    let mut panel = lit(
        &format!("{LVDS}; A pwm-on enable-on 5; B pwm-off enable-off 7"),
        &Wiring::default(),
    );
    assert_eq!(run(&mut panel, Dark, 500), "pwm-off 500, light-off 507");
}

#[test]
fn a_pause_that_cannot_end_in_time_becomes_a_power_cycle() {
    let mut panel = lit(&format!("{LVDS}; X video-off video-on 60"), &plain_board());
    panel.restart(&Signal::Video);
    assert!(
        run(&mut panel, Lit, 500)
            .starts_with("light-off 500, video-off 600, supply-off 600, supply-on 1950")
    );

    let stopped = |now, ignores_maxima| {
        let mut panel = lit(LVDS, &plain_board());
        panel.observe(&edge("light-off"), Span::at(at(400)));
        panel.observe(&edge("video-off"), Span::at(at(500)));
        let next = plan(
            &panel,
            &Goal {
                ignores_maxima,
                ..goal(Lit)
            },
            at(now),
        );
        (next.step, next.deadline)
    };
    assert_eq!(
        stopped(520, false),
        (Step::Make(edge("video-on")), Some(at(550)))
    );
    assert_eq!(stopped(550, false), (Step::Make(edge("video-on")), None));
    assert_eq!(stopped(551, false).0, Step::Make(edge("supply-off")));
    assert_eq!(stopped(551, true).0, Step::Make(edge("video-on")));
}

#[test]
fn a_pause_is_not_bridged_if_switching_off_inside_it_would_be_too_late() {
    let rows = format!(
        "{LVDS}; P pin; A P-high video-on 30; B P-low supply-off 30; X video-off video-on 30"
    );
    let mut panel = lit(&rows, &Wiring::default());
    panel.restart(&Signal::Video);
    assert!(run(&mut panel, Lit, 500).contains("P-low 600, supply-off 630"));
}

#[test]
fn an_overslept_maximum_sends_no_video() {
    let mut lvds = monitor(LVDS, &plain_board());
    run_until(&mut lvds, &goal(Lit), 0, 5);
    let next = plan(&lvds, &goal(Lit), at(5));
    assert_eq!(next.deadline, Some(at(50) + Duration::from_micros(500)));
    assert_eq!(next.light_at, Some(at(210)));
    assert_eq!(
        plan(&lvds, &goal(Lit), next.deadline.unwrap()).step,
        Step::Make(edge("video-on"))
    );
    assert_eq!(plan(&lvds, &goal(Lit), at(51)).step, overdue("T2", true));
    let held = Goal {
        rise_after: at(60),
        ..goal(Lit)
    };
    assert_eq!(
        plan(&lvds, &held, next.deadline.unwrap()).step,
        overdue("T2", false)
    );
    let regardless = Goal {
        ignores_maxima: true,
        ..goal(Lit)
    };
    assert_eq!(
        plan(&lvds, &regardless, at(51)).step,
        Step::Make(edge("video-on"))
    );
    lvds.restart_all();
    assert_eq!(
        run(&mut lvds, Lit, 51),
        "supply-off 51, supply-on 1401, video-on 1411, light-on 1611"
    );
}

#[test]
fn edp_waits_for_hpd_or_for_all_its_time() {
    let mut blind = monitor(EDP, &plain_board());
    assert_eq!(
        run(&mut blind, Lit, 0),
        "supply-on 0, hpd-high 210, video-on 240, light-on 440"
    );
    blind.restart_all();
    assert!(
        run(&mut blind, Lit, 500)
            .ends_with("supply-on 1700, hpd-high 1910, video-on 1940, light-on 2140")
    );

    let with_line = plain_board().with(Signal::Hpd, Connection::seen(Owner::Panel));
    let mut wired = monitor(EDP, &with_line);
    assert_eq!(
        run_to(&mut wired, &goal(Lit), at(0), at(999)).1,
        Step::NoHpd
    );
    assert_eq!(
        plan(&wired, &goal(Lit), at(100)).step,
        Step::WaitUntil(at(210))
    );
    let high = Goal {
        is_hpd_high: true,
        ..goal(Lit)
    };
    assert_eq!(
        run_until(&mut wired, &high, 5, 999),
        "hpd-high 15.5, video-on 45.5, light-on 245.5"
    );

    let mut lvds = monitor(LVDS, &with_line);
    run_until(&mut lvds, &goal(Lit), 0, 0);
    assert_eq!(
        plan(&lvds, &goal(Lit), at(0)).step,
        Step::WaitUntil(at(210))
    );
}

#[test]
fn another_program_s_video_keeps_its_supply_and_counts_from_when_the_panel_could_take_it() {
    let mut lvds = monitor(LVDS, &plain_board());
    lvds.set_video_owner(Owner::Application { waits: false });
    lvds.observe(&edge("video-on"), Span::at(at(0)));
    assert_eq!(run(&mut lvds, Lit, 500), "supply-on 500, light-on 710");
    assert_eq!(run(&mut lvds, Off, 800), "light-off 800");
    lvds.observe(&edge("video-off"), Span::at(at(900)));
    lvds.restart_all();
    assert_eq!(run(&mut lvds, Lit, 2000), "");
    assert_eq!(run(&mut lvds, Off, 2000), "supply-off 2000");
}

#[test]
fn the_light_goes_out_at_once_over_bad_video_and_all_else_without_a_supply() {
    let rows = format!("{LED_DRIVER}; X light-on light-off 5000");
    let mut panel = lit(&rows, &Wiring::default());
    assert_eq!(
        plan(&panel, &goal(Off), at(300)).step,
        Step::WaitUntil(at(5210))
    );
    panel.invalidate(&Signal::Video);
    assert!(run(&mut panel, Off, 300).starts_with("light-off 300, pwm-off 310"));

    let mut panel = lit(&rows, &Wiring::default());
    panel.assume(&edge("supply-off"), at(300));
    let down = "light-off 300, pwm-off 300, led-supply-off 300, video-off 300, supply-on 810";
    assert!(run(&mut panel, Lit, 300).starts_with(down));
}

#[test]
fn an_edge_that_failed_waits_for_its_retry_and_keeps_what_it_rests_on() {
    let line = Signal::Pin(Name::new("3D"));
    let mut panel = monitor(
        LVDS,
        &plain_board().with(line.clone(), Connection::seen(Owner::Paneld)),
    );
    let high = Goal {
        pins: vec![line.clone()],
        ..goal(Lit)
    };
    assert_eq!(
        run_until(&mut panel, &high, 0, 999),
        "supply-on 0, 3D-high 10, video-on 10, light-on 210"
    );
    assert_eq!(run(&mut panel, Lit, 300), "3D-low 300");
    panel.doubt(&line.fall(), at(400));
    let broken = Goal {
        broken_pins: vec![line.clone()],
        ..high
    };
    assert_eq!(run_until(&mut panel, &broken, 400, 999), "");
    let stuck = Goal {
        broken_pins: vec![line.clone()],
        retry: vec![(line.fall(), at(1000))],
        ..goal(Off)
    };
    assert_eq!(
        run_until(&mut panel, &stuck, 400, 2000),
        "light-off 400, video-off 975, 3D-low 1000, supply-off 1000"
    );
}

#[test]
fn a_kernel_s_supply_gets_its_off_time_and_an_input_stays_inside_the_video() {
    let line = Signal::Pin(Name::new("3D"));
    let mut wiring = kernel_board().with(line.clone(), Connection::seen(Owner::Paneld));
    wiring.kernel_supply.after_video = Some(millis(20));
    let (mut panel, high) = (
        monitor(LVDS, &wiring),
        Goal {
            pins: vec![line],
            ..goal(Lit)
        },
    );
    assert_eq!(
        run_until(&mut panel, &high, 0, 999),
        "video-on 0, 3D-high 0, light-on 200"
    );
    panel.restart(&Signal::Video);
    let change =
        "light-off 500, 3D-low 500, video-off 600, video-on 1970, 3D-high 1970, light-on 2170";
    assert_eq!(run_until(&mut panel, &high, 500, 9999), change);
}

#[test]
fn a_slow_commit_starts_ahead_of_the_supply() {
    let mut panel = monitor(LVDS, &plain_board().with(Signal::Video, slow(100)));
    assert_eq!(
        plan(&panel, &goal(Lit), at(0)).step,
        Step::Make(edge("video-on"))
    );
    panel.expect(&edge("video-on"), at(0));
    assert!(!panel.is_down());
    // The video is on its way, so the supply has to come whatever is asked now.
    assert_eq!(run(&mut panel, Off, 1), "supply-on 69.75");
    assert_eq!(plan(&panel, &goal(Lit), at(200)).step, Step::WaitForCall);
    panel.cancel(&Signal::Video);
    assert_eq!(run(&mut panel, Off, 80), "supply-off 80");
    assert!(panel.is_down());
}

#[test]
fn nothing_passes_a_call_that_is_under_way() {
    let mut panel = lit(LVDS, &plain_board());
    run_until(&mut panel, &goal(Off), 500, 550);
    panel.expect(&edge("video-off"), at(600));
    for target in [Off, Lit] {
        assert_eq!(plan(&panel, &goal(target), at(601)).step, Step::WaitForCall);
    }
}

#[test]
fn the_off_time_of_the_last_panel_holds_for_the_next() {
    let mut panel = lit(LVDS, &plain_board());
    run(&mut panel, Off, 500);
    panel.set_graph(Graph::new(&sheet(LED_DRIVER), &plain_board(), FRAME));
    assert!(run(&mut panel, Lit, 600).starts_with("supply-on 1950"));
}

#[test]
fn a_panel_that_is_found_lit_has_its_unseen_signals_on() {
    for (found, story) in [
        (&["supply-on", "video-on", "light-on"][..], ""),
        (&["video-on"], "video-off 0"),
    ] {
        let mut panel = monitor(
            &format!("{RAILS}; T3 supply-up hpd-high - 200"),
            &plain_board(),
        );
        found.iter().for_each(|it| panel.assume(&edge(it), at(0)));
        panel.assume_prerequisites_on(at(0));
        assert_eq!(
            run_until(
                &mut panel,
                &Goal {
                    rise_after: at(1),
                    ..goal(Lit)
                },
                0,
                0
            ),
            story
        );
    }
}

#[test]
fn what_rested_on_old_video_starts_again() {
    let mut panel = lit(LED_DRIVER, &Wiring::default());
    panel.restart_above(&Signal::Video);
    assert!(panel.must_restart(&Signal::Pwm) && !panel.must_restart(&Signal::Supply));
    assert!(
        run(&mut panel, Lit, 500)
            .starts_with("light-off 500, pwm-off 510, led-supply-off 520, led-supply-on 520")
    );
    panel.restart_all();
    panel.forget_restarts();
    assert_eq!(run(&mut panel, Lit, 900), "");
}

#[test]
fn a_minimum_follows_the_frame_time_and_the_latest_start() {
    let mut panel = monitor("T video-on light-on 10f", &plain_board());
    run(&mut panel, Dark, 0);
    panel.set_frame(millis(25));
    assert_eq!(plan(&panel, &goal(Lit), at(0)).light_at, Some(at(250)));
    panel.count_minima_from(&Signal::Video, at(40));
    assert_eq!(plan(&panel, &goal(Lit), at(40)).light_at, Some(at(290)));
}

#[test]
fn a_signal_that_is_found_off_may_have_been_on_until_then() {
    let mut panel = monitor("T light-on video-off 200", &plain_board());
    for found in ["supply-on", "video-on", "light-off"] {
        panel.assume(&edge(found), at(1000));
    }
    panel.assume_earlier_edges();
    assert_eq!(
        run(&mut panel, Off, 1000),
        "video-off 1200, supply-off 1200"
    );
}

#[test]
fn a_cancelled_call_keeps_a_restart_only_for_a_signal_that_is_on() {
    let mut panel = lit(LVDS, &plain_board());
    panel.cancel(&Signal::Video);
    assert!(!panel.must_restart(&Signal::Video));
    panel.restart(&Signal::Video);
    panel.cancel(&Signal::Video);
    assert!(panel.must_restart(&Signal::Video));
}

#[test]
fn an_assumed_wait_for_a_ramp_leaves_time_for_the_calls() {
    let rows = "A rail; R A-on A-up 0 15; T supply-on video-on 0 20; U video-on light-on 1";
    let mut panel = monitor(rows, &Wiring::default());
    assert_eq!(run(&mut panel, Dark, 0), "supply-on 0, A-on 0, video-on 10");
}

#[test]
fn a_rail_that_rises_before_the_supply_keeps_its_minima_without_it() {
    let rows = "A rail; B rail; T A-on B-on 1; U B-on supply-on 50; V B-off A-off 30; W A-off supply-off 0";
    let mut panel = monitor(rows, &Wiring::default());
    assert_eq!(run_until(&mut panel, &goal(Lit), 0, 10), "A-on 0, B-on 1");
    assert_eq!(run(&mut panel, Off, 10), "B-off 10, A-off 40");
}

#[test]
fn over_bad_video_a_pwm_that_has_to_stop_first_still_does() {
    let rows = format!("{LVDS}; A pwm-on enable-on 5; B pwm-off enable-off 7");
    let mut panel = lit(&rows, &Wiring::default());
    panel.invalidate(&Signal::Video);
    assert!(run(&mut panel, Off, 500).starts_with("pwm-off 500, light-off 507"));
}

#[test]
fn no_pause_delays_a_fall_past_its_own_maximum() {
    let rows = "A rail; P pin; Q pin; T P-high Q-high 1; U Q-high video-on 30; V video-on A-on 1; \
        W A-off Q-low 10 60; X A-off video-off 200; Y Q-low P-low 1 21";
    let mut panel = lit(rows, &Wiring::default());
    panel.restart(&Signal::Pin(Name::new("Q")));
    let edges = run(&mut panel, Lit, 1000);
    assert!(edges.contains("A-off 1000, Q-low 1010"), "{edges}");
}

#[test]
fn hpd_falls_with_the_supply_and_not_with_the_video() {
    let mut panel = lit(EDP, &plain_board());
    run(&mut panel, Powered, 1000);
    assert_eq!(panel.level(&Signal::Hpd), Level::On);
    run(&mut panel, Off, 1200);
    assert_eq!(panel.level(&Signal::Hpd), Level::Off);
}

fn slow(lead_ms: u64) -> Connection {
    Connection {
        lead: millis(lead_ms),
        ..Connection::seen(Owner::Paneld)
    }
}

#[test]
fn video_that_is_slow_to_start_is_not_taken_to_be_slow_to_stop() {
    let rows = "T video-off video-on 200; U video-on light-on 50";
    let mut panel = lit(rows, &plain_board().with(Signal::Video, slow(100)));
    run(&mut panel, Dark, 500);
    panel.expect(&edge("video-off"), at(600));
    assert_eq!(plan(&panel, &goal(Lit), at(600)).light_at, Some(at(850)));
}

#[test]
fn a_slow_backlight_does_not_start_ahead_of_the_video() {
    let mut panel = monitor(LVDS, &plain_board().with(Signal::Light, slow(300)));
    assert!(run(&mut panel, Lit, 0).starts_with("supply-on 0, video-on 10, light-on"));
}

#[test]
fn video_that_is_being_stopped_needs_its_whole_lead_to_come_back() {
    let mut panel = lit(
        "T video-on light-on 50",
        &plain_board().with(Signal::Video, slow(100)),
    );
    run(&mut panel, Dark, 500);
    panel.expect(&edge("video-off"), at(600));
    assert_eq!(plan(&panel, &goal(Lit), at(600)).light_at, Some(at(750)));
}

#[test]
fn a_mode_change_keeps_the_supply_while_the_video_can_stop_inside_its_maximum() {
    let rows = format!("{LVDS}; X light-off video-off 100 300");
    let mut panel = lit(&rows, &plain_board());
    panel.restart(&Signal::Video);
    assert_eq!(run_until(&mut panel, &goal(Lit), 500, 500), "light-off 500");
    let light_at = |now| plan(&panel, &goal(Lit), at(now)).light_at;
    assert_eq!([500, 800].map(light_at), [Some(at(800)), Some(at(1000))]);
}

#[test]
fn a_maximum_is_kept_without_its_reserve_where_slow_frames_use_that_up() {
    let rows = "T video-on light-on 500; U pwm-on enable-on 2f 100";
    let mut panel = monitor(rows, &Wiring::default());
    panel.set_frame(millis(40));
    assert!(run(&mut panel, Lit, 0).ends_with("pwm-on 400, light-on 500"));
}

#[test]
fn the_light_goes_out_at_once_when_the_video_has_stopped() {
    let mut panel = lit("T light-on light-off 5000", &plain_board());
    panel.observe(&edge("video-off"), Span::at(at(600)));
    assert!(run(&mut panel, Off, 600).starts_with("light-off 600"));
}

#[test]
fn the_panel_s_time_for_hpd_is_no_deadline_of_paneld_s() {
    let with_line = plain_board().with(Signal::Hpd, Connection::seen(Owner::Panel));
    let mut panel = monitor(EDP, &with_line);
    run_until(&mut panel, &goal(Lit), 0, 0);
    assert_eq!(plan(&panel, &goal(Lit), at(100)).deadline, None);
    assert_eq!(plan(&panel, &goal(Lit), at(300)).step, Step::NoHpd);
}

#[test]
fn hpd_is_not_awaited_before_the_mode_set_that_powers_the_panel() {
    let with_line = kernel_board().with(Signal::Hpd, Connection::seen(Owner::Panel));
    let mut panel = monitor(EDP, &with_line);
    assert_eq!(run(&mut panel, Lit, 0), "video-on 0, light-on 200");
}

#[test]
fn the_light_waits_for_an_led_driver_that_the_board_switches() {
    let mut panel = lit(LED_DRIVER, &plain_board());
    run(&mut panel, Dark, 300);
    assert!(run(&mut panel, Lit, 400).ends_with("light-on 430"));
}
