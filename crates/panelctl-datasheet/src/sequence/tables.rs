//! Collects the intervals that a datasheet prints.

use super::{inequalities, label, transposed, words};
use crate::cell::Unit;
use crate::source::Source;
use crate::table::Row;
use crate::vocabulary::{Dimension, Subject, WORDS};
use panelctl_core::figure::Figure;

/// The profile's own limit.
const MOST_INTERVALS: usize = 64;
/// How many lines a table may be from its heading, or from the notes on it. A diagram's text comes between.
const REACH: usize = 60;

#[derive(Clone, Debug)]
pub struct Interval {
    /// Unique, and fit to be a key.
    pub name: String,
    /// As numberings know it. Only the first interval with a label has one.
    pub label: Option<String>,
    /// What may say which events it lies between.
    pub descriptions: Vec<String>,
    pub row: Row,
}

impl Interval {
    pub fn ms(&self) -> Figure {
        self.row.figure_in(1e-3)
    }
}

fn is_delay(row: &Row) -> bool {
    row.unit.is_some_and(|unit| {
        unit.dimension == Dimension::Frames
            || (unit.dimension == Dimension::Seconds && unit.scale >= 1e-6)
    })
}

/// A table's delays, each with its label.
fn delays(table: &[Row]) -> Vec<(Option<String>, Row)> {
    // One cell may give the unit for the whole column.
    let unit = table
        .iter()
        .filter(|row| is_delay(row))
        .find_map(|row| row.unit);
    let unit = unit.or_else(|| {
        let words = table.iter().flat_map(|row| row.shared.split(' '));
        words.filter_map(Unit::new).find(|it| it.scale == 1e-3)
    });
    let mut delays = Vec::new();
    let mut next = None;
    for row in table {
        let mut row = row.clone();
        let mut label = label::find(&row.label).map(str::to_owned);
        // A sentence may mention a label.
        label.take_if(|it| {
            !row.has_header && !row.label.starts_with(&*it) && !row.label.ends_with(&*it)
        });
        // A scanner reads the T of T2 as a 1, or not at all.
        if let (None, Some(number)) = (&label, next)
            && let Some(first) = row.label.split(' ').next()
            && [format!("1{number}"), format!("{number}")]
                .iter()
                .any(|it| it == first)
        {
            label = Some(format!("T{number}"));
        }
        next = label.as_deref().and_then(label::number).map(|it| it + 1);
        if row.unit.is_none() && label.is_some() {
            row.unit = unit;
            row.doubt = row.doubt.or(Some("The unit was taken from another row"));
        }
        if !row.has_header {
            row.doubt = Some("No header says which figure is which");
            if row.figure.values().count() == 1 {
                row.figure.min = row.figure.min.or(row.figure.typ.take());
            }
        }
        if is_delay(&row) && (label.is_some() || row.has_header) {
            delays.push((label, row));
        }
    }
    // A page's foot may pass for one more row.
    if delays.iter().filter(|it| it.0.is_some()).count() >= 3 {
        delays.retain(|(label, row)| label.is_some() || row.doubt.is_none());
    }
    // Tables side by side are read across.
    if delays
        .iter()
        .all(|it| it.0.as_deref().and_then(label::number).is_some())
    {
        delays.sort_by_key(|it| it.0.as_deref().and_then(label::number));
    }
    delays
}

/// `row_count` is that of the whole table.
fn is_sequence(source: &Source, delays: &[(Option<String>, Row)], row_count: usize) -> bool {
    let is_long = |row: &Row| row.figure_in(1e-3).values().any(|ms| ms >= 1.0);
    let Some((_, first)) = delays.iter().find(|it| is_long(&it.1)) else {
        return false;
    };
    let mut before = source.lines[first.line.saturating_sub(REACH)..first.line].iter();
    let is_near = |place| source.page(place).is_none() || place == first.place;
    let has_heading =
        before.any(|it| is_near(it.place) && WORDS.sequence.heading.are_in(&it.phrase));
    let labelled = delays.iter().filter(|it| it.0.is_some()).count();
    let described = delays
        .iter()
        .filter(|it| words::interval(&it.1.label).is_some());
    labelled >= 3
        || described.count() >= 2
        || (has_heading && first.has_header && 3 * delays.len() >= 2 * row_count)
}

