//! A table's header: where Min, Typ and Max stand, and in which order.

use crate::cell::Unit;
use crate::source::{Layout, Line, Place};
use crate::vocabulary::{Phrase, WORDS};
use panelctl_core::figure::Figure;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Min,
    Typ,
    Max,
}

impl Limit {
    pub fn of(self, figure: &mut Figure) -> &mut Option<f64> {
        match self {
            Self::Min => &mut figure.min,
            Self::Typ => &mut figure.typ,
            Self::Max => &mut figure.max,
        }
    }
}

/// Two or three columns, each with its centre.
#[derive(Debug, Default)]
pub struct Columns(pub Vec<(Limit, f32)>);

impl Columns {
    /// The column under which `x` lies, and whether it is near that column's centre.
    pub fn at(&self, x: f32) -> Option<(usize, bool)> {
        let distance = |at: usize| (self.0[at].1 - x).abs();
        let nearest = (0..self.0.len()).min_by(|a, b| distance(*a).total_cmp(&distance(*b)))?;
        let neighbour = if nearest == 0 { 1 } else { nearest - 1 };
        let is_inside = (self.0[0].1..self.0[self.0.len() - 1].1).contains(&x);
        let share = distance(nearest) / (self.0[nearest].1 - self.0[neighbour].1).abs();
        (is_inside || share <= 0.5).then_some((nearest, share < 0.35))
    }
}

#[derive(Debug)]
pub struct Header {
    /// Several where tables stand side by side. Never empty.
    pub sets: Vec<Columns>,
    /// As in `Min.(ms)`.
    pub unit: Option<Unit>,
    /// Those that single columns state.
    column_units: Vec<(Limit, Unit)>,
    pub has_units_first: bool,
    pub layout: Layout,
    pub place: Place,
}

pub fn limit(text: &str) -> Option<Limit> {
    let phrase = Phrase::new(text.split(['(', '[']).next()?);
    let words = &WORDS.header;
    let limits = [
        (Limit::Min, &words.min),
        (Limit::Typ, &words.typ),
        (Limit::Max, &words.max),
    ];
    limits
        .into_iter()
        .find(|it| it.1.include(&phrase))
        .map(|it| it.0)
}

pub fn bracketed_unit(text: &str) -> Option<Unit> {
    Unit::new(&text[text.find(['(', '[', ':'])?..])
}

fn sets_of_columns(line: &Line) -> Vec<Columns> {
    let mut sets = vec![Columns::default()];
    let mut words = line.words.iter().peekable();
    while let Some(word) = words.next() {
        let mut found = limit(&word.text).map(|it| (it, word.centre()));
        // Japanese headers are spaced out.
        if found.is_none()
            && !word.text.is_ascii()
            && let Some(next) = words.peek()
            && let Some(limit) = limit(&format!("{}{}", word.text, next.text))
        {
            found = Some((limit, word.left.midpoint(next.right)));
            words.next();
        }
        let last = sets.len() - 1;
        match found {
            Some(column) if sets[last].0.iter().all(|it| it.0 != column.0) => {
                sets[last].0.push(column)
            }
            Some(column) => sets.push(Columns(vec![column])),
            None if bracketed_unit(&word.text).is_some() || word.text.len() <= 1 => {}
            None => sets.push(Columns::default()),
        }
    }
    sets.retain(|set| set.0.len() >= 2);
    sets
}

/// The unit stands in the limit's word, or in the next.
fn column_units(line: &Line) -> Vec<(Limit, Unit)> {
    let of_word = |at: usize| {
        let text = &line.words[at].text;
        let next = line
            .words
            .get(at + 1)
            .filter(|it| limit(&it.text).is_none());
        let unit = bracketed_unit(text).or_else(|| Unit::new(&next?.text));
        limit(text).zip(unit)
    };
    (0..line.words.len()).filter_map(of_word).collect()
}

impl Header {
    pub fn unit_of(&self, limit: Limit) -> Option<Unit> {
        let mut units = self.column_units.iter();
        units.find(|it| it.0 == limit).map(|it| it.1)
    }

    pub fn at(lines: &[Line], at: usize) -> Option<Self> {
        let line = &lines[at];
        let words = &WORDS.header;
        if !words.min.are_in(&line.phrase) && !words.max.are_in(&line.phrase) {
            return None;
        }
        let sets = sets_of_columns(line);
        let first = sets.first()?.0[0].1;
        // A header has up to three lines, of which the others have no figures.
        let around = &lines[at.saturating_sub(2)..lines.len().min(at + 2)];
        let is_header =
            |it: &&Line| std::ptr::eq(*it, line) || !it.text.contains(|c: char| c.is_ascii_digit());
        let around = around.iter().filter(is_header);
        let is_comparable = |it: &&Line| {
            std::ptr::eq(*it, line) || matches!(it.layout, Layout::Placed | Layout::Cells)
        };
        let mut cells = around
            .clone()
            .filter(is_comparable)
            .flat_map(|it| &it.words);
        let has_units_first = line.layout != Layout::Stacked
            && cells.any(|it| it.right < first && words.unit.include(&Phrase::new(&it.text)));
        let texts = around.flat_map(|it| it.words.iter().map(|word| &word.text).chain([&it.text]));
        let is_axis = |text: &&String| text.contains("(H)") || text.contains("(V)");
        Some(Self {
            unit: texts
                .filter(|it| !is_axis(it))
                .find_map(|it| bracketed_unit(it)),
            sets,
            column_units: column_units(line),
            has_units_first,
            layout: line.layout,
            place: line.place,
        })
    }
}

pub fn names_a_limit(text: &str) -> bool {
    text.split(' ')
        .any(|word| matches!(limit(word), Some(Limit::Min | Limit::Max)))
}

pub fn is_note(line: &Line) -> bool {
    let first = line.phrase.words().next().unwrap_or_default();
    WORDS.header.notes.include(&Phrase::new(
        first.trim_end_matches(|c: char| c.is_ascii_digit()),
    ))
}

/// Whether a table ends here: at a long note, at a numbered heading, or at the header of one without limits.
pub fn ends_a_table(line: &Line) -> bool {
    let words = &WORDS.header;
    let (number, title) = line
        .text
        .trim_start_matches(['#', ' '])
        .split_once(' ')
        .unwrap_or_default();
    let is_heading = number.starts_with(|c: char| c.is_ascii_digit())
        && number.contains(['.', '-'])
        && number
            .chars()
            .all(|c| c.is_ascii_digit() || ".-".contains(c))
        && title.len() > 8
        && !title.contains(|c: char| c.is_ascii_digit());
    is_heading
        || (is_note(line) && line.words.len() > 10)
        || (words.names.are_in(&line.phrase) && words.values.are_in(&line.phrase))
}
