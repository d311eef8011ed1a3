//! From a panel's state and the time to its next action. Nothing here changes anything.
//!
//! The rules are asked in a fixed order, and the first that has something to do wins. One that has
//! to wait leaves its time in the [`Wakeup`]. Edges come before all other work on the video and the
//! backlight, and close to a deadline the slow rules are left out.

mod brightness;
mod edges;
mod readiness;
mod video;
mod wakeup;

use super::action::{Action, Call, Change};
use super::state::identity::Presence;
use super::state::requests::Wait;
use super::state::video::Purpose;
use super::state::{PanelState, Phase};
use super::{answer, goal};
use panelctl_core::moment::{Moment, millis};
use panelctl_core::sequence::{Goal, Level, Signal, Step, Target};
use panelctl_hw::display::Job;
use std::time::Duration;
use wakeup::Wakeup;

const FADE_TICK: Duration = millis(10);

pub struct Decision {
    /// `None` if nothing can be done now.
    pub action: Option<Action>,
    /// When to decide again if no event comes first.
    pub wake_at: Option<Moment>,
}

pub fn decide(panel: &PanelState, now: Moment, may_read_sensors: bool) -> Decision {
    let mut wakeup = Wakeup { now, at: None };
    let action = first_action(panel, &mut wakeup, may_read_sensors);
    Decision {
        action,
        wake_at: wakeup.at,
    }
}

fn first_action(panel: &PanelState, wakeup: &mut Wakeup, may_read_sensors: bool) -> Option<Action> {
    if let Some(action) = brightness::undo_write(panel) {
        return Some(action);
    }
    let urgent_until = panel.urgent_until(wakeup.now);
    if urgent_until.is_none()
        && let Some(action) = tend_devices(panel, wakeup)
    {
        return Some(action);
    }
    for rule in [
        identify,
        video::gate_console,
        edges::follow_planner,
        video::tend,
        measure,
    ] {
        if let Some(action) = rule(panel, wakeup) {
            return Some(action);
        }
    }
    wake_for_timeouts(panel, wakeup);
    if let Some(end) = urgent_until {
        wakeup.wake_by(end);
        return None;
    }
    if may_read_sensors && are_sensors_due(panel, wakeup) {
        return Some(Call::ReadSensors.into());
    }
    brightness::read_light(panel, wakeup)
        .or_else(|| brightness::show_on_led(panel, wakeup))
        .or_else(|| refresh_backlight(panel, wakeup))
}

fn tend_devices(panel: &PanelState, wakeup: &mut Wakeup) -> Option<Action> {
    if panel
        .devices
        .verify_at
        .front()
        .is_some_and(|at| wakeup.wait_for(*at))
    {
        return Some(Call::VerifyDevices.into());
    }
    if panel.devices.open_at.is_some_and(|at| wakeup.wait_for(at)) {
        return Some(Call::OpenDevices.into());
    }
    match panel.phase {
        Phase::Discovering { .. } if are_levels_known(panel) => Some(Change::TakeOver.into()),
        Phase::AwaitingRequest | Phase::Discovering { .. } | Phase::Running { .. } => None,
    }
}

/// A powered panel is left alone until all its devices are open, so that its light can be put out
/// first. Of an unpowered one, enough is known without the missing devices.
fn are_levels_known(panel: &PanelState) -> bool {
    let sequencer = &panel.sequencer;
    if panel.video.connector().is_none() || panel.video.is_busy() {
        return false;
    }
    let graph = sequencer.monitor.graph();
    let is_fed_without_supply = graph.signals().any(|(signal, _)| {
        panel.switches.wired.contains(signal)
            && sequencer.may_be_on(signal)
            && !graph.rests_on(signal, &Signal::Supply)
    });
    panel.devices.is_complete() || (panel.is_unpowered() && !is_fed_without_supply)
}

fn identify(panel: &PanelState, wakeup: &mut Wakeup) -> Option<Action> {
    let identity = &panel.identity;
    let is_connected = panel.video.is_connected();
    if identity.successor.is_some() && is_down(panel, wakeup.now) {
        return Some(Change::AdoptSuccessor.into());
    }
    if is_select_due(panel, wakeup) {
        return Some(Call::ReadSelect.into());
    }
    let has_answered = is_connected
        && !panel.is_hpd_low()
        && !identity.is_unconfirmed()
        && identity.evidence.is_some();
    match identity.presence {
        Presence::Absent { .. } | Presence::Probing { .. } if has_answered => {
            return Some(Change::PluggedIn.into());
        }
        Presence::Absent { probe_at, .. } => {
            let may_probe = panel.is_wanted() && identity.is_probed_with_power(is_connected);
            if may_probe && is_down(panel, wakeup.now) && wakeup.wait_for(probe_at) {
                return Some(Change::StartProbe.into());
            }
        }
        Presence::Present | Presence::Probing { .. } => {}
    }
    let can_be_asked = panel.is_running()
        && identity.is_unconfirmed()
        && panel.sequencer.is_awake()
        && panel.next.step == Step::Idle
        && panel.video.connector().is_some()
        && !panel.video.is_busy()
        && goal::target(panel) != Target::Off;
    can_be_asked.then_some(Change::AskPanel.into())
}

