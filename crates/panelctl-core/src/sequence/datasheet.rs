//! A power sequence as the datasheet draws it: intervals from one event to another.

use super::event::{ENABLE, Phase};
use super::signal::PulseStep;
use super::{Edge, Event, Name, Signal};
use crate::figure::{Figure, Number, Whole};
use crate::text::Text;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeMap;

/// With no figure, it states only the order of its two events.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Interval {
    /// The maker's label, such as T2: its key in the file.
    #[serde(skip_deserializing)]
    pub name: Text,
    /// The id of its profile, or [`Self::ASSUMED`] or [`Self::BOARD`].
    #[serde(skip_deserializing)]
    pub source: Text,
    pub from: Event,
    pub to: Event,
    /// No edge comes at the very limit, so one that is excluded counts like any other.
    #[serde(alias = "above_ms")]
    pub min_ms: Option<Number>,
    pub typ_ms: Option<Number>,
    #[serde(alias = "below_ms")]
    pub max_ms: Option<Number>,
    pub min_frames: Option<Whole>,
    pub max_frames: Option<Whole>,
}

impl Interval {
    /// The source of a cautious figure that stands in for one that the datasheet lacks.
    pub const ASSUMED: &str = "assumed";
    /// The source of a delay from the configuration.
    pub const BOARD: &str = "board";

    pub fn at_least(name: &str, source: &str, from: Event, to: Event, ms: f64) -> Self {
        Self {
            name: Text::new(name),
            source: Text::new(source),
            from,
            to,
            min_ms: Some(Number(ms)),
            typ_ms: None,
            max_ms: None,
            min_frames: None,
            max_frames: None,
        }
    }

    pub fn ms(&self) -> Figure {
        Figure {
            min: self.min_ms.map(|ms| ms.0),
            typ: self.typ_ms.map(|ms| ms.0),
            max: self.max_ms.map(|ms| ms.0),
            ..Figure::default()
        }
    }

    pub fn frames(&self) -> Figure {
        Figure {
            min: self.min_frames.map(|count| count.0.into()),
            max: self.max_frames.map(|count| count.0.into()),
            ..Figure::default()
        }
    }

    /// Whether it ends in the power cycle after the one in which it starts.
    pub fn wraps(&self) -> bool {
        !self.from.is_rising() && self.to.is_rising()
    }

    pub(super) fn has_min(&self) -> bool {
        self.min_ms.is_some() || self.min_frames.is_some()
    }

    pub(super) fn has_max(&self) -> bool {
        self.max_ms.is_some() || self.max_frames.is_some()
    }

    pub(super) fn is_exact_in_ms(&self) -> bool {
        self.max_ms == Some(self.min_ms.unwrap_or_default())
    }

    pub(super) fn is_exact_in_frames(&self) -> bool {
        self.max_frames == Some(self.min_frames.unwrap_or_default())
    }

    /// Whether its window has no width, as for two edges at the same time.
    pub fn is_exact(&self) -> bool {
        self.is_exact_in_ms() || self.is_exact_in_frames()
    }

    pub fn is_assumed(&self) -> bool {
        &*self.source == Self::ASSUMED
    }

    fn says_the_same_as(&self, other: &Self) -> bool {
        let mut same = self.clone();
        same.source = other.source.clone();
        same == *other
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum SignalKind {
    Rail,
    Pin,
    /// A state of the DSI lanes, such as LP-11.
    Lanes,
}

/// An entry of a profile's `[signals]`.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Declaration {
    #[serde(rename = "type")]
    pub kind: SignalKind,
    #[serde(default)]
    pub volts: Figure,
}

impl Declaration {
    pub fn signal(&self, name: &str) -> Signal {
        match self.kind {
            SignalKind::Rail => Signal::Rail(Name::new(name)),
            SignalKind::Pin => Signal::Pin(Name::new(name)),
            SignalKind::Lanes => Signal::Lanes(Name::new(name)),
        }
    }
}

/// Intervals may overlap; all of them apply at once. As TOML or JSON it is the intervals alone.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sequence {
    /// The panel's own rails and pins.
    pub signals: BTreeMap<Text, Declaration>,
    pub intervals: Vec<Interval>,
}

