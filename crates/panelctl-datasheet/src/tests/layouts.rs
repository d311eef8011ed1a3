use super::draft;
use crate::Datasheet;

const SMALL_RGB: &str = "
Resolution: 480 x 3(RGB) x 272
Parallel RGB input
Item                    Symbol   Min.   Typ.   Max.   Unit   Remark
DCLK Frequency          Fclk      8      9      12    MHz
DCLK Period             Tclk      83    111    125    ns
        Period Time     Th       485    531    598    DCLK
        Display Period  Thdisp          480           DCLK
HSYNC   Back Porch      Thbp      3      43     43    DCLK   By register
        Front Porch     Thfp      2      8      75    DCLK
        Pulse Width     Thw       2      4      43    DCLK
        Period Time     Tv       276    292    321     H
        Display Period  Tvdisp          272            H
VSYNC   Back Porch      Tvbp      2      12     12     H
        Front Porch     Tvfp      2      8      37     H
        Pulse Width     Tvw       2      4      12     H
";

#[test]
fn a_back_porch_that_must_include_the_sync_is_asked_about() {
    let draft = draft(SMALL_RGB);
    draft.assert_has(
        "link.type \"rgb\"
        timing.width 480
        timing.clock_mhz 8/9/12
        timing.htotal 485/531/598
        timing.hback 3/43/43
        timing.vsync 2/4/12
        ?timing.hback_includes_sync true
        ?timing.vback_includes_sync true
        ?timing.clock_edge none",
    );
    assert!(
        draft.toml.contains("# line 7: Period Time Th\n"),
        "{}",
        draft.toml
    );
    assert!(draft.unconfirmed().contains(&"sequence"));
    assert_eq!(draft.problem, None);
}

#[test]
fn a_porch_or_sync_that_was_not_read_is_named() {
    let text = SMALL_RGB.replace("Thw       2      4      43", "Thw       see below");
    draft(&text).assert_has("?timing.hsync none");
}

#[test]
fn a_second_table_is_named_and_can_be_chosen() {
    let serial = SMALL_RGB
        .split_once("Item")
        .unwrap()
        .1
        .replace("485    531    598", "490    525    600");
    let mut sheet = Datasheet::of_text(&format!("{SMALL_RGB}\nItem{serial}"));
    let both = sheet.draft("a test", None, None).unwrap();
    both.assert_has("?timing.htotal 485/531/598\ntiming.vtotal 276/292/321");
    assert!(
        both.toml.contains("line 21 differs, and --node '#2'"),
        "{}",
        both.toml
    );
    sheet.timing_tables.remove(0);
    sheet
        .draft("a test", None, None)
        .unwrap()
        .assert_has("timing.htotal 490/525/600");
}

#[test]
fn one_name_spans_the_rows_of_several_units() {
    draft(
        "Number of pixels 1366 (H) x 768 (V)
        Item                      Symbols   Min     Typ     Max    Unit
               Frequency          1/Tc      67.1    72.3    76.2   MHz
        Clock  High Time          Tch       -       4/7     -      Tc
               Low Time           Tcl       -       3/7     -      Tc
                                            779     790     803    lines
        Frame Period              Tv        -       60      -      Hz
                                            -       16.7    -      ms
        Vertical Display Period   Tvd       768     768     768    lines
        One line Scanning Period  Th        1440    1526    1580   clocks
        Horizontal Display Period Thd       1366    1366    1366   clocks",
    )
    .assert_has(
        "timing.clock_mhz 67.1/72.3/76.2
        timing.refresh_hz -/60/-
        timing.vtotal 779/790/803
        timing.htotal 1440/1526/1580
        timing.hsync none",
    );
}

#[test]
fn a_blanking_row_that_is_a_porch_is_asked_about() {
    draft(
        "| Parameter | Symbol | Min | Typ | Max | Unit |
        |---|---|---|---|---|---|
        | Horizontal Display Area | thd | | 800 | | DCLK |
        | DCLK frequency @ 60Hz | fclk | - | 30 | 50 | MHz |
        | 1 Horizontal Line | th | 889 | 928 | 1,143 | DCLK |
        | HS pulse width | thpw | 1 | 48 | 80 | DCLK |
        | HS Blanking | thb | | 88 | | DCLK |
        | HS Front Porch | thfp | 1 | 40 | 255 | DCLK |
        | Vertical Display Area | tvd | | 480 | | H |
        | VS period time | tv | 513 | 525 | 767 | H |
        | DE mode Blanking | tv-tvd | 33 | 45 | 287 | H |",
    )
    .assert_has(
        "timing.clock_mhz -/30/50
        timing.htotal 889/928/1143
        ?timing.hback -/88/-
        timing.hblank none
        timing.vblank 33/45/287
        ?timing.width 800",
    );
}

