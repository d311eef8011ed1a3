//! X11 modelines.

use super::{Axis, Mode};
use crate::failure::{Failure, Result};
use crate::text::{decimal, parse_decimal};

const EXAMPLE: &str = "\"1920x1080\" 148.5 1920 2008 2052 2200 1080 1084 1089 1125 +hsync +vsync";

fn invalid(why: impl std::fmt::Display) -> Failure {
    Failure::bad_input(format!("cannot read the modeline: {why}"))
        .hint(format!("--modeline '{EXAMPLE}'"))
}

/// Reads the first mode in the text: a line of xorg.conf or an Xorg log, the output of `cvt` or `gtf`,
/// the arguments of `xrandr --newmode`, or the three lines that `xrandr --verbose` prints for a mode.
/// A sync with no sign is positive.
pub fn parse(text: &str) -> Result<Mode> {
    parse_as_stated(text).map(|(mode, _)| mode)
}

/// The mode, and the polarities of hsync and vsync where the text states them.
pub fn parse_as_stated(text: &str) -> Result<(Mode, [Option<bool>; 2])> {
    let figures = find(text)?;
    let polarities = ["hsync", "vsync"].map(|sync| {
        let has = |sign: char| figures.flags.contains(&format!("{sign}{sync}"));
        (has('+') || has('-')).then(|| !has('-'))
    });
    Ok((figures.into_mode()?, polarities))
}

/// Whether the text has a row of figures that could be a modeline.
pub fn has_figures(text: &str) -> bool {
    find(text).is_ok()
}

fn find(text: &str) -> Result<Figures> {
    const LONGEST: usize = 16 * 1024;
    if text.len() > LONGEST {
        return Err(invalid(format!("it is over {LONGEST} characters long")));
    }
    let text = text
        .to_ascii_lowercase()
        .replace(['\u{201c}', '\u{201d}'], "\"")
        .replace(['\u{2212}', '\u{2013}'], "-");
    let code: Vec<&str> = text
        .lines()
        .filter_map(|line| line.split('#').next())
        .collect();
    let whole = words(&code.join(" "));
    let found =
        from_xrandr(&whole).or_else(|| code.iter().find_map(|line| from_line(&words(line))));
    found
        .or_else(|| from_line(&whole))
        .ok_or_else(|| invalid("it needs a clock and eight whole figures"))
}

struct Figures {
    clock: String,
    /// Active, sync start, sync end and total: horizontal, then vertical.
    counts: Vec<u32>,
    flags: Vec<String>,
}

fn words(line: &str) -> Vec<String> {
    let pieces = line.split('"').flat_map(str::split_whitespace);
    pieces
        .map(|word| word.trim_matches(['\'', '\\', '\u{feff}']).to_owned())
        .filter(|it| !it.is_empty())
        .collect()
}

fn count(word: &str) -> Option<u32> {
    word.parse::<u16>().ok().map(u32::from)
}

fn from_line(words: &[String]) -> Option<Figures> {
    let is_clock =
        |word: &String| word.starts_with(|c: char| c.is_ascii_digit()) && !word.contains('x');
    let at = words
        .windows(9)
        .rposition(|run| is_clock(&run[0]) && run[1..].iter().all(|it| count(it).is_some()))?;
    let counts = words[at + 1..at + 9]
        .iter()
        .filter_map(|word| count(word))
        .collect();
    Some(Figures {
        clock: words[at].clone(),
        counts,
        flags: words[at + 9..].to_vec(),
    })
}

fn from_xrandr(words: &[String]) -> Option<Figures> {
    let find = |label: &str| words.iter().position(|word| word == label);
    let h_at = find("h:")?;
    let v_at = find("v:")?;
    let clock_at = words[..h_at]
        .iter()
        .rposition(|word| word.ends_with("mhz"))?;
    let counts = [h_at, v_at]
        .into_iter()
        .flat_map(|at| [2, 4, 6, 8].map(|step| count(words.get(at + step)?)));
    let counts = counts.collect::<Option<_>>()?;
    Some(Figures {
        clock: words[clock_at].clone(),
        counts,
        flags: words[clock_at..h_at].to_vec(),
    })
}

