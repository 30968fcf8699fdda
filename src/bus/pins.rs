//! Puts I2C messages on two bare lines.
//!
//! Every change of a line is one request, so a read takes more than a hundred. Writes go by the chip's
//! waveform player where it has one, in one request a byte.

use anyhow::{Error, Result, bail};

use super::messages::acknowledged;
use super::{Bus, Registers};
use crate::error::Advise;
use crate::link::{LinkFault, Message};
use crate::profile::{BusAddress, Pins, Waveform, regroup};

/// The levels of clock and data.
type LineLevels = (bool, bool);

const LOW: LineLevels = (false, false);
const CLOCK: LineLevels = (true, false);
const DATA: LineLevels = (false, true);
const BOTH: LineLevels = (true, true);

/// Data changes only while the clock is low.
fn bit(high: bool) -> [LineLevels; 3] {
    [(false, high), (true, high), (false, high)]
}

fn byte(value: u8) -> impl Iterator<Item = LineLevels> {
    (0..8).rev().flat_map(move |place| bit(value >> place & 1 == 1))
}

pub struct PinDriver<'a> {
    pub bus: &'a mut Bus,
    pub pins: &'a Pins,
}

impl PinDriver<'_> {
    /// Whether a device acknowledges its address. No data is sent.
    pub fn answers(&mut self, device: BusAddress, attempts: u8) -> Result<bool> {
        acknowledged(
            self.transaction(|driver| driver.message(&mut Message::write(device.0, Vec::new()), attempts)),
        )
    }

    pub fn is_clock_held_low(&mut self) -> Result<bool> {
        self.transaction(|driver| Ok(driver.read_levels()? >> driver.pins.clock.level & 1 == 0))
    }

    pub fn exchange(&mut self, messages: &mut [Message]) -> Result<()> {
        match (&self.pins.waveform, messages) {
            (Some(waveform), [Message { head, is_read: false, data, .. }]) => {
                self.play(waveform, BusAddress(*head), data)
            }
            (_, messages) => self.transaction(|driver| {
                messages.iter_mut().try_for_each(|message| driver.message(message, driver.pins.attempts))
            }),
        }
    }

    fn play(&mut self, waveform: &Waveform, device: BusAddress, bytes: &[u8]) -> Result<()> {
        // The player never sees an acknowledge, so a write to an empty address would seem to work.
        if !self.bus.answered.contains(&device) && !self.answers(device, self.pins.attempts)? {
            bail!(LinkFault::NoAcknowledge);
        }
        self.go_idle()?;
        let all = [&[device.0 << 1], bytes].concat();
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
        result.and_then(|value| self.go_idle().map(|()| value)).inspect_err(|_| drop(self.go_idle()))
    }

    fn go_idle(&mut self) -> Result<()> {
        let idle = vec![self.pins.idle];
        if self.bus.cache().get(&self.pins.register).as_ref() == Some(&idle) {
            Ok(())
        } else {
            self.bus.write(&self.pins.register, Some(&idle))
        }
    }

    /// Tries until it is acknowledged.
    fn message(&mut self, message: &mut Message, attempts: u8) -> Result<()> {
        for _ in 0..attempts.max(1) {
            let is_prepared = match message.preface() {
                Some(mut preface) => self.attempt(&mut preface)? && self.set([BOTH]).map(|()| true)?,
                None => true,
            };
            let acknowledged = is_prepared && self.attempt(message)?;
            self.set([LOW, CLOCK, BOTH])?;
            if acknowledged {
                self.bus.answered.insert(BusAddress(message.head));
                return Ok(());
            }
        }
        bail!(LinkFault::NoAcknowledge)
    }

    /// From a start, up to where a stop or another start may come. False if it is not acknowledged.
    fn attempt(&mut self, Message { head, is_read, data, .. }: &mut Message) -> Result<bool> {
        self.set([CLOCK, LOW])?;
        let (sent, wanted) = if *is_read { (&[][..], data.len()) } else { (&data[..], 0) };
        for &value in [*head << 1 | u8::from(*is_read)].iter().chain(sent) {
            self.set(byte(value).chain([DATA]))?;
            if self.sample()? {
                return Ok(false);
            }
        }
        for (index, value) in data[..wanted].iter_mut().enumerate() {
            *value = (0..8).try_fold(0, |value, _| self.sample().map(|high| value << 1 | u8::from(high)))?;
            // Acknowledging the last byte would make the device send another, and hold the line against the stop.
            if index + 1 == wanted {
                self.set([BOTH, DATA])?
            } else {
                self.set(bit(false).into_iter().chain([DATA]))?
            }
        }
        Ok(true)
    }

    /// One clock pulse with data released. Gives the level that the device put on it.
    fn sample(&mut self) -> Result<bool> {
        self.drive(BOTH)?;
        let levels = self.read_levels()?;
        self.drive(DATA).map(|()| levels >> self.pins.data.level & 1 == 1)
    }

    fn set(&mut self, sequence: impl IntoIterator<Item = LineLevels>) -> Result<()> {
        sequence.into_iter().try_for_each(|levels @ (clock, _)| {
            let rises = clock
                && self
                    .bus
                    .cache()
                    .get(&self.pins.register)
                    .is_none_or(|items| items[0] >> self.pins.clock.out & 1 == 0);
            self.drive(levels)?;
            if rises && self.pins.stretch.is_some() { self.read_levels().map(drop) } else { Ok(()) }
        })
    }

    fn drive(&mut self, (clock, data): LineLevels) -> Result<()> {
        let pins = self.pins;
        let value = pins.base | u32::from(clock) << pins.clock.out | u32::from(data) << pins.data.out;
        self.bus.write(&pins.register, Some(&[value])).map(|()| self.bus.sleep(pins.pause))
    }

    /// A slow device may hold the clock low for a while.
    fn read_levels(&mut self) -> Result<u32> {
        let started = self.bus.link.now();
        loop {
            let waited = self.bus.link.now() - started;
            let levels = self.bus.read_items(&self.pins.register)?[0];
            let is_held = levels >> self.pins.clock.level & 1 == 0 && !self.bus.is_dry_run();
            match self.pins.stretch.filter(|_| is_held) {
                None => return Ok(levels),
                Some(limit) if waited <= limit => self.bus.sleep(limit / 100),
                Some(limit) => {
                    return Err(Error::new(LinkFault::BusStuck)
                        .context(format!("the clock line stayed low for {limit:?}")))
                    .hint("check its pull-up, and look for a short or a device without power");
                }
            }
        }
    }
}
