//! One panel on one board, as a state machine.
//!
//! ```text
//!   observe ──► update ──► snapshot ──► decide ──► act
//!   devices      ▲  the only writer     pure       devices: the only I/O
//!                └──────────── the call's outcome ──┘
//! ```
//!
//! - `state` is all that is known, as plain data.
//! - `update` applies an [`Event`] to it, and ends with a snapshot: the planner's next step.
//! - `decide` reads the state and the time, and names the next [`Action`] or the time to wake up.
//! - `devices` makes the action's call, and returns its outcome as more events.
//! - `goal`, `answer` and `report` are queries on the state.
//!
//! A panel never blocks and has no loop of its own. Its owner tells it what happened, calls
//! [`Panel::advance`], and calls again by [`Panel::wake_at`].

mod action;
mod answer;
mod console;
mod decide;
mod devices;
mod event;
mod goal;
mod load;
mod report;
mod request;
mod resolve;
mod selection;
pub(crate) mod state;
mod update;

pub(crate) use event::Event;
pub use load::{load, load_for_check, load_for_start};
pub use request::{Done, ModeRequest, Request, Ticket};
pub use resolve::ResolvedProfile;
pub use selection::Selection;
pub(crate) use state::usage::{Stored, Usage};

use crate::config::Setup;
use action::Action;
use decide::{Decision, decide};
use devices::Devices;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::Moment;
use panelctl_core::policy::idle::InputUse;
use panelctl_core::sequence::Signal;
use panelctl_core::sequence::record::Trace;
use panelctl_core::text::Text;
use panelctl_hw::Board;
use panelctl_protocol::attach::ToSupervisor;
use panelctl_protocol::status::{State, Status};
use request::Answer;
use state::requested::Demand;
use state::session::SessionId;
use state::{PanelState, Phase};

/// Each is read at every turn, also while a maximum runs.
const MOST_SESSIONS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Lit,
    /// As the process before this one left it, whose descriptors systemd kept.
    HandedOver,
    /// As it was asked to be under its old configuration.
    Reconfigured(Demand),
    /// It switches nothing until a mode is asked for.
    OnRequest,
}

pub struct Panel {
    board: Board,
    state: PanelState,
    devices: Devices,
    wake_at: Option<Moment>,
}

impl Panel {
    pub(crate) fn new(board: Board, setup: Setup, stored: Stored, start: Start) -> Self {
        let devices = Devices::new(board.clone(), &setup.config);
        let mut state = PanelState::new(setup, stored, devices.dimming_range());
        match start {
            Start::Lit => {}
            Start::HandedOver => {
                if let Some(handover) = devices.load_handover() {
                    update::apply(&mut state, Event::HandedOver(handover), board.now());
                }
            }
            Start::Reconfigured(demand) => state.requested.demand = demand,
            Start::OnRequest => state.phase = Phase::AwaitingRequest,
        }
        Self {
            board,
            state,
            devices,
            wake_at: None,
        }
    }

    pub(crate) fn handle(&mut self, event: Event) {
        update::apply(&mut self.state, event, self.board.now());
    }

    /// Does all that can be done now. Sensors are slow, and are left alone unless `may_read_sensors`
    /// says that no other panel is close to a deadline.
    pub(crate) fn advance(&mut self, may_read_sensors: bool) {
        // Far more than any real chain of steps; it keeps a flood of events from starving the loop.
        const MOST_STEPS: usize = 64;
        for _ in 0..MOST_STEPS {
            for event in self.devices.observe() {
                self.handle(event);
            }
            update::snapshot(&mut self.state, self.board.now());
            self.devices.record_supply(&self.state);
            let Decision { action, wake_at } =
                decide(&self.state, self.board.now(), may_read_sensors);
            if action.is_none_or(|action| !self.act(action)) {
                self.wake_at = wake_at;
                return self.rest();
            }
        }
        self.wake_at = Some(self.board.now());
    }

