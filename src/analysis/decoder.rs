//! One camera in a capture: its register traffic, and its streams of frames.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::driver_log::DriverLog;
use super::node_frames::NodeFrames;
use super::registers::RegisterTracker;
use super::requests::{RequestLog, SeenRequest};
use super::uvc::UvcObserver;
use super::video::VideoDecoder;
use super::{LogEntry, LogSubject, Observation};
use crate::bus::RegisterCache;
use crate::capture::modes;
use crate::link::uvc::{Refusal, UnitControl};
use crate::link::v4l2::VideoNode;
use crate::link::{Descriptors, LinkKind, Message, SetupPacket, StandardRequest};
use crate::profile::{Board, ModeRequest, Profile, VideoSource};
use crate::trace::{Event, EventContent, TransferStatus, V4l2Answer, V4l2Exchange};

/// Reads one device's transfers by one profile, as a dissector does in Wireshark.
pub struct CameraDecoder {
    pub registers: RegisterTracker,
    requests: RequestLog,
    /// Of the requests that are an access each: those that the profile explains, and vendor requests that it does not.
    explained: u64,
    unexplained: u64,
    /// `None` if the bridge has no video, or nobody wants it.
    pub video: Option<VideoDecoder>,
    /// `None` unless the profile is for the USB Video Class.
    uvc: Option<UvcObserver>,
    /// Takes the place of `video` on V4L2.
    node: Option<NodeFrames>,
    /// On a UVC camera's video node. Any other node's calls are read as a bus log.
    driver: Option<DriverLog>,
}

impl CameraDecoder {
    /// `request` supplies the parts of the mode that the capture does not show.
    pub fn new(
        mut board: Board,
        sensors: Vec<Arc<Profile>>,
        uvc_node: Option<&VideoNode>,
        request: &ModeRequest,
        wants_frames: bool,
    ) -> Result<Self> {
        let (mut cache, mut video, mut node) = (RegisterCache::default(), None, None);
        if uvc_node.is_some() || board.bridge.links.usual() == LinkKind::V4l2 {
            if *request != ModeRequest::default() {
                log::warn!("{request} has no effect here, since the trace has the node's format");
            }
            node = wants_frames.then(|| NodeFrames::new(board.clone()));
        } else {
            let mode;
            (mode, cache) = modes::offline(&board, request)?;
            video = (wants_frames && board.bridge.video.is_some())
                .then(|| VideoDecoder::new(&board, mode, &cache));
        }
        let uvc = board.bridge.is_for_uvc().then(UvcObserver::default);
        if uvc.is_some() {
            let controls = uvc_node.map_or_else(UnitControl::all_outlines, |node| node.controls.clone());
            board.bridge = board.bridge.with_driver_controls(&controls)?;
        }
        Ok(Self {
            requests: RequestLog::new(&board),
            driver: uvc_node.map(|_| DriverLog::new(&board.bridge)),
            registers: RegisterTracker::new(board, cache, sensors)?,
            explained: 0,
            unexplained: 0,
            video,
            uvc,
            node,
        })
    }

    /// How many requests the profile explains.
    pub fn explained(&self) -> u64 {
        self.explained + self.requests.explained
    }

    /// How many vendor requests it does not.
    pub fn unexplained(&self) -> u64 {
        self.unexplained + self.requests.unexplained
    }

