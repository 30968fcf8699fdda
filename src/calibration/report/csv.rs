//! A row for each unit, in a file that several runs may add to at once.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indexmap::{IndexMap, IndexSet};

use crate::calibration::Record;
use crate::error::{Advise, Status};
use crate::profile::Script;

type CsvCell = fn(&Record) -> Option<String>;

const FIXED: [(&str, CsvCell); 13] = [
    ("time", |unit| Some(unit.time.clone())),
    ("label", |unit| unit.label.clone()),
    ("device", |unit| Some(unit.device.clone())),
    ("port", |unit| unit.camera.port.clone()),
    ("result", |unit| Some(unit.result.word().into())),
    ("error", |unit| Some(unit.error.as_ref()?.message.clone())),
    ("mode", |unit| unit.camera.mode.clone()),
    ("packet_size", |unit| Some(unit.camera.packet_size?.to_string())),
    ("tuned", |unit| {
        Some(unit.tuned.iter().map(|(place, value)| format!("{place}={value}")).collect::<Vec<_>>().join(" "))
    }),
    ("folder", |unit| unit.folder.clone()),
    ("script_sha256", |unit| unit.script_sha256.clone()),
    ("profile_sha256", |unit| unit.camera.profile_sha256.clone()),
    ("version", |unit| Some(unit.version.into())),
];

/// Quotes text that a spreadsheet would take for a formula.
fn as_text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.into() }
}

/// A measurement's column. It never clashes with a fixed column or a value's, whatever the script calls it.
fn measurement_column(name: &str) -> String {
    if FIXED.iter().any(|fixed| fixed.0 == name) || name.starts_with('$') {
        format!("measured {name}")
    } else {
        as_text(name)
    }
}

/// The file of `--csv`, and the columns that this script's rows need.
pub struct CsvReport {
    path: PathBuf,
    columns: IndexSet<String>,
}

impl CsvReport {
    /// Finds out now, before any unit is tested, whether its row could be added.
    pub fn open(path: &Path, script: &Script) -> Result<Self> {
        let values = script.values.keys().map(|name| format!("${name}"));
        let measurements = script
            .actions()
            .into_iter()
            .flat_map(|action| action.names())
            .map(|name| measurement_column(&name));
        let report = Self {
            path: path.into(),
            columns: FIXED.iter().map(|fixed| fixed.0.into()).chain(values).chain(measurements).collect(),
        };
        report.append(None).map(|()| report)
    }

    pub fn add(&self, unit: &Record) -> Result<()> {
        let fixed = FIXED.iter().filter_map(|(name, cell)| Some((name.to_string(), as_text(&cell(unit)?))));
        let values = unit.values.iter().map(|(name, text)| {
            (format!("${name}"), if text.parse::<f64>().is_ok() { text.clone() } else { as_text(text) })
        });
        let measured = unit.measurements.iter().filter(|measurement| measurement.value.is_finite());
        let measured = measured
            .map(|measurement| (measurement_column(&measurement.name), measurement.value.to_string()));
        self.append(Some(fixed.chain(values).chain(measured).collect()))
    }

    /// Appends under a file lock, and in one write. Without a `row` it only checks the columns.
    fn append(&self, row: Option<IndexMap<String, String>>) -> Result<()> {
        let append = || {
            let mut file = File::options().read(true).append(true).create(true).open(&self.path)?;
            file.lock()?;
            let length = file.metadata()?.len();
            let mut writer = csv::Writer::from_writer(Vec::new());
            let mut header: Vec<String> =
                csv::Reader::from_reader(&file).headers()?.iter().map(String::from).collect();
            let needed = self.columns.iter().chain(row.iter().flat_map(IndexMap::keys));
            if length == 0 && row.is_some() {
                header = needed.cloned().collect::<IndexSet<_>>().into_iter().collect();
                writer.write_record(&header)?;
            } else if let Some(missing) = needed.into_iter().find(|column| !header.contains(column)) {
                ensure!(
                    length == 0,
                    "it has no column `{missing}`, so it is another script's, or was saved in another form"
                );
            }
            let Some(row) = row else { return Ok(()) };
            writer.write_record(header.iter().map(|column| row.get(column).map_or("", String::as_str)))?;
            let line_break = if length > 0 && !ends_a_line(&mut file)? { &b"\n"[..] } else { b"" };
            let written = file.write_all(&[line_break, &writer.into_inner()?].concat());
            // Half a row would corrupt the next one, so it is cut off again.
            written.inspect_err(|_| drop(file.set_len(length))).map_err(anyhow::Error::from)
        };
        append()
            .with_context(|| format!("cannot add to {}", self.path.display()))
            .status(Status::File)
            .hint("give --csv another file")
    }
}

fn ends_a_line(file: &mut File) -> std::io::Result<bool> {
    let mut last = [0];
    file.seek(SeekFrom::End(-1))?;
    file.read_exact(&mut last).map(|()| last == *b"\n")
}
