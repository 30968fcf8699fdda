//! A link that answers from a trace of ours, at full speed and on the recording's clock.
//!
//! The run must ask for what was recorded, in the same order. Where it does not, it ends with an error
//! that names the transfer.

use std::collections::{HashMap, VecDeque};
use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use anyhow::{Error, Result};

use super::notes::{Call, Note};
use super::{CaptureReader, Event, EventContent, Input, NoteReader, Recording, TransferStatus};
use crate::error::{Advise, Failure, Status};
use crate::link::{
    HostEvent, Identity, IsoTransfer, Link, LinkFault, LinkKind, Message, PacketError, SetupPacket,
    StandardRequest,
};
use crate::notation::Value;

pub struct Replay {
    identity: Identity,
    reader: CaptureReader,
    notes: NoteReader,
    /// The notes that come before `next`, and have not had their turn.
    upcoming: VecDeque<Note>,
    next: Option<Event>,
    transfers: u64,
    now: Duration,
    looks: HashMap<HostEvent, u64>,
    /// What the run means by the transfer that it is about to make.
    purpose: Option<String>,
    /// Once the replay has broken down, every call fails in the same way.
    breakdown: Option<Failure>,
}

impl Replay {
    pub fn open(path: &Path) -> Result<Self> {
        let foreign = || {
            Status::File
                .error(format!("{} is no trace of bridgecam's", path.display()))
                .hint("only what --trace recorded can be replayed; `bridgecam decode` reads other captures")
        };
        let Input::Capture(reader) = Input::open(path)? else { return Err(foreign()) };
        let (identity, notes, upcoming, next, transfers, now, looks, purpose, breakdown) = Default::default();
        let mut replay = Self {
            identity,
            reader: *reader,
            notes,
            upcoming,
            next,
            transfers,
            now,
            looks,
            purpose,
            breakdown,
        };
        replay.advance()?;
        if replay.recording().header.is_none() { Err(foreign()) } else { Ok(replay) }
    }

    pub fn recording(&self) -> &Recording {
        &self.notes.recording
    }

    /// Opens the recorded device, or fails as the recorded run did.
    pub fn into_link(mut self) -> Result<Box<dyn Link>> {
        let Some(Note::Device { name, link, simulated, driver, device_id, longest }) =
            self.upcoming.pop_front()
        else {
            let failure = self.notes.recording.end.flatten();
            return Err(
                failure.map_or_else(|| Status::Check.error("the recorded run opened no device"), Error::from)
            );
        };
        self.identity = Identity { name, link, simulated, driver, device_id, longest, ..self.identity };
        for _ in ["device", "configuration"].iter().filter(|_| link == LinkKind::Usb) {
            if let Some(Event { content: EventContent::Control { data, .. }, .. }) = self.advance()? {
                self.identity.descriptors.extend(data);
            }
        }
        Ok(Box::new(self))
    }

    /// Gives the next transfer, and reads the one after it.
    fn advance(&mut self) -> Result<Option<Event>> {
        let following = self.reader.next_event().status(Status::File)?;
        self.upcoming.extend(self.notes.read(&mut self.reader)?);
        let event = std::mem::replace(&mut self.next, following);
        if let Some(event) = &event {
            (self.now, self.transfers) = (event.time, self.transfers + 1);
        }
        Ok(event)
    }

    /// The error with which this call failed in the recording, if it did.
    fn recorded_failure(&mut self, call: Call) -> Result<Option<Error>> {
        if let Some(breakdown) = &self.breakdown {
            return Err(breakdown.clone().into());
        }
        let Some(Note::Failed { call: failed, fault, error, time }) = self.upcoming.front().cloned() else {
            return Ok(None);
        };
        if failed != call {
            return Ok(None);
        }
        self.upcoming.pop_front();
        self.now = Duration::from_nanos(time);
        Ok(Some(with_fault(error, fault)))
    }

    fn call(&mut self, call: Call) -> Result<()> {
        self.recorded_failure(call)?.map_or(Ok(()), Err)
    }

