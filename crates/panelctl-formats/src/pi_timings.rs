//! `dpi_timings` and `hdmi_timings` in a Raspberry Pi's config.txt.

use super::fields::{excerpt, number, numbers};
use super::panel::{AxisTiming, Bus, Facts, Found, Panel, Timing};
use panelctl_core::failure::{Failure, Result};
use std::collections::BTreeMap;

/// A line of config.txt.
pub struct Setting<'a> {
    /// The conditional filter in force, such as `[pi4]`; empty for all boards.
    pub filter: &'a str,
    pub key: String,
    pub value: &'a str,
}

pub fn settings(text: &str) -> impl Iterator<Item = Setting<'_>> {
    let mut filter = "";
    text.lines().filter_map(move |line| {
        let line = line.split_once("vcgencmd ").map_or(line, |(_, rest)| rest);
        // `grep` puts the file's name first.
        let line = line.split_once(".txt:").map_or(line, |(_, rest)| rest);
        let line = line.split('#').next()?.trim();
        if line.starts_with('[') && line.ends_with(']') {
            filter = if line == "[all]" { "" } else { line };
        }
        let (key, value) = line.split_once(['=', ' ', '\t'])?;
        (filter != "[none]").then(|| Setting {
            filter,
            key: key.to_ascii_lowercase(),
            value: value.trim_start_matches(['=', ' ', '\t']).trim_matches('"'),
        })
    })
}

pub fn read(text: &str, found: &mut Found) {
    let mut timings = BTreeMap::new();
    let mut output_format = None;
    let mut has_dpi = false;
    for setting in settings(text) {
        // `hdmi_timings:1` is for the second port.
        match setting.key.split(':').next().unwrap_or_default() {
            "dpi_timings" | "hdmi_timings" if timings.len() <= Found::MOST_PANELS => {
                // A later line replaces an earlier one.
                timings.insert(format!("{} {}", setting.filter, setting.key), setting.value);
            }
            "dpi_output_format" => output_format = Some(setting.value),
            "enable_dpi_lcd" => has_dpi = setting.value == "1",
            "hdmi_cvt" => found.fail(
                Failure::bad_input("hdmi_cvt gives a size and a rate, and no timing")
                    .hint("give the output of `kmsprint` or `modetest -c` from the running board"),
            ),
            _ => {}
        }
    }
    let words = || text.split_whitespace();
    if words().take(18).count() == 17 && words().all(|word| number(word).is_some()) {
        timings.insert("timings".into(), text);
    }
    // Firmware from before `dpi_timings` took a DPI panel's timing from `hdmi_timings`.
    let has_dpi_timings = timings.keys().any(|key| key.contains("dpi_timings"));
    for (key, value) in timings {
        let mut panel = panel(key.trim(), value);
        if let Ok(panel) = &mut panel
            && (key.contains("dpi_timings") || (has_dpi && !has_dpi_timings))
        {
            panel.facts.bus = Some(Bus::Rgb);
            if let Some(format) = output_format {
                take_output_format(format, &mut panel.facts);
            }
        }

        found.add(panel);
    }
}

fn panel(key: &str, value: &str) -> Result<Panel> {
    let key = excerpt(key);
    let words = value.split(|c: char| c.is_whitespace() || c == ',');
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).take(64).collect();
    let failure = |what: &str| {
        Failure::bad_input(format!("{key} {what}")).hint(
            "write active, polarity, front, sync and back for H and then V, two offsets, \
             repetition, rate, interlace, the clock in Hz and the aspect ratio",
        )
    };
    if !(16..=17).contains(&words.len()) {
        return Err(failure(&format!(
            "has {} fields, and needs 17",
            words.len()
        )));
    }
    let fields: [u32; 16] =
        numbers(&words).ok_or_else(|| failure("has a field that is no whole number"))?;
    let axis = |at: usize| {
        AxisTiming::from_porches(fields[at], fields[at + 2], fields[at + 3], fields[at + 4])
    };
    let [
        ..,
        offset_a,
        offset_b,
        repetition,
        _rate,
        interlaced,
        clock_hz,
    ] = fields;
    if clock_hz == 0 {
        return Err(failure("has a clock of 0"));
    }
    let mut timing = Timing::new(clock_hz.into(), axis(0), axis(5));
    timing.interlaced = interlaced != 0;
    let mut panel = Panel::new(&key, timing);
    panel.compare_rate(Some(words[13]));
    panel.facts.leave_out(format!(
        "the polarity fields {} and {}, which invert the firmware's default and name no level",
        fields[1], fields[6]
    ));
    if offset_a != 0 || offset_b != 0 {
        panel.facts.leave_out("the vsync offsets");
    }
    if repetition != 0 {
        panel.facts.leave_out("the pixel repetition");
    }
    Ok(panel)
}

fn take_output_format(value: &str, facts: &mut Facts) {
    const INVERT_CLOCK: u32 = 1 << 9;
    let Some(format) = number(value) else {
        return facts.leave_out(format!("dpi_output_format={}", excerpt(value)));
    };
    facts.bits_per_pixel = match format & 0xf {
        2..=4 => Some(16),
        5 | 6 => Some(18),
        7 => Some(24),
        _ => None,
    };
    facts.drives_on_rising = Some(format & INVERT_CLOCK == 0);
    let is_rgb_order = format >> 4 & 0xf <= 1;
    if !is_rgb_order || format & !INVERT_CLOCK > 0xff {
        facts.leave_out(format!(
            "the colour order and the sync and DE bits of dpi_output_format={format:#x}"
        ));
    }
}
