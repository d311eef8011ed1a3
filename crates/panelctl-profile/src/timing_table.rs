//! From a timing table as its datasheet prints it to windows in KMS units, for the whole panel.
//!
//! Rows are first converted, then the limits that the sheet leaves open are closed around its
//! typical figures, and last the rate windows are widened to hold the sheet's own typical mode.

use super::periods::{self, reciprocal, unrounded};
use super::{Link, Polarity, Scope, Timing};
use panelctl_core::figure::Figure;
use panelctl_core::link::LinkKind;
use panelctl_core::timing::{AxisWindows, Window, Windows};

/// How far a clock may be from the typical one on a side where the sheet has no limit.
const CLOCK_TOLERANCE: f64 = 0.005;
/// The same for the refresh rate.
const REFRESH_TOLERANCE: f64 = 0.05;
/// A typical mode this close to the typical refresh rate is what the sheet means by that rate.
pub const ROUNDING: f64 = 0.01;
/// A typical mode further than this outside a rate's window is a mistake, and widens nothing.
const LARGEST_WIDENING: f64 = 0.1;

/// What the clock and the horizontal rows count, on a link with several ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    pub clock: Scope,
    pub horizontal: Scope,
}

impl Reading {
    pub fn of(timing: &Timing) -> Self {
        Self {
            clock: timing.clock_for.unwrap_or(Scope::Port),
            horizontal: timing.horizontal_for.unwrap_or(Scope::Port),
        }
    }
}

impl Scope {
    /// What a figure is multiplied by to give the whole panel's.
    pub fn factor(self, link: &Link) -> f64 {
        match self {
            Self::Port => link.ports.0.into(),
            Self::Panel => 1.0,
            Self::ByteClock => {
                let lanes = f64::from(link.lanes.unwrap_or_default().0) * f64::from(link.links.0);
                8.0 * lanes / f64::from(link.bits_per_pixel())
            }
        }
    }
}

/// The windows that a mode is checked against.
pub fn windows(timing: &Timing, link: &Link) -> Windows {
    let mut windows = read(timing, link, Reading::of(timing));
    admit_typical_mode(&mut windows, timing);
    windows
}

/// The same, with no least total in a direction for which the sheet prints none.
pub fn with_shorter_totals(mut windows: Windows, timing: &Timing) -> Windows {
    for (axis, rows) in [
        (
            &mut windows.h,
            [timing.htotal, timing.hblank, timing.hblank_us],
        ),
        (
            &mut windows.v,
            [timing.vtotal, timing.vblank, timing.vblank_ms],
        ),
    ] {
        if rows.iter().all(|row| row.min.is_none_or(|min| min == 0.0)) {
            axis.total.min = axis.total.min.min(axis.active.into());
        }
    }
    windows
}

/// The table's windows under one reading, before they are widened for its typical mode.
pub fn read(timing: &Timing, link: &Link, reading: Reading) -> Windows {
    let ports = link.ports.0;
    let clock_factor = reading.clock.factor(link);
    let per_second = |period, per_unit| window(&reciprocal(unrounded(period)), per_unit, 1.0);
    let clock_hz = window(&timing.clock_mhz, 1e6, clock_factor)
        .intersect(&window(&reciprocal(timing.clock_ns), 1e9, clock_factor))
        .intersect(&per_second(
            timing.hactive_us,
            1e6 * f64::from(timing.width.0),
        ));
    let line_hz = window(&unrounded(timing.line_khz), 1e3, 1.0)
        .intersect(&per_second(timing.line_us, 1e6))
        .intersect(&per_second(
            timing.vactive_ms,
            1e3 * f64::from(timing.height.0),
        ));

    let mut h = horizontal(timing, reading.horizontal.factor(link), clock_hz);
    if let Some(clock) = clock_hz.typ {
        derive_total(&mut h, periods::htotals(timing, clock, ports));
    }
    close_axis(&mut h, link.kind);
    let line_khz = match (clock_hz.typ, h.totals().typ) {
        (Some(clock), Some(htotal)) => Some(clock as f64 / htotal as f64 / 1e3),
        _ => line_hz.typ.map(|hz| hz as f64 / 1e3),
    };
    let mut v = vertical(timing, line_khz.unwrap_or(0.0));
    if let Some(line_khz) = line_khz {
        derive_total(&mut v, periods::vtotals(timing, line_khz));
    }
    close_axis(&mut v, link.kind);
    let mut windows = Windows {
        ports,
        clock_hz,
        refresh_millihertz: refresh(timing),
        line_hz,
        h,
        v,
    };
    close_clock(&mut windows);
    windows
}

/// The refresh rate as printed, in hertz or as a frame period.
pub fn printed_refresh(timing: &Timing) -> Window {
    let by_period = reciprocal(unrounded(timing.frame_ms));
    window(&timing.refresh_hz, 1e3, 1.0).intersect(&window(&by_period, 1e6, 1.0))
}

