//! The checks of `[timing]`.

use super::direction::{Direction, directions};
use super::problems::Lint;
use super::questions;
use crate::timing_table::{self, ROUNDING, Reading, is_near};
use crate::{Profile, Timing};
use panelctl_core::figure::Figure;
use panelctl_core::text::decimal;
use panelctl_core::text::exact;
use panelctl_core::timing::CheckedMode;

const CHECK_THE_DATASHEET: &str = "compare these figures with the datasheet";

/// Each with its key and its unit.
fn porches_as_times(t: &Timing) -> [(&'static str, Figure, &'static str); 8] {
    [
        ("timing.hblank_us", t.hblank_us, "µs"),
        ("timing.hfront_us", t.hfront_us, "µs"),
        ("timing.hsync_us", t.hsync_us, "µs"),
        ("timing.hback_us", t.hback_us, "µs"),
        ("timing.vblank_ms", t.vblank_ms, "ms"),
        ("timing.vfront_ms", t.vfront_ms, "ms"),
        ("timing.vsync_ms", t.vsync_ms, "ms"),
        ("timing.vback_ms", t.vback_ms, "ms"),
    ]
}

impl Lint {
    pub(super) fn timing_figures(&mut self, profile: &Profile) {
        let t = &profile.timing;
        for (name, count) in [("width", t.width.0), ("height", t.height.0)] {
            let key = format!("timing.{name}");
            if count > 0 {
                self.count(&key, count, 32_768, "pixels");
            } else if profile.has_timing() {
                let fix = format!("add `{name} = ...`, in pixels");
                self.add(&key, format!("the {name} is missing"), fix);
            }
        }
        for side in t.size_mm.into_iter().flatten() {
            self.number("timing.size_mm", Some(side), 1.0..=10_000.0, "mm");
        }
        self.rating("timing.clock_mhz", t.clock_mhz, 0.5..=5_000.0, "MHz");
        self.figure("timing.clock_ns", t.clock_ns, 0.2..=2_000.0, "ns");
        self.figure("timing.line_khz", t.line_khz, 1.0..=3_000.0, "kHz");
        self.figure("timing.line_us", t.line_us, 0.3..=1_000.0, "µs");
        self.figure("timing.frame_ms", t.frame_ms, 0.5..=1_000.0, "ms");
        self.figure("timing.refresh_hz", t.refresh_hz, 1.0..=2_000.0, "Hz");
        self.figure(
            "timing.best_refresh_hz",
            t.best_refresh_hz,
            1.0..=2_000.0,
            "Hz",
        );
        self.figure("timing.vrr_hz", t.vrr_hz, 1.0..=2_000.0, "Hz");
        self.figure("timing.hactive_us", t.hactive_us, 0.2..=1_000.0, "µs");
        self.figure("timing.vactive_ms", t.vactive_ms, 0.4..=1_000.0, "ms");
        for (key, figure, unit) in porches_as_times(t) {
            self.figure(key, figure, 0.0..=1_000.0, unit);
        }
        for direction in directions(profile) {
            if let Some(question) = questions::about_fixed_sum(&direction) {
                self.0.push(question);
                continue;
            }
            for (row, figure) in direction.rows() {
                self.counted_row(&direction, row, figure);
            }
        }
    }

    fn counted_row(&mut self, direction: &Direction, row: &str, figure: Figure) {
        let key = direction.key(row);
        let unit = direction.unit;
        self.figure(&key, figure, 0.0..=65_535.0, unit);
        let Some(value) = figure.values().find(|value| value.fract() != 0.0) else {
            return;
        };
        let fix = match (direction.letter, row) {
            ('h', "total") => "if that is a time, write it as `line_us`".to_owned(),
            ('v', "total") => "if that is a time, write it as `frame_ms`".to_owned(),
            ('h', _) => format!("if that is a time, write it as `h{row}_us`"),
            _ => format!("if that is a time, write it as `v{row}_ms`"),
        };
        self.add(
            &key,
            format!("{} is not a whole number of {unit}", exact(value)),
            fix,
        );
    }

