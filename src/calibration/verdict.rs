//! The one place that gives verdicts.
//!
//! A pass needs [`Evidence`], which only [`weigh`] makes. Storing a unit's settings needs it too.

use std::fmt;

use anyhow::{Error, Result};
use serde::{Deserialize, Serialize};

use super::Measurement;
use super::measurement::shown;
use crate::error::{Advise, Failure, Status, message};
use crate::steps::CheckFailed;

/// What a verdict says of the unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum UnitOutcome {
    Pass,
    /// The unit is bad.
    Fail,
    /// Nothing can be said of the unit.
    Error,
}

impl UnitOutcome {
    pub fn word(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Error => "error",
        }
    }
}

/// The verdict on one unit, as its record states it.
#[derive(Clone, Serialize)]
pub struct Verdict {
    result: UnitOutcome,
    passed: bool,
    /// It passed, with a value in the margin of its limits.
    marginal: bool,
    error: Option<Failure>,
}

impl Verdict {
    /// What a record says until the run has ended, so that a crash leaves no pass behind.
    pub fn unfinished() -> Self {
        Self::against(&Status::Device.error("the run did not finish"))
    }

    /// `Ok(None)` is a dialogue that ended without an error and without `done`: see [`weigh`].
    pub fn of(result: &Result<Option<Evidence>>) -> Self {
        match result {
            Ok(Some(Evidence { is_marginal })) => {
                Self { result: UnitOutcome::Pass, passed: true, marginal: *is_marginal, error: None }
            }
            Ok(None) => Self { result: UnitOutcome::Error, passed: false, marginal: false, error: None },
            Err(error) => Self::against(error),
        }
    }

    pub fn against(error: &Error) -> Self {
        let result = if blames_the_unit(error) { UnitOutcome::Fail } else { UnitOutcome::Error };
        Self { result, passed: false, marginal: false, error: Some(error.into()) }
    }

    pub fn outcome(&self) -> UnitOutcome {
        self.result
    }

    pub fn passed(&self) -> bool {
        self.passed
    }

    pub fn is_marginal(&self) -> bool {
        self.marginal
    }

    /// Why the unit did not pass.
    pub fn error(&self) -> Option<&Failure> {
        self.error.as_ref()
    }
}

/// Proof that a run reached its end, judged something, and found nothing wrong.
pub struct Evidence {
    is_marginal: bool,
}

/// What a unit's steps have shown so far, apart from the measurements.
#[derive(Default)]
pub struct StepResults {
    /// The script reached its end, or the dialogue said `done`.
    pub is_finished: bool,
    /// How many `check` and `until` steps held.
    pub checks_held: usize,
    /// The worst error after which a dialogue went on. An error of the station outranks a fault of the unit.
    worst_error: Option<Error>,
}

impl StepResults {
    pub fn note_error(&mut self, error: Error) {
        if self.worst_error.as_ref().is_none_or(blames_the_unit) {
            self.worst_error = Some(error);
        }
    }
}

/// What depends on a verdict.
#[derive(Clone, Copy, Default)]
pub struct Stakes {
    /// It goes into a record, a CSV file or a JUnit file.
    pub is_recorded: bool,
    /// A pass stores the settings in the unit.
    pub persist: bool,
}

/// Decides whether a unit has earned a pass.
///
/// A dialogue with nothing at stake need not say `done`. If none of its steps failed, the result is then `None`.
pub fn weigh(
    step_results: StepResults,
    measurements: &[Measurement],
    stakes: Stakes,
) -> Result<Option<Evidence>> {
    if !step_results.is_finished && (stakes.is_recorded || stakes.persist) {
        return Err(Status::Usage
            .error("the run did not finish: its input ended without `done`")
            .hint("send the line `done` after the last step"));
    }
    if let Some(worst_error) = step_results.worst_error {
        return Err(worst_error);
    }
    let missed = measurements.iter().filter(|measurement| !measurement.ok);
    let complaints: Vec<_> = missed.map(Measurement::complaint).collect();
    if !complaints.is_empty() {
        return Err(rejected(complaints.join("; ")));
    }
    if !step_results.is_finished {
        return Ok(None);
    }
    if step_results.checks_held == 0 {
        if measurements.is_empty() {
            return Err(nothing_judged());
        }
        if stakes.persist && !measurements.iter().any(Measurement::has_limits) {
            return Err(Status::Usage
                .error("no measurement has a limit, so --persist would store any unit")
                .hint("give one `min`, `max` or `target`"));
        }
    }
    Ok(Some(Evidence { is_marginal: measurements.iter().any(Measurement::is_marginal) }))
}

pub(super) fn nothing_judged() -> Error {
    Status::Usage
        .error("the steps judge nothing, so no unit can pass")
        .hint("add a `measure`, `limit`, `tune` or `check`; `poke --from` only applies steps")
}

/// The unit is bad, and nothing is wrong with the station.
#[derive(Debug)]
struct Rejected(String);

impl fmt::Display for Rejected {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Rejected {}

pub(super) fn rejected(why: String) -> Error {
    Error::new(Rejected(why)).status(Status::Check)
}

/// Makes a failed `check` the unit's fault, and leaves any other error as it is.
pub(super) fn reject_failed_check(error: Error) -> Error {
    if error.is::<CheckFailed>() { rejected(message(&error)) } else { error }
}

pub(super) fn blames_the_unit(error: &Error) -> bool {
    error.is::<Rejected>()
}

pub(super) fn flickering_light(percent: f64) -> Error {
    Status::Check
        .error(format!("the light flickers by {}%, which is not the unit's fault", shown(percent)))
        .hint("light the chart from a steady supply, or set control.mains")
}
