//! The PWM frequency and duty that a panel's backlight takes.

use panelctl_core::failure::Failure;
use panelctl_core::figure::Figure;
use panelctl_core::ratings::{Backlight, DutyLimits, FrameOffset};
use panelctl_core::text::{decimal, join};
use std::{ops::RangeInclusive, time::Duration};

/// Above visible flicker, and slow enough for any LED driver to dim deeply.
const DEFAULT_PWM_HZ: f64 = 1000.0;

/// A frequency outside this is in another unit.
pub const PLAUSIBLE_HZ: RangeInclusive<f64> = 30.0..=1e6;

/// To 0.01 Hz. A period is in whole nanoseconds, which must not count against a frequency at a limit.
pub fn frequency_hz(period: Duration) -> f64 {
    (100.0 / period.as_secs_f64()).round() / 100.0
}

/// A share of the period, to 0.01 % for the same reason.
pub fn duty_percent(share: f64) -> f64 {
    (share * 1e4).round() / 100.0
}

/// The PWM period in ns that suits both the panel and the `board` at this refresh rate.
pub fn pwm_period_ns(panel: &Backlight, board: Figure, refresh_hz: f64) -> Result<u64, String> {
    let both = panel.pwm_hz.intersect(&board);
    let min = both.min.unwrap_or(0.0).max(1.0);
    let max = both.max.unwrap_or(f64::MAX);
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
        let least = (min / refresh_hz - 1e-9).ceil();
        let most = (max / refresh_hz + 1e-9).floor();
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
    let period_ns = pwm_period_ns(panel, board, refresh_hz).ok()?;
    let hz = frequency_hz(Duration::from_nanos(period_ns));
    if panel.pwm_hz.is_empty() && board.is_empty() {
        let message = "neither the datasheet nor the board gives a PWM frequency, and the default 1 kHz may be audible";
        return Some(Failure::refused(message).hint(
            "set `frequency_hz` in [panel.backlight] from the LED driver's datasheet; over 20 kHz is silent",
        ));
    }
    if panel.pwm_locked_to_frame {
        return None;
    }
    let offset = panel.pwm_frame_offset?;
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

/// The properties of a pwm-backlight that has no level under the panel's least duty, as names and
/// cells. There are none if any duty will do.
pub fn level_properties(panel: &Backlight) -> Vec<(&'static str, String)> {
    const LEVELS: u32 = 1000;
    let least = (DutyLimits::of(panel).least * f64::from(LEVELS)).ceil() as u32;
    if !(1..LEVELS).contains(&least) {
        return Vec::new();
    }
    let steps = LEVELS - least;
    vec![
        ("brightness-levels", format!("{least} {LEVELS}")),
        ("num-interpolated-steps", steps.to_string()),
        ("default-brightness-level", steps.div_ceil(2).to_string()),
    ]
}

/// What to change where the frequency is outside the panel's window.
pub fn frequency_cure(panel: &Backlight, board: Figure, refresh_hz: f64) -> String {
    match pwm_period_ns(panel, board, refresh_hz) {
        Ok(ns) => format!(
            "give the PWM a period of {ns} ns ({} Hz), as in pwms = <&pwm0 0 {ns} 0> on the backlight",
            frequency_hz(Duration::from_nanos(ns))
        ),
        Err(why) => why,
    }
}

/// What to change where the duty is `percent`, which is outside the panel's window.
pub fn duty_cure(panel: &Backlight, percent: f64) -> String {
    let window = panel.duty_percent;
    let properties = level_properties(panel);
    if properties.is_empty() || window.min.is_none_or(|min| percent >= min) {
        return format!("set only brightness levels with a duty of {window} %");
    }
    let settings = properties
        .iter()
        .map(|(name, cells)| format!("{name} = <{cells}>"));
    format!(
        "leave out the levels that are too dim: {} on the backlight",
        join(settings, ", ")
    )
}

#[cfg(test)]
mod tests;
