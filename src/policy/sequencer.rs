//! The power sequencer: from the three signals and a goal to the next edge, and when it may be made.
//!
//! It keeps no list of steps, so a new goal in the middle of a sequence needs no special case. The
//! order is always the same: light only over good video, video only into a powered panel.

use super::record::{RecordedInterval, Signals};
use super::timeline::Timeline;
use crate::moment::{Moment, Span, millis};
use crate::policy::rules::{Edge, Rule, Wiring};
use crate::text::Text;
use std::time::Duration;

/// eDP's T3 after the slowest supply ramp, for a profile that gives none.
const DEFAULT_HPD_WAIT: Duration = millis(210);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Off,
    On,
    /// It may be on, and nothing may rest on it: a call failed, or the video is not what is wanted.
    Bad,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Off,
    /// The supply alone, as an eDP panel needs before it can be identified.
    Powered,
    Lit,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Next {
    Make(Edge),
    WaitUntil(Moment),
    /// The goal is reached, or only another program can bring it nearer.
    Idle,
    /// This interval's maximum passed before its end could be made.
    Overdue(Edge, Text),
    /// The panel did not raise HPD in time.
    NoHpd,
}

#[derive(Debug)]
pub struct Sequencer {
    wiring: Wiring,
    timeline: Timeline,
    supply: Level,
    video: Level,
    light: Level,
    hpd_high_since: Option<Moment>,
    /// This power cycle must be finished before another starts.
    is_spent: bool,
    /// The off-time of the panel that was powered last, whichever comes next.
    rested_at: Moment,
    /// Another program holds the screen, so the video can be followed but not driven.
    pub is_shared: bool,
}

impl Sequencer {
    pub fn new(wiring: Wiring) -> Self {
        Self {
            wiring,
            timeline: Timeline::default(),
            supply: if wiring.kernel_owns_supply {
                Level::On
            } else {
                Level::Off
            },
            video: Level::Off,
            light: Level::Off,
            hpd_high_since: None,
            is_spent: false,
            rested_at: Moment::BOOT,
            is_shared: false,
        }
    }

    pub fn rules(&self) -> &[Rule] {
        &self.timeline.rules
    }

    pub fn set_rules(&mut self, rules: Vec<Rule>) {
        self.timeline.rules = rules;
    }

    pub fn set_frame(&mut self, frame: Duration) {
        self.timeline.frame = frame;
    }

    pub fn supply(&self) -> Level {
        self.supply
    }

    pub fn video(&self) -> Level {
        self.video
    }

    pub fn light(&self) -> Level {
        self.light
    }

    pub fn signals(&self) -> Signals {
        let [supply, video, light] =
            [self.supply, self.video, self.light].map(|level| level != Level::Off);
        Signals {
            supply,
            video,
            light,
        }
    }

    pub fn is_spent(&self) -> bool {
        self.is_spent && !self.is_shared
    }

    /// When the minima allow `edge`.
    pub fn due(&self, edge: Edge) -> Moment {
        let rested_at = if edge == Edge::SupplyOn {
            self.rested_at
        } else {
            Moment::BOOT
        };
        self.timeline.due(edge).max(rested_at)
    }

    pub fn next(&self, goal: Goal, now: Moment) -> Next {
        let when_due = |edge| {
            Some(self.due(edge))
                .filter(|due| *due > now)
                .map_or(Next::Make(edge), Next::WaitUntil)
        };
        let is_powered = self.supply == Level::On;
        let keeps_supply = is_powered && goal != Goal::Off && !self.is_spent();
        let keeps_video = keeps_supply && goal == Goal::Lit && self.video == Level::On;
        if self.light == Level::Bad || (self.light == Level::On && !keeps_video) {
            let is_urgent = self.light == Level::Bad || self.video != Level::On || !is_powered;
            return if is_urgent {
                Next::Make(Edge::LightOff)
            } else {
                when_due(Edge::LightOff)
            };
        }
        if self.video != Level::Off && !keeps_video && !self.is_shared {
            return if self.supply == Level::Off {
                Next::Make(Edge::VideoOff)
            } else {
                when_due(Edge::VideoOff)
            };
        }
        if self.supply != Level::Off && !keeps_supply {
            return match self.video {
                _ if self.wiring.kernel_owns_supply => Next::Idle,
                Level::Off => when_due(Edge::SupplyOff),
                // The other program's video must not be left without a supply.
                _ if self.supply == Level::Bad && goal != Goal::Off => when_due(Edge::SupplyOn),
                _ => Next::Idle,
            };
        }
        let rise = |edge| match self.timeline.deadline(edge) {
            Some((deadline, rule)) if now > deadline && !self.is_shared => {
                Next::Overdue(edge, rule.name().clone())
            }
            _ => when_due(edge),
        };
        let hpd_wait = self.wait_for_hpd(now);
        match (goal, self.video, self.light) {
            (Goal::Off, ..) | (.., Level::On) => Next::Idle,
            _ if !is_powered => when_due(Edge::SupplyOn),
            _ if hpd_wait.is_some() => hpd_wait.unwrap_or(Next::Idle),
            (Goal::Lit, Level::On, _) => rise(Edge::LightOn),
            (Goal::Lit, Level::Off, _) if !self.is_shared => rise(Edge::VideoOn),
            _ => Next::Idle,
        }
    }

