//! Brings all that is derived from a panel's parts up to date, and asks the planner.

use super::scanout;
use crate::panel::goal::goal;
use crate::panel::state::graphs::KernelFacts;
use crate::panel::state::{PanelState, Phase};
use panelctl_core::moment::Moment;
use panelctl_core::sequence::{Level, Signal};

pub fn snapshot(panel: &mut PanelState, now: Moment) {
    follow_identity(panel, now);
    follow_graph(panel, now);
    // The console is no master, so paneld can take the screen to power the panel down.
    if !panel.is_wanted() || panel.video.is_blank_requested() {
        scanout::end_blank(panel);
    }
    if !panel.can_measure() {
        panel.meter.reset(&mut panel.requests);
    }
    let is_followed = panel.video.screen.is_followed();
    let Phase::Running { followed_since, .. } = &mut panel.phase else {
        return;
    };
    *followed_since = is_followed.then_some(followed_since.unwrap_or(now));
    let has_new_video = std::mem::take(&mut panel.video.scanout.has_changed);
    if has_new_video {
        panel.meter.reset(&mut panel.requests);
    }
    panel.next = panel.sequencer.plan(goal(panel, now), now);
    panel.planned_at = now;
    if has_new_video
        && panel.can_measure()
        && let Some(mode) = panel.video.scanout.mode()
    {
        // A backlight that sleeps in its write is called that much before the light is due.
        let sleep = panel.backlight.range.kernel_delays().on;
        let call_at = panel.next.light_at.map(|at| at.back(sleep));
        panel.meter.check(mode.frame_time(), call_at, now);
    }
}

fn follow_identity(panel: &mut PanelState, now: Moment) {
    // A panel can be swapped unnoticed while it is unpowered.
    if panel.sequencer.has(&Signal::Supply) && panel.sequencer.level(&Signal::Supply) != Level::On {
        panel.identity.is_confirmed = false;
    }
    if !std::mem::take(&mut panel.identity.has_changed) {
        return;
    }
    panel.resolve_mode();
    panel.sequencer.labels.profile = panel.identity.resolved().map(|it| it.profile.id.clone());
    // The new profile has limits of its own.
    panel.read_sensors_at = panel.read_sensors_at.and(Some(Moment::BOOT));
    scanout::judge(panel, true, now);
}

fn follow_graph(panel: &mut PanelState, now: Moment) {
    let video = &panel.video;
    let facts = KernelFacts {
        link: panel.identity.link,
        supply: video
            .connector()
            .map(|it| it.kernel_supply)
            .unwrap_or_default(),
        light: panel.backlight.range.kernel_delays(),
    };
    if let Some(graph) = panel
        .graphs
        .update(&panel.identity, facts, &panel.sequencer)
    {
        panel.sequencer.monitor.set_graph(graph);
        if panel.is_running() {
            panel.sequencer.monitor.assume_prerequisites_on(now);
        }
    }
    // Some intervals count frames.
    let running = video.scanout.mode();
    if let Some(mode) = running
        .or(video.screen.wanted_mode())
        .or(panel.mode.map(|it| *it))
    {
        panel.sequencer.monitor.set_frame(mode.frame_time());
    }
    panel.sequencer.labels.mode = running;
}
