//! One panel's signals on one board: their owners, their order and the rules between them.

use super::order::{self, Order};
use super::signal::Set;
use super::{Connection, Owner, Rule, Sequence, Signal, Wiring};
use crate::text::Text;
use std::time::Duration;

/// eDP's T3 after the slowest supply ramp, for a datasheet that gives none.
const DEFAULT_HPD_WAIT: Duration = Duration::from_millis(210);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Node {
    pub signal: Signal,
    pub connection: Connection,
    /// The sequence does not need it. It is raised only on request.
    pub is_optional: bool,
    /// The signals that have to be on before it rises.
    pub rises_after: Set,
    /// The signals that have to be off before it falls.
    pub falls_after: Set,
}

/// A rule's place in the graph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Link {
    pub rule: usize,
    pub from: usize,
    pub to: usize,
    /// The part of its maximum that a schedule leaves unused, for calls that run late.
    pub reserve: Duration,
}

/// Intervals that cannot all be met.
#[derive(Clone, Debug, PartialEq)]
pub struct Conflict {
    /// The interval at which it was found.
    pub name: Text,
    pub why: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    /// Each comes after those that it rises after.
    pub(super) nodes: Vec<Node>,
    pub(super) rules: Vec<Rule>,
    /// One for each rule that the planner allows for.
    pub(super) links: Vec<Link>,
    pub(super) orders: Vec<Order>,
    conflict: Option<Conflict>,
}

impl Graph {
    /// `frame` is the typical frame time. A sequence that cannot be met still makes a graph, in
    /// which the minima hold; [`Self::conflict`] tells.
    pub fn new(sheet: &Sequence, wiring: &Wiring, frame: Duration) -> Self {
        let intervals = sheet
            .completed()
            .into_iter()
            .chain(wiring.intervals.clone());
        let mut rules: Vec<Rule> = intervals
            .filter_map(|it| Rule::new(it, sheet, wiring))
            .collect();
        let nodes = nodes(sheet, wiring, &rules);
        let ordering = order::work_out(&nodes, &mut rules, sheet, wiring, frame);
        let mut graph = Self {
            nodes,
            rules,
            links: ordering.links,
            orders: ordering.orders,
            conflict: ordering.conflict,
        };
        graph.close_orders();
        graph.sort();
        graph
    }

    /// Fills in `rises_after` and `falls_after`, through any number of signals.
    fn close_orders(&mut self) {
        for _ in 0..self.nodes.len() {
            for order in &self.orders {
                let first = &self.nodes[order.first];
                let (rises_after, falls_after) = (first.rises_after, first.falls_after);
                let then = &mut self.nodes[order.then];
                if order.is_rising {
                    then.rises_after = then.rises_after.or(rises_after).with(order.first);
                } else {
                    then.falls_after = then.falls_after.or(falls_after).with(order.first);
                }
            }
        }
    }

    fn sort(&mut self) {
        let mut sorted: Vec<usize> = Vec::new();
        loop {
            let placed: Set = sorted.iter().copied().collect();
            let is_next = |at: &usize| {
                !placed.has(*at) && self.nodes[*at].rises_after.without(placed).is_empty()
            };
            let Some(next) = (0..self.nodes.len()).find(is_next) else {
                break;
            };
            sorted.push(next);
        }
        let new_index = |old: usize| sorted.iter().position(|it| *it == old).unwrap_or_default();
        let renumber = |set: Set| set.iter().map(new_index).collect();
        let nodes = sorted.iter().map(|old| &self.nodes[*old]).map(|node| Node {
            rises_after: renumber(node.rises_after),
            falls_after: renumber(node.falls_after),
            ..node.clone()
        });
        self.nodes = nodes.collect();
        for link in &mut self.links {
            (link.from, link.to) = (new_index(link.from), new_index(link.to));
        }
        for order in &mut self.orders {
            (order.first, order.then) = (new_index(order.first), new_index(order.then));
        }
    }

