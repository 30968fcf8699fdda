//! A camera that is streaming, and the calls that bring it into that state and out again.

use std::time::Duration;

use anyhow::{Error, Result};

use super::outage::{Outage, Watchdog};
use super::source::{self, FrameSource, SourceStatistics};
use super::{CapturePlan, Mode, setup};
use crate::camera::Camera;
use crate::error::message;
use crate::link::uvc::Refusal;
use crate::notation::Value;
use crate::profile::{Direction, Side};
use crate::video::Frame;

const EXPOSURE_IS_FRESH_FOR: Duration = Duration::from_millis(500);

/// Runs `body` while the camera streams. Every way out stops it and gives the kernel its driver back.
pub fn capture<T>(
    camera: &mut Camera,
    plan: &CapturePlan,
    body: impl FnOnce(&mut Capture) -> Result<T>,
) -> Result<T> {
    setup::check_can_capture(camera, plan)?;
    claimed(camera, plan, |camera| stream(camera, plan, body))
}

/// Runs `body` as the only program that captures from the device, and without the kernel's driver.
pub fn claimed<T>(
    camera: &mut Camera,
    plan: &CapturePlan,
    body: impl FnOnce(&mut Camera) -> Result<T>,
) -> Result<T> {
    let _guard = camera.bus.journal.interrupt().shutdown_guard();
    // `probe --check` also claims a camera that has no video.
    let Ok(source) = source::of(camera) else {
        source::lock_capture(camera)?;
        return body(camera);
    };
    source.claim(camera)?;
    let result = body(camera);
    let released = source.release(camera, plan.rebinds_driver());
    result.and_then(|value| released.map(|()| value))
}

/// Like `capture`, on a camera that has been claimed.
pub fn stream<T>(
    camera: &mut Camera,
    plan: &CapturePlan,
    body: impl FnOnce(&mut Capture) -> Result<T>,
) -> Result<T> {
    let mut source = source::of(camera)?;
    let started = setup::set_up(camera, plan, &mut *source);
    let result = started.and_then(|mode| {
        body(&mut Capture { mode, camera, plan, source: &mut *source, exposure: None, watchdog: None })
    });
    let stopped = source.stop(camera, plan);
    result.and_then(|value| stopped.map(|()| value))
}

/// A camera whose video is running. `Capture::run` takes its frames, and its registers stay within reach.
pub struct Capture<'a> {
    pub mode: Mode,
    pub camera: &'a mut Camera,
    pub(super) plan: &'a CapturePlan,
    pub(super) source: &'a mut dyn FrameSource,
    /// When the exposure was last read, and its value.
    pub(super) exposure: Option<(Duration, Option<i64>)>,
    /// `None` until `expect_outages`.
    pub(super) watchdog: Option<Watchdog>,
}

impl Capture<'_> {
    /// The time since the video started.
    pub fn elapsed(&self) -> Duration {
        self.camera.bus.link.now().saturating_sub(self.source.started())
    }

    pub fn statistics(&self) -> SourceStatistics {
        self.source.statistics()
    }

    /// Whether each frame is fetched when it is wanted. Otherwise frames keep coming by themselves.
    pub fn is_on_request(&self) -> bool {
        let SourceStatistics { packets, buffers, .. } = self.statistics();
        packets.is_none() && buffers.is_none()
    }

    /// The next frame, whole or damaged, or `None` after a moment without one.
    pub(super) fn next_frame(&mut self) -> Result<Option<Frame>> {
        let mut frame = self.source.next(self.camera).map_err(Outage::mark)?;
        if frame.is_some() {
            self.reset_watchdog();
        } else {
            self.check_watchdog()?;
        }
        if let Some(Frame { is_linear: true, picture: Some(picture), black_level, .. }) = &mut frame {
            let stated = self.camera.board().sensor.as_ref().and_then(|sensor| sensor.black_level);
            *black_level = stated.map(|stated| stated.in_bits(picture.layout.bits()));
        }
        Ok(frame)
    }

    /// Discards the queued video. Frames that come afterwards are at most the link's latency old.
    pub fn drop_backlog(&mut self) -> Result<()> {
        self.source.flush(self.camera)?;
        self.reset_watchdog();
        Ok(())
    }

    /// Stops the video for `body`, which may stream by itself. Then sets the camera up afresh, even if `body` failed.
    pub fn paused(&mut self, body: impl FnOnce(&mut Camera, &CapturePlan) -> Result<()>) -> Result<()> {
        self.source.stop(self.camera, self.plan)?;
        let result = body(self.camera, self.plan);
        self.exposure = None;
        let resumed = setup::set_up(self.camera, self.plan, &mut *self.source);
        self.reset_watchdog();
        result.and(resumed.map(|mode| self.mode = mode))
    }

    /// For a stream that has failed: the frames that were not taken, and the one that never ended. Sends nothing.
    pub fn leftovers(&mut self) -> Vec<Frame> {
        self.source.leftovers(self.camera)
    }

    /// The error that says what has come in place of frames.
    pub fn silence(&self) -> Error {
        self.source.silence(self.camera)
    }

    /// What to try when no frame comes whole.
    pub fn advice_on_damage(&self) -> &'static str {
        match self.camera.video_node() {
            Some(_) => "check that no write has changed the sensor's size, and run `bridgecam probe --check`",
            None => "try another cable or port",
        }
    }

    /// Like `read_exposure`, but the camera is asked only now and then.
    pub fn exposure(&mut self) -> Result<Option<i64>> {
        match self.exposure {
            Some((read_at, exposure)) if self.elapsed() < read_at + EXPOSURE_IS_FRESH_FOR => Ok(exposure),
            _ => self.read_exposure(),
        }
    }

    /// The exposure control's value, if there is one.
    pub fn read_exposure(&mut self) -> Result<Option<i64>> {
        let now = self.elapsed();
        let control =
            self.camera.board().find(&"control.exposure".parse()?, Side::Bridge, Direction::Read)?;
        let read = control.map(|control| self.camera.live(|interpreter| interpreter.read(&control)));
        let value = match read.transpose() {
            // A driver's video needs no access to the sensor. A node that has failed shows that with its next buffer.
            Err(error) if self.camera.video_node().is_some() || Refusal::of(&error).is_some() => {
                log::debug!("the exposure is unknown: {}", message(&error));
                None
            }
            value => value?,
        };
        let exposure = if let Some(Value::Number(exposure)) = value { Some(exposure) } else { None };
        self.exposure = Some((now, exposure));
        Ok(exposure)
    }

    /// Adds what a PNG records about where the frame came from.
    pub fn label(&self, frame: &mut Frame, exposure: Option<i64>) {
        let (identity, board) = (self.camera.identity(), self.camera.board());
        let labels = [
            ("device", Some(identity.name.clone())),
            ("profile", Some(board.bridge.name.clone())),
            ("sensor", board.sensor.as_ref().map(|sensor| sensor.name.clone())),
            ("mode", self.mode.name(frame.size, frame.format.as_ref())),
            ("exposure", exposure.map(|exposure| exposure.to_string())),
            ("simulated", identity.simulated.then(|| "yes: no camera took this picture".into())),
        ];
        frame.labels.extend(labels.into_iter().filter_map(|(key, text)| Some((key, text?))));
    }
}
