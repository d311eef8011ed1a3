//! All that is known of a panel, as plain data.
//!
//! [`PanelState`] holds no device and no clock, so a function that takes it by `&` can have no
//! effect. Only `update` changes it; the daemon merely takes out answers, messages and usage. Each
//! part here keeps its own fields consistent, and `update` carries news from one part to another.
//!
//! Six enums say where a panel is: [`Phase`], [`requested::Demand`], [`Idle`], [`identity::Presence`],
//! [`identity::Identification`] and [`screen::Screen`]. docs/architecture.md draws them. How far up
//! it is in its power sequence is no stored state: that is each signal's level, in the [`Sequencer`].

pub mod ambient;
pub mod backlight;
pub mod console;
pub mod device_wait;
pub mod graphs;
pub mod identity;
pub mod led;
pub mod meter;
pub mod operation;
pub mod readbacks;
pub mod requested;
pub mod requests;
mod retry;
pub mod scanout;
pub mod screen;
pub mod sequencer;
pub mod session;
pub mod usage;
pub mod video;

use crate::config::{PanelConfig, Setup};
use ambient::Ambient;
use backlight::Backlight;
use device_wait::DeviceWait;
use graphs::Graphs;
use identity::Identity;
use led::Led;
use meter::RefreshMeter;
use operation::Operation;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::{Moment, millis};
use panelctl_core::policy::ambient::AmbientLight;
use panelctl_core::policy::idle::{Idle, IdleTimer};
use panelctl_core::policy::{hpd::HpdFilter, thermal::Thermal};
use panelctl_core::sequence::{NextStep, Signal, Step};
use panelctl_core::text::Text;
use panelctl_core::timing::CheckedMode;
use panelctl_hw::backlight::DimmingRange;
use requested::{Demand, Requested};
use requests::Requests;
use sequencer::Sequencer;
use std::time::Duration;
use usage::{Stored, Usage};
use video::Video;

/// The time that `panelctl run` gets to speak for a program that holds the screen.
pub const ATTACH_GRACE: Duration = millis(500);

/// How far paneld has got in taking a panel over. It only moves forward.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    /// Only the card is open, until a mode has passed its test, or needs the panel powered to know it.
    AwaitingRequest,
    /// The devices are opened and read. No edge is made, since the panel may be on.
    Discovering {
        /// The process before this one had the panel on, though perhaps at brightness 0.
        was_lit: bool,
    },
    /// Every signal's level is known, and the planner runs.
    Running {
        first_rise_at: Moment,
        /// Since when a program that does not wait for the sequence has held the screen.
        followed_since: Option<Moment>,
    },
}

/// The outputs for the rails and pins.
#[derive(Default)]
pub struct Switches {
    pub wired: Vec<Signal>,
    /// Those that are yet to be opened, or whose device has gone.
    pub closed: Vec<Signal>,
    /// Logic inputs that could not be lowered while the panel was wanted.
    pub broken_pins: Vec<Signal>,
}

impl Switches {
    pub fn is_open(&self, signal: &Signal) -> bool {
        self.wired.contains(signal) && !self.closed.contains(signal)
    }
}

#[derive(Default)]
pub struct HpdLine {
    pub is_open: bool,
    pub filter: HpdFilter,
}

pub struct PanelState {
    pub phase: Phase,
    /// It powers down for good, in any phase and whatever was requested.
    pub is_leaving: bool,
    /// Why a panel that was found lit could not stay so.
    pub blink_at_start: Option<String>,
    pub requested: Requested,
    /// The requested mode, as the panel's profile allows it.
    pub mode: Option<CheckedMode>,
    /// Why the console cannot be the picture, where it is configured to be.
    console_refusal: Option<Failure>,
    /// The planner's latest result, and the time that it is for.
    pub next: NextStep,
    pub planned_at: Moment,
    pub sequencer: Sequencer,
    pub graphs: Graphs,
    pub identity: Identity,
    pub devices: DeviceWait,
    pub switches: Switches,
    pub hpd: HpdLine,
    pub video: Video,
    pub backlight: Backlight,
    pub led: Option<Led>,
    pub ambient: Option<Ambient>,
    /// `None` without `[panel.idle]`.
    pub idle: Option<IdleTimer>,
    pub is_inhibited: bool,
    /// What is wrong with the input devices and the presence line.
    pub input_warnings: Vec<Text>,
    pub thermal: Thermal,
    /// `None` on a board with no sensor.
    pub read_sensors_at: Option<Moment>,
    pub meter: RefreshMeter,
    pub requests: Requests,
    pub usage: Usage,
}

