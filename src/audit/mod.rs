//! `panelctl audit`: what a panel really got, whoever drove it, against its datasheet.
//!
//! [`kernel`] records a running board through tracefs, and [`capture`] reads a logic analyser's file or a kernel log.
//! Both give an [`Observation`], in which each edge is known to lie inside a span of time.
//! [`Report::new`] hands that to the monitor, and adds a cure to each interval that is not kept.

pub mod capture;
mod cause;
mod cure;
pub mod kernel;
mod mapping;
mod observation;
mod pwm;
mod report;
mod trace;

pub use mapping::Mapping;
pub use observation::{Observation, Origin};
pub use pwm::{Extremes, PwmFinding};
pub use report::{Finding, Outcome, Report};
