//! Judges the real pixel clock from two vblank timestamps.

use crate::moment::Moment;
use crate::text::{decimal, join};
use crate::timing::{Mode, Violation, Windows};
use serde::{Deserialize, Serialize};

/// Each timestamp may be this far off, in seconds: some drivers stamp in their interrupt handler.
const TIMESTAMP_ERROR: f64 = 0.001;
/// Down-spreading lowers the mean clock by a quarter of a percent, and crystals differ a little.
const CLOCK_ERROR: f64 = 0.003;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Vblank {
    pub count: u64,
    pub at: Moment,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    /// `false` only if no rate within the error is inside the windows.
    pub ok: bool,
    pub expected_hz: f64,
    pub measured_hz: f64,
    /// The true rate is within this of the measured one.
    pub error_hz: f64,
    pub expected_clock_khz: u32,
    pub measured_clock_khz: u32,
    pub frames: u64,
    /// Frames may be stretched, so only a rate that is too high counts.
    pub variable_refresh: bool,
    pub violations: Vec<Violation>,
}

impl Measurement {
    /// `None` if no frame lies between the two.
    pub fn new(
        first: Vblank,
        last: Vblank,
        mode: &Mode,
        windows: &Windows,
        variable_refresh: bool,
    ) -> Option<Self> {
        let frames = last.count.checked_sub(first.count)?;
        let seconds = last.at.since(first.at).as_secs_f64();
        if frames == 0 || seconds == 0.0 {
            return None;
        }
        let hz = frames as f64 / seconds;
        let error = 2.0 * TIMESTAMP_ERROR / seconds + CLOCK_ERROR;
        let clock_khz = hz * mode.pixels_per_frame() as f64 / 1000.0;
        // The windows contain the mode's own clock, so the benefit of the doubt lies in its direction.
        let kindest =
            f64::from(mode.clock_khz).clamp(clock_khz * (1.0 - error), clock_khz * (1.0 + error));
        let is_stretched = variable_refresh && clock_khz < mode.clock_khz.into();
        let violations_at = |khz: f64| windows.violations_at_clock(mode, khz.round() as u32);
        let ok = is_stretched || violations_at(kindest).is_empty();
        let rounded = |hz: f64| (hz * 1000.0).round() / 1000.0;
        Some(Self {
            ok,
            expected_hz: rounded(mode.refresh_hz()),
            measured_hz: rounded(hz),
            error_hz: rounded(hz * error),
            expected_clock_khz: mode.clock_khz,
            measured_clock_khz: clock_khz.round() as u32,
            frames,
            variable_refresh,
            violations: if ok {
                Vec::new()
            } else {
                violations_at(clock_khz)
            },
        })
    }

    pub fn complaint(&self) -> String {
        let mhz = |khz: u32| decimal(f64::from(khz) / 1000.0, 2);
        format!(
            "the display controller was asked for {} MHz ({} Hz) and makes {} MHz ({} Hz): {}",
            mhz(self.expected_clock_khz),
            decimal(self.expected_hz, 2),
            mhz(self.measured_clock_khz),
            decimal(self.measured_hz, 2),
            join(&self.violations, "; ")
        )
    }
}
