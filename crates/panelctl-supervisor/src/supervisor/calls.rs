//! What is done with each kind of call.

use super::changes::Attempt;
use super::panel::MasterState;
use super::stage::{CONTINUE, Stage, returns};
use super::world::World;
use crate::card::{Card, Role};
use crate::decode::{Call, Commit};
use crate::effect;
use crate::video::{Owed, Video};
use drm_ffi::DRM_MODE_ATOMIC_ALLOW_MODESET;
use std::rc::Rc;

impl<C: Card> Attempt<'_, C> {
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

    pub(super) fn try_call(&mut self, call: &Call, card: &Rc<C>, world: &mut impl World) -> Stage {
        let mut panels = Vec::new();
        for (index, panel) in self.panels.iter_mut().enumerate() {
            if panel.constraints_on(card).is_none() {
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
                    if panel.has_file(card) && panel.master == MasterState::Master {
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
            if panel.video.is_none()
                && let Some(constraints) = &panel.link.constraints
            {
                panel.video = Video::new(card.clone(), constraints);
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
                        self.panels[panel].after_a_frame(world.now())
                    } else {
                        returns(Ok(()))
                    }
                }
                None => CONTINUE,
            },
            Call::SetProperty(assignment) if card.role(assignment.property) != Role::Dpms => {
                // The kernel makes such a commit of it. It can be tested only on an atomic file.
                let commit = Commit::new(DRM_MODE_ATOMIC_ALLOW_MODESET, vec![*assignment]);
                match effect::test(&**card, &commit.assignments, commit.flags) {
                    Ok(()) => self.try_change(&Call::Atomic(commit), card, panels, world),
                    Err(_) => CONTINUE,
                }
            }
            _ => self.try_change(call, card, panels, world),
        };
        // A program that only probes closes the card next, and a copy would keep it from being master again.
        for index in only_for_the_test {
            self.panels[index].close_card();
        }
        stage
    }

    /// Removing the framebuffer on the screen stops the CRTC on many drivers, so it is put off.
    fn remove_framebuffer(&mut self, panels: &[usize], card: &C, framebuffer: u32) -> Stage {
        let mut own = panels.to_vec();
        own.retain(|index| self.panels[*index].has_file(card));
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
            for index in own {
                self.panels[index].close_card();
            }
        }
        stage
    }
}
