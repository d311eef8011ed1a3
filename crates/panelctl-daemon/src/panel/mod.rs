//! One panel on one board.
//!
//! A [`Panel`] is made of parts that each own their state: [`Sequencer`], [`Switches`], [`Video`],
//! [`Backlight`], [`Identity`] and a few smaller ones. No part knows the panel. Five files pass
//! messages between them: `start` opens the devices, `goal` says what the signals should come to,
//! `drive` moves them there, `serve` takes requests, and `report` tells how they stand.
//!
//! A panel never blocks and has no loop of its own. Its owner tells it what happened, calls
//! [`Panel::advance`], and calls again by [`Panel::wake_at`].

mod alarm;
mod backlight;
mod device_wait;
mod drive;
mod goal;
mod graphs;
mod hpd;
mod identity;
mod meter;
mod off_time;
mod operation;
mod plan;
mod power;
mod readiness;
mod report;
mod requested;
mod requests;
mod retry;
mod sensors;
mod serve;
mod start;
mod switches;
mod usage;
mod video;

pub use plan::{ModeRequest, ResolvedProfile};
pub use requests::{Done, Request, Ticket};
pub use start::load;
pub use usage::{Stored, Usage};
pub use video::Session;

use crate::config::{PanelConfig, Setup};
use alarm::Alarm;
use backlight::Backlight;
use device_wait::DeviceWait;
use graphs::Graphs;
use hpd::HpdInput;
use identity::Identity;
use meter::RefreshMeter;
use off_time::OffTimeRecord;
use operation::Operation;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::{Moment, millis};
use panelctl_core::sequence::record::Trace;
use panelctl_core::sequence::{Graph, Level, NextStep, Sequence, Signal, Step};
use panelctl_core::text::Text;
use panelctl_core::timing::CheckedMode;
use panelctl_hw::Board;
use panelctl_hw::display::Depth;
use panelctl_profile::Library;
use panelctl_protocol::status::{State, Status};
use power::Sequencer;
use requested::{Requested, RuntimeFile};
use requests::{Answer, Requests};
use sensors::Sensors;
use std::time::Duration;
use switches::Switches;
use video::Video;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Lit,
    /// As the process before this one left it, whose descriptors systemd kept.
    HandedOver,
    /// As it was asked to be under its old configuration.
    Reconfigured {
        is_on: bool,
        is_suspended: bool,
    },
    /// It touches nothing until a mode has been asked for and found good.
    OnRequest,
}

/// Where a panel is in its life.
#[derive(Default)]
struct Stage {
    /// See [`Start::OnRequest`].
    awaits_request: bool,
    /// The process before this one had the panel on.
    was_lit: bool,
    /// Whether it is known how the signals stand, so that the planner may run.
    initial_state_known: bool,
    /// Nothing rises before this.
    first_rise_at: Moment,
    /// Since when the video has been that of a program which does not wait for the sequence.
    followed_since: Option<Moment>,
    is_leaving: bool,
}

pub struct Panel {
    board: Board,
    alarm: Alarm,
    stage: Stage,
    requested: Requested,
    /// The requested mode, as the panel's plan allows it.
    mode: Option<CheckedMode>,
    /// The planner's latest result.
    next: NextStep,
    power: Sequencer,
    graphs: Graphs,
    identity: Identity,
    devices: DeviceWait,
    switches: Switches,
    hpd: HpdInput,
    video: Video,
    backlight: Backlight,
    sensors: Sensors,
    meter: RefreshMeter,
    requests: Requests,
    usage: Usage,
    off_time: OffTimeRecord,
    runtime: RuntimeFile,
}

impl Panel {
    pub fn new(board: Board, setup: Setup, stored: Stored, start: Start) -> Self {
        let (config, name) = (&setup.config, &setup.config.name);
        let graph = Graph::new(&Sequence::default(), &config.wiring(), Duration::ZERO);
        let mut panel = Self {
            alarm: Alarm::new(board.clone()),
            stage: Stage {
                awaits_request: start == Start::OnRequest,
                ..Stage::default()
            },
            requested: Requested {
                is_on: true,
                vrr: config.vrr,
                ..Requested::default()
            },
            mode: None,
            next: NextStep {
                step: Step::WaitForCall,
                deadline: None,
                light_at: None,
            },
            power: Sequencer::new(name.clone(), config.missed_maximum, graph),
            graphs: Graphs::default(),
            devices: DeviceWait::new(),
            switches: Switches::new(board.clone(), config),
            hpd: HpdInput::new(config.hpd.clone()),
            video: Video::new(name.clone()),
            backlight: Backlight::new(board.clone(), &config.backlight, stored.brightness_percent),
            sensors: Sensors::new(board.clone(), &config.temperature),
            meter: RefreshMeter::default(),
            requests: Requests::default(),
            usage: Usage::new(stored),
            off_time: OffTimeRecord::new(board.clone(), config),
            runtime: RuntimeFile::new(board.clone(), name),
            identity: Identity::new(setup),
            board,
        };
        start::resume(&mut panel, start);
        panel
    }

    pub fn setup(&self) -> &Setup {
        self.identity.setup()
    }

    fn config(&self) -> &PanelConfig {
        &self.setup().config
    }

    pub fn name(&self) -> &Text {
        &self.config().name
    }

