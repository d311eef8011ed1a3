//! A video mode.

use super::Rate;
use crate::text::decimal;
use serde::{Deserialize, Serialize};
use std::{fmt, time::Duration};

/// One direction of a mode, in pixels or lines.
///
/// The total is kept rather than the back porch, because real EDIDs have syncs that end after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Axis {
    pub active: u32,
    pub front: u32,
    pub sync: u32,
    pub total: u32,
    pub sync_positive: bool,
}

impl Axis {
    pub fn from_porches(active: u32, front: u32, sync: u32, back: u32) -> Self {
        let total = [front, sync, back]
            .into_iter()
            .fold(active, u32::saturating_add);
        Self {
            active,
            front,
            sync,
            total,
            sync_positive: true,
        }
    }

    /// Negative where the sync ends after the total.
    pub fn back(&self) -> i64 {
        i64::from(self.total) - i64::from(self.sync_end())
    }

    pub fn sync_start(&self) -> u32 {
        self.active.saturating_add(self.front)
    }

    pub fn sync_end(&self) -> u32 {
        self.sync_start().saturating_add(self.sync)
    }
}

/// As in KMS, the vertical figures of an interlaced mode are those of the whole frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "ModeJson", into = "ModeJson")]
pub struct Mode {
    pub clock_khz: u32,
    pub h: Axis,
    pub v: Axis,
    pub interlaced: bool,
}

impl Mode {
    pub fn clock_hz(&self) -> u64 {
        u64::from(self.clock_khz) * 1000
    }

    pub fn pixels_per_frame(&self) -> u64 {
        u64::from(self.h.total) * u64::from(self.v.total)
    }

    /// Fields a second, for showing; 0 if a total is 0.
    pub fn refresh_hz(&self) -> f64 {
        let fields = if self.interlaced { 2.0 } else { 1.0 };
        match self.pixels_per_frame() {
            0 => 0.0,
            pixels => self.clock_hz() as f64 * fields / pixels as f64,
        }
    }

    pub fn rate(&self) -> Rate {
        Rate::from_millihertz((self.refresh_hz() * 1000.0).round() as u64)
    }

    /// Rounded up, and at most a second.
    pub fn frame_time(&self) -> Duration {
        let nanos = (u128::from(self.pixels_per_frame()) * 1_000_000)
            .div_ceil(self.clock_khz.max(1).into());
        Duration::from_nanos(nanos.min(1_000_000_000) as u64)
    }

    /// What each of `parts` connectors carries when they drive the panel side by side.
    pub fn part(&self, parts: u32) -> Self {
        self.scale_width(|figure| figure / parts)
    }

    /// The inverse of [`Mode::part`].
    pub fn side_by_side(&self, parts: u32) -> Self {
        self.scale_width(|figure| figure.saturating_mul(parts))
    }

    fn scale_width(&self, scale: impl Fn(u32) -> u32) -> Self {
        let h = Axis {
            active: scale(self.h.active),
            front: scale(self.h.front),
            sync: scale(self.h.sync),
            total: scale(self.h.total),
            ..self.h
        };
        Self {
            clock_khz: scale(self.clock_khz),
            h,
            ..*self
        }
    }

    /// One line: `1920x1080@60, 148.5 MHz, total 2200x1125`.
    pub fn summary(&self) -> String {
        let mhz = decimal(f64::from(self.clock_khz) / 1000.0, 3);
        format!("{self}, {mhz} MHz, total {}x{}", self.h.total, self.v.total)
    }
}

/// `1920x1080@59.94`.
impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scan = if self.interlaced { "i" } else { "" };
        write!(
            f,
            "{}x{}{scan}@{}",
            self.h.active,
            self.v.active,
            decimal(self.refresh_hz(), 2)
        )
    }
}

#[derive(Serialize, Deserialize)]
struct ModeJson {
    clock_khz: u32,
    hactive: u32,
    hfront: u32,
    hsync: u32,
    hback: i64,
    htotal: u32,
    vactive: u32,
    vfront: u32,
    vsync: u32,
    vback: i64,
    vtotal: u32,
    refresh_hz: f64,
    interlaced: bool,
    hsync_positive: bool,
    vsync_positive: bool,
}

impl From<Mode> for ModeJson {
    fn from(mode: Mode) -> Self {
        let Mode { h, v, .. } = mode;
        Self {
            clock_khz: mode.clock_khz,
            hactive: h.active,
            hfront: h.front,
            hsync: h.sync,
            hback: h.back(),
            htotal: h.total,
            vactive: v.active,
            vfront: v.front,
            vsync: v.sync,
            vback: v.back(),
            vtotal: v.total,
            refresh_hz: (mode.refresh_hz() * 1e6).round() / 1e6,
            interlaced: mode.interlaced,
            hsync_positive: h.sync_positive,
            vsync_positive: v.sync_positive,
        }
    }
}

impl From<ModeJson> for Mode {
    fn from(json: ModeJson) -> Self {
        let axis = |active, front, sync, total, sync_positive| Axis {
            active,
            front,
            sync,
            total,
            sync_positive,
        };
        Self {
            clock_khz: json.clock_khz,
            h: axis(
                json.hactive,
                json.hfront,
                json.hsync,
                json.htotal,
                json.hsync_positive,
            ),
            v: axis(
                json.vactive,
                json.vfront,
                json.vsync,
                json.vtotal,
                json.vsync_positive,
            ),
            interlaced: json.interlaced,
        }
    }
}
