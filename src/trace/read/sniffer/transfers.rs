//! Makes transfers of a sniffer's transactions (USB 2.0, chapter 5).
//!
//! The cable does not show how the host grouped them. Each bulk or interrupt packet becomes a transfer.
//! Isochronous packets are gathered until there are enough, or until any other transfer ends.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use super::control::Control;
use super::packet::{Handshake, Purpose, Token};
use super::{Data, Transaction};
use crate::link::{Packet, PacketError, Setup, Transfer};
use crate::trace::Address;
use crate::trace::event::Outcome;
use crate::trace::read::pairing::Pairing;
use crate::trace::read::urb::{Kind, Urb};

const PACKETS_PER_TRANSFER: usize = 32;

/// A device's address, and an endpoint's with its direction in bit 7.
type Pipe = (u8, u8);

#[derive(Default)]
pub struct Transfers {
    bus: u16,
    /// From descriptors, or else from whether there are handshakes.
    kinds: HashMap<Pipe, Kind>,
    /// By address and endpoint number. `None` between transfers.
    controls: HashMap<(u8, u8), Option<Control>>,
    last_taken: HashMap<Pipe, Data>,
    gathered: BTreeMap<Pipe, Transfer>,
    /// How many isochronous packets have lost their token: in all, and up to each endpoint's last packet.
    orphans: u64,
    orphans_before: HashMap<Pipe, u64>,
}

impl Transfers {
    pub fn new(bus: u16) -> Self {
        Self { bus, ..Self::default() }
    }

    pub fn is_isochronous(&self, token: Token) -> bool {
        self.kinds.get(&pipe(token)) == Some(&Kind::Isochronous)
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
        if is_control || token.purpose == Purpose::Setup {
            return self.control(token, &transaction, pairing);
        }
        if transaction.handshake.is_some() {
            return self.bulk_or_interrupt(pipe(token), transaction, pairing);
        }
        if let Some(Ok(_) | Err(PacketError::Cut)) = transaction.data {
            self.kinds.entry(pipe(token)).or_insert(Kind::Isochronous);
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
            let urb = self.urb(pipe, transfer.time, Kind::Isochronous);
            pairing.add(Urb { outcome: Some(Outcome::Done), packets: transfer.packets().collect(), ..urb });
        }
    }

    fn gather(&mut self, pipe: Pipe, time: Duration, packet: Packet, pairing: &mut Pairing) {
        let transfer = self.gathered.entry(pipe).or_default();
        transfer.time = time;
        if self.orphans_before.insert(pipe, self.orphans).is_some_and(|before| before < self.orphans) {
            transfer.push(Err(PacketError::Missed));
        }
        transfer.push(packet);
        if transfer.packets().len() >= PACKETS_PER_TRANSFER {
            self.flush(pairing);
        }
    }

    fn bulk_or_interrupt(&mut self, pipe: Pipe, transaction: Transaction, pairing: &mut Pairing) {
        let kind = if self.kinds.get(&pipe) == Some(&Kind::Interrupt) { Kind::Interrupt } else { Kind::Bulk };
        self.kinds.insert(pipe, kind);
        let (outcome, payload) = match (transaction.handshake, transaction.data) {
            (Some(Handshake::Stall), _) => (Outcome::Stalled, Vec::new()),
            (Some(Handshake::Taken), Some(Ok(data))) => {
                // The sender missed the handshake, and has sent the packet again.
                if self.last_taken.insert(pipe, data.clone()).as_ref() == Some(&data) {
                    return;
                }
                (Outcome::Done, data.payload)
            }
            (Some(Handshake::Taken), Some(Err(_))) => {
                self.last_taken.remove(&pipe);
                (Outcome::Failed, Vec::new())
            }
            _ => return,
        };
        self.flush(pairing);
        pairing.add(Urb { outcome: Some(outcome), data: &payload, ..self.urb(pipe, transaction.time, kind) });
    }

    fn control(&mut self, token: Token, transaction: &Transaction, pairing: &mut Pairing) {
        let current = self.controls.entry((token.address, token.endpoint)).or_default();
        let ended = if token.purpose == Purpose::Setup {
            let abandoned = std::mem::replace(current, Control::begin(transaction));
            abandoned.filter(|control| control.was_taken).zip(Some(Outcome::Cancelled))
        } else {
            let outcome = current.as_mut().and_then(|control| control.advance(token.purpose, transaction));
            current.take_if(|_| outcome.is_some()).zip(outcome)
        };
        let Some((Control { setup, data, .. }, outcome)) = ended else { return };
        self.flush(pairing);
        let urb = || self.urb(pipe(token), transaction.time, Kind::Control);
        pairing.add(Urb { setup: Some(setup), ..urb() });
        pairing.add(Urb { outcome: Some(outcome), data: &data, ..urb() });
        if outcome == Outcome::Done {
            self.learn(token.address, setup, &data);
        }
    }

    /// Notes what a standard request tells of a device's endpoints, or does to them.
    fn learn(&mut self, address: u8, setup: Setup, data: &[u8]) {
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
                self.last_taken.retain(|&(owner, _), _| owner != address);
            }
            _ => {}
        }
    }

    fn urb<'a>(&self, (address, endpoint): Pipe, time: Duration, kind: Kind) -> Urb<'a> {
        Urb::new(time, Address { bus: self.bus, address: address.into() }, 0, endpoint, kind)
    }
}

fn pipe(token: Token) -> Pipe {
    (token.address, token.endpoint | if token.purpose == Purpose::In { 0x80 } else { 0 })
}

fn endpoints(mut descriptors: &[u8]) -> impl Iterator<Item = (u8, Kind)> {
    const ENDPOINT: u8 = 5;
    let next =
        move || descriptors.split_off(..usize::from(*descriptors.first().filter(|&&length| length >= 2)?));
    std::iter::from_fn(next).filter_map(|descriptor| match *descriptor {
        [_, ENDPOINT, address, attributes, ..] => Some((address, Kind::from_usb(attributes & 3)?)),
        _ => None,
    })
}
