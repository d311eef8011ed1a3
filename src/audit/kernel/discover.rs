//! Decides what to watch: the lines that a configuration names, and for the rest the panel's node.

use super::display::{Display, PanelDevice};
use super::signals::{Input, Level, Source, Watched};
use super::sources::{self, LONGEST_REGULATOR_CHAIN, Sources};
use super::sysfs::{attribute, driver_of, entries, node_of};
use crate::audit::mapping::{Mapping, is_same_name, is_usual_name};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::kernel_drivers::BacklightDriver;
use panelctl_core::sequence::Signal;
use panelctl_core::text::{Text, join};
use panelctl_daemon::config::{PanelConfig, SupplySwitch};
use panelctl_hw::panel_node::strings;
use panelctl_hw::{class_backlight, file_name};
use std::path::Path;

/// What datasheets call the pins that the kernel's bindings call `reset` and `enable`.
const PIN_NAMES: [(&str, &[&str]); 2] = [
    (
        "reset",
        &[
            "rst", "resx", "xres", "nrst", "rstb", "resetb", "nreset", "grb",
        ],
    ),
    ("enable", &["disp", "dispon", "en", "stbyb"]),
];

pub struct Discovery<'a> {
    sources: &'a Sources,
    /// The signals of the datasheet.
    known: &'a [Signal],
    is_showing: bool,
    pub watched: Vec<Watched>,
    pub backlight_driver: BacklightDriver,
    pub notes: Vec<Text>,
}

/// The inputs of an LED driver.
#[derive(Default)]
struct Backlight {
    enable: Option<Source>,
    pwms: Vec<Source>,
    supply: Option<Source>,
}

impl<'a> Discovery<'a> {
    pub fn run(
        display: &Display,
        config: Option<&PanelConfig>,
        mappings: &[Mapping],
        known: &'a [Signal],
        sources: &'a Sources,
    ) -> Result<Self> {
        let mut found = Self {
            sources,
            known,
            is_showing: display.is_running(),
            watched: Vec::new(),
            backlight_driver: BacklightDriver::Other,
            notes: Vec::new(),
        };
        if let Some(config) = config {
            found.add_configured(config)?;
        }
        match &display.panel {
            Some(panel) => found.add_panel(panel, mappings)?,
            None if config.is_none() => {
                let message = format!(
                    "no kernel panel driver is on {}, so the device tree does not tell its supply and light",
                    display.name()
                );
                return Err(Failure::device(message).hint(
                    "name their lines in a configuration (`panelctl doctor` prints one), and give it as --config",
                ));
            }
            None if !mappings.is_empty() => {
                return Err(Failure::bad_input(
                    "--map needs a capture or a panel in the device tree",
                )
                .hint("name the lines in the configuration"));
            }
            None => {}
        }
        found.watched.sort_by(|a, b| a.signal.cmp(&b.signal));
        Ok(found)
    }

    fn has(&self, signal: &Signal) -> bool {
        self.watched.iter().any(|it| it.signal == *signal)
    }

    fn add(&mut self, signal: Signal, sources: Vec<Source>, is_kernels: bool) {
        if !sources.is_empty() && !self.has(&signal) {
            self.watched.push(Watched {
                signal,
                sources,
                is_kernels,
            });
        }
    }

    fn add_configured(&mut self, config: &PanelConfig) -> Result<()> {
        let light = &config.backlight;
        let mut backlight = match &light.device {
            Some(name) => self.class_backlight(name)?,
            None => Backlight::default(),
        };
        for (signal, switch) in config.switches() {
            if !self.known.contains(&signal) && signal != Signal::LedSupply {
                continue;
            }
            let source = match &switch {
                SupplySwitch::Gpio(line) => self.sources.line(line, self.is_showing)?,
                SupplySwitch::Regulator(device) => self.sources.regulator_output(device)?,
            };
            match signal {
                Signal::LedSupply => backlight.supply = Some(source),
                _ => self.add(signal, vec![source], false),
            }
        }
        if let Some(line) = &light.enable {
            backlight.enable = Some(self.sources.line(line, self.is_showing)?);
        }
        for channel in light.pwm.iter().chain(&light.zones) {
            backlight
                .pwms
                .push(sources::pwm_channel(channel, light.inverted)?);
        }
        if light.inverted && light.device.is_some() {
            self.notes
                .push(Text::new("an inverted backlight device is not watched"));
            backlight.pwms.clear();
        }
        self.add_backlight(backlight, false);
        Ok(())
    }

    fn class_backlight(&mut self, name: &str) -> Result<Backlight> {
        let folder = Path::new(class_backlight::CLASS).join(name);
        if !folder.exists() {
            return Err(
                Failure::device(format!("there is no backlight {}", folder.display()))
                    .hint("`panelctl doctor` checks the board against the configuration"),
            );
        }
        self.backlight_device(&folder)
    }

