//! The hardware. Drivers here speak to a [`Platform`], which is the running kernel or the simulated board.
//!
//! This is a part of panelctl and no public interface: any release may change it.

pub mod address;
pub mod backlight;
pub mod class_backlight;
pub mod display;
mod kernel_supply;
pub mod kms;
pub mod linux;
pub mod logging;
pub mod panel_node;
pub mod pattern;
pub mod platform;
pub mod pwm;
pub mod seccomp;
pub mod sensor;
pub mod supply;
pub mod tracefs;

use crate::address::{DisplayAddress, Line};
use display::Display;
use panelctl_core::failure::Failure;
use panelctl_core::moment::Moment;
use std::{
    fmt, io,
    path::{Path, PathBuf},
    rc::Rc,
};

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
    /// The entries of a sysfs folder, sorted.
    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>>;

    /// Takes a line as an output, and leaves its level as it is.
    fn output(&self, line: &Line) -> Result<Box<dyn Output>>;
    fn input(&self, line: &Line) -> Result<Box<dyn Input>>;
    fn display(&self, panel: &DisplayAddress) -> Result<Box<dyn Display>>;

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

#[derive(Debug, thiserror::Error)]
#[error("cannot {operation} {device}: {cause}")]
pub struct DeviceError {
    pub operation: &'static str,
    pub device: String,
    pub cause: io::Error,
    pub fix: Option<String>,
}

pub type Result<T, E = DeviceError> = std::result::Result<T, E>;

impl DeviceError {
    pub fn new(
        operation: &'static str,
        device: impl fmt::Display,
        cause: impl Into<io::Error>,
    ) -> Self {
        Self {
            operation,
            device: device.to_string(),
            cause: cause.into(),
            fix: None,
        }
    }

    pub fn missing(device: impl fmt::Display, why: impl fmt::Display) -> Self {
        Self::new(
            "find",
            device,
            io::Error::new(io::ErrorKind::NotFound, why.to_string()),
        )
    }

    pub fn fix(self, fix: impl fmt::Display) -> Self {
        Self {
            fix: Some(fix.to_string()),
            ..self
        }
    }

    /// A device that is gone drives nothing, and may come back.
    pub fn is_gone(&self) -> bool {
        self.cause.kind() == io::ErrorKind::NotFound
            || self.cause.raw_os_error() == Some(libc::ENODEV)
    }
}

impl From<DeviceError> for Failure {
    fn from(error: DeviceError) -> Self {
        Self::from(&error)
    }
}

impl From<&DeviceError> for Failure {
    fn from(error: &DeviceError) -> Self {
        let usual = match error.cause.kind() {
            io::ErrorKind::PermissionDenied => {
                "run as root, or install the udev rules and the service"
            }
            _ => "`panelctl doctor` checks the board against the configuration",
        };
        Failure::device(error).hint(error.fix.as_deref().unwrap_or(usual))
    }
}

/// A device's folder in sysfs.
#[derive(Clone)]
pub struct Attributes {
    pub board: Board,
    pub folder: PathBuf,
    /// For errors.
    pub device: String,
}

impl Attributes {
    pub fn text(&self, name: &str) -> Result<String> {
        self.board
            .read(&self.folder.join(name))
            .map_err(|cause| self.error("read", name, cause))
    }

    pub fn number<T: std::str::FromStr>(&self, name: &str) -> Result<T> {
        self.text(name)?
            .parse()
            .map_err(|_| self.error("read", name, io::Error::other("it holds no number")))
    }

    pub fn set(&self, name: &str, value: impl fmt::Display) -> Result<()> {
        self.board
            .write(&self.folder.join(name), &value.to_string())
            .map_err(|cause| self.error("set", name, cause))
    }

    pub fn check_writable(&self, names: &[&str]) -> Result<()> {
        let check = |name: &&str| {
            self.board
                .check_writable(&self.folder.join(name))
                .map_err(|it| self.error("set", name, it))
        };
        names.iter().try_for_each(check)
    }

    fn error(&self, operation: &'static str, name: &str, cause: io::Error) -> DeviceError {
        DeviceError::new(operation, format!("`{name}` of {}", self.device), cause)
    }
}

/// The last part of a path, as text.
pub fn file_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}
