//! Splits a dump into its blocks, and gives each to its standard's reader.

use super::bytes::{BLOCK, HEADER, has_header, sum};
use super::reader::Reader;
use super::{Edid, Flaw, displayid};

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
}

impl Reader {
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
