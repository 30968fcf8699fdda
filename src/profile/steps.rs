//! The steps of profiles and scripts, and how YAML spells them.

use std::time::Duration;

use anyhow::{Result, bail};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};

use super::Remark;
use super::actions::{Action, CaptureStep, DiagnoseStep, Limit, MeasureStep, Tuning};
use super::prompts::{Confirm, Prompt, Scan, Wanted};
use super::shorthand::{self, Shorthand, any_form, invalid, shorthand};
use super::store::StoreStep;
use crate::notation::{Assignment, Assignments, Expr, Map, Name, Path, Reference};

/// How deep values, controls and sequences may use each other.
pub const MAX_CALL_DEPTH: usize = 24;

/// One statement of the profile language.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Assign(Assignments),
    Wait(Duration),
    /// The only loop.
    Until {
        condition: Expr,
        within: Duration,
        or: Option<String>,
    },
    Check(Check),
    /// Tells the user something.
    Say(Remark),
    /// The same as a warning, which JSON output keeps.
    Warn(Remark),
    If {
        condition: Expr,
        then: Vec<Step>,
        otherwise: Vec<Step>,
    },
    Do {
        sequence: Name,
        with: Map<Expr>,
    },
    /// Only in a calibration script.
    Action(Box<Action>),
}

impl Step {
    /// These steps, and all that are inside their `if`s.
    pub fn with_nested<'a>(steps: impl IntoIterator<Item = &'a Self>) -> Vec<&'a Self> {
        let (mut all, mut waiting): (_, Vec<_>) = (Vec::new(), steps.into_iter().collect());
        while let Some(step) = waiting.pop() {
            if let Self::If { then, otherwise, .. } = step {
                waiting.extend(then.iter().chain(otherwise));
            }
            all.push(step);
        }
        all
    }

    /// The expressions that the step itself evaluates.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Assign(assignments) => assignments.0.iter().map(|assignment| &assignment.value).collect(),
            Self::Until { condition, .. } | Self::If { condition, .. } => vec![condition],
            Self::Check(check) => vec![&check.condition],
            Self::Do { with, .. } => with.values().collect(),
            Self::Say(remark) | Self::Warn(remark) => remark.expressions().collect(),
            Self::Wait(_) | Self::Action(_) => Vec::new(),
        }
    }

    /// The names that it reads or writes itself, or in its branches. A script's actions are left out.
    pub fn names(&self) -> Vec<&Path> {
        match self {
            Self::Assign(assignments) => assignments.0.iter().flat_map(Assignment::names).collect(),
            Self::Until { condition, .. } | Self::Check(Check { condition, .. }) => {
                condition.names().collect()
            }
            Self::If { condition, then, otherwise } => {
                condition.names().chain(then.iter().chain(otherwise).flat_map(Self::names)).collect()
            }
            Self::Say(remark) | Self::Warn(remark) => remark.expressions().flat_map(Expr::names).collect(),
            Self::Do { with, .. } => with.values().flat_map(Expr::names).collect(),
            Self::Wait(_) | Self::Action(_) => Vec::new(),
        }
    }
}

/// A condition that must hold.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Check {
    /// What must hold.
    #[serde(rename = "check")]
    pub condition: Expr,
    /// The error message if it does not.
    pub or: Option<String>,
}

impl Check {
    pub fn complaint(&self) -> String {
        self.or.clone().unwrap_or_else(|| format!("`{}` does not hold", self.condition))
    }
}

/// Assignments such as `REG = 1, OTHER = 2`, or a map whose keys say what step it is.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[schemars(rename = "Step", extend("type" = ["object", "string"]))]
pub(super) struct StepKeys {
    /// A pause, such as 150ms.
    #[serde(deserialize_with = "shorthand::time")]
    wait: Option<Duration>,
    /// Polls until this holds. It needs `within`.
    until: Option<Expr>,
    /// How long `until` may take.
    #[serde(deserialize_with = "shorthand::time")]
    within: Option<Duration>,
    /// Fails unless this holds.
    check: Option<Expr>,
    /// Tells the user. {EXPR} and {EXPR:hex} stand for a value.
    say: Option<Remark>,
    /// The same, as a warning.
    warn: Option<Remark>,
    /// The error message of `check` or `until`.
    or: Option<String>,
    /// Chooses between `then` and `else`.
    r#if: Option<Expr>,
    /// The steps if it holds.
    #[serde(deserialize_with = "any_form")]
    then: Vec<Step>,
    /// The steps if it does not.
    #[serde(deserialize_with = "any_form")]
    r#else: Vec<Step>,
    /// Runs a sequence.
    r#do: Option<Name>,
    /// The arguments for that sequence.
    with: Map<Expr>,
    /// In a script: takes frames to measure.
    capture: Option<CaptureStep>,
    /// In a script: measures the last capture, and judges it.
    measure: Option<MeasureStep>,
    /// In a script: judges the video as `probe --check` does.
    diagnose: Option<DiagnoseStep>,
    /// In a script: shows this text, and waits for the operator's Enter.
    prompt: Option<Remark>,
    /// In a script: asks the operator for a yes or a no.
    confirm: Option<Confirm>,
    /// In a script: takes a scanned serial number as the unit's label.
    scan: Option<Scan>,
    /// In a script: judges a register or an expression.
    limit: Option<Limit>,
    /// In a script: moves registers until a measurement meets a target.
    #[serde(deserialize_with = "any_form")]
    tune: Vec<Tuning>,
    /// In a script: adds registers to the unit's tuned file.
    #[serde(deserialize_with = "any_form")]
    save: Vec<Reference>,
    /// In a script: lays out a calibration for the unit's EEPROM.
    store: Option<StoreStep>,
}

