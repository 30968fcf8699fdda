//! Turns an array's rows into a table's entries.

use std::ops::Range;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::CFile;
use super::arrays::Array;
use super::grid::{Cell, CellGrid};
use super::loops::{CellUse, Walk};
use super::markers::RowKind;
use super::names::{self, CellRole, Tag};
use super::options::DelayUnit;
use super::token::shown;
use super::write::{CWrite, in_32_bits};
use crate::error::Advise;
use crate::profile::Side;
use crate::tables::columns::{ASK_FOR_COLUMNS, joined_address};
use crate::tables::entry::{LineError, TableAction, TableChip, TableEntry};
use crate::tables::quoted;

/// Where nothing gives a wait's unit, a number up to this is taken for milliseconds.
const MAX_ASSUMED_MS: i128 = 1000;
/// Linux writes every entry of these types.
const TYPES_WITHOUT_MARKERS: [&str; 3] = ["cci_reg_sequence", "reg_sequence", "reg_default"];

/// One entry, with the role of each cell and what the loop does with it.
pub struct ArrayRow<'a> {
    pub cells: &'a [Cell<'a>],
    pub roles: &'a [CellRole],
    pub uses: &'a [CellUse],
    /// The indexes of its cells in the array.
    pub span: Range<usize>,
    pub is_last: bool,
}

impl<'a> ArrayRow<'a> {
    pub fn cell(&self, role: CellRole) -> Option<&'a Cell<'a>> {
        self.cells.get(self.roles.iter().position(|&each| each == role)?)
    }

    pub fn address(&self) -> Option<i128> {
        match self.cell(CellRole::Address) {
            Some(cell) => cell.value,
            None => Some(
                self.cell(CellRole::AddressHigh)?.value?.checked_mul(256)?
                    | self.cell(CellRole::AddressLow)?.value?,
            ),
        }
    }
}

pub struct TableReader<'a> {
    pub file: &'a CFile<'a>,
    pub walk: Option<&'a Walk>,
    /// The file takes the array's size, so it needs no end marker.
    pub is_counted: bool,
    pub has_no_markers: bool,
    /// Every address but 0 has 16 bits, so an entry for address 0 may be a marker.
    pub has_only_wide_addresses: bool,
    grid: &'a CellGrid<'a>,
    /// The warning that a wait's unit was assumed has been given. It appears only once for each table.
    has_assumed_a_unit: bool,
}

impl CFile<'_> {
    pub fn entries(
        &self,
        array: &Array,
        grid: &CellGrid,
        walk: Option<&Walk>,
    ) -> Result<Vec<TableEntry>, LineError> {
        let Some(first) = grid.cells.first() else { return Ok(Vec::new()) };
        let at_the_start = |error| first.entry.position.refusal(error);
        let roles = self.roles(array, grid, walk).map_err(at_the_start)?;
        let (count, width) = (grid.cells.len(), roles.len());
        if count % width != 0 && walk.is_none_or(|walk| walk.stopped_by.is_none()) {
            return Err(at_the_start(anyhow!("{count} numbers do not make whole entries of {width}")));
        }
        if let Some(entry) = grid.short_entry.filter(|_| grid.members.is_empty() && walk.is_none()) {
            return Err(entry.position.refusal(anyhow!("this entry has no value")));
        }
        check_one_writer(walk, &roles).map_err(at_the_start)?;
        let uses = walk.map_or(&[][..], |walk| &walk.uses);
        let rows = grid.cells.chunks(width).enumerate().map(|(index, cells)| {
            let span = index * width..index * width + cells.len();
            let uses = uses.get(span.start..span.end.min(uses.len())).unwrap_or_default();
            ArrayRow { cells, roles: &roles, uses, is_last: span.end == count, span }
        });
        let is_counted = array.variable.is_some_and(|variable| self.counted.contains(&*variable.name.text));
        let base = array.base.as_deref().unwrap_or_default();
        let is_all_there = is_counted
            && self.declarations.structs.contains_key(base)
            && self.declarations.functions.is_empty();
        let mut reader = TableReader {
            file: self,
            walk,
            is_counted,
            has_no_markers: is_all_there || TYPES_WITHOUT_MARKERS.contains(&base),
            has_only_wide_addresses: !roles.iter().any(|role| matches!(role, CellRole::Wait(_)))
                && rows.clone().any(|row| row.address() > Some(0xFF))
                && rows.clone().all(|row| !matches!(row.address(), Some(1..=0xFF))),
            grid,
            has_assumed_a_unit: false,
        };
        let (mut entries, mut has_ended) = (Vec::new(), false);
        for row in rows {
            let position = &row.cells[0].entry.position;
            let actions = if has_ended {
                vec![TableAction::skipped("it follows the end marker")]
            } else {
                let meaning = reader.meaning(&row).map_err(|error| position.refusal(error))?;
                has_ended = matches!(meaning, RowKind::End);
                reader.actions(&row, meaning).map_err(|error| position.refusal(error))?
            };
            entries.extend(
                actions.into_iter().map(|action| TableEntry { line: position.line_in_file(), action }),
            );
        }
        Ok(entries)
    }
}

