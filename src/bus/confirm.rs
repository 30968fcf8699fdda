//! Confirms that a value on the sensor bus came from its device, and that a write reached it.
//!
//! A data line that is held low looks like an acknowledge and a value of 0. Some engines show no acknowledge at all.
//! The line can go low at any time, and only a later bit of 1 shows that it had not. Each check costs transfers, so it
//! is made only where no such bit has come.

use anyhow::{Error, Result};

use super::Bus;
use crate::error::{Advise, Status};
use crate::link::LinkFault;
use crate::notation::BitRange;
use crate::profile::{Attribute, BusAddress, BusMaster, Direction, Register, Slots, Widths};

/// I2C reserves this address, so no device answers there.
const RESERVED: BusAddress = BusAddress(0x03);
/// The read-back can be missed as well as the write, so this is more than an engine's usual `attempts`.
const MAX_WRITES: usize = 8;
const SHORT_HINT: &str = "check for a short, the pull-ups, and a device without power";

/// What the accesses so far have shown of the sensor bus.
#[derive(Default)]
pub(super) struct BusEvidence {
    /// Since the data line was last seen high, there has been a write, or a read whose check is still owed.
    is_in_doubt: bool,
    /// No value that is read now is shown to the user, so one check at the end will do for all of them.
    defers_checks: bool,
    /// The latest value read. An engine may give it again for a device that is not there.
    last_value: u32,
    /// The latest value written, which an engine with one data register gives back likewise.
    last_written: u32,
    /// A register that never reads as 0. It stands in for the reserved address where no scan is possible.
    witness: Option<(Widths, Slots)>,
    /// A cycle never reported its end, and so not its acknowledge either.
    pub has_presumed_a_cycle: bool,
}

/// The error for a data line that is held low, with what shows it.
#[derive(Debug)]
pub struct DataLineLow(&'static str);

impl DataLineLow {
    fn error(self) -> Error {
        Error::msg(self).status(Status::Device).hint(SHORT_HINT)
    }
}

impl std::fmt::Display for DataLineLow {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "a fault of the bus: {}, so its data line is held low", self.0)
    }
}

/// The error for a bus on which every address answers.
pub fn data_line_held_low() -> Error {
    DataLineLow("every address seems to answer").error()
}

fn purpose_of_check() -> String {
    format!("check that nothing answers at {RESERVED}")
}

impl Bus {
    /// Whether a missing acknowledge on the sensor bus would show.
    pub fn sees_acknowledges(&self) -> bool {
        match &self.master {
            Some(BusMaster::Engine(engine)) => engine.can_fail() && !self.evidence.has_presumed_a_cycle,
            Some(BusMaster::Requests(requests)) => requests.can_fail(),
            _ => true,
        }
    }

