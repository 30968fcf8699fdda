//! A register's fields.

use std::time::Duration;

use anyhow::Result;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};

use super::Attribute;
use crate::notation::{BitRange, Name, NamedValues, Range};
use crate::profile::shorthand::{self, Shorthand, any_form, shorthand};

/// Some named bits of a register.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Field", extend("type" = ["object", "string", "number"]))]
pub struct Field {
    /// One bit such as 7, or several such as "7:4".
    pub bits: BitRange,
    /// Further names that find it.
    #[serde(default, deserialize_with = "any_form")]
    pub also: Vec<Name>,
    /// What it does.
    pub about: Option<String>,
    /// What is not known about it. Users are warned when it is used.
    pub assumed: Option<String>,
    /// What may be written, as in 0..5.
    pub range: Option<Range>,
    /// Values by name.
    #[serde(default, deserialize_with = "shorthand::named_values")]
    pub values: NamedValues,
    /// A pause after anything but 0 is written to it.
    #[serde(default, deserialize_with = "shorthand::time")]
    pub settle: Duration,
    /// Its attributes, which dumps and verification respect.
    #[serde(default, deserialize_with = "any_form")]
    pub is: Vec<Attribute>,
}

shorthand!(Field);

impl Shorthand for Field {
    const EXPECTING: &str = "bits, or a map with `bits`";

    fn from_text(text: &str) -> Result<Self> {
        let (values, settle, is) = Default::default();
        Ok(Self {
            bits: text.parse()?,
            also: Vec::new(),
            about: None,
            assumed: None,
            range: None,
            values,
            settle,
            is,
        })
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        Self::deserialize(map)
    }
}
