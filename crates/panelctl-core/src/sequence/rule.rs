//! Turns a datasheet's intervals into rules between the edges that software can make or see.
//!
//! Software sees a rail's switch, not its voltage. An event such as `supply-up` lies somewhere in
//! a range after its edge, and a rule has to be kept wherever in that range it really lies.

use super::event::Phase;
use super::{Connection, Edge, Event, Interval, Name, Owner, Sequence, Signal, Wiring};
use crate::figure::{Figure, Number, Whole};
use crate::text::Text;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// eDP's T3 after the slowest supply ramp, for a datasheet that gives none.
const DEFAULT_HPD_WAIT: Duration = Duration::from_millis(210);

/// What a usual order, a usual ramp time or a pause has to leave of a maximum.
pub const TIME_FOR_CALLS: Duration = Duration::from_millis(10);

/// Who sees to it that an interval is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Enforcer {
    Enforced,
    Kernel,
    /// It happens in the power circuit or inside the panel.
    NotObservable,
    /// The board makes one of its signals in hardware.
    Board,
    /// A program that does not run under `panelctl run` makes one of its edges.
    Application,
    /// It lies inside the mode set, and the kernel is known not to keep it.
    Nobody,
    /// It lies inside the mode set, and nothing shows whether the kernel keeps it.
    Unknown,
}

/// The time from an edge to one of its events.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Lag {
    earliest_ms: f64,
    latest_ms: f64,
    /// A panel may also count in frames until it shows the picture.
    latest_frames: f64,
}

impl Lag {
    fn of(ms: Figure) -> Self {
        Self {
            earliest_ms: ms.min.unwrap_or(0.0),
            latest_ms: ms.values().fold(0.0, f64::max),
            latest_frames: 0.0,
        }
    }

    fn latest_ms(&self, frame: Duration) -> f64 {
        self.latest_ms + self.latest_frames * ms(frame)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub interval: Interval,
    pub enforcer: Enforcer,
    pub from: Edge,
    pub to: Edge,
    /// Whether both edges are seen, so that the monitor can measure it.
    pub is_judged: bool,
    /// The time from edge to edge that a board with typical delays aims at, as far as the maxima
    /// leave room for it. Zero where there is none.
    pub typical: Duration,
    /// Whether the planner allows for it.
    pub(super) is_planned: bool,
    /// False where an event lies somewhere inside the mode set.
    has_usable_max: bool,
    start: Lag,
    end: Lag,
}

impl Rule {
    pub fn name(&self) -> &Text {
        &self.interval.name
    }

    /// The least time from edge to edge, where a frame takes `frame`.
    pub fn min(&self, frame: Duration) -> Duration {
        let by_frames = f64::from(self.interval.min_frames.unwrap_or_default().0) * ms(frame);
        let min = self.interval.min_ms.unwrap_or_default().0.max(by_frames);
        // The panel drives HPD, so its minimum counts from the earliest start.
        let start = match self.to.signal {
            Signal::Hpd => self.start.earliest_ms,
            _ => self.start.latest_ms(frame),
        };
        duration(start + min - self.end.earliest_ms)
    }

    /// The most time from edge to edge that the datasheet allows.
    pub fn max(&self, frame: Duration) -> Option<Duration> {
        self.max_ms(frame, Duration::ZERO).map(duration)
    }

    /// The time after which paneld gives a power-up up. No call is exact, so a limit that leaves its
    /// window no width gets the time for the calls, and video starts and stops only at the end of a
    /// frame. Nothing counts as kept by this.
    pub(super) fn planned_max(&self, frame: Duration) -> Option<Duration> {
        let is_impossible = self.max_ms(frame, Duration::ZERO)? < 0.0;
        let allowance = if is_impossible || self.to.signal == Signal::Hpd {
            Duration::ZERO
        } else if self.has(&Signal::Video) {
            TIME_FOR_CALLS + frame
        } else {
            TIME_FOR_CALLS
        };
        self.max_ms(frame, allowance).map(duration)
    }

    /// `allowance` is added to each limit that equals its minimum.
    fn max_ms(&self, frame: Duration, allowance: Duration) -> Option<f64> {
        let interval = &self.interval;
        let extra = |is_exact| if is_exact { ms(allowance) } else { 0.0 };
        let by_ms = interval
            .max_ms
            .map(|max| max.0 + extra(interval.is_exact_in_ms()));
        let in_ms =
            |frames: Whole| f64::from(frames.0) * ms(frame) + extra(interval.is_exact_in_frames());
        let by_frames = interval.max_frames.map(in_ms);
        let max = by_ms.into_iter().chain(by_frames).reduce(f64::min)?;
        // The panel may take its whole time after the slowest ramp; the host only after the fastest.
        let start = match self.to.signal {
            Signal::Hpd => self.start.latest_ms(frame),
            _ => self.start.earliest_ms,
        };
        self.has_usable_max
            .then(|| start + max - self.end.latest_ms(frame))
    }

