//! What the nodes around a timing say about the panel, in the kernel's own bindings.

use super::tree::{Node, Tree};
use super::{backlight, imx, rockchip};
use crate::fields::{Fields, excerpt};
use crate::panel::{Bus, Facts};
use panelctl_core::failure::Result;
use panelctl_core::text::Text;

const TIMING_PROPERTIES: &str = "clock-frequency hactive hfront-porch hsync-len hback-porch \
    vactive vfront-porch vsync-len vback-porch hsync-active vsync-active de-active \
    pixelclk-active interlaced phandle linux,phandle name status";
const DUAL_LINK: [&str; 3] = ["fsl,dual-channel", "dual-channel", "split-mode"];
const READ: &str = "dual-channel data-mapping bus-format bus-width data-lines hpd-absent-delay-ms";
/// A property of the panel with one of these in its name bears on the signals or their order.
const MATTERS: [&str; 20] = [
    "delay", "invert", "polarity", "-active", "edge", "swap", "flip", "mirror", "mapping",
    "format", "fmt", "lvds", "dual", "sequence", "cmd", "command", "dsi,", "pcr", "wiring",
    "lcdcon2",
];

/// `panel` is the panel's node, or the controller's where the timing stands in that.
pub fn facts(tree: &Tree, panel: usize, timing: Option<&Node>, path: &str) -> Result<Facts> {
    let node = &tree.nodes[panel];
    let mut fields = node.fields(path);
    if let Some(timing) = timing {
        timing.add_fields(&mut fields);
    }
    let mut facts = Facts::default();
    if node.looks_like_a_panel()
        && let Some(compatible) = node.properties.get("compatible")
    {
        facts.compatible = compatible.strings.iter().map(|it| Text::new(it)).collect();
    }
    for prefix in ["panel-", ""] {
        match fields.size(&format!("{prefix}width-mm"), &format!("{prefix}height-mm")) {
            Ok(size) => facts.size_mm = size.or(facts.size_mm),
            Err(_) => facts.leave_out("the size, which has no value in this file"),
        }
    }
    facts.delays.hpd_absent = fields.get("hpd-absent-delay-ms")?;
    match fields.text("data-mapping") {
        Some("vesa-24") => facts.set_mapping("vesa-24"),
        Some("jeida-24") => facts.set_mapping("jeida-24"),
        Some("jeida-18") => facts.set_mapping("jeida-18"),
        Some(other) => facts.leave_out(format!("data-mapping = {}", excerpt(other))),
        None => {}
    }
    match fields.get("bus-format") {
        Ok(Some(code)) => facts.set_bus_format(code),
        Ok(None) => {}
        // Only Rockchip's kernels have this name for the 18-bit mapping.
        Err(_) => match fields.text("bus-format").unwrap_or_default() {
            "MEDIA_BUS_FMT_RGB666_1X7X3_JEIDA" => facts.set_mapping("jeida-18"),
            other => facts.leave_out(format!("bus-format = {}", excerpt(other))),
        },
    }
    let width = fields.get("bus-width")?.or(fields.get("data-lines")?);
    facts.bits_per_pixel = facts.bits_per_pixel.or(width);
    rockchip::add_facts(&fields, &mut facts)?;
    imx::add_facts(&fields, &mut facts)?;
    add_controller(tree, panel, path, &mut facts)?;
    backlight::add_facts(tree, panel, &mut facts);
    if width.is_some() {
        facts.bus.get_or_insert(Bus::Rgb);
    }
    name_the_rest(tree, panel, timing, &fields, &mut facts);
    Ok(facts)
}

fn is_dual_link(node: &Node) -> bool {
    DUAL_LINK.iter().any(|name| node.has(name))
}

/// Names an LVDS controller's setting that the panel did not get, because no port links the two.
pub fn name_unlinked(node: &Node, facts: &mut Facts) {
    let mappings = ["data-mapping", "fsl,data-mapping", "rockchip,data-mapping"];
    let is_lost = |name: &&&str| {
        if DUAL_LINK.contains(name) {
            !facts.is_dual_link
        } else {
            facts.mapping.is_none() && !facts.left_out.iter().any(|it| it.contains(**name))
        }
    };
    let mut names = DUAL_LINK
        .iter()
        .chain(&mappings)
        .filter(|name| node.has(name));
    if let Some(name) = names.find(is_lost) {
        facts.leave_out(format!(
            "{name} in {}, which no port links to the panel",
            excerpt(&node.name)
        ));
    }
}

