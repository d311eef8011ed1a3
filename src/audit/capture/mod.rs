//! A file as an observation: a logic analyser's capture, or the kernel's log.
//!
//! The file is read once, line by line, so it may be a pipe and of any length. In a capture, `probes`
//! picks the channels, and `waveform` finds their edges. `levels` makes signals of either kind of input.

mod analyser;
mod levels;
mod log;
mod meter;
mod pauses;
mod probes;
mod waveform;

pub use log::kernel_args;

use super::{Mapping, Observation};
use levels::{MOST_EDGES, too_many_edges};
use panelctl_core::failure::{Failure, Result};
use panelctl_formats::capture::{Reader, csv, vcd};
use panelctl_formats::input::Lines;
use panelctl_profile::Profile;

/// A serial log may start with the boot loader's output.
const LONGEST_PREAMBLE: u64 = 1024 * 1024;
const SAVE_AS_VCD: &str = "in PulseView, Export Value Change Dump data; or sigrok-cli -i capture.sr -O vcd -o capture.vcd; in Saleae Logic, Export Raw Data as CSV";

pub fn read(mut lines: Lines, profile: &Profile, mappings: &[Mapping]) -> Result<Observation> {
    let lines = &mut lines;
    let observation = match find_form(lines)? {
        Form::Vcd => analyser::observe(&vcd::Dump::read_header(lines)?, lines, profile, mappings),
        Form::Csv => analyser::observe(&csv::Table::read_header(lines)?, lines, profile, mappings),
        Form::Log => log::observe(lines, profile, mappings),
    }?;
    if observation.edges.len() > MOST_EDGES {
        return Err(too_many_edges(lines.name()));
    }
    Ok(observation)
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Vcd,
    Csv,
    Log,
}

impl Form {
    fn starting_with(line: &str) -> Option<Self> {
        if vcd::starts(line) {
            Some(Self::Vcd)
        } else if csv::starts(line) {
            Some(Self::Csv)
        } else {
            log::starts(line).then_some(Self::Log)
        }
    }

    /// Whether `text` only starts like this form, as with `$date` at a prompt, and another follows.
    /// With no other, the form's own reader says what is wrong.
    fn is_false_start(self, text: &str) -> bool {
        let mut forms = text.split(['\n', '\r']).filter_map(Self::starting_with);
        if forms.all(|form| form == self) {
            return false;
        }
        let lines = &mut Lines::new("", text.as_bytes());
        match self {
            Self::Vcd => vcd::Dump::read_header(lines).is_err(),
            Self::Csv => csv::Table::read_header(lines)
                .and_then(|table| table.read_changes(lines, &mut |_| Ok(())))
                .is_err(),
            Self::Log => false,
        }
    }
}

/// Leaves `lines` before the first line of the form.
fn find_form(lines: &mut Lines) -> Result<Form> {
    let with_hint = |failure: Failure| failure.hint("give a VCD, a CSV or a kernel log");
    let mut is_first = true;
    let mut ruled_out = Vec::new();
    while lines.advance().map_err(with_hint)? && lines.bytes_read() <= LONGEST_PREAMBLE {
        let line = lines.line();
        if std::mem::take(&mut is_first) {
            refuse_binary(lines.name(), line)?;
        }
        let Some(form) = Form::starting_with(line).filter(|it| !ruled_out.contains(it)) else {
            continue;
        };
        if form.is_false_start(lines.ahead()?) {
            ruled_out.push(form);
            continue;
        }
        lines.unread_from(0);
        return Ok(form);
    }
    let name = lines.name();
    let message = match lines.bytes_read() {
        0 => format!("{name} is empty"),
        _ => format!(
            "{name} does not start as a VCD, a CSV with times, or a kernel log with time stamps"
        ),
    };
    let hint = format!("{SAVE_AS_VCD}; for a log, boot with `panelctl audit --kernel-args`");
    Err(Failure::bad_input(message).hint(hint))
}

fn refuse_binary(name: &str, first_line: &str) -> Result<()> {
    // As Windows-1252 reads their first bytes.
    const KINDS: [(&str, &str, &str); 3] = [
        (
            "PK\x03\x04",
            "a sigrok session, a Saleae capture or another ZIP file",
            SAVE_AS_VCD,
        ),
        ("<SALEAE>", "Saleae's binary export", SAVE_AS_VCD),
        ("\x1f‹", "compressed", "zcat FILE | panelctl audit --file -"),
    ];
    match KINDS
        .iter()
        .find(|(start, ..)| first_line.starts_with(start))
    {
        Some((_, what, hint)) => Err(Failure::bad_input(format!("{name} is {what}")).hint(hint)),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests;
