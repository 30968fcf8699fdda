//! What one row of a CSV file means.

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::header::Column;
use super::reader::CsvReader;
use super::{CsvRow, is_a_wait};
use crate::error::Advise;
use crate::host::text::check_decoded;
use crate::notation::{BitRange, Reference};
use crate::profile::Side;
use crate::tables::cell::{self, is_numeric};
use crate::tables::columns::{ColumnRole, joined_address};
use crate::tables::entry::{Index, TableAction, TableChip, TablePage, TableWrite};
use crate::tables::{Radix, quoted};

/// Whether one cell is a whole row with another separator, such as `07;10`. It must not be skipped as a subheading.
fn is_a_whole_row(cell: &str) -> bool {
    let mut parts = cell.split([',', ';', '\t', '|', ' ']).filter(|part| !part.is_empty());
    let (Some(first), Some(second)) = (parts.next(), parts.next()) else { return false };
    is_numeric(first) && is_numeric(second) || is_a_wait(first) && cell::time(second, "ms").is_ok()
}

/// What a row's `access` cell asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
    Wait,
}

pub fn access_of(cell: &str) -> Option<Access> {
    match cell.to_lowercase().replace(['/', '-', ' ', '_'], "").as_str() {
        "r" | "ro" | "rd" | "read" | "readonly" | "读" | "只读" => Some(Access::Read),
        "w" | "wo" | "wr" | "write" | "writeonly" | "rw" | "readwrite" | "写" | "读写" => {
            Some(Access::Write)
        }
        word => is_a_wait(word).then_some(Access::Wait),
    }
}

pub fn is_filled(cell: &str) -> bool {
    !cell.is_empty() && cell != "-"
}

/// A row together with the roles of its columns.
pub struct RowReader<'a> {
    pub row: &'a CsvRow,
    pub csv: &'a CsvReader,
}

