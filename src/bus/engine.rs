//! Performs an access through one of the bridge's engines: a bus master, such as an I2C controller, that is
//! driven by register writes.

use std::sync::Arc;

use anyhow::{Result, bail};

use super::{Bus, RegisterCache, Registers};
use crate::error::Advise;
use crate::link::LinkFault;
use crate::profile::{BusAddress, BusMaster, Cycles, Direction, Engine, Register, Slots, Widths, Wire};

/// How a cycle ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CycleOutcome {
    Done,
    NotAcknowledged,
    /// It never reported its end, in a way that the profile says may be harmless.
    Presumed,
}

/// The access that an engine is ready for, if it has moved on to the next address by itself.
pub(super) struct NextAccess {
    engine: Arc<Engine>,
    direction: Direction,
    device: u32,
    address: u32,
}

impl NextAccess {
    fn is(&self, engine: &Arc<Engine>, direction: Direction, slots: Slots) -> bool {
        Arc::ptr_eq(&self.engine, engine)
            && (self.direction, self.device, self.address) == (direction, slots.device, slots.address)
    }
}

impl Bus {
    /// Gives the data that was read or written.
    pub(super) fn engine_access(
        &mut self,
        engine: &Arc<Engine>,
        direction: Direction,
        widths: Option<Widths>,
        slots: Slots,
    ) -> Result<u32> {
        let access = engine.access(direction, widths)?;
        if let Some(assumption) = &access.assumed {
            log::warn!("assumed: {assumption}");
        }
        let has_the_address = self.next_access.take().is_some_and(|next| next.is(engine, direction, slots));
        self.select(engine, slots)?;
        for cycle in &access.cycles {
            match self.run_until_acknowledged(
                engine,
                access,
                cycle,
                slots,
                engine.attempts,
                has_the_address,
            )? {
                CycleOutcome::Done => {}
                CycleOutcome::NotAcknowledged => bail!(LinkFault::NoAcknowledge),
                CycleOutcome::Presumed => {
                    log::warn!("assumed: the sensor bus works, though it never reports the end of a cycle");
                    self.evidence.has_presumed_a_cycle |= matches!(&self.master, Some(BusMaster::Engine(master)) if Arc::ptr_eq(master, engine));
                }
            }
        }
        let mut polled = RegisterCache::default();
        let data = match direction {
            Direction::Read => {
                access.value(&mut |register| self.read_once(register, &mut polled))?.unwrap_or_default()
            }
            Direction::Write => slots.data,
        };
        self.run(engine, access, &access.dummy, slots, false)?;
        if engine.increments.is_some() {
            let (device, address) = (slots.device, slots.address.wrapping_add(1));
            self.next_access = Some(NextAccess { engine: engine.clone(), direction, device, address });
        }
        Ok(data)
    }

    /// Only a read's last cycle is run, which writes no data.
    pub(super) fn engine_finds(&mut self, engine: &Engine, device: BusAddress, attempts: u8) -> Result<bool> {
        let read = engine.access(Direction::Read, None)?;
        let slots = Slots { device: device.0.into(), ..Slots::default() };
        self.select(engine, slots)?;
        let last = read.cycles.last().map_or(&[][..], Vec::as_slice);
        match self.run_until_acknowledged(engine, read, last, slots, attempts, false)? {
            // A dry run tries only the reserved address, where nothing answers.
            CycleOutcome::Done if self.is_dry_run() => self.write_wires(&read.abort, slots).map(|()| false),
            CycleOutcome::Done => self.run(engine, read, &read.dummy, slots, false).map(|_| true),
            CycleOutcome::NotAcknowledged => Ok(false),
            CycleOutcome::Presumed => Err(cycle_timeout(engine)),
        }
    }

    /// Why the sensor bus cannot be used now, if it cannot.
    pub fn sensor_bus_obstacle(&mut self) -> Result<Option<anyhow::Error>> {
        let engine = match self.master() {
            Ok(BusMaster::Engine(engine)) => engine,
            other => return Ok(other.err()),
        };
        match engine.results().try_for_each(|result| self.check_reach(result, Direction::Read)) {
            Ok(()) => self.objection(&engine),
            Err(out_of_reach) => Ok(Some(out_of_reach)),
        }
    }

