//! Finds the names under which lines, regulators and PWMs appear in the trace, and their present levels.
//!
//! Nothing is requested or exported for that, since either can change a pin.

use super::tracker::{Input, Pwm, Source};
use panelctl_core::failure::{Failure, Result};
use panelctl_hw::address::{ChannelName, Line};
use panelctl_hw::linux::gpio;
use panelctl_hw::panel_node::{TREE, cell, cells, strings};
use panelctl_hw::platform::Linux;
use panelctl_hw::tracefs::Mount;
use panelctl_hw::{Board, file_name, pwm};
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
/// Allwinner names a line by its bank and its pin.
const LINES_PER_BANK: u32 = 32;
pub const LONGEST_REGULATOR_CHAIN: usize = 8;

/// A sysfs attribute without its line end; empty if it cannot be read.
pub fn attribute(folder: &Path, name: &str) -> String {
    let text = fs::read_to_string(folder.join(name)).unwrap_or_default();
    text.trim_end_matches('\n').into()
}

/// The entries of a folder, sorted.
pub fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let all = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = all.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

pub fn node_of(device: &Path) -> Option<PathBuf> {
    device.join("of_node").canonicalize().ok()
}

pub fn driver_of(device: &Path) -> Option<String> {
    Some(file_name(&device.join("driver").read_link().ok()?))
}

/// The device that was made from a node, on any bus.
pub fn device_of(node: &Path) -> Option<PathBuf> {
    let name = file_name(node);
    let is_made_from_it = |device: &PathBuf| {
        let link = device.join("of_node").read_link();
        link.is_ok_and(|link| link.ends_with(&name)) && node_of(device).as_deref() == Some(node)
    };
    let buses = entries("/sys/bus");
    let mut devices = buses.iter().flat_map(|bus| entries(bus.join("devices")));
    devices.find(is_made_from_it)?.canonicalize().ok()
}

pub struct Sources {
    pub debugfs: Option<Mount>,
    /// debugfs's list of GPIO chips and of the lines that are in use.
    gpio_table: String,
    nodes: LazyCell<HashMap<u32, PathBuf>>,
}

impl Sources {
    pub fn new() -> Self {
        let debugfs = Mount::find("debugfs", &["/sys/kernel/debug"], "gpio").ok();
        let table = debugfs.as_ref().map(|it| attribute(it.path(), "gpio"));
        Self {
            debugfs,
            gpio_table: table.unwrap_or_default(),
            nodes: LazyCell::new(nodes_by_phandle),
        }
    }

    /// The node that a property's first cell points to.
    pub fn target(&self, node: &Path, property: &str) -> Option<&Path> {
        self.nodes.get(&cell(node, property)?).map(PathBuf::as_path)
    }

    /// The global number of the first line of `gpiochipN`.
    fn gpio_base(&self, chip: &str) -> Result<u32> {
        let heading = format!("{chip}: GPIOs ");
        let in_debugfs = self.gpio_table.lines().find_map(|line| {
            let range = line.strip_prefix(&heading)?;
            range.split('-').next()?.parse().ok()
        });
        let in_sysfs = || {
            let label = gpio::Chip::all()
                .into_iter()
                .flatten()
                .find(|it| it.path.ends_with(chip))?
                .label;
            let mut same = entries("/sys/class/gpio");
            same.retain(|folder| attribute(folder, "label") == *label);
            match &same[..] {
                [folder] => attribute(folder, "base").parse().ok(),
                _ => None,
            }
        };
        in_debugfs.or_else(in_sysfs).ok_or_else(|| {
            Failure::device(format!(
                "cannot tell the numbers under which {chip}'s lines are traced"
            ))
            .hint("the kernel needs CONFIG_DEBUG_FS or CONFIG_GPIO_SYSFS")
        })
    }

    /// `None` for a line that nobody has taken, and without debugfs.
    fn is_gpio_high(&self, number: u32) -> Option<bool> {
        let start = format!("gpio-{number} ");
        let line = self
            .gpio_table
            .lines()
            .find(|line| line.trim_start().starts_with(&start))?;
        match line.rsplit_once(')')?.1.split_whitespace().nth(1)? {
            "hi" => Some(true),
            "lo" => Some(false),
            _ => None,
        }
    }

