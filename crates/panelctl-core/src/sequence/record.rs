//! What happened to a panel, against its datasheet. This is the JSON of `panelctl trace`.

use super::{Edge, Enforcer, Event, Interval, Signal};
use crate::figure::Whole;
use crate::moment::{Span, as_ms};
use crate::text::Text;
use crate::timing::Mode;
use serde::{Deserialize, Serialize};
use std::{fmt, time::Duration};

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
    /// The light was on while there was no video, which most panels show as white. Only in an audit.
    LitWithoutVideo,
}

impl fmt::Display for TransitionKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Whether each of the signals that every panel has is on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signals {
    pub supply: bool,
    pub video: bool,
    pub light: bool,
}

/// A signal that can be seen, and its level before a transition.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RecordedSignal {
    /// Its rising edge, which names it.
    pub rises: Edge,
    pub before: bool,
}

/// A hardware call takes time, so its edge lies between two readings of `CLOCK_BOOTTIME`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measured {
    /// The start edge, which may belong to an earlier transition, and the end edge.
    pub start: RecordedEdge,
    pub end: RecordedEdge,
    /// The shortest and the longest that the interval can have been; negative if its end came first.
    pub least_ms: f64,
    pub most_ms: f64,
    /// The distance to the nearer limit; negative if that limit may have been broken.
    /// `None` with no limit.
    pub margin_ms: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Kept,
    Broken,
    /// Its edges are not known closely enough to tell, or it `needs_hardware`.
    Unknown,
}

/// With `measured`, the window runs from edge to edge and allows for the rails' ramps.
/// Without, it is the datasheet's own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RecordedInterval {
    pub name: Text,
    /// The id of its datasheet's profile, `assumed` or `board`.
    #[serde(default)]
    pub source: Text,
    pub from: Event,
    pub to: Event,
    #[serde(rename = "holder")]
    pub enforcer: Enforcer,
    pub min_ms: Option<f64>,
    pub max_ms: Option<f64>,
    /// `None` unless both its edges were seen.
    pub measured: Option<Measured>,
    /// `None` if it was not judged. It is broken with no measure if its start never came.
    #[serde(default)]
    pub verdict: Option<Verdict>,
    /// It was still running, past its maximum, when the watch ended.
    #[serde(default)]
    pub unfinished: bool,
    /// The application whose video broke it.
    #[serde(default)]
    pub broken_by: Option<Text>,
    /// Its window has no width, and paneld was late only by the time of its calls.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub needs_hardware: bool,
}

/// Times are recorded to the µs, so differences are taken in whole µs too.
fn micros(ms: f64) -> f64 {
    (ms * 1000.0).round()
}

impl RecordedInterval {
    pub(super) fn unmeasured(interval: &Interval, enforcer: Enforcer, frame: Duration) -> Self {
        let in_ms = |frames: Option<Whole>| frames.map(|it| as_ms(frame * it.0));
        Self {
            name: interval.name.clone(),
            source: interval.source.clone(),
            from: interval.from.clone(),
            to: interval.to.clone(),
            enforcer,
            min_ms: interval.ms().min.or(in_ms(interval.min_frames)),
            max_ms: interval.ms().max.or(in_ms(interval.max_frames)),
            measured: None,
            verdict: None,
            unfinished: false,
            broken_by: None,
            needs_hardware: false,
        }
    }

    pub(super) fn measure(
        self,
        start: RecordedEdge,
        end: RecordedEdge,
        min: Option<Duration>,
        max: Option<Duration>,
    ) -> Self {
        let least = micros(end.earliest_ms) - micros(start.latest_ms);
        let most = micros(end.latest_ms) - micros(start.earliest_ms);
        // A minimum is rounded down, since each of the two times was rounded.
        let min = min.map(|min| min.as_micros() as f64);
        let max = max.map(|max| max.as_micros() as f64);
        let low = min.unwrap_or(f64::MIN);
        let high = max.unwrap_or(f64::MAX);
        let verdict = if most < low || least > high {
            Verdict::Broken
        } else if least < low || most > high {
            Verdict::Unknown
        } else {
            Verdict::Kept
        };
        // A bare order has no margin, unless it is in doubt.
        let to_min = match min {
            Some(min) if min > 0.0 || least < 0.0 => Some(least - min),
            _ => None,
        };
        let to_max = max.map(|max| max - most);
        let margin = to_min.into_iter().chain(to_max).reduce(f64::min);
        let ms = |micros: f64| micros / 1000.0;
        let measured = Measured {
            start,
            end,
            least_ms: ms(least),
            most_ms: ms(most),
            margin_ms: margin.map(ms),
        };
        Self {
            min_ms: min.filter(|min| *min > 0.0).map(ms),
            max_ms: max.map(ms),
            measured: Some(measured),
            verdict: Some(verdict),
            ..self
        }
    }

    pub fn is_broken(&self) -> bool {
        self.verdict == Some(Verdict::Broken)
    }

    /// Whether it was judged, and not found to be kept.
    pub fn is_in_doubt(&self) -> bool {
        self.verdict.is_some_and(|verdict| verdict != Verdict::Kept)
    }

    /// The longest that it can have taken and its maximum, if that is over this.
    pub fn overrun_ms(&self) -> Option<(f64, f64)> {
        let took = self.measured.as_ref()?.most_ms;
        let max = self.max_ms?;
        (took > max).then_some((took, max))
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
    /// In the order in which they rise.
    #[serde(default)]
    pub signals: Vec<RecordedSignal>,
    pub edges: Vec<RecordedEdge>,
    pub intervals: Vec<RecordedInterval>,
    /// Why it did not go as planned.
    pub fault: Option<Text>,
}

impl Transition {
    /// The signals that can be seen, each with its level before the first edge.
    pub fn levels_before(&self) -> Vec<(Signal, bool)> {
        if !self.signals.is_empty() {
            let level = |it: &RecordedSignal| (it.rises.signal.clone(), it.before);
            return self.signals.iter().map(level).collect();
        }
        // A daemon that has not been restarted since an upgrade may list none.
        let mut levels = vec![
            (Signal::Video, self.before.video),
            (Signal::Light, self.before.light),
        ];
        if !self.kernel_owns_supply {
            levels.insert(0, (Signal::Supply, self.before.supply));
        }
        levels
    }

    pub fn is_clean(&self) -> bool {
        self.fault.is_none() && !self.intervals.iter().any(RecordedInterval::is_in_doubt)
    }
}

/// A panel's last transitions, oldest first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    pub panel: Text,
    pub transitions: Vec<Transition>,
}
