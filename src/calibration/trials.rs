//! What a dialogue needs to try registers out: plain reads, and a way back from writes that stop the video.

use anyhow::{Error, Result};
use serde::Serialize;

use super::Station;
use super::history::Rig;
use crate::camera::Camera;
use crate::capture::{Outage, Recovery};
use crate::notation::{Map, Reference, Value};
use crate::profile::{Direction, Side, Step};
use crate::registers::{self, PokeOptions, Reading, RegisterOp, UndoHistory, UndoMark};

/// A dialogue's writes.
#[derive(Default)]
pub(super) struct Trials {
    history: UndoHistory,
    /// When whole frames last came.
    last_video: UndoMark,
}

impl Trials {
    pub fn note_video(&mut self) {
        self.last_video = self.history.mark();
    }
}

/// How the video was brought back.
#[derive(Serialize)]
pub struct Recovered {
    /// The writes that no longer hold.
    undone: Vec<String>,
    /// The camera was initialised again, and given the earlier writes.
    restarted: bool,
}

impl Station<'_, '_> {
    /// Whether the camera has a register or a control of this name.
    pub fn knows(&self, name: &Reference) -> bool {
        self.rig
            .live()
            .is_ok_and(|capture| capture.camera.board().resolve(name, Side::Bridge, Direction::Read).is_ok())
    }

    /// Reads as `poke` does. That judges nothing, and outdates no frames.
    pub fn read(&mut self, names: Vec<Reference>, readings: &mut Vec<Reading>) -> Result<()> {
        let reads: Vec<_> =
            names.into_iter().map(|reference| RegisterOp { reference, value: None }).collect();
        self.rig.live_mut()?.camera.transaction(|camera| {
            registers::poke(camera, &reads, Side::Bridge, PokeOptions::default(), readings)
        })
    }

    /// Runs `body`, which carries `steps` out. A dialogue keeps what they write.
    pub(super) fn with_undo<T>(
        &mut self,
        steps: &[Step],
        body: impl FnOnce(&mut Camera, &mut Map<Value>) -> Result<T>,
    ) -> Result<T> {
        let (camera, variables) = (&mut *self.rig.live_mut()?.camera, &mut *self.variables);
        let Some(Trials { history, .. }) = &mut self.trials else { return body(camera, variables) };
        let rehearsal = camera.rehearse(|offline| {
            offline.run_with_variables(Side::Bridge, &mut variables.clone(), steps, None).map(drop)
        });
        // `body` meets the same fault, and explains it better.
        let planned = rehearsal.map(|log| log.written).unwrap_or_default();
        history.record(camera, &planned, self.job.stakes.persist, |camera| body(camera, variables))
    }

    /// If writes may be why the video or the bus has stopped, takes back all since the last whole frames.
    ///
    /// Returns `None` for any other error. The caller must still pass `error` to `outlive`.
    pub fn recover_from(&mut self, error: &Error) -> Result<Option<Recovered>> {
        let (Rig::Camera(capture), Some(Trials { history, last_video })) = (&mut self.rig, &mut self.trials)
        else {
            return Ok(None);
        };
        let has_written = history.before_last().is_some_and(|last| last >= *last_video);
        if !has_written || matches!(Outage::of(error), None | Some(Outage::Unplugged)) {
            return Ok(None);
        }
        let board = capture.camera.board();
        let changes = history.changes_since(board, *last_video);
        let undone = changes.iter().map(|change| change.assignment(board)).collect();
        let restarted = capture.recover(history, *last_video)? == Recovery::Restarted;
        self.held = None;
        self.refresh_tuned()?;
        Ok(Some(Recovered { undone, restarted }))
    }
}
