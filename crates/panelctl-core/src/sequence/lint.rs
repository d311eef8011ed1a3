//! Finds what is wrong with a profile's signals and intervals.

use super::datasheet::{ENABLE, Phase, SignalKind};
use super::{Conflict, Connection, Event, Graph, Interval, Owner, Sequence, Signal, Wiring};
use crate::figure::Figure;
use crate::problem::Problem;
use crate::text::closest;
use std::time::Duration;

const MOST_SIGNALS: usize = 16;
const MOST_INTERVALS: usize = 64;
const CHECK_THE_DATASHEET: &str = "compare these figures with the datasheet";

impl Sequence {
    /// The problems of each signal and interval taken alone.
    pub fn problems(&self) -> Vec<Problem> {
        for (key, count, most, what) in [
            ("signals", self.signals.len(), MOST_SIGNALS, "signals"),
            (
                "sequence",
                self.intervals.len(),
                MOST_INTERVALS,
                "intervals",
            ),
        ] {
            if count > most {
                let message = format!("there are over {most} {what}");
                return vec![Problem::new(key, message, CHECK_THE_DATASHEET)];
            }
        }
        let mut problems = self.signal_problems();
        for interval in &self.intervals {
            let key = format!("sequence.{}", interval.name);
            let frames = Figure {
                min: interval.min_frames.map(|it| it.0.into()),
                max: interval.max_frames.map(|it| it.0.into()),
                ..Figure::default()
            };
            problems.extend(interval.ms().problem(&key, 0.0..=60_000.0, "ms"));
            problems.extend(frames.problem(&key, 0.0..=1_000.0, "frames"));
            let problem = (self.event_problem(&interval.from))
                .or_else(|| self.event_problem(&interval.to))
                .or_else(|| self.interval_problem(interval));
            problems.extend(problem.map(|(message, fix)| Problem::new(&key, message, fix)));
        }
        problems
    }

    /// Proves that some board can meet all the intervals at once, or names those that conflict.
    pub fn unmeetable(&self, frame: Duration) -> Option<Problem> {
        // A board with known ramps may still fit where one with unknown ramps does not.
        let instant = Figure::exactly(0.0);
        let ideal = Connection {
            rise_ms: instant,
            fall_ms: instant,
            ..Connection::seen(Owner::Paneld)
        };
        let Conflict { name, why } = self.conflict(&Wiring::new(ideal), frame)?;
        let message = format!("the intervals leave no time: {why}");
        Some(Problem::new(
            format!("sequence.{name}"),
            message,
            CHECK_THE_DATASHEET,
        ))
    }

    /// Why a board that is wired so cannot meet all the intervals.
    pub fn conflict(&self, wiring: &Wiring, frame: Duration) -> Option<Conflict> {
        Graph::new(self, wiring, frame).conflict().cloned()
    }

    fn signal_problems(&self) -> Vec<Problem> {
        let mut problems = Vec::new();
        for (at, (name, declaration)) in self.signals.iter().enumerate() {
            let key = format!("signals.{name}");
            let is_plain = |c: char| c.is_ascii_alphanumeric() || "_+-".contains(c);
            let is_repeated = self
                .signals
                .keys()
                .take(at)
                .any(|it| it.eq_ignore_ascii_case(name));
            let problem = if name.is_empty() || name.len() > 32 || !name.chars().all(is_plain) {
                Some((
                    format!("`{name}` cannot name a signal"),
                    "use up to 32 letters, digits and _ + -",
                ))
            } else if Signal::built_in(name).is_some() || name.eq_ignore_ascii_case(ENABLE) {
                let message = format!("every panel has a signal `{}`", name.to_ascii_lowercase());
                Some((
                    message,
                    "remove this line; if the panel's is another one, rename it",
                ))
            } else if is_repeated {
                Some((
                    format!("{name} is declared twice"),
                    "keep one of the two; case does not count",
                ))
            } else if declaration.kind == SignalKind::Pin && !declaration.volts.is_empty() {
                Some((
                    format!("{name} is a pin, and only a rail has volts"),
                    "write type = \"rail\"",
                ))
            } else {
                None
            };
            problems.extend(problem.map(|(message, fix)| Problem::new(&key, message, fix)));
            problems.extend(declaration.volts.problem(
                &format!("{key}.volts"),
                -100.0..=100.0,
                "V",
            ));
        }
        problems
    }

    /// A message and its fix.
    fn event_problem(&self, event: &Event) -> Option<(String, String)> {
        let Event::Of(name, phase) = event else {
            return None;
        };
        let name = &**name;
        let is_ramp = matches!(phase, Phase::Up | Phase::Down);
        match self.edge_of(event).map(|edge| edge.signal) {
            Some(Signal::Rail(_) | Signal::LedSupply)
                if matches!(phase, Phase::High | Phase::Low) =>
            {
                let fix = format!(
                    "write {name}-on or {name}-off for its switch, and -up or -down for the end of a ramp"
                );
                Some((format!("{name} is a rail, which is not high or low"), fix))
            }
            Some(Signal::Rail(_) | Signal::LedSupply) => None,
            Some(Signal::Pin(_) | Signal::Pwm | Signal::Light) if !is_ramp => None,
            Some(Signal::Pin(_)) => Some((
                format!("{name} is a pin, which has no ramp"),
                format!("write {name}-high or {name}-low"),
            )),
            Some(Signal::Pwm | Signal::Light) => Some((
                format!("{name} has no ramp"),
                format!("write {name}-on or {name}-off"),
            )),
            _ => {
                let typed = event.to_string();
                let ending = &typed[name.len()..];
                let own = self
                    .signals
                    .keys()
                    .map(|it| &**it)
                    .chain(["led-supply", "pwm", ENABLE]);
                let own: Vec<String> = own.map(|it| format!("{it}{ending}")).collect();
                let mut known: Vec<&str> = Event::common_names().collect();
                known.extend(own.iter().map(String::as_str));
                let declare = format!(
                    "declare it under [signals] as {name} = {{ type = \"rail\" }} or \"pin\"; the logic supply is \
                     `supply`, and the LED driver has `led-supply`, `pwm` and `enable`"
                );
                let fix = match closest(&typed, known) {
                    Some(word) if Signal::built_in(name).is_some() => format!("write `{word}`"),
                    Some(word) => format!("write `{word}`, or {declare}"),
                    None => declare,
                };
                Some((format!("unknown value `{typed}`"), fix))
            }
        }
    }

    fn interval_problem(&self, interval: &Interval) -> Option<(String, String)> {
        let Interval { name, from, to, .. } = interval;
        let (start, end) = (self.edge_of(from)?, self.edge_of(to)?);
        let is_common = |event: &Event| !matches!(event, Event::Of(..));
        let is_backwards = match is_common(from) && is_common(to) {
            true => from >= to && !interval.wraps(),
            false => start == end && (from.is_passive() || !to.is_passive()),
        };
        let can_start = match to {
            Event::BlackVideo | Event::HpdHigh => matches!(from, Event::SupplyOn | Event::SupplyUp),
            Event::Picture => start == end && start.is_rising,
            _ => true,
        };
        let (message, fix) = if is_backwards {
            (
                format!("{name} runs backwards: {to} does not come after {from}"),
                "swap `from` and `to`",
            )
        } else if !can_start {
            (
                format!("{name} cannot be timed from {from} to {to}"),
                "start it at the event just before its end",
            )
        } else if from.is_rising() != to.is_rising() && interval.has_max() {
            (
                format!("{name} would limit how long the panel may stay on or off"),
                "keep only its minimum",
            )
        } else {
            return None;
        };
        Some((message, fix.into()))
    }
}
