//! What the nodes around a timing say about the panel, in the kernel's own bindings.

use super::tree::{Node, Tree};
use super::{backlight, imx, rockchip};
use crate::fields::{Fields, excerpt, number};
use crate::panel::{Bus, Facts};
use panelctl_core::failure::Result;
use panelctl_core::text::Text;

const TIMING_PROPERTIES: &str = "clock-frequency hactive hfront-porch hsync-len hback-porch \
    vactive vfront-porch vsync-len vback-porch hsync-active vsync-active de-active \
    pixelclk-active interlaced";
const DUAL_LINK: [&str; 3] = ["fsl,dual-channel", "dual-channel", "split-mode"];
/// These lead to other nodes, or are a controller's own business.
const NOT_THE_PANEL_S: &str = "backlight power-supply display native-mode ddc-i2c-bus";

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
    // Zephyr's drivers each have a direction of their own.
    if timing.is_none_or(|timing| timing.has("hactive")) {
        facts.read_rotation(&fields, "rotation");
    } else {
        fields.pass_over("width height");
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
    let named_width = fields
        .text("data-bus-width")
        .and_then(|it| number(it.trim_end_matches("-bit")));
    let width = fields
        .get("bus-width")?
        .or(fields.get("data-lines")?)
        .or(named_width);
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
            for end in remote.into_iter().chain([*endpoint]) {
                let fields = tree.nodes[end].fields(path);
                if let Some(lanes) = fields.text("data-lanes") {
                    facts.lanes = Some(lanes.split(' ').count() as u32);
                }
                fields.pass_over("bus-width");
                facts.leave_out_unread("the endpoint's ", &fields);
            }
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
    for names in [TIMING_PROPERTIES, NOT_THE_PANEL_S] {
        fields.pass_over(names);
    }
    fields.pass_over(&DUAL_LINK.join(" "));
    facts.leave_out_unread("", fields);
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
    // A regulator's figures are the board's, and need not be what the panel asks.
    if let Some(supply) = tree.target(panel, "power-supply") {
        let fields = tree.nodes[supply].fields("");
        fields.pass_over(
            "regulator-name regulator-max-microvolt regulator-boot-on *gpio* enable-active-high",
        );
        facts.leave_out_unread("the supply's ", &fields);
    }
}
