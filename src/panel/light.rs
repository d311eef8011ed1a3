//! Works out what the backlight should show, from brightness, HDR mode and temperature, and keeps its wear.

use super::Panel;
use crate::config::PanelConfig;
use crate::hw::backlight::BacklightSetting;
use crate::hw::sensor::Sensor;
use crate::hw::{self, DeviceError};
use crate::moment::{Moment, Span, millis};
use crate::policy::current::{Hdr, OperatingPoint};
use crate::policy::dimming::{Fade, Scale, pwm_period_ns};
use crate::policy::rules::Edge;
use crate::policy::sequencer::Level;
use crate::policy::thermal::{Reading, Thermal};
use crate::policy::wear::{Load, Wear};
use crate::profile::Backlight;
use crate::text::Text;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, time::Duration};

const DEFAULT_PERCENT: f64 = 80.0;
const FADE_TICK: Duration = millis(10);
const SENSOR_PERIOD: Duration = millis(2000);

/// What is kept of a panel across reboots.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Stored {
    pub brightness_percent: Option<f64>,
    /// By profile id, so that a panel of another kind starts from nothing.
    pub wear: BTreeMap<Text, Wear>,
}

pub struct Light {
    pub fade: Fade,
    pub thermal: Thermal,
    /// An edge that waits for the board's delay between PWM and enable, and when it began.
    pub switching: Option<(Edge, Moment)>,
    pub stored: Stored,
    /// Whether `stored` has changed in more than its hours.
    pub is_unsaved: bool,
    pub shown: Option<BacklightSetting>,
    load: Load,
    /// Ambient and glass.
    sensors: [Option<Sensor>; 2],
    sensors_at: Moment,
    found_step: u32,
}

impl Light {
    pub fn new(config: &PanelConfig, stored: Stored) -> Self {
        let percent = stored
            .brightness_percent
            .or(config.backlight.brightness.map(|it| it.0))
            .unwrap_or(DEFAULT_PERCENT);
        Self {
            fade: Fade::resting_at(percent.clamp(0.0, 100.0)),
            thermal: Thermal::default(),
            switching: None,
            stored,
            is_unsaved: false,
            shown: None,
            load: Load::default(),
            sensors: [&config.temperature.ambient, &config.temperature.glass]
                .map(|name| name.as_deref().map(Sensor::new)),
            sensors_at: Moment::BOOT,
            found_step: 0,
        }
    }

    pub fn read_sensors_soon(&mut self) {
        self.sensors_at = Moment::BOOT;
    }
}

impl Panel {
    /// The period for the running mode, and whether the panel asks for analog dimming.
    fn dimming(&self) -> (u64, bool) {
        let (unknown, board) = (Backlight::default(), self.config().backlight.frequency_hz);
        let panel = self
            .presence
            .plan
            .as_ref()
            .map_or(&unknown, |plan| &plan.profile.backlight);
        let modes = self
            .screen
            .running
            .map(|running| running.mode)
            .into_iter()
            .chain(self.presence.mode.map(|mode| *mode));
        // Another program's rate may have no multiple that the board can make; this program's own has.
        let period = modes
            .filter_map(|mode| pwm_period_ns(panel, board, mode.refresh_hz().max(1.0)).ok())
            .next();
        (
            period
                .or_else(|| pwm_period_ns(&unknown, board, 1.0).ok())
                .unwrap_or(1_000_000),
            panel.prefer_analog,
        )
    }

    pub(super) fn scale(&self) -> Scale {
        let (period_ns, prefers_analog) = self.dimming();
        self.devices.lamp.scale(period_ns, prefers_analog)
    }

    /// Reads the hardware, and has it set anew.
    pub(super) fn read_lamp(&mut self) -> hw::Result<u32> {
        let (period_ns, prefers_analog) = self.dimming();
        self.light.shown = None;
        self.light.found_step = self.devices.lamp.read(period_ns, prefers_analog)?;
        Ok(self.light.found_step)
    }

    /// With no level of its own yet, a panel that was found lit keeps the one that it has.
    pub(super) fn adopt_brightness(&mut self) {
        let has_level = self.light.stored.brightness_percent.is_some()
            || self.config().backlight.brightness.is_some();
        if !has_level && !self.notes.was_lit && self.light.found_step > 0 {
            self.light.fade = Fade::resting_at(self.scale().percent(self.light.found_step));
        }
    }

