//! What a datasheet allows, as plain values and pure functions: [`timing`] for modes, [`sequence`]
//! for the power sequence, and [`policy`] for the backlight and HPD.
//!
//! Nothing here does I/O, reads a clock or sleeps. Time is a [`moment::Moment`] that the caller passes in.
//!
//! This is a part of panelctl and no public interface: any release may change it.

pub mod failure;
pub mod figure;
pub mod kernel_drivers;
pub mod kernel_version;
pub mod link;
pub mod moment;
pub mod policy;
pub mod problem;
pub mod ratings;
pub mod rotation;
pub mod sequence;
pub mod text;
pub mod timing;
