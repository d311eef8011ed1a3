//! The definition and expansion of macros.

use super::lexer::{next_token, quoted_length, split_word};
use std::{collections::HashMap, rc::Rc};

const DEEPEST: usize = 64;
/// Bytes read and written in all. A few lines of macros can expand to gigabytes.
const MOST_WORK: usize = 24 * 1024 * 1024;

struct Macro {
    /// `None` for a macro without brackets.
    parameters: Option<Vec<String>>,
    body: String,
}

#[derive(Default)]
pub struct Macros {
    defined: HashMap<String, Rc<Macro>>,
    /// The macros being expanded, which do not expand again.
    open: Vec<Rc<Macro>>,
    depth: usize,
    work: usize,
}

impl Macros {
    /// `definition` is what follows `#define`.
    pub fn define(&mut self, definition: &str) {
        let (name, rest) = split_word(definition);
        let (parameters, body) = match rest.strip_prefix('(').and_then(|it| it.split_once(')')) {
            Some((list, body)) => {
                let names = list.split(',').map(|name| name.trim().to_owned());
                (Some(names.collect()), body)
            }
            None => (None, rest),
        };
        let body = body.trim().to_owned();
        self.defined
            .insert(name.into(), Rc::new(Macro { parameters, body }));
    }

    pub fn undefine(&mut self, name: &str) {
        self.defined.remove(name);
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains_key(name)
    }

    fn spend(&mut self, bytes: usize) -> Result<(), String> {
        self.work += bytes + 16;
        if self.work > MOST_WORK || self.depth > DEEPEST {
            return Err("its macros expand too far".into());
        }
        Ok(())
    }

    /// Appends the expansion of `text` to `out`, with as many line ends as `text` has.
    pub fn expand(&mut self, text: &str, out: &mut String) -> Result<(), String> {
        self.depth += 1;
        self.spend(text.len())?;
        let mut rest = text;
        while let Some([before, word, after]) = next_token(rest) {
            *out += before;
            rest = match self.expand_word(word, after, out)? {
                Some(rest) => rest,
                None => {
                    *out += word;
                    after
                }
            };
        }
        *out += rest;
        self.depth -= 1;
        Ok(())
    }

    /// The text after the macro and its arguments; `None` if `word` is no use of a macro.
    fn expand_word<'a>(
        &mut self,
        word: &str,
        after: &'a str,
        out: &mut String,
    ) -> Result<Option<&'a str>, String> {
        let Some(found) = self.defined.get(word).cloned() else {
            return Ok(None);
        };
        if self.open.iter().any(|open| Rc::ptr_eq(open, &found)) {
            return Ok(None);
        }
        let mut rest = after;
        let mut arguments = Vec::new();
        if found.parameters.is_some() {
            let Some(list) = after.trim_start().strip_prefix('(') else {
                return Ok(None);
            };
            (arguments, rest) = split_arguments(list)
                .ok_or_else(|| format!("the ( after {word} is never closed"))?;
        }
        let body = self.substitute(&found, &arguments)?;
        self.open.push(found);
        self.expand(&body, out)?;
        self.open.pop();
        out.extend(after[..after.len() - rest.len()].matches('\n'));
        Ok(Some(rest))
    }

    fn substitute(&mut self, found: &Macro, arguments: &[&str]) -> Result<String, String> {
        let parameters = found.parameters.as_deref().unwrap_or_default();
        let argument = |word: &str| {
            if word == "__VA_ARGS__" {
                let at = parameters.iter().position(|name| name == "...")?;
                return Some(arguments.get(at..)?.join(","));
            }
            let at = parameters.iter().position(|name| name == word)?;
            Some(arguments.get(at).copied().unwrap_or_default().to_owned())
        };
        let mut body = String::new();
        let mut rest = found.body.as_str();
        while let Some([before, word, after]) = next_token(rest) {
            rest = after;
            let argument = argument(word).map(|text| text.trim().replace('\n', " "));
            let length = argument.as_ref().map_or(word.len(), String::len);
            self.spend(parameters.len() + before.len() + length)?;
            let operator = before.trim();
            if let Some(start) = operator.strip_suffix("##") {
                body += start;
                body += argument.as_deref().unwrap_or(word);
            } else if let Some((start, text)) = operator.strip_suffix('#').zip(argument.as_ref()) {
                body += &format!("{start}\"{text}\"");
            } else {
                body += before;
                match argument {
                    Some(text) if after.trim_start().starts_with("##") => body += &text,
                    Some(text) => self.expand(&text, &mut body)?,
                    None => body += word,
                }
            }
        }
        Ok(body + rest)
    }
}

/// The arguments of a call whose `(` has been read, and the text after its `)`.
fn split_arguments(text: &str) -> Option<(Vec<&str>, &str)> {
    let mut arguments = Vec::new();
    let mut start = 0;
    let mut at = 0;
    let mut depth = 0;
    loop {
        at += text[at..].find(['(', ')', ',', '"'])?;
        match text.as_bytes()[at] {
            b'"' => {
                at += quoted_length(&text[at..]);
                continue;
            }
            b'(' => depth += 1,
            b')' if depth > 0 => depth -= 1,
            b',' if depth > 0 => {}
            end => {
                arguments.push(&text[start..at]);
                start = at + 1;
                if end == b')' {
                    return Some((arguments, &text[start..]));
                }
            }
        }
        at += 1;
    }
}
