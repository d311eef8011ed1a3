//! When a panel that nobody uses is dimmed and powered down, and when its input is hidden.

use crate::moment::{Moment, millis};
use serde::{Deserialize, Serialize};
use std::{fmt, time::Duration};

const DIMMING_FADE: Duration = millis(1000);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Idle {
    Active,
    Dimmed,
    Off,
}

impl fmt::Display for Idle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Both count from the last input.
#[derive(Clone, Copy, Debug)]
pub struct Timeouts {
    pub dim: Option<Duration>,
    pub off: Option<Duration>,
}

impl Timeouts {
    /// The fade to the dim level ends before the power goes.
    pub fn fade(self) -> Duration {
        match (self.dim, self.off) {
            (Some(dim), Some(off)) => off.saturating_sub(dim).min(DIMMING_FADE),
            _ => DIMMING_FADE,
        }
    }
}

/// What a panel's inputs have shown up to `read_at`.
#[derive(Clone, Copy, Debug)]
pub struct Activity {
    pub last_input: Option<Moment>,
    /// Somebody is present, or a program keeps the panel awake.
    pub is_held: bool,
    pub read_at: Moment,
}

/// Its stage moves on only when the inputs have been read. So they need not be heard while the panel
/// is in use: it is enough to read them at [`Self::next_change`].
#[derive(Clone, Copy, Debug)]
pub struct IdleTimer {
    timeouts: Timeouts,
    stage: Idle,
    /// `None` while it is held, and before the first reading.
    quiet_since: Option<Moment>,
}

impl IdleTimer {
    pub fn new(timeouts: Timeouts) -> Self {
        Self {
            timeouts,
            stage: Idle::Active,
            quiet_since: None,
        }
    }

    pub fn stage(&self) -> Idle {
        self.stage
    }

    pub fn observe(&mut self, activity: Activity) {
        let since = self.quiet_since.unwrap_or(activity.read_at);
        let since = activity.last_input.map_or(since, |at| at.max(since));
        self.quiet_since = (!activity.is_held).then_some(since);
        let has_passed = |timeout| {
            self.end_of(timeout)
                .is_some_and(|at| at <= activity.read_at)
        };
        self.stage = if has_passed(self.timeouts.off) {
            Idle::Off
        } else if has_passed(self.timeouts.dim) {
            Idle::Dimmed
        } else {
            Idle::Active
        };
    }

    /// Goes to the start of `stage`, or of the active one if there is no such stage.
    pub fn enter(&mut self, stage: Idle, now: Moment) {
        let timeout = match stage {
            Idle::Active => None,
            Idle::Dimmed => self.timeouts.dim,
            Idle::Off => self.timeouts.off,
        };
        self.quiet_since = Some(now.back(timeout.unwrap_or_default()));
        self.observe(Activity {
            last_input: None,
            is_held: false,
            read_at: now,
        });
    }

    /// When the stage changes unless there is input.
    pub fn next_change(&self) -> Option<Moment> {
        match self.stage {
            Idle::Active => self.end_of(self.timeouts.dim.or(self.timeouts.off)),
            Idle::Dimmed => self.end_of(self.timeouts.off),
            Idle::Off => None,
        }
    }

    fn end_of(&self, timeout: Option<Duration>) -> Option<Moment> {
        Some(self.quiet_since? + timeout?)
    }
}

/// What a panel asks of its input devices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct InputUse {
    /// An event has to be heard at once, and not only when the timer ends.
    pub listens: bool,
    /// Other programs get no event.
    pub hides: bool,
}

impl InputUse {
    /// For a device that serves these panels. It is hidden only if all of them are dark.
    pub fn shared(panels: impl Iterator<Item = Self>) -> Self {
        let both = |a: Self, b: Self| Self {
            listens: a.listens || b.listens,
            hides: a.hides && b.hides,
        };
        panels.reduce(both).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> Moment {
        Moment(Duration::from_secs(seconds))
    }

    fn timer(dim: Option<u64>, off: Option<u64>) -> IdleTimer {
        IdleTimer::new(Timeouts {
            dim: dim.map(Duration::from_secs),
            off: off.map(Duration::from_secs),
        })
    }

    /// The stage and its end.
    fn read(timer: &mut IdleTimer, now: u64, input: Option<u64>, is_held: bool) -> (Idle, u64) {
        timer.observe(Activity {
            last_input: input.map(at),
            is_held,
            read_at: at(now),
        });
        (
            timer.stage(),
            timer.next_change().map_or(0, |it| it.0.as_secs()),
        )
    }

    #[test]
    fn both_timeouts_count_from_the_last_input() {
        let timer = &mut timer(Some(60), Some(300));
        assert_eq!(read(timer, 10, None, false), (Idle::Active, 70));
        assert_eq!(read(timer, 70, Some(50), false), (Idle::Active, 110));
        assert_eq!(read(timer, 110, Some(20), false), (Idle::Dimmed, 350));
        assert_eq!(read(timer, 350, None, false), (Idle::Off, 0));
        assert_eq!(read(timer, 900, Some(900), false), (Idle::Active, 960));
    }

    #[test]
    fn the_time_counts_from_the_end_of_a_hold() {
        let timer = &mut timer(None, Some(30));
        assert_eq!(read(timer, 10, None, false), (Idle::Active, 40));
        assert_eq!(read(timer, 50, None, true), (Idle::Active, 0));
        assert_eq!(read(timer, 500, Some(60), false), (Idle::Active, 530));
    }

    #[test]
    fn a_stage_that_is_not_configured_is_not_entered() {
        let timer = &mut timer(Some(60), None);
        timer.enter(Idle::Off, at(1000));
        assert_eq!(timer.stage(), Idle::Active);
        timer.enter(Idle::Dimmed, at(1000));
        assert_eq!(read(timer, 9000, None, false), (Idle::Dimmed, 0));
    }

    #[test]
    fn a_device_that_a_lit_panel_shares_is_not_hidden() {
        let dark = InputUse {
            listens: true,
            hides: true,
        };
        let shared = InputUse::shared([dark, InputUse::default()].into_iter());
        assert!(shared.listens && !shared.hides);
        assert_eq!(InputUse::shared([dark, dark].into_iter()), dark);
    }
}
