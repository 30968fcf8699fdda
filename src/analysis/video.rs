//! Makes frames of one camera's video transfers, or of its reads of a port, in a capture.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::Result;

use super::Observation;
use super::log::LoggedAccess;
use super::no_frames::VideoEvidence;
use super::port_frames::PortFrames;
use super::uvc::{Recognition, UvcObserver};
use crate::analysis::registers::RegisterTracker;
use crate::bus::RegisterCache;
use crate::capture::{FrameReader, Mode, modes};
use crate::error::message;
use crate::link::VideoTransferRef;
use crate::notation::Name;
use crate::profile::{Board, Direction, Hook, Side, Video};
use crate::steps::{Interpreter, Variables, Written};
use crate::trace::{Event, TransferStatus};
use crate::video::framing::{Framer, PacketTransport};
use crate::video::{DamageKind, Frame, RawFrame};

/// The video half of a `CameraDecoder`.
pub struct VideoDecoder {
    /// The mode that the user's options state.
    stated: Mode,
    reader: FrameReader,
    port_frames: PortFrames,
    /// The first write of the profile's `stop` hook.
    stop: Option<Written>,
    /// `None` until the first transfer after a start. Only then do the registers show the framing.
    running: Option<RunningStream>,
    /// The capture has shown no start, so the stream was running before it began.
    joined_late: bool,
    evidence: VideoEvidence,
    /// Transfers that come before a UVC stream's format is known get no warning, if framing begins later.
    has_framed: bool,
    /// Frames that other cores are decoding, the oldest first.
    waiting: VecDeque<EndedFrame>,
}

/// A raw frame, and the state of its camera when it ended.
struct EndedFrame {
    raw: RawFrame,
    cache: RegisterCache,
    mode: Option<Name>,
    is_stopping: bool,
}

struct RunningStream {
    endpoint: u8,
    framer: Framer,
    mode: Option<Name>,
    /// The host has begun to stop the stream, so a frame that is then cut short is no loss.
    is_stopping: bool,
}

impl VideoDecoder {
    /// `cache` holds the registers that setting up the `stated` mode would leave.
    pub fn new(board: &Board, stated: Mode, cache: &RegisterCache) -> Self {
        Self {
            reader: FrameReader::for_input(board.clone(), &stated, cache),
            stated,
            port_frames: PortFrames::default(),
            stop: first_write_of_stop(board),
            running: None,
            joined_late: true,
            evidence: VideoEvidence::default(),
            has_framed: false,
            waiting: VecDeque::new(),
        }
    }

    /// Lets frames wait for later ones, so that all cores decode them. `read_waiting` gives them sooner.
    pub fn work_ahead(&mut self) {
        self.reader.decoder.may_work_ahead = true;
    }

