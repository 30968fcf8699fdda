//! macOS's USB records (`LINKTYPE_USB_DARWIN`, as Wireshark's `packet-usb.c` lays it out).
//!
//! Data is in the completion, whichever way it went.

use super::flaws::Truncation;
use super::urb::{CaptureRecord, Fields, MAX_PACKETS, TransferType, Urb};
use crate::link::{Packet, PacketError, SetupPacket};
use crate::trace::{TransferStatus, UsbAddress};

const MIN_PACKET_HEADER: usize = 20;

/// `None` if the record makes no sense.
pub fn read<'a>(record: &CaptureRecord<'a>) -> Option<Urb<'a>> {
    let (bytes, payload) = record.data.split_at_checked((*record.data.get(2)?).into())?;
    let header = Fields::little_endian(bytes);
    // The top byte of the location id is the host controller.
    let device = UsbAddress { bus: header.u8(27)?.into(), address: header.u8(29)?.into() };
    let mut urb = Urb::new(
        record.time,
        device,
        header.u64(16)?,
        header.u8(30)?,
        TransferType::from_usb(header.u8(31)?)?,
    );
    let is_completion = header.u8(3)? != 0;
    if !is_completion {
        if urb.kind == TransferType::Control {
            urb.setup = Some(SetupPacket::from_bytes(*payload.first_chunk()?));
        }
        return Some(Urb { length: header.size(4).filter(|&length| length > 0), ..urb });
    }
    urb.outcome = Some(outcome(header.u32(8)?));
    let is_cut = if urb.kind == TransferType::Isochronous {
        let mut at = bytes.len();
        let packets = (0..header.size(12)?.min(MAX_PACKETS)).map(|_| next_packet(record.data, &mut at));
        urb.packets = packets.map(|packet| packet.unwrap_or(Err(PacketError::Cut))).collect();
        urb.has_cut_packets()
    } else {
        let length = header.size(4)?;
        urb.length = Some(length);
        urb.data = payload.get(..length).unwrap_or(payload);
        urb.data.len() < length
    };
    urb.cut = is_cut.then_some(Truncation::SnapLength);
    Some(urb)
}

/// Each packet follows a header of its own, which starts on a multiple of four bytes.
fn next_packet<'a>(record: &'a [u8], at: &mut usize) -> Option<Packet<'a>> {
    let header = Fields::little_endian(record.get(*at..)?);
    let header_length = header.size(0).filter(|&length| length >= MIN_PACKET_HEADER)?;
    let data = header.bytes.get(header_length..)?.get(..header.size(4)?)?;
    *at = (*at + header_length + data.len()).next_multiple_of(4);
    Some(if outcome(header.u32(8)?) == TransferStatus::Done { Ok(data) } else { Err(PacketError::Corrupt) })
}

/// I/O Kit's `IOReturn` codes.
fn outcome(status: u32) -> TransferStatus {
    const SUCCESS: u32 = 0;
    const NO_DEVICE: u32 = 0xE000_02C0;
    const TIMEOUT: u32 = 0xE000_02D6;
    const UNDERRUN: u32 = 0xE000_02E7;
    const ABORTED: u32 = 0xE000_02EB;
    const OLD_PIPE_STALLED: u32 = 0xE000_404F;
    const PIPE_STALLED: u32 = 0xE000_5000;
    match status {
        SUCCESS | UNDERRUN => TransferStatus::Done,
        PIPE_STALLED | OLD_PIPE_STALLED => TransferStatus::Stalled,
        TIMEOUT | ABORTED => TransferStatus::Cancelled,
        NO_DEVICE => TransferStatus::Unplugged,
        _ => TransferStatus::Failed,
    }
}
