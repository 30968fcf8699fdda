//! Follows one camera's register traffic: what the bridge holds, which sensor is fitted, and what that holds.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::log::{LogEntry, LogSubject, LoggedAccess};
use super::recorded_reads::{Identification, RecordedReads};
use crate::bus::{
    self, Access, BusRole, EngineDissector, LinkDissector, RegisterCache, RegisterWidths, SensorBusAccess,
    SensorBusDissector,
};
use crate::link::{LinkKind, Message, SetupPacket};
use crate::notation::Name;
use crate::profile::{Board, BusAddress, BusMaster, Direction, I2c, Page, Profile, Register, Side, Space};

/// Turns one camera's requests into log entries, and keeps the register values that they show.
pub struct RegisterTracker {
    /// Its sensor is our best guess. Any other device on the sensor bus is named by its address.
    pub board: Board,
    pub cache: RegisterCache,
    /// Whether the user named the sensor, or the capture shows its identity.
    pub sensor_is_certain: bool,
    /// Sensor accesses that were seen to succeed.
    pub sensor_accesses: u64,
    /// How to read a device that no profile describes, if the user said so.
    pub stated_widths: Option<RegisterWidths>,
    /// The device that was taken for the sensor is silent, or is no known one. So another may take its place.
    sensor_is_in_doubt: bool,
    candidates: Vec<Arc<Profile>>,
    /// The values read from the sensor. Writes are left out, since one may overwrite an identity register.
    answers: RecordedReads,
    bus: Option<SensorBusDissector>,
    /// One for each space that is behind an engine.
    engines: Vec<(Name, EngineDissector)>,
    link: LinkDissector,
    last_time: Duration,
}

impl RegisterTracker {
    /// `candidates` are the sensors that may be fitted, unless `board` has one.
    pub fn new(board: Board, cache: RegisterCache, candidates: Vec<Arc<Profile>>) -> Result<Self> {
        let sensor_is_certain = board.sensor.is_some();
        let candidates = board.sensor.clone().map_or(candidates, |given| vec![given]);
        let bus = BusMaster::of(&board)?.and_then(SensorBusDissector::new);
        let engine_of =
            |space: &Space| Some((space.name.clone(), EngineDissector::new(space.engine.clone()?)));
        let engines = board.bridge.spaces.values().filter_map(engine_of).collect();
        Ok(Self {
            board,
            cache,
            sensor_is_certain,
            sensor_accesses: 0,
            stated_widths: None,
            sensor_is_in_doubt: !sensor_is_certain,
            candidates,
            answers: RecordedReads::default(),
            bus,
            engines,
            link: LinkDissector::default(),
            last_time: Duration::ZERO,
        })
    }

    /// Takes a request that succeeded. Returns `None` if the profile does not explain it.
    pub fn see(&mut self, time: Duration, setup: SetupPacket, data: &[u8]) -> Option<Vec<LogEntry>> {
        let accesses = bus::recognise(&self.board.bridge, setup, data)?;
        Some(self.see_accesses(time, accesses, Vec::new()))
    }

    /// Takes the accesses that a request has completed.
    pub fn see_accesses(
        &mut self,
        time: Duration,
        to_the_bridge: Vec<Access>,
        on_the_bus: Vec<SensorBusAccess>,
    ) -> Vec<LogEntry> {
        let mut entries: Vec<_> =
            to_the_bridge.into_iter().flat_map(|access| self.see_access(time, access)).collect();
        entries.extend(
            on_the_bus.into_iter().map(|seen| LogEntry { time, subject: self.see_sensor_access(seen) }),
        );
        entries
    }

    /// How a device on the sensor bus is read, if a profile or the user says so.
    pub fn widths_of(&self, device: BusAddress) -> Option<RegisterWidths> {
        layout(&self.board, &self.candidates, device).or(self.stated_widths)
    }

    /// Like `see`, on any other link.
    pub fn see_message(
        &mut self,
        time: Duration,
        link: LinkKind,
        message: &Message,
        is_acknowledged: bool,
    ) -> Option<Vec<LogEntry>> {
        let accesses = self.link.see(&self.board.bridge, link, message)?;
        if !is_acknowledged {
            return None;
        }
        Some(self.see_accesses(time, accesses, Vec::new()))
    }

