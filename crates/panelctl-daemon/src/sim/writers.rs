//! Other programs that set the simulated board's brightness: on its backlight device, or on an LED.

use super::world::World;
use panelctl_hw::{DeviceError, FileWatch, Result, UserLed};
use std::{cell::RefCell, rc::Rc};

impl World {
    /// As brightnessctl does, on whichever the board has.
    pub fn write_brightness(&mut self, percent: u32) {
        if self.writers.led.is_some() {
            self.writers.is_led_set |= self.writers.led.replace(percent) != Some(percent);
        } else if self.config.backlight.device.is_some() {
            self.files.brightness = self.files.max_brightness * u64::from(percent) / 100;
            self.write_bl_power(self.files.bl_power);
        }
    }

    pub fn write_bl_power(&mut self, value: u64) {
        self.files.bl_power = value;
        self.writers.is_device_written = self.writers.is_device_written.and(Some(true));
    }
}

pub(super) struct Watch(Rc<RefCell<World>>);

impl Watch {
    pub fn open(world: &Rc<RefCell<World>>) -> Box<dyn FileWatch> {
        world.borrow_mut().writers.is_device_written = Some(false);
        Box::new(Self(world.clone()))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.borrow_mut().writers.is_device_written = None;
    }
}

impl FileWatch for Watch {
    fn was_written(&mut self) -> bool {
        self.0.borrow_mut().writers.is_device_written.replace(false) == Some(true)
    }
}

pub(super) struct Led(Rc<RefCell<World>>);

impl Led {
    pub fn open(world: &Rc<RefCell<World>>) -> Result<Box<dyn UserLed>> {
        if !world.borrow().writers.has_uleds {
            return Err(DeviceError::missing("/dev/uleds", "the kernel has none"));
        }
        Ok(Box::new(Self(world.clone())))
    }
}

impl Drop for Led {
    fn drop(&mut self) {
        let writers = &mut self.0.borrow_mut().writers;
        writers.led = None;
        writers.is_led_set = false;
    }
}

impl UserLed for Led {
    fn request(&mut self) -> Option<u32> {
        let writers = &mut self.0.borrow_mut().writers;
        std::mem::take(&mut writers.is_led_set).then_some(writers.led?)
    }

    fn show(&mut self, percent: u32) -> Result<()> {
        self.0.borrow_mut().writers.led = Some(percent);
        Ok(())
    }
}