/// Fails if the loop passes entries to different write functions. They then differ in width or in chip, and only a tag
/// column could say how.
fn check_one_writer(walk: Option<&Walk>, roles: &[CellRole]) -> Result<()> {
    let Some(walk) = walk.filter(|_| !roles.contains(&CellRole::Tag) && !roles.contains(&CellRole::Width))
    else {
        return Ok(());
    };
    let mut writers = walk.uses.iter().filter_map(|cell| cell.written_by.as_ref());
    let Some(first) = writers.next() else { return Ok(()) };
    match writers.find(|&other| other != first && !roles.contains(&CellRole::Mask)) {
        Some(other) => Err(anyhow!(
            "{} gives some entries to {} and others to {}",
            quoted(&walk.function),
            quoted(first),
            quoted(other)
        )
        .hint("copy the entries for one chip, of one width, into a file of their own")),
        None => Ok(()),
    }
}

impl TableReader<'_> {
    fn actions(&mut self, row: &ArrayRow, meaning: RowKind) -> Result<Vec<TableAction>> {
        let mut actions = Vec::new();
        let function = self.walk.map(|walk| quoted(&walk.function)).unwrap_or_default();
        match meaning {
            RowKind::End => return Ok(vec![TableAction::skipped("the table's end marker")]),
            RowKind::Skipped => return Ok(vec![TableAction::skipped("the driver does not write it")]),
            RowKind::Sleep => {}
            RowKind::Wait(unit) => {
                let time = self.number(row.cell(CellRole::Value).context("this entry has no value")?)?;
                self.assumed_wait(time, unit, &mut actions)?;
            }
            RowKind::Write => {
                actions.push(self.write(row)?);
                if row.uses.iter().any(|cell| cell.is_optional) {
                    actions.push(TableAction::Remark(format!("{function} does not always write this entry")));
                }
                if row.uses.iter().any(|cell| cell.is_adjusted) {
                    actions.push(TableAction::Remark(format!(
                        "left out: what {function} adds to this value when it runs"
                    )));
                }
            }
        }
        for pause in row.uses.iter().flat_map(|cell| &cell.pauses) {
            let place = if pause.precedes_the_write { 0 } else { actions.len() };
            actions.splice(place..place, self.file.wait(pause.count, pause.unit)?);
        }
        for (column, (cell, role)) in row.cells.iter().zip(row.roles).enumerate() {
            match (row.uses.get(column).and_then(|cell| cell.sleep), *role) {
                (Some(sleep), role) => {
                    let named = if let CellRole::Wait(unit) = role {
                        unit.map(DelayUnit::microseconds)
                    } else {
                        None
                    };
                    let place = if sleep.precedes_the_write { 0 } else { actions.len() };
                    actions.splice(place..place, self.file.wait(sleep.count, sleep.unit.or(named))?);
                }
                (None, CellRole::Wait(None)) if self.grid.members.is_empty() => {
                    self.assumed_wait(self.number(cell)?, None, &mut actions)?;
                }
                (None, CellRole::Wait(unit)) => {
                    actions.extend(self.file.wait(self.number(cell)?, unit.map(DelayUnit::microseconds))?);
                }
                _ => {}
            }
        }
        Ok(actions)
    }

    /// A wait in a form that nearly all drivers give in milliseconds.
    fn assumed_wait(
        &mut self,
        time: i128,
        unit: Option<DelayUnit>,
        actions: &mut Vec<TableAction>,
    ) -> Result<()> {
        let is_assumed =
            unit.or(self.file.options.delay_unit).is_none() && (1..=MAX_ASSUMED_MS).contains(&time);
        if is_assumed && !self.has_assumed_a_unit {
            self.has_assumed_a_unit = true;
            actions.push(TableAction::Remark(
                "waits are taken to be in ms; if they are not, add --delay-unit us".into(),
            ));
        }
        let unit = if is_assumed { Some(DelayUnit::Ms) } else { unit };
        actions.extend(self.file.wait(time, unit.map(DelayUnit::microseconds))?);
        Ok(())
    }

    fn number(&self, cell: &Cell) -> Result<i128> {
        cell.value
            .map_or_else(|| self.file.explained(self.file.declarations.constants.evaluate(cell.tokens)), Ok)
    }

    fn write(&self, row: &ArrayRow) -> Result<TableAction> {
        let (mut write, mut halves, mut device) = (CWrite::default(), [0; 2], None);
        ensure!(row.cells.len() == row.roles.len(), "this entry has no value");
        for (column, (cell, role)) in row.cells.iter().zip(row.roles).enumerate() {
            let number = || self.number(cell);
            let tag = || cell.name().and_then(|name| names::tag_of(name));
            let member = || {
                self.grid
                    .members
                    .get(column)
                    .map_or(format!("column {}", column + 1), |member| quoted(&member.name))
            };
            match role {
                CellRole::Address => {
                    match cell.symbol().filter(|name| !self.file.declarations.constants.contains(name)) {
                        Some(name) => write.symbol = Some(name.to_string()),
                        None => write.address = number()?,
                    }
                }
                CellRole::AddressHigh | CellRole::AddressLow => {
                    halves[usize::from(*role == CellRole::AddressLow)] = in_32_bits(number()?)?;
                    write.address = joined_address(halves[0], halves[1])?.into();
                }
                CellRole::Value => write.value = number()?,
                // In the drivers that have a mask, 0 means the whole register.
                CellRole::Mask => write.mask = Some(in_32_bits(number()?)?).filter(|&mask| mask != 0),
                CellRole::Device7 => device = Some(TableChip::at(Some(in_32_bits(number()?)?), None)?),
                CellRole::Device8 => device = Some(TableChip::at_8_bit(in_32_bits(number()?)?)?),
                CellRole::Device => {
                    return Err(anyhow!("{} could be a 7-bit or an 8-bit device address", member())
                        .hint(ASK_FOR_COLUMNS));
                }
                CellRole::Tag | CellRole::Width => match (tag(), cell.value) {
                    (Some(Tag::Bridge), _) => write.chip = Some(TableChip::Side(Side::Bridge)),
                    (Some(Tag::Sensor), _) => write.chip = Some(TableChip::Side(Side::Sensor)),
                    (Some(Tag::Bytes(count)), _) => write.bytes = Some(count),
                    (Some(Tag::Write), _) => {}
                    (_, Some(count @ 1..=4)) if *role == CellRole::Width => {
                        write.bytes = Some(count as usize)
                    }
                    (_, Some(bits @ (8 | 16 | 32))) if *role == CellRole::Width => {
                        write.bytes = Some(bits as usize / 8)
                    }
                    _ => {
                        let text = cell.name().map_or_else(|| shown(cell.tokens), |name| quoted(name));
                        bail!(
                            "{text} in {} names neither a chip (X_I2C_BUS, X_REG_BUS) nor a width (X_8BIT)",
                            member()
                        );
                    }
                },
                CellRole::Unknown | CellRole::Index if cell.value != Some(0) || cell.name().is_some() => {
                    return Err(anyhow!("it is not known what {} means", member()).hint(ASK_FOR_COLUMNS));
                }
                CellRole::Unknown | CellRole::Index | CellRole::Wait(_) | CellRole::Ignored => {}
            }
        }
        // If the entry names its chip, a device address of 0 is only a placeholder.
        let is_real = |device: &TableChip| !matches!(device, TableChip::Device(address) if address.0 == 0);
        if write.chip != Some(TableChip::Side(Side::Bridge)) {
            write.chip = device.filter(|device| is_real(device) || write.chip.is_none()).or(write.chip);
        }
        write.action()
    }
}
