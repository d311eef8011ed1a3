//! A profile in the forms that the kernel reads.

pub mod dts;
pub mod edid;
