//! `panelctl profile`

mod datasheet;
mod import;
mod list;
pub mod merge;
mod new;
mod show;
mod svg;

use super::Options;
use super::output::{self, GOOD, Verdict};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::problem::Problem;
use panelctl_core::text::join;
use panelctl_formats::input::Document;
use panelctl_profile::{Library, Profile, split_table};
use serde_json::{Value, json};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the profiles
    List,
    /// Find profiles by part number, maker, size or link, best first
    Search {
        /// Such as G121EAN01.0, innolux, 1024x600, 7in or lvds
        #[arg(required = true, value_name = "WORD")]
        words: Vec<String>,
    },
    /// Show a profile's figures, or draw its power sequence
    Show {
        /// A profile's id, file or device-tree compatible
        profile: String,
        /// Print its file, to start a new profile from
        #[arg(long, conflicts_with = "svg")]
        toml: bool,
        /// Draw its power sequence, to hold beside the datasheet's figure
        #[arg(long)]
        svg: bool,
        /// The file to draw it into [default: standard output]
        #[arg(short, long, value_name = "FILE", conflicts_with = "toml")]
        output: Option<PathBuf>,
    },
    /// Write a profile from a datasheet, an EDID, a device tree or another timing
    Import(import::Args),
    /// Write a commented template, to type a datasheet into
    New(new::Args),
    /// Find figures that contradict each other or admit no mode
    Lint {
        /// Ids or files [default: every profile]
        #[arg(id = "PROFILE")]
        profiles: Vec<String>,
    },
}

pub fn run(command: Command, options: &Options) -> Result<Verdict> {
    let library = options.library()?;
    match command {
        Command::Import(args) => return import::run(args, options),
        Command::List => list::all(&library, options),
        Command::Search { words } => return list::search(&library, &words.join(" "), options),
        Command::New(args) => return new::run(args, options),
        Command::Show {
            profile,
            toml: true,
            ..
        } => print_file(&library.document(split_table(&profile).0)?),
        Command::Show {
            profile,
            svg,
            output: file,
            ..
        } if svg || file.is_some() => return draw(&profile, file.as_deref(), svg, options),
        Command::Show { profile, .. } if options.json => {
            output::print_json(&show::json(&*options.profile(&profile)?))
        }
        Command::Show { profile, .. } => output::print(show::text(&*options.profile(&profile)?)),
        Command::Lint { profiles } => return lint(&library, profiles, options),
    }?;
    Ok(Verdict::Yes)
}

fn draw(name: &str, file: Option<&Path>, is_asked: bool, options: &Options) -> Result<Verdict> {
    let ending = file.and_then(Path::extension).unwrap_or_default();
    if !is_asked && !ending.eq_ignore_ascii_case("svg") {
        return Err(Failure::bad_input("--output is for the drawing")
            .hint("add --svg, or name a file that ends in .svg"));
    }
    let profile = options.profile(name)?;
    let drawing = svg::render(&profile);
    if !options.json || output::file_of(file).is_some() {
        output::deliver(drawing.as_bytes(), file)?;
    }
    if options.json {
        let mut report = show::json(&profile);
        report["svg"] = json!(drawing);
        output::print_json(&report)?;
    }
    Ok(Verdict::Yes)
}

/// A copy of a file in an unknown code page gets its very bytes, so that it can still be converted.
fn print_file(document: &Document) -> Result<bool> {
    document.warn_of_guess();
    match &document.original {
        Some(bytes) if !io::stdout().is_terminal() => output::print_bytes(bytes),
        _ => output::print(&document.text),
    }
}

fn located(problem: &Problem, document: &Document) -> Value {
    let line = document.line_of(&problem.key);
    json!({ "key": problem.key, "line": line, "message": problem.message, "fix": problem.fix })
}

/// Intervals that an import left as comments, in a profile that is no longer a draft.
fn unanswered_rows(profile: &Profile, document: &Document) -> Option<Problem> {
    let rows = document.text.lines().filter_map(|line| {
        let (name, _) = line.strip_prefix('#')?.split_once(r#"= { from = "?""#)?;
        Some(name.trim())
    });
    let names = join(rows, ", ");
    if names.is_empty() || profile.is_draft() {
        return None;
    }
    Some(Problem::new(
        "sequence",
        format!("these intervals are still comments, so nothing keeps them: {names}"),
        "give each its `from` and `to` and remove the #, or delete the row",
    ))
}

fn lint(library: &Library, mut names: Vec<String>, options: &Options) -> Result<Verdict> {
    if names.is_empty() {
        names = library.ids().map(str::to_owned).collect();
    }
    let mut worst = Verdict::Yes;
    for name in &names {
        let (file, table) = split_table(name);
        let linted = library
            .document(file)
            .and_then(|document| Ok((Profile::lint_table(&document, table)?, document)));
        let mut warnings = Vec::new();
        let (verdict, problems) = match linted {
            Ok(((profile, problems), document)) => {
                if problems.is_empty() {
                    let mut doubts = profile.warnings();
                    doubts.extend(unanswered_rows(&profile, &document));
                    for warning in doubts {
                        output::warn(document.failure(&warning));
                        warnings.push(located(&warning, &document));
                    }
                }
                problems
                    .iter()
                    .for_each(|problem| output::error(&document.failure(problem)));
                let located = problems.iter().map(|it| located(it, &document));
                (Verdict::from(problems.is_empty()), located.collect())
            }
            Err(failure) => {
                output::error(&failure);
                (
                    Verdict::Unreadable,
                    vec![json!({ "message": failure.message, "fix": failure.hint })],
                )
            }
        };
        worst = worst.max(verdict);
        if options.json {
            output::print_json(
                &json!({ "profile": name, "ok": problems.is_empty(), "problems": problems, "warnings": warnings }),
            )?;
        } else if problems.is_empty() {
            output::print(format!(
                "{}: {GOOD}ok{GOOD:#}",
                panelctl_core::text::Text::new(name)
            ))?;
        }
    }
    Ok(worst)
}
