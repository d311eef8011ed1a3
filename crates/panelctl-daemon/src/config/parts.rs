//! Lists of names, and the display controller's limits.

use panelctl_core::figure::{Figure, Number, Whole};
use panelctl_core::text::Text;
use panelctl_core::timing::{Controller, Window};
use serde::Deserialize;
use serde::de::{Deserializer, SeqAccess, Visitor, value::SeqAccessDeserializer};
use std::fmt;

/// `"a"` or `["a", "b"]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OneOrMany(pub Vec<Text>);

impl<'de> Deserialize<'de> for OneOrMany {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        struct Either;

        impl<'de> Visitor<'de> for Either {
            type Value = Vec<String>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a name in quotes, or a list of them")
            }

            fn visit_str<E>(self, name: &str) -> Result<Self::Value, E> {
                Ok(vec![name.into()])
            }

            fn visit_seq<A: SeqAccess<'de>>(self, names: A) -> Result<Self::Value, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(names))
            }
        }

        Ok(Self(
            from.deserialize_any(Either)?
                .iter()
                .map(|name| Text::new(name.trim()))
                .collect(),
        ))
    }
}

/// For one connector, in KMS units.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct ControllerConfig {
    pub clock_mhz: Figure,
    pub clocks_mhz: Vec<Number>,
    pub h_align: Option<Whole>,
    pub v_align: Option<Whole>,
    max_hfront: Option<Whole>,
    max_hsync: Option<Whole>,
    max_hback: Option<Whole>,
    max_vfront: Option<Whole>,
    max_vsync: Option<Whole>,
    max_vback: Option<Whole>,
    /// The least time from the start of a commit to video at the panel.
    pub bridge_delay_ms: Number,
}

impl ControllerConfig {
    pub fn limits(&self) -> Controller {
        let hz = |mhz: f64| (mhz * 1e6).round() as u64;
        let largest = |figure: Option<Whole>| figure.map_or(u64::MAX, |figure| figure.0.into());
        let min_hz = self
            .clock_mhz
            .min
            .map(|min| hz(min).saturating_add(self.clock_mhz.min_excluded.into()));
        let max_hz = self
            .clock_mhz
            .max
            .map(|max| hz(max).saturating_sub(self.clock_mhz.max_excluded.into()));
        Controller {
            clock_hz: Window::between(min_hz.unwrap_or(0), max_hz.unwrap_or(u64::MAX)),
            clocks_khz: self
                .clocks_mhz
                .iter()
                .map(|mhz| (mhz.0 * 1000.0).round() as u32)
                .collect(),
            h_align: self.h_align.map_or(1, |align| align.0),
            v_align: self.v_align.map_or(1, |align| align.0),
            h_largest: [self.max_hfront, self.max_hsync, self.max_hback].map(largest),
            v_largest: [self.max_vfront, self.max_vsync, self.max_vback].map(largest),
            ..Controller::default()
        }
    }
}
