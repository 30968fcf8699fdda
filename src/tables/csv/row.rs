//! What one row of a CSV file means.

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::{CsvRow, is_a_wait};
use crate::error::Advise;
use crate::host::text::check_decoded;
use crate::notation::{BitRange, Reference};
use crate::profile::Side;
use crate::tables::cell::{self, is_numeric};
use crate::tables::columns::{ColumnRole, joined_address};
use crate::tables::entry::{Index, TableAction, TableChip, TableWrite};
use crate::tables::found::FoundTables;
use crate::tables::header::Column;
use crate::tables::{Radix, quoted};

/// Whether one cell is a whole row with another separator, such as `07;10`. It must not be skipped as a subheading.
fn is_a_whole_row(cell: &str) -> bool {
    let mut parts = cell.split([',', ';', '\t', '|', ' ']).filter(|part| !part.is_empty());
    let (Some(first), Some(second)) = (parts.next(), parts.next()) else { return false };
    is_numeric(first) && is_numeric(second) || is_a_wait(first) && cell::time(second, "ms").is_ok()
}

/// A row together with the roles of its columns.
pub struct RowReader<'a> {
    pub row: &'a CsvRow,
    pub columns: &'a [Column],
    pub radix: Option<Radix>,
}

impl RowReader<'_> {
    pub fn add_to(&self, tables: &mut FoundTables) {
        if !self.row.is_a_comment() {
            if let Some((name, _)) = self.get(ColumnRole::Table) {
                tables.resume(name);
            }
            tables.add(self.row.line, self.actions());
        }
    }

    /// The cell with this role, unless it is empty or `-`.
    fn get(&self, role: ColumnRole) -> Option<(&str, &Column)> {
        let (cell, column) =
            self.row.cells.iter().zip(self.columns).find(|(_, column)| column.role == role)?;
        if cell.is_empty() || cell == "-" { None } else { Some((cell, column)) }
    }

    fn number(&self, role: ColumnRole) -> Result<Option<u32>> {
        self.get(role).map(|(cell, column)| cell::csv_number(cell, column.radix.or(self.radix))).transpose()
    }

    /// Stray bytes are harmless only in a subheading, and in a column that is not read.
    fn check_decoded(&self) -> Result<()> {
        if self.get(ColumnRole::Value).is_none() && self.get(ColumnRole::Wait).is_none() {
            return self.row.check_hides_no_data();
        }
        for (cell, column) in self.row.cells.iter().zip(self.columns) {
            if column.role != ColumnRole::Ignored {
                check_decoded(cell)?;
            }
        }
        Ok(())
    }

    fn actions(&self) -> Result<Vec<TableAction>> {
        // A quote that is never closed takes all the rows after it into one cell.
        let holds_rows = |cell: &str| {
            let starts_a_row = |line: &str| {
                line.split([',', ';', '\t']).take(2).filter(|cell| is_numeric(cell.trim())).count() == 2
            };
            cell.lines().skip(1).any(starts_a_row)
        };
        ensure!(
            !self.row.filled().any(holds_rows),
            "a quote opens here and takes in the rows below: close it"
        );
        self.check_decoded()?;
        let register =
            self.get(ColumnRole::Address).or(self.get(ColumnRole::AddressLow)).map(|(cell, _)| cell);
        let is_a_read =
            |(cell, _): (&str, _)| ["r", "ro", "rd", "read"].contains(&cell.to_lowercase().as_str());
        let mut actions = match (register, self.get(ColumnRole::Value)) {
            (None, None) => Vec::new(),
            (None, Some((value, _))) => bail!("the value {} has no address", quoted(value)),
            (Some(word), Some((time, _))) if is_a_wait(word) => self.wait(time, None)?,
            (Some(word), None) if is_a_wait(word) && self.get(ColumnRole::Wait).is_some() => Vec::new(),
            (Some(cells), None) if is_a_whole_row(cells) => {
                bail!("{} has another separator than the rows above it", quoted(cells))
            }
            (Some(register), None) => {
                vec![TableAction::skipped(format!("{} has no value", quoted(register)))]
            }
            (Some(register), _) if self.get(ColumnRole::Access).is_some_and(is_a_read) => {
                vec![TableAction::skipped(format!("{} is marked as only read", quoted(register)))]
            }
            (Some(register), Some(_)) => vec![TableAction::Write(self.write(register)?)],
        };
        if let Some((time, column)) = self.get(ColumnRole::Wait).filter(|(time, _)| *time != "0") {
            actions.extend(self.wait(time, column.unit)?);
        }
        Ok(actions)
    }

    fn wait(&self, text: &str, unit: Option<&str>) -> Result<Vec<TableAction>> {
        let time = cell::time(text, unit.unwrap_or("ms"))?;
        let mut actions = Vec::new();
        if unit.is_none() && !text.ends_with('s') {
            actions.push(TableAction::Remark(format!("the wait {} is taken as {time:?}", quoted(text))));
        }
        actions.push(TableAction::wait(time)?);
        Ok(actions)
    }

    fn write(&self, register: &str) -> Result<TableWrite> {
        let index = match (self.number(ColumnRole::AddressHigh)?, register.parse::<Reference>()) {
            (Some(high), _) => {
                Index::Address(joined_address(high, self.number(ColumnRole::AddressLow)?.unwrap_or(0))?)
            }
            (None, _) if self.get(ColumnRole::Address).is_none() => bail!("the address lacks its high half"),
            (None, Ok(name)) if name.bits.is_some() || self.is_a_name(register) => Index::Named(name),
            (None, _) => Index::Address(self.number(ColumnRole::Address)?.unwrap_or_default()),
        };
        let (mut value, mut mask) =
            (self.number(ColumnRole::Value)?.unwrap_or_default(), self.number(ColumnRole::Mask)?);
        if mask == Some(0) {
            return Err(anyhow!("a mask of 0 could mean no bits, or as in C tables all of them")
                .hint("leave the cell empty for the whole register"));
        }
        if let Some((bits, _)) = self.get(ColumnRole::Bits) {
            let bits: BitRange = bits
                .trim_matches(['[', ']'])
                .parse()
                .with_context(|| format!("the bits {}", quoted(bits)))?;
            ensure!(mask.is_none(), "the row has both bits and a mask");
            ensure!(value <= bits.get(u32::MAX), "{value:#04X} is too wide for the bits {bits}");
            (value, mask) = (bits.set(0, value), Some(bits.mask()));
        }
        Ok(TableWrite { chip: self.chip()?, index, value, mask })
    }

    /// Whether the address cell is a register's name. `FD` and `AECH` are names on some sensors, so they count as
    /// numbers only if a heading or `--radix` says hex.
    fn is_a_name(&self, register: &str) -> bool {
        let says_hex = self.get(ColumnRole::Address).and_then(|(_, column)| column.radix.or(self.radix))
            == Some(Radix::Hex);
        let is_a_number = says_hex && cell::is_bare_hex(register);
        register.starts_with(|c: char| c.is_ascii_alphabetic()) && !is_a_number
    }

    fn chip(&self) -> Result<TableChip> {
        let side = |(cell, _): (&str, _)| match cell.to_lowercase().as_str() {
            "bridge" | "usb" | "reg" => Some(Side::Bridge),
            "sensor" | "camera" | "i2c" | "sccb" => Some(Side::Sensor),
            _ => None,
        };
        if let Some(side) = self.get(ColumnRole::Chip).or(self.get(ColumnRole::Device7)).and_then(side) {
            return Ok(TableChip::Side(side));
        }
        if let Some((cell, _)) = self.get(ColumnRole::Chip) {
            return Err(anyhow!("{} is neither `bridge` nor `sensor`", quoted(cell))
                .hint("if the column means something else, add --columns skip=HEADING"));
        }
        if let Some((cell, _)) = self.get(ColumnRole::Device7).filter(|(_, column)| column.has_unknown_width)
        {
            return Err(anyhow!("the device {} could be a 7-bit or an 8-bit address", quoted(cell))
                .hint("add --columns device=HEADING for 7 bits, device8=HEADING for 8, or skip=HEADING"));
        }
        TableChip::at(self.number(ColumnRole::Device7)?, self.number(ColumnRole::Device8)?)
    }
}
