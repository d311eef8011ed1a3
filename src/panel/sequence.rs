//! Gives the sequencer its goal, makes the edges that it asks for, and deals with those that fail.

use super::Panel;
use crate::config::MissedMaximum;
use crate::failure::Failure;
use crate::hw::DeviceError;
use crate::hw::display::Job;
use crate::moment::{Moment, Span, back_off, millis};
use crate::policy::recorder::Context;
use crate::policy::rules::Edge;
use crate::policy::sequencer::{Goal, Level, Next};
use crate::text::decimal;

/// How often a power-up is tried before it is a fault.
const MOST_TRIES: u32 = 3;

#[derive(Default)]
pub struct Trouble {
    /// Why the panel stays down until it is asked for again.
    pub fault: Option<Failure>,
    tries: u32,
    /// Nothing rises, and nothing that failed is tried again, before this.
    pub retry_at: Moment,
    /// A falling edge that failed. What lies under it has to stay on until it is made.
    stuck: Option<Edge>,
    pub missed_maxima: u64,
}

impl Trouble {
    pub fn clear(&mut self) {
        *self = Self {
            missed_maxima: self.missed_maxima,
            ..Self::default()
        };
    }
}

impl Panel {
    pub(super) fn is_wanted(&self) -> bool {
        self.wish.is_on && !self.wish.is_suspended && !self.is_leaving
    }

    pub(super) fn goal(&self) -> Goal {
        let presence = &self.presence;
        let is_known = presence.plan.is_some() || self.is_unconfirmed();
        let may_power = is_known
            && presence.refusal.is_none()
            && presence.successor.is_none()
            && !self.is_absent();
        let is_sound = self.devices.is_complete() && self.trouble.fault.is_none();
        // Another program may send video at any moment, and it must find the supply on.
        let is_needed = self.sequencer.is_shared
            && (self.sequencer.video() != Level::Off || self.sequencer.supply() == Level::On)
            && !self.wish.is_suspended
            && !self.is_leaving;
        match may_power {
            true if is_sound && self.is_wanted() && !self.is_unconfirmed() => Goal::Lit,
            true if (is_sound && self.is_wanted())
                || (is_needed && self.devices.supply.is_some()) =>
            {
                Goal::Powered
            }
            _ => Goal::Off,
        }
    }

    pub(super) fn is_sequencer_idle(&self) -> bool {
        self.sequencer.next(self.goal(), self.now()) == Next::Idle
    }

    /// Why something that should be off is still on.
    pub fn stuck_fault(&self) -> Option<Failure> {
        self.trouble.stuck.and(self.trouble.fault.clone())
    }

    /// Whether nothing more will happen by itself in the near future.
    pub(super) fn is_settled(&self) -> bool {
        let goal = self.goal();
        let is_there = self.is_sequencer_idle()
            && !self.screen.is_busy()
            && self.presence.successor.is_none()
            && (goal == Goal::Off || !self.is_unconfirmed())
            && (goal != Goal::Lit || self.is_screen_as_wished());
        self.devices.has_stock && (is_there || self.stuck_fault().is_some())
    }

    pub(super) fn drive_sequence(&mut self) -> bool {
        if !self.devices.has_stock {
            return false;
        }
        let sent = self
            .screen
            .running
            .map(|running| running.mode)
            .or(self.presence.mode.map(|mode| *mode));
        self.sequencer
            .set_frame(sent.map(|mode| mode.frame_time()).unwrap_or_default());
        let next = match self.sequencer.next(self.goal(), self.now()) {
            Next::Overdue(edge, _) if self.config().missed_maximum == MissedMaximum::Warn => {
                Next::Make(edge)
            }
            next => next,
        };
        if let Some((edge, _)) = self
            .light
            .switching
            .take_if(|(edge, _)| next != Next::Make(*edge))
        {
            self.sequencer.unsure(edge, self.now());
            return true;
        }
        // While a commit is under way the video is neither on nor off, and only the light may go out.
        if self.screen.is_committing() && next != Next::Make(Edge::LightOff) {
            return false;
        }
        match next {
            Next::Make(edge) => return self.may_make(edge) && self.make(edge),
            Next::Overdue(_, name) => {
                self.trouble.missed_maxima += 1;
                self.fail(missed(format!(
                    "{name}'s maximum passed before its end could be made"
                )));
            }
            Next::NoHpd
                if self.presence.absence.is_some() || self.trouble.tries + 1 >= MOST_TRIES =>
            {
                self.lose_panel("it does not raise HPD");
                // Another program's video keeps the supply on, and then only HPD itself can end this.
                return !self.sequencer.is_shared;
            }
            Next::NoHpd => self.fail(Failure::device("the panel did not raise HPD in time")),
            Next::WaitUntil(moment) => {
                self.wake_by(moment);
                return false;
            }
            Next::Idle => {
                self.come_to_rest();
                return false;
            }
        }
        true
    }

    fn come_to_rest(&mut self) {
        if self.is_settled() {
            self.recorder.close();
        }
        if self.sequencer.light() == Level::On && !self.meter.is_running() {
            self.trouble.clear();
        }
    }

