//! A fault in a profile or a configuration, found by a check that does not know the file.

use std::fmt::Display;

/// Something wrong with the value at `key`, a dotted path such as `panel.0.refresh`.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub key: String,
    pub message: String,
    pub fix: String,
}

impl Problem {
    pub fn new(key: impl Display, message: impl Display, fix: impl Display) -> Self {
        Self {
            key: key.to_string(),
            message: message.to_string(),
            fix: fix.to_string(),
        }
    }
}
