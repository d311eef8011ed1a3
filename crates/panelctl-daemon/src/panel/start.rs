//! Starts a panel: checks its configuration, opens its devices, and reads how it finds them.

use super::{Panel, ResolvedProfile, Start};
use crate::config::{self, Setup};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::millis;
use panelctl_core::problem::Problem;
use panelctl_core::sequence::{Level, Signal};
use panelctl_formats::input::Document;
use panelctl_hw::DeviceError;
use panelctl_hw::pattern::Splash;
use panelctl_profile::Library;
use std::{path::Path, time::Duration};

/// The time that `panelctl run` gets to speak for a program that holds the screen.
pub(super) const ATTACH_GRACE: Duration = millis(500);

/// Reads a configuration, and refuses one with a panel that could never light.
pub fn load(path: &Path, library: &Library) -> Result<Vec<Setup>> {
    parse(
        &config::read(path)?,
        path.parent().unwrap_or(Path::new("")),
        library,
    )
}

/// As [`load`]. Relative paths in the document start from `folder`.
pub fn parse(document: &Document, folder: &Path, library: &Library) -> Result<Vec<Setup>> {
    let setups = config::parse(document, folder, library)?;
    if setups.is_empty() {
        let fix = "`panelctl doctor` prints one to start from";
        return Err(document.failure(&Problem::new("panel", "there is no [[panel]]", fix)));
    }
    for (at, setup) in setups.iter().enumerate() {
        let splash = setup
            .config
            .splash
            .as_deref()
            .and_then(|path| Splash::read(path).err());
        let problem = splash.map(|failure| ("splash", failure));
        if let Some((key, failure)) = problem.or_else(|| ResolvedProfile::precheck(setup).err()) {
            let fix = failure.hint.unwrap_or_default();
            return Err(document.failure(&Problem::new(
                format!("panel.{at}.{key}"),
                failure.message,
                fix,
            )));
        }
    }
    Ok(setups)
}

/// Takes over what was requested before a restart or a reload.
pub(super) fn resume(panel: &mut Panel, start: Start) {
    if let Start::Reconfigured {
        is_on,
        is_suspended,
    } = start
    {
        (panel.requested.is_on, panel.requested.is_suspended) = (is_on, is_suspended);
    }
    let Some(state) = (start == Start::HandedOver)
        .then(|| panel.runtime.load())
        .flatten()
    else {
        return;
    };
    (panel.requested, panel.stage.was_lit) = (state.requested, state.was_lit);
    let Some(percent) = state.brightness_percent.map(|it| it.clamp(0.0, 100.0)) else {
        return;
    };
    // The process before this one may have ended before it could store the level.
    if percent != panel.backlight.percent() {
        panel.usage.set_brightness(percent);
    }
    panel.backlight.set_percent(percent, Duration::ZERO);
}

/// The part has let go of the device.
pub(super) fn lose_device(panel: &mut Panel, error: DeviceError) {
    log::warn!("{}: {error}; waiting for it", panel.name());
    panel.power.restart(&error.to_string());
    panel.devices.lost(error.into(), panel.alarm.now());
}

/// Returns whether it did anything.
pub(super) fn tend_devices(panel: &mut Panel) -> bool {
    if panel.devices.take_verify(&panel.alarm) {
        let dimming = panel.operation().light().dimming;
        let mut gone = panel.switches.verify(&mut panel.power);
        gone.extend(panel.hpd.verify());
        gone.extend(panel.backlight.verify(dimming));
        for error in gone {
            lose_device(panel, error);
        }
        return true;
    }
    if panel.devices.is_open_due(&panel.alarm) {
        let failure = open_devices(panel).err().map(Failure::from);
        panel.devices.tried(
            &panel.identity.setup().config.name,
            failure,
            panel.alarm.now(),
        );
        return true;
    }
    read_initial_state(panel)
}

/// Tries every device, and returns the first error.
fn open_devices(panel: &mut Panel) -> Result<(), DeviceError> {
    let display = panel.video.open(&panel.board, &panel.config().display());
    if panel.stage.awaits_request {
        return display;
    }
    let (mut found_on, switches) = panel
        .switches
        .open(&mut panel.power, || panel.off_time.recall());
    let hpd = panel.hpd.open(&panel.board);
    let mut backlight = Ok(());
    if !panel.backlight.is_open() {
        let dimming = panel.operation().light().dimming;
        backlight = panel
            .backlight
            .open(&mut panel.power, dimming)
            .map(|is_lit| found_on |= is_lit);
    }
    if found_on && panel.stage.initial_state_known {
        panel.power.restart("a device came back switched on");
    }
    let errors = switches.as_ref().err().into_iter();
    let unread = errors
        .chain(backlight.as_ref().err())
        .find(|it| !it.is_gone());
    panel.devices.unread = unread.map(Failure::from);
    display.and(switches).and(hpd).and(backlight)
}

/// Decides, once, what to make of the state that a boot loader or an earlier process left.
fn read_initial_state(panel: &mut Panel) -> bool {
    let Panel {
        stage,
        power,
        video,
        ..
    } = panel;
    let is_unpowered =
        panel.switches.is_open(&Signal::Supply) && power.level(&Signal::Supply) == Level::Off;
    // A powered panel is left alone until its light can be put out too.
    let graph = power.monitor().graph();
    let is_fed_without_supply = graph.signals().any(|(signal, _)| {
        panel.switches.has(signal)
            && power.level(signal) != Level::Off
            && !graph.rests_on(signal, &Signal::Supply)
    });
    let is_known = panel.devices.is_complete() || (is_unpowered && !is_fed_without_supply);
    let is_read = video.connector().is_some() && !video.is_busy();
    if stage.initial_state_known || stage.awaits_request || !is_known || !is_read {
        return false;
    }
    stage.initial_state_known = true;
    let now = panel.alarm.now();
    power.monitor_mut().assume_prerequisites_on(now);
    if !power.monitor().is_down() {
        power.monitor_mut().assume_earlier_edges();
    }
    if video.screen().is_shared() && power.level(&Signal::Video) == Level::Off {
        stage.first_rise_at = now + ATTACH_GRACE;
    }
    let is_lit =
        power.level(&Signal::Light) == Level::On || !power.has(&Signal::Light) || stage.was_lit;
    let name = &panel.identity.setup().config.name;
    if !is_unpowered && is_lit && power.level(&Signal::Video) == Level::On {
        log::info!("{name}: found lit inside its windows, and kept as it is");
        adopt(panel);
    } else if power.has(&Signal::Supply) && !is_unpowered {
        log::info!("{name}: found powered but not properly lit, so it goes down first");
        power.monitor_mut().restart_all();
    }
    true
}

fn adopt(panel: &mut Panel) {
    panel.identity.set_confirmed(true);
    let is_mode_requested = panel
        .requests
        .waiting()
        .any(|it| matches!(it, super::requests::Wait::Video(Some(_))));
    if !panel.video.screen().is_shared() && !is_mode_requested {
        panel.requested.mode = panel.video.scanout().running().map(|running| running.mode);
        panel.mode = panel.identity.resolve(panel.requested.mode);
    }
    let dimming = panel.operation().light().dimming;
    panel.backlight.adopt_level(dimming);
}

#[cfg(test)]
mod tests;
