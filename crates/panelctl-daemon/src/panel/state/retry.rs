//! Counts failures, spaces out the retries, and ends them with a fault.

use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, back_off, millis};
use panelctl_core::sequence::Edge;

/// How often a power-up is tried before it is a fault.
const MOST_TRIES: u32 = 3;

#[derive(Default, PartialEq)]
pub struct Retry {
    tries: u32,
    /// Nothing rises, and nothing that failed is tried again, before this.
    pub at: Moment,
    pub fault: Option<Failure>,
    /// Falling edges that failed. What they rest on has to stay on until they are made.
    pub stuck: Vec<Edge>,
}

impl Retry {
    /// Returns whether a try is left.
    pub fn count_failure(&mut self, now: Moment) -> bool {
        self.at = now + back_off(millis(10), self.tries, millis(5000));
        self.tries = self.tries.saturating_add(1);
        self.tries < MOST_TRIES
    }

    pub fn is_last_try(&self) -> bool {
        self.tries + 1 >= MOST_TRIES
    }

    pub fn is_clear(&self) -> bool {
        *self == Self::default()
    }

    pub fn set_stuck(&mut self, edge: &Edge, is_stuck: bool) {
        self.stuck.retain(|it| it != edge);
        if is_stuck {
            self.stuck.push(edge.clone());
        }
    }
}
