//! A panel's devices, and all its I/O.
//!
//! [`Devices::observe`] collects what they have to say, and [`Devices::act`] makes a call. Both
//! return events and leave the state alone. A device that has gone is let go here, and an event
//! says so.

mod off_time;
mod switches;

use super::action::Call;
use super::event::{BacklightWrite, Device, Event, Opened};
use super::selection::Selection;
use super::state::requested::Handover;
use super::state::video::Submitted;
use super::state::{PanelState, Phase};
use crate::config::PanelConfig;
use off_time::OffTimeRecord;
use panelctl_core::failure::Failure;
use panelctl_core::moment::Span;
use panelctl_core::policy::thermal::Reading;
use panelctl_core::sequence::Signal;
use panelctl_hw::backlight::{BacklightDriver, BacklightSetting, DimmingRange};
use panelctl_hw::display::{Display, JobError, Notice};
use panelctl_hw::sensor::Sensor;
use panelctl_hw::{self as hw, Board, DeviceError, Input, LightSensor, UserLed};
use switches::Switches;

pub struct Devices {
    board: Board,
    card: Option<Box<dyn Display>>,
    switches: Switches,
    hpd: Option<Box<dyn Input>>,
    backlight: BacklightDriver,
    led: Option<Box<dyn UserLed>>,
    light_sensor: Option<Box<dyn LightSensor>>,
    /// For the ambient air and for the glass.
    sensors: [Option<Sensor>; 2],
    off_time: OffTimeRecord,
    handover_key: String,
    saved_handover: Option<Handover>,
}

impl Devices {
    pub fn new(board: Board, config: &PanelConfig) -> Self {
        let sensors = [&config.temperature.ambient, &config.temperature.glass];
        Self {
            card: None,
            switches: Switches::new(board.clone(), config),
            hpd: None,
            led: None,
            light_sensor: None,
            backlight: BacklightDriver::new(&config.backlight),
            sensors: sensors.map(|name| name.as_deref().map(Sensor::new)),
            off_time: OffTimeRecord::new(board.clone(), config),
            handover_key: format!("wish {}", config.name),
            saved_handover: None,
            board,
        }
    }

    pub fn dimming_range(&self) -> DimmingRange {
        self.backlight.range().clone()
    }

    /// What has happened since the last call. It never blocks.
    pub fn observe(&mut self) -> Vec<Event> {
        let notices = self.card.as_mut().map_or(Vec::new(), |card| card.notices());
        let is_gone = |notice: &Notice| matches!(notice, Notice::Done(Err(JobError::Device(error))) if error.is_gone());
        if notices.iter().any(is_gone) {
            self.card = None;
        }
        let mut events = vec![Event::Card(notices)];
        events.extend(self.backlight.overwrite().map(Event::Overwritten));
        events.extend(
            self.led
                .as_mut()
                .and_then(|led| led.request())
                .map(Event::LedSet),
        );
        events.extend(
            self.light_sensor
                .as_mut()
                .and_then(|it| it.finished())
                .map(Event::LightRead),
        );
        if let Some(hpd) = &mut self.hpd {
            // Read first, so that every edge up to this time is among those that follow.
            let read_at = self.board.now();
            match hpd.edges() {
                Ok(edges) => events.push(Event::Hpd { edges, read_at }),
                Err(error) => {
                    self.hpd = None;
                    events.push(Event::Lost(Device::Hpd, error));
                }
            }
        }
        events
    }

    pub fn act(&mut self, call: Call, panel: &PanelState) -> Vec<Event> {
        let at = self.board.now();
        let event = match call {
            Call::OpenDevices => Event::Opened(self.open(panel)),
            Call::VerifyDevices => return self.verify(panel),
            Call::Switch(edge) => {
                if edge == Signal::Supply.rise() {
                    self.off_time.record_on();
                }
                let outcome = self.switches.make(&edge.on_line());
                Event::Switched(edge, outcome)
            }
            Call::SwitchBacklight(edge, setting) => {
                Event::BacklightSwitched(edge, self.write_backlight(setting))
            }
            Call::RefreshBacklight(setting) => {
                Event::BacklightRefreshed(setting.map(|it| self.write_backlight(it)))
            }
            Call::ReadSensors => {
                let [ambient, glass] = self.sensors.each_mut().map(|sensor| match sensor {
                    Some(sensor) => sensor.read(&self.board),
                    None => Reading::NoSensor,
                });
                Event::SensorsRead { at, ambient, glass }
            }
            Call::ReadSelect => {
                let Some(select) = &panel.config().select else {
                    return Vec::new();
                };
                let selection = Selection::read(select, &self.board);
                selection.map_or_else(|error| Event::Lost(Device::Select, error), Event::Selected)
            }
            Call::ReadLight(name) => self.read_light(&name),
            Call::ShowOnLed(name, brightness) => {
                Event::ShownOnLed(self.show_on_led(&name, brightness))
            }
            Call::Submit(job, purpose) => {
                let Some(card) = &mut self.card else {
                    return Vec::new();
                };
                card.submit(job);
                Event::Submitted(Submitted { job, purpose, at })
            }
        };
        vec![event]
    }

