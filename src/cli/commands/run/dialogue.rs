//! `run -`: one step from each line of stdin, and one line of JSON in answer.

use std::collections::HashSet;
use std::io::{BufRead, Read, Write};
use std::time::Duration;

use anyhow::{Context, Error, Result, bail, ensure};
use crossbeam_channel::{Receiver, RecvTimeoutError};
use indexmap::IndexMap;
use serde::Serialize;

use crate::calibration::{Measurement, Record, Recovered, Station, UnitOutcome};
use crate::cli::report::readings::ReadingRow;
use crate::error::{Advise, Failure, Status, interrupted, message};
use crate::host::escape::escape_controls;
use crate::host::signals::Interrupt;
use crate::host::text;
use crate::notation::{Reference, Value};
use crate::profile::Script;
use crate::registers::Reading;

/// The line that ends a dialogue with a verdict: in YAML, as an item of a list, and in JSON.
const DONE: [&str; 3] = ["done", "- done", "\"done\""];
const MAX_LINE: u64 = 1 << 20;
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// The answer to one line.
#[derive(Default, Serialize)]
struct StepReply {
    /// The step was carried out, and its measurements are within their limits.
    ok: bool,
    measurements: Vec<Measurement>,
    tuned: IndexMap<String, Value>,
    /// The pictures that it saved.
    files: Vec<String>,
    /// Only in the answer to a read.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    registers: Vec<ReadingRow>,
    error: Option<Failure>,
    /// Only after writes that stopped the video or the bus, and were taken back.
    #[serde(skip_serializing_if = "Option::is_none")]
    recovered: Option<Recovered>,
    /// Only in the answer to `done`.
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<UnitOutcome>,
}

/// Reads steps from stdin, and answers each on stdout.
pub struct Dialogue {
    interrupt: Interrupt,
    /// The exit statuses of the failures that it has reported.
    reported: HashSet<u8>,
    /// Whether `done` has come, and is still to be answered.
    is_done: bool,
}

impl Dialogue {
    pub fn new(interrupt: Interrupt) -> Self {
        Self { interrupt, reported: HashSet::new(), is_done: false }
    }

    /// Goes on after a step that fails or is mistyped, and after writes that stop the video, but the unit then cannot pass.
    pub fn run(&mut self, station: &mut Station, script: &Script) -> Result<()> {
        let lines = lines_of_stdin();
        loop {
            let line = match lines.recv_timeout(POLL_INTERVAL) {
                _ if self.interrupt.is_raised() => bail!(interrupted("between two steps")),
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            };
            let (measured, saved) = (station.record.measurements.len(), station.record.files.len());
            let mut readings = Vec::new();
            let result = match text::normalise(&line).trim() {
                _ if line.len() as u64 >= MAX_LINE => Err(Status::File.error("a line is longer than 1 MiB")),
                line if DONE.iter().any(|done| line.eq_ignore_ascii_case(done)) => {
                    self.is_done = true;
                    station.finish();
                    return Ok(());
                }
                line if line.is_empty() || line.starts_with('#') => Ok(()),
                line => carry_out(line, station, script, &mut readings),
            };
            let (result, recovered) = match result.as_ref().err().map(|error| station.recover_from(error)) {
                None => (result, None),
                Some(Ok(recovered)) => (result, recovered),
                Some(Err(also)) => (result.map_err(|error| also.context(message(&error))), None),
            };
            let (record, error) = (&station.record, result.as_ref().err().map(Failure::from));
            let (measurements, folder) =
                (record.measurements[measured..].to_vec(), record.folder.as_deref().unwrap_or_default());
            let files = record.files[saved..].iter().map(|file| format!("{folder}/{file}")).collect();
            let is_fatal =
                recovered.is_none() && error.as_ref().is_some_and(|error| error.status > Status::Usage as u8);
            let ok = error.is_none() && measurements.iter().all(|measurement| measurement.ok);
            self.reply(&StepReply {
                ok,
                measurements,
                tuned: record.tuned.clone(),
                files,
                registers: readings.iter().map(ReadingRow::new).collect(),
                error,
                recovered,
                result: None,
            })?;
            if is_fatal {
                return result;
            }
            if let Err(error) = result {
                station.outlive(error);
            }
            station.pause();
        }
    }

    /// Answers `done`, if it came. `concluded` is how the command ends, now that every record has been written.
    pub fn answer_done(&mut self, unit: &Record, concluded: &Result<()>) -> Result<()> {
        if !self.is_done {
            return Ok(());
        }
        let error = concluded.as_ref().err().map(Failure::from);
        // The JUnit file is written after the verdict, and can still spoil it.
        let is_spoilt = error.as_ref().map_or(0, |error| error.status) != unit.status();
        let result = Some(if is_spoilt { UnitOutcome::Error } else { unit.verdict.outcome() });
        self.reply(&StepReply {
            ok: error.is_none(),
            tuned: unit.tuned.clone(),
            error,
            result,
            ..StepReply::default()
        })
    }

    /// Reports the final error, such as a missing camera, unless an answer has already given its status.
    pub fn end_with(&mut self, error: &Error) {
        let failure = Failure::from(error);
        if !self.reported.contains(&failure.status) {
            // If this fails, stderr still shows the error.
            _ = self.reply(&StepReply { error: Some(failure), ..StepReply::default() });
        }
    }

    fn reply(&mut self, answer: &StepReply) -> Result<()> {
        if !answer.ok {
            self.reported.insert(answer.error.as_ref().map_or(Status::Check as u8, |error| error.status));
        }
        ensure!(
            self.interrupt.wait_until_writable(&std::io::stdout()),
            interrupted("while stdout was not read")
        );
        writeln!(std::io::stdout(), "{}", escape_controls(&serde_json::to_string(answer)?))
            .context("cannot write stdout")
            .status(Status::File)
    }
}

/// A line is a step, or else the names of registers and controls to read.
fn carry_out(line: &str, station: &mut Station, script: &Script, readings: &mut Vec<Reading>) -> Result<()> {
    let no_step = match script.with_step(line) {
        Ok(step) => return station.follow(&step),
        Err(error) => error.status(Status::Usage),
    };
    let names = line.strip_prefix("- ").unwrap_or(line).trim_matches('"');
    let names = names.split([' ', ',']).filter(|name| !name.is_empty());
    match names.map(str::parse).collect::<Result<Vec<Reference>>>() {
        // An unknown word on its own is as likely a mistyped step.
        Ok(names)
            if names.first().is_some_and(|first| first.path.word().is_none() || station.knows(first)) =>
        {
            station.read(names, readings)
        }
        _ => Err(no_step),
    }
}

/// Reads on another thread, since a signal does not end a blocked read.
fn lines_of_stdin() -> Receiver<String> {
    let (sender, lines) = crossbeam_channel::bounded(0);
    std::thread::spawn(move || {
        let (mut stdin, mut line) = (text::decode_stream(std::io::stdin()), Vec::new());
        while matches!(stdin.by_ref().take(MAX_LINE).read_until(b'\n', &mut line), Ok(1..))
            && sender.send(text::decode(&std::mem::take(&mut line)).into_owned()).is_ok()
        {}
    });
    lines
}
