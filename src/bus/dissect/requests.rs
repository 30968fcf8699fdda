//! Recognises the accesses that take several requests, by the templates that also build them.
//!
//! Each template whose first step fits a request begins an attempt. An attempt ends at the first request to one of its
//! units that is not its next step. So data that follows an unknown command is never taken for a register's.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Access, SensorBusAccess, WidthLookup, accesses_at};
use crate::link::SetupPacket;
use crate::link::uvc::{Query, Request};
use crate::notation::Name;
use crate::profile::{
    AccessValues, BusAddress, CameraUnits, Channel, Direction, Exchange, PayloadLength, PollProgress,
    Profile, Requests, SensorBus, Shape,
};

/// Other programs move up to so many cells at once, on a chip that has bursts.
const MAX_BURST: u32 = 8;
/// With its polls, no access takes more.
const MAX_REQUESTS: usize = 4096;

/// An extension unit's interface and id.
type UnitPlace = (u8, u8);

/// Follows the requests to one bridge.
pub struct RequestDissector {
    bridge: Arc<Profile>,
    templates: Vec<Template>,
    /// Where the profile's units are on this camera, as far as that is known.
    units: HashMap<Name, UnitPlace>,
    /// Without descriptors, a unit is the first that completes an access.
    has_descriptors: bool,
    attempts: Vec<Attempt>,
}

/// The steps of one kind of access.
struct Template {
    /// `None` for the sensor bus.
    space: Option<Name>,
    direction: Direction,
    shape: Shape,
    names_a_device: bool,
    exchanges: Vec<Exchange>,
}

/// An access of which some steps have been seen.
#[derive(Clone)]
struct Attempt {
    template: usize,
    next: usize,
    values: AccessValues,
    /// The caller's numbers for its requests.
    requests: Vec<u64>,
    has_failed: bool,
}

/// A request that is a step of some template.
pub struct MatchedStep {
    /// How many bytes at the start of its data the template accounts for.
    pub needed: usize,
    /// Of the access's data, in bytes.
    pub length: usize,
    pub completes: Option<CompletedAccess>,
}

/// What the last step of a template has done.
#[derive(Default)]
pub struct CompletedAccess {
    pub requests: Vec<u64>,
    pub to_the_bridge: Vec<Access>,
    pub on_the_bus: Vec<SensorBusAccess>,
}

impl RequestDissector {
    pub fn new(bridge: Arc<Profile>) -> Self {
        let mut templates = Vec::new();
        for space in bridge.spaces.values().filter(|space| space.page.is_none()) {
            let Some(requests) = &space.via.requests else { continue };
            let mut shapes = Shape::all_of(space);
            if space.width.is_some() && super::has_bursts(space) {
                shapes.extend((1..=MAX_BURST).map(|cells| Shape::of(space, cells)));
                shapes.sort_by_key(|shape| shape.length);
                shapes.dedup();
            }
            templates.extend(Template::all(Some(&space.name), requests, &shapes));
        }
        if let Some(SensorBus::Requests(requests)) = &bridge.sensor_bus {
            templates.extend(Template::all(None, requests, &Shape::ON_A_BUS));
        }
        Self { bridge, templates, units: HashMap::new(), has_descriptors: false, attempts: Vec::new() }
    }

    pub fn locate_units(&mut self, camera: &CameraUnits) {
        self.has_descriptors = true;
        let found = self.bridge.units.iter().filter_map(|(name, unit)| Some((name, camera.locate(unit)?)));
        self.units = found.map(|(name, unit)| (name.clone(), (unit.interface, unit.id))).collect();
    }

    /// Whether some template has a step on this control.
    pub fn uses(&self, query: Query) -> bool {
        let mut exchanges = self.templates.iter().flat_map(|template| &template.exchanges);
        exchanges.any(|exchange| match &exchange.channel {
            Channel::Control { unit, selector } => {
                *selector == query.selector && self.units.get(unit) == Some(&(query.interface, query.unit))
            }
            Channel::Vendor { .. } => false,
        })
    }

    /// Whether the request with this number may yet turn out to be part of an access.
    pub fn awaits(&self, number: u64) -> bool {
        self.attempts.iter().any(|attempt| attempt.requests.binary_search(&number).is_ok())
    }

