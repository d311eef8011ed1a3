//! How much of a backlight's life has been used.

use crate::moment::Moment;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Wear {
    pub lit_hours: f64,
    /// Hours at full duty and the rated current that would wear it as much, taking wear as linear in both.
    pub weighted_hours: f64,
    pub power_cycles: u64,
}

/// The load since the last change, which is not yet in a [`Wear`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    pub since: Moment,
    /// Duty times relative current; 0 while dark.
    pub weight: f64,
}

impl Wear {
    pub fn with(self, load: Load, now: Moment) -> Self {
        let hours = if load.weight > 0.0 {
            now.since(load.since).as_secs_f64() / 3600.0
        } else {
            0.0
        };
        Self {
            lit_hours: self.lit_hours + hours,
            weighted_hours: self.weighted_hours + hours * load.weight,
            ..self
        }
    }
}
