//! What happened to a panel, against its datasheet. This is the JSON of `panelctl trace`.

use crate::moment::{Span, as_ms};
use crate::policy::rules::{Edge, Holder, Rule};
use crate::policy::sequence::Event;
use crate::text::Text;
use crate::timing::Mode;
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TransitionKind {
    PowerUp,
    PowerDown,
    /// Dark, new video, light again.
    ModeChange,
    /// The light alone went off or on, as when another program stops and starts the video.
    Dark,
    Light,
}

impl fmt::Display for TransitionKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Whether each signal is on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signals {
    pub supply: bool,
    pub video: bool,
    pub light: bool,
}

/// A hardware call takes time, so its edge lies between two readings of `CLOCK_BOOTTIME`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RecordedEdge {
    pub edge: Edge,
    pub earliest_ms: f64,
    pub latest_ms: f64,
}

impl RecordedEdge {
    pub fn new(edge: Edge, span: Span) -> Self {
        Self {
            edge,
            earliest_ms: as_ms(span.before.0),
            latest_ms: as_ms(span.after.0),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measured {
    /// The start edge, which may belong to an earlier transition, and the end edge.
    pub start: RecordedEdge,
    pub end: RecordedEdge,
    /// The shortest and the longest that the interval can have been.
    pub least_ms: f64,
    pub most_ms: f64,
    /// The distance to the nearer limit; negative if that limit was broken. `None` with no limit.
    pub margin_ms: Option<f64>,
}

/// With `measured`, the window runs from edge to edge and allows for the supply's ramps.
/// Without, it is the datasheet's own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RecordedInterval {
    pub name: Text,
    pub from: Event,
    pub to: Event,
    pub holder: Holder,
    pub min_ms: Option<f64>,
    pub max_ms: Option<f64>,
    /// `None` unless it is enforced and its start was seen.
    pub measured: Option<Measured>,
}

impl RecordedInterval {
    pub fn unmeasured(rule: &Rule) -> Self {
        let (interval, ms) = (&rule.interval, rule.interval.ms());
        let (name, holder) = (interval.name.clone(), rule.holder);
        Self {
            name,
            from: interval.from,
            to: interval.to,
            holder,
            min_ms: ms.min,
            max_ms: ms.max,
            measured: None,
        }
    }

    pub fn is_broken(&self) -> bool {
        self.measured
            .and_then(|it| it.margin_ms)
            .is_some_and(|margin| margin < 0.0)
    }
}

/// The edges from one steady state to the next, and the intervals that end at them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transition {
    /// Counts up from 1 for as long as the daemon runs.
    pub number: u64,
    pub kind: TransitionKind,
    pub profile: Option<Text>,
    /// The mode that was sent last.
    pub mode: Option<Mode>,
    /// There are then no supply edges, and `before.supply` says nothing.
    pub kernel_owns_supply: bool,
    pub before: Signals,
    pub edges: Vec<RecordedEdge>,
    pub intervals: Vec<RecordedInterval>,
    /// Why it did not go as planned.
    pub fault: Option<Text>,
}

impl Transition {
    pub fn is_clean(&self) -> bool {
        self.fault.is_none() && !self.intervals.iter().any(RecordedInterval::is_broken)
    }
}

/// A panel's last transitions, oldest first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    pub panel: Text,
    pub transitions: Vec<Transition>,
}
