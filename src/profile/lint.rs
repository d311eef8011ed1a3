//! Finds figures that are implausible, contradict each other or admit no mode.

use super::rules::is_passive;
use super::{Event, Interval, LinkKind, Profile, Wiring};
use crate::input::{Figure, Number, Problem};
use crate::text::decimal;
use crate::timing::{AxisWindows, Window};
use std::ops::RangeInclusive;

const CHECK_THE_DATASHEET: &str = "compare these figures with the datasheet";
const MOST_INTERVALS: usize = 64;

#[derive(Default)]
struct Lint(Vec<Problem>);

pub fn problems(profile: &Profile) -> Vec<Problem> {
    let mut lint = Lint::default();
    // Each stage relies on the figures that the stages before it have passed.
    for stage in [
        Lint::single_figures,
        Lint::pairs_of_figures,
        Lint::whole_profile,
    ] {
        if lint.0.is_empty() {
            stage(&mut lint, profile);
        }
    }
    lint.0
}

fn one(number: Option<Number>) -> Figure {
    Figure {
        typ: number.map(|number| number.0),
        ..Figure::default()
    }
}

impl Lint {
    fn add(&mut self, key: &str, message: impl ToString, fix: impl ToString) {
        self.0
            .push(Problem::new(key, message.to_string(), fix.to_string()));
    }

    fn figure(&mut self, key: &str, figure: Figure, plausible: RangeInclusive<f64>, unit: &str) {
        self.0.extend(figure.problem(key, plausible, unit));
    }

    fn count(&mut self, key: &str, count: u32, most: u32, unit: &str) {
        self.figure(key, Figure::exactly(count.into()), 1.0..=most.into(), unit);
    }

    fn single_figures(&mut self, profile: &Profile) {
        let is_id = |c: char| c.is_ascii_alphanumeric() || "-._+".contains(c);
        if profile.id.is_empty() || !profile.id.chars().all(is_id) {
            let message = format!("`{}` cannot be a profile id", profile.id);
            self.add(
                "id",
                message,
                "write id = \"maker-model\", in letters, digits and - . _ +",
            );
        }
        let link = &profile.link;
        self.count("link.ports", link.ports.0, 32, "ports");
        self.count("link.links", link.links.0, 4, "links");
        self.count("link.bits", link.bits.0, 16, "bits a colour");
        self.count(
            "link.lanes",
            link.lanes.map_or(1, |lanes| lanes.0),
            4,
            "lanes a link",
        );
        self.figure("link.lane_gbps", one(link.lane_gbps), 1.0..=10.0, "Gb/s");
        self.timing_figures(profile);
        self.electrical_figures(profile);
        if profile.sequence.0.len() > MOST_INTERVALS {
            return self.add(
                "sequence",
                format!("there are over {MOST_INTERVALS} intervals"),
                CHECK_THE_DATASHEET,
            );
        }
        profile
            .sequence
            .0
            .iter()
            .for_each(|interval| self.interval(interval));
    }

    fn timing_figures(&mut self, profile: &Profile) {
        let t = &profile.timing;
        for (key, count) in [("width", t.width.0), ("height", t.height.0)] {
            match count {
                0 if !profile.has_timing() => {}
                0 => self.add(
                    &format!("timing.{key}"),
                    format!("the {key} is missing"),
                    format!("add `{key} = ...`, in pixels"),
                ),
                _ => self.count(&format!("timing.{key}"), count, 32_768, "pixels"),
            }
        }
        for side in t.size_mm.into_iter().flatten() {
            self.figure("timing.size_mm", one(Some(side)), 1.0..=10_000.0, "mm");
        }
        self.figure("timing.clock_mhz", t.clock_mhz, 0.5..=5_000.0, "MHz");
        self.figure("timing.line_khz", t.line_khz, 1.0..=3_000.0, "kHz");
        for (key, figure) in [
            ("refresh_hz", t.refresh_hz),
            ("best_refresh_hz", t.best_refresh_hz),
            ("vrr_hz", t.vrr_hz),
        ] {
            self.figure(&format!("timing.{key}"), figure, 1.0..=2_000.0, "Hz");
        }
        let keys = ["total", "blank", "front", "sync", "back"];
        for (axis, unit, figures) in [
            (
                'h',
                "clocks",
                [t.htotal, t.hblank, t.hfront, t.hsync, t.hback],
            ),
            (
                'v',
                "lines",
                [t.vtotal, t.vblank, t.vfront, t.vsync, t.vback],
            ),
        ] {
            for (key, figure) in keys.iter().zip(figures) {
                let key = format!("timing.{axis}{key}");
                self.figure(&key, figure, 0.0..=65_535.0, unit);
                if let Some(value) = figure.values().find(|value| value.fract() != 0.0) {
                    self.add(
                        &key,
                        format!("{value} is not a whole number of {unit}"),
                        format!("give it in {unit}, not as a time"),
                    );
                }
            }
        }
    }

