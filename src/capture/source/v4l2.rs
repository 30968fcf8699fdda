//! Frames from a V4L2 driver, which stays bound and sets the sensor up itself.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Error, Result};

use super::silence::{MAX_SILENCE, Silence};
use super::{FrameSource, SourceStatistics, stale_frames};
use crate::camera::{Camera, MIN_BUFFERS, StreamOwner};
use crate::capture::modes::catalogue::NodeCatalogue;
use crate::capture::modes::driver::{self, NodeMode};
use crate::capture::{BufferReader, CapturePlan, ListedMode, Mode, user_writes};
use crate::error::{Advise, Status};
use crate::link::PlannedAccess;
use crate::link::v4l2::{ControlOwner, FrameInterval, NodeFormat, V4l2Port, VideoNode};
use crate::notation::Rate;
use crate::profile::{Hook, Side};
use crate::registers::StartPart;
use crate::video::Frame;

const MAX_BUFFERS: u32 = 8;
/// A board has little contiguous memory, so large frames get only `MIN_BUFFERS`.
const BUFFER_MEMORY: u64 = 32 << 20;
/// The longest exposure of a board's sensor is some minutes. This bounds what a driver may claim.
const MAX_PERIOD: Duration = Duration::from_secs(1000);

/// The `FrameSource` for a V4L2 node.
pub struct V4l2Source {
    node: Arc<VideoNode>,
    /// What the node had before we changed it.
    found: Option<(NodeFormat, Option<FrameInterval>)>,
    /// `None` until the stream has started.
    reader: Option<BufferReader>,
    /// The buffers still to go by unread, since they were exposed before a write took effect.
    stale: u32,
    buffers: u64,
    bytes: u64,
    // On the link's clock.
    started: Duration,
    last_buffer: Duration,
    /// How long the wait for the next buffer may last, once it has passed `MAX_SILENCE`.
    max_silence: Option<Duration>,
}

impl V4l2Source {
    pub fn new(camera: &Camera) -> Result<Self> {
        let Some(node) = camera.video_node() else {
            return Err(Status::Usage
                .error("a V4L2 capture depends on what the driver answers, so it needs a V4L2 device")
                .hint("name one, as in -d v4l2:/dev/video0 or -d sim:mipi"));
        };
        let now = camera.bus.link.now();
        Ok(Self {
            node,
            found: None,
            reader: None,
            stale: 0,
            buffers: 0,
            bytes: 0,
            started: now,
            last_buffer: now,
            max_silence: None,
        })
    }

    /// Finds all that is wrong with `plan` before anything is changed.
    fn prepare(&self, camera: &mut Camera, plan: &CapturePlan) -> Result<NodeMode> {
        plan.check_no_init_has_no_mode()?;
        // Behind a UVC bridge, that would take requests to an extension unit.
        if !camera.board().bridge.is_for_uvc() {
            camera.look_for_sensor()?;
        }
        let wanted = self.choose(camera, plan)?;
        BufferReader::on_board(camera.board(), &camera.variables, &wanted.format)?;
        user_writes::check(camera, plan)?;
        Ok(wanted)
    }

    fn choose(&self, camera: &mut Camera, plan: &CapturePlan) -> Result<NodeMode> {
        let board = camera.board().clone();
        NodeMode::choose(&board, &mut NodeCatalogue { node: &self.node, port: camera.bus.link.v4l2()? }, plan)
    }

    fn set_mode(&mut self, port: &mut dyn V4l2Port, wanted: &NodeMode) -> Result<()> {
        let format = port.format()?;
        if format == wanted.format && wanted.interval.is_none() {
            return Ok(());
        }
        let interval = port.frame_interval()?;
        if format != wanted.format {
            port.set_format(&wanted.format)?;
        }
        self.found = Some((format, interval));
        if let Some(interval) = wanted.interval {
            port.set_frame_interval(interval)?;
        }
        Ok(())
    }

    fn restore_mode(&mut self, port: &mut dyn V4l2Port) -> Result<()> {
        let Some((format, interval)) = self.found.take() else { return Ok(()) };
        if port.format()? != format {
            port.set_format(&format)?;
        }
        // A new format may have brought a new rate.
        if let Some(interval) = interval
            && port.frame_interval()? != Some(interval)
        {
            port.set_frame_interval(interval)?;
        }
        Ok(())
    }

