//! Starting and ending processes, and passing descriptors between them.

use nix::errno::Errno;
use nix::sys::resource::{Resource, setrlimit};
use nix::sys::socket::{
    ControlMessage, ControlMessageOwned, MsgFlags, UnixCredentials, recvmsg, sendmsg,
};
use nix::unistd::{ForkResult, Pid};
use std::io::{IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

/// The child's id, or `None` in the child. The process must have no second thread.
pub fn fork() -> Result<Option<Pid>, Errno> {
    // SAFETY: `panelctl run` forks before it starts any thread, so the child finds no lock held.
    match unsafe { nix::unistd::fork() }? {
        ForkResult::Parent { child } => Ok(Some(child)),
        ForkResult::Child => Ok(None),
    }
}

/// A child that has changed, and its raw status. Unlike nix's `waitpid`, it knows real-time signals.
pub fn reap() -> Result<Option<(Pid, i32)>, Errno> {
    let mut status = 0;
    let flags = libc::WNOHANG | libc::WUNTRACED | libc::WCONTINUED;
    // SAFETY: `status` outlives the call that writes it.
    let child = Errno::result(unsafe { libc::waitpid(-1, &mut status, flags) })?;
    Ok((child != 0).then(|| (Pid::from_raw(child), status)))
}

pub fn send_signal(process: Pid, signal: i32) {
    // SAFETY: the call takes no pointer.
    unsafe { libc::kill(process.as_raw(), signal) };
}

pub fn restore_default_action(signal: i32) {
    // SAFETY: the default action runs no code of this process.
    unsafe { libc::signal(signal, libc::SIG_DFL) };
}

/// Ends or stops this process as the signal does, though it is blocked. No core is dumped.
pub fn take_default_action(signal: i32) {
    let _ = setrlimit(Resource::RLIMIT_CORE, 0, 0);
    restore_default_action(signal);
    // SAFETY: `set` is plain integers, and outlives the calls that use it.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, signal);
        libc::raise(signal);
        libc::sigprocmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
        libc::sigprocmask(libc::SIG_BLOCK, &set, std::ptr::null_mut());
    }
}

/// One message from a Unix socket.
pub struct Packet {
    pub bytes: Vec<u8>,
    pub fds: Vec<OwnedFd>,
    /// On a socket with `SO_PASSCRED`.
    pub sender: Option<UnixCredentials>,
}

pub fn send(socket: BorrowedFd, bytes: &[u8], fds: &[OwnedFd]) -> Result<(), Errno> {
    let fds: Vec<RawFd> = fds.iter().map(AsRawFd::as_raw_fd).collect();
    let rights = [ControlMessage::ScmRights(&fds)];
    let control = if fds.is_empty() { &[][..] } else { &rights };
    let parts = [IoSlice::new(bytes)];
    sendmsg::<()>(
        socket.as_raw_fd(),
        &parts,
        control,
        MsgFlags::MSG_NOSIGNAL,
        None,
    )
    .map(drop)
}

/// At the end of a connection the packet is empty.
pub fn receive(socket: BorrowedFd) -> Result<Packet, Errno> {
    /// The kernel's limit for one message.
    const SCM_MAX_FD: usize = 253;
    let mut bytes = vec![0; libc::PIPE_BUF];
    let mut space = nix::cmsg_space!([RawFd; SCM_MAX_FD], UnixCredentials);
    let mut parts = [IoSliceMut::new(&mut bytes)];
    let message = recvmsg::<()>(
        socket.as_raw_fd(),
        &mut parts,
        Some(&mut space),
        MsgFlags::MSG_CMSG_CLOEXEC,
    )?;
    let mut fds = Vec::new();
    let mut sender = None;
    for control in message.cmsgs()? {
        match control {
            ControlMessageOwned::ScmRights(received) => {
                // SAFETY: the kernel has just made these descriptors, and nothing else owns them.
                fds.extend(
                    received
                        .into_iter()
                        .map(|fd| unsafe { OwnedFd::from_raw_fd(fd) }),
                );
            }
            ControlMessageOwned::ScmCredentials(credentials) => sender = Some(credentials),
            _ => {}
        }
    }
    let length = message.bytes;
    bytes.truncate(length);
    Ok(Packet { bytes, fds, sender })
}
