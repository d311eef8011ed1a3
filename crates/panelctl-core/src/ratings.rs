//! What a datasheet rates a panel's backlight and temperature for, in its own units.
//!
//! These are two tables of a profile. They are here because the policies work from them.

use crate::figure::{Figure, Number, Rated, Whole};
use crate::problem::Problem;
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy)]
pub struct Ratings<'a> {
    pub backlight: &'a Backlight,
    pub temperature: &'a Temperature,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Hdr {
    #[default]
    Off,
    Normal,
    Peak,
}

impl fmt::Display for Hdr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct Backlight {
    /// Of an LED driver that is part of the panel.
    pub supply_volts: Figure,
    pub strings: Option<Whole>,
    pub string_volts: Figure,
    /// Through one string. This, `nits` and `watts` are for SDR at full duty.
    pub current_ma: Figure,
    /// What the file's currents count. Those of a profile that has been read are one string's.
    #[serde(skip_serializing)]
    pub current_for: Option<CurrentScope>,
    #[serde(skip)]
    pub current_doubt: Option<CurrentDoubt>,
    pub nits: Option<Rated>,
    pub watts: Option<Rated>,
    /// To half brightness, at the typical current.
    pub life_hours: Option<Rated>,
    pub pwm_hz: Figure,
    /// The PWM frequency must be a whole multiple of the frame rate.
    pub pwm_locked_to_frame: bool,
    pub pwm_frame_offset: Option<FrameOffset>,
    /// Of the PWM while the light is on.
    pub duty_percent: Figure,
    pub prefer_analog: bool,
    /// Columns and rows of local dimming.
    pub zones: Option<[Whole; 2]>,
    pub hdr_normal: Option<HdrRating>,
    pub hdr_peak: Option<HdrRating>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CurrentScope {
    String,
    /// All strings together.
    Panel,
}

/// The file does not say what its currents count, and its watts suggest all strings together. They
/// have been read so, since that gives the lower current.
#[derive(Clone, Debug, PartialEq)]
pub struct CurrentDoubt {
    pub warning: Problem,
    /// The greatest SDR current under the other reading.
    pub most_ma: Option<f64>,
}

impl Backlight {
    /// The table of a file, with each current as that of one string.
    pub fn for_one_string(mut self) -> Self {
        if self.current_for == Some(CurrentScope::Panel) {
            self.share_among_strings();
        }
        self
    }

    pub fn share_among_strings(&mut self) {
        let Some(Whole(strings @ 1..)) = self.strings else {
            return;
        };
        let share = |ma| ma / f64::from(strings);
        self.current_ma = self.current_ma.map(share);
        for mode in [&mut self.hdr_normal, &mut self.hdr_peak]
            .into_iter()
            .flatten()
        {
            mode.current_ma = mode.current_ma.map(share);
        }
    }

    /// The SDR current that is too much under every reading, if it is exceeded.
    pub fn most_ma(&self) -> Option<f64> {
        match &self.current_doubt {
            Some(doubt) => doubt.most_ma,
            None => self.current_ma.max.or(self.current_ma.nominal()),
        }
    }

    pub fn hdr(&self, hdr: Hdr) -> Option<&HdrRating> {
        match hdr {
            Hdr::Off => None,
            Hdr::Normal => self.hdr_normal.as_ref(),
            Hdr::Peak => self.hdr_peak.as_ref(),
        }
    }
}

/// The advice to keep the PWM between N + `min` and N + `max` times the frame rate, for a whole N.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct FrameOffset {
    pub min: Number,
    pub max: Number,
    /// The least N.
    #[serde(default)]
    pub min_multiple: Whole,
    /// The advice is only for frequencies under this.
    pub below_hz: Option<Number>,
}

impl FrameOffset {
    pub fn window(&self) -> Figure {
        Figure {
            min: Some(self.min.0),
            max: Some(self.max.0),
            ..Figure::default()
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct HdrRating {
    pub current_ma: Figure,
    pub nits: Rated,
    pub watts: Option<Rated>,
    /// The mode is allowed only at these ambient temperatures.
    #[serde(default)]
    pub ambient_c: Figure,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct Temperature {
    pub ambient_c: Figure,
    pub glass_max_c: Option<Number>,
}

/// The PWM duties that a panel takes while it is lit, each from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DutyLimits {
    pub least: f64,
    pub most: f64,
}

impl DutyLimits {
    pub fn of(panel: &Backlight) -> Self {
        Self {
            least: panel.duty_percent.min.unwrap_or(0.0) / 100.0,
            most: panel.duty_percent.max.unwrap_or(100.0) / 100.0,
        }
    }
}

impl Default for DutyLimits {
    fn default() -> Self {
        Self::of(&Backlight::default())
    }
}
