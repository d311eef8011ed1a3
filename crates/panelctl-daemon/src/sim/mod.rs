//! A simulated board, in simulated time, with the traps of real ones.
//!
//! The real drivers run on it. What reaches the panel is logged as [`PanelInputs`] states, which are
//! worked out from the devices and not from anything that the engine says.

mod screen;
mod sysfs;

pub use screen::SimPanel;
#[cfg(test)]
pub use sysfs::Channel;

use crate::config::{Line, LinePlace, PanelConfig, SupplySwitch};
use panelctl_core::moment::Moment;
use panelctl_hw::display::{Display, Running};
use panelctl_hw::{DeviceError, Input, Output, Platform, Result};
use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    io,
    path::{Path, PathBuf},
    rc::Rc,
    time::Duration,
};

/// What the panel gets.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PanelInputs {
    pub supply: bool,
    pub video: Option<Running>,
    pub is_link_bad: bool,
    /// A share of the full light.
    pub light: f64,
    /// A bit for each of the configuration's switches, in their order.
    pub switches: u64,
    pub hpd: bool,
    /// Whether the dimming input lets any light through, and whether the enable line does.
    pub pwm: bool,
    pub enable: bool,
}

/// What goes wrong with one hardware call.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mishap {
    pub delay: Duration,
    pub reports_error: bool,
    pub has_no_effect: bool,
}

pub struct World {
    pub config: PanelConfig,
    pub now: Moment,
    /// Logical levels. A line that is not here is low.
    pub lines: BTreeMap<LinePlace, bool>,
    /// As on a pad whose receiver is switched off.
    pub outputs_read_low: bool,
    pub files: sysfs::Files,
    pub screen: screen::Screen,
    /// Devices that have gone, or have yet to come: `gpio`, `pwm`, `backlight`, `card`.
    pub missing: BTreeSet<&'static str>,
    /// Asked at each call, with the call's name.
    pub mishap: Box<dyn FnMut(&str) -> Mishap>,
    pub log: Vec<(Moment, PanelInputs)>,
    /// `None` while nobody has the line.
    hpd_edges: Option<Vec<(bool, Moment)>>,
    notes: BTreeMap<String, String>,
    switches: Vec<SupplySwitch>,
}

#[derive(Clone)]
pub struct Sim(pub Rc<RefCell<World>>);

impl Sim {
    /// The board that `config` describes, ten seconds after boot and with everything off.
    pub fn new(config: &PanelConfig, panel: SimPanel) -> Self {
        let mut world = World {
            config: config.clone(),
            now: Moment(Duration::from_secs(10)),
            lines: BTreeMap::new(),
            outputs_read_low: false,
            files: sysfs::Files::new(config),
            screen: screen::Screen::new(panel),
            missing: BTreeSet::new(),
            mishap: Box::new(|_| Mishap::default()),
            log: Vec::new(),
            hpd_edges: None,
            notes: BTreeMap::new(),
            switches: config
                .switches()
                .into_iter()
                .map(|(_, switch)| switch)
                .collect(),
        };
        world.observe();
        Self(Rc::new(world.into()))
    }
}

impl World {
    pub fn level(&self, line: &Line) -> bool {
        self.lines.get(&line.place) == Some(&true)
    }

    pub fn wire(&self) -> PanelInputs {
        let is_enabled = self
            .config
            .backlight
            .enable
            .as_ref()
            .is_none_or(|line| self.level(line));
        let is_on = |switch: &SupplySwitch| match switch {
            SupplySwitch::Gpio(line) => self.level(line),
            SupplySwitch::Regulator(_) => self.files.is_regulator_on,
        };
        let supply = self
            .config
            .supply
            .switch
            .as_ref()
            .map_or(self.screen.running.is_some(), is_on);
        let has_led_supply = self
            .config
            .backlight
            .supply
            .switch
            .as_ref()
            .is_none_or(is_on);
        let dimming = self.files.light(&self.config.backlight);
        PanelInputs {
            supply,
            video: self.screen.running,
            is_link_bad: self.screen.is_link_bad,
            light: if is_enabled && has_led_supply {
                dimming
            } else {
                0.0
            },
            switches: self
                .switches
                .iter()
                .rev()
                .fold(0, |bits, it| bits << 1 | u64::from(is_on(it))),
            hpd: supply && self.screen.awake_at().is_some_and(|at| at <= self.now),
            pwm: dimming > 0.0,
            enable: is_enabled,
        }
    }

    /// Logs the wire if it has changed, and lets the panel react.
    pub fn observe(&mut self) {
        let mut wire = self.wire();
        if wire.supply != self.screen.powered_at.is_some() {
            self.screen.powered_at = wire.supply.then_some(self.now);
            wire = self.wire();
        }
        if self.log.last().map(|(_, wire)| wire) != Some(&wire) {
            self.log.push((self.now, wire));
        }
        let is_awake = self.screen.awake_at().is_some_and(|at| at <= self.now);
        if self
            .config
            .hpd
            .as_ref()
            .is_some_and(|line| self.level(line) != is_awake)
        {
            self.set_hpd(is_awake);
        }
    }

    pub fn set_hpd(&mut self, is_high: bool) {
        self.lines.extend(
            self.config
                .hpd
                .iter()
                .map(|line| (line.place.clone(), is_high)),
        );
        self.hpd_edges
            .iter_mut()
            .for_each(|edges| edges.push((is_high, self.now)));
    }

    /// When the board next does something by itself.
    pub fn next_event(&self) -> Option<Moment> {
        self.screen
            .next_event()
            .into_iter()
            .chain(self.screen.awake_at().filter(|at| *at > self.now))
            .min()
    }

