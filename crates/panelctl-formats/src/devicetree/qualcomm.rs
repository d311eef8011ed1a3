//! The `qcom,mdss-dsi-` properties of Qualcomm's kernels.

use crate::fields::{Fields, excerpt};
use crate::panel::{AxisTiming, Bus, Panel, Timing};
use panelctl_core::failure::Result;

pub const WIDTH: &str = "qcom,mdss-dsi-panel-width";

/// A property with one of these in its name is named, unless it is 0.
const LEFT_OUT: [&str; 11] = [
    "clockrate",
    "-on-command",
    "-off-command",
    "reset-sequence",
    "delay",
    "-border",
    "sync-skew",
    "compression-mode",
    "dual",
    "split",
    "dfps-list",
];

/// `fields` are those of the panel's node and of its timing node together.
pub fn panel(fields: &Fields) -> Result<Panel> {
    let key = |name: &str| format!("qcom,mdss-dsi-{name}");
    let need = |name: &str| fields.need(&key(name));
    let axis = |axis: char, size: &str| -> Result<AxisTiming> {
        let porch = |name: &str| need(&format!("{axis}-{name}"));
        Ok(AxisTiming::from_porches(
            need(size)?,
            porch("front-porch")?,
            porch("pulse-width")?,
            porch("back-porch")?,
        ))
    };
    let (h, v) = (axis('h', "panel-width")?, axis('v', "panel-height")?);
    let mut panel = Panel::new(
        &fields.place,
        Timing::at_rate(need("panel-framerate")?, h, v),
    );
    panel.is_preferred = fields.has(&key("timing-default"));

    let facts = &mut panel.facts;
    facts.bus = Some(Bus::Dsi);
    facts.name = fields.text(&key("panel-name")).map(excerpt);
    facts.bits_per_pixel = fields.get(&key("bpp"))?;
    facts.size_mm = fields.size(
        "qcom,mdss-pan-physical-width-dimension",
        "qcom,mdss-pan-physical-height-dimension",
    )?;
    let lanes = (0..4).filter(|lane| fields.has(&key(&format!("lane-{lane}-state"))));
    facts.lanes = Some(lanes.count() as u32).filter(|count| *count > 0);
    facts
        .assumed
        .push("the clock: the totals times the frame rate".into());
    if fields.text(&key("panel-type")) == Some("dsi_cmd_mode") {
        facts.leave_out("command mode, in which the panel refreshes itself");
    }
    for (name, value) in fields.iter() {
        let matters = LEFT_OUT.iter().any(|word| name.contains(word));
        if matters && !name.ends_with("-state") && (value != "0" || name.contains("sequence")) {
            facts.leave_out(excerpt(name));
        }
    }
    Ok(panel)
}
