//! The logic supply, and the backlight's PWM and supply.

use crate::findings::Findings;
use crate::source::Source;
use crate::table::Row;
use crate::vocabulary::{Dimension, WORDS};

/// Takes the first of the rows, and asks if another differs from it.
fn add<'a>(
    findings: &mut Findings,
    key: &str,
    mut rows: impl Iterator<Item = &'a Row>,
) -> Option<&'a Row> {
    let row = rows.next()?;
    let figure = row.figure_in(1.0);
    findings.set_window(key, &figure, row);
    if let Some(other) = rows.find(|it| it.figure_in(1.0) != figure) {
        let question = format!(
            "Is this the right row? Another has other figures ({}).",
            other.citation()
        );
        findings.ask(&[key], Some(row.place), question);
    }
    Some(row)
}

/// An absolute maximum rating starts at 0 or below, or has only a maximum.
fn is_operating_range(row: &Row) -> bool {
    row.figure.values().all(|volts| volts >= 1.0) && row.figure.min.or(row.figure.typ).is_some()
}

pub fn add_all(findings: &mut Findings, source: &Source, rows: &[Row]) {
    let words = &WORDS.electrical;
    let measuring = |dimension| {
        let is_usable = |row: &&Row| row.has_header && !row.figure.is_empty();
        rows.iter()
            .filter(is_usable)
            .filter(move |row| row.dimension() == Some(dimension))
    };
    let supplies = measuring(Dimension::Volts)
        .filter(|row| is_operating_range(row) && !words.not_a_supply.are_in(&row.own_words()));
    let is_of_light = |row: &Row| words.light.are_in(&row.all_words());
    let has_symbol = |row: &Row| words.supply_symbols.are_in(&row.own_words());
    let logic = supplies.clone().filter(|row| {
        (has_symbol(row) || words.supply.are_in(&row.own_words())) && !is_of_light(row)
    });
    let key = "supply.volts";
    match add(findings, key, logic) {
        Some(row) if has_symbol(row) => {}
        Some(row) => findings.ask(&[key], Some(row.place), "Is that the supply of the logic?"),
        None => {
            if let Some(line) = source.lines_with(&words.supply).next() {
                findings.ask(
                    &[key],
                    Some(line.place),
                    "What is the logic supply's voltage? No row was found.",
                );
            }
        }
    }

    let is_pwm = |row: &&Row| words.pwm.are_in(&row.own_words());
    let pwm = add(
        findings,
        "backlight.pwm_hz",
        measuring(Dimension::Hertz).filter(is_pwm),
    );
    let duties = measuring(Dimension::Percent).filter(|row| {
        let all = row.all_words();
        words.duty.are_in(&all) && words.pwm.are_in(&all)
    });
    add(findings, "backlight.duty_percent", duties);
    match pwm {
        // Only a panel with its own LED driver has both. Any other LED voltage is a string's.
        Some(pwm) => {
            let of_driver = supplies.filter(|row| {
                row.table == pwm.table
                    && is_of_light(row)
                    && words.led_supply.are_in(&row.own_words())
            });
            add(findings, "backlight.supply_volts", of_driver);
        }
        None => {
            let mut lines = source.lines_with(&words.pwm);
            if let Some(line) =
                lines.find(|it| it.text.contains("Hz") || WORDS.timing.frequency.are_in(&it.phrase))
            {
                let question = "Does the datasheet limit the PWM's frequency? It speaks of it outside a table.";
                findings.ask(&["backlight.pwm_hz"], Some(line.place), question);
            }
        }
    }
}
