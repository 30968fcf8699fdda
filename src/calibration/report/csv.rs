//! A row for each unit, in a file that several runs may add to at once.
//!
//! A row is added only once its unit has a verdict. Writing one earlier, and mending it later, would move other
//! stations' rows under their readers, and a power cut could then lose them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result, ensure};
use indexmap::{IndexMap, IndexSet};

use super::numbered;
use crate::calibration::{Record, UnitOutcome};
use crate::error::{Advise, Status};
use crate::host::escape::spreadsheet_text;
use crate::host::files::{FileClaims, OutputFile, open_shared};
use crate::host::sync::lock;
use crate::profile::Script;
use crate::profile::actions::Action;

type CsvCell = fn(&Record) -> Option<String>;

const FIXED: [(&str, CsvCell); 13] = [
    ("time", |unit| Some(unit.time.clone())),
    ("label", |unit| unit.label.clone()),
    ("device", |unit| Some(unit.source())),
    ("port", |unit| unit.camera.port.clone()),
    ("result", |unit| Some(unit.verdict.outcome().word().into())),
    ("error", |unit| Some(unit.verdict.error()?.message.clone())),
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

/// Names a unit's marginal measurements. No file is refused for lack of it, since release 0.1.0 wrote none.
const MARGINAL: &str = "marginal_measurements";

/// A measurement's column. It never clashes with a fixed column or a value's, whatever the script calls it.
fn measurement_column(name: &str) -> String {
    if FIXED.iter().any(|fixed| fixed.0 == name) || name == MARGINAL || name.starts_with('$') {
        format!("measured {name}")
    } else {
        spreadsheet_text(name)
    }
}

/// A unit's cells, by column.
type Row = IndexMap<String, String>;

/// The file of `--csv`, and the columns that this script's rows need.
pub struct CsvReport {
    path: PathBuf,
    columns: IndexSet<String>,
    /// A pipe or a device, which has no earlier rows to read, and whether it has had the header.
    stream: Option<Mutex<(OutputFile, bool)>>,
}

impl CsvReport {
    pub fn new(path: &Path, claims: &FileClaims) -> Self {
        let is_a_stream = path.exists() && !path.is_file();
        Self {
            path: path.into(),
            columns: FIXED.iter().map(|fixed| fixed.0.into()).collect(),
            stream: is_a_stream.then(|| Mutex::new((OutputFile::new(path, claims), false))),
        }
    }

    /// Takes on the script's columns, and checks that the file can hold them.
    pub fn expect(&mut self, script: &Script) -> Result<()> {
        self.columns.extend(script.values.keys().map(|name| format!("${name}")));
        self.columns.extend(numbered(script.measurement_names().iter().map(|name| measurement_column(name))));
        if script.actions().flat_map(Action::limits).any(|limits| limits.has_marginal()) {
            self.columns.insert(MARGINAL.into());
        }
        if self.stream.is_some() {
            return Ok(());
        }
        self.with_file(|file| CsvLayout::read(file, &self.columns).map(drop))
    }

    pub fn add(&self, unit: &Record) -> Result<()> {
        let row = row_of(unit);
        let columns: IndexSet<_> = self.columns.iter().chain(row.keys()).cloned().collect();
        let Some(stream) = &self.stream else {
            return self.with_file(|file| CsvLayout::read(file, &columns)?.add(file, &row));
        };
        let (output, has_header) = &mut *lock(stream);
        let header: Vec<_> = columns.into_iter().collect();
        let rows = [header.clone(), cells(&header, &row)];
        output.append(&[&encode(&rows[usize::from(*has_header)..])?])?;
        *has_header = true;
        Ok(())
    }

    /// Runs `body` under the file's lock.
    fn with_file(&self, body: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
        let locked = || body(&mut open_shared(&self.path)?);
        locked()
            .with_context(|| format!("cannot add to {}", self.path.display()))
            .status(Status::File)
            .hint("give --csv another file")
    }
}

fn row_of(unit: &Record) -> Row {
    let fixed =
        FIXED.iter().filter_map(|(name, cell)| Some((name.to_string(), spreadsheet_text(&cell(unit)?))));
    let values = unit.values.iter().map(|(name, text)| {
        (format!("${name}"), if text.parse::<f64>().is_ok() { text.clone() } else { spreadsheet_text(text) })
    });
    let columns = numbered(unit.measurements.iter().map(|measurement| measurement_column(&measurement.name)));
    let measured = || columns.iter().zip(&unit.measurements);
    let numbers = measured().filter(|(_, each)| each.value.is_finite());
    let numbers = numbers.map(|(column, each)| (column.clone(), each.value.to_string()));
    let marginal: Vec<_> =
        measured().filter(|(_, each)| each.is_marginal()).map(|(column, _)| column.as_str()).collect();
    let has_margins = unit.measurements.iter().any(|each| each.margins.is_some());
    let marginal = has_margins.then(|| (MARGINAL.into(), marginal.join("; ")));
    fixed.chain(values).chain(numbers).chain(marginal).collect()
}

fn cells(header: &[String], row: &Row) -> Vec<String> {
    let mut row = row.clone();
    // A file without that column still gets the flag.
    if !header.iter().any(|column| column == MARGINAL)
        && let Some(names) = row.swap_remove(MARGINAL).filter(|names| !names.is_empty())
    {
        let error = row.entry("error".into()).or_default();
        *error += &format!("{}marginal: {names}", if error.is_empty() { "" } else { "; " });
    }
    header.iter().map(|column| row.get(column).cloned().unwrap_or_default()).collect()
}

fn encode(rows: &[Vec<String>]) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row)?;
    }
    Ok(writer.into_inner()?)
}

