//! One panel's video: what the program believes it sends, and what is kept back from the wire.

use super::card::{Card, Role};
use super::decode::{Commit, Flip, SetCrtc};
use super::modes;
use drm_ffi::{
    DRM_MODE_ATOMIC_ALLOW_MODESET, DRM_MODE_ATOMIC_NONBLOCK, DRM_MODE_DPMS_ON,
    DRM_MODE_PAGE_FLIP_EVENT, drm_mode_modeinfo,
};
use nix::errno::Errno;
use panelctl_core::timing::Mode;
use panelctl_protocol::attach::ModeConstraints;
use std::{collections::BTreeMap, rc::Rc};

/// One of a panel's connectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub connector: u32,
    pub crtc: Option<u32>,
    pub mode: Option<drm_mode_modeinfo>,
    pub is_on: bool,
}

impl Part {
    pub fn detached(connector: u32) -> Self {
        Self {
            connector,
            crtc: None,
            mode: None,
            is_on: false,
        }
    }

    /// As it would be on this CRTC now.
    pub fn read(card: &impl Card, connector: u32, crtc: u32) -> Self {
        let mode = card.crtc(crtc).mode;
        let is_active = match card.property(crtc, Role::Active) {
            Some((_, active)) => active != 0,
            None => card
                .property(connector, Role::Dpms)
                .is_some_and(|(_, level)| level == u64::from(DRM_MODE_DPMS_ON)),
        };
        Self {
            connector,
            crtc: Some(crtc),
            mode,
            is_on: is_active && mode.is_some(),
        }
    }

    pub fn sent_mode(&self) -> Option<drm_mode_modeinfo> {
        if self.is_on { self.mode } else { None }
    }

    /// Whether the panel sees no change between the two.
    pub fn sends_the_same_as(&self, other: &Self) -> bool {
        match (self.sent_mode(), other.sent_mode()) {
            (Some(own), Some(others)) => {
                self.crtc == other.crtc && modes::is_same_timing(&own, &others)
            }
            (own, others) => own == others,
        }
    }
}

/// The whole panel's mode, once all its connectors are on and agree.
pub fn whole_mode(parts: &[Part]) -> Option<Mode> {
    let whole = |part: &Part| Some(modes::whole(&part.sent_mode()?, parts.len()));
    let first = whole(parts.first()?)?;
    parts
        .iter()
        .all(|part| whole(part) == Some(first))
        .then_some(first)
}

pub fn crtcs_that_are_on(parts: &[Part]) -> Vec<u32> {
    parts
        .iter()
        .filter(|part| part.is_on)
        .filter_map(|part| part.crtc)
        .collect()
}

/// Has the kernel send a flip event for a running CRTC, with a commit that changes nothing.
pub fn send_event(card: &impl Card, crtc: u32, user_data: u64) -> Result<(), Errno> {
    let stay_active = card.active_assignment(crtc, true).ok_or(Errno::EINVAL)?;
    card.commit(&Commit {
        flags: DRM_MODE_PAGE_FLIP_EVENT | DRM_MODE_ATOMIC_NONBLOCK,
        user_data,
        assignments: vec![stay_active],
    })
}

/// What the program waits for on a CRTC, and the kernel cannot do while that is off.
#[derive(Clone, Copy)]
pub enum Owed {
    Event { user_data: u64 },
    Flip(Flip),
}

pub struct Video<C> {
    pub card: Rc<C>,
    /// As the program believes them to be.
    pub parts: Vec<Part>,
    /// The CRTCs are off, and `parts` is ahead of the kernel.
    is_withheld: bool,
    /// A legacy mode set always starts video, so it is not made before the start.
    mode_sets: BTreeMap<u32, SetCrtc>,
    /// The parts to go back to if the kernel refuses those.
    before_mode_sets: Vec<Part>,
    owed: BTreeMap<u32, Owed>,
    /// Framebuffers that the program removed while they were on the screen.
    pub kept_framebuffers: Vec<u32>,
}

impl<C: Card> Video<C> {
    /// `None` if the card lacks one of the connectors.
    pub fn new(card: Rc<C>, constraints: &ModeConstraints) -> Option<Self> {
        let mut parts = Vec::new();
        for name in &constraints.connectors {
            parts.push(Part::detached(card.connector_named(name)?));
        }
        Some(Self {
            card,
            parts,
            is_withheld: false,
            mode_sets: BTreeMap::new(),
            before_mode_sets: Vec::new(),
            owed: BTreeMap::new(),
            kept_framebuffers: Vec::new(),
        })
    }

    fn read_parts(&self) -> Vec<Part> {
        let read = |part: &Part| match self.card.crtc_of(part.connector) {
            Some(crtc) => Part::read(&*self.card, part.connector, crtc),
            None => Part::detached(part.connector),
        };
        self.parts.iter().map(read).collect()
    }

    /// Reads the card, which another master may have changed.
    pub fn refresh(&mut self) {
        let actual = self.read_parts();
        let is_running = actual.iter().any(|part| part.is_on);
        if !self.is_withheld {
            self.parts = actual;
        } else if is_running {
            self.parts = actual;
            self.is_withheld = false;
            self.mode_sets.clear();
            self.send_owed();
        }
    }

