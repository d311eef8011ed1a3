use super::*;
use crate::figure::Figure;

/// Each rule's name, holder, and window from edge to edge.
fn rules(sheet: &Sequence, wiring: &Wiring) -> Vec<String> {
    let ms = crate::moment::as_ms;
    let describe = |rule: &Rule| {
        let max = rule
            .max(FRAME)
            .map(|max| ms(max).to_string())
            .unwrap_or_default();
        let judged = if rule.is_judged { " judged" } else { "" };
        format!(
            "{} {:?} {}..{max}{judged}",
            rule.name(),
            rule.enforcer,
            ms(rule.min(FRAME))
        )
    };
    Graph::new(sheet, wiring, FRAME)
        .rules()
        .iter()
        .map(describe)
        .collect()
}

/// The signals in the order in which they rise.
fn order(rows: &str) -> String {
    let graph = Graph::new(&sheet(rows), &Wiring::default(), FRAME);
    crate::text::join(graph.signals().map(|(signal, _)| signal), " ")
}

#[track_caller]
fn assert_rules(rows: &str, wiring: &Wiring, expected: &[&str]) {
    let rules = rules(&sheet(rows), wiring);
    for rule in expected {
        assert!(
            rules.iter().any(|it| it == rule),
            "{rule} is not in {rules:#?}"
        );
    }
}

#[test]
fn a_window_holds_for_every_ramp_unless_the_board_states_its_own() {
    let expected = [
        "T1 NotObservable 0.5..10",
        "T2 Enforced 10..50.5 judged",
        "T7 Enforced 1350.. judged",
    ];
    assert_rules(LVDS, &plain_board(), &expected);
    let (rise_ms, fall_ms) = (Figure::exactly(2.0), Figure::exactly(20.0));
    let known = plain_board().with(
        Signal::Supply,
        Connection {
            rise_ms,
            fall_ms,
            ..Connection::seen(Owner::Paneld)
        },
    );
    assert_rules(
        LVDS,
        &known,
        &["T2 Enforced 2..52 judged", "T7 Enforced 1020.. judged"],
    );
    // An interval that ends at the top of a ramp ends earlier at the switch.
    let rows = "A rail; R A-on A-up 2 5; S supply-on supply-up 1 10; X supply-up A-up 20 100";
    assert_rules(rows, &Wiring::default(), &["X Enforced 28..96 judged"]);
}

#[test]
fn frames_and_the_picture_count_too() {
    let rows = "DISP pin; A video-on DISP-high 1f 3f; P DISP-high picture - 10f; B DISP-low video-off 10f; \
                S supply-on supply-up - 10; V supply-up black-video 5 20; W black-video video-on 1 100";
    let expected = [
        "A Enforced 20..60 judged",
        "B Enforced 200.. judged",
        "W Enforced 31..105 judged",
        "light delay Enforced 700.. judged",
    ];
    assert_rules(rows, &Wiring::default(), &expected);
}

#[test]
fn silence_is_not_zero_and_a_printed_figure_is_believed() {
    let assumed = |rows: &str| -> Vec<String> {
        let all = sheet(rows).completed().into_iter();
        all.filter(|it| &*it.source == Interval::ASSUMED)
            .map(|it| it.name.to_string())
            .collect()
    };
    let silent = "A video-on light-on; B supply-down supply-on; C pwm-on enable-on 10; D light-off light-on 5; \
                  R pin; E R-low R-high 1; F supply-on light-off 9; G supply-on video-on 5; H R-high supply-on 1";
    assert_eq!(assumed(silent), ["light delay", "off-time"]);
    assert_eq!(
        assumed("A video-on light-on 0; B supply-down supply-on 1"),
        [""; 0]
    );
    assert_eq!(assumed("A video-on pwm-on 3f"), ["off-time"]);
    assert_rules(
        "A video-on light-on - 300",
        &plain_board(),
        &["light delay Enforced 150.. judged"],
    );
    assert_rules(
        "A video-on light-on - 1200",
        &plain_board(),
        &["light delay Enforced 500.. judged"],
    );
}

#[test]
fn each_interval_names_who_holds_it() {
    assert_rules(
        EDP,
        &plain_board(),
        &[
            "T3 NotObservable 15.5..210",
            "T4 Enforced 30..",
            "T5 Kernel 0..",
        ],
    );
    assert_rules(
        LED_DRIVER,
        &plain_board(),
        &["T8 Board 20..", "T9 Board 10..180"],
    );
    let mut no_enable = Wiring::default();
    no_enable.pwm_is_light = true;
    assert_rules(
        LED_DRIVER,
        &no_enable,
        &["T8 Enforced 20.. judged", "T9 Board 10..180"],
    );
    let glows = plain_board().with(Signal::Light, Connection::unseen(Owner::Paneld));
    assert_rules(LVDS, &glows, &["T3 Unknown 200.."]);
    let watched = Wiring::new(Connection::seen(Owner::Kernel))
        .with(Signal::Supply, Connection::unseen(Owner::Kernel));
    assert_rules(
        LVDS,
        &watched,
        &["T2 Unknown 10..50.5", "T3 Kernel 200.. judged"],
    );
}

