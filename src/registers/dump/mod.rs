//! What some registers held at one time: read from a camera or a file, compared, and turned into the steps
//! that restore it.

mod behaviour;
mod board;
mod compare;
mod export;
mod load;
mod order;
mod pick;
mod restore;
mod text;

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;

pub use behaviour::{Behaviour, assignments_in};
pub use board::board_of_files;
pub use compare::{Comparison, NamedDump};
pub use order::stop_first_in;
pub use pick::{check_sensor_is_known, read_to_compare, read_to_save};

use super::poke::{ReadBack, Reading};
use crate::bus::{CellKey, RegisterCache};
use crate::notation::BitRange;
use crate::profile::{Attribute, Board, Direction, Register, Target};

/// The content of one address, of which only some bits may be known.
#[derive(Clone, Copy, Default)]
struct MaskedCell {
    value: u32,
    /// The bits of `value` that mean something.
    known: u32,
}

/// The values of some registers at one time. Any of their bits may be unknown.
#[derive(Default)]
pub struct Dump {
    /// By cell, so that a register is found whether it was listed whole or in parts.
    cells: HashMap<CellKey, MaskedCell>,
    /// In the order of their first mention, by their first cell.
    registers: IndexMap<CellKey, Arc<Register>>,
}

/// A register's value, of which a field or a masked write gives only some bits.
#[derive(Clone)]
pub struct MaskedValue {
    pub items: Vec<u32>,
    known: Vec<u32>,
}

impl MaskedValue {
    fn is_whole(&self, register: &Register) -> bool {
        self.known.iter().all(|&known| known == BitRange::lowest(register.width).mask())
    }

    /// The register, or the runs of its bits that are known and in `wanted`, each by its field's name if it has one.
    fn parts(&self, register: &Arc<Register>, wanted: u32) -> Vec<Target> {
        let whole = Target::from(register.clone());
        if self.is_whole(register) {
            return vec![whole];
        }
        // A partial write always leaves the trigger bits at 0, so they tell nothing.
        let wanted = wanted & !register.bits_with(Attribute::Trigger);
        let (mut left, mut parts) =
            (if register.count.is_none() { self.known[0] & wanted } else { 0 }, Vec::new());
        for (name, field) in &register.fields {
            if field.bits.mask() & !left == 0 {
                left &= !field.bits.mask();
                parts.extend(whole.with_field(name));
            }
        }
        while left != 0 {
            let low = left.trailing_zeros();
            let bits = BitRange { high: low + (left >> low).trailing_ones() - 1, low };
            left &= !bits.mask();
            parts.extend(whole.clone().with_bits(bits));
        }
        parts
    }
}

impl Dump {
    pub fn of_readings(readings: &[Reading]) -> Self {
        let mut dump = Self::default();
        for reading in readings {
            if let Reading::Register { target, items: Some(items), .. } = reading {
                dump.put(&target.register, items, target.bits().mask());
            }
        }
        dump
    }

    /// The reset values that the profiles state.
    pub fn after_reset(board: &Board) -> Self {
        let mut dump = Self::default();
        for register in board.spaces().flat_map(|space| space.registers.values()) {
            if let Some(items) = register.reset_items() {
                dump.put(register, &items, u32::MAX);
            }
        }
        dump
    }

    /// Sets these `bits` of each item.
    fn put(&mut self, register: &Arc<Register>, items: &[u32], bits: u32) {
        if register.is(Attribute::Port) || register.cells() == 0 {
            return;
        }
        let masks = register.pack(&vec![bits; items.len()]);
        for (offset, (value, mask)) in (0..).zip(register.pack(items).into_iter().zip(masks)) {
            let content = self.cells.entry(CellKey::of(register, offset)).or_default();
            *content =
                MaskedCell { value: content.value & !mask | value & mask, known: content.known | mask };
        }
        self.list(register);
    }

    /// Lists each address once: a register that lies within a longer one gives way to that.
    fn list(&mut self, register: &Arc<Register>) {
        let whole = register
            .part_of
            .and_then(|address| self.registers.get(&CellKey { address, ..CellKey::of(register, 0) }));
        if whole.is_some_and(|whole| whole.addresses().end >= register.addresses().end) {
            return;
        }
        for key in (1..register.cells()).map(|offset| CellKey::of(register, offset)) {
            if self.registers.get(&key).is_some_and(|part| part.part_of.is_some()) {
                self.registers.shift_remove(&key);
            }
        }
        let listed = self.registers.entry(CellKey::of(register, 0)).or_insert_with(|| register.clone());
        if register.cells() > listed.cells() {
            *listed = register.clone();
        }
    }

    pub fn get(&self, register: &Register) -> Option<MaskedValue> {
        let contents = (0..register.cells())
            .map(|offset| self.cells.get(&CellKey::of(register, offset)).copied().unwrap_or_default());
        let (values, known) = contents.map(|MaskedCell { value, known }| (value & known, known)).unzip();
        let held = MaskedValue { items: register.unpack(values), known: register.unpack(known) };
        held.known.iter().any(|&known| known != 0).then_some(held)
    }

    pub fn registers(&self) -> impl Iterator<Item = &Arc<Register>> {
        self.registers.values()
    }

    /// Whether it knows any bit of `register`.
    fn has(&self, register: &Register) -> bool {
        self.get(register).is_some()
    }

    /// The fully known registers, for evaluating controls offline.
    fn cache(&self) -> RegisterCache {
        let mut known = RegisterCache::default();
        for register in self.registers() {
            if let Some(held) = self.get(register)
                && held.is_whole(register)
            {
                known.note_read(register, &held.items);
            }
        }
        known
    }

    /// Lists a register of several addresses by its name, where all of it is there.
    fn join_parts(&mut self, board: &Board) {
        let whole_of = |part: &Arc<Register>| {
            let direction = if part.allows(Direction::Read) { Direction::Read } else { Direction::Write };
            let whole = board.space(&part.space).ok()?.covering(part.address, direction)?;
            (whole.cells() > 1 && self.get(whole)?.is_whole(whole)).then(|| whole.clone())
        };
        let joined = self.registers().map(|register| whole_of(register).unwrap_or_else(|| register.clone()));
        self.registers = joined.map(|register| (CellKey::of(&register, 0), register)).collect();
    }

    /// What it holds of `target`, as a camera would have given it.
    fn readings_of(&self, target: &Target) -> Vec<Reading> {
        let Some(held) = self.get(&target.register) else { return Vec::new() };
        let (parts, verdict) = if held.is_whole(&target.register) {
            (vec![target.clone()], ReadBack::Read)
        } else {
            (held.parts(&target.register, target.bits().mask()), ReadBack::Partial)
        };
        parts
            .into_iter()
            .map(|target| Reading::Register { target, items: Some(held.items.clone()), verdict })
            .collect()
    }
}
