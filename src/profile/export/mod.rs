//! A profile in the forms that the kernel reads.

pub mod drivers;
pub mod dts;
pub mod edid;
pub mod hold;
pub mod timeline;
