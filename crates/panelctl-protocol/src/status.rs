//! How a panel is. This is the JSON of `panelctl status`.

use panelctl_core::policy::idle::Idle;
use panelctl_core::policy::wear::Wear;
use panelctl_core::ratings::Hdr;
use panelctl_core::rotation::Rotation;
use panelctl_core::sequence::record::Signals;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use panelctl_core::timing::VrrRange;
use serde::{Deserialize, Serialize, Serializer};
use std::{collections::BTreeMap, fmt};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    On,
    Off,
    Starting,
    Stopping,
    /// Powered with the light off, for the sake of another program that holds the screen.
    Dark,
    Unplugged,
    /// A device is missing.
    Waiting,
    Fault,
}

impl State {
    pub const ALL: [Self; 8] = [
        Self::On,
        Self::Off,
        Self::Starting,
        Self::Stopping,
        Self::Dark,
        Self::Unplugged,
        Self::Waiting,
        Self::Fault,
    ];
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub name: Text,
    pub connector: Option<Text>,
    pub card: Option<Text>,
    /// `None` for a panel that is not identified, or that is driven with no profile.
    pub profile: Option<Text>,
    /// It is driven by its own timings and cautious delays.
    pub no_profile: bool,
    pub identified_by: Option<Text>,
    pub state: State,
    /// Why it is in that state, and what to do about it.
    pub reason: Option<Text>,
    pub hint: Option<Text>,
    pub signals: Signals,
    /// Another program holds the screen.
    pub shared: bool,
    /// That program, if it runs under `panelctl run`.
    #[serde(default)]
    pub program: Option<Text>,
    /// The mode that is running.
    pub mode: Option<Mode>,
    /// The profile's.
    pub rotation: Option<Rotation>,
    /// Without the idle dimming.
    #[serde(serialize_with = "whole_if_it_is")]
    pub brightness_percent: f64,
    /// `None` where the configuration has no backlight.
    pub backlight: Option<BacklightStatus>,
    /// `None` without `[panel.idle]`.
    pub idle: Option<Idle>,
    /// A client keeps it awake.
    #[serde(default)]
    pub inhibited: bool,
    pub hdr: Hdr,
    pub hdr_requested: Hdr,
    /// `None` while it is off.
    pub vrr: Option<VrrRange>,
    pub lines: BTreeMap<Text, bool>,
    /// The rails that paneld switches besides the supply.
    #[serde(default)]
    pub rails: BTreeMap<Text, bool>,
    /// The latest reading of `[panel.ambient]`'s sensor.
    pub ambient_lux: Option<f64>,
    pub ambient_c: Option<f64>,
    pub glass_c: Option<f64>,
    pub measured_hz: Option<f64>,
    pub wear: Option<Wear>,
    pub rated_life_hours: Option<f64>,
    pub estimated_watts: Option<f64>,
    pub missed_maxima: u64,
    /// How often an application's video has broken each interval.
    #[serde(default)]
    pub broken_intervals: BTreeMap<Text, u64>,
    pub warnings: Vec<Text>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BacklightStatus {
    pub step: u32,
    pub steps: u32,
    /// From the datasheet's typical figure; an estimate.
    pub nits: Option<f64>,
    pub pwm_hz: Option<f64>,
    pub current_ma: Option<f64>,
    pub zones_percent: Vec<f64>,
    /// The name under /sys/class/leds through which other programs can set a raw PWM.
    pub led: Option<Text>,
    /// How often another program has set the backlight device while the light had to be off.
    #[serde(default)]
    pub undone_writes: u64,
}

fn whole_if_it_is<S: Serializer>(value: &f64, to: S) -> Result<S::Ok, S::Error> {
    if value.fract() == 0.0 {
        to.serialize_u64(*value as u64)
    } else {
        to.serialize_f64(*value)
    }
}
