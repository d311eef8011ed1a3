//! Intervals that are printed as `0.5 < T1 < 10 ms` or `T3 > 200 ms`.

use super::{label, stated};
use crate::cell::{Number, Unit};
use crate::source::Source;
use crate::table::{LONGEST_GAP, Row, UNIT_OF_ANOTHER};
use panelctl_core::figure::Figure;

/// The last is a sign whose code the font has lost.
const SIGNS: [&str; 3] = ["<", ">", "\u{fffd}"];

/// The number that `words` start with, with the unit after it.
fn number(words: &[&str]) -> Option<Number> {
    let mut number = Number::new(words.first()?.trim_end_matches([',', ';', '.']))?;
    number.unit = number.unit.or_else(|| Unit::new(words.get(1)?));
    Some(number)
}

/// Gives the limits, their unit, and why they may be misread.
fn limits(before: &[&str], after: &[&str]) -> Option<(Figure, Option<Unit>, Option<&'static str>)> {
    let left = before.split_last().and_then(|(sign, rest)| {
        let has_unit = rest.last().is_some_and(|it| Unit::new(it).is_some());
        let number = number(&rest[rest.len().checked_sub(1 + usize::from(has_unit))?..])?;
        SIGNS.contains(sign).then_some((*sign != ">", number))
    });
    let right = after.split_first().and_then(|(sign, rest)| {
        // A lone limit with a lost sign is more often a minimum.
        let is_min = *sign == ">" || (*sign != "<" && left.is_none());
        SIGNS.contains(sign).then_some((is_min, number(rest)?))
    });
    left.or(right)?;
    let sides = [right, left].into_iter().flatten();
    let unit = sides.clone().find_map(|it| it.1.unit);
    let limit = |is_min| {
        sides
            .clone()
            .find(|it| it.0 == is_min)
            .map(|it| it.1.value_in(unit))
    };
    let figure = Figure {
        min: limit(true),
        max: limit(false),
        ..Figure::default()
    };
    let is_lost = [before.last(), after.first()].contains(&Some(&SIGNS[2]));
    // A unit at the end serves both sides, and one at the start may not.
    let is_bare =
        left.is_some_and(|it| it.1.unit.is_some()) && right.is_some_and(|it| it.1.unit.is_none());
    let doubt = if is_lost {
        Some("A sign for \"at least\" or \"at most\" could not be read")
    } else {
        is_bare.then_some(UNIT_OF_ANOTHER)
    };
    Some((figure, unit, doubt))
}

fn rows_in(source: &Source, at: usize) -> Vec<Row> {
    let line = &source.lines[at];
    if let Some((label, figure, unit)) = stated::read(&line.text) {
        return vec![Row::of_limits(source, at, label, figure, unit)];
    }
    if !SIGNS.iter().any(|sign| line.text.contains(sign)) {
        return Vec::new();
    }
    let space_out = |text: String, sign: &&str| text.replace(sign, &format!(" {sign} "));
    let text = SIGNS.iter().fold(line.text.clone(), space_out);
    let words: Vec<&str> = text.split_whitespace().collect();
    let row = |index: usize| {
        label::number(words[index])?;
        let (figure, unit, doubt) = limits(&words[..index], &words[index + 1..])?;
        Some(Row {
            doubt,
            ..Row::of_limits(source, at, words[index], figure, unit)
        })
    };
    (0..words.len()).filter_map(row).collect()
}

/// Their tables are numbered from `first_table`.
pub fn find(source: &Source, first_table: usize) -> Vec<Row> {
    let mut rows: Vec<Row> = Vec::new();
    for row in (0..source.lines.len())
        .flat_map(|at| rows_in(source, at))
        .take(500)
    {
        let table = match rows.last() {
            Some(last) => last.table + usize::from(row.line > last.line + LONGEST_GAP),
            None => first_table,
        };
        rows.push(Row { table, ..row });
    }
    rows
}
