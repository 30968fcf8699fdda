//! Cuts a stream of video packets into frames.
//!
//! Every frame that starts is reported once, as whole or as damaged. So is one whose start was lost,
//! unless the stream itself began in the middle of it.

use std::time::Duration;

use super::clock::BusClock;
use super::{FramingRule, MAX_FRAME_BYTES, is_all_zeros, jpeg, markers, short};
use crate::link::{IsoTransfer, PacketError};
use crate::profile::Video;
use crate::video::{Damage, DamageKind, RawFrame};

#[derive(Clone, Copy, Debug, Default)]
pub struct PacketCounts {
    pub all: u64,
    pub corrupt: u64,
    /// Those that are neither empty nor all zeros.
    pub with_data: u64,
    /// Those that took a frame further.
    pub in_frames: u64,
}

pub struct Framer {
    pub counts: PacketCounts,
    clock: BusClock,
    assembly: Assembly,
    cutter: Splitter,
}

enum Splitter {
    Markers(markers::MarkerSplitter),
    Short(short::ShortPacketSplitter),
    Jpeg(jpeg::JpegSplitter),
}

/// The frame under way, and those that have ended.
#[derive(Default)]
pub(super) struct Assembly {
    pub frame: Option<RawFrame>,
    /// A frame's start or end has been seen, so a frame that now lacks its start has lost it.
    pub is_synchronised: bool,
    /// The time of the packet at hand.
    time: Option<Duration>,
    /// What has come since the last frame ended, in case the next has lost its start.
    stray: Vec<u8>,
    pub ended: Vec<RawFrame>,
}

impl Assembly {
    /// A frame that is under way has lost its end.
    pub fn start(&mut self) {
        self.stray.clear();
        self.mark_damaged(DamageKind::NoEnd.because("the next frame began before its end marker"));
        self.ended.extend(self.frame.replace(RawFrame {
            time: self.time,
            has_head: true,
            ..RawFrame::default()
        }));
    }

    pub fn add(&mut self, bytes: &[u8]) {
        match &mut self.frame {
            Some(frame) => frame.bytes.extend(bytes),
            None if !self.is_synchronised || self.stray.len() > MAX_FRAME_BYTES => {}
            // A chip may idle with zeros.
            None if self.stray.is_empty() && is_all_zeros(bytes) => {}
            None => self.stray.extend(bytes),
        }
    }

    pub fn mark_damaged(&mut self, damage: Damage) {
        if let Some(frame) = &mut self.frame {
            frame.mark_damaged(damage);
        }
    }

    /// Whether data has come since the last frame ended.
    pub fn has_data(&self) -> bool {
        self.frame.is_some() || !self.stray.is_empty()
    }

    /// Gives the frame that ends here, for last touches.
    pub fn end(&mut self) -> Option<&mut RawFrame> {
        let lost_its_start = std::mem::replace(&mut self.is_synchronised, true).then(|| RawFrame {
            bytes: std::mem::take(&mut self.stray),
            time: self.time,
            damage: Some(DamageKind::NoStart.because("it came without a start marker")),
            ..RawFrame::default()
        });
        self.ended.push(self.frame.take().or(lost_its_start)?);
        self.ended.last_mut()
    }
}

impl Framer {
    /// With `is_late`, the stream was running before we came, so even its first frame may count as lost.
    pub fn new(video: &Video, rule: FramingRule, is_late: bool) -> Self {
        let every = video.iso().map_or(Duration::ZERO, |iso| iso.every);
        let cutter = match rule {
            FramingRule::Markers { markers, length } => {
                Splitter::Markers(markers::MarkerSplitter::new(markers, length, video.tail.into()))
            }
            FramingRule::Short { below, length } => {
                Splitter::Short(short::ShortPacketSplitter::new(below, length))
            }
            FramingRule::Jpeg => Splitter::Jpeg(jpeg::JpegSplitter::default()),
        };
        let assembly = Assembly { is_synchronised: is_late, ..Assembly::default() };
        Self { counts: PacketCounts::default(), clock: BusClock::new(every), assembly, cutter }
    }

    /// Gives the frames that end in this transfer.
    pub fn push(&mut self, transfer: &IsoTransfer) -> Vec<RawFrame> {
        let gaps = transfer.packets().filter(|packet| *packet == Err(PacketError::Missed)).count();
        if gaps > 0 {
            self.clock.lose_count();
        }
        let on_the_bus = transfer.packets().len() - gaps;
        self.counts.all += on_the_bus as u64;
        let mut times = self.clock.times(transfer.time, on_the_bus as u32);
        for packet in transfer.packets() {
            self.assembly.time = if packet == Err(PacketError::Missed) { None } else { times.next() };
            self.counts.corrupt += u64::from(packet == Err(PacketError::Corrupt));
            match packet {
                Ok(packet) => self.packet(packet),
                Err(PacketError::Missed) => {
                    self.assembly.mark_damaged(DamageKind::LostPacket.because("some transfers were missed"))
                }
                Err(PacketError::Cut) => self
                    .assembly
                    .mark_damaged(DamageKind::CutPacket.because("the capture did not keep all its packets")),
                Err(PacketError::Corrupt) => self.assembly.mark_damaged(
                    DamageKind::CorruptPacket.because("the host reported an error in a packet"),
                ),
            }
        }
        std::mem::take(&mut self.assembly.ended)
    }

    /// Gives the frame that the stream ended in the middle of.
    pub fn finish(mut self, why: &str) -> Option<RawFrame> {
        self.assembly.mark_damaged(DamageKind::NoEnd.because(why));
        match self.cutter {
            Splitter::Short(cutter) => cutter.finish(self.assembly.frame),
            _ => self.assembly.frame,
        }
    }

    fn packet(&mut self, packet: &[u8]) {
        let was_in_a_frame = self.assembly.frame.is_some();
        // Without markers, zeros are data like any other.
        let has_data = match &mut self.cutter {
            Splitter::Markers(cutter) => !is_all_zeros(cutter.packet(packet, &mut self.assembly)),
            Splitter::Short(cutter) => !cutter.packet(packet, &mut self.assembly).is_empty(),
            Splitter::Jpeg(cutter) => !is_all_zeros(cutter.packet(packet, &mut self.assembly)),
        };
        self.counts.with_data += u64::from(has_data);
        self.counts.in_frames += u64::from(
            has_data && (was_in_a_frame || self.assembly.frame.is_some() || !self.assembly.ended.is_empty()),
        );
        if self.assembly.frame.as_ref().is_some_and(|frame| frame.bytes.len() > MAX_FRAME_BYTES) {
            self.assembly.mark_damaged(DamageKind::NoEnd.because("it never ended"));
            self.assembly.end();
            self.assembly.is_synchronised = false;
        }
    }
}
