//! The socket and its connections. Nothing here waits for a client, and each has bounded buffers.

use super::peer::Policy;
use super::varlink::{self, Error, REQUEST_LIMIT};
use crate::failure::{Failure, Result};
use crate::text::Text;
use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags};
use std::{
    collections::BTreeMap,
    fs,
    io::{self, ErrorKind, Read, Write},
    os::fd::OwnedFd,
    os::unix::fs::{FileTypeExt, PermissionsExt},
    os::unix::net::{UnixListener, UnixStream},
    path::{Path, PathBuf},
};

/// Well under the usual limit of 1024 open files.
const MOST_CLIENTS: usize = 512;
/// A watcher that falls this many bytes behind is dropped.
const OUTPUT_LIMIT: usize = 256 * 1024;
/// Tokens under this one belong to the loop.
pub const FIRST_CLIENT: u64 = 16;

pub struct Listener {
    pub socket: UnixListener,
    /// The file to remove at the end, unless the socket is systemd's.
    own_path: Option<PathBuf>,
}

impl Listener {
    pub fn open(inherited: Option<OwnedFd>, path: &Path) -> Result<Self> {
        let bind = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let is_socket = fs::symlink_metadata(path).is_ok_and(|it| it.file_type().is_socket());
            if is_socket
                && UnixStream::connect(path)
                    .is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused)
            {
                fs::remove_file(path)?;
            }
            let socket = UnixListener::bind(path)?;
            // Who may do what is decided for each connection.
            fs::set_permissions(path, fs::Permissions::from_mode(0o666)).map(|()| socket)
        };
        let own_path = inherited.is_none().then(|| path.to_owned());
        let socket = inherited
            .map_or_else(bind, |fd| Ok(fd.into()))
            .and_then(|it| it.set_nonblocking(true).map(|()| it));
        let socket = socket.map_err(|error| {
            let hint = if error.kind() == ErrorKind::AddrInUse {
                "stop whatever has it (paneld.socket?), or name"
            } else {
                "name"
            };
            Failure::device(format!("cannot listen on {}: {error}", path.display()))
                .hint(format!("{hint} another --socket"))
        })?;
        Ok(Self { socket, own_path })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.own_path
            .iter()
            .for_each(|path| drop(fs::remove_file(path)));
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Phase {
    Idle,
    /// Its call is with the panels. It is read no further until that is answered.
    Waiting,
    /// It is sent the changes of this panel, or of all.
    Watching(Option<Text>),
    Closing,
}

pub struct Client {
    stream: UnixStream,
    pub may_change: bool,
    pub phase: Phase,
    input: Vec<u8>,
    output: Vec<u8>,
    interest: EpollFlags,
}

impl Client {
    /// The next whole call, if it is this client's turn to make one.
    pub fn next_message(&mut self) -> Option<Vec<u8>> {
        if self.phase != Phase::Idle || !self.output.is_empty() {
            return None;
        }
        if !self.input.contains(&0) {
            let mut chunk = [0; 4096];
            match self.stream.read(&mut chunk) {
                Ok(length @ 1..) => self.input.extend(&chunk[..length]),
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                _ => self.phase = Phase::Closing,
            }
        }
        let end = self.input.iter().position(|byte| *byte == 0);
        if end.unwrap_or(self.input.len()) > REQUEST_LIMIT {
            let failure =
                Failure::bad_input(format!("a request is at most {REQUEST_LIMIT} bytes long"));
            self.send(varlink::encode(&Error::from(failure)));
            self.phase = Phase::Closing;
            return None;
        }
        let rest = self.input.split_off(end? + 1);
        Some(std::mem::replace(&mut self.input, rest)[..end?].into())
    }

    pub fn send(&mut self, message: Vec<u8>) {
        self.output.extend(message);
        self.flush();
    }

    pub fn flush(&mut self) {
        match self.stream.write(&self.output) {
            _ if self.output.is_empty() => {}
            Ok(length) => self.output = self.output.split_off(length),
            Err(error)
                if error.kind() == ErrorKind::WouldBlock && self.output.len() <= OUTPUT_LIMIT => {}
            Err(_) => (self.output, self.phase) = (Vec::new(), Phase::Closing),
        }
    }

    /// A call that is already in the buffer raises no event, so the socket's being writable stands in.
    fn wanted_events(&self) -> EpollFlags {
        match self.phase {
            _ if !self.output.is_empty() => EpollFlags::EPOLLOUT,
            Phase::Idle if self.input.contains(&0) => EpollFlags::EPOLLOUT,
            Phase::Idle => EpollFlags::EPOLLIN,
            _ => EpollFlags::empty(),
        }
    }
}

pub struct Clients {
    policy: Policy,
    /// By epoll token, so the oldest comes first.
    pub all: BTreeMap<u64, Client>,
    next_token: u64,
}

impl Clients {
    pub fn new() -> Self {
        Self {
            policy: Policy::new(),
            all: BTreeMap::new(),
            next_token: FIRST_CLIENT,
        }
    }

    pub fn accept(&mut self, listener: &Listener, epoll: &Epoll) -> io::Result<u64> {
        let accepted = listener.socket.accept();
        if self.all.len() >= MOST_CLIENTS
            || accepted
                .as_ref()
                .is_err_and(|error| error.raw_os_error() == Some(libc::EMFILE))
        {
            // Nobody can lock others out by connecting and staying.
            let least = self
                .all
                .iter()
                .min_by_key(|(_, client)| (client.may_change, client.phase != Phase::Idle));
            least
                .map(|(token, _)| *token)
                .into_iter()
                .for_each(|token| drop(self.all.remove(&token)));
        }
        let ((stream, _), token, interest) = (accepted?, self.next_token, EpollFlags::EPOLLIN);
        stream.set_nonblocking(true)?;
        epoll.add(&stream, EpollEvent::new(interest, token))?;
        let may_change = self.policy.may_change(&stream);
        self.all.insert(
            token,
            Client {
                stream,
                may_change,
                phase: Phase::Idle,
                input: Vec::new(),
                output: Vec::new(),
                interest,
            },
        );
        self.next_token += 1;
        Ok(token)
    }

    /// Closes the connection if it is finished, and otherwise waits for what it needs next.
    pub fn tidy(&mut self, token: u64, epoll: &Epoll) {
        let Some(client) = self.all.get_mut(&token) else {
            return;
        };
        let wanted = client.wanted_events();
        let is_finished = client.phase == Phase::Closing && client.output.is_empty();
        let has_changed = std::mem::replace(&mut client.interest, wanted) != wanted;
        if is_finished
            || (has_changed
                && epoll
                    .modify(&client.stream, &mut EpollEvent::new(wanted, token))
                    .is_err())
        {
            self.all.remove(&token);
        }
    }
}
