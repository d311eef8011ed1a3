//! EDID and DisplayID: bytes to a model, with a file for each standard.
//!
//! Real dumps are flawed, so a flaw becomes a [`Finding`] and reading goes on.

mod base;
mod base64;
mod cta;
mod displayid;
pub mod encode;
mod finding;
mod rows;
mod source;
mod text_form;
mod vic;

pub use finding::{Finding, Flaw};
pub use source::{is_binary, is_connector, read_all};
pub use vic::describe_vic;

use super::panel::is_possible_size;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use serde::Serialize;

const BLOCK: usize = 128;
/// The base block and 255 extensions.
const LARGEST: usize = 256 * BLOCK;
/// Different EDIDs in one log or listing.
const MOST_IN_A_TEXT: usize = 256;
const HEADER: [u8; 8] = [0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0];

/// Who made the display, as the base block or a DisplayID product block says.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct ProductId {
    /// A PNP id, or an IEEE OUI as six hex digits.
    pub manufacturer: String,
    pub product_code: u16,
    pub serial: u32,
    pub year: Option<u32>,
    pub name: Option<Text>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct RateRange {
    pub min_hz: u32,
    pub max_hz: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct RangeLimits {
    #[serde(flatten)]
    pub rates: RateRange,
    pub min_line_khz: Option<u32>,
    pub max_line_khz: Option<u32>,
    pub max_clock_khz: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct VariableRefresh {
    /// `AMD`, `HDMI Forum` or `DisplayID`.
    pub source: &'static str,
    #[serde(flatten)]
    pub rates: RateRange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Tile {
    pub h_tiles: u32,
    pub v_tiles: u32,
    pub h_pos: u32,
    pub v_pos: u32,
    pub width: u32,
    pub height: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct HdrStatic {
    pub transfer_functions: Vec<&'static str>,
    pub max_nits: Option<f64>,
    pub max_average_nits: Option<f64>,
    pub min_nits: Option<f64>,
}

/// DisplayID's interface power sequence, in ms.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct PowerSequence {
    pub rise_min_ms: f64,
    pub rise_max_ms: f64,
    pub supply_to_video_max_ms: f64,
    pub video_off_to_supply_off_max_ms: f64,
    pub off_min_ms: f64,
    pub video_to_light_min_ms: f64,
    pub light_off_to_video_off_min_ms: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DetailedTiming {
    pub mode: Mode,
    pub preferred: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Edid {
    /// The standards found, in order: "EDID 1.4", "CTA-861", "DisplayID 2.0".
    pub standards: Vec<String>,
    /// The base block's first, then DisplayID's.
    pub products: Vec<ProductId>,
    /// The alphanumeric strings, where panels carry their part number.
    pub strings: Vec<Text>,
    pub serial_text: Option<Text>,
    /// "analog", "digital" or the digital interface's name.
    pub interface: Option<&'static str>,
    pub bits: Option<u32>,
    pub size_mm: Option<[u32; 2]>,
    /// Red, green, blue and white.
    pub chromaticity: Option<[[f64; 2]; 4]>,
    pub timings: Vec<DetailedTiming>,
    pub video_codes: Vec<u8>,
    pub range: Option<RangeLimits>,
    pub variable_refresh: Vec<VariableRefresh>,
    pub hdr: Option<HdrStatic>,
    pub colorimetry: Vec<&'static str>,
    pub tile: Option<Tile>,
    pub power_sequence: Option<PowerSequence>,
    pub findings: Vec<Finding>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NotAnEdid {
    #[error("it is empty")]
    Empty,
    #[error("it has only {0} bytes, too few to name a display")]
    TooShort(usize),
    #[error(
        "it starts with neither the EDID header (00 ff ff ff ff ff ff 00) nor a DisplayID section"
    )]
    NoHeader,
}

/// The model so far, and the block that findings are about.
#[derive(Default)]
struct Reader {
    edid: Edid,
    block: usize,
    /// The HDMI Forum's count of extensions, which replaces the base block's.
    extension_override: Option<usize>,
    /// The size that the base block gives in centimetres.
    coarse_size_mm: Option<[u32; 2]>,
}

impl Edid {
    /// Reads an EDID with its extensions, or a DisplayID on its own.
    pub fn parse(bytes: &[u8]) -> Result<Self, NotAnEdid> {
        let mut reader = Reader::default();
        if bytes.is_empty() {
            return Err(NotAnEdid::Empty);
        } else if has_header(bytes) {
            reader.blocks(bytes)?;
        } else if displayid::is_section(bytes) {
            reader.displayid_alone(bytes);
        } else {
            return Err(NotAnEdid::NoHeader);
        }
        reader.judge_size();
        Ok(reader.edid)
    }

    pub fn name(&self) -> Option<&Text> {
        self.products
            .iter()
            .find_map(|product| product.name.as_ref())
    }

    pub fn modes(&self) -> impl Iterator<Item = Mode> {
        self.timings.iter().map(|timing| timing.mode)
    }

    /// The progressive timings of the preferred one's size that KMS can take, the preferred first.
    pub fn native_modes(&self) -> Vec<Mode> {
        let usable = |mode: &Mode| !mode.interlaced && mode.h.back() >= 0 && mode.v.back() >= 0;
        let mut timings: Vec<_> = self
            .timings
            .iter()
            .filter(|timing| usable(&timing.mode))
            .collect();
        let area = |mode: &Mode| u64::from(mode.h.active) * u64::from(mode.v.active);
        // The base block and a DisplayID may each prefer one. As in the kernel, the faster wins.
        timings.sort_unstable_by_key(|it| {
            std::cmp::Reverse((it.preferred, area(&it.mode), it.mode.clock_khz))
        });
        let size = |timing: &DetailedTiming| (timing.mode.h.active, timing.mode.v.active);
        let native = timings.first().map(|timing| size(timing));
        timings
            .iter()
            .filter(|timing| Some(size(timing)) == native)
            .map(|timing| timing.mode)
            .collect()
    }

    /// `AUO:0x405c "B156HAN02.1"`, for a log.
    pub fn summary(&self) -> String {
        let product = self
            .products
            .first()
            .map(|it| format!("{}:{:#06x}", it.manufacturer, it.product_code));
        let words = self
            .name()
            .into_iter()
            .chain(&self.strings)
            .map(|text| format!("\"{text}\""));
        panelctl_core::text::join(product.into_iter().chain(words), " ")
    }
}

/// Like the kernel, this lets two of the header's eight bytes be wrong.
fn has_header(bytes: &[u8]) -> bool {
    bytes
        .iter()
        .zip(HEADER)
        .filter(|(found, wanted)| **found == *wanted)
        .count()
        >= 6
}

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

/// A little-endian number of up to four bytes.
fn little_endian(bytes: &[u8]) -> u32 {
    bytes
        .iter()
        .rev()
        .fold(0, |value, byte| value << 8 | u32::from(*byte))
}

/// The names whose bit is set, from bit 0 up.
fn flags(bits: u32, names: &[&'static str]) -> Vec<&'static str> {
    let set = names
        .iter()
        .enumerate()
        .filter(|(bit, name)| bits >> bit & 1 == 1 && !name.is_empty());
    set.map(|(_, name)| *name).collect()
}

impl Reader {
    fn note(&mut self, flaw: Flaw) {
        self.edid.findings.push(Finding {
            block: self.block,
            flaw,
        });
    }

    fn standard(&mut self, name: String) {
        if !self.edid.standards.contains(&name) {
            self.edid.standards.push(name);
        }
    }

    fn checksum(&mut self, bytes: &[u8]) {
        if let (Some(&found), 1..) = (bytes.last(), sum(bytes)) {
            self.note(Flaw::BadChecksum {
                found,
                expected: found.wrapping_sub(sum(bytes)),
            });
        }
    }

    fn timing(&mut self, mode: Mode, preferred: bool) {
        if mode.h.active == 0 || mode.v.active == 0 {
            return self.note(Flaw::EmptyTiming);
        }
        if mode.h.back() < 0 || mode.v.back() < 0 {
            self.note(Flaw::SyncPastTotal);
        }
        match self
            .edid
            .timings
            .iter_mut()
            .find(|known| known.mode == mode)
        {
            Some(known) => known.preferred |= preferred,
            None => self.edid.timings.push(DetailedTiming { mode, preferred }),
        }
    }

    /// Notes a size that fits none of the timings, and falls back on the base block's if that does.
    fn judge_size(&mut self) {
        let edid = &self.edid;
        let Some(size_mm) = edid.size_mm.filter(|_| !edid.timings.is_empty()) else {
            return;
        };
        let tiles = edid
            .tile
            .map(|it| [it.width * it.h_tiles, it.height * it.v_tiles]);
        let is_possible = |size_mm: &[u32; 2]| {
            let pixels = edid.modes().map(|mode| [mode.h.active, mode.v.active]);
            pixels.chain(tiles).any(|it| is_possible_size(*size_mm, it))
        };
        let coarse = self.coarse_size_mm.filter(is_possible);
        let [width_mm, height_mm] = size_mm;
        self.block = 0;
        if !is_possible(&size_mm) {
            self.edid.size_mm = coarse.or(Some(size_mm));
            self.note(Flaw::ImpossibleSize {
                width_mm,
                height_mm,
            });
        } else if let Some([base_width_mm, _]) = coarse
            && width_mm.max(base_width_mm) >= 2 * width_mm.min(base_width_mm)
        {
            self.note(Flaw::TwoSizes {
                width_mm,
                base_width_mm,
            });
        }
    }

    /// A string up to its line feed, in ASCII. Other bytes part words, as in "M5J8K\x80B156HAN".
    fn text(&mut self, bytes: &[u8]) -> Option<Text> {
        let end = bytes
            .iter()
            .position(|byte| matches!(byte, b'\n' | 0))
            .unwrap_or(bytes.len());
        let is_printable = |byte: &u8| (b' '..=b'~').contains(byte);
        if !bytes[..end].iter().all(is_printable) {
            self.note(Flaw::UnprintableText);
        }
        let text: String = bytes[..end]
            .iter()
            .map(|it| if is_printable(it) { *it as char } else { ' ' })
            .collect();
        Some(Text::new(text.trim())).filter(|text| !text.is_empty())
    }

    fn blocks(&mut self, bytes: &[u8]) -> Result<(), NotAnEdid> {
        const IDENTITY_END: usize = 20;
        if bytes.len() < IDENTITY_END {
            return Err(NotAnEdid::TooShort(bytes.len()));
        }
        let (first, rest) = bytes.split_at(bytes.len().min(BLOCK));
        self.base(first);
        let declared = usize::from(first.get(126).copied().unwrap_or(0));
        for (at, block) in rest.as_chunks::<BLOCK>().0.iter().enumerate() {
            self.block = at + 1;
            if block.starts_with(&HEADER) {
                self.note(Flaw::RepeatedBase);
            } else if self.block <= self.extension_override.unwrap_or(declared) || sum(block) == 0 {
                self.extension(block);
            }
        }
        self.block = 0;
        let expected = BLOCK * (1 + self.extension_override.unwrap_or(declared));
        match bytes.len() {
            found if found < expected => self.note(Flaw::Short { found, expected }),
            found if found > expected => self.note(Flaw::Long { found, expected }),
            length if length > BLOCK * (1 + declared) => {
                self.note(Flaw::OverriddenCount {
                    base: declared,
                    found: length / BLOCK - 1,
                });
            }
            _ => {}
        }
        Ok(())
    }

    fn extension(&mut self, block: &[u8; BLOCK]) {
        const BLOCK_MAP: u8 = 0xf0;
        self.checksum(block);
        if block.iter().all(|byte| *byte == block[0]) {
            return self.note(Flaw::BlankExtension);
        }
        match block[0] {
            0x02 => self.cta(block),
            0x70 => drop(self.displayid_section(&block[1..BLOCK - 1])),
            BLOCK_MAP => {}
            tag => self.note(Flaw::UnknownExtension { tag }),
        }
    }
}

#[cfg(test)]
mod tests;
