//! Finds lines, regulators and PWMs: their names in the trace and in debugfs, and their present levels.
//!
//! Nothing is requested or exported for that, since either can change a pin.

use super::debugfs;
use super::signals::{Gpio, Input, Level, Pwm, PwmState, Regulator, Source};
use super::sysfs::{attribute, entries, node_of};
use panelctl_core::failure::{Failure, Result};
use panelctl_hw::address::{ChannelName, Line};
use panelctl_hw::linux::gpio;
use panelctl_hw::panel_node::{TREE, cell, cells, strings};
use panelctl_hw::platform::Linux;
use panelctl_hw::tracefs::Mount;
use panelctl_hw::{Board, class_backlight, file_name, pwm};
use std::{
    cell::LazyCell,
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
    rc::Rc,
};

// From dt-bindings/gpio/gpio.h.
const GPIO_ACTIVE_LOW: u32 = 1;
const GPIO_OPEN_DRAIN: u32 = 6;
// From dt-bindings/pwm/pwm.h.
const PWM_POLARITY_INVERTED: u32 = 1;
/// Allwinner names a line by its bank and its pin.
const LINES_PER_BANK: u32 = 32;
const REGULATORS: &str = "/sys/class/regulator";
pub const LONGEST_REGULATOR_CHAIN: usize = 8;

pub struct Sources {
    pub debugfs: Option<Mount>,
    /// debugfs's list of GPIO chips and of the lines that are in use.
    gpio_table: String,
    nodes: LazyCell<HashMap<u32, PathBuf>>,
}

impl Sources {
    pub fn new() -> Self {
        let debugfs = Mount::find("debugfs", &["/sys/kernel/debug"], "gpio").ok();
        Self {
            gpio_table: table(debugfs.as_ref(), "gpio"),
            debugfs,
            nodes: LazyCell::new(nodes_by_phandle),
        }
    }

    /// The node that a property's first cell points to.
    pub fn target(&self, node: &Path, property: &str) -> Option<&Path> {
        self.nodes.get(&cell(node, property)?).map(PathBuf::as_path)
    }

    /// The global number of the first line of `gpiochipN`.
    fn gpio_base(&self, chip: &str) -> Option<u32> {
        debugfs::gpio_base(&self.gpio_table, chip).or_else(|| {
            let mut chips = gpio::Chip::all().into_iter().flatten();
            let label = chips.find(|it| it.path.ends_with(chip))?.label;
            let mut same = entries("/sys/class/gpio");
            // Newer kernels have a second folder for each chip, with no base.
            same.retain(|folder| {
                attribute(folder, "label") == *label && folder.join("base").exists()
            });
            match &same[..] {
                [folder] => attribute(folder, "base").parse().ok(),
                _ => None,
            }
        })
    }

    /// At the start. `None` for a line that nobody has taken, and without debugfs.
    pub fn is_high(&self, line: &Gpio) -> Option<bool> {
        Some(debugfs::gpio_level(&self.gpio_table, line)?.0)
    }

    /// A line whose level cannot be read is taken to be as `is_expected_on`.
    fn gpio(&self, chip: &str, offset: u32, flags: u32, is_expected_on: bool) -> Source {
        let mut line = Gpio {
            chip: chip.into(),
            offset,
            number: self.gpio_base(chip).map(|it| it.saturating_add(offset)),
            is_active_low: flags & GPIO_ACTIVE_LOW != 0,
            is_open_drain: flags & GPIO_OPEN_DRAIN == GPIO_OPEN_DRAIN,
            may_be_high: false,
        };
        let expected = Level::of(is_expected_on);
        let level = self.is_high(&line).map_or(expected, |it| line.level(it));
        line.may_be_high = level != expected && expected == line.level(true);
        Source::new(
            Input::Gpio(line),
            format!("GPIO line {offset} of {chip}"),
            level,
        )
    }

    /// A line of the configuration.
    pub fn line(&self, line: &Line, is_showing: bool) -> Result<Source> {
        let found = gpio::find(&line.place)?;
        let flags = if line.active_low { GPIO_ACTIVE_LOW } else { 0 };
        let is_expected_on = is_showing && found.consumer.is_some();
        let source = self.gpio(&file_name(&found.chip), found.offset, flags, is_expected_on);
        Ok(Source {
            name: line.place.to_string(),
            ..source
        })
    }

