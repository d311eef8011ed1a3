//! A datasheet as data.
//!
//! This is a part of panelctl and no public interface: any release may change it.

mod common;
pub mod export;
mod format;
pub mod import;
pub mod label;
mod library;
mod lint;
pub mod matching;
pub mod pwm;
pub mod search;
mod sections;
mod solve;
mod timing_table;
pub mod vrr;

pub use library::{Library, Origin, is_path};
pub use sections::*;
pub use solve::solve;

use panelctl_core::failure::{Failure, Result};
use panelctl_core::figure::Figure;
use panelctl_core::problem::Problem;
use panelctl_core::ratings::{Backlight, Ratings, Temperature};
use panelctl_core::sequence::Sequence;
use panelctl_core::text::Text;
use panelctl_core::timing::{Limits, Mode, Windows};
use panelctl_formats::input::{Document, Limit};
use std::{collections::BTreeMap, path::Path};

/// The version of the file format that this release writes, and the newest that it reads.
pub const FORMAT: u32 = 1;

pub const FILE_LIMIT: Limit = Limit {
    what: "a profile",
    bytes: 256 * 1024,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    /// Lower case.
    pub id: Text,
    pub maker: Text,
    pub model: Text,
    pub source: Text,
    /// Figures that the source does not give.
    pub assumed: Vec<Text>,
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
    /// Reads a profile, and refuses one in which `lint` finds a problem.
    pub fn parse(document: &Document) -> Result<Self> {
        let (profile, problems) = Self::lint(document)?;
        problems
            .first()
            .map_or(Ok(profile), |problem| Err(document.failure(problem)))
    }

    /// Reads a profile and lists all that is wrong with its figures.
    pub fn lint(document: &Document) -> Result<(Self, Vec<Problem>)> {
        let stem = Path::new(&document.name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let profile = document.parse::<format::File>(FORMAT)?.into_profile(&stem);
        let problems = lint::problems(&profile);
        Ok((profile, problems))
    }

    /// Figures that disagree without making the profile unusable, as datasheets' often do.
    pub fn warnings(&self) -> Vec<Problem> {
        lint::warnings(self)
    }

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
        let (best, rate) = (self.timing.best_refresh_hz, mode.rate());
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

/// A built-in profile, for the tests of any crate. It panics on an unknown id.
pub fn shipped(id: &str) -> std::sync::Arc<Profile> {
    Library::shipped().find(id).unwrap()
}

#[cfg(test)]
mod policy_tests;
#[cfg(test)]
mod tests;
