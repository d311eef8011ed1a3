//! A panel's power sequence as it stands: its signals' levels, its record and its failures.
//!
//! The monitor has the levels. An edge that was made or seen goes through [`Sequencer::observe`],
//! which records and judges it. What is only known without an edge goes to the monitor directly.

use super::retry::Retry;
use crate::config::{MissedMaximum, PanelConfig};
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::record::RecordedInterval;
use panelctl_core::sequence::{
    Context, Edge, Goal, Graph, Level, Monitor, NextStep, Owner, Recorder, Sequence, Signal, Step,
    plan,
};
use panelctl_core::text::{Text, decimal};
use panelctl_core::timing::Mode;
use std::{collections::BTreeMap, time::Duration};

const KEPT_TRANSITIONS: usize = 32;
/// In place of an application's name.
pub const CONSOLE: &str = "the console";

/// What the record says beside each edge.
#[derive(Default)]
pub struct Labels {
    pub profile: Option<Text>,
    pub mode: Option<Mode>,
    pub application: Option<Text>,
}

/// Since the process started.
#[derive(Default)]
pub struct Counts {
    pub missed_maxima: u64,
    /// How often an application's video has broken each interval.
    pub broken_by_application: BTreeMap<Text, u64>,
    /// For the last of those.
    pub is_console_to_blame: bool,
}

pub struct Sequencer {
    panel: Text,
    on_missed_maximum: MissedMaximum,
    pub monitor: Monitor,
    pub recorder: Recorder,
    pub retry: Retry,
    pub counts: Counts,
    pub labels: Labels,
}

impl Sequencer {
    /// It has the board's signals and no datasheet, until the first snapshot gives it one.
    pub fn new(config: &PanelConfig) -> Self {
        let graph = Graph::new(&Sequence::default(), &config.wiring(), Duration::ZERO);
        Self {
            panel: config.name.clone(),
            on_missed_maximum: config.missed_maximum,
            monitor: Monitor::new(graph, Duration::ZERO),
            recorder: Recorder::new(KEPT_TRANSITIONS),
            retry: Retry::default(),
            counts: Counts::default(),
            labels: Labels::default(),
        }
    }

    /// Why the panel stays down until it is asked for again.
    pub fn fault(&self) -> Option<&Failure> {
        self.retry.fault.as_ref()
    }

    pub fn level(&self, signal: &Signal) -> Level {
        self.monitor.level(signal)
    }

    pub fn may_be_on(&self, signal: &Signal) -> bool {
        self.level(signal) != Level::Off
    }

    /// `None` for a signal that this board lacks, or has only inside the kernel's mode set.
    pub fn owner(&self, signal: &Signal) -> Option<Owner> {
        self.monitor.graph().connection(signal).map(|it| it.owner)
    }

    pub fn has(&self, signal: &Signal) -> bool {
        self.owner(signal).is_some()
    }

    /// Whether the sequence switches the PWM and the enable line apart.
    pub fn switches_pwm(&self) -> bool {
        self.owner(&Signal::Pwm) == Some(Owner::Paneld)
    }

    /// Such a backlight is left alone until the planner has taken it down.
    pub fn is_backlight_in_doubt(&self) -> bool {
        let is_bad = |signal| self.has(signal) && self.level(signal) == Level::Bad;
        is_bad(&Signal::Light) || is_bad(&Signal::Pwm)
    }

    /// The signal that tells whether the panel is powered. A kernel's supply follows the video.
    pub fn base(&self) -> Signal {
        if self.has(&Signal::Supply) {
            Signal::Supply
        } else {
            Signal::Video
        }
    }

    /// Whether a program that does not wait for the planner sends the video.
    fn follows_video(&self) -> bool {
        self.owner(&Signal::Video) == Some(Owner::Application { waits: false })
    }

    /// Whether the panel is on its way down, to come up afresh.
    pub fn is_restarting(&self) -> bool {
        self.monitor.must_restart(&self.base()) && !self.follows_video()
    }

    /// Whether the panel is powered and can answer, so that what its connector says is true.
    pub fn is_awake(&self) -> bool {
        let is_up = |signal| !self.has(signal) || self.level(signal) == Level::On;
        is_up(&Signal::Supply) && is_up(&Signal::Hpd) && !self.is_restarting()
    }

    pub fn plan(&self, goal: Goal, now: Moment) -> NextStep {
        self.plan_with_retries_at(goal, self.retry.at, now)
    }

