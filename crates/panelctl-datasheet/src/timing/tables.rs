//! Collects the timing tables of a datasheet.

use super::quantity::{self, Axis, Quantity};
use crate::general::Size;
use crate::source::Place;
use crate::table::{LONGEST_GAP, Row};
use crate::vocabulary::{Dimension, Part, Subject};
use panelctl_core::figure::Figure;
use std::cmp::{Ordering, Reverse};
use std::collections::BTreeMap;

pub const FROM_ANOTHER: &str = "The row is from another table than the timing's";

/// Never empty.
#[derive(Clone, Debug)]
pub struct TimingTable {
    pub(super) rows: BTreeMap<Quantity, Row>,
    /// Rows for a quantity that the table has already.
    pub(super) repeats: Vec<(Quantity, Row)>,
    pub(super) place: Place,
    last_line: usize,
}

impl TimingTable {
    pub(super) fn figure(&self, quantity: Quantity) -> Option<Figure> {
        Some(self.rows.get(&quantity)?.figure_in(quantity.key().1))
    }

    pub(super) fn active(&self, axis: Axis) -> Option<u32> {
        let figure = self.figure(Quantity::Count(axis, Part::Active))?;
        Some(figure.typ.or(figure.max).or(figure.min)? as u32).filter(|it| *it > 0)
    }

    /// How many clocks of the table make a line of this size, if the size is the table's.
    pub(super) fn ports_for(&self, size: &Size) -> Option<u32> {
        let [width, height] = size.pixels;
        let fits = |ports: &u32| self.active(Axis::H).is_none_or(|it| it * ports == width);
        let ports = [1, 2, 4, 8, 16].into_iter().find(fits)?;
        self.active(Axis::V)
            .is_none_or(|it| it == height)
            .then_some(ports)
    }

    /// One or two such rows also occur in other tables.
    pub(crate) fn is_whole(&self) -> bool {
        let is_of_frame = |it: &Quantity| {
            matches!(
                it,
                Quantity::Count(_, Part::Total | Part::Blank | Part::Back) | Quantity::LinePeriod
            )
        };
        self.rows.len() >= 3 && self.rows.keys().any(is_of_frame)
    }

    pub(crate) fn has_header(&self) -> bool {
        self.rows.values().filter(|row| row.has_header).count() >= 3
    }

    /// What `--node` chooses by.
    pub fn name(&self) -> String {
        self.place.to_string()
    }

    fn add(&mut self, quantity: Quantity, row: Row) {
        self.last_line = self.last_line.max(row.line);
        let is_count = |it: &Quantity| matches!(it, Quantity::Count(..));
        if is_count(&quantity) && !self.rows.keys().any(is_count) {
            self.place = row.place;
        }
        // A row under the header goes before one that may be part of a sentence.
        match self
            .rows
            .get(&quantity)
            .map(|known| known.has_header.cmp(&row.has_header))
        {
            None | Some(Ordering::Less) => drop(self.rows.insert(quantity, row)),
            Some(Ordering::Equal) => self.repeats.push((quantity, row)),
            Some(Ordering::Greater) => {}
        }
    }
}

/// "Period" and "width" may also name the active size, and "display" the total. The figure tells.
fn corrected(quantity: Quantity, row: &Row, sizes: &[Size]) -> Quantity {
    let Quantity::Count(axis, part) = quantity else {
        return quantity;
    };
    let first = row.figure.values().next().unwrap_or(0.0);
    let is_fixed = row.figure.values().all(|it| it == first);
    let named = sizes.first().filter(|it| it.is_named);
    let side = named.map(|it| f64::from(it.pixels[axis as usize]));
    match (part, side) {
        (Part::Total | Part::Sync, Some(side)) if is_fixed && first == side => {
            Quantity::Count(axis, Part::Active)
        }
        (Part::Active, Some(side)) if !is_fixed && first > side => {
            Quantity::Count(axis, Part::Total)
        }
        _ => quantity,
    }
}

