//! The integer expressions of cells and of `#if`.

use std::collections::HashMap;

pub type Macros = HashMap<String, String>;

/// Bounds the depth and the work, whatever macros expand to.
const MOST_STEPS: u32 = 200;

type Operation = fn(i64, i64) -> Option<i64>;

/// Each with its precedence; longer spellings come first.
const OPERATORS: [(&str, u8, Operation); 18] = [
    ("||", 1, |a, b| Some((a != 0 || b != 0).into())),
    ("&&", 2, |a, b| Some((a != 0 && b != 0).into())),
    ("==", 6, |a, b| Some((a == b).into())),
    ("!=", 6, |a, b| Some((a != b).into())),
    ("<=", 7, |a, b| Some((a <= b).into())),
    (">=", 7, |a, b| Some((a >= b).into())),
    ("<<", 8, |a, b| a.checked_shl(b.try_into().ok()?)),
    (">>", 8, |a, b| a.checked_shr(b.try_into().ok()?)),
    ("|", 3, |a, b| Some(a | b)),
    ("^", 4, |a, b| Some(a ^ b)),
    ("&", 5, |a, b| Some(a & b)),
    ("<", 7, |a, b| Some((a < b).into())),
    (">", 7, |a, b| Some((a > b).into())),
    ("+", 9, i64::checked_add),
    ("-", 9, i64::checked_sub),
    ("*", 10, i64::checked_mul),
    ("/", 10, i64::checked_div),
    ("%", 10, i64::checked_rem),
];

/// `None` if it names something that the file does not define, or is no expression.
pub fn evaluate(text: &str, macros: &Macros) -> Option<i64> {
    Evaluator { macros, steps: 0 }.whole(text)
}

struct Evaluator<'a> {
    macros: &'a Macros,
    steps: u32,
}

impl Evaluator<'_> {
    fn whole(&mut self, mut text: &str) -> Option<i64> {
        const LONGEST: usize = 1000;
        (text.len() <= LONGEST)
            .then(|| self.binary(&mut text, 0))?
            .filter(|_| text.trim().is_empty())
    }

    fn binary(&mut self, text: &mut &str, above: u8) -> Option<i64> {
        let mut value = self.operand(text)?;
        loop {
            *text = text.trim_start();
            match OPERATORS
                .iter()
                .find(|(spelling, ..)| text.starts_with(spelling))
            {
                Some((spelling, precedence, apply)) if *precedence > above => {
                    *text = &text[spelling.len()..];
                    value = apply(value, self.binary(text, *precedence)?)?;
                }
                _ => return Some(value),
            }
        }
    }

    fn operand(&mut self, text: &mut &str) -> Option<i64> {
        self.steps = Some(self.steps + 1).filter(|steps| *steps < MOST_STEPS)?;
        *text = text.trim_start();
        let word_end = text
            .find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .unwrap_or(text.len());
        let (word, rest) = text.split_at_checked(word_end.max(1))?;
        *text = rest;
        match word {
            "-" => self.operand(text)?.checked_neg(),
            "~" => Some(!self.operand(text)?),
            "!" => Some((self.operand(text)? == 0).into()),
            "(" => {
                let value = self.binary(text, 0)?;
                *text = text.strip_prefix(')')?;
                Some(value)
            }
            _ if word.starts_with(|c: char| c.is_ascii_digit()) => {
                let digits = word.trim_end_matches(['U', 'L', 'u', 'l']);
                match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
                    Some(hex) => i64::from_str_radix(hex, 16),
                    None => {
                        i64::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 })
                    }
                }
                .ok()
            }
            _ => self.whole(self.macros.get(word)?),
        }
    }
}
