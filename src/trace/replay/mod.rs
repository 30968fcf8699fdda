//! A link that answers from a trace of ours, at full speed and on the recording's clock.
//!
//! The run must ask for what was recorded, in the same order. Where it does not, it ends with an error
//! that names the transfer.

mod v4l2;

use std::collections::VecDeque;
use std::fmt::Display;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Error, Result};

use super::notes::{Call, Note};
use super::{CaptureReader, Event, EventContent, Input, NoteReader, Recording, TransferStatus};
use crate::error::{Advise, Failure, Status};
use crate::host::Host;
use crate::host::sync::lock;
use crate::link::{
    Answer, HostEvent, Identity, Journal, JournalBackend, Link, LinkFault, LinkKind, Message, MessagePort,
    Port, SetupPacket, StandardRequest, UsbPort, VideoPipe, VideoTransfer,
};
use crate::notation::Value;
use crate::trace::host_events::ReplayedEvents;

/// The `Link` behind `-d replay:FILE`.
pub struct Replay {
    identity: Identity,
    reader: CaptureReader,
    notes: NoteReader,
    /// The notes that come before `next`, and have not been replayed yet.
    upcoming: VecDeque<Note>,
    next: Option<Event>,
    transfers: u64,
    now: Duration,
    journal: Arc<ReplayJournal>,
    /// Once the replay has broken down, every call fails in the same way.
    breakdown: Option<Failure>,
}

/// What a replay shares with the session's journal.
#[derive(Default)]
struct ReplayJournal {
    host_events: Mutex<ReplayedEvents>,
    /// The operator's answers before the next entry.
    answers: Mutex<VecDeque<Answer>>,
    /// The purpose of the run's next transfer, for the message if it differs from the recording.
    purpose: Mutex<Option<String>>,
}

impl JournalBackend for ReplayJournal {
    fn describe(&self, purpose: &str) {
        let mut known = lock(&self.purpose);
        *known = Some(known.take().map_or_else(|| purpose.into(), |outer| format!("{purpose}, to {outer}")));
    }

    fn expect_answer(&self, _: usize) {}

    fn poll_event(&self, event: HostEvent, nth_frame: Option<u64>, happened: bool) -> bool {
        lock(&self.host_events).poll(event, nth_frame) || happened
    }

    fn is_a_replay(&self) -> bool {
        true
    }

    fn pass_answer(&self, unanswered: Answer) -> Answer {
        lock(&self.answers).pop_front().unwrap_or(unanswered)
    }
}

impl Replay {
    pub fn open(path: &Path, host: &Host) -> Result<Self> {
        let foreign = || {
            Status::File
                .error(format!("{} was not recorded by --trace", path.display()))
                .hint("only what --trace recorded can be replayed; an export or another capture holds no command, so read it with `bridgecam decode`")
        };
        let Input::Capture(reader) = Input::open(path, host)? else { return Err(foreign()) };
        let mut replay = Self {
            identity: Identity::default(),
            reader: *reader,
            notes: NoteReader::default(),
            upcoming: VecDeque::new(),
            next: None,
            transfers: 0,
            now: Duration::ZERO,
            journal: Arc::default(),
            breakdown: None,
        };
        replay.advance()?;
        if replay.recording().header.is_none() { Err(foreign()) } else { Ok(replay) }
    }

    pub fn recording(&self) -> &Recording {
        &self.notes.recording
    }

