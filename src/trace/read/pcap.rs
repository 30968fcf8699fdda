//! The pcap and pcapng containers (the IETF's `draft-ietf-opsawg-pcap` and `-pcapng`), in either byte order.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use pcap_parser::traits::PcapReaderIterator;
use pcap_parser::{Block, OptionCode, PcapBlockOwned, PcapError};

use super::flaws::EarlyEnd;
use super::stream::{self, ByteStream};
use super::urb::{CaptureRecord, Fields};
use crate::trace::NOTE_PREFIX;

const SECTION_HEADER: [u8; 4] = [0x0A, 0x0D, 0x0D, 0x0A];
/// pcap-parser gives an unknown block's type as little-endian, whatever the file's order.
const OBSOLETE_PACKET_BLOCK: [u32; 2] = [2, 2_u32.swap_bytes()];
const PCAP_HEADER_LENGTH: usize = 24;
const FIRST_BUFFER: usize = 1 << 20;
const MAX_RECORD: usize = 32 << 20;
/// The most notes between two records.
const MAX_NOTES: usize = 4096;
const MAX_INTERFACES: usize = 1024;
const MICROSECONDS: u64 = 1_000_000;
const NANOSECONDS: u64 = 1_000_000_000;

pub fn recognises(start: &[u8]) -> bool {
    const MAGICS: [u32; 3] = [0xA1B2_C3D4, 0xA1B2_3C4D, 0xA1B2_CD34];
    let opens =
        |magic: &u32| start.starts_with(&magic.to_le_bytes()) || start.starts_with(&magic.to_be_bytes());
    start.starts_with(&SECTION_HEADER) || MAGICS.iter().any(opens)
}

/// Reads a pcap or pcapng file, block by block.
pub struct Pcap {
    pub name: &'static str,
    /// The link types of all interfaces so far.
    pub link_types: BTreeSet<i32>,
    pub early_end: Option<EarlyEnd>,
    /// The comments that are meant for us, without their prefix, until somebody takes them.
    pub notes: Vec<String>,
    /// Whether there has been such a comment.
    pub is_ours: bool,
    blocks: Box<dyn PcapReaderIterator + Send>,
    capacity: usize,
    section: Section,
}

#[derive(Default)]
struct Section {
    big_endian: bool,
    interfaces: Vec<CaptureInterface>,
}

struct CaptureInterface {
    link_type: i32,
    ticks_per_second: u64,
    /// What to add to each time.
    offset_seconds: i64,
    /// 0 for no limit.
    snap_length: u32,
}

/// The block contradicts itself or its section.
struct DamagedBlock;

impl Pcap {
    /// `start` is a copy of the first bytes of `stream`.
    pub fn new(start: &[u8], stream: ByteStream) -> Result<Self> {
        let (name, header_length) = if start.starts_with(&SECTION_HEADER) {
            let header = Fields { bytes: start, big_endian: start.get(8) == Some(&0x1A) };
            let version = header.u16(12).unwrap_or(1);
            ensure!(version == 1, "it is in version {version} of pcapng, and only version 1 is known");
            ("pcapng", header.size(4).unwrap_or(0).min(MAX_RECORD))
        } else {
            ("pcap", PCAP_HEADER_LENGTH)
        };
        // pcap-parser wants the whole header from its first read.
        let (_, stream) = stream::peek(stream, header_length)?;
        let capacity = FIRST_BUFFER + header_length;
        let blocks = pcap_parser::create_reader(capacity, stream);
        let blocks = blocks.map_err(|_| anyhow!("its {name} header is cut off or damaged"))?;
        Ok(Self {
            name,
            link_types: BTreeSet::new(),
            early_end: None,
            notes: Vec::new(),
            is_ours: false,
            blocks,
            capacity,
            section: Section::default(),
        })
    }

    /// Reads one block, which may be a record. False at the end.
    pub fn read(&mut self, on_record: &mut dyn FnMut(CaptureRecord)) -> bool {
        let at = self.blocks.consumed();
        let problem = match self.blocks.next() {
            Ok((length, block)) => {
                self.notes.extend(notes(&block));
                self.is_ours |= !self.notes.is_empty();
                match self.section.read(&block) {
                    _ if self.notes.len() > MAX_NOTES => self.early_end = Some(EarlyEnd::Damaged(at)),
                    Ok(Some(record)) => on_record(record),
                    Ok(None) => {
                        self.link_types.extend(self.section.interfaces.last().map(|new| new.link_type))
                    }
                    Err(DamagedBlock) => self.early_end = Some(EarlyEnd::Damaged(at)),
                }
                self.blocks.consume_noshift(length);
                return self.early_end.is_none();
            }
            Err(problem) => problem.to_owned_vec(),
        };
        self.early_end = match problem {
            PcapError::Eof => None,
            PcapError::UnexpectedEof if self.blocks.data().is_empty() => None,
            PcapError::UnexpectedEof => Some(EarlyEnd::CutOff(at)),
            PcapError::Incomplete(_) if self.blocks.refill().is_ok() => return true,
            PcapError::BufferTooSmall if self.capacity < MAX_RECORD => {
                self.capacity *= 2;
                self.blocks.grow(self.capacity);
                return true;
            }
            _ => Some(EarlyEnd::Damaged(at)),
        };
        false
    }
}

