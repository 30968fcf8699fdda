//! A camera that is streaming: gives its frames, and says why if there are none.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Error, Result};

use super::modes::Mode;
use super::reader::FrameReader;
use crate::bus::Registers;
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::link::{HostEvent, Port, VideoTransfer};
use crate::notation::Value;
use crate::profile::{Direction, Hook, Register, Side};
use crate::steps::Interpreter;
use crate::video::framing::{Framer, MAX_FRAME_BYTES, PacketCounts};
use crate::video::{Frame, RawFrame};

/// The slowest sensor needs a quarter of a second for a frame.
const MAX_SILENCE: Duration = Duration::from_secs(3);
/// The largest frame takes 15 s in the smallest packets.
const MAX_FRAME_TIME: Duration = Duration::from_secs(30);
const EXPOSURE_IS_FRESH_FOR: Duration = Duration::from_millis(500);

pub struct Capture<'a> {
    pub mode: Mode,
    pub camera: &'a mut Camera,
    feed: FrameFeed,
    reader: FrameReader,
    /// A frame after which the camera failed.
    withheld: Option<Frame>,
    /// When a frame last got data, and the counts at that time.
    last_progress: (Duration, PacketCounts),
    /// When a frame last came to an end of its own.
    last_end: Duration,
    /// When the last transfer that we have taken came in, which is earlier than now if we lag.
    last_arrival: Duration,
    /// When the exposure was last read, and its value.
    exposure: Option<(Duration, Option<i64>)>,
}

/// What a camera sent in place of frames.
#[derive(Clone, Copy, Debug)]
pub enum Silence {
    NoMarker,
    NoEnd,
    Errors,
    Zeros,
    NoPackets,
    NoBytes,
}

impl Silence {
    fn hint(self) -> &'static str {
        match self {
            Self::NoMarker | Self::NoEnd => {
                "check that the profile (-p) is this chip's, and any --set of the packet format"
            }
            Self::Errors => "try another cable or port, without a hub",
            Self::Zeros | Self::NoBytes => {
                "a bridge does that when the sensor is not running, or when its window, clock, bus width or format is wrong; `bridgecam probe --check` tests each stage"
            }
            Self::NoPackets => "check the cable and the power, and see `dmesg`",
        }
    }
}

impl fmt::Display for Silence {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::NoMarker => "it sent data without a frame marker",
            Self::NoEnd => "it sent data, but no frame came to an end",
            Self::Errors => "it sent mostly packets with errors",
            Self::Zeros => "it sent only zeros or empty packets",
            Self::NoPackets => "it sent no packets",
            Self::NoBytes => "it sent no picture data",
        })
    }
}

enum FrameFeed {
    /// With the frames that have ended and not been taken.
    Packets(Box<Framer>, VecDeque<RawFrame>),
    /// With the bytes that it has given.
    Port(Arc<Register>, u64),
}

impl<'a> Capture<'a> {
    pub(super) fn new(camera: &'a mut Camera, mode: Mode) -> Result<Self> {
        let reader = FrameReader::new(camera.board().clone(), mode.variables.clone());
        let feed = match reader.port()? {
            Some(port) => FrameFeed::Port(port, 0),
            None => {
                let framer =
                    Framer::new(camera.board().bridge.video()?, reader.framing(camera.bus.cache())?, false);
                FrameFeed::Packets(framer.into(), VecDeque::new())
            }
        };
        Ok(Self {
            feed,
            reader,
            withheld: None,
            last_progress: (camera.video_started, PacketCounts::default()),
            last_end: camera.video_started,
            last_arrival: camera.video_started,
            exposure: None,
            mode,
            camera,
        })
    }

    /// Passes on what happened to the output. Only a camera that cannot wait loses frames to a full one.
    pub fn poll_event(&mut self, event: HostEvent, nth_frame: u64, happened: bool) -> bool {
        let counts = happened && (event != HostEvent::OutputFull || self.camera.identity().real_time);
        self.camera.bus.journal.poll_event(event, Some(nth_frame), counts)
    }

    /// The time since the video started.
    pub fn elapsed(&self) -> Duration {
        self.camera.bus.link.now().saturating_sub(self.camera.video_started)
    }

    /// `None` if frames come through a port.
    pub fn packets(&self) -> Option<PacketCounts> {
        if let FrameFeed::Packets(framer, _) = &self.feed { Some(framer.counts) } else { None }
    }

    /// Packets, or else bytes of a port, at the link's rate however slowly they are decoded.
    pub fn per_second(&self) -> f64 {
        let moved = match &self.feed {
            FrameFeed::Packets(framer, _) => framer.counts.all,
            FrameFeed::Port(_, bytes) => *bytes,
        };
        moved as f64 / self.last_arrival.saturating_sub(self.camera.video_started).as_secs_f64().max(0.001)
    }

