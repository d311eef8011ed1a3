//! What the planner cannot know: whether the calls to the display driver let an edge be made now.

use crate::panel::goal::target;
use crate::panel::state::PanelState;
use panelctl_core::moment::Moment;
use panelctl_core::sequence::{Edge, Level, Signal, Target};
use panelctl_hw::display::{PictureShape, Signal as VideoSignal};

/// The picture that a panel which is about to be powered and asked will probably get.
pub fn undrawn_picture(panel: &PanelState) -> Option<PictureShape> {
    let rotation = panel.identity.resolved()?.profile.timing.rotation;
    let shape = PictureShape::new(&*panel.mode?, rotation.unwrap_or_default());
    let is_asked = panel.is_running() && target(panel) == Target::Powered;
    (is_asked && !panel.video.screen.is_shared() && panel.video.card.drawn != Some(shape))
        .then_some(shape)
}

/// Whether no call or readback could yet change what is known of the video. Close to a deadline no
/// readback starts, so none is waited for.
fn is_video_known(panel: &PanelState, now: Moment) -> bool {
    if panel.urgent_until(now).is_some() && !panel.video.card.is_order_unverified {
        !panel.video.has_job()
    } else {
        !panel.video.is_busy()
    }
}

pub fn may_make(panel: &PanelState, edge: &Edge, now: Moment) -> bool {
    if edge.signal == Signal::Video && panel.video.is_occupied() {
        false
    } else if panel.video.is_finding_owner() {
        // The planner takes the video to be another program's, which may be wrong. Only light
        // with no good video under it cannot wait for the answer.
        *edge == Signal::Light.fall() && panel.sequencer.level(&Signal::Video) != Level::On
    } else if edge.is_rising {
        may_rise(panel, &edge.signal, now)
    } else {
        may_fall(panel, &edge.signal, now)
    }
}

fn may_fall(panel: &PanelState, signal: &Signal, now: Moment) -> bool {
    let PanelState {
        sequencer, video, ..
    } = panel;
    let graph = sequencer.monitor.graph();
    let can_wait = match signal {
        Signal::Supply => false,
        Signal::Light | Signal::Pwm => {
            graph.has_maximum_across_fall(&Signal::Video)
                && sequencer.level(&Signal::Video) == Level::On
                && sequencer.level(signal) == Level::On
        }
        _ => sequencer.may_be_on(&Signal::Video),
    };
    // This edge may start a maximum that ends with the video, whose stop would wait for the call.
    let is_powered = sequencer.may_be_on(&sequencer.base());
    if can_wait && is_powered && panel.next.deadline.is_none() && video.is_occupied() {
        return false;
    }
    // Another program's video is read from the card before the panel loses its power.
    let is_in_doubt = video.card.is_order_unverified
        || (video.screen.is_followed() && !is_video_known(panel, now));
    !(is_in_doubt && graph.rests_on(&Signal::Video, signal))
}

fn may_rise(panel: &PanelState, signal: &Signal, now: Moment) -> bool {
    let video = &panel.video;
    if panel.sequencer.monitor.is_down() && !may_power_up(panel) {
        return false;
    }
    match signal {
        Signal::Video => video.is_ready_for(panel.operation().video()),
        Signal::Light => {
            is_video_known(panel, now)
                && !panel.meter.delays_light()
                && video.shows(panel.operation().video())
        }
        signal => !panel.switches.closed.contains(&signal.line()),
    }
}

/// All slow work comes before the edge that starts a power-up, since a maximum may run from it.
fn may_power_up(panel: &PanelState) -> bool {
    let video = &panel.video;
    let is_quiet = !video.is_busy() && !video.readbacks.is_in_burst();
    let is_dark = panel.backlight.shown.is_some() || video.screen.is_followed();
    // A panel that is powered only to be asked cannot take a test commit yet.
    let is_prepared =
        target(panel) == Target::Powered || video.is_ready_for(panel.operation().video());
    is_quiet && is_dark && is_prepared && undrawn_picture(panel).is_none()
}

/// Slow work would delay an edge or a stop of the video that has a deadline.
pub fn may_be_slow(panel: &PanelState, now: Moment) -> bool {
    let has_deadline = panel.next.deadline.is_some() && panel.sequencer.may_be_on(&Signal::Video);
    panel.urgent_until(now).is_none() && !has_deadline
}

/// Whether paneld may now prepare its own video, or bring the running one up to date.
pub fn may_approach(panel: &PanelState, now: Moment) -> bool {
    let sequencer = &panel.sequencer;
    let is_in_charge =
        panel.is_running() && !panel.video.screen.is_shared() && !sequencer.is_restarting();
    let must_stop = sequencer.level(&Signal::Video) == Level::Bad
        || sequencer.monitor.must_restart(&Signal::Video);
    is_in_charge
        && sequencer.retry.at <= now
        && (!must_stop || may_be_slow(panel, now))
        && target(panel) == Target::Lit
}

/// The next video is prepared before the old one stops, so that the pause can keep the supply on.
pub fn to_prepare_before(panel: &PanelState, edge: &Edge, now: Moment) -> Option<VideoSignal> {
    let is_pause =
        *edge == Signal::Video.fall() && panel.sequencer.is_awake() && may_approach(panel, now);
    if !is_pause || !may_be_slow(panel, now) || panel.video.is_occupied() {
        return None;
    }
    let next = panel.operation().video();
    if panel.video.is_ready_for(next) {
        None
    } else {
        next
    }
}