#[test]
fn the_kernel_is_said_to_hold_only_what_it_is_known_to() {
    let mut wiring = kernel_board();
    assert_rules(
        LVDS,
        &wiring,
        &[
            "T2 Unknown 10..50.5",
            "T5 Unknown 0..50",
            "T7 Enforced 1350.. judged",
        ],
    );
    assert_rules(
        EDP,
        &wiring,
        &["T3 NotObservable 15.5..210", "T4 Unknown 30.."],
    );
    assert_rules(
        "A supply-up hpd-high - 200; B hpd-high link-training",
        &wiring,
        &["A Kernel 0..200", "B Kernel 0.."],
    );
    assert_rules(
        "A supply-on light-on 300 400",
        &wiring,
        &["A Unknown 300.. judged"],
    );
    assert_rules(
        "D pin; A D-high light-on 160",
        &wiring,
        &["A Board 160.. judged"],
    );
    for (before_video, after_video, t2, t5) in [
        (Some(millis(10)), 50, "Kernel", "Kernel"),
        (Some(millis(9)), 1000, "Nobody", "Nobody"),
        (None, 0, "Nobody", "Kernel"),
    ] {
        wiring.kernel_supply = KernelSupply {
            before_video: Some(before_video),
            after_video: Some(millis(after_video)),
        };
        assert_rules(
            LVDS,
            &wiring,
            &[&format!("T2 {t2} 10..50.5"), &format!("T5 {t5} 0..50")],
        );
    }
    let no_light = plain_board().with(Signal::Light, Connection::unseen(Owner::Kernel));
    assert_rules(
        LED_DRIVER,
        &no_light,
        &["T3 Unknown 200..", "T2 Enforced 10..50.5 judged"],
    );
    assert_eq!(
        run(&mut monitor(LED_DRIVER, &no_light), Target::Lit, 0),
        "supply-on 0, video-on 10"
    );
}

#[test]
fn where_a_datasheet_is_silent_the_usual_order_holds() {
    assert_eq!(
        order("P pin; R rail; A led-supply-on pwm-on"),
        "supply R P video led-supply pwm light"
    );
    assert_eq!(
        order("P pin; R rail; A R-up supply-on; B P-low video-off"),
        "R supply video P light"
    );
    let rows = "P pin; R rail; A R-on R-up - 7; B supply-on supply-up - 3; C video-on light-on 0";
    let mut panel = monitor(rows, &Wiring::default());
    assert_eq!(
        run(&mut panel, Target::Lit, 0),
        "supply-on 0, R-on 3, P-high 10, video-on 10, light-on 10"
    );
    // A usual wait gives way to a stated maximum.
    let mut panel = monitor(
        &format!("{rows}; D supply-on video-on - 2"),
        &Wiring::default(),
    );
    assert!(run(&mut panel, Target::Lit, 0).contains("video-on 0"));
}

#[test]
fn second_sources_keep_their_own_rows_and_share_the_common_ones() {
    let (a, b) = (
        sheet_of("a", "T1 video-on light-on 200; T2 light-off video-off 90"),
        sheet_of("b", "T1 video-on light-on 200; T2 light-off video-off 100"),
    );
    let all = Sequence::of_all(&[&a, &b]).intervals;
    assert!(
        all.iter()
            .map(|it| &*it.name)
            .eq(["T1", "T2 of a", "off-time", "T2 of b"])
    );
}

#[test]
fn any_number_of_candidates_makes_a_few_rules_as_strict_as_all() {
    let candidate = |at: u32| {
        let rows = format!(
            "T1 supply-on supply-up {0} 1{at:03}; T2 supply-up video-on {at}f {1}f; T7 supply-down supply-on {at}; \
             T5 video-off supply-off - {1}; T3 video-on light-on 1",
            at % 7 + 1,
            at + 2000,
        );
        sheet_of(&format!("panel-{at}"), &rows)
    };
    let candidates: Vec<_> = (1..=500).map(candidate).collect();
    let rules = rules(&Sequence::envelope(&candidates), &plain_board());
    assert!(rules.len() < 16, "{rules:#?}");
    for rule in [
        "T7 Enforced 500.. judged",
        "T5 Enforced 0..2001 judged",
        "T2 Enforced 11500..50001 judged",
        "T2 Enforced 1520..40021 judged",
    ] {
        assert!(
            rules.iter().any(|it| it == rule),
            "{rule} is not in {rules:#?}"
        );
    }
}

