//! A panel as a graph of signals, and its datasheet as intervals between their edges.
//!
//! A [`Sequence`] is what the datasheet prints. A [`Wiring`] says who switches each signal on one
//! board, and whether its edges can be seen. The two make a [`Graph`]: the signals, the order in
//! which they rise and fall, and a [`Rule`] for each interval.
//!
//! The [`Monitor`] is told each edge, whoever made it, and gives a verdict on each interval that
//! the edge ends. The [`Recorder`] groups those into transitions. [`plan`] takes the edges so far
//! and a [`Goal`], and names the next edge and its time.
//!
//! Nothing here does I/O, reads a clock or sleeps.

mod chronology;
mod datasheet;
mod event;
mod goal;
mod graph;
mod lint;
mod monitor;
mod network;
mod node;
mod order;
mod planner;
mod pulse;
pub mod record;
mod recorder;
mod rule;
mod schedule;
mod signal;
mod situation;
mod timeline;
mod wiring;

pub use chronology::{Cycle, Place, in_time_order};
pub use datasheet::{Declaration, Interval, Sequence, SignalKind};
pub use event::Event;
pub use goal::{Goal, Target};
pub use graph::Graph;
pub use monitor::Monitor;
pub use node::Conflict;
pub use planner::{NextStep, Step, plan};
pub use recorder::{Context, Recorder};
pub use rule::{Enforcer, Rule};
pub use signal::{Edge, Name, Signal};
pub use timeline::Level;
pub use wiring::{Connection, Delays, KernelSupply, Owner, Wiring};

#[cfg(test)]
mod tests;
