//! The sessions of the programs that run under `panelctl run`. See [`panelctl_protocol::attach`].
//!
//! The supervisor is trusted no further than any client: the modes that it asks for are checked,
//! its edges are timed by paneld and read back from the card, and its silence is bounded.

use panelctl_core::moment::Moment;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use panelctl_protocol::attach::{ConsoleVideo, ModeConstraints, Order, ToDaemon, ToSupervisor};
use std::{collections::VecDeque, time::Duration};

/// A stop can wait for the light of a second panel in the same commit.
const ORDER_TIMEOUT: Duration = Duration::from_secs(5);

/// An order that has no answer yet.
#[derive(Clone, Copy)]
pub struct Sent {
    pub order: Order,
    pub at: Moment,
    /// The mode that was wanted then.
    pub mode: Option<Mode>,
}

impl Sent {
    pub fn expires_at(&self) -> Moment {
        self.at + ORDER_TIMEOUT
    }
}

/// A program's use of the console's frame buffer.
#[derive(Clone, Copy)]
pub struct FrameBufferUse {
    pub is_blanked: bool,
    pub told: Option<ConsoleVideo>,
}

/// That of its connection.
pub type SessionId = u64;

#[derive(Default)]
pub struct Session {
    pub id: SessionId,
    pub program: Text,
    /// `None` until the program has made a call on the frame buffer.
    pub frame_buffer: Option<FrameBufferUse>,
    pub outbox: Vec<ToSupervisor>,
    /// The latest time for the first message, until that is sent.
    pub tell_by: Option<Moment>,
    /// The constraints and the reason for a pause that the supervisor has.
    pub told: Option<(Option<ModeConstraints>, Option<Text>)>,
}

impl Session {
    pub fn tell_console(&mut self, video: ConsoleVideo) {
        if let Some(usage) = &mut self.frame_buffer
            && usage.told.replace(video) != Some(video)
        {
            self.outbox.push(ToSupervisor::Console(video));
        }
    }

    /// Sends whichever of the two has changed.
    pub fn tell(&mut self, constraints: Option<ModeConstraints>, paused: Option<Text>) {
        let told = self.told.as_ref();
        if told.is_none_or(|(old, _)| *old != constraints) {
            self.outbox
                .push(ToSupervisor::ModeConstraints(constraints.clone()));
        }
        if told.is_none_or(|(_, old)| *old != paused) {
            self.outbox.push(ToSupervisor::Paused(paused.clone()));
        }
        self.told = Some((constraints, paused));
    }
}

/// A program's word that it is DRM master.
#[derive(Clone, Copy)]
pub struct Claim {
    pub session: SessionId,
    /// `None` for no video.
    pub mode: Option<Mode>,
}

/// Any number of programs may run, as a splash does until the compositor has drawn.
#[derive(Default)]
pub struct Sessions {
    pub all: Vec<Session>,
    /// The last one counts. The others stand until their programs take them back, since a seat
    /// manager moves master from one to the next without telling either supervisor.
    pub claims: Vec<Claim>,
    /// The order to the holder.
    pub sent: Option<Sent>,
    pub inbox: VecDeque<(SessionId, ToDaemon)>,
}

impl Sessions {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn get(&self, id: SessionId) -> Option<&Session> {
        self.all.iter().find(|it| it.id == id)
    }

    pub fn get_mut(&mut self, id: SessionId) -> Option<&mut Session> {
        self.all.iter_mut().find(|it| it.id == id)
    }

    /// The session whose program has the screen.
    pub fn holder(&self) -> Option<SessionId> {
        self.claims.last().map(|claim| claim.session)
    }

    pub fn send(&mut self, id: SessionId, message: ToSupervisor) {
        if let Some(session) = self.get_mut(id) {
            session.outbox.push(message);
        }
    }
}
