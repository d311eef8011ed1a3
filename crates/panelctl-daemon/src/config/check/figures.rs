//! The plausible range of each figure, outside which it is in another unit.

use crate::config::PanelConfig;
use panelctl_core::figure::{Figure, Number, Whole};
use panelctl_core::problem::Problem;

pub fn figures(panel: &PanelConfig) -> Option<Problem> {
    let one = |number: Option<Number>| {
        number.map_or(Figure::default(), |number| Figure::exactly(number.0))
    };
    let count = |count: Option<Whole>| one(count.map(|count| Number(count.0.into())));
    let light = &panel.backlight;
    let controller = &panel.controller;
    let analog = light.analog.as_ref();
    let current = light.current.as_ref();
    let mut all = vec![
        (
            "connector",
            Figure::exactly(panel.connector.0.len() as f64),
            0.0..=4.0,
            "connectors",
        ),
        (
            "profile",
            Figure::exactly(panel.profile.0.len() as f64),
            0.0..=64.0,
            "profiles",
        ),
        (
            "rails",
            Figure::exactly(panel.rails.len() as f64),
            0.0..=16.0,
            "rails",
        ),
        (
            "lines",
            Figure::exactly(panel.lines.len() as f64),
            0.0..=24.0,
            "lines",
        ),
        (
            "controller.bridge_delay_ms",
            one(Some(controller.bridge_delay_ms)),
            0.0..=2_000.0,
            "ms",
        ),
        (
            "controller.clock_mhz",
            controller.clock_mhz,
            0.0..=5_000.0,
            "MHz",
        ),
        (
            "controller.clocks_mhz",
            Figure::exactly(controller.clocks_mhz.len() as f64),
            0.0..=1000.0,
            "clocks",
        ),
        (
            "controller.h_align",
            count(controller.h_align),
            1.0..=256.0,
            "pixels",
        ),
        (
            "controller.v_align",
            count(controller.v_align),
            1.0..=256.0,
            "lines",
        ),
        ("link.lanes", count(panel.link.lanes), 1.0..=16.0, "lanes"),
        (
            "link.lane_gbps",
            one(panel.link.lane_gbps),
            1.0..=10.0,
            "Gb/s",
        ),
        (
            "backlight.frequency_hz",
            light.frequency_hz,
            30.0..=1e6,
            "Hz",
        ),
        (
            "backlight.steps",
            count(light.steps),
            1.0..=65_535.0,
            "steps",
        ),
        (
            "backlight.min_duty_percent",
            one(Some(light.min_duty_percent)),
            0.0..=90.0,
            "percent",
        ),
        (
            "backlight.min_pulse_us",
            one(Some(light.min_pulse_us)),
            0.0..=10_000.0,
            "µs",
        ),
        (
            "backlight.pwm_to_enable_ms",
            one(Some(light.pwm_to_enable_ms)),
            0.0..=5_000.0,
            "ms",
        ),
        (
            "backlight.disable_to_pwm_ms",
            one(Some(light.disable_to_pwm_ms)),
            0.0..=5_000.0,
            "ms",
        ),
        (
            "backlight.brightness",
            one(light.brightness),
            0.0..=100.0,
            "percent",
        ),
        (
            "backlight.fade_ms",
            count(Some(light.fade_ms)),
            0.0..=60_000.0,
            "ms",
        ),
        (
            "backlight.analog.frequency_hz",
            one(analog.and_then(|it| it.frequency_hz)),
            30.0..=1e6,
            "Hz",
        ),
        (
            "backlight.analog.min_percent",
            one(analog.map(|it| it.min_percent)),
            0.0..=90.0,
            "percent",
        ),
        (
            "backlight.current.frequency_hz",
            one(current.and_then(|it| it.frequency_hz)),
            30.0..=1e6,
            "Hz",
        ),
        (
            "backlight.current.full_scale_ma",
            one(current.and_then(|it| it.full_scale_ma)),
            1.0..=5_000.0,
            "mA",
        ),
    ];
    all.extend(controller.clocks_mhz.iter().map(|mhz| {
        (
            "controller.clocks_mhz",
            one(Some(*mhz)),
            0.5..=5_000.0,
            "MHz",
        )
    }));
    let levels = current.iter().flat_map(|current| &current.levels);
    all.extend(levels.map(|level| {
        (
            "backlight.current.levels",
            one(Some(level.ma)),
            1.0..=5_000.0,
            "mA",
        )
    }));
    all.into_iter()
        .find_map(|(key, figure, plausible, unit)| figure.problem(key, plausible, unit))
}
