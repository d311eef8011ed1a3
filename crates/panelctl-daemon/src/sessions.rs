//! The connections of `panelctl run`. They carry a panel's video edges, so they are heard like its
//! devices, also while a maximum runs. In return each may send only so much.

use super::connection::{Connection, Received};
use super::host::Interest;
use crate::panel::state::session::SessionId;
use crate::panel::{Event, Panel};
use panelctl_core::moment::Moment;
use panelctl_core::text::Text;
use panelctl_protocol::attach::ToSupervisor;
use panelctl_protocol::varlink;
use serde_json::json;
use std::time::Duration;

const MOST_READS_A_SECOND: u32 = 500;

struct Link {
    id: SessionId,
    panel: Text,
    connection: Connection,
    /// When the present second began, and the reads in it.
    second: Moment,
    reads: u32,
}

#[derive(Default)]
pub struct Sessions(Vec<Link>);

impl Sessions {
    /// Answers the call that has attached `connection` to the panel.
    pub fn add(&mut self, id: SessionId, panel: Text, mut connection: Connection) {
        connection.queue(&varlink::reply(&json!({}), false));
        connection.set_interest(Interest::Urgent);
        self.0.push(Link {
            id,
            panel,
            connection,
            second: Moment::BOOT,
            reads: 0,
        });
    }

    /// Passes the supervisors' messages to the panel.
    pub fn receive(&mut self, panel: &mut Panel, now: Moment) {
        self.0.retain_mut(|link| {
            if link.panel != *panel.name() {
                return true;
            }
            let Err(why) = link.receive(panel, now) else {
                return true;
            };
            log::info!(
                "{}: a session of `panelctl run` has ended: {why}",
                panel.name()
            );
            panel.handle(Event::Detached(link.id));
            false
        });
    }

    pub fn send(&mut self, panel: &mut Panel) {
        for link in &mut self.0 {
            for message in panel.take_messages(link.id) {
                link.connection.queue(&varlink::encode(&message));
            }
            link.connection.flush();
        }
    }

    /// Without `is_final`, the supervisor attaches again.
    pub fn close(&mut self, panel: &Text, is_final: bool) {
        for mut link in self.0.extract_if(.., |link| link.panel == *panel) {
            if is_final {
                link.connection
                    .queue(&varlink::encode(&ToSupervisor::Stopped));
                link.connection.flush();
            }
        }
    }
}

impl Link {
    /// An error says why the session has to end.
    fn receive(&mut self, panel: &mut Panel, now: Moment) -> Result<(), &'static str> {
        if now.since(self.second) >= Duration::from_secs(1) {
            (self.second, self.reads) = (now, 0);
        }
        loop {
            match self.connection.receive() {
                Received::Nothing if self.connection.is_closed() => {
                    return Err("it has closed the connection");
                }
                Received::Nothing => return Ok(()),
                Received::TooLong => return Err("a message is too long"),
                Received::Part => {}
                Received::Message(message) => {
                    let message = serde_json::from_slice(&message)
                        .map_err(|_| "a message is not understood")?;
                    if panel.known().video.sessions.get(self.id).is_none() {
                        return Err("the panel has been replaced");
                    }
                    panel.handle(Event::Supervisor(self.id, message));
                }
            }
            self.reads += 1;
            if self.reads > MOST_READS_A_SECOND {
                return Err("it sends too much");
            }
        }
    }
}
