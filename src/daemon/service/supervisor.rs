//! What systemd is told: readiness, a status line and the watchdog's ping.

use crate::moment::Moment;
use crate::panel::{Panel, State};
use crate::text::join;
use sd_notify::NotifyState;
use std::time::Duration;

/// A missing panel must not hold up the boot for longer.
const LONGEST_START: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Supervisor {
    is_present: bool,
    ready_by: Option<Moment>,
    /// The period of the pings, and the next one.
    watchdog: Option<(Duration, Moment)>,
    status: String,
}

fn tell(state: NotifyState) {
    // If systemd does not hear, its own timeouts take over.
    let _ = sd_notify::notify(&[state]);
}

impl Supervisor {
    pub fn new(now: Moment) -> Self {
        let is_present = std::env::var_os("NOTIFY_SOCKET").is_some();
        let watchdog = sd_notify::watchdog_enabled().map(|timeout| (timeout / 2, now));
        Self {
            is_present,
            ready_by: is_present.then(|| now + LONGEST_START),
            watchdog,
            status: String::new(),
        }
    }

    pub fn is_present(&self) -> bool {
        self.is_present
    }

    pub fn wake_at(&self) -> Option<Moment> {
        self.ready_by
            .into_iter()
            .chain(self.watchdog.map(|(_, next)| next))
            .min()
    }

    /// The service is ready once its panels are lit, so that a compositor starts only after that.
    pub fn report(&mut self, panels: &[Panel], now: Moment) {
        if !self.is_present {
            return;
        }
        let status = join(
            panels
                .iter()
                .map(|panel| format!("{}: {}", panel.name(), panel.state())),
            ", ",
        );
        if self.status != status {
            tell(NotifyState::Status(&status));
            self.status = status;
        }
        let is_starting = |panel: &Panel| {
            matches!(
                panel.state(),
                State::Starting | State::Stopping | State::Waiting
            )
        };
        if self
            .ready_by
            .take_if(|latest| now >= *latest || !panels.iter().any(is_starting))
            .is_some()
        {
            tell(NotifyState::Ready);
        }
        if let Some((period, next)) = self.watchdog.as_mut().filter(|(_, next)| *next <= now) {
            *next = now + *period;
            tell(NotifyState::Watchdog);
        }
    }

    pub fn stopping(&self) {
        tell(NotifyState::Stopping);
    }
}
