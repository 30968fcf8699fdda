//! Opens an earlier record. Anyone may have written it, so no name in it leads out of its folder.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::{History, KeptCapture, KeptFrame, crc32};
use crate::calibration::record::{CameraFacts, MAX_RECORD_BYTES, RECORD_FILE, RECORD_FORMAT};
use crate::calibration::{CapturedFrames, Measurement, Record};
use crate::error::{Advise, Status};
use crate::host::files::FileClaims;
use crate::notation::Name;
use crate::session::{DeviceLocation, DeviceSpec};
use crate::video::input::PictureFile;
use crate::video::{Frame, RawFrame};

const MAX_CAPTURE_BYTES: usize = 2 << 30;

/// A record's `rejudged`: the record that it was made from.
#[derive(Clone, Serialize)]
pub struct Origin {
    pub folder: String,
    /// When the unit was measured.
    time: String,
    result: String,
    script_sha256: Option<String>,
    /// The steps that were left out.
    pub skipped: Vec<String>,
}

/// What is used of a `record.json`.
#[derive(Deserialize)]
struct Stored {
    version: String,
    time: String,
    label: Option<String>,
    device: String,
    result: String,
    script_sha256: Option<String>,
    measurements: Vec<StoredMeasurement>,
    #[serde(flatten)]
    camera: CameraFacts,
    history: Option<History>,
    rejudged: Option<Json>,
}

#[derive(Deserialize)]
struct StoredMeasurement {
    name: String,
    value: Option<f64>,
    min: Option<f64>,
    max: Option<f64>,
    unit: String,
    reason: Option<String>,
    #[serde(default)]
    details: serde_json::Map<String, Json>,
}

/// A record with its history.
pub struct Source {
    /// With no symbolic link in it.
    folder: PathBuf,
    pub(super) history: History,
    measurements: Vec<StoredMeasurement>,
}

/// `unit` itself, unless it names a folder of records. Then it is each of them that was made on a camera.
pub fn each_record(unit: DeviceSpec) -> Result<Vec<DeviceSpec>> {
    let DeviceLocation::Record(path) = &unit.location else { return Ok(vec![unit]) };
    let entries =
        path.read_dir().into_iter().flatten().flatten().filter(|_| !path.join(RECORD_FILE).exists());
    let mut folders: Vec<_> =
        entries.map(|entry| entry.path()).filter(|path| path.join(RECORD_FILE).exists()).collect();
    if folders.is_empty() {
        return Ok(vec![unit]);
    }
    if let Some(label) = &unit.label {
        return Err(Status::Usage
            .error(format!("the label `{label}` is one unit's, and {} holds records", path.display())));
    }
    let is_rejudged = |folder: &PathBuf| {
        let stored = folder.canonicalize().ok().and_then(|folder| read_record(&folder).ok());
        stored.is_some_and(|stored| stored.rejudged.is_some())
    };
    let all = folders.len();
    folders.retain(|folder| !is_rejudged(folder));
    ensure!(
        !folders.is_empty(),
        Status::File.error(format!("no record in {} was made on a camera", path.display()))
    );
    if folders.len() < all {
        log::warn!("left out: the {} in {} that came of judging again", all - folders.len(), path.display());
    }
    folders.sort();
    Ok(folders.iter().map(|folder| DeviceSpec::of_record(folder)).collect())
}

/// Opens a plain file that lies within `folder`. A pipe would block.
fn open_within(folder: &Path, name: &str) -> Result<File> {
    let is_plain = Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    ensure!(is_plain, "it lies outside the record's folder");
    let path = folder.join(name).canonicalize()?;
    ensure!(path.starts_with(folder), "it lies outside the record's folder");
    ensure!(path.is_file(), "it is not a plain file");
    Ok(File::open(path)?)
}

fn read_record(folder: &Path) -> Result<Stored> {
    let mut bytes = Vec::new();
    open_within(folder, RECORD_FILE)?.take(MAX_RECORD_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_RECORD_BYTES, "it is larger than {} MiB", MAX_RECORD_BYTES >> 20);
    let json: Json = serde_json::from_slice(&bytes)?;
    match json["format"].as_u64() {
        Some(format) if format == u64::from(RECORD_FORMAT) => Ok(serde_path_to_error::deserialize(json)?),
        Some(format) => bail!("it has format {format}, and this bridgecam reads format {RECORD_FORMAT}"),
        None => bail!("it is not a record of `run`"),
    }
}

