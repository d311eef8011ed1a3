//! The board's LED driver, with all its inputs: enable, dimming, zones and current.

mod inputs;

pub use inputs::{BacklightConfig, CurrentConfig};

use super::class_backlight::ClassBacklight;
use super::pwm::Pwm;
use super::{Board, DeviceError, Output, Result};

use crate::input::Number;
use crate::moment::Moment;
use crate::policy::dimming::Scale;
use std::time::Duration;

const DEFAULT_STEPS: u32 = 4095;
/// For the inputs that a board filters into a voltage.
const DEFAULT_FILTERED_HZ: f64 = 20_000.0;

/// What the backlight should show.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BacklightSetting {
    /// Of [`BacklightDriver::scale`]; 0 is dark.
    pub step: u32,
    pub period_ns: u64,
    pub prefers_analog: bool,
    /// A factor on each zone's light.
    pub zones: Vec<f64>,
    pub current_ma: Option<f64>,
}

#[derive(Default)]
pub struct BacklightDriver {
    config: BacklightConfig,
    enable: Option<Box<dyn Output>>,
    device: Option<ClassBacklight>,
    pwm: Option<Pwm>,
    zones: Vec<Pwm>,
    analog: Option<Pwm>,
    current_pwm: Option<Pwm>,
    current_lines: Vec<Box<dyn Output>>,
    /// `None` while it is not known.
    is_enabled: Option<bool>,
    /// When the board's delay between PWM and enable is over, on the way up (`true`) or down.
    delay: Option<(bool, Moment)>,
}

fn filtered_period(frequency_hz: Option<Number>) -> u64 {
    (1e9 / frequency_hz.map_or(DEFAULT_FILTERED_HZ, |hz| hz.0)).round() as u64
}

impl BacklightDriver {
    /// It has no device until [`Self::connect`] succeeds.
    pub fn new(config: &BacklightConfig) -> Self {
        Self {
            config: config.clone(),
            ..Self::default()
        }
    }

    /// Opens whatever is not open or has gone, and changes no output. A line that still works is
    /// kept, since letting go of it would leave its level undefined.
    pub fn connect(&mut self, board: &Board) -> Result<()> {
        let (config, current) = (&self.config, self.config.current.as_ref());
        self.is_enabled = None;
        let channels = [
            config.pwm.as_ref().map(|name| (name, config.inverted)),
            config
                .analog
                .as_ref()
                .map(|analog| (&analog.pwm, analog.inverted)),
            current.and_then(|current| Some((current.pwm.as_ref()?, current.inverted))),
        ];
        // Every channel is exported before any error is returned, so that udev can work on all at once.
        let [pwm, analog, current_pwm] =
            channels.map(|it| it.map(|(name, inverted)| Pwm::open(board, name, inverted)));
        let zones: Vec<_> = config
            .zones
            .iter()
            .map(|name| Pwm::open(board, name, config.inverted))
            .collect();
        self.enable
            .take_if(|line| line.get().is_err_and(|error| error.is_gone()));
        if let Some(line) = config.enable.as_ref().filter(|_| self.enable.is_none()) {
            self.enable = Some(board.output(line)?);
        }
        if self
            .current_lines
            .iter()
            .any(|line| line.get().is_err_and(|error| error.is_gone()))
        {
            self.current_lines.clear();
        }
        for line in current
            .iter()
            .flat_map(|current| &current.lines)
            .skip(self.current_lines.len())
        {
            self.current_lines.push(board.output(line)?);
        }
        (self.pwm, self.analog, self.current_pwm) = (
            pwm.transpose()?,
            analog.transpose()?,
            current_pwm.transpose()?,
        );
        self.zones = zones.into_iter().collect::<Result<_>>()?;
        self.device = config
            .device
            .as_ref()
            .map(|name| ClassBacklight::open(board, name, config.inverted))
            .transpose()?;
        Ok(())
    }

