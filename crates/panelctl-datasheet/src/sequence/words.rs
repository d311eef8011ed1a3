//! The events of an interval that is described in words.

use crate::vocabulary::{Phrase, UsualInterval, WORDS};

/// What a description says of an interval.
pub struct Described {
    pub usual: &'static UsualInterval,
    /// The usual ones, unless it states other levels.
    pub events: [String; 2],
    /// Every word of it says so.
    pub is_sure: bool,
}

/// Of a rail: 10 % or 90 %.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Level {
    Low,
    High,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Token {
    Signal(&'static str),
    /// A word such as "power", which names a signal only if nothing else does.
    Hint(&'static str),
    To,
    Up,
    /// A rail has finished rising.
    Settled,
    Level(Level),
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
        (Token::Settled, &vocabulary.settled),
        (Token::Down, &vocabulary.down),
        (Token::Rise, &vocabulary.rise),
        (Token::Fall, &vocabulary.fall),
        (Token::Filler, &vocabulary.filler),
    ]);
    let phrase = Phrase::new(text);
    let words: Vec<&str> = phrase.words().collect();
    let mut tokens = Vec::new();
    let mut rest = &words[..];
    while let [first, ..] = rest {
        let longest = kinds
            .clone()
            .map(|(token, terms)| (token, terms.length_at(rest)))
            .max_by_key(|it| it.1);
        let (token, length) = match longest {
            Some((token, length @ 1..)) => (token, length),
            _ if ["0", "10"].contains(first) => (Token::Level(Level::Low), 1),
            _ if *first == "90" => (Token::Level(Level::High), 1),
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
    let has = |these: &[Token]| tokens.iter().any(|it| these.contains(it));
    if has(&[Token::Down, Token::Fall]) {
        Some(false)
    } else {
        has(&[Token::Up, Token::Settled, Token::Rise]).then_some(true)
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

fn levels(tokens: &[Token]) -> Vec<Level> {
    let level = |token: &Token| match token {
        Token::Level(level) => Some(*level),
        _ => None,
    };
    tokens.iter().filter_map(level).collect()
}

/// A rail's event on the same slope, at the level that the tokens state.
fn at_level(event: &str, tokens: &[Token]) -> String {
    let (name, rises) = parts(event);
    let ending = match levels(tokens)[..] {
        _ if !name.ends_with("supply") => return event.into(),
        [Level::Low] if rises => "on",
        [Level::High] if rises => "up",
        [Level::High] => "off",
        [Level::Low] => "down",
        _ => return event.into(),
    };
    format!("{name}-{ending}")
}

/// "VDD on" may be the start of the rise or its end.
fn is_vague(event: &str, tokens: &[Token]) -> bool {
    match levels(tokens)[..] {
        [] => {
            event.ends_with("supply-up")
                && is_rising(tokens).is_some()
                && !tokens.contains(&Token::Settled)
        }
        [_] => false,
        _ => true,
    }
}

fn between(from: &[Token], to: &[Token]) -> Option<Described> {
    let is = |event, half| {
        let (name, rises) = parts(event);
        signal(half) == Some(name) && is_rising(half).is_none_or(|it| it == rises)
    };
    let events = |it: &UsualInterval| [at_level(&it.from, from), at_level(&it.to, to)];
    let all = WORDS.sequence.intervals.values();
    let mut fitting: Vec<_> = all
        .filter(|it| is(&it.from, from) && is(&it.to, to))
        .collect();
    if fitting.len() > 1 {
        fitting.retain(|it| events(it) == [&*it.from, &*it.to]);
    }
    let [usual] = fitting[..] else {
        return None;
    };
    let is_stated = parts(&usual.from).1 || [from, to].map(is_rising).contains(&Some(false));
    Some(Described {
        usual,
        events: events(usual),
        is_sure: is_stated && !is_vague(&usual.from, from) && !is_vague(&usual.to, to),
    })
}

/// A description with one signal, such as "VDD rise time".
fn of_one_signal(tokens: &[Token]) -> Option<Described> {
    let name = signal(tokens)?;
    let levels = levels(tokens);
    let start = match name {
        _ if tokens.contains(&Token::Rise) => format!("{name}-on"),
        _ if tokens.contains(&Token::Fall) => format!("{name}-off"),
        _ if levels == [Level::Low, Level::High] => format!("{name}-on"),
        _ if levels == [Level::High, Level::Low] => format!("{name}-off"),
        "supply" if tokens.contains(&Token::Down) => "supply-down".into(),
        _ => name.into(),
    };
    let is_own = |it: &UsualInterval| start == name || parts(&it.to).0 == name;
    let mut all = WORDS.sequence.intervals.values();
    let usual = all.find(|it| it.from == start && is_own(it))?;
    Some(Described {
        usual,
        events: [usual.from.clone(), usual.to.clone()],
        is_sure: start != "supply-down" || !levels.contains(&Level::High),
    })
}

pub fn interval(text: &str) -> Option<Described> {
    let tokens = tokens(text);
    let halves: Vec<&[Token]> = tokens.split(|it| *it == Token::To).collect();
    // As in "rise time, 10% to 90%".
    let is_only_level = |half: &&[Token]| signal(half).is_none() && !levels(half).is_empty();
    let mut described = match halves[..] {
        [_] => of_one_signal(&tokens),
        [_, _] if halves.iter().any(is_only_level) => of_one_signal(&tokens),
        [from, to] => between(from, to),
        _ => None,
    }?;
    described.is_sure &= !tokens.contains(&Token::Unknown);
    Some(described)
}
