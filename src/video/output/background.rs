//! Writes on a thread of its own, behind a bounded queue, so that a slow disk or pipe never holds up the bus.

use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender};

use super::Output;
use crate::signals;
use crate::video::Frame;

const QUEUED_FRAMES: usize = 16;
const A_MOMENT: Duration = Duration::from_millis(50);
/// How long the queued frames may take after Ctrl-C. A write to a stalled pipe never returns.
const GRACE: Duration = Duration::from_millis(1500);

pub struct Background {
    frames: Sender<Frame>,
    outcome: Receiver<Result<Vec<PathBuf>>>,
}

/// What became of a frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Offer {
    Taken,
    /// The queue is full.
    Declined,
    /// The output has ended, and `finish` says why.
    Closed,
}

impl Background {
    pub fn start(mut output: Output) -> Self {
        let (frames, queue) = crossbeam_channel::bounded(QUEUED_FRAMES);
        let (report, outcome) = crossbeam_channel::bounded(1);
        thread::spawn(move || {
            let written = queue.into_iter().try_for_each(|frame| output.write(frame));
            let finished = output.finish();
            let _ = report.send(written.and(finished));
        });
        Self { frames, outcome }
    }

    /// With `wait`, a full queue is waited for, up to Ctrl-C.
    pub fn offer(&self, mut frame: Frame, wait: bool) -> Offer {
        loop {
            match self.frames.send_timeout(frame, if wait { A_MOMENT } else { Duration::ZERO }) {
                Ok(()) => return Offer::Taken,
                Err(SendTimeoutError::Disconnected(_)) => return Offer::Closed,
                Err(SendTimeoutError::Timeout(_)) if !wait => return Offer::Declined,
                Err(SendTimeoutError::Timeout(_)) if signals::interrupted() => return Offer::Closed,
                Err(SendTimeoutError::Timeout(returned)) => frame = returned,
            }
        }
    }

    /// Waits for the queued frames to be written, and gives the files.
    pub fn finish(self) -> Result<Vec<PathBuf>> {
        drop(self.frames);
        let mut interrupted_at = None;
        loop {
            match self.outcome.recv_timeout(A_MOMENT) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(anyhow!("the output stopped unexpectedly"));
                }
                Err(RecvTimeoutError::Timeout) => {
                    if signals::interrupted()
                        && interrupted_at.get_or_insert_with(Instant::now).elapsed() > GRACE
                    {
                        log::warn!("the output is not being read, so the last frames were not written");
                        return Ok(Vec::new());
                    }
                }
            }
        }
    }
}
