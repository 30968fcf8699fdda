//! What travels on a USB cable: setup packets, and isochronous and bulk data (USB 2.0, chapters 5 and 9).

use std::fmt;
use std::ops::Range;
use std::time::Duration;

/// The eight bytes that open a control transfer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct SetupPacket {
    pub request_type: u8,
    pub request: u8,
    pub value: u16,
    pub index: u16,
    pub length: u16,
}

impl SetupPacket {
    pub fn from_bytes(bytes: [u8; 8]) -> Self {
        let word = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        Self { request_type: bytes[0], request: bytes[1], value: word(2), index: word(4), length: word(6) }
    }

    pub fn to_bytes(self) -> [u8; 8] {
        let ([v0, v1], [i0, i1], [l0, l1]) =
            (self.value.to_le_bytes(), self.index.to_le_bytes(), self.length.to_le_bytes());
        [self.request_type, self.request, v0, v1, i0, i1, l0, l1]
    }

    pub fn is_vendor(self) -> bool {
        self.request_type & 0x60 == 0x40
    }

    /// Whether the data stage goes from the device to the host.
    pub fn is_read(self) -> bool {
        self.request_type & 0x80 != 0
    }
}

impl fmt::Display for SetupPacket {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { request_type, request, value, index, length } = self;
        write!(
            f,
            "type={request_type:#04X} request={request:#04X} value={value:#06X} index={index:#06X} length={length}"
        )
    }
}

/// The standard requests that matter to us.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StandardRequest {
    SetAddress(u16),
    GetDescriptor { kind: u8 },
    SetInterface { interface: u8, setting: u8 },
    ClearHalt { endpoint: u8 },
}

impl StandardRequest {
    pub fn of(setup: SetupPacket) -> Option<Self> {
        match (setup.request_type, setup.request) {
            (0x00, 5) => Some(Self::SetAddress(setup.value)),
            (0x80, 6) => Some(Self::GetDescriptor { kind: (setup.value >> 8) as u8 }),
            // USBPcap shows this request as sent to the device, where it really goes to the interface.
            (0x00 | 0x01, 11) => {
                Some(Self::SetInterface { interface: setup.index as u8, setting: setup.value as u8 })
            }
            (0x02, 1) if setup.value == 0 => Some(Self::ClearHalt { endpoint: setup.index as u8 }),
            _ => None,
        }
    }

    /// `length` is that of the data stage.
    pub fn setup(self, length: usize) -> SetupPacket {
        let (request_type, request, value, index) = match self {
            Self::SetAddress(address) => (0x00, 5, address, 0),
            Self::GetDescriptor { kind } => (0x80, 6, u16::from(kind) << 8, 0),
            Self::SetInterface { interface, setting } => (0x01, 11, setting.into(), interface.into()),
            Self::ClearHalt { endpoint } => (0x02, 1, 0, endpoint.into()),
        };
        SetupPacket { request_type, request, value, index, length: length as u16 }
    }
}

/// Why a packet of video cannot be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PacketError {
    /// The host controller saw a bad checksum, a protocol error or too much data.
    Corrupt,
    /// An unknown number of packets was lost, because no transfer was queued or recorded.
    Missed,
    /// It crossed the bus, but a capture did not keep its data.
    Cut,
}

/// One isochronous packet's payload.
pub type Packet<'a> = Result<&'a [u8], PacketError>;

/// Isochronous packets that arrived together, in order.
#[derive(Clone, Debug, Default)]
pub struct IsoTransfer {
    /// When the last packet arrived, on the link's clock.
    pub time: Duration,
    data: Vec<u8>,
    packets: Vec<Result<Range<usize>, PacketError>>,
}

impl IsoTransfer {
    pub fn of<'a>(time: Duration, packets: impl IntoIterator<Item = Packet<'a>>) -> Self {
        let mut transfer = Self { time, ..Self::default() };
        for packet in packets {
            transfer.push(packet);
        }
        transfer
    }

    pub fn push(&mut self, packet: Packet) {
        let start = self.data.len();
        self.packets.push(packet.map(|payload| start..start + payload.len()));
        self.data.extend_from_slice(packet.unwrap_or_default());
    }

    pub fn packets(&self) -> impl ExactSizeIterator<Item = Packet<'_>> {
        self.packets.iter().map(|packet| packet.clone().map(|range| &self.data[range]))
    }
}

/// One finished bulk transfer.
#[derive(Clone, Debug, Default)]
pub struct BulkTransfer {
    /// When it ended, on the link's clock.
    pub time: Duration,
    pub data: Vec<u8>,
    /// The bytes that followed `data` on the bus, and that a capture did not keep.
    pub cut_bytes: usize,
    /// The bytes that the host asked for. Some captures do not say.
    pub requested: Option<usize>,
    /// Transfers before this one went by unseen.
    pub follows_gap: bool,
    /// The host controller ended it with an error.
    pub is_corrupt: bool,
}

impl BulkTransfer {
    /// The bytes that crossed the bus.
    pub fn length(&self) -> usize {
        self.data.len() + self.cut_bytes
    }
}

/// One finished transfer on a video endpoint.
#[derive(Clone, Debug)]
pub enum VideoTransfer {
    Isochronous(IsoTransfer),
    Bulk(BulkTransfer),
}

/// A video transfer that something else owns.
#[derive(Clone, Copy)]
pub enum VideoTransferRef<'a> {
    Isochronous(&'a IsoTransfer),
    Bulk(&'a BulkTransfer),
}

impl VideoTransfer {
    pub fn as_ref(&self) -> VideoTransferRef<'_> {
        match self {
            Self::Isochronous(transfer) => VideoTransferRef::Isochronous(transfer),
            Self::Bulk(transfer) => VideoTransferRef::Bulk(transfer),
        }
    }
    pub fn time(&self) -> Duration {
        match self {
            Self::Isochronous(transfer) => transfer.time,
            Self::Bulk(transfer) => transfer.time,
        }
    }

    pub fn set_time(&mut self, time: Duration) {
        match self {
            Self::Isochronous(transfer) => transfer.time = time,
            Self::Bulk(transfer) => transfer.time = time,
        }
    }

    /// Records that transfers before this one went by unseen.
    pub fn mark_gap(&mut self) {
        match self {
            Self::Isochronous(transfer) => transfer.packets.insert(0, Err(PacketError::Missed)),
            Self::Bulk(transfer) => transfer.follows_gap = true,
        }
    }

    /// Whether a capture lacks some of its data.
    pub fn is_cut(&self) -> bool {
        match self {
            Self::Isochronous(transfer) => transfer.packets.contains(&Err(PacketError::Cut)),
            Self::Bulk(transfer) => transfer.cut_bytes > 0,
        }
    }
}

/// An endpoint to receive video from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VideoPipe {
    /// `packet_size` is what the selected setting carries in one interval.
    Isochronous { endpoint: u8, packet_size: usize },
    /// The link picks a transfer length that holds whole payloads.
    Bulk { endpoint: u8, payload_size: usize },
}

impl VideoPipe {
    pub fn endpoint(self) -> u8 {
        match self {
            Self::Isochronous { endpoint, .. } | Self::Bulk { endpoint, .. } => endpoint,
        }
    }
}