    /// Returns whether another step has to follow.
    fn act(&mut self, action: Action) -> bool {
        let events = match action {
            Action::Call(call) => self.devices.act(call, &self.state),
            Action::Change(change) => vec![Event::Decided(change)],
        };
        // A fade moves on during each write, so a step after it would write again without end.
        let is_last = match &events[..] {
            [Event::BacklightRefreshed(None)] => true,
            [Event::BacklightRefreshed(Some(write))] => {
                write.outcome.is_ok() && self.state.backlight.shown.is_some()
            }
            _ => false,
        };
        for event in events {
            self.handle(event);
        }
        !is_last
    }

    fn rest(&mut self) {
        self.handle(Event::AtRest);
        // A slow write may have brought a deadline near since the decision, and the owner then
        // listens to nothing else until it has passed.
        if let Some(end) = self.urgent_until() {
            self.wake_at = Some(self.wake_at.map_or(end, |at| at.min(end)));
        } else if self.state.is_running() {
            self.devices
                .save_handover(report::handover(&self.state, self.board.now()));
        }
    }

    pub(crate) fn wake_at(&self) -> Option<Moment> {
        self.wake_at
    }

    /// Until then the owner should put off all that can wait.
    pub(crate) fn urgent_until(&self) -> Option<Moment> {
        self.state.urgent_until(self.board.now())
    }

    /// Starts the session of a program under `panelctl run`.
    pub(crate) fn attach(&mut self, id: SessionId, program: Text) -> Result<()> {
        if self.is_leaving() {
            return Err(answer::leaving());
        }
        if self.state.video.sessions.all.len() >= MOST_SESSIONS {
            let message = format!(
                "{MOST_SESSIONS} programs run on panel {} already",
                self.name()
            );
            return Err(Failure::refused(message).hint("stop one `panelctl run` first"));
        }
        self.handle(Event::Attached(id, program));
        Ok(())
    }

    pub(crate) fn take_answers(&mut self) -> Vec<Answer> {
        self.state.requests.take_answers()
    }

    pub(crate) fn take_messages(&mut self, id: SessionId) -> Vec<ToSupervisor> {
        let session = self.state.video.sessions.get_mut(id);
        session.map_or(Vec::new(), |it| std::mem::take(&mut it.outbox))
    }

    pub(crate) fn usage(&mut self) -> &mut Usage {
        &mut self.state.usage
    }

    pub(crate) fn known(&self) -> &PanelState {
        &self.state
    }

    pub fn setup(&self) -> &Setup {
        &self.state.identity.setup
    }

    pub fn name(&self) -> &Text {
        self.state.name()
    }

    pub(crate) fn is_leaving(&self) -> bool {
        self.state.is_leaving
    }

    /// Whether nothing is half done, so that the panel can be let go or handed over.
    pub(crate) fn is_at_rest(&self) -> bool {
        goal::is_at_rest(&self.state, self.board.now())
    }

    /// Says what could not be switched off before the devices are let go.
    pub(crate) fn shutdown_error(&self) -> Option<Failure> {
        let panel = &self.state;
        if panel.video.screen.is_followed() && panel.sequencer.may_be_on(&Signal::Supply) {
            log::warn!(
                "{}: the supply is left on, since another program holds the screen",
                self.name()
            );
        }
        if !panel.is_running() && goal::is_found_on(panel) {
            return goal::obstacle(panel);
        }
        goal::stuck_fault(panel, self.board.now()).cloned()
    }

    /// Until when a panel that has gone down must not be powered again.
    pub(crate) fn off_until(&self) -> Option<Moment> {
        goal::off_until(&self.state, self.board.now())
    }

    pub(crate) fn input_use(&self) -> Option<InputUse> {
        report::input_use(&self.state, self.board.now())
    }

    pub fn state(&self) -> State {
        report::state(&self.state, self.board.now())
    }

    pub fn status(&self) -> Status {
        report::status(&self.state, self.board.now())
    }

    pub fn trace(&self) -> Trace {
        Trace {
            panel: self.name().clone(),
            transitions: self
                .state
                .sequencer
                .recorder
                .transitions()
                .cloned()
                .collect(),
        }
    }
}