const TWO_PORTS: &str = "Pixels H x V 1920 x 1080
Interface: 2 channel LVDS
Item Symbol Min Typ Max Unit
Clock frequency Fc 60 74.25 80 MHz
Frame rate Fr 50 60 63 Hz
Vertical total Tv 1100 1125 1300 Th
Vertical active Tvd 1080 1080 1080 Th
Horizontal total Th 1040 1100 1200 Tc
Horizontal active Thd 960 960 960 Tc";

#[test]
fn what_a_port_counts_is_worked_out_and_asked_about() {
    let whole_clock = |text: &str| text.replace("60 74.25 80", "120 148.5 160");
    let whole_line = |text: &str| {
        text.replace("1040 1100 1200", "2080 2200 2400")
            .replace("960", "1920")
    };
    for (text, clock, line) in [
        (TWO_PORTS.into(), "port", "port"),
        (whole_clock(TWO_PORTS), "panel", "port"),
        (whole_line(TWO_PORTS), "port", "panel"),
        (whole_line(&whole_clock(TWO_PORTS)), "panel", "panel"),
        (
            whole_line(TWO_PORTS).replace("2 channel", ""),
            "port",
            "panel",
        ),
    ] {
        let draft = draft(&text);
        draft.assert_has(&format!(
            "?timing.clock_for \"{clock}\"\n?timing.horizontal_for \"{line}\"\ntiming.width 1920\ntiming.vtotal 1100/1125/1300"
        ));
        assert_eq!(draft.value("link.ports"), Some("2"));
        assert_eq!(draft.problem, None);
    }
}

#[test]
fn figures_that_miss_the_rate_are_unconfirmed_and_kept() {
    let draft = draft(&TWO_PORTS.replace("60 74.25 80", "6 7.425 8"));
    draft.assert_has("?timing.clock_mhz 6/7.425/8\n?timing.htotal 1040/1100/1200");
    assert!(draft.toml.contains("give 6 Hz"), "{}", draft.toml);
}

#[test]
fn a_cell_that_may_be_misread_is_unconfirmed() {
    for (cells, window) in [
        ("1100 1125", "1100/-/1125"),
        ("1125", "-/1125/-"),
        ("1100 1125 13O0", "1100/1125/-"),
        ("1100 1125 1\u{fffd}00", "1100/1125/-"),
        ("Tvd + 20 1125 1300", "-/1125/1300"),
        ("1300 1125 1100", "1300/1125/1100"),
    ] {
        let text = TWO_PORTS.replace("1100 1125 1300", cells);
        draft(&text).assert_has(&format!("?timing.vtotal {window}"));
    }
}

#[test]
fn a_row_that_lint_refuses_becomes_a_comment() {
    let draft = draft(&format!(
        "{TWO_PORTS}\nHorizontal frequency Fh 10 11 12 kHz"
    ));
    draft.assert_has("?timing.line_khz none");
    assert!(
        draft
            .toml
            .contains("# line_khz = { min = 10, typ = 11, max = 12 }")
    );
    assert_eq!(
        (draft.problem, draft.left_out),
        (None, vec!["timing.line_khz".into()])
    );
}

#[test]
fn cells_on_lines_of_their_own_are_read_and_unconfirmed() {
    let cells = "Item,Min.,Typ.,Max.,Unit,DCLK frequency,fclk,26,33.3,46,MHz,H display area,thd,-,800,-,DCLK,\
        H period,Th,862,1056,1200,DCLK,V display area,tvd,-,480,-,H,V period,Tv,510,525,650,Th";
    draft(&cells.replace(',', "\n\n"))
        .assert_has("?timing.clock_mhz 26/33.3/46\n?timing.vtotal 510/525/650");
}

#[test]
fn chinese_names_are_read() {
    draft(
        "分辨率 800×480
        项目\t符号\t最小值\t典型值\t最大值\t单位
        时钟频率\tfclk\t２６\t３３．３\t４６\tMHz
        水平周期\tth\t862\t1056\t1200\tDCLK
        水平显示区域\tthd\t\t800\t\tDCLK
        垂直周期\ttv\t510\t525\t650\t行
        垂直显示区域\ttvd\t\t480\t\t行",
    )
    .assert_has("timing.width 800\ntiming.clock_mhz 26/33.3/46\ntiming.vtotal 510/525/650");
}

#[test]
fn the_supply_is_no_maximum_rating_and_no_string_of_leds() {
    draft(&format!(
        "{TWO_PORTS}
        Item Symbol Min Max Unit
        Power supply voltage VDD -0.3 4.0 V
        Item Symbol Condition Min Typ Max Unit
        Backlight supply voltage VL - 18 19.2 21 V
        Supply voltage for logic VDD - 3.0 3.3 3.6 V
        Input high voltage VIH - 2.0 - 3.6 V
        Item Symbol Min Typ Max Unit
        LED power supply VLED 7 12 21 V
        PWM frequency Fpwm 200 - 20k Hz
        PWM duty ratio D 1 - 100 %"
    ))
    .assert_has(
        "supply.volts 3/3.3/3.6
        backlight.supply_volts 7/12/21
        backlight.pwm_hz 200/-/20000
        backlight.duty_percent 1/-/100",
    );
}
