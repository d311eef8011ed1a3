//! `panelctl profile import`

use super::merge::merge;
use crate::cli::Options;
use crate::cli::output::{self, Verdict};
use crate::cli::timing_source::{self, TimingSource};
use panelctl_core::failure::Result;
use panelctl_core::link::LinkKind;
use panelctl_core::text::join;
use panelctl_formats::detect::{Content, Reading};
use panelctl_formats::panel::Panel;
use panelctl_profile::Library;
use panelctl_profile::import::Draft;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: TimingSource,
    /// The file to write; its name becomes the id [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The panel's link, where the source does not say
    #[arg(long, ignore_case = true, value_parser = ["lvds", "edp", "rgb", "dsi"])]
    link: Option<String>,
    /// Replace the file if it holds something else
    #[arg(long)]
    force: bool,
}

fn draft(reading: &Reading, library: &Library) -> Result<Draft> {
    let (panels, source) = match &reading.content {
        Content::Edids(edids) => return Draft::from_edid(&edids[0]),
        Content::DeviceTree(panels) => (panels, "the node".into()),
        Content::Listing(panels) => {
            if panels
                .get(1)
                .is_some_and(|it| it.rank() == panels[0].rank())
            {
                return Err(timing_source::ambiguous("different timings", paths(panels)));
            }
            (panels, format!("{},", reading.form))
        }
    };
    let draft =
        |panel: &Panel| Draft::from_panel(panel, format!("{source} {}", panel.path), library);
    // Of the panels that a board only names, the library may know a later one.
    let is_usable = |it: &&Panel| it.timing.is_some() || draft(it).is_ok();
    let panel = panels.iter().find(is_usable).unwrap_or(&panels[0]);
    let draft = draft(panel)?;
    if panels.len() > 1 {
        output::note(format!(
            "took {} of {}; --node picks another",
            panel.path,
            timing_source::list(paths(panels))
        ));
    }
    Ok(draft)
}

fn paths(panels: &[Panel]) -> impl ExactSizeIterator<Item = String> {
    panels.iter().map(|panel| panel.path.to_string())
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let reading = args.source.read()?;
    let mut draft = draft(&reading, &options.library()?)?;
    let link = args.link.map(|link| match &*link.to_ascii_lowercase() {
        "edp" => LinkKind::Edp,
        "rgb" => LinkKind::Rgb,
        "dsi" => LinkKind::Dsi,
        _ => LinkKind::Lvds,
    });
    draft.link = link.or(draft.link);
    let file = output::file_of(args.output.as_deref());
    let name = file
        .and_then(|file| file.file_stem())
        .map(|stem| stem.to_string_lossy());
    let (text, profile) = draft.finish_with(name.as_deref(), merge)?;
    if let Some(file) = file
        && !args.force
    {
        super::new::refuse_to_replace(file, &text)?;
    }
    if file.is_some() || !options.json {
        output::deliver(text.as_bytes(), file)?;
    }
    let left_out = draft.left_out();
    if file.is_none() || options.json {
        for what in &left_out {
            output::warn(format!("left out: {what}"));
        }
    }
    if options.json {
        let file = file.map(|file| file.to_string_lossy());
        output::print_json(&json!({
            "profile": profile.id,
            "file": file,
            "form": reading.form,
            "assumed": profile.assumed,
            "left_out": left_out,
            "notes": reading.notes,
            "toml": text,
        }))?;
    } else if let Some(file) = file {
        let assumed = join(
            profile
                .assumed
                .iter()
                .map(|what| output::wrap(what, "  - ", "    ")),
            "",
        );
        output::print(format!(
            "wrote {} as {} from {}; it assumes\n{assumed}",
            file.display(),
            profile.id,
            reading.form
        ))?;
    }
    Ok(Verdict::Yes)
}