    /// Ends the attempts that this request disturbs, or all of them.
    pub fn abandon(&mut self, setup: Option<SetupPacket>) {
        let mut attempts = std::mem::take(&mut self.attempts);
        attempts.retain(|attempt| setup.is_some_and(|setup| !self.disturbs(setup, attempt)));
        self.attempts = attempts;
    }

    /// Takes a request that succeeded, with a number that is higher than any before. `None` if it is no step.
    pub fn see(
        &mut self,
        number: u64,
        setup: SetupPacket,
        data: &[u8],
        widths_of: WidthLookup,
    ) -> Option<MatchedStep> {
        let (disturbed, untouched): (Vec<_>, _) =
            std::mem::take(&mut self.attempts).into_iter().partition(|attempt| self.disturbs(setup, attempt));
        self.attempts = untouched;
        let advance = |before: Attempt| Some((self.advanced(&before, number, setup, data)?, before));
        let mut advanced: Vec<_> = disturbed.into_iter().filter_map(advance).collect();
        if advanced.is_empty() {
            let may_begin = |&index: &usize| self.fits(&self.templates[index].exchanges[0], setup, data);
            advanced.extend(
                (0..self.templates.len())
                    .filter(may_begin)
                    .map(|index| self.begin(index))
                    .filter_map(advance),
            );
        }

        let is_over =
            |attempt: &Attempt| attempt.has_failed || attempt.next == self.template(attempt).exchanges.len();
        // Several shapes fit where a template does not state its lengths. The device's own then decides.
        let suits_the_device = |attempt: &Attempt| {
            let Shape { index_bytes, length } = self.template(attempt).shape;
            widths_of(BusAddress(attempt.values.device as u8)) == Some((index_bytes, length))
        };
        let (attempt, before) =
            advanced.iter().min_by_key(|(attempt, _)| (!is_over(attempt), !suits_the_device(attempt)))?;
        let template = self.template(attempt);
        let (needed, length) = (template.exchanges[before.next].needed, template.shape.length);
        if !is_over(attempt) {
            self.attempts.extend(advanced.into_iter().map(|(attempt, _)| attempt));
            return Some(MatchedStep { needed, length, completes: None });
        }
        let completes = self.complete(attempt, widths_of)?;
        // The chip keeps the last address, so a program may ask for the answer alone.
        let asks = template.exchanges.iter().filter(|exchange| exchange.is_read).count();
        let may_repeat = template.direction == Direction::Read && asks == 1 && before.next > 0;
        self.assume_units(attempt.template, setup);
        if may_repeat {
            self.attempts.push(Attempt { requests: Vec::new(), ..before.clone() });
        }
        Some(MatchedStep { needed, length, completes: Some(completes) })
    }

    fn template(&self, attempt: &Attempt) -> &Template {
        &self.templates[attempt.template]
    }

    fn begin(&self, template: usize) -> Attempt {
        let values = AccessValues::unknown(self.templates[template].shape);
        Attempt { template, next: 0, values, requests: Vec::new(), has_failed: false }
    }

    /// The attempt after this request, if that is its next step.
    fn advanced(&self, attempt: &Attempt, number: u64, setup: SetupPacket, data: &[u8]) -> Option<Attempt> {
        let exchange = &self.template(attempt).exchanges[attempt.next];
        if !self.fits(exchange, setup, data) || attempt.requests.len() >= MAX_REQUESTS {
            return None;
        }
        let mut after = attempt.clone();
        after.requests.push(number);
        if setup.is_vendor() && !exchange.decode_setup(setup, &mut after.values) {
            return None;
        }
        match exchange.progress(data) {
            PollProgress::Busy => {}
            PollProgress::Failed => after.has_failed = true,
            PollProgress::Done if exchange.decode(data, &mut after.values) => after.next += 1,
            PollProgress::Done => return None,
        }
        Some(after)
    }

