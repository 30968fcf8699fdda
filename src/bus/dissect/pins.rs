//! Follows two bare lines edge by edge, whether the host sets them or the chip plays a waveform.
//!
//! Drivers differ in their exact requests, so none is matched: this is an I2C decoder.

use std::sync::Arc;

use crate::bus::{Access, BusRole, I2cDissector, RegisterCache, RegisterWidths, SensorBusAccess};
use crate::link::Message;
use crate::profile::{BusAddress, Direction, Pins, regroup};

/// Far more than a register access has.
const MAX_MESSAGE_BITS: usize = 9 * 4096;

pub struct PinsDissector {
    pins: Arc<Pins>,
    plays_waveform: bool,
    clock: bool,
    data: bool,
    /// The bit of the clock pulse under way.
    pulse: Option<SampledBit>,
    /// The bits since a start.
    message: Option<Vec<SampledBit>>,
    was_driving: bool,
    messages: I2cDissector,
}

#[derive(Clone, Copy)]
struct SampledBit {
    high: bool,
    /// The host read the line, so the level is the device's too.
    sampled: bool,
}

impl PinsDissector {
    pub fn new(pins: Arc<Pins>) -> Self {
        // A capture that starts late finds the bus at rest.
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

    pub fn see(
        &mut self,
        access: &Access,
        cache: &RegisterCache,
        widths_of: &dyn Fn(BusAddress) -> RegisterWidths,
    ) -> (BusRole, Vec<SensorBusAccess>) {
        let pins = self.pins.clone();
        let is_pins = access.register.overlaps(&pins.register);
        let waveform = pins.waveform.as_ref().filter(|waveform| access.register.overlaps(&waveform.register));
        let value = access.items.first().copied().unwrap_or_default();
        let mut levels = Vec::new();
        match (access.direction, waveform) {
            (Direction::Read, _) if is_pins => {
                self.pulse =
                    self.pulse.map(|_| SampledBit { high: value >> pins.data.level & 1 == 1, sampled: true });
            }
            (Direction::Write, _) if is_pins => {
                self.plays_waveform = pins.plays_waveform(value);
                levels.extend(
                    (!self.plays_waveform)
                        .then_some((value >> pins.clock.out & 1, value >> pins.data.out & 1)),
                );
            }
            (Direction::Write, Some(waveform)) => {
                let starts_playing = self.plays_waveform
                    && access.register.addresses().end == waveform.register.addresses().end;
                let pairs = regroup(
                    &cache.get(&waveform.register).filter(|_| starts_playing).unwrap_or_default(),
                    waveform.register.width,
                    2,
                );
                levels
                    .extend(pairs.iter().map(|pair| (pair >> waveform.clock & 1, pair >> waveform.data & 1)));
            }
            _ => return (BusRole::Unrelated, Vec::new()),
        }

        let was_in_a_message = self.message.is_some();
        let messages: Vec<_> =
            levels.into_iter().filter_map(|(clock, data)| self.set(clock == 1, data == 1)).collect();
        let in_a_message = was_in_a_message || self.message.is_some() || !messages.is_empty();
        let goes_idle =
            std::mem::replace(&mut self.was_driving, in_a_message) && is_pins && value == pins.idle;
        let accesses = messages.iter().flat_map(|bits| self.interpret(bits, widths_of)).collect();
        (if in_a_message || goes_idle { BusRole::Driving } else { BusRole::Preparing }, accesses)
    }

    /// Gives the message that this change ends. When both lines change at once, data does so while the clock is low.
    fn set(&mut self, clock: bool, data: bool) -> Option<Vec<SampledBit>> {
        let before = (std::mem::replace(&mut self.clock, clock), std::mem::replace(&mut self.data, data));
        match (before.0, clock) {
            // Rising data is a stop, and falling data a start, which also ends what went before.
            (true, true) if data != before.1 => {
                self.pulse = None;
                std::mem::replace(&mut self.message, (!data).then(Vec::new))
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

    fn interpret(
        &mut self,
        bits: &[SampledBit],
        widths_of: &dyn Fn(BusAddress) -> RegisterWidths,
    ) -> Vec<SensorBusAccess> {
        let byte = |nine: &[SampledBit]| nine[..8].iter().fold(0, |byte, bit| byte << 1 | u8::from(bit.high));
        let bytes: Vec<_> = bits.chunks_exact(9).map(byte).collect();
        let Some((&first, data)) = bytes.split_first() else { return Vec::new() };
        let message = Message { is_read: first & 1 == 1, ..Message::write(first >> 1, data.into()) };
        // In a read, all acknowledges but the first are the host's.
        let mut from_device = bits.chunks_exact(9).take(if message.is_read { 1 } else { bytes.len() });
        self.messages.see(&message, !from_device.any(|nine| nine[8].sampled && nine[8].high), widths_of)
    }
}
