//! Devices that come and go, and taking over a panel as a boot loader or an earlier process left it.

use crate::panel::event::{Device, Opened};
use crate::panel::selection::Selection;
use crate::panel::state::requested::Handover;
use crate::panel::state::requests::Wait;
use crate::panel::state::{ATTACH_GRACE, HpdLine, PanelState, Phase};
use crate::tries::Tries;
use panelctl_core::moment::{Moment, millis};
use panelctl_core::policy::dimming::Fade;
use panelctl_core::policy::hpd::HpdFilter;
use panelctl_core::sequence::{Edge, Level, Signal};
use panelctl_hw::DeviceError;
use panelctl_hw::display::{ConsoleAccess, Depth};
use std::time::Duration;

/// The kernel announces a card before its console has set a mode on it. Most drivers show no video
/// until then, although the boot loader's runs, and being DRM master would keep the console out.
const CONSOLE_GRACE: Duration = millis(500);

pub fn handed_over(panel: &mut PanelState, handover: Handover, now: Moment) {
    panel.requested = handover.requested;
    panel.phase = Phase::Discovering {
        was_lit: handover.was_lit,
    };
    let earlier = handover
        .lit_profile
        .and_then(|id| Selection::made_earlier(&panel.identity.setup, &id, &handover.lit_values));
    if let Some(selection) = earlier {
        super::identity::selected(panel, selection, Moment::BOOT);
    }
    if let Some(percent) = handover.brightness_percent.map(|it| it.clamp(0.0, 100.0)) {
        // The process before this one may have ended before it could store the level.
        if percent != panel.backlight.percent() {
            panel.usage.set_brightness(percent);
        }
        panel.backlight.set_percent(percent, Duration::ZERO, now);
    }
    if let Some(ambient) = &mut panel.ambient {
        ambient.light.correction = handover.ambient_correction;
        panel.usage.set_correction(handover.ambient_correction);
    }
    if let Some(stage) = handover.idle {
        super::idle::enter(panel, stage, now);
        // The light is at that level already.
        panel.backlight.fade = Fade::resting_at(panel.backlight.fade.to);
    }
}

pub fn begin_discovery(panel: &mut PanelState) {
    if panel.phase == Phase::AwaitingRequest {
        panel.phase = Phase::Discovering { was_lit: false };
        panel.devices.open_at = Some(Moment::BOOT);
        panel.video.read_back_soon(Depth::Probe);
    }
}

pub fn devices_changed(panel: &mut PanelState, now: Moment) {
    panel.devices.changed(now);
    // The kernel resumes the console after a sleep.
    let access = &mut panel.video.card.console.access;
    access.take_if(|it| *it == ConsoleAccess::Suspended);
    if let Some(led) = &mut panel.led {
        led.tries = Tries::NOW;
    }
    panel.video.read_back_soon(Depth::Glance);
}

pub fn opened(panel: &mut PanelState, found: Opened, now: Moment) {
    if found.has_card {
        panel.video.card.is_open = true;
        panel.video.read_back_soon(Depth::Probe);
    }
    if let Some(selection) = found.selection {
        super::identity::selected(panel, selection, now);
    }
    let mut is_any_on = false;
    for (edge, since) in found.switches {
        panel.sequencer.monitor.assume(&edge, since);
        panel.switches.closed.retain(|it| *it != edge.signal);
        is_any_on |= edge.is_rising;
    }
    if let Some(is_high) = found.is_hpd_high {
        let mut filter = HpdFilter::default();
        // The level that the line is found at is no plug event.
        filter.edge(is_high, Moment::BOOT).for_each(drop);
        panel.hpd = HpdLine {
            is_open: true,
            filter,
        };
    }
    if let Some(range) = found.range {
        panel.backlight.range = range;
        panel.backlight.shown = None;
    }
    if let Some((step, is_enabled)) = found.backlight {
        is_any_on |= backlight_found(panel, step, is_enabled, now);
    }
    if is_any_on && panel.is_running() {
        panel.sequencer.restart("a device came back switched on");
    }
    let is_card_late = found.has_card && panel.devices.missing.is_some();
    if is_card_late && !panel.is_running() && panel.sequencer.level(&Signal::Light) == Level::On {
        panel.video.readbacks.retry_at = now + CONSOLE_GRACE;
    }
    panel.devices.unread = found.unread;
    panel
        .devices
        .tried(&panel.identity.setup.config.name, found.missing, now);
}

