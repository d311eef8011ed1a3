//! `panelctl profile import`

use crate::cli::Options;
use crate::cli::output::{self, Verdict};
use crate::cli::timing_source::{TimingSource, Timings};
use crate::failure::{Failure, Result};
use crate::profile::{LinkKind, import::Draft};
use crate::text::join;
use serde_json::json;
use std::{fs, path::PathBuf};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: TimingSource,
    /// The file to write; its name becomes the id [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The panel's link, where the source does not say
    #[arg(long, ignore_case = true, value_parser = ["lvds", "edp"])]
    link: Option<String>,
    /// Which of a device tree's timings, by the end of its path [default: the native one]
    #[arg(long, value_name = "NAME", requires = "dt")]
    node: Option<String>,
    /// Replace the file if it holds something else
    #[arg(long)]
    force: bool,
}

fn draft(args: &Args) -> Result<Draft> {
    match args.source.read()? {
        Timings::Modeline(mode) => Draft::from_modeline(mode),
        Timings::Edid(edid) => Draft::from_edid(&edid),
        Timings::DeviceTree(nodes) => {
            let paths = || join(nodes.iter().map(|node| &node.path), ", ");
            let wanted = args.node.as_deref().unwrap_or_default();
            let node = nodes
                .iter()
                .find(|node| node.path.ends_with(wanted))
                .ok_or_else(|| {
                    Failure::bad_input(format!("no timing's path ends in `{wanted}`"))
                        .hint(format!("one of {}", paths()))
                })?;
            if nodes.len() > 1 && args.node.is_none() {
                output::note(format!(
                    "took the first of {}; --node picks another",
                    paths()
                ));
            }
            Draft::from_device_tree(node)
        }
    }
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let mut draft = draft(&args)?;
    let link = args.link.map(|link| {
        if link.eq_ignore_ascii_case("edp") {
            LinkKind::Edp
        } else {
            LinkKind::Lvds
        }
    });
    draft.link = link.or(draft.link);
    let file = args
        .output
        .as_deref()
        .filter(|file| file.as_os_str() != "-");
    let name = file
        .and_then(|file| file.file_stem())
        .map(|stem| stem.to_string_lossy());
    let (text, profile) = draft.finish(name.as_deref())?;
    if let Some(file) = file.filter(|_| !args.force) {
        // A profile gets edited by hand, so one that differs may be someone's work.
        let is_work = |old: Vec<u8>| !old.is_empty() && old != text.as_bytes();
        if fs::metadata(file).is_ok_and(|it| {
            it.is_file() && (it.len() > 1 << 20 || fs::read(file).is_ok_and(is_work))
        }) {
            return Err(Failure::bad_input(format!(
                "{} exists, and holds something else",
                file.display()
            ))
            .hint("name another file, or add --force"));
        }
    }
    if file.is_some() || !options.json {
        output::deliver(text.as_bytes(), file)?;
    }
    if options.json {
        let file = file.map(|file| file.to_string_lossy());
        output::print_json(
            &json!({ "profile": profile.id, "file": file, "assumed": profile.assumed, "toml": text }),
        )?;
    } else if let Some(file) = file {
        let assumed = join(
            profile
                .assumed
                .iter()
                .map(|what| output::wrap(what, "  - ", "    ")),
            "",
        );
        output::print(format!(
            "wrote {} as {}; it assumes\n{assumed}",
            file.display(),
            profile.id
        ))?;
    }
    Ok(Verdict::Yes)
}
