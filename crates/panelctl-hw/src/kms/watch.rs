//! Hears when someone else stops or retimes the running video.
//!
//! The kernel sends a queued vblank event at once when that happens. But while an event is queued the
//! vblank interrupt stays on, and nothing cancels one, not even closing its descriptor. So an event is
//! queued only while something else can change the video, and for a mere visit only for a few seconds.

use super::card::{Card, lock};
use super::vblank;
use super::visitors::Visits;
use drm::control::crtc;
use panelctl_core::moment::{Moment, millis};
use std::{sync::Mutex, time::Duration};

/// Long enough for the readback that follows a visit, at any refresh rate.
const VISIT_FRAMES: u64 = 300;
/// Centuries.
const ENDLESS_FRAMES: u64 = 1 << 40;
/// On a VT switch one master stops its video and lets go, and then logind makes the next one master.
/// logind does not try twice, so nobody may be master in between.
const HANDOVER: Duration = millis(1000);

/// What is known of the other programs on a card.
#[derive(Debug, Default)]
struct Others {
    /// The descriptors that they have open. It errs upwards.
    descriptors: u64,
    /// What the last look found. `None` before the first, and once a program has gone.
    has_master: Option<bool>,
    interrupted_at: Option<Moment>,
}

impl Others {
    fn note_visits(&mut self, visits: Visits) {
        self.descriptors = (self.descriptors + visits.opens).saturating_sub(visits.closes);
        if visits.has_writer_left {
            self.has_master = None;
        }
    }

    fn note_master(&mut self, has_master: bool) {
        self.descriptors = self.descriptors.max(has_master.into());
        self.has_master = Some(has_master);
    }

    fn has_master_for_certain(&self, now: Moment) -> Option<bool> {
        let is_handing_over = self.interrupted_at.is_some_and(|at| now < at + HANDOVER);
        match self.has_master {
            Some(true) if is_handing_over => Some(true),
            Some(false) if self.descriptors == 0 => Some(false),
            _ => None,
        }
    }
}

#[derive(Default)]
struct State {
    others: Others,
    /// The kernel's console changes the video without opening the card.
    has_console: bool,
    /// Those that run and have a vblank.
    crtcs: Vec<crtc::Handle>,
    /// The token of the endless events that count, and of those for a visit.
    endless: Option<u64>,
    visit: Option<u64>,
    /// The frame at which each of a visit's events is due by itself.
    visit_ends: Vec<u64>,
    last_token: u64,
}

pub struct Watch {
    pub card: Card,
    state: Mutex<State>,
}

impl Watch {
    /// `may_have_others` if a program may have opened the card before anything was counted.
    pub fn new(card: Card, may_have_others: bool) -> Self {
        let mut state = State::default();
        state.others.descriptors = may_have_others.into();
        Self {
            card,
            state: Mutex::new(state),
        }
    }

    /// Returns whether a change of these CRTCs will be heard.
    pub fn follow(&self, crtcs: &[crtc::Handle]) -> bool {
        let state = lock(&self.state);
        if state.endless.is_some() || crtcs.is_empty() {
            return state.endless.is_some();
        }
        let is_known = state.crtcs == crtcs;
        // This call can wait for another program's commit, and the main loop needs the lock.
        drop(state);
        if !is_known && !crtcs.iter().all(|crtc| vblank::exists(&self.card, *crtc)) {
            return false;
        }
        let mut state = lock(&self.state);
        state.crtcs = crtcs.to_vec();
        if !state.has_console && state.others.descriptors == 0 {
            return true;
        }
        state.endless = self.queue(&mut state, ENDLESS_FRAMES).map(|it| it.0);
        state.endless.is_some()
    }

    /// Returns the events' token, and the frames at which they are due.
    fn queue(&self, state: &mut State, frames: u64) -> Option<(u64, Vec<u64>)> {
        state.last_token += 1;
        let mut due = Vec::new();
        for crtc in &state.crtcs {
            due.push(vblank::queue(&self.card, *crtc, frames, state.last_token)?);
        }
        Some((state.last_token, due))
    }

    /// Before this program's own mode set, whose events mean nothing.
    pub fn forget_video(&self) {
        let mut state = lock(&self.state);
        state.crtcs.clear();
        state.endless = None;
        state.visit = None;
    }

    /// Returns whether someone else has stopped or retimed the video.
    pub fn is_interrupted(&self, visits: Visits, now: Moment) -> bool {
        let mut state = lock(&self.state);
        state.others.note_visits(visits);
        let mut is_interrupted = false;
        for event in vblank::read_events(&self.card) {
            if Some(event.token) == state.endless {
                is_interrupted = true;
            } else if Some(event.token) == state.visit {
                is_interrupted |= !state.visit_ends.contains(&event.frame);
            }
        }
        if visits.opens > 0 && state.endless.is_none() && !state.crtcs.is_empty() {
            match self.queue(&mut state, VISIT_FRAMES) {
                Some((token, due)) => (state.visit, state.visit_ends) = (Some(token), due),
                // The visitor has stopped the video already.
                None => is_interrupted = true,
            }
        }
        if is_interrupted {
            state.others.interrupted_at = Some(now);
            drop(state);
            self.forget_video();
        }
        is_interrupted
    }

    pub fn note_console(&self, has_console: bool) {
        lock(&self.state).has_console = has_console;
    }

    pub fn note_master(&self, is_another_s: bool) {
        lock(&self.state).others.note_master(is_another_s);
    }

    /// Whether another program is master, if that is known without becoming master to find out.
    pub fn has_other_master(&self, now: Moment) -> Option<bool> {
        lock(&self.state).others.has_master_for_certain(now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OPEN: Visits = Visits {
        opens: 1,
        closes: 0,
        has_writer_left: false,
    };
    const CLOSE: Visits = Visits {
        opens: 0,
        closes: 1,
        has_writer_left: true,
    };

    #[test]
    fn master_is_not_taken_on_an_unused_card_or_during_a_vt_switch() {
        let at = |ms| Moment(millis(ms));
        let mut others = Others::default();
        assert_eq!(others.has_master_for_certain(at(0)), None);
        others.note_master(false);
        assert_eq!(others.has_master_for_certain(at(0)), Some(false));

        others.note_visits(OPEN);
        assert_eq!(others.has_master_for_certain(at(0)), None);
        others.note_master(true);
        others.interrupted_at = Some(at(5000));
        assert_eq!(others.has_master_for_certain(at(5001)), Some(true));
        assert_eq!(others.has_master_for_certain(at(6000)), None);

        // A compositor that stops its video and exits has handed over to nobody.
        others.note_visits(CLOSE);
        assert_eq!(others.has_master_for_certain(at(5002)), None);
    }
}
