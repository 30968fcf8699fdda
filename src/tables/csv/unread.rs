//! CSV columns that have no role. If one could change what a row writes, the table is refused. Any other unknown column
//! gets a warning.

use anyhow::{Result, anyhow};

use super::header::Column;
use super::row::access_of;
use crate::error::Advise;
use crate::host::text::{STRAY, check_decoded};
use crate::tables::cell::{self, is_numeric};
use crate::tables::columns::ASK_FOR_COLUMNS;
use crate::tables::entry::TableAction;
use crate::tables::heading::UnreadKind;
use crate::tables::quoted;

/// Whether a cell is a number, a bit range or a time.
fn is_a_quantity(cell: &str) -> bool {
    let cell = cell.trim_matches(STRAY);
    let starts_with_a_digit = cell.trim_start_matches(['[', '$']).starts_with(|c: char| c.is_ascii_digit());
    starts_with_a_digit && (!cell.contains(' ') || cell::time(cell, "ms").is_ok())
}

/// Whether a cell says if its row is to be written.
fn is_a_switch(cell: &str) -> bool {
    let words = ["n", "no", "false", "off", "skip", "disabled", "nein", "non"];
    access_of(cell).is_some() || words.contains(&cell.to_lowercase().as_str())
}

/// Whether a cell looks like a field's name.
fn is_a_symbol(cell: &str) -> bool {
    cell.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || "_[:]".contains(c))
}

/// Judges a filled cell of a column that is not read. Returns the warning that names the column, if it needs one.
pub fn judge(cell: &str, column: &Column) -> Result<Option<TableAction>> {
    let may_matter = match column.unread {
        UnreadKind::Remark => return Ok(None),
        UnreadKind::Label => is_a_quantity(cell),
        UnreadKind::Numbering => {
            is_a_quantity(cell) && !cell.trim_start_matches('#').chars().all(|c| c.is_ascii_digit())
        }
        UnreadKind::Unknown => is_a_quantity(cell) || is_a_switch(cell) || is_a_symbol(cell),
    };
    let name = match column.heading.as_str() {
        "" => "a column without a heading".into(),
        heading => format!("the column {}", quoted(heading)),
    };
    if may_matter && !column.was_not_chosen {
        check_decoded(&column.heading)?;
        let hint = match column.heading.as_str() {
            "" => "give it a heading, such as mask or comment".into(),
            heading => format!(
                "leave it out with --columns 'skip={heading}', or give it a role in place of skip: \
                 mask, bits, field, wait, page, device, device8 or access"
            ),
        };
        return Err(
            anyhow!("{name} is not understood, and its {} may affect the write", quoted(cell)).hint(hint)
        );
    }
    let is_named = may_matter || column.unread == UnreadKind::Unknown;
    Ok(is_named.then(|| TableAction::skipped(format!("{name} is not read"))))
}

/// Like `judge`, for the cells to the right of all known columns.
pub fn judge_beyond(cells: &[String], columns: usize, has_a_header: bool) -> Result<Option<TableAction>> {
    let beyond = cells.iter().skip(columns).take_while(|cell| !crate::tables::format::is_a_comment(cell));
    let beyond: Vec<_> = beyond.filter(|cell| !cell.is_empty()).collect();
    let may_matter =
        |cell: &&&String| is_numeric(cell.trim_matches(STRAY)) || is_a_quantity(cell) || is_a_switch(cell);
    match beyond.iter().find(may_matter) {
        Some(cell) if has_a_header => Err(anyhow!("this row has {} beyond the last heading", quoted(cell))
            .hint("give that column a heading, such as mask or comment")),
        Some(_) => Err(anyhow!("this row has more than {columns} values, and no header says what they are")
            .hint(ASK_FOR_COLUMNS)),
        None if beyond.is_empty() => Ok(None),
        None => Ok(Some(TableAction::skipped(format!("the text after column {columns} is not read")))),
    }
}
