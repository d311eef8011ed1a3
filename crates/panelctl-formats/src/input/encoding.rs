//! Turns the bytes of a file into text.

/// The target of warnings in the log about a file that is read all the same.
pub const LOG_TARGET: &str = "input";

/// Windows-1252 from 0x80, where Latin-1 has control characters.
const WINDOWS_SIGNS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

fn western(byte: u8) -> char {
    let sign = byte
        .checked_sub(0x80)
        .and_then(|at| WINDOWS_SIGNS.chars().nth(at.into()));
    sign.unwrap_or(byte.into())
}

pub(super) type Utf16Unit = fn([u8; 2]) -> u16;

pub(super) fn utf16_unit(bytes: &[u8]) -> Option<Utf16Unit> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

/// UTF-8, and Windows-1252 where it is not that.
pub(super) fn decode_8_bit(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(western));
    }
    text
}

/// Text as editors save it: UTF-8 or UTF-16 with or without a byte-order mark, else Windows-1252.
/// Every kind of line end becomes `\n`, and a no-break space a plain one.
pub fn decode(bytes: &[u8]) -> String {
    let text = match utf16_unit(bytes) {
        Some(unit) => {
            let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
            String::from_utf16_lossy(&units)
        }
        None => decode_8_bit(bytes),
    };
    text.trim_start_matches('\u{feff}')
        .trim_end_matches('\x1a')
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{a0}', " ")
}

/// The first line on which [`decode`] has to guess the code page.
pub fn first_guessed_line(bytes: &[u8]) -> Option<usize> {
    // Alone, these mean the same in Windows's Western, Central European and Cyrillic pages.
    let is_common =
        |run: &[u8]| matches!(run, [byte] if "\u{a0}§©«®°±µ·»‘’“”–—™".contains(western(*byte)));
    let is_sure = |line: &[u8]| {
        let mut runs = line.split(u8::is_ascii);
        runs.all(|run| str::from_utf8(run).is_ok() || is_common(run))
    };
    // A zero byte marks a file that is no text.
    if utf16_unit(bytes).is_some() || bytes.contains(&0) {
        return None;
    }
    let at = bytes
        .split(|byte| *byte == b'\n')
        .position(|line| !is_sure(line))?;
    Some(at + 1)
}

/// Nothing in a file names its code page, so only its author can tell whether the guess is right.
pub fn warn_of_guess(name: impl std::fmt::Display, bytes: &[u8]) {
    if let Some(line) = first_guessed_line(bytes) {
        warn_of_guess_on(name, line);
    }
}

pub(super) fn warn_of_guess_on(name: impl std::fmt::Display, line: usize) {
    log::warn!(
        target: LOG_TARGET,
        "{name}:{line} is not UTF-8. It is read as Windows-1252, which garbles Cyrillic, Chinese and other scripts\n  \
         try: save the file as UTF-8, or convert it with `iconv -f CP1251 -t UTF-8` (or -f GBK, CP1252, ...)"
    );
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
}
