//! The points of a datasheet's power diagram, and their names.
//!
//! An [`Event`] is an edge that software makes or sees, such as `supply-on`, or follows one by
//! itself, such as `supply-up`.

use super::{Name, Signal};
use crate::text::Text;
use serde::{Deserialize, Serialize, Serializer};
use std::fmt;

/// The events of every panel are in the order in which they happen in one power cycle.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub enum Event {
    /// The supply switch closes.
    SupplyOn,
    /// The supply has reached its level.
    SupplyUp,
    /// An eDP panel shows its own black picture.
    BlackVideo,
    HpdHigh,
    LinkTraining,
    LinkIdle,
    VideoOn,
    /// The panel shows the video that it is sent.
    Picture,
    LightOn,
    LightOff,
    VideoOff,
    /// The supply switch opens.
    SupplyOff,
    /// The supply has discharged.
    SupplyDown,
    /// An event of the LED driver, or of a signal that the profile declares.
    Of(Name, Phase),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    On,
    /// A pin's pulse, before its rise: high, and low again.
    High1,
    Low1,
    High,
    /// A rail has reached its level.
    Up,
    Off,
    Low,
    /// A rail has discharged.
    Down,
}

const EVENTS: [(&str, Event); 13] = [
    ("supply-on", Event::SupplyOn),
    ("supply-up", Event::SupplyUp),
    ("black-video", Event::BlackVideo),
    ("hpd-high", Event::HpdHigh),
    ("link-training", Event::LinkTraining),
    ("link-idle", Event::LinkIdle),
    ("video-on", Event::VideoOn),
    ("picture", Event::Picture),
    ("light-on", Event::LightOn),
    ("light-off", Event::LightOff),
    ("video-off", Event::VideoOff),
    ("supply-off", Event::SupplyOff),
    ("supply-down", Event::SupplyDown),
];

const PHASES: [(&str, Phase); 8] = [
    ("on", Phase::On),
    ("high", Phase::High),
    ("up", Phase::Up),
    ("off", Phase::Off),
    ("low", Phase::Low),
    ("down", Phase::Down),
    ("high1", Phase::High1),
    ("low1", Phase::Low1),
];

/// Datasheets call the light's edge the LED driver's enable.
pub(super) const ENABLE: &str = "enable";

impl Event {
    pub fn pwm(is_on: bool) -> Self {
        let phase = if is_on { Phase::On } else { Phase::Off };
        Self::Of(Name::new(Signal::Pwm.name()), phase)
    }

    /// Whether it belongs to the power-up.
    pub fn is_rising(&self) -> bool {
        match self {
            Self::Of(_, phase) => *phase <= Phase::Up,
            event => *event <= Self::LightOn,
        }
    }

    /// Whether it follows its edge by itself, after a time that only the datasheet knows.
    pub fn is_passive(&self) -> bool {
        matches!(
            self,
            Self::SupplyUp
                | Self::BlackVideo
                | Self::Picture
                | Self::SupplyDown
                | Self::Of(_, Phase::Up | Phase::Down)
        )
    }

    /// Whether it lies inside the kernel's mode set.
    pub(super) fn is_link(&self) -> bool {
        matches!(self, Self::LinkTraining | Self::LinkIdle)
    }

    /// The names of the events that every panel has.
    pub(super) fn common_names() -> impl Iterator<Item = &'static str> {
        EVENTS.into_iter().map(|(name, _)| name)
    }
}

impl TryFrom<String> for Event {
    type Error = String;

    fn try_from(typed: String) -> Result<Self, String> {
        let typed = typed.trim();
        for (name, event) in EVENTS {
            if name.eq_ignore_ascii_case(typed) {
                return Ok(event);
            }
        }
        let (name, ending) = typed.rsplit_once('-').unwrap_or_default();
        match PHASES.iter().find(|it| it.0.eq_ignore_ascii_case(ending)) {
            Some((_, phase)) if !name.is_empty() => Ok(Self::Of(Name::new(name), *phase)),
            // In serde's words, from which the TOML reader makes its suggestion.
            _ => {
                let own = PHASES.map(|(ending, _)| format!("NAME-{ending}"));
                let known: Vec<_> = Self::common_names().map(String::from).chain(own).collect();
                let (typed, known) = (Text::new(typed), known.join("`, `"));
                Err(format!(
                    "unknown variant `{typed}`, expected one of `{known}`"
                ))
            }
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Self::Of(name, phase) = self {
            let ending = PHASES.iter().find(|it| it.1 == *phase);
            return write!(f, "{}-{}", &**name, ending.map_or("", |it| it.0));
        }
        f.write_str(EVENTS.iter().find(|it| it.1 == *self).map_or("", |it| it.0))
    }
}

impl Serialize for Event {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}
