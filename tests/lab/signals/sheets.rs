//! Three datasheets with rails and pins of their own, typed in apart from their profiles, and a
//! judge that shares no code with the product.

use crate::support::*;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq)]
pub enum Probe {
    /// By its offset on the lab's board.
    Line(u32),
    Pwm,
    Video,
}

/// A signal's name and `+` or `-`, the same for a later edge, and the least and most ms between
/// them. Edges are those of the switches, so each figure allows for the sheet's worst ramp.
type Row = (&'static str, &'static str, f64, f64);

const NO_MAX: f64 = f64::INFINITY;

pub struct Sheet {
    pub id: &'static str,
    /// The keys of its `[[panel]]`.
    pub wiring: &'static str,
    pub probes: &'static [(&'static str, Probe)],
    /// The first of each pair may be on only while the second is.
    pub rests_on: &'static [(&'static str, &'static str)],
    pub rows: &'static [Row],
    /// The clock in kHz and the totals.
    pub typical: (u32, (u32, u32)),
}

pub const AT070TN92: Sheet = Sheet {
    id: "innolux-at070tn92",
    wiring: r#"supply = { gpio = "PANEL_VCC" }
        rails.VGL = { gpio = "SPARE0" }
        rails.AVDD = { gpio = "SPARE1" }
        rails.VGH = { gpio = "SPARE2" }
        lines.RESET = { gpio = "SPARE3" }
        backlight.pwm = "pwmchip0:0""#,
    probes: &[
        ("DVDD", Probe::Line(0)),
        ("VGL", Probe::Line(8)),
        ("AVDD", Probe::Line(9)),
        ("VGH", Probe::Line(10)),
        ("RESET", Probe::Line(11)),
        ("video", Probe::Video),
        ("light", Probe::Pwm),
    ],
    rests_on: &[
        ("VGL", "DVDD"),
        ("AVDD", "VGL"),
        ("VGH", "VGL"),
        ("RESET", "DVDD"),
        ("video", "VGH"),
        ("video", "AVDD"),
        ("light", "video"),
        ("light", "RESET"),
    ],
    rows: &[
        ("DVDD+", "VGL+", 20.0 + 20.0, NO_MAX),
        ("VGL+", "AVDD+", 5.0, NO_MAX),
        ("VGL+", "VGH+", 10.0, NO_MAX),
        ("VGH+", "video+", 10.0, NO_MAX),
        ("video-", "VGH-", 10.0, NO_MAX),
        ("VGH-", "VGL-", 10.0, NO_MAX),
        ("AVDD-", "VGL-", 5.0, NO_MAX),
        ("VGL-", "DVDD-", 20.0, NO_MAX),
        ("RESET-", "RESET+", 1.0, NO_MAX),
        // The sheet is silent on these two, so they are the manual's cautious figures.
        ("video+", "light+", 500.0, NO_MAX),
        ("DVDD-", "DVDD+", 1000.0, NO_MAX),
    ],
    typical: (33_300, (1056, 525)),
};

pub const GFT043: Sheet = Sheet {
    id: "gifar-gft043ha480272y",
    wiring: r#"supply = { gpio = "PANEL_VCC" }
        lines.DISP = { gpio = "SPARE0" }
        backlight.enable = { gpio = "PANEL_BL_EN" }"#,
    probes: &[
        ("VDD", Probe::Line(0)),
        ("video", Probe::Video),
        ("DISP", Probe::Line(8)),
        ("light", Probe::Line(1)),
    ],
    rests_on: &[("video", "VDD"), ("DISP", "video"), ("light", "DISP")],
    rows: &[
        ("VDD+", "video+", 10.0, 100.0),
        ("video+", "DISP+", 0.0, 200.0),
        ("DISP+", "light+", 160.0, NO_MAX),
        ("light-", "DISP-", 160.0, NO_MAX),
        ("DISP-", "video-", 0.0, 200.0),
        ("video-", "VDD-", 0.0, 100.0),
        ("VDD-", "VDD+", 1.0, NO_MAX),
    ],
    typical: (9_000, (525, 288)),
};

pub const B116XW03: Sheet = Sheet {
    id: "auo-b116xw03",
    wiring: r#"supply = { gpio = "PANEL_VCC" }
        backlight.supply = { gpio = "SPARE0" }
        backlight.pwm = "pwmchip0:0"
        backlight.enable = { gpio = "PANEL_BL_EN" }"#,
    probes: &[
        ("VDD", Probe::Line(0)),
        ("video", Probe::Video),
        ("VLED", Probe::Line(8)),
        ("PWM", Probe::Pwm),
        ("EN", Probe::Line(1)),
    ],
    rests_on: &[
        ("video", "VDD"),
        ("PWM", "VLED"),
        ("EN", "PWM"),
        ("EN", "video"),
    ],
    rows: &[
        ("VDD+", "video+", 10.0, 0.5 + 50.0),
        ("video+", "EN+", 200.0, NO_MAX),
        ("EN-", "video-", 200.0, NO_MAX),
        ("video-", "VDD-", 0.0, 50.0),
        ("VDD-", "VDD+", 10.0 + 500.0, NO_MAX),
        ("VLED+", "PWM+", 10.0 + 10.0, NO_MAX),
        ("PWM+", "EN+", 10.0, 180.0),
        ("EN-", "PWM-", 10.0, 180.0),
        ("PWM-", "VLED-", 10.0, NO_MAX),
    ],
    typical: (69_300, (1456, 793)),
};

