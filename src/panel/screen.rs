//! Gives the display its jobs, and follows the video when another program is the one that sends it.

use super::Panel;
use crate::failure::Failure;
use crate::hw::DeviceError;
use crate::hw::display::{
    Connector, Depth, Job, JobError, Notice, Outcome, Running, Signal, Survey,
};
use crate::moment::{Moment, Span, millis};
use crate::policy::rules::Edge;
use crate::policy::sequencer::{Goal, Level};
use std::time::Duration;

/// A burst of hot-plug events is over after this long without one.
const BURST_QUIET: Duration = millis(100);
/// Programs open and close a card while they look for theirs; being master in between would lock them out.
const VISIT_QUIET: Duration = millis(250);
const LONGEST_DELAY: Duration = millis(1000);
/// A CRTC that is off, or has no vblank, cannot send an event.
const POLL_PERIOD: Duration = millis(25);
/// A driver announces its card's removal first, and stops the video up to two frames later.
const REMOVAL_TRAIL: Duration = millis(35);

#[derive(Clone, Copy)]
struct Later {
    depth: Depth,
    at: Moment,
    latest: Moment,
}

#[derive(Default)]
pub struct Screen {
    pub job: Option<Job>,
    pub connector: Option<Connector>,
    pub running: Option<Running>,
    pub prepared: Option<Signal>,
    drawn: Option<(u32, u32)>,
    /// What is wrong with the running video.
    pub objection: Option<String>,
    /// Until when a card that has gone may still send video.
    pub trails_until: Moment,
    survey_now: Option<Depth>,
    survey_later: Option<Later>,
    surveyed_at: Moment,
    was_awake_for_survey: bool,
    /// When someone else changed the video: as yet unsurveyed, and under survey.
    interrupted: [Option<Moment>; 2],
    is_watched: bool,
    needs_picture: bool,
}

impl Screen {
    pub fn is_connected(&self) -> bool {
        self.connector
            .as_ref()
            .is_some_and(|connector| connector.is_connected)
    }

    /// Whether what is known may be about to change.
    pub fn is_busy(&self) -> bool {
        self.survey_now.is_some() || self.job.is_some_and(|job| job != Job::ReadVblank)
    }

    pub fn is_committing(&self) -> bool {
        matches!(self.job, Some(Job::Start(_) | Job::Stop))
    }

    pub fn is_in_burst(&self) -> bool {
        self.survey_later
            .is_some_and(|later| later.depth == Depth::Probe)
    }

    pub fn survey_soon(&mut self, depth: Depth) {
        self.survey_now = self.survey_now.max(Some(depth));
    }

    fn survey_after(&mut self, depth: Depth, quiet: Duration, now: Moment) {
        let old = self.survey_later.unwrap_or(Later {
            depth,
            at: now,
            latest: now + LONGEST_DELAY,
        });
        self.survey_later = Some(Later {
            depth: depth.max(old.depth),
            at: old.at.max(now + quiet).min(old.latest),
            ..old
        });
    }

    /// The first event is answered at once, since it may be an unplug, and all the others together.
    pub fn survey_after_burst(&mut self, now: Moment) {
        if !self.is_in_burst() {
            self.survey_soon(Depth::Probe);
        }
        self.survey_after(Depth::Probe, BURST_QUIET, now);
    }
}

impl Panel {
    /// What should be on the wire.
    pub(super) fn target(&self) -> Option<Signal> {
        let (plan, mode) = self.presence.plan.as_ref().zip(self.presence.mode)?;
        let vrr = self.wish.vrr && self.refuse_vrr(plan, &mode).is_ok();
        plan.signal(self.config(), mode, self.allowed_hdr(), vrr)
            .ok()
    }

