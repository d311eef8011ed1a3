//! A [`Panel`] on the simulated board, with a loop that runs in simulated time.

use super::{Done, Panel, Request, Start, Stored, Ticket};
use crate::config::Setup;
use crate::failure::{Failure, Result};
use crate::hw::Platform;
use crate::moment::Moment;
use crate::sim::{Sim, SimPanel};
use std::{rc::Rc, time::Duration};

pub struct Rig {
    pub sim: Sim,
    pub panel: Panel,
}

impl Rig {
    pub fn new(setup: Setup, panel: SimPanel) -> Self {
        let sim = Sim::new(&setup.config, panel);
        Self {
            panel: Panel::new(Rc::new(sim.clone()), setup, Stored::default(), Start::Lit),
            sim,
        }
    }

    /// Sleeps as a real loop would: until the panel's timer or a descriptor wakes it, or until `end`.
    pub fn sleep(&mut self, end: Moment) {
        let mut world = self.sim.0.borrow_mut();
        let end = self.panel.wake_at().map_or(end, |at| at.min(end));
        while world.now < end && !world.has_news() {
            let next = world.next_event().map_or(end, |at| at.min(end));
            world.pass_time(next);
        }
    }

    /// The request's answer, once its sequence has finished.
    pub fn ask(&mut self, request: Request) -> Result<Done> {
        const PATIENCE: Duration = Duration::from_secs(600);
        let (ticket, end) = (Ticket(u64::MAX), self.sim.now() + PATIENCE);
        self.panel.request(ticket, request);
        while self.sim.now() < end {
            self.panel.advance(true);
            if let Some((_, answer)) = self
                .panel
                .take_answers()
                .into_iter()
                .find(|(of, _)| *of == ticket)
            {
                return answer;
            }
            self.sleep(end);
        }
        Err(Failure::device("the simulated panel never came to rest"))
    }
}
