//! The outputs that switch a panel's rails and pins.

use super::off_time::OffTimeRecord;
use crate::config::{PanelConfig, SupplySwitch};
use crate::panel::event::{Device, Event};
use crate::panel::state::sequencer::Sequencer;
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
}

impl Switches {
    pub fn new(board: Board, config: &PanelConfig) -> Self {
        let closed = |(signal, address)| Switch {
            signal,
            address,
            output: None,
        };
        let all = config.switches().into_iter().map(closed).collect();
        Self { board, all }
    }

    /// Opens those that are not open, and adds the last edge of each to `found`.
    pub fn open(
        &mut self,
        off_time: &OffTimeRecord,
        found: &mut Vec<(Edge, Moment)>,
    ) -> hw::Result<()> {
        let mut outcome = Ok(());
        for switch in self.all.iter_mut().filter(|it| it.output.is_none()) {
            match open_and_read(&self.board, &switch.address) {
                Ok((output, is_on)) => {
                    let since = match switch.signal {
                        Signal::Supply if !is_on => off_time.recall(),
                        _ => self.board.now(),
                    };
                    found.push((Edge::new(switch.signal.clone(), is_on), since));
                    switch.output = Some(output);
                }
                // The error of a switch that is there says more than that of one that has gone.
                Err(error) if outcome.as_ref().err().is_none_or(DeviceError::is_gone) => {
                    outcome = Err(error)
                }
                Err(_) => {}
            }
        }
        outcome
    }

    pub fn make(&mut self, edge: &Edge) -> hw::Result<Span> {
        let switch = self.all.iter_mut().find(|it| it.signal == edge.signal);
        let Some(Switch {
            output: slot @ Some(_),
            ..
        }) = switch
        else {
            return Err(DeviceError::missing(
                &edge.signal,
                "check its wiring in the configuration",
            ));
        };
        let before = self.board.now();
        if let Some(Err(error)) = slot.as_mut().map(|output| output.set(edge.is_rising)) {
            if error.is_gone() {
                *slot = None;
            }
            return Err(error);
        }
        Ok(Span {
            before,
            after: self.board.now(),
        })
    }

    /// Adds an event for each device that has gone, and for each regulator that is not as it was set.
    pub fn verify(&mut self, sequencer: &Sequencer, events: &mut Vec<Event>) {
        for switch in &mut self.all {
            let Some(output) = &switch.output else {
                continue;
            };
            // On some chips a GPIO output always reads low, so only a regulator is compared.
            let is_regulator = matches!(switch.address, SupplySwitch::Regulator(_));
            match (output.get(), sequencer.level(&switch.signal)) {
                (Err(error), _) if error.is_gone() => {
                    switch.output = None;
                    events.push(Event::Lost(Device::Switch(switch.signal.clone()), error));
                }
                (Ok(is_on @ true), Level::Off) | (Ok(is_on @ false), Level::On) if is_regulator => {
                    events.push(Event::SwitchedOutside {
                        edge: Edge::new(switch.signal.clone(), is_on),
                        at: self.board.now(),
                        regulator: switch.address.to_string(),
                    });
                }
                _ => {}
            }
        }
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
