//! The kernel's console on a panel's card, as far as it is known.

use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, back_off, millis};
use panelctl_core::timing::Mode;
use panelctl_hw::display::{ConsoleAccess, ConsoleReading};

/// At boot udev may open up the frame buffer seconds after the card.
const MOST_RETRIES: u32 = 8;

#[derive(Default)]
pub struct Console {
    /// `None` if the card has no console.
    pub reading: Option<ConsoleReading>,
    /// What the last job has set, or tried to. `None` if that may have been undone since.
    pub access: Option<ConsoleAccess>,
    /// Why it could not be set.
    pub failure: Option<Failure>,
    failures: u32,
    pub retry_at: Option<Moment>,
}

impl Console {
    pub fn mode(&self) -> Option<Mode> {
        self.reading?.mode
    }

    /// Returns whether its mode has changed. An unpowered panel lists none, which is no change.
    pub fn read(&mut self, reading: Option<ConsoleReading>) -> bool {
        let old = self.mode();
        self.reading = reading.map(|it| ConsoleReading {
            mode: it.mode.or(old),
            ..it
        });
        self.mode() != old
    }

    pub fn set(&mut self, access: ConsoleAccess, failure: Option<Failure>, now: Moment) {
        self.access = Some(access);
        self.retry_at = None;
        if failure.is_none() {
            self.failures = 0;
        } else if self.failures < MOST_RETRIES {
            self.retry_at = Some(now + back_off(millis(50), self.failures, millis(8000)));
            self.failures += 1;
        }
        self.failure = failure;
    }

    /// Something else may have replaced its picture.
    pub fn cover(&mut self) {
        self.access.take_if(|it| *it == ConsoleAccess::Shown);
    }

    pub fn has_users(&self) -> bool {
        self.reading.is_some_and(|it| it.has_users)
    }
}
