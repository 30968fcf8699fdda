//! Takes frames that were exposed after the last write.

use std::time::Duration;

use anyhow::Result;

use super::{Capture, FrameConsumer, GiveUp, LoopEnd, Outage};
use crate::error::{Advise, Status, interrupted};
use crate::notation::Rate;
use crate::video::{Frame, Tally};

/// A write takes effect as a frame begins, and that frame's exposure began a period earlier.
const PERIODS_OF_LATENCY: u8 = 2;
/// For a mode that does not state its rate.
const ASSUMED_PERIOD: Duration = Duration::from_millis(100);

/// Whole frames that were exposed after a given time.
#[derive(Default)]
pub struct FreshFrames {
    pub frames: Vec<Frame>,
    /// For each frame, how many had been lost by then.
    pub drops: Vec<u64>,
    /// Counts the frames from the first that was fresh enough to use.
    pub tally: Tally,
    /// Counts those that went by before it.
    pub unused: Tally,
    wanted: usize,
    fresh_from: Duration,
    /// How many frames to discard first, whatever their timestamps say. A write may have lowered the frame rate.
    stale: u64,
    /// The fresh frames that are still to go by unused.
    to_skip: u32,
}

impl Capture<'_> {
    /// Takes `count` whole frames that show every write so far, after letting `skip` such frames go by.
    pub fn fresh_frames(&mut self, count: usize, skip: u32) -> Result<FreshFrames> {
        self.drop_backlog()?;
        let board = self.camera.board();
        // A driver's source and a UVC camera's have let the sensor's delay go by already.
        let is_counted = self.camera.video_node().is_some() || board.bridge.is_for_uvc();
        let delay = board.sensor.as_ref().and_then(|sensor| sensor.control_delay).filter(|_| !is_counted);
        let periods = PERIODS_OF_LATENCY.max(delay.unwrap_or_default());
        let latency = u32::from(periods) * self.mode.rate.map_or(ASSUMED_PERIOD, Rate::period);
        let may_be_slower = self.watchdog.is_some() && !is_counted && !self.is_on_request();
        let mut fresh = FreshFrames {
            wanted: count,
            fresh_from: self.elapsed() + latency,
            stale: if may_be_slower { periods.into() } else { 0 },
            to_skip: u32::from(board.bridge.video()?.buffered) + skip,
            ..FreshFrames::default()
        };
        if self.is_on_request() {
            self.camera.bus.link.sleep(latency);
        }
        let give_up = if self.watchdog.is_some() { GiveUp::Soon } else { GiveUp::WhenMostlyDamaged };
        match self.run(&mut fresh, give_up)? {
            LoopEnd::Done => Ok(fresh),
            LoopEnd::Interrupted => Err(interrupted("during a capture")),
            LoopEnd::GaveUp => Err(Status::Device
                .error(format!("its frames stay damaged: {}", fresh.tally.losses()))
                .context(Outage::DamagedFrames)
                .hint("`bridgecam probe --check` looks for the cause")),
        }
    }
}

impl FrameConsumer for FreshFrames {
    fn is_done(&self, _: &Capture) -> bool {
        self.frames.len() >= self.wanted
    }

    fn take(&mut self, _: &mut Capture, mut frame: Frame) -> Result<()> {
        let is_fresh =
            frame.raw.time.is_some_and(|time| time >= self.fresh_from) && self.unused.total() >= self.stale;
        if !is_fresh || self.to_skip > 0 {
            if is_fresh {
                self.to_skip -= 1;
            }
            self.unused.count(&frame);
            return Ok(());
        }
        self.tally.count(&frame);
        if let Some(reason) = &frame.refusal {
            return Err(Status::Device
                .error(format!("its frames cannot be decoded: {reason}"))
                .context(Outage::DamagedFrames)
                .hint("choose another mode, in the script or with --format"));
        }
        if frame.is_whole() {
            // Only the picture is measured and stored.
            frame.drop_raw_bytes();
            self.frames.push(frame);
            self.drops.push(self.tally.dropped());
        }
        Ok(())
    }

    fn tally(&self) -> &Tally {
        &self.tally
    }
}
