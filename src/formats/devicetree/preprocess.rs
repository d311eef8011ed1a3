//! What the C preprocessor would do to a source file, without its include files.

use super::expression::{Macros, evaluate};

pub struct Preprocessed {
    /// With every line in its place, so that errors can name one.
    pub code: String,
    pub macros: Macros,
    pub notes: Vec<String>,
}

struct Branch {
    is_active: bool,
    was_taken: bool,
}

pub fn preprocess(text: &str) -> Preprocessed {
    let mut out = Preprocessed {
        code: String::new(),
        macros: Macros::new(),
        notes: Vec::new(),
    };
    let (text, mut branches) = (without_comments(text), Vec::<Branch>::new());
    let mut lines = text.lines();
    while let Some(line) = lines.next() {
        let is_active = branches.last().is_none_or(|branch| branch.is_active);
        match directive(line) {
            None if is_active => out.code += line,
            None => {}
            Some((name, rest)) => {
                let mut rest = rest.to_owned();
                while rest.trim_end().ends_with('\\') {
                    rest.truncate(rest.trim_end().len() - 1);
                    rest.extend(lines.next());
                    out.code.push('\n');
                }
                out.obey(name, rest.trim(), is_active, &mut branches);
            }
        }
        out.code.push('\n');
    }
    out
}

impl Preprocessed {
    fn obey(&mut self, directive: &str, rest: &str, is_active: bool, branches: &mut Vec<Branch>) {
        match directive {
            "define" if is_active => {
                let (name, value) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
                self.macros.insert(name.into(), value.trim().into());
            }
            "undef" if is_active => drop(self.macros.remove(rest)),
            "if" | "ifdef" | "ifndef" => {
                let holds = is_active && self.holds(directive, rest);
                branches.push(Branch {
                    is_active: holds,
                    was_taken: holds || !is_active,
                });
            }
            "elif" | "else" => {
                if let Some(branch) = branches.last_mut() {
                    branch.is_active =
                        !branch.was_taken && (directive == "else" || self.holds("if", rest));
                    branch.was_taken |= branch.is_active;
                }
            }
            "endif" => drop(branches.pop()),
            _ => {}
        }
    }

    fn holds(&mut self, directive: &str, condition: &str) -> bool {
        let (known, otherwise) = match directive {
            "if" => (
                evaluate(condition, &self.macros).map(|value| value != 0),
                false,
            ),
            "ifdef" => (self.macros.contains_key(condition).then_some(true), false),
            _ => (self.macros.contains_key(condition).then_some(false), true),
        };
        if known.is_none() && self.notes.len() < 8 {
            let condition: String = condition.chars().take(60).collect();
            self.notes
                .push(format!("`#{directive} {condition}` is not settled in this file, and is taken as {otherwise}"));
        }
        known.unwrap_or(otherwise)
    }
}

/// `#address-cells` and its kin are properties, not directives.
fn directive(line: &str) -> Option<(&str, &str)> {
    const KNOWN: [&str; 12] = [
        "define", "undef", "include", "if", "ifdef", "ifndef", "elif", "else", "endif", "pragma",
        "error", "warning",
    ];
    let rest = line.trim_start().strip_prefix('#')?.trim_start();
    let (name, rest) = rest.split_at(
        rest.find(|c: char| !c.is_ascii_alphabetic() && c != '-')
            .unwrap_or(rest.len()),
    );
    let is_line_marker = name.is_empty() && rest.starts_with(|c: char| c.is_ascii_digit());
    (KNOWN.contains(&name) || is_line_marker).then_some((name, rest))
}

fn without_comments(text: &str) -> String {
    let (mut code, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(at) = rest.find(['/', '"']) {
        code += &rest[..at];
        rest = &rest[at..];
        let length = if let Some(comment) = rest.strip_prefix("/*") {
            let length = comment.find("*/").map_or(rest.len(), |end| end + 4);
            code.extend(rest[..length].matches('\n').chain([" "]));
            length
        } else if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else {
            let length = if rest.starts_with('"') {
                quoted_length(rest)
            } else {
                1
            };
            code += &rest[..length];
            length
        };
        rest = &rest[length..];
    }
    code + rest
}

/// The length of the string that `text` starts with, quotes included. A line end closes it too.
pub fn quoted_length(text: &str) -> usize {
    let mut is_escaped = true;
    for (at, c) in text.char_indices() {
        match c {
            '\n' => return at,
            '"' if !is_escaped => return at + 1,
            _ => is_escaped = c == '\\' && !is_escaped,
        }
    }
    text.len()
}
