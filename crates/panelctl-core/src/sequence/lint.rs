//! Finds what is wrong with a profile's signals and intervals: first in each alone, then in all
//! together, by building their graph.

use super::datasheet::SignalKind;
use super::event::{ENABLE, Phase};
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
        let too_many = |key, most, what| {
            let message = format!("there are over {most} {what}");
            vec![Problem::new(key, message, CHECK_THE_DATASHEET)]
        };
        if self.signals.len() > MOST_SIGNALS {
            return too_many("signals", MOST_SIGNALS, "signals");
        }
        if self.intervals.len() > MOST_INTERVALS {
            return too_many("sequence", MOST_INTERVALS, "intervals");
        }
        let mut problems = self.signal_problems();
        for interval in &self.intervals {
            let key = format!("sequence.{}", interval.name);
            problems.extend(interval.ms().problem(&key, 0.0..=60_000.0, "ms"));
            problems.extend(interval.frames().problem(&key, 0.0..=1_000.0, "frames"));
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
        let key = format!("sequence.{name}");
        Some(Problem::new(key, message, CHECK_THE_DATASHEET))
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
            let mut earlier = self.signals.keys().take(at);
            let mut add = |message, fix| problems.push(Problem::new(&key, message, fix));
            if name.is_empty() || name.len() > 32 || !name.chars().all(is_plain) {
                let fix = "use up to 32 letters, digits and _ + -";
                add(format!("`{name}` cannot name a signal"), fix);
            } else if Signal::built_in(name).is_some() || name.eq_ignore_ascii_case(ENABLE) {
                let name = name.to_ascii_lowercase();
                let fix = "remove this line; if the panel's is another one, rename it";
                add(format!("every panel has a signal `{name}`"), fix);
            } else if earlier.any(|it| it.eq_ignore_ascii_case(name)) {
                let fix = "keep one of the two; case does not count";
                add(format!("{name} is declared twice"), fix);
            } else if declaration.kind != SignalKind::Rail && !declaration.volts.is_empty() {
                let fix = "write type = \"rail\"";
                add(format!("only a rail has volts, and {name} is none"), fix);
            }
            let key = format!("{key}.volts");
            problems.extend(declaration.volts.problem(&key, -100.0..=100.0, "V"));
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
            Some(Signal::Pulse(..)) => None,
            Some(Signal::Pin(_) | Signal::Lanes(_) | Signal::Pwm | Signal::Light) if !is_ramp => {
                None
            }
            None if matches!(phase, Phase::High1 | Phase::Low1) => Some((
                format!("only a pin has a pulse, and {name} is none"),
                format!("declare it under [signals] as {name} = {{ type = \"pin\" }}"),
            )),
            Some(Signal::Pin(_)) => Some((
                format!("{name} is a pin, which has no ramp"),
                format!("write {name}-high or {name}-low"),
            )),
            Some(Signal::Lanes(_) | Signal::Pwm | Signal::Light) => Some((
                format!("{name} has no ramp"),
                format!("write {name}-on or {name}-off"),
            )),
            _ => {
                let typed = event.to_string();
                let ending = &typed[name.len()..];
                let declared = self.signals.keys().map(|it| &**it);
                let own = declared.chain(["led-supply", "pwm", ENABLE]);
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
        let start = self.edge_of(from)?;
        let end = self.edge_of(to)?;
        let is_common = |event: &Event| !matches!(event, Event::Of(..));
        // Only the common events have a fixed order. Of the others, a ramp ends after its switch.
        let is_backwards = if is_common(from) && is_common(to) {
            from >= to && !interval.wraps()
        } else {
            start == end && (from.is_passive() || !to.is_passive())
        };
        let can_start = match to {
            Event::BlackVideo | Event::HpdHigh => matches!(from, Event::SupplyOn | Event::SupplyUp),
            Event::Picture => start == end && start.is_rising,
            _ => true,
        };
        let is_empty = |ms: Figure| ms.min.zip(ms.max).is_some_and(|(min, max)| min > max);
        if is_backwards {
            let message = format!("{name} runs backwards: {to} does not come after {from}");
            Some((message, "swap `from` and `to`".into()))
        } else if !can_start {
            let message = format!("{name} cannot be timed from {from} to {to}");
            Some((message, "start it at the event just before its end".into()))
        } else if is_empty(self.narrowed(interval).ms()) && !is_empty(interval.ms()) {
            let message = format!("the limits on {from} to {to} have no time in common");
            Some((message, CHECK_THE_DATASHEET.into()))
        } else if from.is_rising() != to.is_rising() && interval.has_max() {
            let message = format!("{name} would limit how long the panel may stay on or off");
            Some((message, "keep only its minimum".into()))
        } else {
            None
        }
    }
}
