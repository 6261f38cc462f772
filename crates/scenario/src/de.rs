//! Reads typed values out of a [`Node`], adding the key and the line to whatever goes wrong.

use serde::de::{self, DeserializeSeed, IntoDeserializer, Visitor};

use super::document::{Node, Value};
use super::units::{parse_count, parse_flag, parse_number, usual_spelling};
use super::{Problem, ProblemKind};

impl Node {
    pub fn read<T: de::DeserializeOwned>(&self) -> Result<T, Problem> {
        T::deserialize(self)
    }

    fn text(&self) -> Result<&str, Problem> {
        match &self.value {
            Value::Scalar(text) => Ok(text),
            Value::Empty => Err(Problem::new(
                "",
                "the key has no value; give one or remove the key",
            )),
            Value::List(_) => Err(Problem::new(
                "",
                "expected one value, not a list; use `sweep` to try several",
            )),
            Value::Map(_) => Err(Problem::new(
                "",
                "expected one value, not a section with keys",
            )),
        }
    }

    fn parse<T>(&self, parse: fn(&str) -> Result<T, String>) -> Result<T, Problem> {
        parse(self.text()?).map_err(|message| Problem::new("", message))
    }
}

macro_rules! forward {
    ($target:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> de::Deserializer<'de> for &Node {
    type Error = Problem;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        self.to_json()
            .deserialize_any(visitor)
            .map_err(de::Error::custom)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_str(self.text()?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        let not_a_count = |problem| Problem {
            kind: ProblemKind::NotACount,
            ..problem
        };
        visitor.visit_u64(self.parse(parse_count).map_err(not_a_count)?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_f64(self.parse(parse_number)?)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_bool(self.parse(parse_flag)?)
    }

    /// A key that is present but empty is not taken as absent: a blank budget must not pass.
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_some(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match &self.value {
            Value::List(items) => visitor.visit_seq(Items(items.iter().enumerate())),
            Value::Empty => visitor.visit_seq(Items([].iter().enumerate())),
            _ => Err(Problem::new(
                "",
                "expected a list; write [a, b], or start each item with `- `",
            )),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match &self.value {
            Value::Map(_) | Value::Empty => visitor.visit_map(Entries(self.entries())),
            _ => Err(Problem::new(
                "",
                "expected a section of `key: value` lines, with a space after each colon",
            )),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Problem> {
        let is_section = matches!(self.value, Value::Map(_) | Value::Empty);
        self.deserialize_map(visitor).map_err(|mut problem| {
            if !is_section {
                problem.message += &format!("; the keys are {}", keys.join(", "));
            }
            problem
        })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Problem> {
        visitor.visit_enum(usual_spelling(self.text()?).into_deserializer())
    }

    forward!(deserialize_u64: deserialize_u8 deserialize_u16 deserialize_u32);
    forward!(deserialize_str: deserialize_string deserialize_identifier);
    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 f32 char bytes byte_buf unit unit_struct newtype_struct tuple tuple_struct ignored_any
    }
}

struct Items<'a>(std::iter::Enumerate<std::slice::Iter<'a, Node>>);

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Problem;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Problem> {
        let Some((index, node)) = self.0.next() else {
            return Ok(None);
        };
        seed.deserialize(node)
            .map(Some)
            .map_err(|problem| problem.within(&index.to_string()).or_at(node.origin))
    }
}

/// The entries that are still to be read.
struct Entries<'a>(&'a [(String, Node)]);

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Problem;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Problem> {
        let Some((key, node)) = self.0.first() else {
            return Ok(None);
        };
        let name: de::value::StrDeserializer<Problem> = key.as_str().into_deserializer();
        seed.deserialize(name)
            .map(Some)
            .map_err(|problem| problem.within(key).or_at(node.origin))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Problem> {
        let (key, node) = self
            .0
            .split_off_first()
            .expect("serde asks for the key first");
        seed.deserialize(node)
            .map_err(|problem| problem.within(key).or_at(node.origin))
    }
}
