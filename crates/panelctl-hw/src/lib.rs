//! The hardware, and all the `unsafe` of the workspace. It takes plain [`address`]es, and knows nothing of profiles.
//!
//! The drivers ([`backlight`], [`supply`], [`pwm`], [`sensor`]) speak to a [`Platform`], so the same code
//! runs on the kernel ([`platform::Linux`]) and on the simulated board. Video is a [`display::Display`],
//! which [`kms`] implements. [`seccomp`] serves `panelctl run`, and [`tracefs`] serves `panelctl audit`.
//!
//! This is a part of panelctl and no public interface: any release may change it.

pub mod adc;
pub mod address;
pub mod backlight;
mod board;
pub mod class_backlight;
pub mod display;
mod error;
pub mod input_device;
mod kernel_supply;
pub mod kms;
pub mod light_sensor;
pub mod linux;
pub mod logging;
pub mod panel_node;
pub mod pattern;
pub mod platform;
pub mod pwm;
pub mod seccomp;
pub mod sensor;
pub mod supply;
mod sysfs;
pub mod tracefs;

pub use board::{Board, FileWatch, Input, LightSensor, Lux, Output, Platform, UserLed};
pub use error::{DeviceError, Result};
pub use sysfs::{Attributes, file_name};
