//! The devices and names that only one role can have.

use crate::config::{PanelConfig, SupplySwitch};
use panelctl_core::problem::Problem;
use panelctl_core::text::Text;

/// Everything that only one role can have, with its key.
pub fn claims(panel: &PanelConfig) -> Vec<(String, String)> {
    let card = panel
        .card
        .as_ref()
        .map(|card| format!(" of {}", card.display()))
        .unwrap_or_default();
    let connectors = panel
        .connector
        .0
        .iter()
        .map(|name| format!("connector {}{card}", name.to_ascii_uppercase()));
    let mut claims: Vec<_> = connectors
        .map(|what| ("connector".to_owned(), what))
        .collect();
    claims.push((
        "name".into(),
        format!("the name {}", panel.name.to_ascii_lowercase()),
    ));
    claims.extend(
        panel
            .gpio_lines()
            .into_iter()
            .map(|(key, line)| (key, line.place.to_string())),
    );
    claims.extend(
        panel
            .pwm_channels()
            .into_iter()
            .map(|(key, channel)| (key, channel.to_string())),
    );
    claims.extend(
        panel
            .backlight
            .device
            .iter()
            .map(|name| ("backlight.device".into(), format!("backlight {name}"))),
    );
    for (key, _, supply) in panel.supplies() {
        if let Some(regulator @ SupplySwitch::Regulator(_)) = &supply.switch {
            claims.push((key, regulator.to_string()));
        }
    }
    for (table, name) in signal_names(panel) {
        let what = format!(
            "signal {} of {}",
            name.trim().to_ascii_uppercase(),
            panel.name
        );
        claims.push((format!("{table}.{name}"), what));
    }
    claims
}

/// Panels may share a presence line, but it can have no other role.
pub fn presence(panel: &PanelConfig, panels: &[PanelConfig]) -> Option<Problem> {
    let place = &panel.idle.as_ref()?.presence.as_ref()?.place;
    let mut lines = panels.iter().flat_map(PanelConfig::gpio_lines);
    let (key, _) = lines.find(|(_, line)| line.place == *place)?;
    let message = format!("{place} is already `{key}`");
    Some(Problem::new(
        "idle.presence",
        message,
        "give each role its own",
    ))
}

/// The names of the rails and the lines, each with its table.
fn signal_names(panel: &PanelConfig) -> impl Iterator<Item = (&'static str, &Text)> {
    let rails = panel.rails.keys().map(|name| ("rails", name));
    rails.chain(panel.lines.keys().map(|name| ("lines", name)))
}
