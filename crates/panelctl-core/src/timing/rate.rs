//! A refresh rate as people ask for it.

use super::Mode;
use crate::text::{decimal, parse_decimal};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// Whole millihertz, so that 59.94 is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "crate::figure::Number", into = "f64")]
pub struct Rate(u32);

impl Rate {
    pub const MIN: Self = Self(1_000);
    pub const MAX: Self = Self(2_000_000);

    /// The nearest rate that the type can hold.
    pub fn from_millihertz(millihertz: u64) -> Self {
        Self(millihertz.clamp(Self::MIN.millihertz(), Self::MAX.millihertz()) as u32)
    }

    pub fn from_hz(hz: f64) -> Result<Self, String> {
        if (Self::MIN.hz()..=Self::MAX.hz()).contains(&hz) {
            Ok(Self((hz * 1000.0).round() as u32))
        } else {
            Err(format!(
                "{hz} is no refresh rate; give {} to {} Hz",
                Self::MIN,
                Self::MAX
            ))
        }
    }

    pub fn millihertz(self) -> u64 {
        self.0.into()
    }

    pub fn hz(self) -> f64 {
        f64::from(self.0) / 1000.0
    }

    /// In millihertz.
    pub fn distance(self, other: Self) -> u32 {
        self.0.abs_diff(other.0)
    }

    /// Whether the mode's rate rounds to this one, at as many decimals as this one has.
    /// For a whole rate that is the kernel's rule: 60 names 59.5 up to, but not including, 60.5.
    pub fn is_name_of(self, mode: &Mode) -> bool {
        let mut steps = [1000, 100, 10].into_iter();
        let step = u128::from(steps.find(|step| self.0.is_multiple_of(*step)).unwrap_or(1));
        let divisor = u128::from(mode.pixels_per_frame().max(1)) * step;
        let rounded = (u128::from(mode.clock_hz()) * 1000 + divisor / 2) / divisor * step;
        rounded == self.0.into()
    }
}

impl TryFrom<crate::figure::Number> for Rate {
    type Error = String;

    fn try_from(hz: crate::figure::Number) -> Result<Self, String> {
        Self::from_hz(hz.0)
    }
}

impl From<Rate> for f64 {
    fn from(rate: Rate) -> f64 {
        rate.hz()
    }
}

/// `60`, `59.94` or `60Hz`.
impl FromStr for Rate {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        let typed = typed.trim().to_ascii_lowercase();
        Self::from_hz(parse_decimal(typed.trim_end_matches("hz"), "the rate")?)
    }
}

/// The number alone, in hertz.
impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&decimal(self.hz(), 3))
    }
}
