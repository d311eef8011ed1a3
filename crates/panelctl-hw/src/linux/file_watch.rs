//! Hears of writes to files through inotify, which works in sysfs too.

use super::Waker;
use crate::FileWatch;
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use std::{io, path::PathBuf};

pub fn open(paths: &[PathBuf], waker: &Waker) -> io::Result<Inotify> {
    let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?;
    for path in paths {
        inotify.add_watch(path, AddWatchFlags::IN_MODIFY)?;
    }
    waker.watch(&inotify)?;
    Ok(inotify)
}

impl FileWatch for Inotify {
    fn was_written(&mut self) -> bool {
        // With a limit, a flood of writes cannot hold the loop.
        (0..64).take_while(|_| self.read_events().is_ok()).count() > 0
    }
}
