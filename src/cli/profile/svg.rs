//! A profile's power sequence as its datasheet draws it: a column for each event, and each
//! interval as a dimension line with its name and its limits.

use crate::cli::drawing::{Drawing, LANE_HEIGHT, LEFT, Lanes, RAMP, ROW_HEIGHT, SWING, text_width};
use crate::cli::trace::Row;
use panelctl_core::figure::Figure;
use panelctl_core::sequence::{Cycle, Interval, Place, Signal, in_time_order};
use panelctl_core::text::{decimal, join};
use panelctl_profile::Profile;
use std::collections::BTreeMap;

const STEP: usize = 76;
const STYLE: &str = "text.mid{paint-order:stroke;stroke:#fff;stroke-width:4}path.stated{stroke:#222;fill:none}\
    path.open{stroke:#c01818;stroke-width:2;fill:none}text.open{fill:#c01818;font-weight:bold}\
    path.assumed{stroke:#777;fill:none}text.assumed{fill:#777;font-style:italic}";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Column {
    is_next_cycle: bool,
    place: Place,
}

impl Column {
    /// The column of the same edge with this offset.
    fn at(mut self, offset: i8) -> Self {
        self.place.offset = offset;
        self
    }
}

/// Each column's heading.
struct Columns(BTreeMap<Column, String>);

impl Columns {
    /// Every edge, and the other events that an interval names. The next cycle goes as far as those.
    fn new(cycle: &Cycle, intervals: &[Interval]) -> Self {
        let mut columns = BTreeMap::new();
        let mut named = Vec::new();
        for interval in intervals {
            let ends = ends(cycle, interval).into_iter().flatten();
            named.extend(ends.zip([&interval.from, &interval.to]));
        }
        let last = named.iter().map(|(column, _)| *column).max();
        for is_next_cycle in [false, true] {
            for (edge, name) in cycle.edges.iter().enumerate() {
                let offset = Place::SWITCH;
                let column = Column {
                    is_next_cycle,
                    place: Place { edge, offset },
                };
                if !is_next_cycle || Some(column) <= last.map(|it| it.at(offset)) {
                    columns.insert(column, name.to_string());
                }
            }
        }
        columns.extend(
            named
                .into_iter()
                .map(|(column, event)| (column, event.to_string())),
        );
        Self(columns)
    }

    fn x(&self, column: Column) -> Option<usize> {
        let at = self.0.keys().position(|it| *it == column)?;
        Some(LEFT + STEP / 2 + STEP * at)
    }

    fn right(&self) -> usize {
        LEFT + STEP * self.0.len()
    }
}

fn ends(cycle: &Cycle, interval: &Interval) -> Option<[Column; 2]> {
    let column = |event, is_next_cycle| {
        let place = cycle.place(event)?;
        Some(Column {
            is_next_cycle,
            place,
        })
    };
    Some([
        column(&interval.from, false)?,
        column(&interval.to, interval.wraps())?,
    ])
}

fn limits(interval: &Interval) -> String {
    let show = |value: f64| decimal(value, 3);
    let window = |figure: Figure| match (figure.min, figure.max) {
        (Some(min), Some(max)) if min == max => Some(show(min)),
        (Some(min), Some(max)) => Some(format!("{} to {}", show(min), show(max))),
        (Some(min), None) => Some(format!("≥ {}", show(min))),
        (None, Some(max)) => Some(format!("≤ {}", show(max))),
        (None, None) => None,
    };
    let parts = [
        window(interval.ms()),
        interval.typ_ms.map(|ms| format!("typ {}", show(ms.0))),
        window(interval.frames()).map(|it| it + " frames"),
    ];
    match join(parts.into_iter().flatten(), ", ") {
        limits if limits.is_empty() => "in order".into(),
        limits => limits,
    }
}

