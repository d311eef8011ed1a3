//! A datasheet's intervals in the order of a power cycle, for people to read.

use super::{Connection, Edge, Event, Graph, Interval, Owner, Sequence, Signal, Wiring};
use std::time::Duration;

/// The sheet's intervals and the assumed ones, by their start and then by their end. Those that
/// lead into the next cycle come last.
pub fn in_time_order(sheet: &Sequence) -> Vec<Interval> {
    let wiring = Wiring::default().with(Signal::LedSupply, Connection::seen(Owner::Paneld));
    let graph = Graph::new(sheet, &wiring, Duration::ZERO);
    let mut falling: Vec<_> = graph.nodes.iter().rev().collect();
    falling.sort_by_key(|node| node.falls_after.iter().count());
    let rises = graph.nodes.iter().map(|node| node.signal.rise());
    let edges: Vec<Edge> = rises
        .chain(falling.iter().map(|node| node.signal.fall()))
        .collect();

    let place = |event: &Event| {
        let position = sheet.edge_of(event).and_then(|edge| {
            // The graph has PWM only where an interval runs between it and another edge.
            let signal = match edge.signal {
                Signal::Pwm if graph.index(&Signal::Pwm).is_none() => Signal::Light,
                signal => signal,
            };
            let edge = Edge::new(signal, edge.is_rising);
            edges.iter().position(|it| *it == edge)
        });
        (position, event.is_passive(), event.clone())
    };
    let mut intervals = sheet.completed();
    intervals.sort_by_key(|it| (it.wraps(), place(&it.from), place(&it.to)));
    intervals
}