    /// Why the panel cannot be in this HDR mode now.
    pub(super) fn hdr_obstacle(&self, hdr: Hdr) -> Option<String> {
        let plan = self.presence.plan.as_ref().filter(|_| hdr != Hdr::Off)?;
        if let Err(refusal) = plan.operating_point(self.config(), hdr) {
            Some(refusal.message)
        } else if !self
            .screen
            .connector
            .as_ref()
            .is_some_and(|connector| connector.can_hdr)
        {
            Some("the connector has no HDR_OUTPUT_METADATA property".into())
        } else {
            self.light.thermal.forbids(
                &plan.profile,
                hdr,
                self.config().temperature.hdr_without_sensor,
            )
        }
    }

    pub(super) fn allowed_hdr(&self) -> Hdr {
        if self.hdr_obstacle(self.wish.hdr).is_some() {
            Hdr::Off
        } else {
            self.wish.hdr
        }
    }

    /// The current rises only after the metadata has, and falls without waiting for it.
    pub(super) fn present_hdr(&self) -> Hdr {
        let announced = self
            .screen
            .running
            .and_then(|running| running.hdr_peak_nits);
        let peak_of = |hdr| {
            Some(
                self.presence
                    .plan
                    .as_ref()?
                    .profile
                    .backlight
                    .hdr(hdr)?
                    .nits
                    .0 as u16,
            )
        };
        let signalled = [Hdr::Peak, Hdr::Normal]
            .into_iter()
            .find(|hdr| announced.is_some() && peak_of(*hdr) == announced);
        signalled.unwrap_or(Hdr::Off).min(self.allowed_hdr())
    }

    pub(super) fn operating_point(&self) -> OperatingPoint {
        let point = |hdr| {
            self.presence
                .plan
                .as_ref()?
                .operating_point(self.config(), hdr)
                .ok()
        };
        point(self.present_hdr())
            .or_else(|| point(Hdr::Off))
            .unwrap_or_default()
    }

    /// The step for `percent`, as far as the glass can take it.
    pub(super) fn step(&self, percent: f64) -> u32 {
        let (scale, plan) = (self.scale(), self.presence.plan.as_ref());
        scale
            .step(percent)
            .min(scale.step_for(plan.map_or(1.0, |plan| self.light.thermal.cap(&plan.profile))))
    }

    fn drive(&self, is_lit: bool) -> BacklightSetting {
        let (period_ns, prefers_analog) = self.dimming();
        let step = if is_lit {
            self.step(self.light.fade.percent(self.now()))
        } else {
            0
        };
        BacklightSetting {
            step,
            period_ns,
            prefers_analog,
            zones: self.wish.zones.clone(),
            current_ma: self.operating_point().current_ma,
        }
    }

    /// Whether the lamp has got there; if not, the panel is woken when it can.
    fn show(&mut self, drive: BacklightSetting) -> hw::Result<bool> {
        self.light.shown = None;
        let board = self.board.clone();
        if let Some(until) = self.devices.lamp.apply(&drive, || board.now())? {
            self.wake_by(until);
            return Ok(false);
        }
        self.light.shown = Some(drive);
        Ok(true)
    }

    pub(super) fn switch_light(&mut self, edge: Edge) -> bool {
        let drive = self.drive(edge == Edge::LightOn);
        let before = self
            .light
            .switching
            .take()
            .map_or(self.now(), |(_, began)| began);
        match self.show(drive) {
            Ok(false) => {
                self.light.switching = Some((edge, before));
                return false;
            }
            Ok(true) => self.made(
                edge,
                Span {
                    before,
                    after: self.now(),
                },
            ),
            Err(error)
                if edge == Edge::LightOff
                    && (error.is_gone() || self.devices.lamp.is_disabled()) =>
            {
                self.made(
                    edge,
                    Span {
                        before,
                        after: self.now(),
                    },
                );
                self.lamp_failed(error);
            }
            Err(error) if error.is_gone() => {
                self.sequencer.unsure(edge, self.now());
                self.lamp_failed(error);
            }
            Err(error) => self.edge_failed(edge, error),
        }
        self.book_wear();
        true
    }

    fn lamp_failed(&mut self, error: DeviceError) {
        if !error.is_gone() {
            self.fail(error.into());
        } else if std::mem::take(&mut self.devices.has_lamp) {
            self.lose_device(error);
        }
    }

    pub(super) fn put_light_in_doubt(&mut self) {
        if self.sequencer.light() == Level::On {
            self.sequencer.unsure(Edge::LightOn, self.now());
        }
    }

