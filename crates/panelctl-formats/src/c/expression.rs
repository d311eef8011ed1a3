//! Integer constant expressions.

use super::constants;
use super::lexer::split_word;

/// Bounds the depth of the recursion.
const LONGEST: usize = 2000;
const MOST_OPERANDS: u32 = 200;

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

/// The value of an expression whose macros are expanded. `None` if it is no expression, or has a
/// name that is not among the kernel's [`constants`].
pub fn evaluate(text: &str) -> Option<i64> {
    evaluate_with(text, &mut constants::value_of)
}

pub fn evaluate_with(text: &str, names: &mut dyn FnMut(&str) -> Option<i64>) -> Option<i64> {
    if text.len() > LONGEST {
        return None;
    }
    let mut evaluator = Evaluator {
        rest: text,
        names,
        operands: 0,
    };
    let value = evaluator.conditional()?;
    evaluator.rest.trim().is_empty().then_some(value)
}

struct Evaluator<'a> {
    rest: &'a str,
    names: &'a mut dyn FnMut(&str) -> Option<i64>,
    operands: u32,
}

impl Evaluator<'_> {
    fn eat(&mut self, token: char) -> Option<()> {
        self.rest = self.rest.trim_start().strip_prefix(token)?;
        Some(())
    }

    fn conditional(&mut self) -> Option<i64> {
        let condition = self.binary(0)?;
        if self.eat('?').is_none() {
            return Some(condition);
        }
        let if_true = self.conditional()?;
        self.eat(':')?;
        let if_false = self.conditional()?;
        Some(if condition != 0 { if_true } else { if_false })
    }

    fn binary(&mut self, above: u8) -> Option<i64> {
        let mut value = self.operand()?;
        loop {
            self.rest = self.rest.trim_start();
            let is_next = |operator: &&(&str, u8, Operation)| self.rest.starts_with(operator.0);
            match OPERATORS.iter().find(is_next) {
                Some((spelling, precedence, apply)) if *precedence > above => {
                    self.rest = &self.rest[spelling.len()..];
                    value = apply(value, self.binary(*precedence)?)?;
                }
                _ => return Some(value),
            }
        }
    }

    fn operand(&mut self) -> Option<i64> {
        self.operands += 1;
        if self.operands > MOST_OPERANDS {
            return None;
        }
        let text = self.rest.trim_start();
        let (word, rest) = text.split_at_checked(split_word(text).0.len().max(1))?;
        self.rest = rest;
        match word {
            "+" => self.operand(),
            "-" => self.operand()?.checked_neg(),
            "~" => Some(!self.operand()?),
            "!" => Some((self.operand()? == 0).into()),
            "(" => {
                let value = self.conditional()?;
                self.eat(')')?;
                Some(value)
            }
            "BIT" => 1_i64.checked_shl(self.operand()?.try_into().ok()?),
            "KHZ2PICOS" | "PICOS2KHZ" => 1_000_000_000_i64.checked_div(self.operand()?),
            _ if word.starts_with(|c: char| c.is_ascii_digit()) => literal(word),
            _ => (self.names)(word),
        }
    }
}

fn literal(word: &str) -> Option<i64> {
    let digits = word.trim_end_matches(['U', 'L', 'u', 'l']);
    let (digits, radix) = match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
        Some(hex) => (hex, 16),
        None if digits.starts_with('0') => (digits, 8),
        None => (digits, 10),
    };
    i64::from_str_radix(digits, radix).ok()
}