/// `units` of the window make one of the figure, and `factor` of those the whole panel's.
fn window(figure: &Figure, units: f64, factor: f64) -> Window {
    let scale = |value: f64| ((value * units).round() * factor).round() as u64;
    Window {
        min: figure.min.map_or(0, |min| {
            scale(min).saturating_add(figure.min_excluded.into())
        }),
        typ: figure.typ.map(scale),
        max: figure.max.map_or(u64::MAX, |max| {
            scale(max).saturating_sub(figure.max_excluded.into())
        }),
    }
}

fn scaled(value: u64, factor: f64) -> u64 {
    (value as f64 * factor).round() as u64
}

fn refresh(timing: &Timing) -> Window {
    let mut refresh = printed_refresh(timing);
    let (0, Some(typ)) = (refresh.min, refresh.typ) else {
        return refresh;
    };
    // A row with a maximum leaves the lowest rate to the least clock, where the sheet has one.
    if refresh.has_max() && timing.clock_mhz.min > Some(0.0) {
        return refresh;
    }
    let mut vouched = Window::between(
        scaled(typ, 1.0 - REFRESH_TOLERANCE),
        scaled(typ, 1.0 + REFRESH_TOLERANCE),
    );
    for hz in timing
        .vrr_hz
        .values()
        .chain(timing.best_refresh_hz.values())
    {
        vouched.widen_to((hz * 1000.0).round() as u64);
    }
    refresh.min = vouched.min;
    if !refresh.has_max() {
        refresh.max = vouched.max;
    }
    refresh
}

/// A row in clocks or lines, or else the same as a time, with `per_unit` pixels or lines in each unit.
fn row(count: &Figure, factor: f64, time: &Figure, per_unit: f64) -> Window {
    if count.is_empty() {
        window(time, per_unit, 1.0)
    } else {
        window(count, 1.0, factor)
    }
}

fn horizontal(timing: &Timing, factor: f64, clock_hz: Window) -> AxisWindows {
    let pixels_per_us = clock_hz.typ.unwrap_or(0) as f64 / 1e6;
    let row = |clocks, micros| row(clocks, factor, micros, pixels_per_us);
    let mut rows = Rows {
        total: window(&timing.htotal, 1.0, factor),
        blank: row(&timing.hblank, &timing.hblank_us),
        front: row(&timing.hfront, &timing.hfront_us),
        sync: row(&timing.hsync, &timing.hsync_us),
        back: row(&timing.hback, &timing.hback_us),
    };
    if factor.fract() != 0.0 {
        rows.give_rounding_to_front(timing.width.0, timing.hback_includes_sync);
    }
    rows.into_axis(
        timing.width.0,
        timing.hback_includes_sync,
        timing.hsync_polarity,
    )
}

fn vertical(timing: &Timing, lines_per_ms: f64) -> AxisWindows {
    let row = |lines, millis| row(lines, 1.0, millis, lines_per_ms);
    let rows = Rows {
        total: window(&timing.vtotal, 1.0, 1.0),
        blank: row(&timing.vblank, &timing.vblank_ms),
        front: row(&timing.vfront, &timing.vfront_ms),
        sync: row(&timing.vsync, &timing.vsync_ms),
        back: row(&timing.vback, &timing.vback_ms),
    };
    rows.into_axis(
        timing.height.0,
        timing.vback_includes_sync,
        timing.vsync_polarity,
    )
}

/// One direction's rows, in pixels or lines.
struct Rows {
    total: Window,
    blank: Window,
    front: Window,
    sync: Window,
    back: Window,
}

impl Rows {
    /// Rows in byte clocks are each rounded to a pixel, so their sum can miss the total by up to two.
    fn give_rounding_to_front(&mut self, active: u32, back_includes_sync: Option<bool>) {
        let mut others = self.back.plus(&Window::exactly(active.into()));
        if back_includes_sync != Some(true) {
            others = others.plus(&self.sync);
        }
        let by_blank = self.blank.typ.map(|it| it.saturating_add(active.into()));
        let total = self.total.typ.or(by_blank);
        if let (Some(total), Some(others), Some(front)) = (total, others.typ, self.front.typ)
            && let Some(rest) = total.checked_sub(others)
            && rest.abs_diff(front) <= 2
        {
            self.front.typ = Some(rest);
            self.front.widen_to(rest);
        }
    }

    fn into_axis(
        self,
        active: u32,
        back_includes_sync: Option<bool>,
        polarity: Option<Polarity>,
    ) -> AxisWindows {
        let by_blank = self.blank.plus(&Window::exactly(active.into()));
        let mut axis = AxisWindows {
            active,
            total: self.total.intersect(&by_blank),
            front: self.front,
            sync: self.sync,
            sync_positive: polarity.map(|polarity| polarity == Polarity::Positive),
            ..AxisWindows::default()
        };
        if back_includes_sync == Some(true) {
            axis.sync_and_back = self.back;
        } else {
            axis.back = self.back;
        }
        axis
    }
}

