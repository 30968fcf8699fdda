//! The registers that an edit moves without writing them.
//!
//! A loop that is switched on moves what it owns. A driver clamps the exposure to a new blanking, and rewrites the
//! sensor's registers for a control.

use std::sync::Arc;

use anyhow::Result;

use super::edit::{Towards, action_bits, is_same};
use crate::camera::{Camera, Overwrite};
use crate::link::v4l2::ControlInfo;
use crate::profile::{Attribute, Direction, Owner, Place, Register, Target, restore_rank};
use crate::registers::dump::Behaviour;
use crate::steps::Written;

/// `restore_rank` of a control that moves no other.
const PLAIN_RANK: u8 = 3;

#[derive(Clone)]
struct Follower {
    register: Arc<Register>,
    before: Option<Vec<u32>>,
    after: Option<Vec<u32>>,
    /// A loop was setting it before the edit, so it had no value of its own.
    was_a_loops: bool,
    /// Likewise after the edit.
    is_a_loops: bool,
}

/// The followers of one edit, in the order in which they can be written.
#[derive(Clone, Default)]
pub(super) struct Followers(Vec<Follower>);

impl Followers {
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

        let mut followers = Vec::<Follower>::new();
        camera.transaction(|camera| {
            for register in registers {
                let is_a_setting = register.allows(Direction::Write)
                    && register.refuse.is_none()
                    && action_bits(&register) != u32::MAX
                    && register.bits_with(Attribute::Persistent) == 0;
                if is_a_setting && !followers.iter().any(|other| is_same(&other.register, &register)) {
                    let was_a_loops = is_a_loops(camera, &behaviour, &register)?;
                    let before = if was_a_loops { None } else { value_of(camera, &behaviour, &register)? };
                    followers.push(Follower {
                        register,
                        before,
                        after: None,
                        was_a_loops,
                        is_a_loops: false,
                    });
                }
            }
            Ok(())
        })?;
        Ok(Self(followers))
    }

    /// Reads them again, once the edit has made its `writes`.
    pub fn read_after(&mut self, camera: &mut Camera, writes: &mut [Overwrite]) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let board = camera.board().clone();
        let behaviour = Behaviour::of(&board);
        for Follower { register, before, .. } in &mut self.0 {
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
            for follower in &mut self.0 {
                follower.is_a_loops = is_a_loops(camera, &behaviour, &follower.register)?;
                let is_written = writes.iter().any(|write| is_same(&write.register, &follower.register));
                if !follower.is_a_loops && !is_written {
                    follower.after = value_of(camera, &behaviour, &follower.register)?;
                }
            }
            Ok(())
        })
    }

    /// Brings `moved` up to date: the values that followers have been left with, as if they had been written.
    pub fn note_moves(&self, moved: &mut Vec<(usize, Overwrite)>, place: usize) {
        for Follower { register, before, after, is_a_loops, .. } in self.0.iter().cloned() {
            if is_a_loops {
                moved.retain(|(_, earlier)| !earlier.register.overlaps(&register));
            } else if let Some(after) = after.filter(|after| before.as_ref() != Some(after)) {
                moved.push((place, Overwrite { register, before, after, is_in_doubt: false }));
            }
        }
    }

    /// Takes in the followers and the writes of the next edit.
    pub fn absorb(&mut self, later: &Self, writes: &[Overwrite]) {
        for own in &mut self.0 {
            if writes.iter().any(|write| write.register.overlaps(&own.register)) {
                own.after = None;
            }
        }
        for follower in &later.0 {
            match self.0.iter_mut().find(|own| is_same(&own.register, &follower.register)) {
                Some(own) => (own.after, own.is_a_loops) = (follower.after.clone(), follower.is_a_loops),
                // Its `before` may be of the earlier edit's making.
                None => self.0.push(Follower { before: None, ..follower.clone() }),
            }
        }
    }

    pub fn was_a_loops(&self, register: &Register) -> bool {
        self.0.iter().any(|follower| follower.was_a_loops && follower.register.overlaps(register))
    }

    /// The known values on one side of the edit.
    pub fn values(&self, towards: Towards) -> impl Iterator<Item = (&Arc<Register>, &[u32])> {
        self.0.iter().filter_map(move |Follower { register, before, after, .. }| {
            Some((register, if towards == Towards::Before { before } else { after }.as_deref()?))
        })
    }
}

/// Whether a running loop sets any of the register's bits.
pub(super) fn is_a_loops(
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

/// What a register holds. Where its profile does not trust its reading, its control says.
pub(super) fn value_of(
    camera: &mut Camera,
    behaviour: &Behaviour,
    register: &Arc<Register>,
) -> Result<Option<Vec<u32>>> {
    let Some(control) = behaviour.read_through(register) else { return camera.present_value(register) };
    let value = camera.live(|interpreter| interpreter.read(&Place::Control(control.clone())))?;
    Ok(Target::from(register.clone()).encode(&value).ok())
}
