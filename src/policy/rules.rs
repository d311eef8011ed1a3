//! Turns a datasheet's intervals into rules between the edges that software can make or see.
//!
//! Software sees the supply switch, not the voltage. An event such as `supply-up` lies somewhere in
//! a range after its edge, and a rule has to hold wherever in that range it really lies.

use super::sequence::{Event, Interval, Sequence};
use crate::input::Figure;
use crate::text::Text;
use serde::{Deserialize, Serialize};
use std::{fmt, time::Duration};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Edge {
    SupplyOn,
    HpdHigh,
    VideoOn,
    LightOn,
    LightOff,
    VideoOff,
    SupplyOff,
}

impl Edge {
    pub const ALL: [Self; 7] = [
        Self::SupplyOn,
        Self::HpdHigh,
        Self::VideoOn,
        Self::LightOn,
        Self::LightOff,
        Self::VideoOff,
        Self::SupplyOff,
    ];

    pub fn is_rising(self) -> bool {
        self <= Self::LightOn
    }

    /// The edge that undoes this one.
    pub fn opposite(self) -> Self {
        match self {
            Self::SupplyOn | Self::HpdHigh => Self::SupplyOff,
            Self::VideoOn => Self::VideoOff,
            Self::LightOn => Self::LightOff,
            Self::LightOff => Self::LightOn,
            Self::VideoOff => Self::VideoOn,
            Self::SupplyOff => Self::SupplyOn,
        }
    }

    pub fn is_light(self) -> bool {
        matches!(self, Self::LightOn | Self::LightOff)
    }

    pub fn is_supply(self) -> bool {
        matches!(self, Self::SupplyOn | Self::SupplyOff)
    }
}

impl fmt::Display for Edge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Who sees to it that an interval holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Holder {
    Enforced,
    /// Left to the kernel: it owns the supply, or the interval lies inside a mode set.
    Kernel,
    /// It happens in the power circuit or inside the panel.
    NotObservable,
}

/// What the board adds to the datasheet.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wiring {
    pub kernel_owns_supply: bool,
    /// The configuration has nothing that switches the backlight.
    pub kernel_owns_light: bool,
    pub has_hpd_line: bool,
    /// The supply's real ramps; an empty figure stands for any that the datasheet allows.
    pub rise_ms: Figure,
    pub fall_ms: Figure,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub interval: Interval,
    pub holder: Holder,
    pub from: Edge,
    pub to: Edge,
    /// How long after `from` the interval's own start event comes, in ms, at the earliest and latest.
    start: [f64; 2],
}

impl Rule {
    pub fn name(&self) -> &Text {
        &self.interval.name
    }

    /// The least time from edge to edge, where a frame takes `frame`.
    pub fn min(&self, frame: Duration) -> Duration {
        let by_frames = f64::from(self.interval.min_frames.unwrap_or_default().0) * ms(frame);
        // A start event is not waited for on behalf of the panel, whose own business HPD is.
        let start = if self.to == Edge::HpdHigh {
            self.start[0]
        } else {
            self.start[1]
        };
        duration(start + self.interval.min_ms.unwrap_or_default().0.max(by_frames))
    }

    pub fn max(&self, frame: Duration) -> Option<Duration> {
        let by_frames = self
            .interval
            .max_frames
            .map(|frames| f64::from(frames.0) * ms(frame));
        let max = self
            .interval
            .max_ms
            .map(|max| max.0)
            .into_iter()
            .chain(by_frames)
            .reduce(f64::min)?;
        // The panel may take its whole time after the slowest ramp; the host only after the fastest.
        let start = if self.to == Edge::HpdHigh {
            self.start[1]
        } else {
            self.start[0]
        };
        let lies_inside_mode_set = is_link(self.interval.from) || is_link(self.interval.to);
        (!lies_inside_mode_set).then(|| duration(start + max))
    }

    /// Whether the sequencer waits for its minimum.
    pub fn is_awaited(&self) -> bool {
        self.holder == Holder::Enforced && self.to != Edge::HpdHigh
    }
}

fn ms(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1000.0
}

fn duration(ms: f64) -> Duration {
    Duration::from_nanos((ms * 1e6).round() as u64)
}

fn is_link(event: Event) -> bool {
    matches!(event, Event::LinkTraining | Event::LinkIdle)
}

/// The edge that an event is, or follows.
fn edge_of(event: Event) -> Edge {
    match event {
        Event::SupplyOn | Event::SupplyUp | Event::BlackVideo => Edge::SupplyOn,
        Event::HpdHigh => Edge::HpdHigh,
        // The link comes up inside the mode set, which cannot start earlier or end later than video.
        Event::LinkTraining | Event::LinkIdle | Event::VideoOn | Event::Picture => Edge::VideoOn,
        Event::LightOn => Edge::LightOn,
        Event::LightOff => Edge::LightOff,
        Event::VideoOff => Edge::VideoOff,
        Event::SupplyOff | Event::SupplyDown => Edge::SupplyOff,
    }
}

/// An event that follows its edge by itself, after a time that only the datasheet knows.
fn is_passive(event: Event) -> bool {
    matches!(
        event,
        Event::SupplyUp | Event::BlackVideo | Event::Picture | Event::SupplyDown
    )
}

impl Sequence {
    /// The earliest and latest time from an event's edge to the event, in ms.
    fn lag(&self, event: Event, wiring: &Wiring) -> [f64; 2] {
        let range = |ms: Figure| [ms.min.unwrap_or(0.0), ms.values().last().unwrap_or(0.0)];
        match event {
            Event::SupplyUp if !wiring.rise_ms.is_empty() => range(wiring.rise_ms),
            Event::SupplyDown if !wiring.fall_ms.is_empty() => range(wiring.fall_ms),
            _ if is_passive(event) => (self.0.iter())
                .filter(|it| {
                    it.to == event && it.from < event && edge_of(it.from) == edge_of(event)
                })
                .map(|it| {
                    let (before, own) = (self.lag(it.from, wiring), range(it.ms()));
                    [before[0] + own[0], before[1] + own[1]]
                })
                .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
                .unwrap_or_default(),
            _ => [0.0; 2],
        }
    }

    pub fn rules(&self, wiring: &Wiring) -> Vec<Rule> {
        let rule = |interval: &Interval| {
            let (mut from, to) = (edge_of(interval.from), edge_of(interval.to));
            if from == Edge::HpdHigh && wiring.kernel_owns_supply {
                from = Edge::VideoOn;
            }
            let holder = if is_passive(interval.to) {
                Holder::NotObservable
            } else if wiring.kernel_owns_supply && (from.is_supply() || to.is_supply())
                || wiring.kernel_owns_light && (from.is_light() || to.is_light())
                || from == to
            {
                Holder::Kernel
            } else if to == Edge::HpdHigh && !wiring.has_hpd_line {
                Holder::NotObservable
            } else {
                Holder::Enforced
            };
            Rule {
                interval: interval.clone(),
                holder,
                from,
                to,
                start: self.lag(interval.from, wiring),
            }
        };
        self.0.iter().map(rule).collect()
    }
}