    /// Logs an access to the bridge, and the accesses that it completes behind an engine or on the sensor bus.
    fn see_access(&mut self, time: Duration, mut access: Access) -> Vec<LogEntry> {
        if let Some(page) =
            selected_page(&self.board, &self.cache, &access.register.space, access.register.address)
        {
            access.register = page.at(access.register.address, access.direction);
        }
        let before = note_access(&mut self.cache, &access);
        let selects_a_page = self.board.is_a_page_selector(&access.register);
        let mut role = BusRole::Unrelated;
        let mut serves = None;
        let mut behind = Vec::new();
        let mut on_the_bus = Vec::new();
        if selects_a_page {
            role = BusRole::Preparing;
        } else if self.engines.iter().all(|(space, _)| *space != access.register.space) {
            for (space, engine) in &mut self.engines {
                let (its_role, ended) = engine.see(&access, &self.cache, &|_| None);
                if its_role > role {
                    (role, serves) = (its_role, Some(space.clone()));
                }
                behind.extend(engine_accesses(&self.board, space, ended));
            }
        }
        if let (BusRole::Unrelated, Some(bus)) = (role, &mut self.bus) {
            let widths_of = |device| layout(&self.board, &self.candidates, device).or(self.stated_widths);
            (role, on_the_bus) = bus.see(&access, &self.cache, &widths_of);
        }

        // If the driver did not poll for a write's end, only the next access reveals it. The write is logged first.
        let ended_earlier = (!behind.is_empty() || matches!(self.bus, Some(SensorBusDissector::Engine(_))))
            && (access.direction == Direction::Write || role != BusRole::Driving);
        let completed_at = if ended_earlier { self.last_time } else { time };
        let mut entries: Vec<_> =
            behind.into_iter().flat_map(|access| self.see_access(completed_at, access)).collect();
        entries.extend(
            on_the_bus
                .into_iter()
                .map(|ended| LogEntry { time: completed_at, subject: self.see_sensor_access(ended) }),
        );
        let own = LogEntry {
            time,
            subject: LogSubject::Access(LoggedAccess { access, before, role, serves, device: None }),
        };
        if ended_earlier {
            entries.push(own);
        } else {
            entries.insert(0, own);
        }
        self.last_time = time;
        entries
    }

    /// The writes whose end nobody has waited for. They come before any request that the profile does not explain.
    pub fn finish(&mut self) -> Vec<LogEntry> {
        let time = self.last_time;
        let behind: Vec<_> = self
            .engines
            .iter_mut()
            .flat_map(|(space, engine)| engine_accesses(&self.board, space, engine.finish()))
            .collect();
        let mut entries: Vec<_> =
            behind.into_iter().flat_map(|access| self.see_access(time, access)).collect();
        for ended in self.bus.as_mut().map(SensorBusDissector::finish).unwrap_or_default() {
            entries.push(LogEntry { time, subject: self.see_sensor_access(ended) });
        }
        entries
    }

    /// Names a cycle on the sensor bus by its device, and notes its value.
    fn see_sensor_access(&mut self, seen: SensorBusAccess) -> LogSubject {
        let (Some(address), Some(value)) = (seen.address, seen.value) else {
            self.sensor_is_in_doubt |= !self.sensor_is_certain && self.is_the_sensor(seen.device);
            let is_expected = self.sensor_is_in_doubt && self.candidate_at(seen.device).is_some();
            let space =
                if is_expected { Side::Sensor.name().into() } else { self.space_of(seen).name.clone() };
            return LogSubject::Unanswered(space, seen);
        };
        self.sensor_accesses += 1;
        self.consider_as_sensor(seen.device);
        let space = self.space_of(seen);
        let register = selected_page(&self.board, &self.cache, &space.name, address)
            .unwrap_or(&space)
            .at(address, seen.direction);
        let device = space.on_the_sensor_bus().map(|i2c| i2c.address);
        if seen.direction == Direction::Read && !self.sensor_is_certain && self.is_the_sensor(seen.device) {
            // A device that was ruled out may yet give a known identity, after a reset.
            let mut answered = Register::clone(&register);
            if answered.space.is_a_device() {
                answered.space = Side::Sensor.name().into();
            }
            self.answers.note(&answered.into(), value);
            self.identify(device);
        }
        let access = Access { direction: seen.direction, register, items: vec![value] };
        LogSubject::Access(LoggedAccess {
            before: note_access(&mut self.cache, &access),
            access,
            role: BusRole::Unrelated,
            serves: None,
            device: device.map(|device| (device, seen.widths)),
        })
    }

    /// A device that was selected before the capture began is taken for the sensor.
    fn is_the_sensor(&self, device: Option<BusAddress>) -> bool {
        self.board.sensor.as_ref().is_some_and(|sensor| device.is_none() || sensor.bus_address() == device)
    }

    fn candidate_at(&self, device: Option<BusAddress>) -> Option<&Arc<Profile>> {
        self.candidates.iter().find(|sensor| device.is_none() || sensor.bus_address() == device)
    }

