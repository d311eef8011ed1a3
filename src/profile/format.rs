//! The profile file, and the step from a datasheet's units to those of KMS.

use super::*;
use crate::input::Whole;
use crate::timing::{AxisWindows, Window};
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    /// Judged by `Document::parse`; named here to make it a known and required key.
    #[serde(rename = "format")]
    _format: Whole,
    id: Option<Text>,
    #[serde(default)]
    maker: Text,
    model: Text,
    source: Text,
    #[serde(default)]
    assumed: Vec<Text>,
    #[serde(default)]
    identity: Identity,
    link: Link,
    timing: Timing,
    sequence: Sequence,
    #[serde(default)]
    supply: Supply,
    #[serde(default)]
    backlight: Backlight,
    #[serde(default)]
    temperature: Temperature,
    #[serde(default)]
    chromaticity: Chromaticity,
    #[serde(default)]
    lines: BTreeMap<Text, ControlLine>,
}

impl File {
    pub fn into_profile(self, file_stem: &str) -> Profile {
        Profile {
            id: Text::new(
                &self
                    .id
                    .as_deref()
                    .unwrap_or(file_stem)
                    .trim()
                    .to_ascii_lowercase(),
            ),
            windows: windows(&self.timing, self.link.ports.0),
            maker: self.maker,
            model: self.model,
            source: self.source,
            assumed: self.assumed,
            identity: self.identity,
            link: self.link,
            timing: self.timing,
            sequence: self.sequence,
            supply: self.supply,
            backlight: self.backlight,
            temperature: self.temperature,
            chromaticity: self.chromaticity,
            lines: self.lines,
        }
    }
}

/// `units` of the window make one of the figure, and `ports` of those the whole panel's.
fn window(figure: &Figure, units: f64, ports: u32) -> Window {
    let scale = |value: f64| (value * units).round() as u64;
    let whole = |value: u64| value.saturating_mul(ports.into());
    Window {
        min: figure.min.map_or(0, |min| whole(scale(min))),
        typ: figure.typ.map(|typ| whole(scale(typ))),
        max: figure.max.map_or(u64::MAX, |max| {
            whole(scale(max)).saturating_sub(figure.max_excluded.into())
        }),
    }
}

fn axis(active: u32, ports: u32, figures: [&Figure; 5], polarity: Option<Polarity>) -> AxisWindows {
    let [total, blank, front, sync, back] = figures.map(|figure| window(figure, 1.0, ports));
    let with_active = |blank: u64| blank.saturating_add(active.into());
    let by_blank = Window {
        min: with_active(blank.min),
        typ: blank.typ.map(with_active),
        max: with_active(blank.max),
    };
    let sync_positive = polarity.map(|polarity| polarity == Polarity::Positive);
    AxisWindows {
        active,
        total: total.intersect(&by_blank),
        front,
        sync,
        back,
        sync_positive,
    }
}

fn windows(t: &Timing, ports: u32) -> Windows {
    Windows {
        ports,
        clock_hz: window(&t.clock_mhz, 1e6, ports),
        refresh_millihertz: window(&t.refresh_hz, 1e3, 1),
        line_hz: window(&t.line_khz, 1e3, 1),
        h: axis(
            t.width.0,
            ports,
            [&t.htotal, &t.hblank, &t.hfront, &t.hsync, &t.hback],
            t.hsync_polarity,
        ),
        v: axis(
            t.height.0,
            1,
            [&t.vtotal, &t.vblank, &t.vfront, &t.vsync, &t.vback],
            t.vsync_polarity,
        ),
    }
}
