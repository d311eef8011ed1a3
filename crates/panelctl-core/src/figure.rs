//! Numbers as a datasheet prints them.

use crate::problem::Problem;
use crate::text::{decimal, exact};
use serde::de::{self, Deserializer, MapAccess, Visitor, value::MapAccessDeserializer};
use serde::{Deserialize, Serialize};
use std::{fmt, ops::RangeInclusive};

/// A finite number; `60` and `60.0` are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize)]
pub struct Number(pub f64);

/// A count; `1100` and `1100.0` are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Whole(pub u32);

struct NumberVisitor(&'static str);

impl Visitor<'_> for NumberVisitor {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<f64, E> {
        if value.is_finite() {
            Ok(value)
        } else {
            Err(E::invalid_value(de::Unexpected::Float(value), &self))
        }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(NumberVisitor("a number")).map(Self)
    }
}

impl<'de> Deserialize<'de> for Whole {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        const EXPECTED: &str = "a whole number of 0 or more";
        let value = from.deserialize_any(NumberVisitor(EXPECTED))?;
        if f64::from(value as u32) == value {
            Ok(Self(value as u32))
        } else {
            Err(de::Error::custom(format!(
                "found {}, expected {EXPECTED}",
                exact(value)
            )))
        }
    }
}

/// A row of a datasheet's table: `{ min, typ, max }`, or one number for all three.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Figure {
    pub min: Option<f64>,
    pub typ: Option<f64>,
    pub max: Option<f64>,
    /// The datasheet says "over" the minimum: the key was `above`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub min_excluded: bool,
    /// The datasheet says "under" the maximum: the key was `below`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub max_excluded: bool,
    /// The file has one value as each of `min`, `typ` and `max`, so that value is no rounded one.
    #[serde(skip)]
    pub is_spelled_out: bool,
}

impl Figure {
    pub fn exactly(value: f64) -> Self {
        Self {
            min: Some(value),
            typ: Some(value),
            max: Some(value),
            ..Self::default()
        }
    }

    /// The figures that are given, in the order min, typ, max.
    pub fn values(&self) -> impl Iterator<Item = f64> + use<> {
        [self.min, self.typ, self.max].into_iter().flatten()
    }

    pub fn is_empty(&self) -> bool {
        self.values().next().is_none()
    }

    fn is_ordered(&self) -> bool {
        self.values().is_sorted()
    }

    pub fn contains(&self, value: f64) -> bool {
        let is_excluded = (self.min_excluded && self.min == Some(value))
            || (self.max_excluded && self.max == Some(value));
        !is_excluded
            && self.min.is_none_or(|min| value >= min)
            && self.max.is_none_or(|max| value <= max)
    }

    /// The one figure that stands for the row. A least figure of 0 only says that there is no limit.
    pub fn nominal(&self) -> Option<f64> {
        self.typ.or(self.max).or(self.min.filter(|min| *min != 0.0))
    }

    /// The row in another unit. `convert` keeps the order of the figures.
    pub fn map(&self, convert: impl Fn(f64) -> f64) -> Self {
        Self {
            min: self.min.map(&convert),
            typ: self.typ.map(&convert),
            max: self.max.map(&convert),
            ..*self
        }
    }

    /// What is wrong with the figure at `key`, if it is out of order or in another unit than `unit`.
    pub fn problem(
        &self,
        key: &str,
        plausible: RangeInclusive<f64>,
        unit: &str,
    ) -> Option<Problem> {
        let name = key.rsplit('.').next().unwrap_or(key);
        let Some(value) = self.values().find(|value| !plausible.contains(value)) else {
            let message = format!("the figures of {name} are out of order");
            let excludes_all = self.min == self.max && (self.min_excluded || self.max_excluded);
            return (!self.is_ordered() || excludes_all)
                .then(|| Problem::new(key, message, "make min <= typ <= max"));
        };
        let message = format!(
            "{name} is in {unit}, from {} to {}; {} is not",
            plausible.start(),
            plausible.end(),
            exact(value)
        );
        let other_units: &[(f64, &str)] = match unit {
            "MHz" => &[(1e-3, "kHz"), (1e-6, "Hz"), (1e3, "GHz")],
            "kHz" => &[(1e-3, "Hz")],
            "Hz" => &[(1e3, "kHz")],
            "ms" => &[(1e-3, "µs")],
            "mA" => &[(1e3, "A"), (1e-3, "µA")],
            "V" => &[(1e-3, "mV"), (1e-6, "µV")],
            "W" => &[(1e-3, "mW")],
            "Gb/s" => &[(1e-3, "Mb/s")],
            _ => &[],
        };
        let fix = match other_units
            .iter()
            .find(|(factor, _)| plausible.contains(&(value * factor)))
        {
            Some((factor, other)) => {
                format!("if that is {other}, write {}", decimal(value * factor, 6))
            }
            None => format!("give it in {unit}"),
        };
        Some(Problem::new(key, message, fix))
    }

