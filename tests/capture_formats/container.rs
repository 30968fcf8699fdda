//! Writes pcap and pcapng files (the IETF's `draft-ietf-opsawg-pcap` and `-pcapng`), and gzip.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

pub const NO_SNAP: usize = 262_144;
pub const ENHANCED_PACKET: u32 = 6;
pub const OBSOLETE_PACKET: u32 = 2;

#[derive(Clone)]
pub struct Record {
    pub microseconds: u64,
    pub interface: u16,
    pub data: Vec<u8>,
    /// How many frames have their last packet here.
    pub frames_ended: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    /// Numbers end to end, each with its width in bytes.
    pub fn pack(self, fields: &[(u64, usize)]) -> Vec<u8> {
        let bytes = |&(number, width): &(u64, usize)| match self {
            Self::Little => number.to_le_bytes()[..width].to_vec(),
            Self::Big => number.to_be_bytes()[8 - width..].to_vec(),
        };
        fields.iter().flat_map(bytes).collect()
    }

    fn block(self, kind: u32, mut body: Vec<u8>) -> Vec<u8> {
        body.resize(body.len().next_multiple_of(4), 0);
        let length = (body.len() as u64 + 12, 4);
        [self.pack(&[(kind.into(), 4), length]), body, self.pack(&[length])].concat()
    }
}

pub fn pcap(order: Order, link_type: u64, snap: usize, records: &[Record]) -> Vec<u8> {
    let mut file = order.pack(&[(0xA1B2_C3D4, 4), (2, 2), (4, 2), (0, 8), (snap as u64, 4), (link_type, 4)]);
    for Record { microseconds, data, .. } in records {
        let kept = &data[..data.len().min(snap)];
        file.extend(order.pack(&[(microseconds / 1_000_000, 4), (microseconds % 1_000_000, 4)]));
        file.extend(order.pack(&[(kept.len() as u64, 4), (data.len() as u64, 4)]));
        file.extend(kept);
    }
    file
}

pub fn pcapng(order: Order, link_types: &[u64], packet_block: u32, records: &[Record]) -> Vec<u8> {
    let mut file = order.block(0x0A0D_0D0A, order.pack(&[(0x1A2B_3C4D, 4), (1, 2), (0, 2), (u64::MAX, 8)]));
    for &link_type in link_types {
        file.extend(order.block(1, order.pack(&[(link_type, 2), (0, 2), (NO_SNAP as u64, 4)])));
    }
    for &Record { microseconds, interface, ref data, .. } in records {
        let interface = match packet_block {
            OBSOLETE_PACKET => order.pack(&[(interface.into(), 2), (0, 2)]),
            _ => order.pack(&[(interface.into(), 4)]),
        };
        let length = (data.len() as u64, 4);
        let header = order.pack(&[(microseconds >> 32, 4), (microseconds, 4), length, length]);
        file.extend(order.block(packet_block, [&interface[..], &header, data].concat()));
    }
    file
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
