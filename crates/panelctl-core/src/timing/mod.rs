//! Modes, the windows that a datasheet puts on them, the check and the solver.
//!
//! Everything is in KMS units for the whole panel, and every decision is made in integers.

mod axis_space;
mod check;
mod mode;
pub mod modeline;
mod nearest;
mod rate;
mod solve;
mod vrr;
mod windows;

pub use check::{CheckedMode, Limits, Violation};
pub use mode::{Axis, Mode};
pub use rate::Rate;
pub use vrr::VrrRange;
pub use windows::{AxisWindows, Controller, LinkBudget, Window, Windows};
