//! The running kernel as a [`Platform`].

pub mod fdstore;
pub mod gpio;
pub mod realtime;
pub mod uevent;

use super::display::Display;
use super::kms::KmsDisplay;
use super::{Input, Output, Platform, Result};
use crate::config::{Line, PanelConfig};
use crate::moment::Moment;
use fdstore::FdStore;
use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags};
use nix::time::{ClockId, clock_gettime};
use nix::unistd::{AccessFlags, eaccess};
use std::{
    fs::{self, File},
    io::{self, Read, Write},
    os::fd::AsFd,
    path::{Path, PathBuf},
    rc::Rc,
    time::Duration,
};

/// The epoll token of every device: each wake-up asks them all.
pub const DEVICE_TOKEN: u64 = 0;
/// A sysfs attribute is at most a page.
const ATTRIBUTE_LIMIT: u64 = 4096;

fn read_clock(clock: ClockId) -> Duration {
    // Both clocks are in every kernel that has KMS.
    clock_gettime(clock).map(Duration::from).unwrap_or_default()
}

pub fn now() -> Moment {
    Moment(read_clock(ClockId::CLOCK_BOOTTIME))
}

/// A kernel timestamp on `CLOCK_MONOTONIC`, taken since the last suspend.
pub fn from_monotonic(timestamp: Duration) -> Moment {
    // Being preempted between the two readings only makes their distance larger.
    let offset = || {
        let monotonic = read_clock(ClockId::CLOCK_MONOTONIC);
        now().0.saturating_sub(monotonic)
    };
    Moment(timestamp + offset().min(offset()))
}

#[derive(Default)]
pub struct Linux {
    /// The loop to wake when a device has something to say.
    pub epoll: Option<Rc<Epoll>>,
    /// The folder for notes.
    pub runtime: Option<PathBuf>,
    pub store: FdStore,
}

impl Linux {
    /// Edge-triggered, so that a device that nobody is asking cannot make the loop spin.
    pub(super) fn watch(&self, fd: impl AsFd) -> io::Result<()> {
        let event = EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLET, DEVICE_TOKEN);
        self.epoll
            .as_ref()
            .map_or(Ok(()), |epoll| Ok(epoll.add(fd, event)?))
    }

    fn note_path(&self, key: &str) -> io::Result<PathBuf> {
        Ok(self
            .runtime
            .as_ref()
            .ok_or(io::ErrorKind::Unsupported)?
            .join(file_safe(key)))
    }
}

/// A note that root left while it drove the panel by hand can only be replaced.
fn replace_foreign(path: &Path, text: &str, error: io::Error) -> io::Result<()> {
    if error.kind() != io::ErrorKind::PermissionDenied {
        return Err(error);
    }
    fs::remove_file(path).and_then(|()| fs::write(path, text))
}

/// Distinct keys stay distinct, and any key makes a name for a file or a stored descriptor.
fn file_safe(key: &str) -> String {
    let escape = |byte: u8| match byte {
        b' ' => "+".into(),
        _ if byte.is_ascii_alphanumeric() || b"-_".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02x}"),
    };
    let name: String = key.bytes().map(escape).collect();
    name[name.len().saturating_sub(240)..].into()
}

impl Platform for Linux {
    fn now(&self) -> Moment {
        now()
    }

    fn read(&self, path: &Path) -> io::Result<String> {
        use std::os::unix::fs::OpenOptionsExt;
        let (file, mut text) = (
            File::options()
                .read(true)
                .custom_flags(libc::O_NONBLOCK)
                .open(path)?,
            String::new(),
        );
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

    fn check_writable(&self, path: &Path) -> io::Result<()> {
        Ok(eaccess(path, AccessFlags::W_OK)?)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        let mut entries: Vec<_> = fs::read_dir(folder)?
            .flatten()
            .map(|entry| entry.path())
            .collect();
        // By length first, so that pwmchip10 follows pwmchip9.
        entries.sort_unstable_by_key(|path| (path.as_os_str().len(), path.clone()));
        Ok(entries)
    }

    fn output(&self, line: &Line) -> Result<Box<dyn Output>> {
        Ok(Box::new(gpio::Request::output(line, &self.store)?))
    }

    fn input(&self, line: &Line) -> Result<Box<dyn Input>> {
        Ok(Box::new(gpio::Request::input(line, self)?))
    }

    fn display(&self, panel: &PanelConfig) -> Result<Box<dyn Display>> {
        Ok(Box::new(KmsDisplay::open(self, panel)?))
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
