//! One edit: the register writes that it caused, and which of them can be undone.

use std::collections::HashSet;

use indexmap::IndexSet;

use super::UndoMark;
use super::dependents::Dependents;
use crate::camera::Overwrite;
use crate::profile::{Attribute, Register};

/// One action of the user's, such as a `poke` line or a key in the console.
#[derive(Clone)]
pub(super) struct Edit {
    /// The point in the history just before this edit.
    pub mark: UndoMark,
    /// The `mark` of the newest edit that has been merged into this one, or else its own.
    pub last_mark: UndoMark,
    pub writes: Vec<Overwrite>,
    pub dependents: Dependents,
    /// It was made with `--persist`, which taking it back needs too.
    pub persist: bool,
}

/// Which of an edit's values are written.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Towards {
    Before,
    After,
}

impl Edit {
    pub fn has_reset(&self) -> bool {
        self.writes.iter().any(resets)
    }

    /// Whether `later` only gives new values to the registers that this edit wrote last, so that both can be merged.
    pub fn is_continued_by(&self, later: &Self) -> bool {
        let is_repeated = |(own, later): (&Overwrite, &Overwrite)| {
            is_same(&own.register, &later.register)
                && [own, later].iter().all(|write| !starts_an_action(write) && !write.is_in_doubt)
        };
        later.writes.len() <= self.writes.len()
            && self.writes.iter().rev().zip(later.writes.iter().rev()).all(is_repeated)
            && (later.writes.len() == 1 || self.reaches_the_same_registers_as(later))
    }

    /// Among several writes, one may select what another reaches, as in `BANK=1 0x5A=4` or with an index and a data
    /// register. An unnamed address may always depend on that. A named one shows it by not holding its last value.
    fn reaches_the_same_registers_as(&self, later: &Self) -> bool {
        later.writes.iter().enumerate().all(|(index, Overwrite { register, before, .. })| {
            let mut earlier = self.writes.iter().chain(&later.writes[..index]);
            let last = earlier.rfind(|write| is_same(&write.register, register));
            let holds_its_last_value = last.zip(before.as_ref()).is_none_or(|(last, before)| {
                last.after.iter().zip(before).all(|(wrote, held)| (wrote ^ held) & register.steady_bits == 0)
            });
            register.name.is_some() && holds_its_last_value
        })
    }

    /// Merges `later` into this edit, which keeps its old values and takes `later`'s new ones.
    pub fn merge(&mut self, later: &Self) {
        for (own, later) in self.writes.iter_mut().rev().zip(later.writes.iter().rev()) {
            own.after.clone_from(&later.after);
        }
        self.dependents.merge(&later.dependents, &later.writes);
        self.persist |= later.persist;
        self.last_mark = later.last_mark;
    }
}

/// The same edits, with consecutive edits of the same registers merged.
pub(super) fn merged(edits: &[Edit]) -> Vec<Edit> {
    let mut merged: Vec<Edit> = Vec::new();
    for edit in edits {
        match merged.last_mut() {
            Some(last) if last.is_continued_by(edit) => last.merge(edit),
            _ => merged.push(edit.clone()),
        }
    }
    merged
}

pub(super) fn is_same(one: &Register, other: &Register) -> bool {
    one.space == other.space && one.addresses() == other.addresses() && one.width == other.width
}

/// The bits that hold no setting: triggers, resets, and all of a port.
pub(super) fn non_setting_bits(register: &Register) -> u32 {
    if register.is(Attribute::Port) { u32::MAX } else { register.action_bits() }
}

/// Whether the write triggered an action, and did not only store a setting.
pub(super) fn starts_an_action(write: &Overwrite) -> bool {
    let register = &write.register;
    register.is(Attribute::Trigger)
        || register.is(Attribute::Port)
        || write.after.iter().any(|item| item & non_setting_bits(register) != 0)
}

fn resets(write: &Overwrite) -> bool {
    write.register.is_reset_by(&write.after)
}

/// The value that undoes or redoes `write`, if one does. Its trigger and reset bits are 0, so that no action repeats.
pub(super) fn value_to_write(write: &Overwrite, towards: Towards) -> Option<Vec<u32>> {
    let items = if towards == Towards::Before { write.before.as_ref()? } else { &write.after };
    let settings = !non_setting_bits(&write.register);
    (settings != 0 && !resets(write)).then(|| items.iter().map(|item| item & settings).collect())
}

/// One message for each write in `edits` that cannot be undone.
pub(super) fn irreversible(edits: &[Edit]) -> Vec<String> {
    let mut sentences = IndexSet::new();
    for edit in edits {
        for write in edit.writes.iter().filter(|write| !write.is_in_doubt) {
            let register = &write.register;
            let why = if resets(write) {
                "the write has reset the chip"
            } else if starts_an_action(write) {
                "the write triggered an action"
            } else if write.before.is_none() && !edit.dependents.was_auto_controlled(register) {
                "it cannot be read, so its old value is unknown"
            } else {
                continue;
            };
            sentences.insert(format!("{register} cannot be put back: {why}"));
        }
    }
    sentences.into_iter().collect()
}

/// What the camera may still hold of `edits` once it has been initialised again.
///
/// Each reset is dropped, with the later writes to that chip: what those replaced is not what initialisation writes.
pub(super) fn after_a_restart(edits: &[Edit]) -> Vec<Edit> {
    let (mut edits, mut reset_spaces) = (merged(edits), HashSet::new());
    for edit in &mut edits {
        for write in std::mem::take(&mut edit.writes) {
            if resets(&write) {
                reset_spaces.insert(write.register.space.clone());
            }
            if !reset_spaces.contains(&write.register.space) {
                edit.writes.push(Overwrite { is_in_doubt: true, ..write });
            }
        }
        if !reset_spaces.is_empty() {
            edit.dependents = Dependents::default();
        }
    }
    edits
}
