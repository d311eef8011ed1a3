//! The session of a program that runs under `panelctl run`. See [`panelctl_protocol::attach`].
//!
//! The supervisor is trusted no further than any client: the modes that it asks for are checked
//! here, its edges are timed here and read back from the card, and its silence is bounded.

use panelctl_core::moment::Moment;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use panelctl_protocol::attach::{ModeConstraints, Order, ToDaemon, ToSupervisor};
use std::{collections::VecDeque, time::Duration};

/// A stop can wait for the light of a second panel in the same commit.
const ORDER_TIMEOUT: Duration = Duration::from_secs(5);

/// An order that has no answer yet.
#[derive(Clone, Copy)]
pub struct Sent {
    pub order: Order,
    pub at: Moment,
    /// The mode that was wanted then.
    pub mode: Option<Mode>,
}

impl Sent {
    pub fn expires_at(&self) -> Moment {
        self.at + ORDER_TIMEOUT
    }
}

pub struct Session {
    program: Text,
    /// `Some` while the program holds the screen: its mode, or none for no video.
    wanted: Option<Option<Mode>>,
    sent: Option<Sent>,
    inbox: VecDeque<ToDaemon>,
    outbox: Vec<ToSupervisor>,
    told: Option<(Option<ModeConstraints>, Option<Text>)>,
}

impl Session {
    pub fn new(program: Text) -> Self {
        Self {
            program,
            wanted: None,
            sent: None,
            inbox: VecDeque::new(),
            outbox: Vec::new(),
            told: None,
        }
    }

    pub fn program(&self) -> &Text {
        &self.program
    }

    pub fn receive(&mut self, message: ToDaemon) {
        match message {
            ToDaemon::Ping => self.outbox.push(ToSupervisor::Pong),
            message => self.inbox.push_back(message),
        }
    }

    pub fn take_outbox(&mut self) -> Vec<ToSupervisor> {
        std::mem::take(&mut self.outbox)
    }

    pub(super) fn next_message(&mut self) -> Option<ToDaemon> {
        self.inbox.pop_front()
    }

    pub(super) fn wanted(&self) -> Option<Option<Mode>> {
        self.wanted
    }

    pub(super) fn want(&mut self, mode: Option<Mode>) {
        self.wanted = Some(mode);
    }

    pub(super) fn release(&mut self) {
        self.wanted = None;
    }

    pub(super) fn order(&mut self, order: Order, now: Moment) {
        self.sent = Some(Sent {
            order,
            at: now,
            mode: self.wanted.flatten(),
        });
        self.outbox.push(ToSupervisor::Order(order));
    }

    pub(super) fn sent(&self) -> Option<Sent> {
        self.sent
    }

    pub(super) fn take_sent(&mut self) -> Option<Sent> {
        self.sent.take()
    }

    /// Sends whichever of the two has changed.
    pub fn tell(&mut self, constraints: Option<ModeConstraints>, paused: Option<Text>) {
        let told = self.told.as_ref();
        if told.is_none_or(|(old, _)| *old != constraints) {
            self.outbox
                .push(ToSupervisor::ModeConstraints(constraints.clone()));
        }
        if told.is_none_or(|(_, old)| *old != paused) {
            self.outbox.push(ToSupervisor::Paused(paused.clone()));
        }
        self.told = Some((constraints, paused));
    }
}
