//! A TOML file, kept beside its text so that an error can show the file, the line and the fix.

use super::advice::{self, Advice};
use super::encoding::{decode, first_guessed_line, warn_of_guess};
use super::file::{Limit, read};
use super::value::Item;
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::problem::Problem;
use serde::de::DeserializeOwned;
use std::{fmt::Display, ops::Range, path::Path};
use toml::de::{DeTable, DeValue};

pub struct Document {
    pub name: String,
    pub text: String,
    /// The file as it is, where `text` rests on a guess at its code page.
    pub original: Option<Vec<u8>>,
}

impl Document {
    pub fn new(name: impl Display, text: impl Into<String>) -> Self {
        Self {
            name: name.to_string(),
            text: text.into(),
            original: None,
        }
    }

    pub fn read(path: &Path, limit: Limit) -> Result<Self> {
        let bytes = read(path, limit)?;
        let mut document = Self::new(path.display(), decode(&bytes));
        if first_guessed_line(&bytes).is_some() {
            document.original = Some(bytes);
        }
        Ok(document)
    }

    pub fn warn_of_guess(&self) {
        if let Some(bytes) = &self.original {
            warn_of_guess(&self.name, bytes);
        }
    }

    /// Parses a file whose `format` key, if it has one, is at most `newest_format`.
    pub fn parse<T: DeserializeOwned>(&self, newest_format: u32) -> Result<T> {
        self.warn_of_guess();
        let located = |it: Advice| self.failure_at(it.span, &it.message).hint(it.fix);
        let table = DeTable::parse(&self.text).map_err(|error| {
            let span = error.span().unwrap_or_default();
            located(advice::on_syntax(&self.text, span, error.message()))
        })?;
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
        T::deserialize(Item::new(&root)).map_err(|error| {
            let span = error.span.unwrap_or_default();
            located(advice::on_content(&self.text, span, &error.message))
        })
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