    fn objection(&mut self, engine: &Engine) -> Result<Option<anyhow::Error>> {
        let complaint = engine.objection(&mut |register| match self.cache.get(register) {
            None => self.read(register),
            cached => Ok(cached),
        });
        Ok(complaint?.map(|complaint| {
            anyhow::anyhow!("{complaint}")
                .hint("`bridgecam dump-regs bridge` shows the bridge's own registers")
        }))
    }

    fn select(&mut self, engine: &Engine, slots: Slots) -> Result<()> {
        self.objection(engine)?.map_or(Ok(()), Err)?;
        engine
            .select
            .iter()
            .try_for_each(|wire| self.override_bits(&wire.register, wire.bits, wire.encode(slots)[0]))
    }

    fn run_until_acknowledged(
        &mut self,
        engine: &Engine,
        access: &Cycles,
        cycle: &[Wire],
        slots: Slots,
        attempts: u8,
        has_the_address: bool,
    ) -> Result<CycleOutcome> {
        for attempt in 0..attempts {
            // A cycle that failed may have moved the address on.
            match self.run(engine, access, cycle, slots, has_the_address && attempt == 0)? {
                CycleOutcome::NotAcknowledged => self.write_wires(&access.abort, slots)?,
                outcome => return Ok(outcome),
            }
        }
        Ok(CycleOutcome::NotAcknowledged)
    }

    /// Starts a cycle and waits for its end, since the engine ignores an order while it is busy.
    fn run(
        &mut self,
        engine: &Engine,
        access: &Cycles,
        cycle: &[Wire],
        slots: Slots,
        has_the_address: bool,
    ) -> Result<CycleOutcome> {
        if cycle.is_empty() {
            return Ok(CycleOutcome::Done);
        }
        self.write_wires(
            cycle.iter().filter(|wire| !(has_the_address && engine.is_incrementing(&wire.register))),
            slots,
        )?;
        self.link.sleep(access.pause);
        if let Some(register) = &engine.then_read {
            self.read_items(register)?;
        }
        let (started, is_dry_run) = (self.link.now(), self.is_dry_run());
        loop {
            // The time is taken first, so that a stall of our own process cannot fail the last poll.
            let is_last_poll = self.link.now() - started > engine.within;
            let mut polled = RegisterCache::default();
            let mut poll = |register: &Arc<Register>| self.read_once(register, &mut polled);
            match engine.succeeded(&mut poll)? {
                _ if is_dry_run => return Ok(CycleOutcome::Done),
                Some(true) => return Ok(CycleOutcome::Done),
                Some(false) => return Ok(CycleOutcome::NotAcknowledged),
                None if !is_last_poll => {}
                None if engine.may_go_on(&mut poll)? => return Ok(CycleOutcome::Presumed),
                None => return Err(cycle_timeout(engine)),
            }
        }
    }

    /// Reads a register, unless it is in `polled`. So the conditions or items that share one see a single reading.
    fn read_once(&mut self, register: &Register, polled: &mut RegisterCache) -> Result<Option<Vec<u32>>> {
        if polled.get(register).is_none() {
            polled.note_read(register, &self.read_items(register)?);
        }
        Ok(polled.get(register))
    }

    fn write_wires<'w>(&mut self, wires: impl IntoIterator<Item = &'w Wire>, slots: Slots) -> Result<()> {
        for wire in wires {
            let mut items = wire.encode(slots);
            if wire.is_partial() {
                let held =
                    self.cache.get(&wire.register).map_or_else(|| self.read_items(&wire.register), Ok)?;
                items[0] = wire.bits.set(held[0], items[0]);
            }
            self.write(&wire.register, Some(&items))?;
        }
        Ok(())
    }
}

/// A cycle never ended, on an engine that can hang for reasons of its own, as firmware can.
#[derive(Debug)]
pub struct CycleTimeout(String);

impl std::fmt::Display for CycleTimeout {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for CycleTimeout {}

fn cycle_timeout(engine: &Engine) -> anyhow::Error {
    if let Some(complaint) = &engine.or {
        return CycleTimeout(format!("{complaint} within {:?}", engine.within)).into();
    }
    anyhow::Error::new(LinkFault::BusStuck)
        .context(format!("a cycle did not finish within {:?}", engine.within))
        .hint("check that its clock and data lines have pull-ups and are not held low")
}
