//! The `select` table: strap lines or an ADC that say which of the listed profiles is fitted.

use panelctl_core::figure::{Number, Whole};
use panelctl_core::problem::Problem;
use panelctl_core::text::{Text, join};
use panelctl_hw::address::{Bias, Line};
use panelctl_hw::light_sensor::IIO_PREFIX;
use serde::Deserialize;

const MOST_LINES: usize = 8;

/// The rows are lists of any length, so that a wrong one is named by the check.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct SelectConfig {
    pub lines: Vec<Line>,
    pub bias: Option<Bias>,
    values: Vec<Vec<Whole>>,
    pub adc: Option<Text>,
    ranges: Vec<Vec<Number>>,
    ranges_mv: Vec<Vec<Number>>,
}

impl SelectConfig {
    /// The place in the list of the profile for these levels of the lines.
    pub fn index_of_levels(&self, levels: &[Whole]) -> Option<usize> {
        self.values.iter().position(|row| row == levels)
    }

    pub fn is_in_millivolts(&self) -> bool {
        !self.ranges_mv.is_empty()
    }

    /// The same for a reading of the ADC.
    pub fn index_of_reading(&self, reading: f64) -> Option<usize> {
        let mut ranges = self.ranges.iter().chain(&self.ranges_mv);
        ranges.position(
            |range| matches!(range[..], [low, high] if (low.0..=high.0).contains(&reading)),
        )
    }

    pub(super) fn problem(&self, profiles: usize) -> Option<Problem> {
        let rows = [
            ("values", self.values.len()),
            ("ranges", self.ranges.len()),
            ("ranges_mv", self.ranges_mv.len()),
        ];
        let (key, count) = match (self.lines.len(), &self.adc, rows.map(|it| it.1)) {
            (1.., None, [(1..), 0, 0]) => rows[0],
            (0, Some(_), [0, (1..), 0]) => rows[1],
            (0, Some(_), [0, 0, (1..)]) => rows[2],
            _ => {
                let fix = "give `lines` and `values`, or `adc` and one of `ranges` and `ranges_mv`";
                return Some(Problem::new(
                    "select",
                    "this is no complete way to select",
                    fix,
                ));
            }
        };
        if profiles == 0 {
            let fix = format!("add `profile = [...]`, with one for each entry of `{key}`");
            return Some(Problem::new(
                "select",
                "there are no profiles to select from",
                fix,
            ));
        }
        if count != profiles {
            return Some(Problem::new(
                format!("select.{key}"),
                format!("`{key}` has {count} entries, and `profile` has {profiles}"),
                "give one for each profile, in the same order; a profile may be listed twice",
            ));
        }
        match &self.adc {
            Some(adc) => self.adc_problem(adc, key),
            None => self.lines_problem(),
        }
    }

    fn lines_problem(&self) -> Option<Problem> {
        if self.lines.len() > MOST_LINES {
            let message = format!("there are over {MOST_LINES} lines");
            return Some(Problem::new("select.lines", message, "remove some"));
        }
        self.values.iter().enumerate().find_map(|(at, row)| {
            let key = format!("select.values.{at}");
            if row.len() != self.lines.len() || row.iter().any(|level| level.0 > 1) {
                let fix = format!(
                    "write as in [{}]",
                    join(self.lines.iter().map(|_| "0"), ", ")
                );
                Some(Problem::new(
                    key,
                    "each entry needs a 0 or a 1 for every line",
                    fix,
                ))
            } else if self.index_of_levels(row) != Some(at) {
                let fix = "give each profile levels of its own";
                Some(Problem::new(
                    key,
                    "an earlier profile has the same levels",
                    fix,
                ))
            } else {
                None
            }
        })
    }

    fn adc_problem(&self, adc: &str, key: &str) -> Option<Problem> {
        if !adc.starts_with(IIO_PREFIX) || !adc.contains("/voltage") {
            let fix = "write \"iio:NAME/voltage0\", as `panelctl doctor` lists it";
            return Some(Problem::new("select.adc", "this names no ADC channel", fix));
        }
        if self.bias.is_some() {
            return Some(Problem::new(
                "select.bias",
                "an ADC has no bias",
                "remove it",
            ));
        }
        let ranges = self.ranges.iter().chain(&self.ranges_mv);
        ranges.clone().enumerate().find_map(|(at, range)| {
            let key = format!("select.{key}.{at}");
            if range.len() != 2 || range[0] > range[1] {
                let message = "a range is two numbers: the lowest reading and the highest";
                return Some(Problem::new(key, message, "write as in [900, 1300]"));
            }
            let overlaps = |other: &Vec<Number>| other[0] <= range[1] && range[0] <= other[1];
            ranges.clone().take(at).any(overlaps).then(|| {
                let fix = "leave a gap between them, as wide as the readings' noise";
                Problem::new(key, "this range overlaps an earlier one", fix)
            })
        })
    }
}
