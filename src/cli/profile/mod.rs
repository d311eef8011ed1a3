//! `panelctl profile`

mod import;
mod show;

use super::Options;
use super::output::{self, GOOD, HEADING, Verdict};
use crate::failure::Result;
use crate::profile::{Library, Profile};
use serde_json::json;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the profiles
    List,
    /// Show a profile's figures
    Show {
        /// A profile's id or file
        profile: String,
        /// Print its file, to start a new profile from
        #[arg(long)]
        toml: bool,
    },
    /// Write a profile from an EDID, a device tree or a modeline
    Import(import::Args),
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
        Command::List => list(&library, options),
        Command::Show {
            profile,
            toml: true,
        } => output::print(library.document(&profile)?.text),
        Command::Show { profile, .. } if options.json => {
            output::print_json(&show::json(&*library.find(&profile)?))
        }
        Command::Show { profile, .. } => output::print(show::text(&*library.find(&profile)?)),
        Command::Lint { profiles } => return lint(&library, profiles, options),
    }?;
    Ok(Verdict::Yes)
}

fn list(library: &Library, options: &Options) -> Result<bool> {
    library.failures().for_each(output::warn);
    if options.json {
        let entry = |profile: &Profile| {
            json!({
                "id": profile.id,
                "maker": profile.maker,
                "model": profile.model,
                "width": profile.timing.width,
                "height": profile.timing.height,
                "link": profile.link.kind,
                "file": library.path_of(&profile.id).map(|path| path.to_string_lossy()),
            })
        };
        return output::print_json(
            &json!({ "profiles": library.profiles().map(|it| entry(&it)).collect::<Vec<_>>() }),
        );
    }
    let mut rows = vec![
        ["id", "panel", "size", "link", "Hz"]
            .map(|it| format!("{HEADING}{it}{HEADING:#}"))
            .to_vec(),
    ];
    rows.extend(library.profiles().map(|profile| {
        let t = &profile.timing;
        let size = format!("{}x{}", t.width.0, t.height.0);
        vec![
            profile.id.to_string(),
            profile.title(),
            size,
            profile.link.kind.to_string(),
            t.refresh_hz.to_string(),
        ]
    }));
    output::print(output::table(&rows))
}

fn lint(library: &Library, mut names: Vec<String>, options: &Options) -> Result<Verdict> {
    if names.is_empty() {
        names = library.ids().map(str::to_owned).collect();
    }
    let mut worst = Verdict::Yes;
    for name in &names {
        let linted = library
            .document(name)
            .and_then(|document| Ok((Profile::lint(&document)?.1, document)));
        let (verdict, problems) = match linted {
            Ok((problems, document)) => {
                problems
                    .iter()
                    .for_each(|problem| output::error(&document.failure(problem)));
                let located = problems.iter().map(|it| {
                    json!({ "key": it.key, "line": document.line_of(&it.key), "message": it.message, "fix": it.fix })
                });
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
                &json!({ "profile": name, "ok": problems.is_empty(), "problems": problems }),
            )?;
        } else if problems.is_empty() {
            output::print(format!(
                "{}: {GOOD}ok{GOOD:#}",
                crate::text::Text::new(name)
            ))?;
        }
    }
    Ok(worst)
}
