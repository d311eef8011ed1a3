//! When to look for a panel's missing devices, and when to check those that are open.

use super::alarm::Alarm;
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, back_off, millis};

/// udev takes a moment to grant access to a new device, and that is worth no warning.
const QUIET_TRIES: u32 = 4;

pub struct DeviceWait {
    missing: Option<Failure>,
    /// The error of a switch or a backlight that is there and has not been read, and so may be on.
    pub unread: Option<Failure>,
    /// When to try to open what is missing; `None` while nothing is.
    open_at: Option<Moment>,
    tries: u32,
    /// The tries since the kernel last announced a device, which space out the next.
    quiet_tries: u32,
    verify_at: [Option<Moment>; 2],
}

impl DeviceWait {
    pub fn new() -> Self {
        Self {
            missing: None,
            unread: None,
            open_at: Some(Moment::BOOT),
            tries: 0,
            quiet_tries: 0,
            verify_at: [None; 2],
        }
    }

    pub fn is_complete(&self) -> bool {
        self.open_at.is_none()
    }

    pub fn missing(&self) -> Option<&Failure> {
        self.missing.as_ref()
    }

    /// What has been missing for too long to keep a request waiting.
    pub fn overdue(&self) -> Option<&Failure> {
        self.missing().filter(|_| self.tries > QUIET_TRIES)
    }

    pub fn open_soon(&mut self) {
        self.open_at = Some(Moment::BOOT);
    }

    /// The kernel has added or removed a device, or has been asleep.
    pub fn changed(&mut self, now: Moment) {
        // The kernel announces the end of a PWM channel before it removes it.
        self.verify_at = [Some(now), Some(now + millis(100))];
        if !self.is_complete() {
            self.open_soon();
            self.quiet_tries = 0;
        }
    }

    pub fn lost(&mut self, failure: Failure, now: Moment) {
        self.missing = Some(failure);
        self.open_at = Some(now + millis(100));
    }

    pub fn take_verify(&mut self, alarm: &Alarm) -> bool {
        let mut times = self.verify_at.iter_mut();
        times.any(|at| at.take_if(|at| alarm.is_due(*at)).is_some())
    }

    pub fn is_open_due(&self, alarm: &Alarm) -> bool {
        self.open_at.is_some_and(|at| alarm.is_due(at))
    }

    /// Takes the first error of a try to open everything.
    pub fn tried(&mut self, panel: &str, failure: Option<Failure>, now: Moment) {
        let Some(failure) = failure else {
            (self.missing, self.open_at) = (None, None);
            (self.tries, self.quiet_tries) = (0, 0);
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
