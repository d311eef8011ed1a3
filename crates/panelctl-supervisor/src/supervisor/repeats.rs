//! Keeps a call that has been carried out from being carried out again when a signal makes it come twice.
//!
//! The kernel refuses the answer to a call that it has interrupted. It can also accept an answer and
//! then drop it. The call that follows then looks like a new one, and is known only by what the
//! program cannot have seen yet.

use super::panel::Panel;
use super::stage::SUCCESS;
use crate::card::{Card, OutFence};
use crate::decode::Call;
use panelctl_core::moment::Moment;
use panelctl_hw::seccomp::Answer;
use std::time::Duration;

/// How long an outcome is kept while the program makes other calls. A stopped program makes none.
const REPEAT_TIME: Duration = Duration::from_secs(1);

pub struct Outcome {
    pub thread: i32,
    pub card: u32,
    pub call: Call,
    pub answer: Answer,
    pub fences: Vec<OutFence>,
    pub time: Moment,
    /// By the kernel, so that the thread has most likely got it.
    pub was_accepted: bool,
}

#[derive(Default)]
pub struct Repeats(Vec<Outcome>);

/// Whether a call that is equal to the thread's last one cannot be meant as a new one.
fn is_too_early<C: Card>(call: &Call, card: &C, panels: &[Panel<C>]) -> bool {
    let mut videos = panels.iter().filter_map(|panel| panel.video.as_ref());
    match call {
        Call::RemoveFramebuffer(id) => {
            !card.framebuffers().contains(id)
                || videos.any(|video| video.kept_framebuffers.contains(id))
        }
        _ => videos.any(|video| video.owes_events()) || card.has_unread_events(),
    }
}

impl Repeats {
    pub fn keep(&mut self, outcome: Outcome) {
        // Any other call only sets a state, and may be made twice.
        let is_once_only =
            outcome.call.wants_event() || matches!(outcome.call, Call::RemoveFramebuffer(_));
        let is_needed = match outcome.answer {
            Answer::Continue => false,
            SUCCESS if is_once_only => true,
            _ => !outcome.was_accepted,
        };
        if is_needed {
            self.0.push(outcome);
        }
    }

    pub fn has_thread(&self, thread: i32) -> bool {
        self.0.iter().any(|outcome| outcome.thread == thread)
    }

    /// The outcome that a call is to get, if it is a repeat.
    pub fn take<C: Card>(
        &mut self,
        thread: i32,
        call: &Call,
        card: &C,
        panels: &[Panel<C>],
    ) -> Option<Outcome> {
        let is_same =
            |it: &Outcome| it.thread == thread && it.card == card.number() && it.call == *call;
        // A signal handler's calls come between a call and its repeat, and end it only if they replace it.
        let is_over = |it: &mut Outcome| {
            is_same(it) || (it.thread == thread && (it.was_accepted || call.changes_the_screen()))
        };
        let over: Vec<_> = self.0.extract_if(.., is_over).collect();
        over.into_iter()
            .find(|it| is_same(it) && (!it.was_accepted || is_too_early(call, card, panels)))
    }

    /// Call it before owed events are sent. A program may answer each with the same call as before.
    pub fn forget_accepted(&mut self) {
        self.0.retain(|outcome| !outcome.was_accepted);
    }

    pub fn forget_old(&mut self, now: Moment) {
        self.0.retain(|outcome| now < outcome.time + REPEAT_TIME);
    }
}