    /// Opens the recorded device, or fails as the recorded run did.
    pub fn into_link(mut self, journal: &mut Journal) -> Result<Box<dyn Link>> {
        let Some(Note::Device { name, link, simulated, driver, device_id, longest, adapter }) =
            self.upcoming.pop_front()
        else {
            let failure = self.notes.recording.end.flatten();
            return Err(
                failure.map_or_else(|| Status::Check.error("the recorded run opened no device"), Error::from)
            );
        };
        self.identity =
            Identity { name, link, simulated, driver, device_id, longest, adapter, ..self.identity };
        // On USB, a trace opens with the device and the configuration descriptor.
        let descriptors = if link == LinkKind::Usb { 2 } else { 0 };
        for _ in 0..descriptors {
            if let Some(Event { content: EventContent::Control { data, .. }, .. }) = self.advance()? {
                self.identity.descriptors.extend(data);
            }
        }
        if link == LinkKind::V4l2 {
            let node = self.video_node()?;
            self.identity.descriptors =
                node.usb.as_ref().map(|usb| usb.descriptors.clone()).unwrap_or_default();
            self.identity.video_node = Some(node.into());
        }
        self.take_host_events();
        journal.attach(self.journal.clone());
        journal.replays_format_1 = self.recording().header.as_ref().is_some_and(|header| header.format == 1);
        Ok(Box::new(self))
    }

    /// Returns the next transfer, and reads the one after it.
    fn advance(&mut self) -> Result<Option<Event>> {
        let following = self.reader.next_event().status(Status::File)?;
        self.upcoming.extend(self.notes.read(&mut self.reader)?);
        let event = std::mem::replace(&mut self.next, following);
        if let Some(event) = &event {
            self.now = event.time;
            self.transfers += 1;
        }
        self.pass_entry();
        Ok(event)
    }

    /// Moves past the first upcoming note, which has this time in nanoseconds.
    fn pass_note(&mut self, time: u64) {
        self.upcoming.pop_front();
        self.now = Duration::from_nanos(time);
        self.pass_entry();
    }

    fn pass_entry(&mut self) {
        lock(&self.journal.host_events).pass_entry();
        lock(&self.journal.answers).clear();
        self.take_host_events();
    }

    /// Hands the journal the host events that come before the next entry.
    fn take_host_events(&mut self) {
        if self.identity.link != LinkKind::Usb {
            // Format 1 noted a flush even on the links that have no video to flush.
            self.upcoming.retain(|note| !matches!(note, Note::Skip { .. }));
        }
        while matches!(self.upcoming.front(), Some(Note::HostEvent(_) | Note::Answer(_))) {
            match self.upcoming.pop_front() {
                Some(Note::HostEvent(note)) => lock(&self.journal.host_events).expect(note),
                Some(Note::Answer(answer)) => lock(&self.journal.answers).push_back(answer),
                _ => {}
            }
        }
    }

    fn check_not_broken_down(&self) -> Result<()> {
        self.breakdown.clone().map_or(Ok(()), |breakdown| Err(breakdown.into()))
    }

    /// The error with which this call failed in the recording, if it did.
    fn recorded_failure(&mut self, call: Call) -> Result<Option<Error>> {
        self.check_not_broken_down()?;
        let Some(Note::Failed { call: failed, fault, error, time }) = self.upcoming.front().cloned() else {
            return Ok(None);
        };
        if failed != call {
            return Ok(None);
        }
        self.pass_note(time);
        Ok(Some(with_fault(error, fault)))
    }

    fn call(&mut self, call: Call) -> Result<()> {
        self.recorded_failure(call)?.map_or(Ok(()), Err)
    }

    /// Returns the recorded data stage.
    fn request(&mut self, call: Call, setup: SetupPacket, sent: &[u8]) -> Result<Vec<u8>> {
        let failure = self.recorded_failure(call)?;
        let purpose = self.take_purpose();
        match self.next.as_ref().map(|event| &event.content) {
            Some(EventContent::Control { setup: recorded, data })
                if *recorded == setup
                    && (setup.is_read() || sent.starts_with(data))
                    && self.upcoming.is_empty() =>
            {
                let data = data.clone();
                self.advance()?;
                failure.map_or(Ok(data), Err)
            }
            _ => Err(self.diverge(format!("sends {}{purpose}", shown(setup, sent)))),
        }
    }

