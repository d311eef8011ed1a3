//! Whole numbers in text: in a row, or each under a name.

use super::c::evaluate;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::Text;
use std::{cell::Cell, collections::BTreeMap};

/// A decimal number, or a hex one after `0x`.
pub fn number(word: &str) -> Option<u32> {
    match word.strip_prefix("0x").or(word.strip_prefix("0X")) {
        Some(hex) => u32::from_str_radix(hex, 16).ok(),
        None => word.parse().ok(),
    }
}

/// The decimal numbers that `words` start with.
pub fn numbers<const N: usize>(words: &[&str]) -> Option<[u32; N]> {
    let mut figures = [0; N];
    for (figure, word) in figures.iter_mut().zip(words.get(..N)?) {
        *figure = word.parse().ok()?;
    }
    Some(figures)
}

/// The start of a word from the input, to quote in a message.
pub fn excerpt(text: &str) -> Text {
    Text::new(&text.trim().chars().take(60).collect::<String>())
}

/// Whether `name` is one of the `patterns`, as [`Fields::pass_over`] takes them.
pub fn fits(name: &str, patterns: &str) -> bool {
    patterns.split_whitespace().any(|pattern| {
        let word = pattern.trim_matches('*');
        match (pattern.starts_with('*'), pattern.ends_with('*')) {
            (true, true) => name.contains(word),
            (true, false) => name.ends_with(word),
            (false, true) => name.starts_with(word),
            (false, false) => name == word,
        }
    })
}

#[derive(Clone, Debug)]
struct Setting {
    value: String,
    is_read: Cell<bool>,
}

/// Named settings. The names are in lower case, and the last value given counts.
///
/// It remembers which values have been asked for, so that a reader can name all the others.
#[derive(Clone, Debug, Default)]
pub struct Fields {
    /// Where they stand, for messages.
    pub place: String,
    values: BTreeMap<String, Setting>,
}

impl Fields {
    const MOST: usize = 1000;

    pub fn new(place: &str) -> Self {
        Self {
            place: place.chars().take(300).collect(),
            values: BTreeMap::new(),
        }
    }

    pub fn set(&mut self, name: &str, value: &str) {
        let name = name.trim().to_ascii_lowercase();
        if self.values.len() < Self::MOST || self.has(&name) {
            let setting = Setting {
                value: value.trim().to_owned(),
                is_read: Cell::new(false),
            };
            self.values.insert(name, setting);
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        let setting = self.values.get(name)?;
        setting.is_read.set(true);
        Some(&setting.value)
    }

    /// Counts settings as read: those that are read in another way, or say nothing about the panel.
    /// `patterns` are names with spaces between them, which may start or end in `*`.
    pub fn pass_over(&self, patterns: &str) {
        for (name, setting) in &self.values {
            if fits(name, patterns) {
                setting.is_read.set(true);
            }
        }
    }

    /// The settings that nothing has asked for, with their values.
    pub fn unread(&self) -> impl Iterator<Item = (&str, &str)> {
        let unread = self.values.iter().filter(|(_, it)| !it.is_read.get());
        unread.map(|(name, it)| (&**name, &*it.value))
    }

    /// The cells of a device tree's property; none if it is not there.
    pub fn cells(&self, name: &str) -> Result<Vec<u32>> {
        let text = self.text(name).unwrap_or_default();
        let cells: Option<Vec<u32>> = text.split_whitespace().map(number).collect();
        cells.ok_or_else(|| self.no_number(name, text))
    }

    fn no_number(&self, name: &str, text: &str) -> Failure {
        self.failure(format!(
            "{name} is `{}`, which has no value as a whole number",
            excerpt(text)
        ))
        .hint("write the number in plain digits")
    }

    pub fn failure(&self, what: impl std::fmt::Display) -> Failure {
        Failure::bad_input(format!("{}: {what}", Text::new(&self.place)))
    }

    /// A value that is there must be a whole number, or a C expression for one.
    pub fn get(&self, name: &str) -> Result<Option<u32>> {
        let Some(text) = self.text(name) else {
            return Ok(None);
        };
        match number(text).or_else(|| evaluate(text)?.try_into().ok()) {
            Some(value) => Ok(Some(value)),
            None => Err(self.no_number(name, text)),
        }
    }

    pub fn need(&self, name: &str) -> Result<u32> {
        self.get(name)?.ok_or_else(|| {
            self.failure(format!("{name} is missing"))
                .hint("give the whole timing")
        })
    }

    /// A size in mm, where both sides are given and neither is 0.
    pub fn size(&self, width: &str, height: &str) -> Result<Option<[u32; 2]>> {
        let size = self.get(width)?.zip(self.get(height)?);
        Ok(size.map(<[u32; 2]>::from).filter(|mm| !mm.contains(&0)))
    }
}
