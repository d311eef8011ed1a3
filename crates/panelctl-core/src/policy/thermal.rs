//! What the ambient and glass temperatures allow.

use crate::figure::{Figure, Number};
use crate::ratings::{Hdr, Ratings};
use crate::text::decimal;
use std::fmt;

/// How far back inside a limit the temperature must come before the limit lets go.
const HYSTERESIS_C: f64 = 2.0;
/// Dimming starts this far under the glass's limit.
const DIMMING_SPAN_C: f64 = 10.0;
/// The share of the light that is left at the limit.
const LEAST_CAP: f64 = 0.1;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Reading {
    #[default]
    NoSensor,
    Failed(String),
    Celsius(f64),
}

impl Reading {
    pub fn celsius(&self) -> Option<f64> {
        if let Self::Celsius(celsius) = self {
            Some(*celsius)
        } else {
            None
        }
    }
}

/// Why the light or HDR is limited.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    /// It stays the same for as long as the limit applies.
    pub cause: String,
    /// The temperature that shows it, which drifts.
    pub reading: Option<String>,
}

impl From<String> for Warning {
    fn from(cause: String) -> Self {
        Self {
            cause,
            reading: None,
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.reading {
            Some(reading) => write!(f, "{}, and it is {reading}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

#[derive(Debug, Default)]
pub struct Thermal {
    pub ambient: Reading,
    pub glass: Reading,
    /// Follows the glass up at once, and down only after the hysteresis.
    held_glass_c: Option<f64>,
    is_outside_operating_range: bool,
    /// For HDR normal and HDR peak.
    is_outside_hdr_range: [bool; 2],
}

fn is_outside(range: Figure, celsius: f64, was_outside: bool) -> bool {
    let narrowest = range
        .max
        .zip(range.min)
        .map_or(f64::MAX, |(max, min)| (max - min) / 4.0);
    let margin = if was_outside {
        HYSTERESIS_C.min(narrowest)
    } else {
        0.0
    };
    !range.contains(celsius - margin) || !range.contains(celsius + margin)
}

impl Thermal {
    pub fn update(&mut self, ratings: Ratings, ambient: Reading, glass: Reading) {
        if let Some(celsius) = ambient.celsius() {
            let range = ratings.temperature.ambient_c;
            self.is_outside_operating_range =
                is_outside(range, celsius, self.is_outside_operating_range);
            for (outside, hdr) in self
                .is_outside_hdr_range
                .iter_mut()
                .zip([Hdr::Normal, Hdr::Peak])
            {
                *outside = ratings
                    .backlight
                    .hdr(hdr)
                    .is_some_and(|mode| is_outside(mode.ambient_c, celsius, *outside));
            }
        }
        if let Some(celsius) = glass.celsius() {
            self.held_glass_c = Some(
                self.held_glass_c
                    .map_or(celsius, |held| held.clamp(celsius, celsius + HYSTERESIS_C)),
            );
        }
        (self.ambient, self.glass) = (ambient, glass);
    }

    /// The most light that the glass can take, as a share of the full. A failed sensor leaves it as it was.
    pub fn cap(&self, ratings: Ratings) -> f64 {
        let headroom = ratings
            .temperature
            .glass_max_c
            .zip(self.held_glass_c)
            .map(|(limit, glass)| limit.0 - glass);
        headroom.map_or(1.0, |headroom| {
            LEAST_CAP + (1.0 - LEAST_CAP) * (headroom / DIMMING_SPAN_C).clamp(0.0, 1.0)
        })
    }

    fn failure(&self) -> Option<String> {
        [("ambient", &self.ambient), ("glass", &self.glass)]
            .into_iter()
            .find_map(|(name, reading)| match reading {
                Reading::Failed(why) => Some(format!("the {name} sensor has failed: {why}")),
                _ => None,
            })
    }

    /// Why the panel may not be in this mode now.
    pub fn forbids(
        &self,
        ratings: Ratings,
        hdr: Hdr,
        may_go_without_sensor: bool,
    ) -> Option<Warning> {
        let range = ratings.backlight.hdr(hdr)?.ambient_c;
        if let Some(failure) = self.failure() {
            return Some(failure.into());
        }
        let rule = || format!("HDR {hdr} is allowed at {range} °C ambient");
        let cause = match self.ambient {
            Reading::NoSensor if !range.is_empty() && !may_go_without_sensor => format!(
                "{}, and [panel.temperature] has neither an `ambient` sensor nor `hdr_without_sensor = true`",
                rule()
            ),
            Reading::Celsius(celsius)
                if self.is_outside_hdr_range[usize::from(hdr == Hdr::Peak)] =>
            {
                let mut reading = format!("{} °C", decimal(celsius, 1));
                if range.contains(celsius) {
                    reading += ", too near the limit that it crossed";
                }
                return Some(Warning {
                    cause: rule(),
                    reading: Some(reading),
                });
            }
            _ if self.cap(ratings) < 1.0 => "the glass is near its temperature limit".into(),
            _ => return None,
        };
        Some(cause.into())
    }

    pub fn warnings(&self, ratings: Ratings) -> Vec<Warning> {
        let limits = ratings.temperature;
        let mut causes = Vec::from_iter(self.failure());
        if self.is_outside_operating_range {
            let range = limits.ambient_c;
            causes.push(format!(
                "the ambient temperature is outside the operating range of {range} °C"
            ));
        }
        if let Some(Number(limit)) = limits.glass_max_c
            && self.cap(ratings) < 1.0
        {
            let is_over = self.held_glass_c > Some(limit);
            let how = if is_over { "over" } else { "near" };
            causes.push(format!(
                "the glass is {how} its limit of {limit} °C, so the backlight is dimmed"
            ));
        }
        causes.into_iter().map(Warning::from).collect()
    }
}
