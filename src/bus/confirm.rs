//! Confirms that a value on the sensor bus came from its device, and that a write reached it.
//!
//! A data line that is held low looks like an acknowledge and a value of 0. Some engines show no acknowledge at all.
//! Each check costs transfers, so it is made only while there is doubt.

use anyhow::{Error, Result};

use super::Bus;
use crate::error::{Advise, Status};
use crate::link::LinkFault;
use crate::notation::BitRange;
use crate::profile::{Attribute, BusAddress, BusMaster, Direction, Register};

/// I2C reserves this address, so no device answers there.
const RESERVED: BusAddress = BusAddress(0x03);
/// The read-back can be missed as well as the write, so this is more than an engine's usual `attempts`.
const MAX_WRITES: usize = 8;

/// What the accesses so far have shown of the sensor bus.
#[derive(Default)]
pub(super) struct BusEvidence {
    /// The data line has been seen high: in a value, or as a missing acknowledge.
    data_line_is_free: bool,
    has_written: bool,
    /// A cycle never reported its end, and so not its acknowledge either.
    pub has_presumed_a_cycle: bool,
}

/// The error for a bus on which every address answers.
pub fn data_line_held_low() -> Error {
    Status::Device
        .error("a fault of the bus: every address seems to answer, so its data line is held low")
        .hint("check for a short, the pull-ups, and a device without power")
}

impl Bus {
    /// Whether a missing acknowledge on the sensor bus would show.
    pub fn sees_acknowledges(&self) -> bool {
        match &self.master {
            Some(BusMaster::Engine(engine)) => engine.can_fail() && !self.evidence.has_presumed_a_cycle,
            _ => true,
        }
    }

    /// Whether the sensor bus can tell which addresses answer.
    pub fn can_scan(&self) -> bool {
        let takes_no_address = matches!(&self.master, Some(BusMaster::Engine(engine)) if engine.carried(Direction::Read).device == 0);
        self.sees_acknowledges() && !takes_no_address
    }

    /// Whether a device that has just been read is there. With no acknowledge to go by, only a value with both
    /// levels in it shows that.
    pub fn is_present(&self, device: BusAddress) -> bool {
        self.sees_acknowledges() || self.answered.contains(&device) || !self.makes_checks()
    }

    fn makes_checks(&self) -> bool {
        !self.is_dry_run() && !self.journal.replays_format_1
    }

    /// Takes the outcome of an access to cells of so many `bits`. A 0 is passed on only once the data line is
    /// known to be free.
    pub(super) fn confirm_access(
        &mut self,
        device: BusAddress,
        direction: Direction,
        bits: u32,
        outcome: Result<Vec<u32>>,
    ) -> Result<Vec<u32>> {
        let cells = outcome.inspect_err(|error| {
            self.evidence.data_line_is_free |= LinkFault::of(error) == Some(LinkFault::NoAcknowledge);
        })?;
        if direction == Direction::Write {
            self.evidence.has_written = true;
            return Ok(cells);
        }
        self.evidence.data_line_is_free |= cells.iter().any(|&cell| cell != 0);
        if cells.iter().any(|&cell| cell != 0 && cell != BitRange::lowest(bits).mask()) {
            self.answered.insert(device);
        }
        self.check_data_line().map(|()| cells)
    }

    /// Fails if the data line is held low. Unless it is known to be free, an address that nobody has is tried.
    pub fn check_data_line(&mut self) -> Result<()> {
        if self.evidence.data_line_is_free || !self.makes_checks() || !self.can_scan() {
            return Ok(());
        }
        self.journal.describe(|| format!("check that nothing answers at {RESERVED}"));
        self.next_access = None;
        match self.answers_within(RESERVED, 1) {
            Ok(true) => return Err(data_line_held_low()),
            Err(error) if LinkFault::of(&error) != Some(LinkFault::Owned) => return Err(error),
            _ => self.evidence.data_line_is_free = true,
        }
        Ok(())
    }

    /// Fails if the acknowledges of the writes so far were only a data line that is held low.
    pub fn confirm_writes(&mut self) -> Result<()> {
        // A host's adapter watches the line itself, and reports lost arbitration.
        let is_watched = matches!(self.master, Some(BusMaster::Link));
        if self.evidence.has_written && !is_watched { self.check_data_line() } else { Ok(()) }
    }

    /// Writes a register. If no acknowledge confirms that, it is read back, and written again until it holds `items`.
    pub(super) fn write_confirmed(&mut self, register: &Register, items: &[u32]) -> Result<()> {
        let (cells, mut held) = (register.pack(items), Vec::new());
        for _ in 0..MAX_WRITES {
            self.access_all(register, Direction::Write, &cells)?;
            if !self.needs_read_back(register, items)? {
                return Ok(());
            }
            self.link.sleep(register.settle_after(items[0]));
            held = register.unpack(self.access_all(register, Direction::Read, &vec![0; cells.len()])?);
            if held.iter().zip(items).all(|(held, item)| (held ^ item) & register.steady_bits == 0) {
                return Ok(());
            }
        }
        Err(Error::new(LinkFault::NoAcknowledge)
            .context(format!("it still reads {} after {MAX_WRITES} writes", register.show(&held)))
            .hint("check the device's power and wiring; if the chip changes these bits itself, its profile must call them volatile"))
    }

    fn needs_read_back(&self, register: &Register, items: &[u32]) -> Result<bool> {
        if self.sees_acknowledges() || !self.makes_checks() {
            return Ok(false);
        }
        // Such a write must not be made twice.
        let acting = register.bits_with(Attribute::Trigger) | register.bits_with(Attribute::Resets);
        Ok(self.board.space(&register.space)?.on_the_sensor_bus().is_some()
            && register.steady_bits != 0
            && register.is_safe_to_read()
            && items.iter().all(|item| item & acting == 0))
    }
}
