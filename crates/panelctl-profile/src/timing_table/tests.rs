use crate::Profile;
use panelctl_core::failure::Result;
use panelctl_core::timing::{Axis, Mode, Rate};
use panelctl_formats::input::Document;

const DUAL_LVDS: &str = "type = 'lvds'\nports = 2";
const RGB: &str = "type = 'rgb'";
const WVGA: &str = "width = 800; height = 480";
const FULL_HD: &str =
    "width = 1920; height = 1080; vtotal = { min = 1100, typ = 1125, max = 1200 }";
const PORT_CLOCK: &str = "clock_mhz = { min = 60, typ = 74.25, max = 80 }";
const PANEL_CLOCK: &str = "clock_mhz = { min = 120, typ = 148.5, max = 160 }";
const PORT_TOTAL: &str = "htotal = { min = 1050, typ = 1100, max = 1150 }";
const PANEL_TOTAL: &str = "htotal = { min = 2100, typ = 2200, max = 2300 }";

/// `rows` are the lines of `[timing]`, with semicolons between them.
fn parse(link: &str, rows: &[&str]) -> Result<Profile> {
    let text = format!(
        "format = 1\nmodel = 'M'\nsource = 'S'\n[link]\n{link}\n[timing]\n{}\n[sequence]\n\
         A = {{ from = 'video-on', to = 'light-on', min_ms = 200 }}\n\
         B = {{ from = 'supply-down', to = 'supply-on', min_ms = 500 }}\n",
        rows.join(";").replace(';', "\n")
    );
    Profile::parse(&Document::new("panel.toml", text))
}

fn typical(profile: &Profile) -> (u32, u32, u32) {
    let mode = profile.limits().typical_mode().unwrap();
    (mode.clock_khz, mode.h.total, mode.v.total)
}

fn has_rate(profile: &Profile, hz: f64) -> bool {
    profile.limits().solve(Rate::from_hz(hz).unwrap()).is_some()
}

fn wvga(clock_khz: u32, h: [u32; 3], v: [u32; 3]) -> Mode {
    Mode {
        clock_khz,
        h: Axis::from_porches(800, h[0], h[1], h[2]),
        v: Axis::from_porches(480, v[0], v[1], v[2]),
        interlaced: false,
    }
}

#[track_caller]
fn assert_refused(outcome: Result<Profile>, words: &[&str]) {
    let shown = outcome.unwrap_err().to_string();
    assert!(words.iter().all(|word| shown.contains(word)), "{shown}");
}

#[test]
fn tables_with_missing_cells_give_their_typical_mode() {
    for rows in [
        "clock_mhz = { typ = 33.264 }; htotal = { typ = 1056 }; vtotal = { typ = 525 }",
        "clock_mhz = { typ = 33.264, max = 50 }; hblank = { min = 90, typ = 256 }; vblank = { typ = 45 }",
        "clock_mhz = { typ = 33.264 }; hblank = { min = 256 }; vtotal = { min = 525 }",
        "refresh_hz = { typ = 60 }; htotal = { typ = 1056 }; vtotal = { typ = 525 }",
        "refresh_hz = { typ = 60 }; clock_mhz = { max = 50 }; htotal = 1056; vtotal = 525",
        "clock_mhz = { typ = 33.264 }; hfront = { typ = 40 }; hsync = { typ = 128 }; hback = { typ = 88 }; vtotal = 525",
    ] {
        let profile = parse(RGB, &[WVGA, rows]).unwrap_or_else(|why| panic!("{rows}: {why}"));
        assert_eq!(typical(&profile), (33_264, 1056, 525), "{rows}");
        assert!(!has_rate(&profile, 40.0), "{rows}");
    }
}

#[test]
fn two_porches_without_a_sync_or_a_total_are_not_enough() {
    let rows = "clock_mhz = 33; hfront = 40; hback = 88; vtotal = 525";
    assert_refused(parse(RGB, &[WVGA, rows]), &["nothing limits htotal"]);
}

