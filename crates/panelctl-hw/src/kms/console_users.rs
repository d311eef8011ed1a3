//! Notices the programs that use the console's frame buffer, which can start video with no event on the card.

use super::card::lock;
use super::console::Console;
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, WatchDescriptor};
use std::{io, sync::Mutex};

#[derive(Default)]
struct State {
    /// Of the frame buffer's device. Those from before the watch are not counted.
    descriptors: u64,
    blank: Option<WatchDescriptor>,
}

pub struct ConsoleUsers {
    pub inotify: Inotify,
    state: Mutex<State>,
}

impl ConsoleUsers {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            inotify: Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?,
            state: Mutex::default(),
        })
    }

    /// Call it again and again: a console can come late, and its node may not be readable at first.
    pub fn watch(&self, console: &Console) {
        if let Some(device) = console.device() {
            let events = AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CLOSE;
            let _ = self.inotify.add_watch(&device, events);
        }
        let blank = console.attribute("blank");
        lock(&self.state).blank =
            blank.and_then(|it| self.inotify.add_watch(&it, AddWatchFlags::IN_MODIFY).ok());
    }

    /// Unblanks the console, and leaves that out of the events.
    pub fn unblank(&self, console: &Console) -> crate::Result<()> {
        if let Some(blank) = lock(&self.state).blank.take() {
            let _ = self.inotify.rm_watch(blank);
        }
        let outcome = console.unblank();
        self.watch(console);
        outcome
    }

    /// Returns whether a program has opened, closed or blanked the frame buffer since the last call.
    pub fn read(&self) -> bool {
        let mut was_used = false;
        while let Ok(events) = self.inotify.read_events() {
            let state = &mut *lock(&self.state);
            for event in events {
                if event.mask.contains(AddWatchFlags::IN_OPEN) {
                    state.descriptors += 1;
                } else if event.mask.intersects(AddWatchFlags::IN_CLOSE) {
                    state.descriptors = state.descriptors.saturating_sub(1);
                }
                was_used |= !event.mask.contains(AddWatchFlags::IN_IGNORED);
            }
        }
        was_used
    }

    pub fn any(&self) -> bool {
        lock(&self.state).descriptors > 0
    }
}
