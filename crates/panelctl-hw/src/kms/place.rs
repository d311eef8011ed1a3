//! Finds a panel's connectors in sysfs.

use super::card::Node;
use crate::address::DisplayAddress;
use crate::{DeviceError, Result, file_name, linux};
use panelctl_core::text::{Text, join};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub const CLASS: &str = "/sys/class/drm";

/// A connector as sysfs lists it, which can be read without opening its card.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub card: PathBuf,
    pub name: String,
}

impl Place {
    pub fn all() -> Vec<Self> {
        let place = |folder: &PathBuf| {
            let entry = file_name(folder);
            let (card, name) = entry
                .split_once('-')
                .filter(|(_, name)| !name.starts_with("Writeback"))?;
            Some(Self {
                card: Path::new("/dev/dri").join(card),
                name: name.into(),
            })
        };
        let folders = linux::list(Path::new(CLASS)).unwrap_or_default();
        folders.iter().filter_map(place).collect()
    }

    /// `card1-LVDS-1`.
    pub fn full_name(&self) -> String {
        format!("{}-{}", file_name(&self.card), self.name)
    }

    /// As the kernel last read it, so no card is opened. Empty if there is none.
    pub fn last_edid(&self) -> Vec<u8> {
        std::fs::read(Path::new(CLASS).join(self.full_name()).join("edid")).unwrap_or_default()
    }

    pub fn is_called(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name) || self.full_name().eq_ignore_ascii_case(name)
    }

    /// The card's device in sysfs.
    pub fn device(&self) -> PathBuf {
        Self::device_of(&self.card)
    }

    pub(super) fn device_of(card: &Path) -> PathBuf {
        Path::new(CLASS).join(file_name(card)).join("device")
    }

    pub(super) fn failed(
        &self,
        operation: &'static str,
    ) -> impl Fn(io::Error) -> DeviceError + use<> {
        let device = format!("{} of {}", self.name, self.card.display());
        move |cause| DeviceError::new(operation, &device, cause)
    }

    pub fn is_built_in(&self) -> bool {
        ["LVDS-", "eDP-", "DSI-", "DPI-", "SPI-", "Virtual-"]
            .iter()
            .any(|kind| self.name.starts_with(kind))
    }

    /// The connectors that a configuration names: `LVDS-1`, `card1-LVDS-1`, or none for the only built-in one.
    pub fn find(config: &DisplayAddress) -> Result<Vec<Self>> {
        let mut all = Self::all();
        if let Some(card) = &config.card {
            let path = Path::new("/dev/dri").join(card).canonicalize();
            let path = path.map_err(|cause| DeviceError::new("find", card.display(), cause))?;
            all.retain(|place| place.card == path);
        }

        let only = |what: String, fits: &dyn Fn(&&Self) -> bool| {
            let found: Vec<&Self> = all.iter().filter(fits).collect();
            match found[..] {
                [place] => Ok(place.clone()),
                [] if all.is_empty() => {
                    Err(DeviceError::missing(what, "no card has any connector"))
                }
                [] => {
                    let others = format!("there is {}", join(all.iter().map(|it| &it.name), ", "));
                    let error = DeviceError::missing(what, others);
                    let has_edp = all.iter().any(|place| place.name.starts_with("eDP"));
                    let may_be_unpowered = !config.kernel_owns_supply && !has_edp;
                    Err(if may_be_unpowered {
                        advise_on_missing(error)
                    } else {
                        error
                    })
                }
                _ => Err(
                    DeviceError::new("pick", what, io::Error::other("several fit")).fix(format!(
                        "set `connector` to one of {}",
                        join(found.into_iter().map(Self::full_name), ", ")
                    )),
                ),
            }
        };
        let named = |name: &Text| only(format!("connector {name}"), &|it| it.is_called(name));
        let places = match &config.connectors[..] {
            [] => vec![only("a built-in connector".into(), &|place| {
                place.is_built_in()
            })?],
            names => names.iter().map(named).collect::<Result<_>>()?,
        };
        if places.iter().any(|place| place.card != places[0].card) {
            let cause =
                io::Error::other("they are on different cards, and cannot start in one commit");
            return Err(DeviceError::new(
                "pair",
                join(&config.connectors, " and "),
                cause,
            ));
        }
        Ok(places)
    }

    pub(super) fn node(&self) -> Arc<Node> {
        Node::at(&self.card)
    }

    /// The kernel clears the system memory that it hands out, which is all that an SoC's controller
    /// has. Some drivers of PCI cards do not clear the card's own.
    pub(super) fn clears_new_buffers(&self) -> bool {
        std::fs::read_link(self.device().join("subsystem"))
            .is_ok_and(|bus| bus.ends_with("platform"))
    }
}

/// i915 asks an eDP panel once, at probe, and drops its connector if there is no answer.
fn advise_on_missing(error: DeviceError) -> DeviceError {
    let cards = linux::list(Path::new(CLASS)).unwrap_or_default();
    let is_intel = |card: &PathBuf| {
        let driver = card.join("device/driver").read_link().unwrap_or_default();
        matches!(&*file_name(&driver), "i915" | "xe")
    };
    if !cards.iter().any(is_intel) {
        return error;
    }
    error.fix("i915 drops an eDP panel that has no power at boot: let it own the supply, and leave `supply` out")
}