#[test]
fn periods_stand_for_frequencies_and_counts() {
    for rows in [
        "clock_ns = { min = 25, typ = 31.25, max = 40 }; htotal = 1024; vtotal = 520",
        "clock_ns = { typ = 31.25 }; line_us = { typ = 32 }; frame_ms = { typ = 16.64 }",
        "clock_mhz = 32; hfront_us = 1; hsync_us = 4; hback_us = 2; vtotal = 520",
    ] {
        let profile = parse(RGB, &[WVGA, rows]).unwrap_or_else(|why| panic!("{rows}: {why}"));
        let (clock, htotal, vtotal) = typical(&profile);
        assert_eq!((clock, htotal, vtotal), (32_000, 1024, 520), "{rows}");
    }
    let rows = "clock_ns = { min = 25, typ = 31.25, max = 40 }; htotal = 1024; vtotal = 520";
    let clock = parse(RGB, &[WVGA, rows]).unwrap().windows.clock_hz;
    assert_eq!((clock.min, clock.max), (25_000_000, 40_000_000));
    assert_refused(
        parse(RGB, &[WVGA, rows, "clock_mhz = 50"]),
        &["no value in common"],
    );
}

#[test]
fn the_typical_mode_is_accepted_on_either_side_of_its_nominal_rate() {
    let totals = "htotal = { min = 900, typ = 1056, max = 1400 }; vtotal = { min = 500, typ = 525, max = 700 }";
    for refresh in [
        "60",
        "{ typ = 60 }",
        "{ min = 50, typ = 60, max = 60 }",
        "{ min = 60, max = 75 }",
    ] {
        for khz in [33_253, 33_275, 34_000] {
            let clock = format!(
                "clock_mhz = {{ min = 20, typ = {}, max = 50 }}",
                f64::from(khz) / 1e3
            );
            let rows = [WVGA, totals, &clock, &format!("refresh_hz = {refresh}")];
            let profile = parse(RGB, &rows).unwrap();
            let mode = wvga(khz, [40, 128, 88], [10, 2, 33]);
            assert_eq!(profile.limits().violations(&mode), [], "{refresh} {khz}");
            assert!(has_rate(&profile, 60.0) && !has_rate(&profile, 40.0));
        }
    }
}

#[test]
fn a_refresh_rate_without_limits_allows_five_percent() {
    let rows = [FULL_HD, PORT_CLOCK, PORT_TOTAL, "refresh_hz = { typ = 60 }"];
    let profile = parse(DUAL_LVDS, &rows).unwrap();
    let allowed = [56.9, 57.0, 59.94, 63.0, 63.1].map(|hz| has_rate(&profile, hz));
    assert_eq!(allowed, [false, true, true, true, false]);
    let variable = parse(
        DUAL_LVDS,
        &[&rows.join(";"), "vrr_hz = { min = 48, max = 60 }"],
    )
    .unwrap();
    assert!(has_rate(&variable, 48.0) && !has_rate(&variable, 47.0));
}

#[test]
fn a_back_porch_that_includes_the_sync_is_asked_about_and_then_held() {
    let rows = "clock_mhz = { min = 26, typ = 33.3, max = 47 }; vtotal = 525; hsync = { min = 1, max = 40 };
        htotal = { min = 862, typ = 1056, max = 1200 }; hfront = { min = 16, typ = 210, max = 354 }";
    assert_refused(
        parse(RGB, &[WVGA, rows, "hback = 46"]),
        &["does hback include the sync?", "hback_includes_sync"],
    );
    assert_refused(
        parse(RGB, &[WVGA, rows, "hblank = 46"]),
        &["is hblank the back porch", "hback_includes_sync"],
    );

    let limits = parse(RGB, &[WVGA, rows, "hback = 46; hback_includes_sync = true"])
        .unwrap()
        .limits();
    for hz in [50.0, 60.0, 85.0] {
        let h = limits.solve(Rate::from_hz(hz).unwrap()).unwrap().h;
        assert_eq!(h.total - h.sync_start(), 46, "{hz} Hz");
    }
    let broken = |h| limits.violations(&wvga(33_300, h, [22, 10, 13]));
    assert_eq!(broken([210, 1, 45]), []);
    assert_eq!(broken([210, 40, 6]), []);
    assert_eq!(broken([190, 20, 46])[0].field, "hsync+hback");
}

#[test]
fn each_way_to_count_two_ports_is_asked_about_and_gives_the_same_mode() {
    let clock_for = "clock_for = \"panel\"";
    let horizontal_for = "horizontal_for = \"panel\"";
    let cases: [(&str, &str, &[&str]); 4] = [
        (PORT_CLOCK, PANEL_TOTAL, &[horizontal_for]),
        (PORT_CLOCK, "hblank = { typ = 280 }", &[horizontal_for]),
        (PANEL_CLOCK, PORT_TOTAL, &[clock_for]),
        (PANEL_CLOCK, PANEL_TOTAL, &[clock_for, horizontal_for]),
    ];
    for refresh in ["", "refresh_hz = { typ = 60 }"] {
        for (clock, total, answers) in cases {
            assert_refused(parse(DUAL_LVDS, &[FULL_HD, refresh, clock, total]), answers);
            let answered = parse(
                DUAL_LVDS,
                &[FULL_HD, refresh, clock, total, &answers.join(";")],
            );
            assert_eq!(typical(&answered.unwrap()), (148_500, 2200, 1125));
        }
    }
}

