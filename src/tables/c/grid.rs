//! An array's entries as rows of cells, each with its value as the compiler would store it.

use anyhow::{Result, anyhow, bail, ensure};

use super::arrays::{Array, MAX_WIDTH};
use super::constant::truncated;
use super::parse::Declarations;
use super::parse::types::Declared;
use super::token::{Token, Word, braced, find, group, shown, split};
use crate::error::Advise;
use crate::tables::entry::LineError;
use crate::tables::quoted;

/// The tokens between two commas. An entry that leaves a cell out has 0 there.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub tokens: &'a [Token],
    /// The first token of its entry.
    pub entry: &'a Token,
    /// `None` if it is no constant.
    pub value: Option<i128>,
}

pub struct CellGrid<'a> {
    pub cells: Vec<Cell<'a>>,
    /// The cells in a row. It is 1 for numbers without inner braces.
    pub width: usize,
    /// From the struct, or else from the entries' designators. Empty if there are neither.
    pub members: Vec<Declared>,
    /// The line of the first entry that has fewer cells than others, though it does not end the table.
    pub short_entry: Option<&'a Token>,
}

impl<'a> Cell<'a> {
    /// The macro, enumerator or unknown name that is all of the cell.
    pub fn name(&self) -> Option<&'a Word> {
        let first = self.tokens.first()?;
        match &first.written_as {
            Some(name) => {
                self.tokens.iter().all(|token| token.written_as.as_ref() == Some(name)).then_some(name)
            }
            None => self.symbol(),
        }
    }

    /// The one name that is left of it after preprocessing.
    pub fn symbol(&self) -> Option<&'a Word> {
        match self.tokens {
            [token] if token.is_a_name() => Some(&token.text),
            _ => None,
        }
    }
}

impl<'a> CellGrid<'a> {
    pub fn of(array: &Array<'a>, file: &Declarations) -> Result<Self, LineError> {
        let layout = array.base.as_ref().and_then(|base| file.structs.get(base));
        if let Some(branch) = layout.and_then(|layout| layout.depends_on.as_ref()) {
            return Err(branch.refusal());
        }
        let mut members = layout.map(|layout| layout.members.clone()).unwrap_or_default();
        let declared_width = layout.map(|layout| layout.members.len()).or(array.row_length);
        let has_braces = array.items.iter().any(|item| find(item, "{").is_some());
        let mut rows = Vec::new();
        if has_braces {
            for (index, item) in array.items.iter().enumerate() {
                let entry = item.first().unwrap_or(&array.tokens[0]);
                let cells = entry_cells(item, index, file)
                    .and_then(|cells| placed(&cells, &mut members, layout.is_some()));
                rows.push((entry, cells.map_err(|error| entry.position.refusal(error))?));
            }
        } else {
            let chunks = array.items.chunks(declared_width.unwrap_or(1).max(1));
            rows.extend(chunks.map(|cells| (cells[0].first().unwrap_or(&array.tokens[0]), cells.to_vec())));
        }
        let longest = rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
        let width = declared_width.unwrap_or(longest.max(if has_braces { 2 } else { 1 })).max(1);
        if let Some((entry, cells)) =
            rows.iter().find(|(_, cells)| cells.len() > width.min(MAX_WIDTH) || width > MAX_WIDTH)
        {
            let count = cells.len().max(width);
            return Err(entry.position.refusal(anyhow!(
                "an entry of {count} numbers does not fit the table's type, or any usual one"
            )));
        }
        let element_bits = array.base.as_ref().and_then(|base| file.bits(base));
        let mut cells = Vec::with_capacity(rows.len() * width);
        for (entry, row) in &rows {
            for column in 0..width {
                let tokens = row.get(column).copied().unwrap_or_default();
                let is_left_out = tokens.is_empty() && has_braces || column >= row.len();
                let value = if is_left_out { Some(0) } else { file.constants.evaluate(tokens).ok() };
                let bits = members.get(column).map_or(element_bits, |member| file.bits(&member.base));
                cells.push(Cell { tokens, entry, value: value.map(|value| stored(value, bits)) });
            }
        }
        let is_short = |(_, cells): &&(&Token, Vec<_>)| cells.len() < 2 && width > 1;
        let short_entry =
            rows.split_last().and_then(|(_, others)| others.iter().find(is_short)).map(|row| row.0);
        Ok(Self { cells, width, members, short_entry })
    }

    pub fn row_count(&self) -> usize {
        self.cells.len().div_ceil(self.width)
    }
}

/// `~0x04` is 0xFB in a byte. A value that is too large is kept whole, so that it is refused.
fn stored(value: i128, bits: Option<u32>) -> i128 {
    match bits {
        Some(bits @ ..32) if value < 0 && value >= -(1 << bits) => truncated(value, bits),
        _ => value,
    }
}

fn entry_cells<'a>(mut item: &'a [Token], index: usize, file: &Declarations) -> Result<Vec<&'a [Token]>> {
    if let Some((label, [_, value @ ..])) = group(item, "[") {
        let is_in_order = file.constants.evaluate(label).is_ok_and(|label| label == index as i128);
        ensure!(is_in_order, "the entry for [{}] is out of order", shown(label));
        item = value;
    }
    match (braced(item), item) {
        (Some(inner), _) => Ok(split(inner, ",")),
        (_, [first, ..]) if first.is("#include") => {
            bail!("the table includes a file that is not in its folder")
        }
        (_, [name, ..]) if name.is_a_name() => {
            Err(anyhow!("{} is not defined in this file", quoted(&name.text)).hint(
                "put the header that defines it beside the file, or write each entry as {ADDRESS, VALUE},",
            ))
        }
        _ => Err(anyhow!("{} is not one entry in braces", shown(item))
            .hint("write each entry as {ADDRESS, VALUE},")),
    }
}

/// Puts an entry's cells in the order of `members`. Without a struct, designators add to them.
fn placed<'a>(
    cells: &[&'a [Token]],
    members: &mut Vec<Declared>,
    has_a_struct: bool,
) -> Result<Vec<&'a [Token]>> {
    let (mut row, mut column) = (Vec::new(), 0);
    for &cell in cells {
        let mut value = cell;
        if let [dot, name, _, rest @ ..] = cell
            && dot.is(".")
        {
            let known = members.iter().position(|member| member.name == name.text);
            ensure!(known.is_some() || !has_a_struct, "the struct has no member {}", quoted(&name.text));
            (column, value) = (known.unwrap_or(members.len()), rest);
            if known.is_none() && column <= MAX_WIDTH {
                members.push(Declared { name: name.text.clone(), pointers: 0, ..Declared::unknown() });
            }
        }
        ensure!(!value.is_empty(), "a number is missing");
        row.resize(row.len().max(column + 1), &[][..]);
        row[column] = value;
        column += 1;
    }
    Ok(row)
}
