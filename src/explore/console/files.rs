//! The files that the console writes: tables of the changes, and snapshots.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};

use crate::camera::Camera;
use crate::error::{Advise, Status, message};
use crate::host::files::{FileClaims, OutputFile, is_standard_stream};
use crate::profile::Side;
use crate::registers::{self, NetChange, UndoHistory};
use crate::tables::{ExportForm, ListItem, WriteList, WriteValue};
use crate::video::output::Output;
use crate::video::{Developer, Frame};

/// Writes the console's files, and remembers what has been saved.
pub struct Saver {
    claims: FileClaims,
    /// How snapshots are made.
    developer: Developer,
    demosaic: bool,
    /// The tables that have been claimed. They may be written again.
    claimed: Vec<PathBuf>,
    /// The changes that the last table holds.
    pub(super) saved: Vec<String>,
    files: Vec<PathBuf>,
    /// The thread that writes a snapshot, since encoding a large picture would hold up the frames.
    snapshot: Option<JoinHandle<Result<PathBuf>>>,
}

impl Saver {
    pub fn new(claims: &FileClaims, developer: Developer, demosaic: bool) -> Self {
        let (claimed, saved, files, snapshot) = Default::default();
        Self { claims: claims.clone(), developer, demosaic, claimed, saved, files, snapshot }
    }

    /// All that has been written, once the last snapshot is.
    pub fn files(mut self) -> Vec<PathBuf> {
        if let Some(Err(error)) = self.finished_snapshot(true) {
            log::warn!("{}", message(&error));
        }
        self.files
    }

    /// Writes the changes in the form that the name asks for.
    pub(super) fn save(
        &mut self,
        path: &Path,
        camera: &Camera,
        history: &UndoHistory,
        home: Side,
    ) -> Result<()> {
        let form = ExportForm::named_by(path);
        let is_special = is_standard_stream(path) || path.metadata().is_ok_and(|file| !file.is_file());
        let Some(form) = form.filter(|_| !is_special) else {
            return Err(Status::Usage
                .error(format!("cannot save in {}", path.display()))
                .hint("name a file that ends in .c, .h, .csv, .sh or .yaml"));
        };
        let text = table(path, camera, history, home)?;
        // A claim cannot be withdrawn. So the file is checked first without one, and is claimed only once.
        let own = FileClaims::default();
        OutputFile::check(path, form.file_kind(), &own)?;
        if !self.claimed.iter().any(|claimed| claimed == path) {
            OutputFile::check(path, form.file_kind(), &self.claims)?;
            self.claimed.push(path.into());
        }
        OutputFile::new(path, &own).append(&[text.as_bytes()])?;
        self.files.retain(|file| file != path);
        self.files.push(path.into());
        Ok(())
    }

    /// Saves the changes as steps in the first unused `console-N.yaml`.
    pub(super) fn rescue(&mut self, camera: &Camera, history: &UndoHistory, home: Side) -> Result<()> {
        let text = table(Path::new("console.yaml"), camera, history, home)?;
        let names = (1..).map(|index| format!("console-{index}.yaml").into());
        let mut file = OutputFile::unused(names, &self.claims)?;
        file.append(&[text.as_bytes()])?;
        self.files.push(file.path().into());
        Ok(())
    }

    /// Starts to write a PNG file. The one before must have been awaited.
    pub(super) fn snapshot(&mut self, frame: Arc<Frame>) -> Result<()> {
        let mut output = Output::unused_png("console", &self.claims)?;
        (output.developer, output.demosaic) = (self.developer.clone(), self.demosaic);
        self.snapshot = Some(thread::spawn(move || {
            output.write(Arc::unwrap_or_clone(frame))?;
            output.finish()?;
            output.written().files.pop().context("the frame has no picture")
        }));
        Ok(())
    }

    /// Returns the last snapshot's result if it has been written. With `must_wait`, it waits for that.
    pub(super) fn finished_snapshot(&mut self, must_wait: bool) -> Option<Result<PathBuf>> {
        let written = self.snapshot.take_if(|thread| must_wait || thread.is_finished())?.join().ok()?;
        Some(written.inspect(|file| self.files.push(file.clone())).context("no snapshot was written"))
    }
}

fn table(path: &Path, camera: &Camera, history: &UndoHistory, home: Side) -> Result<String> {
    let board = camera.board();
    let changes = history.changes(board);
    // A driver's control is not a register write, so only a file of steps can set one.
    if ExportForm::of(path) == ExportForm::Steps
        && changes.iter().any(|change| change.register.driver.is_some())
    {
        let write = |NetChange { register, after, .. }| ListItem::Write(register, WriteValue::Whole(after));
        return WriteList { board: board.clone(), items: changes.into_iter().map(write).collect() }
            .to_text(path);
    }
    registers::list_writes(board, &camera.variables, home, &history.steps(board)?, None)?.to_text(path)
}
