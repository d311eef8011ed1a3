//! The `[panel.backlight]` table: the inputs of the board's LED driver.

use crate::address::{ChannelName, Line, SupplyConfig};
use panelctl_core::figure::{Figure, Number, Whole};
use panelctl_core::policy::current::CurrentInput;
use panelctl_core::text::Text;
use serde::Deserialize;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct BacklightConfig {
    pub pwm: Option<ChannelName>,
    /// A name under /sys/class/backlight.
    pub device: Option<Text>,
    /// One channel for each local-dimming zone, row by row.
    pub zones: Vec<ChannelName>,
    pub enable: Option<Line>,
    /// The LED driver's supply.
    pub supply: SupplyConfig,
    /// The light is on while `pwm` or a zone is low, or while `device` is at its lowest.
    pub inverted: bool,
    pub frequency_hz: Figure,
    pub steps: Option<Whole>,
    pub min_duty_percent: Number,
    pub min_pulse_us: Number,
    pub pwm_to_enable_ms: Number,
    pub disable_to_pwm_ms: Number,
    /// Until a level has been stored.
    pub brightness: Option<Number>,
    /// For a request that names no time.
    pub fade_ms: Whole,
    pub analog: Option<AnalogConfig>,
    pub current: Option<CurrentConfig>,
}

/// A filtered PWM on the driver's analog dimming input.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AnalogConfig {
    pub pwm: ChannelName,
    pub frequency_hz: Option<Number>,
    #[serde(default)]
    pub inverted: bool,
    /// The least that the input can dim to; the PWM does the rest.
    #[serde(default)]
    pub min_percent: Number,
}

impl AnalogConfig {
    pub fn least_share(&self) -> f64 {
        self.min_percent.0 / 100.0
    }
}

/// Either a filtered `pwm` with its `full_scale_ma`, or `lines` with their `levels`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct CurrentConfig {
    pub pwm: Option<ChannelName>,
    pub full_scale_ma: Option<Number>,
    pub frequency_hz: Option<Number>,
    pub inverted: bool,
    pub lines: Vec<Line>,
    pub levels: Vec<CurrentLevel>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CurrentLevel {
    pub ma: Number,
    /// 0 or 1 for each line.
    pub values: Vec<Whole>,
}

impl BacklightConfig {
    pub fn current_input(&self) -> CurrentInput {
        let Some(current) = &self.current else {
            return CurrentInput::Fixed;
        };
        match current.full_scale_ma {
            Some(Number(full_scale_ma)) => CurrentInput::Continuous { full_scale_ma },
            None => CurrentInput::Levels(current.levels.iter().map(|level| level.ma.0).collect()),
        }
    }

    /// Whether this program sets a dimming frequency.
    pub fn has_pwm(&self) -> bool {
        self.pwm.is_some() || !self.zones.is_empty()
    }

    pub fn can_dim(&self) -> bool {
        self.has_pwm() || self.device.is_some()
    }

    /// False where the kernel's driver leaves a glow at brightness 0, and only its mode set ends that.
    pub fn can_go_dark(&self, is_edp: bool) -> bool {
        let glows = |name: &Text| {
            name.starts_with("amdgpu_bl") || (name.ends_with("intel_backlight") && !is_edp)
        };
        self.enable.is_some() || !self.device.as_ref().is_some_and(glows)
    }

    pub fn can_switch(&self) -> bool {
        self.can_dim() || self.enable.is_some()
    }
}
