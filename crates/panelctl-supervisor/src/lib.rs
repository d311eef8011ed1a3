//! `panelctl run`: holds a KMS program to the datasheet.
//!
//! It is three processes, each the parent of the next:
//! - The *front* is the one that was started. It passes on signals and readiness, and exits as the program does.
//! - The *supervisor* answers the trapped calls and carries out `paneld`'s orders. It takes no signal,
//!   so it hands the screen back in order even if the front is killed, and it serves the program's
//!   children for as long as any lives.
//! - The *program* runs under the seccomp filter.
//!
//! In the supervisor, `event_loop` does the waiting, [`decode`] reads each trapped call, and `supervisor`
//! decides about it. That sees the card only as a `card::Card`, so its tests need no kernel.
//!
//! This is a part of panelctl and no public interface: any release may change it.

mod card;
mod channel;
mod connector;
pub mod decode;
mod effect;
mod event_loop;
mod front;
mod legacy_test;
mod link;
pub mod modes;
mod notify;
mod os;
mod program;
mod sessions;
mod supervisor;
mod taken_card;
mod video;

use channel::Channel;
use event_loop::EventLoop;
use nix::sys::signal::{SigSet, SigmaskHow};
use nix::unistd::getpid;
use notify::Relay;
use os::{failed, release_stdin_and_stdout};
use panelctl_core::failure::{Failure, Result};
use panelctl_hw::file_name;
use panelctl_hw::linux::{inherited, realtime};
use panelctl_hw::logging;
use panelctl_hw::seccomp::process;
use program::{Launch, Program};
use sessions::Sessions;
use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

/// Above the program, since a start has a deadline, and below `paneld`.
const PRIORITY: i32 = 10;

pub struct Request {
    pub program: OsString,
    pub arguments: Vec<OsString>,
    pub socket: PathBuf,
    /// All panels if `None`.
    pub panel: Option<String>,
}

/// The supervisor's process. Its own failure ends the front as a failure of `panelctl` would.
fn supervise(launch: Launch, front: Channel, sessions: Sessions) -> ! {
    let prepared = Program::prepare(launch, front);
    release_stdin_and_stdout();
    // It starts a thread, so it comes after the last fork.
    let log = logging::start("info");
    let Ok((program, listener)) =
        prepared.inspect_err(|errno| log::error!("cannot start a process: {errno}"))
    else {
        drop(log);
        std::process::exit(1);
    };
    let listener = listener.inspect_err(|errno| {
        log::warn!(
            "panelctl run: the panel is unguarded: no seccomp filter can be installed: {errno}\n  try: \
             Linux 5.6 or later with CONFIG_SECCOMP_FILTER, outside any other `panelctl run`"
        );
    });
    let _ = realtime::set_priority(PRIORITY);
    let mut event_loop = EventLoop::new(program, listener.ok(), sessions);
    let outcome = event_loop.run();
    let mut program = event_loop.into_program();
    if let Err(failure) = outcome {
        log::error!("{failure}");
        program.set_exit_code(failure.kind as u8);
    }
    drop(log);
    program.report_status();
    std::process::exit(0)
}

/// Returns the program's exit code, in the front.
pub fn run(request: Request) -> Result<u8> {
    let name = file_name(Path::new(&request.program));
    let inherited = inherited::all();
    let relay = Relay::new().map_err(|error| failed("pass on readiness notifications", error))?;
    // If it were ignored, the kernel would discard the program's exit status.
    process::restore_default_action(libc::SIGCHLD);
    let not_started = |errno| failed("start a process", errno);
    let launch = Launch {
        program: request.program,
        arguments: request.arguments,
        signal_mask: SigSet::all()
            .thread_swap_mask(SigmaskHow::SIG_BLOCK)
            .map_err(not_started)?,
        notify_socket: relay.as_ref().map(|relay| relay.address.clone()),
        front: getpid(),
        _inherited: inherited,
    };
    let (supervisor, front) = Channel::pair().map_err(not_started)?;
    let Some(supervisor_pid) = process::fork().map_err(not_started)? else {
        drop((supervisor, relay));
        supervise(
            launch,
            front,
            Sessions::new(request.socket, request.panel, name),
        );
    };
    drop((front, launch));
    release_stdin_and_stdout();
    let code = front::run(&supervisor, supervisor_pid, relay.as_ref())
        .map_err(|errno| failed("wait for the program", errno))?;
    code.ok_or_else(|| Failure::device("the supervisor has died, and the program with it"))
}
