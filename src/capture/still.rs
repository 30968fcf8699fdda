//! Takes one good picture from a running capture.

use std::time::Duration;

use anyhow::Result;

use super::running::Capture;
use crate::error::{Advise, Status, interrupted};
use crate::video::{Average, Frame, Picture, Tally};

const SETTLE_WITHIN: Duration = Duration::from_secs(10);
/// Automatic exposure may look steady before it has begun, so steadiness must last.
const STEADY_FOR: Duration = Duration::from_millis(600);
const STEADY_FRAMES: u32 = 2;
/// In levels of 255, for the mean of each plane.
const STEADY_WITHIN: f64 = 1.5;

pub struct Still {
    /// Frames to let go by. The default is to wait until exposure has settled.
    pub skip: Option<u64>,
    pub average: u32,
    /// Wait up to this long for the camera's button.
    pub button_within: Option<Duration>,
    pub keep_damaged: bool,
}

impl Default for Still {
    fn default() -> Self {
        Self { skip: None, average: 1, button_within: None, keep_damaged: false }
    }
}

impl Still {
    /// `tally` counts every frame that went by. Gives `None` if the frames stay damaged, and those are not kept.
    pub fn take(&self, capture: &mut Capture, tally: &mut Tally) -> Result<Option<Frame>> {
        let mut source = UsableFrames { capture, tally, keep_damaged: self.keep_damaged, last_resort: None };
        let mut frame = match self.pick(&mut source) {
            Err(error) if error.is::<TooManyDamaged>() => Ok(source.last_resort),
            picked => picked.map(Some),
        }?;
        if let Some(frame) = &mut frame {
            let exposure = source.capture.exposure()?;
            source.capture.label(frame, exposure);
        }
        Ok(frame)
    }

    fn pick(&self, source: &mut UsableFrames) -> Result<Frame> {
        let mut frame = match self.skip {
            Some(skip) => (0..skip).try_fold(source.next()?, |_, _| source.next())?,
            None if source.capture.packets().is_none() => source.after_exposure_has_settled()?,
            None => source.settled()?,
        };
        if let Some(limit) = self.button_within {
            log::info!("press the camera's button");
            let asked_at = source.capture.elapsed();
            while source.tally.button_presses == 0 {
                if source.capture.elapsed() - asked_at > limit {
                    return Err(Status::Check
                        .error(format!("the button was not pressed within {limit:?}"))
                        .hint("--within gives more time"));
                }
                frame = source.next()?;
            }
        }
        if let Some(mut average) = frame.picture.take().map(Average::starting_with) {
            while average.count() < self.average {
                let mut next = source.next()?;
                let Some(picture) = next.picture.take() else { break };
                average.add(picture);
                // One damaged frame spoils the average, which must say so.
                if frame.is_whole() {
                    frame = next;
                }
            }
            frame.picture = Some(average.finish());
        }
        Ok(frame)
    }
}

#[derive(Debug)]
struct TooManyDamaged;

impl std::fmt::Display for TooManyDamaged {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("the frames stay damaged")
    }
}

struct UsableFrames<'a, 'c> {
    capture: &'a mut Capture<'c>,
    tally: &'a mut Tally,
    keep_damaged: bool,
    /// The damaged frame to give, if no better one comes.
    last_resort: Option<Frame>,
}

impl UsableFrames<'_, '_> {
    fn next(&mut self) -> Result<Frame> {
        loop {
            if self.capture.camera.is_interrupted() {
                return Err(interrupted("before there was a picture"));
            }
            let Some(frame) = self.capture.next_frame()? else { continue };
            self.tally.count(&frame);
            if frame.is_whole() {
                return Ok(frame);
            }
            if self.keep_damaged {
                if frame.picture.is_some() {
                    self.last_resort = Some(frame.clone());
                    return Ok(frame);
                }
                self.last_resort.get_or_insert(frame);
            }
            if self.tally.is_too_damaged() {
                return Err(anyhow::Error::msg(TooManyDamaged));
            }
        }
    }

    /// For a camera that sends each frame on request, which may take minutes.
    fn after_exposure_has_settled(&mut self) -> Result<Frame> {
        let mut exposure = self.capture.exposure()?;
        while self.capture.elapsed() < SETTLE_WITHIN && !self.capture.camera.is_interrupted() {
            self.capture.camera.bus.link.sleep(STEADY_FOR);
            if std::mem::replace(&mut exposure, self.capture.exposure()?) == exposure {
                break;
            }
        }
        self.next()
    }

    /// The first frame after the picture and the exposure have stopped changing.
    fn settled(&mut self) -> Result<Frame> {
        let mut steady: Option<(Duration, u32, Vec<f64>)> = None;
        loop {
            let frame = self.next()?;
            // A picture that is clipped to white stays the same while exposure is still coming down.
            let mut levels = vec![self.capture.exposure()?.unwrap_or_default() as f64];
            // The means of a damaged frame jump with its damage.
            levels.extend(frame.picture.iter().filter(|_| frame.is_whole()).flat_map(Picture::means));
            let now = self.capture.elapsed();
            match &mut steady {
                Some((since, frames, first))
                    if first.iter().zip(&levels).all(|(a, b)| (a - b).abs() <= STEADY_WITHIN) =>
                {
                    first.extend(levels.iter().skip(first.len()));
                    *frames += 1;
                    if *frames >= STEADY_FRAMES && now - *since >= STEADY_FOR {
                        return Ok(frame);
                    }
                }
                _ => steady = Some((now, 0, levels)),
            }
            if now > SETTLE_WITHIN {
                log::warn!(
                    "the exposure did not settle within {SETTLE_WITHIN:?}; --skip N takes a picture without waiting for it"
                );
                return Ok(frame);
            }
        }
    }
}
