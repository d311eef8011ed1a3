//! What a panel's signals should come to, whether they have, and what keeps them from it.

use super::state::screen::Screen;
use super::state::{PanelState, Phase};
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, millis};
use panelctl_core::sequence::{Goal, Name, Signal, Step, Target};
use std::time::Duration;

/// How far up the panel should be, apart from its brightness.
pub fn target(panel: &PanelState) -> Target {
    let identity = &panel.identity;
    if !identity.may_power(panel.video.is_connected()) || is_blanked(panel) {
        return Target::Off;
    }
    let may_light = panel.is_wanted() && panel.refusal().is_none();
    if may_light && panel.devices.is_complete() && panel.sequencer.fault().is_none() {
        return if identity.is_unconfirmed() {
            Target::Powered
        } else {
            Target::Lit
        };
    }
    if must_stay_powered(panel) {
        Target::Powered
    } else {
        Target::Off
    }
}

/// A program that is only followed may send video at any moment, and must find the supply on.
fn must_stay_powered(panel: &PanelState) -> bool {
    let sequencer = &panel.sequencer;
    let is_staying = !panel.requested.demand.is_suspended() && !panel.is_leaving;
    let is_needed =
        sequencer.may_be_on(&Signal::Supply) || (sequencer.may_be_on(&Signal::Video) && is_staying);
    let can_power = sequencer.has(&Signal::Supply) && panel.switches.closed.is_empty();
    panel.video.screen.is_followed() && is_needed && can_power
}

/// Whether the program under `panelctl run` wants no video, or only video that the panel may not get.
pub fn is_blanked(panel: &PanelState) -> bool {
    match panel.video.screen {
        Screen::Supervised { mode: None } => true,
        Screen::Supervised { mode: Some(mode) } => {
            let resolved = panel.identity.resolved();
            resolved.is_some_and(|it| it.objection(&mode).is_some())
        }
        Screen::Free => panel.video.is_blank_requested(),
        Screen::Followed | Screen::InDoubt | Screen::Blanked => false,
    }
}

/// From when brightness 0 switches the backlight off through the sequence. Where PWM and enable
/// are switched as one, it only stops the PWM.
pub fn dimmed_out_at(panel: &PanelState) -> Option<Moment> {
    if !panel.sequencer.switches_pwm() {
        return None;
    }
    panel.backlight.dark_at()
}

pub fn is_dimmed_out(panel: &PanelState, now: Moment) -> bool {
    dimmed_out_at(panel).is_some_and(|at| at <= now)
}

/// What the planner is asked for.
pub fn goal(panel: &PanelState, now: Moment) -> Goal {
    let doubts_clock = panel.meter.is_confirming() && !panel.sequencer.may_be_on(&Signal::Light);
    let target = match target(panel) {
        Target::Lit if doubts_clock || is_dimmed_out(panel, now) => Target::Dark,
        target => target,
    };
    let mut pins = Vec::new();
    if let Some(resolved) = panel.identity.resolved() {
        let lines = resolved.profile.lines.keys();
        pins.extend(lines.map(|name| Signal::Pin(Name::new(name))));
        pins.retain(|pin| panel.requested.is_high(pin));
    }
    Goal {
        target,
        pins,
        broken_pins: panel.switches.broken_pins.clone(),
        is_hpd_high: panel.hpd.filter.high_since().is_some(),
        is_video_unprepared: !panel.video.is_ready_for(panel.operation().video()),
        rise_after: match panel.phase {
            Phase::Running { first_rise_at, .. } => first_rise_at,
            Phase::AwaitingRequest | Phase::Discovering { .. } => Moment::BOOT,
        },
        ..Goal::default()
    }
}

/// For a panel whose card has not been read: whether its other devices show that it is on.
pub fn is_found_on(panel: &PanelState) -> bool {
    panel.sequencer.may_be_on(&Signal::Supply) || panel.sequencer.may_be_on(&Signal::Light)
}

