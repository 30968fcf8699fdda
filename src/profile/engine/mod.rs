//! An engine: a part of the bridge that reaches a sensor or another space, on orders given through registers.

mod condition;
mod cycles;
mod widths;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use schemars::JsonSchema;
use serde::Deserialize;

use super::shorthand::{self, any_form};
use super::{Attribute, Board, Check, Direction, Register, Side, Slots, Target};
use crate::notation::{Assignments, Expr, Reference};
use condition::{Poll, StatusCondition};
use cycles::{AccessText, wires};
pub use cycles::{Cycles, Wire};
use widths::BitCount;
pub use widths::Widths;

/// An engine as the profile states it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EngineText {
    /// What must hold for it to work.
    require: Option<Check>,
    /// Like the sensor bus, it works only after the profile's `wake`.
    #[serde(default, deserialize_with = "shorthand::switch")]
    pub needs_wake: bool,
    /// Assignments that pick $device. They are undone afterwards.
    #[serde(default)]
    select: Assignments,
    /// The widths of index that it serves, if there are several. Its cycles may then use $index_bytes and $bytes.
    #[serde(default, deserialize_with = "any_form")]
    index_bits: Vec<BitCount>,
    /// Likewise the widths of value, for $value_bytes.
    #[serde(default, deserialize_with = "any_form")]
    value_bits: Vec<BitCount>,
    /// How it writes $data at $address.
    write: AccessText,
    /// How it reads from $address. Without it, the space can only be written.
    read: Option<AccessText>,
    /// The register with $address, if the chip adds 1 to it after each access.
    increments: Option<Reference>,
    /// A register that must be read after the start of each cycle, whatever it holds.
    then_read: Option<Reference>,
    /// The condition that ends a cycle.
    done: Option<Expr>,
    /// Once a cycle is done: whether it was not acknowledged.
    failed: Option<Expr>,
    /// The condition that forgives a time-out.
    or_go_on_if: Option<Expr>,
    /// How long `done` is polled.
    #[serde(default, deserialize_with = "shorthand::time")]
    within: Duration,
    /// The error if that takes longer.
    or: Option<String>,
    /// How often a cycle is tried, while it fails.
    #[serde(default, deserialize_with = "shorthand::some_number")]
    attempts: Option<u8>,
}

/// An engine with its names looked up, ready to be performed or recognised.
#[derive(Debug)]
pub struct Engine {
    /// What must hold for it to work, and the complaint if it does not.
    require: Option<(StatusCondition, String)>,
    /// Picks the device. What it changes is put back.
    pub select: Vec<Wire>,
    /// Its writes, and then its reads if it has any: one for each pair of widths.
    pub accesses: Vec<Cycles>,
    /// Its cycles send as many bytes as they are told, so only the device knows where index and values begin.
    pub has_several_widths: bool,
    /// Is read after the start of each cycle.
    pub then_read: Option<Arc<Register>>,
    /// Holds the address, and moves on to the next by itself.
    pub increments: Option<Arc<Register>>,
    /// Without it, a cycle is over at once.
    done: Option<StatusCondition>,
    failed: Option<StatusCondition>,
    or_go_on_if: Option<StatusCondition>,
    pub within: Duration,
    /// What to say if it takes longer.
    pub or: Option<String>,
    pub attempts: u8,
}

impl EngineText {
    fn states_widths(&self) -> bool {
        !self.index_bits.is_empty() || !self.value_bits.is_empty()
    }

