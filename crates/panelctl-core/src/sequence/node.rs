//! The parts of a graph. They name a signal or a rule by its index in the graph.

use super::signal::Set;
use super::{Connection, Signal};
use crate::text::Text;
use std::time::Duration;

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

pub(super) fn index(nodes: &[Node], signal: &Signal) -> Option<usize> {
    nodes.iter().position(|node| node.signal == *signal)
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

/// One signal's edge comes at least `gap` before the same edge of another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Order {
    pub first: usize,
    pub then: usize,
    pub is_rising: bool,
    pub gap: Duration,
}

impl Order {
    pub fn new(first: usize, then: usize, is_rising: bool) -> Self {
        Self {
            first,
            then,
            is_rising,
            gap: Duration::ZERO,
        }
    }
}
