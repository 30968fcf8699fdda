//! `probe --check`: runs the diagnosis and shows its report.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::Serialize;

use crate::cli::commands::probe;
use crate::cli::console::Console;
use crate::diagnose::{self, Cause, NextCommand, Stage, StageFailure, StageResults, StageVerdict};
use crate::error::{Advise, Status};
use crate::host::progress;
use crate::host::shell::command_line;
use crate::profile::DataBus;
use crate::session::Session;

#[derive(Serialize)]
struct CheckReport {
    devices: Vec<probe::ProbedDevice>,
    checks: Vec<CheckRow>,
}

#[derive(Serialize)]
struct CheckRow {
    name: Stage,
    /// Null if it was skipped or not reached.
    ok: Option<bool>,
    detail: String,
    #[serde(flatten)]
    advice: Option<CheckAdvice>,
}

#[derive(Serialize)]
struct CheckAdvice {
    cause: Cause,
    data_bus: Option<DataBus>,
    bits: Vec<u32>,
    likely_causes: Vec<String>,
    next: String,
}

pub fn run(session: &mut Session, device_words: &[String], console: &mut Console) -> Result<()> {
    let (mut report, mut devices) = (StageResults::default(), Vec::new());
    let result = session.with_unidentified_camera(|camera| {
        let spinner = progress::spinner().with_message("checking; this resets the camera");
        spinner.enable_steady_tick(std::time::Duration::from_millis(100));
        let result = diagnose::run_stages(camera, &mut report);
        devices.push(probe::ProbedDevice::of(camera));
        result
    });
    // With no device listed, the error came from opening it.
    let result =
        result.map_err(|error| if devices.is_empty() { report.fail(Stage::Access, error) } else { error });
    if result.is_err() && report.failure.is_none() && devices.is_empty() {
        return result;
    }
    let checks: Vec<_> =
        Stage::ALL.iter().map(|&(stage, _)| CheckRow::new(stage, &report, device_words)).collect();
    let failure = checks.iter().find_map(|row| {
        let error = Status::Check.error(format!("{} failed: {}", row.name.name(), row.detail));
        Some(error.hint(format!("next, try: {}", row.advice.as_ref()?.next)))
    });
    console.report(&CheckReport { devices, checks });
    failure.map_or(result, Err)
}

impl CheckRow {
    fn new(name: Stage, report: &StageResults, device_words: &[String]) -> Self {
        let (ok, detail, advice) = match (report.verdict(name), &report.failure) {
            (Some(StageVerdict::Passed(evidence)), _) => (Some(true), evidence.clone(), None),
            (Some(StageVerdict::Skipped(reason)), _) => (None, reason.clone(), None),
            (None, Some((failed, failure))) if *failed == name => {
                (Some(false), failure.evidence.clone(), Some(CheckAdvice::new(failure, device_words)))
            }
            (None, _) => (None, "not reached".into(), None),
        };
        Self { name, ok, detail, advice }
    }
}

impl CheckAdvice {
    fn new(StageFailure { cause, bus, bits, hint, .. }: &StageFailure, device_words: &[String]) -> Self {
        let (options, arguments) = match cause.next() {
            NextCommand::ForThisDevice(arguments) => (device_words.to_vec(), arguments),
            NextCommand::Alone(arguments) => (Vec::new(), arguments),
        };
        let words = ["bridgecam"].into_iter().chain(arguments.split(' ')).map(String::from).chain(options);
        let likely_causes =
            hint.iter().cloned().chain(cause.reasons().iter().map(|&reason| reason.into())).collect();
        Self { cause: *cause, data_bus: *bus, bits: bits.clone(), likely_causes, next: command_line(words) }
    }
}

impl Display for CheckReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for CheckRow { name, ok, detail, advice } in &self.checks {
            let mark = ok.map_or("-", |ok| if ok { "ok" } else { "FAIL" });
            writeln!(f, "{mark:5} {:17} {detail}", name.name())?;
            let Some(CheckAdvice { likely_causes, .. }) = advice else { continue };
            if !likely_causes.is_empty() {
                writeln!(f, "\nlikely causes:")?;
            }
            return likely_causes.iter().try_for_each(|cause| writeln!(f, "  - {cause}"));
        }
        Ok(())
    }
}