    fn electrical_figures(&mut self, profile: &Profile) {
        let light = &profile.backlight;
        self.figure("supply.volts", profile.supply.volts, 1.0..=60.0, "V");
        self.figure("supply.watts", one(profile.supply.watts), 0.0..=500.0, "W");
        self.figure(
            "backlight.string_volts",
            light.string_volts,
            1.0..=500.0,
            "V",
        );
        self.figure(
            "backlight.life_hours",
            one(light.life_hours),
            1_000.0..=1e6,
            "hours",
        );
        self.figure("backlight.pwm_hz", light.pwm_hz, 30.0..=1e6, "Hz");
        for count in light.zones.into_iter().flatten() {
            self.count("backlight.zones", count.0, 256, "zones");
        }
        let mut rating = |table: &str, current, nits, watts| {
            self.figure(&format!("{table}.current_ma"), current, 1.0..=5_000.0, "mA");
            self.figure(&format!("{table}.nits"), one(nits), 1.0..=20_000.0, "cd/m²");
            self.figure(&format!("{table}.watts"), one(watts), 0.0..=1_000.0, "W");
        };
        rating("backlight", light.current_ma, light.nits, light.watts);
        let hdr = [
            ("backlight.hdr_normal", &light.hdr_normal),
            ("backlight.hdr_peak", &light.hdr_peak),
        ];
        let hdr = hdr
            .into_iter()
            .filter_map(|(table, mode)| Some((table, mode.as_ref()?)));
        hdr.clone()
            .for_each(|(table, mode)| rating(table, mode.current_ma, Some(mode.nits), mode.watts));
        let celsius = -60.0..=150.0;
        for (table, mode) in hdr {
            self.figure(
                &format!("{table}.ambient_c"),
                mode.ambient_c,
                celsius.clone(),
                "°C",
            );
        }
        self.figure(
            "temperature.ambient_c",
            profile.temperature.ambient_c,
            celsius.clone(),
            "°C",
        );
        self.figure(
            "temperature.glass_max_c",
            one(profile.temperature.glass_max_c),
            celsius,
            "°C",
        );
        for (name, point) in ["red", "green", "blue", "white"]
            .iter()
            .zip(profile.chromaticity.or_srgb())
        {
            if !point.iter().all(|it| (0.0..1.0).contains(it)) {
                self.add(
                    &format!("chromaticity.{name}"),
                    "x and y lie between 0 and 1",
                    "write them as in [0.313, 0.329]",
                );
            }
        }
    }

    fn interval(&mut self, interval: &Interval) {
        let Interval { name, from, to, .. } = interval;
        let key = format!("sequence.{name}");
        self.figure(&key, interval.ms(), 0.0..=60_000.0, "ms");
        let [min, max] =
            [interval.min_frames, interval.max_frames].map(|it| it.map(|it| f64::from(it.0)));
        self.figure(
            &key,
            Figure {
                min,
                max,
                ..Figure::default()
            },
            0.0..=1_000.0,
            "frames",
        );
        let spans_a_steady_state =
            interval.wraps() || (*from <= Event::LightOn && *to >= Event::LightOff);
        let can_start = match to {
            Event::SupplyUp => *from == Event::SupplyOn,
            Event::BlackVideo | Event::HpdHigh => matches!(from, Event::SupplyOn | Event::SupplyUp),
            Event::Picture => *from == Event::VideoOn,
            Event::SupplyDown => *from == Event::SupplyOff,
            _ => true,
        };
        if from >= to && !interval.wraps() {
            self.add(
                &key,
                format!("{name} runs backwards: {to} does not come after {from}"),
                "swap `from` and `to`",
            );
        } else if !can_start {
            self.add(
                &key,
                format!("{name} cannot be timed from {from} to {to}"),
                "start it at the event just before its end",
            );
        } else if spans_a_steady_state && (interval.max_ms.is_some() || max.is_some()) {
            self.add(
                &key,
                format!("{name} would limit how long the panel may stay on or off"),
                "keep only its minimum",
            );
        } else if !is_passive(*to)
            && interval.min_ms.is_some_and(|ms| ms.0 > 0.0 && ms.0 < 2.0)
            && interval.wraps()
        {
            self.add(
                &key,
                format!("{name} is an off-time of under 2 ms; it looks like seconds"),
                "write it in ms",
            );
        }
    }

    fn pairs_of_figures(&mut self, profile: &Profile) {
        let (windows, ports) = (&profile.windows, profile.link.ports.0);
        if !windows.h.active.is_multiple_of(ports) {
            let message = format!(
                "a width of {} does not divide among {ports} ports",
                windows.h.active
            );
            self.add("timing.width", message, "give the whole panel's width");
        }
        if !profile.has_timing() {
            if !profile.timing.clock_mhz.is_empty() {
                self.add(
                    "timing.modes_from",
                    "`modes_from` is for a profile with no clock or totals",
                    "remove it",
                );
            }
        } else if !windows.clock_hz.has_max() || windows.clock_hz.min == 0 {
            self.add(
                "timing.clock_mhz",
                "the clock needs a minimum and a maximum",
                "write clock_mhz = { min = ..., typ = ..., max = ... }, or one number",
            );
        }
        if profile.has_timing() {
            self.axis('h', &windows.h, ports);
            self.axis('v', &windows.v, 1);
        }
        if profile.link.kind != LinkKind::Lvds && profile.link.mapping.is_some() {
            self.add(
                "link.mapping",
                "only an LVDS link has a mapping",
                "remove it, or write type = \"lvds\"",
            );
        }
        if !matches!(profile.link.kind, LinkKind::Edp | LinkKind::Dsi)
            && profile.link.lanes.is_some()
        {
            self.add(
                "link.lanes",
                "only an eDP or DSI link has lanes",
                "for LVDS channels write `ports`",
            );
        }
    }

