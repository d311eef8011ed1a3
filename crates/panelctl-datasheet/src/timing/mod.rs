//! Drafts `[timing]` from the likeliest timing table, and checks its rows against each other.

mod porches;
mod quantity;
mod rate;
mod tables;

pub use tables::{TimingTable, find};

use crate::findings::Findings;
use crate::general::{self, Size};
use crate::source::Source;
use crate::vocabulary::{Part, WORDS};
use panelctl_core::figure::Figure;
use panelctl_core::link::LinkKind;
use quantity::{Axis, Quantity};

const SIZE_KEYS: [&str; 2] = ["timing.width", "timing.height"];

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
            row.doubt = Some("The row is from another table than the timing's");
            table.rows.insert(quantity, row);
        }
    }

    let size = add_size(findings, source, &table, sizes, link);
    let actives =
        size.map(|([width, height], ports)| [(Axis::H, width / ports), (Axis::V, height)]);
    for (axis, active) in actives.into_iter().flatten() {
        porches::rename_blanking(&mut table, axis, active.into());
    }
    add_rows(findings, &table, &tables[1..]);
    for (axis, active) in actives.into_iter().flatten() {
        porches::check(findings, &table, axis, active.into());
    }
    match size {
        Some((pixels, pixels_a_clock)) => {
            let stated_ports = general::ports(source);
            let context = rate::Context {
                link,
                pixels,
                pixels_a_clock,
                stated_ports,
            };
            rate::check(findings, &table, &context);
        }
        None => {
            let keys = table
                .rows
                .keys()
                .map(|it| it.key().0)
                .filter(|it| findings.has(it));
            let keys: Vec<String> = keys.collect();
            findings.ask(
                &keys,
                Some(table.place),
                "Without the size these rows could not be checked. Are they right?",
            );
        }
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
    size.map(|it| it.0)
}

fn set_size(findings: &mut Findings, pixels: [u32; 2], citations: [String; 2]) {
    for ((key, count), citation) in SIZE_KEYS.iter().zip(pixels).zip(citations) {
        findings.set(key, count, citation);
    }
}

fn add_without_table(
    findings: &mut Findings,
    source: &Source,
    sizes: &[Size],
    link: LinkKind,
) -> Option<[u32; 2]> {
    let size = sizes.first().filter(|it| it.is_named);
    if let Some(size) = size {
        set_size(
            findings,
            size.pixels,
            [size.place; 2].map(|it| it.to_string()),
        );
        findings.ask(
            &SIZE_KEYS,
            Some(size.place),
            "Is that the size in pixels? No timing table confirms it.",
        );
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

fn or_other_size(other: &Size) -> String {
    let [width, height] = other.pixels;
    format!(
        "Is that the size in pixels, or the {width} x {height} of {}?",
        other.place
    )
}

/// Gives the size, and the pixels that each clock of the horizontal rows stands for.
fn add_size(
    findings: &mut Findings,
    source: &Source,
    table: &TimingTable,
    sizes: &[Size],
    link: LinkKind,
) -> Option<([u32; 2], u32)> {
    let own = table
        .active(Axis::H)
        .zip(table.active(Axis::V))
        .map(<[u32; 2]>::from);
    let has_named = sizes.first().is_some_and(|it| it.is_named);
    let mut candidates = sizes
        .iter()
        .filter(|it| it.is_named || (own.is_some() && !has_named));
    let stated = candidates.find_map(|size| Some((size, table.ports_for(size)?)));
    match (stated, own) {
        (Some((size, ports)), Some(_)) => {
            set_size(
                findings,
                size.pixels,
                [size.place; 2].map(|it| it.to_string()),
            );
            if let Some(other) = sizes
                .iter()
                .find(|it| it.is_named && it.pixels != size.pixels)
            {
                findings.ask(&SIZE_KEYS, Some(size.place), or_other_size(other));
            }
            Some((size.pixels, ports))
        }
        (Some((size, ports)), None) => {
            set_size(
                findings,
                size.pixels,
                [size.place; 2].map(|it| it.to_string()),
            );
            findings.ask(
                &SIZE_KEYS,
                Some(size.place),
                "Is that the size in pixels? The timing table does not repeat it.",
            );
            let total = table.figure(Quantity::Count(Axis::H, Part::Total));
            let total = total.and_then(|it| it.typ.or(it.max)).unwrap_or(f64::MAX);
            let holds_line =
                |it: &u32| *it >= ports && total * f64::from(*it) > size.pixels[0].into();
            Some((
                size.pixels,
                [1, 2, 4, 8].into_iter().find(holds_line).unwrap_or(ports),
            ))
        }
        (None, Some(pixels)) => {
            let rows =
                [Axis::H, Axis::V].map(|axis| &table.rows[&Quantity::Count(axis, Part::Active)]);
            set_size(findings, pixels, rows.map(|it| it.citation()));
            let is_range =
                |figure: &Figure| figure.values().any(|it| Some(it) != figure.values().next());
            if let Some(other) = sizes.first().filter(|it| it.is_named) {
                findings.ask(&SIZE_KEYS, Some(table.place), or_other_size(other));
            } else if rows
                .iter()
                .any(|row| is_range(&row.figure) || row.doubt.is_some())
            {
                findings.ask(
                    &SIZE_KEYS,
                    Some(table.place),
                    "Is that the size in pixels? Its rows are not clear.",
                );
            } else if link != LinkKind::Rgb {
                let question = "Is that the whole width? With several ports a table may give one port's share.";
                findings.ask(&SIZE_KEYS[..1], Some(table.place), question);
            }
            Some((pixels, 1))
        }
        (None, None) => {
            findings.ask_for(
                &SIZE_KEYS,
                "The size in pixels",
                source,
                &WORDS.general.resolution,
            );
            None
        }
    }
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
}
