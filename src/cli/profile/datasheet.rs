//! `panelctl profile import` of a datasheet: a PDF, its text, or a pasted table.

use crate::cli::output;
use panelctl_core::failure::Result;
use panelctl_core::text::{Text, join};
use panelctl_datasheet::{Datasheet, Draft, Question};
use panelctl_formats::detect::{self, Content, Reading};
use panelctl_formats::input;
use std::path::{Path, PathBuf};
use std::process::Command;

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

pub fn read(path: &Path, include_folders: &[PathBuf]) -> Result<Input> {
    let bytes = detect::load(path)?;
    if detect::is_pdf(&bytes) {
        let sheet = pdf_reader().and_then(|mut reader| Datasheet::of_pdf(&mut reader, &bytes));
        return Ok(Input::Datasheet(
            sheet.map_err(|it| detect::located(path, it))?,
            "a PDF",
        ));
    }
    let reading = detect::read_loaded(path, &bytes, include_folders);
    let text = input::decode(&bytes);
    // A datasheet may list an EDID, and its rows of figures may pass for a modeline.
    let may_be_part = |it: &Reading| {
        matches!(it.content, Content::Edids(_))
            || (it.form == "a modeline" && !text.to_ascii_lowercase().contains("modeline"))
    };
    if text.contains('\0') || reading.as_ref().is_ok_and(|it| !may_be_part(it)) {
        return reading.map(Input::Timing);
    }
    let sheet = Datasheet::of_text(&text);
    if sheet.has_limits() || (reading.is_err() && sheet.has_table()) {
        return Ok(Input::Datasheet(sheet, "a datasheet's table"));
    }
    reading.map(Input::Timing)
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
