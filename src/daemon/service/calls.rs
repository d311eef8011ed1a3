//! Carries calls from the clients to the panels, and the answers and changes back.

use super::Service;
use crate::daemon::api::{self, Action};
use crate::daemon::clients::Phase;
use crate::daemon::varlink::{self, Call, Error};
use crate::failure::{Failure, Result};
use crate::panel::{Done, Panel, Request, Status, Ticket};
use crate::text::Text;
use crate::timing::Mode;
use nix::sys::epoll::EpollFlags;
use serde::Serialize;
use serde_json::json;
use std::collections::BTreeMap;

/// The unanswered requests that one panel takes. Those that only read get a small part of them.
const MOST_WAITING: usize = 1024;
const MOST_WAITING_READERS: usize = 256;

enum Caller {
    Client(u64),
    Nobody,
    ThisProcess,
}

struct Pending {
    caller: Caller,
    panels: Vec<Text>,
    answers: Vec<Result<Done>>,
}

#[derive(Default)]
pub struct Calls {
    pending: BTreeMap<u64, Pending>,
    last_ticket: u64,
    /// What the watchers were last told.
    told: Vec<Status>,
    pub own_answer: Option<Result<Done>>,
}

#[derive(Serialize)]
struct Panels {
    panels: Vec<Status>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mode: Option<Mode>,
}

/// A status without the figures that drift.
fn essence(status: &Status) -> Status {
    Status {
        wear: None,
        ambient_c: None,
        glass_c: None,
        estimated_watts: None,
        measured_hz: None,
        ..status.clone()
    }
}

impl Service {
    pub(super) fn serve(&mut self, token: u64, events: EpollFlags) {
        let Some(client) = self.clients.all.get_mut(&token) else {
            return;
        };
        client.flush();
        let is_gone = events.intersects(EpollFlags::EPOLLHUP | EpollFlags::EPOLLERR);
        if is_gone && client.phase != Phase::Idle {
            self.clients.all.remove(&token);
        } else if let Some(message) = client.next_message() {
            let may_change = client.may_change;
            let (wants_reply, outcome) = match Call::parse(&message) {
                Ok(mut call) => (
                    call.oneway != Some(true),
                    self.carry_out(&mut call, token, may_change),
                ),
                Err(error) => (true, Err(error)),
            };
            let (reply, phase) =
                outcome.unwrap_or_else(|error| (varlink::encode(&error), Phase::Idle));
            if let Some(client) = self.clients.all.get_mut(&token).filter(|_| wants_reply) {
                client.phase = phase;
                client.send(reply);
            }
        }
        self.clients.tidy(token, &self.all);
    }

    /// What to send now, and what the client does next.
    fn carry_out(
        &mut self,
        call: &mut Call,
        token: u64,
        may_change: bool,
    ) -> Result<(Vec<u8>, Phase), Error> {
        let (action, name) = api::understand(call)?;
        if action.changes_something() && !may_change {
            return Err(Error::standard("PermissionDenied", json!({})));
        }
        let names: Vec<&Text> = self.panels.iter().map(Panel::name).collect();
        let chosen = api::choose(&names, name.as_deref(), action.takes_all_panels());
        let statuses = |chosen: Vec<usize>| Panels {
            panels: chosen.iter().map(|at| self.panels[*at].status()).collect(),
            mode: None,
        };
        Ok(match action {
            Action::Reply(value) => (varlink::reply(&value, false), Phase::Idle),
            Action::Status => (varlink::reply(&statuses(chosen?), false), Phase::Idle),
            Action::Trace => (
                varlink::reply(&self.panels[chosen?[0]].trace(), false),
                Phase::Idle,
            ),
            Action::Watch => {
                let reply = varlink::reply(&statuses(chosen?), true);
                if self.calls.told.is_empty() {
                    self.calls.told = self
                        .panels
                        .iter()
                        .map(|panel| essence(&panel.status()))
                        .collect();
                }
                (reply, Phase::Watching(name))
            }
            Action::Ask(request) => {
                let (chosen, most) = (
                    chosen?,
                    if may_change {
                        MOST_WAITING
                    } else {
                        MOST_WAITING_READERS
                    },
                );
                if chosen.iter().any(|at| self.panels[*at].backlog() >= most) {
                    return Err(
                        Failure::device("too many requests are waiting for this panel")
                            .hint("try again")
                            .into(),
                    );
                }
                self.start_call(
                    if call.oneway == Some(true) {
                        Caller::Nobody
                    } else {
                        Caller::Client(token)
                    },
                    &chosen,
                    request,
                );
                (Vec::new(), Phase::Waiting)
            }
        })
    }

