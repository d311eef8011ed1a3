//! Finds figures that are implausible, contradict each other or admit no mode.

mod link;
mod questions;
mod timing;

use super::Profile;
use panelctl_core::figure::{Figure, Number};
use panelctl_core::problem::Problem;
use std::ops::RangeInclusive;

const CHECK_THE_DATASHEET: &str = "compare these figures with the datasheet";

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

/// What is odd in a profile that has no problem.
pub fn warnings(profile: &Profile) -> Vec<Problem> {
    let mut lint = Lint::default();
    if profile.has_timing() {
        lint.timing_warnings(profile);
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
        self.link_figures(profile);
        self.timing_figures(profile);
        self.electrical_figures(profile);
        self.0.extend(profile.sequence.problems());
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
        self.figure(
            "backlight.supply_volts",
            light.supply_volts,
            1.0..=60.0,
            "V",
        );
        self.figure("backlight.pwm_hz", light.pwm_hz, 30.0..=1e6, "Hz");
        self.figure(
            "backlight.duty_percent",
            light.duty_percent,
            0.0..=100.0,
            "%",
        );
        if light.duty_percent.max.is_some_and(|max| max <= 1.0) {
            let message = "the greatest duty is 1 % or less; it looks like a fraction";
            self.add("backlight.duty_percent", message, "write it in percent");
        }
        if let Some(offset) = &light.pwm_frame_offset {
            let key = "backlight.pwm_frame_offset";
            self.figure(key, offset.window(), 0.01..=0.99, "frame rates");
            self.figure(key, one(offset.below_hz), 30.0..=1e6, "Hz");
        }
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

    fn pairs_of_figures(&mut self, profile: &Profile) {
        self.timing_rows(profile);
        self.link_keys(profile);
        let light = &profile.backlight;
        if light.pwm_locked_to_frame && light.pwm_frame_offset.is_some() {
            let message = "the PWM cannot be both on and off the multiples of the frame rate";
            self.add(
                "backlight.pwm_frame_offset",
                message,
                "remove this or `pwm_locked_to_frame`",
            );
        }
    }

    fn whole_profile(&mut self, profile: &Profile) {
        if !profile.has_timing() {
            self.sequence(profile, std::time::Duration::from_secs(1) / 60);
        } else if let Some(mode) = self.typical_mode(profile) {
            self.sequence(profile, mode.frame_time());
        }
    }

    fn sequence(&mut self, profile: &Profile, frame_time: std::time::Duration) {
        self.0.extend(profile.sequence.unmeetable(frame_time));
    }
}
