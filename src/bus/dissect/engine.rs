//! Follows the orders that a bus engine is given, and the answers that it reports.

use std::sync::Arc;

use super::{BusStep, WidthLookup};
use crate::bus::messages::{high_first, number};
use crate::bus::{Access, BusRole, RegisterCache, RegisterWidths, SensorBusAccess};
use crate::profile::{BusAddress, Cycles, Direction, Engine, Register, Slots, Wire};

pub struct EngineDissector {
    engine: Arc<Engine>,
    /// The cycle that was started last, until its access is over.
    running: Option<RunningCycle>,
    /// The last access was part of a cycle, so a poll is too.
    polling: bool,
    /// What the polls since that start have shown.
    polled: RegisterCache,
    /// How far an address register that increments has moved since it was last seen.
    increments: u32,
}

#[derive(Clone, Copy)]
struct RunningCycle {
    direction: Direction,
    /// Its place among the engine's accesses, and among the cycles of that one.
    access: usize,
    cycle: usize,
    is_last: bool,
    slots: Slots,
    device: Option<BusAddress>,
    /// Every cycle before it was seen, with all its registers.
    is_complete: bool,
    /// The bytes of index and of data that the access moves.
    moved: RegisterWidths,
    /// The bytes in one of the device's values. The data may be those of several registers.
    value_bytes: usize,
}

impl RunningCycle {
    fn unanswered(self) -> SensorBusAccess {
        SensorBusAccess {
            direction: self.direction,
            device: self.device,
            address: self.is_complete.then_some(self.slots.address),
            value: None,
            widths: (self.moved.0, self.value_bytes),
        }
    }

    /// One access for each value in `data`.
    fn with(self, data: u32) -> Vec<SensorBusAccess> {
        let bytes = high_first(data, 8 * self.moved.1 as u32);
        let access = |(offset, value)| SensorBusAccess {
            address: Some(self.slots.address.wrapping_add(offset)),
            value: Some(number(value)),
            ..self.unanswered()
        };
        (0..).zip(bytes.chunks_exact(self.value_bytes)).map(access).collect()
    }
}

impl EngineDissector {
    pub fn new(engine: Arc<Engine>) -> Self {
        Self { engine, running: None, polling: false, polled: RegisterCache::default(), increments: 0 }
    }

    pub fn see(&mut self, access: &Access, cache: &RegisterCache, widths_of: WidthLookup) -> BusStep {
        let was_polling = std::mem::replace(&mut self.polling, true);
        let is = |register: &Register| register.overlaps(&access.register);
        if self.engine.is_incrementing(&access.register) {
            self.increments = 0;
        }
        if access.direction == Direction::Read {
            let is_status = was_polling && self.engine.status().any(|status| is(status));
            let awaits_result = |running: &RunningCycle| {
                running.direction == Direction::Read && running.is_last && running.is_complete
            };
            let read =
                self.running.filter(awaits_result).filter(|_| self.engine.results().any(|result| is(result)));
            if is_status || read.is_some() {
                self.polled.note_read(&access.register, &access.items);
                return (BusRole::Driving, if is_status { self.poll(read) } else { self.result(read) });
            }
        } else if let Some(mut started) = self.started_by(access, cache, widths_of) {
            self.count_increment(&mut started);
            let unpolled = self.finish();
            (self.running, self.polled) = (Some(started), RegisterCache::default());
            return (BusRole::Driving, unpolled);
        } else if self
            .engine
            .accesses
            .iter()
            .any(|ours| ends_with(&ours.abort, access, cache) || ends_with(&ours.dummy, access, cache))
        {
            return (BusRole::Driving, Vec::new());
        }
        self.polling = false;
        // A register is read before a part of it is written.
        let prepares_for =
            |wire: &Wire| is(&wire.register) && (access.direction == Direction::Write || wire.is_partial());
        let prepares = self.engine.select.iter().any(|wire| is(&wire.register))
            || self.engine.cycles().flatten().any(prepares_for);
        (if prepares { BusRole::Preparing } else { BusRole::Unrelated }, self.finish())
    }

    /// A write whose end nobody waited for is taken to have worked.
    pub fn finish(&mut self) -> Vec<SensorBusAccess> {
        match self.running.take_if(|running| running.direction == Direction::Write && running.is_last) {
            Some(write) if write.is_complete => write.with(write.slots.data),
            _ => Vec::new(),
        }
    }

    /// Adds to an access's address what the chip has added, once the access has come to its last cycle.
    fn count_increment(&mut self, started: &mut RunningCycle) {
        if started.is_last && self.engine.increments.is_some() {
            let places = self.engine.accesses[started.access].carried.address;
            started.slots.address = started.slots.address.wrapping_add(self.increments) & places;
            self.increments = self.increments.wrapping_add(1);
        }
    }

