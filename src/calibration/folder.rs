//! A unit's own folder of files. It is always a new one, so no earlier record is overwritten.

use std::fmt::Display;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::Record;
use super::record::RECORD_FILE;
use super::verdict::Verdict;
use crate::error::{Advise, Status};
use crate::host::files::{FileClaims, OutputFile, move_folder};
use crate::profile::{MadeWith, StepsFile};
use crate::video::Frame;
use crate::video::output::{Encoders, Output, OutputFormat};

const MAX_NAME: usize = 60;
const TUNED: &str = "tuned.yaml";
const TRACE: &str = "trace.pcapng";
const FRAMES: &str = "frames";

/// Where one unit's record, tuned registers, pictures and trace go.
pub struct UnitFolder {
    path: PathBuf,
    claims: FileClaims,
}

/// Makes `text` safe as a file name: no separators, no dots, and no leading `-`.
fn file_name(text: &str) -> String {
    let plain = |c: char| if c.is_alphanumeric() || c == '-' { c } else { '_' };
    let name: String = text.chars().take(MAX_NAME).map(plain).collect();
    if name.is_empty() || name.starts_with('-') { format!("_{name}") } else { name }
}

impl UnitFolder {
    pub fn create_parent(parent: &Path) -> Result<()> {
        std::fs::create_dir_all(parent)
            .with_context(|| format!("cannot make the folder {}", parent.display()))
            .status(Status::File)
    }

    pub fn create(parent: &Path, record: &mut Record, claims: &FileClaims) -> Result<Self> {
        let folder = Self { path: Self::create_empty(parent, record)?, claims: claims.clone() };
        record.folder = Some(folder.path.display().to_string());
        folder.write_record(record).map(|()| folder)
    }

    /// Takes the name of a label that was scanned during the run. No file in it may be open.
    pub fn rename(&mut self, record: &mut Record) -> Result<()> {
        let path = Self::create_empty(self.path.parent().unwrap_or(Path::new("")), record)?;
        move_folder(&self.path, &path)
            .with_context(|| format!("cannot rename {} to {}", self.path.display(), path.display()))?;
        record.folder = Some(path.display().to_string());
        self.path = path;
        Ok(())
    }

    fn create_empty(parent: &Path, record: &Record) -> Result<PathBuf> {
        let stem = format!("{}-{}", file_name(record.name()), record.time.replace(['-', ':'], ""));
        let create = || {
            let mut names =
                std::iter::once(stem.clone()).chain((2_u64..).map(|number| format!("{stem}-{number}")));
            loop {
                let path = parent.join(names.next().unwrap_or_default());
                match std::fs::create_dir(&path) {
                    Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                    created => return created.map(|()| path),
                }
            }
        };
        create().with_context(|| format!("cannot make a folder in {}", parent.display())).status(Status::File)
    }

    pub fn trace(&self) -> PathBuf {
        self.path.join(TRACE)
    }

    /// The first of `NAME`, `NAME_2`, `NAME_3` and so on for which `file` names nothing in the folder.
    fn unused_stem(&self, name: &str, file: impl Fn(&str) -> String) -> String {
        let stem = file_name(name);
        let mut stems =
            std::iter::once(stem.clone()).chain((2_u64..).map(|number| format!("{stem}_{number}")));
        stems.find(|stem| !self.path.join(file(stem)).exists()).unwrap_or_default()
    }

    fn unused_name(&self, name: &str, extension: &str) -> String {
        let file = |stem: &str| format!("{stem}.{extension}");
        file(&self.unused_stem(name, file))
    }

    /// Returns the file's name.
    pub fn write_picture(&self, name: &str, frame: Frame) -> Result<String> {
        let name = self.unused_name(name, "png");
        let mut output = Output::new(&self.path.join(&name), OutputFormat::Png, &self.claims)?;
        output.write(frame).and_then(|()| output.finish()).map(|_| name)
    }

    /// Returns the file's name.
    pub fn write_image(&self, name: &str, bytes: &[u8]) -> Result<String> {
        let name = self.unused_name(name, "bin");
        OutputFile::new(&self.path.join(&name), &self.claims).append(&[bytes]).map(|()| name)
    }

