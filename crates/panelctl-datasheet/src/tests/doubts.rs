//! Rows that look like the one that is wanted, and figures that can be read in two ways.

use super::draft;
use crate::Draft;

const HEADER: &str = "Item|Symbol|Min|Typ|Max|Unit";
const TIMING: &str = "Resolution 1280 x 800
@
Clock frequency|fc|65|71.1|80|MHz
Horizontal total|th|1400|1440|1500|clocks
Horizontal active|thd|-|1280|-|clocks
Vertical total|tv|810|823|850|lines
Vertical active|tvd|-|800|-|lines
";

/// `|` is a tab, and `@` a header.
fn sheet(text: &str) -> Draft {
    draft(&text.replace('@', HEADER).replace('|', "\t"))
}

fn after_timing(text: &str) -> Draft {
    sheet(&format!("{TIMING}{text}"))
}

fn with_interval(row: &str) -> Draft {
    after_timing(&format!(
        "Power sequence\n@\nVDD rise time|T1|0.5|-|10|ms\nLVDS on to backlight on|T3|200|-|-|ms\n{row}"
    ))
}

#[test]
fn the_heading_tells_whose_supply_and_pwm_a_row_gives() {
    let rows =
        "@\nSupply voltage|VDD|3|3.3|3.6|V\nPWM frequency|f|200|-|900|Hz\nPWM duty|D|5|-|100|%";
    for heading in [
        "3 Absolute Maximum Ratings",
        "3. Absolute maximum ratings\n3.1 LCD module",
        "8. Touch panel\n1 VDD Power\n8.2 Electrical characteristics",
        "I2C interface",
    ] {
        after_timing(&format!("{heading}\n{rows}"))
            .assert_has("?supply.volts none\n?backlight.pwm_hz none\nbacklight.duty_percent none");
    }
    after_timing(&format!("4.2 Backlight unit\n{rows}")).assert_has(
        "?supply.volts none\n?backlight.supply_volts 3/3.3/3.6\nbacklight.pwm_hz 200/-/900",
    );
    after_timing(&format!(
        "3. Absolute maximum ratings\n4. Electrical characteristics\n{rows}"
    ))
    .assert_has("supply.volts 3/3.3/3.6");
}

#[test]
fn an_unusual_supply_or_pwm_is_asked_about() {
    for (row, expected) in [
        ("Supply voltage|VDD|2.5|-|5|V", "?supply.volts 2.5/-/5"),
        ("Supply voltage|VCC|11|12|13|V", "?supply.volts 11/12/13"),
        (
            "PWM switching frequency|f|50|60|70|kHz",
            "?backlight.pwm_hz none",
        ),
        (
            "PWM frequency|f|-|600|-|kHz",
            "?backlight.pwm_hz -/600000/-",
        ),
    ] {
        after_timing(&format!("@\n{row}")).assert_has(expected);
    }
}

#[test]
fn a_clock_from_another_table_is_asked_about_or_left() {
    let timing = TIMING.replace("Clock frequency|fc|65|71.1|80|MHz\n", "");
    let clock = "@\nClock frequency|f|50|-|90|MHz\n";
    for text in [format!("{clock}{timing}"), format!("{timing}{clock}")] {
        sheet(&text).assert_has("?timing.clock_mhz 50/-/90");
    }
    sheet(&format!("{timing}SPI timing\n{clock}")).assert_has("?timing.clock_mhz none");
}

#[test]
fn a_unit_in_a_cell_or_over_a_column_holds_only_there() {
    with_interval("LVDS off to VDD off|T5|20us|-|45|ms")
        .assert_has("sequence.T5 video-off supply-off 0.02/-/45");
    with_interval("LVDS off to VDD off|T5|20us|-|45|")
        .assert_has("?sequence.T5 video-off supply-off 0.02/-/0.045");
    after_timing(
        "Power sequence\nItem|Min (us)|Max (ms)\nVDD rise time T1|300|10\nVDD to LVDS T2|0|40",
    )
    .assert_has("sequence.T1 supply-on supply-up 0.3/-/10");
}

#[test]
fn a_stated_level_chooses_the_event_and_a_bare_on_is_asked_about() {
    for (words, events) in [
        ("VDD 10% to valid LVDS", "sequence.T2 supply-on video-on"),
        ("90% of VDD to valid LVDS", "sequence.T2 supply-up video-on"),
        ("VDD stable to LVDS on", "sequence.T2 supply-up video-on"),
        ("VDD on to LVDS on", "?sequence.T2 supply-up video-on"),
        ("LVDS off to 10% VDD", "sequence.T2 video-off supply-down"),
        ("LVDS off to VDD 90%", "sequence.T2 video-off supply-off"),
        ("VDD 90% to 10%", "sequence.T2 supply-off supply-down"),
    ] {
        with_interval(&format!("{words}|T2|0|-|40|ms")).assert_has(&format!("{events} 0/-/40"));
    }
}

