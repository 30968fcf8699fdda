//! Turns a table's entries into steps for one board, and refuses the entries that do not fit its chips.

mod binder;
mod names;
mod pages;
mod runs;
mod store;

use std::fmt;
use std::sync::Arc;

use anyhow::Result;

use super::Table;
use super::entry::{Index, LineError, TableAction, TableChip, TableEntry, TableWrite};
use crate::notation::{Assignment, Destination, Path, Reference};
use crate::profile::{Board, BusAddress, Direction, Register, Side, Step};
use binder::Binder;

/// A step, with the line of the table that it came from.
#[derive(Clone)]
pub struct Bound {
    pub line: usize,
    pub step: Step,
    pub masked: Option<Masked>,
}

/// The value of a read-only register, with the line of the table that gives it.
pub type Seen = (usize, Assignment);

/// A read-modify-write: the bits in `mask` become `bits`, and the others keep their value.
#[derive(Clone, Copy, Debug)]
pub struct Masked {
    pub mask: u32,
    pub bits: u32,
    /// An earlier write may have switched to an undescribed bank, so a read made now may be of another register.
    pub may_be_banked: bool,
}

/// The error for a line that writes to the sensor when the board has none.
#[derive(Debug)]
pub struct NoSensor;

impl fmt::Display for NoSensor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("this is for a sensor, and none is known")
    }
}

impl std::error::Error for NoSensor {}

impl Table {
    /// Whether the sensor must be identified before the table can be bound. `board` has no sensor yet.
    pub fn needs_the_sensor(&self, board: &Board, home: Side) -> bool {
        let is_unknown =
            |reference: &Reference| !matches!(board.find(reference, home, Direction::Write), Ok(Some(_)));
        let is_the_sensor = |chip| match chip {
            TableChip::Unstated => home == Side::Sensor,
            TableChip::Side(side) => side == Side::Sensor,
            TableChip::Device(device) => bridge_address(board) != Some(device),
        };
        self.entries.iter().any(|entry| match &entry.action {
            TableAction::Write(TableWrite {
                chip: TableChip::Unstated,
                index: Index::Named(reference),
                ..
            })
            | TableAction::Assign(Assignment { to: Destination::Register(reference), .. }) => {
                home == Side::Sensor || is_unknown(reference)
            }
            TableAction::Write(TableWrite { chip, .. })
            | TableAction::Sized { chip, .. }
            | TableAction::Burst { chip, .. }
            | TableAction::Widths { chip, .. } => is_the_sensor(*chip),
            TableAction::Message { device, .. } => is_the_sensor(TableChip::Device(*device)),
            TableAction::MadeFor(_) => true,
            _ => false,
        })
    }

    /// Whether it writes to an address without saying on which chip.
    pub fn leaves_the_chip_open(&self) -> bool {
        self.entries.iter().any(|entry| {
            matches!(
                entry.action,
                TableAction::Write(TableWrite { chip: TableChip::Unstated, index: Index::Address(_), .. })
                    | TableAction::Sized { chip: TableChip::Unstated, .. }
            )
        })
    }

    /// The names that its lines read or write.
    pub fn names(&self) -> Vec<&Path> {
        let each = self.entries.iter().flat_map(|entry| match &entry.action {
            TableAction::Write(TableWrite { index: Index::Named(reference), .. }) => vec![&reference.path],
            TableAction::Assign(assignment) => assignment.names().collect(),
            _ => Vec::new(),
        });
        each.collect()
    }

    /// Checks that the table fits the board. It returns the same errors as `steps`, but logs no warnings.
    pub fn check(&self, board: &Board, home: Side) -> Result<()> {
        let mut binder = Binder::new(board, home);
        self.entries.iter().try_for_each(|TableEntry { line, action }| {
            binder.bind(action).map_err(|error| LineError { line: *line, error }.in_file(&self.file))
        })
    }

    /// Whether all its lines are `REG=VALUE`, and pass the `test`.
    pub fn only_assigns(&self, test: impl Fn(&Assignment) -> bool) -> bool {
        self.entries
            .iter()
            .all(|entry| matches!(&entry.action, TableAction::Assign(assignment) if test(assignment)))
    }

    /// The steps that apply the table. Each skipped line is logged as a warning.
    ///
    /// `home` is the chip that a line is for if it names none.
    pub fn steps(&self, board: &Board, home: Side) -> Result<Vec<Bound>> {
        let board = board.unabridged();
        Ok(self.bind(Binder::new(&board, home))?.steps)
    }

    /// Like `steps`, for a table that is only explained, and so may name what no link can write. Also returns the
    /// values that it gives to read-only registers.
    pub fn steps_to_explain(&self, board: &Board, home: Side) -> Result<(Vec<Bound>, Vec<Seen>)> {
        let binder = self.bind(Binder { only_explains: true, ..Binder::new(board, home) })?;
        Ok((binder.steps, binder.seen))
    }

    fn bind<'a>(&self, mut binder: Binder<'a>) -> Result<Binder<'a>> {
        let mut remarks = Vec::new();
        for TableEntry { line, action } in &self.entries {
            binder.line = *line;
            binder.bind(action).map_err(|error| LineError { line: *line, error }.in_file(&self.file))?;
            remarks.extend(binder.remarks.drain(..).map(|remark| (line, remark)));
        }
        for (line, remark) in remarks {
            log::warn!("{}:{line}: {remark}", self.file);
        }
        Ok(binder)
    }

    /// For a dump: the line, the register and the value of each entry.
    pub fn values(&self, board: &Board, home: Side) -> Result<Vec<(usize, Arc<Register>, u32)>> {
        let mut binder = Binder::new(board, home);
        let mut values = Vec::new();
        // The bank selector may come after the registers of its bank, so the first pass only finds its value.
        for _ in 0..2 {
            values.clear();
            for TableEntry { line, action } in &self.entries {
                match action {
                    TableAction::Write(write) => {
                        let register = binder.note_dumped_value(write);
                        let register =
                            register.map_err(|error| LineError { line: *line, error }.in_file(&self.file))?;
                        values.push((*line, register, write.value));
                    }
                    TableAction::Skipped(why) => log::warn!("{}:{line}: skipped: {why}", self.file),
                    _ => {}
                }
            }
        }
        Ok(values)
    }
}

fn bridge_address(board: &Board) -> Option<BusAddress> {
    Some(board.space(&Side::Bridge.name().into()).ok()?.via.i2c?.address)
}
