//! A refresh rate as people ask for it.

use crate::figure::Number;
use crate::text::{decimal, parse_decimal};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// Whole millihertz, so that 59.94 is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "Number", into = "f64")]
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
                "{} is no refresh rate; give {} to {} Hz",
                crate::text::exact(hz),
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
}

impl TryFrom<Number> for Rate {
    type Error = String;

    fn try_from(hz: Number) -> Result<Self, String> {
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
