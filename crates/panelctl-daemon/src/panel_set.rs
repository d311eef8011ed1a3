//! The panels that run, and their replacement when the configuration changes.

use super::state::StateFile;
use crate::config::Setup;
use crate::panel::{Event, Panel, Start};
use panelctl_hw::Board;

pub struct PanelSet {
    board: Board,
    pub panels: Vec<Panel>,
    /// They start once the panels that are leaving have let go of their devices.
    arriving: Vec<(Setup, Start)>,
}

impl PanelSet {
    pub fn new(board: Board, setups: Vec<Setup>, start: Start) -> Self {
        let arriving = setups.into_iter().map(|setup| (setup, start)).collect();
        Self {
            board,
            panels: Vec::new(),
            arriving,
        }
    }

    pub fn setups(&self) -> Vec<Setup> {
        let running = self.panels.iter().filter(|panel| !panel.is_leaving());
        running.map(|panel| panel.setup().clone()).collect()
    }

    /// Only the panels whose own configuration has changed go down.
    pub fn reconfigure(&mut self, mut setups: Vec<Setup>) {
        let running = self.panels.iter().map(|panel| {
            (
                panel.setup().clone(),
                Start::Reconfigured(panel.known().requested.demand),
            )
        });
        let old: Vec<_> = std::mem::take(&mut self.arriving)
            .into_iter()
            .chain(running)
            .collect();
        let count = setups.len();
        for panel in self.panels.iter_mut().filter(|panel| !panel.is_leaving()) {
            match setups
                .iter()
                .position(|setup| setup.is_same_panel(panel.setup()))
            {
                Some(at) => panel.handle(Event::NewLibrary(setups.remove(at).library)),
                None => panel.handle(Event::Leave),
            }
        }
        let changed = setups.len();
        log::info!(
            "reloaded: {} panels unchanged, {changed} new or changed",
            count - changed
        );
        for setup in setups {
            let start = predecessor(&setup, &old, count).unwrap_or(Start::Lit);
            self.arriving.push((setup, start));
        }
    }

    pub fn leave_all(&mut self) {
        self.arriving.clear();
        for panel in &mut self.panels {
            panel.handle(Event::Leave);
        }
    }

    /// Returns whether any panel has started.
    pub fn start_arrivals(&mut self, state: &StateFile) -> bool {
        if self.arriving.is_empty() || self.panels.iter().any(Panel::is_leaving) {
            return false;
        }
        for (setup, start) in std::mem::take(&mut self.arriving) {
            let stored = state.stored(&setup.config.name);
            self.panels
                .push(Panel::new(self.board.clone(), setup, stored, start));
        }
        true
    }
}

/// How the same panel stood under the old configuration. Any one key may have changed, its name too.
fn predecessor(setup: &Setup, old: &[(Setup, Start)], new_count: usize) -> Option<Start> {
    let new = &setup.config;
    let by_name = old.iter().find(|(it, _)| it.config.name == new.name);
    let by_connector = old
        .iter()
        .find(|(it, _)| it.config.connector == new.connector && it.config.card == new.card);
    let only = match old {
        [only] if new_count == 1 => Some(only),
        _ => None,
    };
    by_name.or(by_connector).or(only).map(|(_, start)| *start)
}
