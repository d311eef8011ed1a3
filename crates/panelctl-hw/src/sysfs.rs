//! The attributes of a device in sysfs, on any [`Board`].

use crate::{Board, DeviceError, Result};
use panelctl_core::text::join;
use std::path::{Path, PathBuf};
use std::{fmt, io};

/// A device's folder in sysfs.
#[derive(Clone)]
pub struct Attributes {
    pub board: Board,
    pub folder: PathBuf,
    /// For errors.
    pub device: String,
}

impl Attributes {
    pub fn new(board: &Board, folder: PathBuf, device: impl fmt::Display) -> Self {
        Self {
            board: board.clone(),
            folder,
            device: device.to_string(),
        }
    }

    /// For a device that is gone, the error lists those that its `class` has, or says that there is no `kind`.
    pub(crate) fn explain_absence(
        &self,
        error: DeviceError,
        class: &str,
        kind: &str,
    ) -> DeviceError {
        if !error.is_gone() {
            return error;
        }
        let known = self.board.list(Path::new(class)).unwrap_or_default();
        let mut names = join(known.iter().map(|it| file_name(it)), ", ");
        if names.is_empty() {
            names = format!("no {kind}");
        }
        DeviceError::missing(&self.device, format!("there is {names}"))
    }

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
