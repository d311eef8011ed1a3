//! What a table's cell holds: a figure, a unit, a dash or words.

use crate::vocabulary::{Dimension, Phrase, WORDS};
use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub dimension: Dimension,
    /// In hertz, seconds or volts.
    pub scale: f64,
}

impl Unit {
    pub fn new(text: &str) -> Option<Self> {
        let text = text.trim_matches(|c| "()[].,: ".contains(c));
        let unit = |dimension, scale| Self { dimension, scale };
        if text == "%" {
            return Some(unit(Dimension::Percent, 1.0));
        }
        // A lost letter may be the µ of µs.
        if text.len() > 12 || !text.starts_with(char::is_alphabetic) {
            return None;
        }
        let phrase = Phrase::new(text);
        let (dimension, scale, _) = WORDS.units.all.iter().find(|it| it.2.include(&phrase))?;
        Some(unit(*dimension, *scale))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    value: f64,
    /// As in `1,056` and `74,250`.
    may_be_thousandths: bool,
    /// As in `1.056` and `74.250`.
    may_be_thousands: bool,
    pub unit: Option<Unit>,
}

impl Number {
    pub fn new(text: &str) -> Option<Self> {
        let text = without_footnote(text).trim_matches(|c| "()[]*+ ".contains(c));
        let text = &*without_thousands_space(text);
        let is_digit = |c: char| c.is_ascii_digit() || ".,-".contains(c);
        let (digits, ending) = text.split_at(text.find(|c| !is_digit(c)).unwrap_or(text.len()));
        let (factor, unit) = match ending.trim_matches([')', ' ']) {
            "" => (1.0, None),
            "k" | "K" => (1000.0, None),
            unit => (1.0, Some(Unit::new(unit)?)),
        };
        let has_thousands = digits.split_once(',').is_some_and(|(whole, rest)| {
            whole != "0"
                && rest
                    .split([',', '.'])
                    .next()
                    .is_some_and(|it| it.len() == 3)
        });
        let plain = digits.replace(',', if has_thousands { "" } else { "." });
        let value: f64 = plain.parse().ok()?;
        (value.abs() < 1e10 && !digits.ends_with(['.', ','])).then_some(Self {
            value: value * factor,
            may_be_thousandths: has_thousands && !digits.contains('.'),
            may_be_thousands: factor == 1.0
                && digits.split_once('.').is_some_and(|(whole, rest)| {
                    (1..=3).contains(&whole.len()) && whole != "0" && rest.len() == 3
                }),
            unit,
        })
    }

    /// Its value if a point marks the thousands.
    pub fn with_thousands_in(&self, unit: Option<Unit>) -> f64 {
        let value = if self.may_be_thousands {
            (self.value * 1000.0).round()
        } else {
            self.value
        };
        Self { value, ..*self }.scaled_to(unit)
    }

    /// As in `1.000 ms` and `2.500 Hz`, which are usual either way.
    pub fn may_be_round_thousands(&self, unit: Option<Unit>) -> bool {
        let is_small = self.unit.or(unit).is_some_and(|it| match it.dimension {
            Dimension::Hertz => it.scale == 1.0,
            Dimension::Seconds => (1e-6..1.0).contains(&it.scale),
            _ => false,
        });
        self.may_be_thousands && is_small && (self.value * 1000.0).round() % 100.0 == 0.0
    }

    /// Its value in the row's unit. Nobody writes thousandths of a clock or a line.
    pub fn value_in(&self, unit: Option<Unit>) -> f64 {
        match self.unit.or(unit).map(|it| it.dimension) {
            Some(Dimension::Clocks | Dimension::Lines) => self.with_thousands_in(unit),
            _ => self.scaled_to(unit),
        }
    }

