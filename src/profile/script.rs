//! A calibration script: what `run` does to each unit. `docs/reference/calibration.md` describes it.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::actions::{Action, Amount, Rectangle};
use super::shorthand::{any_form, switch};
use super::yaml::{self, Node};
use super::{Board, Located, ModeRequest, Step, check};
use crate::host::text;
use crate::notation::{self, Map, Name, Value};

/// A calibration script.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Script {
    /// What records call it.
    pub name: Option<String>,
    /// What it is for.
    pub about: Option<String>,
    /// The mode to capture in.
    pub mode: ModeRequest,
    /// Defaults for --var. They are kept as text, since one may be a station's name such as 007.
    pub values: Map<String>,
    /// The record of a golden unit, or its folder, from the script's own folder. --golden replaces it.
    pub golden: Option<String>,
    /// That record's measurements, as `golden.NAME`.
    #[serde(skip)]
    pub golden_variables: Map<Value>,
    /// Rectangles by name.
    pub regions: Map<Rectangle>,
    /// Take the samples as proportional to the light, though their format does not say so.
    #[serde(deserialize_with = "switch")]
    pub linear: bool,
    /// The sample value of no light, in linear samples.
    pub black_level: Option<Amount>,
    /// What is done to each unit.
    #[serde(deserialize_with = "any_form")]
    pub steps: Vec<Step>,
    /// Steps that run after the video has stopped, whatever happened.
    #[serde(deserialize_with = "any_form")]
    pub finally: Vec<Step>,
    #[serde(skip)]
    source: Option<Node>,
    /// The version of the language: 1.
    #[serde(rename = "format")]
    #[schemars(with = "u32")]
    _format: IgnoredAny,
    // A file of steps is a script too.
    #[serde(rename = "made_with")]
    #[schemars(skip)]
    _made_with: IgnoredAny,
}

impl Script {
    pub fn parse(file: &str, text: &str) -> Result<Self> {
        let source = Node::parse(file, text)?;
        Ok(Self { source: Some(source.clone()), ..source.to()? })
    }

    /// A copy of the script whose only step is `line`, for `run -`.
    pub fn with_step(&self, line: &str) -> Result<Self> {
        text::check_no_nul(line)?;
        let line = line.trim().strip_prefix("- ").unwrap_or(line);
        let one = Self::parse("", &format!("format: {}\nsteps:\n- {line}", yaml::FORMAT))?;
        Ok(Self { steps: one.steps, source: None, ..self.clone() })
    }

    /// The value of one of `values`. A decimal, and text that is no constant expression, stay words as they were
    /// written.
    pub fn variable(&self, name: &Name) -> Option<Value> {
        let text = self.values.get(name)?;
        let value = text.parse().and_then(|expr| notation::constant(&expr));
        let word = Value::Word(text.as_str().into());
        Some(if word.is_real() { word } else { value.unwrap_or(word) })
    }

    /// Whether the bridge's profile or bridgecam itself gives `$name` a meaning, which a measurement then leaves alone.
    pub fn is_given_variable(board: &Board, name: &Name) -> bool {
        check::is_given_variable(board, name)
    }

    pub fn variables(&self) -> Map<Value> {
        let values = self.values.keys().filter_map(|name| Some((name.clone(), self.variable(name)?)));
        values.chain(self.golden_variables.clone()).collect()
    }

    /// Its actions, also those under an `if`, in no order.
    pub fn actions(&self) -> impl Iterator<Item = &Action> {
        let steps = Step::with_nested(&self.steps).into_iter();
        steps.filter_map(|step| if let Step::Action(action) = step { Some(&**action) } else { None })
    }

    /// The names of the measurements that it can record, each as often as one run can.
    pub fn measurement_names(&self) -> Vec<String> {
        fn within(steps: &[Step]) -> Vec<String> {
            let of_step = |step: &Step| match step {
                Step::Action(action) => action.names(),
                Step::If { then, otherwise, .. } => {
                    // Only one branch runs, so a name that both have counts once.
                    let (then, mut otherwise) = (within(then), within(otherwise));
                    for name in &then {
                        if let Some(index) = otherwise.iter().position(|other| other == name) {
                            otherwise.remove(index);
                        }
                    }
                    [then, otherwise].concat()
                }
                _ => Vec::new(),
            };
            steps.iter().flat_map(of_step).collect()
        }
        within(&self.steps)
    }

    /// Checks its names against the board. `assigned` holds the variables that earlier steps have set.
    pub fn check(&self, board: &Board, assigned: &Map<Value>) -> Result<()> {
        self.check_on(Some(board), assigned)
    }

    /// Checks all but the names that a chip's profile would give.
    pub fn check_without_a_chip(&self, assigned: &Map<Value>) -> Result<()> {
        self.check_on(None, assigned)
    }

    fn check_on(&self, board: Option<&Board>, assigned: &Map<Value>) -> Result<()> {
        check::script(board, self, assigned).map_err(|Located { keys, error }| match &self.source {
            Some(source) => source.locate(&keys, error),
            None => error,
        })
    }
}
