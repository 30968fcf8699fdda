//! What a sensor was heard to answer, so that a profile's `identify` can be run on it.

use std::sync::Arc;

use anyhow::Result;

use crate::bus::{RegisterCache, Registers};
use crate::profile::{Attribute, Register};

/// Far more than any identification reads.
const MAX_REMEMBERED: usize = 64;

#[derive(Clone, Default)]
pub struct RecordedReads {
    last: RegisterCache,
    /// Registers that change by themselves give their answers in the same order again.
    in_order: Vec<(Arc<Register>, u32)>,
}

impl RecordedReads {
    pub fn note(&mut self, register: &Arc<Register>, value: u32) {
        self.last.note_read(register, &[value]);
        if self.in_order.len() < MAX_REMEMBERED {
            self.in_order.push((register.clone(), value));
        }
    }
}

impl Registers for RecordedReads {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        if !register.is(Attribute::Volatile) || register.cells() > 1 {
            return self.last.read(register);
        }
        let next = self.in_order.iter().position(|(other, _)| other.overlaps(register));
        Ok(next.map(|index| vec![self.in_order.remove(index).1]))
    }

    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        self.last.write(register, items)
    }

    fn cache(&self) -> &RegisterCache {
        &self.last
    }
}
