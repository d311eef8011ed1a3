//! Results to standard output, diagnostics to standard error, and the exit code.

use anstyle::{AnsiColor, Style};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::printable;
use panelctl_formats::store::{Foreign, Ownership, replace_file};
use panelctl_profile::Profile;
use serde::Serialize;
use std::io::IsTerminal;
use std::{
    fmt::{self, Display},
    io::{self, Write},
    path::Path,
    process::ExitCode,
    sync::Mutex,
};

pub const COLUMNS: usize = 80;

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

/// One JSON object on one line.
pub fn json_line(value: &impl Serialize) -> String {
    // Only a map with keys that are not strings can fail, and there is none.
    serde_json::to_string(value).unwrap_or_default() + "\n"
}

pub fn print_json(value: &impl Serialize) -> Result<bool> {
    print_bytes(json_line(value).as_bytes())
}

pub fn print_bytes(bytes: &[u8]) -> Result<bool> {
    let mut out = io::stdout().lock();
    written(out.write_all(bytes).and_then(|()| out.flush()))
}

/// The file that `-o` names; `-` stands for standard output.
pub fn file_of(option: Option<&Path>) -> Option<&Path> {
    option.filter(|file| *file != Path::new("-"))
}

/// Writes a result to a file, or to standard output for `-` and no file.
pub fn deliver(bytes: &[u8], file: Option<&Path>) -> Result<()> {
    let Some(file) = file_of(file) else {
        return print_bytes(bytes).map(drop);
    };
    let name = file.display();
    let ownership = replace_file(file, bytes, Foreign::WriteInPlace).map_err(|error| {
        Failure::bad_input(format!("cannot write {name}: {error}"))
            .hint("name a file in a folder that exists and that you may write to")
    })?;
    if ownership == Ownership::Changed {
        warn(format!(
            "{name} belonged to another user or group, and is now yours\n  try: chown it back if they need to read it"
        ));
    }
    Ok(())
}

/// Rewrites a terminal's last line; an empty one clears it. A progress-bar crate would link the C
/// library's libm, which slows the start of every command.
pub fn progress(line: &str) {
    let mut error = std::io::stderr();
    if error.is_terminal() {
        let _ = write!(error, "\r\x1b[K{line}");
    }
}

fn diagnose(style: Style, label: &str, message: impl Display) {
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(
        anstream::stderr(),
        "{style}{label}:{style:#} {}",
        printable(&message.to_string())
    );
}

pub fn error(failure: &Failure) {
    diagnose(BAD, "error", failure);
}

pub fn warn(message: impl Display) {
    diagnose(CAUTION, "warning", message);
}

pub fn warn_of_draft(profile: &Profile) {
    profile.refuse_draft().unwrap_or_else(warn);
}

pub fn note(message: impl Display) {
    diagnose(HEADING, "note", message);
}

/// Prints what the readers of files log, each warning once.
pub fn show_input_warnings() {
    struct Once(Mutex<Vec<String>>);

    impl log::Log for Once {
        fn enabled(&self, metadata: &log::Metadata) -> bool {
            metadata.target() == panelctl_formats::input::LOG_TARGET
        }

        fn log(&self, record: &log::Record) {
            let message = record.args().to_string();
            if self.enabled(record.metadata())
                && let Ok(mut shown) = self.0.lock()
                && !shown.contains(&message)
            {
                warn(&message);
                shown.push(message);
            }
        }

        fn flush(&self) {}
    }

    static LOG: Once = Once(Mutex::new(Vec::new()));
    if log::set_logger(&LOG).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}

/// The columns that text takes, without its styles.
pub fn width(text: &str) -> usize {
    anstream::adapter::strip_str(text)
        .map(unicode_width::UnicodeWidthStr::width)
        .sum()
}

/// The text with spaces after it, to fill `columns`.
pub fn pad(text: &str, columns: usize) -> String {
    text.to_owned() + &" ".repeat(columns.saturating_sub(width(text)))
}

/// Fills lines of 80 columns with `pieces`, the first after `first` and the others after `indent`.
fn fill<'a>(pieces: impl Iterator<Item = &'a str>, first: &str, indent: &str) -> String {
    let mut text = first.to_owned();
    let mut column = width(first);
    for (at, piece) in pieces.enumerate() {
        let wide = width(piece);
        if at > 0 && column + 1 + wide > COLUMNS {
            text.extend(["\n", indent]);
            column = indent.len();
        } else if at > 0 {
            text.push(' ');
            column += 1;
        }
        text += piece;
        column += wide;
    }
    text + "\n"
}

pub fn wrap(text: &str, first: &str, indent: &str) -> String {
    fill(text.split(' '), first, indent)
}

/// A heading, and labelled rows under it. A label with nothing to say is left out.
pub struct Sheet(String);

impl Sheet {
    const INDENT: &str = "               ";

    pub fn new(heading: impl Display) -> Self {
        Self(format!("{heading}\n"))
    }

    pub fn rows<T: Display>(&mut self, mut label: &str, rows: impl IntoIterator<Item = T>) {
        for row in rows {
            self.0 += &wrap(&row.to_string(), &format!("  {label:<12} "), Self::INDENT);
            label = "";
        }
    }

    /// The items with commas between them, none of them split across lines.
    pub fn list<T: Display>(&mut self, label: &str, items: impl IntoIterator<Item = T>) {
        let mut items: Vec<String> = items.into_iter().map(|item| format!("{item},")).collect();
        if items.last_mut().and_then(String::pop).is_some() {
            self.0 += &fill(
                items.iter().map(String::as_str),
                &format!("  {label:<12} "),
                Self::INDENT,
            );
        }
    }
}

impl Display for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Left-aligned columns, two spaces apart. Cells may hold styles.
pub fn table(rows: &[Vec<String>]) -> String {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let widest = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| width(cell))
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..columns).map(widest).collect();
    let line = |row: &Vec<String>| {
        let cells = row
            .iter()
            .zip(&widths)
            .map(|(cell, wide)| pad(cell, wide + 2));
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
