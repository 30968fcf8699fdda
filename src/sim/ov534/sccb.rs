//! The OV534's master on the sensor bus, which registers F1 to F6 drive.

use std::time::Duration;

use super::registers::*;
use super::sensor::Ov772x;
use crate::sim::sensor::{I2cBusModel, READ_BIT};

// Commands.
const WRITE_VALUE: u8 = 0x37;
const SELECT_REGISTER: u8 = 0x33;
const READ_VALUE: u8 = 0xF9;

// Values of the status register.
const DONE: u8 = 0x00;
const BUSY: u8 = 0x03;
const NOT_ACKNOWLEDGED: u8 = 0x04;

/// Three bytes at about 100 kHz. The true time is unknown.
const CYCLE_TIME: Duration = Duration::from_micros(300);

/// The bus master. It holds the outcome of the cycle under way until that cycle ends.
#[derive(Default)]
pub struct Ov534Sccb {
    cycle: Option<PendingCycle>,
}

struct PendingCycle {
    ends: Duration,
    acknowledged: bool,
    received: Option<u8>,
}

impl Ov534Sccb {
    /// An unknown command is ignored, and so is any during a cycle.
    pub fn command(
        &mut self,
        command: u8,
        now: Duration,
        registers: &mut Ov534Registers,
        bus: &mut I2cBusModel<Ov772x>,
    ) {
        if self.cycle.is_some() {
            return;
        }
        let [address, register, value] =
            [SCCB_ADDRESS, SCCB_REGISTER, SCCB_WRITE_DATA].map(|at| registers.get(at));
        let (acknowledged, received) = match command {
            WRITE_VALUE => (bus.write(address, register, Some(value)).is_some(), None),
            SELECT_REGISTER => (bus.write(address, register, None).is_some(), None),
            READ_VALUE => {
                let received = bus.read(address | READ_BIT);
                (received.is_some(), received)
            }
            _ => return,
        };
        let ends =
            if bus.is_blocked() { Duration::MAX } else { now.saturating_add(CYCLE_TIME + bus.delay()) };
        self.cycle = Some(PendingCycle { ends, acknowledged, received });
        registers.set(SCCB_STATUS, BUSY);
    }

    /// Shows the outcome of a cycle that is over by `now`.
    pub fn catch_up(&mut self, now: Duration, registers: &mut Ov534Registers) {
        if let Some(cycle) = self.cycle.take_if(|cycle| cycle.ends <= now) {
            registers.set(SCCB_STATUS, if cycle.acknowledged { DONE } else { NOT_ACKNOWLEDGED });
            if let Some(byte) = cycle.received {
                registers.set(SCCB_READ_DATA, byte);
            }
        }
    }
}
