//! The board's LED driver, with all its inputs: enable, dimming, zones and current.

mod inputs;
mod range;

pub use inputs::{BacklightConfig, CurrentConfig};
pub use range::{Dimming, DimmingRange, KernelDelays};

use super::class_backlight::{ClassBacklight, Overwrite};
use super::pwm::{self, Pwm};
use super::{Board, Output, Result};
use range::filtered_period;
use std::rc::Rc;

/// What the backlight should show.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BacklightSetting {
    /// Of [`DimmingRange::scale`]; 0 is dark.
    pub step: u32,
    pub is_enabled: bool,
    /// Only the dimming inputs are set, and the enable line stays as it may be.
    pub keeps_enable_line: bool,
    pub dimming: Dimming,
    /// A factor on each zone's light.
    pub zones: Vec<f64>,
    pub current_ma: Option<f64>,
}

#[derive(Default)]
pub struct BacklightDriver {
    config: Rc<BacklightConfig>,
    range: DimmingRange,
    enable: Option<Box<dyn Output>>,
    device: Option<ClassBacklight>,
    pwm: Option<Pwm>,
    zones: Vec<Pwm>,
    analog: Option<Pwm>,
    current_pwm: Option<Pwm>,
    current_lines: Vec<Box<dyn Output>>,
    /// The levels that were last written. An output may read low although it is high.
    is_enabled: Option<bool>,
    current_levels: Vec<Option<bool>>,
}

fn is_gone(line: &dyn Output) -> bool {
    line.get().is_err_and(|error| error.is_gone())
}

impl BacklightDriver {
    /// It has no device until [`Self::connect`] succeeds.
    pub fn new(config: &BacklightConfig) -> Self {
        let config = Rc::new(config.clone());
        Self {
            range: DimmingRange::new(config.clone()),
            config,
            ..Self::default()
        }
    }

