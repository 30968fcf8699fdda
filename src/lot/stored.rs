//! Reads what a report needs of a `record.json`, of any release. The file is untrusted.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use chrono::DateTime;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use sha2::{Digest, Sha256};

use crate::calibration::{MAX_RECORD_BYTES, RECORD_FORMAT, UnitOutcome};
use crate::error::Failure;
use crate::host::text;

const MAX_NAME: usize = 120;
const MAX_MESSAGE: usize = 600;

#[derive(Deserialize)]
pub struct StoredRecord {
    format: u32,
    /// In seconds since 1970, as are all times here.
    #[serde(deserialize_with = "time")]
    pub time: i64,
    pub label: Option<String>,
    pub device: String,
    pub result: UnitOutcome,
    pub error: Option<Failure>,
    pub measurements: Vec<StoredMeasurement>,
    pub simulated: Option<bool>,
    pub profile: Option<String>,
    pub sensor: Option<String>,
    pub mode: Option<String>,
    #[serde(default)]
    pub script: String,
    pub script_sha256: Option<String>,
    pub rejudged: Option<SourceRun>,
    #[serde(default)]
    pub files: Vec<String>,
}

/// The run whose pictures `-d record:` judged again.
#[derive(Deserialize)]
pub struct SourceRun {
    pub folder: Option<String>,
    #[serde(deserialize_with = "time")]
    pub time: i64,
}

#[derive(Deserialize)]
pub struct StoredMeasurement {
    pub name: String,
    pub value: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    #[serde(default)]
    pub unit: String,
    pub ok: bool,
    #[serde(default)]
    pub marginal: bool,
    pub marginal_min: Option<f64>,
    pub marginal_max: Option<f64>,
    pub reason: Option<String>,
    pub plot: Option<String>,
}

fn time<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i64, D::Error> {
    let time = DateTime::parse_from_rfc3339(&String::deserialize(deserializer)?);
    time.map(|time| time.timestamp()).map_err(|_| D::Error::custom("`time` is not a date and time"))
}

/// In UTC, by a `strftime` pattern.
pub fn format_time(time: i64, pattern: &str) -> String {
    DateTime::from_timestamp(time, 0).unwrap_or_default().format(pattern).to_string()
}

impl StoredRecord {
    /// Also returns the file's digest, by which its copies are known.
    pub fn read(path: &Path) -> Result<(Self, [u8; 32])> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }

        let bytes = read_plain_file(path, MAX_RECORD_BYTES)?;
        let text = text::decode(&bytes);
        let parsed = serde_json::from_str::<Self>(&text);
        // A later format may lack keys of this one.
        let format = match &parsed {
            Ok(record) => record.format,
            Err(_) => serde_json::from_str(&text).map_or(RECORD_FORMAT, |Version { format }| format),
        };
        ensure!(
            format == RECORD_FORMAT,
            "it has format {format}, and this release reads format {RECORD_FORMAT}"
        );
        let mut record = parsed
            .map_err(|error| anyhow!(short_message(&error.to_string())))
            .context("it is not a complete record")?;
        ensure!(
            record.result != UnitOutcome::Pass
                || record.measurements.iter().all(|measurement| measurement.ok),
            "it says `pass`, but one of its measurements failed"
        );
        record.label.take_if(|label| label.is_empty());
        Ok((record, Sha256::digest(&bytes).into()))
    }

    pub fn message(&self) -> String {
        self.error
            .as_ref()
            .map_or_else(|| "no reason is recorded".into(), |error| short_message(&error.message))
    }
}

/// Refuses a symbolic link, which could lead out of the record's folder, and a pipe, which could block.
pub fn read_plain_file(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    let metadata = fs::symlink_metadata(path)?;
    ensure!(metadata.is_file(), "it is not a plain file");
    ensure!(metadata.len() <= max_bytes, "it is larger than {} MiB", max_bytes >> 20);
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)?.take(max_bytes).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// An endless name ends in its digest, so that different ones stay different.
pub fn short_name(name: &str) -> String {
    match name.char_indices().nth(MAX_NAME) {
        Some((end, _)) => format!("{}…{}", &name[..end], hex::encode(&Sha256::digest(name)[..8])),
        None => name.into(),
    }
}

pub fn short_message(message: &str) -> String {
    match message.char_indices().nth(MAX_MESSAGE) {
        Some((end, _)) => format!("{}…", &message[..end]),
        None => message.into(),
    }
}