impl Sequence {
    /// Completes the intervals of a file with its `[signals]` and its id.
    pub fn of_profile(mut self, signals: BTreeMap<Text, Declaration>, id: &str) -> Self {
        self.signals = signals;
        for interval in &mut self.intervals {
            interval.source = Text::new(id);
        }
        self
    }

    pub fn declared(&self) -> impl Iterator<Item = Signal> {
        self.signals.iter().map(|(name, it)| it.signal(name))
    }

    /// The edge that an event is, or follows. `None` if its signal is not declared.
    pub fn edge_of(&self, event: &Event) -> Option<Edge> {
        let signal = match event {
            Event::SupplyOn | Event::SupplyUp | Event::BlackVideo => Signal::Supply,
            Event::SupplyOff | Event::SupplyDown => Signal::Supply,
            Event::HpdHigh => Signal::Hpd,
            // The link comes up inside the mode set, which starts and ends the video edge.
            Event::LinkTraining | Event::LinkIdle => Signal::Video,
            Event::VideoOn | Event::VideoOff => Signal::Video,
            Event::LightOn | Event::LightOff => Signal::Light,
            // Some panels show the picture only after a pin has risen.
            Event::Picture => {
                let starts = self.intervals.iter().filter(|it| it.to == Event::Picture);
                let mut starts = starts.map(|it| &it.from);
                let pin = starts.find(|it| matches!(it, Event::Of(..)));
                return self.edge_of(pin.unwrap_or(&Event::VideoOn));
            }
            Event::Of(name, phase @ (Phase::High1 | Phase::Low1)) => {
                let pin = Signal::Pin(name.clone());
                let pin = self.declared().find(|it| *it == pin)?;
                let step = match phase {
                    Phase::High1 => PulseStep::High,
                    _ => PulseStep::Low,
                };
                Signal::Pulse(Name::new(pin.name()), step)
            }
            Event::Of(name, _) if name.eq_ignore_ascii_case(ENABLE) => Signal::Light,
            Event::Of(name, _) => Signal::built_in(name).or_else(|| {
                self.declared()
                    .find(|it| it.name().eq_ignore_ascii_case(name))
            })?,
        };
        Some(Edge::new(signal, event.is_rising()))
    }

    /// An interval that only the hardware decides, such as a ramp, within every limit that its
    /// datasheet sets on it. The rules for software all apply as they are.
    pub(super) fn narrowed(&self, interval: &Interval) -> Interval {
        let mut narrowed = interval.clone();
        if !interval.to.is_passive() && interval.to != Event::HpdHigh {
            return narrowed;
        }
        for other in &self.intervals {
            if other.source == interval.source
                && other.from == interval.from
                && other.to == interval.to
            {
                let ms = narrowed.ms().intersect(&other.ms());
                narrowed.min_ms = ms.min.map(Number);
                narrowed.max_ms = ms.max.map(Number);
                narrowed.max_frames = narrowed
                    .max_frames
                    .into_iter()
                    .chain(other.max_frames)
                    .min();
            }
        }
        narrowed
    }

    /// The sequence that suits several second sources. An interval that not all of them have is
    /// named after its profile.
    pub fn of_all(sequences: &[&Self]) -> Self {
        let mut all = Self::default();
        for (at, sequence) in sequences.iter().enumerate() {
            all.signals.extend(sequence.signals.clone());
            for interval in sequence.completed() {
                let mut interval = sequence.narrowed(&interval);
                let has_it = |sheet: &&Self| {
                    let mut own = sheet.intervals.iter().filter(|it| it.name == interval.name);
                    own.any(|it| sheet.narrowed(it).says_the_same_as(&interval))
                };
                if interval.is_assumed() {
                    if !all.intervals.contains(&interval) {
                        all.intervals.push(interval);
                    }
                } else if !sequences.iter().all(has_it) {
                    interval.name = Text::new(&format!("{} of {}", interval.name, interval.source));
                    all.intervals.push(interval);
                } else if at == 0 {
                    all.intervals.push(interval);
                }
            }
        }
        all
    }

