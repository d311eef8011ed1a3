//! The program's process: its start under the filter, its signals and its end.

use super::channel::{Channel, Message};
use super::os;
use super::supervisor::frame_buffer;
use super::{decode, notify};
use nix::errno::Errno;
use nix::sys::prctl;
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::sys::stat::fstat;
use nix::unistd::{Pid, dup2_stderr, getpgid, getpgrp, getppid, getsid};
use panelctl_core::text::printable;
use panelctl_hw::seccomp::{self, Listener, process};
use std::{
    env,
    ffi::OsString,
    fs::File,
    io::{self, ErrorKind, Write},
    os::fd::OwnedFd,
    os::unix::process::CommandExt,
    process::{Command, exit},
};

/// How to execute the program as if `panelctl run` were not there.
pub struct Launch {
    pub program: OsString,
    pub arguments: Vec<OsString>,
    pub signal_mask: SigSet,
    pub notify_socket: Option<OsString>,
    pub front: Pid,
    /// Only the program keeps these open, so that their peers see it close them.
    pub _inherited: Vec<OwnedFd>,
}

impl Launch {
    fn execute(self, supervisor: &Channel) -> ! {
        // Without the supervisor, each trapped call would fail.
        let _ = prctl::set_pdeathsig(Signal::SIGKILL);
        let drm =
            decode::TRAPPED.map(|number| u16::from_be_bytes([drm_ffi::DRM_IOCTL_BASE, number]));
        match seccomp::install(&[&drm[..], &frame_buffer::TRAPPED].concat()) {
            Ok(listener) => supervisor.send(Message::Filtered(None), Some(listener)),
            Err(errno) => supervisor.send(Message::Filtered(Some(errno as i32)), None),
        }
        if supervisor.receive().is_none() {
            exit(1);
        }
        let mut command = Command::new(&self.program);
        command.args(&self.arguments);
        // systemd addresses sockets and the watchdog to the process that it started.
        for name in ["LISTEN_PID", "WATCHDOG_PID", "SYSTEMD_EXEC_PID"] {
            if env::var(name) == Ok(self.front.to_string()) {
                command.env(name, std::process::id().to_string());
                command.env_remove(format!("{name}FDID"));
            }
        }
        command.envs(
            self.notify_socket
                .map(|address| (notify::VARIABLE, address)),
        );
        let _ = self.signal_mask.thread_set_mask();
        let error = command.exec();
        let name = printable(&self.program.to_string_lossy());
        let message = format!(
            "error: cannot run `{name}`: {error}\n  try: the name or the path of an executable file\n"
        );
        // In one write, since the supervisor may be logging too.
        let _ = io::stderr().write_all(message.as_bytes());
        // As a shell does.
        exit(if error.kind() == ErrorKind::NotFound {
            127
        } else {
            126
        })
    }
}

pub struct Program {
    /// The process that gets the signals and gives the exit status, until it has ended.
    main: Option<Pid>,
    /// Until the program is executed.
    starter: Option<Channel>,
    /// `None` once the front has gone.
    pub front: Option<Channel>,
    pub child_signals: SignalFd,
    status: Option<i32>,
    has_children: bool,
    /// The front has been told at least once to stop with the program.
    may_front_be_stopped: bool,
}

impl Program {
    /// Forks the program's process, which waits for [`Program::start`]. The second result is the filter's listener.
    pub fn prepare(
        launch: Launch,
        front: Channel,
    ) -> Result<(Self, Result<Listener, Errno>), Errno> {
        // Under Yama only an ancestor may read a process's memory, so orphans have to stay below this one.
        prctl::set_child_subreaper(true)?;
        let flags = SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC;
        let child_signals = SignalFd::with_flags(&SigSet::from(Signal::SIGCHLD), flags)?;
        let (starter, childs_end) = Channel::pair()?;
        let Some(child) = process::fork()? else {
            drop((starter, front));
            launch.execute(&childs_end)
        };
        drop(childs_end);
        let listener = match starter.receive() {
            Some((_, Some(fd))) => Ok(Listener::new(fd)),
            Some((Message::Filtered(Some(errno)), _)) => Err(Errno::from_raw(errno)),
            _ => Err(Errno::ECHILD),
        };
        let program = Self {
            main: Some(child),
            starter: Some(starter),
            front: Some(front),
            child_signals,
            status: None,
            has_children: true,
            may_front_be_stopped: false,
        };
        Ok((program, listener))
    }

