//! The simulated board as a whole: its clock, its lines, the card's jobs, and what reaches the panel.

use super::screen::{self, Mishap, SimPanel};
use super::surroundings::{People, Room, Writers};
use super::sysfs;
use crate::config::{Line, LinePlace, PanelConfig, SupplySwitch};
use panelctl_core::link::LinkKind;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::policy::clock_check::Vblank;
use panelctl_core::text::Text;
use panelctl_hw::DeviceError;
use panelctl_hw::display::{
    Connector, ConsoleAccess, Depth, Job, JobError, Notice, Outcome, Readback, Running,
};
use std::collections::{BTreeMap, BTreeSet};
use std::{io, time::Duration};

/// What the panel gets.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PanelInputs {
    pub supply: bool,
    pub video: Option<Running>,
    pub is_link_bad: bool,
    /// A share of the full light.
    pub light: f64,
    /// A bit for each of the configuration's switches, in their order.
    pub switches: u64,
    pub hpd: bool,
    /// Whether the dimming input lets any light through, and whether the enable line does.
    pub pwm: bool,
    pub enable: bool,
}

pub struct World {
    pub config: PanelConfig,
    pub now: Moment,
    /// Logical levels. A line that is not here is low.
    pub lines: BTreeMap<LinePlace, bool>,
    /// As on a pad whose receiver is switched off.
    pub outputs_read_low: bool,
    pub files: sysfs::Files,
    pub screen: screen::Screen,
    pub people: People,
    pub room: Room,
    pub writers: Writers,
    /// Devices that have gone, or have yet to come: `gpio`, `pwm`, `backlight`, `card`.
    pub missing: BTreeSet<&'static str>,
    /// Asked at each call, with the call's name.
    pub mishap: Box<dyn FnMut(&str) -> Mishap>,
    pub log: Vec<(Moment, PanelInputs)>,
    /// `None` while nobody has the line.
    pub(super) hpd_edges: Option<Vec<(bool, Moment)>>,
    pub(super) notes: BTreeMap<String, String>,
    switches: Vec<SupplySwitch>,
}

impl World {
    pub(super) fn new(config: &PanelConfig, panel: SimPanel) -> Self {
        let mut world = World {
            config: config.clone(),
            now: Moment(Duration::from_secs(10)),
            lines: BTreeMap::new(),
            outputs_read_low: false,
            files: sysfs::Files::new(config),
            screen: screen::Screen::new(panel),
            people: People::default(),
            room: Room::default(),
            writers: Writers::default(),
            missing: BTreeSet::new(),
            mishap: Box::new(|_| Mishap::default()),
            log: Vec::new(),
            hpd_edges: None,
            notes: BTreeMap::new(),
            switches: config
                .switches()
                .into_iter()
                .map(|(_, switch)| switch)
                .collect(),
        };
        world.observe();
        world
    }

    pub fn level(&self, line: &Line) -> bool {
        self.lines.get(&line.place) == Some(&true)
    }

    pub fn wire(&self) -> PanelInputs {
        let is_enabled = self
            .config
            .backlight
            .enable
            .as_ref()
            .is_none_or(|line| self.level(line));
        let is_on = |switch: &SupplySwitch| match switch {
            SupplySwitch::Gpio(line) => self.level(line),
            SupplySwitch::Regulator(_) => self.files.is_regulator_on,
        };
        let supply = self
            .config
            .supply
            .switch
            .as_ref()
            .map_or(self.screen.running.is_some(), is_on);
        let has_led_supply = self
            .config
            .backlight
            .supply
            .switch
            .as_ref()
            .is_none_or(is_on);
        let dimming = self.files.light(&self.config.backlight);
        PanelInputs {
            supply,
            video: self.screen.running,
            is_link_bad: self.screen.is_link_bad,
            light: if is_enabled && has_led_supply {
                dimming
            } else {
                0.0
            },
            switches: self
                .switches
                .iter()
                .rev()
                .fold(0, |bits, it| bits << 1 | u64::from(is_on(it))),
            hpd: supply && self.screen.awake_at().is_some_and(|at| at <= self.now),
            pwm: dimming > 0.0,
            enable: is_enabled,
        }
    }

