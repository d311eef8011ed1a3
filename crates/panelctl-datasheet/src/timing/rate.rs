//! Checks that clock = rate x totals, which also shows what the clock and the line count with several ports.

use super::porches;
use super::quantity::{Axis, Quantity};
use super::size::Active;
use super::tables::TimingTable;
use crate::findings::Findings;
use crate::source::Place;
use crate::table::central;
use crate::vocabulary::Part;
use panelctl_core::link::LinkKind;
use panelctl_core::text::{decimal, toml_string};
use std::ops::RangeInclusive;

/// For a table that states no rate.
const USUAL_HZ: RangeInclusive<f64> = 48.0..=72.0;
/// No single LVDS port carries a wider panel.
const WIDEST_ON_ONE_PORT: u32 = 1440;

fn middle(table: &TimingTable, quantity: Quantity) -> Option<f64> {
    Some(central(&table.figure(quantity)?)? * quantity.key().1).filter(|it| *it > 0.0)
}

/// The typical clock over the typical totals, as they are printed.
fn printed_hz(table: &TimingTable, active: &Active) -> Option<f64> {
    let inverse = |period| middle(table, period).map(f64::recip);
    let clock = middle(table, Quantity::Clock).or(inverse(Quantity::ClockPeriod))?;
    let [width, height] = active.pixels.map(f64::from);
    let h = porches::total(table, Axis::H, width / f64::from(active.pixels_a_clock));
    let line_hz = h
        .map(|total| clock / total)
        .or(inverse(Quantity::LinePeriod))?;
    let v = porches::total(table, Axis::V, height);
    v.map(|total| line_hz / total)
        .or(inverse(Quantity::FramePeriod))
}

fn is_expected(table: &TimingTable, hz: f64) -> bool {
    let by_period = middle(table, Quantity::FramePeriod).map(f64::recip);
    let figure = table.figure(Quantity::Refresh).unwrap_or_default();
    match figure.typ.or(by_period) {
        Some(typical) => (hz / typical - 1.0).abs() <= 0.04,
        None if figure.min.and(figure.max).is_some() => figure.contains(hz),
        None => USUAL_HZ.contains(&hz) && figure.contains(hz.round()),
    }
}

/// `stated` is the number of ports that the text gives.
pub fn check(
    findings: &mut Findings,
    table: &TimingTable,
    active: &Active,
    link: LinkKind,
    stated: Option<(u32, Place)>,
) {
    let place = Some(table.place);
    let printed = printed_hz(table, active);
    let fits = |factor: f64| printed.is_some_and(|hz| is_expected(table, hz * factor));
    let is_lvds = link == LinkKind::Lvds;
    let is_line_of_port = active.pixels_a_clock > 1;
    let ports = match stated {
        _ if is_line_of_port => active.pixels_a_clock,
        Some((ports, _)) => ports,
        None if is_lvds && fits(2.0) && !fits(1.0) => 2,
        None => 1,
    };
    // If the clock counts otherwise than the line, the rate is out by the number of ports.
    let other_factor = if is_line_of_port {
        f64::from(ports).recip()
    } else {
        ports.into()
    };
    let is_mixed = !fits(1.0) && fits(other_factor);
    if ports > 1 {
        let citation = stated
            .filter(|it| it.0 == ports)
            .map_or(table.place, |it| it.1);
        findings.set("link.ports", ports, citation);
        let scopes = [is_line_of_port != is_mixed, is_line_of_port]
            .map(|it| if it { "port" } else { "panel" });
        let keys = ["timing.clock_for", "timing.horizontal_for"];
        for (key, scope) in keys.iter().zip(scopes) {
            findings.set(
                key,
                toml_string(scope),
                format!("{}: worked out from the figures", table.place),
            );
        }
        let [clock, line] = scopes.map(|it| {
            if it == "port" {
                "one port"
            } else {
                "the whole panel"
            }
        });
        let question = format!(
            "Are there {ports} ports, with the clock for {clock} and the horizontal rows for {line}?"
        );
        if !is_line_of_port || stated.is_none_or(|it| it.0 != ports) {
            findings.ask(&["link.ports"], place, &question);
        }
        findings.ask(&keys, place, question);
    } else if is_lvds && active.pixels[0] > WIDEST_ON_ONE_PORT {
        findings.ask(
            &["link.ports"],
            place,
            "Has the link only one port? That is few for this width.",
        );
    }

    if fits(1.0) || is_mixed {
        return;
    }
    let is_involved = |quantity: &&Quantity| match **quantity {
        Quantity::Count(axis, part) => {
            part == Part::Total
                || (part != Part::Active
                    && !table.rows.contains_key(&Quantity::Count(axis, Part::Total)))
        }
        _ => true,
    };
    let keys = table.rows.keys().filter(is_involved).map(|it| it.key().0);
    let keys: Vec<String> = keys.filter(|key| findings.has(key)).collect();
    let question = match printed {
        Some(hz) => format!(
            "The typical clock and totals give {} Hz, which is not the expected rate. Are these rows right?",
            decimal(hz, 1)
        ),
        None => "These rows could not be checked by clock = rate x totals. Are they right?".into(),
    };
    if !keys.is_empty() {
        findings.ask(&keys, place, question);
    }
}
