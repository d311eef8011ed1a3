//! One panel's signals on one board: their owners, their order and the rules between them.
//!
//! A signal *rests on* those that have to be on before it rises. The nodes are sorted by that.

use super::node::{self, Conflict, Link, Node, Order};
use super::order;
use super::signal::Set;
use super::{Connection, Owner, Rule, Sequence, Signal, Wiring};
use std::time::Duration;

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
    /// which the minima are kept; [`Self::conflict`] tells.
    pub fn new(sheet: &Sequence, wiring: &Wiring, frame: Duration) -> Self {
        let mut rules = Vec::new();
        for interval in sheet.completed().iter().chain(&wiring.intervals) {
            rules.extend(Rule::new(interval.clone(), sheet, wiring));
        }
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
                let Node {
                    rises_after,
                    falls_after,
                    ..
                } = self.nodes[order.first];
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
            let is_next =
                |at: &usize| !placed.has(*at) && self.nodes[*at].rises_after.is_within(placed);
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
            link.from = new_index(link.from);
            link.to = new_index(link.to);
        }
        for order in &mut self.orders {
            order.first = new_index(order.first);
            order.then = new_index(order.then);
        }
    }

    pub fn conflict(&self) -> Option<&Conflict> {
        self.conflict.as_ref()
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// In the order in which they rise. Those inside the kernel's mode set are left out, as are
    /// those with no line of their own.
    pub fn signals(&self) -> impl Iterator<Item = (&Signal, &Connection)> {
        self.nodes
            .iter()
            .filter(|node| !matches!(node.signal, Signal::Pulse(..) | Signal::Lanes(_)))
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
            rule.limits_a_pause() && !is_with_or_after(link.from) && is_with_or_after(link.to)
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
        node::index(&self.nodes, signal)
    }

    pub(super) fn select(&self, is_in: impl Fn(&Node) -> bool) -> Set {
        (0..self.nodes.len())
            .filter(|at| is_in(&self.nodes[*at]))
            .collect()
    }

    pub(super) fn judged_rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(|rule| rule.is_judged)
    }

    pub(super) fn linked_rules(&self) -> impl Iterator<Item = (&Link, &Rule)> {
        self.links.iter().map(|link| (link, &self.rules[link.rule]))
    }
}

fn nodes(sheet: &Sequence, wiring: &Wiring, rules: &[Rule]) -> Vec<Node> {
    let mut signals = vec![Signal::Supply, Signal::Video, Signal::Light];
    let is_timed = |signal: &Signal| rules.iter().any(|it| it.is_planned && it.has(signal));
    // Unless an interval parts them, PWM and enable are switched as one.
    let listed = wiring.listed().filter(|it| **it != Signal::Pwm).cloned();
    let timed = [Signal::Hpd, Signal::LedSupply, Signal::Pwm]
        .into_iter()
        .filter(is_timed);
    let pulses = sheet.declared().filter_map(|pin| pin.pulse());
    let pulses = pulses.filter(|steps| steps.iter().any(is_timed)).flatten();
    for signal in timed.chain(listed).chain(sheet.declared()).chain(pulses) {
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
