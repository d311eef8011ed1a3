//! The keys of a draft as they are found, and the questions that stay open.

use crate::source::{Flaw, Place, Source};
use crate::table::Row;
use crate::vocabulary::Terms;
use panelctl_core::figure::Figure;
use panelctl_core::text::{decimal, join};
use serde::Serialize;
use std::fmt::Display;

#[derive(Clone, Debug)]
pub struct Entry {
    /// With its table: `timing.htotal`.
    pub key: String,
    /// As TOML.
    pub value: String,
    pub citation: String,
    /// It is written as a comment.
    pub is_left_out: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Question {
    /// These are `unconfirmed` until it is answered.
    pub keys: Vec<String>,
    /// The page or line to look at.
    pub place: Option<String>,
    pub text: String,
}

#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub entries: Vec<Entry>,
    pub questions: Vec<Question>,
}

/// The fields of an inline table, each name with `ending` after it.
pub fn fields(figure: &Figure, ending: &str) -> Vec<String> {
    let limits = [
        ("min", figure.min),
        ("typ", figure.typ),
        ("max", figure.max),
    ];
    let field = |(name, value): (&str, Option<f64>)| {
        Some(format!("{name}{ending} = {}", decimal(value?, 6)))
    };
    limits.into_iter().filter_map(field).collect()
}

impl Findings {
    pub fn set(&mut self, key: &str, value: impl Display, citation: impl Display) {
        self.entries.push(Entry {
            key: key.into(),
            value: value.to_string(),
            citation: citation.to_string(),
            is_left_out: false,
        });
    }

    /// Also asks about whatever made the row doubtful.
    pub fn set_window(&mut self, key: &str, figure: &Figure, row: &Row) {
        let value = format!("{{ {} }}", join(fields(figure, ""), ", "));
        self.set(key, value, row.citation());
        if let Some(doubt) = row.doubt {
            self.ask(
                &[key],
                Some(row.place),
                format!("{doubt}. Is the draft right?"),
            );
        }
    }

    pub fn leave_out(&mut self, key: &str) {
        for entry in self.entries.iter_mut().filter(|it| it.key == key) {
            entry.is_left_out = true;
        }
    }

    pub fn has(&self, key: &str) -> bool {
        self.entries
            .iter()
            .any(|it| it.key == key && !it.is_left_out)
    }

    /// Keys with the same question share it.
    pub fn ask(&mut self, keys: &[impl AsRef<str>], place: Option<Place>, text: impl Display) {
        let text = text.to_string();
        let at = self.questions.iter().position(|it| it.text == text);
        let at = at.unwrap_or_else(|| {
            self.questions.push(Question {
                keys: Vec::new(),
                place: place.map(|it| it.to_string()),
                text,
            });
            self.questions.len() - 1
        });
        let asked = &mut self.questions[at].keys;
        for key in keys.iter().map(AsRef::as_ref) {
            if !asked.iter().any(|it| it == key) {
                asked.push(key.into());
            }
        }
    }

    /// Asks about a key that is set, at the place which its citation starts with.
    pub fn ask_where_cited(&mut self, key: &str, text: String) {
        let entry = self.entries.iter().find(|it| it.key == key);
        let place = entry.and_then(|it| it.citation.split(':').next());
        self.questions.push(Question {
            keys: vec![key.into()],
            place: place.map(str::to_owned),
            text,
        });
    }

    /// Asks for what was not found, and says where it may be and why it was not read.
    pub fn ask_for(
        &mut self,
        keys: &[impl AsRef<str>],
        what: &str,
        source: &Source,
        heading: &Terms,
    ) {
        let place = source.heading(heading);
        let flaw = place.and_then(|it| source.page(it)?.flaw);
        let why = match (flaw, source.unreadable_pages()) {
            (Some(Flaw::Picture), _) => ": its page has a picture, which gives no figures".into(),
            (Some(_), Some(pages)) => format!(": {pages}"),
            (_, Some(pages)) if place.is_none() => format!(": {pages}"),
            _ if place.is_some() => " as text, and may be in a drawing".into(),
            _ => String::new(),
        };
        self.ask(
            keys,
            place,
            format!("{what} was not found{why}. Type it in from the datasheet."),
        );
    }
}
