//! Measures the real refresh rate: by itself while the light waits, and on request.
//!
//! A measurement is two readings of the last vblank, some frames apart.

use super::requests::Requests;
use crate::panel::request::{Done, Ticket};
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, millis};
use panelctl_core::policy::clock_check::{Measurement, Vblank};
use panelctl_core::timing::Windows;
use panelctl_hw::display::Running;
use std::time::Duration;

/// The last reading is taken this long before the light is due, so that it costs no time.
const HEAD_START: Duration = millis(15);
/// A verdict of "wrong" is confirmed over this long, since a busy machine can lose a vblank.
const CONFIRMATION: Duration = millis(500);

enum Purpose {
    Check,
    Confirm,
    Request(Vec<Ticket>),
}

struct Run {
    purpose: Purpose,
    first: Option<Vblank>,
    first_at: Moment,
    last_at: Moment,
    delays_light: bool,
    /// A reading that began before this run belongs to other video.
    is_reading: bool,
}

#[derive(Default)]
pub struct RefreshMeter {
    run: Option<Run>,
    asked: Vec<(Ticket, Duration)>,
    verdict: Option<Measurement>,
}

impl RefreshMeter {
    /// On the running video.
    pub fn verdict(&self) -> Option<&Measurement> {
        self.verdict.as_ref()
    }

    pub fn is_running(&self) -> bool {
        self.run.is_some()
    }

    pub fn delays_light(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.delays_light)
    }

    /// Whether the clock looks wrong, and the light waits for a second measurement.
    pub fn is_confirming(&self) -> bool {
        self.delays_light()
            && self
                .run
                .as_ref()
                .is_some_and(|run| matches!(run.purpose, Purpose::Confirm))
    }

    pub fn ask(&mut self, ticket: Ticket, length: Duration) {
        self.asked.push((ticket, length));
    }

    pub fn backlog(&self) -> usize {
        self.asked.len()
    }

    /// Answers the requests that have not begun.
    pub fn refuse_asked(&mut self, failure: &Failure, requests: &mut Requests) {
        for (ticket, _) in self.asked.drain(..) {
            requests.answer(ticket, Err(failure.clone()));
        }
    }

    fn start(&mut self, purpose: Purpose, first_at: Moment, last_at: Moment, delays_light: bool) {
        self.run = Some(Run {
            purpose,
            first: None,
            first_at,
            last_at,
            delays_light,
            is_reading: false,
        });
    }

    /// The video has stopped or changed.
    pub fn reset(&mut self, requests: &mut Requests) {
        self.verdict = None;
        if let Some(Run {
            purpose: Purpose::Request(tickets),
            ..
        }) = self.run.take()
        {
            let failure = Failure::refused("the video changed while it was being measured")
                .hint("panelctl measure");
            for ticket in tickets {
                requests.answer(ticket, Err(failure.clone()));
            }
        }
    }

    /// New video is running, and the light is due at `light_at`.
    pub fn check(&mut self, frame: Duration, light_at: Option<Moment>, now: Moment) {
        // The first vblanks after a mode set may be stamped by guesswork.
        let first_at = now + frame * 2;
        let before_light = light_at.map(|at| at.back(HEAD_START));
        let in_time = before_light.filter(|at| *at >= first_at + frame * 4);
        let last_at = in_time.unwrap_or(first_at + CONFIRMATION);
        self.start(Purpose::Check, first_at, last_at, in_time.is_some());
    }

    /// When the last vblank has to be read next, and passed to [`Self::read`].
    pub fn next_reading(&self) -> Option<Moment> {
        match &self.run {
            Some(run) if run.first.is_some() => Some(run.last_at),
            Some(run) => Some(run.first_at),
            None if self.asked.is_empty() => None,
            None => Some(Moment::BOOT),
        }
    }

    /// The requests that are waiting share one measurement, of the longest length among them.
    pub fn reading_started(&mut self, now: Moment) {
        if self.run.is_none()
            && let Some(length) = self.asked.iter().map(|it| it.1).max()
        {
            let tickets = self.asked.drain(..).map(|(ticket, _)| ticket).collect();
            self.start(Purpose::Request(tickets), now, now + length, false);
        }
        if let Some(run) = &mut self.run {
            run.is_reading = true;
        }
    }

    /// Returns the complaint once the clock is sure to be outside the windows. With
    /// `confirms_in_the_dark`, the light waits for that certainty.
    pub fn read(
        &mut self,
        vblank: Option<Vblank>,
        video: Option<(Running, &Windows)>,
        confirms_in_the_dark: bool,
        requests: &mut Requests,
        now: Moment,
    ) -> Option<String> {
        let mut run = self.run.take_if(|run| run.is_reading)?;
        if run.first.is_none() && vblank.is_some() {
            run.first = vblank;
            run.is_reading = false;
            self.run = Some(run);
            return None;
        }
        let measurement = match (run.first, vblank, video) {
            (Some(first), Some(last), Some((running, windows))) => {
                Measurement::new(first, last, &running.mode, windows, running.vrr)
            }
            _ => None,
        };
        match run.purpose {
            Purpose::Request(tickets) => {
                let answer = measurement.map(Done::Measured).ok_or_else(|| {
                    Failure::device("the display driver gives no vblank timestamps")
                        .hint("measure the clock with an oscilloscope")
                });
                for ticket in tickets {
                    requests.answer(ticket, answer.clone());
                }
                None
            }
            Purpose::Check if measurement.as_ref().is_some_and(|it| !it.ok) => {
                self.start(
                    Purpose::Confirm,
                    now,
                    now + CONFIRMATION,
                    confirms_in_the_dark,
                );
                None
            }
            Purpose::Check | Purpose::Confirm => {
                self.verdict = measurement;
                self.verdict()
                    .filter(|it| !it.ok)
                    .map(Measurement::complaint)
            }
        }
    }
}
