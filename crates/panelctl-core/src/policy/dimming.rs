//! From a brightness as people ask for it to a share of the backlight's light.

use crate::moment::Moment;

use crate::text::{decimal, parse_decimal};
use std::{str::FromStr, time::Duration};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Percent,
    Steps,
    Nits,
}

/// `40%`, `+10%`, `10%-`, `150nits` or `12steps`. A bare number is a percentage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    pub amount: f64,
    pub unit: Unit,
    pub is_relative: bool,
}

impl FromStr for Request {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        let typed: String = typed
            .chars()
            .filter(|c| !c.is_whitespace())
            .take(64)
            .collect::<String>()
            .to_ascii_lowercase();
        let signed = |sign: char| typed.strip_prefix(sign).or(typed.strip_suffix(sign));
        let (sign, rest) = signed('+')
            .map(|it| (1.0, it))
            .or(signed('-').map(|it| (-1.0, it)))
            .unwrap_or((0.0, &typed));
        let (number, unit) = rest.split_at(
            rest.find(|c: char| !c.is_ascii_digit() && !".,".contains(c))
                .unwrap_or(rest.len()),
        );
        let unit = match unit {
            "" | "%" => Unit::Percent,
            "step" | "steps" => Unit::Steps,
            "nit" | "nits" | "cd/m2" | "cd/m²" => Unit::Nits,
            _ => return Err("a brightness is written 40%, +10%, 10%-, 150nits or 12steps".into()),
        };
        let (amount, is_relative) = (parse_decimal(number, "the brightness")?, sign != 0.0);
        if unit == Unit::Percent && amount > 100.0 {
            return Err(format!(
                "{amount}% is over 100%; for a device's own steps write {amount}steps"
            ));
        }
        Ok(Self {
            amount: if is_relative { sign * amount } else { amount },
            unit,
            is_relative,
        })
    }
}

/// The luminance that looks `percent` as bright as the full one: CIE 1976 lightness, inverted.
fn luminance(percent: f64) -> f64 {
    if percent > 8.0 {
        ((percent + 16.0) / 116.0).powi(3)
    } else {
        percent / 903.3
    }
}

/// What a dimming device can show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    /// The highest step; step 0 is dark.
    pub steps: u32,
    /// The kernel has a perceptual curve of its own on this device.
    pub is_perceptual: bool,
    /// The share of the light at step 1, where the board has a least duty or pulse.
    pub least_share: f64,
}

impl Scale {
    /// Each percent gets a step of its own, and the other steps follow the curve.
    pub fn step(&self, percent: f64) -> u32 {
        let steps = f64::from(self.steps);
        let step = match self.is_perceptual || steps <= 100.0 {
            true => steps * percent / 100.0,
            false => percent + (steps - 100.0) * luminance(percent),
        };
        (step.round() as u32)
            .max((percent > 0.0).into())
            .min(self.steps)
    }

    /// The roundest percentage that gives `step`.
    pub fn percent(&self, step: u32) -> f64 {
        let first_reaching = |step: u32| {
            let halve = |(low, high): (f64, f64), _| {
                let middle = (low + high) / 2.0;
                if self.step(middle) >= step {
                    (low, middle)
                } else {
                    (middle, high)
                }
            };
            (0..48).fold((0.0, 100.0), halve).1
        };
        match step {
            0 => 0.0,
            _ if step >= self.steps => 100.0,
            _ => {
                let middle = (first_reaching(step) + first_reaching(step + 1)) / 2.0;
                let mut rounded =
                    (0..8).map(|places| (middle * 10f64.powi(places)).round() / 10f64.powi(places));
                rounded
                    .find(|percent| self.step(*percent) == step)
                    .unwrap_or(middle)
            }
        }
    }

    /// The share of the full light at `step`.
    pub fn share(&self, step: u32) -> f64 {
        let (step, steps) = (f64::from(step), f64::from(self.steps));
        let least = self.least_share.max(1.0 / steps);
        match step {
            0.0 => 0.0,
            _ if step >= steps => 1.0,
            _ if self.is_perceptual => luminance(100.0 * step / steps),
            _ => least + (1.0 - least) * (step - 1.0) / (steps - 1.0),
        }
    }

    /// The step whose light is nearest to `share`. Only a share of 0 is dark.
    pub fn step_for(&self, share: f64) -> u32 {
        if share <= 0.0 {
            return 0;
        }
        let (mut low, mut high) = (1, self.steps);
        while high - low > 1 {
            let middle = low.midpoint(high);
            if self.share(middle) <= share {
                low = middle
            } else {
                high = middle
            }
        }
        if share - self.share(low) <= self.share(high) - share {
            low
        } else {
            high
        }
    }

    /// The percentage that `request` asks for. A relative one stops at the ends, and moves at least a step.
    pub fn resolve(
        &self,
        request: Request,
        present: f64,
        full_nits: Option<f64>,
    ) -> Result<f64, String> {
        let (
            Request {
                amount,
                unit,
                is_relative,
            },
            present_step,
        ) = (request, self.step(present));
        let add = |present: f64, most: f64, unit: &str| match is_relative {
            true => Ok((present + amount).clamp(0.0, most)),
            false if amount <= most => Ok(amount),
            false => Err(format!(
                "{amount} {unit} is more than this backlight has ({} {unit})",
                decimal(most, 1)
            )),
        };
        let percent = match unit {
            Unit::Percent => (add(present, 100.0, "percent")? * 1e6).round() / 1e6,
            Unit::Steps => {
                self.percent(add(present_step.into(), self.steps.into(), "steps")?.round() as u32)
            }
            Unit::Nits => {
                let full = full_nits
                    .ok_or("the panel's profile gives no luminance, so nits are not known")?;
                self.percent(
                    self.step_for(add(self.share(present_step) * full, full, "nits")? / full),
                )
            }
        };
        let is_stuck = is_relative && amount != 0.0 && self.step(percent) == present_step;
        Ok(if is_stuck {
            self.percent(present_step.saturating_add_signed(amount.signum() as i32))
        } else {
            percent
        })
    }
}

/// A brightness on its way to another, even in percent and so to the eye.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fade {
    from: f64,
    pub to: f64,
    start: Moment,
    pub end: Moment,
}

impl Fade {
    pub fn resting_at(percent: f64) -> Self {
        Self {
            from: percent,
            to: percent,
            start: Moment::BOOT,
            end: Moment::BOOT,
        }
    }

    pub fn redirect(&mut self, to: f64, now: Moment, time: Duration) {
        *self = Self {
            from: self.percent(now),
            to,
            start: now,
            end: now + time,
        };
    }

    pub fn percent(&self, now: Moment) -> f64 {
        if now >= self.end {
            return self.to;
        }
        self.from
            + (self.to - self.from)
                * now
                    .since(self.start)
                    .div_duration_f64(self.end.since(self.start))
    }
}

#[cfg(test)]
mod tests;
