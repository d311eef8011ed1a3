//! The input that `check` and `profile import` share: a file in any form, or one of a named form.

use super::output;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::join;
use panelctl_formats::detect::{self, Content, Reading};
use panelctl_formats::devicetree::Tree;
use panelctl_formats::edid::{self, Edid};
use panelctl_formats::panel::Panel;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Input {
    /// A timing in any form, a connector, /proc/device-tree, or - for standard input
    #[arg(value_name = "FILE")]
    file: Option<PathBuf>,
    /// A modeline as xorg.conf, an Xorg log, cvt or xrandr writes it
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    modeline: Option<String>,
    /// An EDID or DisplayID: a file in binary or text, a connector, or -
    #[arg(long, value_name = "FILE")]
    edid: Option<PathBuf>,
    /// A .dtb, .dts, .dtsi or .dtso file, or /proc/device-tree
    #[arg(long, value_name = "FILE")]
    dt: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct TimingSource {
    #[command(flatten)]
    input: Input,
    /// A folder of a device tree's include files; may be repeated
    #[arg(short = 'I', long, value_name = "FOLDER")]
    include: Vec<PathBuf>,
    /// Which of several timings or EDIDs, by its name or the end of its path [default: the native one]
    #[arg(long, value_name = "NAME")]
    pub node: Option<String>,
}

impl TimingSource {
    /// Prints the reading's notes. With `--node`, only what that names is kept.
    pub fn read(&self) -> Result<Reading> {
        let include = self.include_folders()?;
        let Input {
            file,
            modeline,
            edid,
            dt,
        } = &self.input;
        self.narrow(if let Some(path) = file {
            detect::read(path, include)?
        } else if let Some(path) = edid {
            Reading::of_edids(edid::read_all(path)?)
        } else if let Some(path) = dt {
            Reading::of_tree(Tree::read_with_includes(path, include)?)?
        } else {
            Reading::of_modeline(modeline.as_deref().unwrap_or_default())?
        })
    }

    /// The file or pipe whose form is still to be found.
    pub fn file(&self) -> Option<&Path> {
        self.input.file.as_deref().filter(|it| detect::is_file(it))
    }

    pub fn include_folders(&self) -> Result<&[PathBuf]> {
        if let Some(folder) = self.include.iter().find(|folder| !folder.is_dir()) {
            return Err(
                Failure::bad_input(format!("{} is no folder", folder.display()))
                    .hint("give -I a folder of .dtsi and .h files, such as the kernel's include/"),
            );
        }
        Ok(&self.include)
    }

    /// What [`Self::read`] does with the reading.
    pub fn narrow(&self, mut reading: Reading) -> Result<Reading> {
        reading.notes.iter().for_each(output::note);
        match &mut reading.content {
            Content::Edids(edids) => {
                self.keep_named(edids, Edid::summary)?;
                if edids.len() > 1 {
                    return Err(ambiguous(
                        "different EDIDs",
                        edids.iter().map(Edid::summary),
                    ));
                }
                edids[0].findings.iter().for_each(output::warn);
            }
            Content::DeviceTree(panels) | Content::Listing(panels) => {
                self.keep_named(panels, |panel: &Panel| panel.path.to_string())?;
            }
        }
        Ok(reading)
    }

    /// Keeps those whose name is the one wanted; else those that end in it, or hold it. `#2` is the second.
    pub fn keep_named<T>(&self, items: &mut Vec<T>, name: impl Fn(&T) -> String) -> Result<()> {
        let Some(wanted) = self.node.as_ref().map(|it| it.to_ascii_lowercase()) else {
            return Ok(());
        };
        type Test<'a> = &'a dyn Fn(usize, &str) -> bool;
        let tests: [Test; 4] = [
            &|at, _| format!("#{}", at + 1) == wanted,
            &|_, name| name == wanted,
            &|_, name| name.ends_with(&wanted),
            &|_, name| name.contains(&wanted),
        ];
        for test in tests {
            let names = items.iter().map(|item| name(item).to_ascii_lowercase());
            let keep: Vec<bool> = names.enumerate().map(|(at, it)| test(at, &it)).collect();
            if keep.contains(&true) {
                let mut keep = keep.into_iter();
                items.retain(|_| keep.next() == Some(true));
                return Ok(());
            }
        }
        Err(
            Failure::bad_input(format!("no timing's name or path has `{wanted}`"))
                .hint(format!("one of {}", list(items.iter().map(name)))),
        )
    }
}

/// The first few names, numbered as `--node` takes them.
pub fn list(names: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 12;
    let more = match names.len().saturating_sub(SHOWN) {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    let numbered = (1..).zip(names.take(SHOWN));
    join(numbered.map(|(at, name)| format!("#{at} {name}")), ", ") + &more
}

pub fn ambiguous(what: &str, names: impl ExactSizeIterator<Item = String>) -> Failure {
    let count = names.len();
    Failure::bad_input(format!("the input holds {count} {what}: {}", list(names)))
        .hint("pick the panel's with --node NAME or --node '#NUMBER'")
}
