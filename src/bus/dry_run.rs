//! A link that leads nowhere, and lists what is sent on it.
//!
//! A bus on it builds its requests as for a device, but takes no answer for a fact: what it reads stays unknown.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;

use crate::link::{Identity, Link, Message, SetupPacket, StandardRequest};

/// One register access or other act, with the transfers that it takes.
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

/// Clones share one list.
#[derive(Clone, Default)]
pub struct DryRunLog(Arc<Mutex<DryRunState>>);

#[derive(Default)]
struct DryRunState {
    acts: Vec<PlannedAccess>,
    /// How many accesses are under way, one within another.
    depth: usize,
}

/// Until it is dropped, all that is sent belongs to one act.
pub(super) struct AccessGuard(DryRunLog);

impl DryRunLog {
    fn sheet(&self) -> MutexGuard<'_, DryRunState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn link(&self, identity: Identity) -> Box<dyn Link> {
        Box::new(DryRunLink { identity, dry_run: self.clone(), now: Duration::ZERO })
    }

    pub fn take(&self) -> Vec<PlannedAccess> {
        std::mem::take(&mut self.sheet().acts)
    }

    /// Lists an act whose transfers cannot be told.
    pub fn note_unknown(&self, purpose: String) {
        self.sheet().acts.push(PlannedAccess { purpose, transfers: None });
    }

    pub(super) fn begin(&self, purpose: String) -> AccessGuard {
        let mut sheet = self.sheet();
        if sheet.depth == 0 {
            sheet.acts.push(PlannedAccess { purpose, transfers: Some(Vec::new()) });
        }
        sheet.depth += 1;
        AccessGuard(self.clone())
    }

    /// `purpose` is for what is no part of an access.
    fn note(&self, purpose: String, sent: Option<PlannedTransfer>) {
        let _act = self.begin(purpose);
        if let Some(PlannedAccess { transfers: Some(transfers), .. }) = self.sheet().acts.last_mut() {
            transfers.extend(sent);
        }
    }
}

impl Drop for AccessGuard {
    fn drop(&mut self) {
        self.0.sheet().depth -= 1;
    }
}

struct DryRunLink {
    identity: Identity,
    dry_run: DryRunLog,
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
            self.dry_run.note(format!("wait {time:?}"), None);
        }
    }

    fn control(&mut self, setup: SetupPacket, data: &mut [u8], _: Duration) -> Result<usize> {
        let written = if setup.is_read() { Vec::new() } else { data.to_vec() };
        self.dry_run.note("a request".into(), Some(PlannedTransfer::Request(setup, written)));
        Ok(data.len())
    }

    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        for message in message.preface().into_iter().chain([message.clone()]) {
            self.dry_run.note("a message".into(), Some(PlannedTransfer::Message(message)));
        }
        Ok(())
    }

    fn select_setting(&mut self, interface: u8, setting: u8) -> Result<()> {
        let request = PlannedTransfer::Request(
            StandardRequest::SetInterface { interface, setting }.setup(0),
            Vec::new(),
        );
        self.dry_run.note(format!("select setting {setting}"), Some(request));
        Ok(())
    }

    fn start_video(&mut self, endpoint: u8, packet_size: usize) -> Result<()> {
        self.dry_run.note(format!("receive packets of {packet_size} bytes from {endpoint:#04X}"), None);
        Ok(())
    }
}
