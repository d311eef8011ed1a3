//! SIGHUP: only the panels whose configuration has changed go down, and only if the new one is good.

use super::Service;
use crate::config::{PanelConfig, Setup, SupplySwitch};
use crate::failure::Result;
use crate::hw::linux::gpio;
use crate::hw::{self, Attributes, Board, class_backlight, kms::Place, pwm};
use crate::panel::Start;
use std::path::Path;

/// Looks for every device without taking any.
fn find_devices(board: &Board, config: &PanelConfig) -> hw::Result<()> {
    Place::find(&config.display())?;
    config
        .gpio_lines()
        .into_iter()
        .try_for_each(|(_, line)| gpio::find(&line.place).map(drop))?;
    config
        .pwm_channels()
        .into_iter()
        .try_for_each(|(_, channel)| pwm::find_chip(board, channel).map(drop))?;
    let read = |folder: &Path, name| {
        Attributes {
            board: board.clone(),
            folder: folder.into(),
            device: folder.display().to_string(),
        }
        .text(name)
    };
    if let Some(SupplySwitch::Regulator(folder)) = &config.supply.switch {
        read(folder, "state")?;
    }
    config.backlight.device.iter().try_for_each(|name| {
        read(
            &Path::new(class_backlight::CLASS).join(&**name),
            "max_brightness",
        )
        .map(drop)
    })
}

fn is_same(old: &Setup, new: &Setup) -> bool {
    old.config == new.config && old.named == new.named
}

impl Service {
    pub(super) fn reload(&mut self) {
        if let Err(failure) = self.try_reload() {
            log::error!("the new configuration is not used, and the old one goes on: {failure}");
        }
    }

    fn try_reload(&mut self) -> Result<()> {
        let setups = self.paths.load()?;
        let is_running = |setup: &Setup| {
            self.panels
                .iter()
                .any(|it| !it.is_leaving() && is_same(it.setup(), setup))
        };
        let (kept, changed): (Vec<_>, Vec<_>) = setups.into_iter().partition(is_running);
        changed
            .iter()
            .try_for_each(|setup| find_devices(&self.board, &setup.config))?;
        log::info!(
            "reloaded {}: {} panels unchanged, {} new or changed",
            self.paths.config.display(),
            kept.len(),
            changed.len()
        );
        for panel in self.panels.iter_mut().filter(|panel| !panel.is_leaving()) {
            match kept.iter().find(|setup| is_same(panel.setup(), setup)) {
                Some(setup) => panel.set_library(setup.library.clone()),
                None => panel.leave(),
            }
        }
        self.arriving = changed;
        Ok(())
    }

    /// New panels start only when the old ones have let go of their devices. Returns whether any did.
    pub(super) fn change_guard(&mut self) -> bool {
        for mut panel in self.panels.extract_if(.., |panel| panel.has_left()) {
            self.state
                .panels
                .insert(panel.name().clone(), panel.stored());
            self.last_failure = panel.farewell().or(self.last_failure.take());
        }
        let may_arrive =
            !self.arriving.is_empty() && !self.panels.iter().any(|panel| panel.is_leaving());
        if may_arrive {
            std::mem::take(&mut self.arriving)
                .into_iter()
                .for_each(|setup| self.add_panel(setup, Start::Lit));
        }
        may_arrive
    }
}