impl StepKeys {
    /// Takes the keys of one kind of step. Any key that is left over is an error.
    fn into_step(mut self) -> Result<Step> {
        use std::mem::take;
        let (tune, save) = (take(&mut self.tune), take(&mut self.save));
        let actions = [
            self.capture.take().map(Action::Capture),
            self.measure.take().map(Action::Measure),
            self.prompt.take().map(|text| Action::Prompt(Prompt { text, wanted: Wanted::Enter })),
            self.confirm.take().map(|confirm| Action::Prompt(confirm.into())),
            self.scan.take().map(|scan| Action::Prompt(scan.into())),
            self.limit.take().map(Action::Limit),
            self.diagnose.take().map(Action::Diagnose),
            self.store.take().map(Action::Store),
            (!tune.is_empty()).then_some(Action::Tune(tune)),
            (!save.is_empty()).then_some(Action::Save(save)),
        ];
        let mut actions = actions.into_iter().flatten();
        let step = if let Some(action) = actions.next() {
            Step::Action(action.into())
        } else if let Some(time) = self.wait.take() {
            Step::Wait(time)
        } else if let Some(condition) = self.until.take() {
            let Some(within) = self.within.take() else {
                bail!("`until` needs a time limit: add `within: 1s`")
            };
            Step::Until { condition, within, or: self.or.take() }
        } else if let Some(condition) = self.check.take() {
            Step::Check(Check { condition, or: self.or.take() })
        } else if let Some(remark) = self.say.take() {
            Step::Say(remark)
        } else if let Some(remark) = self.warn.take() {
            Step::Warn(remark)
        } else if let Some(condition) = self.r#if.take() {
            Step::If { condition, then: take(&mut self.then), otherwise: take(&mut self.r#else) }
        } else if let Some(sequence) = self.r#do.take() {
            Step::Do { sequence, with: take(&mut self.with) }
        } else {
            bail!(
                "a step is an assignment, or has one of `wait`, `until`, `check`, `say`, `warn`, `if` and `do`; in a script also `capture`, `measure`, `limit`, `tune`, `prompt`, `confirm`, `scan`, `save`, `store` and `diagnose`"
            );
        };
        let keywords_left = actions.next().is_some()
            || self.wait.is_some()
            || self.until.is_some()
            || self.check.is_some()
            || self.say.is_some()
            || self.warn.is_some()
            || self.r#if.is_some()
            || self.r#do.is_some();
        let options_left = self.within.is_some() || self.or.is_some() || !self.with.is_empty();
        if keywords_left || options_left || !self.then.is_empty() || !self.r#else.is_empty() {
            bail!("these keys belong to different steps: start each step with its own `-`");
        }
        Ok(step)
    }
}

shorthand!(Step);

impl Shorthand for Step {
    const EXPECTING: &str = "a step";

    fn from_text(text: &str) -> Result<Self> {
        if text.trim().eq_ignore_ascii_case("capture") {
            Ok(Self::Action(Action::Capture(CaptureStep::default()).into()))
        } else if text.trim().eq_ignore_ascii_case("diagnose") {
            Ok(Self::Action(Action::Diagnose(DiagnoseStep::default()).into()))
        } else if text.trim().eq_ignore_ascii_case("scan") {
            Ok(Self::Action(Action::Prompt(Scan::default().into()).into()))
        } else {
            text.parse().map(Self::Assign)
        }
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        StepKeys::deserialize(map)?.into_step().map_err(invalid)
    }
}