    /// Checks that the rows are enough for a mode, have one reading, and agree with each other.
    pub(super) fn timing_rows(&mut self, profile: &Profile) {
        let t = &profile.timing;
        let windows = &profile.windows;
        let directions = directions(profile);
        let clocks = [t.clock_mhz, t.clock_ns, t.hactive_us];
        let has_clock = clocks.iter().any(|it| !it.is_empty());
        let mut rows = directions.iter().flat_map(Direction::rows);
        let has_rows = has_clock || rows.any(|(_, figure)| !figure.is_empty());
        match (profile.has_timing(), has_rows) {
            (true, true) => {}
            (false, false) => return,
            (false, true) => {
                let message = "`modes_from` is for a profile with no clock, totals or porches";
                return self.add("timing.modes_from", message, "remove it");
            }
            (true, false) => {
                return self.add(
                    "timing",
                    "the timing is missing: there is no pixel clock, and no totals or porches",
                    "copy them from the datasheet. If it prints none, they are in the panel's kernel driver \
                     (drivers/gpu/drm/panel/), the vendor's device tree or the EDID; to do without, write \
                     modes_from = \"driver\" or \"edid\"",
                );
            }
        }
        if !windows.h.active.is_multiple_of(windows.ports) {
            let width = windows.h.active;
            let ports = windows.ports;
            let message = format!("a width of {width} does not divide among {ports} ports");
            return self.add("timing.width", message, "give the whole panel's width");
        }
        for (key, figure, unit) in porches_as_times(t) {
            let has_line = windows.h.totals().typ.is_some() || unit != "ms";
            if !figure.is_empty() && (windows.clock_hz.typ.is_none() || !has_line) {
                let message = format!("a row in {unit} needs a typical clock and total");
                let fix = "give them a `typ`, or this row in clocks or lines";
                return self.add(key, message, fix);
            }
        }
        for direction in &directions {
            match questions::about_back_porch(direction, profile.link.kind) {
                Some(question) => self.0.push(question),
                None => self.total_is_limited(direction),
            }
        }
        if self.0.is_empty() {
            self.clock_is_limited(profile);
        }
        if self.0.is_empty() {
            self.0.extend(questions::about_ports(profile));
        }
        if self.0.is_empty() {
            directions.iter().for_each(|it| self.rows_agree(it));
        }
    }

    fn total_is_limited(&mut self, direction: &Direction) {
        let axis = direction.letter;
        if !direction.windows.totals().has_max() {
            let fix = format!(
                "give {axis}total or {axis}blank, or each of {axis}front, {axis}sync and {axis}back"
            );
            self.add(
                &direction.key("total"),
                format!("nothing limits {axis}total"),
                fix,
            );
        }
    }

    fn clock_is_limited(&mut self, profile: &Profile) {
        let t = &profile.timing;
        let windows = &profile.windows;
        if !windows.clock_hz.has_max() || windows.clock_hz.min == 0 {
            self.add(
                "timing.clock_mhz",
                "the clock needs a typical figure, or a minimum and a maximum",
                "write clock_mhz = { min = ..., typ = ..., max = ... }, or give a typical `refresh_hz`",
            );
        }
        for (key, period, window, frequency) in [
            ("clock_ns", t.clock_ns, windows.clock_hz, "clock_mhz"),
            ("hactive_us", t.hactive_us, windows.clock_hz, "the clock"),
            ("line_us", t.line_us, windows.line_hz, "line_khz"),
            ("vactive_ms", t.vactive_ms, windows.line_hz, "the line rate"),
            (
                "frame_ms",
                t.frame_ms,
                windows.refresh_millihertz,
                "refresh_hz",
            ),
        ] {
            if !period.is_empty() && window.is_empty() {
                let message = format!("{key} and {frequency} have no value in common");
                let fix = "if one is the other rounded, keep only the more exact";
                self.add(&format!("timing.{key}"), message, fix);
            }
        }
    }

    fn rows_agree(&mut self, direction: &Direction) {
        let axis = direction.letter;
        let windows = direction.windows;
        let key = direction.key("total");
        let active = direction.active();
        if windows.total.max < windows.active.into() {
            let message = format!("{axis}total is less than the active {active}");
            let fix = match axis {
                'h' => "if the sheet counts two pixels a clock, write `ports = 2` in [link]",
                _ => CHECK_THE_DATASHEET,
            };
            self.add(&key, message, fix);
        } else if windows.total.is_empty() {
            let message = format!("{axis}total is not the active {active} plus {axis}blank");
            let fix = match axis {
                'h' => {
                    "horizontal figures are for one port unless `horizontal_for` says otherwise; check them and `ports`"
                }
                _ => CHECK_THE_DATASHEET,
            };
            self.add(&key, message, fix);
        } else if windows.after_front().is_empty() {
            let message = format!("{axis}back is shorter than the {axis}sync that it includes");
            self.add(&direction.key("back"), message, CHECK_THE_DATASHEET);
        } else if windows.totals().is_empty() {
            let total = direction.as_printed(windows.total);
            let sum = direction.as_printed(windows.sum_of_porches());
            let message = format!("{axis}total is {total}, but active and porches add up to {sum}");
            let fix = match direction.back_includes_sync {
                None => format!(
                    "if the back porch includes the sync, write `{axis}back_includes_sync = true`"
                ),
                Some(_) => CHECK_THE_DATASHEET.to_owned(),
            };
            self.add(&key, message, fix);
        }
    }

