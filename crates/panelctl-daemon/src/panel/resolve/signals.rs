//! Compares the rails and lines that a board wires with those that a profile has.

use crate::config::PanelConfig;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::sequence::{Declaration, SignalKind};
use panelctl_profile::{Profile, takes_volts};

/// A failure, and the key of the configuration that it is about.
pub type Keyed<T> = Result<T, (&'static str, Failure)>;

fn declaration<'a>(profile: &'a Profile, name: &str) -> Option<&'a Declaration> {
    let mut signals = profile.sequence.signals.iter();
    let (_, declaration) = signals.find(|(own, _)| own.eq_ignore_ascii_case(name))?;
    Some(declaration)
}

/// Refuses a supply or a rail whose voltage the panel does not take.
pub fn refuse_voltage(config: &PanelConfig, profile: &Profile) -> Result<()> {
    let mut supplies = vec![(String::new(), profile.supply.volts, config.supply.volts)];
    supplies.push((
        " for its LEDs".into(),
        profile.backlight.supply_volts,
        config.backlight.supply.volts,
    ));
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

/// Refuses a rail that is wired as a line or the reverse, and a name that is likely misspelt.
/// Returns a warning for each other rail or line that the panel does not have.
pub fn check_names(config: &PanelConfig, profile: &Profile) -> Keyed<Vec<String>> {
    let title = profile.title();
    let kind = |name: &str| declaration(profile, name).map(|declared| declared.kind);
    let misplaced = |name: &str, what: &str, table: &str| {
        Failure::refused(format!("{name} is a {what} of {title}"))
            .hint(format!("write `{table}.{name}`"))
    };
    // Second sources may each lack a signal that another has.
    let refuse_typo = |name: &str, kind: SignalKind, table: &'static str| {
        let is_wired = |own: &str| {
            config
                .switches()
                .iter()
                .any(|it| it.0.name().eq_ignore_ascii_case(own))
        };
        let signals = profile.sequence.signals.iter();
        let unwired = signals.filter(|(own, it)| it.kind == kind && !is_wired(own));
        let unwired: Vec<_> = unwired.map(|(own, _)| format!("`{table}.{own}`")).collect();
        if unwired.is_empty() || config.profile.0.len() > 1 {
            return Ok(());
        }
        let failure = Failure::refused(format!("{title} has no signal {name}"));
        Err((
            table,
            failure.hint(format!("write {}, or remove it", unwired.join(" or "))),
        ))
    };
    let of_lanes = |name: &str| {
        Failure::refused(format!(
            "{name} is a state of the DSI lanes, and has no line"
        ))
        .hint("remove it")
    };
    let mut warnings = Vec::from_iter(profile.lanes_problem().map(|it| it.message));
    for name in config.rails.keys() {
        match kind(name) {
            Some(SignalKind::Rail) => {}
            Some(SignalKind::Lanes) => return Err(("rails", of_lanes(name))),
            Some(SignalKind::Pin) => return Err(("rails", misplaced(name, "pin", "lines"))),
            None => {
                refuse_typo(name, SignalKind::Rail, "rails")?;
                warnings.push(format!("{title} has no rail {name}, so it stays off"));
            }
        }
    }
    for name in config.lines.keys() {
        let is_input = profile.lines.keys().any(|it| it.eq_ignore_ascii_case(name));
        match kind(name) {
            Some(SignalKind::Rail) => return Err(("lines", misplaced(name, "rail", "rails"))),
            Some(SignalKind::Lanes) => return Err(("lines", of_lanes(name))),
            None if !is_input => {
                refuse_typo(name, SignalKind::Pin, "lines")?;
                warnings.push(format!("{title} has no line {name}, so it stays low"));
            }
            _ => {}
        }
    }
    Ok(warnings)
}
