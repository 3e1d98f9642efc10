//! Finds a list with more entries than its type takes, which TOML's reader drops without a word.

use std::cell::Cell;

use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Deserializer, IntoDeserializer, Visitor};
use toml::Spanned;
use toml::de::{DeTable, DeValue, Error, ValueDeserializer};

/// Where such a list starts in the text, and its length, if reading `value` as a `T` meets one.
pub(super) fn find<T: DeserializeOwned>(value: &Spanned<DeValue>) -> Option<(usize, usize)> {
    let found = Cell::new(None);
    // Only the finding counts: TOML's own reader judges the rest.
    let _ = T::deserialize(Watched { value, found: &found });
    found.get()
}

#[derive(Clone, Copy)]
struct Watched<'a, 'de> {
    value: &'a Spanned<DeValue<'de>>,
    found: &'a Cell<Option<(usize, usize)>>,
}

impl<'a, 'de> Watched<'a, 'de> {
    fn plain(self) -> ValueDeserializer<'de> {
        self.value.clone().into()
    }

    fn entries(
        self,
        table: &'a DeTable<'de>,
    ) -> MapDeserializer<'de, impl Iterator<Item = (&'a str, Self)>, Error> {
        let entries =
            table.iter().map(move |(key, value)| (&**key.get_ref(), Self { value, ..self }));
        MapDeserializer::new(entries)
    }
}

impl<'de> Deserializer<'de> for Watched<'_, 'de> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value.get_ref() {
            DeValue::Array(list) => {
                let mut entries =
                    SeqDeserializer::new(list.iter().map(|value| Self { value, ..self }));
                let read = visitor.visit_seq(&mut entries)?;
                if entries.end().is_err() {
                    self.found
                        .set(self.found.get().or(Some((self.value.span().start, list.len()))));
                }
                Ok(read)
            }
            DeValue::Table(table) => visitor.visit_map(self.entries(table)),
            _ => self.plain().deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.value.get_ref() {
            DeValue::Table(table) => {
                visitor.visit_enum(MapAccessDeserializer::new(self.entries(table)))
            }
            _ => self.plain().deserialize_enum(name, variants, visitor),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}

impl<'de> IntoDeserializer<'de, Error> for Watched<'_, 'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
