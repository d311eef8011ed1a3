//! A panel's display pipe. Its calls can block for many frames, so each is a job that reports back.

use super::DeviceError;
use panelctl_core::link::LinkKind;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::policy::clock_check::Vblank;
use panelctl_core::rotation::Rotation;
use panelctl_core::text::Text;
use panelctl_core::timing::{CheckedMode, Mode};

pub trait Display {
    /// One job at a time; its outcome comes as a [`Notice::Done`].
    fn submit(&mut self, job: Job);
    /// What has happened since the last call. It never blocks.
    fn notices(&mut self) -> Vec<Notice>;
}

/// What `HDR_OUTPUT_METADATA` tells the panel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HdrMetadata {
    /// Red, green, blue and white.
    pub chromaticity: [[f64; 2]; 4],
    pub peak_nits: u16,
    pub average_nits: u16,
}

/// All that is sent to a panel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Signal {
    pub mode: CheckedMode,
    pub bits: u32,
    pub hdr: Option<HdrMetadata>,
    pub vrr: bool,
    /// Whether a datasheet gives the horizontal and the vertical sync's polarity.
    pub are_syncs_stated: [bool; 2],
    pub rotation: Rotation,
}

/// What this program's own picture is drawn for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PictureShape {
    pub size: (u32, u32),
    pub rotation: Rotation,
}

impl PictureShape {
    pub fn new(mode: &Mode, rotation: Rotation) -> Self {
        let size = (mode.h.active, mode.v.active);
        Self { size, rotation }
    }
}

/// What a CRTC is sending, whoever set it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Running {
    pub mode: Mode,
    pub hdr_peak_nits: Option<u16>,
    pub vrr: bool,
}

impl Signal {
    pub fn running(&self) -> Running {
        Running {
            mode: *self.mode,
            hdr_peak_nits: self.hdr.map(|hdr| hdr.peak_nits),
            vrr: self.vrr,
        }
    }
}

/// How far a readback goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// Only what needs no DRM master.
    Glance,
    /// Also whether another program is master.
    Owner,
    /// Also a fresh probe of the connector, which only the master gets.
    Probe,
}

/// What the kernel's console may do with a panel's card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConsoleAccess {
    /// It is made to show its picture now.
    Shown,
    /// It sets its mode and its picture whenever the card has no master.
    Allowed,
    /// Terminals and keys start no video. A program on the frame buffer still can.
    Suspended,
    /// This process stays master, so nothing starts video, and no other program becomes master.
    LockedOut,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ConsoleReading {
    /// What it sends the panel. `None` while the connector has no mode for it.
    pub mode: Option<Mode>,
    /// The video is stopped with a picture in place, as after `FBIOBLANK`.
    pub is_blanked: bool,
    /// A program has the frame buffer open.
    pub has_users: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Job {
    Readback(Depth),
    /// Makes the framebuffer, for a panel that cannot take a test commit until it is powered.
    Draw(PictureShape),
    /// All the slow work for a signal, and a test commit. Nothing changes on the wire.
    Prepare(Signal),
    Start(Signal),
    /// Shows this program's picture and the signal's properties on the running mode, with no mode set.
    Refresh(Signal),
    Stop,
    ReadVblank,
    SetConsole(ConsoleAccess),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Connector {
    /// Of all its parts, with `+` between them.
    pub name: Text,
    pub card: Text,
    pub kind: LinkKind,
    /// How many connectors drive the panel side by side.
    pub parts: u32,
    pub is_connected: bool,
    pub edid: Vec<u8>,
    /// Of the panel's device-tree node, most specific first. Empty if there is none.
    pub compatible: Vec<Text>,
    /// The preferred modes of the kernel's own panel driver.
    pub kernel_modes: Vec<Mode>,
    /// What the kernel's panel driver is known to do with a supply that it owns.
    pub kernel_supply: panelctl_core::sequence::KernelSupply,
    /// Where the driver sends one of these whatever it is asked for, with the preferred one first.
    pub fixed_modes: Vec<Mode>,
    pub is_link_bad: bool,
    pub can_vrr: bool,
    pub can_hdr: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Readback {
    pub connector: Connector,
    pub running: Option<Running>,
    /// Whether a framebuffer is on the screen.
    pub has_picture: bool,
    /// `None` after a glance.
    pub has_other_master: Option<bool>,
    /// Whether a change of the running video will raise [`Notice::Interrupted`].
    pub is_watched: bool,
    /// `None` if the kernel has no console on the card.
    pub console: Option<ConsoleReading>,
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "one job is under way at a time")]
pub enum Outcome {
    ReadBack(Readback),
    Prepared,
    Committed {
        /// For a start, it ends at the first vblank.
        span: Span,
        /// A bridge may pass the video on only after the first vblank, but has done so by now.
        returned_at: Moment,
        is_watched: bool,
    },
    /// `None` if the driver has no vblank.
    Vblank(Option<Vblank>),
    /// The panel does not depend on this, so its error is no [`JobError`].
    ConsoleSet(Result<(), DeviceError>),
}

#[derive(Debug, thiserror::Error)]
pub enum JobError {
    #[error("another program holds the screen")]
    OtherMaster,
    /// Nothing changed.
    #[error("the display driver refuses it: {0}")]
    Rejected(std::io::Error),
    #[error(transparent)]
    Device(#[from] DeviceError),
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "one job is under way at a time")]
pub enum Notice {
    Done(Result<Outcome, JobError>),
    /// Someone else stopped or retimed the video.
    Interrupted(Moment),
    /// Another program opened or closed the card, or used the console's frame buffer.
    Visited,
}