/// The text of a note such as `T2: the time from VDD to valid data`.
fn note_on(source: &Source, label: &str, row: &Row) -> Option<String> {
    let near = source.lines.iter().skip(row.line.saturating_sub(REACH));
    near.take(2 * REACH).find_map(|line| {
        let (name, text) = line.text.split_once([':', '='])?;
        name.trim().eq_ignore_ascii_case(label).then(|| text.into())
    })
}

/// Those of the longest table first. A table that is printed twice counts once.
pub fn find(source: &Source, rows: &[Row]) -> Vec<Interval> {
    let next_table = |rows: &[Row]| rows.last().map(|row| row.table + 1);
    let first_table = next_table(rows).unwrap_or(0);
    let mut special = inequalities::find(source, first_table);
    special.extend(transposed::find(
        source,
        next_table(&special).unwrap_or(first_table),
    ));
    let is_special = |row: &Row| special.iter().any(|it| it.line == row.line);
    let rows: Vec<Row> = rows
        .iter()
        .filter(|it| !is_special(it))
        .chain(&special)
        .cloned()
        .collect();
    let tables = rows.chunk_by(|a, b| a.table == b.table);
    let (tables, others): (Vec<_>, Vec<_>) =
        tables.partition(|it| is_sequence(source, &delays(it), it.len()));
    let mut tables: Vec<_> = tables.into_iter().map(delays).collect();
    tables.sort_by_key(|table| {
        let is_of_other_part = table.iter().any(|it| it.1.subject == Subject::OtherPart);
        (is_of_other_part, std::cmp::Reverse(table.len()))
    });
    // The supply's rise may stand among the electrical figures.
    let strays = others.into_iter().flat_map(delays).filter(|(_, row)| {
        let described = words::interval(&row.label);
        tables.is_empty()
            && row.has_header
            && described.is_some_and(|it| it.usual.to == "supply-up")
    });
    let strays: Vec<_> = strays.collect();

    let mut intervals: Vec<Interval> = Vec::new();
    for (label, mut row) in tables
        .into_iter()
        .flatten()
        .chain(strays)
        .take(4 * MOST_INTERVALS)
    {
        let is_symbol = |word: &&str| {
            word.len() <= 12
                && word.starts_with(['t', 'T'])
                && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let symbol = row
            .label
            .split(' ')
            .next_back()
            .filter(is_symbol)
            .filter(|it| !it.eq_ignore_ascii_case("time"));
        let printed = label.as_deref().or(symbol).unwrap_or("delay").to_owned();
        let ms = row.figure_in(1e-3);
        let mut name = printed.clone();
        if let Some(first) = intervals
            .iter_mut()
            .find(|it| it.name.eq_ignore_ascii_case(&printed))
        {
            if label.is_some() && (first.ms().min, first.ms().max) == (ms.min, ms.max) {
                continue;
            }
            if label.is_some() {
                row.doubt = Some("The label is printed twice, with different figures");
                first.row.doubt = row.doubt;
            }
            name = format!("{printed}_{}", intervals.len() + 1);
        }
        let usual = label.as_deref().and_then(label::usual_form);
        let own = row
            .label
            .split(' ')
            .filter(|it| *it != printed)
            .collect::<Vec<_>>()
            .join(" ");
        let note = label.and_then(|label| note_on(source, &label, &row));
        intervals.push(Interval {
            name,
            label: usual
                .filter(|usual| intervals.iter().all(|it| it.label.as_ref() != Some(usual))),
            descriptions: [own]
                .into_iter()
                .chain(note)
                .chain([row.remark.clone()])
                .collect(),
            row,
        });
    }
    intervals.truncate(MOST_INTERVALS);
    intervals
}
