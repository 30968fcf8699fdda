//! Takes a running USB endpoint's transfers, makes frames of them, and notices when none come.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::{Context, Error, Result};

use super::SourceStatistics;
use super::silence::{MAX_SILENCE, Silence};
use crate::bus::Registers;
use crate::camera::Camera;
use crate::capture::{FrameReader, UvcFormat};
use crate::error::Advise;
use crate::notation::Rate;
use crate::profile::{Hook, Side};
use crate::steps::Interpreter;
use crate::video::framing::{Framer, MAX_FRAME_BYTES, PacketCounts, PacketTransport};
use crate::video::{Frame, RawFrame};

/// The largest frame takes 15 s in the smallest packets.
const MAX_FRAME_TIME: Duration = Duration::from_secs(30);

/// One run of a USB endpoint's video. Its times are on the link's clock.
pub struct PacketStream {
    pub started: Duration,
    /// The frames still to go by unread, since they were exposed before a write took effect.
    pub stale: u32,
    reader: FrameReader,
    /// Where a negotiation has settled it. Otherwise the profile says.
    transport: Option<PacketTransport>,
    /// How long no frame may get data.
    max_silence: Duration,
    /// `None` until the first transfer after a start or a flush. Only then do the registers show the framing.
    framer: Option<Framer>,
    counts: PacketCounts,
    /// The frames that have ended and not been taken.
    arrived: VecDeque<RawFrame>,
    /// A frame whose `after_frame` hook failed.
    withheld: Option<Frame>,
    /// When a frame last got data, and the counts at that time.
    last_progress: (Duration, PacketCounts),
    /// When a frame last ended without being cut off at `MAX_FRAME_BYTES`.
    last_end: Duration,
    /// When the last transfer that we have taken came in, which is earlier than now if we lag.
    last_arrival: Duration,
}

impl PacketStream {
    /// For video that starts now, in the mode whose variables the camera has.
    pub fn new(camera: &Camera) -> Self {
        let now = camera.bus.link.now();
        Self {
            started: now,
            reader: FrameReader::new(camera.board().clone(), camera.variables.clone()),
            stale: 0,
            transport: None,
            max_silence: MAX_SILENCE,
            framer: None,
            counts: PacketCounts::default(),
            arrived: VecDeque::new(),
            withheld: None,
            last_progress: (now, PacketCounts::default()),
            last_end: now,
            last_arrival: now,
        }
    }

    /// Like `new`, for a UVC camera, which may be silent from one frame to the next.
    pub fn for_uvc(
        camera: &Camera,
        format: &UvcFormat,
        transport: PacketTransport,
        rate: Option<Rate>,
    ) -> Result<Self> {
        let max_silence = MAX_SILENCE + 2 * rate.map(Rate::period).unwrap_or_default();
        let mut stream = Self { transport: Some(transport), max_silence, ..Self::new(camera) };
        stream.reader.set_uvc_format(format)?;
        Ok(stream)
    }

    /// For video that starts later than this stream was made.
    pub fn restart_clock(&mut self, camera: &Camera) {
        let now = camera.bus.link.now();
        (self.started, self.last_progress.0, self.last_end, self.last_arrival) = (now, now, now, now);
    }

    /// Waits until a packet has data. Returns false if none has had any for too long.
    pub fn await_data(&mut self, camera: &mut Camera) -> Result<bool> {
        while self.counts.with_data == 0 && !camera.is_interrupted() {
            if camera.bus.link.now().saturating_sub(self.started) > self.max_silence {
                return Ok(false);
            }
            self.receive(camera)?;
        }
        Ok(true)
    }

    pub fn payload_size(&self, camera: &Camera) -> Result<usize> {
        self.reader.transport(camera.bus.cache())?.payload_size.context("the profile states no payload size")
    }

