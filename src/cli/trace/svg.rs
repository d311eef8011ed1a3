//! A trace as a timing diagram in the manner of a datasheet: edges evenly spaced, and each
//! interval as a dimension line with its measured time and its window.

use super::diagram::{Row, enforcer, measured_ms, ms, other_source, title, window};
use panelctl_core::sequence::record::{RecordedEdge, RecordedInterval, Trace, Transition};

const LEFT: usize = 100;
const STEP: usize = 112;
const ROW_HEIGHT: usize = 44;
const SWING: usize = 26;
const LANE_HEIGHT: usize = 40;
const LINE_HEIGHT: usize = 18;
const EDGES_IN_A_BAND: usize = 11;

const STYLE: &str = "text{font:13px sans-serif;fill:#222}.title{font-size:16px;font-weight:bold}\
    .head{font-weight:bold}.faint{font-size:12px;fill:#666}.mid{text-anchor:middle}\
    .wave{fill:none;stroke:#222;stroke-width:1.6}.guide{stroke:#aaa;stroke-dasharray:3 3}\
    path.good{stroke:#17692f;fill:none}text.good{fill:#17692f}path.bad{stroke:#c01818;fill:none}text.bad{fill:#c01818}";

#[derive(Default)]
struct Drawing {
    body: String,
    /// The top of what comes next.
    y: usize,
    width: usize,
}

impl Drawing {
    fn text(&mut self, x: usize, y: usize, class: &str, text: &str) {
        let escaped = text
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        self.body += &format!("<text x=\"{x}\" y=\"{y}\" class=\"{class}\">{escaped}</text>\n");
    }

    fn path(&mut self, class: &str, data: String) {
        self.body += &format!("<path class=\"{class}\" d=\"{data}\"/>\n");
    }

    fn line_of_text(&mut self, class: &str, text: &str) {
        self.y += LINE_HEIGHT;
        self.text(16, self.y, class, text);
        self.width = self
            .width
            .max(32 + text.chars().count() * if class == "title" { 10 } else { 7 });
    }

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
                    x(at) + if row.signal.is_rail() { 10 } else { 0 },
                    y(level)
                );
            }
            self.path("wave", format!("{data}H{right}"));
            self.text(16, self.y + SWING - 4, "head", row.signal.name());
            self.y += ROW_HEIGHT;
        }
        let mut lanes: Vec<usize> = Vec::new();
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
            let lane = lanes
                .iter()
                .position(|taken_to| *taken_to <= start.unwrap_or(LEFT))
                .unwrap_or(lanes.len());
            lanes.resize(lanes.len().max(lane + 1), 0);
            lanes[lane] = end;
            self.dimension(interval, start, end, self.y + 16 + lane * LANE_HEIGHT);
        }
        self.y += lanes.len() * LANE_HEIGHT;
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
        let head = if start.is_some() {
            "m6 -3l-6 3l6 3m-6 -3"
        } else {
            ""
        };
        self.path(class, format!("M{from} {y}{head}H{end}m-6 -3l6 3l-6 3"));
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
    let mut drawing = Drawing {
        y: 10,
        ..Drawing::default()
    };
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
    let Drawing { body, y, width } = drawing;
    let height = y + 16;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
         <style>{STYLE}</style>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n"
    )
}
