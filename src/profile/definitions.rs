//! The named things that a profile builds from expressions and steps: values, sequences and controls.

use anyhow::Result;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};

use super::Step;
use super::shorthand::{self, Shorthand, any_form, shorthand};
use crate::error::{Advise, Status};
use crate::notation::{Expr, Map, Name, NamedValues, Range, Reference, Value, constant};

/// A named expression, which is evaluated at each use.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Definition", extend("type" = ["object", "string", "number", "array"]))]
pub struct Definition {
    /// The expression.
    pub value: Option<Expr>,
    /// In place of a value: what a profile that extends this one must supply.
    pub required: Option<String>,
    /// What is not known about it. Users are warned when it is used.
    pub assumed: Option<String>,
    /// The words or numbers that `--var` may give. The profile's expressions may use these words.
    #[serde(default)]
    pub one_of: Vec<Expr>,
    /// For a sensor's value: the board decides it, so `--var` or the bridge's value of this name replaces it.
    #[serde(default, deserialize_with = "shorthand::switch")]
    pub of_board: bool,
}

impl Definition {
    /// A copy with the value that `--var` gave.
    pub(super) fn replaced(&self, name: &Name, value: &Value) -> Result<Self> {
        let allowed = self.one_of.iter().map(constant).collect::<Result<Vec<_>>>()?;
        if !allowed.is_empty() && !allowed.contains(value) {
            let decimal =
                |value: &Value| value.number().map_or_else(|_| value.to_string(), |n| n.to_string());
            let allowed: Vec<_> = allowed.iter().map(decimal).collect();
            return Err(Status::Usage
                .error(format!("--var {name} cannot be {}", decimal(value)))
                .hint(format!("it is one of {}", allowed.join(", "))));
        }
        Ok(Self { value: Some(Expr::Literal(value.clone())), one_of: self.one_of.clone(), ..Self::default() })
    }

    /// Whether `one_of` lists this word.
    pub(super) fn allows_word(&self, word: &Name) -> bool {
        self.one_of.iter().any(|choice| matches!(choice, Expr::Name(path) if path.word() == Some(word)))
    }
}

shorthand!(Definition);

impl Shorthand for Definition {
    const EXPECTING: &str = "an expression, a list, or a map with `value` or `required`";

    fn from_text(text: &str) -> Result<Self> {
        Ok(Self { value: Some(text.parse()?), ..Self::default() })
    }

    fn from_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        Ok(Self { value: Some(Expr::from_list(list)?), ..Self::default() })
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        Self::deserialize(map)
    }
}

/// Named steps, which may take arguments and give a result.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, remote = "Self")]
#[schemars(rename = "Sequence", extend("type" = ["object", "string", "array"], "items" = {"$ref": "#/definitions/Step"}))]
pub struct Sequence {
    /// What it does. This marks it as meant for `poke --sequence`.
    pub about: Option<String>,
    /// Its variables, each a `number` or `bytes`.
    pub takes: Map<Parameter>,
    /// Its steps, in order.
    #[serde(deserialize_with = "any_form")]
    pub steps: Vec<Step>,
    /// Its result.
    pub gives: Option<Expr>,
    /// Skips reads of known values and writes that change nothing, also in the sequences that it runs.
    #[serde(deserialize_with = "shorthand::switch")]
    pub cached: bool,
    /// In place of steps: what a profile that extends this one must supply.
    pub required: Option<String>,
    /// What is not known about it. Users are warned when it is used.
    pub assumed: Option<String>,
}

/// The type of a sequence's parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, serde::Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Parameter {
    Number,
    Bytes,
}

shorthand!(Sequence);

impl Shorthand for Sequence {
    const EXPECTING: &str = "steps, or a map with `steps`";

    fn from_text(text: &str) -> Result<Self> {
        Ok(Self { steps: Vec::from_text(text)?, ..Self::default() })
    }

    fn from_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        Ok(Self { steps: Vec::deserialize(list)?, ..Self::default() })
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        Self::deserialize(map)
    }
}

/// A setting that has the same name on every chip.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, remote = "Self")]
#[schemars(rename = "Control", extend("type" = ["object", "string", "number"]))]
pub struct Control {
    /// The register or field that holds it. `get`, `set` and `range` default to that.
    pub register: Option<Reference>,
    /// What it does.
    pub about: Option<String>,
    /// What is not known about it. Users are warned when it is used.
    pub assumed: Option<String>,
    /// The expression that reads it.
    pub get: Option<Expr>,
    /// The steps that set it to `$value`.
    #[serde(deserialize_with = "any_form")]
    pub set: Vec<Step>,
    /// The values that it takes, as in 0..255.
    pub range: Option<Range>,
    /// Values by name.
    #[serde(deserialize_with = "shorthand::named_values")]
    pub values: NamedValues,
}

impl Control {
    pub fn is_readable(&self) -> bool {
        self.get.is_some() || self.register.is_some()
    }
}

shorthand!(Control);

impl Shorthand for Control {
    const EXPECTING: &str = "a register or field, or a map with `get` and `set`";

    fn from_text(text: &str) -> Result<Self> {
        Ok(Self { register: Some(text.parse()?), ..Self::default() })
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        Self::deserialize(map)
    }
}
