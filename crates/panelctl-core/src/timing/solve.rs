//! Finds the mode of a given rate that is nearest to the datasheet's typical figures.
//!
//! A mode has a rate if its clock is one of the two whole-kHz clocks around rate x totals. Where
//! the controller has only a list of clocks, it may be 0.5 % off, and the truest rate comes first.
//!
//! The search tries totals outwards from the typical ones, and divides the blanking into porches last.

use super::axis_space::AxisSpace;
use super::{CheckedMode, Limits, Mode, Rate, Window};

/// With a list of clocks, a rate may be off by one part in this many.
const LISTED_CLOCK_TOLERANCE: u64 = 200;
/// Rates that differ by less than this many millihertz are equally true.
const SAME_RATE: u64 = 5;

/// The divisors `d` with `numerator / (d x factor)` in the window's range, and a few beside them.
fn divided(numerator: Window, factor: u64) -> Window {
    Window::between(
        numerator.min / factor,
        (numerator.max / factor).saturating_add(1),
    )
}

struct Space<'a> {
    limits: &'a Limits,
    h: AxisSpace,
    v: AxisSpace,
    clock_hz: Window,
}

/// Smaller is better: the error of the rate, then the distance from the typical totals.
type Cost = (u64, u128);

impl<'a> Space<'a> {
    fn new(limits: &'a Limits) -> Self {
        let Limits { panel, controller } = limits;
        let link_max = controller.link.map_or(u64::MAX, |link| link.max_clock_hz());
        // KMS takes a clock in kHz that fits a signed 32-bit number.
        let mut possible = Window::between(1000, link_max.min(i32::MAX as u64 * 1000));
        if !panel.has_timing() {
            possible = Window::empty();
        }
        Self {
            limits,
            h: AxisSpace::new(
                panel.h,
                panel.ports,
                controller.h_align,
                controller.h_largest,
            ),
            v: AxisSpace::new(panel.v, 1, controller.v_align, controller.v_largest),
            clock_hz: panel
                .clock_hz
                .intersect(&controller.clock_hz)
                .intersect(&possible),
        }
    }

    /// The squared relative distance from the typical totals, times a constant.
    fn distance(&self, htotal: u64, vtotal: u64) -> u128 {
        let h = u128::from(htotal.abs_diff(self.h.typical)) * u128::from(self.v.typical);
        let v = u128::from(vtotal.abs_diff(self.v.typical)) * u128::from(self.h.typical);
        h * h + v * v
    }

    fn fits(&self, clock_khz: u64, htotal: u64, vtotal: u64) -> bool {
        let hz = clock_khz * 1000;
        let panel = &self.limits.panel;
        self.clock_hz.holds(hz, 1)
            && clock_khz.is_multiple_of(self.limits.controller.parts.into())
            && panel.refresh_millihertz.holds(hz * 1000, htotal * vtotal)
            && panel.line_hz.holds(hz, htotal)
    }

    /// The vertical totals that could give `rate` with a clock in `clock_hz`, `slack_hz` off at most.
    fn vtotals(&self, rate: u64, htotal: u64, clock_hz: Window, slack_hz: u64) -> Window {
        let line = self.limits.panel.line_hz;
        let by_line = Window::between(
            line.min.saturating_mul(htotal),
            line.max.saturating_mul(htotal),
        );
        let clock = clock_hz.intersect(&by_line);
        if clock.is_empty() {
            return clock;
        }
        let ideal = Window::between(
            clock.min.saturating_sub(slack_hz) * 1000,
            (clock.max + slack_hz) * 1000,
        );
        divided(ideal, rate * htotal)
    }

    fn best_with_any_clock(&self, rate: u64) -> Option<(Cost, [u64; 3])> {
        let step = u64::from(self.limits.controller.parts);
        let mut best: Option<(Cost, [u64; 3])> = None;
        for htotal in self.h.nearest_first(Window::default()) {
            let bound = best.map_or(u128::MAX, |(cost, _)| cost.1);
            if self.distance(htotal, self.v.typical) >= bound {
                break;
            }
            let vtotals = self.vtotals(rate, htotal, self.clock_hz, step * 1000);
            for vtotal in self.v.nearest_first(vtotals) {
                let distance = self.distance(htotal, vtotal);
                if distance >= bound {
                    break;
                }
                let ideal_millihertz = rate * htotal * vtotal;
                let unit = step * 1_000_000;
                let mut clocks = [
                    ideal_millihertz.div_ceil(unit) * step,
                    ideal_millihertz / unit * step,
                ];
                clocks.sort_by_key(|khz| (khz * 1_000_000).abs_diff(ideal_millihertz));
                if let Some(clock) = clocks.iter().find(|khz| self.fits(**khz, htotal, vtotal)) {
                    best = Some(((0, distance), [*clock, htotal, vtotal]));
                    break;
                }
            }
        }
        best
    }

