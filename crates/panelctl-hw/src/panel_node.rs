//! Finds the device-tree node of the panel on a connector.
//!
//! sysfs has no link from a connector to its panel. So this lists the tree's panel nodes, and
//! pairs one with the connector only where no other pairing is possible.

use super::file_name;
use super::kms::Place;
use panelctl_core::text::Text;
use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

pub const TREE: &str = "/sys/firmware/devicetree/base";
/// Large subtrees that hold no part of a display pipe.
const SKIPPED: [&str; 8] = [
    "__",
    "cpus",
    "iomuxc",
    "opp",
    "pinctrl",
    "pinmux",
    "regulators",
    "thermal-zones",
];
/// Properties by which a display device lists its components, as phandles.
const COMPONENT_LISTS: [&str; 2] = ["ports", "allwinner,pipelines"];

/// The `compatible` strings of the panel's [`node`], most specific first.
pub fn compatible(place: &Place) -> Vec<Text> {
    node(place).map_or(Vec::new(), |node| strings(&node, "compatible"))
}

/// The folder, under [`TREE`], of the panel on this connector. `None` if the board has no device
/// tree, or the panel's node cannot be told from another's.
pub fn node(place: &Place) -> Option<PathBuf> {
    let card_node = place.device().join("of_node").canonicalize().ok();
    find(Path::new(TREE), card_node.as_deref(), place, &Place::all())
}