/// Why the panel is not lit although it should be.
pub fn obstacle(panel: &PanelState) -> Option<Failure> {
    let missing = panel.devices.missing.as_ref();
    if let Some(cause) = missing.or(panel.sequencer.fault()).or(panel.refusal()) {
        return Some(cause.clone());
    }
    let why = panel.identity.presence.why_absent()?;
    Some(
        Failure::device(format!("the panel is unplugged: {why}"))
            .hint("check its cable and its supply"),
    )
}

/// An obstacle that has lasted too long to keep a request or a shutdown waiting.
pub fn lasting_obstacle(panel: &PanelState) -> Option<&Failure> {
    panel.devices.overdue().or(panel.sequencer.fault())
}

/// Why the video of the program that holds the screen keeps the panel dark.
pub fn unfit_video(panel: &PanelState) -> Option<Failure> {
    let why = match (panel.video.program(), panel.video.screen.wanted_mode()) {
        (Some(program), Some(mode)) if is_blanked(panel) => {
            format!("{program} wants {mode}, which is outside the windows")
        }
        _ => panel.video.scanout.objection.clone()?,
    };
    Some(Failure::refused(why).hint("`panelctl export` gives a mode that fits"))
}

/// Why something that should be off is still on, once all that does not wait for it is off.
pub fn stuck_fault(panel: &PanelState, now: Moment) -> Option<&Failure> {
    let sequencer = &panel.sequencer;
    let fault = sequencer.fault()?;
    let is_stuck = !sequencer.retry.stuck.is_empty()
        && sequencer.waits_only_for_retries(goal(panel, now), now);
    is_stuck.then_some(fault)
}

/// A panel that the kernel powers with its video can show only afterwards that it is back.
pub fn hpd_awaited_until(panel: &PanelState) -> Option<Moment> {
    const LONGEST_HPD_DELAY: Duration = millis(250);
    if panel.identity.is_present() {
        return None;
    }
    let video_on = panel.sequencer.monitor.time_of(&Signal::Video.rise())?;
    Some(video_on.after + LONGEST_HPD_DELAY)
}

/// Whether nothing more will happen by itself in the near future.
pub fn is_settled(panel: &PanelState, now: Moment) -> bool {
    panel.is_running() && (has_reached_target(panel, now) || stuck_fault(panel, now).is_some())
}

fn has_reached_target(panel: &PanelState, now: Moment) -> bool {
    if panel.next.step != Step::Idle || panel.video.is_busy() || panel.identity.successor.is_some()
    {
        return false;
    }
    match target(panel) {
        // A readback that has failed is tried again, until that is a fault.
        Target::Off if panel.identity.is_choice_due() && panel.is_wanted() => {
            obstacle(panel).is_some()
        }
        Target::Off => true,
        // A panel that is powered to be asked has yet to answer.
        Target::Powered | Target::Dark => !panel.identity.is_unconfirmed() || !panel.is_wanted(),
        Target::Lit => {
            !panel.meter.is_confirming()
                && panel.video.shows(panel.operation().video())
                && hpd_awaited_until(panel).is_none_or(|end| end <= now)
        }
    }
}

/// Whether the panel can be let go or handed over.
pub fn is_at_rest(panel: &PanelState, now: Moment) -> bool {
    if panel.is_running() {
        return is_settled(panel, now);
    }
    // A panel that was found on has to go down in order, if its devices let it.
    !(panel.is_leaving && is_found_on(panel)) || lasting_obstacle(panel).is_some()
}

/// Until when a panel that is down has to stay down, whoever powers it next.
pub fn off_until(panel: &PanelState, now: Moment) -> Option<Moment> {
    let lit = Goal {
        target: Target::Lit,
        ..Goal::default()
    };
    match panel.sequencer.plan(lit, now).step {
        Step::WaitUntil(at) if panel.is_running() && panel.sequencer.monitor.is_down() => Some(at),
        _ => None,
    }
}
