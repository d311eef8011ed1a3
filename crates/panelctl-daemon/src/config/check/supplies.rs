//! The names, voltages and ramps of the supplies.

use crate::config::PanelConfig;
use panelctl_core::figure::Figure;
use panelctl_core::problem::Problem;
use panelctl_core::sequence::Signal;

pub fn supplies(panel: &PanelConfig) -> Option<Problem> {
    if let Some(name) = panel
        .rails
        .keys()
        .find(|it| it.trim().is_empty() || Signal::built_in(it).is_some())
    {
        let fix = "the logic supply is `supply`, and the LED driver's is `backlight.supply`";
        return Some(Problem::new(
            format!("rails.{name}"),
            format!("`{name}` cannot name a rail"),
            fix,
        ));
    }
    for (table, signal, supply) in panel.supplies() {
        let volts = supply
            .volts
            .map(|volts| Figure::exactly(volts.0))
            .unwrap_or_default();
        let plausible = if matches!(signal, Signal::Rail(_)) {
            -100.0..=100.0
        } else {
            1.0..=60.0
        };
        if let Some(problem) = volts.problem(&format!("{table}.volts"), plausible, "V") {
            return Some(problem);
        }
        for (key, ramp, longest) in [
            ("rise_ms", supply.rise_ms, 1000.0),
            ("fall_ms", supply.fall_ms, 10_000.0),
        ] {
            let key = format!("{table}.{key}");
            if let Some(problem) = ramp.problem(&key, 0.0..=longest, "ms") {
                return Some(problem);
            }
            if !ramp.is_empty() && ramp.max.is_none() {
                return Some(Problem::new(
                    key,
                    "a ramp needs its longest time",
                    "write { min = ..., max = ... }",
                ));
            }
        }
    }
    None
}