#[test]
fn an_unusual_rate_is_believed_once_it_is_stated() {
    let rows = [FULL_HD, PORT_CLOCK, PANEL_TOTAL].join(";");
    assert_refused(parse("type = 'lvds'", &[&rows]), &["run at 30 Hz?"]);
    let slow = parse("type = 'lvds'", &[&rows, "refresh_hz = { typ = 30 }"]).unwrap();
    assert_eq!(typical(&slow), (74_250, 2200, 1125));
    let fast = parse(
        DUAL_LVDS,
        &[
            FULL_HD,
            PANEL_CLOCK,
            PORT_TOTAL,
            "refresh_hz = { typ = 120 }",
        ],
    );
    assert_eq!(typical(&fast.unwrap()), (297_000, 2200, 1125));
}

#[test]
fn rows_that_disagree_harmlessly_get_a_warning() {
    let rows = "clock_mhz = { typ = 34.65 }; refresh_hz = { typ = 60 }; vtotal = { min = 470, typ = 525, max = 600 };
        htotal = { min = 900, typ = 1056, max = 1400 }; hblank = { min = 100, typ = 256, max = 400 }";
    let warnings = parse(RGB, &[WVGA, rows]).unwrap().warnings();
    let expected = [
        "allow 900 to 1200",
        "470, is under the active 480",
        "62.5 Hz, not 60",
    ];
    assert_eq!(warnings.len(), expected.len(), "{warnings:?}");
    for (warning, words) in warnings.iter().zip(expected) {
        assert!(warning.message.contains(words), "{warning:?}");
    }
}

#[test]
fn a_profile_without_timing_says_so_and_has_no_mode() {
    let dsi = "type = 'dsi'\nlanes = 4";
    assert_refused(
        parse(dsi, &[WVGA]),
        &["no pixel clock", "kernel driver", "modes_from"],
    );
    assert_refused(
        parse(dsi, &["modes_from = 'edid'; htotal = 900"]),
        &["remove it"],
    );
    let profile = parse(dsi, &[WVGA, "modes_from = 'driver'"]).unwrap();
    assert_eq!(profile.limits().typical_mode(), None);
    assert!(
        profile
            .require_timing()
            .unwrap_err()
            .to_string()
            .contains("drivers/gpu/drm/panel")
    );
}

#[test]
fn dsi_lanes_carry_their_whole_rate() {
    let rows = "clock_mhz = { min = 20, max = 50 }; htotal = 1000; vtotal = 500";
    let link = "type = 'dsi'\nlanes = 2\nlane_gbps = 0.27\nbus_width = 18";
    let profile = parse(link, &[WVGA, rows]).unwrap();
    assert!(has_rate(&profile, 60.0) && !has_rate(&profile, 60.1));
}

#[test]
fn a_refresh_rate_with_only_a_maximum_goes_as_low_as_the_clock() {
    let refresh = "refresh_hz = { typ = 60, max = 63 }";
    let profile = parse(DUAL_LVDS, &[FULL_HD, PORT_CLOCK, PORT_TOTAL, refresh]).unwrap();
    assert!(has_rate(&profile, 50.0) && !has_rate(&profile, 64.0));
}

#[test]
fn one_port_s_blanking_without_the_second_port_is_asked_about() {
    let rows = [
        FULL_HD,
        PORT_CLOCK,
        "hblank = { min = 90, typ = 140, max = 190 }",
    ];
    assert_refused(parse("type = 'lvds'", &rows), &["32.04 Hz", "ports"]);
    assert_eq!(
        typical(&parse(DUAL_LVDS, &rows).unwrap()),
        (148_500, 2200, 1125)
    );
}

const WXGA: &str = "width = 1280; height = 800; clock_mhz = { min = 55, typ = 71, max = 80 }";

fn totals(profile: &Profile) -> [(u64, u64); 2] {
    [profile.windows.h, profile.windows.v].map(|it| (it.totals().min, it.totals().max))
}

