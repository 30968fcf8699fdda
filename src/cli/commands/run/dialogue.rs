//! `run -`: one step from each line of stdin, and one line of JSON in answer.

use std::collections::HashSet;
use std::io::{BufRead, Read, Write};
use std::time::Duration;

use anyhow::{Context, Error, Result, bail, ensure};
use crossbeam_channel::{Receiver, RecvTimeoutError};
use indexmap::IndexMap;
use serde::Serialize;

use crate::calibration::{Measurement, Station, UnitOutcome};
use crate::error::{Advise, Failure, Status, interrupted};
use crate::host::escape::escape_controls;
use crate::host::signals::Interrupt;
use crate::host::text;
use crate::notation::Value;
use crate::profile::Script;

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
    error: Option<Failure>,
}

/// Reads steps from stdin, and answers each on stdout.
pub struct Dialogue {
    interrupt: Interrupt,
    /// The exit statuses of the failures that it has reported.
    reported: HashSet<u8>,
}

impl Dialogue {
    pub fn new(interrupt: Interrupt) -> Self {
        Self { interrupt, reported: HashSet::new() }
    }

    /// Goes on after a step that fails or is mistyped, but the unit then cannot pass.
    pub fn run(&mut self, station: &mut Station, script: &Script) -> Result<()> {
        let (lines, mut verdict) = (lines_of_stdin(), Ok(()));
        loop {
            let line = match lines.recv_timeout(POLL_INTERVAL) {
                _ if self.interrupt.is_raised() => bail!(interrupted("between two steps")),
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return verdict,
            };
            let (measured, saved) = (station.record.measurements.len(), station.record.files.len());
            let result = match text::normalise(&line).trim() {
                _ if line.len() as u64 >= MAX_LINE => Err(Status::File.error("a line is longer than 1 MiB")),
                line if line.is_empty() || line.starts_with('#') => Ok(()),
                line => script.with_step(line).status(Status::Usage).and_then(|step| station.follow(&step)),
            };
            let (record, error) = (&station.record, result.as_ref().err().map(Failure::from));
            let (measurements, folder) =
                (record.measurements[measured..].to_vec(), record.folder.as_deref().unwrap_or_default());
            let files = record.files[saved..].iter().map(|file| format!("{folder}/{file}")).collect();
            let is_fatal = error.as_ref().is_some_and(|error| error.status > Status::Usage as u8);
            let ok = error.is_none() && measurements.iter().all(|measurement| measurement.ok);
            self.reply(&StepReply { ok, measurements, tuned: record.tuned.clone(), files, error })?;
            if is_fatal {
                return result;
            }
            if result.is_err() && UnitOutcome::of(&verdict) != UnitOutcome::Error {
                verdict = result;
            }
        }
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
