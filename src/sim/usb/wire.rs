//! The faults that strike video on the cable. Their unit is an isochronous packet or a bulk payload.

use super::{Payload, UsbModel, VideoPacket};
use crate::link::PacketError;
use crate::sim::faults::WireFaults;
use crate::sim::random::{Random, RandomStream};

/// After so many lost packets an empty one arrives, so that even a total loss lets time pass.
const MAX_LOST_IN_A_ROW: usize = 16;

/// Takes video from a model, and damages it as `fault=` asks.
pub struct UsbWire {
    faults: WireFaults,
    errors: Random,
    losses: Random,
    mangling: Random,
    /// The last packet or payload, if it is to come again.
    repeated: Option<Payload>,
}

impl UsbWire {
    pub fn new(faults: WireFaults, seed: u64) -> Self {
        Self {
            faults,
            errors: Random::new(seed, RandomStream::WireFaults),
            losses: Random::new(seed, RandomStream::LostPackets),
            mangling: Random::new(seed, RandomStream::MangledPackets),
            repeated: None,
        }
    }

    /// The next isochronous packet, as it arrives in a buffer of `room` bytes.
    pub fn next_packet(&mut self, device: &mut dyn UsbModel, max_size: usize, room: usize) -> VideoPacket {
        let packet = match self.repeated.take() {
            Some(again) => Ok(again),
            None => {
                self.next_surviving_packet(device, max_size).map(|data| self.mangle(Payload::short(data)))
            }
        };
        let packet = packet
            .and_then(|packet| if packet.data.len() > room { Err(PacketError::Corrupt) } else { Ok(packet) });
        self.lose_or_corrupt(packet).map(|packet| packet.data)
    }

    /// The next bulk payload, if the device has one ready.
    pub fn next_payload(&mut self, device: &mut dyn UsbModel) -> Option<Result<Payload, PacketError>> {
        let payload = match self.repeated.take() {
            Some(again) => again,
            None => {
                let payload = self.next_surviving_payload(device)?;
                self.mangle(payload)
            }
        };
        Some(self.lose_or_corrupt(Ok(payload)))
    }

    fn next_surviving_packet(&mut self, device: &mut dyn UsbModel, max_size: usize) -> VideoPacket {
        for _ in 0..MAX_LOST_IN_A_ROW {
            let packet = device.next_packet(max_size);
            if !self.vanishes(device) {
                return packet;
            }
        }
        Ok(Vec::new())
    }

    fn next_surviving_payload(&mut self, device: &mut dyn UsbModel) -> Option<Payload> {
        loop {
            let payload = device.next_payload()?;
            if !self.vanishes(device) {
                return Some(payload);
            }
        }
    }

    /// Decides the fate of what the device has just sent.
    fn vanishes(&mut self, device: &dyn UsbModel) -> bool {
        self.losses.chance(self.faults.vanished_packets)
            || (device.sent_marker() && self.losses.chance(self.faults.vanished_markers))
    }

    fn mangle(&mut self, mut payload: Payload) -> Payload {
        let random = &mut self.mangling;
        if random.chance(self.faults.short_packets) {
            payload.data.truncate(random.below(payload.data.len()));
            payload.is_full = false;
        }
        if random.chance(self.faults.bit_flips) && !payload.data.is_empty() {
            let bit = random.below(8 * payload.data.len());
            payload.data[bit / 8] ^= 1 << (bit % 8);
        }
        if random.chance(self.faults.repeated_packets) {
            self.repeated = Some(payload.clone());
        }
        payload
    }

    fn lose_or_corrupt(&mut self, payload: Result<Payload, PacketError>) -> Result<Payload, PacketError> {
        if self.errors.chance(self.faults.packet_loss) {
            Ok(Payload::short(Vec::new()))
        } else if self.errors.chance(self.faults.packet_errors) {
            Err(PacketError::Corrupt)
        } else {
            payload
        }
    }
}
