//! Follows one camera's register traffic: what the bridge holds, which sensor is fitted, and what that holds.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::Entry;
use super::log::{Accessed, Subject};
use crate::bus::{self, Access, BusAccess, BusWatch, Known, Layout, MessageWatch, Role};
use crate::link::{Message, Setup};
use crate::profile::{Board, BusAddress, Direction, I2c, Master, Page, Profile, Side, Space};
use crate::steps::{Machine, Variables};

pub struct RegisterWatch {
    /// Its sensor is our best guess at the device that answered last.
    pub board: Board,
    pub known: Known,
    /// Whether the user named the sensor, or the capture shows its identity.
    pub sensor_is_certain: bool,
    /// Sensor accesses that were seen to succeed.
    pub sensor_accesses: u64,
    candidates: Vec<Arc<Profile>>,
    /// What the sensor has been read to hold. A write may hide its identity, so those do not count.
    answers: Known,
    bus: Option<BusWatch>,
    messages: MessageWatch,
    last_time: Duration,
}

impl RegisterWatch {
    /// `candidates` are the sensors that may be fitted, unless `board` has one.
    pub fn new(board: Board, known: Known, candidates: Vec<Arc<Profile>>) -> Result<Self> {
        let sensor_is_certain = board.sensor.is_some();
        let candidates = board.sensor.clone().map_or(candidates, |given| vec![given]);
        let bus = Master::of(&board)?.and_then(BusWatch::new);
        let (sensor_accesses, answers, messages, last_time) = Default::default();
        Ok(Self {
            board,
            known,
            sensor_is_certain,
            sensor_accesses,
            candidates,
            answers,
            bus,
            messages,
            last_time,
        })
    }

    /// Takes a request that succeeded. Gives `None` if the profile does not explain it.
    pub fn see(&mut self, time: Duration, setup: Setup, data: &[u8]) -> Option<Vec<Entry>> {
        let mut entries = Vec::new();
        for access in bus::recognise(&self.board.bridge, setup, data)? {
            let before = self.note(&access);
            let layout_of = |device| layout(&self.board, &self.candidates, device);
            let (role, ended) = self
                .bus
                .as_mut()
                .map_or((Role::Unrelated, Vec::new()), |bus| bus.see(&access, &self.known, &layout_of));
            // A write that nobody waited for is over only by the time that something else is done.
            let ended_earlier = matches!(self.bus, Some(BusWatch::Engine(_)))
                && (access.direction == Direction::Write || role != Role::Driving);
            let lifted_time = if ended_earlier { self.last_time } else { time };
            let lifted: Vec<_> = ended
                .into_iter()
                .map(|ended| Entry { time: lifted_time, subject: self.lift(ended) })
                .collect();
            let own = vec![Entry {
                time,
                subject: Subject::Access(Accessed { access, before, role, device: None }),
            }];
            entries.extend(if ended_earlier { [lifted, own] } else { [own, lifted] }.into_iter().flatten());
            self.last_time = time;
        }
        Some(entries)
    }

    /// Takes a message from a bus that has no bridge.
    pub fn see_message(&mut self, time: Duration, message: &Message, is_acknowledged: bool) -> Vec<Entry> {
        let accesses = self
            .messages
            .see(message, is_acknowledged, &|device| layout(&self.board, &self.candidates, device));
        accesses.into_iter().map(|access| Entry { time, subject: self.lift(access) }).collect()
    }

    pub fn finish(&mut self) -> Option<Entry> {
        let ended = self.bus.as_mut()?.finish()?;
        Some(Entry { time: self.last_time, subject: self.lift(ended) })
    }

    /// Gives what the register held before.
    fn note(&mut self, Access { direction, register, items }: &Access) -> Option<u32> {
        let before = self.known.get(register).map(|items| items[0]);
        match direction {
            Direction::Read => self.known.note_read(register, items),
            Direction::Write => self.known.note_write(register, items),
        }
        before
    }

    fn lift(&mut self, seen: BusAccess) -> Subject {
        let (Some(address), Some(value)) = (seen.address, seen.value) else {
            return Subject::Unanswered(seen);
        };
        self.sensor_accesses += 1;
        let sensor = self.sensor_at(seen.device);
        let Some(space) =
            sensor.spaces.values().find(|space| space.via.i2c.is_some() && space.via.page.is_none())
        else {
            return Subject::Unanswered(seen);
        };
        let is_shown = |(_, page): &(&Space, Page)| {
            page.selector.address != address
                && self.known.get(&page.selector).is_some_and(|items| page.is_shown_by(items[0]))
        };
        let space = self.board.pages_of(space).find(is_shown).map_or(space, |(page, _)| page);
        let access = Access {
            direction: seen.direction,
            register: space.at(address, seen.direction),
            items: vec![value],
        };
        if seen.direction == Direction::Read && !self.sensor_is_certain {
            self.answers.note_read(&access.register, &[value]);
            self.identify(sensor.bus_address());
        }
        Subject::Access(Accessed {
            before: self.note(&access),
            access,
            role: Role::Unrelated,
            device: sensor.bus_address(),
        })
    }

    fn sensor_at(&mut self, device: Option<BusAddress>) -> Arc<Profile> {
        let fits = |sensor: &&Arc<Profile>| device.is_none() || sensor.bus_address() == device;
        if let Some(same) = self.board.sensor.as_ref().filter(fits) {
            return same.clone();
        }
        let sensor = self.candidates.iter().find(fits).cloned().unwrap_or_else(|| anonymous(device));
        if let Some(other) = self.board.sensor.replace(sensor.clone()) {
            other.spaces.keys().for_each(|space| self.known.forget_space(space));
            (self.answers, self.sensor_is_certain) = Default::default();
        }
        sensor
    }

    /// Runs each candidate's `identify` on paper. One that holds wins, or else the first that still may.
    fn identify(&mut self, device: Option<BusAddress>) {
        let variables = Variables::default();
        let open_checks = |candidate: &Arc<Profile>| {
            let (board, mut paper) =
                (Board { sensor: Some(candidate.clone()), ..self.board.clone() }, self.answers.clone());
            let mut machine = Machine::new(board, &mut paper, &variables);
            machine.run(Side::Sensor, "identify").ok()?;
            (machine.findings.failed_checks == 0).then_some(machine.findings.open_checks)
        };
        let there = self.candidates.iter().filter(|candidate| candidate.bus_address() == device);
        let best = there
            .filter_map(|candidate| Some((open_checks(candidate)? > 0, candidate)))
            .min_by_key(|(is_open, _)| *is_open);
        self.sensor_is_certain = best.is_some_and(|(is_open, _)| !is_open);
        self.board.sensor = Some(best.map_or_else(|| anonymous(device), |(_, sensor)| sensor.clone()));
    }
}

/// An unknown device is taken to have the commonest layout.
fn layout(board: &Board, candidates: &[Arc<Profile>], device: BusAddress) -> Layout {
    let sensor = board.sensor.iter().chain(candidates).find(|sensor| sensor.bus_address() == Some(device));
    let layout =
        |space: &Space| Some((space.via.i2c?.index_bits as usize / 8, space.cell_bits() as usize / 8));
    sensor.and_then(|sensor| sensor.spaces.values().find_map(layout)).unwrap_or((1, 1))
}

fn anonymous(device: Option<BusAddress>) -> Arc<Profile> {
    Profile::anonymous(I2c { address: device.unwrap_or(BusAddress(0)), index_bits: 8 }, 8).into()
}
