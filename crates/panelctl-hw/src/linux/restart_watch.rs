//! Tells a client when `paneld` starts. To connect and see would start a stopped one through its socket.

use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use std::ffi::OsString;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

pub struct RestartWatch {
    inotify: Inotify,
    socket_name: Option<OsString>,
}

impl AsFd for RestartWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.inotify.as_fd()
    }
}

impl RestartWatch {
    /// `None` if the socket's folder cannot be watched.
    pub fn new(socket: &Path) -> Option<Self> {
        let folder = socket.parent().filter(|folder| *folder != Path::new(""));
        let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok()?;
        let events = AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CREATE;
        inotify
            .add_watch(folder.unwrap_or(Path::new(".")), events)
            .ok()?;
        Some(Self {
            inotify,
            socket_name: socket.file_name().map(Into::into),
        })
    }

    /// A starting `paneld` opens its lock, and makes its socket unless systemd has.
    pub fn has_restarted(&self) -> bool {
        let mut has_restarted = false;
        while let Ok(events) = self.inotify.read_events() {
            has_restarted |= events.iter().any(|event| match &event.name {
                Some(name) => name == "lock" || event.name == self.socket_name,
                // The folder is gone, and so is any socket that could start the service.
                None => event.mask.contains(AddWatchFlags::IN_IGNORED),
            });
        }
        has_restarted
    }
}
