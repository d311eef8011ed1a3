//! When to look for a panel's missing devices, and when to check those that are open.

use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, millis};
use std::{collections::VecDeque, time::Duration};

/// udev takes a moment to grant access to a new device, and that is worth no warning.
const PATIENCE: Duration = millis(600);
/// The kernel announces a new device, and udev its permissions. This is for what raises no event:
/// a line that another program lets go, or permissions that are set without udev.
const RECHECK: Duration = millis(1000);

pub struct DeviceWait {
    pub missing: Option<Failure>,
    /// The error of a switch or a backlight that is there and has not been read, and so may be on.
    pub unread: Option<Failure>,
    /// When to try to open what is missing; `None` while nothing is.
    pub open_at: Option<Moment>,
    /// When the wait for `missing` is worth a warning, and whether that time has been seen to pass.
    overdue_at: Moment,
    is_overdue: bool,
    pub verify_at: VecDeque<Moment>,
}

impl DeviceWait {
    pub fn new() -> Self {
        Self {
            missing: None,
            unread: None,
            open_at: Some(Moment::BOOT),
            overdue_at: Moment::BOOT,
            is_overdue: false,
            verify_at: VecDeque::new(),
        }
    }

    pub fn is_complete(&self) -> bool {
        self.open_at.is_none()
    }

    /// What has been missing for too long to keep a request waiting.
    pub fn overdue(&self) -> Option<&Failure> {
        if self.is_overdue {
            self.missing.as_ref()
        } else {
            None
        }
    }

    /// The kernel has added or removed a device, or has been asleep.
    pub fn changed(&mut self, now: Moment) {
        // The kernel announces the end of a PWM channel before it removes it.
        self.verify_at = [now, now + millis(100)].into();
        self.try_again();
    }

    pub fn try_again(&mut self) {
        if !self.is_complete() {
            self.open_at = Some(Moment::BOOT);
        }
    }

    pub fn lost(&mut self, failure: Failure, now: Moment) {
        self.wait_for(failure, now);
        self.open_at = Some(now + millis(100));
    }

    fn wait_for(&mut self, failure: Failure, now: Moment) {
        // A device that has come at last may be one step from ready.
        if self.missing.as_ref() != Some(&failure) {
            self.overdue_at = now + PATIENCE;
            self.is_overdue = false;
            self.missing = Some(failure);
        }
    }

    /// Takes the first error of a try to open everything.
    pub fn tried(&mut self, panel: &str, failure: Option<Failure>, now: Moment) {
        let Some(failure) = failure else {
            self.missing = None;
            self.open_at = None;
            return;
        };
        self.wait_for(failure.clone(), now);
        if now < self.overdue_at {
            self.open_at = Some(self.overdue_at);
            return;
        }
        if !std::mem::replace(&mut self.is_overdue, true) {
            log::warn!("{panel}: waiting: {failure}");
        }
        self.open_at = Some(now + RECHECK);
    }
}