    /// A line whose level cannot be read is taken to be `otherwise`.
    fn gpio(&self, chip: &str, offset: u32, flags: u32, otherwise: bool) -> Result<Source> {
        let number = self.gpio_base(chip)?.saturating_add(offset);
        let is_active_low = flags & GPIO_ACTIVE_LOW != 0;
        Ok(Source {
            input: Input::Gpio {
                number,
                is_active_low,
                is_open_drain: flags & GPIO_OPEN_DRAIN == GPIO_OPEN_DRAIN,
            },
            name: format!("GPIO line {offset} of {chip}"),
            is_on: self
                .is_gpio_high(number)
                .map_or(otherwise, |is_high| is_high != is_active_low),
        })
    }

    /// A line of the configuration.
    pub fn line(&self, line: &Line, is_showing: bool) -> Result<Source> {
        let found = gpio::find(&line.place)?;
        let flags = if line.active_low { GPIO_ACTIVE_LOW } else { 0 };
        let otherwise = is_showing && found.consumer.is_some();
        let source = self.gpio(&file_name(&found.chip), found.offset, flags, otherwise)?;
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
        otherwise: bool,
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
            [chip] => self.gpio(&file_name(chip), offset, flags, otherwise),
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
                let mut all = entries("/sys/class/regulator").into_iter();
                let folder = all.find(|it| node_of(it).as_deref() == Some(regulator));
                let pin = has_pin(regulator)
                    .and_then(|it| self.gpio_property(regulator, it, None, false).ok());
                return regulator_source(&folder.ok_or_else(unknown)?, pin);
            }
            // The kernel traces a regulator that has no switch as if it had one.
            match self.target(regulator, "vin-supply") {
                Some(parent) => regulator = parent,
                None => break,
            }
        }
        Ok(Source {
            input: Input::AlwaysOn,
            name: format!("{}, which is always on", file_name(regulator)),
            is_on: true,
        })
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
        let pwm = Pwm {
            chip: chip_number(&chip)?,
            channel,
            label,
            is_active_low: None,
        };
        Some(pwm_source(pwm, is_on))
    }
}

/// A PWM channel of the configuration.
pub fn pwm_channel(name: &ChannelName, is_active_low: bool) -> Result<Source> {
    let board: Board = Rc::new(Linux::default());
    let chip = pwm::find_chip(&board, name)?.folder;
    let unnumbered = || Failure::device(format!("cannot tell the number of {name}"));
    let pwm = Pwm {
        chip: chip_number(&chip).ok_or_else(unnumbered)?,
        channel: name.channel,
        label: "sysfs".into(),
        is_active_low: Some(is_active_low),
    };
    let folder = chip.join(format!("pwm{}", name.channel));
    let number = |name| attribute(&folder, name).parse().unwrap_or(0);
    let is_inversed = attribute(&folder, "polarity") == "inversed";
    let is_on =
        number("enable") == 1 && pwm.is_active(number("period"), number("duty_cycle"), is_inversed);
    Ok(pwm_source(pwm, is_on))
}

fn chip_number(chip: &Path) -> Option<u32> {
    file_name(chip).strip_prefix("pwmchip")?.parse().ok()
}

fn pwm_source(pwm: Pwm, is_on: bool) -> Source {
    Source {
        name: format!("PWM pwmchip{}:{}", pwm.chip, pwm.channel),
        input: Input::Pwm(pwm),
        is_on,
    }
}

fn regulator_source(folder: &Path, pin: Option<Source>) -> Result<Source> {
    let name = attribute(folder, "name");
    let mut namesakes = entries("/sys/class/regulator");
    namesakes.retain(|other| attribute(other, "name") == name);
    if namesakes.len() > 1 {
        return Err(Failure::device(format!(
            "several regulators are called `{name}`, and the trace shows only names"
        ))
        .hint("give each its own regulator-name"));
    }
    let pin = match pin.map(|pin| pin.input) {
        Some(Input::Gpio { number, .. }) => Some(number),
        _ => None,
    };
    Ok(Source {
        name: format!("regulator {name}"),
        input: Input::Regulator { name, pin },
        is_on: attribute(folder, "state") == "enabled",
    })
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