    /// The line of a property such as `enable-gpios`, with the polarity of its flags unless `is_active_low` is given.
    pub fn gpio_property(
        &self,
        node: &Path,
        property: &str,
        is_active_low: Option<bool>,
        is_expected_on: bool,
    ) -> Result<Source> {
        let unknown = || {
            Failure::device(format!(
                "cannot tell which line `{property}` of {} is",
                file_name(node)
            ))
            .hint("name the line in a configuration, and give that as --config")
        };
        let controller = self.target(node, property).ok_or_else(unknown)?;
        let mut chips = entries("/sys/bus/gpio/devices");
        chips.retain(|chip| node_of(chip).as_deref() == Some(controller));
        let count = cell(controller, "#gpio-cells");
        let (offset, mut flags) = match (count, &cells(node, property)[1..]) {
            (Some(1), &[offset, ..]) => (offset, 0),
            (Some(2), &[offset, flags, ..]) => (offset, flags),
            (Some(3), &[bank, pin, flags, ..]) => (
                bank.saturating_mul(LINES_PER_BANK).saturating_add(pin),
                flags,
            ),
            _ => return Err(unknown()),
        };
        if let Some(is_active_low) = is_active_low {
            flags = flags & !GPIO_ACTIVE_LOW | u32::from(is_active_low);
        }
        match &chips[..] {
            [chip] => Ok(self.gpio(&file_name(chip), offset, flags, is_expected_on)),
            _ => Err(unknown()),
        }
    }

    /// The regulator that switches a property such as `power-supply`.
    pub fn supply_property(&self, node: &Path, property: &str) -> Result<Source> {
        let unknown = || {
            Failure::device(format!(
                "`{property}` of {} names no regulator that has a driver",
                file_name(node)
            ))
            .hint("/sys/kernel/debug/devices_deferred may have the cause")
        };
        let mut regulator = self.target(node, property).ok_or_else(unknown)?;
        let has_pin = |node: &Path| {
            ["gpio", "gpios"]
                .into_iter()
                .find(|it| node.join(it).exists())
        };
        for _ in 0..LONGEST_REGULATOR_CHAIN {
            let is_fixed = strings(regulator, "compatible")
                .iter()
                .any(|it| &**it == "regulator-fixed");
            let has_switch = !is_fixed || has_pin(regulator).is_some();
            if regulator.join("regulator-always-on").exists() {
                break;
            }
            if has_switch {
                // A fixed regulator's polarity is this property, whatever the line's flags say.
                let is_active_low = !regulator.join("enable-active-high").exists();
                let pin = match has_pin(regulator) {
                    Some(it) if is_fixed => self
                        .gpio_property(regulator, it, Some(is_active_low), false)
                        .ok(),
                    _ => None,
                };
                return Ok(regulator_source(
                    regulator_folder(regulator).ok_or_else(unknown)?,
                    pin,
                ));
            }
            // The kernel traces a regulator that has no switch as if it had one.
            match self.target(regulator, "vin-supply") {
                Some(parent) => regulator = parent,
                None => break,
            }
        }
        let name = format!("{}, which is always on", file_name(regulator));
        Ok(Source::new(Input::AlwaysOn, name, Level::On))
    }

    /// The folder in sysfs of the regulator that a property names.
    pub fn regulator_of(&self, node: &Path, property: &str) -> Option<PathBuf> {
        regulator_folder(self.target(node, property)?)
    }

    /// The folder in sysfs of a panel's `backlight`.
    pub fn backlight_of(&self, panel: &Path) -> Option<PathBuf> {
        let node = self.target(panel, "backlight")?;
        let mut all = entries(class_backlight::CLASS).into_iter();
        all.find(|it| node_of(&it.join("device")).as_deref() == Some(node))
    }

    /// The regulator behind a `regulator-output` device.
    pub fn regulator_output(&self, device: &Path) -> Result<Source> {
        let node = node_of(device).ok_or_else(|| {
            Failure::device(format!(
                "{} is no regulator-output device",
                device.display()
            ))
            .hint("`panelctl doctor` checks the board against the configuration")
        })?;
        self.supply_property(&node, "vout-supply")
    }

