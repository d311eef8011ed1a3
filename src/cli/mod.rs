//! `panelctl`: one file for each command, or for a few that are alike.
//!
//! A command has its `Args` and a `run` that gives a `Verdict` or a failure, and so the exit code.
//! They share `options`, `output`, and `client` for the calls to `paneld`.

mod audit;
mod board;
mod brightness;
mod check;
mod client;
mod cycle;
mod demo;
mod doctor;
mod drawing;
mod edid;
mod examples;
mod export;
#[cfg(test)]
mod fixtures;
mod help;
mod inhibit;
mod interrupt;
mod label;
mod manual;
mod matching;
mod measure;
mod options;
mod output;
mod pattern;
mod profile;
mod run;
mod setmode;
mod solve;
mod status;
mod switches;
mod timing_source;
mod trace;

#[cfg(any(fuzzing, test))]
pub use profile::merge::merge;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use options::Options;
use output::Verdict;
use panelctl_core::failure::Result;
use panelctl_protocol::method::Method;
use std::{ffi::OsString, process::ExitCode};

/// Lights an LCD panel by its datasheet
#[derive(Parser)]
#[command(name = "panelctl", version, max_term_width = HELP_WIDTH, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

const HELP_WIDTH: usize = 100;
const EXIT_CODES: &str =
    "Exit status: 0 done, 1 the answer is no, 2 bad input, 3 a device or the daemon failed";
const PROGRAM_EXIT_CODES: &str =
    "The exit status is the program's; 127 if it is not found, and 126 if it cannot be executed";

#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Run the whole job on a simulated board, and draw its timeline
    Demo(demo::Args),
    /// Record what the panel really gets, and judge it by the datasheet
    Audit(audit::Args),
    /// Check this board, and print a configuration to start from
    Doctor(doctor::Args),
    /// Show how the panels are
    Status(status::Args),
    /// Power up in sequence
    On,
    /// Power down in sequence
    Off,
    /// Set a mode inside the windows; without paneld, hold it
    Setmode(setmode::Args),
    /// Run a KMS program, and hold it to the datasheet
    #[command(after_help = PROGRAM_EXIT_CODES)]
    Run(run::Args),
    /// Read or set the brightness
    Brightness(brightness::Args),
    /// Count as a touch: end the idle dimming or power-down
    Wake,
    /// Keep the panel awake while a program runs
    #[command(after_help = PROGRAM_EXIT_CODES)]
    Inhibit(inhibit::Args),
    /// Switch between SDR and the panel's HDR modes
    Hdr(switches::HdrArgs),
    /// Switch variable refresh
    Vrr(switches::VrrArgs),
    /// Set the local-dimming zones
    Zones(switches::ZoneArgs),
    /// Set one of the panel's logic inputs
    Line(switches::LineArgs),
    /// Power down for a system suspend
    Suspend,
    /// Undo suspend
    Resume,
    /// Print each change of a panel as it happens
    Watch,
    /// Measure the real refresh rate and clock against the windows
    Measure(measure::Args),
    /// Show the last transitions against the windows
    Trace(trace::Args),
    /// Show a test pattern on the panel, or write it as a PNG
    Pattern(pattern::Args),
    /// Run the datasheets' on/off endurance test
    Cycle(cycle::Args),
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
    /// Print a completion script for a shell
    Completions(manual::CompletionArgs),
    /// Print the man page
    #[command(hide = true)]
    Manual,
}

fn whole() -> clap::Command {
    Cli::command().mut_subcommands(|command| examples::add(command, "panelctl"))
}

/// clap sets up every subcommand before it parses, which is a third of a short command's work. So
/// a command line that starts with a subcommand gets a parser with that one alone.
fn parser(first_word: Option<OsString>) -> clap::Command {
    let bare = Cli::command();
    match first_word.and_then(|word| bare.find_subcommand(word)) {
        Some(named) => Options::augment_args(clap::Command::new("panelctl"))
            .max_term_width(HELP_WIDTH)
            .subcommand(examples::add(named.clone(), "panelctl")),
        None => help::grouped(whole()),
    }
}

pub fn main() -> ExitCode {
    let mut matches = parser(std::env::args_os().nth(1)).get_matches();
    let Cli { command, options } =
        Cli::from_arg_matches_mut(&mut matches).unwrap_or_else(|error| error.exit());
    let options = &options;
    // These two start a log of their own.
    if !matches!(command, Command::Setmode(_) | Command::Run(_)) {
        output::show_input_warnings();
    }
    let outcome: Result<Verdict> = match command {
        Command::Demo(args) => demo::run(args, options),
        Command::Audit(args) => audit::run(args, options),
        Command::Doctor(args) => doctor::run(args, options),
        Command::Status(args) => status::run(args, options),
        Command::On => switches::switch(Method::On, options),
        Command::Off => switches::switch(Method::Off, options),
        Command::Suspend => switches::switch(Method::Suspend, options),
        Command::Resume => switches::switch(Method::Resume, options),
        Command::Setmode(args) => setmode::run(args, options),
        Command::Run(args) => return run::run(args, options),
        Command::Brightness(args) => brightness::run(args, options),
        Command::Wake => switches::wake(options),
        Command::Inhibit(args) => return inhibit::run(args, options),
        Command::Hdr(args) => switches::hdr(args, options),
        Command::Vrr(args) => switches::vrr(args, options),
        Command::Zones(args) => switches::zones(args, options),
        Command::Line(args) => switches::line(args, options),
        Command::Watch => status::watch(options),
        Command::Measure(args) => measure::run(args, options),
        Command::Trace(args) => trace::run(args, options),
        Command::Pattern(args) => pattern::run(args, options),
        Command::Cycle(args) => cycle::run(args, options),
        Command::Profile(command) => profile::run(command, options),
        Command::Solve(args) => solve::run(args, options),
        Command::Check(args) => check::run(args, options),
        Command::Edid(args) => edid::run(args, options),
        Command::Match(args) => matching::run(args, options),
        Command::Export(args) => export::run(args, options),
        Command::Label(args) => label::run(args, options),
        Command::Completions(args) => manual::completions(args, Cli::command()),
        Command::Manual => manual::run(whole()),
    };
    output::exit_code(outcome)
}

#[cfg(test)]
#[test]
fn no_command_redefines_a_global_option() {
    let mut root = Cli::command();
    let globals: Vec<_> = root
        .get_arguments()
        .map(|argument| argument.get_id().clone())
        .collect();
    root.build();
    let mut commands: Vec<_> = root.get_subcommands().collect();
    while let Some(command) = commands.pop() {
        let mut own = command.get_arguments().filter(|it| !it.is_global_set());
        assert_eq!(
            own.find(|it| globals.contains(it.get_id())),
            None,
            "{}",
            command.get_name()
        );
        commands.extend(command.get_subcommands());
    }
}

#[cfg(test)]
#[test]
fn a_subcommand_alone_has_the_help_and_the_errors_that_it_has_among_all() {
    for subcommand in Cli::command().get_subcommands() {
        let name = subcommand.get_name();
        for word in ["--help", "--jsno", "--socket"] {
            let [alone, among_all] = [Some(name.into()), None].map(|first_word| {
                let outcome = parser(first_word).try_get_matches_from(["panelctl", name, word]);
                outcome.map(drop).map_err(|error| error.to_string())
            });
            assert_eq!(alone, among_all, "{name} {word}");
        }
    }
}
