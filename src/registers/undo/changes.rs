//! The net effect of a history's edits: the registers that differ from the start, in an order that can be written.

use std::sync::Arc;

use anyhow::Result;

use super::edit::{is_same, merged, starts_an_action};
use super::{UndoHistory, UndoMark};
use crate::bus::RegisterCache;
use crate::camera::Overwrite;
use crate::notation::{Hex, Value};
use crate::profile::{Board, Register, Step, Target};
use crate::tables::Bound;

/// A register that the edits have left with another value, or a command that they have given.
#[derive(Clone, Debug)]
pub struct NetChange {
    pub register: Arc<Register>,
    /// `None` if it is not known.
    pub before: Option<Vec<u32>>,
    pub after: Vec<u32>,
}

impl NetChange {
    /// `REG=VALUE`, as `poke` takes it.
    pub fn assignment(&self, board: &Board) -> String {
        let register = &self.register;
        let named = register.name.as_ref().and_then(|name| board.space(&register.space).ok()?.find(name));
        let value = match Target::from(register.clone()).value_in(&self.after) {
            value @ Value::Number(..0) if register.driver.is_none() => value.to_string(),
            _ => register.show(&self.after),
        };
        // An address has all its bits, and a name only those that the profile knows of.
        if named.is_some_and(|named| named.width != register.width) {
            return format!("{}.{}={value}", register.space, Hex(register.address, 8));
        }
        format!("{register}={value}")
    }
}

impl UndoHistory {
    /// What differs from `mark`, in the order of the first writes. The default mark is the start.
    ///
    /// Writes are never combined across a trigger or a change of page, so a register may be listed more than once.
    pub fn changes_since(&self, board: &Board, mark: UndoMark) -> Vec<NetChange> {
        let (mut writes, mut moved) = (Vec::new(), Vec::new());
        for edit in merged(&self.edits[self.count_before(mark)..]) {
            writes.extend(edit.writes);
            // These affect the picture too. An example is the gain that auto exposure left when it was switched off.
            edit.dependents.note_moves(&mut moved, writes.len());
        }
        for (place, write) in moved.into_iter().rev() {
            writes.insert(place, write);
        }
        // Only an address without a name depends on the page that the user has selected.
        let needs_page = |selector: &Register| {
            board.is_a_page_selector(selector)
                && writes
                    .iter()
                    .any(|write| write.register.space == selector.space && write.register.name.is_none())
        };
        let divides = |write: &Overwrite| starts_an_action(write) || needs_page(&write.register);
        let mut changes = Vec::new();
        for run in writes.chunk_by(|one, next| !divides(one) && !divides(next)) {
            match run {
                [write] if divides(write) => {
                    let Overwrite { register, before, after, .. } = write.clone();
                    changes.push(NetChange { register, before, after });
                }
                settings => changes.extend(net_changes(settings)),
            }
        }
        changes
    }

    /// What differs from the start.
    pub fn changes(&self, board: &Board) -> Vec<NetChange> {
        self.changes_since(board, UndoMark::default())
    }

    /// Those changes as steps, for `list_writes`.
    pub fn steps(&self, board: &Board) -> Result<Vec<Bound>> {
        let step = |(index, change): (usize, &NetChange)| {
            Ok(Bound { line: index + 1, step: Step::Assign(change.assignment(board).parse()?), masked: None })
        };
        self.changes(board).iter().enumerate().map(step).collect()
    }
}

/// Works by address, since one write may be to a byte of a register that another writes whole.
fn net_changes(writes: &[Overwrite]) -> Vec<NetChange> {
    let (mut start, mut now) = (RegisterCache::default(), RegisterCache::default());
    for write in writes.iter().rev() {
        match &write.before {
            Some(before) if !write.register.is_reset_by(before) => start.note_write(&write.register, before),
            _ => start.forget(&write.register),
        }
    }
    let mut registers: Vec<&Arc<Register>> = Vec::new();
    for write in writes {
        now.note_write(&write.register, &write.after);
        if !registers.iter().any(|other| is_same(other, &write.register)) {
            registers.push(&write.register);
        }
    }
    let is_a_part = |part: &Register| {
        let (own, size) = (part.addresses(), |register: &Register| (register.cells(), register.width));
        registers.iter().any(|whole| {
            let all = whole.addresses();
            whole.space == part.space
                && all.start <= own.start
                && own.end <= all.end
                && size(whole) > size(part)
        })
    };
    let change = |register: &&Arc<Register>| {
        let (before, after) = (start.get(register), now.get(register)?);
        (before.as_ref() != Some(&after)).then(|| NetChange { register: Arc::clone(register), before, after })
    };
    registers.iter().filter(|register| !is_a_part(register)).filter_map(change).collect()
}
