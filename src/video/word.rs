//! Codec parameters that are bare words. `Codec::WORDS` lists them all, for the check of a profile.

use anyhow::{Result, bail};

use crate::notation::{UnknownValue, Value};

/// An enum whose variants a profile names by bare words.
pub trait Word: Copy + PartialEq + 'static {
    const WHAT: &str;
    const ALL: &[(&str, Self)];

    fn from_value(value: &Value) -> Result<Self> {
        let words = || Self::ALL.iter().map(|&(word, _)| word).collect::<Vec<_>>().join(", ");
        match (value, Self::ALL.iter().find(|&&(word, _)| *value == Value::Word(word.into()))) {
            (_, Some(&(_, meaning))) => Ok(meaning),
            (Value::Unknown(what), _) => bail!(UnknownValue(what.clone())),
            _ => bail!("{} is one of {}, not `{value}`", Self::WHAT, words()),
        }
    }

    fn word(self) -> &'static str {
        Self::ALL.iter().find(|&&(_, meaning)| meaning == self).map_or("", |&(word, _)| word)
    }
}
