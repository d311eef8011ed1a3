//! The supervisor's state for one panel: the session, the video, and whether the program holds the screen.

use super::stage::{SUCCESS, Stage};
use super::world::World;
use crate::card::Card;
use crate::link::{Link, Want};
use crate::video::Video;
use nix::errno::Errno;
use panelctl_core::moment::Moment;
use panelctl_core::text::Text;
use panelctl_hw::kms::NoRestore;
use panelctl_protocol::attach::{ModeConstraints, ToDaemon};
use std::path::Path;
use std::time::Duration;

/// How long an ended program's picture is kept for `paneld` to replace, on a kernel before 6.8.
const HANDOVER_TIME: Duration = Duration::from_secs(1);
/// How often to look whether master is back, while the program waits for withheld video.
const MASTER_POLL: Duration = Duration::from_millis(500);

/// The program's hold on a panel.
#[derive(Clone, Copy, PartialEq)]
pub enum MasterState {
    Master,
    /// It is not master now, or has made no commit yet.
    Away,
    /// It has ended, and closing its card would stop the video.
    EndedAsMaster,
    /// The same, but it had lost master. The card is closed at this time.
    EndedAway(Moment),
}

pub struct Panel<C> {
    pub link: Link,
    pub video: Option<Video<C>>,
    pub master: MasterState,
    /// What a waiting call asks for. It needs the video stopped first.
    pub intent: Option<Want>,
    /// An order to stop has come, and has not been answered.
    pub is_stop_ordered: bool,
}

impl<C: Card> Panel<C> {
    pub fn new(name: &str) -> Self {
        Self {
            link: Link::new(Text::new(name)),
            video: None,
            master: MasterState::Away,
            intent: None,
            is_stop_ordered: false,
        }
    }

    /// The constraints, if the panel is on this card.
    pub fn constraints_on(&self, card: &C) -> Option<&ModeConstraints> {
        let constraints = self.link.constraints.as_ref()?;
        self.link.is_on_card(card.number()).then_some(constraints)
    }

    /// Whether its video was set through this open file.
    pub fn has_file(&self, card: &C) -> bool {
        self.video
            .as_ref()
            .is_some_and(|video| video.card.is_same_file(card))
    }

    /// An inactive CRTC takes a picture at once, so a program that waits for no event would spin.
    pub fn after_a_frame(&self, now: Moment) -> Stage {
        let constraints = self.link.constraints.as_ref();
        let frame = constraints.map(|it| it.preferred.frame_time());
        Stage::Due(now + frame.unwrap_or_default(), SUCCESS)
    }

    fn want(&self) -> Option<Want> {
        let video = self.video.as_ref()?;
        match self.master {
            MasterState::Master => Some(self.intent.unwrap_or(Want {
                mode: video.wanted(),
                restart: false,
            })),
            MasterState::EndedAsMaster => Some(Want::default()),
            MasterState::Away | MasterState::EndedAway(_) => None,
        }
    }

    pub fn awaits_start(&self) -> bool {
        self.master == MasterState::Master && self.video.as_ref().is_some_and(Video::awaits_start)
    }

    /// Whether video is withheld, and an order to start it is on its way.
    pub fn is_starting(&self) -> bool {
        self.awaits_start() && !self.link.is_paused()
    }

    pub fn expects_order(&self) -> bool {
        let needs_stop = self.intent.is_some() || self.master == MasterState::EndedAsMaster;
        self.is_starting() || (needs_stop && !self.is_stop_ordered) || self.link.awaits_console()
    }

    pub fn has_ended(&self) -> bool {
        matches!(
            self.master,
            MasterState::EndedAsMaster | MasterState::EndedAway(_)
        )
    }

    pub fn close_card(&mut self) {
        // This may be the card's last descriptor.
        let constraints = self.link.constraints.as_ref();
        let _no_restore = constraints.and_then(|it| NoRestore::if_suspended(Path::new(&*it.card)));
        self.video = None;
        self.master = MasterState::Away;
    }

    pub fn on_program_ended(&mut self, now: Moment) {
        let Some(video) = &self.video else { return };
        if video.leave_picture() {
            self.close_card();
        } else if video.card.is_master() {
            self.master = MasterState::EndedAsMaster;
        } else {
            self.master = MasterState::EndedAway(now + HANDOVER_TIME);
        }
    }

    /// Notices if master has been taken away, which seatd and logind do from outside the filter.
    pub fn video_as_master(&mut self, now: Moment) -> Result<&mut Video<C>, Errno> {
        let is_master = self
            .video
            .as_ref()
            .is_some_and(|video| video.card.is_master());
        self.master = match self.master {
            MasterState::Master if !is_master => MasterState::Away,
            MasterState::EndedAsMaster if !is_master => MasterState::EndedAway(now + HANDOVER_TIME),
            master => master,
        };
        match &mut self.video {
            Some(video) if is_master => Ok(video),
            _ => Err(Errno::EACCES),
        }
    }

    pub fn publish(&mut self, world: &mut impl World) {
        let messages = [self.link.update(self.want()), self.link.update_console()];
        for message in messages.into_iter().flatten() {
            world.send(&self.link.name, message);
        }
    }

    pub fn report(&mut self, outcome: Result<(), Errno>, world: &mut impl World) {
        if outcome.is_err() {
            self.publish(world);
        }
        let error = outcome.err().map(|errno| match errno {
            Errno::EACCES => Text::new("the program does not hold the screen"),
            Errno::ECANCELED => Text::new("the program wants no video"),
            errno => Text::new(errno.desc()),
        });
        world.send(&self.link.name, ToDaemon::Done { error });
    }

    pub fn report_stop(&mut self, outcome: Result<(), Errno>, world: &mut impl World) {
        if std::mem::take(&mut self.is_stop_ordered) {
            self.link.on_video_stopped();
            self.report(outcome, world);
        }
    }

    /// Does what no waiting call is going to do.
    pub fn tend(&mut self, world: &mut impl World) {
        let now = world.now();
        // Another program under `panelctl run` may be master by now.
        let _ = self.video_as_master(now);
        let ends_unordered = self.master == MasterState::EndedAsMaster && self.link.may_stop();
        if (self.is_stop_ordered && self.intent.is_none()) || ends_unordered {
            world.settle();
            let outcome = self.video_as_master(now).and_then(Video::stop);
            self.report_stop(outcome, world);
            if self.master == MasterState::EndedAsMaster {
                self.close_card();
            }
        }
        match (self.master, &mut self.video) {
            (MasterState::EndedAway(until), _) if now >= until => self.close_card(),
            (MasterState::Away, Some(video)) if video.awaits_start() && video.card.is_master() => {
                video.refresh();
                self.master = MasterState::Master;
            }
            _ => {}
        }
    }

    pub fn deadline(&self, now: Moment) -> Option<Moment> {
        let own = match (self.master, &self.video) {
            (MasterState::EndedAway(until), _) => Some(until),
            (MasterState::Away, Some(video)) if video.awaits_start() => Some(now + MASTER_POLL),
            _ => None,
        };
        own.into_iter().chain(self.link.deadline()).min()
    }
}
