//! Reads a profile file.

use crate::sections::{Chromaticity, ControlLine, Identity, Link, Supply, Timing};
use crate::{Profile, lint, timing_table};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::figure::Whole;
use panelctl_core::problem::Problem;
use panelctl_core::ratings::{Backlight, Temperature};
use panelctl_core::sequence::Sequence;
use panelctl_core::text::{Text, join};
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
        Self::parse_table(document, None)
    }

    /// The same, with another of its timing tables than the one that it names.
    pub fn parse_table(document: &Document, table: Option<&str>) -> Result<Self> {
        let (profile, problems) = Self::lint_table(document, table)?;
        problems
            .first()
            .map_or(Ok(profile), |problem| Err(document.failure(problem)))
    }

    /// Reads a profile and lists all that is wrong with its figures.
    pub fn lint(document: &Document) -> Result<(Self, Vec<Problem>)> {
        Self::lint_table(document, None)
    }

    /// The same, with another of its timing tables. The problems are those of all its tables.
    pub fn lint_table(document: &Document, table: Option<&str>) -> Result<(Self, Vec<Problem>)> {
        let stem = Path::new(&document.name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let mut file = document.parse::<File>(FORMAT)?;
        if let Some(table) = table {
            let Some(name) = file.timing.table_named(table) else {
                let message = format!("{} has no timing table `{table}`", document.name);
                let known = file.timing.tables.keys().map(|it| format!(":{it}, or "));
                let hint = format!("{}no `:` after its name", join(known, ""));
                return Err(Failure::bad_input(message).hint(hint));
            };
            file.timing.table = Some(name.clone());
        }
        if let Some(problem) = file.timing.choice_problem() {
            return Ok((file.into_profile(&stem), vec![problem]));
        }
        let Some(chosen) = file.timing.table.clone() else {
            return Ok(lint::settle(file.into_profile(&stem)));
        };
        let mut problems = Vec::new();
        for name in file.timing.tables.keys() {
            let (profile, keys) = file.with_table(name, &stem);
            for mut problem in lint::settle(profile).1 {
                if let Some(row) = problem.key.strip_prefix("timing.") {
                    problem.message = format!("with the table {name}: {}", problem.message);
                    if keys.contains(&row) {
                        problem.key = format!("timing.tables.{name}.{row}");
                    }
                }
                if !problems.contains(&problem) {
                    problems.push(problem);
                }
            }
        }
        let (profile, _) = lint::settle(file.with_table(&chosen, &stem).0);
        Ok((profile, problems))
    }
}

#[derive(Clone, Deserialize)]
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
    /// The profile with this table's rows in `[timing]`, and their keys.
    fn with_table(&self, name: &str, file_stem: &str) -> (Profile, Vec<&'static str>) {
        let mut file = self.clone();
        let mut keys = Vec::new();
        if let Some(name) = self.timing.table_named(name) {
            keys = file.timing.take_rows(&mut self.timing.tables[name].clone());
            file.timing.table = Some(name.clone());
        }
        (file.into_profile(file_stem), keys)
    }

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
            backlight: self.backlight.for_one_string(),
            temperature: self.temperature,
            chromaticity: self.chromaticity,
            lines: self.lines,
        }
    }
}
