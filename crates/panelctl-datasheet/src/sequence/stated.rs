//! An interval whose limits share one cell: `0.5 ~ 10`, `> 200`, or `0.5 (min), 10 (max)`.

use super::label;
use crate::cell::{Number, Unit};
use crate::table::{Limit, limit};
use panelctl_core::figure::Figure;

#[derive(Clone, Copy)]
enum Token {
    Number(Number),
    Limit(Limit),
    Sign(Limit),
    To,
}

/// `None` if a word is no part of the limits. A unit joins the number before it.
fn tokens(text: &str) -> Option<Vec<Token>> {
    let space_out = |text: String, sign| text.replace(sign, &format!(" {sign} "));
    let text = ["~", "<", ">"]
        .into_iter()
        .fold(text.replace(['(', ')', ':'], " "), space_out);
    let mut tokens = Vec::new();
    for word in text.split(' ').map(|it| it.trim_matches([',', ';'])) {
        match word {
            "" => {}
            "~" | "to" => tokens.push(Token::To),
            ">" => tokens.push(Token::Sign(Limit::Min)),
            "<" => tokens.push(Token::Sign(Limit::Max)),
            _ => match Unit::new(word) {
                Some(unit) => {
                    let last = tokens.iter_mut().rev().find_map(|it| match it {
                        Token::Number(number) => Some(number),
                        _ => None,
                    });
                    last?.unit.get_or_insert(unit);
                }
                None => tokens.push(
                    Number::new(word)
                        .map(Token::Number)
                        .or_else(|| limit(word).map(Token::Limit))?,
                ),
            },
        }
    }
    Some(tokens)
}

/// Gives the line's text up to the end of the label, the limits, and their unit.
pub fn read(text: &str) -> Option<(&str, Figure, Option<Unit>)> {
    let label = label::find(text)?;
    let (name, rest) = text.split_at(text.find(label)? + label.len());
    if name.contains(['<', '>', '\u{fffd}']) {
        return None;
    }
    let tokens = tokens(rest)?;
    let pair = |pair: &[Token]| match *pair {
        [Token::Number(number), Token::Limit(limit)]
        | [
            Token::Limit(limit) | Token::Sign(limit),
            Token::Number(number),
        ] => Some((limit, number)),
        _ => None,
    };
    let limits = match tokens[..] {
        [Token::Number(min), Token::To, Token::Number(max)] => {
            vec![(Limit::Min, min), (Limit::Max, max)]
        }
        _ => tokens.chunks(2).map(pair).collect::<Option<_>>()?,
    };
    let unit = limits.last()?.1.unit;
    if unit.is_none() && limits.iter().any(|it| it.1.unit.is_some()) {
        return None;
    }
    let mut figure = Figure::default();
    for (limit, number) in limits {
        if limit
            .of(&mut figure)
            .replace(number.value_in(unit))
            .is_some()
        {
            return None;
        }
    }
    Some((name, figure, unit))
}
