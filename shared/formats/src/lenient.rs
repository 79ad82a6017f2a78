//! Hands TOML to serde as it was meant: keys and choices in any letter case, numbers and switches
//! in quotes, and a name such as `5.1` without them.

use std::fmt;
use std::ops::Range;

use serde::de::value::StringDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, Error as _, Visitor};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::number;

/// Serde's message, and the innermost place that it came from.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Error {
    pub(crate) message: String,
    pub(crate) span: Option<Range<usize>>,
}

impl de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self { message: message.to_string(), span: None }
    }
}

fn at<T>(span: Range<usize>, result: Result<T, Error>) -> Result<T, Error> {
    result.map_err(|error| Error { span: error.span.or(Some(span)), ..error })
}

#[derive(Clone, Copy)]
pub(crate) struct Lenient<'a> {
    value: &'a Spanned<DeValue<'a>>,
    /// Serde buffers a chain's entry before it says which keys it wants. They are all lower case.
    is_in_entry: bool,
}

impl<'a> Lenient<'a> {
    pub(crate) fn new(value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { value, is_in_entry: false }
    }

    fn text(self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    fn table<'de, V: Visitor<'de>>(
        self,
        table: &'a DeTable<'a>,
        lower_keys: bool,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let is_in_entry =
            self.is_in_entry || table.keys().any(|key| key.get_ref().eq_ignore_ascii_case("type"));
        let lower_keys = lower_keys || is_in_entry;
        visitor.visit_map(Table { pairs: table.iter(), next: None, lower_keys, is_in_entry })
    }
}

macro_rules! numbers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            match self.text().and_then(|text| number::parse(text, false)) {
                Some(whole) if whole as i32 as f64 == whole => visitor.visit_i64(whole as i64),
                Some(number) => visitor.visit_f64(number),
                None => self.deserialize_any(visitor),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Lenient<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value.get_ref() {
            DeValue::String(text) => visitor.visit_str(text),
            DeValue::Integer(whole) => visitor.visit_i64(
                i64::from_str_radix(whole.as_str(), whole.radix()).map_err(Error::custom)?,
            ),
            DeValue::Float(number) => {
                visitor.visit_f64(number.as_str().parse().map_err(Error::custom)?)
            }
            DeValue::Boolean(switch) => visitor.visit_bool(*switch),
            DeValue::Datetime(_) => {
                Err(Error::custom("a date or a time of day does not fit here; give seconds"))
            }
            DeValue::Array(items) => visitor.visit_seq(List { items: items.iter(), parent: self }),
            DeValue::Table(table) => self.table(table, false, visitor),
        }
    }

    numbers!(deserialize_f32 deserialize_f64 deserialize_i32 deserialize_i64 deserialize_u8
        deserialize_u16 deserialize_u32 deserialize_u64);

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.text().and_then(number::switch) {
            Some(switch) => visitor.visit_bool(switch),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value.get_ref() {
            DeValue::Integer(whole) => visitor.visit_str(whole.as_str()),
            DeValue::Float(number) => visitor.visit_str(number.as_str()),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.value.get_ref() {
            DeValue::Table(table) => self.table(table, true, visitor),
            // Serde would take its items for the fields in order.
            DeValue::Array(_) => Err(Error::custom(
                "expected a table, found a list; name each value, as in { x = 1, y = 2 }",
            )),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.text() {
            Some(name) => visitor.visit_enum(StringDeserializer::new(name.trim().to_lowercase())),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i128 u128 char str bytes byte_buf unit unit_struct seq tuple tuple_struct map
        identifier
    }
}

struct List<'a, I> {
    items: I,
    parent: Lenient<'a>,
}

impl<'de, 'a, I: Iterator<Item = &'a Spanned<DeValue<'a>>>> de::SeqAccess<'de> for List<'a, I> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some(value) = self.items.next() else { return Ok(None) };
        at(value.span(), seed.deserialize(Lenient { value, ..self.parent })).map(Some)
    }
}

struct Table<'a, I> {
    pairs: I,
    /// With whether it is an entry's `type`.
    next: Option<(&'a Spanned<DeValue<'a>>, bool)>,
    lower_keys: bool,
    is_in_entry: bool,
}

type Pair<'a> = (&'a Spanned<toml::de::DeString<'a>>, &'a Spanned<DeValue<'a>>);

impl<'de, 'a, I: Iterator<Item = Pair<'a>>> de::MapAccess<'de> for Table<'a, I> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some((key, value)) = self.pairs.next() else { return Ok(None) };
        let name = key.get_ref();
        let name = if self.lower_keys { name.trim().to_lowercase() } else { name.to_string() };
        self.next = Some((value, name == "type"));
        at(key.span(), seed.deserialize(StringDeserializer::new(name))).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let (value, is_type) = self.next.take().ok_or_else(|| Error::custom("a key is missing"))?;
        let result = match value.get_ref().as_str().filter(|_| is_type) {
            Some(kind) => seed.deserialize(StringDeserializer::new(kind.trim().to_lowercase())),
            None => seed.deserialize(Lenient { value, is_in_entry: self.is_in_entry }),
        };
        at(value.span(), result)
    }
}
