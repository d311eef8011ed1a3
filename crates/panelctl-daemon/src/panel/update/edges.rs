//! The outcomes of calls to the switches and the backlight.

use super::startup;
use crate::panel::event::{BacklightWrite, Device};
use crate::panel::goal::target;
use crate::panel::state::PanelState;
use crate::panel::state::requests::Wait;
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::policy::dimming::Fade;
use panelctl_core::sequence::{Edge, Level, Signal, Target};
use panelctl_hw::{self as hw, DeviceError};

pub fn switched(panel: &mut PanelState, edge: Edge, outcome: hw::Result<Span>, now: Moment) {
    match outcome {
        Ok(span) => {
            panel.switches.broken_pins.retain(|pin| *pin != edge.signal);
            panel.sequencer.observe(&edge, span);
            if edge == Signal::Supply.rise() {
                panel.count_power_cycle();
            }
        }
        Err(error) => {
            if error.is_gone() {
                startup::close(panel, Device::Switch(edge.signal.line()));
            }
            call_failed(panel, Some(&edge), error, &Wait::Line(edge.clone()), now);
        }
    }
}

pub fn backlight_switched(panel: &mut PanelState, edge: Edge, write: BacklightWrite, now: Moment) {
    let was_lit = panel
        .backlight
        .shown
        .as_ref()
        .is_some_and(|it| it.is_enabled);
    let is_visible = edge.signal == Signal::Light && write.setting.is_enabled != was_lit;
    let mut span = write.span;
    if is_visible && write.outcome.is_ok() {
        span = panel
            .backlight
            .range
            .kernel_delays()
            .narrow(span, edge.is_rising);
    }
    // The light is out once its enable line is low, even if another input has failed.
    let is_made = write.outcome.is_ok() || (edge == Signal::Light.fall() && write.is_disabled);
    let outcome = written(panel, write);
    // A profile that is found later may time the PWM, so its edges are kept on every board.
    if edge.signal == Signal::Light && !panel.sequencer.has(&Signal::Pwm) {
        panel
            .sequencer
            .monitor
            .assume(&Edge::new(Signal::Pwm, edge.is_rising), span.after);
    }
    if is_made {
        panel.sequencer.observe(&edge, span);
    }
    if let Err(error) = outcome {
        let failed_edge = if is_made { None } else { Some(&edge) };
        call_failed(panel, failed_edge, error, &Wait::Backlight, now);
    }
}

pub fn backlight_refreshed(panel: &mut PanelState, write: Option<BacklightWrite>, now: Moment) {
    if panel.can_refresh_backlight() && panel.sequencer.level(&Signal::Video) != Level::On {
        panel.backlight.fade = Fade::resting_at(panel.backlight.fade.to);
    }
    let outcome = write.map(|write| written(panel, write));
    // A PWM that was found disabled may have rested high until this write.
    if let Some(Ok(())) = outcome
        && !std::mem::replace(&mut panel.backlight.was_set, true)
        && !panel.sequencer.may_be_on(&Signal::Pwm)
    {
        panel.sequencer.monitor.assume(&Signal::Pwm.fall(), now);
    }
    if let Some(Ok(())) = outcome
        && std::mem::take(&mut panel.backlight.has_flashed)
        && !panel.sequencer.may_be_on(&Signal::Light)
        && panel.sequencer.may_be_on(&Signal::Video)
    {
        panel.sequencer.monitor.assume(&Signal::Light.fall(), now);
    }
    let weight = panel.backlight.shown_share() * panel.operation().light().point.stress;
    panel
        .usage
        .set_load(panel.sequencer.labels.profile.as_ref(), weight, now);
    if let Some(Err(error)) = outcome {
        call_failed(panel, None, error, &Wait::Backlight, now);
    }
}

/// Takes in what the backlight shows after a write.
fn written(panel: &mut PanelState, write: BacklightWrite) -> hw::Result<()> {
    panel.backlight.to_restore = None;
    let Err(error) = write.outcome else {
        panel.backlight.shown = Some(write.setting);
        return Ok(());
    };
    panel.backlight.shown = None;
    // The driver stops the PWM too if it cannot lower the enable line.
    if !write.setting.is_enabled && !write.is_disabled {
        panel.sequencer.monitor.invalidate(&Signal::Pwm);
    }
    if error.is_gone() {
        startup::close(panel, Device::Backlight);
    }
    Err(error)
}

/// A call has failed, for an edge or between edges. The requests that wait for it get its error.
fn call_failed(
    panel: &mut PanelState,
    edge: Option<&Edge>,
    error: DeviceError,
    wait: &Wait,
    now: Moment,
) {
    let failure = Failure::from(&error);
    let was_requested = panel.requests.fail_waiting(&failure, |it| it == wait);
    match edge {
        _ if error.is_gone() => {
            match edge {
                Some(edge) if edge.is_rising => panel.sequencer.monitor.doubt(edge, now),
                // A device that has gone drives nothing.
                Some(edge) => panel.sequencer.monitor.assume(edge, now),
                None => {}
            }
            startup::await_device(panel, error, now);
        }
        // A logic input that cannot be set is no reason to take the picture away.
        Some(edge) if is_spare_pin(panel, &edge.signal) && (was_requested || !edge.is_rising) => {
            log::warn!("{}: {error}", panel.name());
            panel.sequencer.monitor.doubt(edge, now);
            panel
                .requested
                .high_lines
                .retain(|it| !it.eq_ignore_ascii_case(edge.signal.name()));
            if !edge.is_rising {
                panel.switches.broken_pins.push(edge.signal.clone());
            }
        }
        Some(edge) => panel.sequencer.edge_failed(edge, failure, now),
        None => panel.sequencer.fail(failure, now),
    }
}

/// Whether the panel can stay up without this signal.
fn is_spare_pin(panel: &PanelState, signal: &Signal) -> bool {
    let is_staying_up = target(panel) != Target::Off && !panel.sequencer.is_restarting();
    is_staying_up
        && panel.sequencer.monitor.graph().is_optional(signal)
        && !panel.switches.broken_pins.contains(signal)
}
