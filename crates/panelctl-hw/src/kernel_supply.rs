//! A supply that the kernel's panel driver switches: what it does, and the one setting that it has.

use super::file_name;
use super::linux::list;
use super::panel_node::cell;
use panelctl_core::kernel_drivers::{DEFAULT_AUTOSUSPEND_MS, Order, PanelDriver, VIDEO_STOP_MS};
use panelctl_core::moment::millis;
use panelctl_core::sequence::KernelSupply;
use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

const BUSES: [&str; 3] = ["platform", "mipi-dsi", "dp-aux"];
/// From the autosuspend timer to the work that cuts the supply.
const WORK_DELAY: Duration = millis(5);

/// Shortens panel-simple's autosuspend delay, unless someone has chosen one, and says what the
/// kernel will then do. `node` is the panel's in the device tree, and `sysfs` is /sys.
pub fn tune(sysfs: &Path, node: &Path, order: Option<Order>) -> KernelSupply {
    let (Some(device), Some(regulator)) = (device_of(sysfs, node), regulator_of(sysfs, node))
    else {
        return KernelSupply::default();
    };
    if regulator.join("regulator-always-on").exists() {
        return KernelSupply::default();
    }
    let driver = fs::read_link(device.join("driver")).unwrap_or_default();
    let driver = PanelDriver::from_name(&file_name(&driver));
    let compatible = fs::read(node.join("compatible")).unwrap_or_default();
    // Any other panel has delays of its own inside its driver, and a chain has those of its other regulators.
    let has_only_startup_delay = (driver == PanelDriver::Lvds || compatible == b"panel-dpi\0")
        && !regulator.join("vin-supply").exists();
    let startup_us = cell(&regulator, "startup-delay-us").unwrap_or(0);
    KernelSupply {
        before_video: match order {
            Some(Order::VideoFirst) => Some(None),
            Some(Order::PanelFirst) if has_only_startup_delay => {
                Some(Some(Duration::from_micros(startup_us.into())))
            }
            _ => None,
        },
        after_video: match (driver, order) {
            (PanelDriver::Simple, _) => shorten_autosuspend(&device),
            (PanelDriver::Edp, _) | (PanelDriver::Lvds, Some(Order::PanelFirst)) => {
                Some(WORK_DELAY)
            }
            _ => None,
        },
    }
}

/// Returns the longest that the supply then outlasts the video.
fn shorten_autosuspend(device: &Path) -> Option<Duration> {
    let path = device.join("power/autosuspend_delay_ms");
    let read = || fs::read_to_string(&path).ok()?.trim().parse::<u32>().ok();
    if read()? == DEFAULT_AUTOSUSPEND_MS
        && let Err(error) = fs::write(&path, VIDEO_STOP_MS.to_string())
    {
        log::warn!("cannot shorten {}: {error}", path.display());
    }
    // The timer has a quarter of slack.
    Some(millis(read()?.into()) * 5 / 4 + WORK_DELAY)
}

fn device_of(sysfs: &Path, node: &Path) -> Option<PathBuf> {
    let node = node.canonicalize().ok()?;
    for bus in BUSES {
        for device in list(&sysfs.join("bus").join(bus).join("devices")).unwrap_or_default() {
            // Reading the link is much cheaper than resolving it.
            let link = fs::read_link(device.join("of_node")).unwrap_or_default();
            if link.file_name() == node.file_name()
                && device
                    .join("of_node")
                    .canonicalize()
                    .is_ok_and(|it| it == node)
            {
                return Some(device);
            }
        }
    }
    None
}

/// The node of the panel's `power-supply`.
fn regulator_of(sysfs: &Path, node: &Path) -> Option<PathBuf> {
    let phandle = cell(node, "power-supply")?;
    let regulators = list(&sysfs.join("class/regulator")).ok()?;
    let mut nodes = regulators.iter().map(|regulator| regulator.join("of_node"));
    nodes.find(|node| cell(node, "phandle") == Some(phandle))
}
