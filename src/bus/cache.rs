//! Shadow registers.

use std::collections::HashMap;

use anyhow::Result;

use super::Registers;
use crate::notation::Name;
use crate::profile::{Attribute, Register};

/// The last value that was read from or written to each address. All other values are unknown.
#[derive(Clone, Debug, Default)]
pub struct RegisterCache(HashMap<CellKey, u32>);

/// Names one cell: the unit in which a chip stores values. A wide register has several.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CellKey {
    pub space: Name,
    pub address: u32,
    /// Tells the cells apart where one address holds several.
    pub index: u32,
    /// A read at a write-only register's address says nothing about that register.
    pub is_write_only: bool,
}

impl CellKey {
    /// The cell of `register` that has this `offset` from its first.
    pub fn of(register: &Register, offset: u32) -> Self {
        let (address, index) = if register.is_at_one_address {
            (register.address, offset)
        } else {
            (register.address + offset, 0)
        };
        Self {
            space: register.space.clone(),
            address,
            index,
            is_write_only: register.is(Attribute::WriteOnly),
        }
    }
}

fn cells(register: &Register) -> impl Iterator<Item = CellKey> {
    // Data that passes through a port is not stored there.
    let kept = if register.is(Attribute::Port) { 0 } else { register.cells() };
    (0..kept).map(move |offset| CellKey::of(register, offset))
}

impl RegisterCache {
    pub fn get(&self, register: &Register) -> Option<Vec<u32>> {
        if register.is(Attribute::Port) {
            return None;
        }
        let stored = cells(register).map(|cell| self.0.get(&cell).copied()).collect::<Option<_>>()?;
        Some(register.unpack(stored))
    }

    /// Whether a read can be skipped: the value is cached, the chip does not change it, and reading has no effect.
    pub fn can_answer_for(&self, register: &Register) -> bool {
        let unlike = [Attribute::Volatile, Attribute::ReadOnly, Attribute::ReadEffect, Attribute::Trigger];
        unlike.iter().all(|&attribute| register.bits_with(attribute) == 0) && self.get(register).is_some()
    }

    /// Whether a write of `items` can be skipped: the register already holds them, and writing has no other effect.
    pub fn is_unchanged_by(&self, register: &Register, items: &[u32]) -> bool {
        !register.is(Attribute::Trigger)
            && items.iter().all(|item| item & register.action_bits() == 0)
            && register.bits_with(Attribute::Volatile) == 0
            && self.get(register).is_some_and(|held| held == items)
    }

    pub fn note_read(&mut self, register: &Register, items: &[u32]) {
        if !register.is(Attribute::WriteOnly) {
            self.0.extend(cells(register).zip(register.pack(items)));
        }
    }

    pub fn note_write(&mut self, register: &Register, items: &[u32]) {
        if register.is_reset_by(items) {
            self.forget_space(&register.space);
        } else if !register.is(Attribute::ReadOnly) {
            self.0.extend(cells(register).zip(register.pack(items)));
        }
    }

    pub fn forget(&mut self, register: &Register) {
        for cell in cells(register) {
            self.0.remove(&cell);
        }
    }

    pub fn forget_space(&mut self, space: &Name) {
        self.0.retain(|cell, _| cell.space != *space);
    }
}

impl Registers for RegisterCache {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        Ok(self.get(register))
    }

    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        match items {
            Some(items) => self.note_write(register, items),
            None => self.forget(register),
        }
        Ok(())
    }

    fn cache(&self) -> &RegisterCache {
        self
    }
}
