//! A power sequence as the datasheet draws it: intervals from one event to another.

use crate::input::{Figure, Number, Whole};
use crate::text::Text;
use serde::{Deserialize, Deserializer, Serialize};
use std::{collections::BTreeMap, fmt};

/// In the order in which they happen in one power cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Event {
    /// The supply switch closes.
    SupplyOn,
    /// The supply has reached its level.
    SupplyUp,
    /// An eDP panel shows its own black picture.
    BlackVideo,
    HpdHigh,
    LinkTraining,
    LinkIdle,
    VideoOn,
    /// The panel shows the video that it is sent.
    Picture,
    LightOn,
    LightOff,
    VideoOff,
    /// The supply switch opens.
    SupplyOff,
    /// The supply has discharged.
    SupplyDown,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Interval {
    /// The maker's label, such as T2: its key in the file.
    #[serde(skip_deserializing)]
    pub name: Text,
    pub from: Event,
    pub to: Event,
    pub min_ms: Option<Number>,
    pub typ_ms: Option<Number>,
    pub max_ms: Option<Number>,
    pub min_frames: Option<Whole>,
    pub max_frames: Option<Whole>,
}

impl Interval {
    pub fn ms(&self) -> Figure {
        let [min, typ, max] = [self.min_ms, self.typ_ms, self.max_ms].map(|ms| ms.map(|ms| ms.0));
        Figure {
            min,
            typ,
            max,
            max_excluded: false,
        }
    }

    /// Whether it ends in the power cycle after the one in which it starts.
    pub fn wraps(&self) -> bool {
        self.from >= Event::LightOff && self.to <= Event::LightOn
    }
}

/// Intervals may overlap; all of them hold at once.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Sequence(pub Vec<Interval>);

impl<'de> Deserialize<'de> for Sequence {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let named = BTreeMap::<Text, Interval>::deserialize(from)?;
        let mut intervals: Vec<_> = named
            .into_iter()
            .map(|(name, it)| Interval { name, ..it })
            .collect();
        intervals.sort_by_key(|interval| (interval.wraps(), interval.to, interval.from));
        Ok(Self(intervals))
    }
}

pub fn rules(
    sheet: &crate::sequence::Sequence,
    wiring: &super::rules::Wiring,
) -> Vec<super::rules::Rule> {
    let event = |it| serde_json::from_value(serde_json::to_value(it).ok()?).ok();
    let old = sheet.completed().into_iter().filter_map(|it| {
        Some(Interval {
            from: event(it.from)?,
            to: event(it.to)?,
            name: it.name,
            min_ms: it.min_ms,
            typ_ms: it.typ_ms,
            max_ms: it.max_ms,
            min_frames: it.min_frames,
            max_frames: it.max_frames,
        })
    });
    Sequence(old.collect()).rules(wiring)
}
