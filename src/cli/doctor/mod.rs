//! `panelctl doctor`: what the board has, what is wrong, and a configuration to start from.

mod checks;
mod inventory;
mod quirks;
mod suggest;

use super::Options;
use super::output::{self, BAD, CAUTION, GOOD, HEADING, Verdict};
use inventory::Inventory;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::printable;
use serde::Serialize;
use serde_json::json;
use std::{fs, path::PathBuf};

#[derive(clap::Args)]
pub struct Args {
    /// The profile for the starting configuration, if the panel has no EDID
    #[arg(long)]
    profile: Option<String>,
    /// Write the starting configuration to this file, which must be new or empty
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Severity {
    Ok,
    Warning,
    Problem,
}

#[derive(Serialize)]
struct Finding {
    severity: Severity,
    message: String,
    fix: Option<String>,
}

#[derive(Default)]
struct Findings(Vec<Finding>);

impl Findings {
    fn add(&mut self, severity: Severity, failure: impl Into<Failure>) {
        let Failure { message, hint, .. } = failure.into();
        if !self.0.iter().any(|known| known.message == message) {
            self.0.push(Finding {
                severity,
                message: printable(&message),
                fix: hint.as_deref().map(printable),
            });
        }
    }

    fn problem(&mut self, message: impl ToString, fix: impl ToString) {
        self.add(
            Severity::Problem,
            Failure::refused(message.to_string()).hint(fix.to_string()),
        );
    }

    fn warning(&mut self, message: impl ToString, fix: impl ToString) {
        self.add(
            Severity::Warning,
            Failure::refused(message.to_string()).hint(fix.to_string()),
        );
    }

    fn good(&mut self, message: impl ToString) {
        self.add(Severity::Ok, Failure::refused(message.to_string()));
    }

    fn text(&self) -> String {
        const INDENT: &str = "           ";
        let entry = |finding: &Finding| {
            let (style, word) = match finding.severity {
                Severity::Ok => (GOOD, "ok"),
                Severity::Warning => (CAUTION, "warning"),
                Severity::Problem => (BAD, "problem"),
            };
            // The lines after the first are an excerpt of a file, and keep their shape.
            let mut lines = finding.message.lines();
            let mut text = output::wrap(
                lines.next().unwrap_or_default(),
                &format!("  {style}{word:<9}{style:#}"),
                INDENT,
            );
            text.extend(lines.map(|line| format!("{INDENT}{line}\n")));
            text + &finding
                .fix
                .as_ref()
                .map(|fix| output::wrap(&format!("try: {fix}"), INDENT, INDENT))
                .unwrap_or_default()
        };
        format!(
            "{HEADING}Findings{HEADING:#}\n{}",
            self.0.iter().map(entry).collect::<String>()
        )
    }
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let (library, mut findings) = (options.library()?, Findings::default());
    let named = args
        .profile
        .as_deref()
        .map(|name| library.find(name).map(|profile| (name, profile)))
        .transpose()?;
    let inventory = Inventory::take(&mut findings);
    library
        .failures()
        .for_each(|failure| findings.add(Severity::Warning, failure.clone()));
    let starting = suggest::configuration(&inventory, &library, named);
    if let Some(file) = output::file_of(args.output.as_deref()) {
        if fs::metadata(file).is_ok_and(|old| old.is_file() && old.len() > 0) {
            return Err(
                Failure::bad_input(format!("{} is not empty", file.display()))
                    .hint("name a new file, or move that one"),
            );
        }
        file.parent()
            .into_iter()
            .for_each(|folder| drop(fs::create_dir_all(folder)));
        output::deliver(starting.as_bytes(), Some(file))?;
    } else if args.output.is_some() && !options.json {
        output::deliver(starting.as_bytes(), None)?;
    }
    let is_configured = checks::run(&inventory, &library, options, &mut findings);
    let ok = findings
        .0
        .iter()
        .all(|finding| finding.severity != Severity::Problem);
    if options.json {
        output::print_json(
            &json!({ "ok": ok, "board": inventory, "findings": findings.0, "configuration": starting }),
        )?;
    } else {
        let heading =
            format!("\n{HEADING}A configuration to start from{HEADING:#} (-o FILE writes it)\n");
        let wants_one = args.output.is_none() && (!is_configured || !ok);
        output::print(format!(
            "{}\n{}{}",
            inventory.sheet(),
            findings.text(),
            if wants_one {
                heading + &starting
            } else {
                String::new()
            }
        ))?;
    }
    Ok(ok.into())
}
