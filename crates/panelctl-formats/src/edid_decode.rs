//! The timings that `edid-decode` prints, for a paste that lacks the EDID's bytes.
//!
//! It goes by words and not by lines, because mail wraps them.

use super::fields::{excerpt, number, numbers};
use super::panel::{AxisTiming, Found, Panel, Timing};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::decimal;

/// The most words from a timing's clock to its last figure.
const LONGEST: usize = 48;

pub fn read(text: &str, found: &mut Found) {
    if !["Hfront", "Detailed mode"]
        .iter()
        .any(|mark| text.contains(mark))
    {
        return;
    }
    let words = text.split(|c: char| c.is_whitespace() || "()".contains(c));
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    let bits = words
        .windows(2)
        .find(|it| it[0] == "channel:")
        .and_then(|it| number(it[1]));
    let is_clock = |word: &&str| word.trim_end_matches(',') == "MHz";
    let mut has_preferred = false;
    for at in (1..words.len()).filter(|at| is_clock(&words[*at])) {
        let Ok(mhz) = words[at - 1].replace(',', ".").parse::<f64>() else {
            continue;
        };
        let head = &words[at.saturating_sub(10)..at];
        let tail = words[at + 1..].iter().take(LONGEST);
        let tail: Vec<&str> = tail.take_while(|it| !is_clock(it)).copied().collect();
        let is_old = head.iter().rev().nth(1) == Some(&"Clock");
        let is_detailed = is_old || head.iter().any(|word| word.starts_with("DTD"));
        let clock_hz = ((mhz * 1000.0).round() as u64).saturating_mul(1000);
        let timing = if is_old {
            positions(clock_hz, &tail)
        } else {
            porches(clock_hz, head, &tail, is_detailed)
        };
        let Some(timing) = timing else { continue };
        found.add(timing.map(|timing| {
            let name = format!(
                "{}x{} at {} MHz",
                timing.h.active,
                timing.v.active,
                decimal(mhz, 3)
            );
            let mut panel = Panel::new(&excerpt(&name), timing);
            // An EDID's first detailed timing is its preferred one.
            panel.is_preferred = is_detailed && !std::mem::replace(&mut has_preferred, true);
            if let [width, "mm", "x", height, "mm", ..] = tail[..] {
                panel.facts.size_mm = numbers(&[width, height]).filter(|mm| !mm.contains(&0));
            }
            panel.facts.bits_per_pixel = bits.map(|bits| bits.saturating_mul(3));
            if is_detailed {
                panel
                    .facts
                    .leave_out("the EDID's identity, link and colours, which only its bytes give");
            }
            panel
        }));
    }
}

/// `DTD 1: 800x480 60.0 Hz 5:3 31.5 kHz 33.3 MHz`, then `Hfront 40 Hsync 48 Hback 168 Hpol N` and the same for V.
fn porches(
    clock_hz: u64,
    head: &[&str],
    tail: &[&str],
    is_detailed: bool,
) -> Option<Result<Timing>> {
    let after = |label: &str| tail.windows(2).find(|it| it[0] == label).map(|it| it[1]);
    after("Hfront")?;
    let (size, interlaced) = head.iter().rev().find_map(|word| {
        let sides: Vec<&str> = word.trim_end_matches('i').split('x').collect();
        Some((numbers::<2>(&sides)?, word.ends_with('i')))
    })?;
    let axis = |axis: char, active: u32, fields: i64| {
        let figure = |name: &str| {
            Some(i64::from(
                after(&format!("{axis}{name}"))?.parse::<i32>().ok()?,
            ))
        };
        let border = figure("border").unwrap_or(0);
        // Linux takes a detailed timing's sync offset as it stands, without the border.
        let before = if is_detailed { 0 } else { border };
        let front = figure("front")? + before;
        let back = figure("back")? + 2 * border - before;
        // A sync that ends after the total is cut there.
        let sync = figure("sync")? + back.min(0);
        // The porches of an interlaced mode are one field's, less half a line.
        let [front, sync, back] = [
            front * fields,
            sync * fields,
            back.max(0) * fields + fields - 1,
        ]
        .map(|it| u32::try_from(it).ok());
        Some(AxisTiming {
            sync_positive: after(&format!("{axis}pol")).map(|it| it == "P"),
            ..AxisTiming::from_porches(active, front?, sync?, back?)
        })
    };
    let axes = axis('H', size[0], 1).zip(axis('V', size[1], if interlaced { 2 } else { 1 }));
    Some(match axes {
        Some((h, v)) => Ok(Timing {
            interlaced,
            ..Timing::new(clock_hz, h, v)
        }),
        None => Err(Failure::bad_input(format!(
            "edid-decode's timing of {}x{} lacks a porch or a sync",
            size[0], size[1]
        ))
        .hint("give its Hfront and Vfront lines whole, or the EDID's bytes")),
    })
}

/// Until 2020: `Detailed mode: Clock 33.300 MHz, 154 mm x 86 mm`, then a modeline's four figures for
/// H and for V, each with its border or its three porches.
fn positions(clock_hz: u64, tail: &[&str]) -> Option<Result<Timing>> {
    let [_, "mm", "x", _, "mm", rows @ ..] = tail else {
        return None;
    };
    let second_row = if *rows.get(4)? == "hborder" { 6 } else { 7 };
    let axis = |at: usize, name: &str| {
        let [active, start, end, total] = numbers(rows.get(at..)?)?;
        let sign = rows.iter().find_map(|word| word.strip_suffix(name));
        let axis = AxisTiming::from_positions([active, start, end.min(total), total]);
        Some(axis.map(|axis| AxisTiming {
            sync_positive: sign.map(|sign| sign == "+"),
            ..axis
        }))
    };
    let (h, v) = axis(0, "hsync").zip(axis(second_row, "vsync"))?;
    Some(h.and_then(|h| {
        Ok(Timing {
            interlaced: rows.contains(&"interlaced"),
            ..Timing::new(clock_hz, h, v?)
        })
    }))
}
