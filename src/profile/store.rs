//! A script's `store` step: the fields of a calibration, as they lie in an EEPROM.

use std::str::FromStr;

use anyhow::{Context, Error, Result, bail, ensure};
use schemars::JsonSchema;
use serde::Deserialize;

use super::checksum::Checksum;
use super::shorthand::{shorthand, some_number};
use super::{BusAddress, Remark};
use crate::notation::{BitRange, Expr, Map, Name};

/// The variables that exist only inside the step. The time is the record's, in UTC.
pub const UNIT_VARIABLES: [&str; 8] =
    ["label", "year", "month", "day", "hour", "minute", "second", "unix_time"];

/// Limits memory and time, since each field may span the whole part.
const MAX_FIELDS: usize = 1024;

/// Lays out fields, which `--persist` writes to the EEPROM of a unit that has passed.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StoreStep {
    /// The part's profile, such as 24c64.
    pub eeprom: String,
    /// Its 7-bit address, if that is not the profile's.
    pub address: Option<BusAddress>,
    /// What the record calls the image and its file. The default is `calibration`.
    name: Option<String>,
    /// The byte order of its numbers. The default is `big`.
    #[serde(default)]
    pub order: ByteOrder,
    /// The byte for the gaps between fields. Without it, a gap is an error.
    #[serde(default, deserialize_with = "some_number")]
    pub fill: Option<u8>,
    /// By name. Each follows the one before, unless it has `at`.
    pub fields: Map<StoredField>,
}

/// Which byte of a number comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ByteOrder {
    #[default]
    Big,
    Little,
}

/// How a number is stored: unsigned, in two's complement, or in IEEE 754's single precision.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum NumberType {
    U8,
    U16,
    U24,
    U32,
    I8,
    I16,
    I24,
    I32,
    F32,
}

/// One field. It has one of `value`, `text`, `bytes`, `reserved`, `size_of` and `checksum`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct StoredField {
    /// Its offset in the EEPROM.
    #[serde(deserialize_with = "some_number")]
    pub at: Option<u32>,
    /// A number, or a list of them. It needs `type`.
    value: Option<Expr>,
    /// The type of `value` or `size_of`.
    r#type: Option<NumberType>,
    /// Multiplies the value before it is rounded, as 1024 does for ten bits of fraction.
    pub scale: Option<Expr>,
    /// The bits of its type that it takes, as in "7:6". Fields in a row share one number while their bits are free.
    pub bits: Option<BitRange>,
    /// How many items the value must have.
    #[serde(deserialize_with = "some_number")]
    pub count: Option<u16>,
    /// The byte order, if it is not the step's.
    pub order: Option<ByteOrder>,
    /// Text in UTF-8, in which {EXPR} stands for a value, as in "{$label}".
    text: Option<Remark>,
    /// Bytes as they are, as in hex(01 02).
    bytes: Option<Expr>,
    /// So many bytes of `pad`.
    #[serde(deserialize_with = "some_number")]
    reserved: Option<u16>,
    /// The bytes that `text` or `bytes` takes, with its padding.
    #[serde(deserialize_with = "some_number")]
    pub length: Option<u16>,
    /// The byte that pads it. The default is 0.
    #[serde(deserialize_with = "some_number")]
    pub pad: Option<u8>,
    /// The number of bytes in these fields, as in first..last. It needs `type`.
    size_of: Option<FieldSpan>,
    /// The kind of checksum.
    checksum: Option<Checksum>,
    /// The fields that the checksum covers, as in first..last. The default is all the bytes before it.
    over: Option<FieldSpan>,
}

