//! The built-in datasheets, and the way from a template to a profile.

use super::guide::blocks;
use super::*;

/// Each sheet's typical clock in kHz and its typical totals, for the whole panel.
const TYPICAL: [(&str, [u32; 3]); 7] = [
    ("auo-b116xw03", [69_300, 1456, 793]),
    ("innolux-n156hge-lg1", [152_540, 2226, 1142]),
    ("innolux-n116bge-ea2", [76_420, 1592, 800]),
    ("lg-lp097qx1-spc1", [205_210, 2208, 1549]),
    ("sharp-lq043t3dx02", [9_000, 525, 286]),
    ("innolux-at070tn92", [33_300, 1056, 525]),
    ("gifar-gft043ha480272y", [9_000, 525, 288]),
];

/// The Japan Display LT070ME05000, whose datasheet prints no timing.
const NO_TIMING: &str = r#"format = 1
model = "LT070ME05000"
source = "revision 1.0"
link = { type = "dsi", lanes = 4, bus_width = 24 }
[signals]
VDDp = { type = "rail", volts = { min = 3.0, max = 5.0 } }
DCDC_EN = { type = "pin" }
RESET = { type = "pin" }
[sequence]
t1 = { from = "supply-up", to = "DCDC_EN-high", min_ms = 1, typ_ms = 3 }
t2 = { from = "VDDp-up", to = "DCDC_EN-high", min_ms = 1, typ_ms = 3 }
t3 = { from = "DCDC_EN-high", to = "RESET-high", min_ms = 12, typ_ms = 20 }
t4 = { from = "DCDC_EN-low", to = "RESET-low", min_ms = 15, typ_ms = 20 }
[timing]
width = 1200
height = 1920
"#;

#[test]
fn each_sheet_solves_to_its_typical_mode_and_passes_the_demo() {
    let desk = Desk::new();
    for (id, typical) in TYPICAL {
        assert_eq!(desk.json(0, &format!("profile lint {id}"))["ok"], true);
        let mode = desk.json(0, &format!("solve {id}"))["mode"].take();
        assert_eq!(
            [&mode["clock_khz"], &mode["htotal"], &mode["vtotal"]],
            typical,
            "{id}"
        );
        assert_eq!(desk.json(0, &format!("demo {id}"))["ok"], true, "{id}");
    }
}

#[test]
fn lint_warns_of_a_misprint_and_accepts_the_profile() {
    let report = Desk::new().json(0, "profile lint lg-lp097qx1-spc1");
    let warning = &report["warnings"][0];
    assert_eq!(warning["key"], "timing.vtotal");
    assert!(
        warning["message"].as_str().unwrap().contains("1525"),
        "{report}"
    );
}

#[test]
fn a_sheet_without_timing_is_told_where_to_find_it() {
    let desk = Desk::new();
    let words = ["no pixel clock", "drivers/gpu/drm/panel"];
    desk.write("jdi.toml", NO_TIMING);
    desk.fails(1, "panelctl profile lint jdi.toml", &words);
    desk.write("jdi.toml", format!("{NO_TIMING}modes_from = \"driver\"\n"));
    desk.run("panelctl profile lint jdi.toml");
    assert!(
        desk.run("panelctl profile show jdi.toml")
            .contains("DCDC_EN-high to RESET-high")
    );
    for command in [
        "solve jdi.toml",
        "demo jdi.toml",
        "export jdi.toml --format modeline",
    ] {
        desk.fails(1, &format!("panelctl {command}"), &words);
    }
}

#[test]
fn every_template_works_also_with_its_optional_lines() {
    let desk = Desk::new();
    for link in ["lvds", "edp", "rgb", "dsi", "other"] {
        desk.run(&format!(
            "panelctl profile new --link {link} -o {link}.toml"
        ));
        desk.run(&format!(
            "sed -E 's/^# (\\w+ = )/\\1/' {link}.toml >full.toml"
        ));
        assert_eq!(
            desk.json(0, &format!("profile show {link}.toml"))["link"]["type"],
            link
        );
        for file in [&format!("{link}.toml"), "full.toml"] {
            let report = desk.json(0, &format!("profile lint {file}"));
            assert_eq!(report["warnings"], serde_json::json!([]), "{link}");
        }
        desk.run("panelctl demo full.toml");
    }
}

#[test]
fn a_template_replaces_no_work_unless_it_is_forced() {
    let desk = Desk::new();
    let new = "panelctl profile new --link RGB -o panel.toml";
    desk.run(&format!("{new}; {new}; echo '# mine' >>panel.toml"));
    desk.fails(2, new, &["exists", "--force"]);
    assert!(desk.read("panel.toml").ends_with(b"# mine\n"));
    desk.run(&format!(
        "{new} --force; panelctl profile new --link rgb | cmp - panel.toml"
    ));
    desk.fails(2, "panelctl profile new --link hdmi", &["lvds", "dsi"]);
}

#[test]
fn the_manual_s_typed_profile_and_its_configuration_work() {
    let desk = Desk::new();
    let blocks = blocks(include_str!("../../docs/by-hand.md"), "toml");
    desk.write("profiles/my-panel.toml", blocks[0]);
    desk.write("config.toml", blocks[1]);
    assert!(
        desk.run("panelctl solve my-panel")
            .contains("480x272@59.52, 9 MHz, total 525x288")
    );
    desk.run("panelctl demo my-panel -o my-panel.svg; panelctl export my-panel --format dts");
    desk.run("paneld --check");
}

#[test]
fn the_manual_names_every_key_and_its_example_passes_lint() {
    let desk = Desk::new();
    let manual = include_str!("../../docs/profiles.md");
    let shown = desk.json(0, &format!("profile show {HKJ}"));
    for table in [
        "identity",
        "link",
        "timing",
        "supply",
        "backlight",
        "temperature",
    ] {
        for key in shown[table].as_object().unwrap().keys() {
            let horizontal = key.replacen('v', "h", 1);
            let is_named = |key: &str| manual.contains(&format!("`{key}`"));
            assert!(is_named(key) || is_named(&horizontal), "{table}.{key}");
        }
    }
    let head =
        "format = 1\nmodel = 'M'\nsource = 'S'\nlink.type = 'dsi'\ntiming.modes_from = 'driver'\n";
    for block in blocks(manual, "toml") {
        let text = match block.lines().next() {
            Some("[timing]") => head.replace("timing.modes_from = 'driver'", block),
            _ => format!("{head}{block}"),
        };
        desk.write("example.toml", text);
        desk.run("panelctl profile lint example.toml");
    }
}
