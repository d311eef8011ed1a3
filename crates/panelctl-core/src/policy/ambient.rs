//! From the light in the room to a brightness.

use crate::moment::{Moment, millis};
use serde::{Deserialize, Serialize};
use std::{collections::VecDeque, time::Duration};

/// A change counts if it is this large, as a factor, and lasts this long. The eye takes longer to get
/// used to the dark, and a passing shadow must move nothing.
const BRIGHTER: (f64, Duration) = (1.1, millis(4000));
const DARKER: (f64, Duration) = (0.8, millis(8000));
/// The noise is the median distance between readings that follow each other, over so many. A change
/// has to exceed that by this factor too. A single step does not raise a median.
const NOISE_READINGS: usize = 32;
const NOISE_MARGIN: f64 = 2.0;

/// Points of lux and percent, in rising order. It is linear in the logarithm of lux, and flat beyond its ends.
#[derive(Clone, Debug)]
pub struct Curve(pub Vec<[f64; 2]>);

impl Curve {
    pub fn percent(&self, lux: f64) -> f64 {
        let below = self.0.iter().rfind(|[at, _]| *at <= lux);
        let above = self.0.iter().find(|[at, _]| *at > lux);
        match (below, above) {
            (Some([low_lux, low]), Some([high_lux, high])) => {
                low + (high - low) * libm::log(lux / low_lux) / libm::log(high_lux / low_lux)
            }
            _ => below.or(above).map_or(100.0, |[_, percent]| *percent),
        }
    }
}

/// The level that the user has set, and the light that the room had then.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Correction {
    /// `None` until the first reading.
    pub lux: Option<f64>,
    pub percent: f64,
}

impl Correction {
    /// Stretches the levels below and above the curve's own at that light, so that the curve goes
    /// through the user's point and still never falls. A light that was set to 0 stays off.
    fn bend(self, curve: &Curve, lux: f64) -> f64 {
        let wanted = self.percent.clamp(0.0, 100.0);
        let pivot = curve.percent(self.lux.unwrap_or(lux));
        let plain = curve.percent(lux);
        if wanted == 0.0 || plain == pivot {
            wanted
        } else if plain < pivot {
            wanted * plain / pivot
        } else {
            wanted + (100.0 - wanted) * (plain - pivot) / (100.0 - pivot)
        }
    }
}

/// Readings in a row that are all too far from the settled light, on one side.
#[derive(Clone, Copy)]
struct Departure {
    since: Moment,
    is_brighter: bool,
    /// The one nearest to the settled light. To go no further keeps a peak from being followed back.
    nearest: f64,
}

pub struct AmbientLight {
    curve: Curve,
    pub correction: Option<Correction>,
    /// The lux that the brightness goes by.
    settled: Option<f64>,
    departure: Option<Departure>,
    last: Option<f64>,
    distances: VecDeque<f64>,
}

/// As a logarithm. One lux is added, so that a sensor's last digit in the dark is no large factor.
fn distance(from: f64, to: f64) -> f64 {
    libm::log((to + 1.0) / (from + 1.0))
}

impl AmbientLight {
    pub fn new(curve: Curve, correction: Option<Correction>) -> Self {
        Self {
            curve,
            correction,
            settled: None,
            departure: None,
            last: None,
            distances: VecDeque::new(),
        }
    }

    /// The latest reading. `None` before the first, and while the sensor has failed.
    pub fn lux(&self) -> Option<f64> {
        self.last
    }

    /// `None` before the first reading.
    pub fn percent(&self) -> Option<f64> {
        let lux = self.settled?;
        let percent = match self.correction {
            Some(correction) => correction.bend(&self.curve, lux),
            None => self.curve.percent(lux),
        };
        if self.correction.is_some_and(|it| it.percent == percent) {
            return Some(percent);
        }
        // To a tenth, but a light that is on stays on.
        Some(((percent * 10.0).round() / 10.0).max(percent.min(0.1)))
    }

    pub fn correct(&mut self, percent: f64) {
        // People set the level just after the room has changed, and mean the new light.
        if let Some(departure) = self.departure.take() {
            self.settled = Some(departure.nearest);
        }
        self.correction = Some(Correction {
            lux: self.settled,
            percent,
        });
    }

    /// The sensor has failed, so a change that it began to show does not count.
    pub fn interrupt(&mut self) {
        self.departure = None;
        self.last = None;
    }

    /// Returns whether the brightness has to follow.
    pub fn read(&mut self, lux: f64, now: Moment) -> bool {
        if let Some(last) = self.last.replace(lux) {
            self.distances.truncate(NOISE_READINGS - 1);
            self.distances.push_front(distance(last, lux).abs());
        }
        let Some(settled) = self.settled else {
            self.settled = Some(lux);
            if let Some(correction) = &mut self.correction {
                correction.lux.get_or_insert(lux);
            }
            return true;
        };
        let is_brighter = lux > settled;
        let (factor, time) = if is_brighter { BRIGHTER } else { DARKER };
        let earlier = self
            .departure
            .take()
            .filter(|it| it.is_brighter == is_brighter);
        if distance(settled, lux).abs() < libm::log(factor).abs() + NOISE_MARGIN * self.noise() {
            return false;
        }
        let mut departure = earlier.unwrap_or(Departure {
            since: now,
            is_brighter,
            nearest: lux,
        });
        if (lux < departure.nearest) == is_brighter {
            departure.nearest = lux;
        }
        let has_lasted = now.since(departure.since) >= time;
        if has_lasted {
            self.settled = Some(departure.nearest);
        } else {
            self.departure = Some(departure);
        }
        has_lasted
    }

    fn noise(&self) -> f64 {
        let mut distances = Vec::from(self.distances.clone());
        distances.sort_unstable_by(f64::total_cmp);
        distances
            .get(distances.len().saturating_sub(1) / 2)
            .copied()
            .unwrap_or(0.0)
    }
}

#[cfg(test)]
mod tests;
