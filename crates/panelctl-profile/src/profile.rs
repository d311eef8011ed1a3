//! One panel's datasheet, and what follows from its figures.

use crate::sections::{Chromaticity, ControlLine, Identity, Link, ModeSource, Supply, Timing};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::figure::Figure;
use panelctl_core::ratings::{Backlight, Ratings, Temperature};
use panelctl_core::sequence::Sequence;
use panelctl_core::text::Text;
use panelctl_core::timing::{Limits, Mode, Windows};
use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    /// Lower case.
    pub id: Text,
    pub maker: Text,
    pub model: Text,
    pub source: Text,
    /// Figures that the source does not give.
    pub assumed: Vec<Text>,
    /// Keys that nobody has checked yet, such as `sequence.T3`. The profile may lack some of them.
    pub unconfirmed: Vec<Text>,
    pub identity: Identity,
    pub link: Link,
    /// As the datasheet prints it.
    pub timing: Timing,
    /// The same in KMS units, for the whole panel.
    pub windows: Windows,
    pub sequence: Sequence,
    pub supply: Supply,
    pub backlight: Backlight,
    pub temperature: Temperature,
    pub chromaticity: Chromaticity,
    pub lines: BTreeMap<Text, ControlLine>,
}

impl Profile {
    /// "Innolux M280HKJ-L30".
    pub fn title(&self) -> String {
        format!("{} {}", self.maker, self.model).trim().to_owned()
    }

    /// Whether the profile has a clock and totals, or only a sequence and ratings.
    pub fn has_timing(&self) -> bool {
        self.timing.modes_from.is_none()
    }

    /// For whatever needs a mode: says what a profile without timing lacks, and where to find it.
    pub fn require_timing(&self) -> Result<()> {
        let Some(source) = self.timing.modes_from else {
            return Ok(());
        };
        let title = self.title();
        let missing =
            format!("{title} has no timing: its profile gives no pixel clock, totals or porches");
        let place = match source {
            ModeSource::Edid => {
                "they are in the panel's EDID: `panelctl profile import /sys/class/drm/CONNECTOR/edid` prints them"
            }
            ModeSource::Driver => {
                "they are in the panel's kernel driver (a `drm_display_mode` under drivers/gpu/drm/panel/) or the vendor's device tree: `panelctl profile import FILE` reads either"
            }
        };
        Err(Failure::refused(missing).hint(format!(
            "{place}. Copy them into [timing] in place of `modes_from`"
        )))
    }

    /// This profile with the timing of `other`, such as one drafted from the panel's EDID.
    pub fn with_timing_of(&self, other: &Self) -> Self {
        let mut profile = self.clone();
        profile.timing = other.timing.clone();
        profile.timing.size_mm = self.timing.size_mm.or(other.timing.size_mm);
        profile.timing.rotation = self.timing.rotation;
        profile.link.ports = other.link.ports;
        profile.windows = other.windows;
        profile
    }

    /// The panel's limits on a controller that can make anything.
    pub fn limits(&self) -> Limits {
        let mut limits = Limits::of_panel(self.windows);
        limits.controller.link = self.link.budget(None, None);
        limits
    }

    pub fn ratings(&self) -> Ratings<'_> {
        Ratings {
            backlight: &self.backlight,
            temperature: &self.temperature,
        }
    }

    /// A word on a mode that is legal, but outside the rates with the best picture.
    pub fn advice(&self, mode: &Mode) -> Option<String> {
        let best = self.timing.best_refresh_hz;
        let rate = mode.rate();
        (!best.contains(rate.hz())).then(|| {
            format!(
                "{rate} Hz is allowed, but {} looks best at {best} Hz",
                self.title()
            )
        })
    }
}

/// Whether a supply rated so takes `volts`. One with only a typical figure takes 10 % more or less.
pub fn takes_volts(rating: Figure, volts: f64) -> bool {
    let Figure { min, typ, max, .. } = rating;
    let window = Figure {
        min: min.or(typ.map(|typ| typ - typ.abs() * 0.1)),
        max: max.or(typ.map(|typ| typ + typ.abs() * 0.1)),
        ..Figure::default()
    };
    window.contains(volts)
}
