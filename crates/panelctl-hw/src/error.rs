//! A failed operation on a device, with its cure where one is known.

use panelctl_core::failure::Failure;
use std::{fmt, io};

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
