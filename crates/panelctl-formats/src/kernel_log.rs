//! A mode as the kernel prints it in its log and in debugfs:
//! `"800x480": 60 33300 800 840 888 1056 480 493 496 525 0x48 0xa`
//!
//! The figures are the rate, kHz, the eight of a modeline, the type and the flags.

use super::fields::{excerpt, number, numbers};
use super::panel::{Bus, Found, Panel, Timing};
use panelctl_core::failure::Result;
use std::collections::HashMap;

const TYPE_PREFERRED: u32 = 1 << 3;

pub fn read(text: &str, found: &mut Found) {
    // Words and not lines, because mail wraps these long lines.
    let words: Vec<&str> = text.split_whitespace().collect();
    let connectors = connectors_by_crtc(&words);
    let mut connector = "";
    for (at, word) in words.iter().enumerate() {
        let rest = &words[at + 1..];
        let next = rest.first().copied().unwrap_or_default();
        if word.starts_with("crtc[") {
            connector = connectors.get(next).unwrap_or(&"");
        } else if word.starts_with("[CONNECTOR:") && next == "probed" {
            connector = word.trim_end_matches(']').rsplit(':').next().unwrap_or("");
        } else if word.starts_with("[CONNECTOR:") || word.starts_with("[CRTC:") {
            connector = "";
        } else if let Some(figures) = labelled(rest) {
            if let Some(panel) = mode(word, &figures, connector) {
                found.add(panel);
            }
        } else if let Some(panel) = mode(word, rest, connector) {
            found.add(panel);
        }
    }
}

/// The same twelve figures from the `i915_display_info` of older kernels, which labels each.
fn labelled<'a>(words: &[&'a str]) -> Option<Vec<&'a str>> {
    const LABELS: &str = "freq clock hdisp hss hse htot vdisp vss vse vtot type flags";
    let mut pairs = words.chunks_exact(2);
    let mut figures = Vec::new();
    for label in LABELS.split(' ') {
        figures.push(pairs.next().filter(|pair| pair[0] == label)?[1]);
    }
    Some(figures)
}

/// In the `state` file, `connector[47]: LVDS-1` is followed by `crtc=crtc-1`.
fn connectors_by_crtc<'a>(words: &[&'a str]) -> HashMap<&'a str, &'a str> {
    let mut connectors = HashMap::new();
    for run in words.windows(3) {
        if let Some(crtc) = run[2].strip_prefix("crtc=")
            && run[0].starts_with("connector[")
        {
            connectors.insert(crtc, run[1]);
        }
    }
    connectors
}

fn mode(name: &str, words: &[&str], connector: &str) -> Option<Result<Panel>> {
    let [rate, clock_khz, figures @ ..] = numbers::<10>(words)?;
    let hex = |at: usize| {
        let word = words.get(at).filter(|word| word.starts_with("0x"))?;
        number(word.trim_end_matches(|c: char| c.is_ascii_punctuation()))
    };
    let type_and_flags = hex(10).zip(hex(11));
    // An idle CRTC has zeros. A line that is cut before the flags is known by its name.
    if figures[0] == 0 || (type_and_flags.is_none() && !name.ends_with("\":")) {
        return None;
    }
    let (kind, flags) = type_and_flags.unwrap_or_default();
    let path = excerpt(&format!("{connector} {}x{}@{rate}", figures[0], figures[4]));
    Some(Timing::from_positions(clock_khz, figures).map(|timing| {
        let mut panel = Panel::new(&path, timing);
        panel.set_drm_flags(flags);
        panel.is_preferred = kind & TYPE_PREFERRED != 0;
        panel.facts.bus = Bus::of_connector(connector);
        panel
    }))
}
