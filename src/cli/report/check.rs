//! `probe --check`: runs the diagnosis and shows its report.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::Serialize;

use crate::cli::commands::probe;
use crate::cli::printer::Printer;
use crate::diagnose::{self, Cause, NextCommand, Stage, StageFailure, StageResults, StageVerdict};
use crate::error::{Advise, Status};
use crate::host::progress;
use crate::host::shell::command_line;
use crate::link::LinkKind;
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
    #[serde(skip_serializing_if = "Option::is_none")]
    shift: Option<u32>,
    likely_causes: Vec<String>,
    next: String,
}

pub fn run(session: &mut Session, device_words: &[String], printer: &mut Printer) -> Result<()> {
    let (mut report, mut devices) = (StageResults::default(), Vec::new());
    // Known from the profile, since the device may not open.
    let named = session.profiles.bridge().ok().flatten();
    let is_for_v4l2 = named.as_ref().is_some_and(|bridge| bridge.links.usual() == LinkKind::V4l2);
    let mut ladder = Stage::ladder(named.as_deref(), is_for_v4l2);
    let result = session.with_unidentified_camera(|camera| {
        ladder = Stage::ladder(Some(&camera.board().bridge), camera.video_node().is_some());
        let spinner = progress::spinner().with_message(if ladder.contains(&Stage::SetUp) {
            "checking; this resets the camera"
        } else {
            "checking"
        });
        spinner.enable_steady_tick(std::time::Duration::from_millis(100));
        let result = diagnose::run_stages(camera, &mut report);
        devices.push(probe::ProbedDevice::of(camera));
        result
    });
    // With no device listed, the error came from opening it.
    let result =
        result.map_err(|error| if devices.is_empty() { report.fail(ladder[0], error) } else { error });
    if result.is_err() && report.failure.is_none() && devices.is_empty() {
        return result;
    }
    let checks: Vec<_> = ladder.iter().map(|&stage| CheckRow::new(stage, &report, device_words)).collect();
    let failure = checks.iter().find_map(|row| {
        let error = Status::Check.error(format!("{} failed: {}", row.name, row.detail));
        Some(error.hint(format!("next, try: {}", row.advice.as_ref()?.next)))
    });
    printer.report(&CheckReport { devices, checks });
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
    fn new(failure: &StageFailure, device_words: &[String]) -> Self {
        let StageFailure { cause, bus, bits, shift, hint, command, .. } = failure;
        let (options, arguments) = match cause.next() {
            NextCommand::ForThisDevice(arguments) => (device_words.to_vec(), arguments),
            NextCommand::Alone(arguments) => (Vec::new(), arguments),
        };
        let words = ["bridgecam"].into_iter().chain(arguments.split(' ')).map(String::from).chain(options);
        let words = words.chain(shift.iter().flat_map(|shift| ["--var".into(), format!("shift={shift}")]));
        let next = command.clone().unwrap_or_else(|| command_line(words));
        let likely_causes =
            hint.iter().cloned().chain(cause.reasons().iter().map(|&reason| reason.into())).collect();
        Self { cause: *cause, data_bus: *bus, bits: bits.clone(), shift: *shift, likely_causes, next }
    }
}

impl Display for CheckReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for CheckRow { name, ok, detail, advice } in &self.checks {
            let mark = ok.map_or("-", |ok| if ok { "ok" } else { "FAIL" });
            writeln!(f, "{mark:5} {name:17} {detail}")?;
            let Some(CheckAdvice { likely_causes, .. }) = advice else { continue };
            if !likely_causes.is_empty() {
                writeln!(f, "\nlikely causes:")?;
            }
            return likely_causes.iter().try_for_each(|cause| writeln!(f, "  - {cause}"));
        }
        Ok(())
    }
}
