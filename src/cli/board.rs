//! The limits that the board's configuration adds to a profile's, for commands that need no board.

use super::{Options, output};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::timing::Limits;
use panelctl_daemon::config::{self, Setup};
use panelctl_daemon::panel::ResolvedProfile;
use panelctl_profile::Profile;
use std::path::Path;

/// The profile's limits with those of `[panel.controller]` and `[panel.link]` in `--config`.
pub fn limits(profile: &Profile, options: &Options) -> Result<Limits> {
    profile.require_timing()?;
    let path = &options.config;
    let is_default = path == Path::new(config::DEFAULT_PATH);
    if !path.exists() {
        if !is_default {
            output::note(format!(
                "there is no {}, so only the panel's own limits apply",
                path.display()
            ));
        }
        return Ok(profile.limits());
    }
    match configured(profile, options) {
        Ok(limits) => {
            if is_default && limits != profile.limits() {
                output::note(format!(
                    "the limits in {} apply; `--config /dev/null` leaves them out",
                    path.display()
                ));
            }
            Ok(limits)
        }
        // Nobody asked for this file, and the command is of use in repairing it.
        Err(failure) if is_default => {
            output::warn(format!("only the panel's own limits apply: {failure}"));
            Ok(profile.limits())
        }
        Err(failure) => Err(failure),
    }
}

fn configured(profile: &Profile, options: &Options) -> Result<Limits> {
    let document = config::read(&options.config)?;
    let folder = options.config.parent().unwrap_or(Path::new(""));
    let mut setups = config::parse(&document, folder, &options.library()?)?;
    let names_it = |setup: &Setup| setup.named.iter().any(|named| named.id == profile.id);
    if options.panel.is_none() && setups.iter().any(names_it) {
        setups.retain(names_it);
    }
    let limits_of = |setup: &Setup| {
        let parts = setup.config.connector.0.len().max(1) as u32;
        ResolvedProfile::limits_on(&setup.config, profile, parts)
    };
    let Some(first) = setups.first().map(limits_of) else {
        return Ok(profile.limits());
    };
    if options.panel.is_none() {
        if setups.iter().all(|setup| limits_of(setup) == first) {
            return Ok(first);
        }
        output::warn(format!(
            "{} has several panels, so only the profile's own limits apply; name one with --panel",
            options.config.display()
        ));
        return Ok(profile.limits());
    }
    let chosen = options.choose(setups).map_err(|failure| Failure {
        message: format!("{}: {}", options.config.display(), failure.message),
        ..failure
    })?;
    Ok(limits_of(&chosen))
}
