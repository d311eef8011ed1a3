//! Drafts `[timing]` from the likeliest timing table, and checks its rows against each other.

mod porches;
mod quantity;
mod rate;
mod size;
mod tables;

pub use tables::{TimingTable, find};

use crate::findings::Findings;
use crate::general::{self, Size};
use crate::source::Source;
use crate::vocabulary::{Part, WORDS};
use panelctl_core::link::LinkKind;
use quantity::{Axis, Quantity};

/// Gives the panel's size in pixels, if it is known.
pub fn add(
    findings: &mut Findings,
    source: &Source,
    tables: &[TimingTable],
    sizes: &[Size],
    link: LinkKind,
) -> Option<[u32; 2]> {
    let Some(first) = tables.first().filter(|it| it.is_whole()) else {
        return add_without_table(findings, source, sizes, link);
    };
    let mut table = first.clone();
    // Some makers print the clock and the rate among the electrical figures, pages earlier.
    for (quantity, period) in [
        (Quantity::Clock, Quantity::ClockPeriod),
        (Quantity::Refresh, Quantity::FramePeriod),
    ] {
        let mut elsewhere = tables
            .iter()
            .filter(|it| !it.is_whole())
            .filter_map(|it| it.rows.get(&quantity));
        if let Some(row) = elsewhere.find(|row| row.has_header)
            && !table.rows.contains_key(&quantity)
            && !table.rows.contains_key(&period)
        {
            let mut row = row.clone();
            row.doubt = Some(tables::FROM_ANOTHER);
            table.rows.insert(quantity, row);
        }
    }

    let active = size::add(findings, source, &table, sizes, link);
    if let Some(active) = &active {
        let [width, height] = active.pixels;
        let axes = [(Axis::H, width / active.pixels_a_clock), (Axis::V, height)];
        for (axis, count) in axes {
            porches::rename_blanking(&mut table, axis, count.into());
        }
        add_rows(findings, &table, &tables[1..]);
        for (axis, count) in axes {
            porches::check(findings, &table, axis, count.into());
        }
        let stated_ports = match link {
            LinkKind::Lvds => general::ports(source),
            _ => None,
        };
        rate::check(findings, &table, active, link, stated_ports);
    } else {
        add_rows(findings, &table, &tables[1..]);
        let keys: Vec<String> = table.rows.keys().map(|it| it.key().0).collect();
        let question = "Without the size these rows could not be checked. Are they right?";
        findings.ask(&keys, Some(table.place), question);
    }
    ask_for_missing_rows(findings, &table);
    if link == LinkKind::Rgb {
        let keys = [
            "clock_edge",
            "hsync_polarity",
            "vsync_polarity",
            "de_polarity",
        ]
        .map(|it| format!("timing.{it}"));
        let question = "On which clock edge is the data taken, and at which level is each signal active? Only a diagram shows it.";
        findings.ask(&keys, Some(table.place), question);
    }
    active.map(|it| it.pixels)
}

fn add_without_table(
    findings: &mut Findings,
    source: &Source,
    sizes: &[Size],
    link: LinkKind,
) -> Option<[u32; 2]> {
    let size = sizes.first().filter(|it| it.is_named);
    if let Some(size) = size {
        size::add_unchecked(findings, size);
    }
    // These panels often have no table, since their modes come from elsewhere.
    let modes_from = match link {
        LinkKind::Dsi => Some("\"driver\""),
        LinkKind::Edp => Some("\"edid\""),
        _ => None,
    };
    if let Some(value) = modes_from {
        findings.set(
            "timing.modes_from",
            value,
            "remove this if the datasheet has a timing table",
        );
    }
    findings.ask_for(
        &["timing"],
        "The timing table",
        source,
        &WORDS.timing.heading,
    );
    size.map(|it| it.pixels)
}

fn add_rows(findings: &mut Findings, table: &TimingTable, others: &[TimingTable]) {
    let has = |quantity| table.rows.contains_key(&quantity);
    for (quantity, row) in &table.rows {
        let (key, scale) = quantity.key();
        let figure = row.figure_in(scale);
        let mut whole = (2..).zip(others).filter(|it| it.1.is_whole());
        let differing = whole.find(|it| it.1.figure(*quantity).is_some_and(|it| it != figure));
        let is_restated = match *quantity {
            Quantity::ClockPeriod => has(Quantity::Clock),
            Quantity::FramePeriod => has(Quantity::Refresh),
            Quantity::LinePeriod => has(Quantity::LineRate),
            Quantity::Time(part) => has(Quantity::Count(Axis::H, part)),
            _ => false,
        };
        // A period that is rounded would narrow the window of its frequency.
        if is_restated {
            continue;
        }
        if let Some((number, other)) = differing {
            let question = format!(
                "Is this the table of your panel and mode? That of {} differs, and --node '#{number}' takes it.",
                other.place
            );
            findings.ask(&[&key], Some(table.place), question);
        }
        if matches!(quantity, Quantity::Count(_, Part::Active)) {
            continue;
        }
        findings.set_window(&key, &figure, row);
        if matches!(quantity, Quantity::Time(_)) {
            findings.ask(
                &[&key],
                Some(row.place),
                "Are these times right? Nothing checks them.",
            );
        }
        let mut repeats = table.repeats.iter();
        if let Some((_, other)) =
            repeats.find(|it| it.0 == *quantity && it.1.figure_in(scale) != figure)
        {
            let question = format!(
                "Is this the right row? Another has other figures ({}).",
                other.citation()
            );
            findings.ask(&[&key], Some(row.place), question);
        }
    }
}

fn ask_for_missing_rows(findings: &mut Findings, table: &TimingTable) {
    let has = |quantity| table.rows.contains_key(&quantity);
    let has_total = |axis, period| {
        let part = |part| has(Quantity::Count(axis, part));
        has(period)
            || part(Part::Total)
            || part(Part::Blank)
            || (part(Part::Front) && part(Part::Back))
    };
    for (is_present, key) in [
        (
            has(Quantity::Clock) || has(Quantity::ClockPeriod),
            "timing.clock_mhz",
        ),
        (has_total(Axis::H, Quantity::LinePeriod), "timing.htotal"),
        (has_total(Axis::V, Quantity::FramePeriod), "timing.vtotal"),
    ] {
        if !is_present {
            findings.ask(
                &[key],
                Some(table.place),
                "No such row was found. Type it in from the datasheet.",
            );
        }
    }
    // A table that has some of the three may have had the others in a form that was not read.
    for axis in [Axis::H, Axis::V] {
        let parts = [Part::Front, Part::Sync, Part::Back].map(|it| Quantity::Count(axis, it));
        let missing: Vec<String> = parts
            .iter()
            .filter(|it| !has(**it))
            .map(|it| it.key().0)
            .collect();
        if (1..3).contains(&missing.len()) {
            findings.ask(
                &missing,
                Some(table.place),
                "Has the table these rows too? They were not found.",
            );
        }
    }
}
