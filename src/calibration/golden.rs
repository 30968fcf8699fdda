//! The record of a golden unit, whose measurements a script uses as `$golden.NAME`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::record::{RECORD_FILE, RECORD_FORMAT};
use super::variables::variables_of;
use crate::error::{Advise, Status};
use crate::host::inputs::Inputs;
use crate::notation::{Map, Name, Value};
use crate::trace::sha256;

/// Which golden unit was used, as the other units' records state it.
#[derive(Clone, Serialize)]
pub struct GoldenUnit {
    record: String,
    label: Option<String>,
    time: String,
    sha256: String,
    #[serde(skip)]
    pub path: PathBuf,
}

/// What every release's `record.json` has.
#[derive(Deserialize)]
struct StoredRecord {
    format: u32,
    time: String,
    label: Option<String>,
    result: String,
    measurements: Vec<StoredMeasurement>,
}

#[derive(Deserialize)]
struct StoredMeasurement {
    name: String,
    value: Option<f64>,
    #[serde(default)]
    details: serde_json::Map<String, serde_json::Value>,
}

impl GoldenUnit {
    /// Reads a record, or the one in a unit's folder, and returns its variables too.
    pub fn read(path: &Path, inputs: &Inputs) -> Result<(Self, Map<Value>)> {
        // In a replay neither need exist, since the trace may have a copy.
        let is_the_file =
            path.is_file() || (!path.is_dir() && path.extension().is_some_and(|end| end == "json"));
        let path = if is_the_file { path.into() } else { path.join(RECORD_FILE) };
        let (bytes, record) = (inputs.bytes(&path), path.display().to_string());
        let hint = "name the folder that `run -o` made for the golden unit, or its record.json";
        let bytes = bytes.context("cannot open the golden unit's record").hint(hint)?;
        let stored = parse(&bytes)
            .with_context(|| format!("{record} is not a record of `run`"))
            .status(Status::File)
            .hint(hint)?;
        if stored.result != "pass" {
            return Err(Status::Usage
                .error(format!("the golden unit did not pass: {record} says `{}`", stored.result))
                .hint("take the record of a unit that passed"));
        }
        // As with `$NAME`, the last measurement of a name counts.
        let by_name: Map<_> =
            stored.measurements.iter().map(|each| (Name::from(each.name.as_str()), each)).collect();
        let variables = by_name
            .values()
            .filter(|each| each.value.is_some())
            .flat_map(|each| variables_of(&format!("golden.{}", each.name), each.value, &each.details))
            .collect();
        Ok((Self { record, label: stored.label, time: stored.time, sha256: sha256(&bytes), path }, variables))
    }

    pub fn name(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.record)
    }
}

fn parse(bytes: &[u8]) -> Result<StoredRecord> {
    let stored: StoredRecord = serde_json::from_slice(bytes)?;
    ensure!(
        stored.format <= RECORD_FORMAT,
        "this bridgecam reads format {RECORD_FORMAT}, not {}",
        stored.format
    );
    Ok(stored)
}
