//! Keeps a chip's automatic loops from undoing what the user writes.

use anyhow::Result;

use super::Interpreter;
use crate::profile::{Direction, Owner, Ownership, Place};

impl Interpreter<'_> {
    /// From now on, a write to what a running loop owns first switches that loop off.
    ///
    /// That holds for the caller's own steps. The profile's controls and sequences run as they are written.
    pub fn stopping_loops(&mut self) -> &mut Self {
        self.stops_loops = true;
        self
    }

    /// The loop that would undo a write to `place` now. Offline, a loop counts as running unless it is known to be off.
    pub fn running_owner(&mut self, place: &Place) -> Result<Option<Owner>> {
        let target = match place {
            Place::Register(target) => target.clone(),
            Place::Control(place) => match &place.control().register {
                // A control with steps of its own deals with its loop itself.
                Some(register) if place.control().set.is_empty() => {
                    let Ok(target) = self.board.target(register, place.side, Direction::Write) else {
                        return Ok(None);
                    };
                    target
                }
                _ => return Ok(None),
            },
        };
        let ownership = self.ownership.get_or_init(|| Ownership::of(&self.board));
        let Some(owner) = ownership.owner_of(&target).cloned() else { return Ok(None) };
        let is_off = self.holds(owner.side, &owner.auto_loop.condition)? == Some(false);
        Ok((!is_off).then_some(owner))
    }

    pub(super) fn stop_owner_of(&mut self, place: &Place) -> Result<()> {
        let is_the_callers_step = self.depth == 1;
        if self.stops_loops
            && is_the_callers_step
            && let Some(owner) = self.running_owner(place)?
        {
            for assignment in &owner.auto_loop.stop.0 {
                self.assign(owner.side, assignment)?;
            }
        }
        Ok(())
    }
}
