//! Finds what is wrong with a configuration before any device is touched.

use super::{BacklightConfig, CurrentConfig, PanelConfig, SupplySwitch};
use panelctl_core::figure::{Figure, Number, Whole};
use panelctl_core::problem::Problem;

use panelctl_core::sequence::Signal;
use panelctl_core::text::Text;
use std::collections::HashMap;

const MOST_PANELS: usize = 16;

fn under(table: &str, problem: Problem) -> Problem {
    Problem {
        key: format!("{table}.{}", problem.key),
        ..problem
    }
}

/// The first problem in what the panels say about the board.
pub fn board(panels: &[PanelConfig]) -> Option<Problem> {
    if panels.len() > MOST_PANELS {
        return Some(Problem::new(
            "panel",
            format!("there are over {MOST_PANELS} panels"),
            "remove some",
        ));
    }
    let mut roles = HashMap::new();
    for (at, panel) in panels.iter().enumerate() {
        let mut twice = claims(panel).into_iter().filter_map(|(key, what)| {
            let first = roles.insert(what.clone(), format!("`{key}` of panel {}", panel.name))?;
            Some(Problem::new(
                key,
                format!("{what} is already {first}"),
                "give each role its own",
            ))
        });
        let unplaced = (panels.len() > 1 && panel.connector.0.is_empty()).then(|| {
            Problem::new(
                "connector",
                "with several panels, each needs a connector",
                "add connector = \"LVDS-1\"",
            )
        });
        if let Some(problem) = unplaced
            .or_else(|| twice.next())
            .or_else(|| figures(panel))
            .or_else(|| supplies(panel))
            .or_else(|| light(&panel.backlight))
            .or_else(|| panel.idle.as_ref()?.problem())
            .or_else(|| presence(panel, panels))
            .or_else(|| panel.ambient.as_ref()?.problem(&panel.backlight))
        {
            return Some(under(&format!("panel.{at}"), problem));
        }
    }
    None
}

/// Everything that only one role can have, with its key.
fn claims(panel: &PanelConfig) -> Vec<(String, String)> {
    let card = panel
        .card
        .as_ref()
        .map(|card| format!(" of {}", card.display()))
        .unwrap_or_default();
    let connectors = panel
        .connector
        .0
        .iter()
        .map(|name| format!("connector {}{card}", name.to_ascii_uppercase()));
    let mut claims: Vec<_> = connectors
        .map(|what| ("connector".to_owned(), what))
        .collect();
    claims.push((
        "name".into(),
        format!("the name {}", panel.name.to_ascii_lowercase()),
    ));
    claims.extend(
        panel
            .gpio_lines()
            .into_iter()
            .map(|(key, line)| (key, line.place.to_string())),
    );
    claims.extend(
        panel
            .pwm_channels()
            .into_iter()
            .map(|(key, channel)| (key, channel.to_string())),
    );
    claims.extend(
        panel
            .backlight
            .device
            .iter()
            .map(|name| ("backlight.device".into(), format!("backlight {name}"))),
    );
    for (key, _, supply) in panel.supplies() {
        if let Some(regulator @ SupplySwitch::Regulator(_)) = &supply.switch {
            claims.push((key, regulator.to_string()));
        }
    }
    for (table, name) in signal_names(panel) {
        let what = format!(
            "signal {} of {}",
            name.trim().to_ascii_uppercase(),
            panel.name
        );
        claims.push((format!("{table}.{name}"), what));
    }
    claims
}

/// Panels may share a presence line, but it can have no other role.
fn presence(panel: &PanelConfig, panels: &[PanelConfig]) -> Option<Problem> {
    let place = &panel.idle.as_ref()?.presence.as_ref()?.place;
    let mut lines = panels.iter().flat_map(PanelConfig::gpio_lines);
    let (key, _) = lines.find(|(_, line)| line.place == *place)?;
    let message = format!("{place} is already `{key}`");
    Some(Problem::new(
        "idle.presence",
        message,
        "give each role its own",
    ))
}

fn figures(panel: &PanelConfig) -> Option<Problem> {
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

/// The names of the rails and the lines, each with its table.
fn signal_names(panel: &PanelConfig) -> impl Iterator<Item = (&'static str, &Text)> {
    let rails = panel.rails.keys().map(|name| ("rails", name));
    rails.chain(panel.lines.keys().map(|name| ("lines", name)))
}

fn supplies(panel: &PanelConfig) -> Option<Problem> {
    if let Some(name) = panel
        .rails
        .keys()
        .find(|it| it.trim().is_empty() || Signal::built_in(it).is_some())
    {
        let fix = "the logic supply is `supply`, and the LED driver's is `backlight.supply`";
        return Some(Problem::new(
            format!("rails.{name}"),
            format!("`{name}` cannot name a rail"),
            fix,
        ));
    }
    for (table, signal, supply) in panel.supplies() {
        let volts = supply
            .volts
            .map(|volts| Figure::exactly(volts.0))
            .unwrap_or_default();
        let plausible = if matches!(signal, Signal::Rail(_)) {
            -100.0..=100.0
        } else {
            1.0..=60.0
        };
        if let Some(problem) = volts.problem(&format!("{table}.volts"), plausible, "V") {
            return Some(problem);
        }
        for (key, ramp, longest) in [
            ("rise_ms", supply.rise_ms, 1000.0),
            ("fall_ms", supply.fall_ms, 10_000.0),
        ] {
            let key = format!("{table}.{key}");
            if let Some(problem) = ramp.problem(&key, 0.0..=longest, "ms") {
                return Some(problem);
            }
            if !ramp.is_empty() && ramp.max.is_none() {
                return Some(Problem::new(
                    key,
                    "a ramp needs its longest time",
                    "write { min = ..., max = ... }",
                ));
            }
        }
    }
    None
}

fn light(light: &BacklightConfig) -> Option<Problem> {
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
