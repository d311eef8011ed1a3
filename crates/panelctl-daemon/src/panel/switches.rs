//! The outputs that switch a panel's rails and pins.

use super::power::Sequencer;
use crate::config::{PanelConfig, SupplySwitch};
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::{Edge, Level, Signal};
use panelctl_hw::{self as hw, Board, DeviceError, Output, supply};

struct Switch {
    signal: Signal,
    address: SupplySwitch,
    output: Option<Box<dyn Output>>,
}

pub struct Switches {
    board: Board,
    all: Vec<Switch>,
    /// Logic inputs that could not be lowered while the panel was wanted.
    pub broken_pins: Vec<Signal>,
}

impl Switches {
    pub fn new(board: Board, config: &PanelConfig) -> Self {
        let switch = |(signal, address)| Switch {
            signal,
            address,
            output: None,
        };
        Self {
            board,
            broken_pins: Vec::new(),
            all: config.switches().into_iter().map(switch).collect(),
        }
    }

    fn find(&self, signal: &Signal) -> Option<&Switch> {
        self.all.iter().find(|switch| switch.signal == *signal)
    }

    pub fn has(&self, signal: &Signal) -> bool {
        self.find(signal).is_some()
    }

    pub fn is_open(&self, signal: &Signal) -> bool {
        self.find(signal)
            .is_some_and(|switch| switch.output.is_some())
    }

    pub fn are_all_open(&self) -> bool {
        self.all.iter().all(|switch| switch.output.is_some())
    }

    /// Opens those that are not open, and tells `power` how it finds them. `supply_off_since` is
    /// asked if the supply is off. Returns whether any was found on, and an error.
    pub fn open(
        &mut self,
        power: &mut Sequencer,
        supply_off_since: impl Fn() -> Moment,
    ) -> (bool, hw::Result<()>) {
        let (mut any_is_on, mut outcome) = (false, Ok(()));
        for switch in self.all.iter_mut().filter(|it| it.output.is_none()) {
            match open_and_read(&self.board, &switch.address) {
                Ok((output, is_on)) => {
                    let since = match switch.signal {
                        Signal::Supply if !is_on => supply_off_since(),
                        _ => self.board.now(),
                    };
                    power
                        .monitor_mut()
                        .assume(&Edge::new(switch.signal.clone(), is_on), since);
                    switch.output = Some(output);
                    any_is_on |= is_on;
                }
                // The error of a switch that is there says more than that of one that has gone.
                Err(error) if outcome.as_ref().err().is_none_or(DeviceError::is_gone) => {
                    outcome = Err(error)
                }
                Err(_) => {}
            }
        }
        (any_is_on, outcome)
    }

    /// `None` if the device has gone, and so drives nothing.
    pub fn make(&mut self, edge: &Edge) -> Option<hw::Result<Span>> {
        let switch = self.all.iter_mut().find(|it| it.signal == edge.signal)?;
        let before = self.board.now();
        let outcome = switch.output.as_mut()?.set(edge.is_rising);
        if outcome.is_ok() {
            self.broken_pins.retain(|pin| *pin != edge.signal);
        } else if outcome.as_ref().is_err_and(DeviceError::is_gone) {
            switch.output = None;
        }
        Some(outcome.map(|()| Span {
            before,
            after: self.board.now(),
        }))
    }

    /// Returns an error for each device that has gone, and restarts the panel if a regulator is
    /// not as it was set. A GPIO output is not compared, since on some chips it always reads low.
    pub fn verify(&mut self, power: &mut Sequencer) -> Vec<DeviceError> {
        let mut gone = Vec::new();
        for switch in &mut self.all {
            let level = power.level(&switch.signal);
            match switch.output.as_ref().map(|output| output.get()) {
                Some(Err(error)) if error.is_gone() => {
                    switch.output = None;
                    gone.push(error);
                }
                Some(Ok(is_on))
                    if matches!(switch.address, SupplySwitch::Regulator(_))
                        && level == if is_on { Level::Off } else { Level::On } =>
                {
                    let edge = Edge::new(switch.signal.clone(), is_on);
                    let why = format!("{edge} came from outside paneld, at {}", switch.address);
                    log::warn!("{why}");
                    power.monitor_mut().assume(&edge, self.board.now());
                    power.restart(&why);
                }
                _ => {}
            }
        }
        gone
    }
}

fn open_and_read(board: &Board, address: &SupplySwitch) -> hw::Result<(Box<dyn Output>, bool)> {
    let mut output = supply::open(board, address)?;
    let is_on = output.get()?;
    // A high output can read low, so a low reading is made true.
    if !is_on && matches!(address, SupplySwitch::Gpio(_)) {
        output.set(false)?;
    }
    Ok((output, is_on))
}
