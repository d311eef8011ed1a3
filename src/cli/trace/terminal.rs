//! A trace for 80 columns: each transition's signals to scale, and its intervals in a table.

use super::diagram::{Row, enforcer, measured_ms, ms, other_source, title, window};
use crate::cli::output::{self, BAD, FAINT, GOOD, HEADING};
use panelctl_core::sequence::record::{RecordedInterval, Trace, Transition, Verdict};
use panelctl_core::sequence::{Enforcer, Interval, Signal};
use panelctl_core::text::join;

/// The columns of the names and the waves together.
const WIDTH: usize = 75;
/// The steady columns before the first edge and after the last.
const LEAD: usize = 3;

pub fn render(trace: &Trace) -> String {
    let block = |transition: &Transition| {
        let mut text = format!(
            "{HEADING}{}: {}{HEADING:#}, {}\n",
            trace.panel,
            transition.kind,
            title(transition)
        );
        text += &(waves(transition) + &table(transition));
        text.extend(
            transition
                .fault
                .iter()
                .map(|fault| format!("{BAD}{}{BAD:#}", output::wrap(fault, "  fault: ", "    "))),
        );
        text
    };
    join(trace.transitions.iter().map(block), "\n")
}

/// To scale, but every edge has a column of its own, so that their order shows.
fn columns(transition: &Transition, plot: usize, start: f64, length: f64) -> Vec<usize> {
    let room = plot.saturating_sub(2 * LEAD + transition.edges.len()) as f64;
    let scaled = |time: f64| ((time - start) / length.max(0.001)).clamp(0.0, 1.0) * room;
    transition
        .edges
        .iter()
        .enumerate()
        .map(|(at, edge)| LEAD + at + scaled(edge.latest_ms).round() as usize)
        .collect()
}

fn waves(transition: &Transition) -> String {
    let Some((first, last)) = transition.edges.first().zip(transition.edges.last()) else {
        return String::new();
    };
    let length = last.latest_ms - first.latest_ms;
    let rows = Row::all_in(std::slice::from_ref(transition));
    let names = rows
        .iter()
        .map(|row| row.signal.name().chars().count() + 1)
        .fold(7, usize::max);
    let plot = WIDTH
        .saturating_sub(names)
        .max(2 * LEAD + transition.edges.len());
    let columns = columns(transition, plot, first.latest_ms, length);
    let mut text = String::new();
    for row in rows {
        let cell = |column: usize| {
            let past = transition
                .edges
                .iter()
                .zip(&columns)
                .filter(|(_, at)| **at <= column);
            let level = past
                .filter_map(|(edge, _)| row.level_after(&edge.edge))
                .next_back();
            if level.unwrap_or(row.before) {
                '▆'
            } else {
                '▁'
            }
        };
        text += &format!(
            "  {:<names$}{}\n",
            row.signal,
            (0..plot).map(cell).collect::<String>()
        );
    }
    let end = if columns.len() > 1 {
        format!("{} ms", ms(length))
    } else {
        String::new()
    };
    let zero = names + 1 + LEAD;
    let rest = plot - 2 * LEAD + 2;
    text + &format!("  {FAINT}{:>zero$}{end:>rest$}{FAINT:#}\n", 0)
}

/// The one long name is not repeated, so that the table fits.
fn from_to(from: String, to: String) -> String {
    let prefix = format!("{}-", Signal::LedSupply);
    match to.strip_prefix(&prefix) {
        Some(short) if from.starts_with(&prefix) => format!("{from} → {short}"),
        _ => format!("{from} → {to}"),
    }
}

fn table(transition: &Transition) -> String {
    let row = |interval: &RecordedInterval| {
        let measured = interval.measured.as_ref();
        let from_to = match measured {
            Some(it) => from_to(it.start.edge.to_string(), it.end.edge.to_string()),
            None => from_to(interval.from.to_string(), interval.to.to_string()),
        };
        let (style, verdict) = match interval.verdict {
            Some(Verdict::Broken) => (BAD, "BROKEN"),
            Some(Verdict::Unknown) => (BAD, "unknown"),
            Some(Verdict::Kept) if interval.enforcer == Enforcer::Enforced => {
                (GOOD, enforcer(interval))
            }
            Some(Verdict::Kept) => (GOOD, "kept"),
            None if interval.enforcer == Enforcer::Nobody => (BAD, enforcer(interval)),
            None => (FAINT, enforcer(interval)),
        };
        let mark = other_source(interval, transition).map_or("", |_| "*");
        let over = if interval.unfinished { "> " } else { "" };
        vec![
            format!("  {}{mark}", interval.name),
            from_to,
            window(interval),
            measured_ms(interval).map_or("-".into(), |took| format!("{over}{}", ms(took))),
            measured.and_then(|it| it.margin_ms).map_or("-".into(), ms),
            format!("{style}{verdict}{style:#}"),
        ]
    };
    if transition.intervals.is_empty() {
        return String::new();
    }
    let heading = ["  ", "", "window", "took", "margin"].map(|it| format!("{FAINT}{it}{FAINT:#}"));
    let mut rows = vec![heading.to_vec()];
    rows.extend(transition.intervals.iter().map(row));
    let mut text = output::table(&rows);
    for interval in &transition.intervals {
        let note = match other_source(interval, transition) {
            None => continue,
            Some(Interval::ASSUMED) => "assumed, since the datasheet gives no figure".into(),
            Some(Interval::BOARD) => "from the configuration".into(),
            Some(source) => format!("from {source}, which the panel may be"),
        };
        text += &format!("  {FAINT}* {}: {note}{FAINT:#}\n", interval.name);
    }
    if let Some(program) = transition
        .intervals
        .iter()
        .find_map(|it| it.broken_by.as_ref())
    {
        text += &format!("  {BAD}broken by {program}{BAD:#}\n");
    }
    text
}
