//! The configuration file. It describes the board; a profile describes the panel.

mod ambient;
mod check;
mod idle;
mod panel;
mod parts;
mod select;
mod wiring;

pub use idle::IdleConfig;
pub use panel::{MissedMaximum, PanelConfig, TemperatureConfig, WrongClock};
pub use panelctl_hw::address::{ChannelName, Line, LinePlace, SupplyConfig, SupplySwitch};
pub use panelctl_hw::backlight::{BacklightConfig, CurrentConfig};
pub use parts::{ControllerConfig, OneOrMany};
pub use select::SelectConfig;

use panelctl_core::failure::Result;
use panelctl_core::figure::Whole;
use panelctl_core::problem::Problem;
use panelctl_core::text::Text;
use panelctl_formats::input::{Document, Limit};
use panelctl_profile::{self as profile, Library, Profile};
use serde::Deserialize;
use std::{path::Path, sync::Arc};

pub const DEFAULT_PATH: &str = "/etc/panelctl/panelctl.toml";
/// The newest version of the file format. A file that states none is in version 1.
const FORMAT: u32 = 1;
const FILE_LIMIT: Limit = Limit {
    what: "a configuration",
    bytes: 256 * 1024,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: Option<Whole>,
    #[serde(default)]
    panel: Vec<PanelConfig>,
}

/// A panel's configuration with its profiles looked up.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub config: PanelConfig,
    /// The profiles that the configuration names. With `select`, one for each of its entries.
    pub named: Vec<Arc<Profile>>,
    pub library: Library,
}

impl Setup {
    /// Whether a reload can leave the panel running.
    pub fn is_same_panel(&self, other: &Self) -> bool {
        self.config == other.config && self.named == other.named
    }
}

pub fn read(path: &Path) -> Result<Document> {
    Document::read(path, FILE_LIMIT).map_err(|failure| {
        if path.exists() {
            return failure;
        }
        failure.hint("`panelctl doctor` prints a configuration to start from")
    })
}

/// The panels as they are written, with nothing looked up or checked.
pub(crate) fn panels(document: &Document) -> Result<Vec<PanelConfig>> {
    Ok(document.parse::<File>(FORMAT)?.panel)
}

/// Relative paths in the document start from `folder`.
pub fn parse(document: &Document, folder: &Path, library: &Library) -> Result<Vec<Setup>> {
    let mut panels = panels(document)?;
    let is_single = panels.len() == 1;
    for panel in &mut panels {
        if panel.name.is_empty() {
            panel.name = match panel.connector.0.first() {
                Some(connector) if !is_single => connector.clone(),
                _ => Text::new("main"),
            };
        }
        panel.splash = panel.splash.take().map(|splash| folder.join(splash));
    }
    if let Some(problem) = check::board(&panels) {
        return Err(document.failure(&problem));
    }
    let setup = |(at, config): (usize, PanelConfig)| {
        let mut named = Vec::new();
        for name in &config.profile.0 {
            let path = folder.join(&**name);
            let found = library.find(&if profile::is_path(name) {
                path.to_string_lossy()
            } else {
                (&**name).into()
            });
            let profile = found.map_err(|failure| {
                // A message of several lines already points into the profile's own file.
                if failure.message.contains('\n') {
                    return failure;
                }
                let fix = failure.hint.unwrap_or_default();
                document.failure(&Problem::new(
                    format!("panel.{at}.profile"),
                    failure.message,
                    fix,
                ))
            })?;
            if config.select.is_some() || !named.contains(&profile) {
                named.push(profile);
            }
        }
        Ok(Setup {
            config,
            named,
            library: library.clone(),
        })
    };
    panels.into_iter().enumerate().map(setup).collect()
}
