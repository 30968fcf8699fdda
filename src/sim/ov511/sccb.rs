//! The OV511's master on the sensor bus, which registers 40 to 46 drive.

use std::time::Duration;

use super::registers::*;
use crate::sim::sensor::I2cBusModel;

// Written to register 40.
const START: u8 = 0x01;
const TWO_BYTE_WRITE: u8 = 0x02;
const READ: u8 = 0x04;

// Read from it.
const BUSY: u8 = 0x00;
const IDLE: u8 = 0x01;
const NOT_ACKNOWLEDGED: u8 = 0x02;

/// Eight bits and the acknowledge, at 93.5 kHz.
const BYTE_TIME: Duration = Duration::from_nanos(9 * 1_000_000_000 / 93_500);

/// The bus master. It holds the outcome of the cycle under way until that cycle ends.
#[derive(Default)]
pub struct SccbMaster {
    cycle: Option<SccbCycle>,
    /// A read has not been followed by the second one that the chip needs.
    owes_dummy_read: bool,
}

/// A cycle under way, with the outcome that the host will see at its end.
struct SccbCycle {
    ends: Duration,
    acknowledged: bool,
    received: Option<u8>,
}

impl SccbMaster {
    pub fn command(
        &mut self,
        command: u8,
        now: Duration,
        registers: &mut Ov511Registers,
        bus: &mut I2cBusModel,
    ) {
        if command & START == 0 || self.cycle.is_some() || registers.any(HOLD_SCCB) {
            return;
        }
        let bytes = if command & (READ | TWO_BYTE_WRITE) == 0 { 3 } else { 2 };
        let time = BYTE_TIME * bytes * (u32::from(registers.get(SCCB_PRESCALER)) + 1) + bus.delay();
        let (acknowledged, received) = if !registers.any(POWERED) {
            (false, None)
        } else if command & READ != 0 {
            let received = bus.read(registers.get(SCCB_READ_ADDRESS));
            self.owes_dummy_read = received.is_some() && !self.owes_dummy_read;
            (received.is_some(), received)
        } else {
            (self.write(command, registers, bus).is_some(), None)
        };
        let ends = if bus.is_blocked() { Duration::MAX } else { now.saturating_add(time) };
        self.cycle = Some(SccbCycle { ends, acknowledged, received });
        registers.set(SCCB_CONTROL, BUSY);
    }

    /// Shows the outcome of a cycle that is over by `now`.
    pub fn catch_up(&mut self, now: Duration, registers: &mut Ov511Registers) {
        if let Some(cycle) = self.cycle.take_if(|cycle| cycle.ends <= now) {
            registers.set(SCCB_CONTROL, if cycle.acknowledged { IDLE } else { IDLE | NOT_ACKNOWLEDGED });
            if let Some(byte) = cycle.received {
                registers.set(SCCB_DATA, byte);
            }
        }
    }

    fn write(&mut self, command: u8, registers: &Ov511Registers, bus: &mut I2cBusModel) -> Option<()> {
        let address = registers.get(SCCB_WRITE_ADDRESS);
        let corrupt = std::mem::take(&mut self.owes_dummy_read);
        if command & TWO_BYTE_WRITE != 0 {
            return bus.write(address, registers.get(SCCB_READ_REGISTER), None);
        }
        // Lost without a sign: were it refused, a driver's retry would hide the missing dummy read.
        let value = (!corrupt).then(|| registers.get(SCCB_DATA));
        bus.write(address, registers.get(SCCB_WRITE_REGISTER), value)
    }
}
