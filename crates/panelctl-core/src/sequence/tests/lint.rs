use super::*;

fn complaint(rows: &str) -> String {
    let sheet = sheet(rows);
    let problem = sheet
        .problems()
        .into_iter()
        .next()
        .or_else(|| sheet.unmeetable(FRAME));
    problem
        .map(|it| format!("{}: {}; {}", it.key, it.message, it.fix))
        .unwrap_or_default()
}

#[test]
fn real_sequences_pass() {
    let pulse = "RESET pin; A RESET-low RESET-high 1; B video-on picture - 50; C supply-up hpd-high - 1; D supply-on black-video";
    for rows in [LVDS, LED_DRIVER, RAILS, EDP, pulse] {
        assert_eq!(complaint(rows), "");
    }
}

#[test]
fn each_mistake_is_named_with_its_fix() {
    let many = |count: usize, row: &str| {
        (0..count)
            .map(|at| format!("N{at} {row};"))
            .collect::<String>()
    };
    assert_eq!(
        complaint(&(many(16, "pin") + &many(64, "video-on light-on") + "")),
        ""
    );
    assert_eq!(complaint(&format!("{} pin", "N".repeat(32))), "");
    for (rows, expected) in [
        (&*many(17, "pin"), "over 16 signals"),
        (&many(65, "video-on light-on"), "over 64 intervals"),
        ("V.1 rail", "cannot name a signal"),
        (&format!("{} pin", "N".repeat(33)), "cannot name a signal"),
        ("PWM pin", "every panel has a signal `pwm`"),
        ("Enable pin", "every panel has a signal `enable`"),
        ("DISP pin; disp pin", "signals.disp: disp is declared twice"),
        ("A supply-up VGH-on", "declare it under [signals] as VGH"),
        ("VGH rail; A VGL-on video-on", "write `VGH-on`, or declare"),
        ("A suply-on video-on", "write `supply-on`, or declare"),
        ("VGH rail; A VGH-high video-on", "write VGH-on or VGH-off"),
        (
            "DISP pin; A DISP-up light-on",
            "write DISP-high or DISP-low",
        ),
        ("A pwm-up light-on", "write pwm-on or pwm-off"),
        (
            "A light-on video-on",
            "video-on does not come after light-on",
        ),
        ("VGH rail; A VGH-up VGH-on", "runs backwards"),
        ("DISP pin; A DISP-high DISP-high", "runs backwards"),
        ("A video-on light-on 70000", "ms"),
        ("A video-on light-on 2000f", "frames"),
        ("A video-on light-on - 2000f", "frames"),
        ("DISP pin; A DISP-high hpd-high", "cannot be timed"),
        ("A supply-on picture", "cannot be timed"),
        ("VGH rail; A VGH-high1 video-on", "only a pin has a pulse"),
        (
            "A supply-on supply-up - 10; B supply-on supply-up 15",
            "no time in common",
        ),
        ("DISP pin; A DISP-low picture", "cannot be timed"),
        ("A supply-down supply-on 1 2", "keep only its minimum"),
        (
            "DISP pin; A DISP-high DISP-low - 2f",
            "keep only its minimum",
        ),
    ] {
        assert!(
            complaint(rows).contains(expected),
            "{rows}: {}",
            complaint(rows)
        );
    }
    let mut pin = sheet("DISP pin");
    pin.signals
        .values_mut()
        .for_each(|it| it.volts = crate::figure::Figure::exactly(3.3));
    assert!(pin.problems()[0].message.contains("only a rail has volts"));
}

#[test]
fn intervals_that_conflict_are_named_together() {
    for (rows, expected) in [
        (
            &*format!("{RAILS}; X supply-up video-on - 40"),
            "from supply-on to video-on, A and C and D need at least 40 ms and X allows at most 40 ms",
        ),
        (
            &format!("{LVDS}; X supply-up light-on - 150"),
            "T3 needs at least 200 ms and X allows at most 150 ms",
        ),
        (
            &format!("{EDP}; H supply-on hpd-high 5; X supply-up video-on - 220"),
            "T3 and T4 need at least 230 ms",
        ),
        (
            "A video-on light-on 5 5; B video-on light-on 6",
            "B needs at least 6 ms and A allows at most 5 ms",
        ),
        (
            "P pin; A video-on light-on - 0; B video-on P-high 1; C P-high light-on",
            "light-on, B and C need at least 1 ms and A allows at most 0 ms",
        ),
        (
            "P pin; A P-low1 P-high1",
            "A puts P-low1 before P-high1, and it always comes after",
        ),
        (
            "P pin; Q pin; A P-high Q-high 10; B Q-high P-high 1",
            "A puts P-high before Q-high, and by B it comes after",
        ),
        (
            "P pin; Q pin; A P-high Q-high; B Q-high P-high",
            "A puts P-high before Q-high, and by B it comes after",
        ),
        (
            "A enable-on video-on",
            "A puts light-on before video-on, and it always comes after",
        ),
    ] {
        assert!(
            complaint(rows).contains(expected),
            "{rows}: {}",
            complaint(rows)
        );
    }
    let wired = kernel_board().with(
        Signal::Pin(Name::new("RST")),
        Connection::seen(Owner::Paneld),
    );
    for (rows, is_refused) in [
        ("RST-high video-on", true),
        ("video-off RST-low", true),
        ("video-on RST-high", false),
        ("RST-high supply-on", false),
    ] {
        assert_eq!(
            sheet(&format!("RST pin; A {rows}"))
                .conflict(&wired, FRAME)
                .is_some(),
            is_refused,
            "{rows}"
        );
    }
}

#[test]
fn lint_passes_a_window_that_only_a_board_with_known_ramps_can_meet() {
    for tight in [
        "T1 supply-on supply-up 0 10; T2 supply-up video-on 0 5",
        "P pin; T1 supply-off supply-down 0 10; T2 supply-down P-low 0 5",
    ] {
        assert_eq!(complaint(tight), "");
        let conflict = sheet(tight).conflict(&plain_board(), FRAME).unwrap();
        assert_eq!(&*conflict.name, "T2");
    }
}

#[test]
fn nobody_is_told_to_declare_a_signal_that_every_panel_has() {
    assert_eq!(
        complaint("A video-high light-on"),
        "sequence.A: unknown value `video-high`; write `video-on`"
    );
}

#[test]
fn a_gate_rail_may_be_negative() {
    let mut sheet = sheet("VGL rail");
    for rail in sheet.signals.values_mut() {
        rail.volts = crate::figure::Figure::exactly(-6.8);
    }
    assert!(sheet.problems().is_empty());
}

#[test]
fn an_event_needs_a_signal_s_name() {
    let why = Event::try_from("-on".to_owned()).unwrap_err();
    assert!(why.contains("expected one of `supply-on`"), "{why}");
}
