//! The modes that kms++'s `kmsprint` and `kmstest` print:
//! `800x480@60.05 33.300 800/40/48/168/- 480/13/3/29/- 60 (60.05) P|D`
//!
//! and the one that `kmstest -r` takes: `33300000,800/40/48/168/-,480/13/3/29/-`

use super::fields::{excerpt, number, numbers};
use super::panel::{AxisTiming, Bus, Found, Panel, Timing};

pub fn read(text: &str, found: &mut Found) {
    let mut connector = "";
    for line in text.lines() {
        let words: Vec<&str> = line.split_whitespace().take(64).collect();
        if words.contains(&"Connector") {
            let is_name = |word: &&&str| word.contains('-') && !word.contains('/');
            connector = words.iter().rfind(is_name).unwrap_or(&"");
        }
        if let Some(at) = words
            .iter()
            .position(|it| ["-c", "--connector"].contains(it))
        {
            connector = words.get(at + 1).unwrap_or(&"");
        }
        for mut panel in line
            .replace(", ", ",")
            .split_whitespace()
            .filter_map(argument)
        {
            panel.facts.bus = Bus::of_connector(connector);
            panel.is_preferred = true;
            found.add(Ok(panel));
        }
        for at in 1..words.len() {
            let Some(mut panel) = mode(words[at - 1], &words[at..]) else {
                continue;
            };
            panel.path = excerpt(&format!("{connector} {}", panel.path));
            panel.facts.bus = Bus::of_connector(connector);
            panel.is_preferred |= words.contains(&"Crtc");
            found.add(Ok(panel));
        }
    }
}

fn mode(name: &str, words: &[&str]) -> Option<Panel> {
    const INTERLACE: u32 = 1 << 4;
    let [mhz, h, v, rest @ ..] = words else {
        return None;
    };
    let (h, v) = (axis(h)?, axis(v)?);
    let mhz: f64 = mhz.replace(',', ".").parse().ok()?;
    let mut timing = Timing::new(((mhz * 1000.0).round() as u64).saturating_mul(1000), h, v);
    // Older versions end the line with the flags and the type in hex, and may have no signs.
    let hex: Vec<u32> = rest
        .iter()
        .filter(|word| word.starts_with("0x"))
        .filter_map(|word| number(word))
        .collect();
    let is_interlaced = name.contains("i@") || name.ends_with('i');
    timing.interlaced = is_interlaced;
    let mut panel = Panel::new(name, timing);
    panel.is_preferred = rest.iter().any(|word| word.split('|').any(|it| it == "P"));
    if let [flags, kind] = hex[..] {
        panel.set_drm_flags(flags | if is_interlaced { INTERLACE } else { 0 });
        panel.is_preferred = kind & 8 != 0;
    }
    Some(panel)
}

fn argument(word: &str) -> Option<Panel> {
    let parts: Vec<&str> = word
        .trim_matches(['"', '\'', ';', '.'])
        .split(',')
        .take(5)
        .collect();
    let [clock, h, v, rest @ ..] = &parts[..] else {
        return None;
    };
    let (h, v) = (axis(h)?, axis(v)?);
    // The option and a CRTC may stand before it, as in `--crtc=@31:`.
    let clock: f64 = clock
        .rsplit([':', '=', 'r', '"', '\''])
        .next()?
        .parse()
        .ok()?;
    // kmstest takes Hz, and people copy the MHz that it prints. No pixel clock could be both.
    let hz = match clock {
        ..2e3 => clock * 1e6,
        ..2e6 => clock * 1e3,
        _ => clock,
    };
    let name = format!("{}x{}", h.active, v.active);
    let mut timing = Timing::new(hz.round() as u64, h, v);
    timing.interlaced = rest == ["i"];
    Some(Panel::new(&name, timing))
}

/// Active, front porch, sync, back porch and the sync's sign.
fn axis(word: &str) -> Option<AxisTiming> {
    let parts: Vec<&str> = word.split('/').take(6).collect();
    let [active, front, sync, back] = numbers(&parts).filter(|figures| figures[0] > 0)?;
    let sync_positive = match parts[4..] {
        ["+"] => Some(true),
        ["-"] => Some(false),
        ["?"] | [] => None,
        _ => return None,
    };
    Some(AxisTiming {
        sync_positive,
        ..AxisTiming::from_porches(active, front, sync, back)
    })
}
