//! CSV and TSV, as spreadsheets and people write them.

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::cell::{self, Radix, is_numeric};
use super::columns::{ASK_FOR_COLUMNS, Columns, Role, joined_address};
use super::entry::{Action, Chip, Index, Tables, Write};
use super::header::{self, Column};
use super::{Guidance, quoted};
use crate::error::Advise;
use crate::notation::{Bits, Reference};
use crate::profile::Side;

const SEPARATORS: [u8; 5] = *b"\t;,| ";
/// Wider sheets are cut here, since headings are compared pair by pair.
const MOST_COLUMNS: usize = 256;

struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    fn is_a_comment(&self) -> bool {
        self.filled().next().is_some_and(super::form::is_a_comment)
    }

    fn has_a_number_beyond(&self, columns: usize) -> bool {
        let beyond = self.cells.iter().skip(columns);
        beyond.take_while(|cell| !super::form::is_a_comment(cell)).any(|cell| is_numeric(cell))
    }

    /// Without a header: a register, or a wait, and then a number.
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

fn rows(text: &str, separator: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).flexible(true).delimiter(separator);
    let mut rows = Vec::new();
    for record in reader.from_reader(text.as_bytes()).into_records().flatten() {
        // A record's position is before the empty lines that lead up to it.
        let (line, start) = record.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let empty_lines = text.bytes().skip(start).take_while(|&byte| byte == b'\n').count();
        let cells = record.iter().map(plain).filter(|cell| separator != b' ' || !cell.is_empty());
        rows.push(Row { line: line + empty_lines, cells: cells.take(MOST_COLUMNS).collect() });
    }
    // Markdown rules a line under the header.
    rows.retain(|row| row.filled().any(|cell| !cell.chars().all(|c| "-=:+".contains(c))));
    rows
}

/// Without the marks that make a spreadsheet keep a cell as text.
fn plain(cell: &str) -> String {
    // A comma may have a tab after it, to line the columns up.
    let cell = cell.trim().trim_end_matches([',', ';']);
    cell.strip_prefix("=\"").unwrap_or(cell).trim_matches(['"', '\'', '“', '”']).trim().into()
}

/// The rows by the separator that gives the best header, and that header's place.
fn headed(text: &str, given: Option<&Columns>) -> Option<(Vec<Row>, usize)> {
    let candidates = SEPARATORS.into_iter().filter_map(|separator| {
        let rows = rows(text, separator);
        // Any prose has words that could be headings, so there only a header just above the data counts.
        let heads_data = |index: usize| rows.get(index + 1).is_some_and(Row::is_data);
        let starts_data = |row: &Row| row.filled().filter(|cell| cell.starts_with("0x")).count() >= 2;
        let above_data = rows.iter().take_while(|row| !starts_data(row)).enumerate();
        let scored = above_data.map(|(index, row)| (header::fitness(&row.cells, given), index));
        let plausible = scored.filter(|&(fitness, index)| match (separator, fitness) {
            (_, 0) | (b' ', 1) => false,
            (b' ', _) => heads_data(index) && !rows[index].is_a_comment(),
            _ => true,
        });
        let (fitness, index) = plausible.min_by_key(|&(fitness, index)| (u8::MAX - fitness, index))?;
        let is_borne_out = rows[index + 1..].iter().any(|row| row.filled().count() > 1);
        Some(((!is_borne_out, separator == b' ', u8::MAX - fitness), rows, index))
    });
    candidates.min_by_key(|candidate| candidate.0).map(|(_, rows, index)| (rows, index))
}

pub fn has_a_header(text: &str, guidance: &Guidance) -> bool {
    headed(text, guidance.columns.as_ref()).is_some()
}

pub fn read(text: &str, guidance: &Guidance) -> Tables {
    let mut tables = Tables::default();
    match headed(text, guidance.columns.as_ref()) {
        Some((rows, header)) => read_headed(&rows, header, guidance, &mut tables),
        None => read_bare(text, guidance, &mut tables),
    }
    tables
}