#[test]
fn names_are_read_in_any_case_and_written_as_declared() {
    let sheet = sheet("Disp pin; A VIDEO-ON disp-HIGH; B DISP-low Video-Off");
    let graph = Graph::new(&sheet, &Wiring::default(), FRAME);
    assert_eq!(
        serde_json::json!([graph.rules()[0].to, sheet.intervals[0].to]),
        serde_json::json!(["Disp-high", "disp-high"])
    );
    assert!(Name::new("a") < Name::new("B") && Edge::try_from("video-up".to_owned()).is_err());
}

#[test]
fn an_unknown_panel_gets_the_shortest_maximum_and_the_fastest_ramp() {
    let sheets = [
        "A supply-on video-on 0 50; B video-off supply-off 0 3f; C supply-on supply-up 2 10",
        "D supply-on video-on 0 45; E video-off supply-off 0 2f; F supply-on supply-up 1 10",
    ];
    let envelope = Sequence::envelope(&sheets.map(sheet));
    let names: Vec<&str> = envelope.intervals.iter().map(|it| &*it.name).collect();
    for name in ["D", "E", "F"] {
        assert!(names.contains(&name), "{name} is not in {names:?}");
    }
}

#[test]
fn the_assumed_wait_for_the_light_counts_from_the_picture_only_where_there_is_one() {
    let start = |rows| {
        let mut intervals = sheet(rows).completed().into_iter();
        intervals.find(|it| it.to == Event::LightOn).unwrap().from
    };
    assert_eq!(start("A supply-on video-on 1"), Event::VideoOn);
    assert_eq!(start("A video-on picture 1"), Event::Picture);
}

#[test]
fn a_fall_is_inside_a_maximum_that_starts_before_it_and_ends_with_it_or_later() {
    let is_inside = |row| {
        let graph = Graph::new(&sheet(&format!("{LVDS}; {row}")), &plain_board(), FRAME);
        graph.has_maximum_across_fall(&Signal::Video)
    };
    let rows = [
        "",
        "X video-on light-on 0 300",
        "X light-off video-off 0 300",
        "X light-off supply-off 0 300",
    ];
    assert_eq!(rows.map(is_inside), [false, false, true, true]);
}

#[test]
fn only_a_pin_that_the_datasheet_does_not_declare_is_optional() {
    let [spare, declared] = ["3D", "DISP"].map(|it| Signal::Pin(Name::new(it)));
    let wiring = plain_board().with(spare.clone(), Connection::seen(Owner::Paneld));
    let graph = Graph::new(&sheet(&format!("{LVDS}; DISP pin")), &wiring, FRAME);
    assert_eq!(
        [spare, declared].map(|it| graph.is_optional(&it)),
        [true, false]
    );
}

#[test]
fn a_signal_that_comes_late_does_not_take_others_past_the_video_or_the_light() {
    let late_rail = "R rail; P pin; A video-on R-on";
    assert_eq!(order(late_rail), "supply P video R light");
    let late_pin = "P pin; A light-on P-high; B led-supply-on pwm-on";
    assert_eq!(order(late_pin), "supply video led-supply pwm light P");
}

#[test]
fn a_printed_delay_from_a_rail_s_switch_replaces_the_wait_for_its_ramp() {
    let rows = "R rail; A R-on R-up - 7; B R-on video-on 2";
    let mut panel = monitor(rows, &Wiring::default());
    assert_eq!(
        run(&mut panel, Target::Dark, 0),
        "supply-on 0, R-on 0, video-on 2"
    );
}

#[test]
fn video_waits_for_the_supply_s_ramp_where_no_delay_is_printed() {
    let rows = "T1 supply-on supply-up 0.5 10; T3 video-on light-on 200";
    let mut panel = monitor(rows, &Wiring::default());
    assert_eq!(run(&mut panel, Target::Dark, 0), "supply-on 0, video-on 10");
}

#[test]
fn hpd_waits_for_no_rail_but_the_supply() {
    let rows = "R rail; A supply-on R-on 300; H supply-on hpd-high - 200";
    let mut panel = monitor(rows, &Wiring::default());
    assert_eq!(
        run(&mut panel, Target::Dark, 0),
        "supply-on 0, hpd-high 200, R-on 300, video-on 300"
    );
}

#[test]
fn rails_that_rise_after_hpd_still_fall_in_reverse() {
    let rows = "A rail; B rail; T hpd-high A-on; U A-on B-on; V supply-off B-off 5";
    let down = run(&mut lit(rows, &Wiring::default()), Target::Off, 1000);
    assert!(down.ends_with("B-off 1005, A-off 1005"), "{down}");
}