/// A panel can be swapped unnoticed while it has no power. So `select` is read again just before
/// each power-up, and now and then while it keeps the panel off.
fn is_select_due(panel: &PanelState, wakeup: &mut Wakeup) -> bool {
    const FRESH_FOR: Duration = millis(100);
    const RECHECK: Duration = millis(1000);
    let identity = &panel.identity;
    if identity.selection.is_none() || !panel.is_running() {
        return false;
    }
    let is_on = |signal: &Signal| panel.sequencer.may_be_on(signal);
    if is_on(&panel.sequencer.base()) || panel.switches.wired.iter().any(is_on) {
        return false;
    }
    if identity.selected().is_none() || identity.refusal().is_some() {
        return panel.is_wanted() && wakeup.wait_for(identity.selected_at + RECHECK);
    }
    let is_about_to_rise = matches!(&panel.next.step, Step::Make(edge) if edge.is_rising);
    is_about_to_rise && identity.selected_at + FRESH_FOR < wakeup.now
}

/// Whether all that paneld can switch off is off. Another program's video may still run.
fn is_down(panel: &PanelState, now: Moment) -> bool {
    panel.sequencer.plan(Goal::default(), now).step == Step::Idle && !panel.video.is_busy()
}

fn measure(panel: &PanelState, wakeup: &mut Wakeup) -> Option<Action> {
    if !panel.can_measure() {
        return None;
    }
    let is_due = !panel.video.is_occupied() && wakeup.wait_for(panel.meter.next_reading()?);
    is_due.then_some(Call::Submit(Job::ReadVblank, Purpose::Plain).into())
}

/// The times at which no rule acts, but `update` or a query comes to another result.
fn wake_for_timeouts(panel: &PanelState, wakeup: &mut Wakeup) {
    // `update` clears each of these once it has come.
    let order = panel.video.order_under_way().map(|it| it.expires_at());
    let hpd_pulse = if panel.hpd.is_open {
        panel.hpd.filter.deadline()
    } else {
        None
    };
    let idle = panel.idle.and_then(|it| it.next_change());
    for at in [
        order,
        panel.video.readbacks.deferred_until(),
        hpd_pulse,
        idle,
    ]
    .into_iter()
    .flatten()
    {
        wakeup.wake_by(at);
    }
    for at in panel.video.sessions.all.iter().filter_map(|it| it.tell_by) {
        wakeup.wait_for(at);
    }
    if panel.is_running() && goal::target(panel) == Target::Lit {
        // It is the planner that has to see the fade's end, and its time is earlier than now.
        if let Some(at) = goal::dimmed_out_at(panel)
            && at > panel.planned_at
        {
            wakeup.wake_by(at);
        }
        if let Some(at) = goal::hpd_awaited_until(panel) {
            wakeup.wait_for(at);
        }
    }
    if let Some(at) = answer::attach_awaited_until(panel)
        && panel.requests.waiting().any(|it| *it == Wait::Down)
    {
        wakeup.wait_for(at);
    }
}

fn are_sensors_due(panel: &PanelState, wakeup: &mut Wakeup) -> bool {
    !panel.requested.demand.is_suspended()
        && panel.identity.resolved().is_some()
        && panel.read_sensors_at.is_some_and(|at| wakeup.wait_for(at))
}

fn refresh_backlight(panel: &PanelState, wakeup: &mut Wakeup) -> Option<Action> {
    let PanelState {
        backlight,
        sequencer,
        ..
    } = panel;
    if !panel.is_running() || !wakeup.wait_for(sequencer.retry.at) {
        return None;
    }
    if !panel.can_refresh_backlight() {
        return Some(Call::RefreshBacklight(None).into());
    }
    // A fade with no picture under it is skipped.
    let mut percent = backlight.fade.to;
    if sequencer.level(&Signal::Video) == Level::On && backlight.fade.end > wakeup.now {
        percent = backlight.fade.percent(wakeup.now);
        wakeup.wake_by(backlight.fade.end.min(wakeup.now + FADE_TICK));
    }
    let setting = backlight.setting(percent, sequencer, &panel.operation().light(), None);
    let is_new = backlight.shown.as_ref() != Some(&setting);
    Some(Call::RefreshBacklight(is_new.then_some(setting)).into())
}