    fn accesses(&self, select: &[Wire], board: &Board) -> Result<Vec<Cycles>> {
        let mut accesses = Vec::new();
        for (direction, text) in
            [(Direction::Write, Some(&self.write)), (Direction::Read, self.read.as_ref())]
        {
            let Some(text) = text else { continue };
            if !self.states_widths() {
                accesses.push(Cycles::new(text, direction, None, select, board)?);
                continue;
            }
            for widths in Widths::pairs(&self.index_bits, &self.value_bits)? {
                let access = Cycles::new(text, direction, Some(widths), select, board)?;
                // The longest values may fit a buffer only beside the shorter index. No device needs those.
                ensure!(
                    access.fits(widths) || widths.value_bits > 16,
                    "`{direction}` has no place for an index of {} bits with a value of {}",
                    widths.index_bits,
                    widths.value_bits
                );
                if access.fits(widths) {
                    accesses.push(access);
                }
            }
        }
        Ok(accesses)
    }
}

impl Engine {
    pub fn new(text: &EngineText, board: &Board) -> Result<Self> {
        ensure!(text.done.is_none() || !text.within.is_zero(), "`done` needs a time limit: add `within: 1s`");
        let select = wires(&text.select, board)?;
        let then_read = text.then_read.as_ref().map(|read| own_target_or_list(read, Direction::Read, board));
        let increments = text.increments.as_ref().map(|index| whole_register(index, Direction::Write, board));
        let condition =
            |expr: &Option<Expr>| expr.as_ref().map(|expr| StatusCondition::new(expr, board)).transpose();
        let require = text
            .require
            .as_ref()
            .map(|check| anyhow::Ok((StatusCondition::new(&check.condition, board)?, check.complaint())));
        let engine = Self {
            require: require.transpose()?,
            accesses: text.accesses(&select, board)?,
            select,
            has_several_widths: text.states_widths(),
            then_read: then_read.transpose()?.map(|target| target.register),
            increments: increments.transpose()?,
            done: condition(&text.done)?,
            failed: condition(&text.failed)?,
            or_go_on_if: condition(&text.or_go_on_if)?,
            within: text.within,
            or: text.or.clone(),
            attempts: text.attempts.unwrap_or(1).max(1),
        };
        ensure!(engine.select.iter().all(|wire| wire.register.count.is_none()), "`select` cannot set a list");
        engine.check_increments()?;
        // A `done` that is always false reads no register, so a simulated clock would never reach the time limit.
        let is_never_done =
            engine.done.as_ref().map(|done| done.holds(&mut |_| Ok(None))).transpose()? == Some(Some(false));
        ensure!(!is_never_done, "`done` can never hold");
        Ok(engine)
    }

    /// Checks `increments`. The write to that register is skipped when it already holds the address, so the write must
    /// have no other effect.
    fn check_increments(&self) -> Result<()> {
        let Some(index) = &self.increments else { return Ok(()) };
        let is_index = |wire: &&Wire| wire.register.overlaps(index);
        ensure!(
            self.towards(Direction::Write).flat_map(Cycles::wires).any(|wire| is_index(&wire)),
            "`increments` names {index}, which `write` does not set"
        );
        for cycle in self.cycles() {
            ensure!(
                cycle.last().filter(is_index).is_none(),
                "{index} starts a cycle, so it cannot be `increments`"
            );
            for wire in cycle.iter().filter(is_index) {
                let mut carried = Slots::default();
                wire.mark_carried(&mut carried);
                ensure!(
                    carried.address != 0 && carried.data == 0,
                    "{index} increments, so it takes $address and no $data"
                );
            }
        }
        Ok(())
    }

    /// Whether `register` is the one that moves on to the next address by itself.
    pub fn is_incrementing(&self, register: &Register) -> bool {
        self.increments.as_ref().is_some_and(|index| index.overlaps(register))
    }

    /// Whether it reports a cycle that was not acknowledged.
    pub fn can_fail(&self) -> bool {
        self.failed.is_some()
    }

    /// Whether only writes to `trigger` registers start its cycles, so that its other registers merely hold values.
    pub fn starts_by_triggers(&self) -> bool {
        let mut starts = self.cycles().filter_map(|cycle| cycle.last());
        starts.all(|start| start.register.is(Attribute::Trigger))
    }

