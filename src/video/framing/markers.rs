//! Cuts a stream of video packets into frames, by the profile's markers.
//!
//! Every frame that starts is reported once, as whole or as damaged. So is one whose start was lost,
//! unless the stream itself began in the middle of it.

use std::time::Duration;

use super::clock::BusClock;
use super::{LONGEST_FRAME, is_all_zeros};
use crate::link::{PacketError, Transfer};
use crate::profile::{CounterPlace, Framing, Markers, Source, Video};
use crate::video::{Damage, Harm, RawFrame};

#[derive(Clone, Copy, Debug, Default)]
pub struct PacketCounts {
    pub all: u64,
    pub spoilt: u64,
    /// Those that are neither empty nor all zeros.
    pub with_data: u64,
    /// Those of them that belong to a frame.
    pub in_frames: u64,
}

pub struct Framer {
    pub counts: PacketCounts,
    markers: Markers,
    tail: usize,
    clock: BusClock,
    frame: Option<RawFrame>,
    has_seen_a_marker: bool,
    /// The counter of the frame's last packet with data, and the all-zero packets since.
    last_count: u8,
    zero_packets: usize,
}

impl Framer {
    pub fn new(video: &Video) -> Self {
        let (Framing::Markers(markers), Source::Iso { every, .. }) = (&video.framing, &video.source);
        Self {
            counts: PacketCounts::default(),
            markers: markers.clone(),
            tail: video.tail.into(),
            clock: BusClock::new(*every),
            frame: None,
            has_seen_a_marker: false,
            last_count: 0,
            zero_packets: 0,
        }
    }

    /// For a stream that was running before we came: even the first frame counts as lost if its start is.
    pub fn joining_late(self) -> Self {
        Self { has_seen_a_marker: true, ..self }
    }

    /// Gives the frames that end in this transfer.
    pub fn push(&mut self, transfer: &Transfer) -> Vec<RawFrame> {
        let gaps = transfer.packets().filter(|packet| *packet == Err(PacketError::Missed)).count();
        if gaps > 0 {
            self.clock.lose_count();
        }
        let on_the_bus = transfer.packets().len() - gaps;
        self.counts.all += on_the_bus as u64;
        let mut times = self.clock.times(transfer.time, on_the_bus as u32);
        let mut frames = Vec::new();
        for packet in transfer.packets() {
            let time = if packet == Err(PacketError::Missed) { None } else { times.next() };
            match packet {
                Ok(packet) => frames.extend(self.packet(packet, time)),
                Err(PacketError::Missed) => self.harm(Harm::LostPacket.because("some transfers were missed")),
                Err(PacketError::Cut) => {
                    self.harm(Harm::CutPacket.because("the capture did not keep all its packets"))
                }
                Err(PacketError::Spoilt) => {
                    self.counts.spoilt += 1;
                    self.harm(Harm::SpoiltPacket.because("the host reported an error in a packet"));
                }
            }
        }
        frames
    }

    /// Ends the stream, and gives the frame that it was in the middle of.
    pub fn finish(&mut self, why: &str) -> Option<RawFrame> {
        self.has_seen_a_marker = false;
        self.clock.lose_count();
        self.harm(Harm::NoEnd.because(why));
        self.frame.take()
    }

    fn packet(&mut self, packet: &[u8], time: Option<Duration>) -> Option<RawFrame> {
        let (count, payload) = match self.markers.counter.map(|counter| counter.at) {
            Some(CounterPlace::First) => packet.split_first()?,
            Some(CounterPlace::Last) => packet.split_last()?,
            None => (&0, packet),
        };
        let has_data = !is_all_zeros(payload);
        let is_start = self.markers.start.opens(payload);
        self.counts.with_data += u64::from(has_data);
        self.counts.in_frames += u64::from(has_data && (is_start || self.frame.is_some()));

        if is_start {
            self.harm(Harm::NoEnd.because("the next frame began before its end marker"));
            (self.has_seen_a_marker, self.last_count, self.zero_packets) = (true, *count, 0);
            return self.frame.replace(RawFrame {
                bytes: payload.to_vec(),
                time,
                has_head: true,
                ..RawFrame::default()
            });
        }
        if self.markers.end.opens(payload) {
            return self.end(payload, *count, time);
        }
        if has_data {
            if !self.counts_since_last_data().any(|expected| expected == *count) {
                self.harm(self.gap(*count));
            }
            (self.last_count, self.zero_packets) = (*count, 0);
        } else {
            self.zero_packets += 1;
        }
        let frame = self.frame.as_mut()?;
        frame.bytes.extend(payload);
        if frame.bytes.len() > LONGEST_FRAME {
            return self.finish("no end marker came");
        }
        None
    }

    fn end(&mut self, payload: &[u8], count: u8, time: Option<Duration>) -> Option<RawFrame> {
        // Nobody knows how an end packet is numbered. Only a small step too far shows a loss.
        let steps_too_far =
            self.count_after(self.zero_packets + 1).map(|expected| count.wrapping_sub(expected));
        if count != 0 && steps_too_far.is_some_and(|steps| (1..=8).contains(&steps)) {
            self.harm(self.gap(count));
        }
        let lost_its_start = std::mem::replace(&mut self.has_seen_a_marker, true).then(|| RawFrame {
            time,
            damage: Some(Harm::NoStart.because("an end marker came without a start marker")),
            ..RawFrame::default()
        });
        let mut frame = self.frame.take().or(lost_its_start)?;
        match payload.get(..self.tail) {
            Some(tail) => {
                frame.bytes.extend(tail);
                frame.has_tail = true;
            }
            None => frame.harm(Harm::NoEnd.because("its end packet is too short")),
        }
        Some(frame)
    }

    /// What the next counter may be. Nobody knows whether all-zero packets are counted.
    fn counts_since_last_data(&self) -> impl Iterator<Item = u8> {
        [1, self.zero_packets + 1].into_iter().map(|steps| self.count_after(steps).unwrap_or(0))
    }

    fn count_after(&self, steps: usize) -> Option<u8> {
        let lowest = usize::from(self.markers.counter?.wraps_to);
        let unwrapped = usize::from(self.last_count) + steps;
        Some(if unwrapped < 256 { unwrapped } else { lowest + (unwrapped - 256) % (256 - lowest) } as u8)
    }

    fn gap(&self, count: u8) -> Damage {
        Harm::LostPacket.because(format!("packet {count} came after packet {}", self.last_count))
    }

    fn harm(&mut self, damage: Damage) {
        if let Some(frame) = &mut self.frame {
            frame.harm(damage);
        }
    }
}
