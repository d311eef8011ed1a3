//! A panel's backlight: its brightness, its fades, and the edges of its PWM and enable.

use super::alarm::Alarm;
use super::power::Sequencer;
use crate::config::BacklightConfig;
use panelctl_core::moment::{Moment, Span, millis};
use panelctl_core::policy::current::OperatingPoint;
use panelctl_core::policy::dimming::{Fade, Scale};
use panelctl_core::sequence::{Edge, Level, Owner, Signal};
use panelctl_hw::backlight::{BacklightDriver, BacklightSetting, Dimming, KernelDelays};
use panelctl_hw::{self as hw, Board, DeviceError};
use std::time::Duration;

const DEFAULT_PERCENT: f64 = 80.0;
const FADE_TICK: Duration = millis(10);

/// All that the setting depends on, besides the brightness.
pub struct LightConditions {
    pub dimming: Dimming,
    pub point: OperatingPoint,
    /// The share of the light that the glass can take.
    pub cap: f64,
    pub zones: Vec<f64>,
}

pub struct Backlight {
    board: Board,
    driver: BacklightDriver,
    is_open: bool,
    fade: Fade,
    /// Whether the level was chosen, or is only the default.
    has_level: bool,
    /// `None` while the hardware has to be set anew.
    shown: Option<BacklightSetting>,
    found_step: u32,
    /// Whether it has been set since it was opened. Until then a disabled PWM may rest high.
    was_set: bool,
}

/// Whether the sequence switches the PWM and the enable line apart.
pub fn pwm_is_sequenced(power: &Sequencer) -> bool {
    let pwm = power.monitor().graph().connection(&Signal::Pwm);
    pwm.is_some_and(|it| it.owner == Owner::Paneld)
}

