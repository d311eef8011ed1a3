//! Records for as long as a command runs.

use super::recording::{POLL, Recording};
use nix::spawn::{PosixSpawnAttr, PosixSpawnFileActions, PosixSpawnFlags, posix_spawnp};
use nix::sys::signal::{SigSet, Signal, kill};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::Pid;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::millis;
use std::{
    ffi::{CString, OsString},
    os::unix::ffi::OsStrExt,
    time::{Duration, Instant},
};

/// Ctrl-C reaches the command too. One that has not ended after this long gets SIGTERM.
const TERM_AFTER: Duration = millis(500);
/// Time for it to power the panel down.
const KILL_AFTER: Duration = Duration::from_secs(5);

/// Returns the command's exit status as a shell gives it.
pub fn run_command(recording: &mut Recording, command: &[OsString]) -> Result<i32> {
    let program = command[0].to_string_lossy();
    let child = spawn(command).map_err(|error| {
        Failure::bad_input(format!("cannot run {program}: {}", error.desc()))
            .hint("give a program and its arguments; for a script, -- sh -c '...'")
    })?;
    let mut status = None;
    let mut watched = Ok(false);
    while status.is_none() && watched.is_ok() && !recording.is_interrupted() {
        watched = recording.watch_until(Duration::from_secs(60), |_| {
            status = status_of(child);
            status.is_some()
        });
    }
    let status = status.unwrap_or_else(|| end(child));
    watched?;
    if status != 0 {
        recording.note(&format!("{program} ended with status {status}"));
    }
    recording.await_supply_off()?;
    Ok(status)
}

/// Unlike `std::process::Command`, this unblocks the signals that the caller holds back.
fn spawn(command: &[OsString]) -> nix::Result<Pid> {
    let c_string = |bytes: &[u8]| CString::new(bytes).unwrap_or_default();
    let arguments: Vec<_> = command.iter().map(|it| c_string(it.as_bytes())).collect();
    let environment: Vec<_> = std::env::vars_os()
        .map(|(name, value)| c_string(&[name.as_bytes(), b"=", value.as_bytes()].concat()))
        .collect();
    let mut attributes = PosixSpawnAttr::init()?;
    attributes.set_sigmask(&SigSet::empty())?;
    attributes.set_sigdefault(&Signal::SIGPIPE.into())?;
    attributes.set_flags(
        PosixSpawnFlags::POSIX_SPAWN_SETSIGMASK | PosixSpawnFlags::POSIX_SPAWN_SETSIGDEF,
    )?;
    // Standard output is for the report alone.
    let mut actions = PosixSpawnFileActions::init()?;
    actions.add_dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO)?;
    posix_spawnp(
        &arguments[0],
        &actions,
        &attributes,
        &arguments,
        &environment,
    )
}

/// `None` while it runs.
fn status_of(child: Pid) -> Option<i32> {
    match waitpid(child, Some(WaitPidFlag::WNOHANG)) {
        Ok(WaitStatus::Exited(_, code)) => Some(code),
        Ok(WaitStatus::Signaled(_, signal, _)) => Some(128 + signal as i32),
        Ok(_) => None,
        // With SIGCHLD ignored, the kernel has reaped it and kept no status.
        Err(_) => Some(0),
    }
}

fn end(child: Pid) -> i32 {
    let start = Instant::now();
    let mut signals = vec![(KILL_AFTER, Signal::SIGKILL), (TERM_AFTER, Signal::SIGTERM)];
    loop {
        if let Some(status) = status_of(child) {
            return status;
        }
        if let Some((_, signal)) = signals.pop_if(|(after, _)| start.elapsed() > *after) {
            // It may have ended meanwhile.
            let _ = kill(child, signal);
        }
        std::thread::sleep(POLL);
    }
}
