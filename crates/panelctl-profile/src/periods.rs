//! The rows of a timing table that are printed as times.

use crate::Timing;
use panelctl_core::figure::Figure;
use panelctl_core::timing::Window;

/// The values that round to `value`, at the decimals that it has.
fn rounding_to(value: f64) -> Figure {
    let scales = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5];
    let is_whole = |scale: &f64| (value * scale).round() / scale == value;
    let half = 0.5 / scales.into_iter().find(is_whole).unwrap_or(1e6);
    Figure {
        min: Some(value - half),
        typ: Some(value),
        max: Some(value + half),
        ..Figure::default()
    }
}

/// One number for a whole row is a rounded one.
pub fn unrounded(row: Figure) -> Figure {
    match row.typ {
        Some(typ) if row == Figure::exactly(typ) => rounding_to(typ),
        _ => row,
    }
}

/// The row, with the end of what rounds to its typical figure for each limit that is missing.
pub fn closed(row: Figure) -> Figure {
    let row = unrounded(row);
    let typical = row.typ.map(rounding_to).unwrap_or_default();
    Figure {
        min: row.min.or(typical.min),
        max: row.max.or(typical.max),
        ..row
    }
}

/// A period as a frequency: the longest period is the lowest frequency.
pub fn reciprocal(period: Figure) -> Figure {
    Figure {
        min: period.max.map(f64::recip),
        typ: period.typ.map(f64::recip),
        max: period.min.map(f64::recip),
        min_excluded: period.max_excluded,
        max_excluded: period.min_excluded,
        ..period
    }
}

/// The line period in ms, by the first row that gives it. `read` completes a row as it is printed.
fn line_ms(timing: &Timing, read: fn(Figure) -> Figure) -> Figure {
    let rows = [
        reciprocal(read(timing.line_khz)),
        read(timing.line_us).map(|us| us / 1e3),
        read(timing.vactive_ms).map(|ms| ms / f64::from(timing.height.0)),
    ];
    let found = rows.into_iter().find(|row| !row.is_empty());
    found.unwrap_or_default()
}

/// The horizontal totals that the line period gives at the typical clock.
pub fn htotals(timing: &Timing, clock_hz: u64, ports: u32) -> Window {
    let clocks = line_ms(timing, closed).map(|ms| ms * clock_hz as f64 / 1e3 / f64::from(ports));
    counts(clocks, ports)
}

/// The vertical totals that the frame period gives at the typical line rate.
pub fn vtotals(timing: &Timing, line_khz: f64) -> Window {
    let frame_ms = closed(timing.frame_ms);
    // A printed line period is rounded too.
    let printed = line_ms(timing, |row| row.typ.map(rounding_to).unwrap_or_default());
    let printed = reciprocal(printed);
    let lines = Figure {
        min: frame_ms.min.map(|ms| ms * printed.min.unwrap_or(line_khz)),
        typ: frame_ms.typ.map(|ms| ms * line_khz),
        max: frame_ms.max.map(|ms| ms * printed.max.unwrap_or(line_khz)),
        ..Figure::default()
    };
    counts(lines, 1)
}

/// The whole numbers in `range` and the one nearest to its typical figure, each times `factor`.
fn counts(range: Figure, factor: u32) -> Window {
    const FLOAT_ERROR: f64 = 1e-6;
    let scale = |count: f64| (count as u64).saturating_mul(factor.into());
    let mut window = Window {
        min: range.min.map_or(0, |it| scale((it - FLOAT_ERROR).ceil())),
        typ: range.typ.map(|it| scale(it.round())),
        max: range.max.map_or(u64::MAX, |it| scale(it + FLOAT_ERROR)),
    };
    if let Some(typ) = window.typ {
        window.widen_to(typ);
    }
    window
}
