//! An edit's dependents: the registers that change because of it, though it does not write them.
//!
//! An automatic loop that is switched on changes the registers that it owns. A driver clamps the exposure to a new
//! blanking, and rewrites the sensor's registers when a control is set.

use std::sync::Arc;

use anyhow::Result;

use super::edit::{Towards, is_same, non_setting_bits};
use crate::camera::{Camera, Overwrite};
use crate::link::v4l2::ControlInfo;
use crate::profile::{Attribute, Direction, Owner, Place, Register, Target, restore_rank};
use crate::registers::dump::Behaviour;
use crate::steps::Written;

/// `restore_rank` of a control that moves no other.
const PLAIN_RANK: u8 = 3;

/// One such register, with its values around the edit. `None` is a value that is unknown, or not to be written.
#[derive(Clone)]
struct Dependent {
    register: Arc<Register>,
    before: Option<Vec<u32>>,
    after: Option<Vec<u32>>,
    /// A loop was setting it before the edit, so it had no value of its own.
    was_auto_controlled: bool,
    /// Likewise after the edit.
    is_auto_controlled: bool,
}

/// The dependents of one edit, in the order in which they can be written.
#[derive(Clone, Default)]
pub(super) struct Dependents(Vec<Dependent>);

impl Dependents {
    /// Reads what the `planned` writes may move. `earlier` has the registers of the edits so far.
    pub fn before<'a>(
        camera: &mut Camera,
        planned: &[Written],
        earlier: impl Iterator<Item = &'a Arc<Register>>,
    ) -> Result<Self> {
        let board = camera.board().clone();
        let behaviour = Behaviour::of(&board);
        let written = || planned.iter().map(|write| &write.target.register);
        let mut registers: Vec<_> =
            written().flat_map(|register| behaviour.owned_by_loops_of(register)).collect();
        if let Some(rank) =
            written().filter_map(|register| register.driver.as_deref().map(restore_rank)).min()
        {
            let is_moved = |info: &ControlInfo| rank < PLAIN_RANK && restore_rank(info) > rank.max(1);
            let controls = board.driver().into_iter().flat_map(|space| space.whole_registers());
            registers
                .extend(controls.filter(|control| control.driver.as_deref().is_some_and(is_moved)).cloned());
            registers.extend(earlier.filter(|register| register.driver.is_none()).cloned());
        }
        registers.sort_by_key(|register| register.driver.as_deref().map_or(u8::MAX, restore_rank));

        let mut dependents = Vec::<Dependent>::new();
        camera.transaction(|camera| {
            for register in registers {
                let is_a_setting = register.allows(Direction::Write)
                    && register.refuse.is_none()
                    && non_setting_bits(&register) != u32::MAX
                    && register.bits_with(Attribute::Persistent) == 0;
                if is_a_setting && !dependents.iter().any(|other| is_same(&other.register, &register)) {
                    let was_auto_controlled = is_auto_controlled(camera, &behaviour, &register)?;
                    let before =
                        if was_auto_controlled { None } else { value_of(camera, &behaviour, &register)? };
                    dependents.push(Dependent {
                        register,
                        before,
                        after: None,
                        was_auto_controlled,
                        is_auto_controlled: false,
                    });
                }
            }
            Ok(())
        })?;
        Ok(Self(dependents))
    }

    /// Reads them again, once the edit has made its `writes`.
    pub fn read_after(&mut self, camera: &mut Camera, writes: &mut [Overwrite]) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let board = camera.board().clone();
        let behaviour = Behaviour::of(&board);
        for Dependent { register, before, .. } in &mut self.0 {
            if behaviour.read_through(register).is_some()
                && let Some(write) = writes.iter_mut().find(|write| is_same(&write.register, register))
            {
                write.before = before.take();
            }
        }
        if writes.iter().any(|write| write.is_in_doubt) {
            return Ok(());
        }
        camera.transaction(|camera| {
            for dependent in &mut self.0 {
                dependent.is_auto_controlled = is_auto_controlled(camera, &behaviour, &dependent.register)?;
                let is_written = writes.iter().any(|write| is_same(&write.register, &dependent.register));
                if !dependent.is_auto_controlled && !is_written {
                    dependent.after = value_of(camera, &behaviour, &dependent.register)?;
                }
            }
            Ok(())
        })
    }

    /// Adds to `moved` each dependent that changed, as a write at index `place`. Removes those that a loop now owns.
    pub fn note_moves(&self, moved: &mut Vec<(usize, Overwrite)>, place: usize) {
        for Dependent { register, before, after, is_auto_controlled, .. } in self.0.iter().cloned() {
            if is_auto_controlled {
                moved.retain(|(_, earlier)| !earlier.register.overlaps(&register));
            } else if let Some(after) = after.filter(|after| before.as_ref() != Some(after)) {
                moved.push((place, Overwrite { register, before, after, is_in_doubt: false }));
            }
        }
    }

    /// Takes in the dependents and the writes of the next edit.
    pub fn merge(&mut self, later: &Self, writes: &[Overwrite]) {
        for own in &mut self.0 {
            if writes.iter().any(|write| write.register.overlaps(&own.register)) {
                own.after = None;
            }
        }
        for dependent in &later.0 {
            match self.0.iter_mut().find(|own| is_same(&own.register, &dependent.register)) {
                Some(own) => {
                    (own.after, own.is_auto_controlled) =
                        (dependent.after.clone(), dependent.is_auto_controlled)
                }
                // The earlier edit may have changed it already, so its value before both is unknown.
                None => self.0.push(Dependent { before: None, ..dependent.clone() }),
            }
        }
    }

    pub fn was_auto_controlled(&self, register: &Register) -> bool {
        self.0.iter().any(|dependent| dependent.was_auto_controlled && dependent.register.overlaps(register))
    }

    /// The known values on one side of the edit.
    pub fn values(&self, towards: Towards) -> impl Iterator<Item = (&Arc<Register>, &[u32])> {
        self.0.iter().filter_map(move |Dependent { register, before, after, .. }| {
            Some((register, if towards == Towards::Before { before } else { after }.as_deref()?))
        })
    }
}

/// Whether a running loop sets any of the register's bits.
pub(super) fn is_auto_controlled(
    camera: &mut Camera,
    behaviour: &Behaviour,
    register: &Arc<Register>,
) -> Result<bool> {
    if register.driver.is_some() && camera.bus.query_control(register)?.has(ControlInfo::INACTIVE) {
        return Ok(true);
    }
    let Some(Owner { side, auto_loop, .. }) = behaviour.owner_of(register) else { return Ok(false) };
    // Each read on a sensor's bus takes milliseconds, and several loops share their switches.
    let mut runs = None;
    camera.rehearse(|offline| offline.holds(*side, &auto_loop.condition).map(|holds| runs = holds))?;
    if runs.is_none() {
        runs = camera.live(|interpreter| interpreter.holds(*side, &auto_loop.condition))?;
    }
    Ok(runs != Some(false))
}

/// What a register holds. If the profile says that reading it back is unreliable, its control is read instead.
pub(super) fn value_of(
    camera: &mut Camera,
    behaviour: &Behaviour,
    register: &Arc<Register>,
) -> Result<Option<Vec<u32>>> {
    let Some(control) = behaviour.read_through(register) else { return camera.present_value(register) };
    let value = camera.live(|interpreter| interpreter.read(&Place::Control(control.clone())))?;
    Ok(Target::from(register.clone()).encode(&value).ok())
}