fn read(rows: &[Row], sizes: &[Size]) -> Vec<TimingTable> {
    let mut quantities = Vec::new();
    let mut found = Vec::new();
    for row in rows {
        let Some(quantity) = quantity::of(row, &quantities) else {
            continue;
        };
        let quantity = corrected(quantity, row, sizes);
        quantities.push(quantity);
        let mut row = row.clone();
        let is_named = quantity::part_in(&row.own_words()).is_some();
        match (quantity, row.dimension()) {
            (Quantity::Count(Axis::H, _), Some(Dimension::Lines))
            | (Quantity::Count(Axis::V, _), Some(Dimension::Clocks)) => {
                row.doubt = Some("The row's unit is that of the other direction");
            }
            (Quantity::Count(_, Part::Front | Part::Sync | Part::Back), _) if !is_named => {
                row.doubt = Some("The row was named from the lines around it");
            }
            _ if quantity::is_sum_of_porches(&row) && !quantity::names_part(&row, Part::Sync) => {
                row.doubt = Some("The row is a sum of porches that may lack the sync");
            }
            _ => {}
        }
        found.push((quantity, row, is_named));
    }

    let mut tables: Vec<TimingTable> = Vec::new();
    for (at, (quantity, row, is_named)) in found.iter().enumerate() {
        let is_same = |other: &(Quantity, Row, bool)| other.0 == *quantity;
        let mut near = found[at.saturating_sub(4)..].iter().take(9);
        if !is_named && near.any(|it| is_same(it) && it.2) {
            continue;
        }
        // One header may serve the rows of two modes, one after the other.
        let starts_again = |table: &TimingTable| {
            let mut next = found[at..].iter().take(3);
            next.len() == 3 && next.all(|it| table.rows.contains_key(&it.0))
        };
        if tables.last().is_none_or(starts_again) {
            tables.push(TimingTable {
                rows: BTreeMap::new(),
                repeats: Vec::new(),
                place: row.place,
                last_line: row.line,
            });
        }
        let last = tables.len() - 1;
        tables[last].add(*quantity, row.clone());
    }
    tables.retain(|it| {
        it.is_whole()
            || it
                .rows
                .values()
                .all(|row| row.subject != Subject::OtherPart)
    });
    // Without counts, it may give the range of a receiver and not of the panel.
    for table in tables.iter_mut().filter(|it| !it.is_whole()) {
        if !table
            .rows
            .keys()
            .any(|it| matches!(it, Quantity::Count(..)))
        {
            for row in table.rows.values_mut().filter(|it| it.has_header) {
                row.doubt = Some(FROM_ANOTHER);
            }
        }
    }
    tables
}

/// The likeliest first: that of the panel's size, then that with the most rows.
pub fn find(rows: &[Row], sizes: &[Size]) -> Vec<TimingTable> {
    let mut tables: Vec<TimingTable> = Vec::new();
    for table in rows
        .chunk_by(|a, b| a.table == b.table)
        .flat_map(|rows| read(rows, sizes))
    {
        // The horizontal and the vertical rows often have a table each, and the rate a caption.
        let continues = |last: &TimingTable| {
            let counts = table
                .rows
                .keys()
                .filter(|it| matches!(it, Quantity::Count(..)));
            let mut counts = counts.peekable();
            let is_new = |it: &Quantity| !last.rows.contains_key(it);
            let is_disjoint = table.rows.keys().all(is_new)
                || (last.is_whole() && counts.peek().is_some() && counts.all(is_new));
            is_disjoint
                && table
                    .rows
                    .values()
                    .any(|it| it.line <= last.last_line + LONGEST_GAP)
        };
        match tables.last_mut() {
            Some(last) if continues(last) => {
                for (quantity, row) in table.rows.into_iter().chain(table.repeats) {
                    last.add(quantity, row);
                }
            }
            _ => tables.push(table),
        }
    }
    let size = sizes.first().filter(|it| it.is_named);
    tables.sort_by_key(|table| {
        let fits = size.is_none_or(|size| table.ports_for(size).is_some());
        Reverse((table.is_whole(), fits, table.rows.len()))
    });
    tables
}
