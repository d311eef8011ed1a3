//! The configuration file. It describes the board; a profile describes the panel.

mod check;
mod parts;
mod wiring;

pub use panelctl_hw::address::{ChannelName, Line, LinePlace, SupplyConfig, SupplySwitch};
pub use panelctl_hw::backlight::{BacklightConfig, CurrentConfig};
pub use parts::{ControllerConfig, OneOrMany};

use panelctl_core::failure::Result;
use panelctl_core::figure::{Number, Whole};
use panelctl_core::problem::Problem;
use panelctl_core::text::Text;
use panelctl_core::timing::Rate;
use panelctl_formats::input::{Document, Limit};
use panelctl_hw::address::DisplayAddress;
use panelctl_profile::{self as profile, Library, Profile};
use serde::Deserialize;
use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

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

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct PanelConfig {
    pub name: Text,
    /// None: the only built-in panel's. Several: side by side, from the left.
    pub connector: OneOrMany,
    pub card: Option<PathBuf>,
    pub profile: OneOrMany,
    pub require_profile: bool,
    pub refresh: Option<Rate>,
    pub vrr: bool,
    pub splash: Option<PathBuf>,
    pub missed_maximum: MissedMaximum,
    pub wrong_clock: WrongClock,
    pub supply: SupplyConfig,
    pub rails: BTreeMap<Text, SupplyConfig>,
    pub hpd: Option<Line>,
    pub lines: BTreeMap<Text, Line>,
    pub backlight: BacklightConfig,
    pub controller: ControllerConfig,
    pub link: LinkConfig,
    pub temperature: TemperatureConfig,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MissedMaximum {
    #[default]
    Retry,
    Warn,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WrongClock {
    #[default]
    Dark,
    Warn,
}

/// The eDP lanes that the board has wired, over all connectors.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct LinkConfig {
    pub lanes: Option<Whole>,
    pub lane_gbps: Option<Number>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct TemperatureConfig {
    pub ambient: Option<Text>,
    pub glass: Option<Text>,
    pub hdr_without_sensor: bool,
}

impl PanelConfig {
    pub fn display(&self) -> DisplayAddress {
        DisplayAddress {
            panel: self.name.clone(),
            card: self.card.clone(),
            connectors: self.connector.0.clone(),
            splash: self.splash.clone(),
            is_named: self.profile.0.len() == 1,
            kernel_owns_supply: self.supply.switch.is_none(),
        }
    }

    /// Every GPIO line, with the key that names it.
    pub fn gpio_lines(&self) -> Vec<(String, &Line)> {
        let mut lines = Vec::new();
        for (key, _, supply) in self.supplies() {
            if let Some(SupplySwitch::Gpio(line)) = &supply.switch {
                lines.push((key, line));
            }
        }
        lines.extend(self.hpd.iter().map(|line| ("hpd".into(), line)));
        lines.extend(
            self.backlight
                .enable
                .iter()
                .map(|line| ("backlight.enable".into(), line)),
        );
        let current = self.backlight.current.iter().flat_map(|it| &it.lines);
        lines.extend(
            current
                .enumerate()
                .map(|(at, line)| (format!("backlight.current.lines.{at}"), line)),
        );
        lines.extend(
            self.lines
                .iter()
                .map(|(name, line)| (format!("lines.{name}"), line)),
        );
        lines
    }

    /// Every PWM channel, with the key that names it.
    pub fn pwm_channels(&self) -> Vec<(String, &ChannelName)> {
        let light = &self.backlight;
        let single = [
            ("backlight.pwm", light.pwm.as_ref()),
            (
                "backlight.analog.pwm",
                light.analog.as_ref().map(|analog| &analog.pwm),
            ),
            (
                "backlight.current.pwm",
                light
                    .current
                    .as_ref()
                    .and_then(|current| current.pwm.as_ref()),
            ),
        ];
        let zones = light
            .zones
            .iter()
            .enumerate()
            .map(|(at, zone)| (format!("backlight.zones.{at}"), zone));
        single
            .into_iter()
            .filter_map(|(key, channel)| Some((key.to_owned(), channel?)))
            .chain(zones)
            .collect()
    }
}

/// A panel's configuration with its profiles looked up.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub config: PanelConfig,
    /// The profiles that the configuration names.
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
    Document::read(path, FILE_LIMIT).map_err(|failure| match path.exists() {
        true => failure,
        false => failure.hint("`panelctl doctor` prints a configuration to start from"),
    })
}

/// Relative paths in the document start from `folder`.
pub fn parse(document: &Document, folder: &Path, library: &Library) -> Result<Vec<Setup>> {
    let mut panels = document.parse::<File>(FORMAT)?.panel;
    let is_single = panels.len() == 1;
    for panel in &mut panels {
        if panel.name.is_empty() {
            panel.name = panel
                .connector
                .0
                .first()
                .filter(|_| !is_single)
                .cloned()
                .unwrap_or(Text::new("main"));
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
            let profile = found.map_err(|failure| match failure.message.contains('\n') {
                // It points into the profile's own file.
                true => failure,
                false => {
                    let fix = failure.hint.unwrap_or_default();
                    document.failure(&Problem::new(
                        format!("panel.{at}.profile"),
                        failure.message,
                        fix,
                    ))
                }
            })?;
            if !named.contains(&profile) {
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
