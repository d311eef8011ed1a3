//! The configuration as the owners of a panel's signals.

use super::{PanelConfig, SupplyConfig, SupplySwitch};
use panelctl_core::sequence::{Connection, Event, Interval, Name, Owner, Signal, Wiring};
use std::time::Duration;

impl PanelConfig {
    /// The logic supply, the other rails and the LED supply, each with its key and its signal.
    pub fn supplies(&self) -> Vec<(String, Signal, &SupplyConfig)> {
        let mut supplies = vec![("supply".into(), Signal::Supply, &self.supply)];
        for (name, rail) in &self.rails {
            supplies.push((format!("rails.{name}"), Signal::Rail(Name::new(name)), rail));
        }
        if self.backlight.supply != SupplyConfig::default() {
            supplies.push((
                "backlight.supply".into(),
                Signal::LedSupply,
                &self.backlight.supply,
            ));
        }
        supplies
    }

    /// Every rail and pin that has a switch.
    pub fn switches(&self) -> Vec<(Signal, SupplySwitch)> {
        let mut switches = Vec::new();
        for (_, signal, supply) in self.supplies() {
            switches.extend(supply.switch.clone().map(|switch| (signal, switch)));
        }
        for (name, line) in &self.lines {
            switches.push((
                Signal::Pin(Name::new(name)),
                SupplySwitch::Gpio(line.clone()),
            ));
        }
        switches
    }

    pub fn wiring(&self) -> Wiring {
        let driven = Connection::seen(Owner::Paneld);
        let light = &self.backlight;
        let lead = Duration::from_secs_f64(self.controller.bridge_delay_ms.0 / 1000.0);
        let mut wiring = Wiring::new(Connection::unseen(Owner::Board)).with(
            Signal::Video,
            Connection {
                lead,
                ..driven.clone()
            },
        );
        wiring.delays = self.delays;
        for (_, signal, supply) in self.supplies() {
            let mut connection = match supply.switch {
                Some(_) => driven.clone(),
                None if signal == Signal::Supply => Connection::unseen(Owner::Kernel),
                None => Connection::unseen(Owner::Board),
            };
            (connection.rise_ms, connection.fall_ms) = (supply.rise_ms, supply.fall_ms);
            wiring = wiring.with(signal, connection);
        }
        for name in self.lines.keys() {
            wiring = wiring.with(Signal::Pin(Name::new(name)), driven.clone());
        }
        if self.hpd.is_some() {
            wiring = wiring.with(Signal::Hpd, Connection::seen(Owner::Panel));
        }
        if !light.can_switch() {
            return wiring.with(Signal::Light, Connection::unseen(Owner::Kernel));
        }
        wiring.pwm_is_light = light.enable.is_none();
        if light.enable.is_some() && light.can_dim() {
            let delays = [
                (
                    "pwm_to_enable_ms",
                    Event::pwm(true),
                    Event::LightOn,
                    light.pwm_to_enable_ms,
                ),
                (
                    "disable_to_pwm_ms",
                    Event::LightOff,
                    Event::pwm(false),
                    light.disable_to_pwm_ms,
                ),
            ];
            for (key, from, to, ms) in delays.into_iter().filter(|delay| delay.3.0 > 0.0) {
                wiring
                    .intervals
                    .push(Interval::at_least(key, Interval::BOARD, from, to, ms.0));
            }
            wiring = wiring.with(Signal::Pwm, driven.clone());
        }
        wiring.with(Signal::Light, driven)
    }
}
