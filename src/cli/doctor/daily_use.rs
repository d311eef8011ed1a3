//! Checks what `[panel.idle]` and `[panel.ambient]` name. A panel lights without any of it, so each fault is a warning.

use super::findings::{Findings, Severity};
use super::inventory::Inventory;
use panelctl_daemon::config::PanelConfig;
use panelctl_hw::input_device::{self, HOW_TO_GRANT};
use panelctl_hw::light_sensor;
use panelctl_hw::linux::gpio;
use std::process::Command;

pub fn check(config: &PanelConfig, inventory: &Inventory, findings: &mut Findings) {
    if let Some(Err(why)) = config
        .ambient
        .as_ref()
        .map(|it| light_sensor::read(&it.sensor))
    {
        findings.warning(
            why,
            "name one of the sensors above, or a file that holds lux",
        );
    }
    let Some(idle) = &config.idle else { return };
    let all = inventory.board.input_devices();
    let (chosen, missing) = input_device::choose(&all, idle.inputs());
    for error in missing {
        findings.add(Severity::Warning, error);
    }
    for info in &chosen {
        findings.check(Severity::Warning, inventory.board.input_device(info));
    }
    if !chosen.is_empty() && is_unit_without_input() {
        findings.warning(
            "paneld.service has no access to input devices, so no touch will wake the panel",
            HOW_TO_GRANT,
        );
    }
    if let Some(line) = &idle.presence {
        findings.check(Severity::Warning, gpio::find(&line.place));
    }
}

/// False without systemd, or without the unit.
fn is_unit_without_input() -> bool {
    let shown = Command::new("systemctl")
        .args([
            "show",
            "--property=DevicePolicy,DeviceAllow",
            "paneld.service",
        ])
        .output();
    shown.is_ok_and(|shown| {
        let text = String::from_utf8_lossy(&shown.stdout);
        text.contains("DevicePolicy=closed") && !text.contains("input")
    })
}
