//! Readers and writers for the forms in which timings and panel data come.
//!
//! [`detect`] finds the form of an input. Each form's reader gives [`panel::Panel`]s, which hold
//! what the source states and no more.

mod allwinner;
pub mod c;
mod c_timing;
pub mod detect;
pub mod devicetree;
pub mod edid;
mod fbset;
mod fields;
mod kernel_log;
mod kmsprint;
mod modetest;
pub mod panel;
mod pasted;
mod pi_overlay;
mod pi_timings;
mod rockchip_summary;
mod uboot;
pub mod vcd;
mod xorg;

#[cfg(test)]
mod tests;
