//! The size in pixels: the stated one if the timing table agrees, else the table's.

use super::quantity::{Axis, Quantity};
use super::tables::TimingTable;
use crate::findings::Findings;
use crate::general::Size;
use crate::source::Source;
use crate::table::Row;
use crate::vocabulary::{Part, WORDS};
use panelctl_core::link::LinkKind;

const KEYS: [&str; 2] = ["timing.width", "timing.height"];

pub struct Active {
    pub pixels: [u32; 2],
    /// The pixels that each clock of the horizontal rows stands for.
    pub pixels_a_clock: u32,
}

fn set_stated(findings: &mut Findings, size: &Size) {
    for (key, count) in KEYS.iter().zip(size.pixels) {
        findings.set(key, count, size.place);
    }
}

pub fn add_unchecked(findings: &mut Findings, size: &Size) {
    set_stated(findings, size);
    let question = "Is that the size in pixels? No timing table repeats it.";
    findings.ask(&KEYS, Some(size.place), question);
}

fn is_unclear(row: &Row) -> bool {
    let first = row.figure.values().next();
    row.doubt.is_some() || row.figure.values().any(|it| Some(it) != first)
}

pub fn add(
    findings: &mut Findings,
    source: &Source,
    table: &TimingTable,
    sizes: &[Size],
    link: LinkKind,
) -> Option<Active> {
    let named = sizes.first().filter(|it| it.is_named);
    let (Some(width), Some(height)) = (table.active(Axis::H), table.active(Axis::V)) else {
        let Some(size) = named else {
            findings.ask_for(
                &KEYS,
                "The size in pixels",
                source,
                &WORDS.general.resolution,
            );
            return None;
        };
        add_unchecked(findings, size);
        let total = table.figure(Quantity::Count(Axis::H, Part::Total));
        let total = total.and_then(|it| it.typ.or(it.max)).unwrap_or(f64::MAX);
        let holds_line = |ports: &u32| total * f64::from(*ports) > size.pixels[0].into();
        let by_total = [1, 2, 4, 8].into_iter().find(holds_line);
        return Some(Active {
            pixels: size.pixels,
            pixels_a_clock: by_total.max(table.ports_for(size)).unwrap_or(1),
        });
    };

    let rows = [Axis::H, Axis::V].map(|axis| &table.rows[&Quantity::Count(axis, Part::Active)]);
    let mut candidates = sizes.iter().filter(|it| it.is_named || named.is_none());
    let stated = candidates.find_map(|size| Some((size, table.ports_for(size)?)));
    let active = match stated {
        Some((size, pixels_a_clock)) => {
            set_stated(findings, size);
            Active {
                pixels: size.pixels,
                pixels_a_clock,
            }
        }
        None => {
            findings.set(KEYS[0], width, rows[0].citation());
            findings.set(KEYS[1], height, rows[1].citation());
            Active {
                pixels: [width, height],
                pixels_a_clock: 1,
            }
        }
    };
    let place = Some(rows[0].place);
    if let Some(other) = sizes
        .iter()
        .find(|it| it.is_named && it.pixels != active.pixels)
    {
        let [width, height] = other.pixels;
        let question = format!(
            "Is that the size in pixels, or the {width} x {height} of {}?",
            other.place
        );
        findings.ask(&KEYS, place, question);
    } else if named.is_none() && rows.into_iter().any(is_unclear) {
        findings.ask(
            &KEYS,
            place,
            "Is that the size in pixels? Its rows are not clear.",
        );
    } else if stated.is_none() && link != LinkKind::Rgb {
        let question =
            "Is that the whole width? With several ports a table may give one port's share.";
        findings.ask(&KEYS[..1], place, question);
    }
    Some(active)
}
