//! The mode rows of libdrm's `modetest`: name, rate, eight figures, kHz and flags.

use super::fields::{excerpt, number, numbers};
use super::panel::{Bus, Facts, Found, Panel, Timing};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::rotation::Rotation;
use panelctl_core::text::{decimal, join};

/// The names of the `DRM_MODE_FLAG_` bits, from bit 0 up.
const FLAGS: &str = "phsync nhsync pvsync nvsync interlace dblscan csync pcsync ncsync hskew bcast pixmux dblclk clkdiv2";

/// The `rotation` for each value of a connector's "panel orientation".
const ORIENTATIONS: [u32; 4] = [0, 180, 270, 90];

/// Also takes a bare row, which has only a size, a rate and eight figures, for the oldest modetest's.
pub fn read(text: &str, found: &mut Found) {
    read_rows(text, true, found);
}

/// Leaves bare rows alone, since a modeline can look the same.
pub fn read_marked(text: &str, found: &mut Found) {
    read_rows(text, false, found);
}

fn read_rows(text: &str, takes_bare_rows: bool, found: &mut Found) {
    let mut connector = String::new();
    let mut facts = Facts::default();
    // A connector's properties follow its modes.
    let mut rows: Vec<Result<Panel>> = Vec::new();
    let mut is_in_orientation = false;
    let mut has_heading = false;
    let mut lines = text.lines().peekable();
    while let Some(line) = lines.next() {
        // Mail wraps a row before its type.
        let is_tail = |next: &&str| next.contains("type:") && !next.contains(['x', '#']);
        let tail = lines.next_if(|next| !line.contains("type:") && is_tail(next));
        let line = format!("{line} {}", tail.unwrap_or_default());
        let line = line.to_ascii_lowercase().replace("flags:", " flags: ");
        has_heading |= line.contains("hdisp hss");
        let words: Vec<&str> = line.split_whitespace().take(64).collect();
        let status = words.iter().position(|word| word.ends_with("connected"));
        if status.is_some() || words.contains(&"crtcs:") || rows.len() > Found::MOST_PANELS {
            rows.drain(..).for_each(|row| found.add(row));
        }
        is_in_orientation |= line.contains("panel orientation:");
        if let ["value:", value] = words[..]
            && std::mem::take(&mut is_in_orientation)
        {
            let degrees = number(value).and_then(|at| ORIENTATIONS.get(at as usize));
            for panel in rows.iter_mut().flatten() {
                panel.facts.rotation = degrees.and_then(|it| Rotation::from_degrees(*it));
            }
        }
        if words.contains(&"crtcs:") {
            connector.clear();
            facts = Facts::default();
        }
        if let Some([name, size, ..]) = status.map(|at| &words[at + 1..]) {
            connector = excerpt(name).to_string();
            facts.bus = Bus::of_connector(name);
            let sides: Vec<&str> = size.split('x').collect();
            facts.size_mm = numbers(&sides).filter(|mm| !mm.contains(&0));
        }
        if let Some(mut row) = row(&words, has_heading, takes_bare_rows) {
            if let Ok(panel) = &mut row {
                panel.path = excerpt(&format!("{connector} {}", panel.path));
                panel.facts.bus = facts.bus;
                panel.facts.size_mm = facts.size_mm;
            }
            rows.push(row);
        }
    }
    rows.into_iter().for_each(|row| found.add(row));
}

/// Whether the figure before a row's eight is a usual rate, and would give an odd one as MHz.
fn is_rate(figure: f64, pixels_per_frame: f64) -> bool {
    let is_usual = |hz: f64| [50.0, 60.0].iter().any(|usual| (hz - usual).abs() <= 1.0);
    is_usual(figure) && !is_usual(figure * 1e6 / pixels_per_frame)
}

fn row(words: &[&str], has_heading: bool, takes_bare_rows: bool) -> Option<Result<Panel>> {
    let flags_at = words.iter().position(|word| *word == "flags:");
    let (head, tail) = words.split_at(flags_at.unwrap_or(words.len()));
    let is_figure = |word: &&&str| word.replace(',', ".").parse::<f64>().is_ok();
    let count = head.iter().rev().take_while(is_figure).count();
    let (before, row) = head.split_at(head.len() - count);
    let figures: [u32; 8] = numbers(row.get(1..)?)?;
    let name = format!("{}x{}", figures[0], figures[4]);
    let is_named = before.last().is_some_and(|word| word.starts_with(&name));
    let rate: f64 = row[0].replace(',', ".").parse().ok()?;
    let pixels_per_frame = f64::from(figures[3]) * f64::from(figures[7]);
    // The oldest rows have neither a clock nor flags, and look like a modeline of 60 MHz.
    let is_bare = before.len() == 1 || (before.len() == 2 && before[0].starts_with('#'));
    let is_oldest = has_heading || (takes_bare_rows && is_bare && is_rate(rate, pixels_per_frame));
    let is_row = flags_at.is_some() || (is_named && (count == 10 || is_oldest));
    if figures[0] == 0 || !is_row {
        return None;
    }
    let (10, Some([clock_khz])) = (count, numbers(&row[9..])) else {
        let mhz = decimal(rate * pixels_per_frame / 1e6, 1);
        return Some(Err(Failure::bad_input(format!(
            "the modetest row of {name} has no clock: this modetest prints only the rounded rate"
        ))
        .hint(format!(
            "give /sys/kernel/debug/dri/0/state, or find the clock (near {mhz} MHz) and give --modeline 'MHZ {}'",
            join(figures, " ")
        ))));
    };
    let has = |flag: &str| {
        tail.iter()
            .any(|it| it.split([',', ';']).any(|it| it == flag))
    };
    let set = FLAGS.split(' ').zip(0..).filter(|(flag, _)| has(flag));
    Some(Timing::from_positions(clock_khz, figures).map(|timing| {
        let mut panel = Panel::new(&format!("{name}@{}", decimal(rate, 2)), timing);
        panel.set_drm_flags(set.map(|(_, bit)| 1 << bit).sum());
        panel.is_preferred = has("preferred");
        panel
    }))
}