    pub fn has_waiting_frames(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Adds the oldest waiting frame to `found`, unless it turns out to be no frame.
    pub fn read_waiting(&mut self, found: &mut Vec<Observation>) -> Result<()> {
        let Some(ended) = self.waiting.pop_front() else { return Ok(()) };
        // No frame follows an error.
        let frame = self.read(ended).inspect_err(|_| self.waiting.clear())?;
        self.evidence.frames += u64::from(frame.is_some());
        found.extend(frame.map(|frame| Observation::Frame(frame.into())));
        Ok(())
    }

    fn read_all_waiting(&mut self) -> Result<Vec<Observation>> {
        let mut found = Vec::new();
        while self.has_waiting_frames() {
            self.read_waiting(&mut found)?;
        }
        Ok(found)
    }

    fn read(&mut self, EndedFrame { raw, cache, mode, is_stopping }: EndedFrame) -> Result<Option<Frame>> {
        if self.reader.is_empty(&raw, &cache)? {
            return Ok(None);
        }
        let frame = Frame { mode, ..self.reader.read(raw, &cache)? };
        let is_cut_short =
            frame.raw.damage.as_ref().is_some_and(|damage| damage.kind == DamageKind::WrongLength);
        Ok(if is_stopping && is_cut_short { None } else { Some(frame) })
    }

    /// Forgets the stream on `endpoint`, or on any if it is `None`, because the host has stopped or restarted it.
    /// A frame that is under way then is no loss.
    pub fn restart(&mut self, endpoint: Option<u8>) {
        if let Some(running) = &self.running
            && endpoint.is_none_or(|endpoint| endpoint == running.endpoint)
        {
            self.running = None;
        }
        self.joined_late = false;
    }

    pub fn see_write(&mut self, LoggedAccess { access, .. }: &LoggedAccess) {
        if let (Some(running), Some(stop)) = (&mut self.running, &self.stop)
            && access.direction == Direction::Write
            && access.register.overlaps(&stop.target.register)
        {
            running.is_stopping = stop.items.as_ref() == Some(&access.items);
        }
    }

    /// Returns the frame that this access ends, if it reads the video's port.
    pub fn see_port(
        &mut self,
        time: Duration,
        logged: &LoggedAccess,
        outcome: TransferStatus,
        cache: &RegisterCache,
    ) -> Result<Option<Frame>> {
        let frame = self.port_frames.see(time, &logged.access, outcome, &mut self.reader, cache)?;
        self.evidence.frames += u64::from(frame.is_some());
        Ok(frame)
    }

    /// Takes an isochronous or bulk transfer, on any endpoint.
    pub fn see_transfer(
        &mut self,
        event: &Event,
        transfer: VideoTransferRef,
        registers: &RegisterTracker,
        uvc: Option<&UvcObserver>,
    ) -> Result<Vec<Observation>> {
        let RegisterTracker { board, cache, .. } = registers;
        let is_new = self.running.is_none();
        let mut found = Vec::new();
        if is_new {
            found = self.read_all_waiting()?;
            self.running = self.begin(event, board, cache, uvc)?;
        }
        let Some(running) = &mut self.running else {
            self.evidence.other_endpoint.get_or_insert(event.endpoint);
            return Ok(found);
        };
        if running.endpoint != event.endpoint {
            if uvc.is_some_and(|uvc| {
                matches!(uvc.recognise(event, &board.bridge, &Mode::default()), Recognition::Video(_))
            }) {
                log::warn!(
                    "a second stream of device {}, on endpoint {:#04X}, is left out",
                    event.device,
                    event.endpoint
                );
            }
            return Ok(found);
        }
        running.is_stopping |= event.outcome == TransferStatus::Cancelled;
        found.extend(is_new.then_some(Observation::VideoStart));
        let (ended, mode, is_stopping) =
            (running.framer.push(transfer), running.mode.clone(), running.is_stopping);
        self.evidence.packets = running.framer.counts();
        for raw in ended {
            self.reader.announce(&raw);
            self.waiting.push_back(EndedFrame { raw, cache: cache.clone(), mode: mode.clone(), is_stopping });
            while !self.reader.decoder.has_room_beside(self.waiting.iter().map(|ended| &ended.raw)) {
                self.read_waiting(&mut found)?;
            }
        }
        Ok(found)
    }

    pub fn why_no_frames(&self, video: &Video) -> String {
        match &self.port_frames.obstacle {
            Some(obstacle) if self.evidence.frames == 0 => {
                format!("{obstacle}; say what it holds with --size and --format")
            }
            _ => self.evidence.why_no_frames(video),
        }
    }

    /// Returns the unfinished frames, once the capture has ended or the camera is gone.
    pub fn finish(&mut self, cache: &RegisterCache) -> Result<Vec<Observation>> {
        let mut found = self.read_all_waiting()?;
        if let Some(why) = &self.evidence.unframed {
            log::warn!("some video is left out: {why}");
        }
        let Some(running) = self.running.take().filter(|running| !running.is_stopping) else {
            return Ok(found);
        };
        let unfinished = running.framer.finish("the capture or the camera's video ends within it");
        self.evidence.frames += unfinished.len() as u64;
        for raw in unfinished {
            found.push(Observation::Frame(self.reader.read(raw, cache)?.into()));
        }
        Ok(found)
    }

    /// The stream that begins with this transfer, if it is video that can be framed.
    fn begin(
        &mut self,
        event: &Event,
        board: &Board,
        cache: &RegisterCache,
        uvc: Option<&UvcObserver>,
    ) -> Result<Option<RunningStream>> {
        self.reader.fit(board.sensor.clone());
        let transport = match uvc.map(|uvc| uvc.recognise(event, &board.bridge, &self.stated)) {
            Some(Recognition::Video(stream)) => {
                if !self.has_framed {
                    self.has_framed = true;
                    self.evidence.unframed = None;
                }
                if stream.format.lacks_its_size() {
                    self.evidence.unframed =
                        Some("the capture does not show its size; say it with --size".into());
                    return Ok(None);
                }
                self.reader.set_uvc_format(&stream.format)?;
                Ok(PacketTransport { interval: None, payload_size: stream.payload_size })
            }
            Some(Recognition::UnknownFormat) => {
                self.evidence.unframed = Some(
                    "the capture does not show its mode; say what it holds with --size and --format".into(),
                );
                return Ok(None);
            }
            None if board.bridge.video()?.endpoint() == Some(event.endpoint) => self.reader.transport(cache),
            Some(Recognition::Nothing) | None => return Ok(None),
        };
        match transport
            .and_then(|transport| Ok(Framer::new(self.reader.framing(cache)?, transport, self.joined_late)))
        {
            Ok(framer) => Ok(Some(RunningStream {
                endpoint: event.endpoint,
                framer: framer.counting_from(self.evidence.packets),
                mode: modes::row_that_gives(board, cache),
                is_stopping: false,
            })),
            Err(error) => {
                self.evidence.unframed = Some(format!("{}; say what it holds with --mode", message(&error)));
                Ok(None)
            }
        }
    }
}

fn first_write_of_stop(board: &Board) -> Option<Written> {
    let (mut offline, variables) = (RegisterCache::default(), Variables::default());
    let mut interpreter = Interpreter::new(board.clone(), &mut offline, &variables);
    interpreter.run(Side::Bridge, Hook::Stop).ok()?;
    interpreter.log.written.into_iter().next()
}
