//! The short spellings that profiles allow, as serde helpers.
//!
//! Every scalar arrives as text and goes through the notation's own parsers. These are visitors, not
//! `untagged` enums, because those would lose an error's cause and line.

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserialize, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::yaml::Typed;
use crate::error::message;
use crate::notation::{
    Assignments, BitRange, Expr, Map, NamedValues, Range, Reference, parse_address, parse_number, parse_time,
};

/// No profile has a reason to wait longer, and a typo should not look like a hang.
const MAX_WAIT: Duration = Duration::from_secs(600);

/// A type that can be written as text, as a list or as a map. Implement the methods for the forms that it allows.
pub trait Shorthand: Sized {
    const EXPECTING: &str;

    fn from_text(_text: &str) -> Result<Self> {
        Err(anyhow!("expected {}", Self::EXPECTING))
    }

    fn from_list<'de, D: Deserializer<'de>>(_list: D) -> Result<Self, D::Error> {
        Err(de::Error::custom(format!("expected {}, not a list", Self::EXPECTING)))
    }

    fn from_map<'de, D: Deserializer<'de>>(_map: D) -> Result<Self, D::Error> {
        Err(de::Error::custom(format!("expected {}, not a map", Self::EXPECTING)))
    }
}

/// Deserializes a [`Shorthand`] from whichever form the YAML has.
pub fn any_form<'de, T: Shorthand, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    struct Forms<T>(PhantomData<T>);

    impl<'de, T: Shorthand> Visitor<'de> for Forms<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str(T::EXPECTING)
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
            T::from_text(text).map_err(invalid)
        }

        fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<T, A::Error> {
            T::from_list(SeqAccessDeserializer::new(list))
        }

        fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
            T::from_map(MapAccessDeserializer::new(map))
        }
    }

    deserializer.deserialize_any(Forms(PhantomData))
}

pub fn invalid<E: de::Error>(error: anyhow::Error) -> E {
    E::custom(message(&error))
}

/// Implements `Deserialize` through [`Shorthand`]; with `=>`, as text alone through `FromStr`.
macro_rules! shorthand {
    ($type:ty => $expecting:literal) => {
        impl $crate::profile::shorthand::Shorthand for $type {
            const EXPECTING: &str = $expecting;

            fn from_text(text: &str) -> anyhow::Result<Self> {
                text.parse()
            }
        }
        shorthand!($type);
        $crate::profile::schema::written_as!($type => ["string", "number"]);
    };
    ($type:ty) => {
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::profile::shorthand::any_form(deserializer)
            }
        }
    };
}
pub(super) use shorthand;

shorthand!(Assignments => "assignments such as `REG = 1, OTHER = 2`");
shorthand!(BitRange => "a bit such as 7, or bits such as \"7:4\"");
shorthand!(Range => "a range such as 0..255");
shorthand!(Reference => "a register or a field");
shorthand!(Expr);

impl Shorthand for Expr {
    const EXPECTING: &str = "an expression";

    fn from_text(text: &str) -> Result<Self> {
        text.parse()
    }

    fn from_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        Vec::deserialize(list).map(Self::List)
    }
}

/// One item may stand for a list of one.
impl<T: de::DeserializeOwned> Shorthand for Vec<T> {
    const EXPECTING: &str = "a list";

    fn from_text(text: &str) -> Result<Self> {
        Ok(vec![T::deserialize(Typed::Text(text))?])
    }

    fn from_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        Self::deserialize(list)
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        Ok(vec![T::deserialize(map)?])
    }
}

/// A kind is picked by a map of one key, as in `engine: {…}`. `K` is the enum of kinds.
pub fn kind<'de, K: Deserialize<'de>, T: From<K>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    struct OneKey<K>(PhantomData<K>);

    impl<'de, K: Deserialize<'de>> Visitor<'de> for OneKey<K> {
        type Value = K;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("a map whose one key names a kind")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<K, A::Error> {
            let kind = K::deserialize(MapAccessDeserializer::new(&mut map))?;
            match map.next_key::<IgnoredAny>()? {
                Some(_) => Err(de::Error::custom("only one kind can be given here")),
                None => Ok(kind),
            }
        }
    }

    deserializer.deserialize_map(OneKey(PhantomData)).map(T::from)
}

fn parsed<'de, T, D: Deserializer<'de>>(
    deserializer: D,
    parse: impl Fn(&str) -> Result<T>,
) -> Result<T, D::Error> {
    parse(&String::deserialize(deserializer)?).map_err(invalid)
}

pub fn number<'de, T: TryFrom<i64>, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    parsed(deserializer, |text| {
        T::try_from(parse_number(text)?).map_err(|_| anyhow!("`{text}` is out of range"))
    })
}

pub fn some_number<'de, T: TryFrom<i64>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    number(deserializer).map(Some)
}

pub fn switch<'de, D: Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    parsed(deserializer, |text| {
        text.to_lowercase().parse().map_err(|_| anyhow!("`{text}` is neither true nor false"))
    })
}

pub fn address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    parsed(deserializer, parse_address)
}

/// A `Duration`, or an `Option` of one.
pub fn time<'de, T: From<Duration>, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    parsed(deserializer, |text| {
        let time = parse_time(text)?;
        ensure!(time <= MAX_WAIT, "`{text}` is longer than the limit of {MAX_WAIT:?}");
        Ok(time.into())
    })
}

pub fn named_values<'de, D: Deserializer<'de>>(deserializer: D) -> Result<NamedValues, D::Error> {
    let named = Map::<String>::deserialize(deserializer)?.into_iter().map(|(name, text)| {
        ensure!(name.is_identifier(), "`{name}` cannot name a value: start with a letter, as in khz24");
        Ok((name, parse_number(&text)?))
    });
    named.collect::<Result<_>>().map_err(invalid)
}
