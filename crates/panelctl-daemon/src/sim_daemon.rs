//! The whole daemon with one panel, on the simulated board and in simulated time.

use super::service::Service;
use super::simulated::{SimHost, System};
use super::state::StateFile;
use crate::config::Setup;
use crate::panel::{Done, Panel, Request, Start};
use crate::sim::Sim;
use panelctl_core::failure::Result;
use panelctl_hw::Platform;
use std::{cell::RefCell, rc::Rc, time::Duration};

pub struct SimDaemon {
    pub sim: Sim,
    pub service: Service,
}

impl SimDaemon {
    pub fn new(sim: Sim, setup: Setup) -> Self {
        Self::start(sim, Rc::default(), setup, Start::Lit)
    }

    pub(super) fn start(sim: Sim, system: Rc<RefCell<System>>, setup: Setup, start: Start) -> Self {
        let state = StateFile::load(Box::new(system.clone()));
        let service = Service::new(
            Box::new(SimHost::new(sim.clone(), system)),
            state,
            vec![setup],
            start,
        );
        Self { sim, service }
    }

    pub fn panel(&self) -> &Panel {
        &self.service.panels()[0]
    }

    /// The request's answer, once its sequence has finished.
    pub fn ask(&mut self, request: Request) -> Result<Done> {
        const PATIENCE: Duration = Duration::from_secs(3600);
        let ticket = self.service.request(request);
        self.service.answer(ticket, Some(self.sim.now() + PATIENCE))
    }
}