    fn message(&mut self, message: &mut Message) -> Result<()> {
        let purpose = self.take_purpose();
        let fits = |recorded: &Message, outcome| match (message.is_read, outcome) {
            _ if (recorded.head, recorded.is_read) != (message.head, message.is_read) => false,
            (true, TransferStatus::Cancelled) => recorded.data.len() < message.data.len(),
            (true, _) => recorded.data.len() == message.data.len(),
            (false, _) => recorded.data == message.data,
        };
        let is_a_message = |event: &&Event| matches!(event.content, EventContent::Message(..));
        match self.next.as_ref().filter(is_a_message).filter(|_| self.upcoming.is_empty()).cloned() {
            Some(Event { outcome: TransferStatus::Blanked, .. }) => Err(self.missing_video()),
            Some(Event { content: EventContent::Message(_, recorded), outcome, .. })
                if fits(&recorded, outcome) =>
            {
                message.data = recorded.data;
                self.advance()?;
                if outcome == TransferStatus::Failed { Err(LinkFault::NoAcknowledge.into()) } else { Ok(()) }
            }
            _ => Err(self.diverge(format!("makes {message}{purpose}"))),
        }
    }

    /// The pending purpose in parentheses, for the end of a message.
    fn take_purpose(&mut self) -> String {
        lock(&self.journal.purpose).take().map(|purpose| format!(" ({purpose})")).unwrap_or_default()
    }

    fn missing_video(&mut self) -> Error {
        if self.recording().header.as_ref().is_some_and(|header| header.has_video)
            && self.identity.link == LinkKind::V4l2
        {
            let error = Status::File.error(format!(
                "the replay goes no further than transfer {}: the trace lacks that frame, since its disk was too slow",
                self.transfers
            ));
            return self.break_down(error.hint("`bridgecam decode` gives the frames that it has"));
        }
        let error = Status::File.error(format!(
            "the replay goes no further than transfer {}, where pictures begin: the trace was recorded without its video",
            self.transfers
        ));
        self.break_down(error.hint(
            "`bridgecam decode --log` shows all its register traffic; --trace-video records the video too",
        ))
    }

    /// Ends the replay, because `this_run` does something other than the recording.
    fn diverge(&mut self, this_run: impl Display) -> Error {
        let host_event = lock(&self.journal.host_events).noted_here;
        let recorded = match (self.upcoming.front(), self.next.as_ref().map(|event| &event.content)) {
            (Some(Note::Failed { error, .. }), _) => format!("has a failure here ({})", error.message),
            _ if host_event == Some(HostEvent::Interrupted) => "was interrupted here".into(),
            _ if host_event.is_some() => "has trouble with its output here".into(),
            (_, Some(EventContent::Control { setup, data })) => format!("has {}", shown(*setup, data)),
            (_, Some(EventContent::Message(_, message))) => format!("has {message}"),
            (_, Some(EventContent::V4l2(exchange))) => format!("has {}", v4l2::shown(&exchange.call)),
            (Some(_), _) | (_, Some(_)) => "has video".into(),
            (None, None) if self.recording().end.is_none() => {
                "breaks off, since it was killed or the file is cut".into()
            }
            (None, None) => "ends".into(),
        };
        let place = format!(
            "transfer {} (record {})",
            self.transfers + 1,
            self.reader.records.saturating_sub(self.next.is_some().into())
        );
        let hint = match self.recording().left_out {
            0 => "`bridgecam decode` prints the command that the trace was recorded with",
            _ => {
                "the trace lacks some video, since its disk was too slow; `bridgecam decode` gives the frames that it has"
            }
        };
        self.break_down(Status::Check.error(format!("the replay departs from the recording at {place}: this run {this_run}, but the recording {recorded}")).hint(hint))
    }

    fn break_down(&mut self, error: Error) -> Error {
        self.breakdown = Some(Failure::from(&error));
        error
    }
}

fn shown(setup: SetupPacket, data: &[u8]) -> String {
    if setup.is_read() || data.is_empty() {
        setup.to_string()
    } else {
        format!("{setup} data={}", Value::bytes(data))
    }
}

/// The recorded error, with its fault in the chain again, so that callers act on it as they did.
fn with_fault(failure: Failure, fault: Option<LinkFault>) -> Error {
    let cause = recorded_cause(&failure, fault);
    failure.attach_to(cause)
}

