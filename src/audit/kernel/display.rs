//! The panel's connectors and its kernel driver, as sysfs shows them.
//!
//! The card is not opened for that: it would make this process DRM master for a moment, and closing
//! it would make the console restore its mode.

use super::sources::Sources;
use super::sysfs::{attribute, device_of, driver_of, entries};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::kernel_drivers::{DisplayDriver, Order};
use panelctl_core::link::LinkKind;
use panelctl_core::text::{Text, join};
use panelctl_daemon::config::PanelConfig;
use panelctl_hw::kms::{CLASS, Console, Place};
use panelctl_hw::linux::kernel_version;
use panelctl_hw::{file_name, panel_node};
use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

// From linux/fb.h.
pub const FB_BLANK_UNBLANK: &str = "0";
pub const FB_BLANK_POWERDOWN: &str = "4";

/// A panel that a kernel driver has bound to.
pub struct PanelDevice {
    pub node: PathBuf,
    pub folder: PathBuf,
    pub driver: String,
}

pub struct Display {
    /// Side by side, on one card.
    pub places: Vec<Place>,
    pub panel: Option<PanelDevice>,
}

impl Display {
    /// The configuration's connectors; without one, the connector `name` or the only panel's.
    pub fn find(config: Option<&PanelConfig>, name: Option<&str>) -> Result<Self> {
        let places = match config {
            Some(config) => Place::find(&config.display())?,
            None => vec![only_place(name)?],
        };
        let panel = panel_node::node(&places[0]).and_then(|node| {
            let folder = device_of(&node)?;
            let driver = driver_of(&folder)?;
            Some(PanelDevice {
                node,
                folder,
                driver,
            })
        });
        Ok(Self { places, panel })
    }

    pub fn name(&self) -> String {
        join(self.places.iter().map(|place| &place.name), " and ")
    }

    fn connector_folder(place: &Place) -> PathBuf {
        Path::new(CLASS).join(place.full_name())
    }

    pub fn connector_folders(&self) -> impl Iterator<Item = PathBuf> {
        self.places.iter().map(Self::connector_folder)
    }

    /// The file that blanks the card's console, if it has one.
    pub fn console_blank_file(&self) -> Option<PathBuf> {
        Console::of(&self.places[0].card)?.attribute("blank")
    }

    /// The card's device in sysfs.
    pub fn device(&self) -> PathBuf {
        self.places[0].device().canonicalize().unwrap_or_default()
    }

    pub fn driver(&self) -> String {
        let device = self.device();
        driver_of(&device).unwrap_or_else(|| file_name(&device))
    }

    /// The names of the other cards' devices.
    pub fn other_cards(&self) -> Vec<String> {
        let cards = entries(CLASS)
            .into_iter()
            .filter(|it| it.join("dev").exists());
        let devices = cards.filter_map(|card| card.join("device").canonicalize().ok());
        let own = self.device();
        devices
            .filter(|it| *it != own)
            .map(|it| file_name(&it))
            .collect()
    }

    pub fn compatible(&self) -> Vec<Text> {
        panel_node::compatible(&self.places[0])
    }

    pub fn edid(&self) -> Vec<u8> {
        fs::read(Self::connector_folder(&self.places[0]).join("edid")).unwrap_or_default()
    }

    /// Whether the device tree describes the panel, and gives it no mode of this size.
    pub fn has_other_size(&self, width: u32, height: u32) -> bool {
        let modes = attribute(&Self::connector_folder(&self.places[0]), "modes");
        let size = format!("{}x{height}", width as usize / self.places.len());
        self.panel.is_some() && !modes.is_empty() && !modes.lines().any(|it| it == size)
    }

    pub fn is_running(&self) -> bool {
        self.connector_folders()
            .all(|it| attribute(&it, "enabled") == "enabled" && attribute(&it, "dpms") == "On")
    }

    pub fn link(&self) -> LinkKind {
        match self.places[0].name.split('-').next() {
            Some("LVDS") => LinkKind::Lvds,
            Some("eDP") => LinkKind::Edp,
            Some("DSI") => LinkKind::Dsi,
            Some("DPI") => LinkKind::Rgb,
            _ => LinkKind::Other,
        }
    }

    /// `None` for a display driver that is not known, and behind a bridge, whose driver then decides.
    pub fn order(&self, sources: &Sources) -> Option<Order> {
        let driver = self.driver();
        // The parts of one display driver share the first word of its name.
        let family = |driver: &str| driver.split(['-', '_']).next().map(str::to_owned);
        if family(&self.feeding_driver(sources)?) != family(&driver) {
            return None;
        }
        DisplayDriver::find(&driver)?.order(self.link(), kernel_version())
    }

    /// The driver of the device at the other end of the panel's endpoint.
    fn feeding_driver(&self, sources: &Sources) -> Option<String> {
        let mut pending = vec![self.panel.as_ref()?.node.clone()];
        while let Some(node) = pending.pop() {
            if let Some(remote) = sources.target(&node, "remote-endpoint") {
                return remote.ancestors().find_map(|it| driver_of(&device_of(it)?));
            }
            pending.extend(entries(&node).into_iter().filter(|it| it.is_dir()));
        }
        None
    }

    /// Whether the card has other outputs, whose CRTCs have to be told from the panel's.
    pub fn shares_card(&self) -> bool {
        let on_card = Place::all()
            .into_iter()
            .filter(|it| it.card == self.places[0].card);
        on_card.count() > 1
    }

    /// The CRTCs that feed the panel's connectors now. `None` if debugfs does not tell.
    pub fn route(&self, sources: &Sources) -> Option<BTreeSet<String>> {
        let minor = file_name(&self.places[0].card).replace("card", "");
        let state = sources
            .debugfs
            .as_ref()?
            .path()
            .join(format!("dri/{minor}/state"));
        let state = fs::read_to_string(state).ok()?;
        let mut crtcs = BTreeSet::new();
        let mut lines = state.lines();
        while let Some(line) = lines.next() {
            let is_ours = |place: &Place| line.ends_with(&format!("]: {}", place.name));
            if line.starts_with("connector[") && self.places.iter().any(is_ours) {
                let crtc = lines.next()?.trim().strip_prefix("crtc=")?;
                if crtc != "(null)" {
                    crtcs.insert(crtc.into());
                }
            }
        }
        Some(crtcs)
    }
}

fn only_place(name: Option<&str>) -> Result<Place> {
    let all = Place::all();
    if all.is_empty() {
        return Err(Failure::device("no display driver has a connector")
            .hint("load the display and panel drivers; /sys/kernel/debug/devices_deferred lists those that wait"));
    }

    let mut fitting = all.clone();
    if let Some(name) = name {
        fitting.retain(|it| it.is_called(name));
    } else if all.len() > 1 {
        fitting.retain(|it| it.is_built_in() || panel_node::node(it).is_some());
    }
    match &fitting[..] {
        [place] => Ok(place.clone()),
        _ => Err(
            Failure::bad_input("cannot tell which connector the panel is on").hint(format!(
                "--panel CONNECTOR, with one of {}",
                join(all.iter().map(Place::full_name), ", ")
            )),
        ),
    }
}
