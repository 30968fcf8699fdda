//! What an expression gives.

use std::fmt::{self, Display};
use std::sync::Arc;

use anyhow::{Result, bail};

use super::{Name, NamedValues, Size};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// Times are in nanoseconds, and truth is anything but 0.
    Number(i64),
    /// A format, a link or a field's named value.
    Word(Name),
    Size(Size),
    List(Arc<[i64]>),
    /// A register that was never seen, an absent sensor, a `required` entry: says which.
    Unknown(Arc<str>),
}

impl Value {
    pub fn unknown(what: impl Display) -> Self {
        Self::Unknown(what.to_string().into())
    }

    pub fn bytes(bytes: &[u8]) -> Self {
        Self::List(bytes.iter().map(|&byte| byte.into()).collect())
    }

    pub fn is_known(&self) -> bool {
        !matches!(self, Self::Unknown(_))
    }

    pub fn number(&self) -> Result<i64> {
        match self {
            Self::Number(number) => Ok(*number),
            Self::Unknown(what) => bail!(UnknownValue(what.clone())),
            other => bail!("`{other}` is not a number"),
        }
    }

    pub fn list(&self) -> Result<&[i64]> {
        match self {
            Self::List(items) => Ok(items),
            Self::Unknown(what) => bail!(UnknownValue(what.clone())),
            other => bail!("`{other}` is not a list such as hex(01 02)"),
        }
    }

    /// As text: its name, if it has one.
    pub fn by_name(&self, names: &NamedValues) -> String {
        let named = names.iter().find(|&(_, &number)| *self == Self::Number(number));
        named.map_or_else(|| self.to_string(), |(name, _)| name.to_string())
    }

    /// As a condition, which is `None` if it is unknown.
    pub fn truth(&self) -> Result<Option<bool>> {
        self.is_known().then(|| Ok(self.number()? != 0)).transpose()
    }
}

/// The error for a value that is needed, and that nothing has supplied. It names the value.
#[derive(Debug)]
pub struct UnknownValue(pub Arc<str>);

impl Display for UnknownValue {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} is unknown", self.0)
    }
}

impl std::error::Error for UnknownValue {}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Number(truth.into())
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number @ ..10) => write!(f, "{number}"),
            Self::Number(number) => write!(f, "{number:#04X}"),
            Self::Word(word) => word.fmt(f),
            Self::Size(size) => size.fmt(f),
            // `hex(…)` cannot hold these.
            Self::List(items) if items.iter().any(|&item| u32::try_from(item).is_err()) => {
                let items: Vec<_> = items.iter().map(|&item| Self::Number(item).to_string()).collect();
                write!(f, "[{}]", items.join(", "))
            }
            Self::List(items) => {
                let items: Vec<_> = items.iter().map(|item| format!("{item:02X}")).collect();
                write!(f, "hex({})", items.join(" "))
            }
            Self::Unknown(_) => f.write_str("unknown"),
        }
    }
}

impl serde::Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(number) => number.serialize(serializer),
            Self::List(items) => items.serialize(serializer),
            Self::Word(_) | Self::Size(_) => serializer.collect_str(self),
            Self::Unknown(_) => serializer.serialize_none(),
        }
    }
}