    /// Ends `read`, once all of its value has been fetched.
    fn result(&mut self, read: Option<RunningCycle>) -> Vec<SensorBusAccess> {
        let value_of = |read: RunningCycle| {
            self.engine.accesses[read.access].value(&mut |register| Ok(self.polled.get(register))).ok()?
        };
        let Some((read, value)) = read.zip(read.and_then(value_of)) else { return Vec::new() };
        self.running = None;
        read.with(value)
    }

    /// Takes a reading of the status. One register may hold both that and the result of `read`.
    fn poll(&mut self, read: Option<RunningCycle>) -> Vec<SensorBusAccess> {
        match self.engine.succeeded(&mut |register| Ok(self.polled.get(register))) {
            Ok(Some(true)) if read.is_some() => self.result(read),
            Ok(Some(true)) => self.finish(),
            Ok(Some(false)) => {
                // A read goes on from the cycle that failed, so it is kept.
                let write = self.running.take_if(|running| running.direction == Direction::Write);
                write.or(self.running).map(RunningCycle::unanswered).into_iter().collect()
            }
            _ => Vec::new(),
        }
    }

    /// The cycle that `access` starts. Where several fit, as with a count of bytes, the device's widths decide.
    fn started_by(
        &self,
        access: &Access,
        cache: &RegisterCache,
        widths_of: WidthLookup,
    ) -> Option<RunningCycle> {
        let widths_of =
            |cycle: &RunningCycle| widths_of(cycle.device?).filter(|_| self.engine.has_several_widths);
        let has_another_index =
            |cycle: &RunningCycle| widths_of(cycle).is_some_and(|widths| widths.0 != cycle.moved.0);
        let fitting = self.engine.accesses.iter().enumerate();
        let fitting = fitting.filter_map(|(place, ours)| self.as_cycle_of(place, ours, access, cache));
        let started = fitting.min_by_key(|cycle| (has_another_index(cycle), !cycle.is_complete))?;
        let guess = if started.moved.1 == 2 { 2 } else { 1 };
        Some(RunningCycle { value_bytes: widths_of(&started).map_or(guess, |widths| widths.1), ..started })
    }

    fn as_cycle_of(
        &self,
        place: usize,
        ours: &Cycles,
        access: &Access,
        cache: &RegisterCache,
    ) -> Option<RunningCycle> {
        // Of several writes to one register, only the last is known.
        let could_be = |cycle: &[Wire]| {
            last_writes(cycle).all(|wire| decode_cached(wire, cache, &mut Slots::default()) != Some(false))
        };
        let cycle =
            ours.cycles.iter().position(|cycle| ends_with(cycle, access, cache) && could_be(cycle))?;
        let (direction, wires, moved) = (ours.direction, &ours.cycles[cycle], ours.bytes());
        let earlier = self.running.filter(|earlier| {
            cycle > 0
                && (earlier.direction, earlier.moved.0) == (direction, moved.0)
                && earlier.cycle + 1 >= cycle
        });
        let mut slots = earlier.map(|earlier| earlier.slots).unwrap_or_default();
        let is_complete = last_writes(wires).all(|wire| decode_cached(wire, cache, &mut slots) == Some(true))
            && (cycle == 0 || earlier.is_some_and(|earlier| earlier.is_complete));
        let device = wires.iter().chain(&self.engine.select).find_map(|wire| {
            let mut selected = Slots::default();
            (decode_cached(wire, cache, &mut selected) == Some(true) && selected.device != 0)
                .then_some(BusAddress(selected.device as u8))
        });
        let is_last = cycle + 1 == ours.cycles.len();
        Some(RunningCycle {
            direction,
            access: place,
            cycle,
            is_last,
            slots,
            device,
            is_complete,
            moved,
            value_bytes: moved.1,
        })
    }
}

/// Whether the last value of the wire's register fits it, if that value is known. Fills in what it carries.
fn decode_cached(wire: &Wire, cache: &RegisterCache, slots: &mut Slots) -> Option<bool> {
    cache.get(&wire.register).map(|items| wire.decode(&items, slots))
}

/// Whether `access` is the write that sets these off.
fn ends_with(wires: &[Wire], access: &Access, cache: &RegisterCache) -> bool {
    let Some(last) = wires.last().filter(|last| last.register.overlaps(&access.register)) else {
        return false;
    };
    if last.register.count.is_none() {
        return last.decode(&access.items, &mut Slots::default());
    }
    // A driver may write a list in pieces.
    access.register.addresses().end == last.register.addresses().end
        && decode_cached(last, cache, &mut Slots::default()) == Some(true)
}

fn last_writes(wires: &[Wire]) -> impl Iterator<Item = &Wire> {
    let is_written_again =
        |index: usize| wires[index + 1..].iter().any(|later| later.register.overlaps(&wires[index].register));
    wires.iter().enumerate().filter(move |&(index, _)| !is_written_again(index)).map(|(_, wire)| wire)
}