    /// The size of the picture that a panel which is about to be powered and asked will probably get.
    pub(super) fn undrawn_picture(&self) -> Option<(u32, u32)> {
        let is_asked =
            self.devices.has_stock && self.goal() == Goal::Powered && !self.sequencer.is_shared;
        let size = self
            .presence
            .mode
            .filter(|_| is_asked)
            .map(|mode| (mode.h.active, mode.v.active));
        size.filter(|size| self.screen.drawn != Some(*size))
    }

    pub(super) fn is_screen_as_wished(&self) -> bool {
        let is_target = self.screen.running == self.target().map(|target| target.running());
        self.sequencer.is_shared || (is_target && !self.screen.needs_picture)
    }

    /// A master that merely lets go, as on a VT switch, causes no event.
    pub(super) fn recheck_owner(&mut self) {
        if self.sequencer.is_shared {
            self.screen.survey_soon(Depth::Owner);
        }
    }

    pub(super) fn adopt_mode(&mut self) {
        if !self.sequencer.is_shared && !self.requests.has_set_mode {
            self.wish.mode = self.screen.running.map(|running| running.mode);
            self.resolve_mode();
        }
    }

    pub(super) fn submit(&mut self, job: Job) {
        if let Some(display) = &mut self.devices.display {
            display.submit(job);
            self.screen.job = Some(job);
        }
    }

    pub(super) fn drive_screen(&mut self) -> bool {
        if self.devices.display.is_none() {
            (self.screen.survey_now, self.screen.survey_later) = (None, None);
            return false;
        }
        if let Some(later) = self
            .screen
            .survey_later
            .filter(|later| self.is_due(later.at))
        {
            self.screen.survey_later = None;
            self.screen.survey_soon(later.depth);
        }
        if self.screen.job.is_some() || !self.is_due(self.trouble.retry_at) {
            return false;
        }
        let is_racing = self.is_racing();
        if !is_racing && (self.start_survey() || self.try_proposal()) {
            return true;
        }
        if let Some(size) = self.undrawn_picture().filter(|_| !is_racing) {
            self.submit(Job::Draw(size));
            return true;
        }
        let is_in_charge =
            self.devices.has_stock && !self.sequencer.is_shared && !self.sequencer.is_spent();
        let Some(target) = self
            .target()
            .filter(|_| is_in_charge && self.goal() == Goal::Lit)
        else {
            return false;
        };
        if self.sequencer.video() == Level::On && self.is_screen_as_wished() {
            return false;
        }
        match self
            .screen
            .running
            .filter(|_| self.sequencer.video() == Level::On)
        {
            _ if self.screen.prepared != Some(target) => self.submit(Job::Prepare(target)),
            Some(running) if running.mode == *target.mode => self.submit(Job::Refresh(target)),
            Some(_) => self.sequencer.spoil_video(),
            None => return false,
        }
        true
    }

    fn start_survey(&mut self) -> bool {
        let must_poll = !self.screen.is_watched
            && (self.sequencer.is_shared || self.screen.survey_later.is_some());
        let is_poll_due = must_poll && self.is_due(self.screen.surveyed_at + POLL_PERIOD);
        let Some(depth) = self
            .screen
            .survey_now
            .take()
            .or(is_poll_due.then_some(Depth::Glance))
        else {
            return false;
        };
        let is_awake = match self.devices.has_stock {
            true => self.sequencer.is_awake(self.now()),
            false => self.sequencer.supply() == Level::On,
        };
        self.screen.was_awake_for_survey =
            is_awake && (depth == Depth::Probe || self.presence.is_confirmed);
        self.screen.interrupted = [None, self.screen.interrupted.into_iter().flatten().min()];
        self.submit(Job::Survey(depth));
        true
    }

    pub(super) fn hear_display(&mut self) {
        for notice in self
            .devices
            .display
            .as_mut()
            .map(|display| display.notices())
            .unwrap_or_default()
        {
            match notice {
                Notice::Done(outcome) => self
                    .screen
                    .job
                    .take()
                    .into_iter()
                    .zip([outcome])
                    .for_each(|it| self.job_done(it.0, it.1)),
                Notice::Interrupted(at) => {
                    self.screen.interrupted[0].get_or_insert(at);
                    self.screen.is_watched = false;
                    self.sequencer.spoil_video();
                    self.screen.survey_soon(Depth::Owner);
                }
                Notice::Visited => self
                    .screen
                    .survey_after(Depth::Owner, VISIT_QUIET, self.now()),
            }
        }
    }

