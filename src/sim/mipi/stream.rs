//! A running stream: the frame on the wire, and the buffers that wait for the reader.

use std::collections::VecDeque;
use std::time::Duration;

use super::chip::{FrameSettings, SensorChip};
use crate::sim::random::Random;
use crate::sim::sensor::FRAMES_TO_REST;

/// A frame whose picture is not drawn yet.
pub struct PendingFrame {
    pub sequence: u64,
    pub end: Duration,
    pub shot: FrameSettings,
}

/// The receiver's queue. A frame that finds no empty buffer as it starts is lost, and only uses up its number.
pub struct Stream {
    /// The number of buffers that we have requested. It is 0 if another program runs the stream.
    pub buffers: usize,
    pub filled: VecDeque<PendingFrame>,
    pub delivered: u64,
    /// The frame that the sensor is sending, and whether it found an empty buffer.
    on_the_wire: Option<(PendingFrame, bool)>,
    next_sequence: u64,
    drop_chance: f64,
}

impl Stream {
    pub fn new(buffers: usize, drop_chance: f64) -> Self {
        Self {
            buffers,
            filled: VecDeque::new(),
            delivered: 0,
            on_the_wire: None,
            next_sequence: 0,
            drop_chance,
        }
    }

    pub fn end_of_frame(&self) -> Option<Duration> {
        self.on_the_wire.as_ref().map(|(frame, _)| frame.end)
    }

    /// Lets the sensor run until `now`. It must be called after each write, which may have ended standby.
    pub fn run(&mut self, now: Duration, chip: &mut SensorChip, random: &mut Random) {
        if self.on_the_wire.is_none() {
            self.start_frame(now, chip, random);
        }
        let mut frames = 0;
        while let Some((frame, has_buffer)) = self.on_the_wire.take_if(|(frame, _)| frame.end <= now) {
            let (mut start, period) = (frame.end, frame.shot.duration);
            if has_buffer {
                self.filled.push_back(frame);
            }
            frames += 1;
            // By now the buffers are full and the loops at rest, so the rest of a long wait changes nothing.
            if frames == FRAMES_TO_REST {
                let skipped = u32::try_from((now - start).as_nanos() / period.as_nanos()).unwrap_or(u32::MAX);
                self.next_sequence += u64::from(skipped);
                start += period * skipped;
                frames = 0;
            }
            self.start_frame(start, chip, random);
        }
    }

    fn start_frame(&mut self, start: Duration, chip: &mut SensorChip, random: &mut Random) {
        let Some(shot) = chip.start_frame() else { return };
        let has_buffer = self.filled.len() < self.buffers && !random.chance(self.drop_chance);
        let frame = PendingFrame { sequence: self.next_sequence, end: start + shot.duration, shot };
        self.on_the_wire = Some((frame, has_buffer));
        self.next_sequence += 1;
    }
}
