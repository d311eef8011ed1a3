//! The board's clock, and the earliest time at which any part of a panel has more to do.

use panelctl_core::moment::Moment;
use panelctl_hw::Board;
use std::cell::Cell;

pub struct Alarm {
    board: Board,
    at: Cell<Option<Moment>>,
}

impl Alarm {
    pub fn new(board: Board) -> Self {
        Self {
            board,
            at: Cell::new(None),
        }
    }

    pub fn now(&self) -> Moment {
        self.board.now()
    }

    /// Whether `moment` has come. If not, the alarm is set for it.
    pub fn is_due(&self, moment: Moment) -> bool {
        let is_due = moment <= self.now();
        if !is_due {
            self.set(moment);
        }
        is_due
    }

    pub fn set(&self, moment: Moment) {
        self.at
            .set(Some(self.at.get().map_or(moment, |at| at.min(moment))));
    }

    pub fn clear(&self) {
        self.at.set(None);
    }

    pub fn at(&self) -> Option<Moment> {
        self.at.get()
    }
}