    pub(super) fn drive_light(&mut self, is_calm: bool) -> bool {
        if self.is_racing() {
            return false;
        }
        let has_sensors = self.light.sensors.iter().any(Option::is_some) && !self.wish.is_suspended;
        if has_sensors && is_calm && self.is_due(self.light.sensors_at) {
            self.read_sensors();
            return true;
        }
        let is_steady = self.light.switching.is_none() && self.sequencer.light() != Level::Bad;
        if !self.devices.has_stock
            || !self.devices.has_lamp
            || !is_steady
            || !self.is_due(self.trouble.retry_at)
        {
            return false;
        }
        let (now, is_lit) = (self.now(), self.sequencer.light() == Level::On);
        if !is_lit {
            self.light.fade = Fade::resting_at(self.light.fade.to);
        } else if self.light.fade.end > now {
            self.wake_by(self.light.fade.end.min(now + FADE_TICK));
        }
        let drive = self.drive(is_lit);
        if self.light.shown.as_ref() != Some(&drive) {
            let outcome = self.show(drive);
            self.book_wear();
            return outcome.map_err(|error| self.lamp_failed(error)).is_err();
        }
        false
    }

    pub(super) fn read_sensors(&mut self) {
        self.light.sensors_at = self.now() + SENSOR_PERIOD;
        let Some(plan) = self.presence.plan.clone() else {
            return;
        };
        let old = self.light_warnings();
        let [ambient, glass] = self.light.sensors.each_mut().map(|it| {
            it.as_mut()
                .map_or(Reading::NoSensor, |it| it.read(&self.board))
        });
        self.light.thermal.update(&plan.profile, ambient, glass);
        // The reading in a warning's tail drifts; only a new warning is worth a line.
        let head = |warning: &String| warning.split(", and").next().unwrap_or_default().to_owned();
        for warning in self
            .light_warnings()
            .iter()
            .filter(|new| !old.iter().any(|old| head(old) == head(new)))
        {
            log::warn!("{}: {warning}", self.name());
        }
    }

    pub(super) fn light_warnings(&self) -> Vec<String> {
        let thermal = self
            .presence
            .plan
            .iter()
            .flat_map(|plan| self.light.thermal.warnings(&plan.profile));
        thermal
            .chain(
                self.hdr_obstacle(self.wish.hdr)
                    .map(|why| format!("SDR for now: {why}")),
            )
            .collect()
    }

    /// The share of the full light that is shown, over all zones.
    pub(super) fn shown_share(&self) -> f64 {
        let Some(drive) = self
            .light
            .shown
            .as_ref()
            .filter(|_| self.sequencer.light() == Level::On)
        else {
            return 0.0;
        };
        let zones = if drive.zones.is_empty() {
            1.0
        } else {
            drive.zones.iter().sum::<f64>() / drive.zones.len() as f64
        };
        self.scale().share(drive.step) * zones
    }

    pub(super) fn wear(&self) -> Option<Wear> {
        let id = &self.presence.plan.as_ref()?.profile.id;
        Some(
            self.light
                .stored
                .wear
                .get(id)
                .copied()
                .unwrap_or_default()
                .with(self.light.load, self.now()),
        )
    }

    /// Closes the account of the old load, and opens that of the present one.
    pub(super) fn book_wear(&mut self) {
        let weight = self.shown_share() * self.operating_point().stress;
        if let Some((plan, wear)) = self
            .presence
            .plan
            .as_ref()
            .zip(self.wear())
            .filter(|_| self.light.load.weight > 0.0)
        {
            self.light.stored.wear.insert(plan.profile.id.clone(), wear);
            self.light.is_unsaved |= weight == 0.0;
        }
        self.light.load = Load {
            since: self.now(),
            weight,
        };
    }

    pub(super) fn count_power_cycle(&mut self) {
        if let Some(plan) = &self.presence.plan {
            let cycles = &mut self
                .light
                .stored
                .wear
                .entry(plan.profile.id.clone())
                .or_default()
                .power_cycles;
            *cycles = cycles.saturating_add(1);
            // Looking for an absent panel can go on for years, and must not wear the flash out.
            self.light.is_unsaved |= self.presence.absence.is_none();
        }
    }

    /// Whether there is news to store, other than the hours of a panel that is simply lit.
    pub fn take_unsaved(&mut self) -> bool {
        std::mem::take(&mut self.light.is_unsaved)
    }

    pub fn is_wearing(&self) -> bool {
        self.light.load.weight > 0.0
    }

    pub fn stored(&mut self) -> Stored {
        self.book_wear();
        self.light.stored.clone()
    }
}
