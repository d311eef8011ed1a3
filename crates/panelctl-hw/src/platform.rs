//! The running kernel as a [`Platform`].

use super::address::{Bias, DisplayAddress, Line};
use super::display::Display;
use super::input_device::{InputDevice, InputInfo};
use super::kms::KmsDisplay;
use super::light_sensor::SensorThread;
use super::linux::evdev::{self, Evdev};
use super::linux::{self, Waker, fdstore::FdStore, file_safe, gpio, now};
use super::linux::{file_watch, uleds::Uled};
use super::{FileWatch, Input, LightSensor, Output, Platform, Result, UserLed};
use nix::unistd::{AccessFlags, eaccess};
use panelctl_core::moment::Moment;
use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

/// A sysfs attribute is at most a page.
const ATTRIBUTE_LIMIT: u64 = 4096;

#[derive(Default)]
pub struct Linux {
    pub waker: Waker,
    /// The folder for notes.
    pub runtime: Option<PathBuf>,
    pub store: FdStore,
}

impl Linux {
    fn notes(&self) -> io::Result<&Path> {
        Ok(self.runtime.as_ref().ok_or(io::ErrorKind::Unsupported)?)
    }

    fn note_path(&self, key: &str) -> io::Result<PathBuf> {
        Ok(self.notes()?.join(file_safe(key)))
    }
}

/// A note that root left while it drove the panel by hand can only be replaced.
fn replace_foreign(path: &Path, text: &str, error: io::Error) -> io::Result<()> {
    if error.kind() != io::ErrorKind::PermissionDenied {
        return Err(error);
    }
    fs::remove_file(path).and_then(|()| fs::write(path, text))
}

impl Platform for Linux {
    fn now(&self) -> Moment {
        now()
    }

    fn read(&self, path: &Path) -> io::Result<String> {
        use std::os::unix::fs::OpenOptionsExt;
        let file = File::options()
            .read(true)
            .custom_flags(libc::O_NONBLOCK)
            .open(path)?;
        let mut text = String::new();
        file.take(ATTRIBUTE_LIMIT).read_to_string(&mut text)?;
        Ok(text.trim().into())
    }

    fn write(&self, path: &Path, value: &str) -> io::Result<()> {
        File::options()
            .write(true)
            .truncate(true)
            .open(path)?
            .write_all(value.as_bytes())
    }

    fn read_property(&self, path: &Path) -> Option<Vec<u8>> {
        std::fs::read(path).ok()
    }

    fn check_writable(&self, path: &Path) -> io::Result<()> {
        Ok(eaccess(path, AccessFlags::W_OK)?)
    }

    fn watch(&self, paths: &[PathBuf]) -> io::Result<Box<dyn FileWatch>> {
        Ok(Box::new(file_watch::open(paths, &self.waker)?))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        linux::list(folder)
    }

    fn output(&self, line: &Line) -> Result<Box<dyn Output>> {
        Ok(Box::new(gpio::Request::output(line, &self.store)?))
    }

    fn input(&self, line: &Line) -> Result<Box<dyn Input>> {
        Ok(Box::new(gpio::Request::input(line, &self.waker)?))
    }

    fn sample(&self, line: &Line, bias: Option<Bias>) -> Result<bool> {
        gpio::Request::sample(line, bias)
    }

    fn display(&self, panel: &DisplayAddress) -> Result<Box<dyn Display>> {
        Ok(Box::new(KmsDisplay::open(&self.waker, &self.store, panel)?))
    }

    fn light_sensor(&self, name: &str) -> io::Result<Box<dyn LightSensor>> {
        Ok(Box::new(SensorThread::spawn(name, &self.waker)?))
    }

    fn user_led(&self, name: &str) -> Result<Box<dyn UserLed>> {
        Ok(Box::new(Uled::open(name, &self.waker)?))
    }

    fn input_devices(&self) -> Vec<InputInfo> {
        evdev::all()
    }

    fn input_device(&self, info: &InputInfo) -> Result<Box<dyn InputDevice>> {
        Ok(Box::new(Evdev::open(info, &self.waker)?))
    }

    fn inherited_input_devices(&self) -> Vec<(PathBuf, Box<dyn InputDevice>)> {
        Evdev::inherit(&self.store, &self.waker)
    }

    fn leave_note(&self, key: &str, text: &str) {
        // Opening empties the file, which works on a full file system too.
        let write = |path: PathBuf| {
            fs::write(&path, text).or_else(|error| replace_foreign(&path, text, error))
        };
        if let Err(error) = self.note_path(key).and_then(write) {
            log::debug!("cannot keep a note of {key}: {error}");
        }
    }

    fn read_notes(&self, prefix: &str) -> io::Result<Vec<String>> {
        let prefix = file_safe(prefix);
        let mut paths = linux::list(self.notes()?)?;
        paths.retain(|path| super::file_name(path).starts_with(&prefix));
        paths.iter().map(|path| self.read(path)).collect()
    }

    fn read_note(&self, key: &str) -> io::Result<Option<String>> {
        let path = self.note_path(key)?;
        // A note that cannot be written may be out of date, and one that is missing may never have fitted.
        match File::options().append(true).open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                File::create(&path).map(|_| None)
            }
            opened => opened.and_then(|_| self.read(&path)).map(Some),
        }
    }
}
