//! What a unit's camera did and answered, with every measured frame, so that `-d record:` can stand in for it.
//!
//! `keep` writes a history, `source` opens one, `playback` finds in it what a script asks for, and `rejudge` runs the steps
//! on that. `docs/reference/records.md` is the manual.

mod keep;
mod playback;
mod rejudge;
mod role;
mod source;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

pub use playback::Playback;
pub use rejudge::Rig;
pub use source::{Origin, Source, each_record};

use crate::notation::{Map, NamedValues, Value, constant};
use crate::video::Frame;

/// Which units' records keep their measured frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum KeepFrames {
    #[default]
    All,
    Failed,
    None,
}

/// A record's `history`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct History {
    /// The mode that was asked for, as options.
    mode: String,
    /// The script's values that `--var` gave.
    variables: Map<String>,
    /// `$white_level`, unless the script says that the samples are linear.
    white_level: u16,
    events: Vec<Event>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Event {
    Step(PerformedStep),
    Read(Read),
    Capture(KeptCapture),
}

/// A step that needed the camera or the operator, and what came of it.
#[derive(Clone, Default, Serialize, Deserialize)]
struct PerformedStep {
    #[serde(flatten)]
    request: Request,
    /// It wrote or waited, or the operator acted. Frames and reads from before it say nothing of what came after.
    changes_scene: bool,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    sets: Map<Option<String>>,
    /// How many of its checks held.
    checks: u32,
    /// The indices of its results in the record's `measurements`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    measurements: Vec<usize>,
    #[serde(flatten)]
    trouble: StepErrors,
}

/// Two steps do the same if these are equal.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Request {
    step: String,
    /// The variables and settings of the script on which it depends.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    using: Map<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct StepErrors {
    /// Why it failed the unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    rejection: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    /// Why a diagnosis could neither pass the unit nor fail it.
    #[serde(skip_serializing_if = "Option::is_none")]
    doubt: Option<String>,
}

/// A register, control, word or profile's variable that one of the script's expressions read.
#[derive(Clone, Serialize, Deserialize)]
struct Read {
    name: String,
    /// In the notation. Null if it was unknown.
    value: Option<String>,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    named_values: NamedValues,
    /// Where a field lies in its register: the high bit, and the low one.
    #[serde(skip_serializing_if = "Option::is_none")]
    bits: Option<[u32; 2]>,
}

#[derive(Clone, Serialize, Deserialize)]
struct KeptCapture {
    name: String,
    /// The tuning before it took these frames.
    of_tuning: bool,
    settle: bool,
    skip: u16,
    discarded: u64,
    /// What the camera said of its samples. The files say what the script made of that.
    linear: bool,
    black_level: Option<f64>,
    /// The metrics that the mode hides, and why.
    hidden: Map<String>,
    frames: Vec<KeptFrame>,
}

#[derive(Clone, Serialize, Deserialize)]
struct KeptFrame {
    /// Within the record's folder.
    file: String,
    /// The checksum of its samples.
    crc32: u32,
    /// When it began to arrive, on the camera's clock.
    nanoseconds: Option<u64>,
    /// The frames that the capture had lost by then.
    drops: u64,
    format: Option<String>,
    mode: Option<String>,
}

fn crc32(frame: &Frame) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(frame.picture.as_ref().map_or(&[], |picture| &picture.samples));
    crc.sum()
}

fn to_text(value: &Value) -> Option<String> {
    value.is_known().then(|| value.to_string())
}

/// `name` is whose value it is.
fn from_text(name: &str, text: Option<&str>) -> Value {
    let Some(text) = text else { return Value::unknown(name) };
    text.parse().and_then(|expr| constant(&expr)).unwrap_or_else(|_| Value::Word(text.into()))
}
