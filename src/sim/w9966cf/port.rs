//! A parallel port in this process, with the camera on it. It has the limits and waits of Linux's, in virtual time.

use std::time::Duration;

use anyhow::Result;

use super::Peripheral;
use super::peripheral::{ParportCycle, REQUEST_DEVICE_ID, REQUEST_ECP, REQUEST_EPP};
use crate::link::parport::{Ieee1284Mode, Negotiation, ParallelPort};
use crate::sim::random::{Random, RandomStream};

const BYTE_TIME: Duration = Duration::from_micros(6);
const NEGOTIATION_TIME: Duration = Duration::from_micros(400);
const RESET_TIME: Duration = Duration::from_micros(50);
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// How long Linux waits for an answer, and for a write to be taken.
const ANSWER_TIMEOUT: Duration = Duration::from_millis(40);
const WRITE_TIMEOUT: Duration = Duration::from_secs(4);

const MAX_READ: usize = 1024;
const SHORT_READ_CHANCE: f64 = 0.125;

/// The `ParallelPort` behind `sim:w9966cf`.
pub struct VirtualPort {
    camera: Peripheral,
    now: Duration,
    random: Random,
}

impl VirtualPort {
    pub fn new(camera: Peripheral, seed: u64) -> Self {
        Self { camera, now: Duration::ZERO, random: Random::new(seed, RandomStream::PacketTiming) }
    }

    fn write_byte(&mut self, cycle: ParportCycle, byte: u8) -> bool {
        let is_taken = self.camera.write(self.now, cycle, byte);
        self.sleep(if is_taken { BYTE_TIME } else { WRITE_TIMEOUT });
        is_taken
    }

    fn read_byte(&mut self) -> Option<u8> {
        let began = self.now;
        loop {
            if let Some(byte) = self.camera.read(self.now) {
                self.sleep(BYTE_TIME);
                return Some(byte);
            }
            // The end of a device ID shows on a status line.
            if self.now - began >= ANSWER_TIMEOUT || self.camera.mode() == Ieee1284Mode::DeviceId {
                return None;
            }
            self.sleep(POLL_INTERVAL);
        }
    }
}

impl ParallelPort for VirtualPort {
    fn negotiate(&mut self, mode: Ieee1284Mode) -> Result<Negotiation> {
        let answer = match mode {
            Ieee1284Mode::Compatible => {
                self.camera.leave_mode();
                Negotiation::Accepted
            }
            Ieee1284Mode::DeviceId => self.camera.negotiate(REQUEST_DEVICE_ID),
            Ieee1284Mode::Ecp => self.camera.negotiate(REQUEST_ECP),
            Ieee1284Mode::Epp => self.camera.negotiate(REQUEST_EPP),
        };
        self.sleep(if answer == Negotiation::Silence { ANSWER_TIMEOUT } else { NEGOTIATION_TIME });
        Ok(answer)
    }

    fn write_address(&mut self, address: u8) -> Result<usize> {
        Ok(self.write_byte(ParportCycle::Address, address).into())
    }

    fn write(&mut self, data: &[u8]) -> Result<usize> {
        let mut count = 0;
        while count < data.len() && self.write_byte(ParportCycle::Data, data[count]) {
            count += 1;
        }
        Ok(count)
    }

    fn read(&mut self, data: &mut [u8]) -> Result<usize> {
        let is_short = self.random.chance(SHORT_READ_CHANCE);
        let limit = if is_short { 1 + self.random.below(MAX_READ) } else { MAX_READ };
        let mut count = 0;
        while count < data.len().min(limit)
            && let Some(byte) = self.read_byte()
        {
            data[count] = byte;
            count += 1;
        }
        Ok(count)
    }

    fn reset(&mut self) -> Result<()> {
        self.camera.leave_mode();
        self.sleep(RESET_TIME);
        Ok(())
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn sleep(&mut self, time: Duration) {
        self.now = self.now.saturating_add(time);
    }

    fn close(&mut self) -> Result<()> {
        self.camera.save_state()
    }
}
