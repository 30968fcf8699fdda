//! Takes the console's frames in short turns, and keeps their rate and their losses.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Result;
use crossbeam_channel::Receiver;

use super::{LiveState, Request, TURN, VideoStatus};
use crate::capture::{Capture, FrameConsumer, Outage};
use crate::host::sync::lock;
use crate::video::{Frame, Tally};

/// The rate is that of so many frames, so it follows a write to the clock.
const FRAMES_IN_A_RATE: usize = 12;
/// A write may well damage a frame or two. So many in a row are an outage.
const MAX_DAMAGED_IN_A_ROW: u32 = 8;

/// The counts of all the console's frames.
#[derive(Default)]
pub struct FrameCounter {
    tally: Tally,
    /// The times of the last whole frames.
    times: VecDeque<Duration>,
    damaged_in_a_row: u32,
}

/// One run of the frame loop. It ends with a frame, a request, or its time.
pub struct Turn<'a> {
    counter: &'a mut FrameCounter,
    requests: &'a Receiver<Request>,
    until: Duration,
    /// Makes the turn wait for a frame at least once, so that requests cannot starve the video.
    has_begun: Cell<bool>,
    pub newest: Option<Frame>,
}

impl FrameCounter {
    pub fn turn<'a>(&'a mut self, capture: &Capture, requests: &'a Receiver<Request>) -> Turn<'a> {
        Turn {
            counter: self,
            requests,
            until: capture.elapsed() + TURN,
            has_begun: false.into(),
            newest: None,
        }
    }

    /// Hands a turn's frame and the current counts to the screen.
    pub fn publish(&self, capture: &Capture, frame: Option<Frame>, state: &Mutex<LiveState>) {
        let Some(mut frame) = frame else { return };
        capture.label(&mut frame, None);
        let span = self.times.back().zip(self.times.front()).map(|(last, first)| *last - *first);
        let status = VideoStatus {
            mode: capture.mode.name(frame.size, frame.format.as_ref()),
            rate: span
                .filter(|span| !span.is_zero())
                .map(|span| (self.times.len() - 1) as f64 / span.as_secs_f64()),
            whole: self.tally.whole,
            dropped: self.tally.dropped(),
        };
        let damage = frame.raw.damage.as_ref().map(|damage| damage.detail.clone());
        let reason =
            frame.refusal.clone().or(damage.filter(|_| self.damaged_in_a_row >= MAX_DAMAGED_IN_A_ROW));
        let mut state = lock(state);
        state.video = Some(status);
        if reason.is_some() || frame.is_whole() {
            state.video_outage = reason.map(|reason| (Outage::DamagedFrames, reason));
        }
        if frame.picture.is_some() {
            state.frame = Some(Arc::new(frame));
        }
    }

    /// For video that has started anew.
    pub fn restart(&mut self) {
        self.times.clear();
        self.damaged_in_a_row = 0;
    }
}

impl FrameConsumer for Turn<'_> {
    fn is_done(&self, capture: &Capture) -> bool {
        self.has_begun.replace(true)
            && (self.newest.is_some() || !self.requests.is_empty() || capture.elapsed() >= self.until)
    }

    fn take(&mut self, _: &mut Capture, frame: Frame) -> Result<()> {
        let FrameCounter { tally, times, damaged_in_a_row } = self.counter;
        tally.count(&frame);
        *damaged_in_a_row = if frame.is_whole() { 0 } else { damaged_in_a_row.saturating_add(1) };
        if let Some(time) = frame.raw.time.filter(|_| frame.is_whole()) {
            times.retain(|&earlier| earlier < time);
            times.push_back(time);
            times.drain(..times.len().saturating_sub(FRAMES_IN_A_RATE));
        }
        self.newest = Some(frame);
        Ok(())
    }

    fn tally(&self) -> &Tally {
        &self.counter.tally
    }
}
