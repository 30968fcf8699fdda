//! Detects a table file's format from its content.

use anyhow::anyhow;

use super::entry::LineError;
use super::{TableOptions, c, csv, i2cdump, inf, ini, listing, numbered, omnivision, python, shell};
use crate::error::Advise;

/// The kinds of file that `--from` reads. Each but `Steps` has a module of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableFormat {
    Steps,
    Listing,
    Csv,
    C,
    OmniVision,
    Inf,
    Arducam,
    Onsemi,
    Python,
    Shell,
    I2cdump,
}

impl TableFormat {
    /// A comment or a cell may quote another form, so the least ambiguous signs are tested first.
    pub fn of(text: &str, options: &TableOptions) -> Result<Self, LineError> {
        let any = |test: fn(&str) -> bool| text.lines().any(test);
        let first_statement =
            text.lines().map(str::trim).find(|line| !line.is_empty() && !is_a_comment(line));
        let starts = |test: fn(&str) -> bool| first_statement.is_some_and(test);
        let could_be_omnivision = options.columns.is_none();
        let format = if any(ini::arducam::is_a_heading) {
            Self::Arducam
        } else if ini::onsemi::is_a_script(text) {
            Self::Onsemi
        } else if python::is_source(text, options) && !is_ours(text) {
            Self::Python
        } else if c::is_source(text) {
            Self::C
        } else if is_ours(text) {
            Self::Steps
        } else if any(inf::is_a_setting) {
            Self::Inf
        } else if any(omnivision::is_a_title) || could_be_omnivision && starts(omnivision::is_a_setting) {
            Self::OmniVision
        } else if any(shell::writes) || starts(shell::waits) {
            Self::Shell
        } else if any(i2cdump::is_a_row) {
            Self::I2cdump
        } else if let Some(refusal) = unsupported_format(text) {
            return Err(refusal);
        } else if starts(listing::is_an_assignment) {
            Self::Listing
        } else if c::is_a_fragment(text) {
            Self::C
        } else if csv::has_a_header(text, options) {
            Self::Csv
        } else if could_be_omnivision && any(omnivision::is_a_setting) {
            Self::OmniVision
        } else if c::has_calls(text) {
            Self::C
        } else {
            Self::Csv
        };
        Ok(format)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Steps => "a file of steps",
            Self::Listing => "a list of REG=VALUE",
            Self::Csv => "CSV",
            Self::C => "C",
            Self::OmniVision => "OmniVision's text",
            Self::Inf => "OmniVision's .set form",
            Self::Arducam => "ArduCAM's .cfg form",
            Self::Onsemi => "onsemi's .ini form",
            Self::Python => "Python",
            Self::Shell => "a script of i2c-tools",
            Self::I2cdump => "i2cdump's output",
        }
    }
}

pub fn is_a_comment(line: &str) -> bool {
    line.starts_with(['#', ';']) || line.starts_with("//")
}

/// Whether this is one of our YAML files: one of our keys starts a line, or stands in a JSON-style map.
///
/// The value of `format` is checked too, since a CSV file's title may be `Format: VGA`.
fn is_ours(text: &str) -> bool {
    let is_a_key = |part: &str| {
        let Some((key, rest)) = part.split_once(':') else { return false };
        let rest = rest.split('#').next().unwrap_or_default().trim();
        match key.trim().trim_matches(['"', '\'']) {
            "format" => rest.parse::<u32>().is_ok(),
            key => {
                ["steps", "made_with", "seen"].contains(&key)
                    || key.eq_ignore_ascii_case("format") && rest == "1"
            }
        }
    };
    text.lines().any(is_a_key) || text.trim_start().starts_with('{') && text.split(['{', ',']).any(is_a_key)
}

/// Recognises the forms that we do not read, so that the error can name them.
fn unsupported_format(text: &str) -> Option<LineError> {
    numbered(text).find_map(|(number, line)| {
        let line = line.trim().to_uppercase();
        if is_a_comment(&line) {
            None
        } else if line.contains("'H") && line.contains('=') {
            Some(unsupported(number, "a Verilog ROM"))
        } else if is_of_a_bus_log(&line) {
            let error = anyhow!("this looks like a logic analyser's export, in a layout that is not read")
                .hint("export only the I2C analyser's results, in hex, and keep the columns as they are");
            Some(LineError { line: number, error })
        } else {
            None
        }
    })
}

/// Whether a line, in capitals, has a cell that only a log of the bus has. Read as CSV, its device addresses would
/// be taken for registers.
fn is_of_a_bus_log(line: &str) -> bool {
    const HEADINGS: [&str; 6] =
        ["PACKET ID", "ACK/NAK", "ACK/NACK", "START_TIME", "ANALYZER NAME", "DECODED PROTOCOL RESULT"];
    let cells: Vec<_> = line.split([',', ';', '\t', '|']).map(|cell| cell.trim().trim_matches('"')).collect();
    let has = |any: &[&str]| cells.iter().any(|cell| any.contains(cell));
    has(&HEADINGS)
        || has(&["ACK", "NAK", "NACK"]) && has(&["READ", "WRITE"])
        || has(&["TIME [S]"]) && has(&["DATA"])
}

fn unsupported(line: usize, format: &str) -> LineError {
    let error = anyhow!("this looks like {format}, a format that bridgecam does not read")
        .hint("copy the values into a CSV file with the columns address, value, mask and wait");
    LineError { line, error }
}
