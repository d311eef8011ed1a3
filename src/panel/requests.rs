//! What can be asked of a panel. A request is answered when its sequence has finished, and one
//! that is refused changes nothing.

use super::{ModeRequest, Panel, Plan};
use crate::failure::{Failure, Result};
use crate::hw::display::{Depth, Job};
use crate::moment::millis;
use crate::policy::clock_check::Measurement;
use crate::policy::current::Hdr;
use crate::policy::dimming;
use crate::policy::sequencer::Level;
use crate::policy::vrr;
use crate::text::{Text, join};
use crate::timing::{CheckedMode, Mode};
use std::{collections::VecDeque, time::Duration};

/// Chosen by the caller, to know the answer by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket(pub u64);

#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    On,
    Off,
    Suspend,
    Resume,
    SetMode {
        mode: ModeRequest,
        is_dry_run: bool,
    },
    SetHdr(Hdr),
    SetVrr(bool),
    SetBrightness {
        level: dimming::Request,
        fade: Option<Duration>,
    },
    /// A percentage of the panel's light for each zone; none for an even light.
    SetZones(Vec<f64>),
    SetLine {
        name: Text,
        is_high: bool,
    },
    Measure(Duration),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Done {
    Settled,
    Mode(Mode),
    Measured(Measurement),
}

pub type Answer = (Ticket, Result<Done>);

/// A change of the signal, while the driver tests it.
struct Proposal {
    ticket: Ticket,
    request: Request,
    mode: CheckedMode,
}

#[derive(Clone, Copy, PartialEq)]
enum Wait {
    On,
    Down,
    Resumed,
    Signal(Option<Mode>),
    Lamp,
}

#[derive(Default)]
pub struct Requests {
    proposals: VecDeque<(Ticket, Request)>,
    testing: Option<Proposal>,
    waiting: Vec<(Ticket, Wait)>,
    answers: Vec<Answer>,
    pub has_set_mode: bool,
}

pub(super) fn screen_is_held() -> Failure {
    Failure::refused("another program holds the screen, and only it can change the video")
        .hint("set it in that program (`panelctl export` gives a mode that fits), or stop it")
}

fn leaving() -> Failure {
    Failure::device("paneld is stopping, or restarting this panel with a new configuration")
        .hint("try again")
}

impl Panel {
    /// Answers all that a panel which is leaving will never do.
    pub(super) fn dismiss_requests(&mut self) {
        let requests = &mut self.requests;
        let waiting = requests
            .waiting
            .extract_if(.., |(_, wait)| *wait != Wait::Down)
            .map(|(ticket, _)| ticket);
        let proposed = requests.proposals.drain(..).map(|(ticket, _)| ticket);
        let others = requests
            .testing
            .take()
            .map(|it| it.ticket)
            .into_iter()
            .chain(self.meter.asked.drain(..).map(|it| it.0));
        requests.answers.extend(
            waiting
                .chain(proposed)
                .chain(others)
                .map(|ticket| (ticket, Err(leaving()))),
        );
        self.abandon_run();
    }

    pub fn request(&mut self, ticket: Ticket, request: Request) {
        let wait = match request {
            _ if self.is_leaving => Err(leaving()),
            Request::On | Request::Off | Request::Suspend | Request::Resume => {
                Ok(self.wish_power(&request))
            }
            Request::SetMode { .. } | Request::SetHdr(_) | Request::SetVrr(_) => {
                self.recheck_owner();
                return self.requests.proposals.push_back((ticket, request));
            }
            Request::SetBrightness { level, fade } => self.set_brightness(level, fade),
            Request::SetZones(percents) => self.set_zones(&percents),
            Request::SetLine { name, is_high } => self.set_line(&name, is_high),
            Request::Measure(length) => return self.meter.asked.push((ticket, length)),
        };
        match wait {
            Ok(wait) => self.requests.waiting.push((ticket, wait)),
            Err(failure) => self.answer(ticket, Err(failure)),
        }
    }

    pub(super) fn answer(&mut self, ticket: Ticket, answer: Result<Done>) {
        self.requests.answers.push((ticket, answer));
    }