impl PanelState {
    pub fn new(setup: Setup, stored: Stored, range: DimmingRange) -> Self {
        let config = &setup.config;
        let wired: Vec<Signal> = config.switches().into_iter().map(|it| it.0).collect();
        let has_sensor = config.temperature.ambient.is_some() || config.temperature.glass.is_some();
        Self {
            phase: Phase::Discovering { was_lit: false },
            is_leaving: false,
            blink_at_start: None,
            requested: Requested {
                demand: Demand::On,
                vrr: config.vrr,
                ..Requested::default()
            },
            mode: None,
            console_refusal: None,
            next: NextStep {
                step: Step::WaitForCall,
                deadline: None,
                video_at: None,
                light_at: None,
            },
            planned_at: Moment::BOOT,
            sequencer: Sequencer::new(config),
            graphs: Graphs::default(),
            devices: DeviceWait::new(),
            switches: Switches {
                closed: wired.clone(),
                wired,
                broken_pins: Vec::new(),
            },
            hpd: HpdLine::default(),
            video: Video::default(),
            backlight: Backlight::new(range, &config.backlight, stored.brightness_percent),
            idle: config.idle.as_ref().map(|it| IdleTimer::new(it.timeouts())),
            led: Led::new(config),
            ambient: config
                .ambient
                .as_ref()
                .map(|it| Ambient::new(AmbientLight::new(it.curve(), stored.ambient_correction))),
            is_inhibited: false,
            input_warnings: Vec::new(),
            thermal: Thermal::default(),
            read_sensors_at: has_sensor.then_some(Moment::BOOT),
            meter: RefreshMeter::default(),
            requests: Requests::default(),
            usage: Usage::new(stored),
            identity: Identity::new(setup),
        }
    }

    pub fn config(&self) -> &PanelConfig {
        &self.identity.setup.config
    }

    pub fn name(&self) -> &Text {
        &self.config().name
    }

    pub fn operation(&self) -> Operation<'_> {
        Operation {
            config: self.config(),
            requested: &self.requested,
            resolved: self.identity.resolved().map(|it| &**it),
            mode: self.mode,
            connector: self.video.connector(),
            running: self.video.scanout.running,
            thermal: &self.thermal,
        }
    }

    pub fn is_running(&self) -> bool {
        matches!(self.phase, Phase::Running { .. })
    }

    pub fn idle_stage(&self) -> Option<Idle> {
        self.idle.map(|it| it.stage())
    }

    pub fn is_wanted(&self) -> bool {
        match self.requested.demand {
            Demand::On => !self.is_leaving && self.idle_stage() != Some(Idle::Off),
            Demand::Off | Demand::Suspended { .. } => false,
        }
    }

    /// Whether the supply's own switch shows that it is off.
    pub fn is_unpowered(&self) -> bool {
        self.switches.is_open(&Signal::Supply) && !self.sequencer.may_be_on(&Signal::Supply)
    }

    pub fn can_refresh_backlight(&self) -> bool {
        self.backlight.is_open && !self.sequencer.is_backlight_in_doubt()
    }

    pub fn can_measure(&self) -> bool {
        self.video.scanout.running.is_some() && self.identity.resolved().is_some()
    }

    /// False on a board with no HPD line.
    pub fn is_hpd_low(&self) -> bool {
        self.config().hpd.is_some() && self.hpd.filter.high_since().is_none()
    }

    /// The console's mode goes before the profile's typical one, so that a hand-over is only a flip.
    pub fn resolve_mode(&mut self) {
        let config = self.config();
        let is_open = self.requested.mode.is_none() && config.refresh.is_none();
        self.mode = match self.console_mode() {
            Some(Ok(mode)) if is_open || config.shows_console() => Some(mode),
            _ => {
                let resolved = self.identity.resolved();
                resolved.map(|it| it.nearest_mode(config, self.requested.mode))
            }
        };
        self.console_refusal = match self.console_mode() {
            Some(Err(refusal)) if self.config().shows_console() => Some(refusal),
            _ => None,
        };
    }

    /// `None` while the console's mode or the panel is not known.
    fn console_mode(&self) -> Option<Result<CheckedMode>> {
        let mode = self.video.card.console.mode()?;
        Some(self.identity.resolved()?.console_mode(self.config(), mode))
    }

    /// Why the panel may not be driven as it is configured.
    pub fn refusal(&self) -> Option<&Failure> {
        match self.identity.refusal() {
            None if !self.video.screen.is_shared() => self.console_refusal.as_ref(),
            refusal => refusal,
        }
    }

    pub fn count_power_cycle(&mut self) {
        if let Some(resolved) = self.identity.resolved() {
            self.usage
                .count_power_cycle(&resolved.profile.id, self.identity.is_present());
        }
    }

    /// Requests that have no answer yet.
    pub fn backlog(&self) -> usize {
        self.requests.backlog() + self.meter.backlog()
    }

    /// While a maximum is about to end, or a call that starts one is under way, all that can wait
    /// is put off. That is never for long.
    pub fn urgent_until(&self, now: Moment) -> Option<Moment> {
        const LONGEST: Duration = millis(250);
        let deadline = self.next.deadline.filter(|at| at.since(now) <= LONGEST);
        // Just past the deadline, so that the planner then finds it missed.
        let deadline = deadline.map(|at| at + Duration::from_micros(1));
        let commit = self.video.committing_since().map(|since| since + LONGEST);
        deadline.max(commit).filter(|end| *end > now)
    }
}
