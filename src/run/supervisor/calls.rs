//! What is done with each kind of call.

use super::{Stage, Supervisor, Tenure, World};
use crate::attach::Terms;
use crate::failure::Failure;
use crate::hw::seccomp::Answer;
use crate::moment::Moment;
use crate::run::card::{Card, Role};
use crate::run::decode::{Call, Commit};
use crate::run::effect::{self, Split};
use crate::run::link::Want;
use crate::run::modes;
use crate::run::video::{Owed, Part, Video, crtcs_that_are_on, whole_mode};
use drm_ffi::{DRM_MODE_ATOMIC_ALLOW_MODESET, DRM_MODE_ATOMIC_NONBLOCK};
use nix::errno::Errno;
use std::rc::Rc;

const CONTINUE: Stage = Stage::Due(Moment::BOOT, Answer::Continue);
const SUCCESS: Answer = Answer::Return(Ok(()));
const REMEMBERED_REFUSALS: usize = 64;

fn returns(outcome: Result<(), Errno>) -> Stage {
    Stage::Due(Moment::BOOT, Answer::Return(outcome))
}

pub fn is_on_card(terms: &Terms, card: &impl Card) -> bool {
    terms
        .card
        .rsplit_once("card")
        .is_some_and(|(_, number)| number.parse() == Ok(card.number()))
}

/// What a call does to one panel.
struct Change {
    panel: usize,
    after: Vec<Part>,
    /// The program will believe that it sends something else.
    is_new: bool,
    must_stop: bool,
}

impl<C: Card> Supervisor<C> {
    fn videos<'a>(&'a self, panels: &'a [usize]) -> impl Iterator<Item = &'a Video<C>> {
        panels
            .iter()
            .filter_map(|index| self.panels[*index].video.as_ref())
    }

    fn withholder(&self, panels: &[usize], crtc: u32) -> Option<usize> {
        let withholds = |video: &Video<C>| video.withholds(crtc);
        panels
            .iter()
            .copied()
            .find(|index| self.panels[*index].video.as_ref().is_some_and(withholds))
    }

    /// An inactive CRTC takes a picture at once, so a program that waits for no event would spin.
    fn after_a_frame(&self, panel: usize, answer: Answer, now: Moment) -> Stage {
        let terms = self.panels[panel].link.terms.as_ref();
        Stage::Due(
            now + terms
                .map(|terms| terms.preferred.frame_time())
                .unwrap_or_default(),
            answer,
        )
    }

    pub(super) fn try_call(&mut self, call: &Call, card: &Rc<C>, world: &mut impl World) -> Stage {
        let mut panels = Vec::new();
        for (index, panel) in self.panels.iter_mut().enumerate() {
            if !panel
                .link
                .terms
                .as_ref()
                .is_some_and(|terms| is_on_card(terms, &**card))
            {
                continue;
            }
            let was_replaced =
                |video: &Video<C>| !video.card.is_same_file(card) && video.card.is_abandoned();
            if !panel.has_ended() && panel.video.as_ref().is_some_and(was_replaced) {
                panel.on_program_ended(world.now());
            }
            panels.push(index);
        }
        match call {
            _ if panels.is_empty() => CONTINUE,
            Call::SetMaster | Call::GetConnector(_) | Call::Other => CONTINUE,
            Call::RemoveFramebuffer(framebuffer) => {
                self.remove_framebuffer(&panels, card, *framebuffer)
            }
            Call::WaitVblank { pipe } => {
                let crtc = card.crtcs().get(*pipe as usize).copied();
                match crtc.and_then(|crtc| self.withholder(&panels, crtc)) {
                    Some(panel) if self.panels[panel].awaits_start() => Stage::Waiting,
                    _ => CONTINUE,
                }
            }
            _ if *call == Call::DropMaster || !card.is_master() => {
                for index in panels {
                    let panel = &mut self.panels[index];
                    let is_its_file = panel
                        .video
                        .as_ref()
                        .is_some_and(|video| video.card.is_same_file(card));
                    if is_its_file && panel.tenure == Tenure::Master {
                        panel.tenure = Tenure::Away;
                    }
                }
                CONTINUE
            }
            _ => self.try_as_master(call, card, &panels, world),
        }
    }

