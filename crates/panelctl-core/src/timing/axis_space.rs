//! The totals that one direction can have, and how its blanking is divided into porches.

use super::windows::LARGEST_TOTAL;
use super::{Axis, AxisWindows, Window};

/// Of front porch, sync and back porch, the back porch takes up a difference first, and the sync last.
const ABSORBING_ORDER: [usize; 3] = [2, 0, 1];

/// One direction's windows with the controller's limits folded in.
pub struct AxisSpace {
    pub windows: AxisWindows,
    /// The porches are multiples of `align`, and the whole blanking of `step`.
    align: u64,
    step: u64,
    pub totals: Window,
    pub typical: u64,
}

impl AxisSpace {
    pub fn new(mut windows: AxisWindows, ports: u32, align: u32, largest: [u64; 3]) -> Self {
        let align = u64::from(align);
        let step = (1..=u64::from(ports))
            .map(|n| n * align)
            .find(|n| n.is_multiple_of(ports.into()));
        let step = step.unwrap_or(align);
        let given = windows.totals();
        let porches = [&mut windows.front, &mut windows.sync, &mut windows.back];
        for (porch, largest) in porches.into_iter().zip(largest) {
            let possible = Window::between(0, largest.min(LARGEST_TOTAL));
            *porch = on_grid(porch.intersect(&possible), 0, align);
        }
        if windows.sync_and_back != Window::default() {
            windows.sync_and_back = on_grid(windows.sync_and_back, 0, align);
        }
        let has_no_porches =
            windows.porches().iter().any(Window::is_empty) || windows.after_front().is_empty();
        let mut totals = Window::empty();
        if !has_no_porches {
            let possible = windows
                .totals()
                .intersect(&Window::between(1, LARGEST_TOTAL));
            totals = on_grid(possible, windows.active.into(), step);
        }
        let middle = given.min.midpoint(given.max.min(LARGEST_TOTAL));
        let typical = given.typ.unwrap_or(middle).max(1);
        Self {
            windows,
            align,
            step,
            totals,
            typical,
        }
    }

    /// The totals inside `range`, nearest to the typical one first.
    pub fn nearest_first(&self, range: Window) -> impl Iterator<Item = u64> + use<> {
        let range = on_grid(self.totals.intersect(&range), self.totals.min, self.step);
        let Self { typical, step, .. } = *self;
        let count = if range.is_empty() {
            0
        } else {
            (range.max - range.min) / step + 1
        };
        let split = typical.saturating_sub(range.min).div_ceil(step).min(count);
        let total = move |index| range.min + index * step;
        let mut below = (0..split).rev().map(total).peekable();
        let mut above = (split..count).map(total).peekable();
        std::iter::from_fn(move || match (below.peek(), above.peek()) {
            (Some(low), Some(high)) if typical - low < high - typical => below.next(),
            (_, Some(_)) => above.next(),
            _ => below.next(),
        })
    }

    /// Divides the same blanking anew, so that the sync and the back porch have a legal sum.
    fn fit_sync_and_back(&self, parts: [u64; 3], grid: u64) -> Option<[u64; 3]> {
        let blank: u64 = parts.iter().sum();
        let [front, sync, back] = self.windows.porches().map(|porch| on_grid(porch, 0, grid));
        let sums = on_grid(self.windows.sync_and_back, 0, grid)
            .intersect(&sync.plus(&back))
            .intersect(&front.rest_of(blank));
        if sums.is_empty() {
            return None;
        }
        let sum = sums.nearest(sums.typ.unwrap_or(parts[1] + parts[2]) / grid * grid);
        // Without a typical sync, half of the sum is left for the back porch.
        let wish = sync.typ.unwrap_or(parts[1].min(sum / 2).max(grid));
        let sync = sync
            .intersect(&back.rest_of(sum))
            .nearest(wish / grid * grid);
        Some([blank - sum, sync, sum - sync])
    }

    /// The parts with no typical figure get what the others leave of the typical total, if that is
    /// enough for them.
    fn complete_typical(&self, parts: &mut [u64; 3], windows: &[Window; 3], grid: u64) {
        let (Some(total), Some(_)) = (self.windows.total.typ, windows[2].typ) else {
            return;
        };
        let blank = total.saturating_sub(self.windows.active.into()) / grid * grid;
        let mut completed = *parts;
        for at in ABSORBING_ORDER {
            if windows[at].typ.is_none() {
                let others = completed.iter().sum::<u64>() - completed[at];
                completed[at] = windows[at].nearest(blank.saturating_sub(others).max(grid));
            }
        }
        if completed.iter().sum::<u64>() == blank {
            *parts = completed;
        }
    }

    /// Divides the blanking into porches, from `usual` where the datasheet has no typical figure.
    pub fn axis(&self, total: u64, usual: [u64; 3]) -> Option<Axis> {
        let blank = total - u64::from(self.windows.active);
        let divide = |grid: u64| {
            let windows = self.windows.porches().map(|porch| on_grid(porch, 0, grid));
            let mut parts = [0, 1, 2].map(|at| {
                let wish = windows[at].typ.unwrap_or(usual[at].max(grid));
                windows[at].nearest(wish / grid * grid)
            });
            self.complete_typical(&mut parts, &windows, grid);
            for at in ABSORBING_ORDER {
                let others = parts.iter().sum::<u64>() - parts[at];
                parts[at] = windows[at].nearest(blank.saturating_sub(others));
            }
            if parts.iter().sum::<u64>() != blank || windows.iter().any(Window::is_empty) {
                return None;
            }
            if self.windows.sync_and_back == Window::default() {
                return Some(parts);
            }
            self.fit_sync_and_back(parts, grid)
        };
        // Porches that divide evenly among the ports are better, but not required.
        let [front, sync, back] = divide(self.step)
            .or_else(|| divide(self.align))?
            .map(|part| part as u32);
        let sync_positive = self.windows.sync_positive.unwrap_or(true);
        Some(Axis {
            sync_positive,
            ..Axis::from_porches(self.windows.active, front, sync, back)
        })
    }
}

/// Shrinks a window to the figures that are `origin` plus a multiple of `step`.
fn on_grid(window: Window, origin: u64, step: u64) -> Window {
    if window.is_empty() || window.max < origin {
        return Window::empty();
    }
    let steps_to_min = window.min.saturating_sub(origin).div_ceil(step);
    let min = origin.saturating_add(steps_to_min.saturating_mul(step));
    Window {
        min,
        typ: window.typ,
        max: origin + (window.max - origin) / step * step,
    }
}
