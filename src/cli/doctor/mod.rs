//! `panelctl doctor`: what the board has, what is wrong, and a configuration to start from.

mod boot;
mod checks;
mod console;
mod daily_use;
mod findings;
mod inventory;
mod kernel;
mod quirks;
mod suggest;

use super::Options;
use super::output::{self, HEADING, Verdict};
use findings::{Findings, Severity};
use inventory::Inventory;
use panelctl_core::failure::{Failure, Result};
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

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let library = options.library()?;
    let mut findings = Findings::default();
    let named = args
        .profile
        .as_deref()
        .map(|name| library.find(name).map(|profile| (name, profile)))
        .transpose()?;
    let inventory = Inventory::take(&mut findings);
    library
        .failures()
        .for_each(|failure| findings.add(Severity::Warning, failure.clone()));
    let named_draft = named.as_ref().and_then(|(_, it)| it.refuse_draft().err());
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
    for refusal in library.drafts().chain(named_draft) {
        findings.add(Severity::Warning, refusal);
    }
    kernel::check(&mut findings);
    let ok = !findings.has_problem();
    let mut text = format!("{}\n{}", inventory.sheet(), findings.text());
    if args.output.is_none() && (!is_configured || !ok) {
        text += &format!(
            "\n{HEADING}A configuration to start from{HEADING:#} (-o FILE writes it)\n{starting}"
        );
    }
    let json =
        json!({ "ok": ok, "board": inventory, "findings": findings, "configuration": starting });
    options.report(&json, text)?;
    Ok(ok.into())
}
