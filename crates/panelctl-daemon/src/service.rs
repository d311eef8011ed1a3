//! The loop. Panels come first: close to a deadline nothing else is even listened to, and otherwise
//! the panels get their turn again after every single request.

use super::budget::Budget;
use super::calls::Calls;
use super::host::{Event, Host, Token};
use super::inputs::Inputs;
use super::panel_set::PanelSet;
use super::sessions::Sessions;
use super::state::StateFile;
use super::systemd::Notifier;
use crate::config::Setup;
use crate::panel::{Done, Event as PanelEvent, Panel, Request, Start, Ticket};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::Moment;
use panelctl_hw::Board;
use sd_notify::NotifyState;
use std::time::Duration;

/// How long a handover waits for a sequence to finish.
const LONGEST_SEQUENCE: Duration = Duration::from_secs(5);
/// How long a stop waits for a hidden touch to end, so that no program sees half of it.
const LONGEST_TOUCH: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    PowerDown,
    /// At the latest by this time.
    HandOver(Moment),
}

#[derive(Clone, Copy, PartialEq)]
enum Reload {
    Idle,
    Reading,
    /// Another was asked for meanwhile, and the files may have changed since they were read.
    ReadingAgainNext,
}

pub struct Service {
    host: Box<dyn Host>,
    board: Board,
    panel_set: PanelSet,
    calls: Calls,
    sessions: Sessions,
    inputs: Inputs,
    /// Since when the last panel has been down for good.
    down_since: Option<Moment>,
    budget: Budget,
    state: StateFile,
    notifier: Notifier,
    reload: Reload,
    ending: Option<Ending>,
    /// What could not be switched off at the end.
    shutdown_error: Option<Failure>,
    /// When the off-times of the panels that have stopped are over.
    off_until: Moment,
}

impl Service {
    pub fn new(host: Box<dyn Host>, state: StateFile, setups: Vec<Setup>, start: Start) -> Self {
        let board = host.board();
        let mut panel_set = PanelSet::new(board.clone(), setups, start);
        panel_set.start_arrivals(&state);
        Self {
            notifier: Notifier::new(&*host, board.now()),
            calls: Calls::default(),
            sessions: Sessions::default(),
            inputs: Inputs::new(board.clone()),
            down_since: None,
            budget: Budget::default(),
            reload: Reload::Idle,
            ending: None,
            shutdown_error: None,
            off_until: Moment::BOOT,
            host,
            board,
            panel_set,
            state,
        }
    }

    pub fn panels(&self) -> &[Panel] {
        &self.panel_set.panels
    }

    /// Gives the first panel a request from this process.
    pub fn request(&mut self, request: Request) -> Ticket {
        self.calls.start_own(request, &mut self.panel_set.panels)
    }

    pub fn take_answer(&mut self, ticket: Ticket) -> Option<Result<Done>> {
        self.calls.take_own_answer(ticket)
    }

    /// Runs until the request has been answered, or `deadline` has passed.
    pub fn answer(&mut self, ticket: Ticket, deadline: Option<Moment>) -> Result<Done> {
        loop {
            self.advance();
            if let Some(answer) = self.take_answer(ticket) {
                return answer;
            }
            if self.is_over() || deadline.is_some_and(|at| self.board.now() >= at) {
                return Err(Failure::device("the panel never came to rest"));
            }
            self.wait(deadline)?;
        }
    }

    pub fn power_down(&mut self) {
        if self.ending.replace(Ending::PowerDown) != Some(Ending::PowerDown) {
            log::info!("powering down");
            self.host.notify(NotifyState::Stopping);
            self.panel_set.leave_all();
        }
    }

    /// Runs until a signal has ended it.
    pub fn run(mut self) -> Result<()> {
        loop {
            self.advance();
            if self.is_over() {
                break;
            }
            self.wait(None)?;
        }
        let outcome = self.finish();
        // After a reboot or a kexec, a boot loader or a driver may power the panel at once.
        while self.ending == Some(Ending::PowerDown)
            && self.board.now() < self.off_until
            && self.host.wait(Some(self.off_until), true).is_ok()
        {}
        // Dropping these would take their descriptors out of systemd's store.
        std::mem::forget(self.inputs);
        std::mem::forget(std::mem::take(&mut self.panel_set.panels));
        outcome
    }

    pub fn is_stopping(&self) -> bool {
        self.ending.is_some()
    }

    pub fn is_over(&self) -> bool {
        match self.ending {
            Some(Ending::PowerDown) => self.down_since.is_some_and(|since| {
                !self.inputs.hides_any() || self.board.now() >= since + LONGEST_TOUCH
            }),
            Some(Ending::HandOver(latest)) => {
                self.board.now() >= latest || self.panels().iter().all(Panel::is_at_rest)
            }
            None => false,
        }
    }

    /// Call it once the service is over.
    pub fn finish(&mut self) -> Result<()> {
        let panels = &mut self.panel_set.panels;
        for panel in &mut *panels {
            panel.handle(PanelEvent::Dismiss);
        }
        self.calls.write_all(panels);
        self.state.save_and_wait(panels, self.board.now());
        self.shutdown_error.take().map_or(Ok(()), Err)
    }

    fn is_urgent(&self) -> bool {
        self.panels()
            .iter()
            .any(|panel| panel.urgent_until().is_some())
    }