fn waves(drawing: &mut Drawing, cycle: &Cycle, columns: &Columns) {
    let rises = cycle.edges.iter().filter(|edge| edge.is_rising);
    for edge in rises.filter(|edge| !matches!(edge.signal, Signal::Pulse(..))) {
        let row = Row {
            signal: edge.signal.clone(),
            before: false,
        };
        let top = drawing.y + 4;
        let mut data = format!("M{LEFT} {}", top + SWING);
        for &column in columns
            .0
            .keys()
            .filter(|it| it.place.offset == Place::SWITCH)
        {
            let level = row.level_after(&cycle.edges[column.place.edge]);
            let (Some(is_high), Some(start)) = (level, columns.x(column)) else {
                continue;
            };
            let mut end = start;
            if row.signal.is_rail() {
                end = columns
                    .x(column.at(Place::RAMP_END))
                    .unwrap_or(start + RAMP);
            }
            data += &format!("H{start}L{end} {}", if is_high { top } else { top + SWING });
        }
        drawing.path("wave", format!("{data}H{}", columns.right()));
        drawing.text(16, drawing.y + SWING - 4, "head", row.signal.name());
        drawing.y += ROW_HEIGHT;
    }
}

/// Returns the bottom of each column's guide.
fn dimensions(
    drawing: &mut Drawing,
    profile: &Profile,
    spans: Vec<(usize, usize, &Interval)>,
) -> BTreeMap<usize, usize> {
    let mut lanes = Lanes::default();
    let mut bottoms = BTreeMap::new();
    for (start, end, interval) in spans {
        let name = &interval.name;
        let (class, label) = if interval.is_assumed() {
            ("assumed", format!("{name} (assumed)"))
        } else if profile.is_unconfirmed(&format!("sequence.{name}")) {
            ("open", format!("{name} ?"))
        } else {
            ("stated", name.to_string())
        };
        let limits = limits(interval);
        let middle = start.midpoint(end);
        let half = text_width(&label).max(text_width(&limits)) / 2 + 2;
        let lane = lanes.take(
            start.min(middle.saturating_sub(half)),
            end.max(middle + half),
        );
        let y = drawing.y + 16 + lane * LANE_HEIGHT;
        drawing.arrow(class, Some(start), end, y);
        drawing.text(middle, y - 6, &format!("{class} mid"), &label);
        drawing.text(middle, y + 16, "faint mid", &limits);
        drawing.width = drawing.width.max(middle + half + 16);
        for x in [start, end] {
            let bottom = bottoms.entry(x).or_insert(0);
            *bottom = (y + 6).max(*bottom);
        }
    }
    drawing.y += lanes.count() * LANE_HEIGHT;
    bottoms
}

pub fn render(profile: &Profile) -> String {
    let cycle = Cycle::new(&profile.sequence);
    let intervals = in_time_order(&profile.sequence);
    let columns = Columns::new(&cycle, &intervals);
    let mut drawing = Drawing::new();
    drawing.line_of_text("title", &format!("{}: power sequence", profile.title()));
    drawing.line_of_text("faint", &profile.source);
    drawing.width = drawing.width.max(columns.right() + 32);
    drawing.y += 52;
    let top = drawing.y;
    waves(&mut drawing, &cycle, &columns);
    let under_waves = drawing.y;

    let mut spans = Vec::new();
    for interval in &intervals {
        if let Some([Some(from), Some(to)]) =
            ends(&cycle, interval).map(|it| it.map(|it| columns.x(it)))
        {
            spans.push((from.min(to), from.max(to), interval));
        }
    }
    let bottoms = dimensions(&mut drawing, profile, spans);
    for (at, (column, heading)) in columns.0.iter().enumerate() {
        let x = columns.x(*column).unwrap_or_default();
        // On two lines in turn, since a heading may be wider than its column.
        let y = top - 24 + 15 * (at % 2);
        drawing.text(x, y, "faint mid", heading);
        let bottom = bottoms.get(&x).unwrap_or(&under_waves);
        drawing.path_behind("guide", format!("M{x} {}V{bottom}", y + 4));
    }

    drawing.y += 8;
    drawing.line_of_text(
        "faint",
        "Times in ms, not to scale. An order that no interval states is the usual one.",
    );
    for [first, second] in &cycle.unordered {
        let text = format!(
            "{first} and {second} may come in either order: add an interval if the datasheet has one."
        );
        drawing.line_of_text("bad", &text);
    }
    if let Some(problem) = profile.lanes_problem() {
        drawing.line_of_text("faint", &problem.message);
    }
    if profile.is_draft() {
        drawing.line_of_text("open", "? Unconfirmed: check these against the datasheet");
        for keys in profile.unconfirmed.chunks(5) {
            drawing.line_of_text("bad", &join(keys, ", "));
        }
    }
    drawing.finish(STYLE)
}
