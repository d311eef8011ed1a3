//! The sequencer and the policies: events and the time in, actions and the next deadline out.

pub mod record;
