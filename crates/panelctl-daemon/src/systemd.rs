//! What systemd is told: readiness, a status line and the watchdog's ping.

use super::host::Host;
use crate::panel::Panel;
use panelctl_core::moment::Moment;
use panelctl_core::text::join;
use panelctl_protocol::status::State;
use sd_notify::NotifyState;
use std::time::Duration;

/// A missing panel must not hold up the boot for longer.
const LONGEST_START: Duration = Duration::from_secs(5);

pub struct Notifier {
    is_present: bool,
    ready_by: Option<Moment>,
    /// The period of the pings, and the next one.
    watchdog: Option<(Duration, Moment)>,
    status: String,
}

impl Notifier {
    pub fn new(host: &dyn Host, now: Moment) -> Self {
        let manager = host.service_manager();
        Self {
            is_present: manager.is_some(),
            ready_by: manager.map(|_| now + LONGEST_START),
            watchdog: manager.flatten().map(|timeout| (timeout / 2, now)),
            status: String::new(),
        }
    }

    pub fn wake_at(&self) -> Option<Moment> {
        self.ready_by
            .into_iter()
            .chain(self.watchdog.map(|(_, next)| next))
            .min()
    }

    /// The service is ready once its panels are lit, so that a compositor starts only after that.
    pub fn report(&mut self, host: &mut dyn Host, panels: &[Panel], now: Moment) {
        if !self.is_present {
            return;
        }
        let states: Vec<State> = panels.iter().map(Panel::state).collect();
        let status = join(
            panels
                .iter()
                .zip(&states)
                .map(|(panel, state)| format!("{}: {state}", panel.name())),
            ", ",
        );
        if self.status != status {
            host.notify(NotifyState::Status(&status));
            self.status = status;
        }
        let is_starting = states
            .iter()
            .any(|it| matches!(it, State::Starting | State::Stopping | State::Waiting));
        if self
            .ready_by
            .take_if(|latest| now >= *latest || !is_starting)
            .is_some()
        {
            host.notify(NotifyState::Ready);
        }
        if let Some((period, next)) = self.watchdog.as_mut().filter(|(_, next)| *next <= now) {
            *next = now + *period;
            host.notify(NotifyState::Watchdog);
        }
    }
}
