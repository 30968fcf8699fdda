//! A link that passes everything on, and writes it to a trace.
//!
//! Its clock moves only with what is recorded and with sleeps, exactly as a replay's will. So every time
//! limit ends at the same transfer in both.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::Result;

use crate::error::Failure;
use crate::link::descriptors::{CONFIGURATION, DEVICE};
use crate::link::{
    HostEvent, Identity, IsoTransfer, Link, LinkFault, LinkKind, Message, SetupPacket, StandardRequest,
};
use crate::trace::notes::{Call, Note};
use crate::trace::{Event, EventContent, Trace, TransferStatus, UsbAddress};

/// Where the device appears to be. Its real place would only tell about the reporter's machine.
const PLACE: UsbAddress = UsbAddress { bus: 1, address: 2 };
const DEVICE_DESCRIPTOR_LENGTH: usize = 18;

pub struct Recorder {
    link: Box<dyn Link>,
    trace: Trace,
    /// The inner link's time when the recording began.
    began: Duration,
    now: Duration,
    video_endpoint: u8,
    looks: HashMap<HostEvent, u64>,
}

impl Recorder {
    pub fn new(link: Box<dyn Link>, trace: Trace) -> Self {
        let recorder = Self {
            began: link.now(),
            now: Duration::ZERO,
            video_endpoint: 0,
            looks: HashMap::new(),
            link,
            trace,
        };
        if recorder.identity().link != LinkKind::Usb {
            return recorder;
        }
        let all = &recorder.identity().descriptors;
        let (device, configuration) = all.split_at(DEVICE_DESCRIPTOR_LENGTH.min(all.len()));
        for (kind, data) in [(DEVICE, device), (CONFIGURATION, configuration)] {
            recorder.trace.comment("the system's copy of the descriptor; the device was not asked".into());
            let content = EventContent::Control {
                setup: StandardRequest::GetDescriptor { kind }.setup(data.len()),
                data: data.into(),
            };
            recorder.write(Duration::ZERO, 0, TransferStatus::Done, content);
        }
        recorder
    }

    /// Brings the clock up to date, and gives the time before.
    fn tick(&mut self) -> Duration {
        let now = self.now.max(self.link.now().saturating_sub(self.began));
        std::mem::replace(&mut self.now, now)
    }

    fn write(&self, began: Duration, endpoint: u8, outcome: TransferStatus, content: EventContent) {
        let event = Event { time: self.now, device: PLACE, endpoint, outcome, content };
        self.trace.write(event, began, self.identity().real_time);
    }

    fn noting_failure<T>(&mut self, call: Call, result: Result<T>) -> Result<T> {
        result.inspect_err(|error| {
            self.tick();
            self.trace.note(&Note::Failed {
                call,
                fault: LinkFault::of(error),
                error: Failure::from(error),
                time: self.now.as_nanos() as u64,
            });
        })
    }

    fn request<T>(&mut self, call: Call, setup: SetupPacket, data: &[u8], result: Result<T>) -> Result<T> {
        let began = self.now;
        let result = self.noting_failure(call, result);
        let outcome = match result.as_ref().map_err(LinkFault::of) {
            Ok(_) => TransferStatus::Done,
            Err(Some(LinkFault::Stall)) => TransferStatus::Stalled,
            Err(Some(LinkFault::Timeout)) => TransferStatus::Cancelled,
            Err(Some(LinkFault::Unplugged)) => TransferStatus::Unplugged,
            Err(_) => TransferStatus::Failed,
        };
        self.tick();
        self.write(began, 0, outcome, EventContent::Control { setup, data: data.into() });
        result
    }
}

impl Link for Recorder {
    fn identity(&self) -> &Identity {
        self.link.identity()
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn sleep(&mut self, time: Duration) {
        self.link.sleep(time);
        self.now += time;
    }

    fn control(&mut self, setup: SetupPacket, data: &mut [u8], timeout: Duration) -> Result<usize> {
        let moved = self.link.control(setup, data, timeout);
        let recorded = if setup.is_read() {
            *moved.as_ref().unwrap_or(&0)
        } else {
            *moved.as_ref().unwrap_or(&data.len())
        };
        self.request(Call::Control, setup, &data[..recorded.min(data.len())], moved)
    }

    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        let (began, asked) = (self.now, message.data.len());
        let result = self.link.exchange(message);
        let outcome = match result.as_ref().map_err(LinkFault::of) {
            Ok(()) if message.data.len() < asked => TransferStatus::Cancelled,
            Ok(()) => TransferStatus::Done,
            Err(Some(LinkFault::NoAcknowledge)) => TransferStatus::Failed,
            Err(_) => return self.noting_failure(Call::Exchange, result),
        };
        self.tick();
        let link = self.identity().link;
        message
            .preface()
            .into_iter()
            .for_each(|preface| self.write(began, 0, outcome, EventContent::Message(link, preface)));
        if result.is_ok() || message.preface().is_none() {
            self.write(began, 0, outcome, EventContent::Message(link, message.clone()));
        }
        result
    }

    fn lock(&mut self) -> Result<()> {
        let result = self.link.lock();
        self.noting_failure(Call::Lock, result)
    }

    fn unlock(&mut self) {
        self.link.unlock();
    }

    fn claim(&mut self, interface: u8) -> Result<()> {
        let result = self.link.claim(interface);
        self.noting_failure(Call::Claim, result)
    }

    fn release(&mut self, interface: u8, rebind: bool) -> Result<()> {
        let result = self.link.release(interface, rebind);
        self.noting_failure(Call::Release, result)
    }

    fn select_setting(&mut self, interface: u8, setting: u8) -> Result<()> {
        let result = self.link.select_setting(interface, setting);
        self.request(
            Call::SelectSetting,
            StandardRequest::SetInterface { interface, setting }.setup(0),
            &[],
            result,
        )
    }

    fn start_video(&mut self, endpoint: u8, packet_size: usize) -> Result<()> {
        self.video_endpoint = endpoint;
        let result = self.link.start_video(endpoint, packet_size);
        self.noting_failure(Call::StartVideo, result)
    }

    fn next_transfer(&mut self) -> Result<Option<IsoTransfer>> {
        let result = self.link.next_transfer();
        let mut received = self.noting_failure(Call::NextTransfer, result)?;
        let began = self.tick();
        match &mut received {
            Some(transfer) => {
                // A record has one time, and the replay's clock needs this one.
                transfer.time = self.now;
                self.write(
                    began,
                    self.video_endpoint,
                    TransferStatus::Done,
                    EventContent::Isochronous(transfer.clone()),
                );
            }
            None => self.trace.note(&Note::Idle { time: self.now.as_nanos() as u64 }),
        }
        Ok(received)
    }

    fn drop_backlog(&mut self) {
        self.link.drop_backlog();
        // Time may have passed that no transfer shows, and frames are told by it from now on.
        self.tick();
        self.trace.note(&Note::Skip { time: self.now.as_nanos() as u64 });
    }

    fn stop_video(&mut self) {
        self.link.stop_video();
    }

    fn describe(&mut self, purpose: &dyn Fn() -> String) {
        self.trace.comment(purpose());
    }

    fn poll_event(&mut self, what: HostEvent, happened: bool) -> bool {
        let look = *self.looks.entry(what).and_modify(|looks| *looks += 1).or_insert(1);
        // The trace is an output too.
        let happened = happened || (what == HostEvent::OutputClosed && self.trace.has_ended());
        let happened = self.link.poll_event(what, happened);
        if happened {
            self.trace.note(&Note::Mishap { what, look });
        }
        happened
    }

    fn close(&mut self) -> Result<()> {
        self.link.close()
    }
}
