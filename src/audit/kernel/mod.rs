//! Records what a running kernel does to a panel.
//!
//! `discover` decides which GPIO lines, regulators and PWMs make each signal, `sources` finds them, and
//! `access` has each one traced or sampled. A [`Recording`] feeds a `watch`:
//!
//! | from | lines, regulators and PWMs | video |
//! |---|---|---|
//! | the trace (`probes`) | `tracker`, into `history` | `video` |
//! | samples (`sampler`, `readers`) | into `history` | `sampled_video` |
//!
//! Meanwhile `cycle` switches the panel, or `command` runs a program that does.

mod access;
mod command;
mod cycle;
mod debugfs;
mod discover;
mod display;
mod history;
mod probes;
mod readers;
mod recording;
#[cfg(any(fuzzing, test))]
pub mod replay;
mod sampled_video;
mod sampler;
mod signals;
mod sources;
mod sysfs;
mod tracker;
mod video;
mod watch;

pub use access::{Access, Choice};
pub use command::run_command;
pub use cycle::{Switch, cycle, kernel_switch};
pub use display::Display;
pub use recording::Recording;

#[cfg(test)]
mod tests;