    /// Empty for a driver whose lines are not in the device tree.
    fn backlight_device(&mut self, folder: &Path) -> Result<Backlight> {
        let device = folder.join("device");
        let Some(node) = node_of(&device) else {
            return Ok(Backlight::default());
        };
        let is_lit = is_lit(folder);
        let line = |property: &str| -> Result<Option<Source>> {
            if !node.join(property).exists() {
                return Ok(None);
            }
            let mut line = self.sources.gpio_property(&node, property, None, is_lit)?;
            // The driver knows better than a pad that may always read low.
            if self.is_showing && line.input.line().is_some_and(|it| it.may_be_high) {
                line.level = Level::of(is_lit);
            }
            Ok(Some(line))
        };
        let mut backlight = Backlight::default();
        match driver_of(&device).as_deref() {
            Some("gpio-backlight") => backlight.enable = line("gpios")?,
            Some("pwm-backlight") => {
                backlight.enable = line("enable-gpios")?.or(line("enable-gpio")?);
                backlight
                    .pwms
                    .extend(self.sources.pwm_property(&node, is_lit));
                if backlight.enable.is_some() {
                    self.backlight_driver = BacklightDriver::PwmWithEnable;
                }
                if node.join("power-supply").exists() {
                    let supply = self.follow_chain(&node, "power-supply")?;
                    backlight.supply = supply.filter(|it| it.input != Input::AlwaysOn);
                }
            }
            _ => {}
        }
        Ok(backlight)
    }

    /// The PWM and the LED supply are signals of their own where the datasheet times them, and
    /// otherwise part of the light.
    fn add_backlight(&mut self, backlight: Backlight, is_kernels: bool) {
        let mut light = Vec::from_iter(backlight.enable);
        if self.known.contains(&Signal::Pwm) && !light.is_empty() {
            self.add(Signal::Pwm, backlight.pwms, is_kernels);
        } else {
            light.extend(backlight.pwms);
        }
        if self.known.contains(&Signal::LedSupply) {
            self.add(
                Signal::LedSupply,
                Vec::from_iter(backlight.supply),
                is_kernels,
            );
        } else if !light.is_empty() {
            light.extend(backlight.supply);
        }
        self.add(Signal::Light, light, is_kernels);
    }

    fn add_panel(&mut self, panel: &PanelDevice, mappings: &[Mapping]) -> Result<()> {
        let mut unused: Vec<String> = entries(&panel.node)
            .iter()
            .map(|it| file_name(it))
            .collect();
        unused.retain(|name| stem(name).is_some() && !name.starts_with("hpd-"));
        let all = unused.clone();
        for mapping in mappings {
            let Some(property) = all.iter().find(|it| is_same_name(it, &mapping.source)) else {
                let message = format!(
                    "the panel's node has no supply or line `{}`",
                    mapping.source
                );
                return Err(
                    Failure::bad_input(message).hint(format!("it has: {}", join(&all, ", ")))
                );
            };
            let signal = mapping.signal(self.known)?;
            self.watched.retain(|it| it.signal != signal);
            self.add_property(panel, signal, property, mapping.is_inverted)?;
            unused.retain(|it| it != property);
        }
        // The logic supply comes last, and takes the supply that no rail is named after.
        for signal in self.known.iter().rev() {
            if let Some(at) = property_for(signal, &unused) {
                let property = unused.remove(at);
                if !self.has(signal) {
                    self.add_property(panel, signal.clone(), &property, false)?;
                }
            }
        }
        for property in unused {
            let note = format!(
                "the panel's `{property}` is not watched; --map SIGNAL={property} says which signal it is"
            );
            self.notes.push(note.into());
        }
        if !self.has(&Signal::Light) {
            self.add_panel_backlight(panel)?;
        }
        Ok(())
    }

    fn add_property(
        &mut self,
        panel: &PanelDevice,
        signal: Signal,
        property: &str,
        is_inverted: bool,
    ) -> Result<()> {
        if signal == Signal::Supply && property.ends_with("-supply") {
            let supply = self.follow_chain(&panel.node, property)?;
            self.add(signal, Vec::from_iter(supply), true);
            return Ok(());
        }
        let source = if property.ends_with("-supply") {
            self.sources.supply_property(&panel.node, property)?
        } else {
            // A datasheet speaks of a pin's level, and not of whether it is asserted.
            let is_pin = matches!(signal, Signal::Pin(_));
            let is_active_low = (is_pin || is_inverted).then_some(is_inverted);
            self.sources
                .gpio_property(&panel.node, property, is_active_low, self.is_showing)?
        };
        self.add(signal, vec![source], true);
        Ok(())
    }