    pub fn can(&self, direction: Direction) -> bool {
        self.towards(direction).next().is_some()
    }

    pub fn towards(&self, direction: Direction) -> impl Iterator<Item = &Cycles> {
        self.accesses.iter().filter(move |access| access.direction == direction)
    }

    /// How it reaches a device of these widths. A space behind it has none, and takes the first.
    pub fn access(&self, direction: Direction, widths: Option<Widths>) -> Result<&Cycles> {
        let fitting = self.towards(direction).find(|access| widths.is_none_or(|widths| access.fits(widths)));
        fitting.with_context(|| format!("the engine cannot {direction} a register of these widths"))
    }

    /// Every cycle of every access.
    pub fn cycles(&self) -> impl Iterator<Item = &Vec<Wire>> {
        self.accesses.iter().flat_map(|access| &access.cycles)
    }

    /// The registers that a read's value may lie in.
    pub fn results(&self) -> impl Iterator<Item = &Arc<Register>> {
        self.accesses.iter().flat_map(Cycles::result_registers)
    }

    /// The error message of `require`, if that condition is known to be false.
    pub fn objection(&self, poll: Poll) -> Result<Option<&String>> {
        let Some((condition, complaint)) = &self.require else { return Ok(None) };
        Ok((condition.holds(poll)? == Some(false)).then_some(complaint))
    }

    /// How a cycle ended. `None` while it runs.
    pub fn succeeded(&self, poll: Poll) -> Result<Option<bool>> {
        match (self.done.as_ref().map_or(Ok(Some(true)), |done| done.holds(poll))?, &self.failed) {
            (Some(true), Some(failed)) => Ok(failed.holds(poll)?.map(|failed| !failed)),
            (done, _) => Ok(done.filter(|&done| done)),
        }
    }

    /// Whether a cycle that outlasted its time counts as done all the same.
    pub fn may_go_on(&self, poll: Poll) -> Result<bool> {
        self.or_go_on_if.as_ref().map_or(Ok(false), |condition| Ok(condition.holds(poll)? == Some(true)))
    }

    /// The registers that tell how a cycle is doing.
    pub fn status(&self) -> impl Iterator<Item = &Arc<Register>> {
        let conditions = [&self.done, &self.failed, &self.or_go_on_if].into_iter().flatten();
        conditions.flat_map(StatusCondition::registers).chain(&self.then_read)
    }

    /// Every register that it touches.
    pub fn registers(&self) -> impl Iterator<Item = &Arc<Register>> {
        let wires = self.accesses.iter().flat_map(Cycles::wires).chain(&self.select);
        let required = self.require.iter().flat_map(|(condition, _)| condition.registers());
        wires.map(|wire| &wire.register).chain(self.status()).chain(required).chain(self.results())
    }

    /// The bits that have a place in the cycles of its narrowest access.
    pub fn carried(&self, direction: Direction) -> Slots {
        self.towards(direction).next().map(|access| access.carried).unwrap_or_default()
    }
}

pub(super) fn whole_register(
    reference: &Reference,
    direction: Direction,
    board: &Board,
) -> Result<Arc<Register>> {
    let target = own_target(reference, direction, board)?;
    ensure!(target.is_whole(), "a sensor bus works on whole registers, and {target} is only a part of one");
    Ok(target.register)
}

fn own_target(reference: &Reference, direction: Direction, board: &Board) -> Result<Target> {
    let target = own_target_or_list(reference, direction, board)?;
    ensure!(target.register.count.is_none(), "{target} is a list");
    Ok(target)
}

fn own_target_or_list(reference: &Reference, direction: Direction, board: &Board) -> Result<Target> {
    let target = board.target(reference, Side::Bridge, direction)?;
    ensure!(
        board.space(&target.register.space)?.on_the_sensor_bus().is_none(),
        "{target} is on the sensor bus itself"
    );
    target.check_allows(direction).map(|()| target)
}
