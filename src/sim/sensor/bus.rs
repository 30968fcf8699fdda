//! The two-wire bus as a bridge sees it: a sensor at its address, and whatever is wrong with the wires.

use std::time::Duration;

use super::{Sensor, Target};
use crate::sim::faults::BusFaults;
use crate::sim::random::{Purpose, Random};

/// Long enough for several polls, which take about a millisecond each.
const SLOW_BUS_DELAY: Duration = Duration::from_millis(4);
const FLAKY_MISS_CHANCE: f64 = 0.15;
const FLAKY_MAX_MISSES_IN_A_ROW: u8 = 2;

pub const READ_BIT: u8 = 0x01;

/// Each cycle takes its first byte as it is on the wire (7 address bits, then the direction) and
/// gives `None` if that byte is not acknowledged.
pub struct SensorBus {
    pub sensor: Sensor,
    /// The register that a read gives.
    pointer: u8,
    faults: BusFaults,
    random: Random,
    misses_in_a_row: u8,
}

impl SensorBus {
    pub fn new(sensor: Sensor, faults: BusFaults, seed: u64) -> Self {
        Self { sensor, pointer: 0, faults, random: Random::new(seed, Purpose::BusFaults), misses_in_a_row: 0 }
    }

    /// The sensor, if there is one to send pictures.
    pub fn video_source(&mut self) -> Option<&mut Sensor> {
        (!self.faults.no_sensor).then_some(&mut self.sensor)
    }

    /// How much longer than its bits each cycle lasts.
    pub fn delay(&self) -> Duration {
        if self.faults.slow { SLOW_BUS_DELAY } else { Duration::ZERO }
    }

    /// Selects a register, and writes it if there is a value.
    pub fn write(&mut self, first_byte: u8, register: u8, value: Option<u8>) -> Option<()> {
        self.acknowledges(first_byte, 0).then_some(())?;
        self.select(register);
        if let Some(value) = value {
            self.write_selected(value);
        }
        Some(())
    }

    pub fn read(&mut self, first_byte: u8) -> Option<u8> {
        self.acknowledges(first_byte, READ_BIT).then(|| self.read_selected())
    }

    fn acknowledges(&mut self, first_byte: u8, direction: u8) -> bool {
        if self.faults.no_sensor || first_byte != (self.sensor.part.address << 1) | direction {
            return false;
        }
        let missed = self.faults.flaky_acknowledge
            && self.misses_in_a_row < FLAKY_MAX_MISSES_IN_A_ROW
            && self.random.chance(FLAKY_MISS_CHANCE);
        self.misses_in_a_row = if missed { self.misses_in_a_row + 1 } else { 0 };
        !missed
    }
}

impl Target for SensorBus {
    fn is_addressed(&mut self, first_byte: u8) -> bool {
        self.acknowledges(first_byte, first_byte & READ_BIT)
    }

    fn select(&mut self, register: u8) {
        self.pointer = register;
    }

    fn write_selected(&mut self, value: u8) {
        self.sensor.write(self.pointer, value);
    }

    fn read_selected(&self) -> u8 {
        self.sensor.registers.get(self.pointer)
    }
}
