//! Finds an EDID in base64, as `base64`, a property list or a JSON report has it.

use super::bytes::{BLOCK, LARGEST, MOST_IN_A_TEXT};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

/// The header, as far as it does not depend on the next byte.
const START: &str = "AP///////w";

pub fn extract(text: &str) -> Vec<Vec<u8>> {
    // JSON may escape a slash.
    let text = text.replace("\\/", "/");
    let mut dumps = Vec::new();
    for (at, _) in text.match_indices(START).take(MOST_IN_A_TEXT) {
        let Some(bytes) = decode(&text[at..]) else {
            continue;
        };
        if !dumps.contains(&bytes) {
            dumps.push(bytes);
        }
    }
    dumps
}

fn decode(text: &str) -> Option<Vec<u8>> {
    let is_digit = |c: char| c.is_ascii_alphanumeric() || c == '+' || c == '/';
    let mut digits = String::new();
    for word in text.split_whitespace() {
        let end = word.find(|c| !is_digit(c));
        let whole_blocks = (digits.len() * 3 / 4).is_multiple_of(BLOCK);
        // Three blocks need no padding, so only their length shows where the next words begin.
        let is_prose = word.len() < 16 || word.starts_with(START);
        if !digits.is_empty() && whole_blocks && is_prose {
            break;
        }
        digits += &word[..end.unwrap_or(word.len())];
        if end.is_some() || digits.len() > 2 * LARGEST {
            break;
        }
    }
    // A dump that is cut off may end within a byte.
    STANDARD_NO_PAD
        .decode(&digits)
        .or_else(|_| STANDARD_NO_PAD.decode(&digits[..digits.len() / 4 * 4]))
        .ok()
}
