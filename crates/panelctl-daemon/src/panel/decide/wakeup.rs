//! The time of one decision, and the earliest time at which the next could come out differently.

use panelctl_core::moment::Moment;

pub struct Wakeup {
    pub now: Moment,
    pub at: Option<Moment>,
}

impl Wakeup {
    pub fn wake_by(&mut self, moment: Moment) {
        self.at = Some(self.at.map_or(moment, |at| at.min(moment)));
    }

    /// Whether `moment` has come. If not, the panel wakes for it.
    pub fn wait_for(&mut self, moment: Moment) -> bool {
        if moment > self.now {
            self.wake_by(moment);
        }
        moment <= self.now
    }
}
