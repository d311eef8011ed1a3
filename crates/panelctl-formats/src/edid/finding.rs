//! The flaws that reading an EDID can find.

use serde::{Serialize, Serializer};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Flaw {
    #[error("the header is damaged")]
    BadHeader,
    #[error("the checksum is {found:#04x} and should be {expected:#04x}")]
    BadChecksum { found: u8, expected: u8 },
    #[error("the dump is short: it has {found} of the {expected} bytes that it declares")]
    Short { found: usize, expected: usize },
    #[error("the dump is long: it has {found} bytes and declares {expected}")]
    Long { found: usize, expected: usize },
    #[error(
        "the dump is long for its base block, which counts {base} extensions; an HDMI Forum block counts {found}"
    )]
    OverriddenCount { base: usize, found: usize },
    #[error("the base block is repeated")]
    RepeatedBase,
    #[error("version {major}.{minor} is unknown; it is read like the nearest known one")]
    UnknownVersion { major: u8, minor: u8 },
    #[error("the extension is blank")]
    BlankExtension,
    #[error("an extension of tag {tag:#04x} is not read")]
    UnknownExtension { tag: u8 },
    #[error("the data block of tag {tag:#04x} is cut off")]
    TruncatedDataBlock { tag: u8 },
    #[error("a length or an offset points past the end of the block")]
    BadLength,
    #[error("a detailed timing has no active area")]
    EmptyTiming,
    #[error("a detailed timing's sync ends after its total")]
    SyncPastTotal,
    #[error("a size of {width_mm} x {height_mm} mm is impossible for its number of pixels")]
    ImpossibleSize { width_mm: u32, height_mm: u32 },
    #[error(
        "the width is {width_mm} mm in the timing and {base_width_mm} mm in the basic parameters"
    )]
    TwoSizes { width_mm: u32, base_width_mm: u32 },
    #[error("a range's minimum is above its maximum")]
    BackwardRange,
    #[error("a string holds bytes that are not printable ASCII")]
    UnprintableText,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Finding {
    /// The EDID block, or the section of a DisplayID on its own, from 0.
    pub block: usize,
    pub flaw: Flaw,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "block {}: {}", self.block, self.flaw)
    }
}

impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json {
            #[serde(flatten)]
            flaw: Flaw,
            block: usize,
            message: String,
        }
        Json {
            flaw: self.flaw,
            block: self.block,
            message: self.flaw.to_string(),
        }
        .serialize(to)
    }
}
