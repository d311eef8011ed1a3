//! The loop's host on the simulated board: its clock, its sockets and its disk.

use super::disk::Disk;
use super::host::{Event, Host, Interest, Stream, Token};
use crate::config::Setup;
use crate::sim::Sim;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::{Moment, millis};
use panelctl_hw::linux::uevent::News;
use panelctl_hw::{Board, Platform};
use sd_notify::NotifyState;
use std::{cell::RefCell, collections::VecDeque, io, rc::Rc, time::Duration};

/// What a read or a write on a socket takes.
const SOCKET_CALL: Duration = Duration::from_micros(20);
/// What a folder of 1,000 profiles takes to read.
const RELOAD_TIME: Duration = millis(126);

/// One connection, as both its ends see it.
pub struct Pipe {
    pub to_daemon: VecDeque<u8>,
    pub to_client: Vec<u8>,
    pub is_closed_by_client: bool,
    pub is_closed_by_daemon: bool,
    pub interest: Interest,
}

/// All that is outside the process, and outlasts it.
#[derive(Default)]
pub struct System {
    /// Signals and uevents.
    pub events: VecDeque<Event>,
    pub connecting: VecDeque<Rc<RefCell<Pipe>>>,
    /// What a reload finds.
    pub configuration: Option<Vec<Setup>>,
    pub state_file: Option<Vec<u8>>,
    pub watchdog: Option<Duration>,
    pub pings: u64,
    pub time_on_sockets: Duration,
}

pub struct SimHost {
    sim: Sim,
    system: Rc<RefCell<System>>,
    pipes: VecDeque<(Token, Rc<RefCell<Pipe>>)>,
    next_token: Token,
    reload: Option<(Moment, Result<Vec<Setup>>)>,
}

impl SimHost {
    pub fn new(sim: Sim, system: Rc<RefCell<System>>) -> Self {
        Self {
            sim,
            system,
            pipes: VecDeque::new(),
            next_token: 0,
            reload: None,
        }
    }

    /// As epoll does, it takes the connections in turn.
    fn ready_event(&mut self, only_panels: bool) -> Option<Event> {
        self.pipes
            .retain(|(_, pipe)| !pipe.borrow().is_closed_by_daemon);
        let has_input = |pipe: &Pipe| !pipe.to_daemon.is_empty() || pipe.is_closed_by_client;
        let is_urgent = |pipe: &Pipe| pipe.interest == Interest::Urgent && has_input(pipe);
        if self.sim.0.borrow().has_news()
            || self.pipes.iter().any(|(_, pipe)| is_urgent(&pipe.borrow()))
        {
            return Some(Event::Wake);
        }
        if only_panels {
            return None;
        }
        let now = self.sim.now();
        let udev_events = &mut self.sim.0.borrow_mut().files.udev_events;
        if udev_events.front().is_some_and(|at| *at <= now) {
            udev_events.pop_front();
            return Some(Event::Uevents(News {
                access: true,
                ..News::default()
            }));
        }
        let reloaded = self
            .reload
            .take_if(|(at, _)| *at <= now)
            .map(|(_, outcome)| Event::Reloaded(outcome));
        let mut system = self.system.borrow_mut();
        if let Some(event) = reloaded.or_else(|| system.events.pop_front()) {
            return Some(event);
        }
        if !system.connecting.is_empty() {
            return Some(Event::Connection);
        }
        let is_ready = |pipe: &Pipe| match pipe.interest {
            Interest::Read => has_input(pipe),
            Interest::Write => true,
            Interest::Nothing | Interest::Urgent => pipe.is_closed_by_client,
        };
        let at = self
            .pipes
            .iter()
            .position(|(_, pipe)| is_ready(&pipe.borrow()))?;
        let event = Event::Client {
            token: self.pipes[at].0,
            has_hung_up: self.pipes[at].1.borrow().is_closed_by_client,
        };
        self.pipes.rotate_left(at + 1);
        Some(event)
    }
}

impl Host for SimHost {
    fn board(&self) -> Board {
        Rc::new(self.sim.clone())
    }

    fn wait(&mut self, until: Option<Moment>, only_panels: bool) -> io::Result<Event> {
        let until = until.ok_or_else(|| io::Error::other("it would sleep for ever"))?;
        loop {
            if let Some(event) = self.ready_event(only_panels) {
                return Ok(event);
            }
            let mut world = self.sim.0.borrow_mut();
            if world.now >= until {
                return Ok(Event::Wake);
            }
            let reloaded_at = self.reload.as_ref().map(|(at, _)| *at);
            let mut times = vec![world.next_event()];
            if !only_panels {
                times.extend([reloaded_at, world.files.udev_events.front().copied()]);
            }
            let next = times.into_iter().flatten().fold(until, Moment::min);
            world.pass_time(next);
        }
    }

    fn accept(&mut self) -> io::Result<(Token, Box<dyn Stream>)> {
        let pipe = self
            .system
            .borrow_mut()
            .connecting
            .pop_front()
            .ok_or(io::ErrorKind::WouldBlock)?;
        self.next_token += 1;
        self.pipes.push_back((self.next_token, pipe.clone()));
        let socket = Socket {
            sim: self.sim.clone(),
            system: self.system.clone(),
            pipe,
        };
        Ok((self.next_token, Box::new(socket)))
    }

    fn start_reload(&mut self, _: Vec<Setup>) {
        let setups = self.system.borrow().configuration.clone();
        let outcome = setups.ok_or_else(|| Failure::bad_input("the configuration is broken"));
        self.reload = Some((self.sim.now() + RELOAD_TIME, outcome));
    }

    fn service_manager(&self) -> Option<Option<Duration>> {
        self.system.borrow().watchdog.map(Some)
    }

    fn notify(&mut self, state: NotifyState) {
        self.system.borrow_mut().pings += u64::from(matches!(state, NotifyState::Watchdog));
    }
}

struct Socket {
    sim: Sim,
    system: Rc<RefCell<System>>,
    pipe: Rc<RefCell<Pipe>>,
}

impl Socket {
    fn take_time(&self) {
        let end = self.sim.now() + SOCKET_CALL;
        self.sim.0.borrow_mut().pass_time(end);
        self.system.borrow_mut().time_on_sockets += SOCKET_CALL;
    }
}

impl io::Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut pipe = self.pipe.borrow_mut();
        if pipe.to_daemon.is_empty() && !pipe.is_closed_by_client {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        self.take_time();
        pipe.to_daemon.read(buffer)
    }
}

impl io::Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.take_time();
        let mut pipe = self.pipe.borrow_mut();
        if pipe.is_closed_by_client {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        pipe.to_client.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Socket {
    fn may_change(&self) -> bool {
        true
    }

    fn set_interest(&mut self, interest: Interest) -> io::Result<()> {
        self.pipe.borrow_mut().interest = interest;
        Ok(())
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.pipe.borrow_mut().is_closed_by_daemon = true;
    }
}

impl Disk for Rc<RefCell<System>> {
    fn name(&self) -> String {
        "the simulated state file".into()
    }

    fn read(&self, _: u64) -> io::Result<Option<Vec<u8>>> {
        Ok(self.borrow().state_file.clone())
    }

    fn set_aside(&mut self) -> io::Result<()> {
        self.borrow_mut().state_file = None;
        Ok(())
    }

    fn start_write(&mut self, bytes: Vec<u8>) {
        self.borrow_mut().state_file = Some(bytes);
    }

    fn is_writing(&self) -> bool {
        false
    }

    fn finish_write(&mut self) -> bool {
        true
    }
}
