//! Finds what is wrong with a configuration before any device is touched.

mod backlight;
mod figures;
mod roles;
mod supplies;

use super::PanelConfig;
use backlight::light;
use figures::figures;
use panelctl_core::problem::Problem;
use roles::{claims, presence};
use std::collections::HashMap;
use supplies::supplies;

const MOST_PANELS: usize = 16;

fn under(table: &str, problem: Problem) -> Problem {
    Problem {
        key: format!("{table}.{}", problem.key),
        ..problem
    }
}

/// The first problem in what the panels say about the board.
pub fn board(panels: &[PanelConfig]) -> Option<Problem> {
    if panels.len() > MOST_PANELS {
        return Some(Problem::new(
            "panel",
            format!("there are over {MOST_PANELS} panels"),
            "remove some",
        ));
    }
    let mut roles = HashMap::new();
    for (at, panel) in panels.iter().enumerate() {
        let mut twice = claims(panel).into_iter().filter_map(|(key, what)| {
            let first = roles.insert(what.clone(), format!("`{key}` of panel {}", panel.name))?;
            Some(Problem::new(
                key,
                format!("{what} is already {first}"),
                "give each role its own",
            ))
        });
        let unplaced = (panels.len() > 1 && panel.connector.0.is_empty()).then(|| {
            Problem::new(
                "connector",
                "with several panels, each needs a connector",
                "add connector = \"LVDS-1\"",
            )
        });
        if let Some(problem) = unplaced
            .or_else(|| twice.next())
            .or_else(|| figures(panel))
            .or_else(|| panel.select.as_ref()?.problem(panel.profile.0.len()))
            .or_else(|| supplies(panel))
            .or_else(|| light(&panel.backlight))
            .or_else(|| panel.idle.as_ref()?.problem())
            .or_else(|| presence(panel, panels))
            .or_else(|| panel.ambient.as_ref()?.problem(&panel.backlight))
        {
            return Some(under(&format!("panel.{at}"), problem));
        }
    }
    None
}