#[test]
fn a_period_allows_the_totals_that_round_to_it_and_all_of_its_range() {
    const FRAME: &str = "frame_ms = { min = 15.5, typ = 16.67, max = 25 }";
    let usual = Mode {
        clock_khz: 71_000,
        h: Axis::from_porches(1280, 48, 32, 80),
        v: Axis::from_porches(800, 3, 6, 14),
        interlaced: false,
    };
    for (rows, expected) in [
        (
            ["line_us = { typ = 20.3 }", FRAME],
            [(1438, 1444), (801, 1234)],
        ),
        (
            ["line_us = 20.3", "frame_ms = { typ = 16.67 }"],
            [(1438, 1444), (819, 823)],
        ),
        (
            ["line_khz = { typ = 49.3 }", FRAME],
            [(1439, 1441), (801, 1233)],
        ),
        (
            ["line_us = { min = 19, typ = 20.3, max = 22 }", FRAME],
            [(1349, 1562), (801, 1234)],
        ),
        (
            ["htotal = 1440", "frame_ms = 16.7"],
            [(1440, 1440), (821, 825)],
        ),
        (
            ["vactive_ms = { typ = 16.2 }", FRAME],
            [(1434, 1442), (801, 1238)],
        ),
    ] {
        let profile = parse("type = 'lvds'", &[WXGA, &rows.join(";")]).unwrap();
        assert_eq!(totals(&profile), expected, "{rows:?}");
        assert_eq!(profile.limits().violations(&usual), [], "{rows:?}");
    }
}

#[test]
fn a_total_with_only_a_typical_figure_is_held_from_below_too() {
    let rows = "htotal = { typ = 1440 }; vblank = { typ = 23 }";
    let profile = parse("type = 'lvds'", &[WXGA, rows]).unwrap();
    assert_eq!(totals(&profile), [(1440, 1440), (823, 823)]);
}

#[test]
fn a_row_that_is_missing_gets_what_the_typical_rows_leave() {
    let head = "width = 480; height = 272; clock_mhz = { typ = 9 }; vtotal = 292;
        htotal = { min = 485, typ = 531, max = 598 }; hback = { min = 3, typ = 43, max = 43 }";
    for row in [
        "hfront = { min = 2, typ = 4, max = 75 }",
        "hfront = 4",
        "hsync = 4",
    ] {
        let h = parse(RGB, &[head, row])
            .unwrap()
            .limits()
            .typical_mode()
            .unwrap()
            .h;
        assert_eq!((h.front, h.sync, h.back()), (4, 4, 43), "{row}");
    }
    let h = parse(RGB, &[head])
        .unwrap()
        .limits()
        .typical_mode()
        .unwrap()
        .h;
    assert_eq!((h.total, h.back()), (531, 43));
}

#[test]
fn a_row_that_is_out_of_order_beside_a_fixed_sum_keeps_that_sum() {
    let head = "clock_mhz = { typ = 30 }; vtotal = 525; hfront = { min = 1, typ = 40, max = 255 }";
    let sync = "hsync = { min = 1, typ = 48, max = 87 }";
    let back = "hback = { min = 87, typ = 40, max = 1 }";
    let answer = ["`hback = 88`", "`hback_includes_sync = true`"];
    assert_refused(parse(RGB, &[WVGA, head, sync, back]), &answer);
    assert_refused(
        parse(RGB, &[WVGA, head, back]),
        &["if the sheet fixes hsync + hback"],
    );
    let answer = answer.join(";").replace('`', "");
    let limits = parse(RGB, &[WVGA, head, sync, &answer]).unwrap().limits();
    let broken = |h| limits.violations(&wvga(30_000, h, [13, 3, 29]));
    assert_eq!(broken([40, 1, 87]), []);
    assert_eq!(broken([40, 48, 87])[0].field, "hsync+hback");
}

#[test]
fn a_minimum_may_be_excluded() {
    let rows = "clock_mhz = { above = 30, typ = 33, max = 40 }; vtotal = 525;
        htotal = { above = 900, typ = 1056, below = 1200 }";
    let profile = parse(RGB, &[WVGA, rows]).unwrap();
    assert_eq!(profile.windows.clock_hz.min, 30_000_001);
    assert_eq!(totals(&profile)[0], (901, 1199));
    assert_refused(
        parse(RGB, &["htotal = { min = 1, above = 1 }"]),
        &["keep one"],
    );
}