impl RowReader<'_> {
    /// `#1` in a column that is not read numbers its row, and `#REF!` is a spreadsheet's error.
    pub fn is_a_comment(&self) -> bool {
        let first = self.row.cells.iter().zip(&self.csv.columns).find(|(cell, _)| !cell.is_empty());
        let is_a_cell = first.is_some_and(|(cell, column)| {
            let is_a_number =
                cell.strip_prefix('#').is_some_and(|number| number.trim().parse::<u32>().is_ok());
            let is_an_error =
                ["#REF!", "#N/A", "#VALUE!", "#NAME?", "#NUM!", "#DIV/0!"].contains(&cell.as_str());
            is_an_error || is_a_number && column.role == ColumnRole::Ignored
        });
        self.row.is_a_comment() && !is_a_cell
    }

    fn cell_among<'c>(&self, cells: &'c [String], role: ColumnRole) -> Option<(&'c str, &Column)> {
        let (cell, column) = cells.iter().zip(&self.csv.columns).find(|(_, column)| column.role == role)?;
        is_filled(cell).then_some((cell, column))
    }

    /// The cell with this role, unless it is empty or `-`.
    pub fn get(&self, role: ColumnRole) -> Option<(&str, &Column)> {
        self.cell_among(&self.row.cells, role)
    }

    /// Like `get`, but an empty cell is the one above it.
    fn get_merged(&self, role: ColumnRole) -> Option<(&str, &Column)> {
        self.get(role).or(self.cell_among(&self.csv.above, role))
    }

    /// The cell that says which register it is. The rows of a register's fields may share one.
    fn register(&self) -> Option<(&str, &Column)> {
        let is_a_part = self.get(ColumnRole::Field).or(self.get(ColumnRole::Bits)).is_some();
        let address =
            if is_a_part { self.get_merged(ColumnRole::Address) } else { self.get(ColumnRole::Address) };
        address.or(self.get(ColumnRole::AddressLow))
    }

    fn radix_of(&self, column: &Column) -> Option<Radix> {
        column.radix.or(self.csv.radix)
    }

    fn number(&self, role: ColumnRole) -> Result<Option<u32>> {
        self.get(role).map(|(cell, column)| cell::csv_number(cell, self.radix_of(column))).transpose()
    }

    /// Stray bytes are harmless only in a subheading, and in a column that is not read.
    fn check_decoded(&self) -> Result<()> {
        if self.get(ColumnRole::Value).is_none() && self.get(ColumnRole::Wait).is_none() {
            return self.row.check_hides_no_data();
        }
        for (cell, column) in self.row.cells.iter().zip(&self.csv.columns) {
            if column.role != ColumnRole::Ignored {
                check_decoded(cell)?;
            }
        }
        Ok(())
    }

    pub fn actions(&self) -> Result<Vec<TableAction>> {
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
        let access = self.get(ColumnRole::Access).map(|(cell, _)| (cell, access_of(cell)));
        let (value, wait) = (self.get(ColumnRole::Value), self.get(ColumnRole::Wait));
        let is_a_pause = matches!(access, Some((_, Some(Access::Wait))));
        let mut actions = match (self.register(), value) {
            (Some(time), None) | (None, Some(time)) if is_a_pause => self.wait_in(time)?,
            (None, None) => Vec::new(),
            (None, Some((value, _))) => bail!("the value {} has no address", quoted(value)),
            (Some((word, _)), Some(time)) if is_a_wait(word) => self.wait_in(time)?,
            (Some((word, _)), None) if is_a_wait(word) && wait.is_some() => Vec::new(),
            (Some((cells, _)), None) if is_a_whole_row(cells) => {
                bail!("{} has another separator than the rows above it", quoted(cells))
            }
            (Some((word, _)), None) if ["total", "sum"].contains(&word.to_lowercase().as_str()) => {
                return Ok(vec![TableAction::skipped("this row sums up the others")]);
            }
            (Some((register, _)), None) => {
                vec![TableAction::skipped(format!("{} has no value", quoted(register)))]
            }
            (Some(register), Some(_)) => match access {
                None | Some((_, Some(Access::Write))) => self.write(register)?,
                Some((_, Some(Access::Read))) => {
                    vec![TableAction::skipped(format!("{} is marked as only read", quoted(register.0)))]
                }
                Some((cell, _)) => {
                    return Err(anyhow!("{} says neither to read nor to write this register", quoted(cell))
                        .hint("write R or W there; if the column means something else, add --columns skip=HEADING"));
                }
            },
        };
        if let Some((time, column)) = wait.filter(|(time, _)| *time != "0") {
            let at = if column.comes_first { 0 } else { actions.len() };
            actions.splice(at..at, self.csv.waits.actions(time, Some(column))?);
        }
        Ok(actions)
    }

    /// The wait of a row such as `delay,10`, whose time stands in the column of the values or the addresses.
    fn wait_in(&self, (time, column): (&str, &Column)) -> Result<Vec<TableAction>> {
        if column.radix == Some(Radix::Hex) && time.len() > 1 && cell::is_bare_hex(time) {
            return Err(anyhow!("the wait {} could be hex, as its column is, or decimal", quoted(time))
                .hint("write it with its unit, as in 10ms"));
        }
        self.csv.waits.actions(time, None)
    }

    fn write(&self, register: (&str, &Column)) -> Result<Vec<TableAction>> {
        let mut index = self.index(register)?;
        let (mut value, mut mask) =
            (self.number(ColumnRole::Value)?.unwrap_or_default(), self.number(ColumnRole::Mask)?);
        if mask == Some(0) {
            return Err(anyhow!("a mask of 0 could mean no bits, or as in C tables all of them")
                .hint("leave the cell empty for the whole register"));
        }
        // If the row has both a bit range and a field's name, the bit range decides.
        if let Some((part, _)) = self.get(ColumnRole::Bits).or(self.get(ColumnRole::Field)) {
            if mask.is_some() {
                return Err(anyhow!(
                    "the row has both {} and a mask, so its value could be for either",
                    quoted(part)
                )
                .hint("leave one column out with --columns skip=HEADING"));
            }
            if self.get(ColumnRole::Bits).is_some()
                || part.starts_with(|c: char| c == '[' || c.is_ascii_digit())
            {
                let bits = bit_range(part).with_context(|| format!("the bits {}", quoted(part)))?;
                ensure!(value <= bits.get(u32::MAX), "{value:#04X} is too wide for the bits {bits}");
                (value, mask) = (bits.set(0, value), Some(bits.mask()));
            } else {
                let register = match index {
                    Index::Address(address) => format!("{address:#04X}"),
                    _ => register.0.into(),
                };
                let field = format!("{register}.{part}")
                    .parse()
                    .with_context(|| format!("the field {}", quoted(part)));
                index = Index::Named(field.hint("if the column only explains, add --columns skip=HEADING")?);
            }
        }
        let chip = self.chip()?;
        let device_above = [ColumnRole::Device7, ColumnRole::Device8].map(|role| self.get_merged(role));
        if chip == TableChip::Unstated
            && matches!(index, Index::Address(_))
            && device_above.iter().any(Option::is_some)
        {
            return Err(anyhow!("this row names no device, and one above it does").hint("fill the cell in"));
        }
        let page = self.get_merged(ColumnRole::Page).map(|(page, column)| match page.parse::<Reference>() {
            Ok(_) if self.is_a_name(page, column) => Ok(TablePage::Named(page.into())),
            _ => cell::csv_number(page, self.radix_of(column)).map(TablePage::Number),
        });
        let select = page.transpose()?.map(|page| TableAction::SelectPage { chip, page });
        Ok(select.into_iter().chain([TableAction::Write(TableWrite { chip, index, value, mask })]).collect())
    }

    fn index(&self, (register, column): (&str, &Column)) -> Result<Index> {
        let number = || cell::csv_number(register, self.radix_of(column));
        Ok(match (self.number(ColumnRole::AddressHigh)?, register.parse::<Reference>()) {
            (Some(high), _) if column.role == ColumnRole::AddressLow => {
                Index::Address(joined_address(high, number()?)?)
            }
            (Some(_), _) => bail!("the address lacks its low half"),
            (None, _) if column.role == ColumnRole::AddressLow => bail!("the address lacks its high half"),
            (None, Ok(name)) if name.bits.is_some() || self.is_a_name(register, column) => Index::Named(name),
            (None, _) => Index::Address(number()?),
        })
    }

    /// Whether a cell is a name. `FD` and `AECH` are names on some sensors, so they count as numbers only if a heading
    /// or `--radix` says hex.
    fn is_a_name(&self, cell: &str, column: &Column) -> bool {
        let is_a_number = self.radix_of(column) == Some(Radix::Hex) && cell::is_bare_hex(cell);
        cell.starts_with(|c: char| c.is_ascii_alphabetic()) && !is_a_number
    }

    fn chip(&self) -> Result<TableChip> {
        let side = |(cell, _): (&str, _)| match cell.to_lowercase().as_str() {
            "bridge" | "usb" | "reg" => Some(Side::Bridge),
            "sensor" | "camera" | "i2c" | "sccb" => Some(Side::Sensor),
            _ => None,
        };
        let device = self.get(ColumnRole::Device7).or(self.get(ColumnRole::Device8));
        if let Some(side) = self.get(ColumnRole::Chip).or(device).and_then(side) {
            // An address says more, since it is checked against the sensor's.
            let states_an_address =
                self.get(ColumnRole::Chip).and(device).is_some_and(|(_, column)| !column.has_unknown_width);
            if side == Side::Bridge || !states_an_address {
                return Ok(TableChip::Side(side));
            }
        } else if let Some((cell, _)) = self.get(ColumnRole::Chip) {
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

/// `7:4`, `[7:4]`, `7-4`, `7..4` or `bit 7`.
fn bit_range(cell: &str) -> Result<BitRange> {
    let cell = cell.to_lowercase();
    let range = cell.trim_start_matches("bits").trim_start_matches("bit").trim_matches([' ', '[', ']']);
    range.replace(['-', '~', '–'], ":").replace("..", ":").parse()
}
