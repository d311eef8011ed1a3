//! One panel on one board: the control policies joined to the hardware.
//!
//! A [`Panel`] never blocks and has no loop of its own. Its owner tells it what happened, calls
//! [`Panel::advance`], and calls again by [`Panel::wake_at`]. Each file here moves one part of the
//! panel a step nearer to what is wished for.

mod devices;
mod light;
mod meter;
mod notes;
mod plan;
mod presence;
mod requests;
pub mod rig;
mod screen;
mod sequence;
mod status;

pub use light::Stored;
pub use plan::{ModeRequest, Plan};
pub use requests::{Done, Request, Ticket};
pub use status::{State, Status};

use crate::config::{PanelConfig, Setup};
use crate::failure::Failure;
use crate::hw::{Board, display::Depth};
use crate::moment::Moment;
use crate::policy::current::Hdr;
use crate::policy::record::Trace;
use crate::policy::recorder::Recorder;
use crate::policy::sequencer::Sequencer;
use crate::profile::Library;
use crate::text::Text;
use crate::timing::Mode;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// What the panel has been asked to be. It outlives a restart that hands the devices over.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Wish {
    is_on: bool,
    is_suspended: bool,
    /// `None` for the configuration's.
    mode: Option<Mode>,
    hdr: Hdr,
    vrr: bool,
    /// Empty for an even light.
    zones: Vec<f64>,
    high_lines: BTreeSet<Text>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Lit,
    /// As the process before this one left it, whose descriptors systemd kept.
    HandedOver,
    /// It touches nothing until a mode has been asked for and found good.
    OnRequest,
}

pub struct Panel {
    board: Board,
    setup: Setup,
    wish: Wish,
    is_held: bool,
    is_leaving: bool,
    sequencer: Sequencer,
    recorder: Recorder,
    devices: devices::Devices,
    presence: presence::Presence,
    screen: screen::Screen,
    light: light::Light,
    meter: meter::Meter,
    trouble: sequence::Trouble,
    requests: requests::Requests,
    notes: notes::Notes,
    wake_at: Option<Moment>,
}

impl Panel {
    pub fn new(board: Board, setup: Setup, stored: Stored, start: Start) -> Self {
        let config = &setup.config;
        let mut panel = Self {
            wish: Wish {
                is_on: true,
                vrr: config.vrr,
                ..Wish::default()
            },
            is_held: start == Start::OnRequest,
            is_leaving: false,
            sequencer: Sequencer::new(config.old_wiring()),
            recorder: Recorder::default(),
            devices: devices::Devices::new(config),
            presence: presence::Presence::default(),
            screen: screen::Screen::default(),
            light: light::Light::new(config, stored),
            meter: meter::Meter::default(),
            trouble: sequence::Trouble::default(),
            requests: requests::Requests::default(),
            notes: notes::Notes::default(),
            wake_at: None,
            board,
            setup,
        };
        if start == Start::HandedOver {
            panel.recall_wish();
        }
        panel.choose_rules();
        panel
    }

    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    fn config(&self) -> &PanelConfig {
        &self.setup.config
    }

    pub fn name(&self) -> &Text {
        &self.config().name
    }

    fn now(&self) -> Moment {
        self.board.now()
    }

    /// Does all that can be done now. Sensors are slow, and are left alone unless `is_calm` says
    /// that no other panel is racing a maximum.
    pub fn advance(&mut self, is_calm: bool) {
        // Far more than any real chain of steps; it keeps a flood of events from starving the loop.
        const MOST_STEPS: usize = 64;
        for _ in 0..MOST_STEPS {
            self.wake_at = None;
            self.hear_display();
            self.hear_hpd();
            let has_moved = self.open_devices()
                || self.follow_presence()
                || self.drive_sequence()
                || self.drive_screen()
                || self.drive_meter()
                || self.drive_light(is_calm);
            if !has_moved {
                self.answer_requests();
                return self.note_wish();
            }
        }
        self.wake_at = Some(self.now());
    }

    pub fn wake_at(&self) -> Option<Moment> {
        self.wake_at
    }

    /// Whether `moment` has come. If not, the panel asks to be woken for it.
    fn is_due(&mut self, moment: Moment) -> bool {
        let is_due = moment <= self.now();
        if !is_due {
            self.wake_by(moment);
        }
        is_due
    }

    fn wake_by(&mut self, moment: Moment) {
        self.wake_at = self.wake_at.into_iter().chain([moment]).min();
    }

    /// Whether a maximum is running, so that the owner should put off all that can wait.
    pub fn is_racing(&self) -> bool {
        self.devices.has_stock
            && (self.screen.is_committing() || self.sequencer.is_racing(self.goal()))
    }

    /// Powers down for good.
    pub fn leave(&mut self) {
        self.is_leaving = true;
        self.trouble.clear();
        self.recheck_owner();
        self.dismiss_requests();
    }

    pub fn is_leaving(&self) -> bool {
        self.is_leaving
    }

    /// Says what could not be switched off before the devices are let go.
    pub fn farewell(&self) -> Option<Failure> {
        if self.devices.has_stock
            && self.sequencer.is_shared
            && self.devices.supply.is_some()
            && self.sequencer.signals().supply
        {
            log::warn!(
                "{}: the supply is left on, since another program still sends video",
                self.name()
            );
        }
        self.stuck_fault()
    }

    /// Whether it is as far down as it can get after [`Self::leave`].
    pub fn has_left(&self) -> bool {
        self.is_leaving && self.can_hand_over()
    }

    /// Whether a process that took over now would find nothing half done.
    pub fn can_hand_over(&self) -> bool {
        !self.devices.has_stock || self.is_settled()
    }

    /// New profiles count at once for a panel that is matched by its EDID.
    pub fn set_library(&mut self, library: Library) {
        if std::mem::replace(&mut self.setup.library, library) != self.setup.library {
            self.presence.choose_again();
            self.screen.survey_soon(Depth::Glance);
        }
    }

    pub fn trace(&self) -> crate::sequence::record::Trace {
        serde_json::from_value(serde_json::json!(self.old_trace())).unwrap()
    }

    fn old_trace(&self) -> Trace {
        Trace {
            panel: self.name().clone(),
            transitions: self.recorder.transitions().cloned().collect(),
        }
    }
}

#[cfg(test)]
pub mod tests;
