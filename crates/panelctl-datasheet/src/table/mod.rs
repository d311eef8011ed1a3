//! Finds the rows of every table that has figures.

mod figures;
mod header;
mod headings;
mod row;
mod surroundings;

pub use header::{Limit, bracketed_unit, limit};
pub use row::{Row, central};

use crate::cell::{Cell, Number, Unit};
use crate::source::{Layout, Line, Source, Word};
use crate::vocabulary::Subject;
use figures::{Figures, Reader};
use header::Header;
use panelctl_core::figure::Figure;
use panelctl_core::text::join;
use surroundings::Extent;

/// So many lines without a row end a table. A long remark, or a page's foot and head, take fewer.
pub const LONGEST_GAP: usize = 20;
pub const UNIT_OF_ANOTHER: &str = "A figure without a unit was given that of another";
const MOST_ROWS: usize = 5_000;

pub fn rows(source: &Source) -> Vec<Row> {
    let mut found: Vec<(Row, Extent)> = Vec::new();
    let mut is_row = vec![false; source.lines.len()];
    let mut header = None;
    let mut header_line = 0;
    let mut table = 0;
    let mut last_line = 0;
    let mut sections = headings::Sections::default();
    let mut subject = Subject::Panel;
    for (at, line) in source.lines.iter().enumerate() {
        if let Some(new) = Header::at(&source.lines, at) {
            let last_row = found.iter().rfind(|it| it.0.has_header);
            subject = sections.subject(&source.lines[last_row.map_or(0, |it| it.0.line + 1)..at]);
            header = Some(new);
            header_line = at;
            last_line = at;
            table += 1;
            continue;
        }
        if at > last_line + LONGEST_GAP {
            header = None;
            last_line = at;
            table += 1;
        }
        let rows = rows_in(line, header.as_ref());
        if rows.is_empty() && at > header_line + 2 && header::ends_a_table(line) {
            header = None;
            table += 1;
        }
        if !rows.iter().any(|it| it.0.has_header) {
            sections.pass(line);
        }
        if header.is_none() {
            subject = sections.subject(&[]);
        }
        for (mut row, extent) in rows {
            if subject == Subject::OtherPart {
                row.doubt = Some("The table's heading names a touch panel or a serial bus");
            }
            is_row[at] = row.has_header || header.is_none() || line.layout != Layout::Placed;
            if row.has_header || header.is_none() {
                last_line = at;
            }
            found.push((
                Row {
                    table,
                    line: at,
                    subject,
                    ..row
                },
                extent,
            ));
        }
        if found.len() >= MOST_ROWS {
            break;
        }
    }
    let complete = |(mut row, extent)| {
        surroundings::add(&mut row, &extent, source, &is_row);
        row
    };
    let mut rows: Vec<Row> = found.into_iter().map(complete).collect();
    surroundings::doubt_the_continued(&mut rows);
    surroundings::share_names_between(&mut rows);
    surroundings::name_the_nameless(&mut rows);
    rows
}

/// One row, or one of each table where they stand side by side.
fn rows_in(line: &Line, header: Option<&Header>) -> Vec<(Row, Extent)> {
    if !line.text.contains(|c: char| c.is_ascii_digit() || c == '-') || header::is_note(line) {
        return Vec::new();
    }
    let reader = Reader::new(line, header);
    let sets = header.map_or(&[][..], |it| &it.sets);
    let mut rows: Vec<(Row, Extent)> = Vec::new();
    let mut start = 0;
    for set in 0..sets.len().max(1) {
        let Some(figures) = reader.figures(start, sets.get(set)) else {
            break;
        };
        let (row, mut extent) = row(&reader, start, &figures);
        start = figures.words.end;
        if let Some(last) = rows.last_mut() {
            // The same rows with other figures, as for another mode or size.
            if row.label.is_empty() {
                last.0.doubt =
                    Some("The table has several sets of figures, and the first was taken");
                last.0.unit = last.0.unit.or(row.unit);
                continue;
            }
            last.1.whole.end = extent.whole.start;
        } else {
            extent.whole.start = f32::MIN;
        }
        if !extent.has_units_first && reader.unit_beside(&figures.words).is_some() {
            start += 1;
        }
        let length = |text: &str| text.split(' ').count();
        let is_sentence =
            length(&row.label) > 8 || length(&row.remark) > 8 || row.label.contains('=');
        if row.has_header || !is_sentence {
            rows.push((row, extent));
        }
    }
    rows
}