fn notes<'a>(block: &'a PcapBlockOwned) -> impl Iterator<Item = String> + 'a {
    let options = match block {
        PcapBlockOwned::NG(Block::SectionHeader(header)) => &header.options[..],
        PcapBlockOwned::NG(Block::EnhancedPacket(packet)) => &packet.options[..],
        _ => &[],
    };
    let comments = options.iter().filter(|option| option.code == OptionCode::Comment);
    comments.filter_map(|comment| Some(comment.as_str().ok()?.strip_prefix(NOTE_PREFIX)?.to_owned()))
}

impl Section {
    fn read<'a>(&mut self, block: &'a PcapBlockOwned) -> Result<Option<CaptureRecord<'a>>, DamagedBlock> {
        let record = match block {
            PcapBlockOwned::Legacy(packet) => self.interfaces.first().and_then(|interface| {
                let ticks = u64::from(packet.ts_sec) * interface.ticks_per_second + u64::from(packet.ts_usec);
                self.record(0, ticks, packet.data, packet.origlen)
            }),
            PcapBlockOwned::NG(Block::EnhancedPacket(packet)) => {
                let (ticks, data) =
                    (ticks(packet.ts_high, packet.ts_low), packet.data.get(..packet.caplen as usize));
                data.and_then(|data| self.record(packet.if_id, ticks, data, packet.origlen))
            }
            PcapBlockOwned::NG(Block::SimplePacket(packet)) => {
                // It does not state how much was kept, and may end in padding.
                let snap_length = self
                    .interfaces
                    .first()
                    .map(|interface| interface.snap_length)
                    .filter(|&length| length > 0);
                let kept = packet.origlen.min(snap_length.unwrap_or(u32::MAX));
                let data = packet.data.get(..kept as usize).unwrap_or(packet.data);
                self.record(0, 0, data, packet.origlen)
            }
            PcapBlockOwned::NG(Block::Unknown(block))
                if OBSOLETE_PACKET_BLOCK.contains(&block.block_type) =>
            {
                self.obsolete_packet(Fields { bytes: block.data, big_endian: self.big_endian })
            }
            _ => return self.describe(block).map(|()| None),
        };
        record.map(Some).ok_or(DamagedBlock)
    }

    fn describe(&mut self, block: &PcapBlockOwned) -> Result<(), DamagedBlock> {
        match block {
            PcapBlockOwned::LegacyHeader(header) => {
                let interface = CaptureInterface {
                    link_type: header.network.0 & 0xFFFF,
                    ticks_per_second: if header.is_nanosecond_precision() {
                        NANOSECONDS
                    } else {
                        MICROSECONDS
                    },
                    offset_seconds: 0,
                    snap_length: header.snaplen,
                };
                *self = Self { big_endian: header.is_bigendian(), interfaces: vec![interface] };
            }
            PcapBlockOwned::NG(Block::SectionHeader(header)) if header.major_version != 1 => {
                return Err(DamagedBlock);
            }
            PcapBlockOwned::NG(Block::SectionHeader(header)) => {
                *self = Self { big_endian: header.big_endian(), interfaces: Vec::new() };
            }
            PcapBlockOwned::NG(Block::InterfaceDescription(_)) if self.interfaces.len() >= MAX_INTERFACES => {
                return Err(DamagedBlock);
            }
            PcapBlockOwned::NG(Block::InterfaceDescription(description)) => {
                self.interfaces.push(CaptureInterface {
                    link_type: description.linktype.0,
                    ticks_per_second: ticks_per_second(description.if_tsresol).ok_or(DamagedBlock)?,
                    // pcap-parser reads it as little-endian, whatever the file's order.
                    offset_seconds: if self.big_endian {
                        description.if_tsoffset.swap_bytes()
                    } else {
                        description.if_tsoffset
                    },
                    snap_length: description.snaplen,
                })
            }
            _ => {}
        }
        Ok(())
    }

    fn obsolete_packet<'a>(&self, body: Fields<'a>) -> Option<CaptureRecord<'a>> {
        let data = body.bytes.get(20..)?.get(..body.size(12)?)?;
        self.record(body.u16(0)?.into(), ticks(body.u32(4)?, body.u32(8)?), data, body.u32(16)?)
    }

    fn record<'a>(
        &self,
        interface: u32,
        ticks: u64,
        data: &'a [u8],
        original_length: u32,
    ) -> Option<CaptureRecord<'a>> {
        let CaptureInterface { link_type, ticks_per_second, offset_seconds, snap_length } =
            *self.interfaces.get(interface as usize)?;
        let nanoseconds = i128::from(ticks) * i128::from(NANOSECONDS) / i128::from(ticks_per_second)
            + i128::from(offset_seconds) * i128::from(NANOSECONDS);
        Some(CaptureRecord {
            time: Duration::from_nanos(nanoseconds.clamp(0, u64::MAX.into()) as u64),
            interface,
            link_type,
            big_endian: self.big_endian,
            data,
            original_length: original_length as usize,
            snap_length: snap_length as usize,
        })
    }
}

fn ticks(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

/// A power of ten, or with the top bit set, of two.
fn ticks_per_second(resolution: u8) -> Option<u64> {
    let base: u64 = if resolution & 0x80 == 0 { 10 } else { 2 };
    base.checked_pow((resolution & 0x7F).into())
}
