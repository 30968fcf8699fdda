//! Performs a sensor access by giving orders to the bridge's bus engine.

use anyhow::{Result, bail};

use super::{Bus, Registers};
use crate::error::Advise;
use crate::link::Fault;
use crate::profile::{BusAddress, Direction, Engine, Slots, Wire};

/// How a cycle ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Done,
    NotAcknowledged,
    /// It never reported its end, in a way that the profile says may be harmless.
    Presumed,
}

impl Bus {
    /// Gives the data that was read or written.
    pub(super) fn engine_access(
        &mut self,
        engine: &Engine,
        direction: Direction,
        slots: Slots,
    ) -> Result<u32> {
        let access = engine.towards(direction);
        self.select(engine, slots)?;
        for cycle in &access.cycles {
            match self.run_until_acknowledged(engine, cycle, &access.abort, slots, engine.attempts)? {
                Outcome::Done => {}
                Outcome::NotAcknowledged => bail!(Fault::NoAcknowledge),
                Outcome::Presumed => {
                    log::warn!("assumed: the sensor bus works, though it never reports the end of a cycle")
                }
            }
        }
        let data =
            if direction == Direction::Read { self.read_items(&engine.result)?[0] } else { slots.data };
        self.run(engine, &access.dummy, slots).map(|_| data)
    }

    /// Only a read's last cycle is run, which writes no data.
    pub(super) fn engine_finds(&mut self, engine: &Engine, device: BusAddress) -> Result<bool> {
        // One retry, since most of a scan's addresses are empty.
        const ATTEMPTS: u8 = 2;
        let (read, slots) = (&engine.read, Slots { device: device.0.into(), ..Slots::default() });
        self.select(engine, slots)?;
        let last = read.cycles.last().map_or(&[][..], Vec::as_slice);
        match self.run_until_acknowledged(engine, last, &read.abort, slots, engine.attempts.min(ATTEMPTS))? {
            Outcome::Done => self.run(engine, &read.dummy, slots).map(|_| true),
            Outcome::NotAcknowledged => Ok(false),
            Outcome::Presumed => Err(stuck(engine)),
        }
    }

    fn select(&mut self, engine: &Engine, slots: Slots) -> Result<()> {
        for Wire { register, wiring } in &engine.select {
            let wanted = wiring.encode(slots, register.width);
            let current = match self.known.get(register) {
                None if register.is_safe_to_read() => Some(self.read_items(register)?[0]),
                known => known.map(|items| items[0]),
            };
            if current != Some(wanted) {
                let saved = self.turn.iter().flatten().find(|(other, _)| other.overlaps(register));
                let original = saved.map(|&(_, value)| value).or(current);
                self.write(register, Some(&[wanted]))?;
                if let (Some(changed), Some(original)) =
                    (&mut self.turn, original.filter(|&value| value != wanted))
                {
                    changed.push((register.clone(), original));
                }
            }
        }
        Ok(())
    }

    fn run_until_acknowledged(
        &mut self,
        engine: &Engine,
        cycle: &[Wire],
        abort: &[Wire],
        slots: Slots,
        attempts: u8,
    ) -> Result<Outcome> {
        for _ in 0..attempts {
            match self.run(engine, cycle, slots)? {
                Outcome::NotAcknowledged => self.send(abort, slots)?,
                outcome => return Ok(outcome),
            }
        }
        Ok(Outcome::NotAcknowledged)
    }

    /// Starts a cycle and waits for its end, since the engine ignores an order while it is busy.
    fn run(&mut self, engine: &Engine, cycle: &[Wire], slots: Slots) -> Result<Outcome> {
        if cycle.is_empty() {
            return Ok(Outcome::Done);
        }
        self.send(cycle, slots)?;
        let started = self.link.now();
        loop {
            // The time is taken first, so that a stall of our own process cannot fail the last poll.
            let is_last_poll = self.link.now() - started > engine.within;
            let status = engine.status.iter().map(|register| Ok(self.read_items(register)?[0]));
            let status = status.collect::<Result<Vec<_>>>()?;
            match engine.succeeded(&status)? {
                Some(true) => return Ok(Outcome::Done),
                Some(false) => return Ok(Outcome::NotAcknowledged),
                None if !is_last_poll => {}
                None if engine.may_go_on(&status)? => return Ok(Outcome::Presumed),
                None => return Err(stuck(engine)),
            }
        }
    }

    fn send(&mut self, wires: &[Wire], slots: Slots) -> Result<()> {
        wires.iter().try_for_each(|wire| {
            self.write(&wire.register, Some(&[wire.wiring.encode(slots, wire.register.width)]))
        })
    }
}

fn stuck(engine: &Engine) -> anyhow::Error {
    anyhow::anyhow!("the sensor bus did not finish a cycle within {:?}", engine.within)
        .hint("check that its clock and data lines have pull-ups and are not held low")
}
