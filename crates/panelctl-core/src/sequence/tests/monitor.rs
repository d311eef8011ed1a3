use super::record::{RecordedInterval, Transition, TransitionKind::*};
use super::*;

/// Edges are `EDGE AT` or `EDGE FROM TO`, in ms.
fn watch(monitor: &mut Monitor, recorder: &mut Recorder, edges: &str) {
    let program = Text::new("weston");
    for words in edges
        .split(", ")
        .map(|it| it.split(' ').collect::<Vec<_>>())
    {
        let time = |word: &str| at(word.parse().unwrap());
        let span = Span {
            before: time(words[1]),
            after: time(words[words.len() - 1]),
        };
        let context = Context {
            application: Some(&program),
            ..Context::default()
        };
        recorder.observe(monitor, &edge(words[0]), span, context);
    }
}

fn record(rows: &str, wiring: &Wiring, edges: &str, end: u64) -> Vec<Transition> {
    let (mut monitor, mut recorder) = (monitor(rows, wiring), Recorder::new(9));
    watch(&mut monitor, &mut recorder, edges);
    recorder.finish(&mut monitor, at(end));
    recorder.transitions().cloned().collect()
}

fn describe(row: &RecordedInterval) -> Option<String> {
    let took = row
        .measured
        .as_ref()
        .map(|it| format!(" {} {} {:?}", it.least_ms, it.most_ms, it.margin_ms));
    let unfinished = if row.unfinished { " unfinished" } else { "" };
    Some(format!(
        "{} {:?}{}{unfinished}",
        row.name,
        row.verdict?,
        took.unwrap_or_default()
    ))
}

fn verdicts(edges: &str, end: u64) -> Vec<String> {
    let transitions = record(LVDS, &plain_board(), edges, end);
    transitions
        .iter()
        .flat_map(|it| &it.intervals)
        .filter_map(describe)
        .collect()
}

const UP: &str = "supply-on 0, video-on 20, light-on 220";

#[test]
fn a_whole_cycle_is_measured_against_its_windows() {
    let edges = format!("{UP}, light-off 500, video-off 600 610, supply-off 650, supply-on 2000");
    let expected = [
        "T2 Kept 20 20 Some(10.0)",
        "T3 Kept 200 200 Some(0.0)",
        "T4 Kept 100 110 Some(0.0)",
        "T5 Kept 40 50 Some(0.0)",
        "T7 Kept 1350 1350 Some(0.0)",
    ];
    assert_eq!(verdicts(&edges, 2000), expected);
}

#[test]
fn an_edge_that_is_known_as_a_window_is_judged_as_one() {
    for (video, expected) in [
        ("5 9", "T2 Broken 5 9 Some(-5.0)"),
        ("5 10", "T2 Unknown 5 10 Some(-5.0)"),
        ("50 60", "T2 Unknown 50 60 Some(-9.5)"),
        ("51 60", "T2 Broken 51 60 Some(-9.5)"),
    ] {
        assert_eq!(
            verdicts(&format!("supply-on 0, video-on {video}"), 60),
            [expected]
        );
    }
    let row = |video| {
        record(
            LVDS,
            &plain_board(),
            &format!("supply-on 0, video-on {video}"),
            60,
        )
        .remove(0)
    };
    let t2 = |transition: &Transition| {
        transition
            .intervals
            .iter()
            .find(|it| &*it.name == "T2")
            .cloned()
            .unwrap()
    };
    assert!(row("20").is_clean() && !row("50 60").is_clean() && !t2(&row("50 60")).is_broken());
    assert_eq!(
        [t2(&row("20")).overrun_ms(), t2(&row("50 60")).overrun_ms()],
        [None, Some((60.0, 50.5))]
    );
    assert_eq!(
        (t2(&row("20")).min_ms, t2(&row("20")).max_ms),
        (Some(10.0), Some(50.5))
    );
}

