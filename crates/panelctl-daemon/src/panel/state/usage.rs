//! What is kept of a panel across reboots: its brightness and its wear.

use panelctl_core::moment::Moment;
use panelctl_core::policy::ambient::Correction;
use panelctl_core::policy::wear::{Load, Wear};
use panelctl_core::text::Text;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Stored {
    pub brightness_percent: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ambient_correction: Option<Correction>,
    /// By profile id, so that a panel of another kind starts from nothing.
    pub wear: BTreeMap<Text, Wear>,
}

pub struct Usage {
    /// The wear in it lacks the present load.
    stored: Stored,
    /// The present load, and the profile that it wears.
    load: Option<(Text, Load)>,
    is_unsaved: bool,
}

impl Usage {
    pub fn new(stored: Stored) -> Self {
        Self {
            stored,
            load: None,
            is_unsaved: false,
        }
    }

    pub fn set_brightness(&mut self, percent: f64) {
        self.is_unsaved |= self.stored.brightness_percent.replace(percent) != Some(percent);
    }

    pub fn set_correction(&mut self, correction: Option<Correction>) {
        self.is_unsaved |= self.stored.ambient_correction != correction;
        self.stored.ambient_correction = correction;
    }

    /// `weight` is the share of the light times the relative current.
    pub fn set_load(&mut self, profile: Option<&Text>, weight: f64, now: Moment) {
        let new = match profile {
            Some(id) if weight > 0.0 => Some((id, weight)),
            _ => None,
        };
        if self.load.as_ref().map(|(id, load)| (id, load.weight)) == new {
            return;
        }
        self.stored = self.stored(now);
        self.is_unsaved |= new.is_none();
        self.load = new.map(|(id, weight)| (id.clone(), Load { since: now, weight }));
    }

    /// Looking for an absent panel can go on for years, so those cycles cause no write to flash.
    pub fn count_power_cycle(&mut self, profile: &Text, is_worth_saving: bool) {
        let cycles = &mut self
            .stored
            .wear
            .entry(profile.clone())
            .or_default()
            .power_cycles;
        *cycles = cycles.saturating_add(1);
        self.is_unsaved |= is_worth_saving;
    }

    pub fn wear(&self, profile: &Text, now: Moment) -> Wear {
        let wear = self.stored.wear.get(profile).copied().unwrap_or_default();
        match &self.load {
            Some((id, load)) if id == profile => wear.with(*load, now),
            _ => wear,
        }
    }

    pub fn stored(&self, now: Moment) -> Stored {
        let mut stored = self.stored.clone();
        if let Some((id, _)) = &self.load {
            stored.wear.insert(id.clone(), self.wear(id, now));
        }
        stored
    }

    /// Whether there is news to store, other than the hours of a panel that is simply lit.
    pub fn take_unsaved(&mut self) -> bool {
        std::mem::take(&mut self.is_unsaved)
    }

    pub fn is_wearing(&self) -> bool {
        self.load.is_some()
    }
}
