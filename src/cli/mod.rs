//! `panelctl`: one file for each command.

mod check;
mod edid;
mod export;
mod label;
mod matching;
mod output;
mod pattern;
mod profile;
mod solve;
mod timing_source;
mod trace;

use crate::failure::Result;
use crate::profile::Library;
use clap::{Args, Parser, Subcommand};
use output::Verdict;
use std::{path::PathBuf, process::ExitCode};

/// Lights an LCD panel by its datasheet
#[derive(Parser)]
#[command(name = "panelctl", version, max_term_width = 100, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

const EXIT_CODES: &str = "Exit status: 0 done, 1 the answer is no, 2 bad input, 3 a device or the daemon failed";

#[derive(Args)]
#[command(next_help_heading = "Options for every command")]
struct Options {
    /// Report as JSON
    #[arg(long, global = true)]
    json: bool,
    /// A folder of profiles [default: /etc/panelctl/profiles]
    #[arg(long, global = true, value_name = "FOLDER")]
    profiles: Option<PathBuf>,
}

impl Options {
    fn library(&self) -> Result<Library> {
        Library::load(self.profiles.as_deref())
    }
}

#[derive(Subcommand)]
enum Command {
    /// List, show, lint and import datasheet profiles
    #[command(subcommand)]
    Profile(profile::Command),
    /// Find the mode of a rate that is nearest to the typical figures
    Solve(solve::Args),
    /// Judge modes against a profile's windows
    Check(check::Args),
    /// Read an EDID or DisplayID
    Edid(edid::Args),
    /// Find the profile that an EDID or DisplayID names
    Match(edid::Args),
    /// Write a profile as an EDID, a device-tree node or a modeline
    Export(export::Args),
    /// Decode the barcode on an Innolux panel's label
    Label(label::Args),
    /// Show a test pattern on the panel, or write it as a PNG
    Pattern(pattern::Args),
}

pub fn main() -> ExitCode {
    let Cli { command, options } = Cli::parse();
    let outcome: Result<Verdict> = match command {
        Command::Profile(command) => profile::run(command, &options),
        Command::Solve(args) => solve::run(args, &options),
        Command::Edid(args) => edid::run(args, &options),
        Command::Match(args) => matching::run(args, &options),
        Command::Export(args) => export::run(args, &options),
        Command::Label(args) => label::run(args, &options),
        Command::Pattern(args) => pattern::run(args, &options),
        Command::Check(args) => check::run(args, &options),
    };
    output::exit_code(outcome)
}
