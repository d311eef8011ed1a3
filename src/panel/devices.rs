//! Opens a panel's devices, waits for those that are missing, and takes stock of how it finds them.

use super::Panel;
use crate::config::PanelConfig;
use crate::failure::Failure;
use crate::hw::backlight::BacklightDriver;
use crate::hw::display::{Depth, Display};
use crate::hw::{self, DeviceError, Input, Output, supply};
use crate::moment::{Moment, back_off, millis};
use crate::policy::rules::Edge;
use crate::policy::sequencer::Level;
use crate::text::Text;
use std::collections::BTreeMap;

/// udev takes a moment to grant access to a new device, and that is worth no warning.
const PATIENT_TRIES: u32 = 4;

#[derive(Default)]
pub struct Devices {
    pub display: Option<Box<dyn Display>>,
    pub supply: Option<Box<dyn Output>>,
    pub hpd: Option<Box<dyn Input>>,
    pub lines: BTreeMap<Text, Box<dyn Output>>,
    pub lamp: BacklightDriver,
    pub has_lamp: bool,
    /// What is being waited for.
    pub missing: Option<Failure>,
    /// When to try to open what is missing; `None` while nothing is.
    open_at: Option<Moment>,
    tries: u32,
    must_verify: bool,
    verify_again_at: Option<Moment>,
    /// Whether the sequencer knows how the signals stand, so that it may run.
    pub has_stock: bool,
}

impl Devices {
    pub fn new(config: &PanelConfig) -> Self {
        Self {
            lamp: BacklightDriver::new(&config.backlight),
            open_at: Some(Moment::BOOT),
            ..Self::default()
        }
    }

    pub fn is_complete(&self) -> bool {
        self.open_at.is_none()
    }

    pub fn is_overdue(&self) -> bool {
        self.missing.is_some() && self.tries > PATIENT_TRIES
    }

    pub fn open_soon(&mut self) {
        self.open_at = Some(Moment::BOOT);
    }
}

impl Panel {
    /// The kernel has added or removed a device, or has been asleep.
    pub fn devices_changed(&mut self) {
        self.devices.must_verify = true;
        // The kernel announces the end of a PWM channel before it removes it.
        self.devices.verify_again_at = Some(self.now() + millis(100));
        if self.devices.open_at.is_some() {
            self.devices.open_soon();
        }
        self.screen.survey_soon(Depth::Glance);
    }

    /// The caller has let go of the device.
    pub(super) fn lose_device(&mut self, error: DeviceError) {
        log::warn!("{}: {error}; waiting for it", self.name());
        self.recorder.note_fault(&error.to_string());
        self.sequencer.end_cycle();
        self.devices.missing = Some(error.into());
        self.devices.open_at = Some(self.now() + millis(100));
    }

    pub(super) fn open_devices(&mut self) -> bool {
        if self.is_racing() {
            return false;
        }
        if self
            .devices
            .verify_again_at
            .is_some_and(|at| self.is_due(at))
        {
            (self.devices.must_verify, self.devices.verify_again_at) = (true, None);
        }
        if std::mem::take(&mut self.devices.must_verify) {
            self.verify_devices();
            return true;
        }
        if !self.devices.open_at.is_some_and(|at| self.is_due(at)) {
            return self.take_stock();
        }
        let mut outcomes = vec![self.open_display()];
        if !self.is_held {
            outcomes.extend([
                self.open_supply(),
                self.open_hpd(),
                self.open_lines(),
                self.open_lamp(),
            ]);
        }
        match outcomes
            .into_iter()
            .find_map(Result::err)
            .map(Failure::from)
        {
            None => {
                (
                    self.devices.missing,
                    self.devices.open_at,
                    self.devices.tries,
                ) = (None, None, 0)
            }
            Some(failure) => {
                if self.devices.missing.as_ref() != Some(&failure) {
                    // A device that has come at last may be one step from ready.
                    self.devices.tries = self.devices.tries.min(1);
                }
                if self.devices.tries == PATIENT_TRIES {
                    log::warn!("{}: waiting: {failure}", self.name());
                }
                self.devices.missing = Some(failure);
                // A new device raises a uevent. New permissions, or a line that was let go, raise none.
                self.devices.open_at =
                    Some(self.now() + back_off(millis(40), self.devices.tries, millis(5000)));
                self.devices.tries = self.devices.tries.saturating_add(1);
            }
        }
        true
    }

    fn open_display(&mut self) -> hw::Result<()> {
        if self.devices.display.is_none() {
            self.devices.display = Some(self.board.display(&self.config().display())?);
            self.screen.survey_soon(Depth::Probe);
        }
        Ok(())
    }

