//! The earliest time of each edge that is still to be made.
//!
//! Edges that have been made give lower bounds, and the rules between edges to come give a
//! [`Network`]. A *pause* is a signal that falls and comes back while another stays on, as the
//! video does in a mode change. A maximum between the falls of the two also limits the pause.

use super::network::{Nanos, Network, duration, nanos, node};
use super::node::Link;
use super::rule::{TIME_FOR_CALLS, hpd_window};
use super::signal::Set;
use super::situation::{Moves, Situation};
use super::{Delays, Edge, Rule, Signal};
use crate::moment::Moment;
use std::time::Duration;

pub(super) struct Schedule {
    pub moves: Moves,
    /// The signal that has to come back inside a maximum. It rises before any other.
    pub paused: Option<usize>,
    /// Whether each maximum that has yet to start keeps its reserve.
    pub has_reserves: bool,
    /// By node.
    times: Vec<Option<Nanos>>,
}

/// How far a schedule allows for the maxima.
#[derive(Clone, Copy)]
enum Maxima {
    WithReserve,
    Exactly,
    Ignored,
}

impl Schedule {
    /// Fails with a signal that has to fall as well, since a pause could last too long.
    pub fn new(situation: &Situation, moves: Moves, delays: Delays) -> Result<Self, usize> {
        let Situation { graph, goal, .. } = situation;
        let minima = Minima::new(situation, moves, delays);
        let mut schedule = minima.solve_without_pauses();
        if goal.ignores_maxima {
            return Ok(schedule);
        }
        let mut pauses: Vec<Link> = Vec::new();
        for (link, rule) in graph.linked_rules() {
            let is_pause = moves.rises.has(link.from) && situation.stays_on(link.to, moves);
            let is_running = moves.falls.has(link.from) || situation.deadline(link).is_some();
            if !(is_pause && is_running && rule.is_judged && rule.limits_a_pause()) {
                continue;
            }
            // With other rises in between, a new goal could come at a point with no way out.
            let needs_others = graph.nodes[link.from].rises_after.meets(moves.rises);
            let is_slow = goal.is_video_unprepared && rule.from.signal == Signal::Video;
            let is_second = pauses.iter().any(|it| it.from != link.from);
            if needs_others || is_slow || is_second || rule.interval.is_exact() {
                return Err(link.to);
            }
            pauses.push(*link);
            schedule = minima.solve(&pauses).ok_or(link.to)?;
        }
        for link in &pauses {
            if !schedule.pause_fits_maximum(situation, link)
                || schedule.is_late_for_a_fall(situation)
            {
                return Err(link.to);
            }
        }
        Ok(schedule)
    }

    pub fn time(&self, signal: usize, is_rising: bool) -> Option<Moment> {
        let time = self.times[node(signal, is_rising)];
        time.map(|time| Moment(duration(time)))
    }

    /// When a rule's interval ends. A pause also ends when its signal comes back.
    pub fn end_of(&self, link: &Link, rule: &Rule) -> Option<Moment> {
        let end = self.time(link.to, rule.to.is_rising);
        if rule.from.is_rising {
            end
        } else {
            end.or(self.time(link.from, true))
        }
    }

    /// A pause delays the fall that starts it, which may have a deadline of its own.
    fn is_late_for_a_fall(&self, situation: &Situation) -> bool {
        situation.graph.linked_rules().any(|(link, rule)| {
            let (Some(fall), Some(deadline)) =
                (self.time(link.to, false), situation.deadline(link))
            else {
                return false;
            };
            !rule.to.is_rising && fall > deadline.max(situation.now)
        })
    }

    /// Whether a pause ends inside its maximum, also if the panel is switched off just before the
    /// paused signal comes back.
    fn pause_fits_maximum(&self, situation: &Situation, link: &Link) -> bool {
        let max = situation.graph.rules[link.rule].max(situation.monitor.frame);
        let deadline = match (self.time(link.from, false), max) {
            (Some(fall), Some(max)) => Some(fall + max.saturating_sub(TIME_FOR_CALLS)),
            _ => situation.deadline(link),
        };
        let (Some(deadline), Some(return_at)) = (deadline, self.time(link.from, true)) else {
            return true;
        };
        let all_down = Moves {
            falls: situation.can_fall,
            rises: Set::default(),
        };
        let mut minima = Minima::new(situation, all_down, Delays::Minimum);
        for signal in all_down.falls.iter() {
            minima.bound(signal, false, self.time(signal, false).unwrap_or(return_at));
        }
        let fall = minima.solve_without_pauses().time(link.to, false);
        fall.is_some_and(|fall| fall <= deadline)
    }
}

/// A signal, and whether it rises.
type End = (usize, bool);

/// The lower bounds: from the edges that have been made, and between those to come.
struct Minima<'a> {
    situation: &'a Situation<'a>,
    moves: Moves,
    bounds: Vec<Option<Nanos>>,
    network: Network,
    valid_from: Vec<Moment>,
}

