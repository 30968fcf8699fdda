//! What is known of one unit's run: `record.json`, and an entry of `--json`.

use indexmap::IndexMap;
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::error::{Failure, Status};
use crate::notation::{Map, Value};

const FORMAT: u32 = 1;

/// The verdict on one unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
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

/// One measured value, with its limits.
#[derive(Clone, Debug, Serialize)]
pub struct Measurement {
    pub name: String,
    /// Null in JSON if it is not finite.
    pub value: f64,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub unit: String,
    pub ok: bool,
}

impl Measurement {
    pub fn new(name: String, value: f64, [min, max]: [Option<f64>; 2], unit: &str) -> Self {
        let ok =
            value.is_finite() && min.is_none_or(|min| value >= min) && max.is_none_or(|max| value <= max);
        Self { name, value, min, max, unit: unit.into(), ok }
    }

    pub fn limits(&self) -> String {
        match (self.min.map(shown), self.max.map(shown)) {
            (Some(min), Some(max)) => format!("{min} to {max}"),
            (Some(min), None) => format!("at least {min}"),
            (None, Some(max)) => format!("at most {max}"),
            (None, None) => String::new(),
        }
    }

    pub fn complaint(&self) -> String {
        if self.value.is_finite() {
            format!("{} is {}, and should be {}", self.name, shown(self.value), self.limits())
        } else {
            format!("{} cannot be measured", self.name)
        }
    }
}

/// Rounds to four decimals for display.
pub fn shown(number: f64) -> String {
    if number.is_finite() { ((number * 1e4).round() / 1e4).to_string() } else { "none".into() }
}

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
    pub result: UnitOutcome,
    pub passed: bool,
    /// Why it did not pass.
    pub error: Option<Failure>,
    pub measurements: Vec<Measurement>,
    /// What `tuned.yaml` writes, in its order.
    pub tuned: IndexMap<String, Value>,
    /// Whether the tuned values were stored in the camera.
    pub persisted: bool,
    #[serde(flatten)]
    pub camera: CameraFacts,
    pub script: String,
    pub script_sha256: Option<String>,
    pub values: Map<String>,
    pub frames: u64,
    pub frames_discarded: u64,
    /// On the camera's clock.
    pub seconds: f64,
    pub folder: Option<String>,
    pub files: Vec<String>,
}

/// What was found out about the camera. Each is null if the run ended before it was known.
#[derive(Clone, Default, Serialize)]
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
    /// It is an error until it is concluded, so a crash leaves no pass behind.
    pub fn begin(label: Option<String>, device: String, script: String) -> Self {
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            time: chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, true),
            label,
            device,
            result: UnitOutcome::Error,
            passed: false,
            error: Some((&Status::Device.error("the run did not finish")).into()),
            measurements: Vec::new(),
            tuned: IndexMap::new(),
            persisted: false,
            camera: CameraFacts::default(),
            script,
            script_sha256: None,
            values: Map::new(),
            frames: 0,
            frames_discarded: 0,
            seconds: 0.0,
            folder: None,
            files: Vec::new(),
        }
    }

    pub fn name(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.device)
    }

    pub fn status(&self) -> u8 {
        self.error.as_ref().map_or(0, |error| error.status)
    }

    pub fn conclude(&mut self, result: UnitOutcome, error: Option<&anyhow::Error>) {
        (self.result, self.passed, self.error) =
            (result, result == UnitOutcome::Pass, error.map(Failure::from));
    }
}