    /// Keeps the record of the supply's off-time up to date, for the process that may come next.
    pub fn record_supply(&mut self, panel: &PanelState) {
        if panel.is_running() {
            self.off_time.update(&panel.sequencer);
        }
    }

    pub fn load_handover(&self) -> Option<Handover> {
        serde_json::from_str(&self.board.read_note(&self.handover_key).ok()??).ok()
    }

    pub fn save_handover(&mut self, handover: Handover) {
        if self.saved_handover.as_ref() != Some(&handover) {
            let text = serde_json::to_string(&handover).unwrap_or_default();
            self.board.leave_note(&self.handover_key, &text);
            self.saved_handover = Some(handover);
        }
    }

    fn read_light(&mut self, name: &str) -> Event {
        let sensor = self.light_sensor.take();
        match sensor.map_or_else(|| self.board.light_sensor(name), Ok) {
            Ok(sensor) => {
                self.light_sensor.insert(sensor).start();
                Event::LightReadingStarted
            }
            Err(error) => {
                Event::LightRead(Err(format!("no thread can read the light sensor: {error}")))
            }
        }
    }

    fn show_on_led(&mut self, name: &str, brightness: u32) -> hw::Result<u32> {
        let led = match &mut self.led {
            Some(led) => led,
            None => self.led.insert(self.board.user_led(name)?),
        };
        led.show(brightness).map(|()| brightness)
    }

    fn write_backlight(&mut self, setting: BacklightSetting) -> BacklightWrite {
        let before = self.board.now();
        let outcome = self.backlight.apply(&setting);
        BacklightWrite {
            setting,
            span: Span {
                before,
                after: self.board.now(),
            },
            outcome,
            is_disabled: self.backlight.is_disabled(),
        }
    }

    /// Tries every device even after an error, so that a panel that is on can still be taken down.
    fn open(&mut self, panel: &PanelState) -> Opened {
        let mut found = Opened::default();
        let mut outcome = self.open_card(panel.config(), &mut found);
        if let Some(select) = &panel.config().select
            && panel.identity.awaits_selection()
        {
            let selection = Selection::read(select, &self.board);
            outcome = outcome.and(selection.map(|it| found.selection = Some(it)));
        }
        if panel.phase != Phase::AwaitingRequest {
            let switches = self.switches.open(&self.off_time, &mut found.switches);
            let hpd = self.open_hpd(panel.config(), &mut found);
            let backlight = self.open_backlight(panel, &mut found);
            let errors = [switches.as_ref().err(), backlight.as_ref().err()];
            let unread = errors.into_iter().flatten().find(|error| !error.is_gone());
            found.unread = unread.map(Failure::from);
            outcome = outcome.and(switches).and(hpd).and(backlight);
        }
        found.missing = outcome.err().map(Failure::from);
        found
    }

    fn open_card(&mut self, config: &PanelConfig, found: &mut Opened) -> hw::Result<()> {
        if self.card.is_none() {
            self.card = Some(self.board.display(&config.display())?);
            found.has_card = true;
        }
        Ok(())
    }

    fn open_hpd(&mut self, config: &PanelConfig, found: &mut Opened) -> hw::Result<()> {
        if let Some(line) = &config.hpd
            && self.hpd.is_none()
        {
            let input = self.board.input(line)?;
            found.is_hpd_high = Some(input.get()?);
            self.hpd = Some(input);
        }
        Ok(())
    }

    fn open_backlight(&mut self, panel: &PanelState, found: &mut Opened) -> hw::Result<()> {
        if !panel.backlight.is_open {
            self.backlight.connect(&self.board)?;
            found.range = Some(self.dimming_range());
            found.backlight = Some(self.backlight.read(panel.operation().light().dimming)?);
        }
        Ok(())
    }

    /// Any error but "gone" is left for the next call that needs the device.
    fn verify(&mut self, panel: &PanelState) -> Vec<Event> {
        let mut events = vec![Event::Verified];
        self.switches.verify(&panel.sequencer, &mut events);
        if let Some(error) = self.hpd.as_ref().and_then(|hpd| gone(hpd.get())) {
            self.hpd = None;
            events.push(Event::Lost(Device::Hpd, error));
        }
        let dimming = panel.operation().light().dimming;
        if panel.backlight.is_open
            && let Some(error) = gone(self.backlight.read(dimming))
        {
            events.push(Event::Lost(Device::Backlight, error));
        }
        events
    }
}

fn gone<T>(outcome: hw::Result<T>) -> Option<DeviceError> {
    outcome.err().filter(DeviceError::is_gone)
}