#[test]
fn a_nameless_second_row_raises_a_question() {
    after_timing(
        "Item                   Min   Typ   Max   Unit
PWM frequency          200   -     900   Hz
                       2     -     100   %
PWM duty (f < 2 kHz)
                       8     -     100   %
Power sequence",
    )
    .assert_has("?backlight.duty_percent 2/-/100");
    for second in ["||4.5|5|5.5|V", "|SEL = 1|4.5|5|5.5|V"] {
        after_timing(&format!("@\nSupply voltage|VDD|3|3.3|3.6|V\n{second}"))
            .assert_has("?supply.volts 3/3.3/3.6");
    }
    sheet(&TIMING.replace("MHz\n", "MHz\n||32|35|40|MHz\n"))
        .assert_has("?timing.clock_mhz 65/71.1/80");
}

#[test]
fn two_depths_raise_a_question() {
    after_timing("LVDS, 262K colors").assert_has("link.bits 6\nlink.mapping \"jeida-18\"");
    after_timing("LVDS, 262K / 16M colors").assert_has("?link.bits none\n?link.mapping none");
    after_timing("LVDS, 262K colors\n6/8 bit input")
        .assert_has("?link.bits 6\n?link.mapping \"jeida-18\"");
    after_timing("262K colors\n24-bit RGB interface")
        .assert_has("?link.bits 6\n?link.bus_width 18");
}

#[test]
fn a_sum_of_porches_is_the_blanking() {
    after_timing("HS width + back porch + front porch|-|120|160|220|clocks")
        .assert_has("timing.hblank 120/160/220\ntiming.hfront none");
}

#[test]
fn thousands_and_footnotes_are_read() {
    sheet(&TIMING.replace("1400|1440|1500", "1.400|1.440|1.500"))
        .assert_has("timing.htotal 1400/1440/1500");
    after_timing("@\nPWM frequency|f|200|-|5.000|Hz").assert_has("?backlight.pwm_hz 200/-/5000");
    with_interval("LVDS off to VDD off|T5|0|-|1.500|ms")
        .assert_has("?sequence.T5 video-off supply-off 0/-/1.5");
    for cell in ["1 000", "1000¹", "1000 *1", "1000 2)"] {
        for row in [
            format!("VDD off time|T7|{cell}|-|-|ms"),
            format!("VDD off time T7 {cell} - - ms"),
        ] {
            with_interval(&row).assert_has("sequence.T7 supply-down supply-on 1000/-/-");
        }
    }
}

#[test]
fn limits_are_read_across_a_table_and_within_a_cell() {
    for table in [
        "|T1|T2|T3|Unit\nMin|0.5|0|200|ms\nMax|10|40||ms",
        "Symbol T1 T2 T3\nMin. (ms) 0.5 0 200\nMax. (ms) 10 40 -",
        "T1|0.5 (min), 10 (max)|ms\nT2|min 0, max 40|ms\nT3|200 (min)|ms",
        "T1|500 us ~ 10|ms\nT2|0~40|ms\nT3|≥200|ms",
    ] {
        after_timing(&format!("Power sequence\n{table}")).assert_has(
            "?sequence.T1 supply-on supply-up 0.5/-/10
            ?sequence.T2 supply-up video-on 0/-/40
            ?sequence.T3 video-on light-on 200/-/-",
        );
    }
}

#[test]
fn a_name_between_two_rows_serves_both() {
    draft(
        "Resolution 1280 x 800
Item                 Symbol   Min     Typ     Max    Unit    Remark
Clock frequency      fc       65      71.1    80     MHz
                              19      20.25   22     us
            Cycle    th                                      49.4 kHz (typ.)
Horizontal                    1400    1440    1500   CLK
Vertical total       tv       810     823     850    H",
    )
    .assert_has("timing.htotal 1400/1440/1500\ntiming.line_us 19/20.25/22");
}

#[test]
fn a_question_on_a_refused_row_has_its_place() {
    let draft = after_timing("Horizontal frequency|fh|10|11|12|kHz");
    assert!(
        draft.toml.contains("# line 8: What should this row be?"),
        "{}",
        draft.toml
    );
}

#[test]
fn questions_on_the_same_keys_stand_together() {
    let draft = with_interval("VDD off time|T7|500|-|2|s");
    let asked = draft
        .questions
        .iter()
        .filter(|it| it.keys == ["sequence.T7"]);
    assert!(asked.count() >= 2);
    assert_eq!(
        draft.toml.matches("sequence.T7").count(),
        1,
        "{}",
        draft.toml
    );
}
