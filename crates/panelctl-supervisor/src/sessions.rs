//! The connections to `paneld`: one that asks for the panels' names, then one for each panel. None blocks.

use super::link::LONGEST_SILENCE;
use nix::sys::socket::{AddressFamily, SockFlag, SockType, UnixAddr, connect, socket};
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, back_off, millis};
use panelctl_hw::linux::restart_watch::RestartWatch;
use panelctl_protocol::attach::{ToDaemon, ToSupervisor};
use panelctl_protocol::method::{Method, Panels};
use panelctl_protocol::varlink::{self, Call};
use serde::{Deserialize, de::IgnoredAny};
use std::{
    io::{self, ErrorKind, Read, Write},
    os::fd::{AsFd, AsRawFd, BorrowedFd},
    os::unix::net::UnixStream,
    path::{Path, PathBuf},
};

const MESSAGE_LIMIT: usize = 1024 * 1024;

#[allow(
    clippy::large_enum_variant,
    reason = "events are few, and none is stored"
)]
pub enum Event {
    /// A session for this panel has been lost, or is being asked for.
    Connecting(String),
    Message(String, ToSupervisor),
    Unreachable(io::Error),
    Refused(Failure),
}

#[derive(PartialEq)]
enum Phase {
    Listing,
    Attaching(String),
    Attached(String),
    /// `paneld` has said that it is exiting.
    Stopped(String),
}

/// Only the name is read of a status, so that the rest may come from another release.
#[derive(Deserialize)]
struct Named {
    name: String,
}

struct Connection {
    stream: UnixStream,
    phase: Phase,
    input: Vec<u8>,
}

impl Connection {
    fn open(path: &Path, phase: Phase, call: &Call) -> io::Result<Self> {
        let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
        let fd = socket(AddressFamily::Unix, SockType::Stream, flags, None)?;
        connect(fd.as_raw_fd(), &UnixAddr::new(path)?)?;
        let mut stream = UnixStream::from(fd);
        stream.write_all(&varlink::encode(call))?;
        Ok(Self {
            stream,
            phase,
            input: Vec::new(),
        })
    }

    fn panel(&self) -> Option<&str> {
        match &self.phase {
            Phase::Listing => None,
            Phase::Attaching(name) | Phase::Attached(name) | Phase::Stopped(name) => Some(name),
        }
    }

    /// Returns whether the connection is still open.
    fn fill(&mut self) -> bool {
        let room = MESSAGE_LIMIT.saturating_sub(self.input.len()) as u64;
        let outcome = (&self.stream).take(room).read_to_end(&mut self.input);
        outcome.is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
    }

    fn next_message(&mut self) -> Option<Vec<u8>> {
        let end = self.input.iter().position(|byte| *byte == 0)?;
        Some(self.input.drain(..=end).take(end).collect())
    }
}

pub struct Sessions {
    socket: PathBuf,
    /// `--panel`.
    only: Option<String>,
    program: String,
    connections: Vec<Connection>,
    retry_at: Option<Moment>,
    failures: u32,
    /// Watches the socket's folder, since `paneld` may be back before its stop has been read.
    restart_watch: Option<RestartWatch>,
    /// `paneld` has stopped. To connect would start it again.
    awaits_restart: bool,
    /// The panels to attach to again, after a stop of `paneld` or [`Sessions::close`].
    detached: Vec<String>,
    is_closed: bool,
}

impl Sessions {
    pub fn new(socket: PathBuf, only: Option<String>, program: String) -> Self {
        Self {
            socket,
            only,
            program,
            connections: Vec::new(),
            retry_at: Some(Moment::BOOT),
            failures: 0,
            restart_watch: None,
            awaits_restart: false,
            detached: Vec::new(),
            is_closed: false,
        }
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let streams = self
            .connections
            .iter()
            .map(|connection| connection.stream.as_fd());
        streams.chain(self.restart_watch.as_ref().map(AsFd::as_fd))
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.retry_at
    }

    pub fn send(&mut self, panel: &str, message: &ToDaemon) {
        for connection in &mut self.connections {
            let is_its = matches!(&connection.phase, Phase::Attached(name) if name == panel);
            if is_its
                && connection
                    .stream
                    .write_all(&varlink::encode(message))
                    .is_err()
            {
                // The next read finds it closed.
                let _ = connection.stream.shutdown(std::net::Shutdown::Both);
            }
        }
    }

    /// Lets `paneld` show its own picture, which it does only with no program attached.
    pub fn close(&mut self) {
        for connection in self.connections.drain(..) {
            self.detached.extend(connection.panel().map(String::from));
        }
        self.retry_at = None;
        self.is_closed = true;
    }

    /// Undoes [`Sessions::close`].
    pub fn reopen(&mut self) {
        if std::mem::take(&mut self.is_closed) {
            self.retry(Moment::BOOT);
        }
    }

    fn retry(&mut self, now: Moment) {
        if self.retry_at.is_none() && !self.awaits_restart && !self.is_closed {
            self.retry_at = Some(now + back_off(millis(20), self.failures, LONGEST_SILENCE / 3));
            self.failures = self.failures.saturating_add(1);
        }
    }

