//! CSV and TSV, as spreadsheets and people write them: finds the separator, the header and the rows of data.

mod header;
mod reader;
mod row;
mod unread;
mod wait;

use anyhow::{Result, anyhow};

use super::cell::is_numeric;
use super::columns::ColumnRole;
use super::entry::TableAction;
use super::found::FoundTables;
use super::{Columns, TableOptions, quoted};
use crate::error::Advise;
use crate::host::text::{STRAY, check_decoded};
use crate::notation::Reference;
use header::{Column, HeaderMatch};
use reader::CsvReader;

const SEPARATORS: [u8; 5] = *b"\t;,| ";
/// Further headings are not read, since comparing headings takes quadratic time.
const MAX_COLUMNS: usize = 256;

/// One record, with its cells trimmed and unquoted.
struct CsvRow {
    line: usize,
    cells: Vec<String>,
}

impl CsvRow {
    /// The cells that are not empty.
    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    fn is_a_comment(&self) -> bool {
        self.filled().next().is_some_and(super::format::is_a_comment)
    }

    fn check_decoded(&self) -> Result<()> {
        check_decoded(&self.cells.join(" "))
    }

    /// Fails if the row looks like a title only because of bytes that are not UTF-8, such as Latin-1 no-break spaces.
    fn check_hides_no_data(&self) -> Result<()> {
        let cells = self.cells.iter().flat_map(|cell| cell.split(STRAY)).map(unquoted).collect();
        let cleaned = Self { line: self.line, cells };
        let has_a_digit = cleaned.filled().take(2).any(|cell| cell.contains(|c: char| c.is_ascii_digit()));
        if cleaned.is_data() && has_a_digit { self.check_decoded() } else { Ok(()) }
    }

    /// Whether the row looks like a write or a wait, judged without a header.
    fn is_data(&self) -> bool {
        let mut cells = self.filled();
        let (Some(first), Some(second)) = (cells.next(), cells.next()) else { return false };
        let is_a_number = |cell: &str| is_numeric(cell) && cell.contains(|c: char| c.is_ascii_digit());
        !self.is_a_comment()
            && (is_a_number(first)
                || is_a_wait(first)
                || first.parse::<Reference>().is_ok() && is_numeric(second))
    }
}

/// The separators that are worth trying. The comma always is, so that a file of one column is still read.
fn separators_in(text: &str) -> impl DoubleEndedIterator<Item = u8> {
    SEPARATORS.into_iter().filter(|&separator| separator == b',' || text.contains(char::from(separator)))
}

fn rows(text: &str, separator: u8) -> Vec<CsvRow> {
    let mut reader = ::csv::ReaderBuilder::new();
    reader.has_headers(false).flexible(true).delimiter(separator);
    let mut rows = Vec::new();
    for record in reader.from_reader(text.as_bytes()).into_records().flatten() {
        // The `csv` crate gives a record the position of the empty lines before it.
        let (line, start) = record.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let empty_lines = text.bytes().skip(start).take_while(|&byte| byte == b'\n').count();
        let cells = record.iter().map(unquoted).filter(|cell| separator != b' ' || !cell.is_empty());
        rows.push(CsvRow { line: line + empty_lines, cells: cells.collect() });
    }
    // Drop horizontal rules, such as the line of dashes under a Markdown table's header.
    rows.retain(|row| row.filled().any(|cell| !cell.chars().all(|c| "-=:+".contains(c))));
    rows
}

/// Strips the quotes and the `="…"` that make a spreadsheet keep a cell as text.
fn unquoted(cell: &str) -> String {
    // Columns that are lined up with tabs may still have a comma before the tab.
    let cell = cell.trim().trim_end_matches([',', ';']);
    cell.strip_prefix("=\"").unwrap_or(cell).trim_matches(['"', '\'', '“', '”']).trim().into()
}

/// Tries each separator. Returns the one that gives the best header, the rows, and that header's index.
fn find_header(text: &str, given: Option<&Columns>) -> Option<(u8, Vec<CsvRow>, usize)> {
    let candidates = separators_in(text).filter_map(|separator| {
        let rows = rows(text, separator);
        // Split at spaces, any prose could pass for a header. So there a header must be directly above the data.
        let heads_data = |index: usize| rows.get(index + 1).is_some_and(CsvRow::is_data);
        let starts_data = |row: &CsvRow| row.filled().filter(|cell| cell.starts_with("0x")).count() >= 2;
        let above_data = rows.iter().take_while(|row| !starts_data(row)).enumerate();
        let scored = above_data.map(|(index, row)| (header::header_match(&row.cells, given), index));
        let plausible = scored.filter(|&(header_match, index)| match (separator, header_match) {
            (_, HeaderMatch::Unfit) | (b' ', HeaderMatch::AddressAlone) => false,
            (b' ', _) => heads_data(index) && !rows[index].is_a_comment(),
            _ => true,
        });
        let (header_match, index) = plausible.min()?;
        let has_rows_below = rows[index + 1..].iter().any(|row| row.filled().count() > 1);
        Some(((!has_rows_below, separator == b' ', header_match), (separator, rows, index)))
    });
    candidates.min_by_key(|candidate| candidate.0).map(|(_, found)| found)
}

