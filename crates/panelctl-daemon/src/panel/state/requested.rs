//! What clients have asked a panel to be.

use panelctl_core::policy::ambient::Correction;
use panelctl_core::policy::idle::Idle;
use panelctl_core::ratings::Hdr;
use panelctl_core::sequence::Signal;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "StoredDemand", into = "StoredDemand")]
pub enum Demand {
    On,
    #[default]
    Off,
    Suspended {
        was_on: bool,
    },
}

impl Demand {
    pub fn is_suspended(self) -> bool {
        matches!(self, Self::Suspended { .. })
    }

    pub fn resumed(self) -> Self {
        match self {
            Self::On | Self::Suspended { was_on: true } => Self::On,
            Self::Off | Self::Suspended { was_on: false } => Self::Off,
        }
    }

    pub fn suspended(self) -> Self {
        let was_on = self.resumed() == Self::On;
        Self::Suspended { was_on }
    }
}

/// The keys that every release writes.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct StoredDemand {
    is_on: bool,
    is_suspended: bool,
}

impl From<StoredDemand> for Demand {
    fn from(stored: StoredDemand) -> Self {
        let demand = if stored.is_on { Self::On } else { Self::Off };
        if stored.is_suspended {
            demand.suspended()
        } else {
            demand
        }
    }
}

impl From<Demand> for StoredDemand {
    fn from(demand: Demand) -> Self {
        let is_on = match demand {
            Demand::On => true,
            Demand::Off => false,
            Demand::Suspended { was_on } => was_on,
        };
        Self {
            is_on,
            is_suspended: demand.is_suspended(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Requested {
    #[serde(flatten)]
    pub demand: Demand,
    /// `None` for the configuration's.
    pub mode: Option<Mode>,
    pub hdr: Hdr,
    pub vrr: bool,
    /// Empty for an even light.
    pub zones: Vec<f64>,
    pub high_lines: BTreeSet<Text>,
}

impl Requested {
    pub fn is_high(&self, pin: &Signal) -> bool {
        let mut high = self.high_lines.iter();
        high.any(|name| name.eq_ignore_ascii_case(pin.name()))
    }
}

/// Kept until the next boot. The process of another release reads it during an upgrade.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Handover {
    #[serde(rename = "wish")]
    pub requested: Requested,
    /// The panel was on, though perhaps at brightness 0.
    pub was_lit: bool,
    /// The profile that `select` gave a panel which is on.
    pub lit_profile: Option<Text>,
    /// What `select` read for it, since several profiles may have that id.
    pub lit_values: Vec<f64>,
    /// The stored level can be some seconds behind.
    pub brightness_percent: Option<f64>,
    pub ambient_correction: Option<Correction>,
    pub idle: Option<Idle>,
}
