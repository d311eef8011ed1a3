//! The horizontal or the vertical rows of `[timing]`, so that one check serves both.

use crate::Profile;
use crate::timing_table::Reading;
use panelctl_core::figure::Figure;
use panelctl_core::timing::{AxisWindows, Window};

/// One direction of the table, as printed and as read.
pub struct Direction<'a> {
    /// `h` or `v`, which starts its keys.
    pub letter: char,
    pub unit: &'static str,
    pub windows: &'a AxisWindows,
    /// Pixels or lines for each unit of the printed rows.
    pub factor: f64,
    pub total: Figure,
    pub blank: Figure,
    pub front: Figure,
    pub sync: Figure,
    pub back: Figure,
    pub back_includes_sync: Option<bool>,
}

impl Direction<'_> {
    pub fn key(&self, row: &str) -> String {
        format!("timing.{}{row}", self.letter)
    }

    /// In the unit of the printed rows.
    pub fn active(&self) -> f64 {
        f64::from(self.windows.active) / self.factor
    }

    pub fn as_printed(&self, window: Window) -> Figure {
        Figure {
            min: Some((window.min as f64 / self.factor).floor()),
            max: window
                .has_max()
                .then(|| (window.max as f64 / self.factor).floor()),
            ..Figure::default()
        }
    }

    pub fn rows(&self) -> [(&'static str, Figure); 5] {
        [
            ("total", self.total),
            ("blank", self.blank),
            ("front", self.front),
            ("sync", self.sync),
            ("back", self.back),
        ]
    }
}

pub fn directions(profile: &Profile) -> [Direction<'_>; 2] {
    let t = &profile.timing;
    let factor = Reading::of(t).horizontal.factor(&profile.link);
    [
        Direction {
            letter: 'h',
            unit: "clocks",
            windows: &profile.windows.h,
            factor,
            total: t.htotal,
            blank: t.hblank,
            front: t.hfront,
            sync: t.hsync,
            back: t.hback,
            back_includes_sync: t.hback_includes_sync,
        },
        Direction {
            letter: 'v',
            unit: "lines",
            windows: &profile.windows.v,
            factor: 1.0,
            total: t.vtotal,
            blank: t.vblank,
            front: t.vfront,
            sync: t.vsync,
            back: t.vback,
            back_includes_sync: t.vback_includes_sync,
        },
    ]
}