#[test]
fn an_end_before_its_start_is_broken_with_or_without_that_start() {
    assert_eq!(
        verdicts("video-on 0, supply-on 30", 30),
        ["T2 Broken -30 -30 Some(-40.0)"]
    );
    assert_eq!(
        verdicts(&format!("{UP}, video-off 300, light-off 310"), 310)[2..],
        ["T4 Broken -10 -10 Some(-110.0)"]
    );
    assert_eq!(
        verdicts(&format!("{UP}, video-off 300, video-on 310"), 310)[2..],
        ["T4 Broken", "T5 Kept 10 10 Some(40.0)"]
    );
    assert_eq!(verdicts("supply-on 0, light-on 5", 5), ["T3 Broken"]);
    let overlapping = format!("{UP}, light-off 300, supply-off 400, video-off 395 405");
    assert_eq!(
        verdicts(&overlapping, 405)[3..],
        ["T5 Unknown -5 5 Some(-5.0)"]
    );
}

#[test]
fn a_maximum_is_broken_when_the_signal_comes_back_late_or_nothing_comes() {
    let blank = format!("{UP}, light-off 300, video-off 400");
    assert_eq!(
        verdicts(&format!("{blank}, video-on 500"), 500)[3..],
        ["T5 Broken 100 100 Some(-50.0)"]
    );
    assert_eq!(verdicts(&blank, 450).len(), 3);
    assert_eq!(
        verdicts(&blank, 451)[3..],
        ["T5 Broken 51 51 Some(-1.0) unfinished"]
    );
    assert_eq!(
        verdicts("supply-on 0", 99),
        ["T2 Broken 99 99 Some(-48.5) unfinished"]
    );
}

#[test]
fn an_interval_of_an_earlier_cycle_or_with_an_unseen_start_is_not_judged() {
    let edges = format!(
        "{UP}, light-off 300, video-off 400, supply-off 400, supply-on 2000, supply-off 2010"
    );
    assert_eq!(verdicts(&edges, 9999).len(), 5);
    let (mut monitor, mut recorder) = (monitor(LVDS, &plain_board()), Recorder::new(9));
    watch(&mut monitor, &mut recorder, "video-on 0");
    monitor.assume(&edge("supply-on"), at(0));
    assert_eq!(
        (
            monitor.finish(at(0)),
            monitor.observe(&edge("video-on"), Span::at(at(1)))
        ),
        (vec![], vec![])
    );
}

#[test]
fn a_program_is_named_only_for_the_intervals_that_its_video_breaks() {
    let (mut monitor, mut recorder) = (monitor(LVDS, &plain_board()), Recorder::new(9));
    monitor.set_video_owner(Owner::Application { waits: false });
    monitor.set_graph(monitor_of_another_panel());
    watch(
        &mut monitor,
        &mut recorder,
        &format!("{UP}, video-off 300, light-off 301, supply-off 302, supply-on 303"),
    );
    let rows = recorder
        .transitions()
        .flat_map(|it| &it.intervals)
        .filter(|it| it.is_broken());
    let rows: Vec<_> = rows
        .map(|it| (&*it.name, it.enforcer, it.broken_by.as_deref()))
        .collect();
    assert_eq!(
        rows,
        [
            ("T4", Enforcer::Application, Some("weston")),
            ("T7", Enforcer::Enforced, None)
        ]
    );
}

fn monitor_of_another_panel() -> Graph {
    Graph::new(&sheet_of("other", LVDS), &plain_board(), FRAME)
}

#[test]
fn edges_are_grouped_into_transitions_that_list_what_was_not_seen() {
    let change = "light-off 300, video-off 400, video-on 400, light-on 600";
    let edges = format!(
        "{UP}, {change}, light-off 700, light-on 701, light-off 702, video-off 802, supply-off 802, supply-on 3000"
    );
    let transitions = record(LVDS, &plain_board(), &edges, 3000);
    assert!(
        transitions
            .iter()
            .map(|it| (it.number, it.kind))
            .eq((1..).zip([PowerUp, ModeChange, Light, PowerDown, PowerUp]))
    );
    let names = |transition: &Transition| {
        crate::text::join(transition.intervals.iter().map(|it| &it.name), " ")
    };
    assert_eq!(
        [&transitions[0], &transitions[3]].map(names),
        ["T7 T1 T2 T3", "T4 T5 T6"]
    );
    let levels = |is_on| [Signal::Supply, Signal::Video, Signal::Light].map(|it| (it, is_on));
    assert_eq!(
        [
            transitions[0].levels_before(),
            transitions[1].levels_before()
        ],
        [levels(false), levels(true)]
    );
    assert!(!transitions[0].before.supply && transitions[1].before.supply);
    assert!(transitions[1].before.light);

    let edges = format!("video-on 0, light-on 200, {change}, light-off 700, video-off 800");
    let transitions = record(LVDS, &kernel_board(), &edges, 800);
    assert!(
        transitions
            .iter()
            .map(|it| it.kind)
            .eq([PowerUp, ModeChange, PowerDown])
    );
    assert_eq!(
        [&transitions[0], &transitions[2]].map(names),
        ["T1 T7 T2 T3", "T4 T5 T6"]
    );
    assert_eq!(
        record(LVDS, &kernel_board(), "light-off 0", 0)[0].kind,
        Dark
    );
}

