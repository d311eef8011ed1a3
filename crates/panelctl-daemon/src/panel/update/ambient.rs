//! The light sensor's readings, and the level that follows them.

use crate::panel::state::PanelState;
use crate::panel::state::ambient::Sampling;
use crate::panel::state::requests::Wait;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::{Moment, millis};
use panelctl_core::text::Text;
use panelctl_hw::Lux;
use std::time::Duration;

const PERIOD: Duration = millis(1000);
const FADE: Duration = millis(3000);
/// A file is empty for a moment while it is written, and a bus can lose one read.
const FAILURES_TO_WARN: u32 = 3;

pub fn started(panel: &mut PanelState, now: Moment) {
    if let Some(ambient) = &mut panel.ambient {
        ambient.sampling = Sampling::Since(now);
    }
}

pub fn read(panel: &mut PanelState, lux: Lux, now: Moment) {
    let Some(ambient) = &mut panel.ambient else {
        return;
    };
    ambient.sampling = Sampling::DueAt(match ambient.sampling {
        Sampling::Since(start) => start + PERIOD,
        Sampling::DueAt(_) | Sampling::Hung => now + PERIOD,
    });
    let lux = match lux {
        Ok(lux) => lux,
        Err(why) => {
            ambient.failures = ambient.failures.saturating_add(1);
            if ambient.failures >= FAILURES_TO_WARN {
                warn(panel, &why);
            }
            return;
        }
    };
    ambient.failures = 0;
    ambient.warning = None;
    if ambient.light.read(lux, now) {
        follow(panel, FADE, now);
    }
}

pub fn hung(panel: &mut PanelState) {
    if let Some(ambient) = &mut panel.ambient {
        ambient.sampling = Sampling::Hung;
    }
    warn(panel, "the light sensor does not answer");
}

fn warn(panel: &mut PanelState, why: &str) {
    let Some(ambient) = &mut panel.ambient else {
        return;
    };
    ambient.light.interrupt();
    let warning = Text::from(format!("{why}; the brightness stays as it is"));
    if ambient.warning.replace(warning.clone()).is_none() {
        log::warn!("{}: {warning}", panel.name());
    }
}

/// The level itself is not stored, since the room would cause writes to flash all day.
fn follow(panel: &mut PanelState, fade: Duration, now: Moment) {
    let Some(ambient) = &panel.ambient else {
        return;
    };
    panel.usage.set_correction(ambient.light.correction);
    if let Some(percent) = ambient.light.percent()
        && percent != panel.backlight.percent()
    {
        panel.backlight.set_percent(percent, fade, now);
    }
}

pub fn forget_correction(
    panel: &mut PanelState,
    fade: Option<Duration>,
    now: Moment,
) -> Result<Wait> {
    let Some(ambient) = &mut panel.ambient else {
        let failure = Failure::refused("the configuration gives this panel no light sensor");
        return Err(failure.hint("add [panel.ambient]"));
    };
    ambient.light.correction = None;
    let usual = millis(panel.config().backlight.fade_ms.0.into());
    follow(panel, fade.unwrap_or(usual), now);
    Ok(Wait::Backlight)
}
