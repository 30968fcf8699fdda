//! Reads other people's register tables. A file's format is recognised by its content, never by its name.
//!
//! Every form is read into the same entries, which `bind` turns into steps. A table is a program, so its order and its
//! repeated writes are kept. Anything ambiguous is refused. `docs/reference/tables.md` lists the forms.

mod bind;
mod bus_log;
mod c;
mod cell;
mod columns;
mod csv;
mod entry;
mod export;
mod format;
mod found;
mod heading;
mod i2cdump;
mod inf;
mod ini;
mod listing;
mod omnivision;
mod options;
mod python;
mod shell;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::{Result, ensure};

pub use bind::{Bound, Masked, NoSensor};
pub use bus_log::LoggedDevice;
pub use c::{Define, DelayUnit};
pub use cell::Radix;
pub use columns::Columns;
pub use export::{ExportForm, ListItem, WriteList, WriteValue};
pub use options::TableOptions;

use crate::error::{Advise, Status};
use crate::host::inputs::Inputs;
use crate::profile::StepsFile;
use entry::TableEntry;
use format::TableFormat;

const MAX_LINES: usize = 250_000;

/// The argument of `--from`: one of our own steps files, or a foreign table.
pub enum RegisterFile {
    Steps(Box<StepsFile>),
    Table(Table),
}

/// One table of a file, parsed but not yet checked against any chip.
pub struct Table {
    pub file: String,
    /// True for `i2cdump` output, which shows what a chip held and is not a list of writes.
    pub is_a_dump: bool,
    /// `None` for a bus log.
    format: Option<TableFormat>,
    entries: Vec<TableEntry>,
}

impl RegisterFile {
    pub fn load(path: &Path, inputs: &Inputs, options: &TableOptions) -> Result<Self> {
        let text = inputs.text(path)?;
        Self::parse(path, &text, inputs, options).status(Status::Usage)
    }

    /// Whether it shows what a chip held, and is not a list of writes.
    pub fn is_a_dump(&self) -> bool {
        match self {
            Self::Steps(steps_file) => steps_file.seen.is_some(),
            Self::Table(table) => table.is_a_dump,
        }
    }

    fn parse(path: &Path, text: &str, inputs: &Inputs, options: &TableOptions) -> Result<Self> {
        let file = path.display().to_string();
        ensure!(text.lines().count() <= MAX_LINES, "{file} has more than {MAX_LINES} lines");
        let format = TableFormat::of(text, options).map_err(|refusal| refusal.in_file(&file))?;
        let tables = match format {
            TableFormat::Steps => {
                return StepsFile::parse(&file, text).map(|script| Self::Steps(script.into()));
            }
            TableFormat::C => c::read(path, text, inputs, options),
            TableFormat::I2cdump => i2cdump::read(text),
            TableFormat::Inf => inf::read(text),
            TableFormat::Arducam => ini::arducam::read(text),
            TableFormat::Onsemi => ini::onsemi::read(text),
            TableFormat::Python => python::read(text, options),
            TableFormat::Listing => listing::read(text),
            TableFormat::OmniVision => omnivision::read(text, options.delay_unit),
            TableFormat::Csv => csv::read(text, options),
            TableFormat::Shell => shell::read(text),
        };
        let entries = tables.choose(&file, options.table.as_deref())?;
        Ok(Self::Table(Table {
            file,
            is_a_dump: format == TableFormat::I2cdump,
            format: Some(format),
            entries,
        }))
    }
}

/// Each line with its number, counted from 1.
fn numbered(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines())
}

/// The user's text in a message, cut to a length that a terminal can show.
fn quoted(text: &str) -> String {
    const MAX_CHARS: usize = 48;
    let text = text.trim();
    let more = if text.chars().count() > MAX_CHARS { "…" } else { "" };
    format!("`{}{more}`", text.chars().take(MAX_CHARS).collect::<String>().replace('\n', " "))
}