    pub fn take_answers(&mut self) -> Vec<Answer> {
        std::mem::take(&mut self.requests.answers)
    }

    /// Requests that have no answer yet.
    pub fn backlog(&self) -> usize {
        self.requests.proposals.len() + self.requests.waiting.len() + self.meter.asked.len()
    }

    fn wish_power(&mut self, request: &Request) -> Wait {
        self.recheck_owner();
        self.trouble.clear();
        match request {
            Request::On | Request::Off => {
                (self.wish.is_on, self.wish.is_suspended) = (*request == Request::On, false)
            }
            _ => self.wish.is_suspended = *request == Request::Suspend,
        }
        if matches!(request, Request::Off | Request::Suspend) {
            return Wait::Down;
        }
        self.look_again();
        if self.presence.refusal.is_some() {
            self.presence.choose_again();
        }
        // Nobody hears of a panel that is swapped during a suspend, or of one whose connector has no HPD.
        if *request == Request::Resume
            || self.presence.refusal.is_some()
            || self.presence.absence.is_some()
        {
            self.devices_changed();
            self.screen.survey_soon(Depth::Probe);
        }
        if *request == Request::On {
            Wait::On
        } else {
            Wait::Resumed
        }
    }

    fn set_brightness(&mut self, level: dimming::Request, fade: Option<Duration>) -> Result<Wait> {
        let config = &self.config().backlight;
        if !config.can_switch() {
            return Err(
                Failure::refused("the configuration gives this panel no backlight")
                    .hint("add [panel.backlight]"),
            );
        }
        if let Some(missing) = self
            .devices
            .missing
            .clone()
            .filter(|_| !self.devices.has_lamp)
        {
            return Err(missing);
        }
        let (time, scale) = (
            fade.unwrap_or(millis(config.fade_ms.0.into())),
            self.scale(),
        );
        let percent = scale
            .resolve(level, self.light.fade.to, self.operating_point().nits)
            .map_err(Failure::refused)?;
        if scale.steps == 1 && !level.is_relative && ![0.0, 100.0].contains(&percent) {
            return Err(Failure::refused("this backlight can only be on or off")
                .hint("panelctl brightness 100%"));
        }
        self.light.fade.redirect(percent, self.now(), time);
        self.light.is_unsaved |=
            self.light.stored.brightness_percent.replace(percent) != Some(percent);
        Ok(Wait::Lamp)
    }

    fn set_zones(&mut self, percents: &[f64]) -> Result<Wait> {
        let (wired, plan) = (self.config().backlight.zones.len(), self.known_plan()?);
        let refuse = |message: String, hint: &str| Err(Failure::refused(message).hint(hint));
        match plan
            .profile
            .backlight
            .zones
            .map(|[columns, rows]| (columns.0 * rows.0) as usize)
        {
            None => refuse(
                format!("{} has no local-dimming zones", plan.profile.title()),
                "panelctl brightness",
            ),
            Some(zones) if zones != wired => refuse(
                format!("the panel has {zones} zones, and the board {wired}"),
                "list them as `zones` in [panel.backlight]",
            ),
            Some(zones) if ![0, zones].contains(&percents.len()) => refuse(
                format!("the panel has {zones} zones, not {}", percents.len()),
                "give a percentage for each",
            ),
            Some(_) => {
                self.wish.zones = percents
                    .iter()
                    .map(|percent| (percent / 100.0).clamp(0.0, 1.0))
                    .collect();
                Ok(Wait::Lamp)
            }
        }
    }