    pub fn next(&mut self, camera: &mut Camera) -> Result<Option<Frame>> {
        if self.arrived.is_empty() {
            self.receive(camera)?;
            self.check_progress(camera)?;
        }
        let Some(raw) = self.arrived.pop_front() else { return Ok(None) };
        if self.stale > 0 {
            self.stale -= 1;
            return Ok(None);
        }
        let frame = self.read(raw, camera)?;
        if frame.raw.has_head || frame.is_still {
            let mut interpreter =
                Interpreter::new(camera.board().clone(), &mut camera.bus, &self.reader.variables);
            if let Err(error) = interpreter.run(Side::Bridge, Hook::AfterFrame) {
                self.withheld = Some(frame);
                return Err(error);
            }
        }
        Ok(Some(frame))
    }

    pub fn flush(&mut self, camera: &mut Camera) -> Result<()> {
        camera.bus.link.usb()?.drop_backlog();
        let now = camera.bus.link.now();
        self.framer = None;
        self.last_end = now;
        self.last_progress.0 = now;
        self.arrived.clear();
        Ok(())
    }

    pub fn leftovers(&mut self, camera: &Camera) -> Vec<Frame> {
        let mut raws = std::mem::take(&mut self.arrived);
        if let Some(framer) = self.framer.take() {
            raws.extend(framer.finish("the video ended within it"));
        }
        let mut frames = Vec::from_iter(self.withheld.take());
        frames.extend(raws.into_iter().filter_map(|raw| self.read(raw, camera).ok()));
        frames
    }

    pub fn statistics(&self) -> SourceStatistics {
        SourceStatistics::new(
            Some(self.counts),
            self.counts.all,
            self.last_arrival.saturating_sub(self.started),
        )
    }

    pub fn silence(&self, camera: &Camera) -> Error {
        let (counts, (since, before)) = (self.counts, self.last_progress);
        // A few packets may have come after the last frame, before the camera fell silent.
        let halfway = since + camera.bus.link.now().saturating_sub(since) / 2;
        let symptom = if self.last_arrival < halfway || counts.all == before.all {
            Silence::NoPackets
        } else if counts.with_data > before.with_data {
            Silence::NoMarker
        } else if counts.corrupt - before.corrupt > (counts.all - before.all) / 2 {
            Silence::Errors
        } else {
            Silence::Zeros
        };
        symptom.error(camera, since)
    }

    /// Waits a moment for one transfer, and queues the frames that end in it.
    fn receive(&mut self, camera: &mut Camera) -> Result<()> {
        let framer = match &mut self.framer {
            Some(framer) => framer,
            None => {
                let cache = camera.bus.cache();
                let rule = self.reader.framing(cache)?;
                let transport = self.transport.map_or_else(|| self.reader.transport(cache), Ok)?;
                let framer = Framer::new(rule, transport, false);
                self.framer.insert(framer.counting_from(self.counts))
            }
        };
        let transfer = camera.bus.link.usb()?.next_transfer();
        let transfer = transfer.with_context(|| format!("the video from {} ended", camera.identity().name));
        if let Some(transfer) = transfer.hint("check the cable and the power, and see `dmesg`")? {
            self.last_arrival = transfer.time();
            for raw in framer.push(transfer.as_ref()) {
                if !self.reader.is_empty(&raw, camera.bus.cache())? {
                    self.arrived.push_back(raw);
                }
            }
            self.counts = framer.counts();
        }
        Ok(())
    }

    /// Fails if no frame has got data, or none has ended, for too long.
    fn check_progress(&mut self, camera: &Camera) -> Result<()> {
        let now = camera.bus.link.now();
        if self.arrived.iter().any(|raw| raw.bytes.len() <= MAX_FRAME_BYTES || raw.expected_length.is_some())
        {
            self.last_end = now;
        } else if now.saturating_sub(self.last_end) > MAX_FRAME_TIME + self.max_silence - MAX_SILENCE {
            return Err(Silence::NoEnd.error(camera, self.last_end));
        }
        if self.counts.in_frames > self.last_progress.1.in_frames {
            self.last_progress = (now, self.counts);
        } else if now.saturating_sub(self.last_progress.0) > self.max_silence {
            return Err(self.silence(camera));
        }
        Ok(())
    }

    fn read(&mut self, mut raw: RawFrame, camera: &Camera) -> Result<Frame> {
        raw.time = raw.time.map(|time| time.saturating_sub(self.started));
        self.reader.read(raw, camera.bus.cache())
    }
}
