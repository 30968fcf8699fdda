//! A wait in a CSV file: its unit, and its thousands or decimal separator.

use anyhow::{Result, anyhow};

use super::header::Column;
use crate::error::Advise;
use crate::notation::parse_time;
use crate::tables::entry::TableAction;
use crate::tables::{DelayUnit, Radix, cell, quoted};

/// What applies to all the waits of a file: its column separator, and the unit of `--delay-unit`.
#[derive(Clone, Copy)]
pub struct WaitRules {
    pub separator: u8,
    pub unit: Option<DelayUnit>,
}

/// The `,` or `.` in a number such as `1,500`, if it could be either a thousands or a decimal separator.
fn ambiguous_separator(text: &str) -> Option<char> {
    let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c == ' ');
    let (whole, rest) = number.split_once([',', '.'])?;
    let has_digits = whole.chars().chain(rest.chars()).all(|c| c.is_ascii_digit());
    let could_be_thousands = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3;
    number[whole.len()..].chars().next().filter(|_| has_digits && could_be_thousands)
}

impl WaitRules {
    /// The actions for the wait `text`. `column` is the wait column, or `None` for a row such as `delay,10`.
    pub fn actions(self, text: &str, column: Option<&Column>) -> Result<Vec<TableAction>> {
        let (mut plain, mut is_assumed) = (text.to_owned(), false);
        match (ambiguous_separator(text), self.separator) {
            // Where commas part the cells, the point is the decimal mark.
            (None, _) | (Some('.'), b',') => {}
            (Some(','), b',') => (plain, is_assumed) = (text.replace(',', ""), true),
            (Some(mark), _) => {
                return Err(anyhow!(
                    "in the wait {}, `{mark}` could be a thousands separator or a decimal point",
                    quoted(text)
                )
                .hint("leave out a thousands separator; after a decimal point, use fewer or more than three digits"));
            }
        }
        if column.is_some_and(|column| column.radix == Some(Radix::Hex)) && cell::is_bare_hex(text) {
            plain = format!("0x{text}");
        }
        let given = self.unit.map(|unit| if unit == DelayUnit::Us { "us" } else { "ms" });
        let has_a_unit = parse_time(&plain.replace(',', ".").replace('\u{3BC}', "µ")).is_ok();
        let unit = match (column.and_then(|column| column.unit).or(given), column) {
            (Some(unit), _) => unit,
            _ if has_a_unit => "ms",
            (None, Some(column)) if column.may_have_a_unit => {
                return Err(anyhow!("the heading {} has no unit that is known", quoted(&column.heading))
                    .hint("add --delay-unit ms or --delay-unit us, or head the column `Wait (ms)`"));
            }
            (None, _) => {
                is_assumed = true;
                "ms"
            }
        };
        let time = cell::time(&plain, unit)?;
        let remark = TableAction::Remark(format!("the wait {} is taken as {time:?}", quoted(text)));
        Ok(is_assumed.then_some(remark).into_iter().chain([TableAction::wait(time)?]).collect())
    }
}