    /// The typical figure from edge to edge, after the slowest ramp as the minimum is.
    pub(super) fn printed_typical(&self, frame: Duration) -> Option<Duration> {
        let typical = self.start.latest_ms(frame) + self.interval.typ_ms?.0;
        Some(duration(typical - self.end.earliest_ms))
    }

    /// Whether both edges belong to the power-up, or both to the power-down.
    pub(super) fn is_order(&self) -> bool {
        self.from.is_rising == self.to.is_rising
    }

    pub(super) fn is_between_rises(&self) -> bool {
        self.from.is_rising && self.to.is_rising
    }

    /// Whether it lies inside one half of the cycle, and does not wait for the panel.
    pub(super) fn is_scheduled(&self) -> bool {
        self.is_order() && self.to.signal != Signal::Hpd
    }

    /// A maximum between two falls also limits how long the second signal may stay on alone.
    pub(super) fn limits_a_pause(&self) -> bool {
        !self.from.is_rising && !self.to.is_rising && self.max(Duration::ZERO).is_some()
    }

    pub(super) fn has(&self, signal: &Signal) -> bool {
        self.from.signal == *signal || self.to.signal == *signal
    }

    /// `None` for an interval that names an undeclared signal, which lint refuses.
    pub(super) fn new(interval: Interval, sheet: &Sequence, wiring: &Wiring) -> Option<Self> {
        let mut rule = Self {
            enforcer: Enforcer::NotObservable,
            is_judged: false,
            typical: Duration::ZERO,
            is_planned: false,
            has_usable_max: !interval.from.is_link() && !interval.to.is_link(),
            start: lag(sheet, &interval.from, wiring),
            end: Lag::default(),
            from: sheet.edge_of(&interval.from)?,
            to: sheet.edge_of(&interval.to)?,
            interval,
        };
        let is_lanes = |edge: &Edge| matches!(edge.signal, Signal::Lanes(_));
        let has_lanes = is_lanes(&rule.from) || is_lanes(&rule.to);
        if rule.to.signal == Signal::Hpd {
            rule.interval = sheet.narrowed(&rule.interval);
        }
        if rule.from != rule.to {
            rule.end = lag(sheet, &rule.interval.to, wiring);
            rule.connect(wiring);
        } else if !rule.interval.to.is_passive() {
            // Link training: both events are steps of one mode set.
            rule.enforcer = Enforcer::Kernel;
        }
        if has_lanes {
            rule.enforcer = Enforcer::Unknown;
            rule.is_judged = false;
        }
        Some(rule)
    }

    fn connect(&mut self, wiring: &Wiring) {
        for edge in [&mut self.from, &mut self.to] {
            if edge.signal == Signal::Pwm && wiring.pwm_is_light {
                edge.signal = Signal::Light;
            }
        }
        if wiring.is_in_mode_set(&self.from.signal) || wiring.is_in_mode_set(&self.to.signal) {
            return self.move_into_mode_set(wiring);
        }
        let start = wiring.connection(&self.from.signal);
        let end = wiring.connection(&self.to.signal);
        // On a board whose PWM makes the light, both edges may now be the same.
        self.is_planned = self.from != self.to;
        self.is_judged = self.is_planned && start.is_seen && end.is_seen;
        let has = |owner| start.owner == owner || end.owner == owner;
        let is_blind = |it: &Connection| it.owner == Owner::Paneld && !it.is_seen;
        self.enforcer = if !self.is_planned || has(Owner::Board) {
            Enforcer::Board
        } else if end.owner == Owner::Panel && !end.is_seen {
            Enforcer::NotObservable
        } else if is_blind(&start) || is_blind(&end) {
            Enforcer::Unknown
        } else if !has(Owner::Kernel) {
            Enforcer::Enforced
        } else if self.is_judged {
            Enforcer::Kernel
        } else {
            Enforcer::Unknown
        };
    }

    /// A supply that the kernel switches rises no sooner than the mode set starts, is up when the
    /// video runs, and falls after the video. So most of its minima can be kept at the video's edges.
    fn move_into_mode_set(&mut self, wiring: &Wiring) {
        self.enforcer = self.enforcer_in_kernel(wiring);
        let is_hidden = |edge: &Edge| wiring.is_in_mode_set(&edge.signal);
        // Where in the mode set the kernel switches a backlight is not known.
        let is_hidden_light = |edge: &Edge| is_hidden(edge) && edge.signal.is_backlight();
        if is_hidden_light(&self.from) || is_hidden_light(&self.to) {
            return;
        }
        if is_hidden(&self.from) && !self.from.is_rising {
            self.start.latest_ms += ms(wiring.kernel_supply.after_video.unwrap_or_default());
        }
        let at_video = |edge: &Edge| match is_hidden(edge) {
            true => Edge::new(Signal::Video, edge.is_rising),
            false => edge.clone(),
        };
        let from = at_video(&self.from);
        let to = at_video(&self.to);
        if from == to {
            return;
        }
        let is_seen = |edge: &Edge| wiring.connection(&edge.signal).is_seen;
        self.is_planned = true;
        self.is_judged = is_seen(&from) && is_seen(&to);
        self.has_usable_max = false;
        self.from = from;
        self.to = to;
        if !self.interval.has_max() && self.enforcer != Enforcer::Board {
            self.enforcer = Enforcer::Enforced;
        }
    }

