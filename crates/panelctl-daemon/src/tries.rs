//! When to look again for a device that a panel can do without.

use panelctl_core::moment::{Moment, back_off, millis};

/// They span 20 s, in which udev has given access and made its links. After them only news of a
/// device starts another, so one that never comes wakes nothing.
const MOST: u32 = 10;
/// A device that is ready within these was worth no line in the log.
const QUIET: u32 = 4;

#[derive(Clone, Copy)]
pub struct Tries {
    failed: u32,
    /// `None` while there is nothing to try.
    pub at: Option<Moment>,
}

impl Tries {
    pub const NOW: Self = Self {
        failed: 0,
        at: Some(Moment::BOOT),
    };
    pub const NEVER: Self = Self {
        failed: 0,
        at: None,
    };

    pub fn fail(&mut self, now: Moment) {
        self.at = (self.failed + 1 < MOST)
            .then(|| now + back_off(millis(40), self.failed, millis(10_240)));
        self.failed = self.failed.saturating_add(1);
    }

    pub fn is_overdue(&self) -> bool {
        self.failed > QUIET
    }
}
