//! Frames whose first and last packets open with a pattern, and whose packets may be numbered.

use super::framer::Assembly;
use super::is_all_zeros;
use crate::profile::{CounterPlace, Markers};
use crate::video::{Damage, Harm};

pub struct Cutter {
    markers: Markers,
    tail: usize,
    /// The counter of the frame's last packet with data, and the all-zero packets since.
    last_count: u8,
    zero_packets: usize,
}

impl Cutter {
    pub fn new(markers: Markers, tail: usize) -> Self {
        Self { markers, tail, last_count: 0, zero_packets: 0 }
    }

    /// Gives the packet without its counter.
    pub fn packet<'a>(&mut self, packet: &'a [u8], assembly: &mut Assembly) -> &'a [u8] {
        let counted = match self.markers.counter.map(|counter| counter.at) {
            Some(CounterPlace::First) => packet.split_first(),
            Some(CounterPlace::Last) => packet.split_last(),
            None => Some((&0, packet)),
        };
        let Some((&count, payload)) = counted else { return packet };
        if self.markers.end.opens(payload) {
            self.end(payload, count, assembly);
            return payload;
        }
        if self.markers.start.opens(payload) {
            assembly.start();
            (assembly.is_in_step, self.last_count, self.zero_packets) = (true, count, 0);
        } else if is_all_zeros(payload) {
            self.zero_packets += 1;
        } else {
            // Nobody knows whether all-zero packets are counted.
            if [1, self.zero_packets + 1]
                .into_iter()
                .all(|steps| self.count_after(steps).is_some_and(|expected| expected != count))
            {
                assembly.harm(self.gap(count));
            }
            (self.last_count, self.zero_packets) = (count, 0);
        }
        assembly.add(payload);
        payload
    }

    fn end(&self, payload: &[u8], count: u8, assembly: &mut Assembly) {
        // Nobody knows how an end packet is numbered. Only a small step too far shows a loss.
        let steps_too_far =
            self.count_after(self.zero_packets + 1).map(|expected| count.wrapping_sub(expected));
        if count != 0 && steps_too_far.is_some_and(|steps| (1..=8).contains(&steps)) {
            assembly.harm(self.gap(count));
        }
        match (assembly.end(), payload.get(..self.tail)) {
            (Some(frame), Some(tail)) => {
                frame.bytes.extend(tail);
                frame.has_tail = true;
            }
            (Some(frame), None) => frame.harm(Harm::NoEnd.because("its end packet is too short")),
            (None, _) => {}
        }
    }

    fn count_after(&self, steps: usize) -> Option<u8> {
        let lowest = usize::from(self.markers.counter?.wraps_to);
        let unwrapped = usize::from(self.last_count) + steps;
        Some(if unwrapped < 256 { unwrapped } else { lowest + (unwrapped - 256) % (256 - lowest) } as u8)
    }

    fn gap(&self, count: u8) -> Damage {
        Harm::LostPacket.because(format!("packet {count} came after packet {}", self.last_count))
    }
}