    pub fn has_started(&self) -> bool {
        self.starter.is_none()
    }

    pub fn start(&mut self) {
        if let Some(starter) = self.starter.take() {
            starter.send(Message::Go, None);
        }
    }

    /// Whether any process is left that may make a trapped call.
    pub fn has_children(&self) -> bool {
        self.has_children
    }

    fn signal(&self, signal: i32) {
        if let Some(main) = self.main {
            process::send_signal(main, signal);
        }
    }

    /// A program in this process's group has its own copy of the signal.
    fn signal_group(&self, signal: i32) {
        let Some(main) = self.main else { return };
        let has_own_group = getpgid(Some(main)) == Ok(main) && main != getpgrp();
        if has_own_group && getsid(Some(main)) == getsid(None) {
            process::send_signal(Pid::from_raw(-main.as_raw()), signal);
        }
    }

    pub fn on_front_readable(&mut self) {
        match self.front.as_ref().and_then(Channel::receive) {
            Some((Message::Signal(signal), _)) => self.signal(signal),
            Some((Message::GroupSignal(signal), _)) => self.signal_group(signal),
            Some((Message::MainPid(pid), _)) if os::is_descendant(pid) => {
                self.main = Some(Pid::from_raw(pid));
                self.status = None;
            }
            Some(_) => {}
            None => {
                // The front can pass on every signal but this one.
                self.signal(libc::SIGKILL);
                self.front = None;
            }
        }
    }

    pub fn on_child_signal(&mut self) {
        while let Ok(Some(_)) = self.child_signals.read_signal() {}
        loop {
            match process::reap() {
                Ok(Some((child, status))) if Some(child) == self.main => {
                    self.on_main_changed(status)
                }
                Ok(Some(_)) => {}
                Ok(None) => return,
                Err(_) => {
                    self.has_children = false;
                    // A main process that was another one's child ends unseen.
                    if self.main.take().is_some() {
                        self.status = Some(0);
                    }
                    return;
                }
            }
        }
    }

    fn on_main_changed(&mut self, status: i32) {
        if libc::WIFCONTINUED(status) {
            self.continue_front();
        } else if !libc::WIFSTOPPED(status) {
            self.main = None;
            self.status = Some(status);
        } else if (libc::WSTOPSIG(status) != libc::SIGSTOP || File::open("/dev/tty").is_ok())
            && let Some(front) = &self.front
        {
            // For job control. Away from a terminal, whoever sends SIGSTOP means the program alone.
            front.send(Message::Status(status), None);
            self.may_front_be_stopped = true;
        }
    }

    /// The program may have been continued alone.
    fn continue_front(&self) {
        if self.may_front_be_stopped && self.front.is_some() {
            process::send_signal(getppid(), libc::SIGCONT);
        }
    }

    pub fn set_exit_code(&mut self, code: u8) {
        self.status = Some(libc::W_EXITCODE(code.into(), 0));
    }

    pub fn has_ended(&self) -> bool {
        self.main.is_none()
    }

    pub fn has_status(&self) -> bool {
        self.status.is_some()
    }

    /// Lets the front exit, if the program has.
    pub fn report_status(&mut self) {
        let (Some(status), Some(front)) = (self.status.take(), &self.front) else {
            return;
        };
        // A caller that captures the output waits for the end of the pipe.
        let is_pipe = match fstat(io::stderr()).map(|it| it.st_mode & libc::S_IFMT) {
            Ok(libc::S_IFSOCK) => env::var_os("JOURNAL_STREAM").is_none(),
            kind => kind == Ok(libc::S_IFIFO),
        };
        if self.has_children
            && is_pipe
            && let Ok(null) = os::open_null()
        {
            let _ = dup2_stderr(&null);
        }
        front.send(Message::Status(status), None);
        self.continue_front();
    }
}
