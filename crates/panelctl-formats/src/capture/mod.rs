//! What logic analysers save: [`vcd`] and [`csv`].
//!
//! Each reader takes the header from [`Lines`](crate::input::Lines), and then reports the changes one by
//! one, so that a capture of any length needs the same memory.

mod channel;
pub mod csv;
pub mod vcd;

pub use channel::{Change, Channel, Reader};