/// Takes the total from a period, where the rows do not give one.
fn derive_total(axis: &mut AxisWindows, mut by_period: Window) {
    let totals = axis.totals();
    if totals.typ.is_none() && !totals.has_max() && by_period.has_max() {
        by_period.min = by_period.min.max(u64::from(axis.active) + 1);
        axis.total = axis.total.intersect(&by_period);
    }
}

/// Puts the typical figure in the place of each limit that is missing.
fn hold_at_typical(row: &mut Window) {
    let Some(typ) = row.typ else { return };
    if row.min == 0 {
        row.min = typ;
    }
    if !row.has_max() {
        row.max = typ;
    }
}

fn close_axis(axis: &mut AxisWindows, link: LinkKind) {
    // An RGB panel may count from the sync to its first pixel, so another count moves the picture.
    if link == LinkKind::Rgb {
        for row in [&mut axis.sync, &mut axis.back, &mut axis.sync_and_back] {
            if row.min == 0 && !row.has_max() {
                hold_at_typical(row);
            }
        }
    }
    if !axis.totals().has_max() {
        // The active size is a floor for every total, and no limit of the sheet's.
        if axis.total.typ.is_some() && axis.total.min <= axis.active.into() {
            axis.total.min = 0;
        }
        axis.rows_mut().into_iter().for_each(hold_at_typical);
    }
    if !axis.totals().has_max() {
        // Only minima are left. The least total that meets them all is the one known to be legal.
        let totals = axis.totals();
        let has_total = axis.total.min > axis.active.into();
        let has_back = axis.sync_and_back.min > 0 || (axis.sync.min > 0 && axis.back.min > 0);
        let has_porches = axis.front.min > 0 && has_back;
        if has_total || has_porches {
            axis.total.max = totals.min;
        }
    }
}

fn close_clock(windows: &mut Windows) {
    let clock = windows.clock_hz;
    let h = windows.h.totals();
    let v = windows.v.totals();
    let refresh = windows.refresh_millihertz;
    let implied = match clock.typ {
        Some(typ) => Window::between(
            scaled(typ, 1.0 - CLOCK_TOLERANCE),
            scaled(typ, 1.0 + CLOCK_TOLERANCE),
        ),
        // Without a typical clock, the totals and the refresh rate say what the clock must be.
        None if h.has_max() && v.has_max() && refresh.has_max() => {
            let khz =
                |h: u64, v: u64, millihertz: u64| h as f64 * v as f64 * millihertz as f64 / 1e6;
            Window::between(
                (khz(h.min, v.min, refresh.min).floor() * 1000.0) as u64,
                (khz(h.max, v.max, refresh.max).ceil() * 1000.0) as u64,
            )
        }
        None => return,
    };
    if clock.min == 0 {
        windows.clock_hz.min = implied.min;
    }
    if !clock.has_max() {
        windows.clock_hz.max = implied.max;
    }
}

/// A sheet prints 60 Hz beside a clock and totals that give 60.02, and means both.
fn admit_typical_mode(windows: &mut Windows, timing: &Timing) {
    let Some(typical) = windows.typical() else {
        return;
    };
    let millihertz = typical.refresh_hz() * 1000.0;
    admit(&mut windows.clock_hz, typical.clock_hz as f64);
    admit(&mut windows.refresh_millihertz, millihertz);
    admit(&mut windows.line_hz, typical.line_hz());

    // A rate without limits is a nominal one, so the typical clock decides the typical mode.
    let printed = printed_refresh(timing);
    let is_nominal = printed.min == 0 && !printed.has_max();
    // A typical period is rounded, and a fixed clock could meet it only with other totals.
    let is_rounded =
        timing.refresh_hz.typ.is_none() && windows.clock_hz.min == windows.clock_hz.max;
    if (is_nominal || is_rounded)
        && printed
            .typ
            .is_some_and(|typ| is_near(millihertz, typ as f64, ROUNDING))
    {
        windows.refresh_millihertz.typ = None;
    }
}

fn admit(window: &mut Window, value: f64) {
    let nearest = window.nearest(value as u64) as f64;
    if !window.is_empty() && is_near(value, nearest, LARGEST_WIDENING) {
        window.widen_to(value.floor() as u64);
        window.widen_to(value.ceil() as u64);
    }
}

/// Whether `value` is within the share `tolerance` of `target`.
pub fn is_near(value: f64, target: f64, tolerance: f64) -> bool {
    (value - target).abs() <= target * tolerance
}

#[cfg(test)]
mod tests;