#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    pub ms: f64,
    pub signal: &'static str,
    pub is_on: bool,
    /// The kernel made it, because the process that held the signal had died.
    pub is_crash: bool,
}

impl Edge {
    pub fn name(&self) -> String {
        format!("{}{}", self.signal, if self.is_on { '+' } else { '-' })
    }
}

impl Sheet {
    pub fn config(&self) -> String {
        format!("[[panel]]\nprofile = \"{}\"\n{}\n", self.id, self.wiring)
    }

    /// Its signals' edges in the kernel's trace, from `since_ms` on.
    pub fn edges(&self, since_ms: f64) -> Vec<Edge> {
        let trace = Trace::capture();
        let mut levels = Vec::new();
        for edge in trace.edges(Probes::FIRST) {
            if let Change::Video(timing) = edge.change {
                if let Some(timing) = timing.filter(|_| edge.ms >= since_ms) {
                    assert_eq!((timing.clock_khz, timing.totals), self.typical);
                }
                levels.push((edge.ms, Probe::Video, timing.is_some(), false));
            }
        }
        for event in &trace.events {
            if let Some((line, level)) = trace.line_level(event) {
                levels.push((
                    event.ms,
                    Probe::Line(line),
                    level,
                    event.name == "line_free",
                ));
            } else if event.name == "pwm_apply"
                && event.text.starts_with("pwmchip0.0:")
                && event.text.ends_with("err=0")
            {
                let is_on = event.field("duty_cycle") * event.field("enabled") > 0;
                levels.push((event.ms, Probe::Pwm, is_on, false));
            }
        }
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut edges: Vec<Edge> = Vec::new();
        for (ms, probe, is_on, is_crash) in levels {
            let Some(&(signal, _)) = self.probes.iter().find(|it| it.1 == probe) else {
                continue;
            };
            let was_on = edges
                .iter()
                .rfind(|edge| edge.signal == signal)
                .is_some_and(|edge| edge.is_on);
            if is_on != was_on {
                edges.push(Edge {
                    ms,
                    signal,
                    is_on,
                    is_crash,
                });
            }
        }
        edges.retain(|edge| edge.ms >= since_ms);
        edges
    }

    /// What the edges break. All signals are off before the first.
    pub fn judge(&self, edges: &[Edge]) -> Vec<String> {
        let mut last: BTreeMap<&str, &Edge> = BTreeMap::new();
        let mut breaches = Vec::new();
        // A crash drops every line at once. Judging resumes with the next edge that rises.
        let mut has_crashed = false;
        for edge in edges {
            has_crashed = edge.is_crash || (has_crashed && !edge.is_on);
            if !has_crashed {
                let found = self
                    .order_breaches(edge, &last)
                    .into_iter()
                    .chain(self.time_breaches(edge, &last));
                breaches.extend(
                    found.map(|what| format!("at {:.3} ms, {} {what}", edge.ms, edge.name())),
                );
            }
            last.insert(edge.signal, edge);
        }
        breaches
    }

    fn order_breaches(&self, edge: &Edge, last: &BTreeMap<&str, &Edge>) -> Vec<String> {
        let is_on = |signal| last.get(signal).is_some_and(|edge| edge.is_on);
        let mut breaches = Vec::new();
        for &(top, base) in self.rests_on {
            if edge.signal == top && edge.is_on && !is_on(base) {
                breaches.push(format!("is out of order: {base} is off"));
            }
            if edge.signal == base && is_on(top) {
                breaches.push(format!("is out of order: {top} is on"));
            }
        }
        breaches
    }

    fn time_breaches(&self, edge: &Edge, last: &BTreeMap<&str, &Edge>) -> Vec<String> {
        let mut breaches = Vec::new();
        for &(from, to, min, max) in self.rows {
            let Some(start) = last
                .values()
                .find(|it| it.name() == from && edge.name() == to)
            else {
                continue;
            };
            let took = edge.ms - start.ms;
            // A maximum holds for the first end after its start.
            let is_first = last
                .get(edge.signal)
                .is_none_or(|before| before.ms <= start.ms);
            if took < min {
                breaches.push(format!("is early: {took:.3} ms after {from}, under {min}"));
            } else if took > max && is_first {
                breaches.push(format!("is late: {took:.3} ms after {from}, over {max}"));
            }
        }
        breaches
    }
}
