//! A file of steps on its own, as `decode --steps` writes it and `poke --from` applies it.

use std::path::Path;

use anyhow::Result;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::shorthand::any_form;
use super::yaml::{self, Node};
use super::{Board, Located, Sequence, Side, Step, check};
use crate::inputs::Inputs;

pub struct Script {
    pub made_with: MadeWith,
    pub sequence: Sequence,
    source: Node,
}

/// The profiles whose names the steps use.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MadeWith {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensor: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    #[serde(rename = "format")]
    _format: IgnoredAny,
    #[serde(default)]
    made_with: MadeWith,
    #[serde(deserialize_with = "any_form")]
    steps: Vec<Step>,
}

impl Script {
    pub fn load(path: &Path, inputs: &Inputs) -> Result<Self> {
        let source = Node::parse(&path.display().to_string(), &inputs.text(path)?)?;
        let Keys { made_with, steps, .. } = source.to()?;
        Ok(Self { made_with, sequence: Sequence { steps, ..Sequence::default() }, source })
    }

    /// Checks its names, which are looked up from `home`.
    pub fn check(&self, board: &Board, home: Side) -> Result<()> {
        check::script(board, home, &self.sequence.steps)
            .map_err(|Located { keys, error }| self.source.locate(&keys, error))
    }

    /// The text that comes before the first step.
    pub fn preamble(made_with: &MadeWith) -> Result<String> {
        #[derive(Serialize)]
        struct Preamble<'a> {
            format: u32,
            made_with: &'a MadeWith,
        }
        Ok(yaml::to_text(&Preamble { format: yaml::FORMAT, made_with })? + "steps:")
    }
}
