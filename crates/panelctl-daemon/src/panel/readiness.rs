//! What the planner cannot know: whether the calls to the display driver let an edge be made now.

use super::Panel;
use super::goal::target;
use panelctl_core::sequence::{Edge, Level, Signal, Target};
use panelctl_hw::display::Signal as VideoSignal;

/// The size of the picture that a panel which is about to be powered and asked will probably get.
pub fn undrawn_picture(panel: &Panel) -> Option<(u32, u32)> {
    let size = panel.mode.map(|mode| (mode.h.active, mode.v.active))?;
    let is_asked = panel.stage.initial_state_known && target(panel) == Target::Powered;
    (is_asked && !panel.video.screen().is_shared() && !panel.video.has_drawn(size)).then_some(size)
}

/// Whether no call or readback could yet change what is known of the video. Close to a deadline no
/// readback starts, so none is waited for.
fn is_video_known(panel: &Panel) -> bool {
    if panel.urgent_until().is_some() && !panel.video.must_verify_order() {
        !panel.video.has_job()
    } else {
        !panel.video.is_busy()
    }
}

pub fn may_make(panel: &Panel, edge: &Edge) -> bool {
    match edge.is_rising {
        _ if edge.signal == Signal::Video && panel.video.is_occupied() => false,
        _ if panel.video.is_owner_in_doubt() => {
            *edge == Signal::Light.fall() && panel.power.level(&Signal::Video) != Level::On
        }
        true => may_rise(panel, &edge.signal),
        false => may_fall(panel, &edge.signal),
    }
}

fn may_fall(panel: &Panel, signal: &Signal) -> bool {
    let Panel { power, video, .. } = panel;
    let graph = power.monitor().graph();
    let can_wait = match signal {
        Signal::Supply => false,
        Signal::Light | Signal::Pwm => {
            graph.has_maximum_across_fall(&Signal::Video)
                && power.level(&Signal::Video) == Level::On
                && power.level(signal) == Level::On
        }
        _ => power.level(&Signal::Video) != Level::Off,
    };
    // This edge may start a maximum that ends with the video, whose stop would wait for the call.
    let is_powered = power.level(&power.base()) != Level::Off;
    if can_wait && is_powered && panel.next.deadline.is_none() && video.is_occupied() {
        return false;
    }
    // Another program's video is read from the card before the panel loses its power.
    let is_in_doubt =
        video.must_verify_order() || (power.follows_video() && !is_video_known(panel));
    !(is_in_doubt && graph.rests_on(&Signal::Video, signal))
}

/// All slow work comes before the edge that starts a power-up.
fn may_rise(panel: &Panel, signal: &Signal) -> bool {
    let Panel { power, video, .. } = panel;
    let is_ready = || video.is_ready_for(panel.operation().video());
    if power.monitor().is_down() {
        let is_quiet = !video.is_busy() && !video.readbacks().is_in_burst();
        let is_dark = panel.backlight.shown().is_some() || power.follows_video();
        let is_drawn = undrawn_picture(panel).is_none();
        if !(is_quiet && is_dark && is_drawn && (target(panel) == Target::Powered || is_ready())) {
            return false;
        }
    }
    match signal {
        Signal::Video => is_ready(),
        Signal::Light => {
            is_video_known(panel)
                && !panel.meter.holds_light()
                && video.shows(panel.operation().video())
        }
        signal => panel.switches.is_open(signal) || !panel.switches.has(signal),
    }
}

/// Slow work would hold up an edge or a stop of the video that has a deadline.
pub fn may_be_slow(panel: &Panel) -> bool {
    let has_deadline =
        panel.next.deadline.is_some() && panel.power.level(&Signal::Video) != Level::Off;
    panel.urgent_until().is_none() && !has_deadline
}

/// Whether paneld may now prepare its own video, or bring the running one up to date.
pub fn may_approach(panel: &Panel) -> bool {
    let Panel { power, video, .. } = panel;
    let is_in_charge =
        panel.stage.initial_state_known && !video.screen().is_shared() && !power.is_restarting();
    let must_stop =
        power.level(&Signal::Video) == Level::Bad || power.monitor().must_restart(&Signal::Video);
    is_in_charge
        && panel.alarm.is_due(power.retry().at())
        && (!must_stop || may_be_slow(panel))
        && target(panel) == Target::Lit
}

/// The next video is prepared before the old one stops, so that the pause can keep the supply on.
pub fn to_prepare_before(panel: &Panel, edge: &Edge) -> Option<VideoSignal> {
    let is_pause = *edge == Signal::Video.fall() && panel.power.is_awake() && may_approach(panel);
    let is_possible = may_be_slow(panel) && !panel.video.is_occupied();
    let next = panel.operation().video();
    next.filter(|_| is_pause && is_possible && !panel.video.is_ready_for(next))
}
