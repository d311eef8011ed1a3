//! The backlight's PWM in a device tree: what `export` writes, and what `check` makes of it.

use super::*;

/// 900 to 1100 Hz, and a duty of 5 % or more.
const PANEL: &str = "auo-b116xw03";

/// The panel's own export, with its backlight's properties replaced by these.
fn tree(desk: &Desk, profile: &str, properties: &str) {
    let exported = desk.run(&format!("panelctl export {profile} --format dts"));
    let changes = format!(
        "&backlight {{ /delete-property/ brightness-levels; /delete-property/ num-interpolated-steps;
        /delete-property/ default-brightness-level; {properties} }};
        / {{ pwm0: pwm {{ #pwm-cells = <3>; }}; pxa: pwm1 {{ #pwm-cells = <1>; }}; }};"
    );
    desk.write("board.dts", exported + &changes);
}

#[test]
fn check_judges_the_frequency_and_the_first_duty() {
    let desk = Desk::new();
    let good = "pwms = <&pwm0 0 1000000 0>;";
    let descending: String = (0..=255).rev().map(|level| format!(" {level}")).collect();
    for (properties, expected) in [
        (
            "pwms = <&pwm0 0 10000000 0>;".into(),
            Some(("pwm_hz", 100.0)),
        ),
        ("pwms = <&pxa 50000>;".into(), Some(("pwm_hz", 20_000.0))),
        (good.into(), None),
        (
            format!(
                "{good} brightness-levels = <0 1000>; num-interpolated-steps = <100>; default-brightness-level = <4>;"
            ),
            Some(("duty_percent", 4.0)),
        ),
        (
            format!("{good} brightness-levels = <{descending}>; default-brightness-level = <250>;"),
            Some(("duty_percent", 1.96)),
        ),
    ] {
        tree(&desk, PANEL, &properties);
        let report = desk.json(
            expected.is_some().into(),
            &format!("check {PANEL} board.dts"),
        );
        let violation = &report["modes"][0]["violations"][0];
        assert_eq!(
            violation["field"].as_str().zip(violation["value"].as_f64()),
            expected
        );
    }
}

#[test]
fn a_level_that_is_too_dim_gets_a_warning_whose_cure_works() {
    let desk = Desk::new();
    let pwms = "pwms = <&pwm0 0 1000000 0>;";
    let check = format!("panelctl check {PANEL} board.dts");
    tree(
        &desk,
        PANEL,
        &format!("{pwms} brightness-levels = <0 2 50 100>; default-brightness-level = <2>;"),
    );
    let (_, warning) = desk.exits(0, &check);
    assert!(warning.contains("can be set to a duty of 2 %"), "{warning}");
    let warning = warning.split_whitespace().collect::<Vec<_>>().join(" ");
    let cure = warning.split("too dim: ").nth(1).unwrap();
    let cure = cure
        .split(" on the backlight")
        .next()
        .unwrap()
        .replace(',', ";");
    tree(&desk, PANEL, &format!("{pwms} {cure};"));
    assert!(!desk.exits(0, &check).1.contains("duty"));
}

#[test]
fn a_pwm_that_has_to_follow_the_frame_rate_is_checked_against_it() {
    let desk = Desk::new();
    let panel = "auo-m270dtn01.3";
    tree(&desk, panel, "pwms = <&pwm0 0 1000000 0>;");
    let (text, _) = desk.exits(1, &format!("panelctl check {panel} board.dts"));
    assert!(text.contains("a whole multiple of"), "{text}");
    let cure = text.split("as in ").nth(1).unwrap().split(" on the").next();
    tree(&desk, panel, &format!("{};", cure.unwrap()));
    desk.run(&format!("panelctl check {panel} board.dts"));
}

#[test]
fn export_takes_the_configurations_frequency() {
    let desk = Desk::new();
    desk.write(
        "config.toml",
        "[[panel]]\nbacklight = { pwm = \"pwmchip0:0\", frequency_hz = 25000 }",
    );
    let tree = desk.run(&format!("panelctl export {HKJ} --format dts"));
    assert!(tree.contains("pwms = <&pwm0 0 40000 0>;"), "{tree}");
    let export = format!("panelctl export {PANEL} --format dts");
    desk.fails(1, &export, &["900 to 1100 Hz", "25000 Hz", "frequency_hz"]);
}
