//! Makes transfers of a sniffer's transactions (USB 2.0, chapter 5).
//!
//! The cable does not show how the host grouped them. Each bulk or interrupt packet becomes a transfer.
//! Isochronous packets are gathered until there are enough, or until any other transfer ends.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use super::control::ControlTransfer;
use super::packet::{Handshake, Token, TokenKind};
use super::{Data, Transaction};
use crate::link::{IsoTransfer, Packet, PacketError, SetupPacket};
use crate::trace::read::pairing::Pairing;
use crate::trace::read::urb::{TransferType, Urb};
use crate::trace::{TransferStatus, UsbAddress};

const PACKETS_PER_TRANSFER: usize = 32;

/// A device's address, and an endpoint's with its direction in bit 7.
type SnifferPipe = (u8, u8);

/// Groups the transactions on one cable into transfers.
#[derive(Default)]
pub struct TransferAssembler {
    bus: u16,
    /// Each endpoint's type: from its descriptor, or else guessed from whether it has handshakes.
    kinds: HashMap<SnifferPipe, TransferType>,
    /// By address and endpoint number. `None` between transfers.
    controls: HashMap<(u8, u8), Option<ControlTransfer>>,
    last_acknowledged: HashMap<SnifferPipe, Data>,
    gathered: BTreeMap<SnifferPipe, IsoTransfer>,
    /// How many isochronous packets have lost their token: in all, and up to each endpoint's last packet.
    orphans: u64,
    orphans_before: HashMap<SnifferPipe, u64>,
}

impl TransferAssembler {
    pub fn new(bus: u16) -> Self {
        Self { bus, ..Self::default() }
    }

    pub fn is_isochronous(&self, token: Token) -> bool {
        self.kinds.get(&pipe(token)) == Some(&TransferType::Isochronous)
    }

    pub fn add(&mut self, transaction: Transaction, pairing: &mut Pairing) {
        let Some(token) = transaction.token else {
            // Data without a token or a handshake may have belonged to any isochronous endpoint.
            if transaction.data.is_some() && transaction.handshake.is_none() {
                self.orphans += 1;
            }
            return;
        };
        let is_control = token.endpoint == 0 || self.controls.contains_key(&(token.address, token.endpoint));
        if is_control || token.purpose == TokenKind::Setup {
            return self.control(token, &transaction, pairing);
        }
        if transaction.handshake.is_some() {
            return self.bulk_or_interrupt(pipe(token), transaction, pairing);
        }
        if let Some(Ok(_) | Err(PacketError::Cut)) = transaction.data {
            self.kinds.entry(pipe(token)).or_insert(TransferType::Isochronous);
        }
        if self.is_isochronous(token) {
            let packet = match &transaction.data {
                Some(Ok(data)) => Ok(&data.payload[..]),
                Some(Err(error)) => Err(*error),
                None => Ok(&[][..]),
            };
            self.gather(pipe(token), transaction.time, packet, pairing);
        }
    }

    /// Ends the isochronous transfers.
    pub fn flush(&mut self, pairing: &mut Pairing) {
        let mut gathered: Vec<_> = std::mem::take(&mut self.gathered).into_iter().collect();
        gathered.sort_by_key(|(_, transfer)| transfer.time);
        for (pipe, transfer) in gathered {
            let urb = self.urb(pipe, transfer.time, TransferType::Isochronous);
            pairing.add(Urb {
                outcome: Some(TransferStatus::Done),
                packets: transfer.packets().collect(),
                ..urb
            });
        }
    }

    fn gather(&mut self, pipe: SnifferPipe, time: Duration, packet: Packet, pairing: &mut Pairing) {
        let transfer = self.gathered.entry(pipe).or_default();
        transfer.time = time;
        let orphans_before = self.orphans_before.insert(pipe, self.orphans);
        if orphans_before.is_some_and(|before| before < self.orphans) {
            transfer.push(Err(PacketError::Missed));
        }
        transfer.push(packet);
        if transfer.packets().len() >= PACKETS_PER_TRANSFER {
            self.flush(pairing);
        }
    }

