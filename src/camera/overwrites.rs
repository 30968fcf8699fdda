//! Notes what each write replaces, so that it can be taken back.

use std::sync::Arc;

use anyhow::Result;

use super::Camera;
use crate::bus::Registers;
use crate::link::LinkFault;
use crate::profile::{Attribute, Register};

/// One write, with what the whole register held just before it.
#[derive(Clone, Debug)]
pub struct Overwrite {
    pub register: Arc<Register>,
    /// `None` if the register cannot be read, and has not been written.
    pub before: Option<Vec<u32>>,
    pub after: Vec<u32>,
    /// The register may not hold `after`, as when the write ended in an error.
    pub is_in_doubt: bool,
}

impl Camera {
    /// Runs `body`, and returns the writes that its steps made, also if it fails.
    ///
    /// What the bus writes for its own sake is left out, as is waking the bridge.
    pub fn noting_overwrites<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> (T, Vec<Overwrite>) {
        self.overwrites = Some(Vec::new());
        let result = body(self);
        (result, self.overwrites.take().unwrap_or_default())
    }

    /// What a register holds: by a read where that is harmless, and otherwise by the last write.
    pub fn present_value(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        if !register.is_safe_to_read() || register.is(Attribute::Trigger) {
            return Ok(self.bus.cache().get(register));
        }
        match self.read(register) {
            // Firmware may take a setting that it will not tell.
            Err(error) if LinkFault::of(&error) == Some(LinkFault::Stall) => {
                Ok(self.bus.cache().get(register))
            }
            read => read,
        }
    }

    /// Runs `body`, whose writes are none of the user's.
    pub(super) fn without_noting_overwrites<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> T {
        let overwrites = self.overwrites.take();
        let result = body(self);
        self.overwrites = overwrites;
        result
    }

    pub(super) fn write_and_note(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        let Some(after) = items.filter(|_| self.overwrites.is_some()) else {
            return self.bus.write(register, items);
        };
        let before = self.present_value(register)?;
        let written = self.bus.write(register, items);
        if let Some(overwrites) = &mut self.overwrites {
            let (register, is_in_doubt) = (Arc::new(register.clone()), written.is_err());
            overwrites.push(Overwrite { register, before, after: after.into(), is_in_doubt });
        }
        written
    }
}
