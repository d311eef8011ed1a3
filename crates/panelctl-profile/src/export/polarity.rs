//! The clock edge and the DE polarity on display drivers that do not read them from the panel.
//!
//! This is from the source of Linux 6.12 and 7.3.

use super::Target;
use crate::{ClockEdge, Polarity, Profile};
use panelctl_core::link::LinkKind;

const WITHOUT_DE_POLARITY: [&str; 3] = ["atmel-hlcdc", "rockchip", "tilcdc"];

fn is_parallel(profile: &Profile) -> bool {
    matches!(profile.link.kind, LinkKind::Rgb | LinkKind::Other)
}

/// What the export states, and the named display driver does otherwise.
pub fn ignored(profile: &Profile, target: Target) -> Vec<String> {
    let mut warnings = Vec::new();
    let name = match target.display_driver {
        Some(driver) if is_parallel(profile) => driver.name,
        _ => return warnings,
    };
    match (name, profile.timing.clock_edge) {
        ("tilcdc", Some(ClockEdge::Rising)) => warnings.push(
            "tilcdc ignores this clock edge: its data changes on the rising edge, on which the panel \
             samples it. In Linux 6.12 it reads the edge only from a \"ti,tilcdc,panel\" node, as \
             invert-pxl-clk = <1> in its panel-info; that node has no power-supply. Linux 7.3 does \
             not apply that property either."
                .into(),
        ),
        ("rockchip", Some(_)) => warnings.push(
            "rockchip reads the clock edge only on SoCs with a VOP2, such as the RK3568. On others, \
             check it with an oscilloscope."
                .into(),
        ),
        _ => {}
    }
    if profile.timing.de_polarity == Some(Polarity::Negative) && WITHOUT_DE_POLARITY.contains(&name)
    {
        warnings.push(format!(
            "{name} ignores the DE polarity, and the panel's DE is active low. The board has to invert it."
        ));
    }
    warnings
}

/// For a clock edge that is of no harm here, but may be on another board.
pub fn note(profile: &Profile, target: Target) -> Option<String> {
    if !is_parallel(profile) {
        return None;
    }
    let name = target.display_driver.map(|driver| driver.name);
    let note = match (name, profile.timing.clock_edge?) {
        (Some("tilcdc"), ClockEdge::Falling) => {
            "tilcdc reads no clock edge from this panel, only from the panel-info of a \
             \"ti,tilcdc,panel\" node. Its default suits a panel that samples on the falling edge, as this one does."
        }
        (None, ClockEdge::Rising) => {
            "tilcdc and most Rockchip SoCs ignore the clock edge. Name the driver with --display-driver."
        }
        _ => return None,
    };
    Some(note.into())
}