    fn job_done(&mut self, job: Job, outcome: Result<Outcome, JobError>) {
        match (job, outcome) {
            (_, Ok(Outcome::Surveyed(survey))) => self.surveyed(survey),
            (_, Ok(Outcome::Vblank(vblank))) => self.saw_vblank(vblank),
            (Job::Prepare(signal), Ok(_)) => {
                self.screen.prepared = Some(signal);
                self.proposal_tested(Ok(()));
            }
            (_, Ok(Outcome::Committed { span, is_watched })) => {
                self.screen.is_watched = is_watched;
                self.committed(job, span);
            }
            (Job::Draw(size), Ok(_)) => self.screen.drawn = Some(size),
            (_, Ok(Outcome::Prepared)) => {}
            (_, Err(error)) => self.job_failed(job, error),
        }
    }

    fn committed(&mut self, job: Job, span: Span) {
        self.screen.needs_picture = false;
        match job {
            Job::Refresh(signal) => self.screen.running = Some(signal.running()),
            Job::Start(signal) => {
                (self.screen.running, self.screen.objection) = (Some(signal.running()), None);
                self.screen
                    .connector
                    .iter_mut()
                    .for_each(|connector| connector.is_link_bad = false);
                if self.config().supply.switch.is_none() {
                    self.count_power_cycle();
                }
                self.made(Edge::VideoOn, span);
                self.check_clock();
            }
            _ => {
                self.made(Edge::VideoOff, span);
                self.screen.running = None;
                if self.goal() == Goal::Off {
                    self.sequencer.end_cycle();
                }
            }
        }
    }

    fn job_failed(&mut self, job: Job, error: JobError) {
        let failure = match (&error, job) {
            (JobError::Rejected(_), Job::Prepare(signal)) => {
                Failure::refused(format!("{}: {error}", signal.mode.summary()))
                    .hint("give the display controller's limits under [panel.controller]")
            }
            (JobError::OtherMaster, _) => super::requests::screen_is_held(),
            _ => Failure::device(&error).hint("dmesg may have the cause"),
        };
        let mut was_proposal = false;
        if let Job::Prepare(_) = job {
            self.screen.prepared = None;
            was_proposal = self.proposal_tested(Err(failure.clone()));
        }
        let edge = if job == Job::Stop {
            Edge::VideoOff
        } else {
            Edge::VideoOn
        };
        match (error, job) {
            (JobError::OtherMaster, _) => {
                self.set_shared(true);
                self.screen.survey_soon(Depth::Owner);
            }
            (JobError::Device(error), _) if error.is_gone() => self.lose_display(error),
            _ if was_proposal => {}
            (JobError::Rejected(_), Job::Prepare(_)) => self.give_up(failure),
            // It takes a mode set, and so the dark.
            (JobError::Rejected(_), Job::Refresh(_)) => self.sequencer.spoil_video(),
            (JobError::Rejected(cause), Job::Start(_) | Job::Stop) => {
                self.edge_failed(edge, DeviceError::new("commit to", "the card", cause))
            }
            (JobError::Device(error), Job::Start(_) | Job::Stop) => self.edge_failed(edge, error),
            (_, Job::Survey(depth)) => {
                self.fail(failure);
                self.screen.survey_after(depth, LONGEST_DELAY, self.now());
            }
            _ => self.fail(failure),
        }
    }

    fn lose_display(&mut self, error: DeviceError) {
        (self.devices.display, self.screen) = (None, Screen::default());
        self.sequencer.is_shared = false;
        self.lose_device(error);
        if self.sequencer.video() != Level::Off {
            self.sequencer.found(Edge::VideoOff, self.now());
            self.screen.trails_until = self.now() + REMOVAL_TRAIL;
        }
    }

