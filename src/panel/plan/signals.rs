//! Compares the rails and lines that a board wires with those that a profile has.

use super::Keyed;
use crate::config::PanelConfig;
use crate::failure::{Failure, Result};
use crate::profile::{Profile, takes_volts};
use crate::sequence::{Declaration, SignalKind};

fn declaration<'a>(profile: &'a Profile, name: &str) -> Option<&'a Declaration> {
    let mut signals = profile.sequence.signals.iter();
    let (_, declaration) = signals.find(|(own, _)| own.eq_ignore_ascii_case(name))?;
    Some(declaration)
}

/// Refuses a supply or a rail whose voltage the panel does not take.
pub fn refuse_voltage(config: &PanelConfig, profile: &Profile) -> Result<()> {
    let mut supplies = vec![(String::new(), profile.supply.volts, config.supply.volts)];
    for (name, rail) in &config.rails {
        if let Some(declared) = declaration(profile, name) {
            supplies.push((format!(" on {name}"), declared.volts, rail.volts));
        }
    }
    for (place, taken, supplied) in supplies {
        if let Some(supplied) = supplied.filter(|volts| !takes_volts(taken, volts.0)) {
            let message = format!(
                "{} takes {taken} V{place}, and the board supplies {} V",
                profile.title(),
                supplied.0
            );
            return Err(Failure::refused(message)
                .hint("name only panels of the board's voltage under `profile`"));
        }
    }
    Ok(())
}

/// Refuses a rail that is wired as a line, or the reverse. Returns a warning for each rail or line
/// that the panel does not have.
pub fn check_names(config: &PanelConfig, profile: &Profile) -> Keyed<Vec<String>> {
    let title = profile.title();
    let kind = |name: &str| declaration(profile, name).map(|declared| declared.kind);
    let misplaced = |name: &str, what: &str, table: &str| {
        Failure::refused(format!("{name} is a {what} of {title}"))
            .hint(format!("write `{table}.{name}`"))
    };
    let mut warnings = Vec::new();
    for name in config.rails.keys() {
        match kind(name) {
            Some(SignalKind::Rail) => {}
            Some(SignalKind::Pin) => return Err(("rails", misplaced(name, "pin", "lines"))),
            None => warnings.push(format!("{title} has no rail {name}, so it stays off")),
        }
    }
    for name in config.lines.keys() {
        let is_input = profile.lines.keys().any(|it| it.eq_ignore_ascii_case(name));
        match kind(name) {
            Some(SignalKind::Rail) => return Err(("lines", misplaced(name, "rail", "rails"))),
            None if !is_input => {
                warnings.push(format!("{title} has no line {name}, so it stays low"));
            }
            _ => {}
        }
    }
    Ok(warnings)
}
