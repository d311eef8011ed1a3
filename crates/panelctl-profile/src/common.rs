//! One profile that is safe for several second sources at once.

use super::*;
use panelctl_core::figure::Number;
use panelctl_core::sequence::Wiring;
use panelctl_core::timing::Window;
use std::sync::Arc;

fn lower(a: Option<Number>, b: Option<Number>) -> Option<Number> {
    a.into_iter()
        .chain(b)
        .reduce(|a, b| if a < b { a } else { b })
}

/// Keeps whichever of the two is stated; false if both are, and differ.
fn agree<T: Copy + PartialEq>(ours: &mut Option<T>, theirs: Option<T>) -> bool {
    *ours = ours.or(theirs);
    theirs.is_none() || *ours == theirs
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
        let (ours, theirs) = (self.windows, other.windows);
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
        for (a, b) in [(ours.h, theirs.h), (ours.v, theirs.v)] {
            if a.sync_positive
                .zip(b.sync_positive)
                .is_some_and(|(a, b)| a != b)
            {
                return Err(disjoint("sync polarities"));
            }
        }
        let (timing, their_timing) = (&mut self.timing, &other.timing);
        if !agree(&mut timing.de_polarity, their_timing.de_polarity) {
            return Err(disjoint("DE polarities"));
        }
        if !agree(&mut timing.clock_edge, their_timing.clock_edge) {
            return Err(disjoint("clock edges"));
        }
        if !agree(&mut self.link.bus_width, other.link.bus_width) {
            return Err(disjoint("bus widths"));
        }
        let duty_percent = self
            .backlight
            .duty_percent
            .intersect(&other.backlight.duty_percent);
        let volts = self.supply.volts.intersect(&other.supply.volts);
        let pwm_hz = self.backlight.pwm_hz.intersect(&other.backlight.pwm_hz);
        for (figure, what) in [
            (volts, "supply voltages"),
            (pwm_hz, "PWM frequencies"),
            (duty_percent, "PWM duties"),
        ] {
            if figure
                .min
                .zip(figure.max)
                .is_some_and(|(min, max)| min > max)
            {
                return Err(disjoint(what));
            }
        }

        let (light, their_light) = (&self.backlight, &other.backlight);
        self.backlight = Backlight {
            // Less current than a panel is rated for only makes it dimmer.
            current_ma: Figure {
                min: None,
                ..light.current_ma.intersect(&their_light.current_ma)
            },
            nits: lower(light.nits, their_light.nits),
            life_hours: lower(light.life_hours, their_light.life_hours),
            pwm_hz,
            duty_percent,
            supply_volts: light.supply_volts.intersect(&their_light.supply_volts),
            pwm_frame_offset: light.pwm_frame_offset.or(their_light.pwm_frame_offset),
            pwm_locked_to_frame: light.pwm_locked_to_frame || their_light.pwm_locked_to_frame,
            prefer_analog: light.prefer_analog || their_light.prefer_analog,
            zones: light.zones.filter(|_| light.zones == their_light.zones),
            hdr_normal: light
                .hdr_normal
                .clone()
                .filter(|_| light.hdr_normal == their_light.hdr_normal),
            hdr_peak: light
                .hdr_peak
                .clone()
                .filter(|_| light.hdr_peak == their_light.hdr_peak),
            ..light.clone()
        };
        self.timing.vrr_hz = match self.timing.vrr_hz.is_empty() || other.timing.vrr_hz.is_empty() {
            true => Figure::default(),
            false => self.timing.vrr_hz.intersect(&other.timing.vrr_hz),
        };
        self.timing.best_refresh_hz = self
            .timing
            .best_refresh_hz
            .intersect(&other.timing.best_refresh_hz);
        self.link.links = self.link.links.min(other.link.links);
        self.link.lanes = self.link.lanes.into_iter().chain(other.link.lanes).min();
        self.link.lane_gbps = lower(self.link.lane_gbps, other.link.lane_gbps);
        self.temperature.ambient_c = self
            .temperature
            .ambient_c
            .intersect(&other.temperature.ambient_c);
        self.temperature.glass_max_c =
            lower(self.temperature.glass_max_c, other.temperature.glass_max_c);
        self.lines.retain(|name, _| other.lines.contains_key(name));
        self.supply.volts = volts;
        self.windows = both;
        self.id = Text::new(&format!("{}+{}", self.id, other.id));
        self.model = Text::new(&format!("{} or {}", self.model, other.title()));
        Ok(())
    }
}
