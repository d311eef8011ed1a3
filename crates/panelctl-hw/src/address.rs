//! Where a board's lines, channels, supplies and connectors are.

use panelctl_core::figure::{Figure, Number, Whole};
use panelctl_core::text::Text;
use serde::Deserialize;
use std::{fmt, path::PathBuf};

/// A panel's connectors, and what it shows until an application does.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DisplayAddress {
    pub panel: Text,
    pub card: Option<PathBuf>,
    /// None: the only built-in one. Several: side by side, from the left.
    pub connectors: Vec<Text>,
    pub splash: Option<PathBuf>,
    /// The configuration decides the profile, so the device tree need not be asked.
    pub is_named: bool,
    /// The configuration has no switch for the panel's supply.
    pub kernel_owns_supply: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LinePlace {
    Named(Text),
    /// The chip is a name such as gpiochip0, a label, or a path.
    OnChip {
        chip: Text,
        offset: u32,
    },
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "LineTable")]
pub struct Line {
    pub place: LinePlace,
    pub active_low: bool,
}

/// A resistor in the GPIO chip, for a line that may be left open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Bias {
    PullUp,
    PullDown,
}

impl fmt::Display for LinePlace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) => write!(f, "GPIO line {name}"),
            Self::OnChip { chip, offset } => write!(f, "GPIO line {offset} of {chip}"),
        }
    }
}

#[derive(Default, PartialEq, Deserialize)]
#[serde(
    deny_unknown_fields,
    default,
    expecting = "a line such as { gpio = \"NAME\" }"
)]
struct LineTable {
    gpio: Option<Text>,
    chip: Option<Text>,
    offset: Option<Whole>,
    active_low: bool,
}

impl TryFrom<LineTable> for Line {
    type Error = &'static str;

    fn try_from(table: LineTable) -> Result<Self, Self::Error> {
        let place = match (table.gpio, table.chip, table.offset) {
            (Some(name), None, None) if !name.trim().is_empty() => {
                LinePlace::Named(Text::new(name.trim()))
            }
            (None, Some(chip), Some(offset)) => LinePlace::OnChip {
                chip,
                offset: offset.0,
            },
            _ => {
                return Err(
                    "a line is either { gpio = \"NAME\" } or { chip = \"gpiochip0\", offset = 3 }",
                );
            }
        };
        Ok(Self {
            place,
            active_low: table.active_low,
        })
    }
}

/// `pwmchip0:1`, or the chip's device path, a colon and the channel.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Text")]
pub struct ChannelName {
    pub chip: Text,
    pub channel: u32,
}

impl TryFrom<Text> for ChannelName {
    type Error = &'static str;

    fn try_from(typed: Text) -> Result<Self, Self::Error> {
        let parse = |(chip, channel): (&str, &str)| {
            let chip = if chip.contains('/') {
                chip.trim().to_owned()
            } else {
                chip.trim().to_ascii_lowercase()
            };
            let is_chip =
                chip.starts_with('/') || chip.strip_prefix("pwmchip")?.parse::<u32>().is_ok();
            is_chip.then_some(Self {
                chip: Text::new(&chip),
                channel: channel.trim().parse().ok()?,
            })
        };
        typed
            .rsplit_once(':')
            .and_then(parse)
            .ok_or("a PWM channel is \"pwmchip0:0\" or \"/sys/devices/.../pwm:0\"")
    }
}

impl fmt::Display for ChannelName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PWM {}:{}", self.chip, self.channel)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum SupplySwitch {
    Gpio(Line),
    /// The folder of a `regulator-output` device.
    Regulator(PathBuf),
}

impl fmt::Display for SupplySwitch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Gpio(line) => line.place.fmt(f),
            Self::Regulator(path) => write!(f, "regulator {}", Text::new(&path.to_string_lossy())),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "SupplyTable")]
pub struct SupplyConfig {
    /// `None` where the kernel or the board switches it.
    pub switch: Option<SupplySwitch>,
    pub volts: Option<Number>,
    pub rise_ms: Figure,
    pub fall_ms: Figure,
}

/// It repeats the keys of a line, since serde cannot both flatten a table and deny unknown fields.
#[derive(Default, Deserialize)]
#[serde(
    deny_unknown_fields,
    default,
    expecting = "a supply such as { gpio = \"NAME\" }"
)]
struct SupplyTable {
    gpio: Option<Text>,
    chip: Option<Text>,
    offset: Option<Whole>,
    active_low: bool,
    regulator: Option<PathBuf>,
    volts: Option<Number>,
    rise_ms: Figure,
    fall_ms: Figure,
}

impl TryFrom<SupplyTable> for SupplyConfig {
    type Error = &'static str;

    fn try_from(table: SupplyTable) -> Result<Self, Self::Error> {
        let line = LineTable {
            gpio: table.gpio,
            chip: table.chip,
            offset: table.offset,
            active_low: table.active_low,
        };
        let names_a_line = line != LineTable::default();
        let switch = match table.regulator {
            Some(_) if names_a_line => return Err("a supply is either a GPIO line or a regulator"),
            Some(path) => Some(SupplySwitch::Regulator(path)),
            None if names_a_line => Some(SupplySwitch::Gpio(line.try_into()?)),
            None => None,
        };
        Ok(Self {
            switch,
            volts: table.volts,
            rise_ms: table.rise_ms,
            fall_ms: table.fall_ms,
        })
    }
}