    /// Starts the stream in the format that the node has now, which a flip may have changed.
    fn start_stream(&mut self, camera: &mut Camera, plan: &CapturePlan, wanted: &NodeMode) -> Result<Mode> {
        let port = camera.bus.link.v4l2()?;
        let (format, interval) = (port.format()?, port.frame_interval()?);
        wanted.check_taken(&format, interval)?;
        let mode = Mode::of_node(&camera.variables, &format, interval);
        camera.variables = mode.variables.clone();
        self.reader = Some(BufferReader::on_board(camera.board(), &camera.variables, &format)?);
        let length: u64 = format.planes.iter().map(|plane| u64::from(plane.length)).sum();
        let buffers = (BUFFER_MEMORY / length.max(1)).clamp(MIN_BUFFERS.into(), MAX_BUFFERS.into());
        camera.start_stream(buffers as u32, StreamOwner::Capture)?;
        self.started = camera.bus.link.now();
        self.last_buffer = self.started;
        let has_writes = plan.from.is_some() || !plan.set.is_empty();
        if camera.firmware_runs_sensor() && (has_writes || camera.choice.names_a_device()) {
            self.await_firmware(camera)?;
        }
        camera.confirm_given_sensor()?;
        camera.run(Side::Bridge, Hook::Start)?;
        Ok(mode)
    }

    /// Lets the first frame go by. Until then a UVC camera's firmware sets its sensor up, which would undo a write.
    fn await_firmware(&mut self, camera: &mut Camera) -> Result<()> {
        let before = self.buffers;
        self.stale = 1;
        while self.buffers == before && !camera.is_interrupted() {
            self.next(camera)?;
        }
        Ok(())
    }

    /// The time from one frame to the next: the sensor's by its blanking, or else the node's. Zero if neither says.
    fn period(&self, port: &mut dyn V4l2Port) -> Result<Duration> {
        const VERTICAL_BLANKING: u32 = 0x009E_0901;
        const HORIZONTAL_BLANKING: u32 = 0x009E_0902;
        const PIXEL_RATE: u32 = 0x009F_0902;
        let owner_of = |id| -> Option<ControlOwner> {
            self.node.controls.iter().find(|control| control.id == id).map(|control| control.owner)
        };
        let mut value = |id| owner_of(id).map(|owner| port.control(owner, id)).transpose();
        let period = match (value(VERTICAL_BLANKING)?, value(HORIZONTAL_BLANKING)?, value(PIXEL_RATE)?) {
            (Some(lines), Some(pixels), Some(rate)) => {
                let NodeFormat { width, height, .. } = port.format()?;
                let area = (f64::from(width) + pixels as f64) * (f64::from(height) + lines as f64);
                Duration::try_from_secs_f64(area / rate as f64).ok()
            }
            _ => port.frame_interval()?.and_then(driver::rate_of).map(Rate::period),
        };
        Ok(period.unwrap_or_default().min(MAX_PERIOD))
    }

    fn check_silence(&mut self, camera: &mut Camera) -> Result<()> {
        let lasted = camera.bus.link.now().saturating_sub(self.last_buffer);
        if lasted <= MAX_SILENCE {
            return Ok(());
        }
        if self.max_silence.is_none() {
            // The first frame ends a period after its exposure has.
            self.max_silence = Some(MAX_SILENCE + 2 * self.period(camera.bus.link.v4l2()?)?);
        }
        if Some(lasted) > self.max_silence { Err(self.silence(camera)) } else { Ok(()) }
    }

    fn next_read(&mut self) -> Result<Option<Frame>> {
        self.reader.as_mut().map_or(Ok(None), BufferReader::next_frame)
    }
}

impl FrameSource for V4l2Source {
    /// The driver would refuse a second capture only at its start, when its controls have already changed the first.
    fn claim(&self, camera: &mut Camera) -> Result<()> {
        camera.bus.link.v4l2()?.lock_capture()
    }

    fn release(&self, _camera: &mut Camera, _rebind: bool) -> Result<()> {
        Ok(())
    }

    fn list_modes(&self, camera: &mut Camera) -> Result<Vec<ListedMode>> {
        driver::list(&mut NodeCatalogue { node: &self.node, port: camera.bus.link.v4l2()? })
    }

    fn best_mode(&self, camera: &mut Camera, plan: &CapturePlan) -> Result<Option<Mode>> {
        let wanted = self.choose(camera, plan)?;
        Ok(Some(Mode::of_node(&camera.variables, &wanted.format, wanted.interval)))
    }