    /// Does all that can be done now.
    pub fn advance(&mut self) {
        loop {
            let mut has_put_off = false;
            self.inputs
                .hear(&mut self.panel_set.panels, |it| self.calls.is_inhibited(it));
            for at in 0..self.panels().len() {
                let may_read_sensors = !self.is_urgent();
                has_put_off |= !may_read_sensors;
                let panel = &mut self.panel_set.panels[at];
                self.sessions.receive(panel, self.board.now());
                panel.advance(may_read_sensors);
                self.sessions.send(panel);
            }
            if self.is_urgent() {
                return;
            }
            self.calls.collect_answers(&mut self.panel_set.panels);
            self.remove_stopped_panels();
            if self.panel_set.start_arrivals(&self.state) {
                self.inputs.search_soon();
            } else if !has_put_off && !self.inputs.tend(&mut self.panel_set.panels) {
                break;
            }
        }
        let now = self.board.now();
        if self.ending == Some(Ending::PowerDown) && self.panels().is_empty() {
            self.down_since.get_or_insert(now);
        }
        if self.budget.spent_until(now).is_none() {
            self.calls.write_some(&self.panel_set.panels);
            self.budget.charge(now, self.board.now());
        }
        self.notifier
            .report(&mut *self.host, &self.panel_set.panels, now);
        self.state.tend(&mut self.panel_set.panels, now);
    }

    fn remove_stopped_panels(&mut self) {
        let has_stopped = |panel: &Panel| panel.is_leaving() && panel.is_at_rest();
        while let Some(at) = self.panels().iter().position(has_stopped) {
            self.panel_set.panels[at].handle(PanelEvent::Dismiss);
            self.calls.write_all(&mut self.panel_set.panels);
            let mut panel = self.panel_set.panels.remove(at);
            let is_final = self.ending == Some(Ending::PowerDown);
            self.sessions.close(panel.name(), is_final);
            self.inputs.search_soon();
            self.state.keep(&mut panel, self.board.now());
            self.off_until = self.off_until.max(panel.off_until().unwrap_or_default());
            // After a reload, the panel that takes its place deals with what was left on.
            if let Some(error) = panel.shutdown_error()
                && is_final
            {
                self.shutdown_error = Some(error);
            }
        }
    }

    /// Sleeps until something happens or `deadline`, and takes that one thing in.
    pub fn wait(&mut self, deadline: Option<Moment>) -> Result<()> {
        let is_urgent = self.is_urgent();
        let now = self.board.now();
        let resting_until = self.budget.spent_until(now);
        let backlog_at = self.calls.has_backlog().then_some(now);
        let mut times: Vec<_> = self.panels().iter().map(Panel::wake_at).collect();
        times.push(deadline);
        if !is_urgent {
            times.extend([
                self.state.wake_at(),
                self.notifier.wake_at(),
                self.inputs.wake_at(self.panels()),
                self.down_since.map(|since| since + LONGEST_TOUCH),
                resting_until.or(backlog_at),
            ]);
        }
        if let Some(Ending::HandOver(latest)) = self.ending {
            times.push(Some(latest));
        }
        let only_panels = is_urgent || resting_until.is_some() || backlog_at.is_some();
        let event = self
            .host
            .wait(times.into_iter().flatten().min(), only_panels)
            .map_err(|error| {
                Failure::device(format!("the event loop has failed: {error}"))
                    .hint("check the limits on open files and memory")
            })?;
        self.handle(event);
        Ok(())
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Wake => {}
            Event::Connection => self.serve(None, false),
            Event::Client { token, has_hung_up } => self.serve(Some(token), has_hung_up),
            Event::Uevents(news) => {
                if news.devices {
                    self.inputs.search_soon();
                }
                for panel in &mut self.panel_set.panels {
                    if news.devices {
                        panel.handle(PanelEvent::DevicesChanged);
                    }
                    if news.access {
                        panel.handle(PanelEvent::AccessChanged);
                    }
                    if news.hotplug {
                        panel.handle(PanelEvent::Hotplug);
                    }
                }
            }
            _ if self.ending == Some(Ending::PowerDown) => {}
            Event::Stop => self.power_down(),
            Event::HandOver => {
                log::info!("handing the panels over to the next process");
                self.ending = Some(Ending::HandOver(self.board.now() + LONGEST_SEQUENCE));
            }
            Event::Reload if self.reload != Reload::Idle => self.reload = Reload::ReadingAgainNext,
            Event::Reloaded(outcome) if self.reload == Reload::Reading => {
                self.reload = Reload::Idle;
                self.inputs.search_soon();
                match outcome {
                    Ok(setups) => self.panel_set.reconfigure(setups),
                    Err(failure) => log::error!(
                        "the new configuration is not used, and the old one goes on: {failure}"
                    ),
                }
            }
            Event::Reload | Event::Reloaded(_) => {
                self.reload = Reload::Reading;
                self.host.start_reload(self.panel_set.setups());
            }
        }
    }

    /// With no token it accepts a new client, whose call is usually there already.
    fn serve(&mut self, token: Option<Token>, has_hung_up: bool) {
        let began = self.board.now();
        if let Some(token) = token.or_else(|| self.calls.accept(&mut *self.host)) {
            self.calls.serve(
                token,
                has_hung_up,
                &mut self.panel_set.panels,
                &mut self.sessions,
            );
        }
        self.budget.charge(began, self.board.now());
    }
}
