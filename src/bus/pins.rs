//! Performs a sensor access on two bare lines, by SCCB's rules: a stop comes between index and data.
//!
//! Every change of a line is one request, so a read takes more than a hundred. Writes go by the chip's
//! waveform player where it has one, in one request a byte.

use anyhow::{Result, bail};

use super::{Bus, Registers};
use crate::link::Fault;
use crate::profile::{BusAddress, Direction, Pins, Waveform, regroup};

/// The levels of clock and data.
type Levels = (bool, bool);

const LOW: Levels = (false, false);
const CLOCK: Levels = (true, false);
const BOTH: Levels = (true, true);

/// Data changes only while the clock is low.
fn bit(high: bool) -> [Levels; 3] {
    [(false, high), (true, high), (false, high)]
}

fn byte(value: u8) -> impl Iterator<Item = Levels> {
    (0..8).rev().flat_map(move |place| bit(value >> place & 1 == 1))
}

fn address_byte(device: BusAddress, direction: Direction) -> u8 {
    device.0 << 1 | u8::from(direction == Direction::Read)
}

pub struct PinDriver<'a> {
    pub bus: &'a mut Bus,
    pub pins: &'a Pins,
}

impl PinDriver<'_> {
    /// Whether a device acknowledges its address. No data is sent.
    pub fn answers(&mut self, device: BusAddress) -> Result<bool> {
        match self.transaction(|driver| driver.message(device, Direction::Write, &[], 0)) {
            Err(error) if Fault::of(&error) == Some(Fault::NoAcknowledge) => Ok(false),
            other => other.map(|_| true),
        }
    }

    pub fn read(&mut self, device: BusAddress, index: &[u8], length: usize) -> Result<Vec<u8>> {
        self.transaction(|driver| {
            driver.message(device, Direction::Write, index, 0)?;
            driver.message(device, Direction::Read, &[], length)
        })
    }

    pub fn write(&mut self, device: BusAddress, bytes: &[u8]) -> Result<()> {
        let Some(waveform) = &self.pins.waveform else {
            return self.transaction(|driver| driver.message(device, Direction::Write, bytes, 0)).map(drop);
        };
        // The player never sees an acknowledge, so a write to an empty address would seem to work.
        if !self.bus.answered.contains(&device) && !self.answers(device)? {
            bail!(Fault::NoAcknowledge);
        }
        self.rest()?;
        let all = [&[address_byte(device, Direction::Write)], bytes].concat();
        for (index, &value) in all.iter().enumerate() {
            let mut slots = if index == 0 { vec![BOTH, BOTH, CLOCK, LOW] } else { Vec::new() };
            slots.extend(byte(value).chain(bit(true)));
            if index + 1 == all.len() {
                slots.extend([LOW, CLOCK, BOTH]);
            }
            slots.resize(Waveform::SLOTS, if index + 1 == all.len() { BOTH } else { LOW });
            let pairs: Vec<_> = slots
                .iter()
                .map(|&(clock, data)| u32::from(clock) << waveform.clock | u32::from(data) << waveform.data)
                .collect();
            self.bus.write(&waveform.register, Some(&regroup(&pairs, 2, waveform.register.width)))?;
        }
        Ok(())
    }

    /// Takes the lines for `body`, and leaves them at rest whatever the device did.
    fn transaction<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.set([BOTH])?;
        let result = body(self);
        result.and_then(|value| self.rest().map(|()| value)).inspect_err(|_| drop(self.rest()))
    }

    fn rest(&mut self) -> Result<()> {
        let idle = vec![self.pins.idle];
        if self.bus.known().get(&self.pins.register).as_ref() == Some(&idle) {
            Ok(())
        } else {
            self.bus.write(&self.pins.register, Some(&idle))
        }
    }

    /// Tries until it is acknowledged.
    fn message(
        &mut self,
        device: BusAddress,
        direction: Direction,
        sent: &[u8],
        wanted: usize,
    ) -> Result<Vec<u8>> {
        for _ in 0..self.pins.attempts.max(1) {
            if let Some(received) = self.attempt(device, direction, sent, wanted)? {
                self.bus.answered.insert(device);
                return Ok(received);
            }
        }
        bail!(Fault::NoAcknowledge)
    }

    /// From a start to a stop: the address, then `sent`, then `wanted` bytes back. `None` if not acknowledged.
    fn attempt(
        &mut self,
        device: BusAddress,
        direction: Direction,
        sent: &[u8],
        wanted: usize,
    ) -> Result<Option<Vec<u8>>> {
        self.set([CLOCK, LOW])?;
        let mut acknowledged = true;
        for &value in std::iter::once(&address_byte(device, direction)).chain(sent) {
            self.set(byte(value).chain([(false, true)]))?;
            acknowledged = !self.sample()?;
            if !acknowledged {
                break;
            }
        }
        let mut received = Vec::new();
        for index in (0..wanted).filter(|_| acknowledged) {
            received
                .push((0..8).try_fold(0, |value, _| self.sample().map(|high| value << 1 | u8::from(high)))?);
            // Acknowledging the last byte would make the device send another, and hold the line against the stop.
            if index + 1 == wanted {
                self.set([BOTH, (false, true)])?
            } else {
                self.set(bit(false).into_iter().chain([(false, true)]))?
            }
        }
        self.set([LOW, CLOCK, BOTH])?;
        Ok(acknowledged.then_some(received))
    }

    /// One clock pulse with data released. Gives the level that the device put on it.
    fn sample(&mut self) -> Result<bool> {
        self.set([BOTH])?;
        let levels = self.bus.read_items(&self.pins.register)?[0];
        self.set([(false, true)]).map(|()| levels >> self.pins.data.level & 1 == 1)
    }

    fn set(&mut self, sequence: impl IntoIterator<Item = Levels>) -> Result<()> {
        let Pins { register, clock: clock_pin, data: data_pin, base, .. } = self.pins;
        let value = |(clock, data): Levels| {
            base | u32::from(clock) << clock_pin.out | u32::from(data) << data_pin.out
        };
        sequence.into_iter().try_for_each(|levels| self.bus.write(register, Some(&[value(levels)])))
    }
}
