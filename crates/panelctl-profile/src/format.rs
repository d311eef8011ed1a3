//! Reads a profile file.

use crate::sections::{Chromaticity, ControlLine, Identity, Link, Supply, Timing};
use crate::{Profile, lint, timing_table};
use panelctl_core::failure::Result;
use panelctl_core::figure::Whole;
use panelctl_core::problem::Problem;
use panelctl_core::ratings::{Backlight, Temperature};
use panelctl_core::sequence::Sequence;
use panelctl_core::text::Text;
use panelctl_formats::input::{Document, Limit};
use serde::Deserialize;
use std::{collections::BTreeMap, path::Path};

/// The version of the file format that this release writes, and the newest that it reads.
pub const FORMAT: u32 = 1;

pub const FILE_LIMIT: Limit = Limit {
    what: "a profile",
    bytes: 256 * 1024,
};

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
        let profile = document.parse::<File>(FORMAT)?.into_profile(&stem);
        let problems = lint::problems(&profile);
        Ok((profile, problems))
    }
}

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
    unconfirmed: Vec<Text>,
    #[serde(default)]
    identity: Identity,
    link: Link,
    timing: Timing,
    #[serde(default)]
    signals: BTreeMap<Text, panelctl_core::sequence::Declaration>,
    #[serde(default)]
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
    pub(crate) fn into_profile(self, file_stem: &str) -> Profile {
        let id = self.id.as_deref().unwrap_or(file_stem);
        let id = Text::new(&id.trim().to_ascii_lowercase());
        Profile {
            sequence: self.sequence.of_profile(self.signals, &id),
            id,
            windows: timing_table::windows(&self.timing, &self.link),
            maker: self.maker,
            model: self.model,
            source: self.source,
            assumed: self.assumed,
            unconfirmed: self.unconfirmed,
            identity: self.identity,
            link: self.link,
            timing: self.timing,

            supply: self.supply,
            backlight: self.backlight,
            temperature: self.temperature,
            chromaticity: self.chromaticity,
            lines: self.lines,
        }
    }
}