    fn operation(&self) -> Operation<'_> {
        Operation {
            config: self.config(),
            requested: &self.requested,
            plan: self.identity.plan().map(|plan| &**plan),
            mode: self.mode,
            connector: self.video.connector(),
            running: self.video.scanout().running(),
            thermal: self.sensors.thermal(),
        }
    }

    fn is_wanted(&self) -> bool {
        self.requested.is_on && !self.requested.is_suspended && !self.stage.is_leaving
    }

    /// Does all that can be done now. Sensors are slow, and are left alone unless `may_read_sensors` says
    /// that no other panel is close to a deadline.
    pub fn advance(&mut self, may_read_sensors: bool) {
        // Far more than any real chain of steps; it keeps a flood of events from starving the loop.
        const MOST_STEPS: usize = 64;
        for _ in 0..MOST_STEPS {
            self.alarm.clear();
            if !drive::step(self, may_read_sensors) {
                serve::answer(self);
                report::publish(self);
                return self
                    .urgent_until()
                    .into_iter()
                    .for_each(|end| self.alarm.set(end));
            }
        }
        self.alarm.set(self.alarm.now());
    }

    pub fn wake_at(&self) -> Option<Moment> {
        self.alarm.at()
    }

    /// While a maximum is about to end, or a call that starts one is under way, the owner should
    /// put off all that can wait. That is never for long.
    pub fn urgent_until(&self) -> Option<Moment> {
        const LONGEST: Duration = millis(250);
        let now = self.alarm.now();
        let deadline = self.next.deadline.filter(|at| at.since(now) <= LONGEST);
        let deadline = deadline.map(|at| at + Duration::from_micros(1));
        let commit = self.video.committing_since().map(|since| since + LONGEST);
        deadline.max(commit).filter(|end| *end > now)
    }

    /// The kernel has added or removed a device, or has been asleep.
    pub fn devices_changed(&mut self) {
        self.devices.changed(self.alarm.now());
        self.video.read_back_soon(Depth::Glance);
    }

    /// A uevent says that some connector has changed.
    pub fn hotplug(&mut self) {
        self.video.hotplug(self.alarm.now());
    }

    /// New profiles count at once for a panel that is matched by its EDID.
    pub fn set_library(&mut self, library: Library) {
        self.identity.set_library(library);
        self.graphs.invalidate();
        self.video.read_back_soon(Depth::Glance);
    }

    pub fn request(&mut self, ticket: Ticket, request: Request) {
        serve::accept(self, ticket, request);
    }

    pub fn take_answers(&mut self) -> Vec<Answer> {
        self.requests.take_answers()
    }

    /// Requests that have no answer yet.
    pub fn backlog(&self) -> usize {
        self.requests.backlog() + self.meter.backlog()
    }

    /// Answers every request that is still waiting, since the panel is about to be let go.
    pub fn dismiss_requests(&mut self) {
        serve::dismiss(self, |_| true);
    }

    #[cfg(test)]
    pub fn knows_initial_state(&self) -> bool {
        self.stage.initial_state_known
    }

    /// Starts the session of a program under `panelctl run`.
    pub fn attach(&mut self, program: Text) -> Result<()> {
        if self.stage.is_leaving {
            return Err(serve::leaving());
        }
        self.video.attach(program)
    }

    pub fn session(&mut self) -> Option<&mut Session> {
        self.video.session_mut()
    }

    pub fn detach(&mut self) {
        self.video.detach(&mut self.power, self.alarm.now());
    }

    /// Powers down for good.
    pub fn leave(&mut self) {
        self.stage.is_leaving = true;
        self.next.step = Step::WaitForCall;
        self.power.clear_fault();
        serve::recheck_owner(self);
        serve::dismiss(self, |wait| *wait != requests::Wait::Down);
    }

    pub fn is_leaving(&self) -> bool {
        self.stage.is_leaving
    }

    /// Whether nothing is half done, so that the panel can be let go or handed over.
    pub fn is_at_rest(&self) -> bool {
        if self.stage.initial_state_known {
            return goal::is_settled(self);
        }
        // A panel that was found on has to go down in order, if its devices let it.
        !(self.stage.is_leaving && goal::is_found_on(self))
            || self
                .devices
                .overdue()
                .or(self.power.retry().fault())
                .is_some()
    }

    /// Says what could not be switched off before the devices are let go.
    pub fn shutdown_error(&self) -> Option<Failure> {
        if self.power.follows_video() && self.power.level(&Signal::Supply) != Level::Off {
            log::warn!(
                "{}: the supply is left on, since another program holds the screen",
                self.name()
            );
        }
        if !self.stage.initial_state_known && goal::is_found_on(self) {
            return report::obstacle(self);
        }
        goal::stuck_fault(self).cloned()
    }

    /// How the panel that replaces this one under a new configuration starts.
    pub fn start_after_reload(&self) -> Start {
        let Requested {
            is_on,
            is_suspended,
            ..
        } = self.requested;
        Start::Reconfigured {
            is_on,
            is_suspended,
        }
    }

    pub fn usage(&mut self) -> &mut Usage {
        &mut self.usage
    }

    pub fn state(&self) -> State {
        report::state(self)
    }

    pub fn status(&self) -> Status {
        report::status(self)
    }

    pub fn trace(&self) -> Trace {
        Trace {
            panel: self.name().clone(),
            transitions: self.power.transitions().cloned().collect(),
        }
    }
}
