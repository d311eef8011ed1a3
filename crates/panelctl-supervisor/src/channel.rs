//! The messages between the three processes of `panelctl run`.

use nix::errno::Errno;
use nix::sys::socket::{AddressFamily, SockFlag, SockType, socketpair};
use panelctl_hw::seccomp::process;
use serde::{Deserialize, Serialize};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Message {
    /// From the front: send the program this signal.
    Signal(i32),
    /// From the front: its whole process group has got this signal.
    GroupSignal(i32),
    /// From the front: the program has named this process as its main one.
    MainPid(i32),
    /// To the front: the program has ended or stopped, with this status of `waitpid`.
    Status(i32),
    /// From the program's process: the listener is attached, or this error number says why not.
    Filtered(Option<i32>),
    /// To the program's process: execute it now.
    Go,
}

pub struct Channel(OwnedFd);

impl AsFd for Channel {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Channel {
    pub fn pair() -> Result<(Self, Self), Errno> {
        let (first, second) = socketpair(
            AddressFamily::Unix,
            SockType::SeqPacket,
            None,
            SockFlag::SOCK_CLOEXEC,
        )?;
        Ok((Self(first), Self(second)))
    }

    /// If the other process is gone, the next `receive` says so.
    pub fn send(&self, message: Message, fd: Option<OwnedFd>) {
        let bytes = serde_json::to_vec(&message).unwrap_or_default();
        let _ = process::send(self.as_fd(), &bytes, fd.as_slice());
    }

    /// `None` once the other process is gone.
    pub fn receive(&self) -> Option<(Message, Option<OwnedFd>)> {
        // A peer that exits with messages unread causes one reset, ahead of what it had sent.
        let mut packet = match process::receive(self.as_fd()) {
            Err(Errno::ECONNRESET) => process::receive(self.as_fd()),
            outcome => outcome,
        }
        .ok()?;
        Some((
            serde_json::from_slice(&packet.bytes).ok()?,
            packet.fds.pop(),
        ))
    }
}
