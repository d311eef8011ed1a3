//! From a brightness as people ask for it to a share of the backlight's light.

use crate::failure::Failure;
use crate::input::Figure;
use crate::moment::Moment;
use crate::profile::{Backlight, FrameOffset};
use crate::text::{decimal, parse_decimal};
use std::{ops::RangeInclusive, str::FromStr, time::Duration};

/// Above visible flicker, and slow enough for any LED driver to dim deeply.
const DEFAULT_PWM_HZ: f64 = 1000.0;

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

/// The PWM period in ns that suits both the panel and the `board` at this refresh rate.
pub fn pwm_period_ns(panel: &Backlight, board: Figure, refresh_hz: f64) -> Result<u64, String> {
    let both = panel.pwm_hz.intersect(&board);
    let (min, max) = (both.min.unwrap_or(1.0), both.max.unwrap_or(f64::MAX));
    if min > max {
        return Err(format!(
            "the panel needs a PWM of {} Hz and the board allows {board} Hz",
            panel.pwm_hz
        ));
    }
    let mut hz = board
        .typ
        .or(panel.pwm_hz.typ)
        .unwrap_or(DEFAULT_PWM_HZ)
        .clamp(min, max);
    if panel.pwm_locked_to_frame {
        let (least, most) = (
            (min / refresh_hz - 1e-9).ceil(),
            (max / refresh_hz + 1e-9).floor(),
        );
        if least > most {
            let rate = decimal(refresh_hz, 3);
            return Err(format!(
                "the PWM must be a whole multiple of {rate} Hz, and none is within {both} Hz"
            ));
        }
        hz = (hz / refresh_hz).round().clamp(least, most) * refresh_hz;
    } else if let Some(offset) = &panel.pwm_frame_offset {
        hz = between_multiples(offset, hz, min..=max, refresh_hz).unwrap_or(hz);
    }
    let period = (1e9 / hz).round() as u64;
    // Rounding must not take the frequency out of the panel's own limits.
    let is_legal = |period: &u64| panel.pwm_hz.contains(1e9 / *period as f64);
    Ok([period, period - 1, period + 1]
        .into_iter()
        .find(is_legal)
        .unwrap_or(period))
}

fn follows_advice(offset: &FrameOffset, hz: f64, refresh_hz: f64) -> bool {
    let multiple = hz / refresh_hz;
    offset.below_hz.is_some_and(|limit| hz >= limit.0)
        || (multiple >= offset.min_multiple.0.into() && offset.window().contains(multiple.fract()))
}

/// The frequency in `allowed` that is nearest to `wish` and follows the advice, if there is one.
fn between_multiples(
    offset: &FrameOffset,
    wish: f64,
    allowed: RangeInclusive<f64>,
    refresh_hz: f64,
) -> Option<f64> {
    if follows_advice(offset, wish, refresh_hz) {
        return Some(wish);
    }
    let mut candidates = Vec::new();
    for step in [-1.0, 0.0, 1.0] {
        let multiple = ((wish / refresh_hz).floor() + step).max(offset.min_multiple.0.into());
        let low = ((multiple + offset.min.0) * refresh_hz).max(*allowed.start());
        let high = ((multiple + offset.max.0) * refresh_hz).min(*allowed.end());
        // The middle of the band leaves room for the error of both clocks.
        if low <= high {
            candidates.push(low.midpoint(high));
        }
    }
    candidates.extend(
        offset
            .below_hz
            .map(|limit| limit.0)
            .filter(|hz| allowed.contains(hz)),
    );
    candidates
        .into_iter()
        .min_by(|a, b| (a - wish).abs().total_cmp(&(b - wish).abs()))
}

/// What a board's owner should know about the PWM frequency that [`pwm_period_ns`] chooses.
pub fn pwm_warning(panel: &Backlight, board: Figure, refresh_hz: f64) -> Option<Failure> {
    let hz = 1e9 / pwm_period_ns(panel, board, refresh_hz).ok()? as f64;
    if panel.pwm_hz.is_empty() && board.is_empty() {
        let message = "neither the datasheet nor the board gives a PWM frequency, and the default 1 kHz may be audible";
        return Some(Failure::refused(message).hint(
            "set `frequency_hz` in [panel.backlight] from the LED driver's datasheet; over 20 kHz is silent",
        ));
    }
    let offset = panel
        .pwm_frame_offset
        .filter(|_| !panel.pwm_locked_to_frame)?;
    // The period is in whole nanoseconds, which must not count against a frequency at a limit.
    let hz = (hz * 100.0).round() / 100.0;
    if follows_advice(&offset, hz, refresh_hz) {
        return None;
    }
    let message = format!(
        "a PWM of {hz} Hz is {} times the frame rate and may show as moving bands; the datasheet advises N + {} times, for a whole N of {} or more",
        decimal(hz / refresh_hz, 2),
        offset.window(),
        offset.min_multiple.0
    );
    Some(Failure::refused(message).hint("give `frequency_hz` in [panel.backlight] a wider window"))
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

#[cfg(test)]
mod tests;
