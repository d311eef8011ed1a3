//! `panelctl profile import` of a datasheet: a PDF, its text, or a pasted table.

use crate::cli::output;
use panelctl_core::failure::Result;
use panelctl_core::text::{Text, join};
use panelctl_datasheet::{Datasheet, Draft, Question};
use panelctl_formats::detect::{self, Content, Reading};
use panelctl_formats::input;
use std::path::{Path, PathBuf};
use std::process::Command;

const TABLE: &str = "a datasheet's table";

pub enum Input {
    /// With the name of its form.
    Datasheet(Datasheet, &'static str),
    Timing(Reading),
}

#[cfg(feature = "pdf")]
fn pdf_reader() -> Result<Command> {
    use std::os::unix::process::CommandExt;
    let mut reader = Command::new(std::env::current_exe().unwrap_or("panelctl".into()));
    reader.arg0(panelctl_pdf::NAME);
    Ok(reader)
}

#[cfg(not(feature = "pdf"))]
fn pdf_reader() -> Result<Command> {
    match std::env::current_exe().map(|own| own.with_file_name("panelctl-pdf")) {
        Ok(helper) if helper.is_file() => Ok(Command::new(helper)),
        _ => Err(panelctl_core::failure::Failure::bad_input(
            "this panelctl is built for a board and reads no PDF: there is no panelctl-pdf beside it",
        )
        .hint(
            "import it on a desktop, with panelctl from `make deb`, `make` or `cargo install`; \
             or give this one the output of `pdftotext -layout`",
        )),
    }
}

/// The text outside the comments of C and of device trees.
fn without_comments(text: &str) -> String {
    let mut pieces = text.split("/*");
    let first = pieces.next();
    let after = pieces.map(|it| it.split_once("*/").map_or(it, |it| it.1));
    let code = join(first.into_iter().chain(after), "");
    join(
        code.lines().filter(|it| !it.trim_start().starts_with("//")),
        "\n",
    )
}

/// `is_datasheet` is the user's word, against any other form that the text holds.
pub fn read(path: &Path, include_folders: &[PathBuf], is_datasheet: bool) -> Result<Input> {
    let bytes = detect::load(path)?;
    if detect::is_pdf(&bytes) {
        let sheet = pdf_reader().and_then(|mut reader| Datasheet::of_pdf(&mut reader, &bytes));
        return Ok(Input::Datasheet(
            sheet.map_err(|it| detect::located(path, it))?,
            "a PDF",
        ));
    }
    let text = input::decode(&bytes);
    if is_datasheet {
        return Ok(Input::Datasheet(Datasheet::of_text(&text), TABLE));
    }
    let reading = detect::read_loaded(path, &bytes, include_folders);
    // A datasheet may list an EDID, and its rows of figures may pass for a modeline.
    let may_be_part = |it: &Reading| {
        matches!(it.content, Content::Edids(_))
            || (it.form == "a modeline" && !text.to_ascii_lowercase().contains("modeline"))
    };
    if text.contains('\0') {
        return reading.map(Input::Timing);
    }
    let sheet = Datasheet::of_text(&text);
    match reading {
        Ok(reading) if may_be_part(&reading) && sheet.has_limits() => {
            Ok(Input::Datasheet(sheet, TABLE))
        }
        Ok(mut reading) => {
            if sheet.has_limits() || sheet.has_sequence() {
                reading.notes.push(format!(
                    "it was read as {}, and its table of limits was left out; `profile import --datasheet` drafts from that",
                    reading.form
                ));
            }
            Ok(Input::Timing(reading))
        }
        // A table in a comment must not hide an error in the code.
        Err(_) if sheet.has_table() && Datasheet::of_text(&without_comments(&text)).has_table() => {
            Ok(Input::Datasheet(sheet, TABLE))
        }
        Err(mut failure) => {
            if sheet.has_table() {
                failure.message += " (--datasheet drafts from the table in its comment)";
            }
            Err(failure)
        }
    }
}

fn question(number: usize, Question { keys, place, text }: &Question) -> String {
    let place = place.as_ref().map_or(String::new(), |it| format!("{it}: "));
    let text = format!("{place}{}", Text::new(text));
    let indent = "      ";
    output::wrap(&text, &format!("  {number:2}. "), indent)
        + &output::wrap(&format!("[{}]", join(keys, ", ")), indent, indent)
}

/// What a person has to do next. `file` is where the draft is.
pub fn questions(draft: &Draft, file: &str) -> String {
    let count = draft.questions.len();
    let heading = match count {
        1 => "1 question is open".into(),
        _ => format!("{count} questions are open"),
    };
    let questions = (1..).zip(&draft.questions).map(|(at, it)| question(at, it));
    let next = match &draft.problem {
        Some(problem) => format!(
            "No command takes the draft yet: {}. `panelctl profile lint {file}` shows where.",
            Text::new(problem)
        ),
        None => format!(
            "`panelctl profile show {file} -o sequence.svg` draws the sequence, to hold beside the datasheet's."
        ),
    };
    let last = "No panel is powered from it until you remove its `unconfirmed` list.";
    format!(
        "{heading}:\n{}{}",
        join(questions, ""),
        output::wrap(&format!("{next} {last}"), "", "")
    )
}
