//! What a user may have to say about a C file: `-D`, `-U` and `--delay-unit`.

use std::str::FromStr;
use std::time::Duration;

use anyhow::{Error, Result, ensure};

use crate::tables::quoted;

/// The unit of a wait that the file gives as a bare number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DelayUnit {
    Us,
    Ms,
}

impl DelayUnit {
    pub fn microseconds(self) -> u64 {
        match self {
            Self::Us => 1,
            Self::Ms => 1000,
        }
    }

    pub fn times(self, count: u32) -> Duration {
        Duration::from_micros(self.microseconds() * u64::from(count))
    }
}

/// A macro from the command line.
#[derive(Clone, Debug)]
pub struct Define {
    pub name: String,
    /// `None` for `-U`, which says that the macro is not defined.
    pub body: Option<String>,
}

impl Define {
    /// Parses the argument of `-U`.
    pub fn undefined(name: &str) -> Result<Self> {
        let is_a_name = name.starts_with(|c: char| !c.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        ensure!(is_a_name, "{} is not a valid macro name", quoted(name));
        Ok(Self { name: name.into(), body: None })
    }
}

impl FromStr for Define {
    type Err = Error;

    /// As for a compiler, `NAME` alone means `NAME=1`.
    fn from_str(text: &str) -> Result<Self> {
        let (name, body) = text.split_once('=').unwrap_or((text, "1"));
        Ok(Self { body: Some(body.into()), ..Self::undefined(name)? })
    }
}
