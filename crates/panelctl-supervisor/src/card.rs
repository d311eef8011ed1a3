//! What the supervisor reads from the program's card, and does to it.

use super::decode::{Commit, Flip, SetCrtc, SetPlane};
use drm_ffi::drm_mode_modeinfo;
use nix::errno::Errno;
use panelctl_hw::seccomp::drm::Assignment;
use std::os::fd::OwnedFd;

/// What a property means for a panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Active,
    ModeId,
    CrtcId,
    Dpms,
    InFence,
    OutFence,
    Other,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Crtc {
    /// A CRTC keeps its mode while it is inactive.
    pub mode: Option<drm_mode_modeinfo>,
    /// On the primary plane.
    pub framebuffer: u32,
}

/// An out-fence that a commit has asked for. The thread gets it with the answer.
pub struct OutFence {
    pub address: u64,
    /// Until the thread has a copy.
    pub file: Option<OwnedFd>,
    /// The copy's number, or -1.
    pub given: i32,
}

/// The program's own open file of a card, as one call brought it. Objects go by their ids.
pub trait Card {
    /// The `N` of `cardN`.
    fn number(&self) -> u32;
    fn is_master(&self) -> bool;
    fn is_same_file(&self, other: &Self) -> bool;
    /// Whether the process that made the call has closed the file, or has ended.
    fn is_abandoned(&self) -> bool;

    fn connector_named(&self, name: &str) -> Option<u32>;
    /// In the order of their pipes.
    fn crtcs(&self) -> Vec<u32>;
    /// The CRTC that a connector or a plane is attached to.
    fn crtc_of(&self, object: u32) -> Option<u32>;
    fn crtc(&self, crtc: u32) -> Crtc;
    /// A property's id and value. `Active` is found only if the program has asked for atomic calls.
    fn property(&self, object: u32, role: Role) -> Option<(u32, u64)>;
    /// The assignment that starts or stops a CRTC. `None` if the program has not asked for atomic calls.
    fn active_assignment(&self, crtc: u32, is_active: bool) -> Option<Assignment> {
        let (property, _) = self.property(crtc, Role::Active)?;
        Some(Assignment {
            object: crtc,
            property,
            value: is_active.into(),
        })
    }
    fn role(&self, property: u32) -> Role;
    fn mode_in_blob(&self, blob: u64) -> Option<drm_mode_modeinfo>;
    /// Those that belong to this file.
    fn framebuffers(&self) -> Vec<u32>;

    fn has_unread_events(&self) -> bool;
    /// Whether the driver restarts the video to show a legacy call's picture. Plane 0 is the primary one.
    fn restarts_for(&self, connector: u32, picture: &SetPlane) -> bool;

    /// In-fences are taken from the thread that made the call, and out-fences are kept for it.
    fn commit(&self, commit: &Commit) -> Result<(), Errno>;
    /// Notes that the commit's out-fence at this address was not made.
    fn omit_fence(&self, address: u64);
    fn take_fences(&self) -> Vec<OutFence>;
    /// Does nothing if the call has been interrupted, and may be repeated for the call's repeat.
    fn give_fence(&self, fence: &mut OutFence);
    fn set_plane(&self, call: &SetPlane) -> Result<(), Errno>;
    fn set_crtc(&self, call: &SetCrtc) -> Result<(), Errno>;
    fn set_dpms(&self, connector: u32, is_on: bool) -> Result<(), Errno>;
    fn flip(&self, flip: Flip) -> Result<(), Errno>;
    fn remove_framebuffer(&self, framebuffer: u32);
    /// Gives a framebuffer up and leaves it on the screen, if the kernel can.
    fn close_framebuffer(&self, framebuffer: u32) -> bool;
}
