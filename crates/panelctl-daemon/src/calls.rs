//! Carries calls from the clients to the panels, and the answers and changes back.

use super::api::{self, Action};
use super::clients::{Clients, Phase};
use super::host::{Host, Token};
use super::sessions::Sessions;
use crate::panel::{Done, Event, Panel, Request, Ticket};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::Text;
use panelctl_protocol::method::{Measured, Panels};
use panelctl_protocol::status::Status;
use panelctl_protocol::varlink::{self, Call, Error};
use serde_json::json;
use std::collections::{BTreeMap, VecDeque};

/// The unanswered requests that one panel takes. Those that only read get a small part of them.
const MOST_WAITING: usize = 1024;
const MOST_WAITING_READERS: usize = 256;
/// How many clients are written to before the panels get their turn again.
const BATCH: usize = 16;

#[derive(Clone, Copy)]
enum Caller {
    Client(Token),
    Nobody,
    ThisProcess,
}

struct Pending {
    caller: Caller,
    panels: Vec<Text>,
    answers: Vec<Result<Done>>,
}

struct Answered {
    token: Token,
    panels: Vec<Text>,
    answer: Result<Done>,
}

#[derive(Default)]
pub struct Calls {
    clients: Clients,
    pending: BTreeMap<u64, Pending>,
    last_ticket: u64,
    answered: VecDeque<Answered>,
    own_answers: Vec<(Ticket, Result<Done>)>,
    /// What the watchers were last told, and those to whom that has yet to be written.
    told: Vec<Status>,
    unflushed: Vec<Token>,
}

/// Without the figures that drift, which are no news to a watcher.
fn status_without_readings(status: &Status) -> Status {
    Status {
        wear: None,
        ambient_lux: None,
        ambient_c: None,
        glass_c: None,
        estimated_watts: None,
        measured_hz: None,
        ..status.clone()
    }
}

impl Calls {
    pub fn accept(&mut self, host: &mut dyn Host) -> Option<Token> {
        self.clients
            .accept(host)
            .inspect_err(|error| log::debug!("cannot accept a client: {error}"))
            .ok()
    }

    /// Takes one call at most.
    pub fn serve(
        &mut self,
        token: Token,
        has_hung_up: bool,
        panels: &mut [Panel],
        sessions: &mut Sessions,
    ) {
        if let Some((message, may_change)) = self.clients.next_call(token, has_hung_up) {
            let call = Call::parse(&message);
            let caller = match &call {
                Ok(call) if call.oneway == Some(true) => Caller::Nobody,
                _ => Caller::Client(token),
            };
            let outcome =
                call.and_then(|call| self.carry_out(call, caller, may_change, panels, sessions));
            let (reply, phase) =
                outcome.unwrap_or_else(|error| (varlink::encode(&error), Phase::Idle));
            if let Caller::Client(_) = caller {
                self.clients.queue(token, &reply, Some(phase));
            }
        }
        self.clients.flush(token);
    }

    /// What to send now, and what the client does next.
    fn carry_out(
        &mut self,
        mut call: Call,
        caller: Caller,
        may_change: bool,
        panels: &mut [Panel],
        sessions: &mut Sessions,
    ) -> Result<(Vec<u8>, Phase), Error> {
        let (action, name) = api::understand(&mut call)?;
        if action.changes_something() && !may_change {
            return Err(Error::standard("PermissionDenied", json!({})));
        }
        let names: Vec<&Text> = panels.iter().map(Panel::name).collect();
        let chosen = api::choose(&names, name.as_deref(), action.takes_all_panels());
        let statuses = |chosen: Vec<usize>| Panels {
            panels: chosen.iter().map(|at| panels[*at].status()).collect(),
            mode: None,
        };
        Ok(match action {
            Action::Reply(value) => (varlink::reply(&value, false), Phase::Idle),
            Action::Status => (varlink::reply(&statuses(chosen?), false), Phase::Idle),
            Action::Trace => (
                varlink::reply(&panels[chosen?[0]].trace(), false),
                Phase::Idle,
            ),
            Action::Watch => {
                let reply = varlink::reply(&statuses(chosen?), true);
                if self.told.is_empty() {
                    self.told = panels
                        .iter()
                        .map(|panel| status_without_readings(&panel.status()))
                        .collect();
                }
                (reply, Phase::Watching(name))
            }
            Action::Attach(program) => {
                let Caller::Client(token) = caller else {
                    return Err(Error::invalid_parameter("oneway"));
                };
                let panel = &mut panels[chosen?[0]];
                panel.attach(token, program)?;
                match self.clients.take(token) {
                    Some(connection) => sessions.add(token, panel.name().clone(), connection),
                    None => panel.handle(Event::Detached(token)),
                }
                (Vec::new(), Phase::Idle)
            }
            Action::Inhibit => {
                let Caller::Client(token) = caller else {
                    return Err(Error::invalid_parameter("oneway"));
                };
                let chosen = chosen?;
                self.clients
                    .inhibit(token, name.map(|_| names[chosen[0]].clone()));
                let mut reply = statuses(chosen);
                for status in &mut reply.panels {
                    status.inhibited = true;
                }
                (varlink::reply(&reply, false), Phase::Idle)
            }
            Action::Ask(request) => {
                let chosen = chosen?;
                let most = if may_change {
                    MOST_WAITING
                } else {
                    MOST_WAITING_READERS
                };
                if chosen
                    .iter()
                    .any(|at| panels[*at].known().backlog() >= most)
                {
                    let failure = Failure::device("too many requests are waiting for this panel");
                    return Err(failure.hint("try again").into());
                }
                self.start(caller, &chosen, request, panels);
                (Vec::new(), Phase::Waiting)
            }
        })
    }

