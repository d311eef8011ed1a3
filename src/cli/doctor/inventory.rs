//! What the board has. Nothing is exported, requested or set to find out.

use super::findings::{Findings, Severity};
use crate::cli::output::{HEADING, Sheet};
use panelctl_core::text::{Text, join};
use panelctl_core::timing::Mode;
use panelctl_formats::edid::Edid;
use panelctl_hw::kms::{Place, cli_access};
use panelctl_hw::linux::gpio;
use panelctl_hw::panel_node;
use panelctl_hw::platform::Linux;
use panelctl_hw::{Board, adc, class_backlight, file_name, light_sensor, pwm, sensor};
use serde::Serialize;
use std::{
    path::{Path, PathBuf},
    rc::Rc,
};

const REGULATOR_OUTPUTS: &str = "/sys/bus/platform/drivers/reg-userspace-consumer";

#[derive(Serialize)]
pub struct Connector {
    pub name: String,
    pub card: String,
    pub driver: Option<String>,
    pub is_built_in: bool,
    pub is_connected: Option<bool>,
    pub edid: Option<String>,
    /// Of its panel's device-tree node.
    pub compatible: Vec<Text>,
    pub mode: Option<Mode>,
    #[serde(skip)]
    pub look: Option<cli_access::ConnectorReading>,
}

impl Connector {
    fn text(&self) -> String {
        let state = |is_connected| {
            if is_connected {
                "connected"
            } else {
                "disconnected"
            }
        };
        let facts = [
            Some(format!("{} on {}", self.name, self.card)),
            self.driver.clone(),
            self.is_connected.map(state).map(String::from),
            self.edid.as_ref().map(|edid| format!("EDID {edid}")),
            self.compatible
                .first()
                .map(|it| format!("compatible \"{it}\"")),
            self.mode.map(|mode| format!("sending {mode}")),
        ];
        join(facts.into_iter().flatten(), ", ")
    }
}

#[derive(Serialize)]
pub struct PwmChip {
    pub name: String,
    /// Its path, which stays the same from boot to boot.
    pub device: String,
    /// For each channel, the driver that owns it, as far as that can be seen.
    pub owners: Vec<Option<String>>,
}

#[derive(Serialize)]
pub struct Line {
    pub name: Text,
    pub chip: String,
    pub offset: u32,
    pub consumer: Option<Text>,
}

#[derive(Serialize)]
pub struct Inventory {
    pub connectors: Vec<Connector>,
    pub pwm_chips: Vec<PwmChip>,
    /// Only those that have a name.
    pub gpio_lines: Vec<Line>,
    pub backlights: Vec<String>,
    pub regulators: Vec<String>,
    pub sensors: Vec<String>,
    pub light_sensors: Vec<Text>,
    pub adc_channels: Vec<String>,
    pub input_devices: Vec<Text>,
    /// The kernel's console emulation is on a card.
    pub has_fbdev: bool,
    #[serde(skip)]
    pub board: Board,
}

fn real_path(path: &Path) -> String {
    path.canonicalize()
        .unwrap_or_else(|_| path.into())
        .to_string_lossy()
        .into()
}

impl Inventory {
    pub(super) fn take(findings: &mut Findings) -> Self {
        let board: Board = Rc::new(Linux::default());
        let list = |folder: &str| board.list(Path::new(folder)).unwrap_or_default();
        let has = |folder: &PathBuf, file: &str| folder.join(file).exists();
        let connectors = Place::all()
            .into_iter()
            .map(|place| connector(&place, findings))
            .collect();
        let chips = gpio::Chip::all()
            .into_iter()
            .filter_map(|chip| findings.check(Severity::Warning, chip));
        let lines = chips
            .flat_map(|chip| chip.lines().collect::<Vec<_>>())
            .filter(|line| !line.name.is_empty());
        let line = |it: gpio::LineInfo| Line {
            name: it.name,
            chip: file_name(&it.chip),
            offset: it.offset,
            consumer: it.consumer,
        };
        let has_named = |class, word| {
            list(class).iter().any(|it| {
                board
                    .read(&it.join("name"))
                    .is_ok_and(|name| name.contains(word))
            })
        };
        Self {
            connectors,
            pwm_chips: list(pwm::CLASS)
                .iter()
                .map(|chip| pwm_chip(&board, chip))
                .collect(),
            gpio_lines: lines.map(line).collect(),
            backlights: list(class_backlight::CLASS)
                .iter()
                .map(|device| file_name(device))
                .collect(),
            regulators: list(REGULATOR_OUTPUTS)
                .iter()
                .filter(|it| has(it, "state"))
                .map(|it| real_path(it))
                .collect(),
            sensors: sensor::all(&board)
                .into_iter()
                .map(|(name, _)| name)
                .collect(),
            light_sensors: light_sensor::all(),
            adc_channels: adc::Channel::all(&board)
                .into_iter()
                .map(|it| it.name)
                .collect(),
            input_devices: board
                .input_devices()
                .into_iter()
                .map(|it| it.name)
                .collect(),
            // Without CONFIG_FB_DEVICE, only its console shows.
            has_fbdev: has_named("/sys/class/graphics", "drm")
                || has_named("/sys/class/vtconsole", "frame buffer"),
            board,
        }
    }

