//! Messages as records of a capture, in both directions. `docs/reference/trace-format.md` has the layouts.
//!
//! I2C has Linux's link type. The other links have none, so they share a private one.

use std::time::Duration;

use super::{Event, EventContent, TransferStatus, UsbAddress};
use crate::link::{LinkKind, Message, MessageStart};

pub const I2C: i32 = 209;
pub const PRIVATE: i32 = 147;
/// Other programs use the private link type too.
const MAGIC: &[u8] = b"bc";
const LINKS: [(u8, LinkKind); 3] =
    [(b'P', LinkKind::Parport), (b'S', LinkKind::Spi), (b'9', LinkKind::Serial)];

const READ: u32 = 1;
// The rest are our own, since Linux's format has no way to say them.
const RESUMED: u32 = 1 << 28;
const OUTCOMES: [(u32, TransferStatus); 3] = [
    (1 << 31, TransferStatus::Failed),
    (1 << 30, TransferStatus::Blanked),
    (1 << 29, TransferStatus::Cancelled),
];

/// All messages on a link count as the traffic of one device, at this address.
pub const DEVICE: u16 = 1;
const BUS: u8 = 1;
/// That of every message that we write.
pub const LINK_ADDRESS: UsbAddress = UsbAddress { bus: BUS as u16, address: DEVICE };

pub fn encode(link: LinkKind, message: &Message, outcome: TransferStatus) -> Vec<u8> {
    let flag_if = |holds: bool, flag: u32| if holds { flag } else { 0 };
    let flags = OUTCOMES.iter().map(|&(flag, known)| flag_if(known == outcome, flag));
    let flags = flags.sum::<u32>()
        | flag_if(message.is_read, READ)
        | flag_if(message.start == MessageStart::Resumed, RESUMED);
    let (opening, head) = match LINKS.iter().find(|known| known.1 == link) {
        Some(&(letter, _)) => ([MAGIC, &[letter]].concat(), message.head),
        None => (vec![BUS], message.head << 1 | u8::from(message.is_read)),
    };
    let data = if outcome == TransferStatus::Blanked { &vec![0; message.data.len()] } else { &message.data };
    [&opening[..], &flags.to_be_bytes(), &[head], data].concat()
}

/// Whether an I2C record tells of the bus's state, and holds no message. The top bit of its bus number says so.
pub fn is_a_bus_event(record: &[u8]) -> bool {
    record.first().is_some_and(|bus| bus & 0x80 != 0)
}

/// `None` if the record is too short for a message.
pub fn decode(link_type: i32, time: Duration, record: &[u8]) -> Option<Event> {
    let (&first, rest) = if link_type == I2C { record } else { record.strip_prefix(MAGIC)? }.split_first()?;
    let (&flags, [head, data @ ..]) = rest.split_first_chunk()? else { return None };
    let flags = u32::from_be_bytes(flags);
    let (link, bus, head) = match link_type {
        I2C => (LinkKind::I2c, first, head >> 1),
        _ => (LINKS.iter().find(|known| known.0 == first)?.1, BUS, *head),
    };
    let start = if flags & RESUMED == 0 { MessageStart::Fresh } else { MessageStart::Resumed };
    Some(Event {
        time,
        device: UsbAddress { bus: bus.into(), address: DEVICE },
        endpoint: 0,
        outcome: OUTCOMES
            .iter()
            .find(|known| flags & known.0 != 0)
            .map_or(TransferStatus::Done, |known| known.1),
        content: EventContent::Message(
            link,
            Message { is_read: flags & READ != 0, start, ..Message::write(head, data.into()) },
        ),
    })
}

pub fn is_ours(record: &[u8]) -> bool {
    record.starts_with(MAGIC)
}
