//! The output of `i2cdump`.
//!
//! Cells are found by their position. Splitting at spaces would not do: a range leaves some cells blank, and the ASCII
//! column at the right can look like hex.

use anyhow::{Result, anyhow, bail};

use super::cell::{hex, is_bare_hex};
use super::entry::{TableAction, TableChip};
use super::found::FoundTables;
use super::{numbered, quoted, shell};
use crate::error::Advise;
use crate::host::text::{STRAY, check_decoded};
use crate::profile::Side;

const UNREADABLE: &str = "XX";

/// Splits a row into its first address and the text after the colon.
fn row(line: &str) -> Option<(u32, &str)> {
    let (label, cells) =
        line.trim_start_matches(|c: char| c.is_whitespace() || c == STRAY).split_once(':')?;
    if label.len() != 2 || !label.ends_with(['0', '8']) {
        return None;
    }
    Some((hex(label).ok()?, cells))
}

pub fn is_a_row(line: &str) -> bool {
    let first_cell = row(line).and_then(|(_, cells)| {
        cells.strip_prefix([' ', '\t', STRAY])?.split([' ', '\t', STRAY]).find(|cell| !cell.is_empty())
    });
    first_cell.is_some_and(|cell| is_bare_hex(cell) || cell.starts_with(UNREADABLE))
}

pub fn read(text: &str) -> FoundTables {
    let (mut tables, mut chip, mut last) = (FoundTables::default(), TableChip::Side(Side::Sensor), None);
    for (number, line) in numbered(text) {
        if let Some(device) = shell::dumped_device(line) {
            chip = TableChip::Device(device);
        } else if let Some((first, cells)) = row(line) {
            // Where the addresses stop rising, another dump begins.
            if last.is_none_or(|last| first <= last) {
                tables.begin(&format!("the dump at line {number}"), number);
            }
            last = Some(first);
            tables.add(number, actions(chip, first, cells));
        } else if line.split_once(':').is_some_and(|(label, _)| is_bare_hex(label.trim())) {
            tables.add(
                number,
                Ok([TableAction::skipped(format!("{} is not a row of i2cdump output", quoted(line)))]),
            );
        }
    }
    tables
}

fn actions(chip: TableChip, first: u32, cells: &str) -> Result<Vec<TableAction>> {
    if cells.split_whitespace().next().is_some_and(|cell| cell.len() == 4) {
        return Err(anyhow!("this is a dump of words, whose byte order is unknown")
            .hint("run i2cdump again in mode b, which dumps bytes"));
    }
    let columns: Vec<_> = cells.chars().collect();
    let (mut actions, mut unreadable, mut is_past_the_range) = (Vec::new(), Vec::new(), false);
    for (address, cell) in (first..first + 16).zip(columns.chunks(3)) {
        let cell = String::from_iter(cell);
        match cell.strip_prefix(' ') {
            _ if cell.trim().is_empty() => is_past_the_range = !actions.is_empty() || !unreadable.is_empty(),
            Some(UNREADABLE) => unreadable.push(format!("{address:#04X}")),
            Some(digits) if digits.len() == 2 && is_bare_hex(digits) => {
                actions.push(TableAction::write(chip, address, hex(digits)?, None));
            }
            _ if is_past_the_range => break,
            _ if cell.contains(STRAY) => check_decoded(&cell)?,
            _ => bail!(
                "{} stands where the byte for {address:#04X} should; keep i2cdump's spacing",
                quoted(&cell)
            ),
        }
    }
    if !unreadable.is_empty() {
        actions.push(TableAction::skipped(format!("i2cdump could not read {}", unreadable.join(", "))));
    }
    Ok(actions)
}
