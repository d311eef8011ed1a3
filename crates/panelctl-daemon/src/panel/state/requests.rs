//! The requests that wait for their answer.

use crate::panel::request::{Answer, Done, Request, Ticket};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::sequence::Edge;
use panelctl_core::timing::Mode;
use std::collections::VecDeque;

/// A change of the video, which the driver has to test first.
pub struct Queued {
    pub ticket: Ticket,
    pub request: Request,
    /// The sensors have to be read before it is checked.
    pub needs_temperature: bool,
}

/// What a request that has been accepted waits for.
#[derive(Clone, PartialEq)]
pub enum Wait {
    On,
    Down,
    /// Whatever sequence the request has started, if any.
    Applied,
    Mode(Mode),
    Backlight,
    Line(Edge),
}

#[derive(Default)]
pub struct Requests {
    /// They are tested one at a time.
    pub queued: VecDeque<Queued>,
    pub testing: Option<Queued>,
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

    pub fn start_test(&mut self) {
        self.testing = self.queued.pop_front();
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
    pub fn fail_queued(&mut self, failure: &Failure) {
        for queued in self.testing.take().into_iter().chain(self.queued.drain(..)) {
            self.answers.push((queued.ticket, Err(failure.clone())));
        }
    }
}
