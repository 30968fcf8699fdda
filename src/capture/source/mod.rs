//! Where frames come from.

mod bandwidth;
mod file;
mod packets;
mod plain_file;
mod port;
mod silence;
mod usb;
mod uvc;
mod v4l2;
mod waiting;

use std::time::Duration;

use anyhow::{Error, Result};

pub use file::FileSource;
pub use plain_file::{PlainFile, PlainSource};
pub use silence::Silence;
pub use uvc::{NegotiationFailure, UvcDevice, UvcIdleStream, VideoEndpoint};

use self::port::PortSource;
use self::usb::UsbSource;
use self::uvc::UvcSource;
use self::v4l2::V4l2Source;
use super::{CapturePlan, ListedMode, Mode};
use crate::camera::Camera;
use crate::error::Advise;
use crate::link::{PlannedAccess, Port};
use crate::profile::{Direction, Side, VideoSource};
use crate::video::Frame;
use crate::video::framing::PacketCounts;

/// One way in which a camera's frames reach us. It owns claiming, bandwidth, framing, and the diagnosis of silence.
///
/// Each call gets the camera, since starting video and ending a frame take register traffic.
pub trait FrameSource {
    /// Makes us the only program that captures from the device.
    fn claim(&self, camera: &mut Camera) -> Result<()>;

    /// Gives up the claim. With `rebind`, a kernel driver that was detached gets the device back.
    fn release(&self, camera: &mut Camera, rebind: bool) -> Result<()>;

    /// The camera's modes, once its sensor is known. Changes nothing.
    fn list_modes(&self, camera: &mut Camera) -> Result<Vec<ListedMode>>;

    /// The mode that `plan` would try first. Changes nothing.
    fn best_mode(&self, camera: &mut Camera, plan: &CapturePlan) -> Result<Option<Mode>>;

    /// Sets the camera up, starts video in the best mode that the link can carry, and returns that mode.
    fn start(&mut self, camera: &mut Camera, plan: &CapturePlan) -> Result<Mode>;

    /// When video was started, on the link's clock. A frame's time counts from then.
    fn started(&self) -> Duration;

    /// The next frame, whole or damaged, or `None` after a moment without one. A long silence is an error.
    fn next(&mut self, camera: &mut Camera) -> Result<Option<Frame>>;

    /// Forgets the video that has come and not been taken.
    fn flush(&mut self, camera: &mut Camera) -> Result<()>;

    /// After a failure: the frames that were not taken, and the one that never ended. Sends nothing.
    fn leftovers(&mut self, camera: &Camera) -> Vec<Frame>;

    /// Stops video, also after a failed start. It tries every step, and returns the first error.
    fn stop(&mut self, camera: &mut Camera, plan: &CapturePlan) -> Result<()>;

    fn statistics(&self) -> SourceStatistics;

    /// The time from one frame to the next, where a driver's controls tell it. Otherwise zero.
    fn present_period(&self, _camera: &mut Camera) -> Result<Duration> {
        Ok(Duration::ZERO)
    }

    /// The error that says what has come in place of frames.
    fn silence(&self, camera: &Camera) -> Error;

    /// What a capture of a single frame would send.
    fn dry_run(&mut self, camera: &mut Camera, plan: &CapturePlan) -> Result<Vec<PlannedAccess>>;
}

/// How a source has used its link.
#[derive(Clone, Copy, Default)]
pub struct SourceStatistics {
    /// `None` if frames do not come in packets.
    pub packets: Option<PacketCounts>,
    /// `None` unless a driver hands frames over in buffers.
    pub buffers: Option<u64>,
    /// Packets a second, or bytes if there are no packets. Slow decoding does not lower it.
    pub per_second: f64,
}

impl SourceStatistics {
    fn new(packets: Option<PacketCounts>, moved: u64, time: Duration) -> Self {
        Self { packets, buffers: None, per_second: moved as f64 / time.as_secs_f64().max(0.001) }
    }

    /// Whether video should have come by itself, and not even a part of a frame has.
    pub fn is_silent(&self) -> bool {
        self.progress() == Some(0)
    }

    /// A count that rises while video comes by itself. `None` if it comes on request.
    pub(super) fn progress(&self) -> Option<u64> {
        self.packets.map(|packets| packets.in_frames).or(self.buffers)
    }
}

/// The source that the bridge's profile names. Sends nothing.
pub fn of(camera: &Camera) -> Result<Box<dyn FrameSource>> {
    let board = camera.board();
    let video = board.bridge.video().hint("`probe`, `dump-regs`, `poke` and `sccb` work without it")?;
    Ok(match &video.source {
        VideoSource::Iso(iso) => Box::new(UsbSource::isochronous(camera, iso.endpoint)?),
        VideoSource::Bulk(bulk) => Box::new(UsbSource::bulk(camera, bulk.endpoint)?),
        VideoSource::Port { register, .. } => {
            Box::new(PortSource::new(camera, board.target(register, Side::Bridge, Direction::Read)?.register))
        }
        VideoSource::V4l2(_) => Box::new(V4l2Source::new(camera)?),
        VideoSource::Uvc {} if camera.video_node().is_some() => Box::new(V4l2Source::new(camera)?),
        VideoSource::Uvc {} => Box::new(UvcSource::new(camera)?),
    })
}

/// Claims a device that has no video endpoint. On USB that takes nothing, since no interface is needed.
pub fn lock_capture(camera: &mut Camera) -> Result<()> {
    if let Port::Message(port) = camera.bus.link.port() {
        port.lock_capture()?;
        camera.bus.must_warn_of_driver = false;
    }
    Ok(())
}

/// How many frames must go by before one shows a write that has just been made.
fn stale_frames(camera: &Camera) -> u32 {
    /// One more than the longest delay of any sensor that has a profile.
    const DEFAULT_CONTROL_DELAY: u8 = 4;
    let delay = camera.board().sensor.as_ref().and_then(|sensor| sensor.control_delay);
    // The delay counts from the frame under way, and the one before that may not have been handed over yet.
    u32::from(delay.unwrap_or(DEFAULT_CONTROL_DELAY)) + 1
}
