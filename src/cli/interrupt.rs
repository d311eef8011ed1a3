//! Holds Ctrl-C and its kin back, so that a command can end in order.

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use panelctl_core::failure::{Failure, Result};
use std::{
    os::fd::AsFd,
    time::{Duration, Instant},
};

pub struct Interrupt(SignalFd);

impl Interrupt {
    pub fn hold() -> Result<Self> {
        let mask = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
        let signals = mask
            .thread_block()
            .and_then(|()| SignalFd::with_flags(&mask, SfdFlags::SFD_CLOEXEC));
        signals
            .map(Self)
            .map_err(|error| Failure::device(format!("cannot watch for Ctrl-C: {error}")))
    }

    /// Sleeps, and says whether it is time to stop. Once it is, it stays so.
    pub fn comes_within(&self, time: Duration) -> bool {
        let end = Instant::now() + time;
        loop {
            let left = end
                .saturating_duration_since(Instant::now())
                .as_micros()
                .div_ceil(1000);
            let timeout = PollTimeout::try_from(left).unwrap_or(PollTimeout::MAX);
            let has_come = poll(
                &mut [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)],
                timeout,
            ) == Ok(1);
            if has_come || Instant::now() >= end {
                return has_come;
            }
        }
    }
}

/// `10`, `0.5s` or `500ms`, up to a day.
pub fn parse_time(typed: &str) -> Result<Duration, String> {
    let typed = typed.trim().to_ascii_lowercase();
    let (number, unit) = typed
        .strip_suffix("ms")
        .map_or((typed.trim_end_matches('s'), 1.0), |number| (number, 0.001));
    let seconds = panelctl_core::text::parse_decimal(number, "the time")? * unit;
    if seconds > 86_400.0 {
        Err("a time is at most a day".into())
    } else {
        Ok(Duration::from_secs_f64(seconds))
    }
}