    fn best_with_clock(&self, rate: u64, clock_khz: u64) -> Option<(Cost, [u64; 3])> {
        let hz = clock_khz * 1000;
        let clock = self.clock_hz.intersect(&Window::between(hz, hz));
        let slack_hz = hz / (LISTED_CLOCK_TOLERANCE - 1) + 1;
        let mut best = None;
        for htotal in self.h.nearest_first(Window::default()) {
            let vtotals = self.vtotals(rate, htotal, clock, slack_hz);
            for vtotal in self.v.nearest_first(vtotals) {
                let ideal = rate * htotal * vtotal;
                let off = ideal.abs_diff(hz * 1000);
                if off * LISTED_CLOCK_TOLERANCE <= ideal && self.fits(clock_khz, htotal, vtotal) {
                    let error = off / (htotal * vtotal * SAME_RATE);
                    let cost = (error, self.distance(htotal, vtotal));
                    let found = (cost, [clock_khz, htotal, vtotal]);
                    best = Some(best.map_or(found, |best| found.min(best)));
                }
            }
        }
        best
    }

    fn solve(&self, rate: Rate) -> Option<CheckedMode> {
        let rate = rate.millihertz();
        if self.clock_hz.is_empty() || !self.limits.panel.refresh_millihertz.holds(rate, 1) {
            return None;
        }
        let (_, [clock_khz, htotal, vtotal]) = match self.limits.controller.clocks_khz.as_slice() {
            [] => self.best_with_any_clock(rate),
            listed => listed
                .iter()
                .filter_map(|khz| self.best_with_clock(rate, (*khz).into()))
                .min(),
        }?;
        self.mode(clock_khz, htotal, vtotal)
    }

    /// The mode with this clock and these totals, which are inside their windows.
    fn mode(&self, clock_khz: u64, htotal: u64, vtotal: u64) -> Option<CheckedMode> {
        // These proportions give the standard 1080p mode, and fit an EDID's narrow fields.
        let hblank = htotal - u64::from(self.h.windows.active);
        let vblank = vtotal - u64::from(self.v.windows.active);
        let hfront = (hblank * 88 / 280).min(512);
        let hsync = (hblank * 44 / 280).min(256);
        let vfront = (vblank / 3).min(4);
        let vsync = (vblank / 3).min(5);
        let mode = Mode {
            clock_khz: clock_khz as u32,
            h: self.h.axis(htotal, [hfront, hsync, 0])?,
            v: self.v.axis(vtotal, [vfront, vsync, 0])?,
            interlaced: false,
        };
        self.limits.check(mode).ok()
    }

    /// No rate outside this window has a mode.
    fn rate_bounds(&self) -> Window {
        let h = self.h.totals;
        let v = self.v.totals;
        let panel = &self.limits.panel;
        if h.is_empty() || v.is_empty() || self.clock_hz.is_empty() {
            return Window::empty();
        }
        let by_clock = Window::between(
            self.clock_hz.min * 1000 / (h.max * v.max),
            (self.clock_hz.max * 1000).div_ceil(h.min * v.min),
        );
        let by_line = Window::between(
            panel.line_hz.min.saturating_mul(1000) / v.max,
            panel.line_hz.max.saturating_mul(1000).div_ceil(v.min),
        );
        let possible = Window::between(Rate::MIN.millihertz(), Rate::MAX.millihertz());
        panel
            .refresh_millihertz
            .intersect(&by_clock)
            .intersect(&by_line)
            .intersect(&possible)
    }

