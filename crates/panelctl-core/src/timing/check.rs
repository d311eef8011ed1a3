//! Judges a mode against every window, and is the only source of a [`CheckedMode`].

use super::windows::LARGEST_TOTAL;
use super::{Axis, AxisWindows, Controller, Mode, Window, Windows};
use crate::text::{decimal, join};
use serde::{Deserialize, Serialize};
use std::{fmt, ops::Deref};

/// A mode that passed the check. Nothing else can be sent to a panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CheckedMode(Mode);

impl Deref for CheckedMode {
    type Target = Mode;

    fn deref(&self) -> &Mode {
        &self.0
    }
}

/// Everything that a mode has to satisfy on one board.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limits {
    pub panel: Windows,
    pub controller: Controller,
}

/// One broken limit. `value`, `min` and `max` are in `unit`, for the whole panel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Violation {
    pub field: String,
    pub value: f64,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub unit: String,
    /// `panel` or `controller`.
    pub limit_of: String,
    pub message: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// A unit for showing, and how many of the window's own units make one.
#[derive(Clone, Copy)]
struct Unit(&'static str, f64);

const MHZ: Unit = Unit("MHz", 1e6);
const KHZ: Unit = Unit("kHz", 1e3);
const HZ: Unit = Unit("Hz", 1e3);
const PIXELS: Unit = Unit("pixels", 1.0);
const NO_UNIT: Unit = Unit("", 1.0);
const LINES: Unit = Unit("lines", 1.0);

struct AxisNames {
    active: &'static str,
    total: &'static str,
    porches: [&'static str; 3],
    unit: Unit,
}

const H: AxisNames = AxisNames {
    active: "hactive",
    total: "htotal",
    porches: ["hfront", "hsync", "hback"],
    unit: PIXELS,
};
const V: AxisNames = AxisNames {
    active: "vactive",
    total: "vtotal",
    porches: ["vfront", "vsync", "vback"],
    unit: LINES,
};

struct Findings {
    limit_of: &'static str,
    found: Vec<Violation>,
}

impl Findings {
    fn add(&mut self, field: &str, value: f64, unit: Unit, window: Window, message: String) {
        self.found.push(Violation {
            field: field.into(),
            value,
            min: (window.min > 0).then(|| window.min as f64 / unit.1),
            max: window.has_max().then(|| window.max as f64 / unit.1),
            unit: unit.0.into(),
            limit_of: self.limit_of.into(),
            message,
        });
    }

    /// Notes `field` unless `numerator / denominator` is inside the window.
    fn window(
        &mut self,
        field: &str,
        (numerator, denominator): (u64, u64),
        unit: Unit,
        window: Window,
    ) {
        if denominator == 0 || window.holds(numerator, denominator) {
            return;
        }
        let value = numerator as f64 / denominator as f64 / unit.1;
        let min = window.min as f64 / unit.1;
        let max = window.max as f64 / unit.1;
        let (side, limit) = match (window.min == window.max, value < min) {
            (true, _) => ("not", min.to_string()),
            (_, true) => ("below", format!("minimum of {min}")),
            (_, false) => ("above", format!("maximum of {max}")),
        };
        // A figure a hair outside must not be rounded onto its limit.
        let rounds_onto_limit = [min, max].iter().any(|limit| (value - limit).abs() < 0.001);
        let shown = decimal(value, if rounds_onto_limit { 7 } else { 3 });
        let name = unit.0;
        let whose = self.limit_of;
        let message = format!("{field} {shown} {name} is {side} the {whose}'s {limit} {name}");
        self.add(field, value, unit, window, message);
    }

    fn multiple(&mut self, field: &str, value: u64, unit: Unit, step: u32, why: &str) {
        if !value.is_multiple_of(step.into()) {
            let message = format!(
                "{field} {value} {} is not a multiple of {step}, {why}",
                unit.0
            );
            self.add(field, value as f64, unit, Window::default(), message);
        }
    }

    fn panel_axis(&mut self, names: &AxisNames, axis: &Axis, windows: &AxisWindows) {
        let active = u64::from(windows.active);
        let only_active = Window::between(active, active);
        let total = Window::between(active, LARGEST_TOTAL).intersect(&windows.total);
        self.window(
            names.active,
            (axis.active.into(), 1),
            names.unit,
            only_active,
        );
        self.window(names.total, (axis.total.into(), 1), names.unit, total);
        for (at, window) in windows.porches().into_iter().enumerate() {
            let value = porches(axis)[at];
            self.window(names.porches[at], (value, 1), names.unit, window);
        }
        let [_, sync, back] = porches(axis);
        let field = format!("{}+{}", names.porches[1], names.porches[2]);
        self.window(&field, (sync + back, 1), names.unit, windows.sync_and_back);
        if axis.back() < 0 {
            let field = names.porches[2];
            let message = format!("{field} is {}: the sync ends after the total", axis.back());
            self.add(field, axis.back() as f64, names.unit, windows.back, message);
        }
        if windows.sync_positive == Some(!axis.sync_positive) {
            let sync = names.porches[1];
            let sign = if axis.sync_positive { '-' } else { '+' };
            let field = format!("{sync}_polarity");
            let message = format!("{sync} has the wrong polarity: the panel needs {sign}{sync}");
            let value = f64::from(u8::from(axis.sync_positive));
            self.add(&field, value, NO_UNIT, Window::default(), message);
        }
    }

    fn controller_axis(&mut self, names: &AxisNames, axis: &Axis, align: u32, largest: [u64; 3]) {
        for ((field, value), largest) in names.porches.iter().zip(porches(axis)).zip(largest) {
            self.window(field, (value, 1), names.unit, Window::between(0, largest));
            self.multiple(
                field,
                value,
                names.unit,
                align,
                "the controller's alignment",
            );
        }
    }

    fn rates(&mut self, windows: &Windows, mode: &Mode) {
        let clock = mode.clock_hz();
        let fields = if mode.interlaced { 2 } else { 1 };
        self.window("clock", (clock, 1), MHZ, windows.clock_hz);
        self.window(
            "refresh",
            (clock * 1000 * fields, mode.pixels_per_frame()),
            HZ,
            windows.refresh_millihertz,
        );
        self.window(
            "line_rate",
            (clock, mode.h.total.into()),
            KHZ,
            windows.line_hz,
        );
    }
}

fn porches(axis: &Axis) -> [u64; 3] {
    [
        axis.front.into(),
        axis.sync.into(),
        axis.back().max(0) as u64,
    ]
}

impl Limits {
    /// A panel on a controller that can make anything.
    pub fn of_panel(panel: Windows) -> Self {
        Self {
            panel,
            controller: Controller::default(),
        }
    }

    pub fn check(&self, mode: Mode) -> Result<CheckedMode, Vec<Violation>> {
        let violations = self.violations(&mode);
        if violations.is_empty() {
            Ok(CheckedMode(mode))
        } else {
            Err(violations)
        }
    }

    /// Every limit that the mode breaks.
    pub fn violations(&self, mode: &Mode) -> Vec<Violation> {
        let Self { panel, controller } = self;
        let mut findings = Findings {
            limit_of: "panel",
            found: Vec::new(),
        };
        findings.rates(panel, mode);
        findings.panel_axis(&H, &mode.h, &panel.h);
        findings.multiple(
            "htotal",
            mode.h.total.into(),
            PIXELS,
            panel.ports,
            "the number of ports",
        );
        findings.panel_axis(&V, &mode.v, &panel.v);
        if mode.interlaced {
            let message = "the mode is interlaced, and a panel takes whole frames".into();
            findings.add("interlaced", 1.0, NO_UNIT, Window::default(), message);
        }

        findings.limit_of = "controller";
        let mhz = f64::from(mode.clock_khz) / 1000.0;
        findings.window("clock", (mode.clock_hz(), 1), MHZ, controller.clock_hz);
        findings.multiple(
            "clock",
            mode.clock_khz.into(),
            KHZ,
            controller.parts,
            "the number of connectors",
        );
        if !controller.clocks_khz.is_empty() && !controller.clocks_khz.contains(&mode.clock_khz) {
            let in_mhz = |khz: &u32| f64::from(*khz) / 1000.0;
            let clocks = join(controller.clocks_khz.iter().map(in_mhz), ", ");
            let message =
                format!("clock {mhz} MHz is not one that the controller can make ({clocks} MHz)");
            findings.add("clock", mhz, MHZ, Window::default(), message);
        }
        findings.controller_axis(&H, &mode.h, controller.h_align, controller.h_largest);
        findings.controller_axis(&V, &mode.v, controller.v_align, controller.v_largest);
        if let Some(link) = controller.link
            && mode.clock_hz() > link.max_clock_hz()
        {
            let message = format!(
                "clock {mhz} MHz is more than {} lanes of {} Gb/s carry at {} bits a pixel ({} MHz)",
                link.lanes,
                f64::from(link.lane_mbps) / 1000.0,
                link.bits_per_pixel,
                decimal(link.max_clock_hz() as f64 / 1e6, 3),
            );
            let carried = Window::between(0, link.max_clock_hz());
            findings.add("link", mhz, MHZ, carried, message);
        }
        findings.found
    }
}

impl Windows {
    /// The windows that `mode` would break if it ran at `clock_khz`.
    pub fn violations_at_clock(&self, mode: &Mode, clock_khz: u32) -> Vec<Violation> {
        let mut findings = Findings {
            limit_of: "panel",
            found: Vec::new(),
        };
        findings.rates(self, &Mode { clock_khz, ..*mode });
        findings.found
    }
}
