//! The PWM that a device tree gives the backlight, against the panel's windows.

use crate::cli::output;
use panelctl_core::figure::Figure;
use panelctl_core::text::decimal;
use panelctl_core::timing::Violation;
use panelctl_formats::panel::BacklightPwm;
use panelctl_profile::Profile;
use panelctl_profile::pwm::{duty_cure, duty_percent, frequency_cure, frequency_hz};
use std::time::Duration;

/// A PWM that is this many cycles a frame from a whole number still counts as locked to it.
const LOCK_TOLERANCE: f64 = 0.01;

fn violation(field: &str, value: f64, window: Figure, unit: &str, message: String) -> Violation {
    Violation {
        field: field.into(),
        value,
        min: window.min,
        max: window.max,
        unit: unit.into(),
        limit_of: "panel".into(),
        message,
    }
}

/// The level at which the light starts is judged. Any other is someone's later choice, and gets a warning.
pub fn violations(
    pwm: &BacklightPwm,
    profile: &Profile,
    board_hz: Figure,
    refresh_hz: f64,
) -> Vec<Violation> {
    let panel = &profile.backlight;
    let mut violations = Vec::new();
    let hz = frequency_hz(Duration::from_nanos(pwm.period_ns.into()));
    let cycles = hz / refresh_hz;
    let need = if !panel.pwm_hz.contains(hz) {
        Some(panel.pwm_hz.to_string())
    } else if panel.pwm_locked_to_frame && (cycles - cycles.round()).abs() > LOCK_TOLERANCE {
        Some(format!("a whole multiple of {}", decimal(refresh_hz, 3)))
    } else {
        None
    };
    if let Some(need) = need {
        let cure = frequency_cure(panel, board_hz, refresh_hz);
        let message =
            format!("the backlight's PWM has {hz} Hz, and the panel needs {need} Hz; {cure}");
        violations.push(violation("pwm_hz", hz, panel.pwm_hz, "Hz", message));
    }

    let window = panel.duty_percent;
    let Some(duties) = pwm.duties else {
        if !window.is_empty() {
            output::note(
                "not judged: the PWM's duty, since this file gives no brightness-levels that can be read",
            );
        }
        return violations;
    };
    let is_outside = |percent: &f64| !window.contains(*percent);
    let describe = |what: &str, percent: f64| {
        let cure = duty_cure(panel, percent);
        format!(
            "the backlight {what} a duty of {percent} %, and the panel needs {window} %; {cure}"
        )
    };
    let mut ends = [duties.least, duties.most].map(duty_percent).into_iter();
    if let Some(percent) = duties.at_start.map(duty_percent).filter(is_outside) {
        let message = describe("starts at", percent);
        violations.push(violation("duty_percent", percent, window, "%", message));
    } else if let Some(percent) = ends.find(is_outside) {
        output::warn(describe("can be set to", percent));
    }
    violations
}
