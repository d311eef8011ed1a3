//! What is done with each kind of call.

use super::{MasterState, Stage, Supervisor, World};
use crate::card::{Card, Role};
use crate::decode::{Call, Commit};
use crate::effect;
use crate::video::{Owed, Video};
use drm_ffi::DRM_MODE_ATOMIC_ALLOW_MODESET;
use nix::errno::Errno;
use panelctl_core::moment::Moment;
use panelctl_hw::seccomp::Answer;
use panelctl_protocol::attach::ModeConstraints;
use std::rc::Rc;

pub const CONTINUE: Stage = Stage::Due(Moment::BOOT, Answer::Continue);
pub const SUCCESS: Answer = Answer::Return(Ok(()));

pub fn returns(outcome: Result<(), Errno>) -> Stage {
    Stage::Due(Moment::BOOT, Answer::Return(outcome))
}

pub fn is_on_card(constraints: &ModeConstraints, card: &impl Card) -> bool {
    constraints
        .card
        .rsplit_once("card")
        .is_some_and(|(_, number)| number.parse() == Ok(card.number()))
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
    pub(super) fn after_a_frame(&self, panel: usize, answer: Answer, now: Moment) -> Stage {
        let constraints = self.panels[panel].link.constraints.as_ref();
        Stage::Due(
            now + constraints
                .map(|constraints| constraints.preferred.frame_time())
                .unwrap_or_default(),
            answer,
        )
    }

    pub(super) fn try_call(&mut self, call: &Call, card: &Rc<C>, world: &mut impl World) -> Stage {
        let mut panels = Vec::new();
        for (index, panel) in self.panels.iter_mut().enumerate() {
            if !panel
                .link
                .constraints
                .as_ref()
                .is_some_and(|constraints| is_on_card(constraints, &**card))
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
                    if is_its_file && panel.master == MasterState::Master {
                        panel.master = MasterState::Away;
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
                    .constraints
                    .as_ref()
                    .and_then(|constraints| Video::new(card.clone(), constraints));
                only_for_the_test.extend(is_test.then_some(index));
            }
            let Some(video) = &mut panel.video else {
                continue;
            };
            video.card = card.clone();
            video.refresh();
            if !is_test {
                panel.master = MasterState::Master;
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