    pub fn sheet(&self) -> Sheet {
        let mut sheet = Sheet::new(format!("{HEADING}This board{HEADING:#}"));
        let or_none = |items: Vec<String>| {
            if items.is_empty() {
                vec!["none".into()]
            } else {
                items
            }
        };

        let with_holder = |name: &str, holder: Option<&str>| {
            holder.map_or(name.to_owned(), |holder| format!("{name} ({holder})"))
        };
        let channels = self.pwm_chips.iter().flat_map(|chip| {
            chip.owners
                .iter()
                .enumerate()
                .map(|(at, owner)| with_holder(&format!("{}:{at}", chip.name), owner.as_deref()))
        });
        sheet.rows(
            "connectors",
            or_none(self.connectors.iter().map(Connector::text).collect()),
        );
        sheet.list(
            "GPIO lines",
            or_none(
                self.gpio_lines
                    .iter()
                    .map(|it| with_holder(&it.name, it.consumer.as_deref()))
                    .collect(),
            ),
        );
        sheet.list("PWM", or_none(channels.collect()));
        sheet.list("backlights", or_none(self.backlights.clone()));
        sheet.list("regulators", &self.regulators);
        let light_sensors = self.light_sensors.iter().map(|it| &**it);
        sheet.list(
            "sensors",
            self.sensors.iter().map(|it| &**it).chain(light_sensors),
        );
        sheet.list("ADC", &self.adc_channels);
        sheet.list(
            "inputs",
            self.input_devices.iter().map(|it| format!("\"{it}\"")),
        );
        sheet
    }
}

fn connector(place: &Place, findings: &mut Findings) -> Connector {
    let look = cli_access::read_connectors(std::slice::from_ref(place));
    let look = findings.check(Severity::Warning, look);
    Connector {
        name: place.name.clone(),
        card: file_name(&place.card),
        driver: look.as_ref().map(|look| look.driver.clone()),
        is_built_in: place.is_built_in(),
        is_connected: look.as_ref().map(|look| look.connector.is_connected),
        edid: look
            .as_ref()
            .and_then(|look| Edid::parse(&look.connector.edid).ok())
            .map(|edid| edid.summary()),
        compatible: match &look {
            Some(look) => look.connector.compatible.clone(),
            None => panel_node::compatible(place),
        },
        mode: look
            .as_ref()
            .and_then(|look| look.running)
            .map(|running| running.mode),
        look,
    }
}

fn pwm_chip(board: &Board, folder: &Path) -> PwmChip {
    let device = real_path(&folder.join("device"));
    let count: usize = board
        .read(&folder.join("npwm"))
        .ok()
        .and_then(|count| count.parse().ok())
        .unwrap_or(0);
    // debugfs names each channel's owner. Without it, a device link shows that some channel has one.
    let debug = std::fs::read_to_string("/sys/kernel/debug/pwm").unwrap_or_default();
    let heading = format!("/{}, ", file_name(Path::new(&device)));
    let listed = debug
        .lines()
        .skip_while(|line| !line.contains(&heading))
        .skip(1)
        .take(count);
    let owner = |line: &str| {
        let (_, rest) = line.split_once('(')?;
        let owner = rest.split_once("): requested")?.0.trim();
        (owner != "sysfs").then(|| owner.to_owned())
    };
    let mut owners: Vec<_> = listed.map(owner).collect();
    let links = board.list(Path::new(&device)).unwrap_or_default();
    let consumer = links.iter().find_map(|link| {
        let name = file_name(link);
        let (_, consumer) = name.rsplit_once(':')?;
        name.starts_with("consumer:").then(|| consumer.to_owned())
    });
    owners.resize(count, if count == 1 { consumer } else { None });
    PwmChip {
        name: file_name(folder),
        device,
        owners,
    }
}
