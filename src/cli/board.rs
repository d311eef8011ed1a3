//! The limits that the board's configuration adds to a profile's, for commands that need no board.

use super::{Options, output};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::figure::Figure;
use panelctl_core::sequence::Delays;
use panelctl_core::timing::Limits;
use panelctl_daemon::config::{self, Setup};
use panelctl_daemon::panel::ResolvedProfile;
use panelctl_profile::Profile;
use std::path::Path;

#[derive(Clone, PartialEq)]
pub struct Board {
    pub limits: Limits,
    /// The backlight's `frequency_hz`.
    pub pwm_hz: Figure,
    pub delays: Delays,
}

impl Board {
    fn unknown(profile: &Profile) -> Self {
        Self {
            limits: profile.limits(),
            pwm_hz: Figure::default(),
            delays: Delays::Minimum,
        }
    }
}

/// The value of a `--delays` option.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum DelaysOption {
    Minimum,
    /// The datasheet's typical delays, as far as its maxima leave room
    Typical,
}

impl From<DelaysOption> for Delays {
    fn from(option: DelaysOption) -> Self {
        match option {
            DelaysOption::Minimum => Self::Minimum,
            DelaysOption::Typical => Self::Typical,
        }
    }
}

/// The profile's limits with those of `[panel.controller]` and `[panel.link]` in `--config`.
pub fn read(profile: &Profile, options: &Options) -> Result<Board> {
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
        return Ok(Board::unknown(profile));
    }
    match configured(profile, options) {
        Ok(board) => {
            if is_default && board.limits != profile.limits() {
                output::note(format!(
                    "the limits in {} apply; `--config /dev/null` leaves them out",
                    path.display()
                ));
            }
            Ok(board)
        }
        // Nobody asked for this file, and the command is of use in repairing it.
        Err(failure) if is_default => {
            output::warn(format!("only the panel's own limits apply: {failure}"));
            Ok(Board::unknown(profile))
        }
        Err(failure) => Err(failure),
    }
}

fn configured(profile: &Profile, options: &Options) -> Result<Board> {
    let document = config::read(&options.config)?;
    let folder = options.config.parent().unwrap_or(Path::new(""));
    let mut setups = config::parse(&document, folder, &options.library()?)?;
    let names_it = |setup: &Setup| setup.named.iter().any(|named| named.id == profile.id);
    if options.panel.is_none() && setups.iter().any(names_it) {
        setups.retain(names_it);
    }
    let board_of = |setup: &Setup| {
        let parts = setup.config.connector.0.len().max(1) as u32;
        Board {
            limits: ResolvedProfile::limits_on(&setup.config, profile, parts),
            pwm_hz: setup.config.backlight.frequency_hz,
            delays: setup.config.delays,
        }
    };
    let Some(first) = setups.first().map(board_of) else {
        return Ok(Board::unknown(profile));
    };
    if options.panel.is_none() {
        if setups.iter().all(|setup| board_of(setup) == first) {
            return Ok(first);
        }
        if setups
            .iter()
            .all(|setup| board_of(setup).limits == first.limits)
        {
            output::note(
                "the panels' PWM frequencies or `delays` differ, so none is used; name one with --panel",
            );
            return Ok(Board {
                limits: first.limits,
                ..Board::unknown(profile)
            });
        }
        output::warn(format!(
            "{} has several panels, so only the profile's own limits apply; name one with --panel",
            options.config.display()
        ));
        return Ok(Board::unknown(profile));
    }
    let chosen = options.choose(setups).map_err(|failure| Failure {
        message: format!("{}: {}", options.config.display(), failure.message),
        ..failure
    })?;
    Ok(board_of(&chosen))
}