/// What must be known of a file to add a row to it.
struct CsvLayout {
    header: Vec<String>,
    /// The rows to write again below the header, if the file does not have that header yet.
    rewritten: Option<Vec<Vec<String>>>,
}

impl CsvLayout {
    /// Fails unless the file has the `needed` columns, or can gain them.
    ///
    /// It can while all its rows are errors, since a run that ends early does not know all its columns.
    fn read(file: &File, needed: &IndexSet<String>) -> Result<Self> {
        let mut reader = csv::Reader::from_reader(file);
        let mut header: Vec<String> = reader.headers()?.iter().map(String::from).collect();
        let missing: Vec<_> = needed.iter().filter(|column| !header.contains(column)).cloned().collect();
        let Some(first) = missing.iter().find(|column| *column != MARGINAL) else {
            return Ok(Self { header, rewritten: None });
        };

        let refusal =
            || format!("it has no column `{first}`, so it is another script's, or was saved in another form");
        ensure!(
            header.is_empty() || FIXED.iter().all(|fixed| header.iter().any(|name| name == fixed.0)),
            refusal()
        );
        let result = header.iter().position(|column| column == "result").unwrap_or_default();
        let mut rows = Vec::new();
        for row in reader.records() {
            let row =
                row.ok().filter(|row| &row[result] == UnitOutcome::Error.word()).with_context(refusal)?;
            rows.push(row.iter().chain(missing.iter().map(|_| "")).map(String::from).collect());
        }
        header.extend(missing);
        Ok(Self { header, rewritten: Some(rows) })
    }

    fn add(self, file: &mut File, row: &Row) -> Result<()> {
        let (length, row) = (file.metadata()?.len(), cells(&self.header, row));
        let Some(earlier) = self.rewritten else {
            let line_break = if ends_a_line(file)? { &b"\n"[..] } else { b"" };
            return append(file, length, &[line_break, &encode(&[row])?].concat());
        };
        // In place, since other runs wait for this file's lock. It grows first, so a full disk loses no row.
        let content = encode(&[vec![self.header], earlier, vec![row]].concat())?;
        let (head, tail) = content.split_at(content.len().min(length as usize));
        append(file, length, tail)?;
        file.rewind()?;
        file.write_all(head)?;
        file.set_len(content.len() as u64)?;
        Ok(file.sync_data()?)
    }
}

/// Adds to a file of this `length`, in one write. It is on the disk before the exit status says so.
fn append(file: &mut File, length: u64, bytes: &[u8]) -> Result<()> {
    file.seek(SeekFrom::End(0))?;
    // Half a row would corrupt the next one, so it is cut off again.
    Ok(file.write_all(bytes).and_then(|()| file.sync_data()).inspect_err(|_| drop(file.set_len(length)))?)
}

fn ends_a_line(file: &mut File) -> std::io::Result<bool> {
    let mut last = [0];
    file.seek(SeekFrom::End(-1))?;
    file.read_exact(&mut last).map(|()| last == *b"\n")
}
