//! What the drivers need of a board. The running kernel and the simulated board both provide it.

use crate::address::{Bias, DisplayAddress, Line};
use crate::display::Display;
use crate::error::Result;
use crate::input_device::{InputDevice, InputInfo};
use panelctl_core::moment::Moment;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub type Board = Rc<dyn Platform>;

pub trait Platform {
    fn now(&self) -> Moment;

    /// A sysfs attribute, without its line end.
    fn read(&self, path: &Path) -> io::Result<String>;
    fn write(&self, path: &Path, value: &str) -> io::Result<()>;
    /// A device-tree property under sysfs, which is binary. `None` if it is not there.
    fn read_property(&self, _path: &Path) -> Option<Vec<u8>> {
        None
    }
    /// Fails as a write would, without writing.
    fn check_writable(&self, path: &Path) -> io::Result<()>;
    /// A write to any of the files wakes the loop.
    fn watch(&self, paths: &[PathBuf]) -> io::Result<Box<dyn FileWatch>>;
    /// The entries of a sysfs folder, sorted.
    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>>;

    /// Takes a line as an output, and leaves its level as it is.
    fn output(&self, line: &Line) -> Result<Box<dyn Output>>;
    fn input(&self, line: &Line) -> Result<Box<dyn Input>>;
    /// Reads a line once as an input, and lets it go. It needs no interrupt.
    fn sample(&self, line: &Line, bias: Option<Bias>) -> Result<bool>;
    fn display(&self, panel: &DisplayAddress) -> Result<Box<dyn Display>>;
    fn light_sensor(&self, name: &str) -> io::Result<Box<dyn LightSensor>>;
    /// Makes an LED under /sys/class/leds, whose brightness goes up to 100.
    fn user_led(&self, name: &str) -> Result<Box<dyn UserLed>>;

    fn input_devices(&self) -> Vec<InputInfo>;
    fn input_device(&self, info: &InputInfo) -> Result<Box<dyn InputDevice>>;
    /// Those that the process before this one left hidden, by their nodes.
    fn inherited_input_devices(&self) -> Vec<(PathBuf, Box<dyn InputDevice>)>;

    /// Leaves a note that outlives this process but not this boot. A failure leaves no older note behind.
    fn leave_note(&self, key: &str, text: &str);
    /// `Ok(None)` if none was left since boot; an error if that cannot be known.
    fn read_note(&self, key: &str) -> io::Result<Option<String>>;
    /// Every note whose key starts so.
    fn read_notes(&self, prefix: &str) -> io::Result<Vec<String>>;
}

/// Levels are logical: `true` is active.
pub trait Output {
    fn get(&self) -> Result<bool>;
    fn set(&mut self, is_active: bool) -> Result<()>;
}

pub trait Input {
    fn get(&self) -> Result<bool>;
    /// The edges since the last call, with the kernel's timestamps.
    fn edges(&mut self) -> Result<Vec<(bool, Moment)>>;
}

pub trait FileWatch {
    /// Since the last call, by any program including this one.
    fn was_written(&mut self) -> bool;
}

pub trait UserLed {
    /// The brightness that another program has set since the last call.
    fn request(&mut self) -> Option<u32>;
    /// Sets the brightness that other programs read.
    fn show(&mut self, percent: u32) -> Result<()>;
}

/// Lux, or why there is no reading.
pub type Lux = Result<f64, String>;

pub trait LightSensor {
    /// Starts a reading, whose end wakes the loop.
    fn start(&mut self);
    fn finished(&mut self) -> Option<Lux>;
}