    fn least_duty(&self, period_ns: u64) -> f64 {
        let by_pulse = self.config.min_pulse_us.0 * 1000.0 / period_ns.max(1) as f64;
        (self.config.min_duty_percent.0 / 100.0)
            .max(by_pulse)
            .min(1.0)
    }

    /// The least share of the analog input, where it does the dimming.
    fn analog_floor(&self, prefers_analog: bool) -> Option<f64> {
        let analog = self
            .config
            .analog
            .as_ref()
            .filter(|_| prefers_analog || !self.config.has_pwm())?;
        Some(analog.min_percent.0 / 100.0)
    }

    pub fn scale(&self, period_ns: u64, prefers_analog: bool) -> Scale {
        let least_duty = if self.config.has_pwm() || self.device.is_some() {
            self.least_duty(period_ns)
        } else {
            1.0
        };
        let least_share = least_duty * self.analog_floor(prefers_analog).unwrap_or(1.0);
        if let Some(device) = &self.device {
            let steps = device.steps - self.device_floor();
            return Scale {
                steps,
                is_perceptual: device.is_perceptual,
                least_share,
            };
        }
        let analog = self
            .config
            .analog
            .as_ref()
            .filter(|_| self.analog_floor(prefers_analog).is_some());
        let finest_ns = analog.map_or(period_ns, |analog| filtered_period(analog.frequency_hz));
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

    /// The device's steps that lie under the board's least duty.
    fn device_floor(&self) -> u32 {
        let steps = self.device.as_ref().map_or(1, |device| device.steps);
        ((f64::from(steps) * self.config.min_duty_percent.0 / 100.0).ceil() as u32).clamp(1, steps)
            - 1
    }

    /// The step that it shows, read from the hardware. A disabled PWM counts as dark here, although
    /// it may not be: that only keeps it from being adopted.
    pub fn read(&mut self, period_ns: u64, prefers_analog: bool) -> Result<u32> {
        self.is_enabled = self.enable.as_ref().map(|line| line.get()).transpose()?;
        let (scale, floor) = (self.scale(period_ns, prefers_analog), self.device_floor());
        let zones = self
            .zones
            .iter_mut()
            .map(|zone| Ok(zone.share()?.unwrap_or(0.0)))
            .collect::<Result<Vec<_>>>()?;
        let mut share = zones.into_iter().reduce(f64::max).unwrap_or(1.0);
        for pwm in self.pwm.iter_mut().chain(&mut self.analog) {
            share *= pwm.share()?.unwrap_or(0.0);
        }
        self.current_pwm
            .iter_mut()
            .try_for_each(|pwm| pwm.share().map(drop))?;
        let step = match self.device.as_mut().map(ClassBacklight::read).transpose()? {
            Some(step) => step.saturating_sub(floor).max((step > 0).into()),
            None => scale.step_for(share),
        };
        Ok(if self.is_enabled == Some(false) {
            0
        } else {
            step
        })
    }

    /// Moves towards `drive`. Returns when to call again, if the board's delay is still running.
    pub fn apply(
        &mut self,
        drive: &BacklightSetting,
        now: impl Fn() -> Moment,
    ) -> Result<Option<Moment>> {
        let is_lit = drive.step > 0;
        self.delay = self.delay.filter(|(rising, _)| *rising == is_lit);
        let delay = |ms: Number| Some((is_lit, now() + Duration::from_secs_f64(ms.0 / 1000.0)));
        let is_waiting = |delay: Option<(bool, Moment)>| {
            delay.map(|(_, until)| until).filter(|until| *until > now())
        };
        if is_lit {
            self.set_current(drive)?;
            self.dim(drive)?;
            if self.enable.is_some() && self.is_enabled != Some(true) {
                self.delay = self.delay.or_else(|| delay(self.config.pwm_to_enable_ms));
                if let Some(until) = is_waiting(self.delay) {
                    return Ok(Some(until));
                }
                self.set_enable(true)?;
            }
        } else {
            let was_enabled = self.is_enabled == Some(true);
            let disabled = if self.is_enabled == Some(false) {
                Ok(())
            } else {
                self.set_enable(false)
            };
            if was_enabled && disabled.is_ok() {
                self.delay = delay(self.config.disable_to_pwm_ms);
            }
            if let Some(until) = is_waiting(self.delay) {
                return Ok(Some(until));
            }
            // Either input makes it dark, so a failure of one must not keep the other from being tried.
            let errors = [disabled.err(), self.dim(drive).err()];
            errors
                .into_iter()
                .flatten()
                .min_by_key(DeviceError::is_gone)
                .map_or(Ok(()), Err)?;
        }
        self.delay = None;
        Ok(None)
    }

    /// Whether the enable line is known to be inactive, so that the light is out whatever else failed.
    pub fn is_disabled(&self) -> bool {
        self.is_enabled == Some(false)
    }

    fn set_enable(&mut self, is_on: bool) -> Result<()> {
        self.is_enabled = None;
        if let Some(line) = &mut self.enable {
            line.set(is_on)?;
            self.is_enabled = Some(is_on);
        }
        Ok(())
    }

    fn dim(&mut self, drive: &BacklightSetting) -> Result<()> {
        let share = self
            .scale(drive.period_ns, drive.prefers_analog)
            .share(drive.step);
        let (floor, least_duty) = (self.device_floor(), self.least_duty(drive.period_ns));
        let analog_share = self
            .analog_floor(drive.prefers_analog)
            .map_or(1.0, |floor| share.max(floor));
        let duty = if share > 0.0 {
            share / analog_share
        } else {
            0.0
        };
        let mut outcome = Ok(());
        if let Some((pwm, config)) = self.analog.as_mut().zip(self.config.analog.as_ref()) {
            outcome = pwm.set(
                filtered_period(config.frequency_hz),
                if share > 0.0 { analog_share } else { 0.0 },
            );
        }
        // With a PWM for the whole panel as well, the zones carry only their own factors.
        let zone_duty = if self.pwm.is_some() {
            duty.ceil()
        } else {
            duty
        };
        for (at, zone) in self.zones.iter_mut().enumerate() {
            let duty = zone_duty * drive.zones.get(at).unwrap_or(&1.0);
            outcome = outcome.and(zone.set(
                drive.period_ns,
                if duty > 0.0 {
                    duty.max(least_duty)
                } else {
                    0.0
                },
            ));
        }
        outcome = outcome.and(
            self.pwm
                .iter_mut()
                .try_for_each(|pwm| pwm.set(drive.period_ns, duty)),
        );
        let step = if drive.step > 0 {
            drive.step + floor
        } else {
            0
        };
        outcome.and(
            self.device
                .iter_mut()
                .try_for_each(|device| device.set(step)),
        )
    }

    fn set_current(&mut self, drive: &BacklightSetting) -> Result<()> {
        let Some((config, ma)) = self.config.current.as_ref().zip(drive.current_ma) else {
            return Ok(());
        };
        if let (
            Some(pwm),
            CurrentConfig {
                full_scale_ma: Some(full),
                ..
            },
        ) = (&mut self.current_pwm, config)
        {
            return pwm.set(filtered_period(config.frequency_hz), ma / full.0);
        }
        let values = config
            .levels
            .iter()
            .find(|level| level.ma.0 == ma)
            .map_or(&[][..], |level| &level.values);
        let mut changes = Vec::new();
        for (at, (line, value)) in self.current_lines.iter().zip(values).enumerate() {
            if line.get()? != (value.0 == 1) {
                changes.push((at, value.0 == 1));
            }
        }
        // Between two lines' edges lies some other level, which may be too high: it passes in the dark.
        if changes.len() > 1 {
            self.dim(&BacklightSetting {
                step: 0,
                ..drive.clone()
            })?;
            if !self.config.has_pwm() && self.device.is_none() {
                self.set_enable(false)?;
            }
        }
        changes
            .into_iter()
            .try_for_each(|(at, value)| self.current_lines[at].set(value))
    }
}
