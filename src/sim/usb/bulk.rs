//! Carries a model's payloads into a host's bulk transfers, packet by packet (USB 2.0, section 5.8.3).
//!
//! A transfer ends when it is full or a packet is short. So it may hold several payloads, or a part of one.

use super::Speed;
use crate::link::PacketError;

/// What a device sends in one piece.
#[derive(Clone)]
pub struct Payload {
    pub data: Vec<u8>,
    /// It has the largest size that the host expects. Any other ends with a short packet, which may be empty.
    pub is_full: bool,
}

impl Payload {
    pub fn short(data: Vec<u8>) -> Self {
        Self { data, is_full: false }
    }
}

/// Whether a bulk transfer has ended, and how.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BulkStatus {
    Waiting,
    Complete,
    /// A packet was corrupt, or too large for the room that was left.
    Failed,
}

/// A bulk IN transfer that the host has submitted.
pub struct BulkRead {
    pub length: usize,
    pub data: Vec<u8>,
    pub status: BulkStatus,
}

impl BulkRead {
    pub fn new(length: usize) -> Self {
        Self { length, data: Vec::new(), status: BulkStatus::Waiting }
    }

    fn receive(&mut self, packet: &[u8], max_packet_size: usize) {
        if self.data.len() + packet.len() > self.length {
            self.status = BulkStatus::Failed;
            return;
        }
        self.data.extend_from_slice(packet);
        if packet.len() < max_packet_size || self.data.len() == self.length {
            self.status = BulkStatus::Complete;
        }
    }
}

/// The state of a bulk IN endpoint between two transfers.
#[derive(Default)]
pub struct BulkEndpoint {
    /// The payload under way, and how many of its bytes have been sent.
    sending: Option<(Payload, usize)>,
    /// How many more packets fit into the current bus frame.
    packets_left: usize,
}

impl BulkEndpoint {
    pub fn begin_bus_frame(&mut self, speed: Speed) {
        self.packets_left = speed.bulk_packets_per_bus_frame();
    }

    pub fn is_within_payload(&self) -> bool {
        self.sending.is_some()
    }

    /// Sends one packet. Returns false if the bus frame is full, or if `next_payload` has nothing to send.
    pub fn send_packet(
        &mut self,
        read: &mut BulkRead,
        packet_size: usize,
        next_payload: impl FnOnce() -> Option<Result<Payload, PacketError>>,
    ) -> bool {
        if self.packets_left == 0 {
            return false;
        }
        let (payload, start) = match self.sending.take() {
            Some(under_way) => under_way,
            None => match next_payload() {
                Some(Ok(payload)) => (payload, 0),
                Some(Err(_)) => {
                    read.status = BulkStatus::Failed;
                    return true;
                }
                None => return false,
            },
        };
        self.packets_left -= 1;
        let end = payload.data.len().min(start + packet_size);
        read.receive(&payload.data[start..end], packet_size);
        let is_last = end - start < packet_size || (payload.is_full && end == payload.data.len());
        if !is_last {
            self.sending = Some((payload, end));
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::BulkStatus::*;
    use super::*;

    /// How each transfer of `length` bytes ends, for payloads of these sizes where 2048 is the largest.
    fn transfers(length: usize, sizes: &[usize]) -> Vec<(usize, BulkStatus)> {
        let mut payloads =
            sizes.iter().map(|&size| Ok(Payload { data: vec![0; size], is_full: size == 2048 }));
        let (mut endpoint, mut read, mut ended) =
            (BulkEndpoint::default(), BulkRead::new(length), Vec::new());
        loop {
            endpoint.begin_bus_frame(Speed::High);
            if !endpoint.send_packet(&mut read, 512, || payloads.next()) {
                return ended;
            }
            if read.status != Waiting {
                ended.push((read.data.len(), read.status));
                read = BulkRead::new(length);
            }
        }
    }

    #[test]
    fn a_transfer_ends_when_it_is_full_or_a_packet_is_short() {
        assert_eq!(transfers(4096, &[2048, 2048, 2048, 100]), [(4096, Complete), (2148, Complete)]);
        assert_eq!(transfers(1536, &[2048, 100]), [(1536, Complete), (612, Complete)]);
        assert_eq!(transfers(4096, &[1024, 100]), [(1024, Complete), (100, Complete)]);
        assert_eq!(transfers(1024, &[1024]), [(1024, Complete), (0, Complete)]);
        assert_eq!(transfers(600, &[1000]), [(512, Failed)]);
    }
}
