//! What a source says about a panel, whatever its form. `None` always means "not stated".

use super::fields::number;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::Text;
use panelctl_core::timing::{Axis, Mode};

pub use super::facts::{BacklightPwm, Bus, Delays, Duties, Facts};

/// Minimum, typical and maximum; a single value is all three.
pub type Triple<T = u32> = [T; 3];

#[derive(Clone, Debug, PartialEq)]
pub struct AxisTiming {
    pub active: u32,
    /// Front porch, sync and back porch.
    pub porches: [Triple; 3],
    pub sync_positive: Option<bool>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Timing {
    pub clock_hz: Triple<u64>,
    pub h: AxisTiming,
    pub v: AxisTiming,
    pub interlaced: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Panel {
    /// Its place in the source: a node's path, a variable or a mode's name.
    pub path: Text,
    /// The source marks it as the native or the running mode.
    pub is_preferred: bool,
    /// `None` where a device tree names the panel only by its `compatible`.
    pub timing: Option<Timing>,
    pub facts: Facts,
}

impl AxisTiming {
    pub(crate) fn from_porches(active: u32, front: u32, sync: u32, back: u32) -> Self {
        Self {
            active,
            porches: [[front; 3], [sync; 3], [back; 3]],
            sync_positive: None,
        }
    }

    /// From a modeline's active, sync start, sync end and total.
    pub(crate) fn from_positions(figures: [u32; 4]) -> Result<Self> {
        let [active, start, end, total] = figures;
        if !figures.is_sorted() {
            let message = format!("the figures {active} {start} {end} {total} do not rise");
            return Err(Failure::bad_input(message)
                .hint("they are the active size, sync start, sync end and total"));
        }
        Ok(Self::from_porches(
            active,
            start - active,
            end - start,
            total - end,
        ))
    }

    fn typical(&self, unstated: Option<bool>) -> Axis {
        let [front, sync, back] = self.porches.map(|porch| porch[1]);
        Axis {
            sync_positive: self.sync_positive.or(unstated).unwrap_or(true),
            ..Axis::from_porches(self.active, front, sync, back)
        }
    }
}

impl Timing {
    pub fn new(clock_hz: u64, h: AxisTiming, v: AxisTiming) -> Self {
        Self {
            clock_hz: [clock_hz; 3],
            h,
            v,
            interlaced: false,
        }
    }

    /// From the clock and the eight figures of a KMS mode.
    pub(crate) fn from_positions(clock_khz: u32, figures: [u32; 8]) -> Result<Self> {
        let axis = |at: usize| AxisTiming::from_positions([0, 1, 2, 3].map(|it| figures[at + it]));
        Ok(Self::new(u64::from(clock_khz) * 1000, axis(0)?, axis(4)?))
    }

    /// For a source that gives the frame rate in place of the clock.
    pub(crate) fn at_rate(hz: u32, h: AxisTiming, v: AxisTiming) -> Self {
        let pixels = u64::from(h.typical(None).total) * u64::from(v.typical(None).total);
        Self::new(pixels.saturating_mul(hz.into()), h, v)
    }

    /// The mode that the kernel makes of it. A sync with no stated polarity gets the one in `unstated`.
    pub fn typical_mode(&self, unstated: [Option<bool>; 2]) -> Mode {
        Mode {
            clock_khz: u32::try_from(self.clock_hz[1] / 1000).unwrap_or(u32::MAX),
            h: self.h.typical(unstated[0]),
            v: self.v.typical(unstated[1]),
            interlaced: self.interlaced,
        }
    }
}

/// The clock of a period in picoseconds, in whole kHz as the kernel converts it.
pub(crate) fn clock_of_picoseconds(period: u32) -> Option<u64> {
    Some(1_000_000_000_u64.checked_div(period.into())? * 1000)
}

/// The level that a pair of flag bits states.
pub(crate) fn level(flags: u32, high_bit: u32, low_bit: u32) -> Option<bool> {
    let high = flags >> high_bit & 1;
    let low = flags >> low_bit & 1;
    (high != low).then_some(high == 1)
}

/// Whether a panel of so many pixels can have this size. Sizes are often given in centimetres,
/// as an aspect ratio, or with the sides swapped.
pub fn is_possible_size(size_mm: [u32; 2], pixels: [u32; 2]) -> bool {
    const PITCH_MM: std::ops::RangeInclusive<f64> = 0.03..=3.0;
    /// A 5:4 mode on a 16:9 screen has pixels of 1.42 to 1, and 4:3 with swapped sides 1.78.
    const MOST_OBLONG: f64 = 1.6;
    let [across, down] = [0, 1].map(|side| f64::from(size_mm[side]) / f64::from(pixels[side]));
    PITCH_MM.contains(&across)
        && PITCH_MM.contains(&down)
        && across.max(down) <= MOST_OBLONG * across.min(down)
}

impl Panel {
    /// Whether its names read the same in every code page.
    pub(crate) fn has_ascii_names(&self) -> bool {
        let mut names = self.facts.compatible.iter().chain(&self.facts.name);
        self.path.is_ascii() && names.all(|name| name.is_ascii())
    }

    pub fn new(path: &str, timing: Timing) -> Self {
        const LONGEST_PATH: usize = 300;
        Self {
            path: Text::new(&path.trim().chars().take(LONGEST_PATH).collect::<String>()),
            timing: Some(timing),
            ..Self::default()
        }
    }

    pub fn typical_mode(&self, unstated: [Option<bool>; 2]) -> Option<Mode> {
        Some(self.timing.as_ref()?.typical_mode(unstated))
    }

    /// Among the modes of a listing, one on a panel's connector comes before a monitor's, and
    /// then a preferred one before the others.
    pub fn rank(&self) -> (bool, bool) {
        (self.facts.bus.is_some(), self.is_preferred)
    }

    /// Says so where the rate that a source states is far from its clock's. A clock in the wrong
    /// unit, such as kHz for picoseconds, shows in no other way.
    pub(crate) fn compare_rate(&mut self, stated: Option<&str>) {
        const TOLERANCE: f64 = 0.1;
        let stated = stated.and_then(number);
        let mode = self.typical_mode([None; 2]).filter(|mode| !mode.interlaced);
        let (Some(stated @ 1..), Some(mode)) = (stated, mode) else {
            return;
        };
        let pixels_per_frame = f64::from(mode.h.total) * f64::from(mode.v.total);
        let hz = mode.clock_hz() as f64 / pixels_per_frame;
        if (hz / f64::from(stated) - 1.0).abs() > TOLERANCE {
            self.facts.assumed.push(format!(
                "that the clock is right: it gives {hz:.1} Hz, and the source says {stated} Hz"
            ));
        }
    }

    /// Takes the `DRM_MODE_FLAG_` bits.
    pub(crate) fn set_drm_flags(&mut self, flags: u32) {
        const INTERLACE: u32 = 1 << 4;
        /// Double scan, composite sync, skew and the doubled or halved clock.
        const OTHERS: u32 = 0x3fe0;
        if let Some(timing) = &mut self.timing {
            timing.h.sync_positive = level(flags, 0, 1);
            timing.v.sync_positive = level(flags, 2, 3);
            timing.interlaced = flags & INTERLACE != 0;
        }
        if flags & 3 == 3 || flags & 12 == 12 {
            self.facts.leave_out("a sync that is flagged both ways");
        }
        if flags & OTHERS != 0 {
            self.facts
                .leave_out(format!("the mode flags {:#x}", flags & OTHERS));
        }
    }

    /// Takes the `FB_SYNC_` and `FB_VMODE_` bits. A sync is low unless its bit is set.
    pub(crate) fn set_framebuffer_flags(&mut self, sync: Option<u32>, vmode: u32) {
        if let Some(timing) = &mut self.timing {
            timing.h.sync_positive = sync.map(|sync| sync & 1 != 0);
            timing.v.sync_positive = sync.map(|sync| sync & 2 != 0);
            timing.interlaced = vmode & 1 != 0;
        }
        if let Some(others) = sync.map(|sync| sync & !3).filter(|bits| *bits != 0) {
            self.facts.leave_out(format!("the sync bits {others:#x}"));
        }
        if vmode & 2 != 0 {
            self.facts.leave_out("double scan");
        }
    }
}

/// Collects the panels of an input. A log repeats its modes, so each is kept once.
#[derive(Debug, Default)]
pub struct Found {
    pub panels: Vec<Panel>,
    /// The first few entries that could not be read.
    pub failures: Vec<Failure>,
    pub notes: Vec<String>,
    pub is_over_limit: bool,
}

impl Found {
    pub const MOST_PANELS: usize = 1000;
    const MOST_FAILURES: usize = 8;

    pub fn is_empty(&self) -> bool {
        self.panels.is_empty() && self.failures.is_empty()
    }

    pub(crate) fn fail(&mut self, failure: Failure) {
        if self.failures.len() < Self::MOST_FAILURES && !self.failures.contains(&failure) {
            self.failures.push(failure);
        }
    }

    pub(crate) fn add(&mut self, panel: Result<Panel>) {
        let panel = match panel {
            Ok(panel) => panel,
            Err(failure) => return self.fail(failure),
        };
        let says_nothing = |facts: &Facts| *facts == Facts::default();
        let same = self.panels.iter().position(|known| {
            known.timing == panel.timing
                && (known.facts == panel.facts
                    || says_nothing(&known.facts)
                    || says_nothing(&panel.facts))
        });
        match same {
            Some(at) => {
                let known = &mut self.panels[at];
                known.is_preferred |= panel.is_preferred;
                if !says_nothing(&panel.facts) {
                    known.facts = panel.facts;
                }
            }
            None if self.panels.len() < Self::MOST_PANELS => self.panels.push(panel),
            None => self.is_over_limit = true,
        }
    }
}
