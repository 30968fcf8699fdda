//! Reads the register tables that engineers have, each form by its content and never by its file's name.
//!
//! Every form gives the same entries, and `bind` makes steps of them. A table is a program, so its order and
//! its repeats are kept. Whatever could be read in two ways is refused. `docs/registers.md` lists the forms.

mod bind;
mod c;
mod cell;
mod columns;
mod entry;
mod form;
mod found;
mod grid;
mod header;
mod inf;
mod listing;
mod omnivision;
mod sheet;
mod shell;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::{Result, ensure};

pub use bind::{Bound, Masked, NoSensor};
pub use cell::Radix;
pub use columns::Columns;

use crate::error::{Advise, Status};
use crate::host::inputs::Inputs;
use crate::profile::StepsFile;
use entry::TableEntry;
use form::Form;

const MAX_LINES: usize = 250_000;

/// What the user says of a file that does not say it itself.
#[derive(Clone, Default)]
pub struct TableOptions {
    pub table: Option<String>,
    pub radix: Option<Radix>,
    pub columns: Option<Columns>,
}

/// A file of register values.
pub enum RegisterFile {
    Steps(Box<StepsFile>),
    Table(Table),
}

pub struct Table {
    pub file: String,
    /// It shows what a chip held, and is no program.
    pub is_a_state: bool,
    entries: Vec<TableEntry>,
}

impl RegisterFile {
    pub fn load(path: &Path, inputs: &Inputs, guidance: &TableOptions) -> Result<Self> {
        let file = path.display().to_string();
        let text = inputs.text(path)?;
        Self::parse(file, &text, guidance).status(Status::Usage)
    }

    fn parse(file: String, text: &str, guidance: &TableOptions) -> Result<Self> {
        ensure!(text.lines().count() <= MAX_LINES, "{file} has more than {MAX_LINES} lines");
        let form = Form::of(text, guidance).map_err(|refusal| refusal.in_file(&file))?;
        let tables = match form {
            Form::Steps => return StepsFile::parse(&file, text).map(|script| Self::Steps(script.into())),
            Form::C => c::read(text, guidance),
            Form::Grid => grid::read(text),
            Form::Inf => inf::read(text),
            Form::Listing => listing::read(text),
            Form::OmniVision => omnivision::read(text),
            Form::Sheet => sheet::read(text, guidance),
            Form::Shell => shell::read(text),
        };
        let entries = tables.choose(&file, guidance.table.as_deref())?;
        Ok(Self::Table(Table { file, is_a_state: form == Form::Grid, entries }))
    }
}

/// Each line with its number.
fn numbered(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines())
}

/// The user's text in a message, cut to a length that a terminal can show.
fn quoted(text: &str) -> String {
    const LONGEST: usize = 48;
    let text = text.trim();
    let more = if text.chars().count() > LONGEST { "…" } else { "" };
    format!("`{}{more}`", text.chars().take(LONGEST).collect::<String>().replace('\n', " "))
}
