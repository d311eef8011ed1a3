//! The level that the user sets: by a request, or through another program.

use crate::panel::state::PanelState;
use crate::tries::Tries;
use panelctl_core::moment::Moment;
use panelctl_core::sequence::{Level, Signal, Step};
use panelctl_hw as hw;
use panelctl_hw::class_backlight::Overwrite;
use std::time::Duration;

pub fn set_by_user(panel: &mut PanelState, percent: f64, fade: Duration, now: Moment) {
    // The planner has yet to see it, so the panel must not count as settled.
    panel.next.step = Step::WaitForCall;
    panel.backlight.set_percent(percent, fade, now);
    panel.usage.set_brightness(percent);
    if let Some(ambient) = &mut panel.ambient {
        ambient.light.correct(percent);
        panel.usage.set_correction(ambient.light.correction);
    }
}

/// Another program's level becomes the user's. The device is set again, by the cap and the sequence.
pub fn overwritten(panel: &mut PanelState, overwrite: Overwrite, now: Moment) {
    if let Some(step) = overwrite.step {
        let dimming = panel.operation().light().dimming;
        let range = &panel.backlight.range;
        let percent = range
            .scale(dimming)
            .percent(range.step_of_device(step, dimming));
        set_by_user(panel, percent, Duration::ZERO, now);
    }
    let shown = panel.backlight.shown.take();
    if panel.sequencer.level(&Signal::Light) == Level::On {
        return;
    }
    let has_enable_line = panel.config().backlight.enable.is_some();
    let backlight = &mut panel.backlight;
    backlight.has_flashed |= overwrite.has_lit && !has_enable_line;
    backlight.to_restore = shown.or(backlight.to_restore.take());
    if overwrite.step.is_some() {
        backlight.undone_writes += 1;
        // A program may do so all day.
        if backlight.undone_writes.is_power_of_two() {
            let name = panel.name();
            log::warn!(
                "{name}: another program has set the backlight of the dark panel; that level waits for the light"
            );
        }
    }
}

pub fn led_set(panel: &mut PanelState, brightness: u32, now: Moment) {
    if let Some(led) = &mut panel.led {
        led.shown = Some(brightness);
    }
    set_by_user(panel, brightness.min(100).into(), Duration::ZERO, now);
}

pub fn shown_on_led(panel: &mut PanelState, outcome: hw::Result<u32>, now: Moment) {
    let Some(led) = &mut panel.led else { return };
    match outcome {
        Ok(brightness) => {
            led.shown = Some(brightness);
            led.tries = Tries::NOW;
        }
        // The kernel has no uleds.
        Err(error) if error.is_gone() => led.tries = Tries::NEVER,
        Err(error) => {
            led.tries.fail(now);
            if led.tries.at.is_none() {
                log::info!(
                    "{}: brightnessctl cannot set the level: {error}",
                    panel.name()
                );
            }
        }
    }
}
