//! When to look for a panel's missing devices, and when to check those that are open.

use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, back_off, millis};
use std::collections::VecDeque;

/// udev takes a moment to grant access to a new device, and that is worth no warning.
const QUIET_TRIES: u32 = 4;

pub struct DeviceWait {
    pub missing: Option<Failure>,
    /// The error of a switch or a backlight that is there and has not been read, and so may be on.
    pub unread: Option<Failure>,
    /// When to try to open what is missing; `None` while nothing is.
    pub open_at: Option<Moment>,
    tries: u32,
    /// The tries since the kernel last announced a device, which space out the next.
    quiet_tries: u32,
    pub verify_at: VecDeque<Moment>,
}

impl DeviceWait {
    pub fn new() -> Self {
        Self {
            missing: None,
            unread: None,
            open_at: Some(Moment::BOOT),
            tries: 0,
            quiet_tries: 0,
            verify_at: VecDeque::new(),
        }
    }

    pub fn is_complete(&self) -> bool {
        self.open_at.is_none()
    }

    /// What has been missing for too long to keep a request waiting.
    pub fn overdue(&self) -> Option<&Failure> {
        if self.tries > QUIET_TRIES {
            self.missing.as_ref()
        } else {
            None
        }
    }

    /// The kernel has added or removed a device, or has been asleep.
    pub fn changed(&mut self, now: Moment) {
        // The kernel announces the end of a PWM channel before it removes it.
        self.verify_at = [now, now + millis(100)].into();
        if !self.is_complete() {
            self.open_at = Some(Moment::BOOT);
            self.quiet_tries = 0;
        }
    }

    pub fn lost(&mut self, failure: Failure, now: Moment) {
        self.missing = Some(failure);
        self.open_at = Some(now + millis(100));
    }

    /// Takes the first error of a try to open everything.
    pub fn tried(&mut self, panel: &str, failure: Option<Failure>, now: Moment) {
        let Some(failure) = failure else {
            self.missing = None;
            self.open_at = None;
            self.tries = 0;
            self.quiet_tries = 0;
            return;
        };
        if self.missing.as_ref() != Some(&failure) {
            // A device that has come at last may be one step from ready.
            self.tries = self.tries.min(1);
            self.quiet_tries = self.quiet_tries.min(1);
        }
        if self.tries == QUIET_TRIES {
            log::warn!("{panel}: waiting: {failure}");
        }
        self.missing = Some(failure);
        // A new device raises a uevent. New permissions, or a line that was let go, raise none.
        self.open_at = Some(now + back_off(millis(40), self.quiet_tries, millis(5000)));
        self.tries = self.tries.saturating_add(1);
        self.quiet_tries = self.quiet_tries.saturating_add(1);
    }
}
