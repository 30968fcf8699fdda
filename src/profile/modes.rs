//! The table of modes that a bridge or a sensor offers.

use std::fmt;

use anyhow::Result;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};

use super::Check;
use super::shorthand::{Shorthand, any_form, shorthand};
use crate::notation::{Expr, Map, Name, Range, Rate, Size};

/// A table of modes, and the rules for choosing among them.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Modes {
    /// The variables that each row sets. The tool knows `size`, `period`, `format` and `quality`.
    pub columns: Vec<Name>,
    /// By name, with a cell for each column.
    pub rows: Map<Vec<ModeCell>>,
    /// Cells common to all rows.
    pub choose: Map<ModeCell>,
    /// Checks that rule a mode out.
    #[serde(rename = "where", deserialize_with = "any_form")]
    pub checks: Vec<Check>,
    /// Modes for which this holds come first. The others are used only on request.
    pub prefer: Option<Expr>,
    /// What `snapshot` asks for unless the user says otherwise.
    pub still: ModeRequest,
    /// By metric, what a mode needs to show it. A script that measures it in any other mode is refused.
    pub shows: Map<Check>,
}

impl Modes {
    pub fn has_column(&self, name: &Name) -> bool {
        self.columns.contains(name) || self.choose.contains_key(name)
    }
}

/// The alternatives for one column, the preferred first.
#[derive(Clone, Debug)]
pub enum ModeCell {
    Choices(Vec<Expr>),
    Range(Range),
}

shorthand!(ModeCell);

impl Shorthand for ModeCell {
    const EXPECTING: &str = "an expression, a list of them, or a range";

    fn from_text(text: &str) -> Result<Self> {
        if text.contains("..") {
            text.parse().map(Self::Range)
        } else {
            Vec::from_text(text).map(Self::Choices)
        }
    }

    fn from_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        Vec::deserialize(list).map(Self::Choices)
    }
}

/// The mode that a user or a script asks for. The profile chooses whatever is left out.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(remote = "Self", deny_unknown_fields, default)]
#[schemars(rename = "Request", extend("type" = ["object", "string", "number"]))]
pub struct ModeRequest {
    /// A row of the bridge's or the sensor's table.
    #[serde(rename = "mode")]
    pub row: Option<Name>,
    /// As in 640x480.
    pub size: Option<Size>,
    /// The sensor's frames per second.
    pub fps: Option<Rate>,
    /// The name of one of the chip's formats.
    pub format: Option<Name>,
    /// The quality of a JPEG chip's compression.
    #[serde(deserialize_with = "super::shorthand::some_number")]
    pub quality: Option<i64>,
}

shorthand!(Size => "a size such as 640x480");
shorthand!(Rate => "a frame rate such as 15");

shorthand!(ModeRequest);

impl Shorthand for ModeRequest {
    const EXPECTING: &str = "a mode's name, or a map with mode, size, fps, format or quality";

    fn from_text(text: &str) -> Result<Self> {
        Ok(Self { row: Some(text.into()), ..Self::default() })
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        Self::deserialize(map)
    }
}

impl ModeRequest {
    /// This request, with what it leaves open taken from `other`.
    pub fn or(self, other: &Self) -> Self {
        Self {
            row: self.row.or(other.row.clone()),
            size: self.size.or(other.size),
            fps: self.fps.or(other.fps),
            format: self.format.or(other.format.clone()),
            quality: self.quality.or(other.quality),
        }
    }
}

/// Shown as the command-line options that would ask for it.
impl fmt::Display for ModeRequest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let options = [
            self.row.as_ref().map(|row| format!("--mode {row}")),
            self.size.map(|size| format!("--size {size}")),
            self.fps.map(|fps| format!("--fps {fps}")),
            self.format.as_ref().map(|format| format!("--format {format}")),
            self.quality.map(|quality| format!("--quality {quality}")),
        ];
        let options = options.into_iter().flatten().reduce(|all, option| format!("{all} {option}"));
        f.write_str(options.as_deref().unwrap_or("any options"))
    }
}
