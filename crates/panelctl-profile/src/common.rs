//! One profile that is safe for several second sources at once.

use crate::{Link, Profile};
use panelctl_core::figure::Figure;
use panelctl_core::ratings::{Backlight, CurrentDoubt};
use panelctl_core::sequence::{Sequence, Wiring};
use panelctl_core::text::Text;
use panelctl_core::timing::Window;
use std::sync::Arc;

fn lower<T: PartialOrd>(a: Option<T>, b: Option<T>) -> Option<T> {
    a.into_iter()
        .chain(b)
        .reduce(|a, b| if a < b { a } else { b })
}

/// Keeps whichever of the two is stated; false if both are, and differ.
fn agree<T: Copy + PartialEq>(ours: &mut Option<T>, theirs: Option<T>) -> bool {
    *ours = ours.or(theirs);
    theirs.is_none() || *ours == theirs
}

/// The value, if both state the same.
fn shared<T: Clone + PartialEq>(ours: &Option<T>, theirs: &Option<T>) -> Option<T> {
    if ours == theirs { ours.clone() } else { None }
}

impl Profile {
    /// The intersection of the profiles' windows, or the conflict that leaves nothing usable.
    pub fn common(profiles: &[Arc<Profile>], wiring: &Wiring) -> Result<Self, String> {
        let (first, others) = profiles.split_first().ok_or("there is no candidate")?;
        let mut common = Profile::clone(first);
        for other in others {
            common.narrow_to(other)?;
        }
        let sequences: Vec<_> = profiles.iter().map(|it| &it.sequence).collect();
        common.sequence = Sequence::of_all(&sequences);
        let mode = common
            .limits()
            .typical_mode()
            .ok_or("no mode is inside the windows of all of them")?;
        match common.sequence.conflict(wiring, mode.frame_time()) {
            Some(conflict) => Err(conflict.why),
            None => Ok(common),
        }
    }

    fn narrow_to(&mut self, other: &Self) -> Result<(), String> {
        let shape = |it: &Self| {
            let Link {
                kind,
                ports,
                mapping,
                bits,
                ..
            } = it.link;
            let mapping = mapping
                .map(|mapping| format!(" {mapping}"))
                .unwrap_or_default();
            format!(
                "{}x{} {}-bit {}-port {kind}{mapping}",
                it.windows.h.active, it.windows.v.active, bits.0, ports.0
            )
        };
        if shape(self) != shape(other) {
            return Err(format!(
                "{} is {} and {} is {}",
                self.id,
                shape(self),
                other.id,
                shape(other)
            ));
        }
        let ours = self.windows;
        let theirs = other.windows;
        let both = ours.intersect(&theirs);
        let disjoint =
            |what: &str| format!("the {what} of {} and {} do not overlap", self.id, other.id);
        let windows: [(Window, &str); 4] = [
            (both.clock_hz, "clocks"),
            (both.refresh_millihertz, "refresh rates"),
            (both.h.totals(), "horizontal totals"),
            (both.v.totals(), "vertical totals"),
        ];
        if let Some((_, what)) = windows.iter().find(|(window, _)| window.is_empty()) {
            return Err(disjoint(what));
        }
        for (mut a, b) in [(ours.h, theirs.h), (ours.v, theirs.v)] {
            if !agree(&mut a.sync_positive, b.sync_positive) {
                return Err(disjoint("sync polarities"));
            }
        }
        let timing = &mut self.timing;
        let their_timing = &other.timing;
        if !agree(&mut timing.de_polarity, their_timing.de_polarity) {
            return Err(disjoint("DE polarities"));
        }
        if !agree(&mut timing.clock_edge, their_timing.clock_edge) {
            return Err(disjoint("clock edges"));
        }
        if !agree(&mut self.link.bus_width, other.link.bus_width) {
            return Err(disjoint("bus widths"));
        }
        let light = &self.backlight;
        let their_light = &other.backlight;
        let duty_percent = light.duty_percent.intersect(&their_light.duty_percent);
        let pwm_hz = light.pwm_hz.intersect(&their_light.pwm_hz);
        let volts = self.supply.volts.intersect(&other.supply.volts);
        for (figure, what) in [
            (volts, "supply voltages"),
            (pwm_hz, "PWM frequencies"),
            (duty_percent, "PWM duties"),
        ] {
            if matches!((figure.min, figure.max), (Some(min), Some(max)) if min > max) {
                return Err(disjoint(what));
            }
        }

        let doubt = light
            .current_doubt
            .as_ref()
            .or(their_light.current_doubt.as_ref());
        self.backlight = Backlight {
            // Less current than a panel is rated for only makes it dimmer.
            current_ma: Figure {
                min: None,
                min_excluded: false,
                ..light.current_ma.intersect(&their_light.current_ma)
            },
            current_doubt: doubt.map(|it| CurrentDoubt {
                warning: it.warning.clone(),
                most_ma: lower(light.most_ma(), their_light.most_ma()),
            }),
            nits: lower(light.nits, their_light.nits),
            life_hours: lower(light.life_hours, their_light.life_hours),
            pwm_hz,
            duty_percent,
            supply_volts: light.supply_volts.intersect(&their_light.supply_volts),
            pwm_frame_offset: light.pwm_frame_offset.or(their_light.pwm_frame_offset),
            pwm_locked_to_frame: light.pwm_locked_to_frame || their_light.pwm_locked_to_frame,
            prefer_analog: light.prefer_analog || their_light.prefer_analog,
            zones: shared(&light.zones, &their_light.zones),
            hdr_normal: shared(&light.hdr_normal, &their_light.hdr_normal),
            hdr_peak: shared(&light.hdr_peak, &their_light.hdr_peak),
            ..light.clone()
        };
        timing.vrr_hz = if timing.vrr_hz.is_empty() || their_timing.vrr_hz.is_empty() {
            Figure::default()
        } else {
            timing.vrr_hz.intersect(&their_timing.vrr_hz)
        };
        timing.rotation = shared(&timing.rotation, &their_timing.rotation);
        timing.best_refresh_hz = timing
            .best_refresh_hz
            .intersect(&their_timing.best_refresh_hz);
        self.link.links = self.link.links.min(other.link.links);
        self.link.lanes = self.link.lanes.into_iter().chain(other.link.lanes).min();
        self.link.lane_gbps = lower(self.link.lane_gbps, other.link.lane_gbps);
        let heat = &mut self.temperature;
        heat.ambient_c = heat.ambient_c.intersect(&other.temperature.ambient_c);
        heat.glass_max_c = lower(heat.glass_max_c, other.temperature.glass_max_c);
        self.lines.retain(|name, _| other.lines.contains_key(name));
        self.supply.volts = volts;
        self.windows = both;
        self.id = Text::new(&format!("{}+{}", self.id, other.id));
        self.model = Text::new(&format!("{} or {}", self.model, other.title()));
        Ok(())
    }
}
