//! Linux's usbmon records (the kernel's `Documentation/usb/usbmon.rst`), with either length of header.

use super::duplicates::Duplicates;
use super::flaws::{Flaw, Truncation};
use super::pairing::Pairing;
use super::urb::{CaptureRecord, Fields, MAX_PACKETS, PacketBuffer, TransferType, Urb};
use crate::link::{Packet, PacketError, SetupPacket};
use crate::trace::{TransferStatus, UsbAddress};

const DESCRIPTOR_LENGTH: usize = 16;
pub const MAX_DESCRIPTORS: usize = 128;
/// The data flag of a record that we wrote without its data. Any flag but 0 means that data is absent.
pub const LEFT_OUT: u8 = b'V';
/// ENODATA: the status of a packet that we exported from a capture that lacked its data.
pub const NO_DATA: i32 = 61;

/// The two forms of header. Each one's value is its length in bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum UsbmonHeader {
    Short = 48,
    Long = 64,
}

/// Parses usbmon's binary records.
#[derive(Default)]
pub struct Usbmon {
    duplicates: Duplicates,
}

impl Usbmon {
    /// `None` if the record makes no sense.
    pub fn read(
        &mut self,
        record: &CaptureRecord,
        header: UsbmonHeader,
        pairing: &mut Pairing,
    ) -> Option<()> {
        let urb = parse(record, header)?;
        if self.duplicates.is_duplicate(&urb, record.interface) {
            pairing.flaws.note(Flaw::Doubled);
        } else {
            pairing.add(urb);
        }
        Some(())
    }
}

/// Linux's status codes are negative error numbers.
pub fn outcome(status: i32) -> TransferStatus {
    match -i64::from(status) {
        // EREMOTEIO is a short reply to a request that was flagged not to allow one.
        0 | 121 => TransferStatus::Done,
        32 => TransferStatus::Stalled,
        2 | 104 | 110 => TransferStatus::Cancelled,
        19 | 108 => TransferStatus::Unplugged,
        _ => TransferStatus::Failed,
    }
}

fn parse<'a>(record: &CaptureRecord<'a>, form: UsbmonHeader) -> Option<Urb<'a>> {
    let (bytes, payload) = record.data.split_at_checked(form as usize)?;
    let header = Fields { bytes, big_endian: record.big_endian };
    let [stage, kind, endpoint, address, _, _, setup_flag, data_flag] = *bytes[8..].first_chunk()?;
    let device = UsbAddress { bus: header.u16(12)?, address: address.into() };
    let mut urb = Urb::new(record.time, device, header.u64(0)?, endpoint, TransferType::from_usbmon(kind)?);
    match stage {
        b'S' if setup_flag == 0 => urb.setup = Some(SetupPacket::from_bytes(*bytes[40..].first_chunk()?)),
        b'S' => {}
        b'C' => urb.outcome = Some(outcome(header.u32(28)? as i32)),
        b'E' => urb.outcome = Some(TransferStatus::Failed),
        _ => return None,
    }
    let is_cut = if urb.kind == TransferType::Isochronous {
        if stage == b'C' {
            let count = header.size(44)?;
            let described =
                if form == UsbmonHeader::Long { header.size(60)? } else { count }.min(MAX_DESCRIPTORS);
            urb.packets = packets(Fields { bytes: payload, ..header }, described, urb.is_in());
            urb.packets.resize(count.clamp(described, MAX_PACKETS), Err(PacketError::Cut));
        }
        urb.has_cut_packets()
    } else {
        let carries_data = stage == if urb.is_in() { b'C' } else { b'S' };
        let length = if carries_data { header.size(32)? } else { 0 };
        // An export of ours writes 0 where its source did not say how much was asked for.
        urb.length = header.size(32).filter(|&length| length > 0);
        urb.data = payload.get(..length).unwrap_or(payload);
        urb.data.len() < length
    };
    // The record's original length cannot tell who cut it: libpcap counts in what usbmon left out.
    let is_snapped = payload.len() < header.size(36)? || record.data.len() == record.snap_length;
    let cause = if is_snapped { Truncation::SnapLength } else { Truncation::UsbmonLimit };
    if data_flag == LEFT_OUT && urb.kind == TransferType::Control && urb.outcome.is_some() {
        // The log says so at the request itself, so it is no flaw of the capture.
        return Some(Urb { outcome: Some(TransferStatus::Blanked), ..urb });
    }
    urb.cut = is_cut.then_some(if data_flag == LEFT_OUT { Truncation::OnPurpose } else { cause });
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
            _ => Err(PacketError::Corrupt),
        })
    };
    (0..described).map_while(packet).collect()
}
