//! U-Boot's mode string, in a defconfig or the environment: `x:800,y:480,pclk_khz:33000,le:16,...`

use super::fields::{Fields, excerpt};
use super::panel::{AxisTiming, Bus, Found, Panel, Timing, clock_of_picoseconds};
use panelctl_core::failure::Result;

const KEYS: [&str; 15] = [
    "x", "y", "depth", "pclk", "pclk_khz", "le", "ri", "up", "lo", "hs", "vs", "sync", "vmode",
    "refresh", "mode",
];

pub fn read(text: &str, found: &mut Found) {
    // A long string is often wrapped after a comma.
    let text = join_literals(&text.replace("\\\n", "")).replace(",\n", ",");
    let is_code = |line: &&str| {
        !line.trim_start().starts_with('#') || line.contains("setenv") || line.contains("#define")
    };
    let lines = text.lines().filter(is_code);
    let is_lvds = lines
        .clone()
        .any(|line| line.trim() == "CONFIG_VIDEO_LCD_PANEL_LVDS=y");
    let mut options = Fields::new("");
    for (name, value) in lines.clone().filter_map(|line| line.trim().split_once('=')) {
        let value = value.trim_matches('"');
        if name.starts_with("CONFIG_VIDEO_LCD_") && !value.is_empty() {
            options.set(name, value);
        }
    }
    options.pass_over("*_mode *_panel_lvds *_panel_parallel *_if_*");
    for line in lines.filter(|line| line.contains(':')) {
        let fields = fields(line);
        let known = KEYS.iter().filter(|key| fields.has(key)).count();
        if known < 5 {
            continue;
        }
        let mut panel = panel(&fields, line.contains("VIDEO_LCD_MODE"));
        if let Ok(Panel { facts, .. }) = &mut panel {
            facts.bus = is_lvds.then_some(Bus::Lvds);
            for (name, value) in options.unread() {
                facts.leave_out(excerpt(&format!("{}={value}", name.to_ascii_uppercase())));
            }
        }
        found.add(panel);
    }
}

/// A board's header has its environment as adjacent C strings, with `\0` after each variable.
fn join_literals(text: &str) -> String {
    let mut joined = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('"') {
        joined += before;
        rest = match after.trim_start().strip_prefix('"') {
            Some(continued) => continued,
            None => {
                joined.push('"');
                after
            }
        };
    }
    (joined + rest).replace("\\0", "\n")
}

fn fields(line: &str) -> Fields {
    let mut fields = Fields::new("the U-Boot mode");
    for pair in line.split(',') {
        // The first pair follows `video=ctfb:` or the like, and other arguments may follow the last.
        let mut pieces = pair.split(':').peekable();
        while let (Some(before), Some(after)) = (pieces.next(), pieces.peek()) {
            let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
            let key = before.trim_end().rsplit(|c| !is_name(c)).next();
            let value = after.trim_start().split([' ', '\t', '"', '\'', ';']).next();
            if let Some((key, value)) = key.zip(value)
                && KEYS.contains(&&*key.to_ascii_lowercase())
            {
                fields.set(key, value);
            }
        }
    }
    fields
}

fn panel(fields: &Fields, depth_is_the_panel_s: bool) -> Result<Panel> {
    let need = |name| fields.need(name);
    let h = AxisTiming::from_porches(need("x")?, need("ri")?, need("hs")?, need("le")?);
    let v = AxisTiming::from_porches(need("y")?, need("lo")?, need("vs")?, need("up")?);
    let clock_hz = match fields.get("pclk_khz")? {
        Some(khz @ 1..) => Some(u64::from(khz) * 1000),
        _ => fields.get("pclk")?.and_then(clock_of_picoseconds),
    };
    let clock_hz = clock_hz.ok_or_else(|| {
        fields
            .failure("it has no clock")
            .hint("add pclk_khz, or pclk in picoseconds")
    })?;
    let name = format!("{}x{}", h.active, v.active);
    let mut panel = Panel::new(&name, Timing::new(clock_hz, h, v));
    panel.set_framebuffer_flags(fields.get("sync")?, fields.get("vmode")?.unwrap_or(0));
    panel.compare_rate(fields.text("refresh"));
    // In the environment, `depth` is the framebuffer's, and no framebuffer has 18 bits.
    let depth = fields.get("depth")?;
    panel.facts.bits_per_pixel = depth.filter(|bits| depth_is_the_panel_s || *bits == 18);
    Ok(panel)
}
