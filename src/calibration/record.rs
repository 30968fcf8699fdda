//! What is known of one unit's run: `record.json`, and an entry of `--json`.

use anyhow::Error;
use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Measurement;
use super::eeprom::StoredImage;
use super::golden::GoldenUnit;
use super::history::{History, Origin};
use super::verdict::Verdict;
use crate::notation::{Map, Value};
use crate::session::ChangedFile;

/// The record's name in a unit's folder, the version of its format, and the size of the largest one that is read.
pub const RECORD_FILE: &str = "record.json";
pub const RECORD_FORMAT: u32 = 1;
pub const MAX_RECORD_BYTES: u64 = 16 << 20;

pub fn sha256(texts: &[String]) -> String {
    hex::encode(Sha256::digest(texts.concat()))
}

/// Everything about one unit's run, as `record.json` stores it.
#[derive(Clone, Serialize)]
pub struct Record {
    format: u32,
    pub version: &'static str,
    /// When it began, in UTC.
    pub time: String,
    pub label: Option<String>,
    pub device: String,
    #[serde(flatten)]
    pub verdict: Verdict,
    pub measurements: Vec<Measurement>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub golden: Option<GoldenUnit>,
    /// What `tuned.yaml` writes, in its order.
    pub tuned: IndexMap<String, Value>,
    /// The steps that come first in `tuned.yaml`: they switch off the automatic loops that own tuned registers.
    #[serde(skip)]
    pub loop_stops: IndexSet<String>,
    /// Whether the unit has stored its tuned values, or the images of `eeprom`.
    pub persisted: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub eeprom: Vec<StoredImage>,
    #[serde(flatten)]
    pub camera: CameraFacts,
    pub script: String,
    pub script_sha256: Option<String>,
    /// In a replay, the files that are not the recorded ones.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub changed_files: Vec<ChangedFile>,
    pub values: Map<String>,
    pub frames: u64,
    pub frames_discarded: u64,
    /// On the camera's clock.
    pub seconds: f64,
    pub folder: Option<String>,
    pub files: Vec<String>,
    /// Only if it came of judging another record again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rejudged: Option<Origin>,
    /// Only if its folder keeps the measured frames.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub history: Option<History>,
}

/// What was found out about the camera. Each is null if the run ended before it was known.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct CameraFacts {
    pub port: Option<String>,
    pub simulated: Option<bool>,
    pub profile: Option<String>,
    pub sensor: Option<String>,
    pub profile_sha256: Option<String>,
    pub mode: Option<String>,
    pub packet_size: Option<usize>,
}

impl Record {
    pub fn begin(label: Option<String>, device: String, script: String) -> Self {
        Self {
            format: RECORD_FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            time: chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, true),
            label,
            device,
            verdict: Verdict::unfinished(),
            measurements: Vec::new(),
            golden: None,
            tuned: IndexMap::new(),
            loop_stops: IndexSet::new(),
            persisted: false,
            eeprom: Vec::new(),
            camera: CameraFacts::default(),
            script,
            script_sha256: None,
            changed_files: Vec::new(),
            values: Map::new(),
            frames: 0,
            frames_discarded: 0,
            seconds: 0.0,
            folder: None,
            files: Vec::new(),
            rejudged: None,
            history: None,
        }
    }

    /// The record of a unit that `error` kept from being tested, before any script was known.
    pub fn untested(label: Option<String>, device: String, error: &Error) -> Self {
        let mut record =
            Self { verdict: Verdict::against(error), ..Self::begin(label, device, String::new()) };
        record.name_the_device();
        record
    }

    pub fn name(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.device)
    }

    /// The device's name for reports. A result that was judged again from a record names that record, so that it does not
    /// look like a new test.
    pub fn source(&self) -> String {
        self.rejudged
            .as_ref()
            .map_or_else(|| self.device.clone(), |origin| format!("record:{}", origin.folder))
    }

    /// Fills in `device` if the user named none.
    pub fn name_the_device(&mut self) {
        if self.device.is_empty() {
            self.device = self.camera.port.clone().unwrap_or_else(|| "usb".into());
        }
    }

    pub fn status(&self) -> u8 {
        self.verdict.error().map_or(0, |error| error.status)
    }
}