    fn open_supply(&mut self) -> hw::Result<()> {
        let Some(switch) = self
            .config()
            .supply
            .switch
            .as_ref()
            .filter(|_| self.devices.supply.is_none())
        else {
            return Ok(());
        };
        let supply = supply::open(&self.board, switch)?;
        if supply.get()? {
            self.note_supply(None);
            self.sequencer.found(Edge::SupplyOn, self.now());
            if self.devices.has_stock {
                self.sequencer.end_cycle();
            }
        } else {
            let since = self.recall_supply_off();
            self.note_supply(Some(since));
            self.sequencer.found(Edge::SupplyOff, since);
        }
        self.devices.supply = Some(supply);
        Ok(())
    }

    fn open_hpd(&mut self) -> hw::Result<()> {
        if let Some(line) = self
            .config()
            .hpd
            .as_ref()
            .filter(|_| self.devices.hpd.is_none())
        {
            let input = self.board.input(line)?;
            self.presence.start_hpd(input.get()?);
            self.devices.hpd = Some(input);
        }
        Ok(())
    }

    fn open_lines(&mut self) -> hw::Result<()> {
        for (name, line) in &self.setup.config.lines {
            if !self.devices.lines.contains_key(name) {
                self.devices
                    .lines
                    .insert(name.clone(), self.board.output(line)?);
            }
        }
        Ok(())
    }

    fn open_lamp(&mut self) -> hw::Result<()> {
        if !self.devices.has_lamp {
            self.devices.lamp.connect(&self.board)?;
            let is_lit = self.read_lamp()? > 0 && self.config().backlight.can_switch();
            if is_lit && self.devices.has_stock {
                self.sequencer.unsure(Edge::LightOn, self.now());
            } else if is_lit || !self.devices.has_stock {
                self.sequencer.found(
                    if is_lit {
                        Edge::LightOn
                    } else {
                        Edge::LightOff
                    },
                    self.now(),
                );
            }
            self.devices.has_lamp = true;
        }
        Ok(())
    }

    fn verify_devices(&mut self) {
        let gone = |outcome: hw::Result<bool>| outcome.err().filter(DeviceError::is_gone);
        let (devices, mut errors) = (&mut self.devices, Vec::new());
        let mut is_gone = |outcome| gone(outcome).map(|error| errors.push(error)).is_some();
        devices.supply.take_if(|supply| is_gone(supply.get()));
        devices.hpd.take_if(|hpd| is_gone(hpd.get()));
        devices.lines.retain(|_, line| !is_gone(line.get()));
        if self.devices.has_lamp && is_gone(self.read_lamp().map(|step| step > 0)) {
            self.devices.has_lamp = false;
        }
        errors.into_iter().for_each(|error| self.lose_device(error));
    }

    /// Decides, once, what to make of the state that a boot loader or an earlier process left.
    fn take_stock(&mut self) -> bool {
        let owns_supply = self.config().supply.switch.is_some();
        let is_powered = self.sequencer.supply() == Level::On;
        // A powered panel is left alone until its light can be put out too.
        let is_known = self.devices.is_complete() || (self.devices.supply.is_some() && !is_powered);
        if self.devices.has_stock
            || self.is_held
            || !is_known
            || self.screen.connector.is_none()
            || self.screen.is_busy()
        {
            return false;
        }
        self.devices.has_stock = true;
        let is_lit = self.sequencer.light() == Level::On
            || !self.config().backlight.can_switch()
            || self.notes.was_lit;
        if is_powered && is_lit && self.sequencer.video() == Level::On {
            log::info!(
                "{}: found lit inside its windows, and kept as it is",
                self.name()
            );
            self.presence.is_confirmed = true;
            self.adopt_mode();
            self.adopt_brightness();
        } else if is_powered && owns_supply {
            log::info!(
                "{}: found powered but not properly lit, so it goes down first",
                self.name()
            );
            self.sequencer.end_cycle();
        }
        true
    }

    /// The panel's logic inputs follow the wish while it is powered, and are low whenever it is not.
    pub(super) fn set_lines(&mut self, is_powered: bool) -> hw::Result<()> {
        let mut outcome = Ok(());
        let known = self.presence.plan.as_ref().map(|plan| &plan.profile.lines);
        for (name, line) in &mut self.devices.lines {
            let is_known =
                known.is_some_and(|lines| lines.keys().any(|it| it.eq_ignore_ascii_case(name)));
            let is_high = is_powered && is_known && self.wish.high_lines.contains(name);
            if line.get().ok() != Some(is_high) {
                outcome = outcome.and(line.set(is_high));
            }
        }
        self.devices.must_verify |= outcome.is_err();
        outcome.or_else(|error| if error.is_gone() { Ok(()) } else { Err(error) })
    }
}
