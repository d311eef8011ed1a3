//! The calls that can start, stop or retime video: they are checked, wait for the stop, and are made with video off.

use super::panel::Panel;
use super::stage::{CONTINUE, Stage, returns};
use super::world::World;
use crate::card::Card;
use crate::decode::{Call, Commit};
use crate::effect::{self, Split};
use crate::link::Want;
use crate::modes;
use crate::video::{Owed, Part, Video, crtcs_that_are_on, whole_mode};
use drm_ffi::{DRM_MODE_ATOMIC_ALLOW_MODESET, DRM_MODE_ATOMIC_NONBLOCK};
use nix::errno::Errno;
use panelctl_core::failure::Failure;

const REMEMBERED_REFUSALS: usize = 64;

/// An attempt to carry out a held call, with the part of the supervisor's state that it may change.
pub struct Attempt<'a, C> {
    pub panels: &'a mut [Panel<C>],
    pub logged: &'a mut Vec<String>,
    /// A signal has taken the thread out of the call. The panels get ready for its repeat, and nothing is made.
    pub is_caller_away: bool,
}

/// What a call does to one panel.
struct Change {
    panel: usize,
    after: Vec<Part>,
    /// The program will believe that it sends something else.
    is_new: bool,
    must_stop: bool,
}

impl<C: Card> Attempt<'_, C> {
    /// The panels that the call changes, or touches while their video is withheld.
    fn changes(&self, call: &Call, card: &C, panels: &[usize]) -> Result<Vec<Change>, Failure> {
        let mut changes = Vec::new();
        for &index in panels {
            let panel = &self.panels[index];
            let (Some(video), Some(constraints)) = (&panel.video, &panel.link.constraints) else {
                continue;
            };
            let after = effect::after(card, &video.parts, call);
            let mut is_new = false;
            for (old, new) in video.parts.iter().zip(&after) {
                if !old.sends_the_same_as(new) {
                    is_new = true;
                    new.sent_mode()
                        .map_or(Ok(()), |mode| modes::check(constraints, &mode))?;
                }
            }
            let must_stop = video.is_running() && (is_new || effect::restarts(card, &after, call));
            let is_touched = video.is_withheld()
                && match call {
                    Call::Atomic(commit) => !Split::new(card, commit, &crtcs_that_are_on(&after))
                        .inside_crtcs
                        .is_empty(),
                    Call::SetCrtc(set) => {
                        video.parts.iter().any(|part| part.crtc == Some(set.crtc))
                    }
                    Call::SetPlane(set) => video.withholds(set.crtc),
                    Call::SetProperty(dpms) => {
                        after.iter().any(|part| part.connector == dpms.object)
                    }
                    _ => false,
                };
            if is_new || must_stop || is_touched {
                changes.push(Change {
                    panel: index,
                    after,
                    is_new,
                    must_stop,
                });
            }
        }
        Ok(changes)
    }

    fn log_refusal(&mut self, failure: &Failure) {
        if self.logged.contains(&failure.message) {
            return;
        }
        log::warn!("panelctl run: {failure}");
        if self.logged.len() == REMEMBERED_REFUSALS {
            self.logged.remove(0);
        }
        self.logged.push(failure.message.clone());
    }

    /// The end of a commit that must not or cannot be carried out now.
    fn screen_commit(&self, commit: &Commit, card: &C, changes: &[Change]) -> Option<Stage> {
        let is_mode_set = changes
            .iter()
            .any(|change| change.is_new || change.must_stop);
        if !commit.has(DRM_MODE_ATOMIC_ALLOW_MODESET) {
            return is_mode_set.then(|| returns(Err(Errno::EINVAL)));
        }
        if commit.is_test() {
            return Some(CONTINUE);
        }
        // A commit that the driver refuses must not cost a power cycle.
        if let Err(errno) = effect::test(card, &commit.assignments, commit.flags) {
            return Some(returns(Err(errno)));
        }
        None
    }

    /// Only a running CRTC can give an event: one that is owed, or the one for its own stop.
    fn blanks_before_an_event(&self, call: &Call, change: &Change) -> bool {
        let panel = &self.panels[change.panel];
        let needs_event =
            call.wants_event() || panel.video.as_ref().is_some_and(Video::owes_events);
        needs_event && panel.awaits_start() && whole_mode(&change.after).is_none()
    }

    pub(super) fn try_change(
        &mut self,
        call: &Call,
        card: &C,
        panels: &[usize],
        world: &mut impl World,
    ) -> Stage {
        let changes = match self.changes(call, card, panels) {
            Ok(changes) if changes.is_empty() => return CONTINUE,
            Ok(changes) => changes,
            Err(failure) => {
                self.log_refusal(&failure);
                return returns(Err(Errno::EINVAL));
            }
        };
        if let Call::Atomic(commit) = call
            && let Some(stage) = self.screen_commit(commit, card, &changes)
        {
            return stage;
        }
        let must_run_first = changes
            .iter()
            .any(|it| self.blanks_before_an_event(call, it));
        if must_run_first || !self.may_stop(&changes) {
            return Stage::Waiting;
        }
        if changes.iter().any(|change| change.must_stop) {
            world.settle();
        }
        let outcome = match call {
            Call::Atomic(commit) => self.commit(commit, card, &changes),
            _ => self.make_legacy_call(call, card, &changes).map(|()| false),
        };
        let Ok(is_paced_by_events) = outcome else {
            // An order to stop still stands, and `Panel::tend` carries it out.
            return returns(outcome.map(drop));
        };
        if matches!(call, Call::Atomic(commit) if commit.is_test()) {
            return returns(Ok(()));
        }
        for change in &changes {
            let panel = &mut self.panels[change.panel];
            if let Some(video) = &mut panel.video {
                video.set_stopped(change.after.clone());
            }
            panel.report_stop(Ok(()), world);
        }
        let is_nonblocking =
            matches!(call, Call::Atomic(commit) if commit.has(DRM_MODE_ATOMIC_NONBLOCK));
        let is_starting = changes
            .iter()
            .any(|change| self.panels[change.panel].is_starting());
        if is_starting && !(is_nonblocking && is_paced_by_events) {
            Stage::Starting(changes.iter().map(|change| change.panel).collect())
        } else if is_paced_by_events || changes.iter().any(|change| change.is_new) {
            returns(Ok(()))
        } else {
            self.panels[changes[0].panel].after_a_frame(world.now())
        }
    }

    /// Whether every panel whose video has to stop is ready for that. If not, they are asked.
    fn may_stop(&mut self, changes: &[Change]) -> bool {
        let stopping = || changes.iter().filter(|change| change.must_stop);
        // An earlier call goes first.
        if changes
            .iter()
            .any(|change| self.panels[change.panel].intent.is_some())
        {
            return false;
        }
        let is_ready = |change: &Change| {
            let panel = &self.panels[change.panel];
            panel.is_stop_ordered || panel.link.may_stop()
        };
        if !self.is_caller_away && stopping().all(is_ready) {
            return true;
        }
        for change in stopping() {
            let panel = &mut self.panels[change.panel];
            let mode = whole_mode(&change.after);
            let restart = mode.is_some() && mode == panel.video.as_ref().and_then(Video::wanted);
            panel.intent = Some(Want { mode, restart });
        }
        false
    }

    /// Returns whether the program will now wait for a withheld event.
    fn commit(&mut self, commit: &Commit, card: &C, changes: &[Change]) -> Result<bool, Errno> {
        let mut inactive = Vec::new();
        for change in changes {
            inactive.extend(crtcs_that_are_on(&change.after));
            if let Some(video) = &self.panels[change.panel].video {
                let crtcs = change.after.iter().filter_map(|part| part.crtc);
                inactive.extend(crtcs.filter(|crtc| video.withholds(*crtc)));
            }
        }
        let touched = Split::new(card, commit, &inactive).inside_crtcs;
        let must_block = changes.iter().any(|change| change.must_stop);
        effect::commit_inactive(card, commit, &inactive, must_block)?;

        if !commit.wants_event() {
            return Ok(false);
        }
        let user_data = commit.user_data;
        let mut is_paced = true;
        for change in changes {
            let Some(video) = &mut self.panels[change.panel].video else {
                continue;
            };
            for crtc in crtcs_that_are_on(&change.after) {
                if touched.contains(&crtc) && video.owe(crtc, Owed::Event { user_data }) {
                    is_paced = false;
                }
            }
        }
        Ok(is_paced)
    }

    fn make_legacy_call(&mut self, call: &Call, card: &C, changes: &[Change]) -> Result<(), Errno> {
        let mut is_postponed = false;
        for change in changes {
            let Some(video) = &mut self.panels[change.panel].video else {
                continue;
            };
            video.stop()?;
            if let Call::SetCrtc(set) = call
                && crtcs_that_are_on(&change.after).contains(&set.crtc)
            {
                video.postpone(set.clone());
                is_postponed = true;
            }
        }
        match call {
            Call::SetCrtc(set) if !is_postponed => card.set_crtc(set),
            Call::SetPlane(set) => card.set_plane(set),
            // DPMS is off now, and the start turns it on.
            _ => Ok(()),
        }
    }
}