    pub fn conflict(&self) -> Option<&Conflict> {
        self.conflict.as_ref()
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// In the order in which they rise. Those inside the kernel's mode set are left out.
    pub fn signals(&self) -> impl Iterator<Item = (&Signal, &Connection)> {
        self.nodes
            .iter()
            .map(|node| (&node.signal, &node.connection))
    }

    pub fn connection(&self, signal: &Signal) -> Option<&Connection> {
        Some(&self.nodes[self.index(signal)?].connection)
    }

    /// Whether `signal` may rise only after `base`.
    pub fn rests_on(&self, signal: &Signal, base: &Signal) -> bool {
        let indices = self.index(signal).zip(self.index(base));
        indices.is_some_and(|(signal, base)| self.nodes[signal].rises_after.has(base))
    }

    /// Whether a maximum can be running that `signal` has to fall inside.
    pub fn has_maximum_across_fall(&self, signal: &Signal) -> bool {
        let Some(at) = self.index(signal) else {
            return false;
        };
        let is_with_or_after = |other: usize| other == at || self.nodes[other].falls_after.has(at);
        self.linked_rules().any(|(link, rule)| {
            let is_falling = !rule.from.is_rising && !rule.to.is_rising;
            let is_across = !is_with_or_after(link.from) && is_with_or_after(link.to);
            is_falling && is_across && rule.max(Duration::ZERO).is_some()
        })
    }

    /// Whether `signal` is raised only on request.
    pub fn is_optional(&self, signal: &Signal) -> bool {
        self.index(signal)
            .is_some_and(|at| self.nodes[at].is_optional)
    }

    /// The video changes hands while the panel runs.
    pub(super) fn set_owner(&mut self, signal: &Signal, owner: Owner) {
        if let Some(at) = self.index(signal) {
            self.nodes[at].connection.owner = owner;
        }
    }

    pub(super) fn index(&self, signal: &Signal) -> Option<usize> {
        self.nodes.iter().position(|node| node.signal == *signal)
    }

    pub(super) fn select(&self, is_in: impl Fn(&Node) -> bool) -> Set {
        (0..self.nodes.len())
            .filter(|at| is_in(&self.nodes[*at]))
            .collect()
    }

    pub(super) fn linked_rules(&self) -> impl Iterator<Item = (&Link, &Rule)> {
        self.links.iter().map(|link| (link, &self.rules[link.rule]))
    }
}

/// From the supply's edge to HPD: the time before which it does not count, and the time after
/// which the panel has failed to raise it. With no line to watch, the panel gets all its time.
pub(super) fn hpd_window(rules: &[Rule], is_seen: bool, frame: Duration) -> (Duration, Duration) {
    let rules = || {
        rules
            .iter()
            .filter(|it| it.to.signal == Signal::Hpd && it.is_planned)
    };
    let soonest = rules()
        .map(|rule| rule.min(frame))
        .max()
        .unwrap_or_default();
    let latest = rules().filter_map(|rule| rule.max(frame)).max();
    let counts_from = if is_seen {
        soonest
    } else {
        latest.unwrap_or(soonest)
    };
    (counts_from, latest.unwrap_or(DEFAULT_HPD_WAIT).max(soonest))
}

fn nodes(sheet: &Sequence, wiring: &Wiring, rules: &[Rule]) -> Vec<Node> {
    let mut signals = vec![Signal::Supply, Signal::Video, Signal::Light];
    let is_timed = |signal: &Signal| {
        let mut planned = rules.iter().filter(|rule| rule.is_planned);
        planned.any(|rule| rule.from.signal == *signal || rule.to.signal == *signal)
    };
    // Unless an interval parts them, PWM and enable are switched as one.
    let listed = wiring.listed().filter(|it| **it != Signal::Pwm).cloned();
    let timed = [Signal::Hpd, Signal::LedSupply, Signal::Pwm]
        .into_iter()
        .filter(is_timed);
    for signal in timed.chain(listed).chain(sheet.declared()) {
        if !signals.contains(&signal) && signals.len() < Set::CAPACITY {
            signals.push(signal);
        }
    }
    signals.retain(|signal| !wiring.is_in_mode_set(signal));
    signals.sort();
    let node = |signal: Signal| Node {
        connection: wiring.connection(&signal),
        is_optional: matches!(signal, Signal::Rail(_) | Signal::Pin(_))
            && !sheet.declared().any(|it| it == signal),
        rises_after: Set::default(),
        falls_after: Set::default(),
        signal,
    };
    signals.into_iter().map(node).collect()
}
