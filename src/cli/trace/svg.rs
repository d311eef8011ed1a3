//! A trace as a timing diagram in the manner of a datasheet: edges evenly spaced, and each
//! interval as a dimension line with its measured time and its window.

use super::diagram::{Row, enforcer, measured_ms, ms, other_source, title, window};
use crate::cli::drawing::{Drawing, LANE_HEIGHT, LEFT, Lanes, RAMP, ROW_HEIGHT, SWING};
use panelctl_core::sequence::record::{RecordedEdge, RecordedInterval, Trace, Transition};

const STEP: usize = 112;
const EDGES_IN_A_BAND: usize = 11;

impl Drawing {
    fn band(&mut self, transitions: &[Transition]) {
        let edges: Vec<&RecordedEdge> = transitions
            .iter()
            .flat_map(|transition| &transition.edges)
            .collect();
        let x = |at: usize| LEFT + STEP * (at + 1);
        let right = x(edges.len()) - STEP / 2;
        let top = self.y + 44;
        let mut first = 0;
        for transition in transitions {
            let last = first + transition.edges.len().max(1) - 1;
            self.text(
                x(first).midpoint(x(last)),
                top - 12,
                "head mid",
                &transition.kind.to_string(),
            );
            first = last + 1;
        }
        self.y = top;
        for row in Row::all_in(transitions) {
            let y = |is_high: bool| self.y + 4 + if is_high { 0 } else { SWING };
            let mut level = row.before;
            let mut data = format!("M{LEFT} {}", y(level));
            for (at, edge) in edges.iter().enumerate() {
                level = row.level_after(&edge.edge).unwrap_or(level);
                // Only a rail ramps; its switch is the edge.
                data += &format!(
                    "H{}L{} {}",
                    x(at),
                    x(at) + if row.signal.is_rail() { RAMP } else { 0 },
                    y(level)
                );
            }
            self.path("wave", format!("{data}H{right}"));
            self.text(16, self.y + SWING - 4, "head", row.signal.name());
            self.y += ROW_HEIGHT;
        }
        let mut lanes = Lanes::default();
        let mut spans: Vec<_> = transitions
            .iter()
            .flat_map(|it| &it.intervals)
            .filter_map(|it| Some((it, it.measured.as_ref()?)))
            .collect();
        spans.sort_by(|a, b| a.1.end.latest_ms.total_cmp(&b.1.end.latest_ms));
        for (interval, measured) in spans {
            let place = |edge| edges.iter().position(|it| *it == edge).map(x);
            let start = place(&measured.start);
            let end = place(&measured.end).unwrap_or(right);
            // An interval that is broken can end before it starts.
            let (start, end) = (
                start.map(|start| start.min(end)),
                end.max(start.unwrap_or(end)),
            );
            let lane = lanes.take(start.unwrap_or(LEFT), end);
            self.dimension(interval, start, end, self.y + 16 + lane * LANE_HEIGHT);
        }
        self.y += lanes.count() * LANE_HEIGHT;
        (0..edges.len()).for_each(|at| self.path("guide", format!("M{} {top}V{}", x(at), self.y)));
        self.width = self.width.max(right + 24);
        transitions
            .iter()
            .filter_map(|it| it.fault.as_ref())
            .for_each(|fault| self.line_of_text("bad", &format!("fault: {fault}")));
    }

    /// An interval that started before the band comes in from its left edge, with no arrowhead.
    fn dimension(
        &mut self,
        interval: &RecordedInterval,
        start: Option<usize>,
        end: usize,
        y: usize,
    ) {
        let class = if interval.is_in_doubt() {
            "bad"
        } else {
            "good"
        };
        let from = start.unwrap_or(LEFT);
        self.arrow(class, start, end, y);
        let took = measured_ms(interval).map(ms).unwrap_or_default();
        self.text(
            from.midpoint(end),
            y - 6,
            &format!("{class} mid"),
            &format!("{}: {took}", interval.name),
        );
        self.text(from.midpoint(end), y + 16, "faint mid", &window(interval));
    }
}

pub fn render(trace: &Trace) -> String {
    let mut drawing = Drawing::new();
    let about = trace
        .transitions
        .first()
        .map_or("no transitions".into(), title);
    drawing.line_of_text("title", &format!("{}: {about}", trace.panel));
    let mut rest = &trace.transitions[..];
    while !rest.is_empty() {
        let fits = |count: &usize| {
            rest[..*count]
                .iter()
                .map(|it| it.edges.len())
                .sum::<usize>()
                <= EDGES_IN_A_BAND
        };
        let (band, after) = rest.split_at((1..=rest.len()).take_while(fits).last().unwrap_or(1));
        drawing.band(band);
        rest = after;
    }
    drawing.y += 8;
    drawing.line_of_text(
        "faint",
        "Times in ms, not to scale. Each measured interval has its time above its window.",
    );
    let mut listed = Vec::new();
    for transition in &trace.transitions {
        for interval in &transition.intervals {
            let source = other_source(interval, transition);
            let is_drawn = interval.measured.is_some() && source.is_none();
            let label = source.map_or(interval.name.to_string(), |it| {
                format!("{} ({it})", interval.name)
            });
            if is_drawn
                || (interval.enforcer == panelctl_core::sequence::Enforcer::Enforced
                    && interval.verdict.is_none())
            {
                continue;
            }
            let state = if interval.is_broken() {
                "BROKEN"
            } else {
                enforcer(interval)
            };
            let line = format!(
                "{label}: {} to {}, {}, {state}",
                interval.from,
                interval.to,
                window(interval)
            );
            if !listed.contains(&line) {
                drawing.line_of_text("faint", &line);
                listed.push(line);
            }
        }
    }
    drawing.finish("")
}
