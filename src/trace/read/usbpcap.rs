//! USBPcap's records from Windows (its "Capture format specification", and `USBPcap.h`).
//!
//! From version 1.5 a control transfer is two records, like any other. Before that it was one for
//! each stage: setup, data and status. Early versions also kept only that half of a bulk or interrupt
//! transfer which has the data.

use std::collections::VecDeque;

use super::flaws::{Flaw, Truncation};
use super::pairing::Pairing;
use super::urb::{CaptureRecord, Fields, MAX_PACKETS, PacketBuffer, TransferType, Urb};
use crate::link::{Packet, PacketError, SetupPacket};
use crate::trace::{TransferStatus, UsbAddress};

const DEFAULT_SNAP_LENGTH: usize = 65_535;
const UNKNOWN_ENDPOINT: u8 = 0xFF;
const FIRST_DESCRIPTOR: usize = 39;
const DESCRIPTOR_LENGTH: usize = 12;
const MAX_DATA_STAGES: usize = 64;

const SETUP_STAGE: u8 = 0;
const DATA_STAGE: u8 = 1;
const STATUS_STAGE: u8 = 2;
const COMPLETE_STAGE: u8 = 3;

/// Parses USBPcap's records.
#[derive(Default)]
pub struct Usbpcap {
    /// The data stages that wait for their status stage, by the id of their transfer.
    data_stages: VecDeque<(u64, Vec<u8>)>,
    /// Whether a record has shown that the version is not an early one.
    keeps_both_halves: bool,
}

impl Usbpcap {
    /// `None` if the record makes no sense.
    pub fn read(&mut self, record: &CaptureRecord, pairing: &mut Pairing) -> Option<()> {
        let header = Fields::little_endian(record.data);
        let kind = match header.u8(22)? {
            // Requests to the driver stack, such as a reset of a pipe, that are no transfer.
            0xFE | 0xFF => return Some(()),
            kind => TransferType::from_usbmon(kind)?,
        };
        let device = UsbAddress { bus: header.u16(17)?, address: header.u16(19)? };
        let mut urb = Urb::new(record.time, device, header.u64(2)?, header.u8(21)?, kind);
        let (status, is_completion) = (outcome(header.u32(10)?), header.u8(16)? & 1 != 0);
        let payload = record.data.get(header.u16(0)?.into()..).unwrap_or_default();
        let length = header.size(23)?;
        let data = payload.get(..length).unwrap_or(payload);

        urb.outcome = is_completion.then_some(status);
        let is_cut = if kind == TransferType::Isochronous {
            if is_completion {
                urb.packets = packets(header, data, urb.is_in())?;
            }
            urb.has_cut_packets()
        } else {
            urb.data = data;
            // The header counts the data in this record, so a submission does not show what it asks for.
            urb.length = is_completion.then_some(length);
            data.len() < length
        };
        urb.cut = is_cut.then_some(match record.data.len() {
            DEFAULT_SNAP_LENGTH => Truncation::UsbpcapDefault,
            kept if record.is_cut() || kept == record.snap_length => Truncation::UsbpcapSnapLength,
            _ => Truncation::UsbpcapVersion,
        });
        if is_completion && urb.endpoint == UNKNOWN_ENDPOINT {
            pairing.flaws.note(Flaw::UnknownEndpoint);
        }
        match kind {
            TransferType::Control => self.control(urb, header.u8(27)?, status, pairing)?,
            TransferType::Isochronous => pairing.add(urb),
            TransferType::Bulk | TransferType::Interrupt => self.bulk_or_interrupt(urb, pairing),
        }
        Some(())
    }

    fn bulk_or_interrupt(&mut self, urb: Urb, pairing: &mut Pairing) {
        let is_data_half = urb.is_in() == urb.outcome.is_some();
        if self.keeps_both_halves {
            pairing.add(urb);
        } else if is_data_half {
            pairing.add(Urb { outcome: urb.outcome.or(Some(TransferStatus::Done)), ..urb });
        } else {
            self.keeps_both_halves = true;
            // A completion's transfer has been counted already.
            if urb.outcome.is_none() {
                pairing.add(urb);
            }
        }
    }

    fn control(&mut self, urb: Urb, stage: u8, status: TransferStatus, pairing: &mut Pairing) -> Option<()> {
        let place = self.data_stages.iter().position(|&(id, _)| id == urb.id);
        let (_, data_stage) = place.and_then(|place| self.data_stages.remove(place)).unwrap_or_default();
        match stage {
            SETUP_STAGE => {
                let (&setup, data) = urb.data.split_first_chunk()?;
                pairing.add(Urb { outcome: None, setup: Some(SetupPacket::from_bytes(setup)), data, ..urb });
            }
            DATA_STAGE => {
                if let Some(cut) = urb.cut {
                    pairing.flaws.note(Flaw::Cut(cut));
                }
                self.data_stages.truncate(MAX_DATA_STAGES);
                self.data_stages.push_front((urb.id, urb.data.get(..0xFFFF).unwrap_or(urb.data).to_vec()));
            }
            STATUS_STAGE => pairing.add(Urb { outcome: Some(status), data: &data_stage, ..urb }),
            COMPLETE_STAGE => {
                self.keeps_both_halves = true;
                pairing.add(Urb { outcome: Some(status), ..urb });
            }
            _ => return None,
        }
        Some(())
    }
}

fn packets<'a>(header: Fields, data: &'a [u8], is_in: bool) -> Option<Vec<Packet<'a>>> {
    let mut buffer = PacketBuffer::new(data);
    let mut packet = |at: usize| {
        Some(match outcome(header.u32(at + 8)?) {
            TransferStatus::Done if is_in => buffer.packet(header.size(at)?, header.size(at + 4)?),
            TransferStatus::Done => Ok(&[][..]),
            _ => Err(PacketError::Corrupt),
        })
    };
    let descriptors = (FIRST_DESCRIPTOR..).step_by(DESCRIPTOR_LENGTH).take(header.size(31)?.min(MAX_PACKETS));
    Some(descriptors.map(|at| packet(at).unwrap_or(Err(PacketError::Cut))).collect())
}

/// Windows' `USBD_STATUS` codes.
fn outcome(status: u32) -> TransferStatus {
    const SUCCESS: u32 = 0;
    const ERROR_SHORT_TRANSFER: u32 = 0x8000_0900;
    const STALL_PID: u32 = 0xC000_0004;
    const DATA_UNDERRUN: u32 = 0xC000_0009;
    const ENDPOINT_HALTED: u32 = 0xC000_0030;
    const TIMEOUT: u32 = 0xC000_6000;
    const DEVICE_GONE: u32 = 0xC000_7000;
    const CANCELED: u32 = 0xC001_0000;
    match status {
        SUCCESS | ERROR_SHORT_TRANSFER | DATA_UNDERRUN => TransferStatus::Done,
        STALL_PID | ENDPOINT_HALTED => TransferStatus::Stalled,
        TIMEOUT | CANCELED => TransferStatus::Cancelled,
        DEVICE_GONE => TransferStatus::Unplugged,
        _ => TransferStatus::Failed,
    }
}
