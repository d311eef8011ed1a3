//! Gives a row the words of its cells that stand on other lines: wrapped names, and merged cells.

use super::row::Row;
use crate::cell::Unit;
use crate::source::{Line, Source};
use panelctl_core::text::join;
use std::ops::Range;

/// How many lines from a row its cells may reach.
const REACH: usize = 14;

/// Where a row stands in its line.
pub struct Extent {
    /// From its name to its remark.
    pub whole: Range<f32>,
    pub figures: Range<f32>,
    pub has_units_first: bool,
}

/// The middle of a line's small letters.
fn middle(line: &Line) -> f32 {
    line.y - 0.3 * line.size
}

/// The top and bottom of the ruled cell around a point.
fn cell_around(rules: &[[f32; 3]], x: f32, y: f32) -> Option<Range<f32>> {
    let (above, below) = rules.split_at(rules.partition_point(|rule| rule[0] < y));
    let crosses = |rule: &&[f32; 3]| (rule[1]..=rule[2]).contains(&x);
    Some(above.iter().rfind(crosses)?[0]..below.iter().find(crosses)?[0])
}

/// `is_row` tells the lines that have figures of their own.
pub fn add(row: &mut Row, extent: &Extent, source: &Source, is_row: &[bool]) {
    let line = &source.lines[row.line];
    let near = row.line.saturating_sub(REACH)..source.lines.len().min(row.line + REACH + 1);
    let near = near.filter(|at| source.lines[*at].place == line.place);
    let rules = source.page(row.place).map_or(&[][..], |page| &page.rules);
    let x = extent.figures.start.midpoint(extent.figures.end);
    // Some tables have rules only around them.
    let band = cell_around(rules, x, middle(line)).filter(|band| {
        let is_other_row = |at: usize| at != row.line && is_row[at];
        let mut near = near.clone();
        !near.any(|at| is_other_row(at) && band.contains(&middle(&source.lines[at])))
    });
    let Some(band) = band else {
        return add_neighbours(row, source, is_row);
    };

    let mut names = Vec::new();
    let mut remarks = Vec::new();
    let mut units = Vec::new();
    for at in near {
        let y = middle(&source.lines[at]);
        let words = source.lines[at].words.iter();
        for word in words.filter(|it| extent.whole.contains(&it.centre())) {
            let is_own = band.contains(&y);
            let cell = cell_around(rules, word.centre(), middle(line));
            if extent.figures.contains(&word.centre())
                || !(is_own || cell.is_some_and(|cell| cell.contains(&y)))
            {
                continue;
            }
            let is_left = word.centre() < x;
            let distance = (word.centre() - x).abs();
            match Unit::new(&word.text) {
                Some(unit) if is_left == extent.has_units_first && distance < 16.0 * line.size => {
                    units.push((distance, unit));
                }
                _ if is_left && is_own => names.push((at, word)),
                _ if is_left => row.shared += &format!(" {}", word.text),
                _ if is_own => remarks.push(&*word.text),
                _ => {}
            }
        }
    }
    // The nearest column has the units. If it has different ones, no rule parts them.
    units.sort_by(|a, b| a.0.total_cmp(&b.0));
    if row.unit.is_none()
        && let Some((nearest, unit)) = units.first()
    {
        let mut column = units.iter().filter(|it| it.0 < nearest + line.size);
        row.unit = column.all(|it| it.1 == *unit).then_some(*unit);
    }
    // The cells are read one after the other, each from the top down.
    names.sort_by(|a, b| a.1.left.total_cmp(&b.1.left));
    let mut cell = 0;
    let mut right = f32::MIN;
    let mut ordered = Vec::new();
    for (at, word) in names {
        cell += usize::from(word.left > right + 0.6 * line.size);
        right = right.max(word.right);
        ordered.push((cell, at, &*word.text));
    }
    ordered.sort_by_key(|it| (it.0, it.1));
    row.label = join(ordered.iter().map(|it| it.2), " ");
    row.remark = remarks.join(" ");
}

/// Without rules, a short line beside a row may be part of its name.
fn add_neighbours(row: &mut Row, source: &Source, is_row: &[bool]) {
    for at in [row.line.wrapping_sub(1), row.line + 1] {
        if let Some(line) = source.lines.get(at)
            && !is_row[at]
            && line.words.len() <= 5
        {
            row.shared += &format!(" {}", line.text);
        }
    }
}

/// One name may span rows that give a figure in several units.
pub fn name_the_nameless(rows: &mut [Row]) {
    for at in 0..rows.len() {
        let row = &rows[at];
        if !row.label.is_empty() || !row.shared.is_empty() {
            continue;
        }
        let neighbours = [at.wrapping_sub(1), at + 1]
            .into_iter()
            .filter_map(|it| rows.get(it));
        let names = neighbours.filter(|it| it.line.abs_diff(row.line) == 1 && it.unit != row.unit);
        rows[at].shared = join(names.map(|it| &it.label), " ");
    }
}

/// A nameless row of the same kind gives its neighbour's figures for another condition.
pub fn doubt_the_continued(rows: &mut [Row]) {
    for at in 0..rows.len() {
        let row = &rows[at];
        let is_continued = |other: &usize| {
            rows.get(*other).is_some_and(|it| {
                it.table == row.table
                    && it.line.abs_diff(row.line) <= 2
                    && (row.unit.is_none() || it.dimension() == row.dimension())
                    && it.figure != row.figure
            })
        };
        // Their merged name may stand between them, and pass for a row.
        let near = [at.wrapping_sub(1), at.wrapping_sub(2), at + 1, at + 2];
        if row.is_nameless()
            && row.has_header
            && !row.figure.is_empty()
            && let Some(named) = near.into_iter().find(is_continued)
        {
            let doubt = "A row without a name beside this one has other figures";
            rows[named].doubt.get_or_insert(doubt);
        }
    }
}

/// A merged cell's name stands between its two rows, and a figure in its remark makes it pass for a third.
pub fn share_names_between(rows: &mut Vec<Row>) {
    for at in (1..rows.len().saturating_sub(1)).rev() {
        if let Some([above, name, below]) = rows.get_mut(at - 1..at + 2)
            && below.line == above.line + 2
            && (above.has_header && !name.has_header && below.has_header)
            && (above.label.is_empty() || below.label.is_empty())
            && (above.unit != below.unit && ![above.unit, below.unit].contains(&name.unit))
        {
            above.shared.clone_from(&name.label);
            below.shared.clone_from(&name.label);
            rows.remove(at);
        }
    }
}