    fn set_shared(&mut self, is_shared: bool) {
        if self.sequencer.is_shared != is_shared {
            let news = if is_shared {
                "another program has taken the screen"
            } else {
                "the screen is free again"
            };
            log::info!("{}: {news}", self.name());
            self.sequencer.is_shared = is_shared;
            (self.screen.prepared, self.screen.needs_picture) = (None, !is_shared);
        }
    }

    fn surveyed(&mut self, survey: Survey) {
        let now = self.now();
        let last_survey = std::mem::replace(&mut self.screen.surveyed_at, now);
        survey
            .has_other_master
            .into_iter()
            .for_each(|has_other| self.set_shared(has_other));
        let link_was_bad = self
            .screen
            .connector
            .as_ref()
            .is_some_and(|connector| connector.is_link_bad);
        // After another interruption this reading may be old already, and a new one is on its way.
        if self.screen.interrupted[0].is_none() {
            self.screen.is_watched = survey.is_watched;
            self.screen.needs_picture |= survey.running.is_some() && !survey.has_picture;
            let interrupted = self.screen.interrupted[1].take();
            self.follow_video(
                survey.running,
                interrupted.is_some(),
                Span {
                    before: interrupted.unwrap_or(last_survey),
                    after: now,
                },
            );
        }
        let is_awake = self.screen.was_awake_for_survey
            && self.sequencer.supply() == Level::On
            && !self.sequencer.is_spent();
        let link_recovered = link_was_bad && !survey.connector.is_link_bad;
        self.saw_connector(survey.connector, is_awake);
        self.judge_video(link_recovered);
    }

    fn follow_video(&mut self, running: Option<Running>, was_interrupted: bool, span: Span) {
        let old_mode =
            std::mem::replace(&mut self.screen.running, running).map(|running| running.mode);
        let was_off = self.sequencer.video() == Level::Off;
        let edge = match running {
            None if !was_off || !self.devices.has_stock => Edge::VideoOff,
            Some(running) if was_off || was_interrupted || old_mode != Some(running.mode) => {
                Edge::VideoOn
            }
            _ => return,
        };
        if !self.devices.has_stock {
            self.sequencer.found(edge, span.after);
        } else {
            if !was_off {
                // The light must not outlast the old video, even if good video has followed it.
                self.put_light_in_doubt();
            }
            self.made(edge, span);
            if edge == Edge::VideoOn && self.sequencer.supply() == Level::Off {
                log::warn!(
                    "{}: something sends video into the unpowered panel",
                    self.name()
                );
                self.recorder
                    .note_fault("video was sent into the unpowered panel");
            }
        }
        self.screen.objection = None;
        self.check_clock();
    }

    /// Holds the running video to the plan. With `afresh`, video that was bad gets a new chance, and a new delay.
    pub(super) fn judge_video(&mut self, afresh: bool) {
        let Some(running) = self.screen.running else {
            return;
        };
        let objection = match &self.presence.plan {
            _ if self
                .screen
                .connector
                .as_ref()
                .is_some_and(|it| it.is_link_bad) =>
            {
                Some("the link has gone bad".into())
            }
            Some(plan) => plan
                .objection(&running.mode)
                .map(|why| format!("{} is outside the windows: {why}", running.mode)),
            None => Some("the panel is not identified".into()),
        };
        let is_followed = self.sequencer.is_shared && self.screen.interrupted == [None; 2];
        if let Some(why) = objection {
            if self.screen.objection.replace(why.clone()).is_none() {
                log::warn!("{}: {why}", self.name());
            }
            self.sequencer.spoil_video();
        } else if afresh && is_followed && self.sequencer.light() == Level::Off {
            self.screen.objection = None;
            self.sequencer.found(Edge::VideoOn, self.now());
            self.check_clock();
        }
    }
}