/// Without the status and the hint.
fn recorded_cause(failure: &Failure, fault: Option<LinkFault>) -> Error {
    let Some(fault) = fault else { return Error::msg(failure.message.clone()) };
    let context = failure.message.trim_end_matches(&fault.to_string()).trim_end_matches(": ").to_owned();
    Error::new(fault).context(context)
}

impl Link for Replay {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn sleep(&mut self, time: Duration) {
        self.now = self.now.saturating_add(time);
        lock(&self.journal.host_events).sleep(time);
    }

    fn lock(&mut self) -> Result<()> {
        self.call(Call::Lock)
    }

    fn unlock(&mut self) {}

    fn port(&mut self) -> Port<'_> {
        match self.identity.link {
            LinkKind::Usb => Port::Usb(self),
            LinkKind::V4l2 => Port::V4l2(self),
            _ => Port::Message(self),
        }
    }

    fn close(&mut self) -> Result<()> {
        if self.breakdown.is_none() && (self.next.is_some() || !self.upcoming.is_empty()) {
            return Err(self.diverge("ends"));
        }
        if let Some(Some(Failure { message, status, .. })) = &self.recording().end {
            log::info!("the recorded run ended with status {status}: {message}");
        }
        Ok(())
    }
}

impl UsbPort for Replay {
    fn control(&mut self, setup: SetupPacket, data: &mut [u8], _timeout: Duration) -> Result<usize> {
        let recorded = self.request(Call::Control, setup, data)?;
        let moved = recorded.len().min(data.len());
        data[..moved].copy_from_slice(&recorded[..moved]);
        Ok(moved)
    }

    fn claim(&mut self, _interface: u8) -> Result<()> {
        self.call(Call::Claim)
    }

    fn release(&mut self, _interface: u8, _rebind: bool) -> Result<()> {
        self.call(Call::Release)
    }

    fn select_setting(&mut self, interface: u8, setting: u8) -> Result<()> {
        *lock(&self.journal.purpose) = Some(format!("select setting {setting}"));
        self.request(Call::SelectSetting, StandardRequest::SetInterface { interface, setting }.setup(0), &[])
            .map(drop)
    }

    fn clear_halt(&mut self, endpoint: u8) -> Result<()> {
        *lock(&self.journal.purpose) = Some(format!("clear the halt of endpoint {endpoint:#04X}"));
        self.request(Call::ClearHalt, StandardRequest::ClearHalt { endpoint }.setup(0), &[]).map(drop)
    }

    fn start_video(&mut self, _pipe: VideoPipe) -> Result<()> {
        self.call(Call::StartVideo)
    }

    fn next_transfer(&mut self) -> Result<Option<VideoTransfer>> {
        self.call(Call::NextTransfer)?;
        match (self.upcoming.front(), self.next.as_ref().map(|event| &event.content)) {
            (Some(&Note::Idle { time }), _) => {
                self.pass_note(time);
                Ok(None)
            }
            (None, Some(EventContent::Isochronous(_) | EventContent::Bulk(_))) => {
                match self.advance()?.and_then(|event| event.content.into_video()) {
                    Some(transfer) if transfer.is_cut() => Err(self.missing_video()),
                    transfer => Ok(transfer),
                }
            }
            _ => Err(self.diverge("waits for video")),
        }
    }

    fn drop_backlog(&mut self) {
        if let Some(&Note::Skip { time }) = self.upcoming.front() {
            self.pass_note(time);
        }
    }

    fn stop_video(&mut self) {}
}

impl MessagePort for Replay {
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        self.call(Call::Exchange)?;
        if let Some(mut preface) = message.preface() {
            self.message(&mut preface)?;
        }
        self.message(message)
    }

    fn exchange_combined(&mut self, messages: &mut [Message]) -> Result<()> {
        self.call(Call::Exchange)?;
        messages.iter_mut().try_for_each(|message| self.message(message))
    }

    fn lock_capture(&mut self) -> Result<()> {
        self.call(Call::Claim)
    }
}
