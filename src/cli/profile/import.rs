//! `panelctl profile import`

use super::datasheet::{self, Input};
use super::merge::merge;
use crate::cli::Options;
use crate::cli::output::{self, Verdict};
use crate::cli::timing_source::{self, TimingSource};
use panelctl_core::failure::Result;
use panelctl_core::link::LinkKind;
use panelctl_core::text::join;
use panelctl_datasheet::{Datasheet, TimingTable};
use panelctl_formats::detect::{self, Content, Reading};
use panelctl_formats::panel::Panel;
use panelctl_profile::Library;
use panelctl_profile::import::Draft;
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: TimingSource,
    /// Draft from FILE's tables, even if it also holds a timing in another form
    #[arg(long, conflicts_with_all = ["modeline", "edid", "dt"])]
    datasheet: bool,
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

impl Args {
    fn link(&self) -> Option<LinkKind> {
        Some(match &*self.link.as_ref()?.to_ascii_lowercase() {
            "edp" => LinkKind::Edp,
            "rgb" => LinkKind::Rgb,
            "dsi" => LinkKind::Dsi,
            _ => LinkKind::Lvds,
        })
    }

    fn file(&self) -> Option<&Path> {
        output::file_of(self.output.as_deref())
    }

    fn id(&self) -> Option<String> {
        Some(self.file()?.file_stem()?.to_string_lossy().into())
    }

    fn deliver(&self, text: &str, options: &Options) -> Result<()> {
        if let Some(file) = self.file()
            && !self.force
        {
            super::new::refuse_to_replace(file, text)?;
        }
        if self.file().is_some() || !options.json {
            output::deliver(text.as_bytes(), self.file())?;
        }
        Ok(())
    }
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let source = &args.source;
    let Some(path) = source.file() else {
        return import_timing(&source.read()?, &args, options);
    };
    match datasheet::read(path, source.include_folders()?, args.datasheet)? {
        Input::Timing(reading) => import_timing(&source.narrow(reading)?, &args, options),
        Input::Datasheet(mut sheet, form) => {
            source.keep_named(&mut sheet.timing_tables, TimingTable::name)?;
            import_datasheet(&sheet, form, path, &args, options)
        }
    }
}

/// A draft that lint refuses is written all the same, and the answer is no.
fn import_datasheet(
    sheet: &Datasheet,
    form: &str,
    path: &Path,
    args: &Args,
    options: &Options,
) -> Result<Verdict> {
    let origin = match path.file_name() {
        Some(name) if name != "-" => name.to_string_lossy(),
        _ => form.into(),
    };
    let draft = sheet.draft(&origin, args.id().as_deref(), args.link());
    let draft = draft.map_err(|failure| detect::located(path, failure))?;
    args.deliver(&draft.toml, options)?;
    let file = args.file().map(|file| file.to_string_lossy());
    if options.json {
        output::print_json(&json!({
            "profile": draft.id,
            "file": file,
            "form": form,
            "assumed": draft.assumed,
            "left_out": draft.left_out,
            "notes": draft.problem.as_slice(),
            "toml": draft.toml,
            "unconfirmed": draft.unconfirmed(),
            "questions": draft.questions,
        }))?;
    } else if let Some(file) = file {
        let questions = datasheet::questions(&draft, &file);
        output::print(format!(
            "wrote {file} as {} from {form}\n{questions}",
            draft.id
        ))?;
    } else {
        output::note(datasheet::questions(&draft, "FILE").trim_end());
    }
    Ok(draft.problem.is_none().into())
}

fn import_timing(reading: &Reading, args: &Args, options: &Options) -> Result<Verdict> {
    let mut draft = draft(reading, &options.library()?)?;
    draft.link = args.link().or(draft.link);
    let file = args.file();
    let (text, profile) = draft.finish_with(args.id().as_deref(), merge)?;
    args.deliver(&text, options)?;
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