pub fn has_a_header(text: &str, options: &TableOptions) -> bool {
    find_header(text, options.columns.as_ref()).is_some()
}

pub fn read(text: &str, options: &TableOptions) -> FoundTables {
    let mut tables = FoundTables::default();
    match find_header(text, options.columns.as_ref()) {
        Some((separator, rows, header)) => read_with_header(&rows, header, separator, options, &mut tables),
        None => read_headless(text, options, &mut tables),
    }
    tables
}

/// Reads a file with a header. Each repeat of the header starts another table, named by the title above it.
fn read_with_header(
    rows: &[CsvRow],
    first: usize,
    separator: u8,
    options: &TableOptions,
    tables: &mut FoundTables,
) {
    let given = options.columns.as_ref();
    let is_a_header = |index: usize| {
        index == first
            || rows
                .get(index)
                .is_some_and(|row| header::header_match(&row.cells, given) == HeaderMatch::AddressAndValue)
    };
    let mut reader = None;
    for (index, row) in rows.iter().enumerate().skip(first) {
        if is_a_header(index) {
            let title = rows[..index].last().filter(|above| above.filled().count() == 1);
            let name = title.map_or_else(|| format!("line {}", row.line), |title| title.filled().collect());
            tables.begin(&name, row.line);
            for above in rows[..if index == first { first } else { 0 }].iter().filter(|row| row.is_data()) {
                let why = format!("{} is above the header", quoted(&above.cells.join(" ")));
                tables.add(above.line, Ok([TableAction::Skipped(why)]));
            }
            reader = match header::columns(&row.cells[..row.cells.len().min(MAX_COLUMNS)], options) {
                Ok(columns) => Some(CsvReader::new(columns, separator, options)),
                Err(error) => {
                    tables.refuse(row.line, error);
                    None
                }
            };
        } else if let Some(reader) = &mut reader
            // The title of the next table is no row of this one.
            && !(row.filled().count() == 1 && is_a_header(index + 1))
        {
            reader.add(row, tables);
        }
    }
}

/// Reads a file with no header. Its columns are address and value, unless `--columns` says otherwise.
fn read_headless(text: &str, options: &TableOptions, tables: &mut FoundTables) {
    let by_each = separators_in(text).rev().map(|separator| (separator, rows(text, separator)));
    let best = by_each.max_by_key(|(_, rows)| rows.iter().filter(|row| row.is_data()).count());
    let (separator, rows) = best.unwrap_or_default();
    let Some(first) = rows.iter().position(CsvRow::is_data) else {
        let error = anyhow!("this is not a register table in a known format").hint(
            "a CSV file needs columns headed address and value; the others are C, Python lists, OmniVision's text and .set \
             files, ArduCAM's .cfg, onsemi's .ini, I2C logs, i2cset and i2ctransfer lines, i2cdump output, and steps that start with `format: 1`",
        );
        refuse_stray_bytes(&rows, tables);
        if let Some(row) = rows.iter().find(|row| !row.is_a_comment()) {
            tables.refuse(row.line, error);
        }
        return;
    };
    let given = options.columns.as_ref();
    if given.is_some_and(|given| given.in_order().is_none()) {
        let error =
            anyhow!("--columns names headings, and no row above this one has them with an address column");
        refuse_stray_bytes(&rows[..first], tables);
        return tables.refuse(rows[first].line, error);
    }
    let roles = given.and_then(Columns::in_order).map(<[ColumnRole]>::to_vec).unwrap_or_else(|| {
        let margin = rows[first].cells.iter().take_while(|cell| cell.is_empty()).map(|_| ColumnRole::Ignored);
        margin.chain([ColumnRole::Address, ColumnRole::Value]).collect()
    });
    let columns = roles.into_iter().map(|role| Column::new(role, "", given.is_some())).collect();
    let mut reader = CsvReader::new(columns, separator, options);
    for (index, row) in rows.iter().enumerate() {
        if index >= first {
            reader.add(row, tables);
        } else if !row.is_a_comment() {
            let why = format!("{} is taken for a title", quoted(&row.cells.join(" ")));
            tables.add(row.line, row.check_hides_no_data().map(|()| [TableAction::Skipped(why)]));
        }
    }
}

/// For a file that makes no sense: stray bytes are the likely cause, and a table's first refusal is the one shown.
fn refuse_stray_bytes(rows: &[CsvRow], tables: &mut FoundTables) {
    for row in rows.iter().filter(|row| !row.is_a_comment()) {
        if let Err(error) = row.check_decoded() {
            tables.refuse(row.line, error);
        }
    }
}

fn is_a_wait(cell: &str) -> bool {
    ["delay", "wait", "sleep", "pause"].contains(&cell.to_lowercase().as_str())
}