    /// A generic driver has one supply, so other rails and pins are chained to it by `vin-supply`.
    /// Watches each regulator that is named after one of those, and returns the nearest of the rest.
    fn follow_chain(&mut self, consumer: &Path, property: &str) -> Result<Option<Source>> {
        let sources = self.sources;
        let mut nearest = None;
        let mut node = consumer;
        let mut property = property;
        for _ in 0..LONGEST_REGULATOR_CHAIN {
            let Some(regulator) = sources.target(node, property) else {
                break;
            };
            let name = join(strings(regulator, "regulator-name"), "");
            match self.known.iter().find(|it| is_named_after(&name, it)) {
                Some(signal) => {
                    let source = sources.supply_property(node, property)?;
                    self.add(signal.clone(), vec![source], true);
                }
                None if nearest.is_none() => {
                    nearest = Some(sources.supply_property(node, property)?)
                }
                None => {}
            }
            node = regulator;
            property = "vin-supply";
        }
        Ok(nearest)
    }

    fn add_panel_backlight(&mut self, panel: &PanelDevice) -> Result<()> {
        let Some(node) = self.sources.target(&panel.node, "backlight") else {
            return Ok(());
        };
        let folder = self.sources.backlight_of(&panel.node);
        if let Some(folder) = &folder {
            let mut backlight = self.backlight_device(folder)?;
            for source in backlight.enable.iter_mut().chain(&mut backlight.pwms) {
                source.needs_video = true;
            }
            self.add_backlight(backlight, true);
        }
        let inside_calls = Source::new(
            Input::PanelBacklight,
            format!(
                "{}, somewhere inside the panel's enable and disable",
                file_name(node)
            ),
            Level::of(folder.map_or(self.is_showing, |it| is_lit(&it))),
        );
        self.add(Signal::Light, vec![inside_calls], true);
        Ok(())
    }
}

/// Whether a regulator's name ends with that of a rail or a pin, as `lcd-avdd` does.
fn is_named_after(regulator: &str, signal: &Signal) -> bool {
    let (Signal::Rail(name) | Signal::Pin(name)) = signal else {
        return false;
    };
    let mut endings = regulator
        .match_indices(['-', '_'])
        .map(|(at, _)| &regulator[at..]);
    is_same_name(regulator, name) || endings.any(|ending| is_same_name(ending, name))
}

fn is_lit(backlight: &Path) -> bool {
    attribute(backlight, "bl_power") == "0" && attribute(backlight, "brightness") != "0"
}

/// `avdd` of `avdd-supply`, and `reset` of `reset-gpios`.
fn stem(property: &str) -> Option<&str> {
    ["-supply", "-gpios", "-gpio"]
        .iter()
        .find_map(|ending| property.strip_suffix(ending))
}

/// Which of a node's properties switches a signal, by their names.
fn property_for(signal: &Signal, properties: &[String]) -> Option<usize> {
    let is_supply = |property: &str| property.ends_with("-supply");
    let fits = |property: &String| {
        let stem = stem(property).unwrap_or_default();
        let is_alias = PIN_NAMES.iter().any(|(binding, names)| {
            *binding == stem && names.iter().any(|name| is_same_name(name, signal.name()))
        });
        match signal {
            Signal::Supply => is_usual_name(signal, stem),
            Signal::Rail(name) => is_same_name(name, stem),
            Signal::Pin(name) => !is_supply(property) && (is_same_name(name, stem) || is_alias),
            _ => false,
        }
    };
    let mut found: Vec<_> = (0..properties.len())
        .filter(|at| fits(&properties[*at]))
        .collect();
    if found.is_empty() && *signal == Signal::Supply {
        found.extend((0..properties.len()).filter(|at| is_supply(&properties[*at])));
    }
    (found.len() == 1).then(|| found[0])
}

#[cfg(test)]
#[test]
fn a_property_is_matched_by_name_and_never_guessed() {
    use panelctl_core::sequence::Name;
    let properties = ["avdd-supply", "reset-gpios", "vcc-supply", "vdd-supply"].map(String::from);
    let find = |signal: Signal, count: usize| property_for(&signal, &properties[..count]);
    assert_eq!(find(Signal::Rail(Name::new("AVDD")), 4), Some(0));
    assert_eq!(find(Signal::Pin(Name::new("RESX")), 4), Some(1));
    assert_eq!(find(Signal::Pin(Name::new("DISP")), 4), None);
    assert_eq!(find(Signal::Supply, 2), Some(0));
    assert_eq!(find(Signal::Supply, 3), Some(2));
    assert_eq!(find(Signal::Supply, 4), None);
}