    fn open(&mut self, phase: Phase, call: Call, now: Moment, events: &mut Vec<Event>) {
        match Connection::open(&self.socket, phase, &call) {
            Ok(connection) => self.connections.push(connection),
            Err(error) => {
                events.push(Event::Unreachable(error));
                self.retry(now);
            }
        }
    }

    fn attach(&mut self, listing: &Panels<Named>, now: Moment, events: &mut Vec<Event>) {
        for name in listing.panels.iter().map(|panel| panel.name.as_str()) {
            if self
                .connections
                .iter()
                .all(|connection| connection.panel() != Some(name))
            {
                events.push(Event::Connecting(name.into()));
                let program = self.program.clone();
                let call = Method::Attach { program }.call(Some(name));
                self.open(Phase::Attaching(name.into()), call, now, events);
            }
        }
    }

    fn watch_for_restart(&mut self) {
        if self.restart_watch.is_none() {
            self.restart_watch = RestartWatch::new(&self.socket);
        }
    }

    /// Returns the reply to `GetStatus`, if this is it.
    fn on_message(
        &mut self,
        phase: &mut Phase,
        bytes: &[u8],
        events: &mut Vec<Event>,
    ) -> Result<Option<Panels<Named>>, Failure> {
        let unreadable = |error| {
            Failure::device(format!("paneld's message cannot be read: {error}"))
                .hint("use a panelctl of paneld's version")
        };
        if let Phase::Attached(name) = phase {
            let message = serde_json::from_slice(bytes).map_err(unreadable)?;
            let name = name.clone();
            if message == ToSupervisor::Stopped {
                self.watch_for_restart();
                (self.awaits_restart, self.retry_at) = (self.restart_watch.is_some(), None);
                self.detached.push(name.clone());
                *phase = Phase::Stopped(name.clone());
            }
            events.push(Event::Message(name, message));
            return Ok(None);
        }
        if *phase == Phase::Listing {
            return Ok(Some(varlink::parse_reply(bytes).map_err(unreadable)??));
        }
        varlink::parse_reply::<IgnoredAny>(bytes).map_err(unreadable)??;
        if let Phase::Attaching(name) = phase {
            *phase = Phase::Attached(name.clone());
            self.failures = 0;
            self.watch_for_restart();
        }
        Ok(None)
    }

    /// All that has happened since the last call.
    pub fn poll(&mut self, now: Moment) -> Vec<Event> {
        let mut events = Vec::new();
        let mut listing = None;
        // Before the messages, so that a stop which came earlier is read in this call too.
        let has_restarted = self
            .restart_watch
            .take_if(|it| it.has_restarted())
            .is_some();
        for mut connection in std::mem::take(&mut self.connections) {
            let mut is_open = connection.fill();
            while let Some(bytes) = connection.next_message() {
                match self.on_message(&mut connection.phase, &bytes, &mut events) {
                    Ok(status) => listing = listing.or(status),
                    Err(failure) => {
                        events.push(Event::Refused(failure));
                        is_open = false;
                        break;
                    }
                }
            }
            match connection.phase {
                Phase::Listing if listing.is_some() => {}
                Phase::Stopped(_) => {}
                _ if is_open => self.connections.push(connection),
                Phase::Attached(name) => {
                    events.push(Event::Connecting(name));
                    self.retry(now);
                }
                _ => self.retry(now),
            }
        }
        if let Some(status) = listing {
            self.attach(&status, now, &mut events);
        }
        if has_restarted && std::mem::take(&mut self.awaits_restart) {
            self.retry(now);
        }
        let is_due = self.retry_at.take_if(|time| now >= *time).is_some();
        if is_due
            && self
                .connections
                .iter()
                .all(|connection| connection.phase != Phase::Listing)
        {
            events.extend(self.detached.drain(..).map(Event::Connecting));
            let call = Method::GetStatus.call(self.only.as_deref());
            self.open(Phase::Listing, call, now, &mut events);
        }
        events
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::{Value, json};
    use std::os::unix::net::UnixListener;

    #[test]
    fn a_restart_is_seen_although_it_is_over_before_the_stop_is_read() {
        let folder = tempfile::tempdir().unwrap();
        let socket = folder.path().join("socket");
        let daemon = UnixListener::bind(&socket).unwrap();
        daemon.set_nonblocking(true).unwrap();
        let mut sessions = Sessions::new(socket, None, "kiosk".into());
        let mut answer = |parameters: Value| {
            sessions.poll(Moment::BOOT);
            let (mut stream, _) = daemon.accept().unwrap();
            let reply = json!({ "parameters": parameters });
            stream.write_all(&varlink::encode(&reply)).unwrap();
            stream
        };
        let _listing = answer(json!({ "panels": [{ "name": "main" }] }));
        let mut session = answer(json!({}));
        sessions.poll(Moment::BOOT);

        let stopped = varlink::encode(&ToSupervisor::Stopped);
        session.write_all(&stopped).unwrap();
        std::fs::write(folder.path().join("lock"), "").unwrap();
        for second in 1..3 {
            sessions.poll(Moment(millis(1000 * second)));
        }
        assert!(daemon.accept().is_ok());
    }
}
