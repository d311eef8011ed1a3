//! The events of an interval that is described in words.

use crate::vocabulary::{Phrase, UsualInterval, WORDS};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Token {
    Signal(&'static str),
    /// A word such as "power", which names a signal only if nothing else does.
    Hint(&'static str),
    To,
    Up,
    Down,
    Rise,
    Fall,
    Filler,
    Unknown,
}

fn tokens(text: &str) -> Vec<Token> {
    let vocabulary = &WORDS.sequence;
    let signals = vocabulary.signals.iter();
    let signals = signals
        .flat_map(|(name, own, hints)| [(Token::Signal(name), own), (Token::Hint(name), hints)]);
    let kinds = signals.chain([
        (Token::To, &vocabulary.to),
        (Token::Up, &vocabulary.up),
        (Token::Down, &vocabulary.down),
        (Token::Rise, &vocabulary.rise),
        (Token::Fall, &vocabulary.fall),
        (Token::Filler, &vocabulary.filler),
    ]);
    let phrase = Phrase::new(text);
    let words: Vec<&str> = phrase.words().collect();
    let is_level = |word: &str| ["0", "10", "90"].contains(&word);
    let mut tokens = Vec::new();
    let mut rest = &words[..];
    while let [first, after @ ..] = rest {
        let longest = kinds
            .clone()
            .map(|(token, terms)| (token, terms.length_at(rest)))
            .max_by_key(|it| it.1);
        let (token, length) = match longest {
            // As in "10% to 90%".
            Some((Token::To, _)) if after.first().is_some_and(|it| is_level(it)) => {
                (Token::Filler, 1)
            }
            Some((token, length @ 1..)) => (token, length),
            _ if is_level(first) => (Token::Filler, 1),
            _ => (Token::Unknown, 1),
        };
        tokens.push(token);
        rest = &rest[length..];
    }
    tokens
}

/// The one signal that the tokens name.
fn signal(tokens: &[Token]) -> Option<&'static str> {
    let mut named = Vec::new();
    let mut hinted = Vec::new();
    for token in tokens {
        match token {
            Token::Signal(name) => named.push(*name),
            Token::Hint(name) => hinted.push(*name),
            _ => {}
        }
    }
    let names = if named.is_empty() { hinted } else { named };
    names
        .first()
        .copied()
        .filter(|first| names.iter().all(|it| it == first))
}

fn is_rising(tokens: &[Token]) -> Option<bool> {
    let has = |these: [Token; 2]| tokens.iter().any(|it| these.contains(it));
    if has([Token::Down, Token::Fall]) {
        Some(false)
    } else {
        has([Token::Up, Token::Rise]).then_some(true)
    }
}

/// An event's signal, and whether it is on the way up.
fn parts(event: &str) -> (&str, bool) {
    match event.rsplit_once('-') {
        Some((signal, "on" | "up" | "high")) => (signal, true),
        Some((signal, "off" | "down")) => (signal, false),
        _ => (event, true),
    }
}

/// The usual interval that the text describes, and whether every word of it says so.
pub fn interval(text: &str) -> Option<(&'static UsualInterval, bool)> {
    let tokens = tokens(text);
    let is_known = !tokens.contains(&Token::Unknown);
    let mut usual = WORDS.sequence.intervals.values();
    let halves: Vec<&[Token]> = tokens.split(|it| *it == Token::To).collect();
    match halves[..] {
        [from, to] => {
            let is = |event, half| {
                let (name, rises) = parts(event);
                signal(half) == Some(name) && is_rising(half).is_none_or(|it| it == rises)
            };
            let mut fitting = usual.filter(|it| is(&it.from, from) && is(&it.to, to));
            let found = fitting.next()?;
            if fitting.next().is_some() {
                return None;
            }
            let is_stated = parts(&found.from).1 || is_rising(&tokens) == Some(false);
            Some((found, is_known && is_stated))
        }
        [whole] => {
            let name = signal(whole)?;
            let start = match name {
                _ if whole.contains(&Token::Rise) => format!("{name}-on"),
                _ if whole.contains(&Token::Fall) => format!("{name}-off"),
                "supply" if whole.contains(&Token::Down) => "supply-down".into(),
                _ => name.into(),
            };
            let is_own = |it: &UsualInterval| start == name || parts(&it.to).0 == name;
            Some((usual.find(|it| it.from == start && is_own(it))?, is_known))
        }
        _ => None,
    }
}
