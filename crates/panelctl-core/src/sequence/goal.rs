//! What the planner is asked for.

use super::{Edge, Signal};
use crate::moment::Moment;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    #[default]
    Off,
    /// All that video rests on, as an eDP panel needs before it can be identified.
    Powered,
    /// All but the backlight.
    Dark,
    Lit,
}

#[derive(Clone, Debug, Default)]
pub struct Goal {
    pub target: Target,
    /// The optional pins to raise with the rest.
    pub pins: Vec<Signal>,
    /// Optional pins that cannot be set. They are left alone until what they rest on has to fall.
    pub broken_pins: Vec<Signal>,
    /// Whether the HPD line is high now.
    pub is_hpd_high: bool,
    /// Video needs slow work before it can start, so no pause of it is sure to end in time.
    pub is_video_unprepared: bool,
    /// Nothing rises before this.
    pub rise_after: Moment,
    /// An edge that failed, and when to try it again.
    pub retry: Vec<(Edge, Moment)>,
    /// Goes on where a maximum cannot be met, and does not start again.
    pub ignores_maxima: bool,
}
