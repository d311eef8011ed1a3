//! Small helpers for text that people read.

use serde::{Deserialize, Serialize};
use std::{fmt, ops::Deref};

/// One line from an EDID, a profile or a client, with nothing in it that steers a terminal or a log.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "String")]
pub struct Text(String);

impl Text {
    pub fn new(raw: &str) -> Self {
        Self(
            raw.chars()
                .map(|c| if c.is_whitespace() { ' ' } else { visible(c) })
                .collect(),
        )
    }
}

fn visible(c: char) -> char {
    let steers =
        matches!(c, '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let not_xml = matches!(c, '\u{fffe}' | '\u{ffff}');
    if c.is_control() || steers || not_xml {
        char::REPLACEMENT_CHARACTER
    } else {
        c
    }
}

/// Like [`Text::new`], for a message of several lines.
pub fn printable(message: &str) -> String {
    message
        .chars()
        .map(|c| if c == '\n' { c } else { visible(c) })
        .collect()
}

impl From<String> for Text {
    fn from(raw: String) -> Self {
        Self::new(&raw)
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// From here on, a number's last digits mean nothing.
const HUGE: f64 = 1e16;

/// A number from the input, for a message. A huge or tiny one has an exponent.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-9..HUGE).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A number with at most `places` decimals and no trailing zeros. A huge one has an exponent.
pub fn decimal(value: f64, places: usize) -> String {
    if value.abs() >= HUGE {
        return exact(value);
    }
    let text = format!("{value:.places$}");
    let text = if places > 0 {
        text.trim_end_matches('0').trim_end_matches('.')
    } else {
        &text
    };
    if text == "-0" { "0" } else { text }.to_owned()
}

/// The items with `separator` between them.
pub fn join<T: fmt::Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(separator)
}

/// Only the letters and digits, in lower case.
pub fn alphanumeric(text: &str) -> String {
    let kept = text.chars().filter(|c| c.is_alphanumeric());
    kept.map(|c| c.to_ascii_lowercase()).collect()
}

/// The text as a TOML string, quotes included.
pub fn toml_string(text: &str) -> String {
    format!(
        "\"{}\"",
        Text::new(text).replace('\\', "\\\\").replace('"', "\\\"")
    )
}

/// The known word that `typed` is most likely a misspelling of.
pub fn closest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.to_ascii_lowercase().chars().take(100).collect();
    let likeness = |word: &str| strsim::jaro_winkler(&typed, &word.to_ascii_lowercase());
    known
        .into_iter()
        .map(|word| (likeness(word), word))
        .filter(|(likeness, _)| *likeness > 0.78)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, word)| word)
}

/// Reads a plain decimal number that was typed for `what`, and says what is wrong if it is none.
pub fn parse_decimal(typed: &str, what: &str) -> Result<f64, String> {
    let typed = typed.trim();
    let plain = |text: &str| {
        let digits_only = text.bytes().all(|b| b.is_ascii_digit() || b == b'.');
        let value: f64 = text.parse().ok()?;
        (digits_only && value.is_finite()).then_some(value)
    };
    plain(typed).ok_or_else(|| {
        let with_point = typed.replace(',', ".");
        match plain(&with_point) {
            Some(_) => format!("{what} `{typed}` has a decimal comma; write {with_point}"),
            None => format!("{what} `{}` is not a number of 0 or more", Text::new(typed)),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_steer_a_terminal_or_start_a_log_line() {
        assert_eq!(
            &*Text::new("a\x1b[2J\nb\u{202e}\u{9b}"),
            "a\u{fffd}[2J b\u{fffd}\u{fffd}"
        );
    }

    #[test]
    fn decimals_lose_only_trailing_zeros() {
        assert_eq!(decimal(100.0, 2), "100");
        assert_eq!(decimal(100.0, 0), "100");
        assert_eq!(decimal(59.9400, 3), "59.94");
    }

    #[test]
    fn a_decimal_comma_is_named() {
        assert!(
            parse_decimal("59,94", "rate")
                .unwrap_err()
                .contains("write 59.94")
        );
        assert!(parse_decimal("nan", "rate").is_err());
    }
}
