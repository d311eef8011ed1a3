use super::draft;

const TIMING: &str = "Resolution 1280 x 800, 262K colors
LVDS input, LVDS clock,
LVDS pairs,
LVDS receiver
Item Min Typ Max Unit
Clock frequency 65 71.1 80 MHz
Horizontal total 1400 1440 1500 clocks
Horizontal active - 1280 - clocks
Vertical total 810 823 850 lines
Vertical active - 800 - lines
3.4 Power sequence
";

fn with_rows(rows: &str) -> crate::Draft {
    draft(&format!(
        "{TIMING}Symbol Min Max Unit\n{}",
        rows.replace(", ", " ms\n") + " ms"
    ))
}

#[test]
fn the_figures_tell_the_numbering() {
    with_rows("T1 0.5 10, T2 0 50, T3 200 -, T4 100 -, T5 0 45, T6 0 10, T7 500 -").assert_has(
        "?sequence.T3 video-on light-on 200/-/-
        ?sequence.T5 video-off supply-off 0/-/45
        ?sequence.T7 supply-down supply-on 500/-/-",
    );
    with_rows("TP1 0.5 10, TP2 0 50, TP3 0 45, TP4 500 -, TP5 200 -, TP6 100 -").assert_has(
        "?sequence.TP3 video-off supply-off 0/-/45
        ?sequence.TP4 supply-down supply-on 500/-/-
        ?sequence.TP5 video-on light-on 200/-/-",
    );
}

#[test]
fn an_unknown_numbering_is_left_to_a_person() {
    let draft = with_rows("T1 0 10, T2 0 90, T3 0 180, T4 170 -, T5 170 -, T6 2 -");
    draft.assert_has("?sequence.T2 supply-up video-on 0/-/90\n?sequence.T4 none");
    assert!(
        draft
            .toml
            .contains("# T4 = { from = \"?\", to = \"?\", min_ms = 170 }")
    );
    assert!(draft.unconfirmed().contains(&"sequence"));
    assert_eq!(draft.problem, None);
}

#[test]
fn inequalities_are_read_with_their_own_units() {
    draft(&format!(
        "{TIMING}● 500 µs ≤ T1 ≤ 10 ms   ● 0≦T2≦50msec\n200ms <= T3\nT4 ≥ 100 ms\n0 \u{f0a3} T5 \u{fffd} 45 ms\n1 s < T6"
    ))
    .assert_has(
        "?sequence.T1 supply-on supply-up 0.5/-/10
        ?sequence.T2 supply-up video-on 0/-/50
        ?sequence.T3 video-on light-on 200/-/-
        ?sequence.T4 light-off video-off 100/-/-
        ?sequence.T5 video-off supply-off 0/-/45
        ?sequence.T6 supply-down supply-on 1000/-/-",
    );
}

#[test]
fn tables_side_by_side_and_a_unit_in_the_header() {
    draft(&format!(
        "{TIMING}Symbol Min.(ms) Max.(ms) Symbol Min.(ms) Max.(ms)\nT1 0.5 10 T4 100 -\nT2 0 50 T5 0 45\nT3 200 - T6 1,000 -"
    ))
    .assert_has("?sequence.T2 supply-up video-on 0/-/50\n?sequence.T6 supply-down supply-on 1000/-/-");
}

const IN_WORDS: &str = "T1 : VDD rising time from 10% to 90%
T2 : The time from VDD to valid data at power ON.
T3 : The time from valid data off to VDD off at power Off.
T4 : VDD off time for Windows restart
T5 : The time from valid data to B/L enable at power ON.
T6 : The time from B/L off to valid data off
Symbol Min Max Unit
T1 0.5 10 ms\nT2 0 50 ms\nT3 0 45 ms\nT4 500 - ms\nT5 200 - ms\nT6 100 - ms";

#[test]
fn intervals_in_words_are_confirmed_and_the_draft_is_still_one() {
    let draft = draft(&format!("{TIMING}{IN_WORDS}"));
    draft.assert_has(
        "sequence.T1 supply-on supply-up 0.5/-/10
        sequence.T3 video-off supply-off 0/-/45
        sequence.T4 supply-down supply-on 500/-/-
        sequence.T5 video-on light-on 200/-/-",
    );
    assert_eq!(draft.unconfirmed(), ["source"]);
}

#[test]
fn an_unknown_word_or_signal_or_an_odd_figure_raises_a_question() {
    for (from, to, expected) in [
        (
            "to valid data at",
            "to second valid data at",
            "?sequence.T2 supply-up video-on 0/-/50",
        ),
        ("from VDD to", "from AVDD to", "?sequence.T2 none"),
        (
            "T5 200 -",
            "T5 0 50",
            "?sequence.T5 video-on light-on 0/-/50",
        ),
    ] {
        draft(&format!("{TIMING}{}", IN_WORDS.replace(from, to))).assert_has(expected);
    }
}

#[test]
fn a_missing_interval_is_named() {
    let draft = draft(&format!(
        "{TIMING}{}",
        IN_WORDS.replace("T4 500 - ms\n", "")
    ));
    assert_eq!(draft.unconfirmed(), ["sequence"]);
    assert!(draft.questions[0].text.contains("the off-time"));
}

#[test]
fn a_row_that_cannot_be_read_is_named() {
    let draft = with_rows("T1 0.5 10, T2 0 50, T3 200 -, T4 100 -, T5 0 45, T6 0..10, T7 500 -");
    draft.assert_has("?sequence.T6 none");
}

#[test]
fn labels_in_a_timing_table_are_no_sequence() {
    let draft = draft(&format!(
        "{TIMING}Item Min Typ Max Unit\nT1 5 - - ns\nT2 5 - - ns\nT3 1 2 3 clocks\nT4 1 2 3 lines"
    ));
    assert!(
        draft.questions[0]
            .text
            .starts_with("The power sequence was not found")
    );
}

#[test]
fn each_numbering_names_known_intervals() {
    let words = &crate::vocabulary::WORDS.sequence;
    for entry in words.numberings.iter().flat_map(|it| it.labels.split(", ")) {
        assert!(
            words
                .intervals
                .contains_key(entry.split_once(' ').unwrap().1),
            "{entry}"
        );
    }
}
