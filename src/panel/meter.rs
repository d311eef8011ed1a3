//! Measures the real refresh rate: by itself while the light waits, and on request.

use super::{Done, Panel, Ticket};
use crate::config::WrongClock;
use crate::failure::Failure;
use crate::hw::display::Job;
use crate::moment::{Moment, millis};
use crate::policy::clock_check::{Measurement, Vblank};
use crate::policy::rules::Edge;
use crate::policy::sequencer::Level;
use std::time::Duration;

/// The last reading is taken this long before the light is due, so that it costs no time.
const HEAD_START: Duration = millis(15);
/// A verdict of "wrong" is confirmed over this long, since a busy machine can lose a vblank.
const SECOND_LOOK: Duration = millis(500);

enum Purpose {
    Check,
    Confirm,
    Request(Vec<Ticket>),
}

struct Run {
    purpose: Purpose,
    first: Option<Vblank>,
    /// When to take the first reading and the last.
    times: [Moment; 2],
    holds_light: bool,
    is_reading: bool,
}

#[derive(Default)]
pub struct Meter {
    run: Option<Run>,
    pub asked: Vec<(Ticket, Duration)>,
    /// The verdict on the running video.
    pub verdict: Option<Measurement>,
}

impl Meter {
    pub fn is_running(&self) -> bool {
        self.run.is_some()
    }

    pub fn holds_light(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.holds_light)
    }
}

impl Panel {
    /// New video is running.
    pub(super) fn check_clock(&mut self) {
        self.abandon_run();
        self.meter.verdict = None;
        let Some(frame) = self.screen.running.map(|running| running.mode.frame_time()) else {
            return;
        };
        // The first vblanks after a mode set may be stamped by guesswork.
        let (first, before_light) = (
            self.now() + frame * 2,
            self.sequencer.due(Edge::LightOn).back(HEAD_START),
        );
        let holds_light = before_light >= first + frame * 4;
        let last = if holds_light {
            before_light
        } else {
            first + SECOND_LOOK
        };
        self.start_run(Purpose::Check, [first, last], holds_light);
    }

    fn start_run(&mut self, purpose: Purpose, times: [Moment; 2], holds_light: bool) {
        self.meter.run = Some(Run {
            purpose,
            first: None,
            times,
            holds_light,
            is_reading: false,
        });
    }

    pub(super) fn abandon_run(&mut self) {
        if let Some(Run {
            purpose: Purpose::Request(tickets),
            ..
        }) = self.meter.run.take()
        {
            let failure = Failure::refused("the video changed while it was being measured")
                .hint("panelctl measure");
            tickets
                .into_iter()
                .for_each(|ticket| self.answer(ticket, Err(failure.clone())));
        }
    }

    pub(super) fn drive_meter(&mut self) -> bool {
        let now = self.now();
        if self.screen.running.is_none() || self.presence.plan.is_none() {
            self.abandon_run();
            if self.is_settled() || self.devices.is_overdue() {
                let failure = Failure::refused("the panel is getting no video to measure")
                    .hint("panelctl on");
                std::mem::take(&mut self.meter.asked)
                    .into_iter()
                    .for_each(|it| self.answer(it.0, Err(failure.clone())));
            }
            return false;
        }
        let Some(run) = &self.meter.run else {
            let (tickets, lengths): (Vec<_>, Vec<_>) =
                std::mem::take(&mut self.meter.asked).into_iter().unzip();
            let Some(length) = lengths.into_iter().max() else {
                return false;
            };
            self.start_run(Purpose::Request(tickets), [now, now + length], false);
            return true;
        };
        let due = run.times[usize::from(run.first.is_some())];
        let is_due = self.screen.job.is_none() && self.is_due(due);
        if is_due {
            self.meter
                .run
                .iter_mut()
                .for_each(|run| run.is_reading = true);
            self.submit(Job::ReadVblank);
        }
        is_due
    }

    pub(super) fn saw_vblank(&mut self, vblank: Option<Vblank>) {
        let Some(mut run) = self.meter.run.take_if(|run| run.is_reading) else {
            return;
        };
        if run.first.is_none() && vblank.is_some() {
            (run.first, run.is_reading) = (vblank, false);
            self.meter.run = Some(run);
            return;
        }
        let measurement = (|| {
            let (running, plan) = self.screen.running.zip(self.presence.plan.as_ref())?;
            Measurement::new(
                run.first?,
                vblank?,
                &running.mode,
                &plan.profile.windows,
                running.vrr,
            )
        })();
        match (run.purpose, measurement) {
            (Purpose::Request(tickets), measurement) => {
                let answer = measurement.map(Done::Measured).ok_or_else(|| {
                    Failure::device("the display driver gives no vblank timestamps")
                        .hint("measure the clock with an oscilloscope")
                });
                tickets
                    .into_iter()
                    .for_each(|ticket| self.answer(ticket, answer.clone()));
            }
            (Purpose::Check, Some(measurement)) if !measurement.ok => {
                let now = self.now();
                self.start_run(
                    Purpose::Confirm,
                    [now, now + SECOND_LOOK],
                    self.darkens_wrong_clock(),
                );
            }
            (_, measurement) => self.judge_clock(measurement),
        }
    }

    /// Windows that were only assumed are no ground for a fault.
    fn darkens_wrong_clock(&self) -> bool {
        self.config().wrong_clock == WrongClock::Dark
            && self
                .presence
                .plan
                .as_ref()
                .is_some_and(|plan| plan.has_profile())
    }

    fn judge_clock(&mut self, measurement: Option<Measurement>) {
        self.meter.verdict = measurement;
        let Some(complaint) = self
            .meter
            .verdict
            .as_ref()
            .filter(|it| !it.ok)
            .map(Measurement::complaint)
        else {
            return;
        };
        if !self.darkens_wrong_clock() || self.sequencer.video() != Level::On {
            log::warn!("{}: {complaint}", self.name());
        } else if self.sequencer.is_shared {
            log::error!("{}: {complaint}", self.name());
            self.screen.objection = Some(complaint);
            self.sequencer.spoil_video();
        } else {
            self.give_up(
                Failure::device(complaint)
                    .hint("list the clocks that it can make as `clocks_mhz` in [panel.controller]"),
            );
        }
    }
}