    fn start(&mut self, camera: &mut Camera, plan: &CapturePlan) -> Result<Mode> {
        // A stream that was started only to power the sensor would hold the buffers.
        camera.stop_stream()?;
        let wanted = self.prepare(camera, plan)?;
        if !plan.no_init {
            camera.run(Side::Bridge, Hook::Init)?;
        }
        let set = self.set_mode(camera.bus.link.v4l2()?, &wanted);
        set.map_err(|error| camera.explain_driver(error, "set the mode"))?;
        if !plan.no_init {
            camera.variables = Mode::of_node(&camera.variables, &wanted.format, wanted.interval).variables;
            camera.run(Side::Bridge, Hook::Configure)?;
        }
        user_writes::apply_part(camera, plan, StartPart::Before)?;
        let mode = self.start_stream(camera, plan, &wanted)?;
        user_writes::apply_part(camera, plan, StartPart::After)?;
        if plan.from.is_some() || !plan.set.is_empty() {
            self.flush(camera)?;
        }
        Ok(mode)
    }

    fn started(&self) -> Duration {
        self.started
    }

    fn next(&mut self, camera: &mut Camera) -> Result<Option<Frame>> {
        if let Some(frame) = self.next_read()? {
            return Ok(Some(frame));
        }
        let buffer = camera.bus.link.v4l2()?.next_buffer();
        let Some(mut buffer) = buffer.map_err(|error| camera.explain_driver(error, "take a frame"))? else {
            return self.check_silence(camera).map(|()| None);
        };
        (self.last_buffer, self.max_silence) = (camera.bus.link.now(), None);
        self.buffers += 1;
        self.bytes += buffer.data.len() as u64;
        if self.stale > 0 {
            self.stale -= 1;
            return Ok(None);
        }
        buffer.time = buffer.time.saturating_sub(self.started);
        if let Some(reader) = &mut self.reader {
            reader.push(buffer);
        }
        self.next_read()
    }

    /// Also lets go by the frames on which a write that was just made does not show yet.
    fn flush(&mut self, camera: &mut Camera) -> Result<()> {
        let dropped = camera.bus.link.v4l2()?.drop_buffers();
        dropped.map_err(|error| camera.explain_driver(error, "take a frame"))?;
        if let Some(reader) = &mut self.reader {
            reader.skip_gap();
        }
        self.stale = stale_frames(camera);
        self.last_buffer = camera.bus.link.now();
        Ok(())
    }

    /// A buffer is whole or absent, and each is read as it comes.
    fn leftovers(&mut self, _camera: &Camera) -> Vec<Frame> {
        Vec::new()
    }

    fn stop(&mut self, camera: &mut Camera, _plan: &CapturePlan) -> Result<()> {
        let is_running = camera.stream == StreamOwner::Capture;
        let told = if is_running { camera.run(Side::Bridge, Hook::Stop) } else { Ok(()) };
        let stopped = camera.stop_stream();
        let restored = self.restore_mode(camera.bus.link.v4l2()?);
        told.and(stopped).and(restored.map_err(|error| camera.explain_driver(error, "put the format back")))
    }

    fn statistics(&self) -> SourceStatistics {
        let time = self.last_buffer.saturating_sub(self.started);
        SourceStatistics { buffers: Some(self.buffers), ..SourceStatistics::new(None, self.bytes, time) }
    }

    fn present_period(&self, camera: &mut Camera) -> Result<Duration> {
        self.period(camera.bus.link.v4l2()?)
    }

    fn silence(&self, camera: &Camera) -> Error {
        Silence::NoBuffers.error(camera, self.last_buffer)
    }

    /// The driver is asked what it would make of the mode, which changes nothing.
    fn dry_run(&mut self, camera: &mut Camera, plan: &CapturePlan) -> Result<Vec<PlannedAccess>> {
        let wanted = self.prepare(camera, plan)?;
        let is_kept = camera.bus.link.v4l2()?.format()? == wanted.format && wanted.interval.is_none();
        let mode = Mode::of_node(&camera.variables, &wanted.format, wanted.interval);
        let name = mode.name(None, None).unwrap_or_default();
        camera.dry_run(|offline| {
            let log = offline.bus.dry_run.clone().unwrap_or_default();
            let note = |action: String| drop(log.begin(action));
            offline.variables = mode.variables.clone();
            let set_up = |offline: &mut Camera, hook| match plan.no_init {
                true => Ok(()),
                false => offline.run(Side::Bridge, hook),
            };
            set_up(offline, Hook::Init)?;
            note(if is_kept {
                format!("keep the node's mode, {name}")
            } else {
                format!("set the node to {name}")
            });
            set_up(offline, Hook::Configure)?;
            user_writes::apply_part(offline, plan, StartPart::Before)?;
            note("start the stream, for which the driver sets the sensor up".into());
            offline.run(Side::Bridge, Hook::Start)?;
            user_writes::apply_part(offline, plan, StartPart::After)?;
            offline.run(Side::Bridge, Hook::Stop)?;
            note("stop the stream".into());
            if !is_kept {
                note("put the node's mode back".into());
            }
            Ok(())
        })
    }
}
