//! One camera in a capture: its register traffic, and its streams of frames.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::log::{LogEntry, LogSubject, LoggedAccess};
use super::port_frames::PortFrames;
use super::registers::RegisterTracker;
use super::tracker::Observation;
use crate::bus::RegisterCache;
use crate::capture::{FrameReader, modes};
use crate::error::message;
use crate::link::{Descriptors, StandardRequest};
use crate::notation::Name;
use crate::profile::{self, Board, Direction, Hook, Profile, Side};
use crate::steps::{Interpreter, Variables, Written};
use crate::trace::{Event, EventContent, TransferStatus};
use crate::video::framing::Framer;
use crate::video::{DamageKind, Frame};

pub struct CameraDecoder {
    pub registers: RegisterTracker,
    /// Requests that the profile explains, and vendor requests that it does not.
    pub explained: u64,
    pub unexplained: u64,
    /// `None` if the bridge has no video, or nobody wants it.
    video: Option<VideoDecoder>,
    /// Why some packets could not be cut into frames.
    unframed: Option<String>,
}

struct VideoDecoder {
    /// `None` if frames come through a port.
    endpoint: Option<u8>,
    ported: PortFrames,
    reader: FrameReader,
    /// The first write of the profile's `stop`.
    stop: Option<Written>,
    /// `None` until the first packet after a change of setting, by when the registers say how to frame.
    running: Option<RunningStream>,
    /// No setting has been selected, so the stream was running before the capture began.
    is_late: bool,
}

impl VideoDecoder {
    fn heed(&mut self, entries: &[LogEntry]) {
        let (Some(running), Some(stop)) = (&mut self.running, &self.stop) else { return };
        for entry in entries {
            if let LogSubject::Access(LoggedAccess { access, .. }) = &entry.subject
                && access.direction == Direction::Write
                && access.register.overlaps(&stop.target.register)
            {
                running.is_stopping = stop.items.as_ref() == Some(&access.items);
            }
        }
    }
}

fn first_write_of_stop(board: &Board) -> Option<Written> {
    let (mut offline, variables) = (RegisterCache::default(), Variables::default());
    let mut interpreter = Interpreter::new(board.clone(), &mut offline, &variables);
    interpreter.run(Side::Bridge, Hook::Stop).ok()?;
    interpreter.findings.written.into_iter().next()
}

struct RunningStream {
    framer: Framer,
    mode: Option<Name>,
    /// The host has begun to stop the stream, so a frame that is then cut short is no loss.
    is_stopping: bool,
}

impl CameraDecoder {
    /// `request` says what the capture may not show of the mode.
    pub fn new(
        board: Board,
        sensors: Vec<Arc<Profile>>,
        request: &profile::ModeRequest,
        wants_frames: bool,
    ) -> Result<Self> {
        let (mode, cache) = modes::offline(&board, request)?;
        let video = board.bridge.video.as_ref().filter(|_| wants_frames).map(|video| VideoDecoder {
            endpoint: video.iso().map(|iso| iso.endpoint),
            ported: PortFrames::default(),
            stop: first_write_of_stop(&board),
            reader: FrameReader::for_input(board.clone(), &mode, &cache),
            running: None,
            is_late: true,
        });
        Ok(Self {
            registers: RegisterTracker::new(board, cache, sensors)?,
            explained: 0,
            unexplained: 0,
            video,
            unframed: None,
        })
    }

