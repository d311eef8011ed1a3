//! Device trees, compiled, live or in source, as far as panels need them.
//!
//! `blob`, `live` and `source` each build a [`Tree`]. `panels` finds the panels in it, and `bindings` and
//! the vendors' files read the properties around each.

mod amlogic;
mod backlight;
mod bindings;
mod blob;
mod imx;
mod live;
mod panels;
mod qualcomm;
mod rockchip;
mod source;
mod tree;

pub(crate) use source::parse as parse_source;
pub use tree::Tree;

use super::c::Includes;
use crate::input::{self, Limit};
use panelctl_core::failure::{Failure, Result};
use std::path::{Path, PathBuf};

const LIMIT: Limit = Limit {
    what: "a device tree",
    bytes: 8 * 1024 * 1024,
};

pub(crate) fn is_blob(bytes: &[u8]) -> bool {
    bytes.starts_with(&blob::MAGIC)
}

/// Whether the text is device-tree source, whole or in part.
pub(crate) fn is_source(text: &str) -> bool {
    text.lines().map(str::trim).any(|line| {
        let value = line.split_once('=').map_or("", |(_, value)| value.trim());
        line.starts_with("/dts-v1/")
            || (line.contains("include") && line.contains(".dts"))
            || (value.starts_with('<') && value.contains(';'))
            || (line.contains("compatible")
                && !line.contains(".compatible")
                && value.starts_with('"'))
    })
}

/// Where a source's includes are: beside it, in `folders`, and in the kernel tree that it lies in.
pub(crate) fn includes_for(source: &Path, folders: &[PathBuf]) -> Includes {
    let own_folder = source.parent().unwrap_or(Path::new("")).to_owned();
    let mut folders = folders.to_vec();
    let absolute = source.canonicalize().unwrap_or_default();
    let mut ancestors = absolute.ancestors();
    if let Some(kernel) = ancestors.find(|it| it.join("include/dt-bindings").is_dir()) {
        folders.extend(["scripts/dtc/include-prefixes", "include"].map(|it| kernel.join(it)));
    }
    Includes {
        own_folder,
        folders,
    }
}

impl Tree {
    /// A blob or source text.
    pub fn parse(bytes: &[u8], includes: Option<&Includes>) -> Result<Self, String> {
        if is_blob(bytes) {
            blob::parse(bytes)
        } else {
            source::parse(&super::pasted::clean(&input::decode(bytes)), includes)
        }
    }

    /// A file, or the folder of the live tree.
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_with_includes(path, &[])
    }

    pub fn read_with_includes(path: &Path, folders: &[PathBuf]) -> Result<Self> {
        let tree = if path.is_dir() {
            live::read(path)
        } else {
            let includes = includes_for(path, folders);
            let bytes = input::read(path, LIMIT)?;
            Self::parse(&bytes, Some(&includes)).inspect(|tree| {
                let panels = tree.panels().unwrap_or_default();
                if !panels.iter().all(|it| it.has_ascii_names()) {
                    input::warn_of_guess(path.display(), &bytes);
                }
            })
        };
        tree.map_err(|why| {
            Failure::bad_input(format!(
                "cannot read the device tree {}: {why}",
                path.display()
            ))
            .hint("give a .dtb, .dts, .dtsi or .dtso file, or /proc/device-tree")
        })
    }
}

#[cfg(test)]
mod tests;
