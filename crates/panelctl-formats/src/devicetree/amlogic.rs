//! The panel nodes of Amlogic's kernels and U-Boot, whose figures are lists of cells.

use super::tree::Tree;
use crate::fields::{Fields, excerpt};
use crate::panel::{AxisTiming, Bus, Facts, Panel, Timing};
use panelctl_core::failure::Result;

/// The driver takes a clock under this for a frame rate.
const LEAST_CLOCK_HZ: u32 = 200;
const DEFAULT_RATE_HZ: u32 = 60;

pub fn panel(tree: &Tree, fields: &Fields) -> Result<Panel> {
    let basic = fields.cells("basic_setting")?;
    let syncs = fields.cells("lcd_timing")?;
    let (&[width, height, htotal, vtotal, bits, ..], 6..) = (&basic[..], syncs.len()) else {
        return Err(fields
            .failure("basic_setting or lcd_timing has too few cells")
            .hint(
                "basic_setting is the active size, the totals, the bits and the size in mm; \
             lcd_timing is sync, back porch and polarity for H and then V",
            ));
    };
    let h = axis(fields, width, htotal, &syncs[..3])?;
    let v = axis(fields, height, vtotal, &syncs[3..])?;
    let mut facts = Facts::default();
    let mut timing = match fields.cells("clk_attr")?.get(3).copied().unwrap_or(0) {
        clock_hz @ LEAST_CLOCK_HZ.. => Timing::new(clock_hz.into(), h, v),
        rate => {
            let hz = if rate == 0 { DEFAULT_RATE_HZ } else { rate };
            facts
                .assumed
                .push(format!("the clock: the totals times {hz} Hz"));
            Timing::at_rate(hz, h, v)
        }
    };
    let ranges = fields.cells("range_setting")?;
    if !ranges.is_empty() && widen(&mut timing, &ranges, [htotal, vtotal]).is_none() {
        facts.leave_out("range_setting, which does not contain the timing");
    }
    facts.name = fields.text("model_name").map(excerpt);
    facts.bits_per_pixel = Some(bits.saturating_mul(3));
    facts.size_mm = basic[5..]
        .first_chunk()
        .copied()
        .filter(|mm| !mm.contains(&0));
    add_link(fields, bits, &mut facts)?;
    fields.pass_over("phy_attr clk_para backlight_index");
    facts.leave_out_unread("", fields);
    if tree.nodes.iter().any(|node| node.has("bl_pwm_attr")) {
        facts.leave_out("the backlight's bl_pwm_attr and its delays");
    }
    Ok(Panel {
        facts,
        ..Panel::new(&fields.place, timing)
    })
}

/// `cells` are the sync, the back porch and the polarity.
fn axis(fields: &Fields, active: u32, total: u32, cells: &[u32]) -> Result<AxisTiming> {
    let (sync, back) = (cells[0], cells[1]);
    let Some(front) = [active, sync, back]
        .into_iter()
        .try_fold(total, u32::checked_sub)
    else {
        return Err(fields
            .failure(format!(
                "a sync of {sync} and a back porch of {back} do not fit {active} active and a total of {total}"
            ))
            .hint("compare lcd_timing with basic_setting"));
    };
    Ok(AxisTiming {
        sync_positive: Some(cells[2] != 0),
        ..AxisTiming::from_porches(active, front, sync, back)
    })
}

/// `ranges` are the least and the most of the H total, the V total and the clock. The driver
/// changes a total by its front porch.
fn widen(timing: &mut Timing, ranges: &[u32], totals: [u32; 2]) -> Option<()> {
    let [h, v, clock] = *ranges.as_chunks::<2>().0.first_chunk()?;
    let front = |axis: &AxisTiming, [least, most]: [u32; 2], total: u32| {
        let typical = axis.porches[0][1];
        let shortest = typical.saturating_sub(total.checked_sub(least)?);
        Some([shortest, typical, typical + most.checked_sub(total)?])
    };
    let h = front(&timing.h, h, totals[0])?;
    let v = front(&timing.v, v, totals[1])?;
    let clock_hz = [clock[0].into(), timing.clock_hz[1], clock[1].into()];
    if !clock_hz.is_sorted() {
        return None;
    }
    timing.h.porches[0] = h;
    timing.v.porches[0] = v;
    timing.clock_hz = clock_hz;
    Some(())
}

fn add_link(fields: &Fields, bits: u32, facts: &mut Facts) -> Result<()> {
    match fields.text("interface") {
        Some("lvds") => {
            facts.bus = Some(Bus::Lvds);
            if let [repack, dual_port, ref swaps @ ..] = fields.cells("lvds_attr")?[..] {
                match repack {
                    0 | 1 => facts.set_lvds_format(repack == 0, bits.saturating_mul(3)),
                    _ => facts.leave_out(format!("the LVDS mapping {repack} of lvds_attr")),
                }
                facts.is_dual_link = dual_port != 0;
                for (name, cell) in ["pn_swap", "port_swap", "lane_reverse"].iter().zip(swaps) {
                    if *cell != 0 {
                        facts.leave_out(format!("{name} in lvds_attr"));
                    }
                }
            }
        }
        Some("mipi") => {
            facts.bus = Some(Bus::Dsi);
            facts.lanes = fields.cells("mipi_attr")?.first().copied();
            if facts.lanes.is_some() {
                facts.leave_out("the bit rate and the DSI modes in mipi_attr");
            }
        }
        Some("ttl" | "rgb") => facts.bus = Some(Bus::Rgb),
        Some("edp") => facts.bus = Some(Bus::Edp),
        Some(other) => facts.leave_out(format!("interface = {}", excerpt(other))),
        None => {}
    }
    Ok(())
}