    /// Adds to `found` what this event shows.
    pub fn see(&mut self, event: &Event, descriptors: &[u8], found: &mut Vec<Observation>) -> Result<()> {
        if let Some(uvc) = &mut self.uvc {
            uvc.see_descriptors(descriptors);
        }
        self.requests.see_descriptors(Descriptors(descriptors));
        match (&event.content, &mut self.video) {
            (EventContent::Control { .. }, _) => self.see_control(event, None, descriptors, found),
            (EventContent::Interrupt(data), _)
                if event.outcome == TransferStatus::Done && !data.is_empty() =>
            {
                self.requests.see_report((event.time, event.endpoint), data, &self.registers.board, found)
            }
            (EventContent::Message(link, message), _) => self.see_message(event, *link, message, found)?,
            (EventContent::V4l2(exchange), _) => {
                self.see_call(event, exchange, descriptors, found);
                if let Some(node) = &mut self.node {
                    node.see(exchange, found)?;
                }
            }
            (content, Some(video)) => {
                if let Some(transfer) = content.video() {
                    found.extend(video.see_transfer(event, transfer, &self.registers, self.uvc.as_ref())?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds what was still pending, once the capture has ended or the camera is gone.
    pub fn finish(&mut self, found: &mut Vec<Observation>) -> Result<()> {
        self.requests.finish(found);
        found.extend(self.registers.finish().into_iter().map(Observation::Entry));
        if let Some(video) = &mut self.video {
            found.extend(video.finish(&self.registers.cache)?);
        }
        Ok(())
    }

    /// Logs a call on a UVC camera's driver.
    fn see_call(
        &mut self,
        event: &Event,
        exchange: &V4l2Exchange,
        descriptors: &[u8],
        found: &mut Vec<Observation>,
    ) {
        let Some(driver) = &mut self.driver else { return };
        if let Some(transfer) = event.as_control_transfer() {
            let refusal =
                if let V4l2Answer::Refused(refusal) = exchange.answer { Some(refusal) } else { None };
            return self.see_control(&transfer, refusal, descriptors, found);
        }
        let entry = LogEntry { time: event.time, subject: driver.see(exchange) };
        if !entry.subject.is_routine() {
            self.requests.finish(found);
            found.extend(self.registers.finish().into_iter().map(Observation::Entry));
        }
        found.push(Observation::Entry(entry));
    }

    fn see_control(
        &mut self,
        event: &Event,
        refusal: Option<Refusal>,
        descriptors: &[u8],
        found: &mut Vec<Observation>,
    ) {
        let Event { time, outcome, content: EventContent::Control { setup, ref data }, .. } = *event else {
            return;
        };
        if outcome == TransferStatus::Done
            && let Some(uvc) = &mut self.uvc
            && let Some(interface) = uvc.see_request(setup, data)
        {
            let endpoint = uvc.endpoint_of(interface);
            self.restart(endpoint);
        }
        let (request, known) = (SeenRequest { time, setup, data, outcome, refusal }, found.len());
        let is_taken = self.requests.see(request, &mut self.registers, found);
        for observation in &found[known..] {
            if let (Observation::Entry(LogEntry { subject: LogSubject::Access(access), .. }), Some(video)) =
                (observation, &mut self.video)
            {
                video.see_write(access);
            }
        }
        match outcome {
            _ if is_taken => {}
            TransferStatus::Done => self.see_request(event, setup, data, descriptors, found),
            _ => self.see_unexplained(event, found),
        }
    }

    /// Takes a request that succeeded, and that stands by itself.
    fn see_request(
        &mut self,
        event: &Event,
        setup: SetupPacket,
        data: &[u8],
        descriptors: &[u8],
        found: &mut Vec<Observation>,
    ) {
        match StandardRequest::of(setup) {
            Some(StandardRequest::SetInterface { interface, setting }) => {
                let pending = self.registers.finish();
                self.note(pending, found);
                if let Some(entry) = self.select_setting(event.time, interface, setting, descriptors) {
                    found.push(Observation::Entry(entry));
                }
                return;
            }
            // Hosts do this to start or stop a bulk stream.
            Some(StandardRequest::ClearHalt { endpoint }) if self.is_bulk_video(endpoint) => {
                self.restart(Some(endpoint))
            }
            _ => {}
        }
        let Some(entries) = self.registers.see(event.time, setup, data) else {
            self.unexplained += u64::from(setup.is_vendor());
            self.see_unexplained(event, found);
            return;
        };
        self.explained += 1;
        self.note(entries, found);
    }

    /// A write that was still pending came earlier, and so is logged first.
    fn see_unexplained(&mut self, event: &Event, found: &mut Vec<Observation>) {
        let pending = self.registers.finish();
        self.note(pending, found);
        found.extend(unexplained(event));
    }

    fn note(&mut self, entries: Vec<LogEntry>, found: &mut Vec<Observation>) {
        for entry in entries {
            if let (LogSubject::Access(access), Some(video)) = (&entry.subject, &mut self.video) {
                video.see_write(access);
            }
            found.push(Observation::Entry(entry));
        }
    }

    fn see_message(
        &mut self,
        event: &Event,
        link: LinkKind,
        message: &Message,
        found: &mut Vec<Observation>,
    ) -> Result<()> {
        let was_acknowledged = event.outcome != TransferStatus::Failed;
        let Some(entries) = self.registers.see_message(event.time, link, message, was_acknowledged) else {
            self.see_unexplained(event, found);
            return Ok(());
        };
        for entry in entries {
            if let (LogSubject::Access(access), Some(video)) = (&entry.subject, &mut self.video)
                && let Some(frame) =
                    video.see_port(entry.time, access, event.outcome, &self.registers.cache)?
            {
                found.push(Observation::Frame(frame.into()));
            }
            found.push(Observation::Entry(entry));
        }
        Ok(())
    }

    /// For a camera whose frames were wanted, and that gave none.
    pub fn why_no_frames(&self) -> String {
        if let Some(node) = &self.node {
            return node.why_no_frames();
        }
        match (&self.video, &self.registers.board.bridge.video) {
            (Some(decoder), Some(video)) => decoder.why_no_frames(video),
            _ => "its profile describes no video".into(),
        }
    }

    fn is_bulk_video(&self, endpoint: u8) -> bool {
        match self.registers.board.bridge.video.as_ref().map(|video| &video.source) {
            Some(VideoSource::Bulk(bulk)) => bulk.endpoint == endpoint,
            Some(VideoSource::Uvc {}) => true,
            _ => false,
        }
    }

    fn restart(&mut self, endpoint: Option<u8>) {
        if let Some(video) = &mut self.video {
            video.restart(endpoint);
        }
    }

    /// Restarts the video and returns a log entry, if `interface` is the one that carries video.
    fn select_setting(
        &mut self,
        time: Duration,
        interface: u8,
        number: u8,
        descriptors: &[u8],
    ) -> Option<LogEntry> {
        let bridge = &self.registers.board.bridge;
        let endpoint = match &self.uvc {
            Some(uvc) if uvc.may_stream(interface) => uvc.endpoint_of(interface),
            None if bridge.links.usb.as_ref().is_none_or(|usb| usb.interface == interface) => {
                bridge.video.as_ref().and_then(|video| video.endpoint())
            }
            _ => return None,
        };
        self.restart(endpoint);
        let settings = endpoint
            .map(|endpoint| Descriptors(descriptors).settings(interface, endpoint))
            .unwrap_or_default();
        let packet_size =
            settings.iter().find(|setting| setting.number == number).map(|setting| setting.packet_size);
        Some(LogEntry { time, subject: LogSubject::Setting { number, packet_size } })
    }
}

/// The log entry for a control transfer or a message that is not decoded further.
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
