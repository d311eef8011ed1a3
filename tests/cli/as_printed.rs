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
fn the_current_of_all_strings_is_divided_and_a_doubt_is_a_warning() {
    let light = "[backlight]\nstrings = 6\nstring_volts = 21.7\ncurrent_ma = 120\nwatts = 2.5\n";
    let lint = "panelctl profile lint panel.toml";
    let (_, warning) = desk_with(light).exits(0, lint);
    for words in ["all strings", "15.6 W", "current_for"] {
        assert!(warning.contains(words), "{warning}");
    }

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
    desk_with("[backlight]\ncurrent_ma = { min = 0 }").run("panelctl demo panel.toml");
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

#[test]
fn two_limits_on_a_ramp_and_edges_at_the_same_time_pass_the_demo() {
    let desk = desk_with(
        r#"[signals]
DISP = { type = "pin" }
[sequence]
T1 = { from = "supply-on", to = "supply-up", max_ms = 10 }
TPOR = { from = "supply-on", to = "supply-up", below_ms = 20 }
T2 = { from = "supply-up", to = "video-on", max_ms = 18 }
T3 = { from = "video-on", to = "DISP-high", min_ms = 0, max_ms = 0 }
T4 = { from = "DISP-high", to = "light-on", above_ms = 20, typ_ms = 90 }
T5 = { from = "video-off", to = "supply-off", min_ms = 0, max_ms = 0 }"#,
    );
    for (option, expected) in [("", 20), ("--delays typical", 90)] {
        let report = desk.json(0, &format!("demo panel.toml {option}"));
        let mut intervals = report["transitions"][0]["intervals"]
            .as_array()
            .unwrap()
            .iter();
        let t4 = intervals.find(|it| it["name"] == "T4").unwrap();
        assert_eq!(t4["min_ms"], 20.0);
        assert_eq!(
            t4["measured"]["least_ms"].as_f64().unwrap() as u32,
            expected
        );
    }
}

#[test]
fn no_report_calls_a_window_without_width_kept_or_held() {
    let desk = desk_with(
        r#"[sequence]
T2 = { from = "supply-on", to = "video-on", min_ms = 0, max_ms = 0 }
T3 = { from = "video-on", to = "light-on", min_ms = 200, max_ms = 200 }
T5 = { from = "video-off", to = "supply-off", min_ms = 0, max_ms = 0 }"#,
    );
    desk.write(
        "capture.csv",
        "Time [s],VCC,DE\n-2,0,0\n0,1,0\n0.005,1,1\n1,1,1\n",
    );
    let report = desk.json(1, "audit --file capture.csv --profile panel.toml");
    let finding = &report["findings"][0];
    assert_eq!(
        json!([finding["name"], finding["verdict"], finding["max_ms"]]),
        json!(["T2", "broken", 0.0])
    );
    for format in ["dts", "panel-simple"] {
        let (text, _) = desk.exits(0, &format!("panelctl export panel.toml --format {format}"));
        for name in ["T2", "T3", "T5"] {
            assert!(
                text.lines()
                    .any(|it| it.contains(name) && it.contains("not held")),
                "{text}"
            );
        }
    }
    desk.run("panelctl demo panel.toml | grep 'Only hardware .* T2'");
    desk.run("panelctl demo panel.toml | grep -E '^ *T2 .* unknown'");
}

#[test]
fn an_export_takes_its_delays_from_the_configuration_unless_it_is_told() {
    let desk = Desk::new();
    desk.write("config.toml", "[[panel]]\ndelays = 'typical'");
    let export = format!("panelctl export {HKJ} --format panel-simple");
    desk.run(&format!("{export} | grep '.enable = 250,'"));
    desk.run(&format!(
        "{export} --delays minimum | grep '.enable = 200,'"
    ));
}

fn desk_with_pulse() -> Desk {
    let desk = desk_with(
        r#"[signals]
LP11 = { type = "lanes" }
RESET = { type = "pin" }
[sequence]
T1 = { from = "supply-up", to = "LP11-on", min_ms = 2 }
T2 = { from = "LP11-on", to = "RESET-high1", min_ms = 5 }
T3 = { from = "RESET-high1", to = "RESET-low1", min_ms = 10 }
T4 = { from = "RESET-low1", to = "RESET-high", min_ms = 1 }
"T<5>" = { from = "RESET-high", to = "video-on", min_ms = 20, typ_ms = 30, max_frames = 9 }"#,
    );
    desk.fails(1, "panelctl profile lint panel.toml", &["only a DSI link"]);
    desk.run("sed -i s/rgb/dsi/ panel.toml");
    desk
}

#[test]
fn the_state_of_the_lanes_is_waited_for_and_never_claimed() {
    let desk = desk_with_pulse();
    let (_, warning) = desk.exits(0, "panelctl profile lint panel.toml");
    assert!(warning.contains("neither see nor drive LP11"), "{warning}");
    let power_up = desk.json(0, "demo panel.toml")["transitions"][0].take();
    let edges = power_up["edges"].as_array().unwrap();
    let names = edges.iter().map(|it| it["edge"].as_str().unwrap());
    assert!(
        names
            .take(4)
            .eq(["supply-on", "RESET-high1", "RESET-low1", "RESET-high"])
    );
    let ms = |at: usize| edges[at]["latest_ms"].as_f64().unwrap();
    assert!(ms(1) - ms(0) >= 2.0 + 5.0);
    for interval in power_up["intervals"].as_array().unwrap() {
        let has_lanes = interval["name"] == "T1" || interval["name"] == "T2";
        assert_eq!(interval["holder"] == "unknown", has_lanes, "{interval}");
    }
    desk.write(
        "config.toml",
        "[[panel]]\nprofile = 'panel.toml'\nlines.LP11.gpio = 'A'",
    );
    desk.fails(2, "paneld --check", &["has no line"]);
}

#[test]
fn an_audit_judges_the_pulse_in_a_capture() {
    let desk = desk_with_pulse();
    let audit = |code, reset: &str| {
        let rows = format!("-1,0,0,0\n0,1,0,0\n0.01,1,1,0\n{reset}0.07,1,1,1\n1,1,1,1\n");
        desk.write("capture.csv", format!("Time [s],VCC,RESET,DE\n{rows}"));
        let report = desk.json(code, "audit --file capture.csv --profile panel.toml");
        let findings = report["findings"].as_array().unwrap().iter();
        json!([
            report["kept"],
            Vec::from_iter(findings.map(|it| &it["name"]))
        ])
    };
    assert_eq!(
        audit(0, "0.025,1,0,0\n0.03,1,1,0\n"),
        json!([["T<5>", "T3", "T4"], []])
    );
    assert_eq!(audit(1, "0.015,1,0,0\n0.03,1,1,0\n")[1], json!(["T3"]));
    assert_eq!(audit(1, "")[1], json!(["T<5>"]));
}

#[test]
fn the_drawing_has_each_interval_with_its_limits_and_marks_the_unconfirmed() {
    let desk = desk_with_pulse();
    desk.run("sed -i '1i unconfirmed = [\"sequence.t4\", \"timing.htotal\"]' panel.toml");
    desk.run("panelctl profile show panel.toml -o a.svg; panelctl profile show panel.toml --svg | cmp - a.svg");
    let svg = String::from_utf8(desk.read("a.svg")).unwrap();
    for words in [
        r#"stated mid">T3<"#,
        r#"open mid">T4 ?<"#,
        ">T&lt;5&gt;<",
        ">≥ 20, typ 30, ≤ 9 frames<",
        ">off-time (assumed)<",
        ">RESET-low1<",
        "timing.htotal",
    ] {
        assert!(svg.contains(words), "{words}\n{svg}");
    }
    // Supply, LP11, RESET, video and light.
    assert_eq!(svg.matches(r#"class="wave""#).count(), 5);
    desk.fails(2, "panelctl profile show panel.toml -o a.txt", &["--svg"]);
}

#[test]
fn the_drawing_names_rails_that_no_interval_orders() {
    let desk = Desk::new();
    desk.run("panelctl profile show innolux-at070tn92 --toml >panel.toml");
    let doubts = || {
        let svg = desk.run("panelctl profile show panel.toml --svg");
        [
            "AVDD-on and VGH-on may",
            "AVDD-off and VGH-off may",
            "and VGL-",
            "VGL-on and",
        ]
        .map(|words| svg.contains(words))
    };
    assert_eq!(doubts(), [true, true, false, false]);
    desk.run(r#"sed -i '/^off5/a x = { from = "VGH-off", to = "AVDD-off" }' panel.toml"#);
    assert_eq!(doubts(), [false; 4]);
}
