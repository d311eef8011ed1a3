//! Which keys of `[panel.backlight]` go together.

use crate::config::{BacklightConfig, CurrentConfig};
use panelctl_core::figure::Whole;
use panelctl_core::problem::Problem;

pub fn light(light: &BacklightConfig) -> Option<Problem> {
    let problem = |key: &str, message: &str, fix: &str| {
        Some(Problem::new(format!("backlight.{key}"), message, fix))
    };
    let for_pwm_only = !light.frequency_hz.is_empty() || light.min_pulse_us.0 > 0.0;
    if light.device.is_some() && (light.has_pwm() || light.analog.is_some()) {
        problem(
            "device",
            "a backlight is either a `device` or PWM channels",
            "keep one of the two",
        )
    } else if light
        .device
        .as_ref()
        .is_some_and(|name| name.is_empty() || name.contains(".."))
    {
        problem(
            "device",
            "this is no name of a backlight device",
            "give a name under /sys/class/backlight",
        )
    } else if for_pwm_only && !light.has_pwm() {
        problem(
            "frequency_hz",
            "a frequency or a least pulse needs `pwm` or `zones`",
            "remove it",
        )
    } else if light.supply.switch.is_some() && !light.can_switch() {
        problem(
            "supply",
            "the LED supply needs `pwm`, `device` or `enable` beside it",
            "if this line alone switches the light, name it as `enable`",
        )
    } else if light.analog.is_some() && !light.can_switch() {
        problem(
            "analog",
            "analog dimming alone cannot make the light go out",
            "add `enable` or `pwm`",
        )
    } else {
        light
            .current
            .as_ref()
            .and_then(current)
            .and_then(|(message, fix)| problem("current", message, fix))
    }
}

fn current(current: &CurrentConfig) -> Option<(&'static str, &'static str)> {
    let by_pwm = [current.pwm.is_some(), current.full_scale_ma.is_some()];
    let by_lines = [!current.lines.is_empty(), !current.levels.is_empty()];
    let is_complete =
        |values: &[Whole]| values.len() == current.lines.len() && values.iter().all(|it| it.0 <= 1);
    if ![([true; 2], [false; 2]), ([false; 2], [true; 2])].contains(&(by_pwm, by_lines)) {
        Some((
            "the current input is incomplete",
            "give `pwm` and `full_scale_ma`, or `lines` and `levels`",
        ))
    } else if !current
        .levels
        .iter()
        .all(|level| is_complete(&level.values))
    {
        Some((
            "each level needs a 0 or a 1 for every line",
            "write { ma = 60, values = [0, 1] }",
        ))
    } else {
        None
    }
}
