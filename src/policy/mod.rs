//! The sequencer and the policies: events and the time in, actions and the next deadline out.
//!
//! Nothing here does I/O, reads a clock or sleeps.

pub mod clock_check;
pub mod current;
pub mod dimming;
pub mod hpd;
pub mod record;
pub mod recorder;
pub mod rules;
pub mod sequence;
pub mod sequencer;
pub mod thermal;
mod timeline;
pub mod vrr;
pub mod wear;
