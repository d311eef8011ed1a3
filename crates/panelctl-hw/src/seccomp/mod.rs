//! Seccomp user notification: the kernel stops a program at a system call until another process answers it.
//!
//! [`install`] sets the filter and gives a [`Listener`]. While a call is held, [`Caller`] reads its thread's
//! memory and descriptors, and [`drm`] makes calls on its behalf.
//!
//! A signal takes the thread out of a held call at any time, and the call then comes again with a new id.
//! That can happen even after an answer was accepted, if a second CPU is already waking the thread.
//! `SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV` is no cure: a thread that waits in that way runs no signal
//! handler and cannot be frozen, so a call that is held through a pause would make the suspend fail.
#![allow(unsafe_code)]

mod caller;
pub mod drm;
mod filter;
pub mod frame_buffer;
pub mod process;

pub use caller::{Caller, is_same_file, open_pidfd};
pub use filter::install;

use nix::errno::Errno;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

/// An `ioctl` that waits for its answer.
#[derive(Clone, Copy, Debug)]
pub struct Notification {
    pub id: u64,
    pub thread: i32,
    pub fd: i32,
    pub request: u32,
    pub argument: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// The kernel runs the call.
    Continue,
    /// The call returns this, and the kernel does not run it.
    Return(Result<(), Errno>),
}

pub struct Listener(OwnedFd);

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Listener {
    pub fn new(fd: OwnedFd) -> Self {
        const SYNC_WAKE_UP: libc::c_ulong = 1;
        // From Linux 6.6 this switches between the two processes on one core. Older kernels refuse it.
        // SAFETY: this request takes its flags by value.
        unsafe {
            libc::ioctl(
                fd.as_raw_fd(),
                libc::SECCOMP_IOCTL_NOTIF_SET_FLAGS,
                SYNC_WAKE_UP,
            )
        };
        Self(fd)
    }

    /// Call it when the listener is readable. It fails if the call was interrupted meanwhile.
    pub fn receive(&self) -> Result<Notification, Errno> {
        // SAFETY: the structure is plain integers, and the kernel wants it zeroed.
        let mut raw: libc::seccomp_notif = unsafe { std::mem::zeroed() };
        // SAFETY: `raw` is the structure that this request writes.
        Errno::result(unsafe {
            libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_RECV, &mut raw)
        })?;
        Ok(Notification {
            id: raw.id,
            thread: raw.pid as i32,
            fd: raw.data.args[0] as i32,
            request: raw.data.args[1] as u32,
            argument: raw.data.args[2],
        })
    }

    /// False once a signal has interrupted the call, or its thread has died.
    pub fn is_waiting(&self, id: u64) -> bool {
        // The request got a new number in Linux 5.9, and every kernel takes the old one.
        const ID_VALID: libc::Ioctl = libc::_IOR::<u64>(b'!' as u32, 2);
        // SAFETY: this request reads one `u64`.
        unsafe { libc::ioctl(self.0.as_raw_fd(), ID_VALID, &id) == 0 }
    }

    /// Writes to the caller's memory, unless the thread has left the call and may use it for something else.
    pub fn write_back(&self, call: Notification, address: u64, bytes: &[u8]) -> Result<(), Errno> {
        if !self.is_waiting(call.id) {
            return Err(Errno::ESRCH);
        }
        Caller(call.thread).write(address, bytes)
    }

    /// False if the call waits no longer.
    pub fn answer(&self, id: u64, answer: Answer) -> bool {
        self.send(id, answer).is_ok()
    }

    /// Whether the thread of a call that has been answered has yet to run.
    pub fn is_answer_unread(&self, id: u64) -> bool {
        // A second answer changes nothing. Its error tells whether the kernel still has the call.
        self.send(id, Answer::Continue) == Err(Errno::EINPROGRESS)
    }

    fn send(&self, id: u64, answer: Answer) -> Result<(), Errno> {
        let mut raw = libc::seccomp_notif_resp {
            id,
            val: 0,
            error: 0,
            flags: 0,
        };
        match answer {
            Answer::Continue => raw.flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32,
            Answer::Return(Ok(())) => {}
            Answer::Return(Err(errno)) => raw.error = -(errno as i32),
        }
        // SAFETY: `raw` is the structure that this request reads.
        Errno::result(unsafe {
            libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SEND, &mut raw)
        })
        .map(drop)
    }

    /// Gives the caller a copy of `fd`, and returns its number there. It needs Linux 5.9.
    pub fn give(&self, id: u64, fd: BorrowedFd) -> Result<i32, Errno> {
        let raw = libc::seccomp_notif_addfd {
            id,
            flags: 0,
            srcfd: fd.as_raw_fd() as u32,
            newfd: 0,
            newfd_flags: libc::O_CLOEXEC as u32,
        };
        // SAFETY: `raw` is the structure that this request reads.
        Errno::result(unsafe {
            libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_ADDFD, &raw)
        })
    }
}
