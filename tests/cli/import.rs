//! `profile import` and `check` with a file in each form.

use super::*;
use serde_json::json;

const FORMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/forms");
const SYNCS: &str = "hsync_polarity = \"positive\"|vsync_polarity = \"negative\"";

/// Each file, whether it states both syncs, and lines that its profile must have.
const EXPECTED: [(&str, bool, &str); 25] = [
    (
        "amlogic.dtsi",
        true,
        "ports = 2|vesa-24|[162, 122]|{ min = 70, typ = 110, max = 210 }|left out: port_swap|left out: power_on_step",
    ),
    (
        "edid-decode.txt",
        true,
        "bits = 6|[162, 122]|left out: the EDID's identity",
    ),
    (
        "esp-idf.c",
        true,
        "type = \"rgb\"|bus_width = 16|de_polarity = \"positive\"|left out: .pclk_active_neg",
    ),
    ("kmstest.txt", true, "type = \"rgb\""),
    (
        "panel-dpi.dts",
        false,
        "rotation = 270|pwm_hz = { typ = 30000.3|inverted PWM|supply's startup-delay-us = 20000|wiring: reset-gpios",
    ),
    (
        "qualcomm-dual.dtsi",
        false,
        "links = 2|rotation = 180|one link of two",
    ),
    (
        "zephyr.overlay",
        true,
        "bus_width = 18|clock_edge = \"falling\"|wiring: backlight-gpios",
    ),
    (
        "allwinner.dtsi",
        false,
        "type = \"dsi\"|bus_width = 24|lanes = 2",
    ),
    (
        "allwinner.fex",
        false,
        "jeida-18|twice the total|left out: lcd_io_cfg0",
    ),
    ("debugfs.txt", true, "type = \"dsi\""),
    (
        "display-timing.c",
        true,
        "{ min = 35, typ = 40, max = 50 }|clock_edge = \"rising\"",
    ),
    (
        "drm-display-mode.c",
        true,
        "acme,ac080|bus_width = 18|de_polarity = \"negative\"|\"falling\"|min_ms = 40 |[162, 122]",
    ),
    ("fb-videomode.c", true, "left out: FB_SYNC_CLK_LAT_FALL"),
    ("fbset.txt", true, "type = \"other\""),
    ("imx.dtsi", false, "ports = 2|vesa-24"),
    ("kernel-log.txt", true, "type = \"other\""),
    ("kmsprint.txt", true, "type = \"rgb\""),
    ("modetest.txt", true, "type = \"lvds\"|[162, 122]"),
    (
        "pi-overlay.txt",
        false,
        "vsync_polarity = \"negative\"|de_polarity = \"negative\"|bus_width = 16",
    ),
    (
        "pi-timings.txt",
        false,
        "bus_width = 18|clock_edge = \"rising\"|left out: the polarity",
    ),
    (
        "qualcomm.dtsi",
        false,
        "acme svga|lanes = 2|bus_width = 18|left out: qcom,mdss-dsi-on-command",
    ),
    ("rockchip-summary.txt", true, "jeida-24"),
    (
        "rockchip.dtsi",
        true,
        "jeida-24|min_ms = 70 |min_ms = 230 |min_ms = 130 |min_ms = 600 |left out: reset-delay-ms",
    ),
    ("uboot.txt", true, "type = \"lvds\"|bits = 6"),
    ("xorg.conf", true, "type = \"other\""),
];

fn figures(mode: &Value) -> Value {
    let keys = "clock_khz hactive hfront hsync hback vactive vfront vsync vback";
    keys.split(' ').map(|key| mode[key].clone()).collect()
}

fn svga() -> Value {
    json!([40_000, 800, 110, 30, 60, 600, 7, 3, 15])
}

#[test]
fn every_form_gives_the_same_mode_and_its_own_facts() {
    let desk = Desk::new();
    // Each sample has its row, and one file is the README.
    assert_eq!(fs::read_dir(FORMS).unwrap().count(), EXPECTED.len() + 1);
    for (file, has_syncs, lines) in EXPECTED {
        let report = desk.json(
            0,
            &format!("profile import {FORMS}/{file} --force -o p.toml"),
        );
        let text = report["toml"].as_str().unwrap();
        for line in lines
            .split('|')
            .chain(SYNCS.split('|').filter(|_| has_syncs))
        {
            assert!(text.contains(line), "{file} lacks {line}\n{text}");
        }
        assert_eq!(text.contains("hsync_polarity"), has_syncs, "{file}");
        assert_eq!(
            figures(&desk.json(0, "solve p.toml")["mode"]),
            svga(),
            "{file}"
        );

        let quoted = format!("sed 's/^/> /; s/$/\\r/' {FORMS}/{file} | panelctl profile import -");
        assert_eq!(
            desk.run(&quoted),
            desk.run(&format!("panelctl profile import {FORMS}/{file}"))
        );
    }
}

