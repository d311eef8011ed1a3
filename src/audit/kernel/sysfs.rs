//! Devices, their drivers and their nodes in sysfs.

use panelctl_hw::file_name;
use std::{
    fs,
    path::{Path, PathBuf},
};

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
