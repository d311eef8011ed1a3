//! A panel's signals and their edges.

use crate::text::Text;
use serde::{Deserialize, Serialize, Serializer};
use std::{cmp::Ordering, fmt, ops::Deref, sync::Arc};

/// A rail's or a pin's name, as its datasheet prints it. Case does not count.
#[derive(Clone, Debug)]
pub struct Name(Arc<str>);

impl Name {
    pub fn new(name: &str) -> Self {
        Self(Arc::from(&*Text::new(name.trim())))
    }

    fn folded(&self) -> impl Iterator<Item = u8> {
        self.0.bytes().map(|byte| byte.to_ascii_lowercase())
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(&other.0)
    }
}

impl Eq for Name {}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        self.folded().cmp(other.folded())
    }
}

/// In the order in which they rise where a datasheet says nothing else.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Signal {
    /// The panel's logic supply.
    Supply,
    /// Any other supply of the panel.
    Rail(Name),
    /// A state of the DSI lanes, such as LP-11. Software can neither see nor drive it.
    Lanes(Name),
    /// A step of the pulse that a pin makes before its rise. Its own rise is that step's edge on
    /// the pin, and it falls with the pin. So the planner orders it like any signal.
    Pulse(Name, PulseStep),
    /// A logic input of the panel, such as DISP or RESET.
    Pin(Name),
    Hpd,
    Video,
    /// The LED driver's supply.
    LedSupply,
    /// The LED driver's dimming input, where its timing differs from the enable's.
    Pwm,
    /// What makes the light: the enable line, or the PWM on a board that has none.
    Light,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PulseStep {
    High,
    Low,
}

const BUILT_IN: [Signal; 6] = [
    Signal::Supply,
    Signal::Hpd,
    Signal::Video,
    Signal::LedSupply,
    Signal::Pwm,
    Signal::Light,
];

impl Signal {
    pub fn name(&self) -> &str {
        match self {
            Self::Supply => "supply",
            Self::Rail(name) | Self::Lanes(name) | Self::Pulse(name, _) | Self::Pin(name) => name,
            Self::Hpd => "hpd",
            Self::Video => "video",
            Self::LedSupply => "led-supply",
            Self::Pwm => "pwm",
            Self::Light => "light",
        }
    }

    /// The signal that every panel knows by this name.
    pub fn built_in(name: &str) -> Option<Self> {
        let is_it = |signal: &Self| signal.name().eq_ignore_ascii_case(name);
        BUILT_IN.into_iter().find(is_it)
    }

    /// What a board wires for it: the pin of a pulse, and otherwise itself.
    pub fn line(&self) -> Self {
        match self {
            Self::Pulse(name, _) => Self::Pin(name.clone()),
            signal => signal.clone(),
        }
    }

    /// The steps of a pin's pulse, whether it has one or not.
    pub(super) fn pulse(&self) -> Option<[Self; 2]> {
        let Self::Pin(name) = self else { return None };
        Some([PulseStep::High, PulseStep::Low].map(|step| Self::Pulse(name.clone(), step)))
    }

    pub(super) fn is_pulse_of(&self, pin: &Self) -> bool {
        matches!((self, pin), (Self::Pulse(own, _), Self::Pin(name)) if own == name)
    }

    pub fn rise(&self) -> Edge {
        Edge::new(self.clone(), true)
    }

    pub fn fall(&self) -> Edge {
        Edge::new(self.clone(), false)
    }

    /// Whether it is a voltage, which takes time to ramp.
    pub fn is_rail(&self) -> bool {
        matches!(self, Self::Supply | Self::Rail(_) | Self::LedSupply)
    }

    pub fn is_backlight(&self) -> bool {
        matches!(self, Self::LedSupply | Self::Pwm | Self::Light)
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Written `supply-on`, `AVDD-off` or `DISP-high`; those of a pulse `RESET-high1` and `RESET-low1`.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Edge {
    pub signal: Signal,
    pub is_rising: bool,
}

impl Edge {
    pub const fn new(signal: Signal, is_rising: bool) -> Self {
        Self { signal, is_rising }
    }

    /// The same edge as its line shows it.
    pub fn on_line(&self) -> Self {
        let is_dip = matches!(self.signal, Signal::Pulse(_, PulseStep::Low));
        Self::new(self.signal.line(), self.is_rising && !is_dip)
    }

    pub fn opposite(&self) -> Self {
        Self::new(self.signal.clone(), !self.is_rising)
    }
}

impl fmt::Display for Edge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if matches!(self.signal, Signal::Pulse(..)) {
            return write!(f, "{}1", self.on_line());
        }
        let is_logic = matches!(self.signal, Signal::Pin(_) | Signal::Hpd);
        let ending = match (is_logic, self.is_rising) {
            (true, true) => "high",
            (true, false) => "low",
            (false, true) => "on",
            (false, false) => "off",
        };
        write!(f, "{}-{ending}", self.signal)
    }
}

impl Serialize for Edge {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

impl TryFrom<String> for Edge {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (name, ending) = text.rsplit_once('-').unwrap_or_default();
        let named = match ending {
            "on" | "off" => Signal::Rail(Name::new(name)),
            "high" | "low" => Signal::Pin(Name::new(name)),
            "high1" => return Ok(Signal::Pulse(Name::new(name), PulseStep::High).rise()),
            "low1" => return Ok(Signal::Pulse(Name::new(name), PulseStep::Low).rise()),
            _ => return Err(format!("`{}` is no edge", Text::new(&text))),
        };
        let signal = Signal::built_in(name).unwrap_or(named);
        Ok(Self::new(signal, matches!(ending, "on" | "high")))
    }
}

/// Some of a graph's signals, by their index in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Set(u64);

impl Set {
    pub const CAPACITY: usize = u64::BITS as usize;

    pub fn has(self, index: usize) -> bool {
        self.0 >> index & 1 == 1
    }

    pub fn with(self, index: usize) -> Self {
        Self(self.0 | 1 << index)
    }

    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn is_within(self, other: Self) -> bool {
        self.without(other).is_empty()
    }

    pub fn meets(self, other: Self) -> bool {
        !self.and(other).is_empty()
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = usize> {
        let end = (u64::BITS - self.0.leading_zeros()) as usize;
        (0..end).filter(move |index| self.has(*index))
    }
}

impl FromIterator<usize> for Set {
    fn from_iter<I: IntoIterator<Item = usize>>(indices: I) -> Self {
        indices.into_iter().fold(Self::default(), Self::with)
    }
}
