//! `panelctl profile new`

use crate::cli::Options;
use crate::cli::output::{self, Verdict};
use panelctl_core::failure::{Failure, Result};
use serde_json::json;
use std::{
    fs,
    path::{Path, PathBuf},
};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Link {
    Lvds,
    Edp,
    #[value(alias = "dpi", alias = "ttl")]
    Rgb,
    #[value(alias = "mipi", alias = "mipi-dsi")]
    Dsi,
    Other,
}

#[derive(clap::Args)]
pub struct Args {
    /// The panel's link
    #[arg(long, value_name = "TYPE", ignore_case = true)]
    link: Link,
    /// The file to write; its name becomes the id [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace the file if it holds something else
    #[arg(long)]
    force: bool,
}

fn template(link: Link) -> String {
    let tables = match link {
        Link::Lvds => include_str!("templates/lvds.toml"),
        Link::Edp => include_str!("templates/edp.toml"),
        Link::Rgb => include_str!("templates/rgb.toml"),
        Link::Dsi => include_str!("templates/dsi.toml"),
        Link::Other => include_str!("templates/other.toml"),
    };
    let head = include_str!("templates/head.toml");
    format!("{head}\n{tables}\n{}", include_str!("templates/tail.toml"))
}

/// People edit profiles, so a file that differs from `text` may be someone's work.
pub(super) fn refuse_to_replace(file: &Path, text: &str) -> Result<()> {
    let old_length = match fs::metadata(file) {
        Ok(old) if old.is_file() => old.len(),
        _ => 0,
    };
    let is_same =
        old_length == text.len() as u64 && fs::read(file).is_ok_and(|old| old == text.as_bytes());
    if old_length == 0 || is_same {
        return Ok(());
    }
    let message = format!("{} exists, and holds something else", file.display());
    Err(Failure::bad_input(message).hint("name another file, or add --force"))
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let file = output::file_of(args.output.as_deref());
    let text = template(args.link);
    if let Some(file) = file
        && !args.force
    {
        refuse_to_replace(file, &text)?;
    }
    if file.is_some() || !options.json {
        output::deliver(text.as_bytes(), file)?;
    }
    let file = file.map(|file| file.to_string_lossy());
    if options.json {
        output::print_json(&json!({ "file": file, "toml": text }))?;
    } else if let Some(file) = file {
        output::print(format!(
            "wrote {file}; type in the datasheet's figures, then run `panelctl profile lint` on it"
        ))?;
    }
    Ok(Verdict::Yes)
}