    /// Opens whatever is not open or has gone, and changes no output. A line that still works is
    /// kept, since letting go of it would leave its level undefined.
    pub fn connect(&mut self, board: &Board) -> Result<()> {
        let config = &self.config;
        let current = self.config.current.as_ref();
        self.is_enabled = None;
        self.current_levels = vec![None; current.map_or(0, |it| it.lines.len())];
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
        self.enable.take_if(|line| is_gone(&**line));
        if self.enable.is_none()
            && let Some(line) = &config.enable
        {
            self.enable = Some(board.output(line)?);
        }
        if self.current_lines.iter().any(|line| is_gone(&**line)) {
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
        self.range.device = self.device.as_ref().map(|device| device.facts);
        Ok(())
    }

    pub fn range(&self) -> &DimmingRange {
        &self.range
    }

    /// The dimming step, read from the hardware, and whether no enable line keeps the light off.
    /// A disabled PWM counts as dark here, although it may not be: that only keeps it from being adopted.
    pub fn read(&mut self, dimming: Dimming) -> Result<(u32, bool)> {
        let is_enabled = self.enable.as_ref().map_or(Ok(true), |line| line.get())?;
        let scale = self.range.scale(dimming);
        let mut share = if self.zones.is_empty() { 1.0 } else { 0.0 };
        for zone in &mut self.zones {
            share = zone.share()?.unwrap_or(0.0).max(share);
        }
        for pwm in self.pwm.iter_mut().chain(&mut self.analog) {
            share *= pwm.share()?.unwrap_or(0.0);
        }
        if let Some(pwm) = &mut self.current_pwm {
            pwm.share()?;
        }
        let step = match self.device.as_mut().map(ClassBacklight::read).transpose()? {
            Some(step) => self.range.step_of_device(step, dimming),
            None => scale.step_for((share / dimming.duty.most).min(1.0)),
        };
        Ok((step, is_enabled))
    }

    pub fn overwrite(&mut self) -> Option<Overwrite> {
        self.device.as_mut()?.overwrite()
    }

    pub fn apply(&mut self, setting: &BacklightSetting) -> Result<()> {
        if setting.keeps_enable_line {
            return self.dim(setting);
        }
        // Either input makes it dark, so a failure of one must not keep the other from being tried.
        if !setting.is_enabled
            && let Err(error) = self.set_enable(false)
        {
            return match self.dim_to_dark(setting) {
                Err(other) if error.is_gone() => Err(other),
                _ => Err(error),
            };
        }
        if setting.step > 0 {
            self.set_current(setting)?;
        }
        match self.dim(setting) {
            // Some chips change their one period only while no other channel runs. A disabled channel
            // may rest at full light, so that takes an enable line which is low.
            Err(error)
                if pwm::is_refusal(&error) && self.is_disabled() && !self.zones.is_empty() =>
            {
                for channel in self.zones.iter_mut().chain(&mut self.pwm) {
                    channel.disable()?;
                }
                self.dim(setting)?;
            }
            outcome => outcome?,
        }
        self.set_enable(setting.is_enabled)
    }

    /// Whether the enable line is known to be inactive, so that the light is out whatever else failed.
    pub fn is_disabled(&self) -> bool {
        self.is_enabled == Some(false)
    }

    fn set_enable(&mut self, is_on: bool) -> Result<()> {
        if self.is_enabled != Some(is_on)
            && let Some(line) = &mut self.enable
        {
            self.is_enabled = None;
            line.set(is_on)?;
            self.is_enabled = Some(is_on);
        }
        Ok(())
    }

    fn dim_to_dark(&mut self, setting: &BacklightSetting) -> Result<()> {
        self.dim(&BacklightSetting {
            step: 0,
            ..setting.clone()
        })
    }

    /// Sets the dimming inputs, and leaves the enable line alone.
    fn dim(&mut self, setting: &BacklightSetting) -> Result<()> {
        let dimming = setting.dimming;
        let share = self.range.scale(dimming).share(setting.step);
        let floor = self.range.device_range(dimming).0;
        let least_duty = self.range.least_duty(dimming);
        let analog_share = self
            .range
            .analog_input(dimming)
            .map_or(1.0, |analog| share.max(analog.least_share()));
        let duty = if share > 0.0 {
            share / analog_share
        } else {
            0.0
        };
        // Every input is set, even after one has failed.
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
            let duty = zone_duty * setting.zones.get(at).unwrap_or(&1.0);
            outcome = outcome.and(zone.set(
                dimming.period_ns,
                if duty > 0.0 {
                    duty.max(least_duty) * dimming.duty.most
                } else {
                    0.0
                },
            ));
        }
        if let Some(pwm) = &mut self.pwm {
            outcome = outcome.and(pwm.set(dimming.period_ns, duty * dimming.duty.most));
        }
        if let Some(device) = &mut self.device {
            let offset = if setting.step > 0 { floor } else { 0 };
            outcome = outcome.and(device.set(setting.step + offset));
        }
        outcome
    }

    fn set_current(&mut self, setting: &BacklightSetting) -> Result<()> {
        let Some((config, ma)) = self.config.current.as_ref().zip(setting.current_ma) else {
            return Ok(());
        };
        if let (Some(pwm), Some(full)) = (&mut self.current_pwm, config.full_scale_ma) {
            return pwm.set(filtered_period(config.frequency_hz), ma / full.0);
        }
        let values = config
            .levels
            .iter()
            .find(|level| level.ma.0 == ma)
            .map_or(&[][..], |level| &level.values);
        let mut changes = Vec::new();
        let mut visible_changes = 0;
        for (at, value) in values.iter().enumerate().take(self.current_lines.len()) {
            let is_high = value.0 == 1;
            let written = self.current_levels[at];
            if written != Some(is_high) {
                changes.push((at, is_high));
                let level = written.map_or_else(|| self.current_lines[at].get(), Ok)?;
                visible_changes += usize::from(level != is_high);
            }
        }
        // Between two lines' edges lies some other level, which may be too high: it passes in the dark.
        if visible_changes > 1 {
            self.dim_to_dark(setting)?;
            if !self.config.can_dim() {
                self.set_enable(false)?;
            }
        }
        for (at, is_high) in changes {
            self.current_levels[at] = None;
            self.current_lines[at].set(is_high)?;
            self.current_levels[at] = Some(is_high);
        }
        Ok(())
    }
}
