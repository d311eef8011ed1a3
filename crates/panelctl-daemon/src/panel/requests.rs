//! What can be asked of a panel, and the requests that wait for their answer.
//!
//! Each request gets exactly one answer, when its sequence has finished. Success means that it
//! happened, and a refusal that nothing changed.

use super::ModeRequest;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::policy::clock_check::Measurement;
use panelctl_core::policy::dimming;
use panelctl_core::ratings::Hdr;
use panelctl_core::sequence::Edge;
use panelctl_core::text::Text;
use panelctl_core::timing::{CheckedMode, Mode};
use std::{collections::VecDeque, time::Duration};

/// Chosen by the caller, to know the answer by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket(pub u64);

#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    On,
    Off,
    Suspend,
    Resume,
    SetMode {
        mode: ModeRequest,
        is_dry_run: bool,
    },
    SetHdr(Hdr),
    SetVrr(bool),
    SetBrightness {
        level: dimming::Request,
        fade: Option<Duration>,
    },
    /// A percentage of the panel's light for each zone; none for an even light.
    SetZones(Vec<f64>),
    SetLine {
        name: Text,
        is_high: bool,
    },
    Measure(Duration),
}

impl Request {
    pub(super) fn is_dry_run(&self) -> bool {
        matches!(
            self,
            Self::SetMode {
                is_dry_run: true,
                ..
            }
        )
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Done {
    Settled,
    Mode(Mode),
    Measured(Measurement),
}

pub type Answer = (Ticket, Result<Done>);

/// A change of the video, while the driver tests it.
pub struct Proposal {
    pub ticket: Ticket,
    pub request: Request,
    pub mode: CheckedMode,
}

/// What a request that has been accepted waits for.
#[derive(Clone, PartialEq)]
pub enum Wait {
    On,
    Down,
    Resumed,
    Video(Option<Mode>),
    Backlight,
    Line(Edge),
}

#[derive(Default)]
pub struct Requests {
    /// Changes of the video are tested one at a time.
    queued: VecDeque<(Ticket, Request)>,
    testing: Option<Proposal>,
    waiting: Vec<(Ticket, Wait)>,
    answers: Vec<Answer>,
}

impl Requests {
    pub fn answer(&mut self, ticket: Ticket, answer: Result<Done>) {
        self.answers.push((ticket, answer));
    }

    pub fn take_answers(&mut self) -> Vec<Answer> {
        std::mem::take(&mut self.answers)
    }

    pub fn backlog(&self) -> usize {
        self.queued.len() + self.waiting.len()
    }

    pub fn queue(&mut self, ticket: Ticket, request: Request) {
        self.queued.push_back((ticket, request));
    }

    pub fn first_queued(&self) -> Option<&Request> {
        self.queued.front().map(|(_, request)| request)
    }

    pub fn take_queued(&mut self) -> Option<(Ticket, Request)> {
        self.queued.pop_front()
    }

    pub fn start_test(&mut self, proposal: Proposal) {
        self.testing = Some(proposal);
    }

    pub fn end_test(&mut self) -> Option<Proposal> {
        self.testing.take()
    }

    pub fn wait(&mut self, ticket: Ticket, wait: Wait) {
        self.waiting.push((ticket, wait));
    }

    pub fn waiting(&self) -> impl Iterator<Item = &Wait> {
        self.waiting.iter().map(|(_, wait)| wait)
    }

    /// Takes an outcome for each of [`Self::waiting`], in order; `None` while it is too early.
    pub fn settle(&mut self, outcomes: Vec<Option<Result<Done>>>) {
        for (waiting, outcome) in std::mem::take(&mut self.waiting).into_iter().zip(outcomes) {
            match outcome {
                Some(answer) => self.answer(waiting.0, answer),
                None => self.waiting.push(waiting),
            }
        }
    }

    /// Returns whether any request was waiting for such a thing.
    pub fn fail_waiting(&mut self, failure: &Failure, is_affected: impl Fn(&Wait) -> bool) -> bool {
        let before = self.answers.len();
        let failed = self.waiting.extract_if(.., |(_, wait)| is_affected(wait));
        self.answers
            .extend(failed.map(|(ticket, _)| (ticket, Err(failure.clone()))));
        self.answers.len() > before
    }

    /// Fails the changes of the video that have not been accepted yet.
    pub fn fail_proposals(&mut self, failure: &Failure) {
        let tested = self.testing.take().map(|it| it.ticket);
        let failed = tested
            .into_iter()
            .chain(self.queued.drain(..).map(|(ticket, _)| ticket));
        self.answers
            .extend(failed.map(|ticket| (ticket, Err(failure.clone()))));
    }
}
