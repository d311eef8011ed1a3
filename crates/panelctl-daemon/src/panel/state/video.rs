//! A panel's video: the card, the job that it is working on, and who holds the screen.
//!
//! A call to the card can block for many frames, so each is a job on a worker thread, one at a
//! time. Under `panelctl run`, an order to the supervisor takes the place of a start or a stop.

use super::console::Console;
use super::readbacks::ReadbackQueue;
use super::scanout::Scanout;
use super::screen::Screen;
use super::session::{Sent, Sessions};
use panelctl_core::moment::Moment;
use panelctl_core::text::Text;
use panelctl_core::timing::CheckedMode;
use panelctl_hw::display::{Connector, Depth, Job, PictureShape, Signal as VideoSignal};

/// What a job's outcome is needed for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// The job says it all.
    Plain,
    /// A readback while the panel can answer, so that what the connector says is true.
    AskAwakePanel,
    /// A test commit for the first queued request, which would give this mode.
    TestRequest(CheckedMode),
}

#[derive(Clone, Copy)]
pub struct Submitted {
    pub job: Job,
    pub purpose: Purpose,
    pub at: Moment,
}

/// All that goes with one opening of the card.
#[derive(Default)]
pub struct Card {
    pub is_open: bool,
    pub submitted: Option<Submitted>,
    /// `None` until the card has been read.
    pub connector: Option<Connector>,
    /// The signal whose slow work is done, and the picture that is drawn.
    pub prepared: Option<VideoSignal>,
    pub drawn: Option<PictureShape>,
    /// Whether a change of the running video raises an event.
    pub is_watched: bool,
    /// The screen shows something else than paneld's picture.
    pub needs_picture: bool,
    /// Whether [`Video::scanout`] has been read from this opening.
    pub has_reading: bool,
    /// A supervisor has said that it made an edge, and no readback has confirmed that yet.
    pub is_order_unverified: bool,
    pub console: Console,
}

#[derive(Default)]
pub struct Video {
    pub card: Card,
    pub scanout: Scanout,
    pub readbacks: ReadbackQueue,
    pub screen: Screen,
    /// Each lasts as long as its program, whether or not that holds the screen.
    pub sessions: Sessions,
}

impl Video {
    pub fn connector(&self) -> Option<&Connector> {
        self.card.connector.as_ref()
    }

    pub fn is_connected(&self) -> bool {
        self.connector().is_some_and(|it| it.is_connected)
    }

    /// The program under `panelctl run`, while it holds the screen.
    pub fn program(&self) -> Option<&Text> {
        Some(&self.sessions.get(self.sessions.holder()?)?.program)
    }

    /// Whether a program under `panelctl run` may be about to take the card.
    pub fn expects_master(&self) -> bool {
        self.sessions.all.iter().any(|it| it.frame_buffer.is_none())
    }

    /// Whether a program under `panelctl run` has blanked the frame buffer.
    pub fn is_blank_requested(&self) -> bool {
        let mut uses = self.sessions.all.iter().filter_map(|it| it.frame_buffer);
        uses.any(|it| it.is_blanked)
    }

    pub fn order_under_way(&self) -> Option<Sent> {
        self.sessions.sent
    }

    pub fn read_back_soon(&mut self, depth: Depth) {
        if self.card.is_open {
            self.readbacks.soon(depth);
        }
    }

    /// A master that merely lets go, as on a VT switch, causes no event.
    pub fn recheck_owner(&mut self) {
        if self.screen.is_followed() {
            self.read_back_soon(Depth::Owner);
        }
    }

    /// Whether a job or an order is under way, so that no other can start.
    pub fn is_occupied(&self) -> bool {
        self.card.submitted.is_some() || self.order_under_way().is_some()
    }

    /// Whether a call that can change what is known is under way.
    pub fn has_job(&self) -> bool {
        let job = self.card.submitted.filter(|it| it.job != Job::ReadVblank);
        job.is_some() || self.order_under_way().is_some()
    }

    /// Whether what is known may be about to change.
    pub fn is_busy(&self) -> bool {
        self.has_job() || self.readbacks.wanted.is_some()
    }

    /// Whether a readback is about to show who has the screen that a program has left.
    pub fn is_finding_owner(&self) -> bool {
        self.screen == Screen::InDoubt && self.is_busy()
    }

    /// When the call that starts or stops the video began, while it is under way.
    pub fn committing_since(&self) -> Option<Moment> {
        match self.card.submitted {
            Some(Submitted {
                job: Job::Start(_) | Job::Stop,
                at,
                ..
            }) => Some(at),
            _ => self.order_under_way().map(|it| it.at),
        }
    }

    /// Whether `target` can start with no slow work first.
    pub fn is_ready_for(&self, target: Option<VideoSignal>) -> bool {
        self.screen.is_shared() || (target.is_some() && self.card.prepared == target)
    }

    /// Whether the screen shows `target` and paneld's picture, or is not paneld's to set.
    pub fn shows(&self, target: Option<VideoSignal>) -> bool {
        let is_target = self.scanout.running == target.map(|it| it.running());
        self.screen.is_shared() || (is_target && !self.card.needs_picture)
    }
}
