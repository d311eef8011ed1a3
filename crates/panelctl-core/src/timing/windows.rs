//! The limits on a mode: the panel's windows and the display controller's own.

use serde::{Deserialize, Serialize};

/// KMS holds each horizontal and vertical figure in 16 bits.
pub const LARGEST_TOTAL: u64 = u16::MAX as u64;

/// An inclusive range with an optional typical figure. The default allows everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Window {
    pub min: u64,
    pub typ: Option<u64>,
    pub max: u64,
}

impl Default for Window {
    fn default() -> Self {
        Self::between(0, u64::MAX)
    }
}

impl Window {
    pub fn between(min: u64, max: u64) -> Self {
        Self {
            min,
            typ: None,
            max,
        }
    }

    /// No figure lies inside it.
    pub(super) fn empty() -> Self {
        Self::between(1, 0)
    }

    pub fn exactly(value: u64) -> Self {
        Self {
            min: value,
            typ: Some(value),
            max: value,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.min > self.max
    }

    pub fn has_max(&self) -> bool {
        self.max < u64::MAX
    }

    /// Whether `numerator / denominator` lies inside, exactly.
    pub fn holds(&self, numerator: u64, denominator: u64) -> bool {
        let (numerator, denominator) = (u128::from(numerator), u128::from(denominator));
        (u128::from(self.min) * denominator..=u128::from(self.max) * denominator)
            .contains(&numerator)
    }

    /// The figure inside the window that is nearest to `value`.
    pub fn nearest(&self, value: u64) -> u64 {
        value.max(self.min).min(self.max)
    }

    pub fn widen_to(&mut self, value: u64) {
        self.min = self.min.min(value);
        self.max = self.max.max(value);
    }

    /// The sums of a figure from each.
    pub fn plus(&self, other: &Self) -> Self {
        Self {
            min: self.min.saturating_add(other.min),
            typ: self.typ.zip(other.typ).map(|(a, b)| a.saturating_add(b)),
            max: self.max.saturating_add(other.max),
        }
    }

    /// The figures that leave a rest inside this window when they are taken from `sum`.
    pub fn rest_of(&self, sum: u64) -> Self {
        match sum.checked_sub(self.min) {
            Some(max) => Self::between(sum.saturating_sub(self.max), max),
            None => Self::empty(),
        }
    }

    /// What both allow; the first typical figure is kept.
    pub fn intersect(&self, other: &Self) -> Self {
        Self {
            min: self.min.max(other.min),
            typ: self.typ.or(other.typ),
            max: self.max.min(other.max),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct AxisWindows {
    pub active: u32,
    pub total: Window,
    pub front: Window,
    pub sync: Window,
    pub back: Window,
    /// From the start of the sync to the first active pixel or line.
    #[serde(default)]
    pub sync_and_back: Window,
    /// `None` where the panel ignores the sync signal.
    pub sync_positive: Option<bool>,
}

impl AxisWindows {
    pub fn porches(&self) -> [Window; 3] {
        [self.front, self.sync, self.back]
    }

    pub fn rows_mut(&mut self) -> [&mut Window; 5] {
        [
            &mut self.total,
            &mut self.front,
            &mut self.sync,
            &mut self.back,
            &mut self.sync_and_back,
        ]
    }

    /// What the sync and the back porch can add up to.
    pub fn after_front(&self) -> Window {
        self.sync_and_back.intersect(&self.sync.plus(&self.back))
    }

    /// The totals that the porches can add up to.
    pub fn sum_of_porches(&self) -> Window {
        Window::exactly(self.active.into())
            .plus(&self.front)
            .plus(&self.after_front())
    }

    /// The totals that satisfy both the total's window and the porches'.
    pub fn totals(&self) -> Window {
        self.total.intersect(&self.sum_of_porches())
    }

    fn intersect(&self, other: &Self) -> Self {
        Self {
            active: self.active,
            total: self.total.intersect(&other.total),
            front: self.front.intersect(&other.front),
            sync: self.sync.intersect(&other.sync),
            back: self.back.intersect(&other.back),
            sync_and_back: self.sync_and_back.intersect(&other.sync_and_back),
            sync_positive: self.sync_positive.or(other.sync_positive),
        }
    }
}

/// A datasheet's windows. All of them apply at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Windows {
    /// Pixels sent with each link clock; the horizontal total is a multiple of it.
    pub ports: u32,
    pub clock_hz: Window,
    pub refresh_millihertz: Window,
    pub line_hz: Window,
    pub h: AxisWindows,
    pub v: AxisWindows,
}

/// A datasheet's typical clock, to the kilohertz, and its typical totals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Typical {
    pub clock_hz: u64,
    pub htotal: u64,
    pub vtotal: u64,
}

impl Typical {
    pub fn line_hz(&self) -> f64 {
        self.clock_hz as f64 / self.htotal as f64
    }

    pub fn refresh_hz(&self) -> f64 {
        self.clock_hz as f64 / (self.htotal as f64 * self.vtotal as f64)
    }
}

impl Windows {
    pub fn typical(&self) -> Option<Typical> {
        Some(Typical {
            clock_hz: self.clock_hz.typ?.saturating_add(500) / 1000 * 1000,
            htotal: self.h.totals().typ.filter(|total| *total > 0)?,
            vtotal: self.v.totals().typ.filter(|total| *total > 0)?,
        })
    }

    /// False for a panel whose clock and totals are not known. The solver finds no mode for one.
    pub fn has_timing(&self) -> bool {
        self.clock_hz.has_max()
    }

    /// What two panels of one resolution and port count both allow.
    pub fn intersect(&self, other: &Self) -> Self {
        Self {
            ports: self.ports,
            clock_hz: self.clock_hz.intersect(&other.clock_hz),
            refresh_millihertz: self.refresh_millihertz.intersect(&other.refresh_millihertz),
            line_hz: self.line_hz.intersect(&other.line_hz),
            h: self.h.intersect(&other.h),
            v: self.v.intersect(&other.v),
        }
    }
}

/// The DisplayPort or DSI lanes that carry a mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkBudget {
    pub lanes: u32,
    pub lane_mbps: u32,
    pub bits_per_pixel: u32,
    /// True for DisplayPort. DSI sends its bits uncoded.
    pub is_8b10b: bool,
}

impl LinkBudget {
    pub fn max_clock_hz(&self) -> u64 {
        // DisplayPort loses 20 % to its coding, and 0.5 % to down-spreading of the link clock.
        let payload_per_mbps = if self.is_8b10b { 796_000 } else { 1_000_000 };
        let payload_bps = u64::from(self.lanes) * u64::from(self.lane_mbps) * payload_per_mbps;
        payload_bps / u64::from(self.bits_per_pixel.max(1))
    }
}

/// What the board's display controller can make. The default can make anything.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Controller {
    pub clock_hz: Window,
    /// If not empty, the only clocks there are.
    pub clocks_khz: Vec<u32>,
    /// The porches and the sync are multiples of these.
    pub h_align: u32,
    pub v_align: u32,
    /// The largest front porch, sync and back porch.
    pub h_largest: [u64; 3],
    pub v_largest: [u64; 3],
    pub link: Option<LinkBudget>,
    /// Connectors that each carry an equal part of every line, and of the clock.
    pub parts: u32,
}

impl Default for Controller {
    fn default() -> Self {
        Self {
            clock_hz: Window::default(),
            clocks_khz: Vec::new(),
            h_align: 1,
            v_align: 1,
            h_largest: [u64::MAX; 3],
            v_largest: [u64::MAX; 3],
            link: None,
            parts: 1,
        }
    }
}

impl Controller {
    /// This controller, whose limits are for one connector, when `parts` of them drive one panel.
    pub fn side_by_side(mut self, parts: u32) -> Self {
        let times = |figure: u64| figure.saturating_mul(parts.into());
        self.clock_hz = Window::between(times(self.clock_hz.min), times(self.clock_hz.max));
        for clock in &mut self.clocks_khz {
            *clock = clock.saturating_mul(parts);
        }
        self.h_largest = self.h_largest.map(times);
        self.h_align *= parts;
        self.parts = parts;
        self
    }
}