    /// The sequence for a panel that may be any of these: between each two events, the intervals
    /// with the extreme limits. It takes linear time, and its size does not grow with their count.
    pub fn envelope<'a>(sequences: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut signals = BTreeMap::new();
        let mut extremes: BTreeMap<_, (f64, Interval)> = BTreeMap::new();
        for sequence in sequences {
            signals.extend(sequence.signals.clone());
            for interval in sequence.completed() {
                let interval = sequence.narrowed(&interval);
                let ms = interval.ms();
                let frames = |count: Option<Whole>| count.map(|count| f64::from(count.0));
                // The greatest of each measure is kept. The shortest minimum and the longest
                // maximum count too, as they bound a ramp or the wait for HPD.
                let is_ramp = interval.to.is_passive();
                let measures = [
                    ms.min.or(Some(0.0)),
                    if is_ramp {
                        ms.min.map(|min| -min)
                    } else {
                        None
                    },
                    ms.max,
                    ms.max.map(|max| -max),
                    frames(interval.min_frames),
                    frames(interval.max_frames).map(|max| -max),
                ];
                for (which, measure) in measures.into_iter().enumerate() {
                    let Some(measure) = measure else { continue };
                    let key = (interval.from.clone(), interval.to.clone(), which);
                    if extremes.get(&key).is_none_or(|(best, _)| measure > *best) {
                        extremes.insert(key, (measure, interval.clone()));
                    }
                }
            }
        }
        let mut intervals: Vec<Interval> = Vec::new();
        for (_, interval) in extremes.into_values() {
            if !intervals.contains(&interval) {
                intervals.push(interval);
            }
        }
        Self { signals, intervals }
    }

    /// The intervals, with a cautious one for each of two figures that no panel can do without.
    pub fn completed(&self) -> Vec<Interval> {
        /// The longest minima that are common in datasheets.
        const VIDEO_TO_LIGHT_MS: f64 = 500.0;
        const OFF_TIME_MS: f64 = 1000.0;

        let mut has_light_delay = false;
        let mut has_off_time = false;
        for interval in self.intervals.iter().filter(|it| it.has_min()) {
            if let Some(from) = self.edge_of(&interval.from)
                && let Some(to) = self.edge_of(&interval.to)
            {
                let lights = to == Signal::Pwm.rise() || to == Signal::Light.rise();
                has_light_delay |= lights && from.is_rising && !from.signal.is_backlight();
                has_off_time |= !from.is_rising && to == Signal::Supply.rise();
            }
        }
        let mut intervals = self.intervals.clone();
        let mut assume = |name, from, to, ms| {
            intervals.push(Interval::at_least(name, Interval::ASSUMED, from, to, ms));
        };
        if !has_light_delay {
            let has_picture = self.intervals.iter().any(|it| it.to == Event::Picture);
            let from = if has_picture {
                Event::Picture
            } else {
                Event::VideoOn
            };
            assume("light delay", from, Event::LightOn, VIDEO_TO_LIGHT_MS);
        }
        if !has_off_time {
            assume("off-time", Event::SupplyDown, Event::SupplyOn, OFF_TIME_MS);
        }
        intervals
    }
}

impl<'de> Deserialize<'de> for Sequence {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let named = BTreeMap::<Text, Interval>::deserialize(from)?;
        let mut intervals = Vec::new();
        for (name, interval) in named {
            intervals.push(Interval { name, ..interval });
        }
        // In the order in which they end in one power cycle.
        intervals.sort_by_key(|it| {
            let part_of_cycle = (it.wraps(), !it.to.is_rising());
            (part_of_cycle, it.to.clone(), it.from.clone())
        });
        Ok(Self {
            signals: BTreeMap::new(),
            intervals,
        })
    }
}

impl Serialize for Sequence {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.intervals.serialize(to)
    }
}
