//! A user's edits, kept so that each can be taken back exactly.
//!
//! An edit is stored as the register writes that it caused. Undoing it writes their old values in reverse order.
//! That also restores, in a safe order, a control's side effects, an automatic loop's switch and the selected page.

mod changes;
mod dependents;
mod edit;
mod write_back;

use anyhow::Result;

pub use changes::NetChange;

use self::dependents::Dependents;
use self::edit::{Edit, Towards};
use super::poke::make_writes;
use super::{PokeOptions, Reading, RegisterOp, carry_out, check_operations, poke};
use crate::camera::Camera;
use crate::profile::Side;
use crate::steps::Written;

/// With more edits than this, the oldest consecutive edits of the same registers are merged.
const MAX_EDITS: usize = 1000;
/// The newest edits are never merged, so that a failed edit, or the last one, can be undone alone.
const UNMERGED_EDITS: usize = 100;

/// A point in an [`UndoHistory`], to which it can go back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct UndoMark(u64);

/// The edits that a command has made to one camera, oldest first. Ctrl-C never interrupts an undo.
#[derive(Default)]
pub struct UndoHistory {
    edits: Vec<Edit>,
    next: UndoMark,
    /// `restore` has taken the edits off the camera.
    is_restored: bool,
}

/// Edits that have left a history, though the camera may still hold them.
pub struct Abandoned(Vec<Edit>);

impl UndoHistory {
    /// Makes `operations` one edit, with all of `poke`'s checks. Their names are looked up from `home`.
    ///
    /// If they fail, what was written is put back. If that fails too, the edit stays in the history.
    pub fn apply(
        &mut self,
        camera: &mut Camera,
        operations: &[RegisterOp],
        home: Side,
        options: PokeOptions,
    ) -> Result<Vec<Reading>> {
        camera.transaction(|camera| check_operations(camera, operations, home, options))?;
        let planned = camera.rehearse(|interpreter| make_writes(interpreter, operations, home))?.written;
        let mark = self.mark();
        let result = self.record(camera, &planned, options.persist, |camera| {
            let outcome = carry_out(camera, options, |camera, options, readings| {
                poke(camera, operations, home, options, readings)
            });
            outcome.result.map(|()| outcome.progress)
        });
        if result.is_err() {
            // The edit's own error is the one to report.
            _ = self.undo_to(camera, mark);
        }
        result
    }

    /// Keeps all that `body` writes as one edit, also if it fails. `planned` lists its writes in an offline run.
    pub fn record<T>(
        &mut self,
        camera: &mut Camera,
        planned: &[Written],
        persist: bool,
        body: impl FnOnce(&mut Camera) -> Result<T>,
    ) -> Result<T> {
        if planned.is_empty() {
            return body(camera);
        }
        self.redo(camera)?;
        let earlier = self.edits.iter().flat_map(|edit| &edit.writes).map(|write| &write.register);
        let mut dependents = Dependents::before(camera, planned, earlier)?;
        let (result, mut writes) = camera.noting_overwrites(body);
        if writes.is_empty() {
            return result;
        }
        let read_again = dependents.read_after(camera, &mut writes);
        self.edits.push(Edit { mark: self.next, last_mark: self.next, writes, dependents, persist });
        self.next.0 += 1;
        self.merge_old_edits();
        result.and_then(|value| read_again.map(|()| value))
    }

    pub fn is_empty(&self) -> bool {
        self.edits.is_empty()
    }

    /// Whether the camera is as it was at the start, by `restore`.
    pub fn is_restored(&self) -> bool {
        self.is_restored
    }

    /// The present point. The default mark is the start.
    pub fn mark(&self) -> UndoMark {
        self.next
    }

    /// The point before the last edit, if there is one.
    pub fn before_last(&self) -> Option<UndoMark> {
        self.edits.last().map(|edit| edit.mark)
    }

    /// Takes back the edits since `mark`, and forgets them. After an error they are kept, so it can be tried again.
    pub fn undo_to(&mut self, camera: &mut Camera, mark: UndoMark) -> Result<()> {
        let kept = self.count_before(mark);
        if !self.is_restored {
            write_back::edits(camera, &self.edits[kept..], Towards::Before)?;
        }
        self.edits.truncate(kept);
        self.is_restored &= kept > 0;
        Ok(())
    }

    /// Takes back all edits, and keeps them for `redo`.
    pub fn restore(&mut self, camera: &mut Camera) -> Result<()> {
        if !self.is_restored {
            write_back::edits(camera, &self.edits, Towards::Before)?;
            self.is_restored = !self.is_empty();
        }
        Ok(())
    }

    /// After `restore`, makes all edits again. A new edit does that first.
    pub fn redo(&mut self, camera: &mut Camera) -> Result<()> {
        // The flag is cleared first: if a write fails, the ones before it still need a `restore`.
        if std::mem::take(&mut self.is_restored) {
            write_back::edits(camera, &self.edits, Towards::After)?;
        }
        Ok(())
    }

    /// One message for each write since `mark` that cannot be undone. It names the register and the reason.
    pub fn lasting_since(&self, mark: UndoMark) -> Vec<String> {
        edit::irreversible(&self.edits[self.count_before(mark)..])
    }

    /// Whether an edit since `mark` has reset a chip. Only initialising it again undoes that.
    pub fn has_reset_since(&self, mark: UndoMark) -> bool {
        self.edits[self.count_before(mark)..].iter().any(Edit::has_reset)
    }

    /// Removes the edits since `mark` without undoing them, for a camera that is about to be initialised again.
    pub fn abandon(&mut self, mark: UndoMark) -> Abandoned {
        Abandoned(self.edits.split_off(self.count_before(mark)))
    }

    /// Brings a camera that has just been initialised to the history's present point.
    pub fn rebuild(&mut self, camera: &mut Camera, Abandoned(abandoned): Abandoned) -> Result<()> {
        if self.is_restored {
            self.is_restored = !self.is_empty();
            return Ok(());
        }
        write_back::edits(camera, &self.edits, Towards::After)?;
        // Initialisation leaves some registers alone, and a driver keeps its controls.
        write_back::edits(camera, &edit::after_a_restart(&abandoned), Towards::Before)
    }

    fn merge_old_edits(&mut self) {
        if self.edits.len() <= MAX_EDITS {
            return;
        }
        let old = &self.edits[..self.edits.len() - UNMERGED_EDITS];
        if let Some(at) = old.windows(2).position(|pair| pair[0].is_continued_by(&pair[1])) {
            let later = self.edits.remove(at + 1);
            self.edits[at].merge(&later);
        }
    }

    /// The number of edits that lie wholly before `mark`. If it is inside a merged edit, all of that edit is undone.
    fn count_before(&self, mark: UndoMark) -> usize {
        self.edits.partition_point(|edit| edit.last_mark < mark)
    }
}