fn find(root: &Path, card_node: Option<&Path>, place: &Place, all: &[Place]) -> Option<PathBuf> {
    let link = Link::of_connector(&place.name)?;
    let graph = Graph::read(root);
    let mut panels = graph.panels.clone();
    let mut rivals: Vec<&Place> = all.iter().collect();
    rivals.retain(|it| *it != place && Link::of_connector(&it.name).is_some());

    // Not every driver's node leads to its outputs: vc4's and mediatek's do not.
    let reached = card_node.map_or(BTreeSet::new(), |node| graph.reach(node));
    if panels.iter().any(|panel| reached.contains(panel)) {
        panels.retain(|panel| reached.contains(panel));
        rivals.retain(|it| it.card == place.card);
    }
    if panels.len() > 1 || !rivals.is_empty() {
        panels.retain(|panel| graph.link_of(panel) == Some(link));
        rivals.retain(|it| Link::of_connector(&it.name) == Some(link));
    }
    if panels.len() == 1 && rivals.is_empty() {
        panels.pop()
    } else {
        None
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Link {
    Lvds,
    Edp,
    Dsi,
    Parallel,
}

impl Link {
    /// `None` for a socket, such as HDMI.
    fn of_connector(name: &str) -> Option<Self> {
        match name.rsplit_once('-')?.0 {
            "LVDS" => Some(Self::Lvds),
            "eDP" => Some(Self::Edp),
            "DSI" => Some(Self::Dsi),
            "DPI" | "Unknown" => Some(Self::Parallel),
            _ => None,
        }
    }

    /// By the name of the node that feeds a panel.
    fn of_source(name: &str) -> Option<Self> {
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        if has(&["lvds", "ldb"]) {
            Some(Self::Lvds)
        } else if has(&["edp", "aux-bus", "displayport"]) {
            Some(Self::Edp)
        } else if has(&["dsi"]) {
            Some(Self::Dsi)
        } else if has(&["dpi", "rgb", "lcd", "disp"]) {
            Some(Self::Parallel)
        } else {
            None
        }
    }
}

/// The enabled nodes of a tree, as folders.
#[derive(Default)]
struct Graph {
    panels: Vec<PathBuf>,
    by_phandle: BTreeMap<u32, PathBuf>,
    /// A device, and the phandle that one of its endpoints points to.
    endpoints: Vec<(PathBuf, u32)>,
}

impl Graph {
    fn read(root: &Path) -> Self {
        let mut graph = Self::default();
        let mut pending = vec![root.to_owned()];
        while let Some(node) = pending.pop() {
            let mut names = BTreeSet::new();
            let mut children = Vec::new();
            for entry in fs::read_dir(&node).into_iter().flatten().flatten() {
                let name = entry.file_name().to_string_lossy().into_owned();
                let is_node = entry.file_type().is_ok_and(|kind| kind.is_dir());
                if is_node && !SKIPPED.iter().any(|start| name.starts_with(start)) {
                    children.push(entry.path());
                }
                names.insert(if is_node { name + "/" } else { name });
            }
            let is_okay = |status: &Text| status.starts_with("ok");
            if names.contains("status") && !strings(&node, "status").iter().all(is_okay) {
                continue;
            }
            pending.append(&mut children);
            graph.add(node, &names);
        }
        graph
    }

    /// `names` are those of the node's properties, and of its children with a `/` after them.
    fn add(&mut self, node: PathBuf, names: &BTreeSet<String>) {
        if names.contains("remote-endpoint") {
            for remote in cells(&node, "remote-endpoint") {
                self.endpoints.push((device_of(&node).into(), remote));
            }
        }
        if is_panel(&file_name(&node), names) {
            self.panels.push(node.clone());
        }
        let is_in_graph = is_port_or_endpoint(&node) || names.contains("ports/");
        if is_in_graph && let Some(phandle) = cell(&node, "phandle") {
            self.by_phandle.insert(phandle, node);
        }
    }

    fn device(&self, phandle: u32) -> Option<&Path> {
        self.by_phandle.get(&phandle).map(|node| device_of(node))
    }

    /// The devices that are wired to `start`, directly or through others.
    fn reach(&self, start: &Path) -> BTreeSet<PathBuf> {
        let mut reached = BTreeSet::new();
        let mut pending = vec![start];
        for phandle in COMPONENT_LISTS.iter().flat_map(|list| cells(start, list)) {
            pending.extend(self.device(phandle));
        }
        while let Some(node) = pending.pop() {
            if !reached.insert(node.to_owned()) {
                continue;
            }
            for (device, remote) in &self.endpoints {
                if device.starts_with(node) {
                    pending.extend(self.device(*remote));
                }
            }
            // A DSI or eDP panel is a child of its host, and needs no endpoint.
            let children = self.panels.iter().filter(|panel| panel.starts_with(node));
            pending.extend(children.map(PathBuf::as_path));
        }
        reached
    }

    fn link_of(&self, panel: &Path) -> Option<Link> {
        let mut endpoints = self.endpoints.iter();
        let source = match endpoints.find(|(device, _)| device == panel) {
            Some((_, remote)) => self.device(*remote)?,
            None => panel.parent()?,
        };
        Link::of_source(&file_name(source))
    }
}

/// Panels have no property in common, so this goes by what board files usually give them.
fn is_panel(name: &str, names: &BTreeSet<String>) -> bool {
    let has = |name: &str| names.contains(name);
    let is_named_so = ["panel", "lcd", "display"]
        .iter()
        .any(|word| name.contains(word));
    // A display controller has such a name and a port too, but also registers.
    let is_sink = is_named_so && has("port/") && !has("reg");
    has("compatible")
        && (has("backlight")
            || has("panel-timing/")
            || is_sink
            || name.split('@').next() == Some("panel"))
}

fn is_port_or_endpoint(node: &Path) -> bool {
    let name = file_name(node);
    let name = name.split('@').next().unwrap_or_default();
    name.starts_with("endpoint") || name == "port" || name.ends_with("ports")
}

/// The device that a port or an endpoint belongs to.
fn device_of(node: &Path) -> &Path {
    let device = node.ancestors().find(|it| !is_port_or_endpoint(it));
    device.unwrap_or(node)
}

pub fn cells(node: &Path, property: &str) -> Vec<u32> {
    let bytes = fs::read(node.join(property)).unwrap_or_default();
    let cells = bytes.as_chunks().0.iter();
    cells.copied().map(u32::from_be_bytes).collect()
}

/// A property's first cell.
pub fn cell(node: &Path, property: &str) -> Option<u32> {
    cells(node, property).first().copied()
}

pub fn strings(node: &Path, property: &str) -> Vec<Text> {
    let bytes = fs::read(node.join(property)).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    text.split_terminator('\0').map(Text::new).collect()
}

#[cfg(test)]
mod tests;
