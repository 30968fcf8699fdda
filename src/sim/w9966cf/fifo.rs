//! Picture bytes on their way from the frame buffer to the port, and the faults that strike them there.

use std::collections::VecDeque;
use std::time::Duration;

use crate::sim::faults::PortFaults;
use crate::sim::random::{Random, RandomStream};

const DEPTH: usize = 16;
/// Several times what a port waits for a byte.
const PAUSE: Duration = Duration::from_millis(200);

/// The bytes of a frame that the host has not read yet.
pub struct W9966cfFifo {
    /// The FIFO's bytes, and behind them the rest of the frame.
    unread: VecDeque<u8>,
    /// How many bytes are still unread when the pause begins.
    pause_at: Option<usize>,
    paused_until: Duration,
    faults: PortFaults,
    random: Random,
}

impl W9966cfFifo {
    pub fn new(faults: PortFaults, seed: u64) -> Self {
        let random = Random::new(seed, RandomStream::WireFaults);
        Self { unread: VecDeque::new(), pause_at: None, paused_until: Duration::ZERO, faults, random }
    }

    pub fn begin_frame(&mut self, mut frame: Vec<u8>) {
        if self.random.chance(self.faults.short_frames) {
            frame.truncate(self.random.below(frame.len()));
        }
        self.pause_at =
            self.random.chance(self.faults.paused_frames).then(|| 1 + self.random.below(frame.len()));
        self.unread.extend(frame);
    }

    /// Drops the rest of the frame. The bytes already in the FIFO stay, and are read before the next frame.
    pub fn end_frame(&mut self) {
        self.unread.truncate(DEPTH);
        self.pause_at = None;
    }

    pub fn reset(&mut self) {
        self.unread.drain(..DEPTH.min(self.unread.len()));
    }

    pub fn offer(&mut self, now: Duration) -> Option<u8> {
        if self.pause_at.take_if(|left| *left >= self.unread.len()).is_some() {
            self.paused_until = now + PAUSE;
        }
        if now < self.paused_until { None } else { self.unread.front().copied() }
    }

    pub fn acknowledge(&mut self) {
        self.unread.pop_front();
    }
}