    /// Whether the request goes where `exchange` does, and has room for its bytes. Some programs send only those.
    fn fits(&self, exchange: &Exchange, setup: SetupPacket, data: &[u8]) -> bool {
        let is_too_long =
            matches!(exchange.length, PayloadLength::Fixed(length) if length < setup.length.into());
        let is_there = match &exchange.channel {
            Channel::Control { selector, .. } => {
                Query::of(setup).is_some_and(|query| query.selector == *selector)
            }
            Channel::Vendor { request_type } => setup.request_type == *request_type,
        };
        is_there
            && exchange.is_read == setup.is_read()
            && !is_too_long
            && data.len() >= exchange.needed
            && self.reaches(setup, &exchange.channel)
    }

    fn disturbs(&self, setup: SetupPacket, attempt: &Attempt) -> bool {
        self.template(attempt).exchanges.iter().any(|exchange| self.reaches(setup, &exchange.channel))
    }

    /// Whether the request moves data to or from the channel's unit. LEN, INFO and the like may come at any time.
    fn reaches(&self, setup: SetupPacket, channel: &Channel) -> bool {
        let Channel::Control { unit, .. } = channel else { return setup.is_vendor() };
        let Some(query @ Query { request: Request::SetCur | Request::GetCur, unit: 1.., .. }) =
            Query::of(setup)
        else {
            return false;
        };
        match self.units.get(unit) {
            Some(&place) => place == (query.interface, query.unit),
            None => !self.has_descriptors && self.bridge.units[unit].id.is_none_or(|id| id == query.unit),
        }
    }

    fn assume_units(&mut self, template: usize, last: SetupPacket) {
        let channel = self.templates[template].exchanges.last().map(|exchange| &exchange.channel);
        if let (Some(Channel::Control { unit, .. }), Some(query)) = (channel, Query::of(last))
            && !self.units.contains_key(unit)
        {
            log::warn!(
                "assumed: unit {} is the one that {} describes, since the descriptors are not in the capture",
                query.unit,
                self.bridge.name
            );
            self.units.insert(unit.clone(), (query.interface, query.unit));
        }
    }

    /// `None` if it failed anywhere but on the sensor bus, or is no access that its space has.
    fn complete(&self, attempt: &Attempt, widths_of: WidthLookup) -> Option<CompletedAccess> {
        let (template, values) = (self.template(attempt), &attempt.values);
        let mut completed = CompletedAccess { requests: attempt.requests.clone(), ..Default::default() };
        match &template.space {
            Some(_) if attempt.has_failed => return None,
            Some(name) => {
                let space = self.bridge.spaces.get(name)?;
                let cells = values.cells(space.cell_bits());
                completed.to_the_bridge = accesses_at(space, template.direction, values.address, cells)?;
            }
            None => completed.on_the_bus = template.bus_accesses(attempt, widths_of),
        }
        Some(completed)
    }
}

impl Template {
    /// One for each direction and shape that `requests` can carry.
    fn all(space: Option<&Name>, requests: &Requests, shapes: &[Shape]) -> Vec<Self> {
        let kinds = shapes.iter().flat_map(|&shape| [(Direction::Write, shape), (Direction::Read, shape)]);
        let procedures = kinds.filter_map(|(direction, shape)| requests.procedure(direction, shape).ok());
        procedures
            .map(|procedure| Self {
                space: space.cloned(),
                direction: procedure.direction,
                shape: procedure.shape,
                names_a_device: procedure.carried().device != 0,
                exchanges: procedure.exchanges().cloned().collect(),
            })
            .filter(|template| !template.exchanges.is_empty())
            .collect()
    }

    /// Two bytes are two accesses, if the device is known to have registers of one.
    fn bus_accesses(
        &self,
        Attempt { values, has_failed, .. }: &Attempt,
        widths_of: WidthLookup,
    ) -> Vec<SensorBusAccess> {
        let Shape { index_bytes, length } = self.shape;
        let device = self.names_a_device.then_some(BusAddress(values.device as u8));
        let has_bytes = device.and_then(widths_of) == Some((index_bytes, 1));
        let widths = (index_bytes, if has_bytes { 1 } else { length });
        let access = |address, value| SensorBusAccess {
            direction: self.direction,
            device,
            address: Some(address),
            value,
            widths,
        };
        if *has_failed {
            return vec![access(values.address, None)];
        }
        let high_first = values.cells(8 * widths.1 as u32).into_iter().rev();
        (values.address..=u32::MAX)
            .zip(high_first)
            .map(|(address, value)| access(address, Some(value)))
            .collect()
    }
}
