//! When to read the card's state again. Events come in bursts, and are answered together.

use panelctl_core::moment::{Moment, back_off, millis};
use panelctl_hw::display::Depth;
use std::time::Duration;

/// A burst of hot-plug events is over after this long without one.
const BURST_QUIET: Duration = millis(100);
/// Programs open and close a card while they look for theirs; being master in between would lock them out.
const VISIT_QUIET: Duration = millis(250);
const LONGEST_DELAY: Duration = millis(1000);

#[derive(Clone, Copy)]
struct Deferred {
    depth: Depth,
    at: Moment,
    latest: Moment,
}

#[derive(Default)]
pub struct ReadbackQueue {
    pub wanted: Option<Depth>,
    deferred: Option<Deferred>,
    pub last_at: Moment,
    /// How many have failed in a row, and when the next may start.
    failures: u32,
    pub retry_at: Moment,
}

impl ReadbackQueue {
    pub fn soon(&mut self, depth: Depth) {
        self.wanted = self.wanted.max(Some(depth));
    }

    fn after(&mut self, depth: Depth, quiet: Duration, now: Moment) {
        let old = self.deferred.unwrap_or(Deferred {
            depth,
            at: now,
            latest: now + LONGEST_DELAY,
        });
        self.deferred = Some(Deferred {
            depth: depth.max(old.depth),
            at: old.at.max(now + quiet).min(old.latest),
            ..old
        });
    }

    /// The first event is answered at once, since it may be an unplug, and all the others together.
    pub fn hotplug(&mut self, now: Moment) {
        if !self.is_in_burst() {
            self.soon(Depth::Probe);
        }
        self.after(Depth::Probe, BURST_QUIET, now);
    }

    /// Another program has opened, closed or let go of the card.
    pub fn visited(&mut self, now: Moment) {
        self.after(Depth::Owner, VISIT_QUIET, now);
    }

    /// Ends the wait that follows a visit.
    pub fn hasten_owner(&mut self) {
        if let Some(due) = self.deferred.take_if(|it| it.depth == Depth::Owner) {
            self.soon(due.depth);
        }
    }

    /// One that is wanted is put off too, so that edges and replies need not wait for it meanwhile.
    pub fn failed(&mut self, depth: Depth, now: Moment) {
        let depth = self.wanted.take().map_or(depth, |it| it.max(depth));
        self.after(depth, LONGEST_DELAY, now);
        self.retry_at = now + back_off(millis(10), self.failures, LONGEST_DELAY);
        self.failures = self.failures.saturating_add(1);
    }

    /// Returns the time of the readback before.
    pub fn done(&mut self, now: Moment) -> Moment {
        self.failures = 0;
        std::mem::replace(&mut self.last_at, now)
    }

    pub fn deferred_until(&self) -> Option<Moment> {
        self.deferred.map(|it| it.at)
    }

    pub fn is_in_burst(&self) -> bool {
        self.deferred.is_some_and(|it| it.depth == Depth::Probe)
    }

    /// Makes a deferred readback wanted once its time has come.
    pub fn tick(&mut self, now: Moment) {
        if let Some(due) = self.deferred.take_if(|it| it.at <= now) {
            self.soon(due.depth);
        }
    }

    /// One that goes deeper stays wanted.
    pub fn started(&mut self, depth: Depth) {
        self.wanted.take_if(|wanted| *wanted <= depth);
    }
}
