//! The keys of one `[[panel]]` table.

use super::ambient::AmbientConfig;
use super::idle::IdleConfig;
use super::parts::{ControllerConfig, OneOrMany};
use super::select::SelectConfig;
use panelctl_core::figure::{Number, Whole};
use panelctl_core::sequence::Delays;
use panelctl_core::text::Text;
use panelctl_core::timing::Rate;
use panelctl_hw::address::{ChannelName, DisplayAddress, Line, SupplyConfig, SupplySwitch};
use panelctl_hw::backlight::BacklightConfig;
use serde::Deserialize;
use std::{collections::BTreeMap, path::PathBuf};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct PanelConfig {
    pub name: Text,
    /// None: the only built-in panel's. Several: side by side, from the left.
    pub connector: OneOrMany,
    pub card: Option<PathBuf>,
    pub profile: OneOrMany,
    pub select: Option<SelectConfig>,
    pub require_profile: bool,
    pub refresh: Option<Rate>,
    pub vrr: bool,
    pub picture: Picture,
    pub splash: Option<PathBuf>,
    pub delays: Delays,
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
    pub idle: Option<IdleConfig>,
    pub ambient: Option<AmbientConfig>,
}

/// What the panel shows while no other program has the screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Picture {
    /// The `splash`, or black.
    #[default]
    Splash,
    Console,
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
            is_named: self.profile.0.len() == 1 || self.select.is_some(),
            kernel_owns_supply: self.supply.switch.is_none(),
        }
    }

    pub fn shows_console(&self) -> bool {
        self.picture == Picture::Console
    }

    /// Every GPIO line that the panel cannot light without, with the key that names it.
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
        let straps = self.select.iter().flat_map(|it| &it.lines).enumerate();
        lines.extend(straps.map(|(at, line)| (format!("select.lines.{at}"), line)));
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