    fn plan_with_retries_at(&self, goal: Goal, retry_at: Moment, now: Moment) -> NextStep {
        let goal = Goal {
            rise_after: goal.rise_after.max(self.retry.at),
            retry: self
                .retry
                .stuck
                .iter()
                .map(|it| (it.clone(), retry_at))
                .collect(),
            ignores_maxima: self.on_missed_maximum == MissedMaximum::Warn,
            ..goal
        };
        plan(&self.monitor, &goal, now)
    }

    /// Whether nothing but a retry of a failed edge can bring `goal` nearer.
    pub fn waits_only_for_retries(&self, goal: Goal, now: Moment) -> bool {
        // With the retries put off for days, any other step would come first.
        const NEVER: Duration = Duration::from_secs(1_000_000);
        let step = self.plan_with_retries_at(goal, now + NEVER, now).step;
        matches!(step, Step::WaitUntil(at) if at > now + NEVER / 2)
    }

    /// An edge was made or seen: records it, and acts on the maxima that it has missed.
    pub fn observe(&mut self, edge: &Edge, span: Span) {
        log::debug!("{}: {edge}", self.panel);
        self.retry.set_stuck(edge, false);
        // Under another program's video a restart may never have been possible. Light ends the try.
        if *edge == Signal::Light.rise() {
            self.monitor.forget_restarts();
        }
        if !self
            .monitor
            .graph()
            .connection(&edge.signal)
            .is_some_and(|it| it.is_seen)
        {
            return self.monitor.assume(edge, span.after);
        }
        let context = Context {
            profile: self.labels.profile.as_ref(),
            mode: self.labels.mode,
            application: self.labels.application.as_ref(),
        };
        for interval in self
            .recorder
            .observe(&mut self.monitor, edge, span, context)
        {
            self.count(&interval, span.after);
        }
    }

    fn count(&mut self, interval: &RecordedInterval, now: Moment) {
        let name = &interval.name;
        if let Some(program) = &interval.broken_by {
            self.counts.is_console_to_blame = **program == *CONSOLE;
            let count = self
                .counts
                .broken_by_application
                .entry(name.clone())
                .or_default();
            *count += 1;
            // A program may blank the screen all day.
            if count.is_power_of_two() {
                log::warn!(
                    "{}: {program} has broken {name}; see `panelctl trace`",
                    self.panel
                );
            }
        }
        let Some((took, max)) = interval.overrun_ms() else {
            return;
        };
        self.counts.missed_maxima += 1;
        // Another try would do no better.
        if interval.needs_hardware {
            return;
        }
        let took = decimal(took, 1);
        let message = format!("{name} took up to {took} ms, over its maximum of {max} ms");
        let can_retry = interval.to.is_rising() && !self.follows_video();
        if can_retry && self.on_missed_maximum == MissedMaximum::Retry {
            self.fail(missed(message), now);
        } else if interval.broken_by.is_none() {
            log::warn!("{}: {message}", self.panel);
        }
    }

    /// The planner has found that a maximum cannot be met any more.
    pub fn overdue(&mut self, name: &Text, has_passed: bool, now: Moment) {
        self.counts.missed_maxima += u64::from(has_passed);
        let verb = if has_passed { "passed" } else { "would pass" };
        self.fail(
            missed(format!(
                "{name}'s maximum {verb} before its end could be made"
            )),
            now,
        );
    }

    pub fn edge_failed(&mut self, edge: &Edge, failure: Failure, now: Moment) {
        self.monitor.doubt(edge, now);
        self.retry.set_stuck(edge, !edge.is_rising);
        self.fail(failure, now);
    }

    /// Goes down in order, and tries again a bounded number of times.
    pub fn fail(&mut self, failure: Failure, now: Moment) {
        if !self.retry.count_failure(now) {
            return self.give_up(failure);
        }
        log::warn!("{}: {}; trying again", self.panel, failure.message);
        self.restart(&failure.message);
    }

    /// Goes down in order, and stays down.
    pub fn give_up(&mut self, failure: Failure) {
        if self.fault() != Some(&failure) {
            log::error!("{}: {failure}", self.panel);
        }
        self.restart(&failure.message);
        self.retry.fault = Some(failure);
    }

    /// Goes all the way down, and waits the off-time, before anything comes on again.
    pub fn restart(&mut self, why: &str) {
        self.recorder.note_fault(why);
        self.monitor.restart_all();
    }

    pub fn clear_fault(&mut self) {
        self.retry = Retry::default();
    }
}

fn missed(message: String) -> Failure {
    Failure::device(message).hint(
        "give paneld real-time priority; for a slow bridge set `bridge_delay_ms` in \
         [panel.controller]; to go on regardless, set missed_maximum = \"warn\"",
    )
}