    /// The first of a node's `pwms`.
    pub fn pwm_property(&self, node: &Path, is_on: bool) -> Option<Source> {
        let controller = self.target(node, "pwms")?;
        let is_it = |chip: &PathBuf| node_of(&chip.join("device")).as_deref() == Some(controller);
        let chip = entries(pwm::CLASS).into_iter().find(is_it)?;
        // A chip with one channel may leave the channel out of its specifier.
        let channel = match &*attribute(&chip, "npwm") {
            "1" => 0,
            _ => *cells(node, "pwms").get(1)?,
        };
        let label = match strings(node, "pwm-names").first() {
            Some(name) => name.to_string(),
            None => file_name(node).split('@').next()?.into(),
        };
        let flags = match cell(controller, "#pwm-cells") {
            Some(3) => cells(node, "pwms").get(3).copied(),
            _ => None,
        };
        let pwm = Pwm {
            label,
            is_inversed: flags.is_some_and(|it| it & PWM_POLARITY_INVERTED != 0),
            ..pwm_on(&chip, channel)?
        };
        let state = debugfs::pwm_state(&table(self.debugfs.as_ref(), "pwm"), &pwm);
        let level = state.map_or(Level::of(is_on), |(state, _)| pwm.level(state));
        Some(pwm_source(pwm, level))
    }
}

/// A PWM channel of the configuration.
pub fn pwm_channel(name: &ChannelName, is_active_low: bool) -> Result<Source> {
    let board: Board = Rc::new(Linux::default());
    let chip = pwm::find_chip(&board, name)?.folder;
    let unnumbered = || Failure::device(format!("cannot tell the number of {name}"));
    let pwm = Pwm {
        label: "sysfs".into(),
        is_active_low: Some(is_active_low),
        ..pwm_on(&chip, name.channel).ok_or_else(unnumbered)?
    };
    let folder = chip.join(format!("pwm{}", name.channel));
    let number = |name| attribute(&folder, name).parse().unwrap_or(0);
    let level = pwm.level(PwmState {
        period_ns: number("period"),
        duty_ns: number("duty_cycle"),
        is_inversed: attribute(&folder, "polarity") == "inversed",
        is_enabled: number("enable") == 1,
    });
    Ok(pwm_source(pwm, level))
}

/// Empty if it cannot be read.
fn table(debugfs: Option<&Mount>, name: &str) -> String {
    let bytes = debugfs.and_then(|it| fs::read(it.path().join(name)).ok());
    String::from_utf8_lossy(&bytes.unwrap_or_default()).into()
}

fn pwm_on(chip: &Path, channel: u32) -> Option<Pwm> {
    Some(Pwm {
        chip: file_name(chip).strip_prefix("pwmchip")?.parse().ok()?,
        channel,
        device: file_name(&chip.join("device").canonicalize().unwrap_or_default()),
        ..Pwm::default()
    })
}

fn pwm_source(pwm: Pwm, level: Level) -> Source {
    let name = format!("PWM pwmchip{}:{}", pwm.chip, pwm.channel);
    Source::new(Input::Pwm(pwm), name, level)
}

fn regulator_folder(node: &Path) -> Option<PathBuf> {
    let mut all = entries(REGULATORS).into_iter();
    all.find(|it| node_of(it).as_deref() == Some(node))
}

fn regulator_source(folder: PathBuf, pin: Option<Source>) -> Source {
    let name = attribute(&folder, "name");
    let is_namesake = |other: &PathBuf| *other != folder && attribute(other, "name") == name;
    let level = Level::of(attribute(&folder, "state") == "enabled");
    let regulator = Regulator {
        has_namesake: entries(REGULATORS).iter().any(is_namesake),
        name: name.clone(),
        folder,
        pin: pin.and_then(|it| it.input.line().cloned()),
    };
    Source::new(
        Input::Regulator(regulator),
        format!("regulator {name}"),
        level,
    )
}

fn nodes_by_phandle() -> HashMap<u32, PathBuf> {
    let mut nodes = HashMap::new();
    let mut pending = vec![PathBuf::from(TREE)];
    while let Some(node) = pending.pop() {
        for entry in fs::read_dir(&node).into_iter().flatten().flatten() {
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                pending.push(entry.path());
            }
        }
        if let Some(phandle) = cell(&node, "phandle") {
            nodes.insert(phandle, node);
        }
    }
    nodes
}