    /// The typical mode, if the windows leave one.
    pub(super) fn typical_mode(&mut self, profile: &Profile) -> Option<CheckedMode> {
        let t = &profile.timing;
        let limits = profile.limits();
        let Some(mode) = limits.typical_mode() else {
            self.no_mode(profile);
            return None;
        };
        if let Some(hz) = t.refresh_hz.typ
            && limits.solve(limits.typical_rate()).is_none()
            && limits.printed_mode().is_none()
            && !is_near(mode.refresh_hz(), hz, ROUNDING)
        {
            let nearest = mode.rate();
            self.add(
                "timing.refresh_hz",
                format!("no mode has the typical rate of {hz} Hz; the nearest has {nearest} Hz"),
                "check the clock and the totals, which are for one port",
            );
        }
        if t.best_refresh_hz
            .values()
            .any(|hz| !t.refresh_hz.contains(hz))
        {
            let message = format!("the best rates leave the window of {} Hz", t.refresh_hz);
            self.add("timing.best_refresh_hz", message, CHECK_THE_DATASHEET);
        }
        Some(mode)
    }

    fn no_mode(&mut self, profile: &Profile) {
        let windows = &profile.windows;
        let h = windows.h.totals();
        let v = windows.v.totals();
        let refresh = windows.refresh_millihertz;
        let factor = Reading::of(&profile.timing).clock.factor(&profile.link);
        let mhz = |hz: f64| decimal(hz / 1e6 / factor, 2);
        let mut message = "no mode fits the clock, the totals and the rates at once".to_owned();
        if refresh.has_max() {
            message += &format!(
                ": totals and refresh need {} to {} MHz, the clock is {} to {} MHz",
                mhz(h.min as f64 * v.min as f64 * refresh.min as f64 / 1000.0),
                mhz(h.max as f64 * v.max as f64 * refresh.max as f64 / 1000.0),
                mhz(windows.clock_hz.min as f64),
                mhz(windows.clock_hz.max as f64),
            );
        }
        let fix = "the clock and the horizontal figures are for one port; check them, `line_khz` and [link]";
        self.add("timing.clock_mhz", message, fix);
    }

    /// Notes the rows that disagree, where it is clear which of them counts.
    pub(super) fn timing_warnings(&mut self, profile: &Profile) {
        const AS_PRINTED: &str = "if the datasheet prints it so, leave it";
        for direction in directions(profile) {
            let axis = direction.letter;
            let active = direction.active();
            let total = direction.total;
            let blank = direction.blank;
            let key = direction.key("total");
            let allowed = direction.as_printed(direction.windows.totals());
            let holds = format!("the rows together allow {allowed}");
            if let Some(min) = total.min.filter(|min| *min < active) {
                let message =
                    format!("the least {axis}total, {min}, is under the active {active}; {holds}");
                self.add(&key, message, AS_PRINTED);
            }
            for (total, blank) in [
                (total.min, blank.min),
                (total.typ, blank.typ),
                (total.max, blank.max),
            ] {
                if let (Some(total), Some(blank)) = (total, blank)
                    && (total - active - blank).abs() >= 1.0
                {
                    let message = format!(
                        "{axis}total {total} is not the active {active} plus {axis}blank {blank}; {holds}"
                    );
                    self.add(&key, message, AS_PRINTED);
                }
            }
        }
        if profile.windows != timing_table::windows(&profile.timing, &profile.link) {
            self.add(
                "timing",
                "the typical totals give no mode at the table's clock and rates, so shorter ones are taken",
                "compare these rows with the datasheet, and give each total or blanking its `min`",
            );
        }
        let Some(typical) = profile.windows.typical() else {
            return;
        };
        let printed = timing_table::printed_refresh(&profile.timing);
        let millihertz = typical.refresh_hz() * 1000.0;
        let expected = printed.typ.unwrap_or(printed.nearest(millihertz as u64)) as f64;
        if !is_near(millihertz, expected, ROUNDING) {
            let message = format!(
                "the typical clock and totals give {} Hz, not {} Hz",
                decimal(millihertz / 1000.0, 2),
                decimal(expected / 1000.0, 2)
            );
            self.add("timing.refresh_hz", message, AS_PRINTED);
        }
    }
}
