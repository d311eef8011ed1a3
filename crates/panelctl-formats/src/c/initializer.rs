//! Initialisers: `struct type name = { .field = expression, { ... }, ... };`

use super::lexer::{is_word_character, quoted_length, split_word};

const DEEPEST: usize = 32;
const MOST_ITEMS: usize = 500_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Expression(String),
    List(Vec<Item>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// The designator without its first dot: `clock` or `size.width`.
    pub field: Option<String>,
    pub value: Value,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    /// The word before the name, or after `struct`. Both are empty for a fragment.
    pub type_name: String,
    pub name: String,
    pub value: Value,
}

impl Value {
    pub fn items(&self) -> &[Item] {
        match self {
            Self::List(items) => items,
            Self::Expression(_) => &[],
        }
    }

    /// The field at a path such as `delay.prepare`. As in C, the last one written counts.
    pub fn get(&self, path: &str) -> Option<&Self> {
        self.items().iter().rev().find_map(|item| {
            match path.strip_prefix(item.field.as_deref()?)? {
                "" => Some(&item.value),
                rest => item.value.get(rest.strip_prefix('.')?),
            }
        })
    }

    pub fn expression(&self) -> Option<&str> {
        match self {
            Self::Expression(text) => Some(text),
            Self::List(_) => None,
        }
    }

    pub fn string(&self) -> Option<&str> {
        self.expression()?.strip_prefix('"')?.strip_suffix('"')
    }

    /// The name in `&name`, `name` or `&name.member`.
    pub fn reference(&self) -> Option<&str> {
        let text = self.expression()?.trim_start_matches(['&', '(', ' ']);
        Some(split_word(text).0).filter(|name| !name.is_empty())
    }
}

/// Every initialiser in preprocessed code, inside functions too. Fields that were pasted without
/// their first line make a definition without a name.
pub fn definitions(code: &str) -> Result<Vec<Definition>, String> {
    let mut parser = Parser {
        rest: code,
        items: 0,
    };
    let mut found = Vec::new();
    let mut declaration = code;
    while let Some(at) = parser.rest.find(['=', '"', ';', '.', '{', '}']) {
        let (before, rest) = parser.rest.split_at(at);
        let head = &declaration[..declaration.len() - rest.len()];
        parser.rest = &rest[1..];
        let last_line = before.rsplit('\n').next().unwrap_or_default();
        let is_line_start = last_line.trim().bytes().all(|byte| byte.is_ascii_digit());
        match rest.as_bytes()[0] {
            b'"' => parser.rest = &rest[quoted_length(rest)..],
            b'=' if parser.eat('{') => {
                found.push(parser.definition(declared(head))?);
            }
            b'.' if is_line_start && designator(rest).is_some() => {
                parser.rest = rest;
                found.push(parser.definition(("", ""))?);
            }
            b'.' => continue,
            _ => {}
        }
        declaration = parser.rest;
    }
    Ok(found)
}

/// The type and the name in `static const struct type name[2] __initdata`.
fn declared(head: &str) -> (&str, &str) {
    let head = head.rsplit_once('[').map_or(head, |(start, _)| start);
    let is_name = |word: &&str| !word.is_empty() && !word.starts_with("__") && *word != "const";
    let mut words = head.rsplit(|c| !is_word_character(c)).filter(is_name);
    let name = words.next().unwrap_or_default();
    (words.next().unwrap_or_default(), name)
}

/// The field of `.field =` or the index of `[index] =`, and the text after it.
fn designator(text: &str) -> Option<(Option<&str>, &str)> {
    const LONGEST: usize = 200;
    let is_part = |c: char| is_word_character(c) || ".[] \t".contains(c);
    if !text.starts_with(['.', '[']) || !text[1..].starts_with(is_word_character) {
        return None;
    }
    let end = text.chars().take(LONGEST).position(|c| !is_part(c))?;
    let rest = text[end..].strip_prefix('=')?;
    Some((text[..end].trim_end().strip_prefix('.'), rest))
}

struct Parser<'a> {
    rest: &'a str,
    items: usize,
}

impl Parser<'_> {
    fn eat(&mut self, token: char) -> bool {
        self.rest = self.rest.trim_start();
        let rest = self.rest.strip_prefix(token);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn definition(&mut self, (type_name, name): (&str, &str)) -> Result<Definition, String> {
        Ok(Definition {
            type_name: type_name.into(),
            name: name.into(),
            value: self.list(0)?,
        })
    }

    /// The items after a `{`. The end of the text or of a statement closes it too.
    fn list(&mut self, depth: usize) -> Result<Value, String> {
        if depth > DEEPEST {
            return Err(format!("its braces are nested over {DEEPEST} deep"));
        }
        let mut items = Vec::new();
        while !self.eat('}') && !self.rest.is_empty() && !self.rest.starts_with(';') {
            if self.eat(',') {
                continue;
            }
            self.items += 1;
            if self.items > MOST_ITEMS {
                return Err(format!("it has over {MOST_ITEMS} fields"));
            }
            let (field, rest) = designator(self.rest).unwrap_or((None, self.rest));
            self.rest = rest;
            let expression = self.expression();
            // What stands before a brace is the cast of a compound literal.
            let value = if self.eat('{') {
                self.list(depth + 1)?
            } else {
                Value::Expression(expression)
            };
            items.push(Item {
                field: field.map(str::to_owned),
                value,
            });
        }
        Ok(Value::List(items))
    }

    fn expression(&mut self) -> String {
        let text = self.rest;
        let mut brackets = 0_usize;
        while let Some(at) = self.rest.find(['(', ')', ',', '"', '{', '}', ';', '.']) {
            self.rest = &self.rest[at..];
            let mut length = 1;
            match self.rest.as_bytes()[0] {
                b'"' => length = quoted_length(self.rest),
                b'(' => brackets += 1,
                b')' => brackets = brackets.saturating_sub(1),
                b',' if brackets > 0 => {}
                // A field ends what stands before it, such as a line number or an ellipsis.
                b'.' if brackets > 0
                    || self.rest.len() == text.len()
                    || designator(self.rest).is_none() => {}
                _ => return text[..text.len() - self.rest.len()].trim().to_owned(),
            }
            self.rest = &self.rest[length..];
        }
        self.rest = "";
        text.trim().to_owned()
    }
}