    pub fn is_withheld(&self) -> bool {
        self.is_withheld
    }

    pub fn is_running(&self) -> bool {
        !self.is_withheld && self.parts.iter().any(|part| part.is_on)
    }

    pub fn wanted(&self) -> Option<Mode> {
        whole_mode(&self.parts)
    }

    pub fn awaits_start(&self) -> bool {
        self.is_withheld && self.wanted().is_some()
    }

    pub fn withholds(&self, crtc: u32) -> bool {
        self.is_withheld && crtcs_that_are_on(&self.parts).contains(&crtc)
    }

    /// Records what the program now believes, while the CRTCs are off.
    pub fn set_stopped(&mut self, parts: Vec<Part>) {
        self.mode_sets
            .retain(|crtc, _| parts.iter().any(|part| part.crtc == Some(*crtc)));
        self.is_withheld = parts.iter().any(|part| part.is_on) || !self.mode_sets.is_empty();
        self.parts = parts;
    }

    pub fn postpone(&mut self, call: SetCrtc) {
        if self.mode_sets.is_empty() {
            self.before_mode_sets = self.parts.clone();
        }
        // An earlier flip must not replace this call's picture.
        if let Some(Owed::Flip(flip)) = self.owed.get_mut(&call.crtc) {
            flip.framebuffer = call.framebuffer;
        }
        self.mode_sets.insert(call.crtc, call);
    }

    /// Returns whether the program has failed to wait for an earlier one, which is dropped.
    pub fn owe(&mut self, crtc: u32, owed: Owed) -> bool {
        self.owed.insert(crtc, owed).is_some()
    }

    pub fn owes_events(&self) -> bool {
        !self.owed.is_empty()
    }

    /// Those that the kernel cannot remove without stopping the CRTC, or that a start will need.
    pub fn needed_framebuffers(&self) -> Vec<u32> {
        let crtcs = self.parts.iter().filter_map(|part| part.crtc);
        let mut needed: Vec<u32> = crtcs.map(|crtc| self.card.crtc(crtc).framebuffer).collect();
        needed.extend(self.mode_sets.values().map(|call| call.framebuffer));
        for owed in self.owed.values() {
            if let Owed::Flip(flip) = owed {
                needed.push(flip.framebuffer);
            }
        }
        needed
    }

    /// Makes it safe to close the card, and says whether the kernel could.
    pub fn leave_picture(&self) -> bool {
        if !self.is_running() {
            return true;
        }
        let needed = self.needed_framebuffers();
        let mut own = self.card.framebuffers().into_iter();
        own.all(|id| !needed.contains(&id) || self.card.close_framebuffer(id))
    }

    /// Atomic programs' CRTCs are switched together. A legacy program's file takes no atomic call.
    fn switch(&self, parts: &[Part], is_on: bool) -> Result<(), Errno> {
        let mut assignments = Vec::new();
        for part in parts {
            let Some(crtc) = part.crtc else { continue };
            match self.card.active_assignment(crtc, is_on) {
                Some(assignment) => assignments.push(assignment),
                None => self.card.set_dpms(part.connector, is_on)?,
            }
        }
        if assignments.is_empty() {
            return Ok(());
        }
        let commit = Commit::new(DRM_MODE_ATOMIC_ALLOW_MODESET, assignments);
        self.card.commit(&commit)
    }

    /// Stops the CRTCs, and leaves all else as the program set it.
    pub fn stop(&mut self) -> Result<(), Errno> {
        self.refresh();
        if self.is_running() {
            self.switch(&self.parts, false)?;
            self.is_withheld = true;
        }
        Ok(())
    }

    pub fn start(&mut self) -> Result<(), Errno> {
        if !self.is_withheld {
            return Ok(());
        }
        let mode_sets = std::mem::take(&mut self.mode_sets);
        let mut others = self.parts.clone();
        others.retain(|part| part.crtc.is_some_and(|crtc| !mode_sets.contains_key(&crtc)));
        if let Err(errno) = mode_sets
            .values()
            .try_for_each(|call| self.card.set_crtc(call))
        {
            let before = std::mem::take(&mut self.before_mode_sets);
            self.set_stopped(before);
            return Err(errno);
        }
        self.switch(&others, true)?;
        self.is_withheld = false;
        Ok(())
    }

    /// Call it once video runs.
    pub fn send_owed(&mut self) {
        for (crtc, owed) in std::mem::take(&mut self.owed) {
            let sent = match owed {
                Owed::Event { user_data } => send_event(&*self.card, crtc, user_data),
                Owed::Flip(flip) => self.card.flip(flip).or_else(|_| {
                    // The program was told that the flip worked, and waits for its event.
                    self.card.flip(Flip {
                        framebuffer: self.card.crtc(crtc).framebuffer,
                        ..flip
                    })
                }),
            };
            if let Err(errno) = sent {
                log::debug!("panelctl run: no flip event can be sent for CRTC {crtc}: {errno}");
            }
        }
    }
}
