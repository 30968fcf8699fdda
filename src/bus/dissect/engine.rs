//! Follows the orders that a bus engine is given, and the answers that it reports.

use std::sync::Arc;

use crate::bus::{Access, BusRole, RegisterCache, RegisterWidths, SensorBusAccess};
use crate::profile::{BusAddress, Direction, Engine, Register, Slots, Wire};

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
    cycle: usize,
    slots: Slots,
    device: Option<BusAddress>,
    /// Every cycle before it was seen, with all its registers.
    is_complete: bool,
    widths: RegisterWidths,
}

impl RunningCycle {
    fn with(self, value: Option<u32>) -> SensorBusAccess {
        SensorBusAccess {
            direction: self.direction,
            device: self.device,
            address: self.is_complete.then_some(self.slots.address),
            value,
            widths: self.widths,
        }
    }
}

impl EngineDissector {
    pub fn new(engine: Arc<Engine>) -> Self {
        Self { engine, running: None, polling: false, polled: RegisterCache::default(), increments: 0 }
    }

    pub fn see(&mut self, access: &Access, cache: &RegisterCache) -> (BusRole, Option<SensorBusAccess>) {
        let was_polling = std::mem::replace(&mut self.polling, true);
        let is = |register: &Register| register.overlaps(&access.register);
        if self.engine.is_incrementing(&access.register) {
            self.increments = 0;
        }
        if access.direction == Direction::Read {
            if was_polling && self.engine.status().any(|status| is(status)) {
                self.polled.note_read(&access.register, &access.items);
                return (BusRole::Driving, self.poll());
            }
            let is_last = |running: &mut RunningCycle| {
                running.direction == Direction::Read && running.cycle + 1 == self.engine.read.cycles.len()
            };
            let is_result = self.engine.result.as_deref().is_some_and(is);
            if let Some(read) =
                self.running.take_if(|running| is_result && is_last(running) && running.is_complete)
            {
                return (BusRole::Driving, Some(read.with(Some(access.items[0]))));
            }
        } else if let Some(mut started) = self.started_by(access, cache) {
            self.count_increment(&mut started);
            let unpolled = self.finish();
            (self.running, self.polled) = (Some(started), RegisterCache::default());
            return (BusRole::Driving, unpolled);
        } else if [&self.engine.read, &self.engine.write]
            .iter()
            .any(|ours| ends_with(&ours.abort, access, cache) || ends_with(&ours.dummy, access, cache))
        {
            return (BusRole::Driving, None);
        }
        self.polling = false;
        let cycles = self.engine.read.cycles.iter().chain(&self.engine.write.cycles).flatten();
        let prepares = self.engine.select.iter().any(|wire| is(&wire.register))
            || (access.direction == Direction::Write && cycles.into_iter().any(|wire| is(&wire.register)));
        (if prepares { BusRole::Preparing } else { BusRole::Unrelated }, self.finish())
    }

    /// A write whose end nobody waited for is taken to have worked.
    pub fn finish(&mut self) -> Option<SensorBusAccess> {
        let is_sent = |running: &mut RunningCycle| {
            running.direction == Direction::Write && running.cycle + 1 == self.engine.write.cycles.len()
        };
        self.running
            .take_if(is_sent)
            .filter(|write| write.is_complete)
            .map(|write| write.with(Some(write.slots.data)))
    }

    /// Adds to an access's address what the chip has added, once the access has come to its last cycle.
    fn count_increment(&mut self, started: &mut RunningCycle) {
        let is_last = started.cycle + 1 == self.engine.towards(started.direction).cycles.len();
        if is_last && self.engine.increments.is_some() {
            let places = self.engine.carried(started.direction).address;
            started.slots.address = started.slots.address.wrapping_add(self.increments) & places;
            self.increments = self.increments.wrapping_add(1);
        }
    }

    fn poll(&mut self) -> Option<SensorBusAccess> {
        match self
            .engine
            .succeeded(&mut |register| Ok(self.polled.get(register).map(|items| items[0])))
            .ok()??
        {
            true => self.finish(),
            // A read goes on from the cycle that failed, so it is kept.
            false if self.running?.direction == Direction::Read => self.running.map(|read| read.with(None)),
            false => self.running.take().map(|write| write.with(None)),
        }
    }

    fn started_by(&self, access: &Access, cache: &RegisterCache) -> Option<RunningCycle> {
        // Of several writes to one register, only the last is known.
        let could_be = |cycle: &[Wire]| {
            last_writes(cycle).all(|wire| {
                cache.get(&wire.register).is_none_or(|items| wire.decode(&items, &mut Slots::default()))
            })
        };
        let starts = |direction| {
            let cycles = &self.engine.towards(direction).cycles;
            cycles
                .iter()
                .position(|cycle| ends_with(cycle, access, cache) && could_be(cycle))
                .map(|index| (direction, index, &cycles[index]))
        };
        let (direction, cycle, wires) = starts(Direction::Write).or_else(|| starts(Direction::Read))?;
        let earlier = self
            .running
            .filter(|earlier| cycle > 0 && earlier.direction == direction && earlier.cycle + 1 >= cycle);
        let mut slots = earlier.map(|earlier| earlier.slots).unwrap_or_default();
        let decode = |wire: &Wire, slots: &mut Slots| {
            cache.get(&wire.register).is_some_and(|items| wire.decode(&items, slots))
        };
        let is_complete = last_writes(wires).all(|wire| decode(wire, &mut slots))
            && (cycle == 0 || earlier.is_some_and(|earlier| earlier.is_complete));
        let device = wires.iter().chain(&self.engine.select).find_map(|wire| {
            let mut selected = Slots::default();
            (decode(wire, &mut selected) && selected.device != 0).then_some(BusAddress(selected.device as u8))
        });
        let carried = self.engine.carried(direction);
        let bytes = |mask: u32| if mask > 0xFF { 2 } else { 1 };
        let widths = (bytes(carried.address), bytes(carried.data));
        Some(RunningCycle { direction, cycle, slots, device, is_complete, widths })
    }
}

/// Whether `access` is the write that sets these off.
fn ends_with(wires: &[Wire], access: &Access, cache: &RegisterCache) -> bool {
    let Some(last) = wires.last().filter(|last| last.register.overlaps(&access.register)) else {
        return false;
    };
    let fits = |items: &[u32]| last.decode(items, &mut Slots::default());
    if last.register.count.is_none() {
        return fits(&access.items);
    }
    // A driver may write a list in pieces.
    access.register.addresses().end == last.register.addresses().end
        && cache.get(&last.register).is_some_and(|items| fits(&items))
}

fn last_writes(wires: &[Wire]) -> impl Iterator<Item = &Wire> {
    let is_written_again =
        |index: usize| wires[index + 1..].iter().any(|later| later.register.overlaps(&wires[index].register));
    wires.iter().enumerate().filter(move |&(index, _)| !is_written_again(index)).map(|(_, wire)| wire)
}
