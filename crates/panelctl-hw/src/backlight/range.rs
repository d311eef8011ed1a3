//! How finely and how deeply a board can dim. These are plain values, so they need no open device.

use super::inputs::{AnalogConfig, BacklightConfig};
use crate::class_backlight::ClassFacts;
use panelctl_core::figure::Number;
use panelctl_core::moment::Span;
use panelctl_core::policy::dimming::Scale;
use panelctl_core::ratings::DutyLimits;
use std::{rc::Rc, time::Duration};

const DEFAULT_STEPS: u32 = 4095;
/// For the inputs that a board filters into a voltage.
const DEFAULT_FILTERED_HZ: f64 = 20_000.0;

/// How the panel wants to be dimmed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dimming {
    pub period_ns: u64,
    pub prefers_analog: bool,
    pub duty: DutyLimits,
}

/// What the kernel's backlight driver sleeps inside a write: before the light comes on, and after
/// it has gone off. paneld does not wait these a second time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct KernelDelays {
    pub on: Duration,
    pub off: Duration,
}

impl KernelDelays {
    /// Where the light's edge lies inside the span of a write.
    pub fn narrow(&self, write: Span, is_rising: bool) -> Span {
        let Span { before, after } = write;
        if is_rising && before + self.on <= after {
            Span {
                before: before + self.on,
                after,
            }
        } else if !is_rising && before + self.off <= after {
            Span {
                before,
                after: after.back(self.off),
            }
        } else {
            write
        }
    }
}

pub(super) fn filtered_period(frequency_hz: Option<Number>) -> u64 {
    (1e9 / frequency_hz.map_or(DEFAULT_FILTERED_HZ, |hz| hz.0)).round() as u64
}

#[derive(Clone, Default)]
pub struct DimmingRange {
    config: Rc<BacklightConfig>,
    /// Known once the backlight device has been opened.
    pub(super) device: Option<ClassFacts>,
}

impl DimmingRange {
    pub(super) fn new(config: Rc<BacklightConfig>) -> Self {
        Self {
            config,
            device: None,
        }
    }

    /// As a share of the greatest duty.
    pub(super) fn least_duty(&self, dimming: Dimming) -> f64 {
        let by_pulse = self.config.min_pulse_us.0 * 1000.0 / dimming.period_ns.max(1) as f64;
        let least = (self.config.min_duty_percent.0 / 100.0)
            .max(by_pulse)
            .max(dimming.duty.least);
        (least / dimming.duty.most).min(1.0)
    }

    pub fn kernel_delays(&self) -> KernelDelays {
        match self.device {
            Some(ClassFacts {
                delays: [on, off], ..
            }) if self.config.enable.is_none() => KernelDelays { on, off },
            // An enable line makes the light's edges itself, so the device's sleeps delay neither.
            _ => KernelDelays::default(),
        }
    }

    /// The analog input, where it does the dimming.
    pub(super) fn analog_input(&self, dimming: Dimming) -> Option<&AnalogConfig> {
        let analog = self.config.analog.as_ref()?;
        (dimming.prefers_analog || !self.config.has_pwm()).then_some(analog)
    }

    pub fn scale(&self, dimming: Dimming) -> Scale {
        let analog = self.analog_input(dimming);
        let least_duty = if self.config.has_pwm() || self.device.is_some() {
            self.least_duty(dimming)
        } else {
            1.0
        };
        let least_share = least_duty * analog.map_or(1.0, AnalogConfig::least_share);
        if let Some(device) = &self.device {
            let (floor, top) = self.device_range(dimming);
            let steps = top - floor;
            return Scale {
                steps,
                is_perceptual: device.is_perceptual,
                least_share,
            };
        }

        let finest_ns = analog.map_or(dimming.period_ns, |it| filtered_period(it.frequency_hz));
        let distinct = (finest_ns as f64 * (1.0 - least_share)) as u32;
        let steps = self
            .config
            .steps
            .map_or(DEFAULT_STEPS, |steps| steps.0)
            .min(distinct)
            .max(1);
        Scale {
            steps,
            is_perceptual: false,
            least_share,
        }
    }

    /// The step of [`Self::scale`] that is nearest to one of the device's own.
    pub fn step_of_device(&self, step: u32, dimming: Dimming) -> u32 {
        let (floor, _) = self.device_range(dimming);
        step.saturating_sub(floor).max((step > 0).into())
    }

    /// The device's highest step under the least duty, and its highest within the greatest.
    pub(super) fn device_range(&self, dimming: Dimming) -> (u32, u32) {
        let steps = self.device.as_ref().map_or(1, |device| device.steps);
        let top = ((f64::from(steps) * dimming.duty.most) as u32).max(1);
        let least = (self.config.min_duty_percent.0 / 100.0).max(dimming.duty.least);
        (
            ((f64::from(steps) * least).ceil() as u32).clamp(1, top) - 1,
            top,
        )
    }
}
