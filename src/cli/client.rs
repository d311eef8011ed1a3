//! Calls `paneld` over its Varlink socket.

use super::Options;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::timing::Mode;
use panelctl_protocol::status::Status;
use panelctl_protocol::varlink::{self, Error};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use std::{
    io::{self, BufRead, BufReader, ErrorKind, Read, Write},
    os::unix::net::UnixStream,
    time::Duration,
};

/// Longer than the longest fade and any sequence.
const PATIENCE: Duration = Duration::from_secs(120);
const REPLY_LIMIT: u64 = 16 * 1024 * 1024;

/// The reply of most methods.
#[derive(Serialize, Deserialize)]
pub struct Panels {
    pub panels: Vec<Status>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<Mode>,
}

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
    Failure::device(format!("paneld did not answer: {why}")).hint("journalctl -u paneld")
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

    /// With `more`, the replies may be any time apart.
    pub fn send(&mut self, method: &str, mut parameters: Value, more: bool) -> Result<()> {
        parameters["panel"] = json!(self.panel);
        let call = json!({ "method": format!("io.panelctl.{method}"), "parameters": parameters, "more": more });
        let stream = self.stream.get_mut();
        stream
            .set_read_timeout((!more).then_some(PATIENCE))
            .and_then(|()| stream.write_all(&varlink::encode(&call)))
            .map_err(lost)
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<T> {
        #[derive(Deserialize)]
        struct Reply<T> {
            error: Option<serde::de::IgnoredAny>,
            parameters: T,
        }
        let mut message = Vec::new();
        (&mut self.stream)
            .take(REPLY_LIMIT)
            .read_until(0, &mut message)
            .map_err(lost)?;
        if message.pop() != Some(0) {
            return Err(lost(io::Error::other("it closed the connection")));
        }
        match serde_json::from_slice::<Reply<T>>(&message) {
            Ok(Reply {
                error: None,
                parameters,
            }) => Ok(parameters),
            unfit => Err(serde_json::from_slice::<Error>(&message)
                .map_or_else(|error| lost(unfit.err().unwrap_or(error)), Failure::from)),
        }
    }

    pub fn call<T: DeserializeOwned>(&mut self, method: &str, parameters: Value) -> Result<T> {
        self.send(method, parameters, false)?;
        self.receive()
    }

    /// The status of the one panel that is meant.
    pub fn only_panel(&mut self) -> Result<Status> {
        let Panels { mut panels, .. } = self.call("GetStatus", json!({}))?;
        let chosen = panelctl_daemon::choose(
            &panels.iter().map(|status| &status.name).collect::<Vec<_>>(),
            None,
            false,
        )?;
        Ok(panels.swap_remove(chosen[0]))
    }
}
