//! Reads EDIDs from a file in any form, from standard input or from a connector.

use super::bytes::{BLOCK, has_header, sum};
use super::{Edid, NotAnEdid, base64, displayid, rows, text_form};
use crate::input::{self, Limit};
use crate::pasted;
use panelctl_core::failure::{Failure, Result};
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
            .hint("give raw bytes, hex, a dump, a C array, base64, a log, or the output of edid-decode, xrandr --verbose or modetest")
    })
}

/// Whether the bytes are an EDID or a DisplayID themselves, and not text.
pub fn is_binary(bytes: &[u8]) -> bool {
    // UTF-16 text has a 0 after each character, and can pass for a DisplayID.
    let is_utf16 = bytes
        .iter()
        .skip(1)
        .step_by(2)
        .take(8)
        .all(|byte| *byte == 0);
    has_header(bytes) || (displayid::is_section(bytes) && !is_utf16)
}

impl Edid {
    /// The EDIDs in the contents of a file, binary or text.
    pub fn all_in(bytes: &[u8]) -> Result<Vec<Self>, String> {
        if !has_header(bytes) {
            let in_text = Self::all_in_text(&pasted::clean(&input::decode(bytes)))?;
            if !in_text.is_empty() {
                return Ok(in_text);
            }
        }
        let edid = Self::parse(bytes).map_err(|why| why.to_string())?;
        Ok(vec![edid])
    }

    /// Each way of reading the text is tried, and the checksums say which was right.
    pub(crate) fn all_in_text(text: &str) -> Result<Vec<Self>, String> {
        let good_blocks = |dumps: &[Vec<u8>]| {
            let blocks = dumps.iter().flat_map(|dump| dump.as_chunks::<BLOCK>().0);
            blocks
                .filter(|block| sum(*block) == 0 && block[1..] != block[..BLOCK - 1])
                .count()
        };
        let score = |dumps: &[Vec<u8>]| {
            let first_length = dumps.first().map_or(0, Vec::len);
            (good_blocks(dumps), first_length.min(BLOCK))
        };
        let plain = text_form::extract(text);
        let mut best = plain.clone().unwrap_or_default();
        for other in [
            rows::extract(text),
            rows::unbroken(text),
            rows::decimal(text),
            base64::extract(text),
        ] {
            if score(&other) > score(&best) {
                best = other;
            }
        }
        if let Err(line) = plain
            && good_blocks(&best) == 0
        {
            return Err(format!(
                "the hex that ends on line {line} has an odd number of digits"
            ));
        }
        if best.iter().any(|dump| dump.len() >= BLOCK) {
            best.retain(|dump| dump.len() >= BLOCK / 2);
        }
        let parsed: Result<_, NotAnEdid> = best.iter().map(|dump| Self::parse(dump)).collect();
        parsed.map_err(|why| why.to_string())
    }
}

/// Whether `name` is a connector of this machine, such as `eDP-1`.
pub(crate) fn is_connector(name: &Path) -> bool {
    !matches!(connector_file(name), Ok(None))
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
