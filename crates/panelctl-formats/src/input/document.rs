//! A TOML file, kept beside its text so that an error can show the file, the line and the fix.

use super::encoding::decode;
use super::file::{Limit, read};
use super::value::Item;
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::problem::Problem;
use panelctl_core::text::closest;
use serde::de::DeserializeOwned;
use std::{fmt::Display, ops::Range, path::Path};
use toml::de::{DeTable, DeValue};

pub struct Document {
    pub name: String,
    pub text: String,
}

impl Document {
    pub fn new(name: impl Display, text: impl Into<String>) -> Self {
        Self {
            name: name.to_string(),
            text: text.into(),
        }
    }

    pub fn read(path: &Path, limit: Limit) -> Result<Self> {
        Ok(Self::new(path.display(), decode(&read(path, limit)?)))
    }

    /// Parses a file whose `format` key, if it has one, is at most `newest_format`.
    pub fn parse<T: DeserializeOwned>(&self, newest_format: u32) -> Result<T> {
        let located = |span: Option<Range<usize>>, message: &str| {
            let span = span.unwrap_or(0..0);
            let (message, fix) = explain(message, self.line_at(span.start));
            self.failure_at(span, &message).hint(fix)
        };
        let table =
            DeTable::parse(&self.text).map_err(|error| located(error.span(), error.message()))?;
        let format = table
            .get_ref()
            .get("format")
            .and_then(|value| value.get_ref().as_integer());
        if let Some(format) = format.and_then(|number| number.as_str().parse::<u32>().ok())
            && format > newest_format
        {
            return Err(self.failure(&Problem::new(
                "format",
                format!(
                    "this file is in format {format}, and this release reads up to {newest_format}"
                ),
                "upgrade panelctl",
            )));
        }
        let root = toml::Spanned::new(0..0, DeValue::Table(table.into_inner()));
        T::deserialize(Item::new(&root)).map_err(|error| located(error.span, &error.message))
    }

    pub fn failure(&self, problem: &Problem) -> Failure {
        self.failure_at(self.span_of(&problem.key), &problem.message)
            .hint(&problem.fix)
    }

    /// The line of `key`, counted from 1.
    pub fn line_of(&self, key: &str) -> usize {
        1 + self
            .text
            .bytes()
            .take(self.span_of(key).start)
            .filter(|byte| *byte == b'\n')
            .count()
    }

    /// Where `key` is written, or else the nearest table that should hold it.
    fn span_of(&self, key: &str) -> Range<usize> {
        let Ok(table) = DeTable::parse(&self.text) else {
            return 0..0;
        };
        let root = DeValue::Table(table.into_inner());
        let mut value = &root;
        let mut span = 0..0;
        for step in key.split('.') {
            let next = match value {
                DeValue::Array(items) => step.parse().ok().and_then(|at: usize| items.get(at)),
                _ => value.get(step),
            };
            let Some(next) = next else { break };
            value = next.get_ref();
            span = next.span();
        }
        span
    }

    fn line_at(&self, offset: usize) -> &str {
        let start = self
            .text
            .get(..offset)
            .and_then(|text| text.rfind('\n'))
            .map_or(0, |at| at + 1);
        self.text[start..].lines().next().unwrap_or_default()
    }

    fn failure_at(&self, span: Range<usize>, message: &str) -> Failure {
        let first_line = self
            .text
            .get(span.clone())
            .and_then(|text| text.lines().next());
        let span = match first_line {
            Some(line) => span.start..span.start + line.len(),
            None if self.text.is_char_boundary(span.start) => span.start..span.start,
            None => 0..0,
        };
        let snippet = Snippet::source(&self.text)
            .path(&self.name)
            .annotation(AnnotationKind::Primary.span(span));
        let report = [Level::ERROR
            .no_name()
            .primary_title(message)
            .element(snippet)];
        Failure::bad_input(Renderer::plain().render(&report))
    }
}

/// Rewords the parser's message for a person, and finds the fix.
fn explain(message: &str, line: &str) -> (String, String) {
    let mut quoted = message.split('`').skip(1).step_by(2);
    for (prefix, noun) in [("unknown field", "key"), ("unknown variant", "value")] {
        if message.starts_with(prefix) {
            let typed = quoted.next().unwrap_or_default();
            let known: Vec<&str> = quoted.collect();
            let fix = match closest(typed, known.iter().copied()) {
                Some(word) => format!("write `{word}`"),
                None => format!("use one of: {}", known.join(", ")),
            };
            return (format!("unknown {noun} `{typed}`"), fix);
        }
    }
    if message.starts_with("missing field") {
        let key = quoted.next().unwrap_or_default();
        return (
            format!("the key `{key}` is missing"),
            format!("add `{key} = ...` to this table"),
        );
    }
    let code = line.split('#').next().unwrap_or_default();
    let is_comma = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    if !code.contains('[') && code.as_bytes().windows(3).any(is_comma) {
        return (
            "a number has a comma in it".into(),
            "write a decimal point and no thousands separator: 74.25, 40000".into(),
        );
    }
    let fix = if code.contains(['“', '”', '‘', '’']) {
        "replace the curly quotes with plain ones (\")"
    } else if message.contains("escaped value") {
        "write a backslash twice. If none is meant, the file is in a code page such as Shift JIS: save it as UTF-8"
    } else if message.contains("duplicate key") {
        "keep one of the two"
    } else if message.contains("expected a number") || message.contains("expected a whole") {
        "write the bare number, without quotes; the key names its unit"
    } else if message.starts_with("invalid type: table, expected a sequence") {
        "write this header with double brackets: [[...]]"
    } else {
        "write `key = value`, with text in \"quotes\" and numbers bare, without a unit"
    };
    (message.trim().to_owned(), fix.into())
}
