//! `panelctl export --format u-boot`. tests/u-boot checks what it relies on against U-Boot's source.

use super::*;

/// The built-in datasheets, none of which is for DSI.
fn datasheets() -> Vec<String> {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/profiles")).unwrap();
    let names = folder.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names
        .filter_map(|name| Some(name.strip_suffix(".toml")?.into()))
        .collect()
}

#[test]
fn the_tree_and_the_string_have_the_mode_that_linux_gets() {
    let desk = Desk::new();
    for id in datasheets() {
        let mode =
            |file: &str| desk.json(0, &format!("check {id} {file}"))["modes"][0]["mode"].clone();
        desk.run(&format!(
            "panelctl export {id} --format dts -o linux.dts; panelctl export {id} --format u-boot -o u-boot.dts
            grep -o 'CONFIG_VIDEO_LCD_MODE=.*' u-boot.dts >defconfig"
        ));
        let linux = mode("linux.dts");
        assert_eq!(mode("u-boot.dts"), linux, "{id}");
        let from_string = mode("defconfig");
        for key in [
            "clock_khz",
            "hfront",
            "hsync",
            "hback",
            "vfront",
            "vsync",
            "vback",
        ] {
            assert!(
                linux[key].is_u64() && from_string[key] == linux[key],
                "{id} {key} {linux}"
            );
        }
    }
}

/// Each interval that software has a part in, with how it is held.
fn intervals(desk: &Desk, arguments: &str) -> Vec<String> {
    let report = desk.json(0, &format!("export {arguments} --format u-boot"));
    let rows = report["intervals"].as_array().unwrap().iter();
    let text = |row: &Value| {
        ["name", "held", "how"]
            .map(|key| row[key].as_str().unwrap())
            .join(" ")
    };
    rows.filter(|row| row["held"] != "hardware")
        .map(text)
        .collect()
}

#[test]
fn the_delays_add_up_with_those_of_u_boots_backlight_and_the_rest_is_named() {
    let desk = Desk::new();
    for (arguments, expected) in [
        (
            "innolux-m280hkj-l30 --display-driver stm",
            &[
                "T2 kernel startup-delay-us = <10000> on the regulator for supply",
                "T3 kernel startup-delay-us = <80000> on the regulator for light, and pwm-backlight's own 120 ms",
                "T4 linux",
                "T5 linux",
                "T7 not",
            ][..],
        ),
        (
            "auo-b116xw03 --display-driver stm",
            &[
                "T3 kernel startup-delay-us = <70000> on the regulator for led-supply",
                "T8 kernel",
                "T9 kernel pwm-backlight's own 10 ms",
            ],
        ),
        (
            "gifar-gft043ha480272y --display-driver stm",
            &[
                "T3 kernel the order",
                "T4 kernel startup-delay-us = <40000>",
            ],
        ),
        ("innolux-m280hkj-l30", &["T2 if-panel-first"]),
        (
            "innolux-m280hkj-l30 --display-driver tidss",
            &["T2 kernel", "T3 not"],
        ),
        (
            "innolux-m280hkj-l30 --display-driver tilcdc",
            &["T2 not", "T3 kernel"],
        ),
    ] {
        let rows = intervals(&desk, arguments);
        for start in expected {
            assert!(
                rows.iter().any(|row| row.starts_with(start)),
                "{start}: {rows:#?}"
            );
        }
    }
    let (_, warning) = desk.exits(0, &format!("panelctl export {HKJ} --format u-boot"));
    assert!(warning.contains("U-Boot hold T7"), "{warning}");
}

#[test]
#[ignore = "needs dtc: tests/run"]
fn it_compiles_alone_and_on_top_of_the_tree_for_linux() {
    let desk = Desk::new();
    for id in datasheets() {
        desk.run(&format!(
            "panelctl export {id} --format u-boot -o u-boot.dts; dtc -o alone.dtb u-boot.dts 2>warnings
            [[ ! -s warnings ]]
            (panelctl export {id} --format dts; sed 1d u-boot.dts) | dtc -q -o both.dtb
            for tree in alone.dtb both.dtb; do
                [[ $(fdtget $tree /panel compatible) == simple-panel ]]
                fdtget $tree /panel/display-timings/timing0 clock-frequency
            done
            panelctl check {id} alone.dtb"
        ));
    }
}
