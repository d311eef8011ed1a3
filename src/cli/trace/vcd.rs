//! A trace as a value change dump, in µs from just before its first edge.

use super::diagram::Row;
use panelctl_core::sequence::record::Trace;

/// So that the first edge has something to rise from, and the last something to lead to.
const LEAD_US: f64 = 10_000.0;

/// A name that every reader takes.
fn identifier(name: &str) -> String {
    name.chars()
        .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
        .collect()
}

pub fn render(trace: &Trace) -> String {
    let codes = ('a'..='z').chain('%'..='`');
    let rows: Vec<_> = Row::all_in(&trace.transitions)
        .into_iter()
        .zip(codes)
        .collect();
    let module = identifier(&trace.panel);
    let mut text =
        format!("$version panelctl $end\n$timescale 1 us $end\n$scope module {module} $end\n");
    for (row, code) in &rows {
        text += &format!(
            "$var wire 1 {code} {} $end\n",
            identifier(row.signal.name())
        );
    }
    text += "$upscope $end\n$enddefinitions $end\n#0\n";
    text.extend(
        rows.iter()
            .map(|(row, code)| format!("{}{code}\n", u8::from(row.before))),
    );
    let edges = trace
        .transitions
        .iter()
        .flat_map(|transition| &transition.edges);
    let start = edges.clone().next().map_or(0.0, |first| first.latest_ms);
    let mut time = 0;
    for edge in edges {
        time = (((edge.latest_ms - start) * 1000.0 + LEAD_US).round() as u64).max(time + 1);
        text += &format!("#{time}\n");
        for (row, code) in &rows {
            if let Some(level) = row.level_after(&edge.edge) {
                text += &format!("{}{code}\n", u8::from(level));
            }
        }
    }
    text + &format!("#{}\n", time + LEAD_US as u64)
}
