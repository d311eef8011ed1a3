//! Sizes, the header, and arithmetic on raw bytes.

pub const BLOCK: usize = 128;
/// The base block and 255 extensions.
pub const LARGEST: usize = 256 * BLOCK;
/// Different EDIDs in one log or listing.
pub const MOST_IN_A_TEXT: usize = 256;
pub const HEADER: [u8; 8] = [0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0];

/// Like the kernel, this lets two of the header's eight bytes be wrong.
pub fn has_header(bytes: &[u8]) -> bool {
    bytes
        .iter()
        .zip(HEADER)
        .filter(|(found, wanted)| **found == *wanted)
        .count()
        >= 6
}

pub fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

/// A little-endian number of up to four bytes.
pub fn little_endian(bytes: &[u8]) -> u32 {
    bytes
        .iter()
        .rev()
        .fold(0, |value, byte| value << 8 | u32::from(*byte))
}

/// Pairs of hex digits as bytes.
pub fn pack(digits: &[u8]) -> Vec<u8> {
    digits
        .as_chunks()
        .0
        .iter()
        .map(|[high, low]| high << 4 | low)
        .collect()
}
