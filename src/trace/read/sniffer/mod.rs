//! The packets that a hardware sniffer sees, put together into transactions (USB 2.0, section 8.5).
//!
//! An isochronous transaction has no handshake, so it is known to be over only when the next begins.

mod control;
mod packet;
mod transfers;

use std::time::Duration;

use super::flaws::{Flaw, Truncation};
use super::pairing::Pairing;
use super::urb::CaptureRecord;
use crate::link::PacketError;
use packet::{BusPacket, Handshake, Token};
use transfers::TransferAssembler;

/// A PID, the largest payload and a CRC.
const MAX_PACKET: usize = 1 + 1024 + 2;

/// Reads the packets of one cable.
pub struct Sniffer {
    open: Transaction,
    /// The packet before this one, if it changes what this one means.
    prefix: Option<BusPacket<'static>>,
    transfers: TransferAssembler,
}

/// A token, its data and its handshake, as far as they were seen.
#[derive(Default)]
struct Transaction {
    /// The time of its last packet.
    time: Duration,
    /// `None` if it was lost.
    token: Option<Token>,
    data: Option<Result<Data, PacketError>>,
    handshake: Option<Handshake>,
    is_split: bool,
}

#[derive(Clone, PartialEq)]
struct Data {
    toggle: bool,
    payload: Vec<u8>,
}

impl Sniffer {
    pub fn new(bus: u16) -> Self {
        Self { open: Transaction::default(), prefix: None, transfers: TransferAssembler::new(bus) }
    }

    pub fn read(&mut self, record: &CaptureRecord, pairing: &mut Pairing) {
        let prefix = self.prefix.take();
        if prefix == Some(BusPacket::Extension) {
            return;
        }
        let is_plausible = !record.is_cut() && record.data.len() <= MAX_PACKET;
        match BusPacket::parse(record.data).filter(|_| is_plausible) {
            Some(BusPacket::Token(token)) => {
                self.close(pairing);
                let is_split = prefix == Some(BusPacket::Split);
                self.open =
                    Transaction { time: record.time, token: Some(token), is_split, ..Default::default() };
            }
            Some(BusPacket::Data { toggle, payload }) => {
                self.data(record.time, Ok(Data { toggle, payload: payload.to_vec() }), pairing);
            }
            Some(BusPacket::Handshake(handshake)) => {
                self.open.time = record.time;
                self.open.handshake = Some(handshake);
                self.close(pairing);
            }
            Some(BusPacket::StartOfFrame) => self.close(pairing),
            Some(BusPacket::Split) => {
                pairing.flaws.note(Flaw::Split);
                self.prefix = Some(BusPacket::Split);
            }
            Some(BusPacket::Extension) => {
                self.close(pairing);
                self.prefix = Some(BusPacket::Extension);
            }
            Some(BusPacket::Preamble) => {}
            None => self.unreadable(record, pairing),
        }
    }

    pub fn finish(&mut self, pairing: &mut Pairing) {
        // Any other transaction may have been cut off before its data or its handshake.
        if self.open.data.is_some()
            && self.open.token.is_some_and(|token| self.transfers.is_isochronous(token))
        {
            self.close(pairing);
        }
        self.transfers.flush(pairing);
    }

    fn unreadable(&mut self, record: &CaptureRecord, pairing: &mut Pairing) {
        const TOKEN_LENGTH: usize = 3;
        let (flaw, error) = if record.is_cut() {
            (Flaw::Cut(Truncation::SnapLength), PacketError::Cut)
        } else {
            (Flaw::BadCrc, PacketError::Corrupt)
        };
        pairing.flaws.note(flaw);
        let awaits_data = self.open.token.is_some() && self.open.data.is_none();
        if awaits_data || record.original_length > TOKEN_LENGTH {
            self.data(record.time, Err(error), pairing);
        } else {
            self.close(pairing);
        }
    }

    fn data(&mut self, time: Duration, data: Result<Data, PacketError>, pairing: &mut Pairing) {
        if self.open.data.is_some() {
            self.close(pairing);
        }
        self.open.time = time;
        self.open.data = Some(data);
    }

    fn close(&mut self, pairing: &mut Pairing) {
        let transaction = std::mem::take(&mut self.open);
        if !transaction.is_split {
            self.transfers.add(transaction, pairing);
        }
    }
}
