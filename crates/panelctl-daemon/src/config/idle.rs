//! The `[panel.idle]` table.

use super::parts::OneOrMany;
use panelctl_core::figure::{Figure, Number};
use panelctl_core::policy::idle::Timeouts;
use panelctl_core::problem::Problem;
use panelctl_core::text::Text;
use panelctl_hw::address::Line;
use serde::Deserialize;
use std::time::Duration;

const DEFAULT_DIM_PERCENT: f64 = 10.0;
const WEEK_S: f64 = 7.0 * 86_400.0;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct IdleConfig {
    dim_after_s: Option<Number>,
    dim_percent: Option<Number>,
    off_after_s: Option<Number>,
    inputs: Option<OneOrMany>,
    pub presence: Option<Line>,
}

impl IdleConfig {
    pub fn timeouts(&self) -> Timeouts {
        let time = |seconds: Number| Duration::from_secs_f64(seconds.0);
        Timeouts {
            dim: self.dim_after_s.map(time),
            off: self.off_after_s.map(time),
        }
    }

    pub fn dim_percent(&self) -> f64 {
        self.dim_percent.map_or(DEFAULT_DIM_PERCENT, |it| it.0)
    }

    /// Names and paths. `None` for every touchscreen, keyboard and mouse.
    pub fn inputs(&self) -> Option<&[Text]> {
        self.inputs.as_ref().map(|names| &names.0[..])
    }

    pub(super) fn problem(&self) -> Option<Problem> {
        for (key, number, plausible, unit) in [
            (
                "idle.dim_after_s",
                self.dim_after_s,
                0.1..=WEEK_S,
                "seconds",
            ),
            (
                "idle.off_after_s",
                self.off_after_s,
                0.1..=WEEK_S,
                "seconds",
            ),
            ("idle.dim_percent", self.dim_percent, 0.0..=100.0, "percent"),
        ] {
            let figure = number.map(|it| Figure::exactly(it.0)).unwrap_or_default();
            if let Some(mut problem) = figure.problem(key, plausible, unit) {
                if number == Some(Number(0.0)) {
                    problem.fix = "for never, leave the key out".into();
                }
                return Some(problem);
            }
        }
        if let (Some(Number(dim)), Some(Number(off))) = (self.dim_after_s, self.off_after_s)
            && dim > off
        {
            return Some(Problem::new(
                "idle.dim_after_s",
                format!("the panel would be dimmed after {dim} s, and is off after {off} s"),
                "both count from the last input, so make dim_after_s the shorter",
            ));
        }
        if self.dim_percent.is_some() && self.dim_after_s.is_none() {
            return Some(Problem::new(
                "idle.dim_percent",
                "the panel is never dimmed",
                "add dim_after_s, or remove this key",
            ));
        }
        let empty = self.inputs()?.iter().position(|name| name.is_empty())?;
        Some(Problem::new(
            format!("idle.inputs.{empty}"),
            "this names no input device",
            "`panelctl doctor` lists them; for none, write inputs = []",
        ))
    }
}
