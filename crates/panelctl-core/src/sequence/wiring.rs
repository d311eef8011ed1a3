//! What a board adds to a datasheet: who switches each signal, and whether its edges can be seen.

use super::{Interval, Signal};
use crate::figure::Figure;
use serde::Deserialize;
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Paneld,
    /// Where its edges are not seen, they lie inside the mode set.
    Kernel,
    /// Under `panelctl run` it waits for the planner. Any other can only be followed.
    Application {
        waits: bool,
    },
    /// HPD.
    Panel,
    /// Hardware makes it. It is taken to come when the datasheet first allows.
    Board,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Connection {
    pub owner: Owner,
    pub is_seen: bool,
    /// A rail's real ramps. An empty figure stands for any that the datasheet allows.
    pub rise_ms: Figure,
    pub fall_ms: Figure,
    /// The least time from the start of the call to the rising edge, as with a slow bridge.
    pub lead: Duration,
}

impl Connection {
    pub fn seen(owner: Owner) -> Self {
        Self {
            owner,
            is_seen: true,
            rise_ms: Figure::default(),
            fall_ms: Figure::default(),
            lead: Duration::ZERO,
        }
    }

    pub fn unseen(owner: Owner) -> Self {
        Self {
            is_seen: false,
            ..Self::seen(owner)
        }
    }
}

/// What is known of a supply that the kernel switches inside the mode set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct KernelSupply {
    /// Whether the supply is known to come before the video, and by how long.
    pub before_video: Option<Option<Duration>>,
    /// How long it outlasts the video: the panel's autosuspend delay.
    pub after_video: Option<Duration>,
}

/// The figure of each interval that a board aims at. The limits are what is judged either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Delays {
    #[default]
    Minimum,
    Typical,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Wiring {
    listed: Vec<(Signal, Connection)>,
    others: Connection,
    /// The board has no enable line, so its PWM makes the light.
    pub pwm_is_light: bool,
    /// The board's own delays.
    pub intervals: Vec<Interval>,
    pub kernel_supply: KernelSupply,
    pub delays: Delays,
}

impl Wiring {
    /// Every signal is connected as `others`, until [`Self::with`] says otherwise. HPD is not seen.
    pub fn new(others: Connection) -> Self {
        Self {
            listed: Vec::new(),
            others,
            pwm_is_light: false,
            intervals: Vec::new(),
            kernel_supply: KernelSupply::default(),
            delays: Delays::Minimum,
        }
    }

    /// A signal that is listed is in the graph, whether the datasheet has it or not.
    pub fn with(mut self, signal: Signal, connection: Connection) -> Self {
        self.listed.retain(|(listed, _)| *listed != signal);
        self.listed.push((signal, connection));
        self
    }

    pub fn with_delays(self, delays: Delays) -> Self {
        Self { delays, ..self }
    }

    pub fn connection(&self, signal: &Signal) -> Connection {
        let line = signal.line();
        match self.listed.iter().find(|(listed, _)| *listed == line) {
            Some((_, connection)) => connection.clone(),
            None if line == Signal::Hpd => Connection::unseen(Owner::Panel),
            None if matches!(line, Signal::Lanes(_)) => Connection::unseen(Owner::Board),
            None => self.others.clone(),
        }
    }

    pub(super) fn listed(&self) -> impl Iterator<Item = &Signal> {
        self.listed.iter().map(|(signal, _)| signal)
    }

    /// Whether the kernel switches `signal` out of sight, inside a mode set that the planner times.
    pub(super) fn is_in_mode_set(&self, signal: &Signal) -> bool {
        let is_hidden = |signal: &Signal| {
            let connection = self.connection(signal);
            connection.owner == Owner::Kernel && !connection.is_seen
        };
        if *signal == Signal::Video || self.connection(&Signal::Video).owner == Owner::Kernel {
            return false;
        }
        // A signal that has no line of its own goes with the light or with the supply.
        let is_unwired = !self.connection(signal).is_seen;
        match signal {
            Signal::Hpd => is_hidden(&Signal::Supply),
            _ if signal.is_backlight() => is_unwired && is_hidden(&Signal::Light),
            _ => is_unwired && is_hidden(&Signal::Supply),
        }
    }
}

/// A board on which `paneld` switches every signal.
impl Default for Wiring {
    fn default() -> Self {
        Self::new(Connection::seen(Owner::Paneld))
    }
}