    fn try_as_master(
        &mut self,
        call: &Call,
        card: &Rc<C>,
        panels: &[usize],
        world: &mut impl World,
    ) -> Stage {
        let is_test = matches!(call, Call::Atomic(commit) if commit.is_test());
        let mut only_for_the_test = Vec::new();
        for &index in panels {
            let panel = &mut self.panels[index];
            if panel.video.is_none() {
                panel.video = panel
                    .link
                    .terms
                    .as_ref()
                    .and_then(|terms| Video::new(card.clone(), terms));
                only_for_the_test.extend(is_test.then_some(index));
            }
            let Some(video) = &mut panel.video else {
                continue;
            };
            video.card = card.clone();
            video.refresh();
            if !is_test {
                panel.tenure = Tenure::Master;
            }
        }
        let stage = match call {
            Call::Flip(flip) => match self.withholder(panels, flip.crtc) {
                Some(panel) => {
                    let video = self.panels[panel].video.as_mut();
                    let is_early =
                        video.is_some_and(|video| video.owe(flip.crtc, Owed::Flip(*flip)));
                    if is_early {
                        self.after_a_frame(panel, SUCCESS, world.now())
                    } else {
                        returns(Ok(()))
                    }
                }
                None => CONTINUE,
            },
            Call::SetPlane { crtc } => match self.withholder(panels, *crtc) {
                Some(panel) => self.after_a_frame(panel, Answer::Continue, world.now()),
                None => CONTINUE,
            },
            Call::SetProperty(assignment) if card.role(assignment.property) != Role::Dpms => {
                // The kernel makes such a commit of it. It can be tested only on an atomic file.
                let commit = Commit {
                    flags: DRM_MODE_ATOMIC_ALLOW_MODESET,
                    user_data: 0,
                    assignments: vec![*assignment],
                };
                match effect::test(&**card, &commit.assignments, commit.flags) {
                    Ok(()) => self.try_change(&Call::Atomic(commit), card, panels, world),
                    Err(_) => CONTINUE,
                }
            }
            _ => self.try_change(call, card, panels, world),
        };
        // A program that only probes closes the card next, and a copy would keep it from being master again.
        only_for_the_test
            .into_iter()
            .for_each(|index| self.panels[index].close_card());
        stage
    }

    /// The panels that the call changes, or touches while their video is withheld.
    fn changes(&self, call: &Call, card: &C, panels: &[usize]) -> Result<Vec<Change>, Failure> {
        let mut changes = Vec::new();
        for &index in panels {
            let panel = &self.panels[index];
            let (Some(video), Some(terms)) = (&panel.video, &panel.link.terms) else {
                continue;
            };
            let after = effect::after(card, &video.parts, call);
            let mut is_new = false;
            for (old, new) in video.parts.iter().zip(&after) {
                if !old.sends_the_same_as(new) {
                    is_new = true;
                    new.sent_mode()
                        .map_or(Ok(()), |mode| modes::check(terms, &mode))?;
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
        // Only a running CRTC can give the event for its own stop.
        let blanks_withheld_video = |change: &Change| {
            self.panels[change.panel].awaits_start() && whole_mode(&change.after).is_none()
        };
        (commit.wants_event() && changes.iter().any(blanks_withheld_video))
            .then_some(Stage::Waiting)
    }

    fn try_change(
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
        if !self.may_stop(&changes) {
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
            self.after_a_frame(changes[0].panel, SUCCESS, world.now())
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
        if stopping().all(is_ready) {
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
            if let Some(video) = self.panels[change.panel]
                .video
                .as_ref()
                .filter(|it| it.is_withheld())
            {
                inactive.extend(
                    change
                        .after
                        .iter()
                        .filter_map(|part| part.crtc)
                        .filter(|it| video.withholds(*it)),
                );
            }
        }
        let touched = Split::new(card, commit, &inactive).inside_crtcs;
        let must_block = changes.iter().any(|change| change.must_stop);
        effect::commit_inactive(card, commit, &inactive, must_block)?;

        let mut is_paced = commit.wants_event();
        for change in changes.iter().filter(|_| commit.wants_event()) {
            let Some(video) = &mut self.panels[change.panel].video else {
                continue;
            };
            for crtc in crtcs_that_are_on(&change.after) {
                if touched.contains(&crtc)
                    && video.owe(
                        crtc,
                        Owed::Event {
                            user_data: commit.user_data,
                        },
                    )
                {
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
            // DPMS is off now, and the start turns it on.
            _ => Ok(()),
        }
    }

    /// Removing the framebuffer on the screen stops the CRTC on many drivers, so it is put off.
    fn remove_framebuffer(&mut self, panels: &[usize], card: &C, framebuffer: u32) -> Stage {
        let mut own = panels.to_vec();
        own.retain(|index| {
            self.panels[*index]
                .video
                .as_ref()
                .is_some_and(|it| it.card.is_same_file(card))
        });
        let needed: Vec<u32> = self
            .videos(&own)
            .flat_map(Video::needed_framebuffers)
            .collect();
        let mut remaining = card.framebuffers();
        if !remaining.contains(&framebuffer) {
            return CONTINUE;
        }
        remaining.retain(|id| *id != framebuffer);
        let mut to_keep = needed.contains(&framebuffer).then_some(framebuffer);
        let stage = if to_keep.is_some() {
            returns(Ok(()))
        } else {
            CONTINUE
        };
        for &index in &own {
            let Some(video) = &mut self.panels[index].video else {
                continue;
            };
            remaining.retain(|id| !video.kept_framebuffers.contains(id));
            for unneeded in video
                .kept_framebuffers
                .extract_if(.., |id| !needed.contains(id))
            {
                card.remove_framebuffer(unneeded);
            }
            video.kept_framebuffers.extend(to_keep.take());
        }
        // A program with no framebuffer left is about to close the card. It may open it again, and
        // is then master only if no copy is open.
        if remaining.is_empty()
            && self.videos(&own).all(Video::is_running)
            && self.videos(&own).all(Video::leave_picture)
        {
            own.into_iter()
                .for_each(|index| self.panels[index].close_card());
        }
        stage
    }
}
