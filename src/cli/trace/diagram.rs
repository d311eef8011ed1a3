//! What all the views of a trace share: the rows of signals, and the labels of intervals.

use panelctl_core::sequence::record::{RecordedInterval, Transition};
use panelctl_core::sequence::{Edge, Enforcer, Signal};
use panelctl_core::text::decimal;

/// One row of a timing diagram.
pub struct Row {
    pub signal: Signal,
    /// Its level at the left end.
    pub before: bool,
}

impl Row {
    /// The signals that were seen in these transitions.
    pub fn all_in(transitions: &[Transition]) -> Vec<Self> {
        let mut rows: Vec<Self> = Vec::new();
        for transition in transitions {
            let mut next = 0;
            for (signal, before) in transition.levels_before() {
                let found = rows.iter().position(|row| row.signal == signal);
                if found.is_none() {
                    rows.insert(next, Self { signal, before });
                }
                next = found.unwrap_or(next) + 1;
            }
        }
        rows
    }

    /// The level that `edge` gives this signal, if it concerns it.
    pub fn level_after(&self, edge: &Edge) -> Option<bool> {
        let drops_hpd = self.signal == Signal::Hpd && *edge == Signal::Supply.fall();
        let edge = edge.on_line();
        (edge.signal == self.signal || drops_hpd).then_some(edge.is_rising)
    }
}

/// A time in ms with as many decimals as matter.
pub fn ms(value: f64) -> String {
    decimal(value, if value.abs() < 1.0 { 2 } else { 1 })
}

pub fn window(interval: &RecordedInterval) -> String {
    match (interval.min_ms, interval.max_ms) {
        (Some(min), Some(max)) => format!("{} to {}", ms(min), ms(max)),
        (Some(min), None) => format!("≥ {}", ms(min)),
        (None, Some(max)) => format!("≤ {}", ms(max)),
        (None, None) => "in order".into(),
    }
}

/// The figure that the margin comes from: the longest if the maximum is the nearer limit, else the shortest.
pub fn measured_ms(interval: &RecordedInterval) -> Option<f64> {
    let it = interval.measured.as_ref()?;
    let is_nearer = |max: f64| {
        interval
            .min_ms
            .is_none_or(|min| max - it.most_ms < it.least_ms - min)
    };
    Some(if interval.max_ms.is_some_and(is_nearer) {
        it.most_ms
    } else {
        it.least_ms
    })
}

pub fn enforcer(interval: &RecordedInterval) -> &'static str {
    match interval.enforcer {
        Enforcer::Enforced => "enforced",
        Enforcer::Kernel => "left to kernel",
        Enforcer::NotObservable => "not observable",
        Enforcer::Board => "the board's",
        Enforcer::Application => "application's",
        Enforcer::Nobody => "NOT HELD",
        Enforcer::Unknown => "unknown",
    }
}

/// Where an interval comes from, unless that is the transition's own datasheet.
pub fn other_source<'a>(
    interval: &'a RecordedInterval,
    transition: &Transition,
) -> Option<&'a str> {
    let source = &*interval.source;
    let own = transition.profile.as_deref().unwrap_or_default();
    let is_own = own == source || own.split('+').any(|id| id == source);
    (!source.is_empty() && !is_own).then_some(source)
}

pub fn title(transition: &Transition) -> String {
    let details = transition
        .profile
        .iter()
        .map(ToString::to_string)
        .chain(transition.mode.map(|mode| mode.to_string()));
    panelctl_core::text::join(details, ", ")
}
