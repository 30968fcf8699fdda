//! The register values that have been seen. All others are unknown.

use std::collections::HashMap;

use anyhow::Result;

use super::Registers;
use crate::notation::Name;
use crate::profile::{Quality, Register};

#[derive(Clone, Debug, Default)]
pub struct Known(HashMap<Cell, u32>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Cell {
    space: Name,
    address: u32,
    /// Which of the cells at that address, where there are several.
    index: u32,
    /// A read at a write-only register's address says nothing about that register.
    write_only: bool,
}

fn cells(register: &Register) -> impl Iterator<Item = Cell> {
    let write_only = register.is(Quality::WriteOnly);
    // What passes through a port does not stay.
    let kept = if register.is(Quality::Port) { 0 } else { register.cells() };
    (0..kept).map(move |cell| {
        let (address, index) =
            if register.is_at_one_address { (register.address, cell) } else { (register.address + cell, 0) };
        Cell { space: register.space.clone(), address, index, write_only }
    })
}

impl Known {
    pub fn get(&self, register: &Register) -> Option<Vec<u32>> {
        let stored = cells(register).map(|cell| self.0.get(&cell).copied()).collect::<Option<_>>()?;
        (!register.is(Quality::Port)).then(|| register.unpack(stored))
    }

    /// Whether a read would only give what is known, which may be what was written.
    pub fn can_answer_for(&self, register: &Register) -> bool {
        let unlike = [Quality::Volatile, Quality::ReadOnly, Quality::ReadEffect, Quality::Trigger];
        unlike.iter().all(|&quality| register.bits_that_are(quality) == 0) && self.get(register).is_some()
    }

    /// Whether a write of `items` would only store what the register holds already.
    pub fn is_unchanged_by(&self, register: &Register, items: &[u32]) -> bool {
        let acting = register.bits_that_are(Quality::Trigger) | register.bits_that_are(Quality::Resets);
        !register.is(Quality::Trigger)
            && items.iter().all(|item| item & acting == 0)
            && register.bits_that_are(Quality::Volatile) == 0
            && self.get(register).is_some_and(|held| held == items)
    }

    pub fn note_read(&mut self, register: &Register, items: &[u32]) {
        if !register.is(Quality::WriteOnly) {
            self.0.extend(cells(register).zip(register.pack(items)));
        }
    }

    pub fn note_write(&mut self, register: &Register, items: &[u32]) {
        if register.is_reset_by(items) {
            self.forget_space(&register.space);
        } else if !register.is(Quality::ReadOnly) {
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

impl Registers for Known {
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

    fn known(&self) -> &Known {
        self
    }
}
