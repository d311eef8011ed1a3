//! The flattened tree: a .dtb or .dtbo file, or /sys/firmware/fdt.

use super::tree::{Property, Tree, checked_name};
use std::ffi::CStr;

pub const MAGIC: [u8; 4] = [0xd0, 0x0d, 0xfe, 0xed];
const BEGIN_NODE: usize = 1;
const END_NODE: usize = 2;
const PROPERTY: usize = 3;
const NOP: usize = 4;
const END: usize = 9;

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn at(bytes: &'a [u8], offset: usize) -> Result<Self, String> {
        bytes.get(offset..).map(Self).ok_or_else(cut_off)
    }

    /// Takes `length` bytes, and the padding after them.
    fn take(&mut self, length: usize) -> Result<&'a [u8], String> {
        let taken = self.0.get(..length).ok_or_else(cut_off)?;
        self.0 = self.0.get(length.next_multiple_of(4)..).unwrap_or_default();
        Ok(taken)
    }

    fn word(&mut self) -> Result<usize, String> {
        Ok(self
            .take(4)?
            .iter()
            .fold(0, |word, byte| word << 8 | usize::from(*byte)))
    }

    fn name(&mut self) -> Result<&'a str, String> {
        let name = CStr::from_bytes_until_nul(self.0).map_err(|_| cut_off())?;
        self.take(name.count_bytes() + 1)?;
        checked_name(
            name.to_str()
                .map_err(|_| "a name in the blob is not text")?,
        )
    }
}

fn cut_off() -> String {
    "the blob is cut off or damaged".into()
}

pub fn parse(bytes: &[u8]) -> Result<Tree, String> {
    let mut header = Cursor::at(bytes, 8)?;
    let mut cursor = Cursor::at(bytes, header.word()?)?;
    let strings = Cursor::at(bytes, header.word()?)?;
    let mut tree = Tree::new();
    let mut open = Vec::new();
    loop {
        match (cursor.word()?, open.last().copied()) {
            (BEGIN_NODE, None) => open.push(cursor.name().map(|_| 0)?),
            (BEGIN_NODE, Some(parent)) => open.push(tree.child(parent, cursor.name()?)?),
            (END_NODE, Some(_)) => drop(open.pop()),
            (PROPERTY, Some(node)) => {
                let length = cursor.word()?;
                let name_at = cursor.word()?;
                let name = Cursor::at(strings.0, name_at)?.name()?;
                tree.set(node, name, Property::from_bytes(name, cursor.take(length)?))?;
            }
            (NOP, _) => {}
            (END, None) => return Ok(tree),
            _ => return Err(cut_off()),
        }
    }
}