#[test]
fn check_judges_the_signals_too() {
    let desk = Desk::new();
    desk.run(&format!(
        "panelctl profile import {FORMS}/rockchip.dtsi -o p.toml"
    ));
    desk.run(&format!("panelctl check p.toml - <{FORMS}/fbset.txt"));
    for (file, fields) in [
        ("imx.dtsi", json!(["mapping"])),
        ("pi-overlay.txt", json!(["de_polarity"])),
    ] {
        let report = desk.json(1, &format!("check p.toml {FORMS}/{file}"));
        let violations = report["modes"][0]["violations"].as_array().unwrap();
        let broken: Value = violations.iter().map(|it| it["field"].clone()).collect();
        assert_eq!(broken, fields);
    }
}

#[test]
fn the_rotation_and_the_pwm_period_go_through_import_and_export() {
    let desk = Desk::new();
    desk.run(&format!(
        "panelctl profile import {FORMS}/panel-dpi.dts -o p.toml"
    ));
    let tree = desk.run("panelctl export p.toml --format dts | tee out.dts");
    assert!(
        tree.contains("rotation = <270>;") && tree.contains(" 33333 "),
        "{tree}"
    );
    assert!(
        desk.run("panelctl profile import out.dts")
            .contains("rotation = 270")
    );
    for format in ["modeline", "edid -o edid", "u-boot", "panel-simple"] {
        let (_, warnings) = desk.exits(0, &format!("panelctl export p.toml --format {format}"));
        assert!(
            warnings.contains("panel_orientation=left_side_up"),
            "{format}: {warnings}"
        );
    }
    let picture = desk.json(0, "pattern grid --profile p.toml -o grid.png");
    assert_eq!(
        (&picture["width"], &picture["height"]),
        (&json!(600), &json!(800))
    );

    desk.run("sed -i 's/<270>/<90>/' out.dts; sed 's/= 270/= 45/' p.toml >q.toml");
    let report = desk.json(1, "check p.toml out.dts");
    assert_eq!(report["modes"][0]["violations"][0]["field"], "rotation");
    desk.fails(
        2,
        "panelctl solve q.toml",
        &["0, 90, 180 or 270", "rotation = 45"],
    );
}

#[test]
fn a_board_s_pwm_replaces_no_limit_of_a_known_panel() {
    let desk = Desk::new();
    let window = &desk.json(0, "profile show auo-b116xw03")["backlight"]["pwm_hz"];
    for (period_ns, typical) in [(1_000_000, json!(1000.0)), (1_000, window["typ"].clone())] {
        desk.write(
            "board.dts",
            format!("/ {{ backlight {{ pwms = <&p 0 {period_ns}>; }}; panel {{ compatible = \"auo,b116xw03\"; }}; }};"),
        );
        let report = desk.json(0, "profile import board.dts --force -o p.toml");
        assert_eq!(
            report["left_out"].to_string().contains("PWM of"),
            period_ns == 1_000
        );
        assert_eq!(
            desk.json(0, "profile show p.toml")["backlight"]["pwm_hz"],
            json!({ "min": window["min"], "typ": typical, "max": window["max"] })
        );
    }
}

#[test]
fn equal_candidates_are_refused_until_one_is_picked() {
    let desk = Desk::new();
    desk.run(&format!("grep Modeline {FORMS}/xorg.conf | tr -d '#' >two"));
    desk.fails(
        2,
        "panelctl profile import two",
        &["#1 640x480", "#2 800x600", "--node"],
    );
    for node in ["800x600", "'#2'"] {
        let text = desk.run(&format!("panelctl profile import two --node {node}"));
        assert!(text.contains("width = 800"), "{text}");
    }
}

#[test]
fn a_source_follows_its_includes() {
    let desk = Desk::new();
    desk.run(&format!(
        "mkdir -p board include/acme; sed 's/<110>/<PORCH(55)>/' {FORMS}/rockchip.dtsi >board/panel.dtsi"
    ));
    desk.write(
        "include/acme/lcd.h",
        "#ifndef LCD_H\n#define LCD_H\n#define PORCH(n) ((n) * 2)\n#endif\n",
    );
    desk.write(
        "board/main.dts",
        "/dts-v1/;\n#include <acme/lcd.h>\n/include/ \"panel.dtsi\"\n",
    );
    desk.fails(
        2,
        "panelctl profile import board/main.dts",
        &["PORCH(55)", "-I"],
    );
    desk.run("panelctl profile import board/main.dts -I include -o p.toml");
    assert_eq!(figures(&desk.json(0, "solve p.toml")["mode"]), svga());

    desk.write("lost.dts", "#include \"soc.dtsi\"\n/ { model = \"x\"; };");
    desk.fails(
        2,
        "panelctl profile import lost.dts",
        &["soc.dtsi was not found"],
    );
    desk.write("loop.dts", "#include \"loop.dts\"\n");
    desk.fails(2, "panelctl profile import loop.dts", &["include itself"]);
}

