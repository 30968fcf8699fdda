//! Avoids repeated reads on a sensor bus, when several sensor profiles try to identify the same device.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::Result;

use super::{Bus, RegisterCache, Registers};
use crate::profile::{Attribute, BusAddress, Register};

/// What has been read since the last write or pause, for each way of addressing a device.
#[derive(Default)]
pub struct ReadCache(HashMap<ReadCacheKey, RegisterCache>);

#[derive(PartialEq, Eq, Hash)]
struct ReadCacheKey {
    device: BusAddress,
    index_bits: u32,
    value_bits: u32,
}

/// A bus that answers reads from `readings` where it can.
pub struct CachedReads<'a> {
    pub bus: &'a mut Bus,
    pub readings: &'a mut ReadCache,
}

impl Registers for CachedReads<'_> {
    fn read(&mut self, register: &Register) -> Result<Option<Vec<u32>>> {
        let is_cacheable = register.is_safe_to_read() && register.bits_with(Attribute::Volatile) == 0;
        let i2c = match self.bus.board().space(&register.space)?.on_the_sensor_bus() {
            Some(i2c) if is_cacheable => i2c,
            _ => return self.bus.read(register),
        };
        let addressing =
            ReadCacheKey { device: i2c.address, index_bits: i2c.index_bits, value_bits: register.cell_bits };
        let read = self.readings.0.entry(addressing).or_default();
        if read.get(register).is_none() {
            read.note_read(register, &self.bus.read_items(register)?);
        }
        Ok(read.get(register))
    }

    fn write(&mut self, register: &Register, items: Option<&[u32]>) -> Result<()> {
        self.readings.0.clear();
        self.bus.write(register, items)
    }

    fn cache(&self) -> &RegisterCache {
        self.bus.cache()
    }

    fn now(&self) -> Option<Duration> {
        self.bus.now()
    }

    fn sleep(&mut self, time: Duration) {
        self.readings.0.clear();
        self.bus.sleep(time);
    }

    fn is_interrupted(&mut self) -> bool {
        self.bus.is_interrupted()
    }
}
