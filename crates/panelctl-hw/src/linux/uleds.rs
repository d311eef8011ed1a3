//! An LED that lasts as long as its descriptor of /dev/uleds. No program can make a backlight device,
//! but brightnessctl and logind set an LED in the same way.

use super::Waker;
use crate::{DeviceError, Result, UserLed};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;

const NODE: &str = "/dev/uleds";
const NAME_SIZE: usize = 64;
const MAX_BRIGHTNESS: i32 = 100;

pub struct Uled {
    file: File,
    brightness_path: String,
    /// The kernel reports the first 0 and this program's own writes too, and they are no requests.
    known: u32,
}

impl Uled {
    pub fn open(name: &str, waker: &Waker) -> Result<Self> {
        let register = || {
            let mut options = File::options();
            options
                .read(true)
                .write(true)
                .custom_flags(libc::O_NONBLOCK);
            let mut file = options.open(NODE)?;
            // `struct uleds_user_dev`
            let mut description = name.as_bytes().to_vec();
            description.resize(NAME_SIZE, 0);
            description.extend(MAX_BRIGHTNESS.to_ne_bytes());
            file.write_all(&description)?;
            waker.watch(&file)?;
            io::Result::Ok(file)
        };
        Ok(Self {
            file: register().map_err(|cause| DeviceError::new("make an LED with", NODE, cause))?,
            brightness_path: format!("/sys/class/leds/{name}/brightness"),
            known: 0,
        })
    }
}

impl UserLed for Uled {
    fn request(&mut self) -> Option<u32> {
        let mut bytes = [0; 4];
        self.file.read_exact(&mut bytes).ok()?;
        let brightness = u32::from_ne_bytes(bytes);
        (std::mem::replace(&mut self.known, brightness) != brightness).then_some(brightness)
    }

    fn show(&mut self, percent: u32) -> Result<()> {
        fs::write(&self.brightness_path, percent.to_string())
            .map_err(|cause| DeviceError::new("set", &self.brightness_path, cause))?;
        self.known = percent;
        Ok(())
    }
}