    /// The next frame, whole or damaged, or `None` after a moment without one.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        let (frame, has_progressed) = match &mut self.feed {
            FrameFeed::Port(port, bytes) => {
                let frame = self.camera.fetch(port, &mut self.reader)?;
                let length = frame.as_ref().map(|frame| frame.raw.bytes.len() as u64);
                (*bytes, self.last_arrival) = (*bytes + length.unwrap_or(0), self.camera.bus.link.now());
                (frame, length != Some(0))
            }
            FrameFeed::Packets(_, arrived) if !arrived.is_empty() => return self.take_arrived(),
            FrameFeed::Packets(framer, arrived) => {
                let link = &mut self.camera.bus.link;
                let transfer = link
                    .usb()?
                    .next_transfer()
                    .map_err(|error| error.context(format!("the video from {} ended", link.identity().name)));
                if let Some(VideoTransfer::Isochronous(transfer)) =
                    transfer.hint("check the cable and the power, and see `dmesg`")?
                {
                    self.last_arrival = transfer.time;
                    arrived.extend(framer.push(&transfer));
                }
                if arrived.iter().any(|raw| raw.bytes.len() <= MAX_FRAME_BYTES) {
                    self.last_end = link.now();
                } else if link.now().saturating_sub(self.last_end) > MAX_FRAME_TIME {
                    return Err(self.no_picture(Silence::NoEnd, self.last_end));
                }
                (None, framer.counts.in_frames > self.last_progress.1.in_frames)
            }
        };
        let now = self.camera.bus.link.now();
        if has_progressed {
            self.last_progress = (now, self.packets().unwrap_or_default());
        } else if now.saturating_sub(self.last_progress.0) > MAX_SILENCE {
            return Err(self.silence());
        }
        if frame.is_some() { Ok(frame) } else { self.take_arrived() }
    }

    /// Forgets all video that has come so far. What is left is no older than the link's latency.
    pub fn drop_backlog(&mut self) -> Result<()> {
        if let Port::Usb(port) = self.camera.bus.link.port() {
            port.drop_backlog();
        }
        self.last_end = self.camera.bus.link.now();
        self.last_progress.0 = self.last_end;
        self.reset_framer().map(drop)
    }

    /// For a stream that has failed: the frames that were not given, and the one that never ended. Sends nothing.
    pub fn leftovers(&mut self) -> Vec<Frame> {
        let raws = self.reset_framer().unwrap_or_default();
        self.withheld
            .take()
            .into_iter()
            .chain(raws.into_iter().filter_map(|raw| self.read(raw).ok()))
            .collect()
    }

    /// Gives what was under way.
    fn reset_framer(&mut self) -> Result<VecDeque<RawFrame>> {
        let FrameFeed::Packets(framer, arrived) = &mut self.feed else { return Ok(VecDeque::new()) };
        let rule = self.reader.framing(self.camera.bus.cache())?;
        let mut fresh = Framer::new(self.camera.board().bridge.video()?, rule, false);
        fresh.counts = framer.counts;
        arrived.extend(std::mem::replace(&mut **framer, fresh).finish("the video ended within it"));
        Ok(std::mem::take(arrived))
    }

    fn read(&mut self, mut raw: RawFrame) -> Result<Frame> {
        raw.time = raw.time.map(|time| time.saturating_sub(self.camera.video_started));
        self.reader.read(raw, self.camera.bus.cache())
    }

    fn take_arrived(&mut self) -> Result<Option<Frame>> {
        let FrameFeed::Packets(_, arrived) = &mut self.feed else { return Ok(None) };
        let Some(raw) = arrived.pop_front() else { return Ok(None) };
        let frame = self.read(raw)?;
        let has_head = self.withheld.insert(frame).raw.has_head;
        if has_head {
            let board = self.camera.board().clone();
            Interpreter::new(board, &mut self.camera.bus, &self.reader.variables)
                .run(Side::Bridge, Hook::AfterFrame)?;
        }
        Ok(self.withheld.take())
    }

    /// Says what has come in place of frames.
    pub fn silence(&self) -> Error {
        let (counts, (since, before)) = (self.packets().unwrap_or_default(), self.last_progress);
        let symptom = match self.packets() {
            None => Silence::NoBytes,
            // A few packets may have come between the last frame and the end.
            _ if self.last_arrival < since + (self.camera.bus.link.now().saturating_sub(since)) / 2 => {
                Silence::NoPackets
            }
            _ if counts.with_data > before.with_data => Silence::NoMarker,
            _ if counts.corrupt - before.corrupt > (counts.all - before.all) / 2 => Silence::Errors,
            _ if counts.all > before.all => Silence::Zeros,
            _ => Silence::NoPackets,
        };
        self.no_picture(symptom, since)
    }

    fn no_picture(&self, symptom: Silence, since: Duration) -> Error {
        let lasted = self.camera.bus.link.now().saturating_sub(since);
        let context = format!("no picture from {} for {lasted:.1?}", self.camera.identity().name);
        Error::msg(symptom).context(context).status(Status::Device).hint(symptom.hint())
    }

    /// Like `read_exposure`, but it is read afresh only now and then.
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
        let value =
            control.map(|control| self.camera.live(|interpreter| interpreter.read(&control))).transpose()?;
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