    /// With no line to watch, the panel gets all the time that its datasheet allows it.
    fn wait_for_hpd(&self, now: Moment) -> Option<Next> {
        let powered = self
            .timeline
            .time_of(Edge::SupplyOn)
            .filter(|_| !self.wiring.kernel_owns_supply)?
            .after;
        let (rules, frame) = (
            self.rules().iter().filter(|rule| rule.to == Edge::HpdHigh),
            self.timeline.frame,
        );
        let soonest = powered
            + rules
                .clone()
                .map(|rule| rule.min(frame))
                .max()
                .unwrap_or_default();
        let latest = rules
            .filter_map(|rule| rule.max(frame))
            .max()
            .map(|max| powered + max);
        let until = match (self.wiring.has_hpd_line, self.hpd_high_since) {
            (false, _) => latest.unwrap_or(soonest),
            (true, Some(_)) => soonest,
            (true, None) => {
                let timeout = latest.unwrap_or(powered + DEFAULT_HPD_WAIT);
                return Some(if now >= timeout {
                    Next::NoHpd
                } else {
                    Next::WaitUntil(timeout)
                });
            }
        };
        (until > now).then_some(Next::WaitUntil(until))
    }

    /// Whether the panel is powered and can answer, so that what its connector says is true.
    pub fn is_awake(&self, now: Moment) -> bool {
        self.supply == Level::On && !self.is_spent() && self.wait_for_hpd(now).is_none()
    }

    /// Whether a maximum is running, so that nothing slow may be started.
    pub fn is_racing(&self, goal: Goal) -> bool {
        let runs = |edge| self.timeline.deadline(edge).is_some();
        let is_rising = goal == Goal::Lit && !self.is_spent && self.supply == Level::On;
        let is_powered_blank =
            self.supply == Level::On && self.video == Level::Off && goal != Goal::Powered;
        !self.is_shared
            && (is_rising && runs(Edge::VideoOn) || is_powered_blank && runs(Edge::SupplyOff))
    }

    fn set(&mut self, edge: Edge, level: Level) {
        match edge {
            Edge::SupplyOn | Edge::SupplyOff => self.supply = level,
            Edge::VideoOn | Edge::VideoOff => self.video = level,
            Edge::LightOn | Edge::LightOff => self.light = level,
            Edge::HpdHigh => {}
        }
        if edge == Edge::SupplyOff {
            self.rested_at = self.timeline.due(Edge::SupplyOn).max(self.rested_at);
        }
        let is_down = self.video == Level::Off
            && (self.supply == Level::Off || self.wiring.kernel_owns_supply);
        if is_down || (edge == Edge::LightOn && level == Level::On) {
            self.is_spent = false;
        }
    }

    /// An edge was made or seen. Returns the intervals that it ends.
    pub fn made(&mut self, edge: Edge, span: Span) -> Vec<RecordedInterval> {
        let intervals = self.timeline.measure(edge, span);
        self.timeline.mark(edge, span, true);
        self.set(
            edge,
            if edge.is_rising() {
                Level::On
            } else {
                Level::Off
            },
        );
        if edge == Edge::SupplyOn {
            self.is_spent = false;
        }
        intervals
    }

    /// A signal is found to have made this edge, at `latest` or before.
    pub fn found(&mut self, edge: Edge, latest: Moment) {
        self.timeline.mark(edge, Span::at(latest), false);
        self.set(
            edge,
            if edge.is_rising() {
                Level::On
            } else {
                Level::Off
            },
        );
    }

    /// The edge may or may not have been made.
    pub fn unsure(&mut self, edge: Edge, latest: Moment) {
        self.timeline.mark(edge, Span::at(latest), false);
        self.set(edge, Level::Bad);
    }

    /// The running video has to be replaced, in the dark.
    pub fn spoil_video(&mut self) {
        if self.video == Level::On {
            self.video = Level::Bad;
        }
    }

    /// Goes all the way down, and waits the off-time, before anything comes on again.
    pub fn end_cycle(&mut self) {
        self.is_spent = self.video != Level::Off
            || (self.supply != Level::Off && !self.wiring.kernel_owns_supply);
    }

    pub fn set_hpd(&mut self, high_since: Option<Moment>) {
        self.hpd_high_since = high_since;
    }

    /// HPD's rise, if it belongs to this power cycle and has not been passed to [`Self::made`].
    pub fn new_hpd_edge(&self) -> Option<Span> {
        let (since, powered) = (self.hpd_high_since?, self.timeline.time_of(Edge::SupplyOn)?);
        let is_new =
            self.supply == Level::On && self.timeline.follows(Edge::SupplyOn, Edge::HpdHigh);
        (is_new && since > powered.after).then_some(Span::at(since))
    }

    /// Lets the rules that start at HPD count from now, where its edge was not seen.
    pub fn assume_hpd(&mut self, now: Moment) {
        if self.is_awake(now) && self.timeline.follows(Edge::SupplyOn, Edge::HpdHigh) {
            self.timeline.mark(Edge::HpdHigh, Span::at(now), false);
        }
    }
}

#[cfg(test)]
mod tests;
