//! The one place where files are read: size limits, encodings and TOML with located errors.

mod document;
mod value;

pub use document::Document;

use panelctl_core::failure::{Failure, Result};
use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

/// A kind of input and the most that is read of it.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// With its article: "a profile".
    pub what: &'static str,
    pub bytes: u64,
}

/// Reads a file, or standard input for `-`, and refuses it as soon as it passes the limit.
pub fn read(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(1024);
    let outcome = if path == Path::new("-") {
        io::stdin().take(limit.bytes + 1).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(limit.bytes + 1).read_to_end(&mut bytes))
    };
    let (path, what) = (path.display(), limit.what);
    let way_out = || format!("give the path of {what}");
    if let Err(error) = outcome {
        return Err(Failure::bad_input(format!("cannot read {path}: {error}")).hint(way_out()));
    }
    if bytes.len() as u64 > limit.bytes {
        let kib = limit.bytes / 1024;
        let message = format!("{path} is larger than {kib} KiB, the limit for {what}");
        return Err(Failure::bad_input(message).hint(way_out()));
    }
    Ok(bytes)
}

/// Text as editors save it: UTF-8 or UTF-16 with or without a byte-order mark, else Latin-1.
/// Every kind of line end becomes `\n`, and a no-break space a plain one.
pub fn decode(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => {
            let mut text = String::with_capacity(bytes.len());
            for chunk in bytes.utf8_chunks() {
                text.push_str(chunk.valid());
                text.extend(chunk.invalid().iter().copied().map(char::from));
            }
            text
        }
    };
    text.trim_start_matches('\u{feff}')
        .trim_end_matches('\x1a')
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{a0}', " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let saved = "# 25 °C\r\na = 1\r\n";
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(unit).collect()
        };
        let marked = format!("\u{feff}{saved}");
        for bytes in [
            marked.as_bytes().to_vec(),
            saved.chars().map(|c| c as u8).collect(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(saved, u16::to_le_bytes),
            utf16(saved, u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes), "# 25 °C\na = 1\n");
        }
    }

    #[test]
    fn an_endless_file_is_refused() {
        let limit = Limit {
            what: "a profile",
            bytes: 4096,
        };
        let failure = read(Path::new("/dev/zero"), limit).unwrap_err();
        assert!(failure.message.contains("larger than 4 KiB"), "{failure}");
    }
}