/// Returns whether the light is on.
fn backlight_found(panel: &mut PanelState, step: u32, is_enabled: bool, now: Moment) -> bool {
    let has_enable_line = panel.config().backlight.enable.is_some();
    let PanelState {
        backlight,
        sequencer,
        ..
    } = panel;
    let is_lit = sequencer.has(&Signal::Light) && step > 0 && is_enabled;
    backlight.found_step = if is_lit { step } else { 0 };
    backlight.is_open = true;
    backlight.was_set = false;
    // An enable line that is high has to fall in its turn, with or without the PWM.
    let is_light_on = is_lit || (is_enabled && sequencer.switches_pwm());
    sequencer
        .monitor
        .assume(&Edge::new(Signal::Pwm, step > 0), now);
    sequencer
        .monitor
        .assume(&Edge::new(Signal::Light, is_light_on), now);
    // A PWM that reads as off may rest at full light.
    if !is_light_on && is_enabled && has_enable_line {
        sequencer.monitor.doubt(&Signal::Light.rise(), now);
    }
    is_lit
}

pub fn close(panel: &mut PanelState, device: Device) {
    match device {
        Device::Switch(signal) => panel.switches.closed.push(signal),
        Device::Select => panel.identity.selection = None,
        Device::Hpd => panel.hpd.is_open = false,
        Device::Backlight => panel.backlight.is_open = false,
    }
}

/// A device has gone. The panel goes down as far as it can, and waits for it.
pub fn await_device(panel: &mut PanelState, error: DeviceError, now: Moment) {
    log::warn!("{}: {error}; waiting for it", panel.name());
    panel.sequencer.restart(&error.to_string());
    panel.devices.lost(error.into(), now);
}

pub fn take_over(panel: &mut PanelState, now: Moment) {
    let was_lit = panel.phase == Phase::Discovering { was_lit: true };
    let is_unpowered = panel.is_unpowered();
    let sequencer = &mut panel.sequencer;
    sequencer.monitor.assume_prerequisites_on(now);
    if !sequencer.monitor.is_down() {
        sequencer.monitor.assume_earlier_edges();
    }
    // A program with no video may be under `panelctl run`, and then wants the panel off.
    let awaits_attach = panel.video.screen.is_shared() && !sequencer.may_be_on(&Signal::Video);
    panel.phase = Phase::Running {
        first_rise_at: if awaits_attach {
            now + ATTACH_GRACE
        } else {
            Moment::BOOT
        },
        followed_since: None,
    };
    let is_lit =
        sequencer.level(&Signal::Light) == Level::On || !sequencer.has(&Signal::Light) || was_lit;
    if !is_unpowered && is_lit && sequencer.level(&Signal::Video) == Level::On {
        log::info!(
            "{}: found lit inside its windows, and kept as it is",
            panel.name()
        );
        keep_lit(panel);
    } else if sequencer.has(&Signal::Supply) && !is_unpowered {
        sequencer.monitor.restart_all();
        let scanout = &panel.video.scanout;
        let why = match (&scanout.objection, scanout.running) {
            (Some(objection), _) => objection,
            (None, None) => "the display driver showed no video",
            (None, Some(_)) => "the light read as off",
        };
        let blink = format!("it was found powered at the start, and went down first: {why}");
        log::info!("{}: {blink}", panel.name());
        if is_lit {
            panel.blink_at_start = Some(blink);
        }
    }
}

/// Takes the running mode and level as the requested ones, so that nothing blinks.
fn keep_lit(panel: &mut PanelState) {
    panel.identity.is_confirmed = true;
    let is_mode_requested = panel
        .requests
        .waiting()
        .any(|it| matches!(it, Wait::Mode(_)));
    if !panel.video.screen.is_shared() && !is_mode_requested {
        panel.requested.mode = panel.video.scanout.mode();
        panel.resolve_mode();
    }
    let dimming = panel.operation().light().dimming;
    panel.backlight.adopt_level(dimming);
}
