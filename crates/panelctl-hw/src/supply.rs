//! The switch of the panel's supply: a GPIO line, or a `regulator-output` device.

use super::{Attributes, Board, DeviceError, Output, Result};
use crate::address::SupplySwitch;
use std::io;

pub fn open(board: &Board, switch: &SupplySwitch) -> Result<Box<dyn Output>> {
    match switch {
        SupplySwitch::Gpio(line) => board.output(line),
        SupplySwitch::Regulator(folder) => {
            let files = Attributes::new(board, folder.clone(), switch);
            files.check_writable(&["state"])?;
            Ok(Box::new(Regulator(files)))
        }
    }
}

struct Regulator(Attributes);

impl Output for Regulator {
    fn get(&self) -> Result<bool> {
        Ok(self.0.text("state")? == "enabled")
    }

    fn set(&mut self, is_on: bool) -> Result<()> {
        self.0
            .set("state", if is_on { "enabled" } else { "disabled" })?;
        // The write succeeds even when the regulator fails.
        if self.get()? == is_on {
            return Ok(());
        }
        let cause = io::Error::other("it kept its state");
        Err(DeviceError::new("switch", &self.0.device, cause).fix("dmesg has the cause"))
    }
}
