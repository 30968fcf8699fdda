//! The link for `--dry-run`. It has no device, and lists the transfers that would be sent.
//!
//! A bus builds its requests for it as for a device, but treats every value that it reads as unknown.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use anyhow::Result;

use super::{Identity, Link, LinkFault, Message, SetupPacket, StandardRequest};
use crate::host::sync::lock;
use crate::link::{LinkKind, MessagePort, Port, UsbPort, VideoPipe, VideoTransfer};

/// One register access or other action, with the transfers that it takes.
pub struct PlannedAccess {
    pub purpose: String,
    /// `None` if they depend on what the device answers.
    pub transfers: Option<Vec<PlannedTransfer>>,
}

pub enum PlannedTransfer {
    /// With the data of a write.
    Request(SetupPacket, Vec<u8>),
    Message(Message),
}

/// The list that a dry run makes. Clones share it.
#[derive(Clone, Default)]
pub struct DryRunLog(Arc<Mutex<DryRunState>>);

#[derive(Default)]
struct DryRunState {
    accesses: Vec<PlannedAccess>,
    /// How many accesses are under way, one within another.
    depth: usize,
}

/// Until it is dropped, all that is sent belongs to one access.
pub struct AccessGuard(DryRunLog);

impl DryRunLog {
    fn state(&self) -> MutexGuard<'_, DryRunState> {
        lock(&self.0)
    }

    pub fn link(&self, identity: Identity) -> Box<dyn Link> {
        Box::new(DryRunLink { identity, log: self.clone(), now: Duration::ZERO })
    }

    pub fn take(&self) -> Vec<PlannedAccess> {
        std::mem::take(&mut self.state().accesses)
    }

    /// Lists an action whose transfers depend on the device.
    pub fn note_unknown(&self, purpose: String) {
        self.state().accesses.push(PlannedAccess { purpose, transfers: None });
    }

    pub fn begin(&self, purpose: String) -> AccessGuard {
        let mut state = self.state();
        if state.depth == 0 {
            state.accesses.push(PlannedAccess { purpose, transfers: Some(Vec::new()) });
        }
        state.depth += 1;
        AccessGuard(self.clone())
    }

    /// Adds a transfer to the access under way. If there is none, it becomes an access with this `purpose`.
    fn note(&self, purpose: String, sent: Option<PlannedTransfer>) {
        let _access = self.begin(purpose);
        if let Some(PlannedAccess { transfers: Some(transfers), .. }) = self.state().accesses.last_mut() {
            transfers.extend(sent);
        }
    }
}

impl Drop for AccessGuard {
    fn drop(&mut self) {
        self.0.state().depth -= 1;
    }
}

struct DryRunLink {
    identity: Identity,
    log: DryRunLog,
    now: Duration,
}

impl Link for DryRunLink {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn sleep(&mut self, time: Duration) {
        self.now += time;
        if !time.is_zero() {
            self.log.note(format!("wait {time:?}"), None);
        }
    }

    fn lock(&mut self) -> Result<()> {
        Ok(())
    }

    fn unlock(&mut self) {}

    fn port(&mut self) -> Port<'_> {
        // What a kernel driver passes on to an extension unit is listed as the request that it makes.
        let is_uvc = self.identity.adapter.is_none() && self.identity.uvc_function().is_some();
        if self.identity.link == LinkKind::Usb || is_uvc { Port::Usb(self) } else { Port::Message(self) }
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

impl DryRunLink {
    fn note_request(&self, purpose: String, request: StandardRequest) {
        self.log.note(purpose, Some(PlannedTransfer::Request(request.setup(0), Vec::new())));
    }
}

impl UsbPort for DryRunLink {
    fn control(&mut self, setup: SetupPacket, data: &mut [u8], _: Duration) -> Result<usize> {
        let written = if setup.is_read() { Vec::new() } else { data.to_vec() };
        self.log.note("a request".into(), Some(PlannedTransfer::Request(setup, written)));
        Ok(data.len())
    }

    fn claim(&mut self, _interface: u8) -> Result<()> {
        Ok(())
    }

    fn release(&mut self, _interface: u8, _rebind: bool) -> Result<()> {
        Ok(())
    }

    fn select_setting(&mut self, interface: u8, setting: u8) -> Result<()> {
        self.note_request(
            format!("select setting {setting}"),
            StandardRequest::SetInterface { interface, setting },
        );
        Ok(())
    }

    fn clear_halt(&mut self, endpoint: u8) -> Result<()> {
        self.note_request(
            format!("clear the halt of {endpoint:#04X}"),
            StandardRequest::ClearHalt { endpoint },
        );
        Ok(())
    }

    fn start_video(&mut self, pipe: VideoPipe) -> Result<()> {
        let (unit, size) = match pipe {
            VideoPipe::Isochronous { packet_size, .. } => ("packets", packet_size),
            VideoPipe::Bulk { payload_size, .. } => ("payloads", payload_size),
        };
        self.log.note(format!("receive {unit} of {size} bytes from {:#04X}", pipe.endpoint()), None);
        Ok(())
    }

    fn next_transfer(&mut self) -> Result<Option<VideoTransfer>> {
        anyhow::bail!("a dry run has no video")
    }

    fn drop_backlog(&mut self) {}

    fn stop_video(&mut self) {}
}

impl MessagePort for DryRunLink {
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        for message in message.preface().into_iter().chain([message.clone()]) {
            self.log.note("a message".into(), Some(PlannedTransfer::Message(message)));
        }
        Ok(())
    }

    fn exchange_combined(&mut self, _: &mut [Message]) -> Result<()> {
        Err(LinkFault::CannotCombine.into())
    }

    fn lock_capture(&mut self) -> Result<()> {
        Ok(())
    }
}