#[test]
fn a_panel_that_is_only_named_comes_from_the_library() {
    let desk = Desk::new();
    desk.write(
        "board.dts",
        "/ { panel { compatible = \"acme,ac080\"; }; };",
    );
    desk.fails(
        2,
        "panelctl profile import board.dts",
        &["acme,ac080", "profile search"],
    );
    desk.run(&format!(
        "panelctl profile import {FORMS}/drm-display-mode.c -o profiles/acme.toml"
    ));
    desk.run("panelctl profile import board.dts -o p.toml; panelctl check p.toml board.dts");
    assert_eq!(figures(&desk.json(0, "solve p.toml")["mode"]), svga());
}

#[test]
fn a_file_over_the_limit_is_refused() {
    let script = "ulimit -v 262144 -t 10; panelctl profile import - </dev/zero";
    Desk::new().fails(2, script, &["larger than"]);
}

#[test]
fn the_two_jeida_widths_fit_each_other() {
    let desk = Desk::new();
    desk.run(&format!(
        "sed s/spwg/jeida/ {FORMS}/imx.dtsi >a.dtsi; panelctl profile import a.dtsi -o p.toml"
    ));
    for (mapping, status) in [("jeida-18", 0), ("jeida-24", 0), ("vesa-24", 1)] {
        desk.run(&format!(
            "sed '/^bits/d; s/^mapping = .*/mapping = \"{mapping}\"/' p.toml >q.toml"
        ));
        desk.exits(status, "panelctl check q.toml --dt a.dtsi");
    }
}

#[test]
fn a_profile_in_any_layout_is_a_base() {
    const LAYOUTS: [&str; 4] = [
        r#"[identity]
        compatible = ["acme,ac080"]
        [link]
        type = "lvds"
        [timing]
        width = 640
        height = 480
        clock_mhz = 25.2
        htotal = 800
        vtotal = 525
        [sequence]
        prepare = { from = "supply-on", to = "video-on", min_ms = 5 }"#,
        r#"identity = { compatible = ["acme,ac080"] }
link = { type = "lvds" }
timing = { width = 640, height = 480, clock_mhz = 25.2, htotal = 800, vtotal = 525 }
sequence = { prepare.from = "supply-on", prepare.to = "video-on", prepare.min_ms = 5 }"#,
        r#"identity.compatible = ["acme,ac080"]
link.type = "lvds"
timing.width = 640
timing.height = 480
timing.clock_mhz = 25.2
timing.htotal = 800
timing.vtotal = 525
sequence.prepare = { from = "supply-on", to = "video-on", min_ms = 5 }"#,
        r#"[sequence.prepare]
from = "supply-on"
to = "video-on"
min_ms = 5
[timing.clock_mhz]
min = 25.2
typ = 25.2
max = 25.2
[ link ]
'type' = "lvds"
["timing"]
width = 640
height = 480
htotal = 800
vtotal = 525
[identity]
compatible = [
"acme,ac080"]"#,
    ];
    const HEAD: &str = "# My note\n\"format\" = 1\nmodel = 'AC080'\nsource = '''\n[draft] 2'''\nassumed = [ # so far\n'all']";
    const TIMING: &str = "data-mapping = \"jeida-24\"; panel-timing { clock-frequency = <40000000>;
        hactive = <800>; hfront-porch = <40>; hsync-len = <128>; hback-porch = <88>;
        vactive = <600>; vfront-porch = <1>; vsync-len = <4>; vback-porch = <23>; };";
    let desk = Desk::new();
    for (timing, option, width) in [
        ("", "", 640),
        (TIMING, "", 800),
        (TIMING, "--link rgb", 800),
    ] {
        let node = format!(
            "compatible = \"acme,ac080\"; prepare-delay-ms = <90>; enable-delay-ms = <70>; {timing}"
        );
        desk.write("board.dts", format!("/ {{ panel {{ {node} }}; }};"));
        let profiles = LAYOUTS.map(|layout| {
            desk.write("profiles/mine.toml", format!("{HEAD}\n{layout}\n"));
            desk.run(&format!(
                "panelctl profile import board.dts {option} >new.toml; grep 'My note' new.toml"
            ));
            desk.json(0, "profile show new.toml")
        });
        assert_eq!(profiles[0]["timing"]["width"], width);
        assert_eq!(profiles[0]["sequence"][0]["min_ms"], 90.0);
        profiles.iter().for_each(|it| assert_eq!(*it, profiles[0]));
    }
}
