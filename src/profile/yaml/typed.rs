//! Lets serde read the tree as our types.
//!
//! Every scalar is text. The language's own words, such as keys and kinds, are read in any letter case,
//! and the user's names keep their spelling.

use std::fmt::{self, Display};

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, IntoDeserializer, Visitor};

use super::{Node, NodeContent};

/// A node, or a key, as a serde deserializer.
#[derive(Clone, Copy)]
pub enum Typed<'a> {
    Node(&'a Node),
    Text(&'a str),
}

impl<'a> Typed<'a> {
    fn text(self) -> Option<&'a str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Node(Node { content: NodeContent::Text(text), .. }) => Some(text),
            Self::Node(_) => None,
        }
    }
}

impl<'de> Deserializer<'de> for Typed<'_> {
    type Error = ShapeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ShapeError> {
        match self {
            Self::Text(text) => visitor.visit_str(text),
            Self::Node(node) => match &node.content {
                NodeContent::Removed => visitor.visit_unit(),
                NodeContent::Text(text) => visitor.visit_str(text),
                NodeContent::List(items) => {
                    SeqDeserializer::new(items.iter().map(Typed::Node)).deserialize_any(visitor)
                }
                NodeContent::Map(entries) => {
                    let kept =
                        entries.iter().filter(|(_, node)| !matches!(node.content, NodeContent::Removed));
                    let kept = kept.map(|(key, node)| (Typed::Text(key.as_str()), Typed::Node(node)));
                    MapDeserializer::new(kept).deserialize_any(visitor)
                }
            },
        }
    }

    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ShapeError> {
        match self.text().filter(|word| word.contains(|c: char| c.is_ascii_uppercase())) {
            Some(word) => visitor.visit_str(&word.to_ascii_lowercase()),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ShapeError> {
        match self.text() {
            Some(word) => visitor.visit_enum(word.to_ascii_lowercase().into_deserializer()),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ShapeError> {
        match self {
            Self::Node(Node { content: NodeContent::Removed, .. }) => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, ShapeError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ShapeError> {
        match self {
            // serde would take its items for the keys, in their order.
            Self::Node(Node { content: NodeContent::List(_), .. }) => {
                Err(serde::de::Error::custom("expected a map, not a list"))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct seq tuple
        tuple_struct map ignored_any
    }
}

impl IntoDeserializer<'_, ShapeError> for Typed<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// Why a node does not fit its type. It says "key" and "word" where serde would say "field" and "variant",
/// since a field is part of a register here.
#[derive(Debug)]
pub struct ShapeError(String);

impl serde::de::Error for ShapeError {
    fn custom<T: Display>(message: T) -> Self {
        Self(message.to_string())
    }

    fn unknown_variant(word: &str, expected: &'static [&'static str]) -> Self {
        Self(format!("unknown word `{word}`, expected {}", one_of(expected)))
    }

    fn unknown_field(key: &str, expected: &'static [&'static str]) -> Self {
        Self(format!("unknown key `{key}`, expected {}", one_of(expected)))
    }

    fn missing_field(key: &'static str) -> Self {
        Self(format!("missing key `{key}`"))
    }

    fn duplicate_field(key: &'static str) -> Self {
        Self(format!("duplicate key `{key}`"))
    }
}

fn one_of(words: &[&str]) -> String {
    match words {
        [] => "none".into(),
        [only] => format!("`{only}`"),
        [first, second] => format!("`{first}` or `{second}`"),
        _ => format!("one of `{}`", words.join("`, `")),
    }
}

impl Display for ShapeError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ShapeError {}
