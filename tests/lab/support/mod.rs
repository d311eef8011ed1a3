mod boot;
mod guest;
mod machine;
mod touch;
mod trace;

pub use crate::judge::{Change, DCA, DTN, Datasheet, HGE_1_0, HGE_3_3, HKJ, Kind, story};
pub use boot::Clock;
pub use guest::*;
pub use machine::Machine;
pub use touch::Touchscreen;
pub use trace::{Probes, Trace};