impl Figures {
    fn into_mode(self) -> Result<Mode> {
        let has = |flag: &str| self.flags.iter().any(|word| word == flag);
        // In these rows, the figure before the eight is not the clock in MHz.
        let is_hex = |word: &String| word.starts_with("0x");
        let has_type_and_flags = self.flags.get(..2).is_some_and(|it| it.iter().all(is_hex));
        if has("flags:") || has_type_and_flags {
            return Err(Failure::bad_input(
                "this is a row of modetest or of the kernel, and its clock is not where a modeline has it",
            )
            .hint("`panelctl profile import -` reads such rows; a modeline starts with the clock in MHz"));
        }
        let mhz =
            parse_decimal(self.clock.trim_end_matches("mhz"), "the clock").map_err(invalid)?;
        if mhz >= 20_000.0 {
            let in_mhz = decimal(if mhz >= 5e6 { mhz / 1e6 } else { mhz / 1e3 }, 6);
            return Err(invalid(format!(
                "the clock is in MHz, and {mhz} is not; write {in_mhz}"
            )));
        }
        if mhz < 0.001 {
            return Err(invalid("the clock is 0"));
        }
        if has("doublescan") {
            return Err(invalid("a panel takes no doublescan mode"));
        }
        let axis = |counts: &[u32], name: &str, negative: &str| {
            if !counts.is_sorted() || counts[0] == 0 {
                return Err(invalid(format!(
                    "the {name} figures must rise: active, sync start, sync end, total"
                )));
            }
            Ok(Axis {
                active: counts[0],
                front: counts[1] - counts[0],
                sync: counts[2] - counts[1],
                total: counts[3],
                sync_positive: !has(negative),
            })
        };
        Ok(Mode {
            clock_khz: (mhz * 1000.0).round() as u32,
            h: axis(&self.counts[..4], "horizontal", "-hsync")?,
            v: axis(&self.counts[4..], "vertical", "-vsync")?,
            interlaced: has("interlace") || has("interlaced"),
        })
    }
}

/// As xorg.conf takes it.
pub fn format(mode: &Mode) -> String {
    let figures = |axis: &Axis| {
        format!(
            "{} {} {} {}",
            axis.active,
            axis.sync_start(),
            axis.sync_end(),
            axis.total
        )
    };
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_tool_s_form_gives_the_same_mode() {
        let clean = "173 1920 2048 2248 2576 1080 1083 1088 1120 -hsync +vsync";
        let mode = parse(clean).unwrap();
        assert_eq!(mode.summary(), "1920x1080@59.96, 173 MHz, total 2576x1120");
        assert_eq!((mode.h.sync_positive, mode.v.sync_positive), (false, true));
        for text in [
            format(&mode),
            format!("# 1920x1080 59.96 Hz (CVT 2.07M9) hsync: 67.16 kHz; pclk: 173.00 MHz\r\nModeline \"a b\" {clean}"),
            "173 1920 2048 2248 2576 1080 1083 1088 1120 0x48 -hsync +vsync".into(),
            format!("[  4.1] (II) modeset(0): Modeline \"1920x1080\"x60.0  {clean} (67.2 kHz eP)"),
            format!("xrandr --newmode \u{201c}60\u{201d} {}", clean.to_ascii_uppercase()),
            "ModeLine \"x\" 173.00 1920 2048 2248 2576 \\\n 1080 1083 1088 1120 -HSync +VSync # a comment".into(),
            "1920x1080 (0x48) 173.000MHz -HSync +VSync *current +preferred
                h: width  1920 start 2048 end 2248 total 2576 skew    0 clock  67.16KHz
                v: height 1080 start 1083 end 1088 total 1120           clock  59.96Hz"
                .into(),
        ] {
            assert_eq!(parse(&text), Ok(mode), "{text}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        let message = |clock| {
            parse(&format!("{clock} 1920 2008 2052 2200 1080 1084 1089 1125"))
                .unwrap_err()
                .message
        };
        assert!(message("148,5").contains("decimal comma"));
        let row = "1024x600 60 1024 1184 1204 1344 600 612 615 635 flags: nhsync, nvsync";
        assert!(parse(row).unwrap_err().message.contains("modetest"));
        assert!(message("148500").contains("write 148.5"));
        assert!(
            parse("148.5 1920 88 44 148 1080 4 5 36")
                .unwrap_err()
                .message
                .contains("must rise")
        );
    }
}
