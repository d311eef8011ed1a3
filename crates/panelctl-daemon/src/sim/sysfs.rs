//! The simulated board's PWM channels, backlight device, regulator and sensors.

use crate::config::{BacklightConfig, ChannelName, PanelConfig};
use panelctl_core::moment::Moment;
use panelctl_hw::pwm;
use std::collections::{BTreeMap, VecDeque};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Channel {
    pub period: u64,
    pub duty: u64,
    pub is_enabled: bool,
    pub is_inversed: bool,
    /// `None` until it is exported.
    pub writable_at: Option<Moment>,
    pub is_kernel_s: bool,
}

impl Channel {
    /// The share of the time that the pin is high. A disabled channel rests high.
    pub fn high(&self) -> f64 {
        let duty = self.duty as f64 / self.period.max(1) as f64;
        match (self.is_enabled, self.is_inversed) {
            (false, _) => 1.0,
            (true, true) => 1.0 - duty,
            (true, false) => duty,
        }
    }
}

#[derive(Debug, Default)]
pub struct Files {
    /// By the channel's folder.
    pub channels: BTreeMap<String, Channel>,
    /// When udev announces each channel that it has opened up.
    pub udev_events: VecDeque<Moment>,
    pub has_no_polarity: bool,
    /// The enabled channels of a chip must have one period.
    pub has_shared_period: bool,
    pub brightness: u64,
    pub max_brightness: u64,
    pub bl_power: u64,
    pub is_regulator_on: bool,
    pub is_regulator_stuck: bool,
    /// Any other file, such as a sensor's or the backlight's `scale`.
    pub plain: BTreeMap<String, String>,
}

fn folder(name: &ChannelName) -> String {
    format!("{}/{}/pwm{}", pwm::CLASS, name.chip, name.channel)
}

impl Files {
    pub fn new(config: &PanelConfig) -> Self {
        let channels = config
            .pwm_channels()
            .into_iter()
            .map(|(_, name)| (folder(name), Channel::default()));
        Self {
            channels: channels.collect(),
            max_brightness: 255,
            ..Self::default()
        }
    }

    pub fn channel(&self, name: &ChannelName) -> Channel {
        self.channels
            .get(&folder(name))
            .copied()
            .unwrap_or_default()
    }

    pub fn light(&self, config: &BacklightConfig) -> f64 {
        let active = |high: f64, inverted: bool| if inverted { 1.0 - high } else { high };
        let share = |name: &ChannelName, inverted| active(self.channel(name).high(), inverted);
        let device = if self.bl_power == 0 {
            self.brightness as f64 / self.max_brightness as f64
        } else {
            0.0
        };
        let zones = config
            .zones
            .iter()
            .map(|zone| share(zone, config.inverted))
            .reduce(f64::max);
        let factors = [
            config.pwm.as_ref().map(|name| share(name, config.inverted)),
            // An analog input does not dim all the way.
            config
                .analog
                .as_ref()
                .map(|it| share(&it.pwm, it.inverted).max(it.min_percent.0 / 100.0)),
            config
                .device
                .as_ref()
                .map(|_| active(device, config.inverted)),
            zones,
        ];
        factors.into_iter().flatten().product()
    }
}