    /// Nobody writes thousands of megahertz, volts or seconds.
    fn scaled_to(&self, unit: Option<Unit>) -> f64 {
        let own = self.unit.or(unit);
        let is_large = own.is_some_and(|it| match it.dimension {
            Dimension::Hertz => it.scale == 1e6,
            Dimension::Volts | Dimension::Seconds => it.scale == 1.0,
            _ => false,
        });
        let scale = own
            .zip(unit)
            .map_or(1.0, |(own, row)| own.scale / row.scale);
        if self.may_be_thousandths && is_large {
            self.value * scale / 1000.0
        } else {
            self.value * scale
        }
    }
}

/// Closes up `1 344` and `20 000`. `20 500` may be two figures.
fn without_thousands_space(text: &str) -> Cow<'_, str> {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    match text.split_once(' ') {
        Some((whole, rest))
            if digits(whole) == whole.len()
                && whole != "0"
                && digits(rest) == 3
                && (whole.len() == 1 || (whole.len() <= 3 && rest.starts_with('0'))) =>
        {
            format!("{whole}{rest}").into()
        }
        _ => text.into(),
    }
}

/// Takes the mark off `60(1)`, `60 (Note 2)`, `60¹`, `60 *1` and `60 1)`.
fn without_footnote(text: &str) -> &str {
    let lowered = text.trim_end_matches(|c| "¹²³⁴⁵⁶⁷⁸⁹⁽⁾".contains(c));
    // `10³` may be a power.
    if lowered.len() < text.len() && lowered != "10" {
        return lowered;
    }
    if let Some((figure, mark)) = text.rsplit_once(' ')
        && figure.contains(|c: char| c.is_ascii_digit())
        && !figure.contains('(')
        && let [b'*', b'1'..=b'9'] | [b'*', b'1'..=b'9', b')'] | [b'1'..=b'9', b')'] =
            mark.as_bytes()
    {
        return figure;
    }
    match text.rsplit_once('(') {
        Some((figure, mark))
            if figure.contains(|c: char| c.is_ascii_digit())
                && (mark.len() == 2 || WORDS.header.notes.are_in(&Phrase::new(mark))) =>
        {
            figure
        }
        _ => text,
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    /// Nothing, a dash, or "TBD".
    Empty,
    Number(Number),
    /// A limit that other rows give, such as `TH-THD`.
    Formula,
    /// Digits that make no number.
    Unreadable,
    Unit(Unit),
    Words,
}

impl Cell {
    pub fn new(text: &str) -> Self {
        if text.chars().all(|c| "-_/() ".contains(c)) {
            return Self::Empty;
        }
        if let Some(number) = Number::new(text) {
            return Self::Number(number);
        }
        if let Some(unit) = Unit::new(text) {
            return Self::Unit(unit);
        }
        let phrase = Phrase::new(text);
        let is_symbol = |word: &str| word.len() <= 4 && word.starts_with(['t', 'h', 'v']);
        let is_sum = text.contains(['-', '+']) && phrase.words().count() >= 2;
        let start = text.trim_start_matches(['(', '-', '+', '<', '>', '®']);
        let is_numeric = start.starts_with(|c: char| c.is_ascii_digit() || c == '\u{fffd}');
        let has_digit = text.contains(|c: char| c.is_ascii_digit());
        if WORDS.header.no_figure.include(&phrase) {
            Self::Empty
        } else if is_sum && !has_digit && phrase.words().all(is_symbol) {
            Self::Formula
        } else if text.starts_with("1/") || text.len() > 16 {
            // The symbol of a frequency.
            Self::Words
        } else if is_numeric || (has_digit && is_sum && text.contains('+')) {
            Self::Unreadable
        } else {
            Self::Words
        }
    }

    /// Whether it can stand under Min, Typ or Max.
    pub fn is_figure(&self) -> bool {
        !matches!(self, Self::Unit(_) | Self::Words)
    }

    pub fn number(&self) -> Option<Number> {
        match self {
            Self::Number(number) => Some(*number),
            _ => None,
        }
    }

    pub fn unit(&self) -> Option<Unit> {
        match self {
            Self::Unit(unit) => Some(*unit),
            _ => None,
        }
    }
}
