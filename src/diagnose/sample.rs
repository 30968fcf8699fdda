//! Runs the video for a while, and keeps what the stages need to judge it.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use anyhow::{Error, Result};

use super::{check_not_interrupted, picture};
use crate::camera::Camera;
use crate::capture::{Capture, CapturePlan, Mode};
use crate::error::Status;
use crate::video::framing::PacketCounts;
use crate::video::{DamageKind, Picture, Tally};

/// Automatic exposure may need this long to bring a picture out of black or white.
pub const MAX_SAMPLE_TIME: Duration = Duration::from_secs(10);
/// On a slow link each may take minutes.
pub const MIN_FRAMES: u64 = 2;
const PICTURES_KEPT: usize = 3;

/// What one run of the video showed.
#[derive(Default)]
pub struct VideoSample {
    pub mode: Mode,
    pub tally: Tally,
    pub packets: Option<PacketCounts>,
    /// Those of the frames whose length was wrong.
    pub wrong_lengths: BTreeSet<usize>,
    /// The last whole ones.
    pub pictures: VecDeque<Picture>,
    pub refusal: Option<String>,
    /// What ended it early.
    pub error: Option<Error>,
}

/// Fails only if the video cannot be started.
pub fn sample_video(camera: &mut Camera, plan: &CapturePlan, time: Duration) -> Result<VideoSample> {
    let mut watched = None;
    let stopped = camera.stream(plan, |capture| {
        let watched = watched.insert(VideoSample { mode: capture.mode.clone(), ..VideoSample::default() });
        let followed = watched.follow(capture, time);
        watched.packets = capture.packets();
        followed
    });
    match watched {
        Some(watched) => Ok(VideoSample { error: stopped.err(), ..watched }),
        None => Err(stopped.err().unwrap_or_else(|| Status::Device.error("the video did not start"))),
    }
}

impl VideoSample {
    fn follow(&mut self, capture: &mut Capture, time: Duration) -> Result<()> {
        if capture.packets().is_none() {
            // Frames are fetched one by one, so let the exposure settle without any.
            capture.camera.bus.link.sleep(time / 2);
        }
        let mut is_first = capture.packets().is_some();
        loop {
            check_not_interrupted(capture.camera)?;
            let has_enough = self.tally.total() >= MIN_FRAMES && capture.elapsed() >= time;
            let may_still_settle =
                self.pictures.back().is_some_and(|last| picture::only_level(last).is_some());
            if (has_enough && !may_still_settle)
                || (capture.elapsed() >= MAX_SAMPLE_TIME
                    && (has_enough || self.packets_make_no_frames(capture)))
            {
                return Ok(());
            }
            let Some(frame) = capture.next_frame()? else { continue };
            // A stream may begin anywhere.
            if std::mem::take(&mut is_first) && !frame.is_whole() {
                continue;
            }
            self.tally.count(&frame);
            match &frame.raw.damage {
                Some(damage) if damage.kind == DamageKind::WrongLength => {
                    self.wrong_lengths.insert(frame.raw.bytes.len());
                }
                Some(_) => {}
                None => self.pictures.extend(frame.picture),
            }
            self.pictures.drain(..self.pictures.len().saturating_sub(PICTURES_KEPT));
            self.refusal = frame.refusal;
        }
    }

    fn packets_make_no_frames(&self, capture: &Capture) -> bool {
        capture.packets().is_some() && self.tally.total() < MIN_FRAMES
    }
}
