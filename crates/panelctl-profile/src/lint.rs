//! Finds figures that are implausible, contradict each other or admit no mode.

mod current;
mod direction;
mod link;
mod problems;
mod questions;
mod timing;

use super::{Profile, timing_table};
use panelctl_core::figure::Rated;
use panelctl_core::problem::Problem;
use problems::Lint;
use std::ops::RangeInclusive;

/// The profile as it is used, and its problems. Stored profiles have to keep opening, so two doubts
/// are settled here, and are only warnings.
pub fn settle(mut profile: Profile) -> (Profile, Vec<Problem>) {
    let mut found = problems(&profile);
    if !found.is_empty() {
        let mut shorter = profile.clone();
        shorter.windows = timing_table::with_shorter_totals(profile.windows, &profile.timing);
        if problems(&shorter).is_empty() {
            profile = shorter;
            found.clear();
        }
    }
    current::take_lower_reading(&mut profile.backlight);
    (profile, found)
}

fn problems(profile: &Profile) -> Vec<Problem> {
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

impl Profile {
    /// Figures that disagree without making the profile unusable, as datasheets' often do, and
    /// those that are not confirmed.
    pub fn warnings(&self) -> Vec<Problem> {
        let mut lint = Lint::default();
        if self.has_timing() {
            lint.timing_warnings(self);
        }
        match &self.backlight.current_doubt {
            Some(doubt) => lint.0.push(doubt.warning.clone()),
            None => lint.0.extend(current::warnings(&self.backlight)),
        }
        lint.0.extend(self.lanes_problem());
        lint.0.extend(self.draft_problem());
        lint.0
    }
}

impl Lint {
    fn single_figures(&mut self, profile: &Profile) {
        let is_id = |c: char| c.is_ascii_alphanumeric() || "-._+".contains(c);
        if profile.id.is_empty() || !profile.id.chars().all(is_id) {
            let message = format!("`{}` cannot be a profile id", profile.id);
            let fix = "write id = \"maker-model\", in letters, digits and - . _ +";
            self.add("id", message, fix);
        }
        self.link_figures(profile);
        self.byte_clock(profile);
        self.timing_figures(profile);
        self.electrical_figures(profile);
        self.0.extend(profile.sequence.problems());
    }

    fn electrical_figures(&mut self, profile: &Profile) {
        let printed = |it: Option<Rated>| it.map(|it| it.printed).unwrap_or_default();
        let Profile { supply, .. } = profile;
        self.rating("supply.volts", supply.volts, 1.0..=60.0, "V");
        self.rating("supply.watts", printed(supply.watts), 0.0..=500.0, "W");
        let light = &profile.backlight;
        let key = |name| format!("backlight.{name}");
        self.rating(&key("string_volts"), light.string_volts, 1.0..=500.0, "V");
        let life_hours = printed(light.life_hours);
        self.rating(&key("life_hours"), life_hours, 1_000.0..=1e6, "hours");
        self.rating(&key("supply_volts"), light.supply_volts, 1.0..=60.0, "V");
        self.rating(&key("pwm_hz"), light.pwm_hz, 30.0..=1e6, "Hz");
        self.figure(&key("duty_percent"), light.duty_percent, 0.0..=100.0, "%");
        if light.duty_percent.max.is_some_and(|max| max <= 1.0) {
            let message = "the greatest duty is 1 % or less; it looks like a fraction";
            self.add(&key("duty_percent"), message, "write it in percent");
        }
        if let Some(offset) = &light.pwm_frame_offset {
            let key = key("pwm_frame_offset");
            self.figure(&key, offset.window(), 0.01..=0.99, "frame rates");
            self.number(&key, offset.below_hz, 30.0..=1e6, "Hz");
        }
        for count in light.zones.into_iter().flatten() {
            self.count(&key("zones"), count.0, 256, "zones");
        }
        let mut rating = |table: &str, current, nits, watts| {
            let key = |name| format!("{table}.{name}");
            self.rating(&key("current_ma"), current, 1.0..=5_000.0, "mA");
            self.rating(&key("nits"), printed(nits), 1.0..=20_000.0, "cd/m²");
            self.rating(&key("watts"), printed(watts), 0.0..=1_000.0, "W");
        };
        rating("backlight", light.current_ma, light.nits, light.watts);
        let mut ambients = Vec::new();
        for (name, mode) in [
            ("hdr_normal", &light.hdr_normal),
            ("hdr_peak", &light.hdr_peak),
        ] {
            if let Some(mode) = mode {
                rating(&key(name), mode.current_ma, Some(mode.nits), mode.watts);
                ambients.push((key(name), mode.ambient_c));
            }
        }
        const CELSIUS: RangeInclusive<f64> = -60.0..=150.0;
        ambients.push(("temperature".into(), profile.temperature.ambient_c));
        for (table, ambient_c) in ambients {
            self.figure(&format!("{table}.ambient_c"), ambient_c, CELSIUS, "°C");
        }
        let glass_max_c = profile.temperature.glass_max_c;
        self.number("temperature.glass_max_c", glass_max_c, CELSIUS, "°C");
        let points = profile.chromaticity.or_srgb();
        for (name, point) in ["red", "green", "blue", "white"].iter().zip(points) {
            if !point.iter().all(|it| (0.0..1.0).contains(it)) {
                let key = format!("chromaticity.{name}");
                let fix = "write them as in [0.313, 0.329]";
                self.add(&key, "x and y lie between 0 and 1", fix);
            }
        }
    }

    fn pairs_of_figures(&mut self, profile: &Profile) {
        self.timing_rows(profile);
        self.link_keys(profile);
        self.0.extend(current::problem(&profile.backlight));
        let light = &profile.backlight;
        if light.pwm_locked_to_frame && light.pwm_frame_offset.is_some() {
            let message = "the PWM cannot be both on and off the multiples of the frame rate";
            let fix = "remove this or `pwm_locked_to_frame`";
            self.add("backlight.pwm_frame_offset", message, fix);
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