    fn set_line(&mut self, typed: &str, is_high: bool) -> Result<Wait> {
        let (profile, is_it) = (&self.known_plan()?.profile, |name: &&Text| {
            name.eq_ignore_ascii_case(typed)
        });
        if !profile.lines.keys().any(|name| is_it(&name)) {
            let known = if profile.lines.is_empty() {
                "none".into()
            } else {
                join(profile.lines.keys(), ", ")
            };
            return Err(Failure::refused(format!(
                "{} has no line {typed}; it has {known}",
                profile.title()
            )));
        }
        let name = self
            .config()
            .lines
            .keys()
            .find(is_it)
            .cloned()
            .ok_or_else(|| {
                Failure::refused(format!("the board has no line {typed}")).hint(format!(
                    "add {typed} = {{ gpio = \"NAME\" }} to [panel.lines]"
                ))
            })?;
        let old = self.wish.high_lines.clone();
        self.wish.high_lines.retain(|high| *high != name);
        self.wish.high_lines.extend(is_high.then_some(name));
        // Until the video starts, the supply may still be rising.
        let is_powered = self.sequencer.supply() == Level::On && self.screen.running.is_some();
        self.set_lines(is_powered)
            .inspect_err(|_| self.wish.high_lines = old)?;
        Ok(Wait::Lamp)
    }

    /// Why the panel is not lit although it should be.
    pub(super) fn obstacle(&self) -> Option<Failure> {
        let absence = self.presence.absence.as_ref().map(|absence| {
            Failure::device(format!("the panel is unplugged: {}", absence.why))
                .hint("check its cable and its supply")
        });
        let causes = [
            &self.devices.missing,
            &self.trouble.fault,
            &self.presence.refusal,
        ];
        causes.into_iter().flatten().next().cloned().or(absence)
    }

    fn known_plan(&self) -> Result<&Plan> {
        let unknown = || {
            Failure::refused("the panel has to be powered before it can be identified")
                .hint("panelctl on")
        };
        self.presence
            .plan
            .as_deref()
            .ok_or_else(|| self.obstacle().unwrap_or_else(unknown))
    }

    pub(super) fn refuse_vrr(&self, plan: &Plan, mode: &Mode) -> Result<vrr::VrrRange> {
        let range = vrr::range(&plan.profile, mode).map_err(Failure::refused)?;
        let is_capable = self
            .screen
            .connector
            .as_ref()
            .is_some_and(|connector| connector.can_vrr);
        is_capable
            .then_some(range)
            .ok_or_else(|| Failure::refused("the connector is not `vrr_capable`"))
    }

    /// Starts the driver's test of the next change of the signal, or refuses that change.
    pub(super) fn try_proposal(&mut self) -> bool {
        let Some((_, request)) = self.requests.proposals.front() else {
            return false;
        };
        let is_dry_run = matches!(
            request,
            Request::SetMode {
                is_dry_run: true,
                ..
            }
        );
        let can_be_asked =
            self.presence.plan.is_none() && self.obstacle().is_none() && self.is_wanted();
        if self.screen.connector.is_none() || (can_be_asked && !(self.is_held && is_dry_run)) {
            return self.screen.connector.is_some() && self.release();
        }
        let Some((ticket, request)) = self.requests.proposals.pop_front() else {
            return false;
        };
        if let Err(failure) = self.propose(ticket, request) {
            self.answer(ticket, Err(failure));
        }
        true
    }

    fn propose(&mut self, ticket: Ticket, request: Request) -> Result<()> {
        if let Request::SetHdr(Hdr::Normal | Hdr::Peak) = request {
            self.read_sensors();
        }
        let (plan, present) = (self.known_plan()?, self.target());
        let mut mode = self.presence.mode.unwrap_or(plan.default_mode);
        let (mut hdr, mut vrr) = (self.allowed_hdr(), present.is_some_and(|signal| signal.vrr));
        match request {
            Request::SetMode { mode: wanted, .. } => mode = plan.mode(wanted)?,
            Request::SetHdr(wanted) => {
                hdr = self
                    .hdr_obstacle(wanted)
                    .map_or(Ok(wanted), |why| Err(Failure::refused(why)))?
            }
            Request::SetVrr(wanted) => vrr = wanted,
            _ => {}
        }
        if vrr {
            self.refuse_vrr(plan, &mode)?;
        }
        let signal = plan.signal(self.config(), mode, hdr, vrr)?;
        let needs_no_master = matches!(
            request,
            Request::SetMode {
                is_dry_run: true,
                ..
            } | Request::SetHdr(Hdr::Off)
        );
        if self.sequencer.is_shared && !needs_no_master {
            return Err(screen_is_held());
        }
        self.requests.testing = Some(Proposal {
            ticket,
            request,
            mode,
        });
        if self.sequencer.is_shared {
            self.proposal_tested(Ok(()));
        } else {
            self.submit(Job::Prepare(signal));
        }
        Ok(())
    }

