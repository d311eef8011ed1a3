//! The panel properties of Rockchip's kernels.

use crate::fields::{Fields, excerpt};
use crate::panel::{Bus, Facts};
use panelctl_core::failure::Result;

pub fn add_facts(fields: &Fields, facts: &mut Facts) -> Result<()> {
    let delay = |step: &str| -> Result<Option<u32>> {
        let older = fields.get(&format!("delay,{step}"))?;
        Ok(fields.get(&format!("{step}-delay-ms"))?.or(older))
    };
    facts.delays.prepare = delay("prepare")?;
    facts.delays.enable = delay("enable")?;
    facts.delays.disable = delay("disable")?;
    facts.delays.unprepare = delay("unprepare")?;

    let width = fields.get("rockchip,data-width")?;
    if let Some(lanes) = fields.get("dsi,lanes")? {
        facts.bus = Some(Bus::Dsi);
        facts.lanes = Some(lanes);
    }
    if let Some(format) = fields.get("dsi,format")? {
        facts.set_dsi_format(format);
    }
    // Kernel 3.10 has the last two in the timing node, as numbers or by their names.
    for name in [
        "rockchip,data-mapping",
        "rockchip,output",
        "screen-type",
        "lvds-format",
    ] {
        let Some(value) = fields.text(name) else {
            continue;
        };
        let is_rgb = fields.text("rockchip,output") == Some("rgb");
        let is_lvds = facts.bus == Some(Bus::Lvds);
        match (name, value) {
            ("rockchip,data-mapping", _) if is_rgb => {}
            ("rockchip,data-mapping", "vesa" | "jeida") => {
                facts.set_lvds_format(value == "jeida", width.unwrap_or(24));
            }
            ("rockchip,output", "lvds") | ("screen-type", "SCREEN_LVDS" | "2") => {
                facts.bus = Some(Bus::Lvds);
            }
            ("rockchip,output", "duallvds") | ("screen-type", "SCREEN_DUAL_LVDS" | "3") => {
                facts.bus = Some(Bus::Lvds);
                facts.is_dual_link = true;
            }
            ("rockchip,output", "rgb") | ("screen-type", "SCREEN_RGB" | "1") => {
                facts.bus = Some(Bus::Rgb);
            }
            ("screen-type", "SCREEN_MIPI") => facts.bus = Some(Bus::Dsi),
            ("screen-type", "SCREEN_EDP") => facts.bus = Some(Bus::Edp),
            ("lvds-format", "LVDS_8BIT_1" | "0") if is_lvds => facts.set_mapping("vesa-24"),
            ("lvds-format", "LVDS_8BIT_2" | "1") if is_lvds => facts.set_mapping("jeida-24"),
            ("lvds-format", "LVDS_6BIT" | "3") if is_lvds => facts.set_mapping("jeida-18"),
            _ => facts.leave_out(excerpt(&format!("{name} = {value}"))),
        }
    }
    let bits = fields.get("bpc")?.map(|bits| bits.saturating_mul(3));
    facts.bits_per_pixel = facts.bits_per_pixel.or(width).or(bits);
    Ok(())
}
