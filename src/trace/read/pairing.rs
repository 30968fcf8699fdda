//! Joins each completion to its submission.
//!
//! A capture that cannot keep up drops whole records and leaves no mark. Transfers on one endpoint
//! complete in order, so a submission that is overtaken shows such a loss.

use std::collections::{HashMap, VecDeque};

use super::flaws::{Flaw, Flaws};
use super::urb::{TransferType, Urb};
use crate::link::{BulkTransfer, IsoTransfer, PacketError, SetupPacket};
use crate::trace::{Event, EventContent, TransferStatus, UsbAddress};

/// Per endpoint. Drivers queue a few dozen transfers at most.
const MAX_PENDING: usize = 256;
const MAX_ENDPOINTS: usize = 4096;
/// The most data that all pending submissions may hold.
const MAX_BYTES: usize = 64 << 20;

/// Matches completions with pending submissions, and queues the resulting events.
#[derive(Default)]
pub struct Pairing {
    /// The finished transfers, until somebody takes them.
    pub events: VecDeque<Event>,
    pub flaws: Flaws,
    endpoints: HashMap<(UsbAddress, u8), EndpointQueue>,
    bytes_held: usize,
}

#[derive(Default)]
struct EndpointQueue {
    pending: VecDeque<Submission>,
    /// Until a first pair is found, a completion may belong to a submission from before the capture.
    has_paired: bool,
    lost_a_completion: bool,
}

#[derive(Default)]
struct Submission {
    id: u64,
    setup: Option<SetupPacket>,
    requested: Option<usize>,
    data: Vec<u8>,
    /// A later transfer has completed, and the gap has been marked there.
    is_overtaken: bool,
}

impl Pairing {
    pub fn add(&mut self, urb: Urb) {
        // The data of a transfer that ends out of order is never used, so it is not missed.
        if let Some(cut) = urb.cut.filter(|_| urb.outcome.is_none_or(|outcome| ends_in_order(&urb, outcome)))
        {
            self.flaws.note(Flaw::Cut(cut));
        }
        // Only a damaged file gets this far.
        if self.endpoints.len() > MAX_ENDPOINTS || self.bytes_held > MAX_BYTES {
            self.endpoints = HashMap::new();
            self.bytes_held = 0;
        }
        match urb.outcome {
            None => self.submit(&urb),
            Some(outcome) => self.complete(urb, outcome),
        }
    }

    fn submit(&mut self, urb: &Urb) {
        let endpoint = self.endpoints.entry(pipe(urb)).or_default();
        let stale = endpoint.position_of(urb).or((endpoint.pending.len() >= MAX_PENDING).then_some(0));
        if let Some(stale) = stale.and_then(|stale| endpoint.pending.remove(stale)) {
            endpoint.lost_a_completion |= !stale.is_overtaken;
            self.bytes_held -= stale.data.len();
            self.flaws.note(Flaw::MissingHalf);
        }
        self.bytes_held += urb.data.len();
        endpoint.pending.push_back(Submission {
            id: urb.id,
            setup: urb.setup,
            requested: urb.length,
            data: urb.data.to_vec(),
            is_overtaken: false,
        });
    }

    fn complete(&mut self, urb: Urb, outcome: TransferStatus) {
        let endpoint = self.endpoints.entry(pipe(&urb)).or_default();
        let position = endpoint.position_of(&urb);
        let is_in_order = ends_in_order(&urb, outcome);
        if position.is_none() && endpoint.has_paired && is_in_order {
            self.flaws.note(Flaw::MissingHalf);
        }
        endpoint.has_paired |= position.is_some();
        let submission = position.and_then(|position| endpoint.pending.remove(position));
        let Submission { setup, requested, data: sent, .. } = submission.unwrap_or_default();
        self.bytes_held -= sent.len();
        let overtaken = if is_in_order { position.unwrap_or(0) } else { 0 };
        // With USB 3's streams, bulk transfers end in any order, so one that is overtaken may yet complete.
        // Video uses no streams: for a framer it is lost.
        if urb.kind == TransferType::Bulk {
            for submission in endpoint.pending.range_mut(..overtaken) {
                endpoint.lost_a_completion |= !submission.is_overtaken;
                submission.is_overtaken = true;
            }
        }
        let lost = if urb.kind == TransferType::Bulk { 0 } else { overtaken };
        for overtaken in endpoint.pending.drain(..lost) {
            endpoint.lost_a_completion = true;
            self.bytes_held -= overtaken.data.len();
            self.flaws.note(Flaw::MissingHalf);
        }
        let data = if urb.data.is_empty() { sent } else { urb.data.to_vec() };

        let content = match (urb.kind, setup) {
            (TransferType::Bulk, _) => EventContent::Bulk(BulkTransfer {
                time: urb.time,
                cut_bytes: urb.length.unwrap_or(0).saturating_sub(data.len()),
                data,
                requested,
                follows_gap: std::mem::take(&mut endpoint.lost_a_completion),
                is_corrupt: matches!(outcome, TransferStatus::Failed | TransferStatus::Stalled),
            }),
            (TransferType::Interrupt, _) => EventContent::Interrupt(data),
            (TransferType::Control, Some(setup)) => EventContent::Control { setup, data },
            (TransferType::Control, None) => return,
            // Its buffer is stale.
            (TransferType::Isochronous, _) if !is_in_order => {
                EventContent::Isochronous(IsoTransfer::default())
            }
            (TransferType::Isochronous, _) => {
                let gap = std::mem::take(&mut endpoint.lost_a_completion).then_some(Err(PacketError::Missed));
                EventContent::Isochronous(IsoTransfer::of(urb.time, gap.into_iter().chain(urb.packets)))
            }
        };
        let endpoint = match content {
            EventContent::Control { setup, .. } => urb.endpoint & 0x7F | setup.request_type & 0x80,
            _ => urb.endpoint,
        };
        self.events.push_back(Event { time: urb.time, device: urb.device, endpoint, outcome, content });
    }
}

/// A transfer ends ahead of older ones if it is cancelled, if the host refuses it, or if its endpoint is shut
/// down, which Linux does from the newest to the oldest.
fn ends_in_order(urb: &Urb, outcome: TransferStatus) -> bool {
    match outcome {
        TransferStatus::Cancelled | TransferStatus::Unplugged => false,
        TransferStatus::Failed => !urb.packets.is_empty(),
        _ => true,
    }
}

/// Not every dialect gives both halves of a control transfer the same direction.
fn pipe(urb: &Urb) -> (UsbAddress, u8) {
    (urb.device, if urb.kind == TransferType::Control { urb.endpoint & 0x7F } else { urb.endpoint })
}

impl EndpointQueue {
    fn position_of(&self, urb: &Urb) -> Option<usize> {
        self.pending.iter().position(|submission| submission.id == urb.id)
    }
}