/// Each repeat of the header starts another table, which is named by the title above it.
fn read_headed(rows: &[Row], first: usize, guidance: &Guidance, tables: &mut Tables) {
    let given = guidance.columns.as_ref();
    let is_a_header = |index: usize| {
        index == first || rows.get(index).is_some_and(|row| header::fitness(&row.cells, given) == 2)
    };
    let (mut columns, mut width) = (None, 0);
    for (index, row) in rows.iter().enumerate().skip(first) {
        if is_a_header(index) {
            let title = rows[..index].last().filter(|above| above.filled().count() == 1);
            let name = title.map_or_else(|| format!("line {}", row.line), |title| title.filled().collect());
            tables.begin(&name, row.line);
            width = row.cells.len();
            columns = header::columns(&row.cells, given).map_err(|error| tables.refuse(row.line, error)).ok();
        } else if let Some(columns) = &columns
            && !(row.filled().count() == 1 && is_a_header(index + 1))
        {
            if row.has_a_number_beyond(width.max(columns.len())) && !row.is_a_comment() {
                let error = anyhow!("this row has a number beyond the last heading");
                tables.refuse(row.line, error.hint("give that column a heading, such as mask or comment"));
            }
            Cells { row, columns, radix: guidance.radix }.add_to(tables);
        }
    }
}

fn read_bare(text: &str, guidance: &Guidance, tables: &mut Tables) {
    let by_each = SEPARATORS.into_iter().rev().map(|separator| rows(text, separator));
    let rows = by_each.max_by_key(|rows| rows.iter().filter(|row| row.is_data()).count()).unwrap_or_default();
    let Some(first) = rows.iter().position(Row::is_data) else {
        let error = anyhow!("this is no register table of a known form").hint(
            "a sheet needs columns headed address and value; the others are C arrays, OmniVision's text and .set \
             files, i2cset and i2ctransfer lines, i2cdump grids, and steps that start with `format: 1`",
        );
        if let Some(row) = rows.iter().find(|row| !row.is_a_comment()) {
            tables.refuse(row.line, error);
        }
        return;
    };
    let given = guidance.columns.as_ref();
    if given.is_some_and(|given| given.in_order().is_none()) {
        let error =
            anyhow!("--columns names headings, and no row above this one has them with an address column");
        return tables.refuse(rows[first].line, error);
    }
    let roles = given.and_then(Columns::in_order).map(<[Role]>::to_vec).unwrap_or_else(|| {
        let margin = rows[first].cells.iter().take_while(|cell| cell.is_empty()).map(|_| Role::Ignored);
        margin.chain([Role::Address, Role::Value]).collect()
    });
    let columns: Vec<_> = roles.into_iter().map(Column::from).collect();
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| !row.is_a_comment()) {
        if index < first {
            let why = format!("{} is taken for a title", quoted(&row.cells.join(" ")));
            tables.add(row.line, Ok([Action::Skipped(why)]));
        } else if row.has_a_number_beyond(columns.len()) {
            let error =
                anyhow!("this row has more than {} numbers, and no header says what they are", columns.len());
            tables.refuse(row.line, error.hint(ASK_FOR_COLUMNS));
        } else {
            Cells { row, columns: &columns, radix: guidance.radix }.add_to(tables);
        }
    }
}

fn is_a_wait(cell: &str) -> bool {
    ["delay", "wait", "sleep", "pause"].contains(&cell.to_lowercase().as_str())
}

/// Such as `07;10` in a file of commas, which must not pass for a subheading.
fn is_a_row_in_itself(cell: &str) -> bool {
    let mut parts = cell.split([',', ';', '\t', '|', ' ']).filter(|part| !part.is_empty());
    let (Some(first), Some(second)) = (parts.next(), parts.next()) else { return false };
    is_numeric(first) && is_numeric(second) || is_a_wait(first) && cell::time(second, "ms").is_ok()
}

/// A row, seen through its columns.
struct Cells<'a> {
    row: &'a Row,
    columns: &'a [Column],
    radix: Option<Radix>,
}

