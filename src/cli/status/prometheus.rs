//! The status in Prometheus's text format, in its base units.

use panelctl_core::ratings::Hdr;
use panelctl_protocol::status::{State, Status};

type Reading = fn(&Status) -> Option<f64>;

fn flag(is_set: bool) -> Option<f64> {
    Some(u8::from(is_set).into())
}

const METRICS: [(&str, &str, Reading); 17] = [
    ("on", "Whether the panel is lit", |it| {
        flag(it.state == State::On)
    }),
    (
        "brightness_ratio",
        "The brightness that is set, on the perceptual scale",
        |it| Some(it.brightness_percent / 100.0),
    ),
    (
        "luminance_nits",
        "The estimated luminance at that brightness",
        |it| it.backlight.as_ref()?.nits,
    ),
    (
        "refresh_hertz",
        "The refresh rate of the running mode",
        |it| it.mode.map(|mode| mode.refresh_hz()),
    ),
    (
        "measured_refresh_hertz",
        "The refresh rate by vblank timestamps",
        |it| it.measured_hz,
    ),
    ("hdr", "Whether an HDR mode is in force", |it| {
        flag(it.hdr != Hdr::Off)
    }),
    ("ambient_lux", "The light in the room", |it| it.ambient_lux),
    ("ambient_celsius", "The ambient temperature", |it| {
        it.ambient_c
    }),
    ("glass_celsius", "The temperature of the glass", |it| {
        it.glass_c
    }),
    (
        "estimated_watts",
        "The power by the datasheet's typical figures",
        |it| it.estimated_watts,
    ),
    (
        "lit_seconds_total",
        "The time with the backlight on",
        |it| Some(it.wear?.lit_hours * 3600.0),
    ),
    (
        "weighted_seconds_total",
        "The lit time, weighted by duty and current",
        |it| Some(it.wear?.weighted_hours * 3600.0),
    ),
    (
        "rated_life_seconds",
        "The weighted time to half brightness",
        |it| Some(it.rated_life_hours? * 3600.0),
    ),
    (
        "power_cycles_total",
        "How often the panel has been powered",
        |it| Some(it.wear?.power_cycles as f64),
    ),
    (
        "missed_maxima_total",
        "Sequence maxima missed since paneld started",
        |it| Some(it.missed_maxima as f64),
    ),
    (
        "undone_writes_total",
        "Writes by other programs to the dark backlight since paneld started",
        |it| Some(it.backlight.as_ref()?.undone_writes as f64),
    ),
    ("warnings", "How many warnings the status has", |it| {
        Some(it.warnings.len() as f64)
    }),
];

fn label(name: &str, value: &str) -> String {
    format!(
        "{name}=\"{}\"",
        value.replace('\\', "\\\\").replace('"', "\\\"")
    )
}

/// `samples` gives a panel's values, each with its labels beyond the panel's name.
fn family(
    panels: &[Status],
    name: &str,
    help: &str,
    samples: impl Fn(&Status) -> Vec<(Vec<String>, f64)>,
) -> String {
    let mut lines = String::new();
    for status in panels {
        for (mut labels, value) in samples(status) {
            labels.insert(0, label("panel", &status.name));
            lines += &format!("panelctl_{name}{{{}}} {value}\n", labels.join(","));
        }
    }
    let kind = if name.ends_with("_total") {
        "counter"
    } else {
        "gauge"
    };
    if lines.is_empty() {
        lines
    } else {
        format!("# HELP panelctl_{name} {help}.\n# TYPE panelctl_{name} {kind}\n{lines}")
    }
}

pub fn render(panels: &[Status]) -> String {
    let help = "The panel's profile and connector";
    let mut text = family(panels, "info", help, |status| {
        let profile = label("profile", status.profile.as_deref().unwrap_or_default());
        let connector = label("connector", status.connector.as_deref().unwrap_or_default());
        vec![(vec![profile, connector], 1.0)]
    });
    let help = "1 for the state that the panel is in";
    text += &family(panels, "state", help, |status| {
        let sample = |state: State| {
            let value = u8::from(state == status.state).into();
            (vec![label("state", &state.to_string())], value)
        };
        State::ALL.map(sample).into()
    });
    for (name, help, reading) in METRICS {
        text += &family(panels, name, help, |status| {
            Vec::from_iter(reading(status).map(|value| (Vec::new(), value)))
        });
    }
    text
}

#[cfg(test)]
mod tests {
    use crate::cli::fixtures::lit_panel;

    #[test]
    fn a_name_with_quotes_and_line_ends_stays_in_its_label() {
        let daemon = lit_panel(r#"name = "a\"} 1\nx\\""#);
        let text = super::render(&[daemon.panel().status()]);
        assert!(
            text.contains("panelctl_power_cycles_total{panel=\"a\\\"} 1 x\\\\\"} 1\n"),
            "{text}"
        );
        assert!(
            text.lines()
                .all(|line| line.starts_with("panelctl_") || line.starts_with("# ")),
            "{text}"
        );
    }
}
