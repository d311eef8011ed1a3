//! A datasheet as data.
//!
//! A [`Profile`] is read from a TOML file whose tables (`sections`) keep the datasheet's own units.
//! `timing_table` turns those into windows in KMS units, and `lint` refuses figures that admit no mode.
//! The [`Library`] has the built-in profiles and the user's, and finds a panel's by [`matching`].
//! [`import`] drafts a profile from another form, and [`export`] writes one for the kernel.
//!
//! This is a part of panelctl and no public interface: any release may change it.

mod common;
pub mod export;
mod format;
pub mod import;
pub mod label;
mod library;
mod lint;
pub mod matching;
mod periods;
mod profile;
pub mod pwm;
pub mod search;
mod sections;
mod solve;
mod table_choice;
mod timing_table;
mod unconfirmed;
pub mod vrr;

pub use format::{FILE_LIMIT, FORMAT};
pub use library::{Library, Origin, is_path, shipped};
pub use profile::{Profile, takes_volts};
pub use sections::*;
pub use solve::solve;
pub use table_choice::split_table;

/// The EDID that `panelctl export` gives for a profile of [`shipped`], also for tests.
pub fn exported(id: &str) -> Vec<u8> {
    let profile = shipped(id);
    export::edid::encode(&profile, &profile.limits().typical_mode().unwrap()).unwrap()
}

#[cfg(test)]
mod policy_tests;
#[cfg(test)]
mod tests;
