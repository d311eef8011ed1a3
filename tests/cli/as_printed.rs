//! What datasheets print beyond the usual tables.

use super::*;
use serde_json::json;

const WVGA: &str = r#"format = 1
model = "M"
source = "a test"
link.type = "rgb"
[timing]
width = 800
height = 480
clock_mhz = { min = 25, typ = 33.3, max = 50 }
"#;
const TOTALS: &str = "htotal = 1056\nvtotal = 525\n";

/// `panel.toml`, with these tables after its timing.
fn desk_with(tables: &str) -> Desk {
    let desk = Desk::new();
    desk.write("panel.toml", format!("{WVGA}{TOTALS}{tables}"));
    desk
}

#[test]
fn the_current_of_all_strings_is_asked_about_and_then_divided() {
    let light = "[backlight]\nstrings = 6\nstring_volts = 21.7\ncurrent_ma = 120\nwatts = 2.5\n";
    let lint = "panelctl profile lint panel.toml";
    desk_with(light).fails(1, lint, &["all strings", "15.6 W", "current_for"]);

    let hdr = "hdr_peak = { current_ma = 180, nits = 600 }";
    let desk = desk_with(&format!("{light}current_for = 'panel'\n{hdr}"));
    assert_eq!(desk.exits(0, lint).1, "");
    let shown = desk.json(0, "profile show panel.toml")["backlight"].take();
    assert_eq!(shown["current_ma"]["max"], 20.0);
    assert_eq!(shown["hdr_peak"]["current_ma"]["max"], 30.0);

    let insisted = desk_with(&format!("{light}current_for = 'string'"));
    assert!(insisted.exits(0, lint).1.contains("15.6 W"));
    desk_with("[backlight]\ncurrent_for = 'panel'").fails(1, lint, &["strings = "]);
}

#[test]
fn ratings_may_be_limits_and_a_least_figure_may_be_zero() {
    let desk = desk_with(
        "[supply]\nwatts = { typ = 0.7, max = 1 }\n[backlight]\nwatts = { max = 2.9 }
        life_hours = { min = 15000 }\nnits = { min = 250, typ = 300 }
        current_ma = { min = 0, typ = 20, max = 25 }\npwm_hz = { min = 0, max = 200 }",
    );
    let shown = desk.json(0, "profile show panel.toml");
    let light = &shown["backlight"];
    assert_eq!(
        json!([
            shown["supply"]["watts"],
            light["watts"],
            light["life_hours"],
            light["nits"]
        ]),
        json!([0.7, 2.9, 15000.0, 300.0])
    );
    desk.run("panelctl profile show panel.toml | grep -E 'power +- +- +2.9 +W'");
    desk.run("panelctl demo panel.toml");
    let none = desk_with("[backlight]\ncurrent_ma = 0");
    none.fails(1, "panelctl profile lint panel.toml", &["0 is not"]);
}

#[test]
fn a_sheet_may_have_a_table_for_de_mode_and_one_for_hv_mode() {
    const TABLES: &str = r#"vtotal = 525
[timing.tables.de]
htotal = { min = 900, typ = 1056, max = 1200 }
[timing.tables.hv]
clock_mhz = { typ = 29.2 }
hfront = 40
hsync = 48
hback = 40
hsync_polarity = "negative"
"#;
    let desk = Desk::new();
    let lint = "panelctl profile lint panel.toml";
    desk.write("panel.toml", format!("{WVGA}{TABLES}"));
    desk.fails(1, lint, &["which timing table", r#"`table = "hv"`"#]);

    let text = format!("{WVGA}table = 'de'\n{TABLES}");
    desk.write("panel.toml", &text);
    desk.write("profiles/mine.toml", &text);
    let mode = |name: &str| {
        let mode = desk.json(0, &format!("solve {name}"))["mode"].take();
        json!([mode["clock_khz"], mode["htotal"], mode["hsync_positive"]])
    };
    assert_eq!(mode("panel.toml"), json!([33_300, 1056, true]));
    for name in ["panel.toml:hv", "mine:HV"] {
        assert_eq!(mode(name), json!([29_200, 928, false]));
        desk.run(&format!("panelctl demo {name} | grep 'total 928x525'"));
        desk.write("config.toml", format!("[[panel]]\nprofile = '{name}'"));
        desk.run(&format!("panelctl profile lint {name}; paneld --check"));
    }
    desk.fails(
        2,
        "panelctl solve mine:sync",
        &["no timing table `sync`", ":hv"],
    );

    desk.write("panel.toml", text.replace("29.2", "29200"));
    desk.fails(1, lint, &["the table hv", "panel.toml:14"]);
    desk.write("panel.toml", text + "width = 400");
    desk.fails(1, lint, &["move the rest to [timing]"]);
}
