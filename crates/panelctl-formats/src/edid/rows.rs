//! Finds an EDID in rows of hex that have other words around them: the prefix of a log, an
//! offset, or a column of text that is only one space away.
//!
//! The row that holds the header shows the layout. The rows after it must have the same.

use super::bytes::{BLOCK, HEADER, LARGEST, MOST_IN_A_TEXT, pack};

/// Words that may stand between two rows: a text column and a log's prefix.
const WIDEST_GAP: usize = 40;

struct Layout {
    /// The digits of each word.
    digits: usize,
    /// Words of as many hex digits before the data, such as an offset.
    skipped: usize,
    words: usize,
}

fn hex_bytes(words: &[&str]) -> Vec<u8> {
    let digits = words.iter().flat_map(|word| word.chars());
    pack(&Vec::from_iter(
        digits.filter_map(|c| Some(c.to_digit(16)? as u8)),
    ))
}

fn is_hex(word: &str, digits: usize) -> bool {
    word.len() == digits && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// The layout of a row that starts with the header at `words[at]`.
fn layout(words: &[&str], at: usize) -> Option<Layout> {
    let digits = words[at].len();
    if !words[at].starts_with("00") || !digits.is_power_of_two() || digits > 64 {
        return None;
    }
    let is_data = |word: &&&str| is_hex(word, digits);
    let run = words[at..].iter().take(64).take_while(is_data).count();
    let width = [32, 16, 8]
        .into_iter()
        .find(|bytes| run * digits >= 2 * bytes)?;
    hex_bytes(&words[at..at + run])
        .starts_with(&HEADER)
        .then(|| Layout {
            digits,
            skipped: words[..at].iter().rev().take(2).take_while(is_data).count(),
            words: 2 * width / digits,
        })
}

pub fn extract(text: &str) -> Vec<Vec<u8>> {
    // An empty word stands for each line end.
    let mut words = Vec::new();
    for line in text.lines().filter(|line| !line.trim().is_empty()) {
        for word in line.split(|c: char| c.is_whitespace() || ",;\"[]<>".contains(c)) {
            if !word.is_empty() {
                words.push(word.strip_prefix("0x").unwrap_or(word));
            }
        }
        words.push("");
    }
    let mut dumps = Vec::new();
    let mut at = 0;
    while at < words.len() && dumps.len() < MOST_IN_A_TEXT {
        let Some(layout) = layout(&words, at) else {
            at += 1;
            continue;
        };
        let mut bytes = Vec::new();
        let mut next = Some(at);
        while bytes.len() < LARGEST
            && let Some(start) = next
        {
            let row = hex_bytes(&words[start..start + layout.words]);
            if row.starts_with(&HEADER) && !bytes.is_empty() {
                break;
            }
            bytes.extend(row);
            at = start + layout.words;
            // Another message may come between the rows of a block.
            let lines = if bytes.len().is_multiple_of(BLOCK) {
                1
            } else {
                3
            };
            next = next_row(&words, at, &layout, lines);
        }
        if !dumps.contains(&bytes) {
            dumps.push(bytes);
        }
    }
    dumps
}

/// Where the next row's data starts, within so many line ends.
fn next_row(words: &[&str], from: usize, layout: &Layout, mut lines: usize) -> Option<usize> {
    let length = layout.skipped + layout.words;
    for at in from..from + WIDEST_GAP {
        let row = words.get(at..at + length)?;
        if row.iter().all(|word| is_hex(word, layout.digits)) {
            return Some(at + layout.skipped);
        }
        if words[at].is_empty() {
            lines = lines.checked_sub(1)?;
        }
    }
    None
}

/// EDIDs that are one word of hex within other text, as in JSON or the output of `ioreg`.
pub fn unbroken(text: &str) -> Vec<Vec<u8>> {
    let mut dumps = Vec::new();
    let words = text.split(|c: char| !c.is_ascii_hexdigit());
    for word in words.filter(|word| (2 * BLOCK..=2 * LARGEST).contains(&word.len())) {
        let bytes = hex_bytes(&[word]);
        if bytes.starts_with(&HEADER) && dumps.len() < MOST_IN_A_TEXT && !dumps.contains(&bytes) {
            dumps.push(bytes);
        }
    }
    dumps
}

/// An EDID as a list of decimal bytes, as scripts print one.
pub fn decimal(text: &str) -> Vec<Vec<u8>> {
    let mut bytes = Vec::new();
    let words = text.split(|c: char| c.is_whitespace() || ",[]{}()".contains(c));
    for word in words.filter(|word| !word.is_empty()) {
        let has_started = bytes.len() >= HEADER.len();
        match word.parse::<u8>() {
            Ok(byte) if bytes.len() < LARGEST => bytes.push(byte),
            _ if has_started => break,
            _ => bytes.clear(),
        }
        while !has_started && !HEADER.starts_with(&bytes) {
            bytes.remove(0);
        }
    }
    Vec::from_iter(Some(bytes).filter(|bytes| bytes.len() >= BLOCK))
}
