//! What the exports in C and in device-tree source share: the opening comment, and names.

use super::layout::{Layout, Row};
use super::{Target, polarity};
use crate::Profile;
use panelctl_core::sequence::in_time_order;
use panelctl_core::text::join;
use panelctl_core::timing::CheckedMode;

/// Source for Linux or U-Boot, and what that will do with it.
pub struct Source {
    pub text: String,
    pub intervals: Vec<Row>,
    /// For the panel's `power/autosuspend_delay_ms`, where the default breaks an interval.
    pub autosuspend_ms: Option<u32>,
    pub notes: Vec<String>,
    /// Of `notes`, those about a figure that is written and has no effect.
    pub warnings: Vec<String>,
}

impl Source {
    pub(super) fn of_layout(
        profile: &Profile,
        mode: &CheckedMode,
        target: Target,
        layout: Layout,
        mut notes: Vec<String>,
        body: &str,
    ) -> Self {
        notes.extend(layout.notes);
        let warnings = polarity::ignored(profile, target);
        notes.extend(warnings.iter().cloned());
        notes.extend(polarity::note(profile, target));
        Self {
            warnings,
            autosuspend_ms: layout.tuning.autosuspend_ms(),
            ..Self::new(profile, mode, layout.rows, notes, body)
        }
    }

    /// Puts a comment before `body` that names the panel and says what holds.
    pub(super) fn new(
        profile: &Profile,
        mode: &CheckedMode,
        rows: Vec<Row>,
        notes: Vec<String>,
        body: &str,
    ) -> Self {
        let mut lines = vec![
            format!("{}: {}", profile.title(), mode.summary()),
            format!("From {}", profile.source),
            String::new(),
        ];
        if let Some(warning) = draft_warning(profile) {
            lines.extend(wrap(&warning, ""));
            lines.push(String::new());
        }
        for row in rows_in_time_order(&rows, profile) {
            lines.push(format!(
                "{}, {} to {}: {}",
                row.name, row.from, row.to, row.held
            ));
            lines.extend(wrap(&row.how, "    "));
        }
        for note in &notes {
            lines.push(String::new());
            lines.extend(note.lines().flat_map(|paragraph| wrap(paragraph, "")));
        }
        let mut text = String::from("/*\n");
        for line in lines {
            text += format!(" * {}", in_comment(&line)).trim_end();
            text += "\n";
        }
        Self {
            text: format!("{text} */\n\n{body}"),
            intervals: rows,
            autosuspend_ms: None,
            notes,
            warnings: Vec::new(),
        }
    }
}

/// For the text of an export, whose reader cannot refuse a draft as `paneld` does.
pub fn draft_warning(profile: &Profile) -> Option<String> {
    profile.is_draft().then(|| {
        format!(
            "WARNING: exported from a draft. Do not power a panel with this until these \
             unconfirmed figures are checked against the datasheet: {}",
            join(&profile.unconfirmed, ", ")
        )
    })
}

pub fn rows_in_time_order<'a>(rows: &'a [Row], profile: &Profile) -> Vec<&'a Row> {
    let order = in_time_order(&profile.sequence);
    let mut rows: Vec<_> = rows.iter().collect();
    rows.sort_by_key(|row| order.iter().position(|it| it.name == row.name));
    rows
}

/// Text from a profile, which must not end the comment that it stands in.
pub(crate) fn in_comment(text: &str) -> String {
    text.replace("*/", "* /").replace("/*", "/ *")
}

fn wrap(text: &str, indent: &str) -> Vec<String> {
    const COLUMNS: usize = 92;
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < COLUMNS => *line += &format!(" {word}"),
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines
}

/// A name for C or for a device-tree label.
pub fn identifier(name: &str) -> String {
    let is_other = |it: char| !it.is_ascii_alphanumeric();
    let name = name.to_ascii_lowercase().replace(is_other, "_");
    if name.starts_with(|it: char| it.is_ascii_alphabetic()) {
        name
    } else {
        format!("panel_{name}")
    }
}

/// The panel's first `compatible`, if it is made of the characters that one may have.
pub fn compatible(profile: &Profile) -> Option<&str> {
    let first = profile.identity.compatible.first()?;
    let is_allowed = |it: char| it.is_ascii_alphanumeric() || ",._+-".contains(it);
    first.chars().all(is_allowed).then_some(first)
}
