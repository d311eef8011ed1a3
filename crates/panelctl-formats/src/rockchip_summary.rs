//! The debugfs file `summary` of Rockchip's kernels:
//! `clk[51200] real_clk[51200] type[48] flag[a]`, then `H:` and `V:` with four figures each.

use super::fields::{excerpt, numbers};
use super::panel::{Bus, Found, Panel, Timing};

pub fn read(text: &str, found: &mut Found) {
    let words: Vec<&str> = text.split_whitespace().collect();
    let mut connector = "";
    let mut bus_format = None;
    let mut clock_khz = None;
    let mut flags = 0;
    for (at, word) in words.iter().enumerate() {
        let rest = &words[at + 1..];
        let bracketed = word
            .split_once('[')
            .and_then(|(name, value)| Some((name, value.trim_end_matches(':').strip_suffix(']')?)));
        match (*word, bracketed) {
            ("Connector:", _) => connector = rest.first().unwrap_or(&""),
            (_, Some(("bus_format", hex))) => bus_format = u32::from_str_radix(hex, 16).ok(),
            (_, Some(("clk" | "dclk", khz))) => clock_khz = khz.parse().ok(),
            (_, Some(("flag", hex))) => flags = u32::from_str_radix(hex, 16).unwrap_or(0),
            ("H:", _) => {
                let Some((clock_khz, figures)) = clock_khz.take().zip(figures(rest)) else {
                    continue;
                };
                let path = excerpt(&format!("{connector} {}x{}", figures[0], figures[4]));
                found.add(Timing::from_positions(clock_khz, figures).map(|timing| {
                    let mut panel = Panel::new(&path, timing);
                    panel.set_drm_flags(flags);
                    panel.facts.bus = Bus::of_connector(connector);
                    if let Some(code) = bus_format.take() {
                        panel.facts.set_bus_format(code);
                    }
                    panel
                }));
            }
            _ => {}
        }
    }
}

fn figures(words: &[&str]) -> Option<[u32; 8]> {
    let h: [u32; 4] = numbers(words)?;
    let v: [u32; 4] = numbers(words[4..].strip_prefix(&["V:"])?)?;
    [h, v].concat().try_into().ok()
}
