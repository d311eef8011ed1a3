//! The process that the shell or systemd started. It stands in for the program, and never touches the card.

use super::channel::{Channel, Message};
use super::notify::Relay;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::SigSet;
use nix::sys::signalfd::{SfdFlags, SignalFd, siginfo};
use nix::unistd::{Pid, getpgrp, getpid, getsid};
use panelctl_hw::seccomp::process::take_default_action;
use std::os::fd::AsFd;

/// What the supervisor is told of a signal to this process.
fn messages_for(signal: &siginfo, supervisor: Pid) -> Vec<Message> {
    let number = signal.ssi_signo as i32;
    let is_from_kernel = signal.ssi_code == libc::SI_KERNEL;
    // Started plainly, the program would lead this group, and could not leave it.
    let to_group = (getpgrp() == getpid()).then_some(Message::GroupSignal(number));
    let to_program = Some(Message::Signal(number));
    let messages = match number {
        libc::SIGCHLD => [None, None],
        libc::SIGCONT if signal.ssi_pid as i32 == supervisor.as_raw() => [None, None],
        libc::SIGCONT if !is_from_kernel => [to_program, to_group],
        // A hang-up goes to the session's leader alone, and so does an inherited alarm.
        libc::SIGHUP if getsid(None) == Ok(getpid()) => [to_program, None],
        libc::SIGALRM => [to_program, None],
        // A terminal signals the whole process group.
        _ if is_from_kernel => [to_group, None],
        _ => [to_program, None],
    };
    messages.into_iter().flatten().collect()
}

/// Returns the program's exit code, or dies of the signal that it died of. `None` if the supervisor is lost.
pub fn run(
    supervisor: &Channel,
    supervisor_pid: Pid,
    relay: Option<&Relay>,
) -> Result<Option<u8>, Errno> {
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
            for message in messages_for(&signal, supervisor_pid) {
                supervisor.send(message, None);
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
