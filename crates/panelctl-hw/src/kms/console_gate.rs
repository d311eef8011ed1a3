//! Lets the console reach one panel, or keeps it away. It runs on the panel's worker thread.

use super::card::{Card, Lease, Node, lock};
use super::console::Console;
use super::console_users::ConsoleUsers;
use super::place::Place;
use super::topology::{self, Part};
use crate::display::{ConsoleAccess, ConsoleReading};
use crate::{DeviceError, Result};
use drm::control::connector::{Interface, State};
use panelctl_core::timing::Mode;
use std::{io, sync::Arc};

pub struct ConsoleGate {
    node: Arc<Node>,
    place: Place,
    users: Arc<ConsoleUsers>,
    /// `None` until the first job.
    access: Option<ConsoleAccess>,
    /// Kept while the console is locked out.
    master: Option<Lease>,
    /// The mode that the console was expected to set, and the one that it did.
    correction: Option<[Mode; 2]>,
}

impl ConsoleGate {
    pub fn new(places: &[Place], users: Arc<ConsoleUsers>) -> Self {
        let node = places[0].node();
        for place in places {
            lock(&node.panels).entry(place.name.clone()).or_default();
        }
        Self {
            node,
            place: places[0].clone(),
            users,
            access: None,
            master: None,
            correction: None,
        }
    }

    pub fn console(&self) -> Option<Console> {
        Console::of(&self.node.path)
    }

    pub fn read(&self, card: &Card, parts: &[Part]) -> Option<ConsoleReading> {
        let console = self.console()?;
        self.users.watch(&console);
        let mut reading = topology::console(card, parts, &console);
        if let Some([expected, seen]) = self.correction
            && reading.mode == Some(expected)
        {
            reading.mode = Some(seen);
        }
        reading.has_users = self.users.any();
        Some(reading)
    }

    /// Undoes a blank, so that the backlight can come on. The caller is master, so no video starts.
    pub fn unblank(&self, _master: &Lease) {
        if self.access.is_some()
            && let Some(console) = self.console()
        {
            // The job that sets the access reports a frame buffer that cannot be written.
            let _ = self.users.unblank(&console);
        }
    }

    pub fn set(&mut self, access: ConsoleAccess, card: &Card, parts: &[Part]) -> Result<()> {
        self.access = Some(access);
        // The console must not get a turn between the end of one lock and the start of the next.
        let mut master = self.master.take();
        let Some(console) = self.console() else {
            return Ok(());
        };
        if access == ConsoleAccess::LockedOut && master.is_none() {
            master = self.lease()?;
        }
        let is_locked_out = access == ConsoleAccess::LockedOut && master.is_some();
        let suspends = match access {
            ConsoleAccess::Shown | ConsoleAccess::Allowed => false,
            ConsoleAccess::Suspended => true,
            // A suspended frame buffer refuses `read` and `write`, so that is only the second choice.
            ConsoleAccess::LockedOut => !is_locked_out,
        };
        let mut outcome = self.set_suspended(&console, suspends, card, parts);
        if is_locked_out {
            self.master = master;
        } else {
            drop(master);
        }
        if access == ConsoleAccess::Shown {
            outcome = outcome.and_then(|()| self.show(&console, card, parts));
        }
        outcome
    }

    /// Hands the console over to whoever comes next. Returns whether it must not start the video.
    pub fn leave(&mut self, keeps_away: bool, card: &Card, parts: &[Part]) -> bool {
        let is_kept_away = matches!(
            self.access,
            Some(ConsoleAccess::Suspended | ConsoleAccess::LockedOut)
        );
        if !is_kept_away {
            return self.console().is_some_and(|it| it.is_suspended());
        }
        let access = if keeps_away {
            ConsoleAccess::Suspended
        } else {
            ConsoleAccess::Allowed
        };
        if let Err(error) = self.set(access, card, parts) {
            log::debug!("{error}");
        }
        true
    }

    fn lease(&self) -> Result<Option<Lease>> {
        self.node.lease().map_err(self.place.failed("open"))
    }

    /// The console is suspended while any panel of its card asks for that.
    fn set_suspended(
        &self,
        console: &Console,
        suspends: bool,
        card: &Card,
        parts: &[Part],
    ) -> Result<()> {
        let mut panels = lock(&self.node.panels);
        for part in parts {
            panels.insert(part.info.to_string(), suspends);
        }
        let is_wanted = panels.values().any(|suspends| *suspends);
        let connectors = topology::connectors(card).map_err(self.place.failed("read"))?;
        let monitor = connectors.iter().find(|it| {
            it.state() == State::Connected
                && it.interface() != Interface::Writeback
                && !panels.contains_key(&it.to_string())
        });
        if is_wanted && monitor.is_none() {
            return console.set_suspended(true);
        }
        if console.is_suspended() {
            let _no_mode_set = self.lease()?;
            console.set_suspended(false)?;
        }
        match monitor {
            Some(monitor) if suspends => {
                let cause = io::Error::other(format!("{monitor} shows it too"));
                let fix =
                    format!("video={monitor}:d on the kernel's command line, if that is unused");
                Err(DeviceError::new("suspend", "the console", cause).fix(fix))
            }
            _ => Ok(()),
        }
    }

    fn show(&mut self, console: &Console, card: &Card, parts: &[Part]) -> Result<()> {
        let unblank = || self.users.unblank(console);
        self.node.without_master(unblank).unwrap_or_else(|| {
            let cause = io::Error::other("another panel of its card keeps it locked out");
            Err(DeviceError::new("show", "the console", cause).fix("panelctl on"))
        })?;
        let expected = console.mode(parts[0].info.modes(), parts.len());
        let running = topology::running(card, parts).map_err(self.place.failed("read"))?;
        if let Some(expected) = expected
            && let Some((running, _)) = running
        {
            self.correction = Some([expected, running.mode]);
        }
        Ok(())
    }
}