fn text(words: &[Word]) -> String {
    join(
        words.iter().map(|it| &it.text).filter(|it| !it.is_empty()),
        " ",
    )
}

/// The figures in one unit, and why they may be misread. A cell's own unit holds only for that cell.
fn window(
    cells: &[(Limit, Cell)],
    beside: Option<Unit>,
    header: Option<&Header>,
) -> (Figure, Option<Unit>, Option<&'static str>) {
    let numbers = || cells.iter().filter_map(|it| it.1.number());
    let attached = numbers().find_map(|it| it.unit);
    let is_alike = |unit: &Unit| attached.is_none_or(|it| it.dimension == unit.dimension);
    let shared = beside.or(header.and_then(|it| it.unit)).filter(is_alike);
    let unit = shared.or(attached);
    let figure = |value: fn(&Number, Option<Unit>) -> f64| {
        let [min, typ, max] = [Limit::Min, Limit::Typ, Limit::Max].map(|limit| {
            let mut number = cells.iter().find(|it| it.0 == limit)?.1.number()?;
            let of_column = header.and_then(|it| it.unit_of(limit)).filter(is_alike);
            number.unit = number.unit.or(beside.filter(is_alike)).or(of_column);
            Some(value(&number, unit))
        });
        Figure {
            min,
            typ,
            max,
            ..Figure::default()
        }
    };
    let plain = figure(Number::value_in);
    let grouped = figure(Number::with_thousands_in);
    let is_bare = |it: Number| it.unit.is_none() && it.value_in(None) != 0.0;
    let point = Some("A point may be a decimal one, or mark the thousands");
    if !plain.values().is_sorted() && grouped.values().is_sorted() {
        (grouped, unit, point)
    } else if numbers().any(|it| it.may_be_round_thousands(unit)) {
        (plain, unit, point)
    } else if shared.is_none() && attached.is_some() && numbers().any(is_bare) {
        (plain, unit, Some(UNIT_OF_ANOTHER))
    } else {
        (plain, unit, None)
    }
}

fn row(reader: &Reader, start: usize, figures: &Figures) -> (Row, Extent) {
    let words = &reader.line.words;
    let Figures {
        words: range,
        cells,
        ..
    } = figures;
    let has_units_first = reader.header.is_some_and(|it| it.has_units_first);
    let beside = reader.unit_beside(range);
    let (figure, unit, misread) = window(cells, beside, reader.header);
    let dimensions = cells
        .iter()
        .filter_map(|it| it.1.number()?.unit)
        .chain(beside);
    let is_mixed = dimensions
        .into_iter()
        .any(|it| Some(it.dimension) != unit.map(|it| it.dimension));
    let name_end = range.start - usize::from(has_units_first && beside.is_some());
    let remark_start = range.end + usize::from(!has_units_first && beside.is_some());
    let label = text(&words[start.min(name_end)..name_end]);
    let doubt = if reader.line.layout == Layout::Stacked {
        Some(
            "The cells came one on each line, and may be out of order; a PDF or `pdftotext -layout` keeps it",
        )
    } else if is_mixed || cells.iter().any(|it| it.1 == Cell::Unreadable) {
        Some("A cell could not be read as a figure")
    } else if misread.is_some() {
        misread
    } else if !figure.values().is_sorted() {
        Some("The figures are not in the order least, typical, greatest")
    } else if figure.values().count() == 1 && header::names_a_limit(&label) {
        Some(figures::UNSURE_COLUMN)
    } else {
        figures.doubt
    };
    let row = Row {
        table: 0,
        line: 0,
        subject: Subject::Panel,
        place: reader.line.place,
        has_header: !figures.is_loose,
        label,
        shared: String::new(),
        remark: text(&words[remark_start..]),
        figure,
        unit,
        doubt,
    };
    let extent = Extent {
        whole: words[start.min(range.start)].left..f32::MAX,
        figures: words[range.start].left..words[range.end - 1].right,
        has_units_first,
    };
    (row, extent)
}
