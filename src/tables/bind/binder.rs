//! Goes through a table's entries, and finds the chip and the register of each.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::names::masked_field;
use super::{Bound, Masked, NoSensor, Seen, bridge_address};
use crate::error::Advise;
use crate::notation::{Assignments, BitRange, Name};
use crate::profile::{Board, Direction, Place, Register, Side, Space, Step};
use crate::tables::entry::{Index, TableAction, TableChip, TableWrite};

/// Binds entries in order, tracking the table's own writes so that it knows which page is selected.
pub struct Binder<'a> {
    pub board: &'a Board,
    pub home: Side,
    /// What the table itself has written, by space and address.
    pub written: HashMap<(Name, u32), u32>,
    /// The page that the table asked for last, until it writes the selector itself.
    pub page: Option<&'a Space>,
    pub line: usize,
    pub steps: Vec<Bound>,
    /// The steps will never reach a device: they are only evaluated, to see which values they leave in the registers.
    pub only_explains: bool,
    pub seen: Vec<Seen>,
    pub remarks: Vec<String>,
}

impl<'a> Binder<'a> {
    pub fn new(board: &'a Board, home: Side) -> Self {
        let (written, line, steps, only_explains, seen, remarks) = Default::default();
        Self { board, home, written, page: None, line, steps, only_explains, seen, remarks }
    }

    pub fn bind(&mut self, action: &TableAction) -> Result<()> {
        match action {
            TableAction::Write(write) => self.write(write)?,
            TableAction::Message { device, bytes } => self.message(*device, bytes)?,
            TableAction::Sized { chip, address, bytes } => self.sized(*chip, *address, bytes)?,
            TableAction::Burst { chip, address, bytes } => self.burst(*chip, *address, bytes)?,
            TableAction::Widths { chip, index_bits, value_bits } => {
                self.check_widths(*chip, *index_bits, *value_bits)?;
            }
            TableAction::SelectPage { chip, page } => self.select_page(*chip, page)?,
            TableAction::MadeFor(device) => device.check_is_the_sensor(self.board)?,
            TableAction::Assign(assignment) => self.assign(assignment.clone(), self.home, None)?,
            TableAction::Wait(time) => self.push(Step::Wait(*time), None),
            TableAction::Skipped(why) => self.skip(why),
            TableAction::Remark(text) => self.remarks.push(text.clone()),
        }
        Ok(())
    }

    pub fn push(&mut self, step: Step, masked: Option<Masked>) {
        self.steps.push(Bound { line: self.line, step, masked });
    }

    pub fn skip(&mut self, why: &str) {
        self.remarks.push(format!("skipped: {why}"));
    }

    pub fn side(&self, chip: TableChip) -> Result<Side> {
        let device = match chip {
            TableChip::Unstated => return Ok(self.home),
            TableChip::Side(side) => return Ok(side),
            TableChip::Device(device) if bridge_address(self.board) == Some(device) => {
                return Ok(Side::Bridge);
            }
            TableChip::Device(device) => device,
        };
        match self.board.sensor.as_ref().and_then(|sensor| sensor.bus_address()) {
            Some(fitted) if fitted != device => Err(anyhow!(
                "this line is for the device at {device} (8-bit {:#04X}), but the sensor is at {fitted} (8-bit {:#04X})",
                device.0 << 1,
                fitted.0 << 1
            )
            .hint(format!("check that the table is for this sensor; if it is all for that other device, `poke --address {device} --from FILE` applies it"))),
            _ => Ok(Side::Sensor),
        }
    }

    pub fn main_space(&self, chip: TableChip) -> Result<&'a Space> {
        let side = self.side(chip)?;
        let space = self.board.space(&side.name().into()).ok();
        match side {
            Side::Bridge => space.context("this line is for a bridge, and there is none"),
            Side::Sensor => Ok(space.ok_or(NoSensor)?),
        }
    }

    pub fn check_not_refused(&self, register: &Register) -> Result<()> {
        if self.only_explains { Ok(()) } else { self.board.check_not_refused(register) }
    }

    /// Records one value of a dump, and returns its register.
    pub fn note_dumped_value(&mut self, write: &TableWrite) -> Result<Arc<Register>> {
        let main = self.main_space(write.chip)?;
        let Index::Address(address) = write.index else { bail!("a dump has addresses, not names") };
        ensure!(
            main.via.i2c.is_none_or(|i2c| i2c.index_bits == 8) && main.cell_bits() == 8,
            "i2cdump reads bytes at 8-bit indexes, but {} has wider indexes or values",
            self.board
        );
        self.written.insert((main.name.clone(), address), write.value);
        Ok(self.register_at(main, address, Direction::Read))
    }

    pub fn write(&mut self, TableWrite { chip, index, value, mask }: &TableWrite) -> Result<()> {
        let register = match index {
            Index::Address(address) => {
                let main = self.main_space(*chip)?;
                if let Some(i2c) = main.via.i2c {
                    ensure!(
                        *address <= BitRange::lowest(i2c.index_bits).mask(),
                        "the address {address:#04X} is too wide for an index of {} bits",
                        i2c.index_bits
                    );
                }
                ensure!(*address < u32::MAX, "the address {address:#X} is too wide");
                self.register_at(main, *address, Direction::Write)
            }
            Index::Symbol(symbol) => self.register_called(symbol, *chip)?,
            Index::Named(reference) => {
                let side = self.side(*chip)?;
                match self.place_named(reference, side)? {
                    Place::Register(target) if target.is_whole() && target.register.cells() == 1 => {
                        let space = self.board.space(&target.register.space)?;
                        space.at(target.register.address, Direction::Write)
                    }
                    place => {
                        ensure!(mask.is_none(), "{place} is not one whole address, so it takes no mask");
                        let Assignments(mut all) = format!("{place} = {value}").parse()?;
                        return self.assign(all.remove(0), side, masked_field(&place, *value));
                    }
                }
            }
        };
        self.store(&register, *value, *mask)
    }

    pub fn is_undescribed(&self, space: &Name) -> bool {
        self.board.space(space).is_ok_and(|space| space.registers.is_empty())
    }
}