    /// Logs the wire if it has changed, and lets the panel react.
    pub fn observe(&mut self) {
        let mut wire = self.wire();
        if wire.supply != self.screen.powered_at.is_some() {
            self.screen.powered_at = wire.supply.then_some(self.now);
            wire = self.wire();
        }
        if self.log.last().map(|(_, wire)| wire) != Some(&wire) {
            self.log.push((self.now, wire));
        }
        let is_awake = self.screen.awake_at().is_some_and(|at| at <= self.now);
        if self
            .config
            .hpd
            .as_ref()
            .is_some_and(|line| self.level(line) != is_awake)
        {
            self.set_hpd(is_awake);
        }
    }

    pub fn set_hpd(&mut self, is_high: bool) {
        self.lines.extend(
            self.config
                .hpd
                .iter()
                .map(|line| (line.place.clone(), is_high)),
        );
        self.hpd_edges
            .iter_mut()
            .for_each(|edges| edges.push((is_high, self.now)));
    }

    /// When the board next does something by itself.
    pub fn next_event(&self) -> Option<Moment> {
        self.screen
            .next_event()
            .into_iter()
            .chain(self.screen.awake_at().filter(|at| *at > self.now))
            .chain(self.room.reading_ends_at.filter(|at| *at > self.now))
            .min()
    }

    /// Whether a descriptor would be readable.
    pub fn has_news(&self) -> bool {
        self.hpd_edges
            .as_ref()
            .is_some_and(|edges| !edges.is_empty())
            || self.people.has_news()
            || self.room.reading_ends_at.is_some_and(|at| at <= self.now)
            || self.writers.has_news()
            || (self.screen.is_open && !self.screen.notices.is_empty())
    }

    pub fn pass_time(&mut self, until: Moment) {
        while let Some(at) = self.next_event().filter(|at| *at <= until) {
            self.now = self.now.max(at);
            self.work_on_job();
            self.observe();
        }
        self.now = self.now.max(until);
    }

    /// Every call takes time, and can fail before or after it has had its effect.
    pub(super) fn call<T>(
        &mut self,
        name: &str,
        effect: impl FnOnce(&mut Self) -> io::Result<T>,
    ) -> io::Result<T> {
        const HALF_A_CALL: Duration = Duration::from_micros(15);
        let mishap = (self.mishap)(name);
        self.pass_time(self.now + HALF_A_CALL + mishap.delay / 2);
        let outcome = (!mishap.has_no_effect).then(|| effect(self));
        self.observe();
        self.pass_time(self.now + HALF_A_CALL + mishap.delay / 2);
        match outcome {
            Some(outcome) if !mishap.reports_error => outcome,
            _ => Err(io::Error::from_raw_os_error(libc::EIO)),
        }
    }

    pub(super) fn require(&self, device: &str) -> io::Result<()> {
        if self.missing.contains(device) {
            Err(io::Error::from_raw_os_error(libc::ENODEV))
        } else {
            Ok(())
        }
    }

    /// Starts, retimes or stops the video. As on real boards, a mode set switches the backlight device on.
    pub fn set_video(&mut self, running: Option<Running>) {
        self.screen.running = None;
        self.observe();
        (self.screen.running, self.screen.started_at) = (running, self.now);
        if running.is_some() {
            (self.files.bl_power, self.screen.is_link_bad) = (0, false);
        }
        self.observe();
    }

    /// The console sets its mode and picture, or blanks, unless the card has a master.
    pub fn console_commits(&mut self, is_on: bool) {
        let screen = &mut self.screen;
        let has_master = screen.has_other_master || screen.pending.is_some();
        let Some(console) = &mut screen.console else {
            return;
        };
        if has_master || console.access == ConsoleAccess::LockedOut {
            return;
        }
        (console.is_shown, console.is_blanked) = (true, !is_on);
        let mode = is_on.then_some(console.mode);
        let old = screen.running.map(|it| it.mode);
        if old != mode {
            screen
                .notices
                .extend(old.map(|_| Notice::Interrupted(self.now)));
            self.set_video(mode.map(|mode| Running {
                mode,
                hdr_peak_nits: None,
                vrr: false,
            }));
        }
    }

    #[cfg(test)]
    pub fn has_call_under_way(&self) -> bool {
        self.screen.pending.is_some()
    }

    /// Whether the call under way makes paneld DRM master.
    #[cfg(test)]
    pub fn needs_master(&self) -> bool {
        self.screen.pending.as_ref().is_some_and(|it| {
            !matches!(
                it.job,
                Job::Readback(Depth::Glance) | Job::ReadVblank | Job::Draw(_) | Job::SetConsole(_)
            )
        })
    }

