//! Policies for dimming, idle, ambient light, LED current, temperature, wear, HPD and the clock check.
//!
//! Nothing here does I/O, reads a clock or sleeps.

pub mod ambient;
pub mod clock_check;
pub mod current;
pub mod dimming;
pub mod hpd;
pub mod idle;
pub mod thermal;
pub mod wear;
