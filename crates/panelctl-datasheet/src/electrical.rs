//! The logic supply, and the backlight's PWM and supply.

use crate::findings::Findings;
use crate::source::Source;
use crate::table::Row;
use crate::vocabulary::{Dimension, Phrase, Subject, WORDS};

const MOST_LOGIC_VOLTS: f64 = 5.5;
/// Above this, a frequency is more often a converter's.
const MOST_DIMMING_HZ: f64 = 100e3;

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

/// Rows under one merged name have none of their own.
fn name(row: &Row) -> Phrase {
    if row.is_nameless() {
        row.all_words()
    } else {
        row.own_words()
    }
}

fn doubt_of_logic(row: &Row) -> Option<&'static str> {
    match row.figure_in(1.0).typ {
        None => Some(
            "Is that the logic's operating range? It has no typical figure, like a maximum rating.",
        ),
        Some(volts) if volts > MOST_LOGIC_VOLTS => {
            Some("Is that the supply of the logic? A backlight's is often as high.")
        }
        _ if !WORDS.electrical.supply_symbols.are_in(&name(row)) => {
            Some("Is that the supply of the logic?")
        }
        _ => None,
    }
}

pub fn add_all(findings: &mut Findings, source: &Source, rows: &[Row]) {
    let words = &WORDS.electrical;
    let measuring = |dimension| {
        let is_usable =
            |row: &&Row| row.has_header && !row.figure.is_empty() && row.subject < Subject::Ratings;
        rows.iter()
            .filter(is_usable)
            .filter(move |row| row.dimension() == Some(dimension))
    };
    let supplies = measuring(Dimension::Volts)
        .filter(|row| is_operating_range(row) && !words.not_a_supply.are_in(&name(row)));
    let names_light = |row: &Row| words.light.are_in(&row.all_words());
    let is_of_light = |row: &Row| names_light(row) || row.subject == Subject::Light;
    let is_supply =
        |row: &Row| words.supply_symbols.are_in(&name(row)) || words.supply.are_in(&name(row));
    let logic = supplies
        .clone()
        .filter(|row| is_supply(row) && !is_of_light(row));
    let key = "supply.volts";
    if let Some(row) = add(findings, key, logic) {
        if let Some(question) = doubt_of_logic(row) {
            findings.ask(&[key], Some(row.place), question);
        }
    } else if let Some(line) = source.lines_with(&words.supply).next() {
        let question = "What is the logic supply's voltage? No row was found.";
        findings.ask(&[key], Some(line.place), question);
    }

    let is_pwm = |row: &&Row| words.pwm.are_in(&name(row)) && !words.not_dimming.are_in(&name(row));
    let key = "backlight.pwm_hz";
    let pwm = add(findings, key, measuring(Dimension::Hertz).filter(is_pwm));
    if let Some(row) = pwm
        && row.figure_in(1.0).values().any(|hz| hz > MOST_DIMMING_HZ)
    {
        let question =
            "Is that the frequency of the dimming input? It is as high as a converter's.";
        findings.ask(&[key], Some(row.place), question);
    }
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
                    && (words.led_supply.are_in(&name(row))
                        || words.supply_symbols.are_in(&name(row)))
            });
            let key = "backlight.supply_volts";
            if let Some(row) = add(findings, key, of_driver)
                && !names_light(row)
            {
                let question = "Is that the LED driver's supply, and not the logic's? Only the heading says so.";
                findings.ask(&[key], Some(row.place), question);
            }
        }
        None => {
            let mut lines = source.lines_with(&words.pwm);
            if let Some(line) =
                lines.find(|it| it.text.contains("Hz") || WORDS.timing.frequency.are_in(&it.phrase))
            {
                let question = "Does the datasheet limit the PWM's frequency? It speaks of it, but no row was taken.";
                findings.ask(&[key], Some(line.place), question);
            }
        }
    }
}
