//! Reads a configuration, and checks each of its panels as far as that can be done with no device.

use super::resolve::{ResolvedProfile, check_list, refuse_drafts};
use crate::config::{self, PanelConfig, Setup};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::problem::Problem;
use panelctl_formats::input::Document;
use panelctl_hw::pattern::Splash;
use panelctl_profile::Library;
use std::path::Path;

/// Reads a configuration, and refuses one with a panel that could never light.
pub fn load(path: &Path, library: &Library) -> Result<Vec<Setup>> {
    parse(&config::read(path)?, folder_of(path), library)
}

/// As [`load`], for the service's start. The splash may be on a file system that is not mounted
/// yet, and the panel lights without it. A panel that names a draft is held off, and its status
/// says why.
pub fn load_for_start(path: &Path, library: &Library) -> Result<Vec<Setup>> {
    parse_board(&config::read(path)?, folder_of(path), library)
}

/// As [`load`], and it also refuses a list with a profile that its panel would never get.
pub fn load_for_check(path: &Path, library: &Library) -> Result<Vec<Setup>> {
    parse_for_check(&config::read(path)?, folder_of(path), library)
}

fn parse_for_check(document: &Document, folder: &Path, library: &Library) -> Result<Vec<Setup>> {
    let setups = parse(document, folder, library)?;
    for (at, setup) in setups.iter().enumerate() {
        check_list(setup).map_err(|(key, failure)| refusal(document, at, key, failure))?;
    }
    Ok(setups)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// As [`load`]. Relative paths in the document start from `folder`.
pub fn parse(document: &Document, folder: &Path, library: &Library) -> Result<Vec<Setup>> {
    let setups = parse_board(document, folder, library)?;
    for (at, setup) in setups.iter().enumerate() {
        refuse_drafts(&setup.named).map_err(|it| refusal(document, at, "profile", it))?;
        if let Some(path) = &setup.config.splash {
            Splash::read(path).map_err(|failure| refusal(document, at, "splash", failure))?;
        }
    }
    Ok(setups)
}

fn parse_board(document: &Document, folder: &Path, library: &Library) -> Result<Vec<Setup>> {
    let setups = config::parse(document, folder, library)?;
    if setups.is_empty() {
        let fix = "`panelctl doctor` prints one to start from";
        return Err(document.failure(&Problem::new("panel", "there is no [[panel]]", fix)));
    }
    for (at, setup) in setups.iter().enumerate() {
        let problem = unused_with_console(&setup.config);
        if let Some((key, failure)) = problem.or_else(|| ResolvedProfile::precheck(setup).err()) {
            return Err(refusal(document, at, key, failure));
        }
    }
    Ok(setups)
}

fn unused_with_console(config: &PanelConfig) -> Option<(&'static str, Failure)> {
    let failure = Failure::refused("the console is the `picture`, so no splash is shown");
    (config.shows_console() && config.splash.is_some())
        .then(|| ("splash", failure.hint("remove one of the two keys")))
}

fn refusal(document: &Document, panel: usize, key: &str, failure: Failure) -> Failure {
    let fix = failure.hint.unwrap_or_default();
    document.failure(&Problem::new(
        format!("panel.{panel}.{key}"),
        failure.message,
        fix,
    ))
}

#[cfg(test)]
mod tests;