#[test]
fn active_periods_and_vertical_porches_may_be_times() {
    let rows = "hactive_us = { min = 20, typ = 25, max = 32 }; hblank_us = 7; vblank_ms = 1.28";
    let profile = parse(RGB, &[WVGA, rows]).unwrap();
    assert_eq!(typical(&profile), (32_000, 1024, 520));
    let clock = profile.windows.clock_hz;
    assert_eq!((clock.min, clock.max), (25_000_000, 40_000_000));
    assert_refused(
        parse(RGB, &[WVGA, rows, "clock_mhz = 50"]),
        &["hactive_us and the clock have no value in common"],
    );
    for row in ["hactive = 800", "vactive = 480"] {
        assert_refused(parse(RGB, &[row]), &["write `width` and `height`"]);
    }
}

#[test]
fn a_dsi_table_may_count_byte_clocks() {
    // Four lanes carry 4/3 of a pixel in each.
    let rows = "width = 720; height = 1280; vtotal = 1320; clock_mhz = { typ = 49.5 };
        clock_for = 'byte-clock'; horizontal_for = 'byte-clock';
        htotal = { typ = 624 }; hfront = { typ = 40 }; hsync = { typ = 10 }; hback = { typ = 34 }";
    let profile = parse("type = 'dsi'\nlanes = 4", &[rows]).unwrap();
    assert_eq!(typical(&profile), (66_000, 832, 1320));
    let h = profile.limits().typical_mode().unwrap().h;
    assert_eq!((h.front, h.sync, h.back()), (54, 13, 45));
    assert_eq!(profile.warnings(), []);
    assert_refused(parse("type = 'dsi'", &[rows]), &["byte clock", "`lanes`"]);
}

#[test]
fn one_number_is_rounded_and_three_equal_ones_are_not() {
    let line_hz = |row| {
        let rows =
            "clock_mhz = { min = 25, max = 50 }; htotal = { min = 900, max = 1200 }; vtotal = 525";
        let window = parse(RGB, &[WVGA, rows, row]).unwrap().windows.line_hz;
        (window.min, window.max)
    };
    assert_eq!(line_hz("line_khz = 31.5"), (31_450, 31_550));
    assert_eq!(line_hz("line_us = 32"), (30_769, 31_746));
    assert_eq!(
        line_hz("line_us = { min = 32, typ = 32, max = 32 }"),
        (31_250, 31_250)
    );
}

#[test]
fn a_fixed_clock_keeps_the_typical_line() {
    for (rows, vtotal) in [
        (
            "htotal = { typ = 1056 }; vtotal = { min = 520, max = 604 }; refresh_hz = { typ = 60 }",
            526,
        ),
        (
            "line_khz = { min = 28.38, typ = 31.53, max = 32.48 }; frame_ms = { min = 16.1, typ = 16.6, max = 20 }",
            523,
        ),
    ] {
        let profile = parse(RGB, &[WVGA, "clock_mhz = 33.3", rows]).unwrap();
        assert_eq!(typical(&profile), (33_300, 1056, vtotal), "{rows}");
        assert_eq!(profile.warnings(), []);
    }
}

#[test]
fn a_table_with_a_mode_only_under_its_typical_total_opens_with_a_warning() {
    let rows = "clock_mhz = 33.3; vtotal = { min = 550, max = 604 }; refresh_hz = { min = 59, typ = 60, max = 61 }";
    let profile = parse(RGB, &[WVGA, rows, "htotal = { typ = 1056 }"]).unwrap();
    assert!(has_rate(&profile, 60.0));
    assert!(profile.warnings()[0].message.contains("shorter ones"));
    assert_refused(parse(RGB, &[WVGA, rows, "htotal = 1056"]), &["no mode"]);
}

#[test]
fn a_named_table_s_row_replaces_the_same_row_in_either_unit() {
    let common = "vtotal = 525; hfront = 40; hback = 40; table = 'a'";
    for rows in [
        "clock_mhz = 32; hsync = 20; tables.a.hsync_us = 1.5",
        "clock_mhz = 32; hsync_us = 1; tables.a.hsync = 48",
        "clock_mhz = 25; hsync = 48; tables.a.clock_ns = 31.25",
        "clock_ns = 40; hsync = 48; tables.a.clock_mhz = 32",
    ] {
        let profile = parse(RGB, &[WVGA, common, rows]).unwrap();
        assert_eq!(typical(&profile), (32_000, 928, 525), "{rows}");
    }
}