    /// Returns the file's name.
    pub fn write_plot(&self, name: &str, svg: &str) -> Result<String> {
        let name = self.unused_name(name, "svg");
        OutputFile::new(&self.path.join(&name), &self.claims).append(&[svg.as_bytes()]).map(|()| name)
    }

    /// Writes a capture's frames without loss, and returns their names within the folder.
    pub fn write_frames(&self, name: &str, frames: &[Frame]) -> Result<Vec<String>> {
        Self::create_parent(&self.path.join(FRAMES))?;
        // A dot comes before the number, so that `dark.*.png` does not match the frames of `dark-2`.
        let file = |stem: &str, index: &dyn Display| format!("{FRAMES}/{stem}.{index}.png");
        let stem = self.unused_stem(name, |stem| file(stem, &0));
        let mut output = Output::new(&self.path.join(file(&stem, &"%d")), OutputFormat::Png, &self.claims)?;
        let encoders = Encoders::of(&output);
        for some in frames.chunks(rayon::current_num_threads()) {
            let queued: Vec<_> = some.iter().map(|frame| encoders.begin(frame.to_exact())).collect();
            queued.into_iter().try_for_each(|frame| output.write_queued(frame))?;
        }
        Ok((0..frames.len()).map(|index| file(&stem, &index)).collect())
    }

    /// Removes the kept frames. If the record cannot be rewritten they stay, since it still lists them.
    pub fn remove_frames(&self, record: &mut Record) {
        let history = record.history.take();
        match self.write_record(record) {
            Ok(()) => _ = std::fs::remove_dir_all(self.path.join(FRAMES)),
            Err(_) => record.history = history,
        }
    }

    /// Brings the folder in line with the verdict. If that fails, the verdict becomes that error.
    pub fn finish(&self, record: &mut Record) {
        if record.verdict.passed() {
            let Err(error) = self.write_tuned(record).and_then(|()| self.write_record(record)) else {
                return;
            };
            record.verdict = Verdict::against(&error);
        }
        self.mark_not_passed(record);
        if let Err(error) = self.write_record(record) {
            record.verdict = Verdict::against(&error);
            // The record that is there may still say "pass".
            let _ = std::fs::remove_file(self.path.join(RECORD_FILE));
        }
    }

    /// Only a unit that passed gets this file, so that no bad unit's settings are applied by mistake.
    fn write_tuned(&self, record: &mut Record) -> Result<()> {
        if record.tuned.is_empty() {
            return Ok(());
        }
        let made_with =
            MadeWith { profile: record.camera.profile.clone(), sensor: record.camera.sensor.clone() };
        let mode =
            record.camera.mode.iter().map(|mode| format!("# Tuned in mode {}.\n", mode.escape_debug()));
        let writes = record.tuned.iter().map(|(place, value)| format!("{place} = {value}"));
        let steps = record.loop_stops.iter().cloned().chain(writes).map(|step| format!("\n  - {step}"));
        let text: String =
            mode.chain([StepsFile::preamble(&made_with)?]).chain(steps).chain(["\n".into()]).collect();
        OutputFile::new(&self.path.join(TUNED), &self.claims).append(&[text.as_bytes()])?;
        record.files.push(TUNED.into());
        Ok(())
    }

    /// Lists the trace of a unit that did not pass, and removes whatever an earlier verdict has left.
    fn mark_not_passed(&self, record: &mut Record) {
        record.files.retain(|file| ![TUNED, TRACE].contains(&file.as_str()));
        // Usually there is none.
        let _ = std::fs::remove_file(self.path.join(TUNED));
        if self.trace().exists() {
            record.files.push(TRACE.into());
        }
    }

    pub fn remove_trace(&self) {
        // A failure is ignored: the file only takes up space.
        let _ = std::fs::remove_file(self.trace());
    }

    /// Replaces `record.json` atomically.
    fn write_record(&self, record: &Record) -> Result<()> {
        OutputFile::new(&self.path.join(RECORD_FILE), &self.claims)
            .append(&[&serde_json::to_vec_pretty(record)?, b"\n"])
    }
}
