//! What the loop needs from the system that it runs on: Linux, or the simulated board.

use crate::config::Setup;
use panelctl_core::failure::Result;
use panelctl_core::moment::Moment;
use panelctl_hw::Board;
use panelctl_hw::linux::uevent::News;
use sd_notify::NotifyState;
use std::{io, time::Duration};

/// Names a client's connection. Older ones are smaller.
pub type Token = u64;

pub enum Event {
    /// The timer has run out, or a panel's device has something to say.
    Wake,
    Stop,
    Reload,
    /// systemd is restarting the service, and keeps its descriptors.
    HandOver,
    Uevents(News),
    /// The outcome of [`Host::start_reload`].
    Reloaded(Result<Vec<Setup>>),
    Connection,
    Client {
        token: Token,
        has_hung_up: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interest {
    Nothing,
    Read,
    Write,
    /// New input raises [`Event::Wake`], as a panel's device does.
    Urgent,
}

/// A connection that never blocks. It starts with an interest in reading.
pub trait Stream: io::Read + io::Write {
    /// Whether its peer may change the panels.
    fn may_change(&self) -> bool;
    fn set_interest(&mut self, interest: Interest) -> io::Result<()>;
}

pub trait Host {
    fn board(&self) -> Board;

    /// Sleeps until `until` at the latest. With `only_panels`, nothing but [`Event::Wake`] is heard.
    fn wait(&mut self, until: Option<Moment>, only_panels: bool) -> io::Result<Event>;

    fn accept(&mut self) -> io::Result<(Token, Box<dyn Stream>)>;

    /// Reads the configuration and the profiles away from the loop, and looks for the devices of
    /// each panel that is not among `running`.
    fn start_reload(&mut self, running: Vec<Setup>);

    /// `None` with no service manager; otherwise its watchdog's timeout, if it has one.
    fn service_manager(&self) -> Option<Option<Duration>>;

    fn notify(&mut self, state: NotifyState);
}
