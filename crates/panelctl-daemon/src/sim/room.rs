//! The simulated board's light sensor.

use super::world::World;
use panelctl_hw::{LightSensor, Lux};
use std::{cell::RefCell, rc::Rc};

pub(super) struct Sensor(pub Rc<RefCell<World>>);

impl Drop for Sensor {
    fn drop(&mut self) {
        self.0.borrow_mut().room.reading_ends_at = None;
    }
}

impl LightSensor for Sensor {
    fn start(&mut self) {
        let World { room, now, .. } = &mut *self.0.borrow_mut();
        room.reading_ends_at = Some(*now + room.reading_takes);
    }

    fn finished(&mut self) -> Option<Lux> {
        let World { room, now, .. } = &mut *self.0.borrow_mut();
        room.reading_ends_at.take_if(|at| at <= now)?;
        Some(room.lux.clone())
    }
}
