//! Checks that a direction's rows add up, which also shows what its back porch counts.

use super::quantity::{Axis, Quantity};
use super::tables::TimingTable;
use crate::findings::Findings;
use crate::table::central;
use crate::vocabulary::Part;

fn typical(table: &TimingTable, axis: Axis, part: Part) -> Option<f64> {
    let figure = table.figure(Quantity::Count(axis, part))?;
    figure
        .typ
        .or(figure.min.filter(|min| figure.max == Some(*min)))
}

/// The typical total, from whichever rows give it.
pub fn total(table: &TimingTable, axis: Axis, active: f64) -> Option<f64> {
    let part = |part| central(&table.figure(Quantity::Count(axis, part))?);
    let by_porches =
        || Some(part(Part::Front)? + part(Part::Sync).unwrap_or(0.0) + part(Part::Back)?);
    part(Part::Total).or_else(|| Some(active + part(Part::Blank).or_else(by_porches)?))
}

/// Some datasheets call the back porch "blanking". Then the front porch is not part of it.
pub fn rename_blanking(table: &mut TimingTable, axis: Axis, active: f64) -> Option<()> {
    let [total, front, blank] =
        [Part::Total, Part::Front, Part::Blank].map(|it| typical(table, axis, it));
    let rest = total? - active - front? - blank?;
    let is_porch = front? > 0.0 && (rest == 0.0 || Some(rest) == typical(table, axis, Part::Sync));
    let back = Quantity::Count(axis, Part::Back);
    if is_porch && !table.rows.contains_key(&back) {
        let mut row = table.rows.remove(&Quantity::Count(axis, Part::Blank))?;
        row.doubt = Some("A row named blanking was taken for the back porch, since it adds up so");
        table.rows.insert(back, row);
    }
    Some(())
}

pub fn check(findings: &mut Findings, table: &TimingTable, axis: Axis, active: f64) {
    let row = |part| table.rows.get(&Quantity::Count(axis, part));
    let typical = |part| typical(table, axis, part);
    let mut ask = |parts: &[Part], question: &str| {
        for (part, row) in parts.iter().filter_map(|part| Some((part, row(*part)?))) {
            findings.ask(
                &[Quantity::Count(axis, *part).key().0],
                Some(row.place),
                question,
            );
        }
    };
    if row(Part::Total).is_some_and(|it| it.figure.values().any(|total| total < active)) {
        ask(
            &[Part::Total],
            "A total is less than the active size. Is it printed so?",
        );
    }
    let by_blank = typical(Part::Blank).map(|blank| active + blank);
    let total = typical(Part::Total).or(by_blank);
    let has_porches = row(Part::Front).is_some() && row(Part::Back).is_none();
    if row(Part::Total).is_some() && row(Part::Blank).is_some() {
        let [total, blank] =
            [Part::Total, Part::Blank].map(|it| row(it).and_then(|it| central(&it.figure)));
        if total.is_none() || total != blank.map(|blank| active + blank) {
            ask(
                &[Part::Total, Part::Blank],
                "The total is not the active size plus the blanking. Are these rows right?",
            );
        }
    } else if has_porches {
        ask(
            &[Part::Blank],
            "Is this the whole blanking, or only the back porch?",
        );
    }

    const PORCHES: [Part; 3] = [Part::Front, Part::Sync, Part::Back];
    let [front, sync, back] = PORCHES.map(typical);
    let without_sync = front.zip(back).map(|(front, back)| active + front + back);
    let with_sync = without_sync.zip(sync).map(|(sum, sync)| sum + sync);
    let key = axis.key("back_includes_sync");
    let place = row(Part::Back).map(|it| it.place);
    match (total, place) {
        (Some(_), _) if total == with_sync => {}
        (Some(_), Some(place)) if total == without_sync => {
            findings.set(
                &key,
                true,
                format!("{place}: active, front and back make the total"),
            );
            findings.ask(
                &[key],
                Some(place),
                "Does the back porch include the sync? The rows add up only so.",
            );
        }
        (None, Some(_)) if with_sync.is_some() => {
            let question =
                "Does the back porch include the sync? No total shows it, and the draft says no.";
            findings.ask(&[key, axis.key("back")], place, question);
        }
        _ => ask(
            &PORCHES,
            "The typical porches and sync do not add up to a total. Are these rows right?",
        ),
    }
}
