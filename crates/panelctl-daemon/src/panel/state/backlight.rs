//! A panel's brightness, its fades, and the setting of the backlight that follows from them.
//!
//! A board with a PWM and an enable line may have to switch them apart, as two signals of the
//! sequence. On any other board they are one signal, the light.

use super::sequencer::Sequencer;
use crate::config::BacklightConfig;
use panelctl_core::moment::Moment;
use panelctl_core::policy::current::OperatingPoint;
use panelctl_core::policy::dimming::Fade;
use panelctl_core::sequence::{Edge, Level, Signal};
use panelctl_hw::backlight::{BacklightSetting, Dimming, DimmingRange};
use std::time::Duration;

const DEFAULT_PERCENT: f64 = 80.0;

/// All that the setting depends on, besides the brightness.
pub struct LightConditions {
    pub dimming: Dimming,
    pub point: OperatingPoint,
    /// The share of the light that the glass can take.
    pub cap: f64,
    pub zones: Vec<f64>,
}

pub struct Backlight {
    pub range: DimmingRange,
    pub is_open: bool,
    /// The level that is set, in percent.
    level: f64,
    /// The most that idle allows.
    ceiling: f64,
    /// It ends at the lower of the two.
    pub fade: Fade,
    /// Whether the level was chosen, or is only the default.
    has_level: bool,
    /// `None` while the hardware has to be set anew.
    pub shown: Option<BacklightSetting>,
    /// The dark setting that another program has overwritten.
    pub to_restore: Option<BacklightSetting>,
    /// That write has made light, whose end the sequence has to count from.
    pub has_flashed: bool,
    pub undone_writes: u64,
    /// The step at which it was found lit, or 0.
    pub found_step: u32,
    /// Whether it has been set since it was opened. Until then a disabled PWM may rest high.
    pub was_set: bool,
}

impl Backlight {
    pub fn new(range: DimmingRange, config: &BacklightConfig, stored_percent: Option<f64>) -> Self {
        let percent = stored_percent.or(config.brightness.map(|it| it.0));
        let level = percent.unwrap_or(DEFAULT_PERCENT).clamp(0.0, 100.0);
        Self {
            level,
            ceiling: 100.0,
            range,
            is_open: false,
            fade: Fade::resting_at(level),
            has_level: percent.is_some(),
            shown: None,
            to_restore: None,
            has_flashed: false,
            undone_writes: 0,
            found_step: 0,
            was_set: false,
        }
    }

    /// With no level of its own yet, a panel that was found lit keeps the one that it has.
    pub fn adopt_level(&mut self, dimming: Dimming) {
        if !self.has_level && self.found_step > 0 {
            self.level = self.range.scale(dimming).percent(self.found_step);
            self.fade = Fade::resting_at(self.level.min(self.ceiling));
        }
    }

    /// The level that is set. A fade may not have reached it yet, and idle may keep the light lower.
    pub fn percent(&self) -> f64 {
        self.level
    }

    pub fn set_percent(&mut self, percent: f64, fade: Duration, now: Moment) {
        self.level = percent;
        self.has_level = true;
        // A fade that changes nothing would still put off the time from which the light counts as dark.
        let target = percent.min(self.ceiling);
        if target > 0.0 || self.dark_at().is_none_or(|at| at > now) {
            self.fade.redirect(target, now, fade);
        }
    }

    pub fn set_ceiling(&mut self, percent: f64, fade: Duration, now: Moment) {
        self.ceiling = percent;
        let target = self.level.min(percent);
        if target != self.fade.to {
            self.fade.redirect(target, now, fade);
        }
    }

    /// When a fade to 0 is over. `None` if the level is not 0.
    pub fn dark_at(&self) -> Option<Moment> {
        (self.fade.to <= 0.0).then_some(self.fade.end)
    }

    /// The step for `percent`, as far as the glass can take it.
    pub fn step(&self, percent: f64, conditions: &LightConditions) -> u32 {
        let scale = self.range.scale(conditions.dimming);
        scale.step(percent).min(scale.step_for(conditions.cap))
    }

    /// The share of the full light that is shown, over all zones.
    pub fn shown_share(&self) -> f64 {
        let Some(shown) = self.shown.as_ref().filter(|it| it.is_enabled) else {
            return 0.0;
        };
        let zones = match shown.zones.len() {
            0 => 1.0,
            count => shown.zones.iter().sum::<f64>() / count as f64,
        };
        self.range.scale(shown.dimming).share(shown.step) * zones
    }

    /// The setting for `percent` and the signals' levels, with `edge` made.
    pub fn setting(
        &self,
        percent: f64,
        sequencer: &Sequencer,
        conditions: &LightConditions,
        edge: Option<&Edge>,
    ) -> BacklightSetting {
        let is_on = |signal: Signal| match edge {
            Some(edge) if edge.signal == signal => edge.is_rising,
            _ => sequencer.level(&signal) == Level::On,
        };
        let is_lit = if sequencer.has(&Signal::Light) {
            is_on(Signal::Light)
        } else {
            // A light that the kernel switches comes with the video.
            is_on(Signal::Video)
        };
        let has_pwm_edges = sequencer.switches_pwm();
        let step = if has_pwm_edges && is_on(Signal::Pwm) {
            // The PWM stops only when the sequence says so, even at brightness 0.
            self.step(percent, conditions).max(1)
        } else if !has_pwm_edges && is_lit {
            self.step(percent, conditions)
        } else {
            0
        };
        BacklightSetting {
            step,
            is_enabled: is_lit && (step > 0 || has_pwm_edges),
            // The datasheet stops the PWM first, even under a light that has to go out at once.
            keeps_enable_line: edge == Some(&Signal::Pwm.fall())
                && sequencer.level(&Signal::Light) == Level::Bad,
            dimming: conditions.dimming,
            zones: conditions.zones.clone(),
            current_ma: conditions.point.current_ma,
        }
    }
}
