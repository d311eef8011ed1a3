//! Checks each request, turns it into the requested state, and answers it once it has happened.
//!
//! A change of the video is queued first, and counts only after the driver has tested it.

use super::{ambient, brightness, idle, scanout, startup};
use crate::panel::request::{Done, Request, Ticket};
use crate::panel::state::PanelState;
use crate::panel::state::requested::Demand;
use crate::panel::state::requests::{Queued, Wait};
use crate::panel::{answer, goal, report};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::{Moment, millis};
use panelctl_core::policy::dimming;
use panelctl_core::policy::idle::Idle;
use panelctl_core::ratings::Hdr;
use panelctl_core::sequence::{Edge, Name, Signal, Step};
use panelctl_core::text::{Text, join};
use panelctl_core::timing::CheckedMode;
use panelctl_hw::display::Depth;
use std::time::Duration;

pub fn accept(panel: &mut PanelState, ticket: Ticket, request: Request, now: Moment) {
    // The planner has yet to see it, so the panel must not count as settled.
    panel.next.step = Step::WaitForCall;
    let demand = panel.requested.demand;
    if matches!(request, Request::On | Request::Resume | Request::Wake) {
        idle::enter(panel, Idle::Active, now);
    }
    let wait = match request {
        _ if panel.is_leaving => Err(answer::leaving()),
        Request::On => {
            set_demand(panel, Demand::On);
            scanout::end_blank(panel);
            if try_again(panel) {
                look_again(panel, now);
            }
            Ok(Wait::On)
        }
        Request::Resume => {
            set_demand(panel, demand.resumed());
            try_again(panel);
            // Nobody hears of a panel that is swapped during a suspend.
            look_again(panel, now);
            Ok(Wait::Applied)
        }
        Request::Wake => Ok(Wait::Applied),
        Request::Off => {
            set_demand(panel, Demand::Off);
            Ok(Wait::Down)
        }
        Request::Suspend => {
            set_demand(panel, demand.suspended());
            Ok(Wait::Down)
        }
        Request::SetMode { .. } | Request::SetHdr(_) | Request::SetVrr(_) => {
            panel.video.recheck_owner();
            let raises_current = matches!(request, Request::SetHdr(Hdr::Normal | Hdr::Peak));
            let needs_temperature = raises_current && panel.read_sensors_at.is_some();
            return panel.requests.queued.push_back(Queued {
                ticket,
                request,
                needs_temperature,
            });
        }
        Request::SetBrightness { level, fade } => set_brightness(panel, level, fade, now),
        Request::AutoBrightness { fade } => ambient::forget_correction(panel, fade, now),
        Request::SetZones(percents) => set_zones(panel, &percents),
        Request::SetLine { name, is_high } => set_line(panel, &name, is_high),
        Request::Measure(length) => return panel.meter.ask(ticket, length),
    };
    match wait {
        Ok(wait) => panel.requests.wait(ticket, wait),
        Err(failure) => panel.requests.answer(ticket, Err(failure)),
    }
}

fn set_demand(panel: &mut PanelState, demand: Demand) {
    panel.video.recheck_owner();
    panel.sequencer.clear_fault();
    panel.requested.demand = demand;
}

/// Gives a panel that is absent or was refused a new chance. Returns whether it is such a panel.
fn try_again(panel: &mut PanelState) -> bool {
    let identity = &mut panel.identity;
    identity.probe_soon();
    identity.selected_at = Moment::BOOT;
    identity.must_choose |= identity.refusal().is_some();
    identity.refusal().is_some() || !identity.is_present()
}

/// A connector with no HPD raises no event when its panel changes.
fn look_again(panel: &mut PanelState, now: Moment) {
    startup::devices_changed(panel, now);
    panel.video.read_back_soon(Depth::Probe);
}

pub fn leave(panel: &mut PanelState) {
    panel.is_leaving = true;
    panel.next.step = Step::WaitForCall;
    panel.sequencer.clear_fault();
    panel.video.recheck_owner();
    dismiss(panel, |wait| *wait != Wait::Down);
}

/// Answers what a panel that is leaving will never do.
pub fn dismiss(panel: &mut PanelState, is_affected: impl Fn(&Wait) -> bool) {
    let failure = answer::leaving();
    panel.requests.fail_waiting(&failure, is_affected);
    panel.requests.fail_queued(&failure);
    panel.meter.refuse_asked(&failure, &mut panel.requests);
    panel.meter.reset(&mut panel.requests);
}

