//! Calls `paneld` over its Varlink socket.

use super::Options;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::policy::idle::Idle;
use panelctl_protocol::method::{Method, Panels};
use panelctl_protocol::status::Status;
use panelctl_protocol::varlink;
use serde::de::{DeserializeOwned, IgnoredAny};
use std::{
    io::{self, BufRead, BufReader, ErrorKind, Read, Write},
    os::fd::{AsFd, BorrowedFd},
    os::unix::net::UnixStream,
    time::Duration,
};

/// Longer than the longest fade and any sequence.
const PATIENCE: Duration = Duration::from_secs(120);
const REPLY_LIMIT: u64 = 16 * 1024 * 1024;

pub struct Client {
    stream: BufReader<UnixStream>,
    panel: Option<String>,
}

fn lost(error: impl Into<io::Error>) -> Failure {
    let why = match error.into() {
        error if error.kind() == ErrorKind::WouldBlock => {
            format!("it has been silent for {} s", PATIENCE.as_secs())
        }
        error => error.to_string(),
    };
    Failure::device(format!("paneld did not answer: {why}")).hint(
        "`paneld --check` finds a mistake in its configuration; `journalctl -u paneld` has its log",
    )
}

impl AsFd for Client {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.stream.get_ref().as_fd()
    }
}

impl Client {
    /// `None` if no daemon is running.
    pub fn try_connect(options: &Options) -> Result<Option<Self>> {
        match UnixStream::connect(&options.socket) {
            Ok(stream) => Ok(Some(Self {
                stream: BufReader::new(stream),
                panel: options.panel.clone(),
            })),
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::NotFound | ErrorKind::ConnectionRefused
                ) =>
            {
                Ok(None)
            }
            Err(error) => Err(Failure::device(format!(
                "cannot connect to {}: {error}",
                options.socket.display()
            ))
            .hint("give the socket of paneld as --socket")),
        }
    }

    pub fn connect(options: &Options) -> Result<Self> {
        Self::try_connect(options)?.ok_or_else(|| {
            Failure::device(format!(
                "paneld is not running (nothing listens on {})",
                options.socket.display()
            ))
            .hint("systemctl start paneld; or `panelctl setmode`, which lights a panel without it")
        })
    }

    pub fn send(&mut self, method: &Method) -> Result<()> {
        let call = method.call(self.panel.as_deref());
        // The replies to a watch may be any time apart.
        let timeout = call.more.is_none().then_some(PATIENCE);
        let stream = self.stream.get_mut();
        stream.set_read_timeout(timeout).map_err(lost)?;
        stream.write_all(&varlink::encode(&call)).map_err(lost)
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<T> {
        let mut message = Vec::new();
        (&mut self.stream)
            .take(REPLY_LIMIT)
            .read_until(0, &mut message)
            .map_err(lost)?;
        if message.pop() != Some(0) {
            return Err(lost(io::Error::other("it closed the connection")));
        }
        Ok(varlink::parse_reply(&message).map_err(lost)??)
    }

    pub fn call<T: DeserializeOwned>(&mut self, method: &Method) -> Result<T> {
        self.send(method)?;
        self.receive()
    }

    /// For a command that switches the panel and then leaves it as it was found.
    /// An idle panel is woken first, since no touch would undo the `off` that restored it.
    pub fn only_panel_awake(&mut self) -> Result<Status> {
        let status = self.only_panel()?;
        if status.idle != Some(Idle::Off) {
            return Ok(status);
        }
        self.call::<IgnoredAny>(&Method::Wake)?;
        self.only_panel()
    }

    /// The status of the one panel that is meant.
    pub fn only_panel(&mut self) -> Result<Status> {
        let Panels::<Status> { mut panels, .. } = self.call(&Method::GetStatus)?;
        let chosen = panelctl_daemon::choose(
            &panels.iter().map(|status| &status.name).collect::<Vec<_>>(),
            None,
            false,
        )?;
        Ok(panels.swap_remove(chosen[0]))
    }
}
