//! A profile in the forms that the kernel reads: [`edid`], [`dts`] and [`panel_simple`].
//!
//! The last two must also make the kernel keep the datasheet's intervals. [`timeline`] models the
//! kernel's power cycle and the delays that can be set in it, [`hold`] chooses their values, and
//! `layout` applies that to one panel's signals. [`uboot`] does the same for the boot loader's drivers.

pub mod dts;
pub mod edid;
pub mod hold;
mod layout;
pub mod panel_simple;
mod polarity;
mod source;
mod target;
pub mod timeline;
pub mod uboot;
mod writer;

pub use source::{Source, draft_warning, rows_in_time_order};
pub use target::{Binding, Target};

#[cfg(test)]
mod tests;
