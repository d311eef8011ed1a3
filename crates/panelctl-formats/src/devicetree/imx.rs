//! The properties of NXP's i.MX display controllers.

use crate::fields::{Fields, excerpt};
use crate::panel::{Bus, Facts};
use panelctl_core::failure::Result;

pub fn add_facts(fields: &Fields, facts: &mut Facts) -> Result<()> {
    let width = fields.get("fsl,data-width")?;
    match (fields.text("fsl,data-mapping"), width) {
        (Some(mapping @ ("spwg" | "jeida")), Some(bits)) => {
            facts.set_lvds_format(mapping == "jeida", bits);
        }
        (Some(mapping), _) => {
            facts.bus = Some(Bus::Lvds);
            facts.leave_out(format!(
                "fsl,data-mapping = {}: it takes spwg or jeida, with fsl,data-width",
                excerpt(mapping)
            ));
        }
        (None, Some(bits)) => {
            facts.bus = Some(Bus::Lvds);
            facts.bits_per_pixel.get_or_insert(bits);
        }
        (None, None) => {}
    }
    if let Some(format) = fields.text("interface-pix-fmt") {
        let bits = match format {
            "rgb24" => Some(24),
            "rgb565" => Some(16),
            "bgr666" | "lvds666" => Some(18),
            _ => None,
        };
        facts.bits_per_pixel = facts.bits_per_pixel.or(bits);
        if !["rgb24", "rgb565"].contains(&format) {
            facts.leave_out(format!(
                "the wiring of interface-pix-fmt = {}",
                excerpt(format)
            ));
        }
    }
    Ok(())
}
