//! Probe and commit: how the host and one streaming interface agree on a mode.

use super::bridge::{READABLE, RequestError, WRITABLE};
use super::formats::{Content, FormatKind};
use super::functions::{INTERVALS_PER_SECOND, StreamingInterface};
use super::payloads::HEADER_SIZE;
use super::quirks::{Quirk, Quirks};
use super::request::ClassRequest;
use crate::sim::usb::Transport;

const MICROFRAMES_PER_SECOND: u64 = 8000;
/// Bandwidth is asked for as if compression left this share of 4:2:2.
const COMPRESSION: u64 = 8;
/// Room for a JPEG's tables, which outweigh a tiny picture.
const MIN_COMPRESSED_SIZE: u64 = 4096;

/// How long the payloads on a bulk endpoint are, and how each ends.
#[derive(Clone, Copy, PartialEq)]
pub enum BulkPayloads {
    /// As a Sony camera: each ends with a short packet, which may be empty.
    Ended,
    /// Nothing follows a payload of the largest size.
    Exact,
    /// One holds a whole frame.
    Frame,
}

/// A mode that the camera has agreed to.
#[derive(Clone, Copy, PartialEq)]
pub struct AgreedMode {
    format_index: u8,
    frame_index: u8,
    pub kind: FormatKind,
    pub content: Content,
    pub size: (u32, u32),
    /// In units of 100 ns.
    pub interval: u32,
    /// The size of every frame, or of the largest if they are compressed.
    pub frame_bytes: usize,
    pub payload_bytes: usize,
    pub clock_hz: u32,
}

/// One streaming interface, and how far the host has come with it.
pub struct Negotiation {
    pub interface: StreamingInterface,
    quirks: Quirks,
    pub bulk_payloads: BulkPayloads,
    probed: Option<AgreedMode>,
    /// The host has read the answer to its last probe.
    is_probe_read: bool,
    pub committed: Option<AgreedMode>,
}

impl Negotiation {
    pub fn new(interface: StreamingInterface, quirks: Quirks, bulk_payloads: BulkPayloads) -> Self {
        let mut new =
            Self { interface, quirks, bulk_payloads, probed: None, is_probe_read: false, committed: None };
        new.probed = new.default_mode();
        new
    }

    /// Returns the reply, which for SET_CUR is empty.
    pub fn probe(&mut self, request: ClassRequest, data: &[u8]) -> Result<Vec<u8>, RequestError> {
        let quirks = self.quirks;
        request.check_length(data, self.length())?;
        let probed = self.probed.ok_or(RequestError::NotReady);
        match request {
            ClassRequest::Set if quirks.has(Quirk::StalledProbe) => Err(RequestError::NotReady),
            ClassRequest::Set => {
                (self.probed, self.is_probe_read) = (Some(self.counter_offer(data)?), false);
                Ok(Vec::new())
            }
            ClassRequest::Current => {
                self.is_probe_read = true;
                Ok(self.spoilt_block(probed?))
            }
            ClassRequest::Default if quirks.has(Quirk::NoProbeDefault) => Err(RequestError::NoRequest),
            ClassRequest::Default => {
                Ok(self.spoilt_block(self.default_mode().ok_or(RequestError::NotReady)?))
            }
            ClassRequest::Least | ClassRequest::Most if quirks.has(Quirk::NoProbeLimits) => {
                Err(RequestError::NoRequest)
            }
            ClassRequest::Least | ClassRequest::Most if quirks.has(Quirk::ShortProbeLimits) => Ok(vec![0; 2]),
            ClassRequest::Most if quirks.has(Quirk::ZeroMaxPayload) => {
                Ok(self.block(AgreedMode { payload_bytes: 0, ..probed? }))
            }
            ClassRequest::Least | ClassRequest::Most => Ok(self.spoilt_block(probed?)),
            _ => self.describe(request),
        }
    }

    pub fn commit(
        &mut self,
        request: ClassRequest,
        data: &[u8],
        is_streaming: bool,
    ) -> Result<Vec<u8>, RequestError> {
        request.check_length(data, self.length())?;
        match request {
            ClassRequest::Set if self.quirks.has(Quirk::StalledCommit) => Err(RequestError::NotReady),
            ClassRequest::Set => {
                let mode = self
                    .probed
                    .filter(|_| self.is_probe_read && !is_streaming)
                    .ok_or(RequestError::WrongState)?;
                // A host may mend what the camera got wrong. Then only the indices and the interval count.
                let (right, read) = (self.block(mode), self.spoilt_block(mode));
                let is_mended =
                    right != read && (2..8).all(|at| data[at] == right[at] || data[at] == read[at]);
                if data != read && !is_mended {
                    return Err(RequestError::NotAllowed);
                }
                self.committed = Some(mode);
                Ok(Vec::new())
            }
            ClassRequest::Current => {
                Ok(self.spoilt_block(self.committed.or(self.probed).ok_or(RequestError::NotReady)?))
            }
            _ => self.describe(request),
        }
    }

    fn describe(&self, request: ClassRequest) -> Result<Vec<u8>, RequestError> {
        match request {
            ClassRequest::Length => Ok((self.length() as u16).to_le_bytes().into()),
            ClassRequest::Info => Ok(vec![READABLE | WRITABLE]),
            _ => Err(RequestError::NoRequest),
        }
    }

