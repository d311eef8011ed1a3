//! A panel that only its device tree names, on the kernel's own panel-simple.

use crate::support::*;
use serde_json::Value;

const LISTED_PANEL: &str = r#"
    &display_clock {
        clock-frequency = <25175000>;
    };
    &panel {
        compatible = "example,carrier-lcd", "edt,et057090dhu";
        /delete-node/ panel-timing;
    };"#;

#[test]
#[ignore = "needs the ARM lab: tests/run"]
fn paneld_and_doctor_know_a_panel_by_its_compatible() {
    let board = Board::new(Kernel::Linux6_12, Controller::Stm);
    let mut guest = board.with(LISTED_PANEL).without_fbdev().boot();
    let mut json = |script: &str| -> Value {
        let text = guest.sh(&format!("({script}) 2>/dev/null || true"));
        serde_json::from_str(&text).unwrap_or_else(|_| panic!("{script}: {text}"))
    };

    let doctor = json("panelctl doctor --json");
    let connector = &doctor["board"]["connectors"][0];
    assert_eq!(connector["compatible"][1], "edt,et057090dhu", "{doctor}");
    let configuration = doctor["configuration"].as_str().unwrap();
    assert!(configuration.contains("edt-et057090dhu"), "{configuration}");

    let status = json(
        "printf '[[panel]]\\nbacklight.device = \"backlight\"\\n' >/etc/panelctl/panelctl.toml
         paneld >/dev/null 2>&1 </dev/null &
         sleep 3; panelctl status --json",
    );
    let panel = &status["panels"][0];
    assert_eq!(panel["state"], "on", "{status}");
    assert_eq!(panel["profile"], "edt-et057090dhu");
    assert_eq!(panel["mode"]["clock_khz"], 25_175);
    assert!(story(&guest.edges()).ends_with("L+"));
}