#[test]
fn only_the_last_transitions_are_kept_and_a_fault_goes_to_the_open_one() {
    let (mut monitor, mut recorder) = (monitor(LVDS, &kernel_board()), Recorder::new(2));
    for ms in 0..100 {
        watch(
            &mut monitor,
            &mut recorder,
            &format!("video-on {ms}, video-off {ms}"),
        );
    }
    recorder.note_fault("first");
    recorder.note_fault("second");
    recorder.close();
    watch(&mut monitor, &mut recorder, "light-on 100");
    recorder.note_fault("too late");
    let kept = recorder
        .transitions()
        .map(|it| (it.number, it.edges.len(), it.fault.as_deref()));
    assert!(kept.eq([(4, 8, Some("first")), (5, 1, None)]));
}

#[test]
fn a_panel_that_is_identified_is_judged_by_its_own_datasheet() {
    let (mut monitor, mut recorder) = (monitor(EDP, &plain_board()), Recorder::new(9));
    watch(&mut monitor, &mut recorder, "supply-off 0, supply-on 2000");
    monitor.set_graph(monitor_of_another_panel());
    watch(&mut monitor, &mut recorder, "video-on 2020");
    let rows = &recorder.transitions().next_back().unwrap().intervals;
    assert!(rows.iter().all(|it| &*it.source == "other"));
    assert!(
        rows.iter()
            .filter_map(describe)
            .eq(["T7 Kept 2000 2000 Some(650.0)", "T2 Kept 20 20 Some(10.0)"])
    );
}

#[test]
fn an_audit_judges_what_it_finds_out_of_order_and_a_maximum_that_never_ends() {
    let audit = |found_on: &[&str], edges| {
        let (mut monitor, mut recorder) = (monitor(LVDS, &plain_board()), Recorder::new(9));
        found_on
            .iter()
            .for_each(|it| monitor.assume(&edge(it), at(0)));
        monitor.start_audit();
        watch(&mut monitor, &mut recorder, edges);
        let rows = recorder.transitions().flat_map(|it| &it.intervals);
        let broken = rows.filter(|it| it.is_broken());
        broken
            .map(|it| (it.name.to_string(), it.unfinished))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        audit(&["video-on"], "supply-on 100"),
        [("T2".into(), false)]
    );
    assert_eq!(
        audit(&[], "supply-on 0, supply-off 100"),
        [("T2".into(), true)]
    );
    assert_eq!(audit(&[], "supply-on 0, supply-off 40"), []);
    assert_eq!(
        audit(
            &[],
            "supply-on 0, video-on 20, video-off 90, supply-off 100"
        ),
        []
    );
    assert_eq!(
        audit(&["supply-on", "video-on"], "video-off 90, supply-off 100"),
        []
    );
}

#[test]
fn an_interval_that_ends_exactly_at_a_limit_is_kept_and_one_past_it_is_broken() {
    for (end, is_broken) in [(9, true), (10, false), (50, false), (51, true)] {
        let mut panel = monitor("T supply-on video-on 10 50", &plain_board());
        panel.observe(&edge("supply-on"), Span::at(at(0)));
        let rows = panel.observe(&edge("video-on"), Span::at(at(end)));
        let is_kept = rows[0].verdict == Some(super::record::Verdict::Kept);
        assert_eq!(
            (rows[0].is_broken(), is_kept, rows[0].overrun_ms().is_some()),
            (is_broken, !is_broken, end > 50),
            "{end}"
        );
    }
}

#[test]
fn a_power_up_that_paneld_gives_up_is_left_to_the_planner_to_report() {
    assert_eq!(verdicts("supply-on 0, supply-off 100", 100), [""; 0]);
}