/// What a field holds.
#[derive(Clone, Copy)]
pub enum FieldContent<'a> {
    Numbers(&'a Expr, NumberType),
    Text(&'a Remark),
    Bytes(&'a Expr),
    Reserved(u16),
    SizeOf(&'a FieldSpan, NumberType),
    Checksum(Checksum, Option<&'a FieldSpan>),
}

/// From the start of one field to the end of another.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldSpan {
    pub first: Name,
    pub last: Name,
}

impl FromStr for FieldSpan {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        Ok(Self { first: first.trim().into(), last: last.trim().into() })
    }
}

shorthand!(FieldSpan => "a field's name, or two as in first..last");

impl NumberType {
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U24 | Self::I24 => 3,
            Self::U32 | Self::I32 | Self::F32 => 4,
        }
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I24 | Self::I32)
    }
}

impl StoredField {
    /// Fails unless its keys belong together.
    pub fn content(&self) -> Result<FieldContent<'_>> {
        let number_type = || self.r#type.context("it needs a `type`, such as u16");
        let (key, content, options): (_, _, &[_]) = if let Some(value) = &self.value {
            (
                "value",
                FieldContent::Numbers(value, number_type()?),
                &["type", "scale", "bits", "count", "order"],
            )
        } else if let Some(text) = &self.text {
            ("text", FieldContent::Text(text), &["length", "pad"])
        } else if let Some(bytes) = &self.bytes {
            ("bytes", FieldContent::Bytes(bytes), &["length", "pad"])
        } else if let Some(length) = self.reserved {
            ("reserved", FieldContent::Reserved(length), &["pad"])
        } else if let Some(span) = &self.size_of {
            ("size_of", FieldContent::SizeOf(span, number_type()?), &["type", "order"])
        } else if let Some(checksum) = self.checksum {
            ("checksum", FieldContent::Checksum(checksum, self.over.as_ref()), &["over", "order"])
        } else {
            bail!("it needs one of `value`, `text`, `bytes`, `reserved`, `size_of` and `checksum`")
        };
        if let Some(stray) = self.keys().find(|given| *given != key && !options.contains(given)) {
            bail!("`{stray}` does not go with `{key}`");
        }
        if let Some((bits, number_type)) = self.bits.zip(self.r#type) {
            ensure!(number_type != NumberType::F32, "`bits` does not go with f32");
            let width = number_type.bytes() as u32 * 8;
            ensure!(bits.high < width, "bit {} lies outside its {width} bits", bits.high);
        }
        Ok(content)
    }

    fn keys(&self) -> impl Iterator<Item = &'static str> {
        let keys = [
            ("type", self.r#type.is_some()),
            ("scale", self.scale.is_some()),
            ("bits", self.bits.is_some()),
            ("count", self.count.is_some()),
            ("order", self.order.is_some()),
            ("text", self.text.is_some()),
            ("bytes", self.bytes.is_some()),
            ("reserved", self.reserved.is_some()),
            ("length", self.length.is_some()),
            ("pad", self.pad.is_some()),
            ("size_of", self.size_of.is_some()),
            ("checksum", self.checksum.is_some()),
            ("over", self.over.is_some()),
        ];
        keys.into_iter().filter_map(|(key, is_given)| is_given.then_some(key))
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let shown = self.text.iter().flat_map(Remark::expressions);
        [&self.value, &self.scale, &self.bytes].into_iter().flatten().chain(shown)
    }
}

impl StoreStep {
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("calibration")
    }

    /// Finds the mistakes that need no value. `check_expression` judges each expression.
    pub(super) fn check(&self, check_expression: impl Fn(&Expr) -> Result<()>) -> Result<()> {
        ensure!(!self.fields.is_empty(), "`fields` names nothing");
        ensure!(
            self.fields.len() <= MAX_FIELDS,
            "a step has at most {MAX_FIELDS} fields: give a table as one list"
        );
        for (name, field) in &self.fields {
            let check = || {
                ensure!(name.is_identifier(), "use letters, digits and _ in its name");
                field.content()?;
                for span in field.size_of.iter().chain(&field.over) {
                    for end in [&span.first, &span.last] {
                        ensure!(self.fields.contains_key(end), "there is no field `{end}`");
                    }
                }
                field.expressions().try_for_each(&check_expression)
            };
            check().with_context(|| format!("field {name}"))?;
        }
        Ok(())
    }
}
