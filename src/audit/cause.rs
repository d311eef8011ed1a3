//! What the edges around a broken interval say of its cause.

use super::observation::{Observation, Origin};
use panelctl_core::moment::{Moment, as_ms};
use panelctl_core::sequence::record::{RecordedInterval, Transition};
use panelctl_core::sequence::{Rule, Signal};

#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    /// This signal came on before there was any video, as at power-on. In a log that is certain.
    BeforeLinux(Signal),
    /// Video ran while the supply was off.
    Unpowered,
    /// Video stopped and came back, and the light stayed on.
    VideoLoss,
    /// A delay is wrong, or an order.
    Sequence,
}

impl Cause {
    /// `transitions` end with the one that holds `row`.
    pub fn of(
        row: &RecordedInterval,
        rule: &Rule,
        transitions: &[Transition],
        observation: &Observation,
    ) -> Self {
        let Some((own, earlier)) = transitions.split_last() else {
            return Self::Sequence;
        };
        let has_video = |it: &Transition| {
            it.before.video || it.edges.iter().any(|it| it.edge.signal == Signal::Video)
        };
        let is_reversed = row.measured.as_ref().is_none_or(|it| it.most_ms < 0.0);
        let is_first = !earlier.iter().any(has_video) && !own.before.video;
        let is_power_up = rule.from.is_rising && rule.to.is_rising;
        if is_power_up && rule.to.signal != Signal::Hpd {
            // In the wrong order its end was early, and over its maximum its start.
            let early = if is_reversed {
                &rule.to.signal
            } else {
                &rule.from.signal
            };
            let is_before_linux = match observation.origin {
                Origin::Trace | Origin::Sample | Origin::Mixed => false,
                Origin::Capture => is_first && (is_reversed || row.overrun_ms().is_some()),
                Origin::Log => is_reversed && was_on_from_the_start(early, own, observation),
            };
            if is_before_linux && *early != Signal::Video {
                return Self::BeforeLinux(early.clone());
            }
        }
        if is_reversed && rule.from == Signal::Supply.rise() && rule.to == Signal::Video.rise() {
            return Self::Unpowered;
        }
        let ends_with_video = own
            .edges
            .last()
            .is_some_and(|it| it.edge == Signal::Video.rise());
        if is_reversed && rule.to == Signal::Video.fall() && own.before.light && ends_with_video {
            return Self::VideoLoss;
        }
        Self::Sequence
    }
}

/// Whether the kernel found the signal on, and had not switched it before this transition.
fn was_on_from_the_start(
    signal: &Signal,
    transition: &Transition,
    observation: &Observation,
) -> bool {
    let time_ms = transition.edges.first().map_or(0.0, |it| it.latest_ms);
    let is_earlier = |at: Moment| as_ms(at.0) < time_ms;
    let start = observation
        .starts()
        .into_iter()
        .rfind(|it| is_earlier(it.at));
    start.is_some_and(|start| {
        let mut own = observation
            .edges
            .iter()
            .filter(|(edge, _)| edge.signal == *signal);
        start.on.contains(signal)
            && !own.any(|(_, span)| span.after > start.at && is_earlier(span.after))
    })
}
