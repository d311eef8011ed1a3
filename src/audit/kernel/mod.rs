//! Records what a running kernel does to a panel.
//!
//! `discover` decides which GPIO lines, regulators and PWMs make each signal, and `sources` finds their
//! names in the trace. A [`Recording`] feeds the trace to `tracker` and `video`, which turn it into edges.
//! Meanwhile `cycle` switches the panel, or `command` runs a program that does.

mod command;
mod cycle;
mod discover;
mod display;
mod probes;
mod recording;
#[cfg(any(fuzzing, test))]
pub mod replay;
mod sources;
mod tracker;
mod video;

pub use command::run_command;
pub use cycle::{Switch, cycle, kernel_switch};
pub use display::Display;
pub use recording::Recording;

#[cfg(test)]
mod tests;
