//! The W99681CF's isochronous FIFO: bare picture data, with empty packets between the frames.

use std::collections::VecDeque;

use crate::sim::random::{Random, RandomStream};

/// The most empty packets before a frame that was ready in time.
const MAX_GAP: usize = 3;
const PAUSE_CHANCE: f64 = 1.0 / 16.0;
const SHORT_PACKET_CHANCE: f64 = 1.0 / 32.0;
/// Room for the marker that starts a JPEG frame.
const MIN_PACKET: usize = 2;

/// The frame that is being sent.
pub struct W99681cfFifo {
    frame: Option<QueuedFrame>,
    frames_sent: u64,
    random: Random,
}

struct QueuedFrame {
    /// Empty packets still to come before the data.
    gap: usize,
    data: VecDeque<u8>,
    /// Whether empty packets may come within it.
    pauses: bool,
}

impl W99681cfFifo {
    pub fn new(seed: u64) -> Self {
        Self { frame: None, frames_sent: 0, random: Random::new(seed, RandomStream::PacketTiming) }
    }

    pub fn is_empty(&self) -> bool {
        self.frame.is_none()
    }

    pub fn clear(&mut self) {
        self.frame = None;
    }

    pub fn frames_sent(&self) -> u64 {
        self.frames_sent
    }

    /// Queues a frame. The caller must have sent an empty packet since the frame before.
    pub fn load(&mut self, data: Vec<u8>, pauses: bool) {
        self.frame = Some(QueuedFrame { gap: self.random.below(MAX_GAP), data: data.into(), pauses });
    }

    /// A frame stays until the empty packet after it is sent.
    pub fn next_packet(&mut self, max_size: usize) -> Vec<u8> {
        if self.frame.take_if(|frame| frame.data.is_empty()).is_some() {
            self.frames_sent += 1;
        }
        let Some(frame) = &mut self.frame else { return Vec::new() };
        let size = if frame.gap > 0 {
            frame.gap -= 1;
            0
        } else if frame.pauses && self.random.chance(PAUSE_CHANCE) {
            0
        } else if self.random.chance(SHORT_PACKET_CHANCE) {
            self.random.below(max_size).max(MIN_PACKET)
        } else {
            max_size
        };
        frame.data.drain(..size.min(frame.data.len())).collect()
    }
}