    pub fn see(&mut self, event: &Event, descriptors: &[u8], findings: &mut Vec<Observation>) -> Result<()> {
        match (&event.content, &mut self.video) {
            (EventContent::Control { setup, data }, _) => {
                let succeeded = event.outcome == TransferStatus::Done;
                if let Some(StandardRequest::SetInterface { interface, setting }) =
                    StandardRequest::of(*setup).filter(|_| succeeded)
                {
                    findings.extend(
                        self.select(event.time, interface, setting, descriptors).map(Observation::Entry),
                    );
                } else if let Some(entries) =
                    succeeded.then(|| self.registers.see(event.time, *setup, data)).flatten()
                {
                    self.explained += 1;
                    self.video.iter_mut().for_each(|video| video.heed(&entries));
                    findings.extend(entries.into_iter().map(Observation::Entry));
                } else {
                    self.unexplained += u64::from(succeeded && setup.is_vendor());
                    findings.extend(unexplained(event));
                }
            }
            (EventContent::Message(link, message), _) => {
                let entries = self.registers.see_message(
                    event.time,
                    *link,
                    message,
                    event.outcome != TransferStatus::Failed,
                );
                findings.extend(entries.is_none().then(|| unexplained(event)).flatten());
                for entry in entries.into_iter().flatten() {
                    if let (
                        LogSubject::Access(LoggedAccess { access, .. }),
                        Some(VideoDecoder { ported, reader, .. }),
                    ) = (&entry.subject, &mut self.video)
                    {
                        let frame =
                            ported.see(entry.time, access, event.outcome, reader, &self.registers.cache)?;
                        findings.extend(frame.map(|frame| Observation::Frame(frame.into())));
                    }
                    findings.push(Observation::Entry(entry));
                }
            }
            (EventContent::Isochronous(transfer), Some(video)) if Some(event.endpoint) == video.endpoint => {
                let RegisterTracker { board, cache, .. } = &self.registers;
                if video.running.is_none() {
                    match video.reader.framing(cache) {
                        Ok(rule) => {
                            let framer = Framer::new(board.bridge.video()?, rule, video.is_late);
                            video.running = Some(RunningStream {
                                framer,
                                mode: modes::row_that_gives(board, cache),
                                is_stopping: false,
                            });
                        }
                        Err(error) => self.unframed = Some(message(&error)),
                    }
                }
                if let Some(running) = &mut video.running {
                    running.is_stopping |= event.outcome == TransferStatus::Cancelled;
                    for raw in running.framer.push(transfer) {
                        let frame = Frame { mode: running.mode.clone(), ..video.reader.read(raw, cache)? };
                        let is_cut_short = frame
                            .raw
                            .damage
                            .as_ref()
                            .is_some_and(|damage| damage.kind == DamageKind::WrongLength);
                        findings.extend(
                            (!(running.is_stopping && is_cut_short))
                                .then_some(Observation::Frame(frame.into())),
                        );
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The capture ends, or the camera is gone.
    pub fn finish(&mut self, findings: &mut Vec<Observation>) -> Result<()> {
        findings.extend(self.registers.finish().into_iter().map(Observation::Entry));
        if let Some(why) = &self.unframed {
            log::warn!("some video is left out: {why}; say what it holds with --mode");
        }
        if let Some(video) = &mut self.video
            && let Some(running) = video.running.take().filter(|running| !running.is_stopping)
            && let Some(raw) = running.framer.finish("the capture or the camera's video ends within it")
        {
            findings.push(Observation::Frame(video.reader.read(raw, &self.registers.cache)?.into()));
        }
        Ok(())
    }

    fn select(&mut self, time: Duration, interface: u8, number: u8, descriptors: &[u8]) -> Option<LogEntry> {
        let bridge = &self.registers.board.bridge;
        if bridge.links.usb.as_ref().is_some_and(|usb| usb.interface != interface) {
            return None;
        }
        if let Some(video) = &mut self.video {
            // A frame that is under way when the stream is stopped is no loss.
            (video.running, video.is_late) = (None, false);
        }
        let settings = bridge
            .video
            .iter()
            .flat_map(profile::Video::iso)
            .flat_map(|iso| Descriptors(descriptors).settings(interface, iso.endpoint));
        let packet_size =
            settings.into_iter().find(|setting| setting.number == number).map(|setting| setting.packet_size);
        Some(LogEntry { time, subject: LogSubject::Setting { number, packet_size } })
    }
}

/// A control transfer or a message as it is.
pub fn unexplained(event: &Event) -> Option<Observation> {
    let subject = match &event.content {
        EventContent::Control { setup, data } => {
            LogSubject::Request { setup: *setup, data: data.clone(), outcome: event.outcome }
        }
        EventContent::Message(_, message) => LogSubject::Message(message.clone(), event.outcome),
        _ => return None,
    };
    Some(Observation::Entry(LogEntry { time: event.time, subject }))
}