    /// The space that a profile gives the device, or else the one that names it by its address.
    fn space_of(&self, seen: SensorBusAccess) -> Cow<'_, Space> {
        let device = seen.device.or_else(|| self.board.sensor.as_ref()?.bus_address());
        let Some(device) = device else {
            return Cow::Owned(Space::on_a_sensor_bus(Side::Sensor.name().into(), I2c::at(BusAddress(0)), 8));
        };
        let described = self.board.spaces().find(|space| is_at(space, device) && !space.name.is_a_device());
        described.map_or_else(|| Cow::Owned(device_space(device, seen.widths)), Cow::Borrowed)
    }

    /// Takes `device` for the sensor, if a sensor could be at its address and no other device has that place.
    fn consider_as_sensor(&mut self, device: Option<BusAddress>) {
        let is_the_bridges =
            self.board.bridge.spaces.values().any(|space| device.is_some_and(|device| is_at(space, device)));
        if !self.sensor_is_in_doubt || self.is_the_sensor(device) || is_the_bridges {
            return;
        }
        let Some(sensor) = self.candidate_at(device).cloned() else { return };
        if let Some(other) = self.board.sensor.replace(sensor) {
            for space in other.spaces.values() {
                self.cache.forget_space(&space.name);
            }
        }
        (self.answers, self.sensor_is_in_doubt) = (RecordedReads::default(), false);
    }

    /// Runs each candidate's `identify` offline. The first that passes wins, or else the first that has not failed.
    fn identify(&mut self, device: Option<BusAddress>) {
        let result_for = |candidate: &Arc<Profile>| {
            self.answers.identify(Board { sensor: Some(candidate.clone()), ..self.board.clone() })
        };
        let there = self.candidates.iter().filter(|candidate| candidate.bus_address() == device);
        let best = there
            .map(|candidate| (result_for(candidate), candidate))
            .filter(|(result, _)| *result != Identification::RuledOut)
            .min_by_key(|(result, _)| *result);
        self.sensor_is_certain = best.is_some_and(|(result, _)| result == Identification::Shown);
        self.sensor_is_in_doubt = best.is_none();
        self.board.sensor = match (best, device) {
            (Some((_, sensor)), _) => Some(sensor.clone()),
            (None, device) => device.map(|device| Profile::of_device(I2c::at(device), 8).into()),
        };
    }
}

/// The page that has taken over this address, as far as its selector is known.
pub(super) fn selected_page<'b>(
    board: &'b Board,
    cache: &RegisterCache,
    parent: &'b Name,
    address: u32,
) -> Option<&'b Space> {
    let is_selected = |(_, page): &(&Space, &Page)| {
        cache.get(&page.selector).is_some_and(|items| page.bits.get(items[0]) == page.value)
    };
    let page = board.pages_of(parent).find(is_selected)?.0;
    let is_on_every_page = board.space(parent).ok()?.covering(address, Direction::Read).is_some();
    (!is_on_every_page).then_some(page)
}

/// Updates the cache, and returns what the register held before.
pub(super) fn note_access(cache: &mut RegisterCache, access: &Access) -> Option<u32> {
    let Access { direction, register, items } = access;
    let before = cache.get(register).and_then(|items| items.first().copied());
    match direction {
        Direction::Read => cache.note_read(register, items),
        Direction::Write => cache.note_write(register, items),
    }
    before
}

fn engine_accesses(board: &Board, space: &Name, seen: Vec<SensorBusAccess>) -> Vec<Access> {
    let access = |seen: SensorBusAccess| {
        let register = board.space(space).ok()?.at(seen.address?, seen.direction);
        Some(Access { direction: seen.direction, register, items: vec![seen.value?] })
    };
    seen.into_iter().filter_map(access).collect()
}

/// Whether `space` is the main one of the device at this address on the sensor bus.
fn is_at(space: &Space, device: BusAddress) -> bool {
    space.page.is_none() && space.on_the_sensor_bus().is_some_and(|i2c| i2c.address == device)
}

/// The widths that a profile states for this address, if one does.
fn layout(board: &Board, candidates: &[Arc<Profile>], device: BusAddress) -> Option<RegisterWidths> {
    let mut spaces = board.spaces().chain(candidates.iter().flat_map(|sensor| sensor.spaces.values()));
    let space = spaces.find(|space| is_at(space, device) && !space.name.is_a_device())?;
    Some((space.via.i2c?.index_bits as usize / 8, space.cell_bits() as usize / 8))
}

pub(super) fn device_space(device: BusAddress, (index_bytes, value_bytes): RegisterWidths) -> Space {
    Space::of_device(I2c { index_bits: index_bytes as u32 * 8, ..I2c::at(device) }, value_bytes as u32 * 8)
}