    fn length(&self) -> usize {
        match self.interface.version {
            ..0x0110 => 26,
            0x0110..0x0150 => 34,
            _ => 48,
        }
    }

    fn default_mode(&self) -> Option<AgreedMode> {
        let format = self.interface.formats.iter().find(|format| !format.frames.is_empty())?;
        self.mode(format.index, format.default_frame, 0)
            .or_else(|| self.mode(format.index, format.frames[0].index, 0))
    }

    fn counter_offer(&self, block: &[u8]) -> Result<AgreedMode, RequestError> {
        let (mut format, mut frame) = (block[2], block[3]);
        let interval = u32::from_le_bytes([block[4], block[5], block[6], block[7]]);
        // A camera that spoils its indices takes them back as it gave them.
        if let Some(probed) = self.probed.filter(|&probed| self.spoilt_block(probed)[1..4] == block[1..4]) {
            (format, frame) = (probed.format_index, probed.frame_index);
        }
        let mode = self.mode(format, frame, interval).ok_or(RequestError::OutOfRange)?;
        let frame = if self.quirks.has(Quirk::OtherSize) { 2 } else { frame };
        let interval = if self.quirks.has(Quirk::OtherRate) { u32::MAX } else { interval };
        Ok(self.mode(format, frame, interval).unwrap_or(mode))
    }

    /// An interval of 0 asks for the default.
    fn mode(&self, format_index: u8, frame_index: u8, interval: u32) -> Option<AgreedMode> {
        let format = self.interface.formats.iter().find(|format| format.index == format_index)?;
        let frame = format.frames.iter().find(|frame| frame.index == frame_index)?;
        let interval = frame.nearest_interval(if interval == 0 { frame.default_interval } else { interval });
        let bytes = u64::from(frame.width) * u64::from(frame.height) * u64::from(format.bits) / 8;
        let (largest, usual) = match format.kind {
            FormatKind::Uncompressed => (bytes, bytes),
            _ => (bytes.max(MIN_COMPRESSED_SIZE), bytes / COMPRESSION),
        };
        let frame_bytes = largest.min(i32::MAX as u64) as usize;
        let payload_bytes = match self.interface.transport {
            Transport::Bulk => match self.bulk_payloads {
                BulkPayloads::Ended => 24_576,
                BulkPayloads::Exact => 16_384,
                BulkPayloads::Frame => frame_bytes + HEADER_SIZE,
            },
            Transport::Isochronous => {
                let microframes =
                    u64::from(interval) * MICROFRAMES_PER_SECOND / u64::from(INTERVALS_PER_SECOND);
                let needed = usual.div_ceil(microframes.max(1)) + HEADER_SIZE as u64;
                let enough = self.capacities().filter(|&capacity| capacity as u64 >= needed).min();
                enough.unwrap_or(self.largest_capacity())
            }
        };
        Some(AgreedMode {
            format_index,
            frame_index,
            kind: format.kind,
            content: format.content,
            size: (frame.width.into(), frame.height.into()),
            interval,
            frame_bytes,
            payload_bytes,
            clock_hz: self.interface.clock_hz,
        })
    }

    fn capacities(&self) -> impl Iterator<Item = usize> {
        self.interface.capacities.iter().map(|&(_, capacity)| capacity)
    }

    fn largest_capacity(&self) -> usize {
        self.capacities().max().unwrap_or(0)
    }

    fn block(&self, mode: AgreedMode) -> Vec<u8> {
        let (keep_interval, no_compression_settings, has_fid_and_eof) = ([1, 0], [0; 10], [0x03]);
        let mut block = [
            &keep_interval[..],
            &[mode.format_index, mode.frame_index],
            &mode.interval.to_le_bytes(),
            &no_compression_settings,
            &(mode.frame_bytes as u32).to_le_bytes(),
            &(mode.payload_bytes as u32).to_le_bytes(),
            &mode.clock_hz.to_le_bytes(),
            &has_fid_and_eof,
        ]
        .concat();
        block.resize(self.length(), 0);
        block
    }

    /// The block as the host reads it.
    fn spoilt_block(&self, mode: AgreedMode) -> Vec<u8> {
        let mut block = self.block(mode);
        let mut spoil = |quirk, place: usize, bytes: &[u8]| {
            if self.quirks.has(quirk) {
                block[place..][..bytes.len()].copy_from_slice(bytes);
            }
        };
        let largest = self.largest_capacity().max(mode.payload_bytes) as u32;
        spoil(Quirk::ProbeRubbish, 0, &0xB2EB_u16.to_le_bytes());
        spoil(Quirk::ProbeRubbish, 8, &[0x5A; 8]);
        spoil(Quirk::ZeroIndex, 2, &[0, 0]);
        spoil(Quirk::ShiftedIndex, 1, &[mode.format_index, 1]);
        spoil(Quirk::ZeroFrameSize, 18, &[0; 4]);
        spoil(Quirk::GreedyPayload, 22, &largest.to_le_bytes());
        spoil(Quirk::HugePayload, 22, &largest.saturating_mul(2).to_le_bytes());
        spoil(Quirk::ZeroPayload, 22, &[0; 4]);
        spoil(Quirk::SignExtendedPayload, 24, &[0xFF; 2]);
        block
    }
}