    pub(super) fn start_own_call(&mut self, request: Request) {
        self.start_call(Caller::ThisProcess, &[0], request);
    }

    fn start_call(&mut self, caller: Caller, chosen: &[usize], request: Request) {
        self.calls.last_ticket += 1;
        let panels = chosen
            .iter()
            .map(|at| self.panels[*at].name().clone())
            .collect();
        self.calls.pending.insert(
            self.calls.last_ticket,
            Pending {
                caller,
                panels,
                answers: Vec::new(),
            },
        );
        chosen.iter().for_each(|at| {
            self.panels[*at].request(Ticket(self.calls.last_ticket), request.clone())
        });
    }

    pub(super) fn deliver_answers(&mut self) {
        for (Ticket(ticket), answer) in self
            .panels
            .iter_mut()
            .flat_map(Panel::take_answers)
            .collect::<Vec<_>>()
        {
            let Some(mut pending) = self.calls.pending.remove(&ticket) else {
                continue;
            };
            pending.answers.push(answer);
            if pending.answers.len() < pending.panels.len() {
                self.calls.pending.insert(ticket, pending);
                continue;
            }
            let answer = pending
                .answers
                .into_iter()
                .reduce(Result::and)
                .unwrap_or(Ok(Done::Settled));
            match pending.caller {
                Caller::Client(token) => self.reply(token, &pending.panels, answer),
                Caller::ThisProcess => self.calls.own_answer = Some(answer),
                Caller::Nobody => {}
            }
        }
    }

    fn reply(&mut self, token: u64, names: &[Text], answer: Result<Done>) {
        let Some(client) = self.clients.all.get_mut(&token) else {
            return;
        };
        let panels = || {
            self.panels
                .iter()
                .filter(|panel| names.contains(panel.name()))
                .map(Panel::status)
                .collect()
        };
        client.phase = Phase::Idle;
        client.send(match answer {
            Ok(Done::Settled) => varlink::reply(
                &Panels {
                    panels: panels(),
                    mode: None,
                },
                false,
            ),
            Ok(Done::Mode(mode)) => varlink::reply(
                &Panels {
                    panels: panels(),
                    mode: Some(mode),
                },
                false,
            ),
            Ok(Done::Measured(measurement)) => {
                varlink::reply(&json!({ "measurement": measurement }), false)
            }
            Err(failure) => varlink::encode(&Error::from(failure)),
        });
        self.clients.tidy(token, &self.all);
    }

    pub(super) fn tell_watchers(&mut self) {
        let is_watching =
            |(token, client): (&u64, &crate::daemon::clients::Client)| match &client.phase {
                Phase::Watching(name) => Some((*token, name.clone())),
                _ => None,
            };
        let watchers: Vec<_> = self.clients.all.iter().filter_map(is_watching).collect();
        let statuses: Vec<Status> = self
            .panels
            .iter()
            .filter(|_| !watchers.is_empty())
            .map(Panel::status)
            .collect();
        let told = std::mem::replace(&mut self.calls.told, statuses.iter().map(essence).collect());
        for status in statuses
            .into_iter()
            .filter(|status| !told.contains(&essence(status)))
        {
            let (name, message) = (
                status.name.clone(),
                varlink::reply(
                    &Panels {
                        panels: vec![status],
                        mode: None,
                    },
                    true,
                ),
            );
            for (token, _) in watchers.iter().filter(|(_, of)| {
                of.as_ref()
                    .is_none_or(|of| of.trim().eq_ignore_ascii_case(&name))
            }) {
                self.clients
                    .all
                    .get_mut(token)
                    .into_iter()
                    .for_each(|client| client.send(message.clone()));
                self.clients.tidy(*token, &self.all);
            }
        }
    }
}