    fn work_on_job(&mut self) {
        let Some(mut pending) = self
            .screen
            .pending
            .take_if(|it| it.times[usize::from(it.outcome.is_some())] <= self.now)
        else {
            return;
        };
        if let Some(outcome) = pending.outcome.take() {
            return self.screen.notices.push(Notice::Done(outcome));
        }
        let outcome = (!pending.mishap.has_no_effect)
            .then(|| self.carry_out(pending.job, pending.span, pending.times[1]));
        pending.outcome = Some(match outcome {
            Some(outcome) if !pending.mishap.reports_error => outcome,
            _ => Err(
                DeviceError::new("use", "the card", io::Error::from_raw_os_error(libc::EIO)).into(),
            ),
        });
        self.screen.pending = Some(pending);
    }

    fn carry_out(
        &mut self,
        job: Job,
        span: Span,
        returned_at: Moment,
    ) -> Result<Outcome, JobError> {
        self.require("card")
            .map_err(|cause| DeviceError::new("use", "the card", cause))?;
        let screen = &mut self.screen;
        let rejected = || {
            Err(JobError::Rejected(io::Error::from_raw_os_error(
                libc::EINVAL,
            )))
        };
        match job {
            Job::Readback(depth) => return Ok(Outcome::ReadBack(self.readback(depth))),
            Job::ReadVblank => return Ok(Outcome::Vblank(self.vblank())),
            Job::Draw(_) => return Ok(Outcome::Prepared),
            Job::SetConsole(access) => {
                screen.console.iter_mut().for_each(|it| it.access = access);
                if access == ConsoleAccess::Shown {
                    self.console_commits(true);
                }
                return Ok(Outcome::ConsoleSet(Ok(())));
            }
            _ if screen.has_other_master => return Err(JobError::OtherMaster),
            Job::Prepare(signal) | Job::Start(signal)
                if signal.mode.clock_khz > screen.max_clock_khz =>
            {
                return rejected();
            }
            Job::Prepare(_) => return Ok(Outcome::Prepared),
            Job::Start(signal) => self.set_video(Some(signal.running())),
            Job::Stop => self.set_video(None),
            // As with real drivers, going between SDR and HDR takes a mode set.
            Job::Refresh(signal) => match screen.running {
                Some(old)
                    if old.mode == *signal.mode
                        && old.hdr_peak_nits.is_some() == signal.hdr.is_some() =>
                {
                    screen.running = Some(signal.running());
                }
                _ => return rejected(),
            },
        }
        self.screen.cover_console();
        Ok(Outcome::Committed {
            span,
            returned_at,
            is_watched: self.is_watched(),
        })
    }

    fn is_watched(&self) -> bool {
        self.screen.running.is_some() && self.screen.clock_factor.is_some()
    }

    fn readback(&self, depth: Depth) -> Readback {
        let screen = &self.screen;
        // A kernel that owns the supply switches it on to ask.
        let needs_power = screen.kind == LinkKind::Edp && self.config.supply.switch.is_some();
        let can_answer = !needs_power || screen.awake_at().is_some_and(|at| at <= self.now);
        let panel = if can_answer {
            screen.panel.as_ref()
        } else {
            None
        };
        let connector = Connector {
            name: Text::new(&format!("{}-1", screen.kind)),
            card: Text::new("simulated"),
            kind: screen.kind,
            parts: self.config.connector.0.len().max(1) as u32,
            is_connected: panel.is_some(),
            edid: panel.map(|panel| panel.edid.clone()).unwrap_or_default(),
            compatible: Vec::new(),
            kernel_supply: screen.kernel_supply,
            fixed_modes: screen.fixed_modes.clone(),
            kernel_modes: Vec::new(),
            is_link_bad: screen.is_link_bad,
            can_vrr: screen.is_capable,
            can_hdr: screen.is_capable,
        };
        let has_other_master = (depth > Depth::Glance).then_some(screen.has_other_master);
        Readback {
            connector,
            running: screen.running,
            has_picture: true,
            has_other_master,
            is_watched: self.is_watched(),
            console: screen.console.map(|it| it.reading()),
        }
    }

    fn vblank(&self) -> Option<Vblank> {
        let frame = self
            .screen
            .running?
            .mode
            .frame_time()
            .div_f64(self.screen.clock_factor?);
        let count = self
            .now
            .since(self.screen.started_at)
            .div_duration_f64(frame)
            .floor();
        Some(Vblank {
            count: count as u64,
            at: self.screen.started_at + frame.mul_f64(count),
        })
    }
}
