//! Whether a panel is there, and which one it is.
//!
//! An LVDS panel can be read at any time. An eDP panel answers only while it is powered, so it is
//! first powered by a sequence that suits every panel that it may be, and asked again in each cycle.

use crate::config::Setup;
use crate::panel::resolve::ResolvedProfile;
use crate::panel::selection::Selection;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::link::LinkKind;
use panelctl_core::moment::Moment;
use panelctl_hw::display::Connector;
use panelctl_profile::Profile;
use std::{rc::Rc, sync::Arc};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Presence {
    /// Nothing has shown that the panel is gone.
    Present,
    /// It stays unpowered. If only power can show that it is back, it is probed at `probe_at`.
    Absent {
        why: &'static str,
        probes: u32,
        probe_at: Moment,
    },
    /// It was absent, and is being powered to look for it.
    Probing { why: &'static str, probes: u32 },
}

impl Presence {
    /// `None` while the panel is present.
    pub fn why_absent(self) -> Option<&'static str> {
        match self {
            Self::Present => None,
            Self::Absent { why, .. } | Self::Probing { why, .. } => Some(why),
        }
    }
}

pub enum Identification {
    Unknown,
    Known(Rc<ResolvedProfile>),
    /// A panel is there, and may not be driven.
    Refused(Failure),
}

/// What a profile was chosen from.
#[derive(Clone, Default, PartialEq)]
pub struct Evidence {
    pub edid: Vec<u8>,
    pub connectors: u32,
    /// The panel could answer.
    pub is_reliable: bool,
}

pub struct Identity {
    pub setup: Setup,
    pub link: LinkKind,
    pub presence: Presence,
    pub identification: Identification,
    /// Whether the panel has answered since it was last powered.
    pub is_confirmed: bool,
    /// The choice for a panel that replaced one which is still going down.
    pub successor: Option<Result<ResolvedProfile>>,
    pub evidence: Option<Evidence>,
    /// `None` without `select`, and while its lines or its ADC cannot be read.
    pub selection: Option<Selection>,
    pub selected_at: Moment,
    /// The next readback chooses a profile even from the same evidence.
    pub must_choose: bool,
    /// A profile has been chosen, or the panel has come back, since the last snapshot.
    pub has_changed: bool,
}

impl Identity {
    pub fn new(setup: Setup) -> Self {
        Self {
            link: setup
                .named
                .first()
                .map_or(LinkKind::Other, |it| it.link.kind),
            setup,
            presence: Presence::Present,
            identification: Identification::Unknown,
            is_confirmed: false,
            successor: None,
            evidence: None,
            selection: None,
            selected_at: Moment::BOOT,
            must_choose: false,
            has_changed: false,
        }
    }

    pub fn resolved(&self) -> Option<&Rc<ResolvedProfile>> {
        match &self.identification {
            Identification::Known(resolved) => Some(resolved),
            Identification::Unknown | Identification::Refused(_) => None,
        }
    }

    pub fn refusal(&self) -> Option<&Failure> {
        match &self.identification {
            Identification::Refused(refusal) => Some(refusal),
            Identification::Unknown | Identification::Known(_) => None,
        }
    }

    pub fn awaits_selection(&self) -> bool {
        self.setup.config.select.is_some() && self.selection.is_none()
    }

    /// `select` has a new reading, and the connector has yet to be read for it.
    pub fn is_choice_due(&self) -> bool {
        self.selection.is_some() && self.evidence.is_none() && self.is_present()
    }

    pub fn selected(&self) -> Option<&Arc<Profile>> {
        self.setup.named.get(self.selection.as_ref()?.index?)
    }

    /// The setup, with only those of its profiles that the panel may still be.
    pub fn narrowed(&self) -> Result<Setup> {
        match &self.selection {
            Some(selection) => selection.narrow(&self.setup),
            None => Ok(self.setup.clone()),
        }
    }

    /// `None` while `select` has yet to be read.
    pub fn choose(&self, connector: &Connector, edid: &[u8]) -> Option<Result<ResolvedProfile>> {
        match &self.selection {
            Some(selection) => Some(ResolvedProfile::selected(
                &self.setup,
                selection,
                connector,
                edid,
            )),
            None if self.awaits_selection() => None,
            None => Some(ResolvedProfile::choose(&self.setup, connector, edid)),
        }
    }

    pub fn is_present(&self) -> bool {
        self.presence == Presence::Present
    }

    /// A kernel that owns the supply powers the panel by itself to ask it.
    pub fn needs_power_to_answer(&self) -> bool {
        self.setup.config.supply.switch.is_some() && self.link == LinkKind::Edp
    }

    pub fn is_unconfirmed(&self) -> bool {
        self.needs_power_to_answer() && !self.is_confirmed
    }

    /// Whether only powering the panel can show that it is back.
    pub fn is_probed_with_power(&self, is_connected: bool) -> bool {
        self.needs_power_to_answer() || (self.setup.config.hpd.is_some() && is_connected)
    }

    pub fn may_power(&self, is_connected: bool) -> bool {
        let may_be_there = match self.presence {
            Presence::Present => true,
            Presence::Absent { .. } => false,
            Presence::Probing { .. } => self.is_probed_with_power(is_connected),
        };
        let is_allowed = match self.identification {
            Identification::Unknown => self.is_unconfirmed(),
            Identification::Known(_) => true,
            Identification::Refused(_) => false,
        };
        let is_selected = self.setup.config.select.is_none() || self.selected().is_some();
        may_be_there && is_allowed && is_selected && self.successor.is_none()
    }

    /// There is reason to think that an absent panel is back.
    pub fn probe_soon(&mut self) {
        if let Presence::Absent { probe_at, .. } = &mut self.presence {
            *probe_at = Moment::BOOT;
        }
    }
}
