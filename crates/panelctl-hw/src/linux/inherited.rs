//! The descriptors that this process was started with. They are given out once, since each must have one owner.
#![allow(unsafe_code)]

use std::collections::HashMap;
use std::os::fd::{FromRawFd, OwnedFd, RawFd};
use std::sync::atomic::{AtomicBool, Ordering};

/// The first after the three streams.
const FIRST: RawFd = 3;

fn is_first_call() -> bool {
    static ARE_TAKEN: AtomicBool = AtomicBool::new(false);
    !ARE_TAKEN.swap(true, Ordering::Relaxed)
}

/// All that this process opens itself is closed on exec.
fn is_inherited(fd: RawFd) -> bool {
    // SAFETY: the call takes no pointer.
    fd >= FIRST && unsafe { libc::fcntl(fd, libc::F_GETFD) } == 0
}

/// All but the three streams. They stay open across an exec.
pub fn all() -> Vec<OwnedFd> {
    if !is_first_call() {
        return Vec::new();
    }
    let entries = std::fs::read_dir("/proc/self/fd").into_iter().flatten();
    let numbers = entries.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    // SAFETY: this process did not open it, and no earlier call has taken it.
    let own = |fd| unsafe { OwnedFd::from_raw_fd(fd) };
    numbers.filter(|fd| is_inherited(*fd)).map(own).collect()
}

/// Those that systemd passed, by name.
pub(super) fn from_systemd() -> HashMap<String, OwnedFd> {
    if !is_first_call() {
        return HashMap::new();
    }
    // `LISTEN_FDS` may count too many. This comes first, since `sd_notify` sets close-on-exec.
    let last = (FIRST..).take_while(|fd| is_inherited(*fd)).last();
    let passed = sd_notify::listen_fds_with_names().into_iter().flatten();
    // SAFETY: this process did not open it, and no earlier call has taken it.
    let own = |(fd, name)| (name, unsafe { OwnedFd::from_raw_fd(fd) });
    passed
        .filter(|(fd, _)| Some(*fd) <= last)
        .map(own)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs `test` in a new process, which gets descriptor 3 and is told of 3 and 4.
    fn in_a_new_process(test: fn()) {
        if std::env::var("LISTEN_FDNAMES").as_deref() == Ok("passed:own") {
            return test();
        }
        let script = r#"LISTEN_PID=$$ LISTEN_FDS=2 LISTEN_FDNAMES=passed:own exec "$0" --exact "$1" 3</dev/null 4<&-"#;
        let output = std::process::Command::new("sh")
            .args(["-c", script])
            .arg(std::env::current_exe().unwrap())
            .arg(std::thread::current().name().unwrap())
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(report.contains("ok. 1 passed"), "{output:?}");
    }

    #[test]
    fn a_second_call_gets_nothing() {
        in_a_new_process(|| {
            let _own = std::fs::File::open("/dev/null").unwrap();
            let first = all();
            assert!(!first.is_empty());
            assert!(all().is_empty() && from_systemd().is_empty());
        });
    }

    #[test]
    fn systemd_s_are_taken_once_and_never_include_an_own_file() {
        in_a_new_process(|| {
            let _own = std::fs::File::open("/dev/null").unwrap();
            let first = from_systemd();
            assert_eq!(Vec::from_iter(first.keys()), ["passed"]);
            assert!(from_systemd().is_empty() && all().is_empty());
        });
    }
}
