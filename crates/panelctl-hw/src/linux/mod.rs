//! Calls to the running kernel: clocks, GPIO, input, uevents, priorities and systemd's descriptor store.

pub mod evdev;
pub mod fdstore;
pub(crate) mod file_watch;
pub mod gpio;
pub mod inherited;
pub mod peer;
pub mod realtime;
pub mod restart_watch;
pub mod uevent;
pub(crate) mod uleds;

use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags};
use nix::time::{ClockId, clock_gettime};
use panelctl_core::kernel_version::KernelVersion;
use panelctl_core::moment::Moment;
use std::{
    fs, io,
    os::fd::{AsFd, FromRawFd, OwnedFd},
    path::{Path, PathBuf},
    rc::Rc,
    time::Duration,
};

/// The epoll token of every device: each wake-up asks them all.
pub const DEVICE_TOKEN: u64 = 0;

fn read_clock(clock: ClockId) -> Duration {
    // Both clocks are in every kernel that has KMS.
    clock_gettime(clock).map(Duration::from).unwrap_or_default()
}

pub fn now() -> Moment {
    Moment(read_clock(ClockId::CLOCK_BOOTTIME))
}

/// From `uname`, since the service's sandbox may hide /proc/sys.
#[allow(unsafe_code)]
pub fn kernel_version() -> KernelVersion {
    // SAFETY: `utsname` is arrays of bytes, so zeros are valid, and it outlives the call that fills it.
    let names = unsafe {
        let mut names: libc::utsname = std::mem::zeroed();
        libc::uname(&mut names);
        names
    };
    let release = names.release.map(|it| it.to_ne_bytes()[0]);
    String::from_utf8_lossy(&release)
        .parse()
        .unwrap_or_default()
}

/// A kernel timestamp on `CLOCK_MONOTONIC`, taken since the last suspend.
pub(crate) fn from_monotonic(timestamp: Duration) -> Moment {
    // Being preempted between the two readings only makes their distance larger.
    let offset = || {
        let monotonic = read_clock(ClockId::CLOCK_MONOTONIC);
        now().0.saturating_sub(monotonic)
    };
    Moment(timestamp + offset().min(offset()))
}

/// The loop to wake when a device has something to say.
#[derive(Default)]
pub struct Waker(pub Option<Rc<Epoll>>);

impl Waker {
    /// Edge-triggered, so that a device that nobody is asking cannot make the loop spin.
    pub fn watch(&self, fd: impl AsFd) -> io::Result<()> {
        let event = EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLET, DEVICE_TOKEN);
        self.0
            .as_ref()
            .map_or(Ok(()), |epoll| Ok(epoll.add(fd, event)?))
    }

    pub fn unwatch(&self, fd: impl AsFd) -> io::Result<()> {
        self.0
            .as_ref()
            .map_or(Ok(()), |epoll| Ok(epoll.delete(fd)?))
    }
}

/// The entries of a folder, by length first, so that pwmchip10 follows pwmchip9.
pub fn list(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut entries: Vec<_> = fs::read_dir(folder)?
        .flatten()
        .map(|entry| entry.path())
        .collect();
    entries.sort_unstable_by_key(|path| (path.as_os_str().len(), path.clone()));
    Ok(entries)
}

/// Distinct keys stay distinct, and any key makes a name for a file or a stored descriptor.
pub(crate) fn file_safe(key: &str) -> String {
    let escape = |byte: u8| match byte {
        b' ' => "+".into(),
        _ if byte.is_ascii_alphanumeric() || b"-_".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02x}"),
    };
    let name: String = key.bytes().map(escape).collect();
    name[name.len().saturating_sub(240)..].into()
}

/// The descriptor that a raw system call returns.
///
/// # Safety
/// `result` is that of a call which makes a new descriptor.
#[allow(unsafe_code)]
pub(crate) unsafe fn new_fd(result: libc::c_long) -> nix::Result<OwnedFd> {
    // SAFETY: the descriptor is new, so nothing else owns it.
    nix::errno::Errno::result(result).map(|fd| unsafe { OwnedFd::from_raw_fd(fd as i32) })
}
