//! The simulated board's touchscreen and presence line, and what an application sees of them.

use super::surroundings::{People, Touch};
use super::world::World;
use panelctl_core::moment::Moment;
use panelctl_hw::input_device::InputDevice;
use panelctl_hw::{DeviceError, Input, Result};
use std::{cell::RefCell, io, rc::Rc};

pub(super) const PRESENCE_LINE: &str = "PIR";

impl World {
    pub fn set_finger(&mut self, is_down: bool) {
        let people = &mut self.people;
        if !people.has_touchscreen() || people.is_finger_down == is_down {
            return;
        }
        people.is_finger_down = is_down;
        if !people.is_taken {
            people.queued = Some(self.now);
        }
        if !people.is_hidden {
            people.delivered.push(Touch {
                at: self.now,
                is_down,
            });
        }
    }

    /// The kernel lifts each finger of a device that goes.
    pub fn replug_touchscreen(&mut self) {
        self.set_finger(false);
        let people = &mut self.people;
        people.plugs += 1;
        people.is_hidden = false;
        people.queued = None;
    }

    pub fn set_presence(&mut self, is_present: bool) {
        self.people.is_present = is_present;
        if let Some(edges) = &mut self.people.presence_edges {
            edges.push((is_present, self.now));
        }
    }
}

fn error(operation: &'static str, code: i32) -> DeviceError {
    DeviceError::new(
        operation,
        "the touchscreen",
        io::Error::from_raw_os_error(code),
    )
}

pub(super) struct Touchscreen {
    world: Rc<RefCell<World>>,
    plugs: u32,
}

impl Touchscreen {
    pub fn open(world: &Rc<RefCell<World>>) -> Result<Box<dyn InputDevice>> {
        let people = &mut world.borrow_mut().people;
        if people.is_forbidden {
            return Err(error("open", libc::EACCES));
        }
        // Only a descriptor that was stored has a queue already.
        if !people.is_hidden {
            people.queued = None;
        }
        people.listens = false;
        Ok(Box::new(Self {
            world: world.clone(),
            plugs: people.plugs,
        }))
    }

    fn with<T>(&self, call: impl FnOnce(&mut People) -> Result<T>) -> Result<T> {
        let people = &mut self.world.borrow_mut().people;
        if people.plugs != self.plugs {
            return Err(error("use", libc::ENODEV));
        }
        call(people)
    }
}

impl Drop for Touchscreen {
    fn drop(&mut self) {
        self.world.borrow_mut().people.listens = false;
    }
}

impl InputDevice for Touchscreen {
    fn last_input(&mut self) -> Result<Option<Moment>> {
        self.with(|people| Ok(people.queued.take()))
    }

    fn listen(&mut self, listens: bool) -> Result<()> {
        self.with(|people| {
            people.listens = listens;
            Ok(())
        })
    }

    fn is_hidden(&self) -> bool {
        self.with(|people| Ok(people.is_hidden)).unwrap_or(false)
    }

    fn set_hidden(&mut self, is_hidden: bool) -> Result<()> {
        self.with(|people| {
            if is_hidden && people.is_taken {
                return Err(error("grab", libc::EBUSY));
            }
            if !people.is_finger_down {
                people.is_hidden = is_hidden;
            }
            Ok(())
        })
    }
}

pub(super) struct PresenceLine(Rc<RefCell<World>>);

impl PresenceLine {
    pub fn open(world: &Rc<RefCell<World>>) -> Box<dyn Input> {
        world.borrow_mut().people.presence_edges = Some(Vec::new());
        Box::new(Self(world.clone()))
    }
}

impl Drop for PresenceLine {
    fn drop(&mut self) {
        self.0.borrow_mut().people.presence_edges = None;
    }
}

impl Input for PresenceLine {
    fn get(&self) -> Result<bool> {
        Ok(self.0.borrow().people.is_present)
    }

    fn edges(&mut self) -> Result<Vec<(bool, Moment)>> {
        let edges = &mut self.0.borrow_mut().people.presence_edges;
        Ok(edges.replace(Vec::new()).unwrap_or_default())
    }
}