    fn enforcer_in_kernel(&self, wiring: &Wiring) -> Enforcer {
        let signals = [&self.from.signal, &self.to.signal];
        let is_board = |signal: &Signal| wiring.connection(signal).owner == Owner::Board;
        if signals.into_iter().any(is_board) {
            return Enforcer::Board;
        }
        let took = match (signals, self.from.is_rising, self.to.is_rising) {
            // A DisplayPort driver cannot train the link without waiting for HPD.
            ([Signal::Hpd, _] | [_, Signal::Hpd], ..) if !self.interval.has_min() => {
                return Enforcer::Kernel;
            }
            ([_, Signal::Hpd], ..) => return Enforcer::NotObservable,
            ([Signal::Supply, Signal::Video], true, true) => wiring.kernel_supply.before_video,
            ([Signal::Video, Signal::Supply], false, false) => {
                wiring.kernel_supply.after_video.map(Some)
            }
            _ => None,
        };
        // The kernel's delays are in ms, and the frame time is not known here.
        if self.interval.min_frames.is_some() || self.interval.max_frames.is_some() {
            return Enforcer::Unknown;
        }
        let fits = |took| {
            !self.interval.is_exact()
                && took >= self.min(Duration::ZERO)
                && self.max(Duration::ZERO).is_none_or(|max| took <= max)
        };
        match took {
            None => Enforcer::Unknown,
            Some(Some(took)) if fits(took) => Enforcer::Kernel,
            Some(_) => Enforcer::Nobody,
        }
    }

    /// Shortens the minimum of an assumed interval to `min` from edge to edge.
    pub(super) fn shorten_to(&mut self, min: Duration) {
        self.start = Lag::default();
        self.interval.min_ms = Some(Number(ms(min)));
    }
}

fn ms(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1000.0
}

/// A negative time becomes zero.
fn duration(ms: f64) -> Duration {
    Duration::from_nanos((ms * 1e6).round() as u64)
}

/// From the supply's edge to HPD: the time before which it does not count, and the time after
/// which the panel has failed to raise it. With no line to watch, the panel gets all its time.
pub(super) fn hpd_window(rules: &[Rule], is_seen: bool, frame: Duration) -> (Duration, Duration) {
    let mut soonest = Duration::ZERO;
    let mut latest = None;
    for rule in rules {
        if rule.to.signal == Signal::Hpd && rule.is_planned {
            soonest = soonest.max(rule.min(frame));
            latest = latest.max(rule.max(frame));
        }
    }
    let counts_from = match latest {
        Some(latest) if !is_seen => latest,
        _ => soonest,
    };
    (counts_from, latest.unwrap_or(DEFAULT_HPD_WAIT).max(soonest))
}

/// The longest that a rail takes to come up.
pub(super) fn rise_time(sheet: &Sequence, rail: &Signal, wiring: &Wiring) -> Duration {
    let up = match rail {
        Signal::Supply => Event::SupplyUp,
        _ => Event::Of(Name::new(rail.name()), Phase::Up),
    };
    duration(lag(sheet, &up, wiring).latest_ms)
}

/// A ramp that the board states counts. Otherwise it is the widest that any of the datasheets allows.
fn lag(sheet: &Sequence, event: &Event, wiring: &Wiring) -> Lag {
    let edge = match sheet.edge_of(event) {
        Some(edge) if event.is_passive() => edge,
        _ => return Lag::default(),
    };
    let is_ramp = !matches!(event, Event::BlackVideo | Event::Picture);
    let connection = wiring.connection(&edge.signal);
    let real_ramp = if edge.is_rising {
        connection.rise_ms
    } else {
        connection.fall_ms
    };
    if is_ramp && !real_ramp.is_empty() {
        return Lag::of(real_ramp);
    }
    // Only the supply's ramp may come between an edge and its event, so the recursion ends.
    let leads_to_it = |it: &&Interval| {
        let is_earlier = !it.from.is_passive() || (!is_ramp && it.from == Event::SupplyUp);
        it.to == *event && is_earlier && sheet.edge_of(&it.from).as_ref() == Some(&edge)
    };
    let lags = sheet.intervals.iter().filter(leads_to_it).map(|it| {
        let it = sheet.narrowed(it);
        let before = lag(sheet, &it.from, wiring);
        let own = Lag::of(it.ms());
        Lag {
            earliest_ms: before.earliest_ms + own.earliest_ms,
            latest_ms: before.latest_ms + own.latest_ms,
            latest_frames: it.max_frames.or(it.min_frames).unwrap_or_default().0.into(),
        }
    });
    let widest = |a: Lag, b: Lag| Lag {
        earliest_ms: a.earliest_ms.min(b.earliest_ms),
        latest_ms: a.latest_ms.max(b.latest_ms),
        latest_frames: a.latest_frames.max(b.latest_frames),
    };
    lags.reduce(widest).unwrap_or_default()
}
