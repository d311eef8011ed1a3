//! The lines, regulators and PWMs that make each signal.

use crate::audit::observation::Seen;
use panelctl_core::sequence::Signal;
use panelctl_core::text::join;
use std::{path::PathBuf, time::Duration};

#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    Gpio(Gpio),
    Regulator(Regulator),
    Pwm(Pwm),
    /// A backlight whose lines are not known. It switches somewhere inside the panel's enable and disable.
    PanelBacklight,
    AlwaysOn,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Gpio {
    /// As in `gpiochip0`.
    pub chip: String,
    pub offset: u32,
    /// The global number, by which the trace names it.
    pub number: Option<u32>,
    pub is_active_low: bool,
    pub is_open_drain: bool,
    /// It reads low where it was expected to be high. So does a pad whose receiver is off.
    pub may_be_high: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Regulator {
    pub name: String,
    /// The trace shows only names.
    pub has_namesake: bool,
    /// In sysfs.
    pub folder: PathBuf,
    /// The GPIO line that switches it.
    pub pin: Option<Gpio>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pwm {
    pub chip: u32,
    pub channel: u32,
    /// The chip's device, by which debugfs names it.
    pub device: String,
    /// The name under which its user has requested it.
    pub label: String,
    /// `None` if the duty is the active time, whatever the polarity.
    pub is_active_low: Option<bool>,
    /// The polarity in the device tree.
    pub is_inversed: bool,
}

/// A PWM's state, as the kernel's PWM core has it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PwmState {
    pub period_ns: u64,
    pub duty_ns: u64,
    pub is_inversed: bool,
    pub is_enabled: bool,
}

impl Pwm {
    pub fn level(&self, state: PwmState) -> Level {
        let active_ns = match self.is_active_low {
            Some(is_active_low) if is_active_low != state.is_inversed => {
                state.period_ns.saturating_sub(state.duty_ns)
            }
            _ => state.duty_ns,
        };
        if !state.is_enabled || active_ns == 0 {
            return Level::Off;
        }
        Level::Pulsing {
            period: Duration::from_nanos(state.period_ns),
            active: Duration::from_nanos(active_ns),
        }
    }
}

impl Input {
    /// The GPIO line that it is, or that switches it.
    pub fn line(&self) -> Option<&Gpio> {
        match self {
            Self::Gpio(line) => Some(line),
            Self::Regulator(regulator) => regulator.pin.as_ref(),
            _ => None,
        }
    }
}

impl Gpio {
    pub fn level(&self, is_high: bool) -> Level {
        Level::of(is_high != self.is_active_low)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Level {
    #[default]
    Off,
    On,
    Pulsing {
        period: Duration,
        active: Duration,
    },
}

impl Level {
    pub fn of(is_on: bool) -> Self {
        if is_on { Self::On } else { Self::Off }
    }

    pub fn is_on(self) -> bool {
        self != Self::Off
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    pub input: Input,
    /// For the reader.
    pub name: String,
    pub level: Level,
    /// Otherwise it is traced.
    pub is_sampled: bool,
    /// The kernel's panel switches it in its enable and disable, which is while video runs.
    pub needs_video: bool,
}

impl Source {
    pub fn new(input: Input, name: String, level: Level) -> Self {
        Self {
            input,
            name,
            level,
            is_sampled: false,
            needs_video: false,
        }
    }
}

/// A signal is on while all its sources are. Of its PWMs, which are zones, one is enough.
#[derive(Clone, Debug, PartialEq)]
pub struct Watched {
    pub signal: Signal,
    pub sources: Vec<Source>,
    pub is_kernels: bool,
}

impl Watched {
    pub fn seen(&self) -> Seen {
        Seen {
            signal: self.signal.clone(),
            source: join(self.sources.iter().map(|it| &it.name), " and ").into(),
            starts_on: self.is_on(),
            is_kernels: self.is_kernels,
        }
    }

    pub fn is_on(&self) -> bool {
        let is_pwm = |source: &&Source| matches!(source.input, Input::Pwm(_));
        let is_on = |source: &&Source| source.level.is_on();
        let (pwms, others): (Vec<_>, Vec<_>) = self.sources.iter().partition(is_pwm);
        others.iter().all(is_on) && (pwms.is_empty() || pwms.iter().any(is_on))
    }
}
