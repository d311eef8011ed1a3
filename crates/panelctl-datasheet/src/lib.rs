//! Drafts a profile from a datasheet: a PDF, its extracted text, or a pasted table.
//!
//! Each becomes lines of positioned words (`source`), in which `table` finds the rows that have figures.
//! `timing`, `sequence`, `electrical` and `general` name those by the words of `vocabulary.toml`, and check
//! them against each other. Every figure cites its place, and whatever was inferred becomes a question,
//! whose keys the `draft` lists as `unconfirmed`.
//!
//! This is a part of panelctl and no public interface: any release may change it.

mod cell;
mod draft;
mod electrical;
mod findings;
mod general;
mod sequence;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod timing;
mod vocabulary;

pub use draft::Draft;
pub use findings::Question;
pub use timing::TimingTable;

use findings::Findings;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::link::LinkKind;
use panelctl_profile::import::slug;
use source::Source;
use std::process::Command;
use vocabulary::WORDS;

pub struct Datasheet {
    /// The draft takes the first, and compares it with the others.
    pub timing_tables: Vec<TimingTable>,
    source: Source,
    rows: Vec<table::Row>,
    sizes: Vec<general::Size>,
    intervals: Vec<sequence::Interval>,
}

impl Datasheet {
    pub fn of_text(text: &str) -> Self {
        Self::new(source::text::read(text))
    }

    /// `reader` starts the `pdf` crate's program.
    pub fn of_pdf(reader: &mut Command, pdf: &[u8]) -> Result<Self> {
        source::pdf::read(reader, pdf).map(Self::new)
    }

    /// From what that program writes.
    pub fn of_pdf_list(list: &str) -> Self {
        Self::new(source::pdf::of_list(list))
    }

    fn new(source: Source) -> Self {
        let rows = table::rows(&source);
        let sizes = general::sizes(&source);
        Self {
            timing_tables: timing::find(&rows, &sizes),
            intervals: sequence::find(&source, &rows),
            source,
            rows,
            sizes,
        }
    }

    /// Whether it has a table of timing or of the power sequence.
    pub fn has_table(&self) -> bool {
        self.timing_tables.iter().any(TimingTable::is_whole) || self.intervals.len() >= 3
    }

    /// Whether it has a timing table with a header of limits, which no other form of input has.
    pub fn has_limits(&self) -> bool {
        let mut tables = self.timing_tables.iter();
        tables.any(|it| it.is_whole() && it.has_header())
    }

    /// Whether it has a power sequence whose limits are named.
    pub fn has_sequence(&self) -> bool {
        self.intervals.iter().filter(|it| it.row.has_header).count() >= 3
    }

    /// `file` is where the datasheet came from. Without an `id`, that is the maker and model.
    pub fn draft(&self, file: &str, id: Option<&str>, link: Option<LinkKind>) -> Result<Draft> {
        let Self { source, rows, .. } = self;
        let mut findings = Findings::default();
        let link = general::add_link(&mut findings, source, link);
        let pixels = timing::add(
            &mut findings,
            source,
            &self.timing_tables,
            &self.sizes,
            link,
        );
        if pixels.is_none() && !self.has_table() {
            return Err(self.refusal());
        }
        if let Some(pixels) = pixels {
            general::add_area(&mut findings, source, rows, pixels);
        }
        sequence::add(&mut findings, source, &self.intervals, link);
        electrical::add_all(&mut findings, source, rows);

        let maker = general::maker(source).unwrap_or_default().to_owned();
        let size = pixels.map(|[width, height]| format!("{width}x{height}"));
        let model = general::model(source).or(size).unwrap_or("unknown".into());
        let names = draft::Names {
            id: slug(id.unwrap_or(&format!("{maker} {model}"))),
            source: format!("{file}, read by panelctl"),
            maker,
            model,
        };
        Ok(Draft::new(names, findings))
    }

    fn refusal(&self) -> Failure {
        let mut message = "it has no timing table and no power sequence as text".to_owned();
        if let Some(pages) = self.source.unreadable_pages() {
            message += &format!(": {pages}");
        } else if let Some(place) = self.source.heading(&WORDS.timing.heading) {
            message += &format!(": the table of {place} may be a picture");
        }
        Failure::bad_input(message).hint(
            "ask the maker for the original PDF, or type the figures into `panelctl profile new --link TYPE`",
        )
    }
}
