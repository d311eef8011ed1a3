//! The clients' connections, and whose turn it is on each.

use super::connection::{Connection, Received};
use super::host::{Host, Interest, Token};
use panelctl_core::failure::Failure;
use panelctl_core::text::Text;
use panelctl_protocol::varlink::{self, Error, REQUEST_LIMIT};
use std::{collections::BTreeMap, io};

/// Well under the usual limit of 1024 open files.
const MOST_CLIENTS: usize = 512;

#[derive(Clone, Debug, PartialEq)]
pub enum Phase {
    Idle,
    /// Its call is with the panels. It is read no further until that is answered.
    Waiting,
    /// It is sent the changes of this panel, or of all.
    Watching(Option<Text>),
    Closing,
}

struct Client {
    connection: Connection,
    phase: Phase,
    /// The panels that it keeps awake; `None` stands for all.
    inhibits: Vec<Option<Text>>,
}

/// By token, so the oldest comes first.
#[derive(Default)]
pub struct Clients(BTreeMap<Token, Client>);

impl Clients {
    pub fn accept(&mut self, host: &mut dyn Host) -> io::Result<Token> {
        let accepted = host.accept();
        let has_no_descriptor = accepted
            .as_ref()
            .is_err_and(|it| it.raw_os_error() == Some(libc::EMFILE));
        if self.0.len() >= MOST_CLIENTS || has_no_descriptor {
            // Nobody can lock others out by connecting and staying.
            let worth = |client: &Client| {
                let is_in_use = client.phase != Phase::Idle || !client.inhibits.is_empty();
                (client.connection.may_change(), is_in_use)
            };
            if let Some((&token, _)) = self.0.iter().min_by_key(|(_, client)| worth(client)) {
                self.0.remove(&token);
            }
        }
        let (token, stream) = accepted?;
        self.0.insert(
            token,
            Client {
                connection: Connection::new(stream),
                phase: Phase::Idle,
                inhibits: Vec::new(),
            },
        );
        Ok(token)
    }

    /// The client's next whole call if it is its turn to make one, and whether it may change the
    /// panels. [`Self::flush`] has to follow.
    pub fn next_call(&mut self, token: Token, has_hung_up: bool) -> Option<(Vec<u8>, bool)> {
        let client = self.0.get_mut(&token)?;
        if has_hung_up && client.phase != Phase::Idle {
            self.0.remove(&token);
            return None;
        }
        client.connection.flush();
        if client.phase != Phase::Idle || client.connection.has_output() {
            return None;
        }
        match client.connection.receive() {
            Received::Message(message) => Some((message, client.connection.may_change())),
            Received::Part | Received::Nothing => None,
            Received::TooLong => {
                let failure =
                    Failure::bad_input(format!("a request is at most {REQUEST_LIMIT} bytes long"));
                self.queue(
                    token,
                    &varlink::encode(&Error::from(failure)),
                    Some(Phase::Closing),
                );
                None
            }
        }
    }

    pub fn queue(&mut self, token: Token, message: &[u8], next_phase: Option<Phase>) {
        if let Some(client) = self.0.get_mut(&token) {
            client.connection.queue(message);
            if let Some(phase) = next_phase {
                client.phase = phase;
            }
        }
    }

    /// Writes what can be written. Then closes the connection if it is finished, and otherwise
    /// waits for what it needs next.
    pub fn flush(&mut self, token: Token) {
        let Some(Client {
            connection, phase, ..
        }) = self.0.get_mut(&token)
        else {
            return;
        };
        connection.flush();
        connection.set_interest(match phase {
            _ if connection.has_output() => Interest::Write,
            // A call that is already in the buffer raises no event, so being writable stands in.
            Phase::Idle if connection.has_message() => Interest::Write,
            Phase::Idle => Interest::Read,
            _ => Interest::Nothing,
        });
        if connection.is_closed() || (*phase == Phase::Closing && !connection.has_output()) {
            self.0.remove(&token);
        }
    }

    /// It lasts as long as the connection.
    pub fn inhibit(&mut self, token: Token, panel: Option<Text>) {
        if let Some(client) = self.0.get_mut(&token)
            && !client.inhibits.contains(&panel)
        {
            client.inhibits.push(panel);
        }
    }

    pub fn is_inhibited(&self, panel: &Text) -> bool {
        let mut inhibits = self.0.values().flat_map(|client| &client.inhibits);
        inhibits.any(|it| it.as_ref().is_none_or(|it| it == panel))
    }

    /// For a connection that goes on in another protocol.
    pub fn take(&mut self, token: Token) -> Option<Connection> {
        self.0.remove(&token).map(|client| client.connection)
    }

    /// Each with the panel that it watches, or none for all.
    pub fn watchers(&self) -> impl Iterator<Item = (Token, Option<&Text>)> {
        self.0
            .iter()
            .filter_map(|(token, client)| match &client.phase {
                Phase::Watching(panel) => Some((*token, panel.as_ref())),
                _ => None,
            })
    }
}