    /// What both allow, with the lower of their typical figures.
    pub fn intersect(&self, other: &Self) -> Self {
        let pick = |a: Option<f64>, b, choose| a.into_iter().chain(b).reduce(choose);
        let lower: fn(f64, f64) -> f64 = f64::min;
        let max = pick(self.max, other.max, lower);
        let min = pick(self.min, other.min, f64::max);
        Self {
            min,
            min_excluded: [self, other]
                .iter()
                .any(|it| it.min_excluded && it.min == min),
            typ: pick(self.typ, other.typ, lower),
            max,
            max_excluded: [self, other]
                .iter()
                .any(|it| it.max_excluded && it.max == max),
            is_spelled_out: false,
        }
    }
}

/// The limits in words: "15 to 30", "at least 240".
impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |value| decimal(value, 3);
        let under = if self.max_excluded { "under " } else { "" };
        let over = if self.min_excluded { "over " } else { "" };
        match (self.min, self.max) {
            (Some(min), Some(max)) if min == max => write!(f, "{}", show(min)),
            (Some(min), Some(max)) => write!(f, "{over}{} to {under}{}", show(min), show(max)),
            (Some(min), None) if self.min_excluded => write!(f, "over {}", show(min)),
            (Some(min), None) => write!(f, "at least {}", show(min)),
            (None, Some(max)) if self.max_excluded => write!(f, "under {}", show(max)),
            (None, Some(max)) => write!(f, "at most {}", show(max)),
            (None, None) => f.write_str(&self.typ.map_or("any".into(), show)),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    min: Option<Number>,
    typ: Option<Number>,
    max: Option<Number>,
    above: Option<Number>,
    below: Option<Number>,
}

struct FigureVisitor;

impl<'de> Visitor<'de> for FigureVisitor {
    type Value = Figure;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number or { min = ..., typ = ..., max = ... }")
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Figure, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Figure, E> {
        NumberVisitor("a number")
            .visit_f64(value)
            .map(Figure::exactly)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Figure, A::Error> {
        let row = Row::deserialize(MapAccessDeserializer::new(map))?;
        if row.max.is_some() && row.below.is_some() {
            return Err(de::Error::custom(
                "`max` and `below` are both given; keep one",
            ));
        }
        if row.min.is_some() && row.above.is_some() {
            return Err(de::Error::custom(
                "`min` and `above` are both given; keep one",
            ));
        }
        let value = |number: Option<Number>| number.map(|number| number.0);
        Ok(Figure {
            min: value(row.min.or(row.above)),
            min_excluded: row.above.is_some(),
            typ: value(row.typ),
            max: value(row.max.or(row.below)),
            max_excluded: row.below.is_some(),
            is_spelled_out: row.typ.is_some() && row.min == row.typ && row.max == row.typ,
        })
    }
}

impl<'de> Deserialize<'de> for Figure {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(FigureVisitor)
    }
}

/// A row of which only one figure is used, such as the watts. One number is its typical figure,
/// and in JSON it is that one figure.
#[derive(Clone, Copy, Debug)]
pub struct Rated {
    /// The typical figure, or else the limit that is printed.
    pub value: f64,
    pub printed: Figure,
}

impl<'de> Deserialize<'de> for Rated {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let mut printed = Figure::deserialize(from)?;
        if printed.min == printed.typ && printed.max == printed.typ {
            (printed.min, printed.max) = (None, None);
        }
        match printed.nominal() {
            Some(value) => Ok(Self { value, printed }),
            None => Err(de::Error::custom("found no figure, expected a number")),
        }
    }
}

impl PartialEq for Rated {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl PartialOrd for Rated {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        self.value.partial_cmp(&other.value)
    }
}

impl Serialize for Rated {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.value.serialize(to)
    }
}