    pub fn is_inhibited(&self, panel: &Text) -> bool {
        self.clients.is_inhibited(panel)
    }

    /// For the first panel. Its answer comes from [`Self::take_own_answer`].
    pub fn start_own(&mut self, request: Request, panels: &mut [Panel]) -> Ticket {
        let first = &[0][..panels.len().min(1)];
        self.start(Caller::ThisProcess, first, request, panels)
    }

    pub fn take_own_answer(&mut self, ticket: Ticket) -> Option<Result<Done>> {
        let at = self.own_answers.iter().position(|(of, _)| *of == ticket)?;
        Some(self.own_answers.remove(at).1)
    }

    fn start(
        &mut self,
        caller: Caller,
        chosen: &[usize],
        request: Request,
        panels: &mut [Panel],
    ) -> Ticket {
        self.last_ticket += 1;
        let ticket = Ticket(self.last_ticket);
        let names = chosen.iter().map(|at| panels[*at].name().clone()).collect();
        self.pending.insert(
            ticket.0,
            Pending {
                caller,
                panels: names,
                answers: Vec::new(),
            },
        );
        for at in chosen {
            panels[*at].handle(Event::Request(ticket, request.clone()));
        }
        ticket
    }

    /// A call is answered once all its panels have answered, with the first failure if there is one.
    pub fn collect_answers(&mut self, panels: &mut [Panel]) {
        for (ticket, answer) in panels.iter_mut().flat_map(Panel::take_answers) {
            let Some(mut pending) = self.pending.remove(&ticket.0) else {
                continue;
            };
            pending.answers.push(answer);
            if pending.answers.len() < pending.panels.len() {
                self.pending.insert(ticket.0, pending);
                continue;
            }
            let answer = pending
                .answers
                .into_iter()
                .reduce(Result::and)
                .unwrap_or(Ok(Done::Settled));
            match pending.caller {
                Caller::Client(token) => self.answered.push_back(Answered {
                    token,
                    panels: pending.panels,
                    answer,
                }),
                Caller::ThisProcess => self.own_answers.push((ticket, answer)),
                Caller::Nobody => {}
            }
        }
    }

    /// Whether [`Self::write_some`] has more to write.
    pub fn has_backlog(&self) -> bool {
        !self.answered.is_empty() || !self.unflushed.is_empty()
    }

    /// Writes a few replies, and tells a few watchers of the latest change.
    pub fn write_some(&mut self, panels: &[Panel]) {
        for _ in 0..BATCH {
            let Some(answered) = self.answered.pop_front() else {
                break;
            };
            self.reply(answered, panels);
        }
        if self.unflushed.is_empty() {
            self.queue_changes(panels);
        }
        for token in self
            .unflushed
            .split_off(self.unflushed.len().saturating_sub(BATCH))
        {
            self.clients.flush(token);
        }
    }

    /// For panels that are about to be let go.
    pub fn write_all(&mut self, panels: &mut [Panel]) {
        self.collect_answers(panels);
        while self.has_backlog() {
            self.write_some(panels);
        }
        // The last change may have come while the one before was being written.
        self.queue_changes(panels);
        while self.has_backlog() {
            self.write_some(panels);
        }
    }

    fn reply(&mut self, answered: Answered, panels: &[Panel]) {
        let statuses = |mode| {
            let asked = panels
                .iter()
                .filter(|panel| answered.panels.contains(panel.name()));
            varlink::reply(
                &Panels {
                    panels: asked.map(Panel::status).collect(),
                    mode,
                },
                false,
            )
        };
        let reply = match answered.answer {
            Ok(Done::Settled) => statuses(None),
            Ok(Done::Mode(mode)) => statuses(Some(mode)),
            Ok(Done::Measured(measurement)) => varlink::reply(&Measured { measurement }, false),
            Err(failure) => varlink::encode(&Error::from(failure)),
        };
        self.clients
            .queue(answered.token, &reply, Some(Phase::Idle));
        self.clients.flush(answered.token);
    }

    fn queue_changes(&mut self, panels: &[Panel]) {
        if self.clients.watchers().next().is_none() {
            return self.told.clear();
        }
        let statuses: Vec<Status> = panels.iter().map(Panel::status).collect();
        let told = std::mem::replace(
            &mut self.told,
            statuses.iter().map(status_without_readings).collect(),
        );
        for status in statuses
            .into_iter()
            .filter(|it| !told.contains(&status_without_readings(it)))
        {
            let watches_it = |of: Option<&Text>| {
                of.is_none_or(|of| of.trim().eq_ignore_ascii_case(&status.name))
            };
            let tokens: Vec<Token> = self
                .clients
                .watchers()
                .filter(|it| watches_it(it.1))
                .map(|it| it.0)
                .collect();
            let message = varlink::reply(
                &Panels {
                    panels: vec![status],
                    mode: None,
                },
                true,
            );
            for token in &tokens {
                self.clients.queue(*token, &message, None);
            }
            self.unflushed.extend(tokens);
        }
    }
}