fn set_brightness(
    panel: &mut PanelState,
    level: dimming::Request,
    fade: Option<Duration>,
    now: Moment,
) -> Result<Wait> {
    let config = &panel.config().backlight;
    if !config.can_switch() {
        let failure = Failure::refused("the configuration gives this panel no backlight");
        return Err(failure.hint("add [panel.backlight]"));
    }
    // A backlight that is open can be set while another device is missing, once the panel runs.
    let missing = if !panel.backlight.is_open {
        panel.devices.missing.as_ref()
    } else if !panel.is_running() {
        panel.devices.overdue()
    } else {
        None
    };
    if let Some(missing) = missing {
        return Err(missing.clone());
    }
    let conditions = panel.operation().light();
    let scale = panel.backlight.range.scale(conditions.dimming);
    let percent = scale
        .resolve(level, panel.backlight.percent(), conditions.point.nits)
        .map_err(Failure::refused)?;
    if scale.steps == 1 && !level.is_relative && ![0.0, 100.0].contains(&percent) {
        return Err(Failure::refused("this backlight can only be on or off")
            .hint("panelctl brightness 100%"));
    }
    let fade = fade.unwrap_or(millis(config.fade_ms.0.into()));
    brightness::set_by_user(panel, percent, fade, now);
    Ok(Wait::Backlight)
}

fn set_zones(panel: &mut PanelState, percents: &[f64]) -> Result<Wait> {
    let wired = panel.config().backlight.zones.len();
    let profile = &answer::known_profile(panel)?.profile;
    let Some([columns, rows]) = profile.backlight.zones else {
        let message = format!("{} has no local-dimming zones", profile.title());
        return Err(Failure::refused(message).hint("panelctl brightness"));
    };
    let zones = (columns.0 * rows.0) as usize;
    if zones != wired {
        let message = format!("the panel has {zones} zones, and the board {wired}");
        return Err(Failure::refused(message).hint("list them as `zones` in [panel.backlight]"));
    }
    if ![0, zones].contains(&percents.len()) {
        let message = format!("the panel has {zones} zones, not {}", percents.len());
        return Err(Failure::refused(message).hint("give a percentage for each"));
    }
    let shares = percents.iter().map(|it| (it / 100.0).clamp(0.0, 1.0));
    panel.requested.zones = shares.collect();
    Ok(Wait::Backlight)
}

fn set_line(panel: &mut PanelState, typed: &str, is_high: bool) -> Result<Wait> {
    let profile = &answer::known_profile(panel)?.profile;
    let title = profile.title();
    let pin = Signal::Pin(Name::new(typed));
    let is_it = |name: &&Text| name.eq_ignore_ascii_case(typed);
    if profile.sequence.declared().any(|it| it == pin) {
        let message = format!("{pin} is part of the power sequence of {title}");
        return Err(Failure::refused(message).hint("panelctl on, or panelctl off"));
    }
    if !profile.lines.keys().any(|name| is_it(&name)) {
        let known = join(profile.lines.keys(), ", ");
        let known = if known.is_empty() { "none" } else { &known };
        return Err(Failure::refused(format!(
            "{title} has no line {typed}; it has {known}"
        )));
    }
    let Some(name) = panel.config().lines.keys().find(is_it).cloned() else {
        let fix = format!("add {typed} = {{ gpio = \"NAME\" }} to [panel.lines]");
        return Err(Failure::refused(format!("the board has no line {typed}")).hint(fix));
    };
    if is_high {
        panel.requested.high_lines.insert(name);
    } else {
        panel.requested.high_lines.remove(&name);
    }
    panel.switches.broken_pins.retain(|broken| *broken != pin);
    Ok(Wait::Line(Edge::new(pin, is_high)))
}

/// The change of the video under test has passed with this mode, or failed.
pub fn tested(panel: &mut PanelState, outcome: Result<CheckedMode>) {
    let Some(Queued {
        ticket, request, ..
    }) = panel.requests.testing.take()
    else {
        return;
    };
    let mode = match outcome {
        Err(failure) => return panel.requests.answer(ticket, Err(failure)),
        Ok(mode) if request.is_dry_run() => {
            return panel.requests.answer(ticket, Ok(Done::Mode(*mode)));
        }
        Ok(mode) => *mode,
    };
    let mut wait = Wait::Applied;
    match request {
        Request::SetHdr(hdr) => panel.requested.hdr = hdr,
        Request::SetVrr(vrr) => panel.requested.vrr = vrr,
        _ => {
            panel.requested.mode = Some(mode);
            wait = Wait::Mode(mode);
        }
    }
    panel.resolve_mode();
    panel.sequencer.clear_fault();
    startup::begin_discovery(panel);
    panel.requests.wait(ticket, wait);
}

pub fn answer_finished(panel: &mut PanelState, now: Moment) {
    if panel.backlog() == 0 {
        return;
    }
    let obstacle = goal::lasting_obstacle(panel).cloned();
    if let Some(obstacle) = &obstacle
        && panel.video.connector().is_none()
    {
        panel.requests.fail_queued(obstacle);
    }
    let is_at_rest = goal::is_settled(panel, now) || (obstacle.is_some() && !panel.is_running());
    if is_at_rest && !panel.meter.is_running() {
        let failure = report::no_video_to_measure(panel, now);
        panel.meter.refuse_asked(&failure, &mut panel.requests);
    }
    let waiting = panel.requests.waiting();
    let outcomes = waiting
        .map(|wait| answer::outcome(panel, wait, is_at_rest, now))
        .collect();
    panel.requests.settle(outcomes);
}
