//! The `qcom,mdss-dsi-` properties of Qualcomm's kernels.

use crate::fields::{Fields, excerpt};
use crate::panel::{AxisTiming, Bus, Panel, Timing};
use panelctl_core::failure::Result;

pub const WIDTH: &str = "qcom,mdss-dsi-panel-width";
pub const SPLIT_MODE: &str = "qcom,split-mode";

/// What only tunes the host, or tells it how to watch the panel.
const THE_HOST_S: &str = "*-trigger *-te-* *esd-* *-status-* *-state *-panel-timings* *-phy-timings \
    *-t-clk-* *-controller *-destination *-channel-id *-stream *-color *-power-mode *-hdr-* \
    *-default-topology* *-timing-default *-phy-num *-select-clocks *-pref-prim-intf";

/// Whether two links drive one half each. Each generation of the driver says so in its own way.
fn is_split(fields: &Fields) -> bool {
    let cells = |name| fields.cells(name).unwrap_or_default();
    // A topology is the mixers, the compressors and the interfaces.
    let signs = [
        matches!(
            fields.text(SPLIT_MODE),
            Some("dualctl-split" | "pingpong-split")
        ),
        cells("qcom,dsi-ctrl-num").len() == 2,
        cells("qcom,display-topology").get(2) == Some(&2),
    ];
    signs.contains(&true)
}

/// `fields` are those of the panel's node and of its timing node together.
pub fn panel(fields: &Fields) -> Result<Panel> {
    let key = |name: &str| format!("qcom,mdss-dsi-{name}");
    let need = |name: &str| fields.need(&key(name));
    let is_split = is_split(fields);
    let axis = |axis: char, size: &str, links: u32| -> Result<AxisTiming> {
        let whole = |name: &str| need(name).map(|figure| figure.saturating_mul(links));
        let porch = |name: &str| whole(&format!("{axis}-{name}"));
        Ok(AxisTiming::from_porches(
            whole(size)?,
            porch("front-porch")?,
            porch("pulse-width")?,
            porch("back-porch")?,
        ))
    };
    let h = axis('h', "panel-width", if is_split { 2 } else { 1 })?;
    let v = axis('v', "panel-height", 1)?;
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
    facts.is_split = is_split;
    if is_split {
        let what = "the horizontal figures: twice the source's, which are for one link of two";
        facts.assumed.push(what.into());
    } else if fields.place.contains("dual") {
        let what = "one link: the node's name says dual, and no property does. With two, double the horizontal figures";
        facts.assumed.push(what.into());
    }
    facts.read_rotation(fields, &key("panel-orientation"));
    fields.pass_over(THE_HOST_S);
    facts.leave_out_unread("", fields);
    Ok(panel)
}
