//! Linux's usbmon records (the kernel's `Documentation/usb/usbmon.rst`), with either length of header.

use super::copies::Copies;
use super::flaws::{Cut, Flaw};
use super::pairing::Pairing;
use super::urb::{Fields, Kind, MOST_PACKETS, PacketBuffer, Record, Urb};
use crate::link::{Packet, PacketError, Setup};
use crate::trace::Address;
use crate::trace::event::Outcome;

const DESCRIPTOR_LENGTH: usize = 16;
pub const MOST_DESCRIPTORS: usize = 128;
/// The data flag of a record that we wrote without its video. Any flag but 0 means that data is absent.
pub const LEFT_OUT: u8 = b'V';
/// ENODATA: the status of a packet that we exported from a capture that lacked its data.
pub const NO_DATA: i32 = 61;

/// The numbers are their lengths.
#[derive(Clone, Copy, PartialEq)]
pub enum Header {
    Short = 48,
    Long = 64,
}

#[derive(Default)]
pub struct Usbmon {
    copies: Copies,
}

impl Usbmon {
    /// `None` if the record makes no sense.
    pub fn read(&mut self, record: &Record, header: Header, pairing: &mut Pairing) -> Option<()> {
        let urb = parse(record, header)?;
        if self.copies.is_a_copy(&urb, record.interface) {
            pairing.flaws.note(Flaw::Doubled);
        } else {
            pairing.add(urb);
        }
        Some(())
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

fn parse<'a>(record: &Record<'a>, form: Header) -> Option<Urb<'a>> {
    let (bytes, payload) = record.data.split_at_checked(form as usize)?;
    let header = Fields { bytes, big_endian: record.big_endian };
    let [stage, kind, endpoint, address, _, _, setup_flag, data_flag] = *bytes[8..].first_chunk()?;
    let device = Address { bus: header.u16(12)?, address: address.into() };
    let mut urb = Urb::new(record.time, device, header.u64(0)?, endpoint, Kind::from_usbmon(kind)?);
    match stage {
        b'S' if setup_flag == 0 => urb.setup = Some(Setup::from_bytes(*bytes[40..].first_chunk()?)),
        b'S' => {}
        b'C' => urb.outcome = Some(outcome(header.u32(28)? as i32)),
        b'E' => urb.outcome = Some(Outcome::Failed),
        _ => return None,
    }
    let is_cut = if urb.kind == Kind::Isochronous {
        if stage == b'C' {
            let count = header.size(44)?;
            let described = if form == Header::Long { header.size(60)? } else { count }.min(MOST_DESCRIPTORS);
            urb.packets = packets(Fields { bytes: payload, ..header }, described, urb.is_in());
            urb.packets.resize(count.clamp(described, MOST_PACKETS), Err(PacketError::Cut));
        }
        urb.has_cut_packets()
    } else {
        let carries_data = stage == if urb.is_in() { b'C' } else { b'S' };
        let length = if carries_data { header.size(32)? } else { 0 };
        urb.data = payload.get(..length).unwrap_or(payload);
        urb.data.len() < length
    };
    // The record's original length cannot tell who cut it: libpcap counts in what usbmon left out.
    let is_snapped = payload.len() < header.size(36)? || record.data.len() == record.snap_length;
    let cause = if is_snapped { Cut::SnapLength } else { Cut::UsbmonLimit };
    urb.cut = is_cut.then_some(if data_flag == LEFT_OUT { Cut::OnPurpose } else { cause });
    Some(urb)
}

/// The descriptors come first. The data keeps its gaps, so each packet lies at its own offset.
fn packets(payload: Fields<'_>, described: usize, is_in: bool) -> Vec<Packet<'_>> {
    let mut buffer =
        PacketBuffer::new(payload.bytes.get(described * DESCRIPTOR_LENGTH..).unwrap_or_default());
    let packet = |index| {
        let at = index * DESCRIPTOR_LENGTH;
        Some(match payload.u32(at)? {
            0 if is_in => buffer.packet(payload.size(at + 4)?, payload.size(at + 8)?),
            // What went out was in the submission, and is no picture.
            0 => Ok(&[][..]),
            status if status as i32 == -NO_DATA => Err(PacketError::Cut),
            _ => Err(PacketError::Spoilt),
        })
    };
    (0..described).map_while(packet).collect()
}
