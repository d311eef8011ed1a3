//! A panel's temperature sensors.

use super::alarm::Alarm;
use crate::config::TemperatureConfig;
use panelctl_core::moment::{Moment, millis};
use panelctl_core::policy::thermal::{Reading, Thermal};
use panelctl_hw::Board;
use panelctl_hw::sensor::Sensor;
use panelctl_profile::Profile;
use std::time::Duration;

const PERIOD: Duration = millis(2000);

pub struct Sensors {
    board: Board,
    ambient: Option<Sensor>,
    glass: Option<Sensor>,
    thermal: Thermal,
    read_at: Moment,
}

impl Sensors {
    pub fn new(board: Board, config: &TemperatureConfig) -> Self {
        Self {
            board,
            ambient: config.ambient.as_deref().map(Sensor::new),
            glass: config.glass.as_deref().map(Sensor::new),
            thermal: Thermal::default(),
            read_at: Moment::BOOT,
        }
    }

    pub fn thermal(&self) -> &Thermal {
        &self.thermal
    }

    pub fn is_due(&self, alarm: &Alarm) -> bool {
        (self.ambient.is_some() || self.glass.is_some()) && alarm.is_due(self.read_at)
    }

    pub fn read_soon(&mut self) {
        self.read_at = Moment::BOOT;
    }

    /// The readings are held against the limits of `profile`.
    pub fn read(&mut self, profile: &Profile) {
        self.read_at = self.board.now() + PERIOD;
        let read = |sensor: &mut Option<Sensor>| {
            sensor
                .as_mut()
                .map_or(Reading::NoSensor, |it| it.read(&self.board))
        };
        let (ambient, glass) = (read(&mut self.ambient), read(&mut self.glass));
        self.thermal.update(profile.ratings(), ambient, glass);
    }
}