    fn axis(&mut self, axis: char, windows: &AxisWindows, ports: u32) {
        let key = format!("timing.{axis}total");
        let per_port = |window: Window| Figure {
            min: Some((window.min / u64::from(ports)) as f64),
            max: window
                .has_max()
                .then(|| (window.max / u64::from(ports)) as f64),
            ..Figure::default()
        };
        if !windows.totals().has_max() {
            let fix = format!(
                "give {axis}total or {axis}blank a `max`, or each of {axis}front, {axis}sync and {axis}back"
            );
            self.add(&key, format!("nothing limits {axis}total"), fix);
        } else if windows.total.is_empty() {
            let message = format!(
                "{axis}total is not the active {} plus {axis}blank",
                windows.active / ports
            );
            self.add(
                &key,
                message,
                "horizontal figures are for one port; check them and `ports`",
            );
        } else if windows.totals().is_empty() {
            let (total, sum) = (per_port(windows.total), per_port(windows.sum_of_porches()));
            let message = format!("{axis}total is {total}, but active and porches add up to {sum}");
            self.add(
                &key,
                message,
                "if the datasheet's back porch includes the sync, subtract the sync",
            );
        }
    }

    fn whole_profile(&mut self, profile: &Profile) {
        let (t, limits) = (&profile.timing, profile.limits());
        if !profile.has_timing() {
            return self.sequence(profile, std::time::Duration::from_secs(1) / 60);
        }
        let Some(mode) = limits.typical_mode() else {
            return self.no_mode(profile);
        };
        if let Some(hz) = t
            .refresh_hz
            .typ
            .filter(|_| limits.solve(limits.typical_rate()).is_none())
        {
            let message = format!(
                "no mode has the typical rate of {hz} Hz; the nearest has {} Hz",
                mode.rate()
            );
            self.add(
                "timing.refresh_hz",
                message,
                "check the clock and the totals, which are for one port",
            );
        }
        if t.best_refresh_hz
            .values()
            .any(|hz| !t.refresh_hz.contains(hz))
        {
            self.add(
                "timing.best_refresh_hz",
                format!("the best rates leave the window of {} Hz", t.refresh_hz),
                CHECK_THE_DATASHEET,
            );
        }
        self.sequence(profile, mode.frame_time());
    }

    fn sequence(&mut self, profile: &Profile, frame_time: std::time::Duration) {
        let waits = |to: Event| profile.sequence.0.iter().any(|it| it.to == to);
        for (event, example) in [
            (Event::LightOn, "video-on"),
            (Event::SupplyOn, "supply-down"),
        ] {
            if !waits(event) {
                let fix =
                    format!("add T = {{ from = \"{example}\", to = \"{event}\", min_ms = ... }}");
                self.add("sequence", format!("no interval ends at {event}"), fix);
            }
        }
        // A board with known ramps may still fit where one with unknown ramps does not.
        let instant = Figure::exactly(0.0);
        let ideal = Wiring {
            has_hpd_line: true,
            rise_ms: instant,
            fall_ms: instant,
            ..Wiring::default()
        };
        if let Some((name, why)) = profile.sequence.conflict(&ideal, frame_time) {
            self.add(
                &format!("sequence.{name}"),
                format!("the intervals leave no time: {why}"),
                CHECK_THE_DATASHEET,
            );
        }
    }

    fn no_mode(&mut self, profile: &Profile) {
        let (windows, t) = (&profile.windows, &profile.timing);
        let (h, v, refresh) = (
            windows.h.totals(),
            windows.v.totals(),
            windows.refresh_millihertz,
        );
        let mhz = |h: u64, v: u64, millihertz: u64| {
            decimal(
                h as f64 * v as f64 * millihertz as f64 / 1e9 / f64::from(windows.ports),
                2,
            )
        };
        let mut message = "no mode fits the clock, the totals and the rates at once".to_owned();
        if refresh.has_max() {
            let (least, most) = (
                mhz(h.min, v.min, refresh.min),
                mhz(h.max, v.max, refresh.max),
            );
            message += &format!(
                ": totals and refresh need {least} to {most} MHz, the clock is {} MHz",
                t.clock_mhz
            );
        }
        self.add(
            "timing.clock_mhz",
            message,
            "the clock and the horizontal figures are for one port; check them, `line_khz` and [link]",
        );
    }
}