impl Source {
    /// `path` is the folder, or its `record.json`. `record` gets what is known of the unit, even if it cannot be judged.
    pub fn open(path: &Path, record: &mut Record, claims: &FileClaims) -> Result<Self> {
        let path = if path.ends_with(RECORD_FILE) { crate::host::files::folder_of(path) } else { path };
        let open = || {
            let folder = path.canonicalize()?;
            claims.claim_input(&folder.join(RECORD_FILE))?;
            read_record(&folder).map(|stored| (folder, stored))
        };
        let (folder, stored) = open()
            .with_context(|| format!("cannot read {}", path.join(RECORD_FILE).display()))
            .status(Status::File)
            .hint("after `record:`, name a folder that `run -o` has made")?;
        let Stored {
            version,
            time,
            label,
            device,
            result,
            script_sha256,
            measurements,
            camera,
            history,
            rejudged,
        } = stored;
        let name = path.display().to_string();
        (record.label, record.device, record.camera) = (record.label.take().or(label), device, camera);
        record.rejudged =
            Some(Origin { folder: name.clone(), time, result, script_sha256, skipped: Vec::new() });
        let (why, hint) = match (history, rejudged) {
            (Some(history), _) => return Ok(Self { folder, history, measurements }),
            (_, Some(origin)) => (
                "it came of judging another record again",
                format!("judge that one: record:{}", origin["folder"].as_str().unwrap_or_default()),
            ),
            _ if version == "0.1.0" => (
                "release 0.1.0 kept only converted pictures, and not the settings or times that they were taken at",
                "`bridgecam measure` takes its PNG files".into(),
            ),
            _ => ("its run ended early, or --keep-frames left them out", "test the unit again".into()),
        };
        Err(Status::File.error(format!("the record {name} keeps no measured frames: {why}")).hint(hint))
    }

    /// The recorded measurement at `index`, judged again by its recorded limits.
    pub(super) fn measurement(&self, index: usize) -> Result<Measurement> {
        let StoredMeasurement { name, value, min, max, unit, reason, details } = (self
            .measurements
            .get(index))
        .ok_or_else(|| Status::File.error("the record's history names a measurement that it lacks"))?;
        let measurement = Measurement::new(name.clone(), value.unwrap_or(f64::NAN), [*min, *max], unit);
        Ok(Measurement { reason: reason.clone(), details: details.clone(), ..measurement })
    }

    /// The first `count` frames of a capture, as the camera gave them.
    pub(super) fn frames(&self, capture: &KeptCapture, count: usize) -> Result<CapturedFrames> {
        let (kept, mut frames, mut bytes) = (&capture.frames[..count], Vec::new(), 0);
        for kept in kept {
            let frame = self.frame(kept).with_context(|| format!("cannot use the record's {}", kept.file));
            let frame = Frame {
                is_linear: capture.linear,
                black_level: capture.black_level,
                ..frame.status(Status::File)?
            };
            bytes += frame.memory();
            ensure!(
                bytes <= MAX_CAPTURE_BYTES,
                Status::File.error(format!(
                    "the frames of `{}` take over {} GiB",
                    capture.name,
                    MAX_CAPTURE_BYTES >> 30
                ))
            );
            frames.push(frame);
        }
        let drops = kept.iter().map(|kept| kept.drops).collect();
        Ok(CapturedFrames::restored(frames, drops, capture.discarded.min(u32::MAX.into())))
    }

    fn frame(&self, kept: &KeptFrame) -> Result<Frame> {
        let file = BufReader::new(open_within(&self.folder, &kept.file)?);
        let frame = PictureFile::new("it".into(), file)?.next_frame()?.context("it holds no picture")?;
        if let Some(damage) = &frame.raw.damage {
            bail!("{damage}");
        }
        ensure!(crc32(&frame) == kept.crc32, "it is not the picture that was measured");
        Ok(Frame {
            raw: RawFrame { time: kept.nanoseconds.map(Duration::from_nanos), ..RawFrame::default() },
            format: kept.format.as_deref().map(Name::from),
            mode: kept.mode.as_deref().map(Name::from),
            ..frame
        })
    }
}
