//! Bit-bangs I2C on two lines of the bridge.
//!
//! Every change of a line is one request, so a write takes 91 and a read 122. A chip's waveform player needs only one
//! for each byte, but sees no acknowledge, and reading each write back would cost more than it saves.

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

/// An I2C master that drives `pins` through `bus`.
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
            (Some(waveform), [Message { head, is_read: false, data, .. }])
                if self.bus.journal.replays_format_1 =>
            {
                self.play(waveform, BusAddress(*head), data)
            }
            (_, messages) => self.transaction(|driver| {
                messages.iter_mut().try_for_each(|message| driver.message(message, driver.pins.attempts))
            }),
        }
    }

    /// Traces of format 1 have their writes in this form.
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

    /// Takes control of the lines for `body`, and leaves them idle even if it fails.
    fn transaction<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.set([BOTH])?;
        let result = body(self).and_then(|value| self.go_idle().map(|()| value));
        if result.is_err() {
            // The first error is the one to report.
            _ = self.go_idle();
        }
        result
    }

    fn go_idle(&mut self) -> Result<()> {
        let idle = vec![self.pins.idle];
        if self.bus.cache().get(&self.pins.register).as_ref() == Some(&idle) {
            Ok(())
        } else {
            self.bus.write(&self.pins.register, Some(&idle))
        }
    }

    /// Sends a message up to `attempts` times, until it is acknowledged.
    fn message(&mut self, message: &mut Message, attempts: u8) -> Result<()> {
        for _ in 0..attempts.max(1) {
            let acknowledged = self.send_preface(message)? && self.attempt(message)?;
            self.set([LOW, CLOCK, BOTH])?;
            if acknowledged {
                self.bus.answered.insert(BusAddress(message.head));
                return Ok(());
            }
        }
        bail!(LinkFault::NoAcknowledge)
    }

    /// Sends the index that comes before a repeated start, if the message has one. Returns false if it is refused.
    fn send_preface(&mut self, message: &Message) -> Result<bool> {
        let Some(mut preface) = message.preface() else { return Ok(true) };
        let acknowledged = self.attempt(&mut preface)?;
        if acknowledged {
            self.set([BOTH])?;
        }
        Ok(acknowledged)
    }

    /// Sends a start and the message, but no stop. Returns false if a byte is not acknowledged.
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
            *value = 0;
            for _ in 0..8 {
                *value = *value << 1 | u8::from(self.sample()?);
            }
            // Acknowledging the last byte would make the device send another, and hold the line against the stop.
            if index + 1 == wanted {
                self.set([BOTH, DATA])?
            } else {
                self.set(bit(false).into_iter().chain([DATA]))?
            }
        }
        Ok(true)
    }

    /// Gives one clock pulse with data released, and returns the level that the device drove.
    fn sample(&mut self) -> Result<bool> {
        self.drive(BOTH)?;
        let levels = self.read_levels()?;
        self.drive(DATA)?;
        Ok(levels >> self.pins.data.level & 1 == 1)
    }

    /// Drives each pair of levels in order, waiting out clock stretching if the profile allows for it.
    fn set(&mut self, sequence: impl IntoIterator<Item = LineLevels>) -> Result<()> {
        for levels @ (clock, _) in sequence {
            let driven = self.bus.cache().get(&self.pins.register);
            let clock_rises = clock && driven.is_none_or(|items| items[0] >> self.pins.clock.out & 1 == 0);
            self.drive(levels)?;
            if clock_rises && self.pins.stretch.is_some() {
                self.read_levels()?;
            }
        }
        Ok(())
    }

    fn drive(&mut self, (clock, data): LineLevels) -> Result<()> {
        let pins = self.pins;
        let value = pins.base | u32::from(clock) << pins.clock.out | u32::from(data) << pins.data.out;
        self.bus.write(&pins.register, Some(&[value]))?;
        self.bus.sleep(pins.pause);
        Ok(())
    }

    /// Reads the pin register, after waiting for a device that stretches the clock.
    fn read_levels(&mut self) -> Result<u32> {
        let started = self.bus.link.now();
        loop {
            let waited = self.bus.link.now() - started;
            let levels = self.bus.read_items(&self.pins.register)?[0];
            let is_held = levels >> self.pins.clock.level & 1 == 0 && !self.bus.is_dry_run();
            let limit = match self.pins.stretch {
                Some(limit) if is_held => limit,
                _ => return Ok(levels),
            };
            if waited > limit {
                return Err(Error::new(LinkFault::BusStuck)
                    .context(format!("the clock line stayed low for {limit:?}")))
                .hint("check its pull-up, and look for a short or a device without power");
            }
            self.bus.sleep(limit / 100);
        }
    }
}
