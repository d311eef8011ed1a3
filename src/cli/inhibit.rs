//! `panelctl inhibit`
//!
//! This process becomes the program, so its signals and its exit status need no passing on. A second
//! process holds the connection to `paneld` until the first has ended, however it ends.

use super::client::Client;
use super::{Options, output};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::wait::waitpid;
use nix::unistd::{dup2_stderr, dup2_stdin, dup2_stdout, setsid};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::{back_off, millis};
use panelctl_core::text::printable;
use panelctl_hw::linux::{inherited, restart_watch::RestartWatch};
use panelctl_hw::seccomp::{open_pidfd, process::fork};
use panelctl_protocol::method::Method;
use serde::de::IgnoredAny;
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode, exit};
use std::{ffi::OsString, fs::File, time::Duration};

#[derive(clap::Args)]
pub struct Args {
    /// A video player, an update or any other program, and its arguments
    #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

pub fn run(args: Args, options: &Options) -> ExitCode {
    if let Err(failure) = start_holder(options) {
        return output::exit_code(Err(failure));
    }
    let error = Command::new(&args.command[0])
        .args(&args.command[1..])
        .exec();
    let name = printable(&args.command[0].to_string_lossy());
    let failure = Failure::bad_input(format!("cannot run `{name}`: {error}"));
    output::exit_code(Err(
        failure.hint("the name or the path of an executable file")
    ));
    ExitCode::from(if error.kind() == ErrorKind::NotFound {
        127
    } else {
        126
    })
}

/// `None` if `paneld` is not running.
fn inhibit(options: &Options) -> Result<Option<Client>> {
    let mut client = Client::try_connect(options)?;
    if let Some(client) = &mut client {
        client.call::<IgnoredAny>(&Method::Inhibit)?;
    }
    Ok(client)
}

fn start_holder(options: &Options) -> Result<()> {
    let failed = |errno| Failure::device(format!("cannot start a process: {errno}"));
    let client = inhibit(options)?;
    // Only now, since the call may itself have started paneld.
    let restarts = RestartWatch::new(&options.socket);
    if client.is_none() {
        let warning = "warning: paneld is not running; the panel will be kept awake once it is";
        let _ = writeln!(io::stderr(), "{warning}");
    }
    let program = open_pidfd(std::process::id() as i32).map_err(failed)?;
    if let Some(child) = fork().map_err(failed)? {
        return waitpid(child, None).map(drop).map_err(failed);
    }
    // As a grandchild in its own session, it is neither waited for by the program nor hit by Ctrl-C.
    let _ = setsid();
    if !matches!(fork(), Ok(Some(_))) {
        drop(inherited::all());
        if let Ok(null) = File::options().read(true).write(true).open("/dev/null") {
            let _ = dup2_stdin(&null)
                .and(dup2_stdout(&null))
                .and(dup2_stderr(&null));
        }
        hold(&program, client, restarts, options);
    }
    exit(0)
}

/// Returns once the program has ended. A `paneld` that has been restarted is asked again.
fn hold(
    program: &OwnedFd,
    mut client: Option<Client>,
    mut restarts: Option<RestartWatch>,
    options: &Options,
) {
    // Counted while a start is under way, or cannot be watched for.
    let mut tries = 0;
    loop {
        let pause = back_off(millis(20), tries, millis(1000));
        let (news, timeout) = match (&client, &restarts) {
            (Some(client), _) => (Some(client.as_fd()), None),
            (None, Some(restarts)) => (Some(restarts.as_fd()), None),
            (None, None) => (None, Some(pause)),
        };
        if has_ended(program, news, timeout) {
            return;
        }
        if let Some(old) = &client {
            // paneld sends nothing more, so news is the end of the connection.
            if is_readable(old.as_fd()) {
                client = None;
            }
        } else if restarts.as_ref().is_none_or(RestartWatch::has_restarted) {
            client = inhibit(options).ok().flatten();
            restarts = client
                .as_ref()
                .and_then(|_| RestartWatch::new(&options.socket));
            tries = if client.is_some() {
                0
            } else {
                tries.saturating_add(1)
            };
        }
    }
}

/// Waits for the program's end, for `news` or for the time.
fn has_ended(program: &OwnedFd, news: Option<BorrowedFd>, timeout: Option<Duration>) -> bool {
    let fds = [program.as_fd()].into_iter().chain(news);
    let mut fds: Vec<_> = fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
    let timeout = timeout.and_then(|it| PollTimeout::try_from(it).ok());
    let _ = poll(&mut fds, timeout.unwrap_or(PollTimeout::NONE));
    fds[0].any() == Some(true)
}

fn is_readable(fd: BorrowedFd) -> bool {
    poll(&mut [PollFd::new(fd, PollFlags::POLLIN)], PollTimeout::ZERO) == Ok(1)
}