    /// What the sequencer cannot know: slow work comes before the edge that starts a maximum.
    fn may_make(&mut self, edge: Edge) -> bool {
        if (edge.is_rising() || self.trouble.stuck == Some(edge))
            && !self.is_due(self.trouble.retry_at)
        {
            return false;
        }
        let is_ready = self
            .target()
            .is_some_and(|target| self.screen.prepared == Some(target));
        let is_first_edge = edge == Edge::SupplyOn || self.config().supply.switch.is_none();
        let is_quiet = !self.screen.is_busy() && !self.screen.is_in_burst();
        match edge {
            Edge::SupplyOn if self.undrawn_picture().is_some() => false,
            Edge::SupplyOn => {
                is_quiet && (is_ready || self.sequencer.is_shared || self.goal() == Goal::Powered)
            }
            Edge::VideoOn => is_ready && self.screen.job.is_none() && (is_quiet || !is_first_edge),
            Edge::LightOn => {
                !self.screen.is_busy() && !self.meter.holds_light() && self.is_screen_as_wished()
            }
            Edge::VideoOff => self.screen.job.is_none(),
            Edge::SupplyOff => self.is_due(self.screen.trails_until),
            Edge::LightOff | Edge::HpdHigh => true,
        }
    }

    fn make(&mut self, edge: Edge) -> bool {
        match edge {
            Edge::SupplyOn | Edge::SupplyOff => self.switch_supply(edge),
            Edge::LightOn if self.is_hpd_low() => self.lose_panel("it does not raise HPD"),
            Edge::LightOn | Edge::LightOff => return self.switch_light(edge),
            Edge::VideoOn => match self.set_lines(true) {
                Ok(()) => self
                    .target()
                    .into_iter()
                    .for_each(|target| self.submit(Job::Start(target))),
                Err(error) => self.fail(error.into()),
            },
            Edge::VideoOff if self.devices.display.is_some() => self.submit(Job::Stop),
            Edge::VideoOff | Edge::HpdHigh => self.sequencer.found(edge, self.now()),
        }
        true
    }

    fn switch_supply(&mut self, edge: Edge) {
        if let Err(error) = self.set_lines(false) {
            // A line that is high would feed the unpowered panel, so the supply waits for it.
            self.trouble.stuck = Some(edge).filter(|edge| !edge.is_rising());
            return self.fail(error.into());
        }
        if edge == Edge::SupplyOn {
            self.note_supply(None);
        }
        let before = self.now();
        let outcome = self
            .devices
            .supply
            .as_mut()
            .map(|supply| supply.set(edge == Edge::SupplyOn));
        let span = Span {
            before,
            after: self.now(),
        };
        match outcome {
            Some(Ok(())) if edge == Edge::SupplyOn => {
                self.count_power_cycle();
                self.made(edge, span);
            }
            Some(Ok(())) => {
                self.note_supply(Some(span.after));
                self.made(edge, span);
            }
            Some(Err(error)) if error.is_gone() => {
                self.devices.supply = None;
                self.lose_device(error);
                self.sequencer.found(Edge::SupplyOff, span.after);
            }
            Some(Err(error)) => self.edge_failed(edge, error),
            None => self.sequencer.found(Edge::SupplyOff, span.after),
        }
        if self.sequencer.supply() != Level::On
            && std::mem::take(&mut self.presence.is_confirmed) | self.needs_power_to_answer()
        {
            self.choose_rules();
        }
    }

    /// An edge was made or seen: records it, and judges the maxima that it ends.
    pub(super) fn made(&mut self, edge: Edge, span: Span) {
        let before = self.sequencer.signals();
        let intervals = self.sequencer.made(edge, span);
        self.trouble.stuck.take_if(|stuck| *stuck == edge);
        log::debug!("{}: {edge}", self.name());
        let overrun = intervals.iter().find_map(|interval| {
            let (took, max) = interval
                .measured
                .map(|it| it.most_ms)
                .zip(interval.max_ms)
                .filter(|(took, max)| took > max)?;
            Some(format!(
                "{} took up to {} ms, over its maximum of {max} ms",
                interval.name,
                decimal(took, 1)
            ))
        });
        let wiring = self.config().old_wiring();
        if !(edge.is_light() && wiring.kernel_owns_light) {
            let context = Context {
                before,
                profile: self.presence.plan.as_ref().map(|plan| &plan.profile.id),
                mode: self.screen.running.map(|running| running.mode),
                kernel_owns_supply: wiring.kernel_owns_supply,
                rules: self.sequencer.rules(),
            };
            self.recorder.add(edge, span, intervals, context);
        }
        let Some(message) = overrun else { return };
        self.trouble.missed_maxima += 1;
        if edge.is_rising()
            && !self.sequencer.is_shared
            && self.config().missed_maximum == MissedMaximum::Retry
        {
            self.fail(missed(message));
        } else {
            log::warn!("{}: {message}", self.name());
        }
    }

    pub(super) fn edge_failed(&mut self, edge: Edge, error: DeviceError) {
        self.sequencer.unsure(edge, self.now());
        self.trouble.stuck = Some(edge).filter(|edge| !edge.is_rising());
        self.fail(error.into());
    }

    /// Goes down in order, and tries again a bounded number of times.
    pub(super) fn fail(&mut self, failure: Failure) {
        self.trouble.retry_at = self.now() + back_off(millis(10), self.trouble.tries, millis(5000));
        self.trouble.tries = self.trouble.tries.saturating_add(1);
        if self.trouble.tries >= MOST_TRIES {
            return self.give_up(failure);
        }
        log::warn!("{}: {}; trying again", self.name(), failure.message);
        self.recorder.note_fault(&failure.message);
        self.sequencer.end_cycle();
    }

    /// Goes down in order, and stays down.
    pub(super) fn give_up(&mut self, failure: Failure) {
        if self.trouble.fault.as_ref() != Some(&failure) {
            log::error!("{}: {failure}", self.name());
        }
        self.recorder.note_fault(&failure.message);
        self.sequencer.end_cycle();
        self.trouble.fault = Some(failure);
    }
}

fn missed(message: String) -> Failure {
    Failure::device(message).hint(
        "give paneld real-time priority; if the driver is this slow, set missed_maximum = \"warn\"",
    )
}
