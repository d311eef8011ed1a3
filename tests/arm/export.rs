//! The exported device trees on the real drivers: what the export says is held must hold.

use crate::support::*;
use std::{fs, path::Path};

const PROFILE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/arm/machine/lab-vga.toml"
);

/// Runs the command that the export advises, and returns the intervals that it lists as not held.
fn follow_advice(guest: &mut Guest, options: &str) -> Vec<String> {
    let report = guest.sh(&format!(
        "panelctl --json export lab-vga --format dts {options}"
    ));
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    let notes = report["notes"].as_array().unwrap().iter();
    let mut commands = notes.filter_map(|note| note.as_str()?.split_once("after each boot:\n"));
    guest.sh(commands.next().unwrap().1);
    let intervals = report["intervals"].as_array().unwrap().iter();
    let not_held = intervals.filter(|interval| interval["held"] == "not");
    not_held
        .map(|it| it["name"].as_str().unwrap().into())
        .collect()
}

arm_test!(
    every_interval_holds_on_stm,
    |kernel| {
        let board = Board::new(kernel, Controller::Stm);
        let mut guest = board.exported(Path::new(PROFILE), &[]).boot();
        let (_, breaches) = cycle(&mut guest);
        assert!(breaches.contains("powered without video"), "{breaches}");

        // The setting for an unknown display driver, and then that for this one.
        for options in ["", "--display-driver stm"] {
            assert_eq!(follow_advice(&mut guest, options), [""; 0]);
            assert_eq!(cycle(&mut guest), ("L- V- S- S+ V+ L+".into(), "".into()));
            guest.exits(0, "panelctl audit --cycle --profile lab-vga");
        }
    },
    linux_6_1
);

arm_test!(on_tilcdc_only_what_is_listed_as_not_held_breaks, |kernel| {
    let board = Board::new(kernel, Controller::Tilcdc);
    let options = ["--display-driver", "tilcdc"];
    let mut guest = board.exported(Path::new(PROFILE), &options).boot();
    assert_eq!(follow_advice(&mut guest, &options.join(" ")), ["T2", "T7"]);
    let (story, breaches) = cycle(&mut guest);
    assert_eq!(story, "L- V- S- V+ S+ L+");
    for held in [
        "video to light",
        "dark to video off",
        "powered without video",
    ] {
        assert!(!breaches.contains(held), "{breaches}");
    }
    assert!(breaches.contains("video without supply"), "{breaches}");

    // With no off-on delay, video precedes the supply only by the time between two calls.
    guest.sh(
        "echo 4 >/sys/class/graphics/fb0/blank; sleep 0.1; echo 0 >/sys/class/graphics/fb0/blank",
    );
    let edges = guest.edges();
    let [video, supply, _light] = edges.last_chunk().unwrap();
    assert_eq!(supply.change, Change::Supply(true));
    assert!(supply.ms - video.ms < 5.0, "{edges:#?}");
});

arm_test!(a_second_rail_and_a_pin_keep_their_order, |kernel| {
    let more = r#"
        A1 = { from = "supply-up", to = "AVDD-on", min_ms = 5 }
        A2 = { from = "AVDD-on", to = "video-on", min_ms = 8 }
        D1 = { from = "video-on", to = "DISP-high", min_ms = 0 }
        D2 = { from = "DISP-high", to = "light-on", min_ms = 260 }
        D3 = { from = "light-off", to = "DISP-low", min_ms = 160 }
        [signals]
        AVDD = { type = "rail" }
        DISP = { type = "pin" }"#;
    let folder = tempfile::tempdir().unwrap();
    let profile = folder.path().join("lab-vga.toml");
    fs::write(&profile, fs::read_to_string(PROFILE).unwrap() + more).unwrap();
    let mut guest = Board::new(kernel, Controller::Stm)
        .exported(&profile, &[])
        .with("&panel_0_avdd { gpio = <&gpio0 2 0>; }; &panel_1_disp { gpio = <&gpio0 3 0>; };")
        .boot();
    guest.sh(NO_AUTOSUSPEND_DELAY);
    assert_eq!(cycle(&mut guest), ("L- V- S- S+ V+ L+".into(), "".into()));

    let [supply, enable, avdd, disp] = [0, 1, 2, 3].map(|line| guest.last_off_and_on(line));
    let edges = guest.edges();
    let video_on = edges[edges.len() - 2].ms;
    assert!(disp.0 - enable.0 >= 160.0 && avdd.0 > disp.0 && supply.0 >= avdd.0);
    assert!(avdd.1 - supply.1 >= 15.0 && video_on - avdd.1 >= 8.0);
    assert!(disp.1 >= video_on && enable.1 - disp.1 >= 260.0);
});
