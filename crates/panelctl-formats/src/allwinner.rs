//! Allwinner's `lcd_` settings: in a .fex file, in a vendor's C file, or in a device-tree node.

use super::c::without_comments;
use super::fields::Fields;
use super::panel::{AxisTiming, BacklightPwm, Bus, Facts, Found, Panel, Timing};
use panelctl_core::failure::Result;
use panelctl_core::text::Text;

/// The data pins, and settings of the picture's colours or of the driver itself.
const NOT_THE_PANEL_S: &str = "lcdd* lcdclk lcdhsync lcdvsync lcd_used lcd_pwm lcd_pwm_ch lcd_pwm_not_used \
    lcd_backlight lcd_gamma* lcd_cmap* lcd_bright* *_used";

pub fn read(text: &str, found: &mut Found) {
    if !text.to_ascii_lowercase().contains("lcd_dclk_freq") {
        return;
    }
    let mut sections = vec![Fields::new("lcd")];
    for line in without_comments(text).lines() {
        let line = line.split([';', '#']).next().unwrap_or_default().trim();
        if line.starts_with('[') {
            sections.pop_if(|section| !is_panel(section));
            if sections.len() > Found::MOST_PANELS {
                found.is_over_limit = true;
                return;
            }
            sections.push(Fields::new(line.trim_matches(['[', ']'])));
        } else if let Some(((name, value), section)) = line.split_once('=').zip(sections.last_mut())
        {
            let name = name.rsplit(['>', '.']).next().unwrap_or(name);
            let value = value.trim().trim_matches('"');
            // A C file has other assignments too, and a .fex leaves unused keys empty.
            if name.trim().to_ascii_lowercase().starts_with("lcd") && !value.is_empty() {
                section.set(name, value);
            }
        }
    }
    sections.retain(is_panel);
    if sections.iter().any(is_used) {
        sections.retain(is_used);
    }
    for section in &sections {
        found.add(panel(section));
    }
}

pub fn is_panel(fields: &Fields) -> bool {
    fields
        .text("lcd_x")
        .is_some_and(|x| !["0", ""].contains(&x))
}

pub fn is_used(fields: &Fields) -> bool {
    fields.get("lcd_used") != Ok(Some(0))
}

/// The back porch includes the sync, and the controller makes a sync of at least 1.
fn axis(fields: &Fields, axis: char, active: u32, total: u32) -> Result<AxisTiming> {
    let mut sync = 1;
    for name in [format!("lcd_{axis}spw"), format!("lcd_hv_{axis}spw")] {
        sync = sync.max(fields.get(&name)?.unwrap_or(0));
    }
    let start = fields.need(&format!("lcd_{axis}bp"))?;
    let front = total.checked_sub(active.saturating_add(start));
    match front.zip(start.checked_sub(sync)) {
        Some((front, back)) => Ok(AxisTiming::from_porches(active, front, sync, back)),
        None => Err(fields
            .failure(format!(
                "lcd_{axis}bp = {start} does not fit a sync of {sync}, {active} active and a total of {total}"
            ))
            .hint(format!(
                "lcd_{axis}bp is the sync and the back porch together, and lcd_{axis}t is the total"
            ))),
    }
}

pub fn panel(fields: &Fields) -> Result<Panel> {
    /// No panel runs this slowly, so a lower rate shows a doubled total.
    const LOWEST_HZ: u64 = 40;
    let mut facts = facts(fields)?;
    let clock_hz = u64::from(fields.need("lcd_dclk_freq")?) * 1_000_000;
    let (width, height) = (fields.need("lcd_x")?, fields.need("lcd_y")?);
    let htotal = fields.need("lcd_ht")?;
    let mut vtotal = fields.need("lcd_vt")?;
    // The A10, A13 and A20 count half lines. Most of their files have the `lcd_hv_` syncs.
    let has_old_names = fields.has("lcd_hv_vspw") || fields.has("lcd_hv_hspw");
    let is_too_slow = clock_hz / LOWEST_HZ < u64::from(htotal) * u64::from(vtotal);
    let half_fits = vtotal / 2 >= height.saturating_add(fields.need("lcd_vbp")?);
    if half_fits && (has_old_names || is_too_slow) {
        facts.assumed.push(format!(
            "lcd_vt = {vtotal} is twice the total, as on the A10, A13 and A20"
        ));
        vtotal /= 2;
    }
    let h = axis(fields, 'h', width, htotal)?;
    let v = axis(fields, 'v', height, vtotal)?;
    let mut timing = Timing::new(clock_hz, h, v);
    timing.interlaced = fields.get("lcd_interlace")? == Some(1);
    fields.pass_over(NOT_THE_PANEL_S);
    // The driver reads the settings of the link in use, and no other's.
    for (bus, names) in [
        (Bus::Lvds, "lcd_lvds_*"),
        (Bus::Dsi, "lcd_dsi_*"),
        (Bus::Edp, "lcd_edp_*"),
    ] {
        if facts.bus.is_some_and(|it| it != bus) {
            fields.pass_over(names);
        }
    }
    facts.leave_out_unread("", fields);
    Ok(Panel {
        facts,
        ..Panel::new(&fields.place, timing)
    })
}

fn facts(fields: &Fields) -> Result<Facts> {
    let mut facts = Facts::default();
    let either = |new: &str, old: &str| fields.get(if fields.has(new) { new } else { old });
    let name = fields.text("lcd_driver_name");
    facts.name = name.filter(|it| *it != "default_lcd").map(Text::new);
    facts.size_mm = fields.size("lcd_width", "lcd_height")?;
    // `lcd_frm` dithers to 666 or 565.
    facts.bits_per_pixel = match fields.get("lcd_frm")? {
        Some(1) => Some(18),
        Some(2) => Some(16),
        _ => None,
    };
    match fields.get("lcd_if")? {
        Some(0) => facts.bus = Some(Bus::Rgb),
        Some(3) => {
            facts.bus = Some(Bus::Lvds);
            facts.is_dual_link = either("lcd_lvds_if", "lcd_lvds_ch")? == Some(1);
            let depth = either("lcd_lvds_colordepth", "lcd_lvds_bitwidth")?;
            match (depth, fields.get("lcd_lvds_mode")?) {
                (Some(1), _) => facts.set_mapping("jeida-18"),
                (Some(0) | None, Some(mode @ (0 | 1))) => facts.set_lvds_format(mode == 1, 24),
                (_, None) => {}
                _ => facts.leave_out("lcd_lvds_mode and the LVDS colour depth"),
            }
        }
        Some(4) => {
            facts.bus = Some(Bus::Dsi);
            facts.lanes = fields.get("lcd_dsi_lane")?;
            if let Some(format) = fields.get("lcd_dsi_format")? {
                facts.set_dsi_format(format);
            }
        }
        Some(5) => facts.bus = Some(Bus::Edp),
        Some(other) => facts.leave_out(format!("lcd_if = {other}")),
        None => {}
    }
    let has_pwm =
        fields.get("lcd_pwm_used") != Ok(Some(0)) && fields.get("lcd_pwm_not_used") != Ok(Some(1));
    match fields.get("lcd_pwm_freq") {
        Ok(Some(hz @ 1..=1_000_000_000)) if has_pwm => {
            facts.pwm = Some(BacklightPwm {
                period_ns: (1_000_000_000 + hz / 2) / hz,
                duties: None,
            });
        }
        Err(_) => facts.leave_out("lcd_pwm_freq, which has no value in this file"),
        Ok(_) => {}
    }
    Ok(facts)
}
