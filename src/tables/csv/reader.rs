//! Reads the rows under one header, and keeps what one row needs of those above it.

use std::collections::HashSet;

use anyhow::Result;

use super::header::Column;
use super::row::{RowReader, is_filled};
use super::wait::WaitRules;
use super::{CsvRow, unread};
use crate::tables::columns::ColumnRole;
use crate::tables::entry::TableAction;
use crate::tables::found::FoundTables;
use crate::tables::{Radix, TableOptions};

/// Reads the rows under one header.
pub struct CsvReader {
    pub columns: Vec<Column>,
    pub radix: Option<Radix>,
    pub waits: WaitRules,
    /// The last filled cell of each column. A cell that is merged over several rows is saved in the first alone.
    pub above: Vec<String>,
    /// The columns that a warning has named.
    named: HashSet<usize>,
}

impl CsvReader {
    pub fn new(columns: Vec<Column>, separator: u8, options: &TableOptions) -> Self {
        let (above, waits) =
            (vec![String::new(); columns.len()], WaitRules { separator, unit: options.delay_unit });
        Self { columns, radix: options.radix, waits, above, named: HashSet::new() }
    }

    pub fn add(&mut self, row: &CsvRow, tables: &mut FoundTables) {
        let reader = RowReader { row, csv: self };
        if reader.is_a_comment() {
            let is_a_write = reader.get(ColumnRole::Value).is_some_and(|(cell, _)| cell.starts_with("0x"));
            return tables
                .add(row.line, Ok(is_a_write.then(|| TableAction::skipped("this row is commented out"))));
        }
        if let Some((name, _)) = reader.get(ColumnRole::Table) {
            tables.resume(name);
        }
        let (writes, actions) = (reader.get(ColumnRole::Value).is_some(), reader.actions());
        let warnings = self.unread_cells(row, writes);
        tables.add(row.line, warnings.and_then(|warnings| Ok([warnings, actions?].concat())));
        for (above, cell) in self.above.iter_mut().zip(&row.cells).filter(|(_, cell)| !cell.is_empty()) {
            above.clone_from(cell);
        }
    }

    /// The warnings for the columns that this row is the first to fill.
    fn unread_cells(&mut self, row: &CsvRow, writes: bool) -> Result<Vec<TableAction>> {
        let has_a_header = self.columns.iter().any(|column| !column.heading.is_empty());
        let beyond = unread::judge_beyond(&row.cells, self.columns.len(), has_a_header)?;
        let mut warnings = Vec::new();
        if let Some(warning) = beyond
            && self.named.insert(self.columns.len())
        {
            warnings.push(warning);
        }
        for (index, (cell, column)) in row.cells.iter().zip(&self.columns).enumerate() {
            // A subheading may stand in any column.
            if column.role == ColumnRole::Ignored
                && is_filled(cell)
                && (writes || row.filled().nth(1).is_some())
            {
                let Some(warning) = unread::judge(cell, column)? else { continue };
                if self.named.insert(index) {
                    warnings.push(warning);
                }
            }
        }
        Ok(warnings)
    }
}