    /// Gives the recorded data stage.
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
            _ => Err(self.depart(format!("sends {}{purpose}", shown(setup, sent)))),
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
        match self.next.clone().filter(|_| self.upcoming.is_empty()) {
            Some(Event { outcome: TransferStatus::Blanked, .. }) => Err(self.lack_video()),
            Some(Event { content: EventContent::Message(_, recorded), outcome, .. })
                if fits(&recorded, outcome) =>
            {
                message.data = recorded.data;
                self.advance()?;
                if outcome == TransferStatus::Failed { Err(LinkFault::NoAcknowledge.into()) } else { Ok(()) }
            }
            _ => Err(self.depart(format!("makes {message}{purpose}"))),
        }
    }

    /// As a remark, for the end of a sentence.
    fn take_purpose(&mut self) -> String {
        self.purpose.take().map(|purpose| format!(" ({purpose})")).unwrap_or_default()
    }

    fn lack_video(&mut self) -> Error {
        let error = Status::File.error("the trace was recorded without its video");
        self.break_down(error.hint("`bridgecam decode --log` shows its register traffic"))
    }

    fn depart(&mut self, this_run: impl Display) -> Error {
        let recorded = match (self.upcoming.front(), self.next.as_ref().map(|event| &event.content)) {
            (Some(Note::Failed { error, .. }), _) => format!("has a failure here ({})", error.message),
            (Some(Note::Mishap { what: HostEvent::Interrupted, .. }), _) => "was interrupted here".into(),
            (Some(Note::Mishap { .. }), _) => "has trouble with its output here".into(),
            (_, Some(EventContent::Control { setup, data })) => format!("has {}", shown(*setup, data)),
            (_, Some(EventContent::Message(_, message))) => format!("has {message}"),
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
    let Some(fault) = fault else { return failure.into() };
    let context = failure.message.trim_end_matches(&fault.to_string()).trim_end_matches(": ").to_owned();
    failure.dress(Error::new(fault).context(context))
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
    }

    fn control(&mut self, setup: SetupPacket, data: &mut [u8], _timeout: Duration) -> Result<usize> {
        let recorded = self.request(Call::Control, setup, data)?;
        let moved = recorded.len().min(data.len());
        data[..moved].copy_from_slice(&recorded[..moved]);
        Ok(moved)
    }

    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        self.call(Call::Exchange)?;
        message.preface().iter_mut().chain([message]).try_for_each(|message| self.message(message))
    }

    fn lock(&mut self) -> Result<()> {
        self.call(Call::Lock)
    }

    fn claim(&mut self, _interface: u8) -> Result<()> {
        self.call(Call::Claim)
    }

    fn release(&mut self, _interface: u8, _rebind: bool) -> Result<()> {
        self.call(Call::Release)
    }

    fn select_setting(&mut self, interface: u8, setting: u8) -> Result<()> {
        self.purpose = Some(format!("select setting {setting}"));
        self.request(Call::SelectSetting, StandardRequest::SetInterface { interface, setting }.setup(0), &[])
            .map(drop)
    }

    fn start_video(&mut self, _endpoint: u8, _packet_size: usize) -> Result<()> {
        self.call(Call::StartVideo)
    }

    fn next_transfer(&mut self) -> Result<Option<IsoTransfer>> {
        self.call(Call::NextTransfer)?;
        match (self.upcoming.front(), self.next.as_ref().map(|event| &event.content)) {
            (Some(&Note::Idle { time }), _) => {
                self.upcoming.pop_front();
                self.now = Duration::from_nanos(time);
                Ok(None)
            }
            (None, Some(EventContent::Isochronous(transfer)))
                if transfer.packets().any(|packet| packet == Err(PacketError::Cut)) =>
            {
                Err(self.lack_video())
            }
            (None, Some(EventContent::Isochronous(_))) => match self.advance()? {
                Some(Event { content: EventContent::Isochronous(transfer), .. }) => Ok(Some(transfer)),
                _ => Ok(None),
            },
            _ => Err(self.depart("waits for video")),
        }
    }

    fn drop_backlog(&mut self) {
        if let Some(&Note::Skip { time }) = self.upcoming.front() {
            self.upcoming.pop_front();
            self.now = Duration::from_nanos(time);
        }
    }

    fn describe(&mut self, purpose: &dyn Fn() -> String) {
        let purpose = purpose();
        self.purpose =
            Some(self.purpose.take().map_or(purpose.clone(), |outer| format!("{purpose}, to {outer}")));
    }

    fn poll_event(&mut self, event: HostEvent, happened: bool) -> bool {
        let looks = *self.looks.entry(event).and_modify(|looks| *looks += 1).or_insert(1);
        let recorded = matches!(self.upcoming.front(), Some(&Note::Mishap { what, look }) if (what, look) == (event, looks));
        if recorded {
            self.upcoming.pop_front();
        }
        recorded || happened
    }

    fn close(&mut self) -> Result<()> {
        if self.breakdown.is_none() && (self.next.is_some() || !self.upcoming.is_empty()) {
            return Err(self.depart("ends"));
        }
        if let Some(Some(Failure { message, status, .. })) = &self.recording().end {
            log::info!("the recorded run ended with status {status}: {message}");
        }
        Ok(())
    }
}
