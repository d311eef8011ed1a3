//! Reads parsed TOML into this program's types.
//!
//! Unlike the `toml` crate's own deserializer, it takes a choice in any case and never a list for a
//! table. With one way to read each table, it also makes `paneld` a tenth smaller.

use serde::de::value::{SeqDeserializer, StrDeserializer};
use serde::de::{self, Deserializer, Error as _, Expected, IntoDeserializer, Unexpected, Visitor};
use std::{fmt, ops::Range};
use toml::{Spanned, de::DeValue};

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub message: String,
    /// Of the innermost key or value.
    pub span: Option<Range<usize>>,
}

impl de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self {
            message: message.to_string(),
            span: None,
        }
    }

    /// serde would write out every digit of a huge number.
    fn invalid_type(found: Unexpected, expected: &dyn Expected) -> Self {
        let found = match found {
            Unexpected::Float(number) => format!("floating point `{number:?}`"),
            other => other.to_string(),
        };
        Self::custom(format!("invalid type: {found}, expected {expected}"))
    }
}

#[derive(Clone, Copy)]
enum Content<'a> {
    Key(&'a str),
    Value(&'a DeValue<'a>),
}

pub struct Item<'a>(Content<'a>, Range<usize>);

impl<'a> Item<'a> {
    pub fn new(value: &'a Spanned<DeValue<'a>>) -> Self {
        Self(Content::Value(value.get_ref()), value.span())
    }

    fn located<T>(&self, outcome: Result<T, Error>) -> Result<T, Error> {
        outcome.map_err(|error| Error {
            span: error.span.or(Some(self.1.clone())),
            ..error
        })
    }

    fn text(&self) -> Option<&'a str> {
        match self.0 {
            Content::Key(key) => Some(key),
            Content::Value(value) => value.as_str(),
        }
    }

    fn number(&self) -> Option<f64> {
        match self.0 {
            Content::Value(DeValue::Integer(it)) => i64::from_str_radix(it.as_str(), it.radix())
                .ok()
                .map(|it| it as f64),
            Content::Value(DeValue::Float(it)) => it.as_str().parse().ok(),
            _ => None,
        }
    }

    fn mismatch(&self, expected: &dyn Expected) -> Error {
        let found = match self.0 {
            Content::Key(_) => "key",
            Content::Value(value) => value.type_str(),
        };
        Error {
            span: Some(self.1.clone()),
            ..Error::invalid_type(Unexpected::Other(found), expected)
        }
    }
}

impl<'a> IntoDeserializer<'a, Error> for Item<'a> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'a> Deserializer<'a> for Item<'a> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        match (self.0, self.number()) {
            (_, Some(number)) => self.located(visitor.visit_f64(number)),
            (Content::Value(DeValue::Boolean(flag)), _) => self.located(visitor.visit_bool(*flag)),
            (Content::Value(DeValue::Array(_)), _) => self.deserialize_seq(visitor),
            (Content::Value(DeValue::Table(_)), _) => self.deserialize_map(visitor),
            _ => self.deserialize_str(visitor),
        }
    }

    fn deserialize_str<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        let text = self.text().ok_or_else(|| self.mismatch(&visitor))?;
        self.located(visitor.visit_str(text))
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        let Content::Value(DeValue::Array(items)) = self.0 else {
            return Err(self.mismatch(&visitor));
        };
        self.located(SeqDeserializer::new(items.iter().map(Item::new)).deserialize_any(visitor))
    }

    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        let Content::Value(DeValue::Table(table)) = self.0 else {
            return Err(self.mismatch(&"a table"));
        };
        self.located(visitor.visit_map(Table {
            rest: table.iter(),
            value: None,
        }))
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &str,
        names: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let typed = self
            .text()
            .ok_or_else(|| self.mismatch(&"a word in quotes"))?;
        let name = names
            .iter()
            .find(|name| name.eq_ignore_ascii_case(typed.trim()))
            .unwrap_or(&typed);
        self.located(visitor.visit_enum(StrDeserializer::new(name)))
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_map(visitor)
    }

    fn deserialize_string<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_identifier<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    serde::forward_to_deserialize_any! {
        <V: Visitor<'a>>
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char bytes byte_buf unit unit_struct newtype_struct tuple
        tuple_struct ignored_any
    }
}

struct Table<'a> {
    rest: toml::map::Iter<'a, Spanned<toml::de::DeString<'a>>, Spanned<DeValue<'a>>>,
    value: Option<Item<'a>>,
}

impl<'a> de::MapAccess<'a> for Table<'a> {
    type Error = Error;

    fn next_key_seed<S: de::DeserializeSeed<'a>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some((key, value)) = self.rest.next() else {
            return Ok(None);
        };
        self.value = Some(Item::new(value));
        seed.deserialize(Item(Content::Key(key.get_ref()), key.span()))
            .map(Some)
    }

    fn next_value_seed<S: de::DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let value = self
            .value
            .take()
            .ok_or_else(|| Error::custom("a value is missing"))?;
        // A type may object to its value after it has read it.
        Item(value.0, value.1.clone()).located(seed.deserialize(value))
    }
}
