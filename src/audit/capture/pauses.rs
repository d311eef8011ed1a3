//! Tells blanking from a loss of video, on a channel that pulses.
//!
//! DE, HSYNC and the clock pause for the vertical blanking at most. VSYNC pauses for a frame, and so does
//! a DE that is captured as one pulse a frame. The channel's own pauses so far tell which kind it is.

use panelctl_core::timing::Windows;
use std::time::Duration;

/// So many short pauses at a level show that a long one is not the rule.
const LEAST_EVIDENCE: u64 = 4;

/// What the modes inside a panel's windows allow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VideoLimits {
    /// From the last pixel of a frame to the first of the next.
    pub longest_blanking: Duration,
    longest_frame: Duration,
    shortest_line: Duration,
}

impl VideoLimits {
    /// `None` for a panel whose timing is not known.
    pub fn of(windows: &Windows) -> Option<Self> {
        if !windows.has_timing() {
            return None;
        }
        let [h, v] = [windows.h.totals(), windows.v.totals()];
        let most_lines = v.max as f64;
        let slowest_frame = 1000.0 / windows.refresh_millihertz.min as f64;
        let line = (h.max as f64 / windows.clock_hz.min as f64)
            .min(1.0 / windows.line_hz.min as f64)
            .min(slowest_frame / v.min as f64);
        let frame = slowest_frame.min(most_lines * line);
        // The last line's own blanking adds to the pause.
        let blank_share = (most_lines - f64::from(windows.v.active) + 1.0) / most_lines;
        let time = |seconds| Duration::try_from_secs_f64(seconds).ok();
        Some(Self {
            longest_blanking: time(frame * blank_share)?,
            longest_frame: time(frame)?,
            shortest_line: time(h.min as f64 / windows.clock_hz.max as f64)?,
        })
    }
}

/// The times for which the channel has stayed at one level.
#[derive(Clone, Copy, Debug, Default)]
struct Stays {
    /// How many were no longer than the blanking, and how many were a frame's pause.
    short: u64,
    long: u64,
    last_long: Option<Duration>,
    shortest: Option<Duration>,
    total: Duration,
}

#[derive(Clone, Debug)]
pub struct Pauses {
    limits: VideoLimits,
    sample: Duration,
    /// Low and high.
    stays: [Stays; 2],
}

impl Pauses {
    pub fn new(limits: VideoLimits, sample: Duration) -> Self {
        Self {
            limits,
            sample,
            stays: Default::default(),
        }
    }

    /// The pulses have stopped, and the next may be of another mode.
    pub fn restart(&mut self) {
        self.stays = Default::default();
    }

    /// Takes each time between two changes, and says whether video was lost in it.
    pub fn is_loss(&mut self, pause: Duration, is_high: bool) -> bool {
        let at = usize::from(is_high);
        if pause <= self.limits.longest_blanking.saturating_add(self.sample) {
            self.stays[at].short += 1;
        } else if self.is_too_long(pause, is_high) {
            return true;
        } else {
            self.stays[at].long += 1;
            self.stays[at].last_long = Some(pause);
        }
        let stays = &mut self.stays[at];
        stays.total += pause;
        stays.shortest = Some(stays.shortest.map_or(pause, |it| it.min(pause)));
        false
    }

    /// Samples that miss pulses also show long pauses, so those count only where none can be missed.
    fn is_too_long(&self, pause: Duration, is_high: bool) -> bool {
        let own = self.stays[usize::from(is_high)];
        let other = self.stays[usize::from(!is_high)];
        if own.short >= LEAST_EVIDENCE && own.short > own.long {
            let sees_each_line = self.sample <= self.limits.shortest_line / 8;
            // DE is high for most of a line, so any rate sees it come back.
            let is_low_de = !is_high && other.total >= own.total / 2;
            return sees_each_line || is_low_de;
        }
        let sees_each_pulse = other.shortest.is_some_and(|it| it > self.sample);
        // A frame rate outside the windows is for `panelctl measure` to find, and is no loss.
        let frame = own
            .last_long
            .map(|last| self.limits.longest_frame.max(last * 3 / 2));
        sees_each_pulse && frame.is_some_and(|frame| pause > frame.saturating_add(self.sample))
    }
}
