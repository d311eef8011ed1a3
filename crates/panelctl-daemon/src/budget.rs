//! Clients get at most half of the loop's time, so that a flood cannot starve the system at
//! real-time priority.

use panelctl_core::moment::{Moment, millis};
use std::time::Duration;

const SLICE: Duration = millis(20);

#[derive(Default)]
pub struct Budget {
    slice_start: Moment,
    used: Duration,
}

impl Budget {
    /// The end of the present slice, if the clients have had their share of it.
    pub fn spent_until(&self, now: Moment) -> Option<Moment> {
        // Work that ran over is paid for by a longer rest.
        let end = self.slice_start + SLICE.max(self.used * 2);
        (self.used >= SLICE / 2 && now < end).then_some(end)
    }

    pub fn charge(&mut self, began: Moment, ended: Moment) {
        if began >= self.slice_start + SLICE && self.spent_until(began).is_none() {
            (self.slice_start, self.used) = (began, Duration::ZERO);
        }
        self.used += ended.since(began);
    }
}