impl Cells<'_> {
    fn add_to(&self, tables: &mut Tables) {
        if !self.row.is_a_comment() {
            self.get(Role::Table).into_iter().for_each(|(name, _)| tables.resume(name));
            tables.add(self.row.line, self.actions());
        }
    }

    fn get(&self, role: Role) -> Option<(&str, &Column)> {
        let (cell, column) =
            self.row.cells.iter().zip(self.columns).find(|(_, column)| column.role == role)?;
        (!["", "-"].contains(&cell.as_str())).then_some((cell, column))
    }

    fn number(&self, role: Role) -> Result<Option<u32>> {
        self.get(role).map(|(cell, column)| cell::in_sheet(cell, column.radix.or(self.radix))).transpose()
    }

    fn actions(&self) -> Result<Vec<Action>> {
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
        let register = self.get(Role::Address).or(self.get(Role::AddressLow)).map(|(cell, _)| cell);
        let is_a_read =
            |(cell, _): (&str, _)| ["r", "ro", "rd", "read"].contains(&cell.to_lowercase().as_str());
        let mut actions = match (register, self.get(Role::Value)) {
            (None, None) => Vec::new(),
            (None, Some((value, _))) => bail!("the value {} has no address", quoted(value)),
            (Some(word), Some((time, _))) if is_a_wait(word) => self.wait(time, None)?,
            (Some(word), None) if is_a_wait(word) && self.get(Role::Wait).is_some() => Vec::new(),
            (Some(cells), None) if is_a_row_in_itself(cells) => {
                bail!("{} has another separator than the rows above it", quoted(cells))
            }
            (Some(register), None) => vec![Action::skipped(format!("{} has no value", quoted(register)))],
            (Some(register), _) if self.get(Role::Access).is_some_and(is_a_read) => {
                vec![Action::skipped(format!("{} is marked as only read", quoted(register)))]
            }
            (Some(register), Some(_)) => vec![Action::Write(self.write(register)?)],
        };
        if let Some((time, column)) = self.get(Role::Wait).filter(|(time, _)| *time != "0") {
            actions.extend(self.wait(time, column.unit)?);
        }
        Ok(actions)
    }

    fn wait(&self, text: &str, unit: Option<&str>) -> Result<Vec<Action>> {
        let time = cell::time(text, unit.unwrap_or("ms"))?;
        let is_assumed = unit.is_none() && !text.ends_with('s');
        let remark =
            is_assumed.then(|| Action::Remark(format!("the wait {} is taken as {time:?}", quoted(text))));
        Ok(remark.into_iter().chain([Action::wait(time)?]).collect())
    }

    fn write(&self, register: &str) -> Result<Write> {
        let index = match (self.number(Role::AddressHigh)?, register.parse::<Reference>()) {
            (Some(high), _) => {
                Index::Address(joined_address(high, self.number(Role::AddressLow)?.unwrap_or(0))?)
            }
            (None, _) if self.get(Role::Address).is_none() => bail!("the address lacks its high half"),
            (None, Ok(name)) if name.bits.is_some() || self.is_a_name(register) => Index::Named(name),
            (None, _) => Index::Address(self.number(Role::Address)?.unwrap_or_default()),
        };
        let (mut value, mut mask) = (self.number(Role::Value)?.unwrap_or_default(), self.number(Role::Mask)?);
        if mask == Some(0) {
            return Err(anyhow!("a mask of 0 could mean no bits, or as in C tables all of them")
                .hint("leave the cell empty for the whole register"));
        }
        if let Some((bits, _)) = self.get(Role::Bits) {
            let bits: Bits = bits
                .trim_matches(['[', ']'])
                .parse()
                .with_context(|| format!("the bits {}", quoted(bits)))?;
            ensure!(mask.is_none(), "the row has both bits and a mask");
            ensure!(value <= bits.get(u32::MAX), "{value:#04X} is too wide for the bits {bits}");
            (value, mask) = (bits.set(0, value), Some(bits.mask()));
        }
        Ok(Write { chip: self.chip()?, index, value, mask })
    }

    /// `FD` and `AECH` are names on some sensors, and numbers only where a heading or the user says hex.
    fn is_a_name(&self, register: &str) -> bool {
        let says_hex =
            self.get(Role::Address).and_then(|(_, column)| column.radix.or(self.radix)) == Some(Radix::Hex);
        let is_a_number = says_hex && cell::is_bare_hex(register);
        register.starts_with(|c: char| c.is_ascii_alphabetic()) && !is_a_number
    }

    fn chip(&self) -> Result<Chip> {
        let side = |(cell, _): (&str, _)| match cell.to_lowercase().as_str() {
            "bridge" | "usb" | "reg" => Some(Side::Bridge),
            "sensor" | "camera" | "i2c" | "sccb" => Some(Side::Sensor),
            _ => None,
        };
        if let Some(side) = self.get(Role::Chip).or(self.get(Role::Device7)).and_then(side) {
            return Ok(Chip::Side(side));
        }
        if let Some((cell, _)) = self.get(Role::Chip) {
            return Err(anyhow!("{} is neither `bridge` nor `sensor`", quoted(cell))
                .hint("if the column means something else, add --columns skip=HEADING"));
        }
        if let Some((cell, _)) = self.get(Role::Device7).filter(|(_, column)| column.is_open) {
            return Err(anyhow!("the device {} could be a 7-bit or an 8-bit address", quoted(cell))
                .hint("add --columns device=HEADING for 7 bits, device8=HEADING for 8, or skip=HEADING"));
        }
        match (self.number(Role::Device7)?, self.number(Role::Device8)?) {
            (Some(address), _) => Chip::at_7_bit(address),
            (_, Some(address)) => Chip::at_8_bit(address),
            _ => Ok(Chip::Unstated),
        }
    }
}
