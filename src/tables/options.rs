//! The options that say how to read a table, and the formats on which each has an effect.

use anyhow::{Result, anyhow};

use super::columns::ColumnRole;
use super::entry::LineError;
use super::format::TableFormat;
use super::{Columns, Define, DelayUnit, Radix, RegisterFile};
use crate::error::Advise;

/// What the user knows about a file that the file does not say.
#[derive(Clone, Default)]
pub struct TableOptions {
    pub table: Option<String>,
    pub radix: Option<Radix>,
    pub columns: Option<Columns>,
    /// `-D` and `-U`.
    pub defines: Vec<Define>,
    pub delay_unit: Option<DelayUnit>,
}

impl TableOptions {
    /// Refuses an option that has no effect on any of a command's tables.
    pub fn check_used<'a>(&self, files: impl Iterator<Item = &'a RegisterFile>) -> Result<()> {
        let tables = files.filter_map(|file| match file {
            RegisterFile::Table(table) => Some((table, table.format?)),
            RegisterFile::Steps(_) => None,
        });
        let tables: Vec<_> = tables.collect();
        let Some(&(first, format)) = tables.first() else { return Ok(()) };
        let by_heading = self.columns.as_ref().is_some_and(|columns| columns.in_order().is_none());
        let is_only_for_csv = |role: &ColumnRole| {
            use ColumnRole::{Access, Bits, Field, Page, Table};
            matches!(role, Access | Bits | Field | Page | Table)
        };
        let roles = self.columns.as_ref().and_then(Columns::in_order).unwrap_or_default();
        let options: [(_, _, &[_]); 6] = [
            (
                "--columns with bits, field, page, access or table",
                roles.iter().any(is_only_for_csv),
                &[TableFormat::Csv],
            ),
            ("--radix", self.radix.is_some(), &[TableFormat::Csv]),
            ("--columns with headings", by_heading, &[TableFormat::Csv]),
            ("--columns", self.columns.is_some(), &[TableFormat::Csv, TableFormat::C, TableFormat::Python]),
            ("-D or -U", !self.defines.is_empty(), &[TableFormat::C]),
            (
                "--delay-unit",
                self.delay_unit.is_some(),
                &[TableFormat::Csv, TableFormat::C, TableFormat::Python, TableFormat::OmniVision],
            ),
        ];
        for (option, is_given, formats) in options {
            if is_given && !tables.iter().any(|(_, format)| formats.contains(format)) {
                let formats: Vec<_> = formats.iter().map(|format| format.name()).collect();
                let error = anyhow!("this is {}, on which {option} has no effect", format.name())
                    .hint(format!("leave out {option}, which is for {}", formats.join(" or ")));
                let line = first.entries.first().map_or(1, |entry| entry.line);
                return Err(LineError { line, error }.in_file(&first.file));
            }
        }
        Ok(())
    }
}
