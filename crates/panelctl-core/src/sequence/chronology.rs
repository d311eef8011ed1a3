//! A datasheet's events and intervals in the order of a power cycle, for people to read.

use super::node::Node;
use super::{Connection, Edge, Event, Graph, Interval, Owner, Sequence, Signal, Wiring};
use std::time::Duration;

/// Where an event lies in a [`Cycle`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    /// The index of the edge that it is, leads to or follows.
    pub edge: usize,
    /// Orders the events of one edge.
    pub offset: i8,
}

impl Place {
    pub const SWITCH: i8 = 0;
    pub const RAMP_END: i8 = 1;
}

/// One power-up and one power-down.
pub struct Cycle<'a> {
    sheet: &'a Sequence,
    pub edges: Vec<Edge>,
    /// Edges that may come in either order, whatever their places in `edges`.
    pub unordered: Vec<[Edge; 2]>,
}

fn unordered(nodes: &[Node]) -> Vec<[Edge; 2]> {
    let mut pairs = Vec::new();
    let is_line = |node: &Node| matches!(node.signal, Signal::Rail(_) | Signal::Pin(_));
    for (b, second) in nodes.iter().enumerate().filter(|(_, it)| is_line(it)) {
        for (a, first) in nodes[..b].iter().enumerate().filter(|(_, it)| is_line(it)) {
            if !first.rises_after.has(b) && !second.rises_after.has(a) {
                pairs.push([first.signal.rise(), second.signal.rise()]);
            }
            if !first.falls_after.has(b) && !second.falls_after.has(a) {
                pairs.push([first.signal.fall(), second.signal.fall()]);
            }
        }
    }
    pairs
}

impl<'a> Cycle<'a> {
    pub fn new(sheet: &'a Sequence) -> Self {
        let mut wiring = Wiring::default();
        let events = sheet.intervals.iter().flat_map(|it| [&it.from, &it.to]);
        let mut edges = events.filter_map(|event| sheet.edge_of(event));
        // A ramp alone does not bring its rail into the graph.
        if edges.any(|edge| edge.signal == Signal::LedSupply) {
            wiring = wiring.with(Signal::LedSupply, Connection::seen(Owner::Paneld));
        }
        let graph = Graph::new(sheet, &wiring, Duration::ZERO);
        let mut falling: Vec<_> = graph.nodes.iter().rev().collect();
        falling.retain(|node| !matches!(node.signal, Signal::Hpd | Signal::Pulse(..)));
        falling.sort_by_key(|node| node.falls_after.iter().count());
        let rises = graph.nodes.iter().map(|node| node.signal.rise());
        let edges = rises.chain(falling.iter().map(|node| node.signal.fall()));
        Self {
            sheet,
            edges: edges.collect(),
            unordered: unordered(&graph.nodes),
        }
    }

    pub fn place(&self, event: &Event) -> Option<Place> {
        let edge = self.sheet.edge_of(event)?;
        let position = |edge: &Edge| self.edges.iter().position(|it| it == edge);
        let edge = match position(&edge) {
            // The graph has PWM only where an interval runs between it and another edge.
            None if edge.signal == Signal::Pwm => {
                position(&Edge::new(Signal::Light, edge.is_rising))
            }
            found => found,
        }?;
        let offset = match event {
            Event::LinkTraining => Place::SWITCH - 2,
            Event::LinkIdle => Place::SWITCH - 1,
            Event::BlackVideo | Event::Picture => Place::RAMP_END + 1,
            _ if event.is_passive() => Place::RAMP_END,
            _ => Place::SWITCH,
        };
        Some(Place { edge, offset })
    }
}

/// The sheet's intervals and the assumed ones, by their start and then by their end. Those that
/// lead into the next cycle come last.
pub fn in_time_order(sheet: &Sequence) -> Vec<Interval> {
    let cycle = Cycle::new(sheet);
    let mut intervals = sheet.completed();
    intervals.sort_by_key(|it| (it.wraps(), cycle.place(&it.from), cycle.place(&it.to)));
    intervals
}
