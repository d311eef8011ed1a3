//! The top level of a profile file.

use super::*;
use panelctl_core::figure::Whole;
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
    pub fn into_profile(self, file_stem: &str) -> Profile {
        let id = Text::new(
            &self
                .id
                .as_deref()
                .unwrap_or(file_stem)
                .trim()
                .to_ascii_lowercase(),
        );
        Profile {
            sequence: self.sequence.of_profile(self.signals, &id),
            id,
            windows: timing_table::windows(&self.timing, &self.link),
            maker: self.maker,
            model: self.model,
            source: self.source,
            assumed: self.assumed,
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
