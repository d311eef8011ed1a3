//! Results to standard output, diagnostics to standard error, and the exit code.

use crate::failure::{Failure, Result};
use crate::text::printable;
use anstyle::{AnsiColor, Style};
use serde::Serialize;
use std::{
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

// Styles are written as `{GOOD}text{GOOD:#}`, and dropped where the output takes no colour.
pub const HEADING: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const CAUTION: Style = AnsiColor::Yellow.on_default();
pub const BAD: Style = AnsiColor::Red.on_default().bold();

/// How a command ends that has printed all it has to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Yes = 0,
    No = 1,
    /// One of several inputs could not be read.
    Unreadable = 2,
}

impl From<bool> for Verdict {
    fn from(yes: bool) -> Self {
        if yes { Self::Yes } else { Self::No }
    }
}

/// Judges a write to standard output. A reader that has left is no failure: `false` says so.
pub fn written(outcome: io::Result<()>) -> Result<bool> {
    match outcome {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Failure::device(format!("cannot write the output: {error}"))),
    }
}

/// Prints the text and ends its last line; `false` if nobody reads any more.
pub fn print(text: impl Display) -> Result<bool> {
    let text = format!("{}\n", text.to_string().trim_end_matches('\n'));
    written(anstream::stdout().write_all(text.as_bytes()))
}

/// Prints one JSON object on one line.
pub fn print_json(value: &impl Serialize) -> Result<bool> {
    let line = serde_json::to_string(value).map_err(Failure::device)? + "\n";
    written(io::stdout().write_all(line.as_bytes()))
}

fn diagnose(style: Style, label: &str, message: impl Display) {
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {}", printable(&message.to_string()));
}

pub fn error(failure: &Failure) {
    diagnose(BAD, "error", failure);
}

pub fn warn(message: impl Display) {
    diagnose(CAUTION, "warning", message);
}

pub fn note(message: impl Display) {
    diagnose(HEADING, "note", message);
}

/// Left-aligned columns, two spaces apart. Cells may hold styles.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |cell: &String| anstream::adapter::strip_str(cell).map(|it| it.chars().count()).sum::<usize>();
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let widest = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(width).max().unwrap_or(0);
    let widths: Vec<usize> = (0..columns).map(widest).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, wide)| cell.clone() + &" ".repeat(wide + 2 - width(cell)));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

pub fn exit_code(outcome: Result<Verdict>) -> ExitCode {
    match outcome {
        Ok(verdict) => ExitCode::from(verdict as u8),
        Err(failure) => {
            error(&failure);
            ExitCode::from(failure.kind as u8)
        }
    }
}