#[test]
fn a_bare_order_that_is_kept_has_no_minimum_and_no_margin() {
    for video in [0, 30] {
        let mut panel = monitor("T supply-on video-on", &plain_board());
        panel.observe(&edge("supply-on"), Span::at(at(0)));
        let row = &panel.observe(&edge("video-on"), Span::at(at(video)))[0];
        assert_eq!(row.min_ms, None);
        assert_eq!(
            describe(row).unwrap(),
            format!("T Kept {video} {video} None")
        );
    }
}

#[test]
fn a_window_in_frames_that_was_not_seen_is_listed_in_ms() {
    let transitions = record("P video-on picture 2f 3f", &plain_board(), UP, 220);
    let row = transitions[0]
        .intervals
        .iter()
        .find(|it| &*it.name == "P")
        .unwrap();
    assert_eq!((row.min_ms, row.max_ms), (Some(40.0), Some(60.0)));
}

#[test]
fn a_power_up_lasts_until_every_input_of_the_backlight_is_on() {
    let mut panel = monitor(LED_DRIVER, &Wiring::default());
    let mut recorder = Recorder::new(9);
    let edges = "supply-on 0, video-on 10, led-supply-on 10, pwm-on 115";
    watch(&mut panel, &mut recorder, edges);
    assert!(recorder.is_open());
    watch(&mut panel, &mut recorder, "light-on 210");
    assert!(!recorder.is_open());
    let kinds = recorder.transitions().map(|it| it.kind.to_string());
    assert!(kinds.eq(["power-up"]));
}

#[test]
fn a_transition_lists_the_signals_that_are_seen_or_else_those_of_every_panel() {
    let names = |transition: &Transition| {
        let levels = transition.levels_before();
        crate::text::join(levels.iter().map(|(signal, _)| signal), " ")
    };
    let mut own = record("P pin", &Wiring::default(), "supply-on 0", 0).remove(0);
    assert_eq!(names(&own), "supply P video light");
    // As an older daemon sends it.
    own.signals.clear();
    assert_eq!(names(&own), "supply video light");
    own.kernel_owns_supply = true;
    assert_eq!(names(&own), "video light");
}

#[test]
fn the_interval_of_a_light_that_the_kernel_switches_is_listed_last() {
    let wiring = plain_board().with(Signal::Light, Connection::unseen(Owner::Kernel));
    let transitions = record(LVDS, &wiring, "supply-on 0, video-on 20", 20);
    let names = transitions[0].intervals.iter().map(|it| &*it.name);
    assert!(names.eq(["T7", "T1", "T2", "T3"]));
}

#[test]
fn an_identified_panel_s_interval_is_judged_only_if_both_its_edges_were_measured() {
    let mut panel = monitor(EDP, &plain_board());
    let mut recorder = Recorder::new(9);
    watch(&mut panel, &mut recorder, "supply-off 0, supply-on 2000");
    let own = sheet_of(
        "own",
        "X light-off supply-on 3000; Y supply-off light-on 3000",
    );
    panel.set_graph(Graph::new(&own, &plain_board(), FRAME));
    watch(&mut panel, &mut recorder, "video-on 2020");
    assert!(recorder.transitions().all(Transition::is_clean));
}

#[test]
fn an_edge_that_is_only_supposed_to_have_come_earlier_ends_no_interval() {
    let mut panel = monitor(LVDS, &plain_board());
    panel.observe(&edge("supply-on"), Span::at(at(0)));
    panel.assume(&edge("video-off"), at(0));
    panel.assume_earlier_edges();
    let rows = panel.observe(&edge("video-on"), Span::at(at(20)));
    assert!(
        rows.iter()
            .filter_map(describe)
            .eq(["T2 Kept 20 20 Some(10.0)"])
    );
}

#[test]
fn a_fall_is_judged_from_a_rise_before_its_own_but_not_from_such_a_fall() {
    let rows = "T light-off video-off 100; U supply-on video-off 50";
    let edges = "supply-on 0, light-off 0, video-on 10, video-off 20";
    let transition = record(rows, &plain_board(), edges, 20).remove(0);
    let rows = transition.intervals.iter().filter_map(describe);
    assert!(rows.eq(["U Broken 20 20 Some(-30.0)"]));
}