    /// Whether a descriptor would be readable.
    pub fn has_news(&self) -> bool {
        self.hpd_edges
            .as_ref()
            .is_some_and(|edges| !edges.is_empty())
            || (self.screen.is_open && !self.screen.notices.is_empty())
    }

    pub fn pass_time(&mut self, until: Moment) {
        while let Some(at) = self.next_event().filter(|at| *at <= until) {
            self.now = self.now.max(at);
            self.work_on_job();
            self.observe();
        }
        self.now = self.now.max(until);
    }

    /// Every call takes time, and can fail before or after it has had its effect.
    fn call<T>(
        &mut self,
        name: &str,
        effect: impl FnOnce(&mut Self) -> io::Result<T>,
    ) -> io::Result<T> {
        const HALF_A_CALL: Duration = Duration::from_micros(15);
        let mishap = (self.mishap)(name);
        self.pass_time(self.now + HALF_A_CALL + mishap.delay / 2);
        let outcome = (!mishap.has_no_effect).then(|| effect(self));
        self.observe();
        self.pass_time(self.now + HALF_A_CALL + mishap.delay / 2);
        outcome
            .filter(|_| !mishap.reports_error)
            .unwrap_or(Err(io::Error::from_raw_os_error(libc::EIO)))
    }

    fn require(&self, device: &str) -> io::Result<()> {
        if self.missing.contains(device) {
            Err(io::Error::from_raw_os_error(libc::ENODEV))
        } else {
            Ok(())
        }
    }
}

struct SimLine(Sim, Line);

impl SimLine {
    fn call<T>(&self, operation: &'static str, effect: impl FnOnce(&mut World) -> T) -> Result<T> {
        let name = format!("{operation} {}", self.1.place);
        let outcome = self
            .0
            .0
            .borrow_mut()
            .call(&name, |world| world.require("gpio").map(|()| effect(world)));
        outcome.map_err(|cause| DeviceError::new(operation, &self.1.place, cause))
    }
}

impl Drop for SimLine {
    fn drop(&mut self) {
        let world = &mut *self.0.0.borrow_mut();
        world
            .hpd_edges
            .take_if(|_| world.config.hpd.as_ref() == Some(&self.1));
    }
}

impl Output for SimLine {
    fn get(&self) -> Result<bool> {
        self.call("read", |world| {
            let is_input = world.config.hpd.as_ref() == Some(&self.1);
            world.level(&self.1) && (is_input || !world.outputs_read_low)
        })
    }

    fn set(&mut self, is_active: bool) -> Result<()> {
        self.call("set", |world| {
            world.lines.insert(self.1.place.clone(), is_active)
        })
        .map(drop)
    }
}

impl Input for SimLine {
    fn get(&self) -> Result<bool> {
        Output::get(self)
    }

    fn edges(&mut self) -> Result<Vec<(bool, Moment)>> {
        Ok(self
            .0
            .0
            .borrow_mut()
            .hpd_edges
            .replace(Vec::new())
            .unwrap_or_default())
    }
}

impl Platform for Sim {
    fn now(&self) -> Moment {
        self.0.borrow().now
    }

    fn read(&self, path: &Path) -> io::Result<String> {
        let path = path.to_string_lossy();
        self.0
            .borrow_mut()
            .call(&format!("read {path}"), |world| world.read_file(&path))
    }

    fn write(&self, path: &Path, value: &str) -> io::Result<()> {
        let path = path.to_string_lossy();
        self.0.borrow_mut().call(&format!("write {path}"), |world| {
            world.write_file(&path, value)
        })
    }

    fn check_writable(&self, path: &Path) -> io::Result<()> {
        self.0.borrow().check_writable(&path.to_string_lossy())
    }

    fn list(&self, _: &Path) -> io::Result<Vec<PathBuf>> {
        Ok(Vec::new())
    }

    fn output(&self, line: &Line) -> Result<Box<dyn Output>> {
        let line = SimLine(self.clone(), line.clone());
        line.call("take", |_| ())?;
        Ok(Box::new(line))
    }

    fn input(&self, line: &Line) -> Result<Box<dyn Input>> {
        let line = SimLine(self.clone(), line.clone());
        line.call("take", |_| ())?;
        self.0.borrow_mut().hpd_edges = Some(Vec::new());
        Ok(Box::new(line))
    }

    fn display(&self, _: &panelctl_hw::address::DisplayAddress) -> Result<Box<dyn Display>> {
        // Dropped on an error, it closes the card: a failed open leaves no descriptor.
        let display = screen::SimDisplay(self.clone());
        let open = |world: &mut World| world.require("card").map(|()| world.screen.set_open(true));
        self.0
            .borrow_mut()
            .call("open the card", open)
            .map_err(|cause| DeviceError::new("open", "the card", cause))?;
        Ok(Box::new(display))
    }

    fn leave_note(&self, key: &str, text: &str) {
        let mut world = self.0.borrow_mut();
        // The file is emptied first, so a write that fails leaves it empty.
        let _ = world.call("empty a note", |world| {
            Ok(world.notes.insert(key.into(), String::new()))
        });
        let _ = world.call("write a note", |world| {
            Ok(world.notes.insert(key.into(), text.into()))
        });
    }

    fn read_notes(&self, prefix: &str) -> io::Result<Vec<String>> {
        self.0.borrow_mut().call("read a note", |world| {
            let notes = world
                .notes
                .iter()
                .filter(|(key, _)| key.starts_with(prefix));
            Ok(notes.map(|(_, text)| text.clone()).collect())
        })
    }

    fn read_note(&self, key: &str) -> io::Result<Option<String>> {
        self.0
            .borrow_mut()
            .call("read a note", |world| Ok(world.notes.get(key).cloned()))
    }
}
