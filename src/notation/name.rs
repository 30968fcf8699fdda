//! Names, in which letter case is ignored, and the paths and bit ranges built from them.

use std::fmt::{self, Display};
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Error, Result, ensure};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::parse_number;

/// Begins the name of a device on the sensor bus, as in `i2c@0x50`.
pub const DEVICE_PREFIX: &str = "i2c@";

/// A name that compares without regard to letter case, and is displayed as it was written.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Name(Arc<str>);

/// Entries by name, in the order in which they were written.
pub type Map<T> = IndexMap<Name, T>;

impl Name {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether it names a device on the sensor bus by its address.
    pub fn is_a_device(&self) -> bool {
        self.0.get(..DEVICE_PREFIX.len()).is_some_and(|start| start.eq_ignore_ascii_case(DEVICE_PREFIX))
    }

    /// Whether it can be written in an expression.
    pub fn is_identifier(&self) -> bool {
        self.0.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && self.0.chars().all(is_word_character)
    }

    /// The name with `_` for a data sheet's punctuation: `R/W` is `R_W`, and `ME_AE_#0` is `ME_AE_0`.
    pub fn without_punctuation(&self) -> Self {
        if self.0.chars().all(is_word_character) {
            return self.clone();
        }
        let words = self.0.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        words.collect::<Vec<_>>().join("_").as_str().into()
    }

    /// Whether it could be a byte in hex that lacks its `0x`.
    pub fn looks_like_a_byte(&self) -> bool {
        self.0.len() <= 2 && self.0.chars().all(|c| c.is_ascii_hexdigit())
    }
}

fn is_word_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Whether it is a name with the punctuation that data sheets use: `R/W`, `SIO-0`, `TR_HEADER #0`.
fn is_punctuated_name(text: &str) -> bool {
    let is_a_hex_range = text.split('-').all(|end| end.chars().all(|c| c.is_ascii_hexdigit()));
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.ends_with(is_word_character)
        && text.replace(" #", "#").chars().all(|c| is_word_character(c) || "/-#".contains(c))
        && !is_a_hex_range
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.eq_ignore_ascii_case(&other.0)
    }
}

impl Eq for Name {}

impl PartialEq<str> for Name {
    fn eq(&self, other: &str) -> bool {
        self.0.eq_ignore_ascii_case(other)
    }
}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let fold = |sum: u64, byte: u8| sum.wrapping_mul(131).wrapping_add(byte.to_ascii_lowercase().into());
        state.write_u64(self.0.bytes().fold(0, fold));
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// Names joined by dots, such as `sensor.COMA.MIRROR` or `bridge.0x50`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path(Vec<Name>);

impl Path {
    pub fn parts(&self) -> &[Name] {
        &self.0
    }

    /// The name, if the path has only one part.
    pub fn word(&self) -> Option<&Name> {
        match self.parts() {
            [word] => Some(word),
            _ => None,
        }
    }
}

impl FromStr for Path {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_word =
            |part: &str| !part.is_empty() && part.chars().all(is_word_character) || is_punctuated_name(part);
        let words = if Name::from(text).is_a_device() { &text[DEVICE_PREFIX.len()..] } else { text };
        ensure!(
            words.split('.').all(is_word),
            "`{text}` is not of the form [space.]NAME[.FIELD] or [space.]0x50"
        );
        Ok(Self(text.split('.').map(Name::from).collect()))
    }
}

impl Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.iter().map(Name::as_str).collect::<Vec<_>>().join("."))
    }
}

/// Adjacent bits of a 32-bit number: `7:4`, or just `7`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BitRange {
    pub high: u32,
    pub low: u32,
}

impl BitRange {
    pub fn new(high: i64, low: i64) -> Result<Self> {
        ensure!(high >= low, "write the high bit first: {low}:{high}");
        ensure!(low >= 0 && high < 32, "bits are numbered from 0 to 31");
        Ok(Self { high: high as u32, low: low as u32 })
    }

    /// The lowest `width` bits, of which there must be 1 to 32.
    pub fn lowest(width: u32) -> Self {
        Self { high: width - 1, low: 0 }
    }

    /// The bits of `mask`, if they are one unbroken run.
    pub fn of_mask(mask: u32) -> Option<Self> {
        Some(Self { high: mask.checked_ilog2()?, low: mask.trailing_zeros() })
            .filter(|bits| bits.mask() == mask)
    }

    pub fn width(self) -> u32 {
        self.high - self.low + 1
    }

    pub fn mask(self) -> u32 {
        (u32::MAX >> (32 - self.width())) << self.low
    }

    /// Extracts these bits from `whole`.
    pub fn get(self, whole: u32) -> u32 {
        (whole & self.mask()) >> self.low
    }

    /// Returns `whole` with these bits replaced by `part`.
    pub fn set(self, whole: u32, part: u32) -> u32 {
        whole & !self.mask() | (part << self.low) & self.mask()
    }
}

impl FromStr for BitRange {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (high, low) = text.split_once(':').unwrap_or((text, text));
        Self::new(parse_number(high.trim())?, parse_number(low.trim())?)
    }
}

impl Display for BitRange {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.high == self.low {
            write!(f, "{}", self.low)
        } else {
            write!(f, "{}:{}", self.high, self.low)
        }
    }
}

/// A register, field or control as the user wrote it, perhaps with a bit range. `Board::resolve` looks it up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    pub path: Path,
    pub bits: Option<BitRange>,
}

impl From<Path> for Reference {
    fn from(path: Path) -> Self {
        Self { path, bits: None }
    }
}

impl FromStr for Reference {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        match text.strip_suffix(']').and_then(|open| open.split_once('[')) {
            Some((path, bits)) => Ok(Self { path: path.trim().parse()?, bits: Some(bits.parse()?) }),
            None => Ok(text.parse::<Path>()?.into()),
        }
    }
}

impl Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.bits {
            Some(bits) => write!(f, "{}[{bits}]", self.path),
            None => write!(f, "{}", self.path),
        }
    }
}
