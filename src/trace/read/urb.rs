//! A capture file's records, and the USB request blocks (URBs) that are parsed from them.

use std::time::Duration;

use super::flaws::Truncation;
use crate::link::{Packet, PacketError, SetupPacket};
use crate::trace::{TransferStatus, UsbAddress};

/// No host takes more isochronous packets in one transfer.
pub const MAX_PACKETS: usize = 1024;

/// One record of a capture file.
pub struct CaptureRecord<'a> {
    pub time: Duration,
    pub interface: u32,
    pub link_type: i32,
    /// The byte order of the file, and so of the machine that wrote it.
    pub big_endian: bool,
    pub data: &'a [u8],
    pub original_length: usize,
    pub snap_length: usize,
}

impl CaptureRecord<'_> {
    pub fn is_cut(&self) -> bool {
        self.data.len() < self.original_length
    }
}

/// Half of a transfer: its submission or its completion.
pub struct Urb<'a> {
    pub time: Duration,
    pub device: UsbAddress,
    /// The same in both halves, and free to be used again afterwards.
    pub id: u64,
    /// With the direction in bit 7.
    pub endpoint: u8,
    pub kind: TransferType,
    /// `None` in a submission.
    pub outcome: Option<TransferStatus>,
    /// In a control transfer's submission.
    pub setup: Option<SetupPacket>,
    /// What came in is in the completion; what went out may be in either half. Empty if isochronous.
    pub data: &'a [u8],
    /// The bytes that a submission asks for, or that a completion has moved. `None` if the capture does not say.
    pub length: Option<usize>,
    /// In an isochronous completion.
    pub packets: Vec<Packet<'a>>,
    /// Some of the data or packets crossed the bus, but are not in the capture.
    pub cut: Option<Truncation>,
}

impl Urb<'_> {
    /// A submission with nothing in it.
    pub fn new(time: Duration, device: UsbAddress, id: u64, endpoint: u8, kind: TransferType) -> Self {
        Self {
            time,
            device,
            id,
            endpoint,
            kind,
            outcome: None,
            setup: None,
            data: &[],
            length: None,
            packets: Vec::new(),
            cut: None,
        }
    }

    pub fn is_in(&self) -> bool {
        self.endpoint & 0x80 != 0
    }

    pub fn has_cut_packets(&self) -> bool {
        self.packets.contains(&Err(PacketError::Cut))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransferType {
    Control,
    Isochronous,
    Bulk,
    Interrupt,
}

impl TransferType {
    /// As an endpoint descriptor numbers them.
    pub fn from_usb(number: u8) -> Option<Self> {
        [Self::Control, Self::Isochronous, Self::Bulk, Self::Interrupt].get(usize::from(number)).copied()
    }

    /// As usbmon numbers them, and USBPcap after it.
    pub fn from_usbmon(number: u8) -> Option<Self> {
        [Self::Isochronous, Self::Interrupt, Self::Control, Self::Bulk].get(usize::from(number)).copied()
    }
}

/// The numbers in a header. One that lies beyond its end is `None`.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    pub bytes: &'a [u8],
    pub big_endian: bool,
}

impl<'a> Fields<'a> {
    pub fn little_endian(bytes: &'a [u8]) -> Self {
        Self { bytes, big_endian: false }
    }

    pub fn u8(self, at: usize) -> Option<u8> {
        self.bytes.get(at).copied()
    }

    pub fn u16(self, at: usize) -> Option<u16> {
        self.lowest_first(at).map(u16::from_le_bytes)
    }

    pub fn u32(self, at: usize) -> Option<u32> {
        self.lowest_first(at).map(u32::from_le_bytes)
    }

    pub fn u64(self, at: usize) -> Option<u64> {
        self.lowest_first(at).map(u64::from_le_bytes)
    }

    pub fn size(self, at: usize) -> Option<usize> {
        self.u32(at).map(|size| size as usize)
    }

    fn lowest_first<const N: usize>(self, at: usize) -> Option<[u8; N]> {
        let mut bytes = *self.bytes.get(at..)?.first_chunk()?;
        if self.big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }
}

/// The buffer of an isochronous transfer, in which descriptors place each packet.
pub struct PacketBuffer<'a> {
    data: &'a [u8],
    unclaimed: usize,
}

impl<'a> PacketBuffer<'a> {
    pub fn new(data: &'a [u8]) -> Self {
        Self { data, unclaimed: data.len() }
    }

    pub fn packet(&mut self, offset: usize, length: usize) -> Packet<'a> {
        if length == 0 {
            return Ok(&[]);
        }
        let packet = self.data.get(offset..offset.saturating_add(length)).ok_or(PacketError::Cut)?;
        // Packets that overlap could make a small record take any amount of memory.
        self.unclaimed = self.unclaimed.checked_sub(length).ok_or(PacketError::Corrupt)?;
        Ok(packet)
    }
}
