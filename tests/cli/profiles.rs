use super::*;
use serde_json::json;

#[test]
fn solve_gives_the_mode_or_the_nearest_rate() {
    let desk = Desk::new();
    let mode = desk.json(0, "solve innolux-m270hge-l30-v3.3 --refresh 60")["mode"].take();
    assert_eq!(
        [&mode["clock_khz"], &mode["htotal"], &mode["vtotal"]],
        [148_500, 2200, 1125]
    );
    assert_eq!(
        desk.json(1, &format!("solve {HKJ} --refresh 50"))["nearest_hz"],
        json!([57.0])
    );
    desk.fails(
        1,
        &format!("panelctl solve {HKJ} --refresh 50"),
        &["50 Hz", "57 to 61 Hz", "--refresh 57"],
    );
    desk.fails(2, "panelctl solve innolux-m280hjk-l30", &[HKJ]);
}

#[test]
fn check_names_every_broken_window() {
    let report = Desk::new().json(
        1,
        &format!("check {HKJ} --modeline '173 1920 2048 2248 2576 1080 1083 1088 1140'"),
    );
    let violations = report["modes"][0]["violations"].as_array().unwrap();
    assert!(
        violations
            .iter()
            .map(|it| &it["field"])
            .eq(["clock", "htotal", "vtotal"].iter()),
        "{report}"
    );
}

#[test]
fn every_export_imports_as_a_profile_that_gives_the_same_mode() {
    let desk = Desk::new();
    for id in SHIPPED {
        let figures = |profile| {
            let mode = desk.json(0, &format!("solve {profile}"))["mode"].take();
            ["clock_khz", "hactive", "htotal", "vactive", "vtotal"]
                .map(|key| mode[key].as_u64().unwrap())
        };
        for (format, source) in [
            ("edid", "--edid out"),
            ("dts", "--dt out"),
            ("panel-simple", "out"),
            ("modeline", "--modeline \"$(cat out)\""),
        ] {
            // panel-simple takes no eDP panel.
            if (id, format) == ("innolux-m280dca-e7b", "panel-simple") {
                continue;
            }
            desk.run(&format!(
                "panelctl export {id} --format {format} -o out; panelctl check {id} {source}"
            ));
            let report = desk.json(
                0,
                &format!("profile import {source} --force -o imported.toml"),
            );
            assert!(!report["assumed"].as_array().unwrap().is_empty());
            desk.run("panelctl profile lint imported.toml; panelctl demo imported.toml");
            let mut expected = figures(id);
            if format == "edid" {
                // Its clocks are in steps of 10 kHz.
                expected[0] = (expected[0] + 5) / 10 * 10;
            }
            assert_eq!(figures("imported.toml"), expected, "{id} as {format}");
        }
    }
}

#[test]
fn an_export_obeys_the_controller_and_says_what_it_cannot_do() {
    let desk = Desk::new();
    desk.write("board.toml", "[[panel]]\ncontroller.clocks_mhz = [150]");
    let export = |arguments: &str| desk.json(0, &format!("export {arguments}"));
    let tree =
        export("innolux-m280hkj-l30 --format dts --config board.toml --display-driver tidss");
    assert_eq!(tree["mode"]["clock_khz"], 150_000);
    assert_eq!(
        tree["warnings"],
        json!(["this export does not make the kernel hold T2, T5, T7"])
    );
    let warnings = export("gifar-gft043ha480272y --format edid")["warnings"].to_string();
    assert!(warnings.contains("under 10 MHz") && warnings.contains("DE polarity"));
}

#[test]
#[ignore = "needs edid-decode and dtc: tests/run"]
fn other_tools_accept_every_export() {
    let desk = Desk::new();
    for id in SHIPPED {
        desk.run(&format!(
            "panelctl export {id} --format edid -o edid; edid-decode --check edid"
        ));
        assert_eq!(desk.json(0, "match edid")["profiles"], json!([id]));
        desk.run(&format!(
            "panelctl export {id} --format dts -o panel.dts; dtc -o panel.dtb panel.dts"
        ));
        assert_eq!(
            desk.json(0, &format!("check {id} --dt panel.dtb"))["ok"],
            true
        );
    }
}

#[test]
fn an_import_does_not_replace_someone_s_work() {
    let desk = Desk::new();
    desk.write("mine.toml", "# notes");
    let import = "panelctl profile import --modeline '71.1 1280 1328 1360 1440 800 803 809 823' -o mine.toml";
    desk.fails(2, import, &["--force"]);
    assert_eq!(desk.read("mine.toml"), b"# notes");
}

#[test]
fn a_folder_adds_and_replaces_profiles_and_a_broken_one_spoils_no_other() {
    let desk = Desk::new();
    desk.run(&format!(
        "panelctl profile show {HKJ} --toml | sed 's/min = 57,/min = 59,/' >new; mv new profiles/{HKJ}.toml"
    ));
    desk.write("profiles/broken.toml", "format = 1\nwidht = 3");
    desk.fails(
        1,
        &format!("panelctl solve {HKJ} --refresh 58"),
        &["59 to 61 Hz"],
    );
    desk.fails(2, "panelctl solve broken", &["broken.toml:2"]);
}

#[test]
fn a_barcode_gives_the_profiles_that_fit() {
    let report = Desk::new().json(0, "label CM-S0J30-1-6-C-TN-2-NP-A-38F-0042");
    assert_eq!(
        (&report["model"], &report["profiles"]),
        (&json!("M280HKJ-L30"), &json!([HKJ]))
    );
}
