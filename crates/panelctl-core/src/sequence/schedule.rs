//! The earliest time of each edge that is still to be made.

use super::graph::{Link, hpd_window};
use super::network::{Nanos, Network, duration, nanos, node};
use super::order::TIME_FOR_CALLS;
use super::planner::Situation;
use super::signal::Set;
use super::{Edge, Signal};
use crate::moment::Moment;
use std::time::Duration;

/// The signals that fall, and those that then rise.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moves {
    pub falls: Set,
    pub rises: Set,
}

impl Moves {
    fn has(&self, signal: usize, is_rising: bool) -> bool {
        if is_rising { self.rises } else { self.falls }.has(signal)
    }
}

pub(super) struct Schedule {
    pub moves: Moves,
    /// The signal that has to come back inside a maximum. It rises before any other.
    pub paused: Option<usize>,
    /// By node.
    times: Vec<Option<Nanos>>,
}

/// How far a schedule allows for the maxima.
#[derive(Clone, Copy, PartialEq)]
enum Maxima {
    WithReserve,
    Exactly,
    Ignored,
}

impl Schedule {
    /// A maximum between two falling edges also limits how long the second signal may stay on
    /// while the first pauses, as the supply does in a mode change. Fails with a signal that has to
    /// fall as well, since the pause could last too long.
    pub fn new(situation: &Situation, moves: Moves) -> Result<Self, usize> {
        let minima = Minima::new(situation, moves);
        let mut pauses = Vec::new();
        let mut schedule = minima.solve(&[]).unwrap_or_else(|| minima.solve_alone());
        for (link, rule) in situation.graph.linked_rules() {
            let stays_on = situation.can_fall().without(moves.falls).has(link.to);
            let is_pause = !rule.from.is_rising && !rule.to.is_rising && moves.rises.has(link.from);
            let is_running = moves.falls.has(link.from) || situation.deadline(link).is_some();
            let is_limited = rule.is_judged && rule.max(situation.monitor.frame).is_some();
            if stays_on && is_pause && is_running && is_limited && !situation.goal.ignores_maxima {
                // With other rises in between, a new goal could come at a point with no way out.
                let needs_others = situation.graph.nodes[link.from]
                    .rises_after
                    .meets(moves.rises);
                let is_slow =
                    situation.goal.is_video_unprepared && rule.from.signal == Signal::Video;
                if needs_others || is_slow || pauses.iter().any(|it: &Link| it.from != link.from) {
                    return Err(link.to);
                }
                pauses.push(*link);
                schedule = minima.solve(&pauses).ok_or(link.to)?;
            }
        }
        match pauses.iter().find(|link| {
            !schedule.pause_fits_maximum(situation, link) || schedule.is_late_for_a_fall(situation)
        }) {
            Some(link) => Err(link.to),
            None => Ok(schedule),
        }
    }

    pub fn time(&self, signal: usize, is_rising: bool) -> Option<Moment> {
        let time = self.times[node(signal, is_rising)];
        time.map(|time| Moment(duration(time)))
    }

    /// A pause delays the fall that starts it, which may have a deadline of its own.
    fn is_late_for_a_fall(&self, situation: &Situation) -> bool {
        situation.graph.linked_rules().any(|(link, rule)| {
            let fall = self.time(link.to, false).filter(|_| !rule.to.is_rising);
            let ends = fall.zip(situation.deadline(link));
            ends.is_some_and(|(fall, deadline)| fall > deadline.max(situation.now))
        })
    }

    /// Whether a pause ends inside its maximum, also if the panel is switched off just before the
    /// paused signal comes back.
    fn pause_fits_maximum(&self, situation: &Situation, link: &Link) -> bool {
        let max = situation.graph.rules[link.rule].max(situation.monitor.frame);
        let planned = self
            .time(link.from, false)
            .zip(max)
            .map(|(fall, max)| fall + max.saturating_sub(TIME_FOR_CALLS));
        let ends = planned
            .or(situation.deadline(link))
            .zip(self.time(link.from, true));
        let Some((deadline, return_at)) = ends else {
            return true;
        };
        let all_down = Moves {
            falls: situation.can_fall(),
            rises: Set::default(),
        };
        let mut minima = Minima::new(situation, all_down);
        for signal in all_down.falls.iter() {
            minima.bound(signal, false, self.time(signal, false).unwrap_or(return_at));
        }
        let schedule = minima.solve(&[]).unwrap_or_else(|| minima.solve_alone());
        schedule
            .time(link.to, false)
            .is_some_and(|fall| fall <= deadline)
    }
}

/// The lower bounds: from the edges that have been made, and between those to come.
struct Minima<'a> {
    situation: &'a Situation<'a>,
    moves: Moves,
    bounds: Vec<Option<Nanos>>,
    network: Network,
}