fn bus_of_compatible(compatible: &str) -> Option<Bus> {
    match compatible {
        "panel-lvds" => Some(Bus::Lvds),
        "edp-panel" => Some(Bus::Edp),
        "panel-dpi" | "ti,tilcdc,panel" | "fsl,imx-parallel-display" => Some(Bus::Rgb),
        "simple-panel-dsi" | "panel-dsi" | "panel-dsi-cm" => Some(Bus::Dsi),
        _ => None,
    }
}

/// From the name of a controller's node, or of the label that stands for it.
fn bus_of_controller(node: &Node) -> Option<Bus> {
    let mut words = node.name.split(|c: char| !c.is_ascii_alphabetic());
    words.find_map(|word| match word {
        "ldb" | "lvds" => Some(Bus::Lvds),
        "dsi" => Some(Bus::Dsi),
        "edp" | "aux" => Some(Bus::Edp),
        _ => None,
    })
}

/// The link shows in the panel's `compatible`, in its ports, and in the node that drives it.
fn add_controller(tree: &Tree, panel: usize, path: &str, facts: &mut Facts) -> Result<()> {
    let node = &tree.nodes[panel];
    let named = facts.compatible.iter().find_map(|it| bus_of_compatible(it));
    facts.bus = facts.bus.or(named);
    let mut ports: Vec<usize> = node.children.get("port").copied().into_iter().collect();
    if let Some(list) = node.children.get("ports") {
        ports.extend(tree.nodes[*list].children.values().take(8));
    }
    facts.is_dual_link |= is_dual_link(node);
    let mut controllers = vec![node.parent];
    for port in ports.iter().map(|port| &tree.nodes[*port]) {
        facts.is_dual_link |= port.has("dual-lvds-odd-pixels");
        for endpoint in port.children.values().take(8) {
            let remote = tree.target(*endpoint, "remote-endpoint");
            let width = |at: usize| tree.nodes[at].number("bus-width");
            let width = width(*endpoint).or(remote.and_then(width));
            facts.bits_per_pixel = facts.bits_per_pixel.or(width);
            let mut owner = remote.unwrap_or(0);
            while ["endpoint", "port"]
                .iter()
                .any(|it| tree.nodes[owner].name.starts_with(it))
            {
                owner = tree.nodes[owner].parent;
            }
            controllers.push(owner);
        }
    }
    if node.name.starts_with("lvds-channel") {
        facts.bus = Some(Bus::Lvds);
    }
    for at in controllers.into_iter().filter(|at| *at != 0) {
        let controller = &tree.nodes[at];
        imx::add_facts(&controller.fields(path), facts)?;
        facts.is_dual_link |=
            is_dual_link(controller) || is_dual_link(&tree.nodes[controller.parent]);
        facts.bus = facts.bus.or(bus_of_controller(controller));
    }
    if facts.is_dual_link {
        facts.bus = Some(Bus::Lvds);
    }
    Ok(())
}

fn name_the_rest(
    tree: &Tree,
    panel: usize,
    timing: Option<&Node>,
    fields: &Fields,
    facts: &mut Facts,
) {
    let is_listed = |list: &str, name: &str| list.split_whitespace().any(|it| it == name);
    let setting = |name: &str, value: &str| match value {
        "" => excerpt(name),
        _ => excerpt(&format!("{name} = {value}")),
    };
    for (name, value) in fields.iter() {
        let lists = [TIMING_PROPERTIES, READ, rockchip::READ, imx::READ];
        let in_timing = timing.is_some_and(|timing| timing.has(name));
        let is_wiring = name.ends_with("-supply") || name.ends_with("gpios");
        let matters = in_timing || (MATTERS.iter().any(|it| name.contains(it)) && !is_wiring);
        // These switches are off at 0.
        let is_off = value == "0" && (name.starts_with("swap") || name.contains("delay"));
        if matters && !is_off && !lists.iter().any(|list| is_listed(list, name)) {
            facts.leave_out(setting(name, value));
        }
    }
    // Outside a timing node, the kernel does not read a timing's flags.
    for name in [
        "hsync-active",
        "vsync-active",
        "de-active",
        "pixelclk-active",
    ] {
        let node = &tree.nodes[panel];
        if node.has(name) && !timing.is_some_and(|timing| std::ptr::eq(timing, node)) {
            facts.leave_out(format!("{name} outside the timing node"));
        }
    }
    if tree.nodes[panel].children.contains_key("panel-info") {
        facts.leave_out("the clock and sync edges in panel-info");
    }
    // These wait for the LED driver, which need not be as long as the panel asks.
    if let Some(backlight) = tree.target(panel, "backlight") {
        for (name, value) in tree.nodes[backlight].fields("").iter() {
            if name.contains("delay") && value != "0" {
                facts.leave_out(format!("the backlight's {}", setting(name, value)));
            }
        }
    }
}
