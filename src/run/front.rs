//! The process that the shell or systemd started. It stands in for the program, and never touches the card.

use super::channel::{Channel, Message};
use super::notify::Relay;
use crate::hw::seccomp::process::take_default_action;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::SigSet;
use nix::sys::signalfd::{SfdFlags, SignalFd, siginfo};
use nix::unistd::{getpid, getsid};
use std::os::fd::AsFd;

/// A terminal signals the whole process group, so the program has its own copy of those.
fn is_for_the_program(signal: &siginfo) -> bool {
    match signal.ssi_signo as i32 {
        libc::SIGCHLD => false,
        // A hang-up goes to the session's leader alone.
        libc::SIGHUP if getsid(None) == Ok(getpid()) => true,
        _ => signal.ssi_code != libc::SI_KERNEL,
    }
}

/// Returns the program's exit code, or dies of the signal that it died of. `None` if the supervisor is lost.
pub fn run(supervisor: &Channel, relay: Option<&Relay>) -> Result<Option<u8>, Errno> {
    let signals = SignalFd::with_flags(
        &SigSet::all(),
        SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC,
    )?;
    loop {
        let fds = [supervisor.as_fd(), signals.as_fd()]
            .into_iter()
            .chain(relay.map(AsFd::as_fd));
        let mut fds: Vec<_> = fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        match poll(&mut fds, PollTimeout::NONE) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(errno) => return Err(errno),
        }
        while let Some(signal) = signals.read_signal()? {
            if is_for_the_program(&signal) {
                supervisor.send(Message::Signal(signal.ssi_signo as i32), None);
            }
        }
        let main_pid = relay.and_then(Relay::forward);
        if let Some(pid) = main_pid {
            supervisor.send(Message::MainPid(pid), None);
        }
        if fds[0].any() != Some(true) {
            continue;
        }
        let Some((Message::Status(status), _)) = supervisor.receive() else {
            return Ok(None);
        };
        if libc::WIFEXITED(status) {
            return Ok(Some(libc::WEXITSTATUS(status) as u8));
        } else if libc::WIFSTOPPED(status) {
            take_default_action(libc::WSTOPSIG(status));
        } else {
            let signal = libc::WTERMSIG(status);
            take_default_action(signal);
            // The first process of a PID namespace cannot signal itself.
            return Ok(Some(128 + signal as u8));
        }
    }
}
