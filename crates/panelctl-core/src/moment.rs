//! Points in time on `CLOCK_BOOTTIME`, which keeps counting through a suspend and across restarts.

use std::{ops::Add, time::Duration};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(pub Duration);

impl Moment {
    pub const BOOT: Self = Self(Duration::ZERO);

    /// Zero if `earlier` is not.
    pub fn since(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }

    pub fn back(self, time: Duration) -> Self {
        Self(self.0.saturating_sub(time))
    }
}

impl Add<Duration> for Moment {
    type Output = Self;

    fn add(self, time: Duration) -> Self {
        Self(self.0.saturating_add(time))
    }
}

/// A hardware call takes time, so all that is known of its edge is that it lies in here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub before: Moment,
    pub after: Moment,
}

impl Span {
    pub fn at(moment: Moment) -> Self {
        Self {
            before: moment,
            after: moment,
        }
    }
}

pub const fn millis(ms: u64) -> Duration {
    Duration::from_millis(ms)
}

/// In ms, to the µs.
pub fn as_ms(time: Duration) -> f64 {
    (time.as_secs_f64() * 1e6).round() / 1000.0
}

/// `first`, doubled `times` times, and at most `longest`.
pub fn back_off(first: Duration, times: u32, longest: Duration) -> Duration {
    first.saturating_mul(1 << times.min(16)).min(longest)
}
