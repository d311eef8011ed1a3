//! The output of `fbset`, entries of /etc/fb.modes, and an `fbset -g ... -t ...` command.

use super::fields::numbers;
use super::panel::{AxisTiming, Found, Panel, Timing, clock_of_picoseconds};
use panelctl_core::failure::{Failure, Result};

#[derive(Default)]
struct Entry<'a> {
    name: &'a str,
    size: Option<[u32; 2]>,
    has_timings: bool,
    /// Picoseconds, the left, right, upper and lower margins, hsync and vsync.
    timings: Option<[u32; 7]>,
    sync: u32,
    vmode: u32,
}

pub fn read(text: &str, found: &mut Found) {
    let is_code = |line: &&str| !line.trim_start().starts_with('#') || line.contains("fbset");
    let lines = text.lines().filter(is_code);
    let words: Vec<&str> = lines.flat_map(str::split_whitespace).collect();
    let is_command = text.contains("fbset ");
    let mut entry = Entry::default();
    for (at, word) in words.iter().enumerate() {
        let rest = &words[at + 1..];
        let next = rest.first().copied().unwrap_or_default();
        let is_set = ["high", "true"]
            .iter()
            .any(|on| next.eq_ignore_ascii_case(on));
        let is_figure = next.starts_with(|c: char| c.is_ascii_digit());
        let keyword = match *word {
            "-g" if is_command => "geometry",
            "-t" if is_command => "timings",
            _ => word.trim_start_matches('-'),
        };
        match &*keyword.to_ascii_lowercase() {
            "endmode" => std::mem::take(&mut entry).finish(found),
            "mode" if next.starts_with('"') => {
                std::mem::take(&mut entry).finish(found);
                entry.name = next.trim_matches('"');
            }
            "geometry" if is_figure => {
                if entry.size.is_some() {
                    std::mem::take(&mut entry).finish(found);
                }
                entry.size = numbers(rest);
            }
            "timings" if is_figure => {
                entry.has_timings = true;
                entry.timings = numbers(rest);
            }
            "hsync" if is_set => entry.sync |= 1,
            "vsync" if is_set => entry.sync |= 2,
            "extsync" if is_set => entry.sync |= 4,
            "csync" if is_set => entry.sync |= 8,
            "bcast" if is_set => entry.sync |= 16,
            "gsync" if is_set => entry.sync |= 32,
            "laced" if is_set => entry.vmode |= 1,
            "double" if is_set => entry.vmode |= 2,
            _ => {}
        }
    }
    entry.finish(found);
}

impl Entry<'_> {
    fn finish(self, found: &mut Found) {
        if self.timings.is_some() || (self.has_timings && self.size.is_some()) {
            found.add(self.panel());
        }
    }

    fn panel(&self) -> Result<Panel> {
        let (Some([width, height]), Some(timings)) = (self.size, self.timings) else {
            return Err(Failure::bad_input(
                "an fbset mode needs `geometry`, and `timings` with seven whole numbers",
            )
            .hint("give all that `fbset` prints"));
        };
        let [period, left, right, upper, lower, hsync, vsync] = timings;
        let Some(clock_hz) = clock_of_picoseconds(period) else {
            return Err(Failure::bad_input(format!(
                "the fbset mode of {width}x{height} has a pixclock of 0, so it holds no timing"
            ))
            .hint("a DRM driver shows none there: give the output of `modetest -c`, or /sys/kernel/debug/dri/0/state"));
        };
        let h = AxisTiming::from_porches(width, right, hsync, left);
        let v = AxisTiming::from_porches(height, lower, vsync, upper);
        let name = match self.name {
            "" => format!("{width}x{height}"),
            name => name.to_owned(),
        };
        let mut panel = Panel::new(&name, Timing::new(clock_hz, h, v));
        panel.set_framebuffer_flags(Some(self.sync), self.vmode);
        Ok(panel)
    }
}
