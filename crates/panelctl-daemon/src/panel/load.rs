//! Reads a configuration, and checks each of its panels as far as that can be done with no device.

use super::resolve::ResolvedProfile;
use crate::config::{self, PanelConfig, Setup};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::problem::Problem;
use panelctl_formats::input::Document;
use panelctl_hw::pattern::Splash;
use panelctl_profile::Library;
use std::path::Path;

/// Reads a configuration, and refuses one with a panel that could never light.
pub fn load(path: &Path, library: &Library) -> Result<Vec<Setup>> {
    parse(
        &config::read(path)?,
        path.parent().unwrap_or(Path::new("")),
        library,
    )
}

/// As [`load`]. Relative paths in the document start from `folder`.
pub fn parse(document: &Document, folder: &Path, library: &Library) -> Result<Vec<Setup>> {
    let setups = config::parse(document, folder, library)?;
    if setups.is_empty() {
        let fix = "`panelctl doctor` prints one to start from";
        return Err(document.failure(&Problem::new("panel", "there is no [[panel]]", fix)));
    }
    for (at, setup) in setups.iter().enumerate() {
        let splash = setup
            .config
            .splash
            .as_deref()
            .and_then(|path| Splash::read(path).err());
        let problem =
            unused_with_console(&setup.config).or(splash.map(|failure| ("splash", failure)));
        if let Some((key, failure)) = problem.or_else(|| ResolvedProfile::precheck(setup).err()) {
            let fix = failure.hint.unwrap_or_default();
            return Err(document.failure(&Problem::new(
                format!("panel.{at}.{key}"),
                failure.message,
                fix,
            )));
        }
    }
    Ok(setups)
}

fn unused_with_console(config: &PanelConfig) -> Option<(&'static str, Failure)> {
    let failure = Failure::refused("the console is the `picture`, so no splash is shown");
    (config.shows_console() && config.splash.is_some())
        .then(|| ("splash", failure.hint("remove one of the two keys")))
}

#[cfg(test)]
mod tests;