    /// The first rate with a mode on the way from `from` to `to`.
    fn first_between(&self, from: u64, to: u64) -> Option<Rate> {
        // Hundredths of a hertz read best; a long way takes longer strides, to stay quick.
        let stride = (from.abs_diff(to) / 2_000).next_multiple_of(10).max(10);
        let strides = (1..=from.abs_diff(to) / stride).map(|count| match from < to {
            true => (from / 10 * 10) + count * stride,
            false => from.next_multiple_of(10) - count * stride,
        });
        let round_start = Some(from).filter(|rate| rate.is_multiple_of(10));
        let rates = round_start.into_iter().chain(strides).chain([from, to]);
        rates
            .map(Rate::from_millihertz)
            .find(|rate| self.solve(*rate).is_some())
    }
}

impl Limits {
    pub fn solve(&self, rate: Rate) -> Option<CheckedMode> {
        Space::new(self).solve(rate)
    }

    /// The nearest rates below and above `rate` that have a mode.
    pub fn nearest_rates(&self, rate: Rate) -> Vec<Rate> {
        let space = Space::new(self);
        let bounds = space.rate_bounds();
        let rate = rate.millihertz();
        if bounds.is_empty() {
            return Vec::new();
        }
        let start = bounds.nearest(rate);
        let below = (rate >= bounds.min).then(|| space.first_between(start, bounds.min));
        let above = (rate <= bounds.max).then(|| space.first_between(start, bounds.max));
        let mut rates: Vec<Rate> = below.into_iter().chain(above).flatten().collect();
        rates.dedup();
        rates
    }

    /// The datasheet's typical rate, or else the one that its typical clock and totals give.
    pub fn typical_rate(&self) -> Rate {
        let space = Space::new(self);
        let by_clock = match self.panel.clock_hz.typ {
            Some(hz) => hz * 1000 / (space.h.typical * space.v.typical),
            None => 60_000,
        };
        let refresh = self.panel.refresh_millihertz;
        Rate::from_millihertz(refresh.typ.unwrap_or(refresh.nearest(by_clock)))
    }

    /// The mode with exactly the datasheet's typical clock and totals, if this board can make it.
    pub fn printed_mode(&self) -> Option<CheckedMode> {
        let space = Space::new(self);
        let typical = self.panel.typical()?;
        let is_inside = space.clock_hz.holds(typical.clock_hz, 1)
            && space.h.totals.holds(typical.htotal, 1)
            && space.v.totals.holds(typical.vtotal, 1);
        if !is_inside {
            return None;
        }
        space.mode(typical.clock_hz / 1000, typical.htotal, typical.vtotal)
    }

    /// The typical mode, or else the possible one whose rate is nearest to it.
    pub fn typical_mode(&self) -> Option<CheckedMode> {
        let typical = self.typical_rate();
        // Without a typical rate the typical clock is the figure to meet, and to the kilohertz.
        if let (None, Some(hz)) = (self.panel.refresh_millihertz.typ, self.panel.clock_hz.typ) {
            let mut pinned = self.clone();
            pinned.controller.clocks_khz = vec![((hz + 500) / 1000) as u32];
            if let Some(mode) = pinned.solve(typical)
                && let Ok(mode) = self.check(*mode)
            {
                return Some(mode);
            }
        }
        if let Some(mode) = self.solve(typical).or_else(|| self.printed_mode()) {
            return Some(mode);
        }
        let rates = self.nearest_rates(typical).into_iter();
        let nearest = rates.min_by_key(|rate| rate.distance(typical));
        let modes = [
            nearest.and_then(|rate| self.solve(rate)),
            self.by_lines(typical),
        ];
        modes
            .into_iter()
            .flatten()
            .min_by_key(|mode| mode.rate().distance(typical))
    }

    /// For a fixed clock, whose rates lie between the hundredths of a hertz that are searched: the
    /// typical line, as often as comes nearest to `rate`.
    fn by_lines(&self, rate: Rate) -> Option<CheckedMode> {
        let space = Space::new(self);
        let hz = space.clock_hz.min;
        let htotal = space.h.typical;
        if hz != space.clock_hz.max || !space.h.totals.holds(htotal, 1) || space.v.totals.is_empty()
        {
            return None;
        }
        let lines = hz as f64 / htotal as f64 / rate.hz();
        space.mode(
            hz / 1000,
            htotal,
            space.v.totals.nearest(lines.round() as u64),
        )
    }
}

#[cfg(test)]
mod tests;
