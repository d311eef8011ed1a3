//! X11 modelines.

use super::{Axis, Mode};
use crate::failure::{Failure, Result};
use crate::text::{decimal, parse_decimal};

const EXAMPLE: &str = "\"1920x1080\" 148.5 1920 2008 2052 2200 1080 1084 1089 1125 +hsync +vsync";

fn invalid(why: impl std::fmt::Display) -> Failure {
    Failure::bad_input(format!("cannot read the modeline: {why}")).hint(format!("--modeline '{EXAMPLE}'"))
}

pub fn parse(text: &str) -> Result<Mode> {
    let text = text.to_lowercase();
    let words: Vec<&str> = text.split_whitespace().collect();
    let is_count = |word: &&str| word.parse::<u16>().is_ok();
    let figures = words
        .windows(9)
        .rfind(|run| run[1..].iter().all(is_count))
        .ok_or_else(|| invalid("it needs a clock and eight whole figures"))?;
    let mhz = parse_decimal(figures[0], "the clock").map_err(invalid)?;
    let axis = |figures: &[&str], name: &str| {
        let counts: Vec<u32> = figures.iter().filter_map(|word| word.parse().ok()).collect();
        if !counts.is_sorted() {
            return Err(invalid(format!("the {name} figures do not rise")));
        }
        let sync_positive = !words.contains(&format!("-{name}sync").as_str());
        let (front, sync) = (counts[1] - counts[0], counts[2] - counts[1]);
        Ok(Axis { active: counts[0], front, sync, total: counts[3], sync_positive })
    };
    Ok(Mode {
        clock_khz: (mhz * 1000.0).round() as u32,
        h: axis(&figures[1..5], "h")?,
        v: axis(&figures[5..], "v")?,
        interlaced: words.contains(&"interlace"),
    })
}

/// As xorg.conf takes it.
pub fn format(mode: &Mode) -> String {
    let figures = |axis: &Axis| format!("{} {} {} {}", axis.active, axis.sync_start(), axis.sync_end(), axis.total);
    let sign = |axis: &Axis| if axis.sync_positive { '+' } else { '-' };
    format!(
        "Modeline \"{}x{}_{:.2}\" {} {} {} {}hsync {}vsync{}",
        mode.h.active,
        mode.v.active,
        mode.refresh_hz(),
        decimal(f64::from(mode.clock_khz) / 1000.0, 3),
        figures(&mode.h),
        figures(&mode.v),
        sign(&mode.h),
        sign(&mode.v),
        if mode.interlaced { " interlace" } else { "" },
    )
}