    fn bulk_or_interrupt(&mut self, pipe: SnifferPipe, transaction: Transaction, pairing: &mut Pairing) {
        let kind = if self.kinds.get(&pipe) == Some(&TransferType::Interrupt) {
            TransferType::Interrupt
        } else {
            TransferType::Bulk
        };
        self.kinds.insert(pipe, kind);
        let (outcome, payload) = match (transaction.handshake, transaction.data) {
            (Some(Handshake::Stall), _) => (TransferStatus::Stalled, Vec::new()),
            (Some(Handshake::Ack), Some(Ok(data))) => {
                // The sender missed the handshake, and has sent the packet again.
                if self.last_acknowledged.insert(pipe, data.clone()).as_ref() == Some(&data) {
                    return;
                }
                (TransferStatus::Done, data.payload)
            }
            (Some(Handshake::Ack), Some(Err(_))) => {
                self.last_acknowledged.remove(&pipe);
                (TransferStatus::Failed, Vec::new())
            }
            _ => return,
        };
        self.flush(pairing);
        pairing.add(Urb { outcome: Some(outcome), data: &payload, ..self.urb(pipe, transaction.time, kind) });
    }

    fn control(&mut self, token: Token, transaction: &Transaction, pairing: &mut Pairing) {
        let current = self.controls.entry((token.address, token.endpoint)).or_default();
        let ended = if token.purpose == TokenKind::Setup {
            let abandoned = std::mem::replace(current, ControlTransfer::begin(transaction));
            match abandoned {
                Some(control) if control.was_acknowledged => Some((control, TransferStatus::Cancelled)),
                _ => None,
            }
        } else {
            let Some(control) = current else { return };
            let Some(outcome) = control.advance(token.purpose, transaction) else { return };
            current.take().map(|control| (control, outcome))
        };
        let Some((ControlTransfer { setup, data, .. }, outcome)) = ended else { return };
        self.flush(pairing);
        let urb = || self.urb(pipe(token), transaction.time, TransferType::Control);
        pairing.add(Urb { setup: Some(setup), ..urb() });
        pairing.add(Urb { outcome: Some(outcome), data: &data, ..urb() });
        if outcome == TransferStatus::Done {
            self.learn(token.address, setup, &data);
        }
    }

    /// Notes what a standard request tells of a device's endpoints, or does to them.
    fn learn(&mut self, address: u8, setup: SetupPacket, data: &[u8]) {
        const CLEAR_FEATURE: u8 = 1;
        const SET_ADDRESS: u8 = 5;
        const GET_DESCRIPTOR: u8 = 6;
        const SET_CONFIGURATION: u8 = 9;
        const SET_INTERFACE: u8 = 11;
        match (setup.request_type, setup.request) {
            (0x00, SET_ADDRESS) => self.kinds.retain(|&(owner, _), _| u16::from(owner) != setup.value),
            (0x80, GET_DESCRIPTOR) => {
                self.kinds.extend(endpoints(data).map(|(endpoint, kind)| ((address, endpoint), kind)));
            }
            // These reset toggles.
            (0x02, CLEAR_FEATURE) | (0x00, SET_CONFIGURATION) | (0x01, SET_INTERFACE) => {
                self.last_acknowledged.retain(|&(owner, _), _| owner != address);
            }
            _ => {}
        }
    }

    fn urb<'a>(&self, (address, endpoint): SnifferPipe, time: Duration, kind: TransferType) -> Urb<'a> {
        Urb::new(time, UsbAddress { bus: self.bus, address: address.into() }, 0, endpoint, kind)
    }
}

fn pipe(token: Token) -> SnifferPipe {
    (token.address, token.endpoint | if token.purpose == TokenKind::In { 0x80 } else { 0 })
}

fn endpoints(mut descriptors: &[u8]) -> impl Iterator<Item = (u8, TransferType)> {
    const ENDPOINT: u8 = 5;
    let next =
        move || descriptors.split_off(..usize::from(*descriptors.first().filter(|&&length| length >= 2)?));
    std::iter::from_fn(next).filter_map(|descriptor| match *descriptor {
        [_, ENDPOINT, address, attributes, ..] => Some((address, TransferType::from_usb(attributes & 3)?)),
        _ => None,
    })
}
