//! A trace for 80 columns: each transition's signals to scale, and its intervals in a table.

use super::{Row, holder, measured_ms, ms, title, window};
use crate::cli::output::{self, BAD, FAINT, GOOD, HEADING};
use crate::policy::record::{RecordedInterval, Trace, Transition};
use crate::text::join;

const PLOT: usize = 68;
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
        text += &(waves(transition) + &table(&transition.intervals));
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
fn columns(transition: &Transition, start: f64, length: f64) -> Vec<usize> {
    let room = PLOT.saturating_sub(2 * LEAD + transition.edges.len()) as f64;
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
    let columns = columns(transition, first.latest_ms, length);
    let mut text = String::new();
    for row in Row::all_in(std::slice::from_ref(transition)) {
        let cell = |column: usize| {
            let past = transition
                .edges
                .iter()
                .zip(&columns)
                .filter(|(_, at)| **at <= column);
            let level = past
                .filter_map(|(edge, _)| row.level_after(edge.edge))
                .next_back();
            if level.unwrap_or((row.level_in)(transition.before)) {
                '▆'
            } else {
                '▁'
            }
        };
        text += &format!(
            "  {:<7}{}\n",
            row.name,
            (0..PLOT).map(cell).collect::<String>()
        );
    }
    let end = if columns.len() > 1 {
        format!("{} ms", ms(length))
    } else {
        String::new()
    };
    text + &format!(
        "  {FAINT}{:>zero$}{end:>rest$}{FAINT:#}\n",
        0,
        zero = 8 + LEAD,
        rest = PLOT - 2 * LEAD + 2
    )
}

fn table(intervals: &[RecordedInterval]) -> String {
    let row = |interval: &RecordedInterval| {
        let (style, from_to) = match interval.measured {
            Some(it) => (
                if interval.is_broken() { BAD } else { GOOD },
                format!("{} → {}", it.start.edge, it.end.edge),
            ),
            None => (FAINT, format!("{} → {}", interval.from, interval.to)),
        };
        let margin = interval.measured.and_then(|it| it.margin_ms).map(ms);
        let figures =
            [measured_ms(interval).map(ms), margin].map(|figure| figure.unwrap_or("-".into()));
        let verdict = format!(
            "{style}{}{style:#}",
            if interval.is_broken() {
                "BROKEN"
            } else {
                holder(interval)
            }
        );
        [
            vec![format!("  {}", interval.name), from_to, window(interval)],
            figures.into(),
            vec![verdict],
        ]
        .concat()
    };
    let heading = ["  ", "", "window", "took", "margin"]
        .map(|it| format!("{FAINT}{it}{FAINT:#}"))
        .to_vec();
    let rows: Vec<_> = [heading]
        .into_iter()
        .chain(intervals.iter().map(row))
        .collect();
    if intervals.is_empty() {
        String::new()
    } else {
        output::table(&rows)
    }
}
