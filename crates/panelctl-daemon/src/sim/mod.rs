//! A simulated board, in simulated time, with the traps of real ones.
//!
//! The real drivers run on it. What reaches the panel is logged as [`PanelInputs`] states, which are
//! worked out from the devices and not from anything that the engine says.

mod attributes;
mod console;
mod people;
mod room;
mod screen;
mod surroundings;
mod sysfs;
mod world;
mod writers;

#[cfg(test)]
pub use console::SimConsole;
pub use screen::{Mishap, SimPanel};
#[cfg(test)]
pub use sysfs::Channel;
pub use world::{PanelInputs, World};

use crate::config::{Line, LinePlace, PanelConfig};
use panelctl_core::moment::{Moment, Span, millis};
use panelctl_core::text::Text;
use panelctl_hw::address::Bias;
use panelctl_hw::display::{Depth, Display, Job, Notice};
use panelctl_hw::input_device::{InputDevice, InputInfo};
use panelctl_hw::{DeviceError, Input, Output, Platform, Result};
use panelctl_hw::{FileWatch, LightSensor, UserLed};
use people::{PresenceLine, Touchscreen};
use screen::Pending;
use std::path::{Path, PathBuf};
use std::{cell::RefCell, io, rc::Rc};

#[derive(Clone)]
pub struct Sim(pub Rc<RefCell<World>>);

impl Sim {
    /// The board that `config` describes, ten seconds after boot and with everything off.
    pub fn new(config: &PanelConfig, panel: SimPanel) -> Self {
        Self(Rc::new(World::new(config, panel).into()))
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

struct SimDisplay(Sim);

impl Drop for SimDisplay {
    fn drop(&mut self) {
        self.0.0.borrow_mut().screen.set_open(false);
    }
}

impl Display for SimDisplay {
    fn submit(&mut self, job: Job) {
        let mut world = self.0.0.borrow_mut();
        let (name, mut time) = match job {
            Job::Readback(Depth::Probe) => ("probe", millis(8)),
            Job::Readback(_) | Job::ReadVblank => ("survey", millis(1)),
            Job::Draw(_) | Job::Prepare(_) => ("prepare", millis(2)),
            Job::Start(_) | Job::Refresh(_) => ("commit", millis(4)),
            Job::Stop => ("stop", millis(4)),
            Job::SetConsole(_) => ("console", millis(1)),
        };
        // Whichever job first needs the buffer pays for it.
        if matches!(name, "prepare" | "commit")
            && !std::mem::replace(&mut world.screen.has_buffer, true)
        {
            time += millis(120);
        }
        let mishap = (world.mishap)(name);
        let began = world.now;
        time += mishap.delay;
        let mut start = began;
        let mut end = began + time;
        if let Job::Start(_) = job {
            start = start + world.screen.bridge_delay;
            end = end + world.screen.bridge_delay + world.screen.panel_enable_delay;
        }
        world.screen.pending = Some(Pending {
            job,
            mishap,
            span: Span {
                before: began,
                after: began + time,
            },
            times: [start + time / 2, end],
            outcome: None,
        });
    }

    fn notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.0.0.borrow_mut().screen.notices)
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

    fn watch(&self, _: &[PathBuf]) -> io::Result<Box<dyn FileWatch>> {
        Ok(writers::Watch::open(&self.0))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        let world = self.0.borrow();
        let paths = world
            .files
            .plain
            .keys()
            .flat_map(|it| Path::new(it).ancestors());
        let entries = paths.filter(|it| it.parent() == Some(folder));
        let mut entries: Vec<_> = entries.map(PathBuf::from).collect();
        entries.dedup();
        Ok(entries)
    }

    fn output(&self, line: &Line) -> Result<Box<dyn Output>> {
        let line = SimLine(self.clone(), line.clone());
        line.call("take", |_| ())?;
        Ok(Box::new(line))
    }

    fn input(&self, line: &Line) -> Result<Box<dyn Input>> {
        if line.place == LinePlace::Named(Text::new(people::PRESENCE_LINE)) {
            return Ok(PresenceLine::open(&self.0));
        }
        let line = SimLine(self.clone(), line.clone());
        line.call("take", |_| ())?;
        self.0.borrow_mut().hpd_edges = Some(Vec::new());
        Ok(Box::new(line))
    }

    fn sample(&self, line: &Line, _: Option<Bias>) -> Result<bool> {
        SimLine(self.clone(), line.clone()).call("read", |world| world.level(line))
    }

    fn display(&self, _: &panelctl_hw::address::DisplayAddress) -> Result<Box<dyn Display>> {
        // Dropped on an error, it closes the card: a failed open leaves no descriptor.
        let display = SimDisplay(self.clone());
        let open = |world: &mut World| world.require("card").map(|()| world.screen.set_open(true));
        self.0
            .borrow_mut()
            .call("open the card", open)
            .map_err(|cause| DeviceError::new("open", "the card", cause))?;
        Ok(Box::new(display))
    }

    fn light_sensor(&self, _: &str) -> io::Result<Box<dyn LightSensor>> {
        Ok(Box::new(room::Sensor(self.0.clone())))
    }

    fn user_led(&self, _: &str) -> Result<Box<dyn UserLed>> {
        writers::Led::open(&self.0)
    }

    fn input_devices(&self) -> Vec<InputInfo> {
        self.0.borrow().people.devices()
    }

    fn input_device(&self, _: &InputInfo) -> Result<Box<dyn InputDevice>> {
        Touchscreen::open(&self.0)
    }

    fn inherited_input_devices(&self) -> Vec<(PathBuf, Box<dyn InputDevice>)> {
        if !self.0.borrow().people.is_hidden {
            return Vec::new();
        }
        let inherit = |info: InputInfo| Some((info.node, Touchscreen::open(&self.0).ok()?));
        self.input_devices()
            .into_iter()
            .filter_map(inherit)
            .collect()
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
