//! Keeps the list of tuned and saved settings, which `tuned.yaml` writes, true to the camera.

use anyhow::Result;

use super::{Station, script};
use crate::error::{Advise, Status};
use crate::notation::{Destination, Reference, Value};
use crate::profile::{Direction, Ownership, Place, Side, Step};

impl Station<'_, '_> {
    pub(super) fn place_of(&self, reference: &Reference) -> Result<Place> {
        self.rig.live()?.camera.board().resolve(reference, Side::Bridge, Direction::Write)
    }

    pub(super) fn note_tuned(&mut self, reference: &Reference, value: Value) -> Result<()> {
        let place = self.place_of(reference)?;
        if self.tuned.insert(place.to_string(), reference.clone()).is_none() {
            self.note_owner_of(&place)?;
        }
        self.record.tuned.insert(place.to_string(), value);
        Ok(())
    }

    /// An initialisation starts the automatic loops again, so `tuned.yaml` must stop any that would undo it.
    fn note_owner_of(&mut self, place: &Place) -> Result<()> {
        let Place::Register(target) = place else { return Ok(()) };
        let board = self.rig.live()?.camera.board();
        let ownership = Ownership::of(board);
        let Some(owner) = ownership.owner_of(target) else { return Ok(()) };
        for stop in &owner.auto_loop.stop.0 {
            if let Destination::Register(switch) = &stop.to {
                let switch = board.resolve(switch, owner.side, Direction::Write)?;
                self.record.loop_stops.insert(format!("{switch} = {}", stop.value));
            }
        }
        Ok(())
    }

    /// Drops the noted value of each setting that `step` assigns. `refresh_tuned` must then be able to read it.
    pub(super) fn forget_tuned_by(&mut self, step: &Step) -> Result<()> {
        let Step::Assign(assignments) = step else { return Ok(()) };
        for assignment in &assignments.0 {
            if let Destination::Register(reference) = &assignment.to {
                let name = self.place_of(reference)?.to_string();
                if let Some(value) = self.record.tuned.get_mut(&name) {
                    *value = Value::unknown(&name);
                }
            }
        }
        Ok(())
    }

    /// Reads the settings once more, since a later step, or the chip itself, may have changed them.
    pub(super) fn refresh_tuned(&mut self) -> Result<()> {
        if self.rig.replays_format_1() {
            return Ok(());
        }
        for (name, reference) in &self.tuned {
            let value = script::get(self.rig.live_mut()?.camera, reference)?;
            if value.is_known() {
                self.record.tuned.insert(name.clone(), value);
            } else if !self.record.tuned[name].is_known() {
                return Err(Status::Usage
                    .error(format!("{name} was set after it was tuned, and cannot be read"))
                    .hint("give that control a `get` in its profile"));
            }
        }
        Ok(())
    }
}
