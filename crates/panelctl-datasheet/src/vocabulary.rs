//! The words that datasheets use, from `vocabulary.toml`.

use panelctl_core::figure::Whole;
use panelctl_formats::input::Document;
use serde::Deserialize;
use std::{collections::BTreeMap, sync::LazyLock};

pub static WORDS: LazyLock<Vocabulary> = LazyLock::new(|| {
    let file = Document::new("vocabulary.toml", include_str!("vocabulary.toml"));
    file.parse(1).expect("every test reads this file")
});

/// Words in lower case, each with a space before and after it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Phrase(String);

impl Phrase {
    pub fn new(text: &str) -> Self {
        let mut phrase = String::from(" ");
        for c in text.chars() {
            // Chinese and Japanese have no spaces, or have them anywhere.
            let is_word = c >= '\u{2e80}' && c.is_alphanumeric();
            if (is_word || !c.is_alphanumeric()) && !phrase.ends_with(' ') {
                phrase.push(' ');
            }
            if c.is_alphanumeric() {
                phrase.push(c.to_ascii_lowercase());
            }
            if is_word {
                phrase.push(' ');
            }
        }
        if !phrase.ends_with(' ') {
            phrase.push(' ');
        }
        Self(phrase)
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.0.split_ascii_whitespace()
    }

    pub fn without(&self, terms: &Terms) -> Self {
        let remove = |text: String, term: &Term| text.replace(&term.phrase.0, " ");
        Self(terms.all().fold(self.0.clone(), remove))
    }
}

#[derive(Debug)]
pub struct Term {
    pub written: String,
    phrase: Phrase,
}

/// By their first word.
#[derive(Debug, Deserialize)]
#[serde(from = "String")]
pub struct Terms(BTreeMap<String, Vec<Term>>);

impl From<String> for Terms {
    fn from(list: String) -> Self {
        let mut terms: BTreeMap<String, Vec<Term>> = BTreeMap::new();
        for written in list.split(',').map(str::trim) {
            let phrase = Phrase::new(written);
            let first = phrase.words().next().map(str::to_owned);
            if let Some(first) = first {
                let written = written.into();
                terms
                    .entry(first)
                    .or_default()
                    .push(Term { written, phrase });
            }
        }
        Self(terms)
    }
}

impl Terms {
    fn all(&self) -> impl Iterator<Item = &Term> {
        self.0.values().flatten()
    }

    fn starting_with(&self, word: &str) -> impl Iterator<Item = &Term> + use<'_> {
        self.0.get(word).into_iter().flatten()
    }

    pub fn find(&self, phrase: &Phrase) -> Option<&Term> {
        let mut candidates = phrase.words().flat_map(|word| self.starting_with(word));
        candidates.find(|term| phrase.0.contains(&term.phrase.0))
    }

    pub fn are_in(&self, phrase: &Phrase) -> bool {
        self.find(phrase).is_some()
    }

    /// Whether the whole phrase is one of the terms.
    pub fn include(&self, phrase: &Phrase) -> bool {
        let first = phrase.words().next().unwrap_or_default();
        self.starting_with(first).any(|term| term.phrase == *phrase)
    }

    /// How many of the first words the longest term covers.
    pub fn length_at(&self, words: &[&str]) -> usize {
        let terms = self.starting_with(words.first().unwrap_or(&""));
        let lengths = terms.filter_map(|term| {
            let term: Vec<&str> = term.phrase.words().collect();
            words.starts_with(&term).then_some(term.len())
        });
        lengths.max().unwrap_or(0)
    }
}

#[derive(Deserialize)]
pub struct Vocabulary {
    pub makers: Terms,
    pub header: HeaderWords,
    pub headings: HeadingWords,
    pub general: GeneralWords,
    pub timing: TimingWords,
    pub electrical: ElectricalWords,
    pub sequence: SequenceWords,
    pub units: UnitWords,
}

#[derive(Deserialize)]
pub struct HeaderWords {
    pub min: Terms,
    pub typ: Terms,
    pub max: Terms,
    pub unit: Terms,
    pub names: Terms,
    pub values: Terms,
    pub notes: Terms,
    pub no_figure: Terms,
}

/// What a table is about. Of several headings, the greatest holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Subject {
    #[default]
    Panel,
    Light,
    Ratings,
    /// A touch controller, or a serial bus.
    OtherPart,
}

#[derive(Deserialize)]
pub struct HeadingWords {
    pub titles: Terms,
    pub subjects: Vec<(Subject, Terms)>,
}

#[derive(Deserialize)]
pub struct GeneralWords {
    pub model: Terms,
    pub suffix: Terms,
    pub resolution: Terms,
    pub area: Terms,
    pub bits: Vec<(Whole, Terms)>,
    pub bus_bits: Vec<(Whole, Terms)>,
    pub colours: Terms,
    pub lvds: Terms,
    pub edp: Terms,
    pub dsi: Terms,
    pub rgb: Terms,
    pub rgb_pins: Terms,
    pub ports: Vec<(Whole, Terms)>,
    pub lanes: Terms,
    pub mapping: Terms,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Part {
    Active,
    Total,
    Blank,
    Front,
    Sync,
    Back,
}

#[derive(Deserialize)]
pub struct TimingWords {
    pub heading: Terms,
    pub other: Terms,
    pub ignored: Terms,
    pub clock: Terms,
    pub frequency: Terms,
    pub refresh: Terms,
    pub horizontal: Terms,
    pub vertical: Terms,
    pub parts: Vec<(Part, Terms)>,
}

#[derive(Deserialize)]
pub struct ElectricalWords {
    pub supply: Terms,
    pub supply_symbols: Terms,
    pub not_a_supply: Terms,
    pub light: Terms,
    pub led_supply: Terms,
    pub pwm: Terms,
    pub not_dimming: Terms,
    pub duty: Terms,
}

#[derive(Deserialize)]
pub struct SequenceWords {
    pub heading: Terms,
    pub other_signals: Terms,
    pub to: Terms,
    pub up: Terms,
    pub settled: Terms,
    pub down: Terms,
    pub rise: Terms,
    pub fall: Terms,
    pub filler: Terms,
    pub signals: Vec<(String, Terms, Terms)>,
    pub numberings: Vec<Numbering>,
    pub intervals: BTreeMap<String, UsualInterval>,
}

#[derive(Deserialize)]
pub struct Numbering {
    #[serde(default)]
    pub is_edp: bool,
    pub labels: String,
}

#[derive(Debug, PartialEq, Deserialize)]
pub struct UsualInterval {
    pub from: String,
    pub to: String,
    pub min_ms: [f64; 2],
    pub has_max: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dimension {
    Hertz,
    Seconds,
    Volts,
    Percent,
    Clocks,
    Lines,
    Frames,
    Other,
}

#[derive(Deserialize)]
pub struct UnitWords {
    pub all: Vec<(Dimension, f64, Terms)>,
}
