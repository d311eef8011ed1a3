//! A table with a column for each interval, and a row for each limit.

use super::label;
use crate::cell::{Cell, Unit};
use crate::source::{Layout, Line, Source, Word};
use crate::table::{Row, bracketed_unit, limit};
use panelctl_core::figure::Figure;

/// The line's cell for each label. Without numbered cells, none may be missing.
fn cells(line: &Line, labels: &[&Word]) -> Option<Vec<Cell>> {
    let words = line.words.iter();
    let is_under =
        |word: &&Word| line.layout != Layout::Cells || labels.iter().any(|it| it.left == word.left);
    let cells = words.filter(is_under).map(|it| Cell::new(&it.text));
    let cells: Vec<Cell> = cells.filter(Cell::is_figure).collect();
    (cells.len() == labels.len()).then_some(cells)
}

fn unit_in(line: &Line) -> Option<Unit> {
    let mut texts = line.words.iter().map(|it| &it.text);
    texts.find_map(|it| Unit::new(it).or_else(|| bracketed_unit(it)))
}

/// The table whose labels are in the line `at`.
fn table(source: &Source, at: usize) -> Vec<Row> {
    let header = &source.lines[at];
    let labels = header.words.iter();
    let labels: Vec<&Word> = labels
        .filter(|it| label::number(&it.text).is_some())
        .collect();
    if labels.len() < 3 {
        return Vec::new();
    }
    let below = source.lines[at + 1..].iter().take(3);
    let named = |line: &Line| limit(&line.words.iter().find(|it| !it.text.is_empty())?.text);
    let lines: Vec<_> = below.map_while(|line| Some((named(line)?, line))).collect();
    let unit = lines
        .iter()
        .find_map(|it| unit_in(it.1))
        .or(unit_in(header));
    let row = |(column, label): (usize, &&Word)| {
        let mut row = Row::of_limits(source, at, &label.text, Figure::default(), unit);
        for (limit, line) in &lines {
            match cells(line, &labels).map(|it| it[column]) {
                Some(Cell::Number(mut number)) => {
                    number.unit = number.unit.or(unit_in(line));
                    row.unit = row.unit.or(number.unit);
                    *limit.of(&mut row.figure) = Some(number.value_in(row.unit));
                }
                Some(Cell::Empty) => {}
                _ => row.doubt = Some("A cell could not be read as a figure"),
            }
        }
        row
    };
    let rows = labels.iter().enumerate().map(row);
    rows.filter(|it| !it.figure.is_empty()).collect()
}

/// They count as one table, with the number `number`.
pub fn find(source: &Source, number: usize) -> Vec<Row> {
    let rows = (0..source.lines.len()).flat_map(|at| table(source, at));
    rows.take(500)
        .map(|row| Row {
            table: number,
            ..row
        })
        .collect()
}
