//! The pcap and pcapng containers, in either byte order.

use std::io::Read;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use pcap_parser::traits::PcapReaderIterator;
use pcap_parser::{Block, OptionCode, PcapBlockOwned, PcapError};

use super::input::Stream;
use super::urb::Record;
use crate::trace::NOTE_PREFIX;

const FIRST_BUFFER: usize = 1 << 20;
const LARGEST_RECORD: usize = 32 << 20;
const MICROSECONDS: u64 = 1_000_000;
const NANOSECONDS: u64 = 1_000_000_000;

pub fn recognises(start: &[u8]) -> bool {
    const MAGICS: [u32; 4] = [0xA1B2_C3D4, 0xA1B2_3C4D, 0xA1B2_CD34, 0x0A0D_0D0A];
    MAGICS
        .iter()
        .any(|magic| start.starts_with(&magic.to_le_bytes()) || start.starts_with(&magic.to_be_bytes()))
}

pub struct Pcap {
    /// Why the rest of the file could not be read.
    pub early_end: Option<String>,
    /// The comments that are meant for us, without their prefix, until somebody takes them.
    pub notes: Vec<String>,
    blocks: Box<dyn PcapReaderIterator + Send>,
    capacity: usize,
    section: Section,
}

#[derive(Default)]
struct Section {
    big_endian: bool,
    interfaces: Vec<Interface>,
}

struct Interface {
    link_type: i32,
    ticks_per_second: u64,
    snap_length: u32,
}

/// pcap-parser wants a whole header from its first read, which a pipe does not promise.
struct FullReads(Stream);

impl Read for FullReads {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.0.read(&mut buffer[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                // What came before an error is still good, and the error will come again.
                Err(_) if filled > 0 => break,
                Err(error) => return Err(error),
            }
        }
        Ok(filled)
    }
}

impl Pcap {
    pub fn new(stream: Stream) -> Result<Self> {
        let blocks = pcap_parser::create_reader(FIRST_BUFFER, FullReads(stream));
        let blocks = blocks.map_err(|_| anyhow!("its pcap header is cut off or damaged"))?;
        Ok(Self {
            early_end: None,
            notes: Vec::new(),
            blocks,
            capacity: FIRST_BUFFER,
            section: Section::default(),
        })
    }

    /// Reads one block, which may be a record. False at the end.
    pub fn read(&mut self, on_record: &mut dyn FnMut(Record)) -> Result<bool> {
        let at = self.blocks.consumed();
        let problem = match self.blocks.next() {
            Ok((length, block)) => {
                self.notes.extend(notes(&block));
                self.section.read(&block).into_iter().for_each(on_record);
                self.blocks.consume_noshift(length);
                return Ok(true);
            }
            Err(problem) => problem.to_owned_vec(),
        };
        self.early_end = Some(match problem {
            PcapError::Eof => return Ok(false),
            PcapError::UnexpectedEof if self.blocks.data().is_empty() => return Ok(false),
            PcapError::UnexpectedEof => format!("the file is cut off in the record at byte {at}"),
            PcapError::Incomplete(_) => match self.blocks.refill() {
                Ok(()) => return Ok(true),
                Err(_) if at == 0 => bail!("a read failed"),
                Err(_) => format!("the file cannot be read beyond byte {at}"),
            },
            PcapError::BufferTooSmall if self.capacity < LARGEST_RECORD => {
                self.capacity *= 2;
                self.blocks.grow(self.capacity);
                return Ok(true);
            }
            _ => format!("the record at byte {at} is damaged, and the rest cannot be read"),
        });
        Ok(false)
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
    fn read<'a>(&mut self, block: &'a PcapBlockOwned) -> Option<Record<'a>> {
        let (interface, ticks, data, original_length) = match block {
            PcapBlockOwned::LegacyHeader(header) => {
                let ticks_per_second =
                    if header.is_nanosecond_precision() { NANOSECONDS } else { MICROSECONDS };
                let interface = Interface {
                    link_type: header.network.0 & 0xFFFF,
                    ticks_per_second,
                    snap_length: header.snaplen,
                };
                *self = Self { big_endian: header.is_bigendian(), interfaces: vec![interface] };
                return None;
            }
            PcapBlockOwned::NG(Block::SectionHeader(header)) => {
                *self = Self { big_endian: header.big_endian(), interfaces: Vec::new() };
                return None;
            }
            PcapBlockOwned::NG(Block::InterfaceDescription(description)) => {
                let ticks_per_second = description.ts_resolution().unwrap_or(MICROSECONDS).max(1);
                self.interfaces.push(Interface {
                    link_type: description.linktype.0,
                    ticks_per_second,
                    snap_length: description.snaplen,
                });
                return None;
            }
            PcapBlockOwned::Legacy(packet) => {
                let ticks = u64::from(packet.ts_sec) * self.interfaces.first()?.ticks_per_second
                    + u64::from(packet.ts_usec);
                (0, ticks, packet.data, packet.origlen)
            }
            PcapBlockOwned::NG(Block::EnhancedPacket(packet)) => {
                let ticks = u64::from(packet.ts_high) << 32 | u64::from(packet.ts_low);
                (packet.if_id, ticks, packet.data.get(..packet.caplen as usize)?, packet.origlen)
            }
            PcapBlockOwned::NG(Block::SimplePacket(packet)) => {
                (0, 0, packet.data.get(..packet.origlen as usize).unwrap_or(packet.data), packet.origlen)
            }
            PcapBlockOwned::NG(_) => return None,
        };
        let Interface { link_type, ticks_per_second, snap_length } =
            *self.interfaces.get(interface as usize)?;
        let nanoseconds = u128::from(ticks) * u128::from(NANOSECONDS) / u128::from(ticks_per_second);
        let time = Duration::from_nanos(nanoseconds.try_into().unwrap_or(u64::MAX));
        // libpcap once wrote wrong original lengths for isochronous input, so the snap length has a say too.
        let snapped = data.len() < original_length as usize || data.len() == snap_length as usize;
        Some(Record { time, interface, link_type, big_endian: self.big_endian, data, snapped })
    }
}
