//! Joins each completion to its submission.
//!
//! A capture that cannot keep up drops whole records and leaves no mark. Transfers on one endpoint
//! complete in order, so a submission that is overtaken shows such a loss.

use std::collections::{BTreeMap, HashMap, VecDeque};

use super::urb::{Cut, Kind, Urb};
use crate::link::{PacketError, Setup, Transfer};
use crate::trace::event::{Content, Outcome};
use crate::trace::{Address, Event};

/// Per endpoint. Drivers queue a few dozen transfers at most.
const MOST_PENDING: usize = 256;

#[derive(Default)]
pub struct Pairing {
    /// How many transfers lack data, by cause.
    pub cuts: BTreeMap<Cut, u64>,
    /// The transfers of which a half is missing.
    pub unpaired: u64,
    endpoints: HashMap<(Address, u8), Endpoint>,
}

#[derive(Default)]
struct Endpoint {
    pending: VecDeque<Submission>,
    lost_a_completion: bool,
}

struct Submission {
    id: u64,
    setup: Option<Setup>,
    data: Vec<u8>,
}

impl Pairing {
    pub fn add(&mut self, urb: Urb) -> Option<Event> {
        if let Some(cut) = urb.cut {
            *self.cuts.entry(cut).or_default() += 1;
        }
        // Not every dialect gives a control completion its direction.
        let number = if urb.kind == Kind::Control { urb.endpoint & 0x7F } else { urb.endpoint };
        let endpoint = self.endpoints.entry((urb.device, number)).or_default();
        let place = endpoint.pending.iter().position(|submission| submission.id == urb.id);
        let Some(outcome) = urb.outcome else {
            let stale = place.or((endpoint.pending.len() >= MOST_PENDING).then_some(0));
            if stale.and_then(|stale| endpoint.pending.remove(stale)).is_some() {
                endpoint.lost_a_completion = true;
                self.unpaired += 1;
            }
            endpoint.pending.push_back(Submission { id: urb.id, setup: urb.setup, data: urb.data.to_vec() });
            return None;
        };
        let submission = place.and_then(|place| endpoint.pending.remove(place));
        let data = |sent: Option<Submission>| {
            sent.filter(|_| urb.data.is_empty()).map_or_else(|| urb.data.to_vec(), |sent| sent.data)
        };
        let content = match urb.kind {
            Kind::Bulk => Content::Bulk(data(submission)),
            Kind::Interrupt => Content::Interrupt(data(submission)),
            Kind::Control => match submission.as_ref().and_then(|submission| submission.setup) {
                Some(setup) => Content::Control { setup, data: data(submission) },
                None => {
                    self.unpaired += 1;
                    return None;
                }
            },
            // A cancelled transfer ends out of turn, and its buffer is stale.
            Kind::Isochronous if outcome == Outcome::Cancelled => Content::Isochronous(Transfer::default()),
            Kind::Isochronous => {
                let overtaken = endpoint.pending.drain(..place.unwrap_or(0)).count();
                self.unpaired += overtaken as u64;
                let missed = std::mem::take(&mut endpoint.lost_a_completion) || overtaken > 0;
                let mut transfer = Transfer::default();
                transfer.time = urb.time;
                missed
                    .then_some(Err(PacketError::Missed))
                    .into_iter()
                    .chain(urb.packets)
                    .for_each(|packet| transfer.push(packet));
                Content::Isochronous(transfer)
            }
        };
        Some(Event { time: urb.time, device: urb.device, endpoint: urb.endpoint, outcome, content })
    }
}
