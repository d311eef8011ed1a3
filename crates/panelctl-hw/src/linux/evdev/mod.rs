//! Input devices through evdev.
//!
//! `EVIOCGRAB` hides a device for as long as its descriptor lives. A copy of that is in systemd's
//! store meanwhile, so the device stays hidden through a crash or a restart.
#![allow(unsafe_code)]

mod list;

pub use list::all;

use super::Waker;
use super::fdstore::{FdStore, Stored};
use crate::input_device::{HOW_TO_GRANT, InputDevice, InputInfo};
use crate::{DeviceError, Result, file_name};
use libc::{c_int, c_ulong};
use panelctl_core::moment::Moment;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::{fd::AsRawFd, unix::fs::OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

const EV_SYN: u16 = 0;
const EV_KEY: u16 = 1;
const EV_REL: u16 = 2;
const EV_ABS: u16 = 3;
const SYN_REPORT: u16 = 0;
const SYN_DROPPED: u16 = 3;
const ABS_X: u16 = 0;
const ABS_Y: u16 = 1;
const ABS_MT_SLOT: u16 = 0x2f;
const ABS_MT_POSITION_X: u16 = 0x35;
const ABS_MT_POSITION_Y: u16 = 0x36;
const ABS_MT_TRACKING_ID: i32 = 0x39;
const MOST_SLOTS: usize = 64;

/// `struct input_event` starts with two of these for its time, whatever `time_t` is.
const LONG: usize = size_of::<c_ulong>();
const EVENT: usize = 2 * LONG + 8;

nix::ioctl_read_buf!(get_slots, b'E', 0x0a, i32);
nix::ioctl_read_buf!(get_keys, b'E', 0x18, u8);
nix::ioctl_write_int!(grab, b'E', 0x90);
nix::ioctl_write_ptr!(set_clock, b'E', 0xa0, c_int);

fn store_key(node: &Path) -> String {
    format!("input {}", file_name(node))
}

/// Those under which an earlier process may have left a device.
pub fn store_keys(store: &FdStore) -> Vec<String> {
    stored_nodes(store).iter().map(|it| store_key(it)).collect()
}

fn stored_nodes(store: &FdStore) -> Vec<PathBuf> {
    if store.is_handover {
        list::nodes()
    } else {
        Vec::new()
    }
}

pub(crate) struct Evdev {
    file: File,
    node: PathBuf,
    waker: Waker,
    listens: bool,
    /// While it is grabbed.
    stored: Option<Stored>,
}

impl Evdev {
    pub fn open(info: &InputInfo, waker: &Waker) -> Result<Self> {
        let open = |writes| {
            let mut options = File::options();
            options.read(true).write(writes);
            options.custom_flags(libc::O_NONBLOCK).open(&info.node)
        };
        let failed = |cause: io::Error| {
            let error = DeviceError::new("open", info.title(), cause);
            if error.cause.kind() == ErrorKind::PermissionDenied {
                error.fix(HOW_TO_GRANT)
            } else {
                error
            }
        };
        let file = open(true).or_else(|_| open(false)).map_err(failed)?;
        // SAFETY: the call reads one integer, which outlives it.
        unsafe { set_clock(file.as_raw_fd(), &libc::CLOCK_BOOTTIME) }
            .map_err(|errno| failed(errno.into()))?;
        Ok(Self::new(file, info.node.clone(), waker, None))
    }

    /// The devices that an earlier process left hidden.
    pub fn inherit(store: &FdStore, waker: &Waker) -> Vec<(PathBuf, Box<dyn InputDevice>)> {
        let mut devices = Vec::new();
        for node in stored_nodes(store) {
            if let Some((fd, stored)) = store.take(&store_key(&node)) {
                let device = Self::new(fd.into(), node.clone(), waker, Some(stored));
                devices.push((node, Box::new(device) as _));
            }
        }
        devices
    }

    fn new(file: File, node: PathBuf, waker: &Waker, stored: Option<Stored>) -> Self {
        Self {
            file,
            node,
            waker: Waker(waker.0.clone()),
            listens: false,
            stored,
        }
    }

    fn error(&self, operation: &'static str, cause: impl Into<io::Error>) -> DeviceError {
        DeviceError::new(operation, self.node.display(), cause)
    }

    /// For each multi-touch slot, whether a finger is in it.
    fn slots(&self) -> Vec<bool> {
        let mut request = [i32::MIN; 1 + MOST_SLOTS];
        request[0] = ABS_MT_TRACKING_ID;
        // SAFETY: the kernel is told the buffer's length. It fails for a device with no slots.
        let _ = unsafe { get_slots(self.file.as_raw_fd(), &mut request) };
        let ids = request[1..].iter().take_while(|id| **id != i32::MIN);
        ids.map(|id| *id >= 0).collect()
    }

    fn is_down(&self) -> Result<bool> {
        let mut keys = [0; libc::KEY_CNT / 8];
        // SAFETY: the kernel is told the buffer's length.
        unsafe { get_keys(self.file.as_raw_fd(), &mut keys) }
            .map_err(|it| self.error("read", it))?;
        let is_key_down = keys.iter().any(|bits| *bits != 0);
        wipe(&mut keys);
        Ok(is_key_down || self.slots().contains(&true))
    }

    fn set_grab(&self, is_grabbed: bool) -> Result<()> {
        // SAFETY: the call takes no pointer.
        let outcome = unsafe { grab(self.file.as_raw_fd(), is_grabbed.into()) };
        outcome.map(drop).map_err(|errno| self.error("grab", errno))
    }

    /// The kernel leaves out each coordinate and slot that equals the last one, and other programs
    /// have not seen the last one. A second tap on the same spot would reach them at the position of
    /// an older touch. After these events, which are hidden too, the next touch is reported in full.
    fn forget_positions(&mut self) -> Result<()> {
        const NOWHERE: i32 = i16::MIN as i32;
        let mut events = Vec::new();
        let mut add = |kind: u16, code: u16, value: i32| {
            events.extend([0; 2 * LONG]);
            events.extend([kind, code].map(u16::to_ne_bytes).as_flattened());
            events.extend(value.to_ne_bytes());
        };
        for slot in 0..self.slots().len() as i32 {
            add(EV_ABS, ABS_MT_SLOT, slot);
            // One of the two is a change, and only a change makes this the last slot.
            add(EV_ABS, ABS_MT_POSITION_X, 2 * NOWHERE);
            add(EV_ABS, ABS_MT_POSITION_X, NOWHERE);
            add(EV_ABS, ABS_MT_POSITION_Y, NOWHERE);
        }
        // A driver in user space may never name a slot, and then means the first.
        add(EV_ABS, ABS_MT_SLOT, 0);
        add(EV_ABS, ABS_X, NOWHERE);
        add(EV_ABS, ABS_Y, NOWHERE);
        add(EV_SYN, SYN_REPORT, 0);
        // The device may be open for reading alone.
        let _ = self.file.write_all(&events);
        self.last_input().map(drop)
    }
}

/// No key or position stays in memory.
fn wipe(bytes: &mut [u8]) {
    bytes.fill(0);
    std::hint::black_box(bytes);
}

/// `None` for an event that no person has caused, such as that of a keyboard's LED.
fn time_of_input(event: &[u8]) -> Option<Moment> {
    let (seconds, rest) = event.split_first_chunk()?;
    let (micros, rest) = rest.split_first_chunk()?;
    let (kind, rest) = rest.split_first_chunk()?;
    let is_input = match u16::from_ne_bytes(*kind) {
        EV_KEY | EV_REL | EV_ABS => true,
        // The queue was full.
        EV_SYN => rest.starts_with(&SYN_DROPPED.to_ne_bytes()),
        _ => false,
    };
    let [seconds, micros] = [seconds, micros].map(|it| usize::from_ne_bytes(*it) as u64);
    is_input.then(|| Moment(Duration::from_secs(seconds)) + Duration::from_micros(micros))
}

impl InputDevice for Evdev {
    fn last_input(&mut self) -> Result<Option<Moment>> {
        /// Enough for any queue. A device that fills its queue as fast as it is read cannot hold the loop.
        const MOST_READS: usize = 256;
        let mut last = None;
        let mut events = [0; 64 * EVENT];
        for _ in 0..MOST_READS {
            match self.file.read(&mut events) {
                Ok(length) => {
                    let times = events[..length].chunks(EVENT).filter_map(time_of_input);
                    last = last.max(times.max());
                    wipe(&mut events[..length]);
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(self.error("read", error)),
            }
        }
        // A program behind uinput can stamp its events with any time.
        Ok(last.map(|at| at.min(super::now())))
    }

    fn listen(&mut self, listens: bool) -> Result<()> {
        let outcome = match (std::mem::replace(&mut self.listens, listens), listens) {
            (false, true) => self.waker.watch(&self.file),
            (true, false) => self.waker.unwatch(&self.file),
            _ => Ok(()),
        };
        outcome.map_err(|cause| self.error("watch", cause))
    }

    fn is_hidden(&self) -> bool {
        self.stored.is_some()
    }

    fn set_hidden(&mut self, is_hidden: bool) -> Result<()> {
        if is_hidden == self.is_hidden() || self.is_down()? {
            return Ok(());
        }
        if is_hidden {
            self.set_grab(true)?;
            // Other programs may have seen it go down just before the grab, and need its end.
            if self.is_down()? {
                return self.set_grab(false);
            }
            self.stored = Some(Stored::new(&store_key(&self.node), &self.file));
            return Ok(());
        }
        self.forget_positions()?;
        if !self.is_down()? {
            self.set_grab(false)?;
            self.stored = None;
        }
        Ok(())
    }
}

impl Drop for Evdev {
    /// epoll would go on watching a descriptor of which systemd still has a copy.
    fn drop(&mut self) {
        let _ = self.listen(false);
    }
}
