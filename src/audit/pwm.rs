//! The frequencies and duties of the backlight's PWM, against the datasheet's windows.

use panelctl_core::figure::Figure;
use panelctl_core::sequence::record::Verdict;
use panelctl_core::text::{Text, decimal};
use panelctl_profile::pwm::{duty_percent, frequency_hz};
use serde::Serialize;
use std::{fmt, time::Duration};

/// A value that is known only to lie in here.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Bounds {
    pub least: f64,
    /// Infinite if pulses may have been missed.
    pub most: f64,
}

impl Bounds {
    fn exactly(value: f64) -> Self {
        Self {
            least: value,
            most: value,
        }
    }

    fn combine(self, other: Self, choose: fn(f64, f64) -> f64) -> Self {
        Self {
            least: choose(self.least, other.least),
            most: choose(self.most, other.most),
        }
    }

    fn verdict(self, window: Figure) -> Verdict {
        let is_under = window.min.is_some_and(|min| self.most < min);
        let ceiling = Figure {
            min: None,
            ..window
        };
        if is_under || !ceiling.contains(self.least) {
            Verdict::Broken
        } else if window.contains(self.least) && window.contains(self.most) {
            Verdict::Kept
        } else {
            Verdict::Unknown
        }
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [least, most] = [self.least, self.most].map(|it| decimal(it, 2));
        if self.most.is_infinite() {
            write!(f, "{least} or more")
        } else if least == most {
            f.write_str(&least)
        } else {
            write!(f, "{least} to {most}")
        }
    }
}

/// The lowest and the highest value that a quantity had.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Extremes {
    pub lowest: Bounds,
    pub highest: Bounds,
}

impl Extremes {
    fn with(known: Option<Self>, value: Bounds) -> Option<Self> {
        Some(Self {
            lowest: known.map_or(value, |it| it.lowest.combine(value, f64::min)),
            highest: known.map_or(value, |it| it.highest.combine(value, f64::max)),
        })
    }

    pub fn whole(self) -> Bounds {
        Bounds {
            least: self.lowest.least,
            most: self.highest.most,
        }
    }

    /// The extreme that fits the window worst, unless both fit.
    pub fn outside(self, window: Figure) -> Option<(Verdict, Bounds)> {
        [Verdict::Broken, Verdict::Unknown]
            .into_iter()
            .find_map(|verdict| {
                let mut both = [self.lowest, self.highest].into_iter();
                Some((verdict, both.find(|it| it.verdict(window) == verdict)?))
            })
    }
}

/// What the backlight's PWM ran at while the light was on. Its size is fixed, however much is added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct PwmRecord {
    pub hz: Option<Extremes>,
    pub duty_percent: Option<Extremes>,
}

impl PwmRecord {
    /// Adds a setting under which the light was on. `active` is the part of the period that lights
    /// it. A setting with no active time is dark, and does not count.
    pub fn add(&mut self, period: Duration, active: Duration) {
        if !period.is_zero() && !active.is_zero() {
            let share = active.min(period).div_duration_f64(period);
            self.add_measured(
                Bounds::exactly(frequency_hz(period)),
                Bounds::exactly(duty_percent(share)),
            );
        }
    }

    pub fn add_measured(&mut self, hz: Bounds, duty_percent: Bounds) {
        self.hz = Extremes::with(self.hz, hz);
        self.duty_percent = Extremes::with(self.duty_percent, duty_percent);
    }
}

/// A frequency or a duty that was outside its window, or may have been.
#[derive(Debug, Serialize)]
pub struct PwmFinding {
    /// The profile's key: `pwm_hz` or `duty_percent`.
    pub name: &'static str,
    pub verdict: Verdict,
    pub unit: &'static str,
    #[serde(flatten)]
    pub window: Figure,
    pub measured: Bounds,
    pub cure: Text,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_extreme_is_judged_as_far_as_it_is_known() {
        let window = Figure {
            min: Some(900.0),
            max: Some(1100.0),
            ..Figure::default()
        };
        let verdict = |values: &[(f64, f64)]| {
            let mut record = PwmRecord::default();
            for &(least, most) in values {
                record.add_measured(Bounds { least, most }, Bounds::exactly(50.0));
            }
            Some(record.hz?.outside(window)?.0)
        };
        assert_eq!(verdict(&[(900.0, 901.0), (1099.0, 1100.0)]), None);
        assert_eq!(verdict(&[(899.0, 901.0)]), Some(Verdict::Unknown));
        assert_eq!(
            verdict(&[(899.0, 901.0), (1101.0, 1102.0)]),
            Some(Verdict::Broken)
        );
        assert_eq!(
            verdict(&[(100.0, 2000.0), (898.0, 899.0)]),
            Some(Verdict::Broken)
        );
    }

    #[test]
    fn whole_nanoseconds_do_not_count_against_a_setting_at_its_limit() {
        let mut record = PwmRecord::default();
        record.add(Duration::from_nanos(1_111_112), Duration::ZERO);
        assert_eq!(record, PwmRecord::default());
        record.add(
            Duration::from_nanos(1_111_112),
            Duration::from_nanos(55_555),
        );
        assert_eq!(record.hz.unwrap().whole(), Bounds::exactly(900.0));
        assert_eq!(record.duty_percent.unwrap().whole(), Bounds::exactly(5.0));
    }
}