impl<'a> Minima<'a> {
    fn new(situation: &'a Situation<'a>, moves: Moves, delays: Delays) -> Self {
        let graph = situation.graph;
        let frame = situation.monitor.frame;
        let mut minima = Self {
            situation,
            moves,
            bounds: vec![None; 2 * graph.nodes.len()],
            network: Network::default(),
            valid_from: valid_from(situation),
        };
        for (signals, is_rising) in [(moves.falls, false), (moves.rises, true)] {
            for at in signals.iter() {
                minima.bound(at, is_rising, earliest_alone(situation, at, is_rising));
            }
        }
        for order in &graph.orders {
            let is_rising = order.is_rising;
            minima.add((order.first, is_rising), (order.then, is_rising), order.gap);
        }
        for (link, rule) in graph.linked_rules() {
            let is_seen = graph.nodes[link.to].connection.is_seen;
            let gap = match rule.to.signal {
                Signal::Hpd => hpd_window(&graph.rules, is_seen, frame).0,
                _ if delays == Delays::Typical => rule.min(frame).max(rule.typical),
                _ => rule.min(frame),
            };
            let from = (link.from, rule.from.is_rising);
            minima.add(from, (link.to, rule.to.is_rising), gap);
        }
        for fall in moves.falls.iter() {
            for rise in moves.rises.iter() {
                minima.add((fall, false), (rise, true), Duration::ZERO);
            }
        }
        minima
    }

    fn bound(&mut self, signal: usize, is_rising: bool, earliest: Moment) {
        let bound = &mut self.bounds[node(signal, is_rising)];
        *bound = (*bound).max(Some(nanos(earliest.0)));
    }

    fn add(&mut self, (from, from_rises): End, (to, to_rises): End, gap: Duration) {
        if !self.moves.has(to, to_rises) || (!to_rises && self.situation.is_urgent(to)) {
            return;
        }
        // A rise that is still to come follows every fall, so a fall counts from the last one.
        if self.moves.has(from, from_rises) && (to_rises || !from_rises) {
            self.network
                .at_least(node(from, from_rises), node(to, to_rises), gap, None);
        } else if let Some(mark) = self.situation.states[from].mark(from_rises) {
            let start = if from_rises && to_rises {
                self.valid_from[from]
            } else {
                mark.span.after
            };
            self.bound(to, to_rises, start + gap);
        }
    }

    /// `pauses` are rules whose signal has to come back inside their maximum.
    fn solve(&self, pauses: &[Link]) -> Option<Schedule> {
        let attempt = |maxima| self.solve_with(maxima, pauses);
        attempt(Maxima::WithReserve).or_else(|| attempt(Maxima::Exactly))
    }

    /// Where the maxima cannot be met, the minima are still kept. Those alone always have a solution.
    fn solve_without_pauses(&self) -> Schedule {
        let schedule = self
            .solve(&[])
            .or_else(|| self.solve_with(Maxima::Ignored, &[]));
        schedule.unwrap_or_else(|| Schedule {
            moves: self.moves,
            paused: None,
            has_reserves: false,
            times: self.bounds.clone(),
        })
    }

    fn solve_with(&self, maxima: Maxima, pauses: &[Link]) -> Option<Schedule> {
        let situation = self.situation;
        let mut network = self.network.clone();
        for (link, rule) in situation.graph.linked_rules() {
            // A maximum is kept by delaying its start, so that edge has to be one that can wait.
            let is_rising = rule.from.is_rising;
            let can_wait = self.moves.has(link.from, is_rising)
                && (is_rising || !situation.is_urgent(link.from));
            if !can_wait || !rule.is_scheduled() {
                continue;
            }
            let max = match (rule.planned_max(situation.monitor.frame), maxima) {
                (Some(max), Maxima::WithReserve) => max.saturating_sub(link.reserve),
                (Some(max), Maxima::Exactly) => max,
                _ => continue,
            };
            let start = node(link.from, is_rising);
            if self.moves.has(link.to, is_rising) {
                network.at_most(start, node(link.to, is_rising), max, None);
            } else if pauses.contains(link) {
                network.at_most(start, node(link.from, true), max, None);
            }
        }
        let mut times = self.bounds.clone();
        network.solve(&mut times)?;
        Some(Schedule {
            moves: self.moves,
            paused: pauses.first().map(|link| link.from),
            has_reserves: matches!(maxima, Maxima::WithReserve),
            times,
        })
    }
}

/// The earliest time of an edge, whatever the other signals do.
fn earliest_alone(situation: &Situation, at: usize, is_rising: bool) -> Moment {
    let Situation { goal, now, .. } = *situation;
    let node = &situation.graph.nodes[at];
    let state = &situation.states[at];
    let edge = Edge::new(node.signal.clone(), is_rising);
    let retries = goal.retry.iter().filter(|(failed, _)| *failed == edge);
    let call = retries.map(|(_, at)| *at).fold(now, Moment::max);
    match state.pending {
        Some((raises, earliest)) if raises == is_rising => earliest.max(now),
        _ if is_rising => (call.max(goal.rise_after) + node.connection.lead).max(state.rests_until),
        _ => call,
    }
}

/// From when each signal's last rise counts. Video that another program sent too early counts only
/// from when the panel could take it.
fn valid_from(situation: &Situation) -> Vec<Moment> {
    let graph = situation.graph;
    let mut times: Vec<Moment> = Vec::with_capacity(graph.nodes.len());
    for (at, state) in situation.states.iter().enumerate() {
        let rose_at = state.rose.map_or(Moment::BOOT, |mark| mark.span.after);
        let mut time = rose_at.max(state.counts_from);
        for (link, rule) in graph.linked_rules() {
            let is_before = link.to == at && link.from < at && situation.on.has(link.from);
            if is_before && rule.is_between_rises() {
                time = time.max(times[link.from] + rule.min(situation.monitor.frame));
            }
        }
        times.push(time);
    }
    times
}