    /// Whether the sensor bus can tell which addresses answer.
    pub fn can_scan(&self) -> bool {
        let takes_no_address = match &self.master {
            Some(BusMaster::Engine(engine)) => engine.carried(Direction::Read).device == 0,
            Some(BusMaster::Requests(requests)) => requests.scan().is_none(),
            _ => false,
        };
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

    /// Takes the outcome of an access to cells of so many `bits`. A value that ends in a bit of 0 may have been cut short,
    /// and is passed on only after a check of the data line.
    pub(super) fn confirm_access(
        &mut self,
        device: BusAddress,
        direction: Direction,
        bits: u32,
        outcome: Result<Vec<u32>>,
    ) -> Result<Vec<u32>> {
        let cells = outcome.inspect_err(|error| {
            if LinkFault::of(error) == Some(LinkFault::NoAcknowledge) {
                self.evidence.is_in_doubt = false;
            }
        })?;
        let last = cells.last().copied().unwrap_or_default();
        if direction == Direction::Write {
            self.evidence.last_written = last;
            // A host's adapter watches the line as it sends, and reports lost arbitration.
            if !matches!(self.master, Some(BusMaster::Link)) {
                self.evidence.is_in_doubt = true;
            }
            return Ok(cells);
        }
        let earlier = [
            std::mem::replace(&mut self.evidence.last_value, last),
            std::mem::take(&mut self.evidence.last_written),
        ];
        let may_be_stale = earlier.contains(&last) && !self.sees_acknowledges();
        if !may_be_stale && cells.iter().any(|&cell| cell != 0 && cell != BitRange::lowest(bits).mask()) {
            self.answered.insert(device);
        }
        if !self.is_present(device)
            && self.board.sensor.as_ref().is_none_or(|sensor| sensor.is_at_a_given_address)
        {
            log::warn!(
                "the device at {device} may not be there: this bus shows no acknowledge, and an empty address could read so"
            );
        }
        if cells.iter().any(|&cell| cell != 0) {
            self.evidence.is_in_doubt = false;
        }
        if last & 1 == 0 {
            self.evidence.is_in_doubt = true;
            if !self.evidence.defers_checks {
                self.check_data_line()?;
            }
        }
        Ok(cells)
    }

    /// While this is set, a value that may have been cut short is passed on unchecked. The caller must show none, and
    /// must end with `confirm_writes`. A line that is held low lets no write through, so such a value does no harm.
    pub fn defer_checks(&mut self, defers: bool) {
        self.evidence.defers_checks = defers;
    }

    /// Remembers a cell of `register` as the witness, if it is constant and not 0, and its device is there.
    pub(super) fn note_witness(&mut self, register: &Register, cells: &[u32]) {
        let changing = register.bits_with(Attribute::Volatile) | register.bits_with(Attribute::ReadEffect);
        if register.is(Attribute::ReadOnly)
            && changing == 0
            && let Ok(space) = self.board.space(&register.space)
            && space.page.is_none()
            && let Some(i2c) = space.on_the_sensor_bus()
            && self.is_present(i2c.address)
            && let Some((address, _)) = register.addresses().zip(cells).find(|&(_, &cell)| cell != 0)
        {
            let widths = Widths { index_bits: i2c.index_bits, value_bits: register.cell_bits };
            self.evidence.witness =
                Some((widths, Slots { address, device: i2c.address.0.into(), ..Slots::default() }));
        }
    }

    /// Fails if the data line is held low now.
    pub fn check_data_line(&mut self) -> Result<()> {
        self.evidence.is_in_doubt = false;
        if !self.makes_checks() {
            return Ok(());
        }
        if !self.can_scan() {
            return self.check_witness();
        }
        self.journal.describe(purpose_of_check);
        self.next_access = None;
        match self.answers_within(RESERVED, 1) {
            Ok(true) => Err(data_line_held_low()),
            Err(error) if LinkFault::of(&error) != Some(LinkFault::Owned) => Err(error),
            _ => Ok(()),
        }
    }

    /// Whether the data line went low during a scan, after which the rest of the addresses all seemed to answer.
    pub fn went_low_during_scan(&mut self, highest_found: Option<BusAddress>) -> Result<bool> {
        Ok(highest_found == BusAddress::all().last()
            && self.makes_checks()
            && self.answers_within(RESERVED, 1)?)
    }

    fn check_witness(&mut self) -> Result<()> {
        let (Some(BusMaster::Engine(engine)), Some((widths, slots))) =
            (self.master.clone(), self.evidence.witness)
        else {
            return Ok(());
        };
        self.journal.describe(|| "check that the sensor's identity is not 0".into());
        match Self::transaction(
            self,
            |bus| bus,
            |bus| bus.engine_access(&engine, Direction::Read, Some(widths), slots),
        )? {
            0 => Err(DataLineLow("the sensor's identity now reads as 0").error()),
            value => {
                self.evidence.last_value = value;
                Ok(())
            }
        }
    }

    /// Fails if the acknowledges of the latest writes may have been only a data line that is held low.
    pub fn confirm_writes(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.evidence.is_in_doubt) {
            return Ok(());
        }
        if self.is_dry_run() && self.can_scan() {
            let _listed = self.dry_run.as_ref().map(|dry_run| dry_run.begin(purpose_of_check()));
            return self.answers_within(RESERVED, 1).map(drop);
        }
        self.check_data_line()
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
        // A write that triggers or resets something must not be repeated.
        Ok(self.board.space(&register.space)?.on_the_sensor_bus().is_some()
            && register.steady_bits != 0
            && register.is_safe_to_read()
            && items.iter().all(|item| item & register.action_bits() == 0))
    }
}
