//! Passes the program's `sd_notify` messages on. systemd takes them from the unit's main process alone.

use super::os;
use nix::sys::socket::{setsockopt, sockopt::PassCred};
use nix::unistd::Uid;
use panelctl_hw::seccomp::process;
use std::{
    env,
    ffi::OsString,
    io,
    os::fd::{AsFd, BorrowedFd},
    os::linux::net::SocketAddrExt,
    os::unix::ffi::OsStrExt,
    os::unix::net::{SocketAddr, UnixDatagram},
    time::SystemTime,
};

pub const VARIABLE: &str = "NOTIFY_SOCKET";

pub struct Relay {
    inbox: UnixDatagram,
    manager: SocketAddr,
    /// The program's value of [`VARIABLE`].
    pub address: OsString,
}

impl AsFd for Relay {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.inbox.as_fd()
    }
}

/// The message without its `MAINPID=` line, and the process that this names.
fn take_main_pid(message: &[u8]) -> (Vec<u8>, Option<i32>) {
    let mut kept = Vec::new();
    let mut main_pid = None;
    for line in message.split_inclusive(|byte| *byte == b'\n') {
        match line.strip_prefix(b"MAINPID=") {
            Some(number) => main_pid = String::from_utf8_lossy(number).trim().parse().ok(),
            None => kept.extend(line),
        }
    }
    (kept, main_pid.filter(|pid| *pid > 0))
}

impl Relay {
    /// `None` where no service manager listens.
    pub fn new() -> io::Result<Option<Self>> {
        let manager = match env::var_os(VARIABLE).unwrap_or_default().as_bytes() {
            [b'@', name @ ..] => SocketAddr::from_abstract_name(name)?,
            path @ [b'/', ..] => SocketAddr::from_pathname(std::ffi::OsStr::from_bytes(path))?,
            _ => return Ok(None),
        };
        // Process ids repeat across PID namespaces, which may share the abstract names.
        let nanos = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .subsec_nanos();
        let name = format!("panelctl/run/{}/{nanos}", std::process::id());
        let inbox = UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(&name)?)?;
        inbox.set_nonblocking(true)?;
        setsockopt(&inbox, PassCred, &true)?;
        Ok(Some(Self {
            inbox,
            manager,
            address: format!("@{name}").into(),
        }))
    }

    /// Passes on all that has come, and returns the process that the program last named as its main one.
    /// The service manager is not told of that, since it would stop listening to this process.
    pub fn forward(&self) -> Option<i32> {
        let mut last_main_pid = None;
        while let Ok(packet) = process::receive(self.as_fd()) {
            // Anyone can send to an abstract socket.
            let is_own = packet.sender.is_some_and(|sender| {
                sender.uid() == Uid::current().as_raw() || os::is_descendant(sender.pid())
            });
            if !is_own {
                continue;
            }
            let (message, main_pid) = take_main_pid(&packet.bytes);
            last_main_pid = main_pid.or(last_main_pid);
            if let Ok(outbox) = UnixDatagram::unbound()
                && !message.is_empty()
                && outbox.connect_addr(&self.manager).is_ok()
            {
                let _ = process::send(outbox.as_fd(), &message, &packet.fds);
            }
        }
        last_main_pid
    }
}

#[cfg(test)]
#[test]
fn only_the_main_pid_is_taken_out() {
    let split = |text: &str| take_main_pid(text.as_bytes());
    assert_eq!(
        split("READY=1\nMAINPID=42\nSTATUS=up"),
        (b"READY=1\nSTATUS=up".into(), Some(42))
    );
    assert_eq!(
        split("STATUS=MAINPID=1\n"),
        (b"STATUS=MAINPID=1\n".into(), None)
    );
    assert_eq!(split("MAINPID=-1"), (Vec::new(), None));
}
