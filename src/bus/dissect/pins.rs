//! Dissects a bit-banged bus edge by edge, whether the host sets the lines or the chip plays a waveform.
//!
//! Drivers differ in their exact requests, so this decodes the I2C signals and matches no request pattern.

use std::sync::Arc;

use super::messages::I2cDissector;
use super::{BusStep, WidthLookup};
use crate::bus::{Access, BusRole, RegisterCache, SensorBusAccess};
use crate::link::Message;
use crate::profile::{Direction, Pins, regroup};

/// Far more than a register access has.
const MAX_MESSAGE_BITS: usize = 9 * 4096;

/// The state of the clock and data lines, and the message that is being clocked.
pub struct PinsDissector {
    pins: Arc<Pins>,
    plays_waveform: bool,
    clock: bool,
    data: bool,
    /// The data bit of the current clock pulse.
    pulse: Option<SampledBit>,
    /// The bits since the last start condition, or `None` between messages.
    message: Option<Vec<SampledBit>>,
    was_driving: bool,
    messages: I2cDissector,
}

#[derive(Clone, Copy)]
struct SampledBit {
    high: bool,
    /// The host read the line back. Only then does `high` show what the device drove.
    sampled: bool,
}

impl PinsDissector {
    pub fn new(pins: Arc<Pins>) -> Self {
        // A capture that starts late is assumed to start with the bus idle.
        let plays_waveform = pins.plays_waveform(pins.idle);
        Self {
            pins,
            plays_waveform,
            clock: true,
            data: true,
            pulse: None,
            message: None,
            was_driving: false,
            messages: I2cDissector::default(),
        }
    }

    pub fn see(&mut self, access: &Access, cache: &RegisterCache, widths_of: WidthLookup) -> BusStep {
        let pins = self.pins.clone();
        let is_pins = access.register.overlaps(&pins.register);
        let waveform = pins.waveform.as_ref().filter(|waveform| access.register.overlaps(&waveform.register));
        let value = access.items.first().copied().unwrap_or_default();
        let mut levels = Vec::new();
        match (access.direction, waveform) {
            (Direction::Read, _) if is_pins => {
                if let Some(pulse) = &mut self.pulse {
                    *pulse = SampledBit { high: value >> pins.data.level & 1 == 1, sampled: true };
                }
            }
            (Direction::Write, _) if is_pins => {
                self.plays_waveform = pins.plays_waveform(value);
                if !self.plays_waveform {
                    levels.push((value >> pins.clock.out & 1, value >> pins.data.out & 1));
                }
            }
            (Direction::Write, Some(waveform)) => {
                let starts_playing = self.plays_waveform
                    && access.register.addresses().end == waveform.register.addresses().end;
                if starts_playing && let Some(items) = cache.get(&waveform.register) {
                    for pair in regroup(&items, waveform.register.width, 2) {
                        levels.push((pair >> waveform.clock & 1, pair >> waveform.data & 1));
                    }
                }
            }
            _ => return (BusRole::Unrelated, Vec::new()),
        }

        let was_in_a_message = self.message.is_some();
        let mut messages = Vec::new();
        for (clock, data) in levels {
            if let Some(ended) = self.set(clock == 1, data == 1) {
                messages.push(ended);
            }
        }
        let in_a_message = was_in_a_message || self.message.is_some() || !messages.is_empty();
        let goes_idle = self.was_driving && is_pins && value == pins.idle;
        self.was_driving = in_a_message;
        let accesses = messages.iter().flat_map(|bits| self.interpret(bits, widths_of)).collect();
        (if in_a_message || goes_idle { BusRole::Driving } else { BusRole::Preparing }, accesses)
    }

    /// Sets the lines, and returns the message that this ends, if any.
    ///
    /// If both lines change at once, data is taken to change while the clock is low.
    fn set(&mut self, clock: bool, data: bool) -> Option<Vec<SampledBit>> {
        let (old_clock, old_data) = (self.clock, self.data);
        (self.clock, self.data) = (clock, data);
        match (old_clock, clock) {
            // While the clock is high, rising data is a stop and falling data is a start. Either ends a message.
            (true, true) if data != old_data => {
                self.pulse = None;
                let ended = self.message.take();
                if !data {
                    self.message = Some(Vec::new());
                }
                ended
            }
            (false, true) => {
                self.pulse = Some(SampledBit { high: data, sampled: false });
                None
            }
            (true, false) => {
                let (bit, bits) = (self.pulse.take()?, self.message.as_mut()?);
                bits.push(bit);
                // After a missing acknowledge, a driver may not even send a stop.
                let is_refused = bits.len().is_multiple_of(9) && bit.sampled && bit.high;
                self.message.take_if(|bits| is_refused || bits.len() > MAX_MESSAGE_BITS)
            }
            _ => None,
        }
    }

    fn interpret(&mut self, bits: &[SampledBit], widths_of: WidthLookup) -> Vec<SensorBusAccess> {
        let byte = |nine: &[SampledBit]| nine[..8].iter().fold(0, |byte, bit| byte << 1 | u8::from(bit.high));
        let bytes: Vec<_> = bits.chunks_exact(9).map(byte).collect();
        let Some((&first, data)) = bytes.split_first() else { return Vec::new() };
        let message = Message { is_read: first & 1 == 1, ..Message::write(first >> 1, data.into()) };
        // In a read, only the first acknowledge comes from the device.
        let mut from_device = bits.chunks_exact(9).take(if message.is_read { 1 } else { bytes.len() });
        self.messages.see(&message, !from_device.any(|nine| nine[8].sampled && nine[8].high), widths_of)
    }
}