impl Backlight {
    pub fn new(board: Board, config: &BacklightConfig, stored_percent: Option<f64>) -> Self {
        let percent = stored_percent.or(config.brightness.map(|it| it.0));
        Self {
            board,
            driver: BacklightDriver::new(config),
            is_open: false,
            fade: Fade::resting_at(percent.unwrap_or(DEFAULT_PERCENT).clamp(0.0, 100.0)),
            has_level: percent.is_some(),
            shown: None,
            found_step: 0,
            was_set: false,
        }
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn kernel_delays(&self) -> KernelDelays {
        self.driver.range().kernel_delays()
    }

    /// Opens the devices, and tells `power` how it finds them. Returns whether the light is on.
    pub fn open(&mut self, power: &mut Sequencer, dimming: Dimming) -> hw::Result<bool> {
        self.driver.connect(&self.board)?;
        self.shown = None;
        let (step, is_enabled) = self.driver.read(dimming)?;
        let is_lit = power.has(&Signal::Light) && step > 0 && is_enabled;
        self.found_step = if is_lit { step } else { 0 };
        (self.is_open, self.was_set) = (true, false);
        // An enable line that is high has to fall in its turn, with or without the PWM.
        let is_light_on = is_lit || (is_enabled && pwm_is_sequenced(power));
        for (signal, is_on) in [(Signal::Pwm, step > 0), (Signal::Light, is_light_on)] {
            power
                .monitor_mut()
                .assume(&Edge::new(signal, is_on), self.board.now());
        }
        // A PWM that reads as off may rest at full light.
        if !is_light_on && is_enabled && self.driver.has_enable_line() {
            power
                .monitor_mut()
                .doubt(&Signal::Light.rise(), self.board.now());
        }
        Ok(is_lit)
    }

    /// Has the hardware set anew. Returns the error if a device has gone.
    pub fn verify(&mut self, dimming: Dimming) -> Option<DeviceError> {
        self.shown = None;
        let error = self.is_open.then(|| self.driver.read(dimming))?.err();
        error
            .filter(DeviceError::is_gone)
            .inspect(|_| self.is_open = false)
    }

    /// With no level of its own yet, a panel that was found lit keeps the one that it has.
    pub fn adopt_level(&mut self, dimming: Dimming) {
        if !self.has_level && self.found_step > 0 {
            self.fade = Fade::resting_at(self.scale(dimming).percent(self.found_step));
        }
    }

    /// The level that is set, which a fade may not have reached yet.
    pub fn percent(&self) -> f64 {
        self.fade.to
    }

    pub fn set_percent(&mut self, percent: f64, fade: Duration) {
        self.fade.redirect(percent, self.board.now(), fade);
        self.has_level = true;
    }

    pub fn is_fading(&self) -> bool {
        self.fade.end > self.board.now()
    }

    pub fn scale(&self, dimming: Dimming) -> Scale {
        self.driver.range().scale(dimming)
    }

    /// The step for `percent`, as far as the glass can take it.
    pub fn step(&self, percent: f64, conditions: &LightConditions) -> u32 {
        let scale = self.scale(conditions.dimming);
        scale.step(percent).min(scale.step_for(conditions.cap))
    }

    pub fn shown(&self) -> Option<&BacklightSetting> {
        self.shown.as_ref()
    }

    /// The share of the full light that is shown, over all zones.
    pub fn shown_share(&self) -> f64 {
        let Some(shown) = self.shown().filter(|it| it.is_enabled) else {
            return 0.0;
        };
        let zones = match shown.zones.len() {
            0 => 1.0,
            count => shown.zones.iter().sum::<f64>() / count as f64,
        };
        self.scale(shown.dimming).share(shown.step) * zones
    }

    /// The setting for the signals' levels, with `edge` made.
    fn setting(
        &self,
        power: &Sequencer,
        conditions: &LightConditions,
        edge: Option<&Edge>,
    ) -> BacklightSetting {
        let is_on = |signal: Signal| match edge.filter(|edge| edge.signal == signal) {
            Some(edge) => edge.is_rising,
            None => power.level(&signal) == Level::On,
        };
        // A light that the kernel switches comes with the video.
        let is_lit = is_on(if power.has(&Signal::Light) {
            Signal::Light
        } else {
            Signal::Video
        });
        let step = self.step(self.fade.percent(self.board.now()), conditions);
        let step = match pwm_is_sequenced(power) {
            // The PWM stops only when the sequence says so.
            true if is_on(Signal::Pwm) => step.max(1),
            false if is_lit => step,
            _ => 0,
        };
        BacklightSetting {
            step,
            is_enabled: is_lit && (step > 0 || pwm_is_sequenced(power)),
            dimming: conditions.dimming,
            zones: conditions.zones.clone(),
            current_ma: conditions.point.current_ma,
        }
    }

    fn show(&mut self, setting: BacklightSetting, power: &mut Sequencer) -> hw::Result<()> {
        self.shown = None;
        let outcome = self.driver.apply(&setting);
        // The driver stops the PWM too if it cannot lower the enable line.
        if outcome.is_err() && !setting.is_enabled && !self.driver.is_disabled() {
            power.monitor_mut().invalidate(&Signal::Pwm);
        }
        match &outcome {
            Ok(()) => self.shown = Some(setting),
            Err(error) if error.is_gone() => self.is_open = false,
            Err(_) => {}
        }
        outcome
    }

    /// Makes an edge of the PWM or the light. Returns its span if it is sure to have been made,
    /// which the light's falling edge can be although another input has failed.
    pub fn make(
        &mut self,
        edge: &Edge,
        power: &mut Sequencer,
        conditions: &LightConditions,
    ) -> (Option<Span>, hw::Result<()>) {
        let setting = self.setting(power, conditions, Some(edge));
        let was_lit = self.shown().is_some_and(|it| it.is_enabled);
        let is_visible = edge.signal == Signal::Light && setting.is_enabled != was_lit;
        let before = self.board.now();
        let outcome = match power.level(&Signal::Light) {
            // The datasheet stops the PWM first, so the enable line stays as it may be.
            Level::Bad if *edge == Signal::Pwm.fall() => self.driver.dim(&setting),
            _ => self.show(setting, power),
        };
        let mut span = Span {
            before,
            after: self.board.now(),
        };
        if is_visible && outcome.is_ok() {
            span = self
                .driver
                .range()
                .kernel_delays()
                .narrow(span, edge.is_rising);
        }
        let is_dark = *edge == Signal::Light.fall() && self.driver.is_disabled();
        let is_made = outcome.is_ok() || is_dark;

        if edge.signal == Signal::Light && !power.has(&Signal::Pwm) {
            power
                .monitor_mut()
                .assume(&Edge::new(Signal::Pwm, edge.is_rising), span.after);
        }
        (is_made.then_some(span), outcome)
    }

    /// Brings the hardware up to date with the fade and the conditions, between edges.
    pub fn refresh(
        &mut self,
        power: &mut Sequencer,
        conditions: &LightConditions,
        alarm: &Alarm,
    ) -> hw::Result<()> {
        let is_bad = |signal| power.has(signal) && power.level(signal) == Level::Bad;
        if !self.is_open || is_bad(&Signal::Light) || is_bad(&Signal::Pwm) {
            return Ok(());
        }
        if power.level(&Signal::Video) != Level::On {
            self.fade = Fade::resting_at(self.fade.to);
        } else if self.is_fading() {
            alarm.set(self.fade.end.min(alarm.now() + FADE_TICK));
        }
        let setting = self.setting(power, conditions, None);
        if self.shown() == Some(&setting) {
            return Ok(());
        }
        self.show(setting, power)?;
        if !std::mem::replace(&mut self.was_set, true) && power.level(&Signal::Pwm) == Level::Off {
            power.monitor_mut().assume(&Signal::Pwm.fall(), alarm.now());
        }
        Ok(())
    }

    /// Whether the hardware shows what it should now.
    pub fn is_current(&self, power: &Sequencer, conditions: &LightConditions) -> bool {
        self.shown() == Some(&self.setting(power, conditions, None))
    }

    /// When a fade to 0 is over. `None` if the level is not 0.
    pub fn dark_at(&self) -> Option<Moment> {
        (self.fade.to <= 0.0).then_some(self.fade.end)
    }
}
