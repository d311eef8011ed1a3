//! `panelctl audit --file`. The labs test it on running kernels.

use super::*;

/// As sigrok-cli writes it. The light comes 120 ms after video, where 200 ms are required.
const EARLY_LIGHT: &str = include_str!("audit/early-light.vcd");

#[test]
fn a_capture_is_judged_with_its_cure() {
    let desk = Desk::new();
    desk.write("config.toml", "");
    desk.write("capture.vcd", EARLY_LIGHT);
    let audit = format!("audit --profile {HKJ} --file capture.vcd");
    let report = desk.json(1, &audit);
    assert_eq!(report["ok"], false);
    assert_eq!(report["kept"], serde_json::json!(["T2", "T4", "T5"]));
    assert_eq!(report["findings"][0]["measured"]["least_ms"], 119.9);

    let (text, _) = desk.exits(1, &format!("panelctl {audit} -o capture.svg"));
    assert!(
        text.contains("T3 broken: video-on to light-on took 119.9 to 120.1 ms"),
        "{text}"
    );
    assert!(text.contains("wait at least 81 ms longer"), "{text}");
    assert!(desk.read("capture.svg").starts_with(b"<svg"));
}

#[test]
fn the_products_own_vcd_passes_on_every_panel() {
    let desk = Desk::new();
    for id in SHIPPED {
        desk.run(&format!("panelctl demo {id} -o demo.vcd"));
        let report = desk.json(0, &format!("audit --profile {id} --file demo.vcd"));
        assert_eq!(report["verdict"], "kept", "{id}");
    }
}

#[test]
fn a_capture_in_which_nothing_happens_is_no_pass() {
    let desk = Desk::new();
    desk.write("idle.vcd", EARLY_LIGHT.split("#1000").next().unwrap());
    let report = desk.json(1, &format!("audit --profile {HKJ} --file idle.vcd"));
    assert_eq!(
        (&report["ok"], &report["verdict"]),
        (&false.into(), &"nothing-judged".into())
    );
}

#[test]
fn bad_input_gets_the_way_out() {
    let desk = Desk::new();
    desk.write("capture.sr", b"PK\x03\x04");
    desk.write("capture.csv", "time,D0\n0,1\n");
    let audit = format!("panelctl audit --profile {HKJ}");
    desk.fails(2, &audit, &["--cycle", "--seconds", "--file"]);
    desk.fails(
        2,
        &format!("{audit} --cycle -- true"),
        &["cannot be used with"],
    );
    desk.fails(
        2,
        &format!("{audit} --file capture.sr"),
        &["sigrok session", "-O vcd"],
    );
    desk.fails(
        2,
        &format!("{audit} --file capture.csv"),
        &["not a whole VCD", "-O vcd"],
    );
    desk.fails(2, &format!("{audit} --file x --map D0"), &["SIGNAL=SOURCE"]);
    desk.fails(2, "panelctl audit --file capture.csv", &["--profile"]);
}

#[test]
fn a_capture_is_not_overwritten() {
    let desk = Desk::new();
    desk.write("config.toml", "");
    desk.write("a.vcd", EARLY_LIGHT);
    let command = format!("panelctl audit --profile {HKJ} --file a.vcd -o ./a.vcd");
    desk.fails(2, &command, &["overwrite"]);
    assert_eq!(desk.read("a.vcd"), EARLY_LIGHT.as_bytes());
}
