//! Follows the idle timer: dims, lets the panel go down, and brings it back.

use crate::panel::state::PanelState;
use panelctl_core::moment::Moment;
use panelctl_core::policy::idle::{Activity, Idle, IdleTimer};
use panelctl_core::sequence::Step;
use std::time::Duration;

pub fn observe(panel: &mut PanelState, mut activity: Activity, is_inhibited: bool, now: Moment) {
    panel.is_inhibited = is_inhibited;
    activity.is_held |= is_inhibited;
    change(panel, now, |timer| timer.observe(activity));
}

pub fn enter(panel: &mut PanelState, stage: Idle, now: Moment) {
    change(panel, now, |timer| timer.enter(stage, now));
}

fn change(panel: &mut PanelState, now: Moment, step: impl FnOnce(&mut IdleTimer)) {
    let (Some(timer), Some(config)) = (&mut panel.idle, &panel.identity.setup.config.idle) else {
        return;
    };
    let old = timer.stage();
    step(timer);
    let new = timer.stage();
    if new == old {
        return;
    }
    log::debug!("{}: idle is {new}", panel.identity.setup.config.name);
    let backlight = &mut panel.backlight;
    match new {
        Idle::Active => backlight.set_ceiling(100.0, Duration::ZERO, now),
        Idle::Dimmed => backlight.set_ceiling(config.dim_percent(), config.timeouts().fade(), now),
        Idle::Off => {}
    }
    // The planner has yet to see it, so the panel must not count as settled.
    panel.next.step = Step::WaitForCall;
    if old == Idle::Off || new == Idle::Off {
        panel.video.recheck_owner();
    }
    // Somebody has come, so a panel that has failed or was unplugged gets a new try.
    if old == Idle::Off {
        panel.sequencer.clear_fault();
        panel.identity.probe_soon();
    }
}
