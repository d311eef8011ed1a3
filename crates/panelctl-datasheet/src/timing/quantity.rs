//! What a row of a timing table measures.

use crate::table::Row;
use crate::vocabulary::{Dimension, Part, Phrase, WORDS};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Axis {
    H,
    V,
}

impl Axis {
    pub fn key(self, name: &str) -> String {
        match self {
            Self::H => format!("timing.h{name}"),
            Self::V => format!("timing.v{name}"),
        }
    }
}

/// In the order in which a profile has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    Clock,
    ClockPeriod,
    Refresh,
    FramePeriod,
    LineRate,
    LinePeriod,
    Count(Axis, Part),
    /// A part of the line, as a time.
    Time(Part),
}

impl Quantity {
    /// The profile's key, and its unit in hertz or seconds.
    pub fn key(self) -> (String, f64) {
        let name = |part: Part| format!("{part:?}").to_ascii_lowercase();
        let (key, scale) = match self {
            Self::Clock => ("clock_mhz", 1e6),
            Self::ClockPeriod => ("clock_ns", 1e-9),
            Self::Refresh => ("refresh_hz", 1.0),
            Self::FramePeriod => ("frame_ms", 1e-3),
            Self::LineRate => ("line_khz", 1e3),
            Self::LinePeriod => ("line_us", 1e-6),
            Self::Count(Axis::H, Part::Active) => ("width", 1.0),
            Self::Count(Axis::V, Part::Active) => ("height", 1.0),
            Self::Count(axis, part) => return (axis.key(&name(part)), 1.0),
            Self::Time(part) => return (Axis::H.key(&(name(part) + "_us")), 1e-6),
        };
        (format!("timing.{key}"), scale)
    }
}

fn axis_in(phrase: &Phrase) -> Option<Axis> {
    let words = &WORDS.timing;
    match (
        words.horizontal.are_in(phrase),
        words.vertical.are_in(phrase),
    ) {
        (true, false) => Some(Axis::H),
        (false, true) => Some(Axis::V),
        _ => None,
    }
}

fn parts_in(phrase: &Phrase) -> impl Iterator<Item = Part> {
    let phrase = phrase.without(&WORDS.timing.ignored);
    let parts = WORDS.timing.parts.iter();
    parts.filter(move |it| it.1.are_in(&phrase)).map(|it| it.0)
}

pub fn part_in(phrase: &Phrase) -> Option<Part> {
    parts_in(phrase).next()
}

pub fn names_part(row: &Row, part: Part) -> bool {
    parts_in(&row.own_words()).any(|it| it == part)
}

pub fn is_sum_of_porches(row: &Row) -> bool {
    row.label.contains('+') && names_part(row, Part::Front) && names_part(row, Part::Back)
}

/// `before` has the quantities of the table's earlier rows.
pub fn of(row: &Row, before: &[Quantity]) -> Option<Quantity> {
    let words = &WORDS.timing;
    let own = row.own_words();
    let all = row.all_words();
    let value = row.figure.values().next()? * row.unit.map_or(1.0, |it| it.scale);
    if words.other.are_in(&own) || value < 0.0 {
        return None;
    }
    let by_unit = match row.dimension() {
        Some(Dimension::Clocks) => Some(Axis::H),
        Some(Dimension::Lines) => Some(Axis::V),
        _ => None,
    };
    let axis = axis_in(&own).or(by_unit).or(axis_in(&all));
    let part = if is_sum_of_porches(row) && names_part(row, Part::Active) {
        Some(Part::Total)
    } else if is_sum_of_porches(row) {
        Some(Part::Blank)
    } else {
        part_in(&own).or(part_in(&all))
    };
    let is_clock = words.clock.are_in(&all);
    match row.dimension() {
        Some(Dimension::Hertz) if value >= 1e6 => {
            (is_clock || words.frequency.are_in(&own)).then_some(Quantity::Clock)
        }
        Some(Dimension::Hertz) if value >= 5e3 => {
            (axis == Some(Axis::H)).then_some(Quantity::LineRate)
        }
        Some(Dimension::Hertz) if value <= 500.0 => {
            (axis == Some(Axis::V) || words.refresh.are_in(&all)).then_some(Quantity::Refresh)
        }
        Some(Dimension::Seconds) => match (axis, part?) {
            (None, Part::Total) if is_clock && value < 1e-6 => Some(Quantity::ClockPeriod),
            (Some(Axis::V), Part::Total) if value > 1e-3 => Some(Quantity::FramePeriod),
            (Some(Axis::H), Part::Total) if value < 1e-3 => Some(Quantity::LinePeriod),
            (Some(Axis::H), Part::Active | Part::Total) => None,
            (Some(Axis::H), part) if value < 1e-3 => Some(Quantity::Time(part)),
            _ => None,
        },
        Some(Dimension::Clocks | Dimension::Lines) | None => {
            let is_whole = row
                .figure
                .values()
                .all(|it| it.fract() == 0.0 && it < 65_536.0);
            // The width or period of the clock itself is no part of a line.
            let is_of_clock = words.clock.are_in(&own) && axis_in(&own).is_none();
            if !is_whole || is_of_clock {
                return None;
            }
            let part = part?;
            Some(Quantity::Count(
                axis.or_else(|| axis_after(before, part))?,
                part,
            ))
        }
        _ => None,
    }
}

/// A row that names no direction has that of the rows above, until a name comes again.
fn axis_after(before: &[Quantity], part: Part) -> Option<Axis> {
    let Quantity::Count(axis, _) = *before.last()? else {
        return None;
    };
    Some(match axis {
        _ if !before.contains(&Quantity::Count(axis, part)) => axis,
        Axis::H => Axis::V,
        Axis::V => Axis::H,
    })
}
