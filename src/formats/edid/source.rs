//! Reads EDIDs from a file in any form, from standard input or from a connector.

use super::{Edid, NotAnEdid, has_header, text_form};
use crate::failure::{Failure, Result};
use crate::input::{self, Limit};
use std::{
    fs,
    path::{Path, PathBuf},
};

/// Room for an Xorg log around it.
const LIMIT: Limit = Limit {
    what: "an EDID",
    bytes: 4 * 1024 * 1024,
};
const CONNECTORS: &str = "/sys/class/drm";

/// The one EDID of `source`.
pub fn read(source: &Path) -> Result<Edid> {
    match <[Edid; 1]>::try_from(read_all(source)?) {
        Ok([edid]) => Ok(edid),
        Err(all) => Err(Failure::bad_input(format!(
            "{} holds {} different EDIDs",
            source.display(),
            all.len()
        ))
        .hint("keep only the panel's; `panelctl edid` lists them")),
    }
}

/// Every EDID of `source`: the output of `xrandr` or `modetest` can hold several.
pub fn read_all(source: &Path) -> Result<Vec<Edid>> {
    let (bytes, on_connector) = match input::read(source, LIMIT) {
        Ok(bytes) => (bytes, false),
        Err(failure) => match connector_file(source)? {
            Some(file) => (input::read(&file, LIMIT)?, true),
            None => return Err(failure),
        },
    };
    let name = source.display();
    if on_connector && bytes.is_empty() {
        return Err(Failure::refused(format!("the connector {name} has no EDID"))
            .hint("power an eDP panel first; most LVDS panels have none, so name a `profile` in the configuration"));
    }
    Edid::all_in(&bytes).map_err(|why| {
        Failure::bad_input(format!("{name} is not an EDID: {why}"))
            .hint("give raw bytes, hex, a dump, a C array, or the output of edid-decode, xrandr --verbose or modetest")
    })
}

impl Edid {
    /// The EDIDs in the contents of a file, binary or text.
    pub fn all_in(bytes: &[u8]) -> Result<Vec<Self>, String> {
        let in_text = if has_header(bytes) {
            Ok(Vec::new())
        } else {
            text_form::extract(&input::decode(bytes))
        };
        let parsed: Result<_, NotAnEdid> = match in_text {
            Err(line) => {
                return Err(format!(
                    "the hex that ends on line {line} has an odd number of digits"
                ));
            }
            Ok(dumps) if dumps.is_empty() => Self::parse(bytes).map(|edid| vec![edid]),
            Ok(dumps) => dumps.iter().map(|dump| Self::parse(dump)).collect(),
        };
        parsed.map_err(|why| why.to_string())
    }
}

/// The EDID file of the connector `eDP-1`, `card0-eDP-1` or its folder in sysfs.
fn connector_file(source: &Path) -> Result<Option<PathBuf>> {
    if source.join("edid").is_file() {
        return Ok(Some(source.join("edid")));
    }
    let wanted = source.to_string_lossy().to_ascii_lowercase();
    let is_wanted = |entry: &fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().to_ascii_lowercase();
        name.split_once('-')
            .is_some_and(|(_, connector)| connector == wanted || name == wanted)
    };
    let found: Vec<_> = fs::read_dir(CONNECTORS)
        .into_iter()
        .flatten()
        .flatten()
        .filter(is_wanted)
        .collect();
    match &found[..] {
        [] => Ok(None),
        [one] => Ok(Some(one.path().join("edid"))),
        [first, ..] => Err(Failure::bad_input(format!(
            "several cards have a connector {}",
            source.display()
        ))
        .hint(format!(
            "name the card too: {}",
            first.file_name().display()
        ))),
    }
}
