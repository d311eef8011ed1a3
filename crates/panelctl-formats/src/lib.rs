//! Readers and writers for the forms in which timings and panel data come.
//!
//! [`detect`] finds the form of an input. Each form has a file, whose reader gives [`panel::Panel`]s: what
//! the source states and no more. An [`edid`] has a model of its own. Inputs are pasted fragments and
//! flawed dumps, so a reader notes what it cannot use and goes on, within fixed limits of size and depth.
//!
//! A logic analyser's [`capture`] can have any length, and is read as it comes.
//! [`input`] and [`store`] read and write files for all the crates.
//!
//! This is a part of panelctl and no public interface: any release may change it.

mod allwinner;
mod c;
mod c_timing;
pub mod capture;
pub mod detect;
pub mod devicetree;
pub mod edid;
mod edid_decode;
mod esp_idf;
mod facts;
mod fbset;
mod fields;
pub mod input;
mod kernel_log;
mod kmsprint;
mod modetest;
pub mod panel;
pub mod pasted;
mod pi_overlay;
mod pi_timings;
mod rockchip_summary;
pub mod store;
mod turned;
mod uboot;
mod xorg;

#[cfg(test)]
mod tests;
