//! Small calls to the system that the three processes share.

use nix::unistd::getpid;
use panelctl_core::failure::Failure;
use std::fmt::Display;

pub fn failed(operation: &str, cause: impl Display) -> Failure {
    Failure::device(format!("cannot {operation}: {cause}"))
}

pub fn open_null() -> std::io::Result<std::fs::File> {
    std::fs::File::options()
        .read(true)
        .write(true)
        .open("/dev/null")
}

/// So that the caller's pipes end when the program closes them.
pub fn release_stdin_and_stdout() {
    if let Ok(null) = open_null() {
        let _ = nix::unistd::dup2_stdin(&null).and(nix::unistd::dup2_stdout(&null));
    }
}

/// Whether `pid` is a child of this process, or a child's child and so on.
pub fn is_descendant(mut pid: i32) -> bool {
    while pid > 1 {
        let stat = std::fs::read(format!("/proc/{pid}/stat")).unwrap_or_default();
        // The parent follows the name, which is in brackets, and the state.
        let after_name = stat.rsplit(|byte| *byte == b')').next().unwrap_or_default();
        let parent = String::from_utf8_lossy(after_name)
            .split_whitespace()
            .nth(1)
            .map(str::parse);
        pid = parent.and_then(Result::ok).unwrap_or(0);
        if pid == getpid().as_raw() {
            return true;
        }
    }
    false
}