#[test]
fn the_other_minima_are_kept_where_one_interval_cannot_be() {
    let rows = format!("{LVDS}; X enable-on video-on");
    let graph = Graph::new(&sheet(&rows), &plain_board(), FRAME);
    assert!(graph.conflict().is_some());
    assert_eq!(
        run(&mut Monitor::new(graph, FRAME), Target::Lit, 0),
        "supply-on 0, video-on 10, light-on 210"
    );
}

#[test]
fn an_assumed_wait_that_takes_just_half_of_a_maximum_still_counts_frames() {
    // Five frames and the assumed 500 ms make 600 ms at 50 Hz, and 625 ms at 40 Hz.
    let rows = "P video-on picture - 5f; A video-on light-on - 1200";
    let mut panel = monitor(rows, &plain_board());
    panel.set_frame(millis(25));
    assert!(run(&mut panel, Target::Lit, 0).ends_with("video-on 0, light-on 625"));
}

#[test]
fn candidates_with_the_same_figure_are_named_after_the_first() {
    let sheets = ["a", "b"].map(|id| sheet_of(id, LVDS));
    let envelope = Sequence::envelope(&sheets);
    assert!(envelope.intervals.iter().all(|it| &*it.source == "a"));
}

#[test]
fn candidates_with_too_many_signals_between_them_still_make_a_graph() {
    let sheets: Vec<_> = (0..70).map(|at| sheet(&format!("P{at} pin"))).collect();
    let graph = Graph::new(&Sequence::envelope(&sheets), &plain_board(), FRAME);
    assert_eq!(graph.signals().count(), 64);
    assert!(graph.rests_on(&Signal::Light, &Signal::Supply));
}

#[test]
fn what_is_hidden_in_the_mode_set_is_neither_claimed_nor_judged() {
    let hidden_light = plain_board().with(Signal::Light, Connection::unseen(Owner::Kernel));
    assert_rules(
        "A supply-on light-on 300",
        &hidden_light,
        &["A Unknown 300.."],
    );
    let mut wiring = kernel_board();
    assert_rules("A supply-on pwm-on 300", &wiring, &["A Board 300.."]);
    // Whether the kernel's 10 ms make two frames depends on the mode.
    wiring.kernel_supply.before_video = Some(Some(millis(10)));
    assert_rules("A supply-on video-on 2f", &wiring, &["A Unknown 40.."]);
}

#[test]
fn only_a_kernel_s_supply_under_paneld_s_video_has_its_off_time_kept_at_the_video() {
    let by_board = plain_board().with(Signal::Supply, Connection::unseen(Owner::Board));
    assert_rules(LVDS, &by_board, &["T7 Board 1350.."]);
    let watched = kernel_board().with(Signal::Video, Connection::seen(Owner::Kernel));
    assert_rules(LVDS, &watched, &["T7 Unknown 1350.."]);
}

#[test]
fn a_board_s_rise_time_delays_only_what_rests_on_a_rail() {
    let ramped = Connection {
        rise_ms: Figure::exactly(5.0),
        ..Connection::seen(Owner::Paneld)
    };
    let mut panel = monitor("P pin", &Wiring::new(ramped));
    assert_eq!(
        run(&mut panel, Target::Dark, 0),
        "supply-on 0, P-high 5, video-on 5"
    );
}

#[test]
fn an_edge_is_read_as_it_is_written() {
    let pin = Signal::Pin(Name::new("DISP"));
    for signal in [pin, Signal::Rail(Name::new("VGH")), Signal::Hpd] {
        for written in [signal.rise(), signal.fall()] {
            assert_eq!(edge(&written.to_string()), written);
        }
    }
}

#[test]
fn intervals_are_listed_in_the_order_of_a_power_cycle() {
    let names =
        |rows| crate::text::join(in_time_order(&sheet(rows)).iter().map(|it| &it.name), " ");
    assert_eq!(names(EDP), "T1 T3 T4 T5 T8 T9 T10 T11");
    assert_eq!(names(LED_DRIVER), "T1 T2 T3 T12 T8 T9 T10 T4 T11 T5 T6 T7");
    let pwm_first = "A video-on light-on 200; B video-on pwm-on 100";
    assert_eq!(names(pwm_first), "B A off-time");
    // A PWM that no interval parts from the enable has the light's place.
    let untimed = "A video-on light-on 200; B pwm-on picture - 50; C supply-off supply-on 500";
    assert_eq!(names(untimed), "A B C");
}

#[test]
fn a_ramp_that_starts_at_its_own_end_does_not_hang_the_graph() {
    let rows = "A supply-up supply-up 1; B supply-up video-on 5";
    assert_rules(rows, &plain_board(), &["B Enforced 5.. judged"]);
}