    /// Whether there was a proposal under test.
    pub(super) fn proposal_tested(&mut self, outcome: Result<()>) -> bool {
        let Some(Proposal {
            ticket,
            request,
            mode,
        }) = self.requests.testing.take()
        else {
            return false;
        };
        match (outcome, &request) {
            (Err(failure), _) => self.answer(ticket, Err(failure)),
            (
                Ok(()),
                Request::SetMode {
                    is_dry_run: true, ..
                },
            ) => self.answer(ticket, Ok(Done::Mode(*mode))),
            (Ok(()), _) => {
                match request {
                    Request::SetHdr(hdr) => self.wish.hdr = hdr,
                    Request::SetVrr(vrr) => self.wish.vrr = vrr,
                    _ => (self.wish.mode, self.requests.has_set_mode) = (Some(*mode), true),
                }
                self.resolve_mode();
                self.trouble.clear();
                self.release();
                let mode = Some(*mode).filter(|_| matches!(request, Request::SetMode { .. }));
                self.requests.waiting.push((ticket, Wait::Signal(mode)));
            }
        }
        true
    }

    fn release(&mut self) -> bool {
        let was_held = std::mem::take(&mut self.is_held);
        if was_held {
            self.devices.open_soon();
            self.screen.survey_soon(Depth::Probe);
        }
        was_held
    }

    pub(super) fn answer_requests(&mut self) {
        if self.backlog() == 0 {
            return;
        }
        let is_blocked = self.devices.is_overdue() || self.trouble.fault.is_some();
        let is_at_rest = self.is_settled() || (is_blocked && !self.devices.has_stock);
        if is_blocked && self.screen.connector.is_none() {
            for (ticket, _) in std::mem::take(&mut self.requests.proposals) {
                self.answer(ticket, self.obstacle().map_or(Ok(Done::Settled), Err));
            }
        }
        for (ticket, wait) in std::mem::take(&mut self.requests.waiting) {
            match self.outcome(wait, is_at_rest) {
                Some(answer) => self.answer(ticket, answer),
                None => self.requests.waiting.push((ticket, wait)),
            }
        }
    }

    /// `None` while it is too early to say.
    fn outcome(&self, wait: Wait, is_at_rest: bool) -> Option<Result<Done>> {
        let overtaken = || {
            Some(Err(Failure::refused(
                "a later request has overtaken this one",
            )))
        };
        let is_coming = self.devices.missing.is_some() && !self.devices.is_overdue();
        let lit = |done| {
            self.obstacle()
                .filter(|_| self.is_wanted())
                .map_or(Ok(done), Err)
        };
        match wait {
            Wait::Lamp => {
                let is_shown = self.light.fade.end <= self.now() && self.light.shown.is_some();
                (is_shown || self.sequencer.light() != Level::On).then_some(Ok(Done::Settled))
            }
            Wait::On if !self.is_wanted() => overtaken(),
            Wait::Down if self.is_wanted() => overtaken(),
            Wait::Signal(Some(mode)) if self.wish.mode != Some(mode) => overtaken(),
            _ if !is_at_rest => None,
            Wait::Down => Some(self.stuck_fault().map_or(Ok(Done::Settled), Err)),
            _ if is_coming && self.is_wanted() => None,
            Wait::Signal(Some(_)) if self.sequencer.is_shared => Some(Err(screen_is_held())),
            Wait::Signal(Some(mode)) => Some(lit(Done::Mode(
                self.presence.mode.map_or(mode, |mode| *mode),
            ))),
            Wait::On | Wait::Resumed | Wait::Signal(None) => Some(lit(Done::Settled)),
        }
    }
}