impl<'a> Minima<'a> {
    fn new(situation: &'a Situation<'a>, moves: Moves) -> Self {
        let (graph, frame) = (situation.graph, situation.monitor.frame);
        let mut minima = Self {
            situation,
            moves,
            bounds: vec![None; 2 * graph.nodes.len()],
            network: Network::default(),
        };
        minima.add_bounds();
        let valid_from = valid_from(situation);
        for order in &graph.orders {
            let (first, then) = (
                (order.first, order.is_rising),
                (order.then, order.is_rising),
            );
            minima.add(first, then, order.gap, &valid_from);
        }
        for (link, rule) in graph.linked_rules() {
            let gap = match rule.to.signal {
                Signal::Hpd => {
                    hpd_window(&graph.rules, graph.nodes[link.to].connection.is_seen, frame).0
                }
                _ => rule.min(frame),
            };
            minima.add(
                (link.from, rule.from.is_rising),
                (link.to, rule.to.is_rising),
                gap,
                &valid_from,
            );
        }
        for fall in moves.falls.iter() {
            for rise in moves.rises.iter() {
                minima
                    .network
                    .at_least(node(fall, false), node(rise, true), Duration::ZERO, None);
            }
        }
        minima
    }

    fn bound(&mut self, signal: usize, is_rising: bool, earliest: Moment) {
        let bound = &mut self.bounds[node(signal, is_rising)];
        *bound = (*bound).max(Some(nanos(earliest.0)));
    }

    fn add_bounds(&mut self) {
        let Situation {
            graph,
            goal,
            now,
            states,
            ..
        } = self.situation;
        for (signals, is_rising) in [(self.moves.falls, false), (self.moves.rises, true)] {
            for at in signals.iter() {
                let edge = Edge::new(graph.nodes[at].signal.clone(), is_rising);
                let retries = goal.retry.iter().filter(|(failed, _)| *failed == edge);
                let mut earliest = retries.map(|(_, at)| *at).fold(*now, Moment::max);
                match states[at].pending {
                    Some((raises, at)) if raises == is_rising => earliest = at.max(*now),
                    _ if is_rising => {
                        let call = earliest.max(goal.rise_after);
                        earliest = states[at]
                            .rests_until
                            .max(call + graph.nodes[at].connection.lead);
                    }
                    _ => {}
                }
                self.bound(at, is_rising, earliest);
            }
        }
    }

    /// Each end is a signal, and whether it rises.
    fn add(
        &mut self,
        from: (usize, bool),
        to: (usize, bool),
        gap: Duration,
        valid_from: &[Moment],
    ) {
        if !self.moves.has(to.0, to.1) || (!to.1 && self.situation.is_urgent(to.0)) {
            return;
        }
        // A rise that is still to come follows every fall, so a fall counts from the last one.
        let is_to_come = self.moves.has(from.0, from.1) && (to.1 || !from.1);
        if is_to_come {
            self.network
                .at_least(node(from.0, from.1), node(to.0, to.1), gap, None);
        } else if let Some(mark) = self.situation.states[from.0].mark(from.1) {
            let start = if from.1 && to.1 {
                valid_from[from.0]
            } else {
                mark.span.after
            };
            self.bound(to.0, to.1, start + gap);
        }
    }

    /// `pauses` are rules whose signal has to come back inside their maximum.
    fn solve(&self, pauses: &[Link]) -> Option<Schedule> {
        let attempt = |maxima| self.solve_with(maxima, pauses);
        attempt(Maxima::WithReserve).or_else(|| attempt(Maxima::Exactly))
    }

    /// Where the maxima cannot be met, the minima still hold. Those alone always have a solution.
    fn solve_alone(&self) -> Schedule {
        let unordered = || Schedule {
            moves: self.moves,
            paused: None,
            times: self.bounds.clone(),
        };
        self.solve_with(Maxima::Ignored, &[])
            .unwrap_or_else(unordered)
    }

    fn solve_with(&self, maxima: Maxima, pauses: &[Link]) -> Option<Schedule> {
        let (situation, mut network) = (self.situation, self.network.clone());
        for (link, rule) in situation.graph.linked_rules() {
            let is_rising = rule.from.is_rising;
            let can_wait = self.moves.has(link.from, is_rising)
                && (is_rising || !situation.is_urgent(link.from))
                && rule.to.signal != Signal::Hpd
                && rule.is_order();
            let Some(max) = rule.max(situation.monitor.frame).filter(|_| can_wait) else {
                continue;
            };
            let max = match maxima {
                Maxima::WithReserve => max.saturating_sub(link.reserve),
                Maxima::Exactly => max,
                Maxima::Ignored => break,
            };
            if self.moves.has(link.to, is_rising) {
                network.at_most(
                    node(link.from, is_rising),
                    node(link.to, is_rising),
                    max,
                    None,
                );
            } else if pauses.contains(link) {
                network.at_most(node(link.from, false), node(link.from, true), max, None);
            }
        }
        let mut times = self.bounds.clone();
        network.solve(&mut times)?;
        Some(Schedule {
            moves: self.moves,
            paused: pauses.first().map(|link| link.from),
            times,
        })
    }
}

/// From when each signal's last rise counts. Video that another program sent too early counts only
/// from when the panel could take it.
fn valid_from(situation: &Situation) -> Vec<Moment> {
    let (graph, frame) = (situation.graph, situation.monitor.frame);
    let mut times: Vec<Moment> = Vec::with_capacity(graph.nodes.len());
    for (at, state) in situation.states.iter().enumerate() {
        let rose_at = state.rose.map_or(Moment::BOOT, |mark| mark.span.after);
        let mut time = rose_at.max(state.counts_from);
        for (link, rule) in graph.linked_rules() {
            let is_before = link.to == at && link.from < at && situation.on.has(link.from);
            if is_before && rule.from.is_rising && rule.to.is_rising {
                time = time.max(times[link.from] + rule.min(frame));
            }
        }
        times.push(time);
    }
    times
}
