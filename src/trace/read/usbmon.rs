//! Linux's usbmon records (the kernel's `Documentation/usb/usbmon.rst`), with either length of header.

use std::collections::HashMap;
use std::time::Duration;

use super::urb::{Cut, Kind, Record, Urb};
use crate::link::{Packet, PacketError, Setup};
use crate::trace::Address;
use crate::trace::event::Outcome;

const SHORT_HEADER: i32 = 189;
const LONG_HEADER: i32 = 220;
pub const LINK_TYPES: [i32; 2] = [SHORT_HEADER, LONG_HEADER];
const DESCRIPTOR_LENGTH: usize = 16;
const MOST_DESCRIPTORS: usize = 128;

#[derive(Default)]
pub struct Usbmon {
    /// When each half of each transfer was last seen, and on which interface.
    seen: HashMap<(Address, u64, bool), (Duration, u32)>,
}

impl Usbmon {
    pub fn read<'a>(&mut self, record: &Record<'a>) -> Option<Urb<'a>> {
        parse(record).filter(|urb| !self.is_a_copy(urb, record.interface))
    }

    /// usbmon0 repeats every other interface, a little earlier or later, and so does a file merged with itself.
    fn is_a_copy(&mut self, urb: &Urb, interface: u32) -> bool {
        const MOST_REMEMBERED: usize = 100_000;
        const LONGEST_LAG: Duration = Duration::from_secs(5);
        let key = (urb.device, urb.id, urb.outcome.is_some());
        if let Some(&(time, first_on)) = self.seen.get(&key) {
            let jitter = Duration::from_micros(if first_on == interface { 10 } else { 100 });
            if (time.saturating_sub(LONGEST_LAG)..=time.saturating_add(jitter)).contains(&urb.time) {
                return true;
            }
        }
        if self.seen.len() >= MOST_REMEMBERED {
            self.seen.clear();
        }
        self.seen.insert(key, (urb.time, interface));
        false
    }
}

/// Linux's status codes are negative error numbers.
pub fn outcome(status: i32) -> Outcome {
    match -i64::from(status) {
        // EREMOTEIO is a short reply to a request that was flagged not to allow one.
        0 | 121 => Outcome::Done,
        32 => Outcome::Stalled,
        2 | 104 | 110 => Outcome::Cancelled,
        19 | 108 => Outcome::Unplugged,
        _ => Outcome::Failed,
    }
}

/// Numbers in the byte order of the capturing machine.
#[derive(Clone, Copy)]
struct Fields<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl Fields<'_> {
    fn number(self, at: usize, length: usize) -> u64 {
        let bytes = self.bytes[at..at + length].iter();
        let add = |number, &byte: &u8| number << 8 | u64::from(byte);
        if self.big_endian { bytes.fold(0, add) } else { bytes.rev().fold(0, add) }
    }

    fn size(self, at: usize) -> usize {
        self.number(at, 4) as usize
    }

    fn status(self, at: usize) -> i32 {
        self.number(at, 4) as i32
    }
}

fn parse<'a>(record: &Record<'a>) -> Option<Urb<'a>> {
    let (bytes, payload) =
        record.data.split_at_checked(if record.link_type == LONG_HEADER { 64 } else { 48 })?;
    let header = Fields { bytes, big_endian: record.big_endian };
    let [stage, kind, endpoint, address, _, _, setup_flag] = bytes[8..15].try_into().ok()?;
    let mut urb = Urb {
        time: record.time,
        device: Address { bus: header.number(12, 2) as u16, address: address.into() },
        id: header.number(0, 8),
        endpoint,
        kind: *[Kind::Isochronous, Kind::Interrupt, Kind::Control, Kind::Bulk].get(usize::from(kind))?,
        outcome: match stage {
            b'S' => None,
            b'C' => Some(outcome(header.status(28))),
            b'E' => Some(Outcome::Failed),
            _ => return None,
        },
        setup: bytes[40..48]
            .try_into()
            .ok()
            .filter(|_| stage == b'S' && setup_flag == 0)
            .map(Setup::from_bytes),
        data: &[],
        packets: Vec::new(),
        cut: None,
    };
    let is_cut = if urb.kind == Kind::Isochronous {
        if stage == b'C' {
            let count = header.size(44);
            let described =
                if record.link_type == LONG_HEADER { header.size(60) } else { count }.min(MOST_DESCRIPTORS);
            urb.packets = packets(Fields { bytes: payload, ..header }, described);
            urb.packets.resize(count.clamp(described, usize::from(u16::MAX)), Err(PacketError::Cut));
        }
        urb.packets.contains(&Err(PacketError::Cut))
    } else {
        let carries_data = stage == if endpoint & 0x80 == 0 { b'S' } else { b'C' };
        let length = if carries_data { header.size(32) } else { 0 };
        urb.data = payload.get(..length).unwrap_or(payload);
        urb.data.len() < length
    };
    urb.cut = is_cut.then_some(if record.snapped { Cut::SnapLength } else { Cut::UsbmonLimit });
    Some(urb)
}

/// The descriptors come first. The data keeps its gaps, so each packet lies at its own offset.
fn packets(payload: Fields<'_>, described: usize) -> Vec<Packet<'_>> {
    let data = payload.bytes.get(described * DESCRIPTOR_LENGTH..).unwrap_or_default();
    let packet = |bytes| {
        let descriptor = Fields { bytes, ..payload };
        match (descriptor.status(0), descriptor.size(4), descriptor.size(8)) {
            (0, _, 0) => Ok(&[][..]),
            (0, offset, length) => data.get(offset..offset.saturating_add(length)).ok_or(PacketError::Cut),
            _ => Err(PacketError::Spoilt),
        }
    };
    payload.bytes.chunks_exact(DESCRIPTOR_LENGTH).take(described).map(packet).collect()
}
