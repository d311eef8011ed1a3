//! The modelines of a text: xorg.conf, an Xorg log, and the output of `cvt` or `xrandr --verbose`.

use super::fields::excerpt;
use super::panel::{AxisTiming, Found, Panel, Timing};
use panelctl_core::failure::Result;
use panelctl_core::timing::{Axis, modeline};

/// The lines that say that they are modelines.
pub fn read(text: &str, found: &mut Found) {
    let text = text.replace("\\\n", " ");
    let lines: Vec<&str> = text.lines().collect();
    for (at, line) in lines.iter().enumerate() {
        let line = line.to_ascii_lowercase();
        if let Some(start) = line.find("modeline").or(line.find("--newmode")) {
            // A comment starts with #, and a root prompt ends in one.
            let is_comment = line.trim_start().starts_with('#') && !line.contains("xrandr");
            let figures = line[start..].split_whitespace();
            let count = figures.filter(|word| word.parse::<u32>().is_ok()).count();
            if !is_comment && count >= 8 {
                found.add(panel(&line[start..]));
            }
        } else if line.trim_start().starts_with("h: width") && at > 0 {
            let block = &lines[at - 1..lines.len().min(at + 2)];
            found.add(panel(&block.join("\n")));
        }
    }
}

/// The one mode of a text, which may be bare figures.
pub fn panel(text: &str) -> Result<Panel> {
    let (mode, polarities) = modeline::parse_as_stated(text)?;
    let axis = |axis: Axis, sync_positive| AxisTiming {
        sync_positive,
        ..AxisTiming::from_porches(axis.active, axis.front, axis.sync, axis.back() as u32)
    };
    let (h, v) = (axis(mode.h, polarities[0]), axis(mode.v, polarities[1]));
    let mut timing = Timing::new(mode.clock_hz(), h, v);
    timing.interlaced = mode.interlaced;
    let mut panel = Panel::new(&excerpt(&mode.to_string()), timing);
    // An Xorg log ends the preferred mode's line in `eP)`.
    panel.is_preferred = text.contains("+preferred") || text.trim_end().ends_with("p)");
    for flag in ["csync", "composite", "hskew", "vscan"] {
        if text.to_ascii_lowercase().contains(flag) {
            panel.facts.leave_out(format!("the flag {flag}"));
        }
    }
    Ok(panel)
}
