//! Tells a table's rows apart: writes, waits, and the end. The file's loop decides, and without one its names do.

use std::collections::HashMap;

use anyhow::{Result, anyhow};

use super::entries::{ArrayRow, TableReader};
use super::loops::{CellUse, Walk};
use super::names::{self, CellRole, END_OPTION, Tag, WAIT_OPTION, Words};
use super::options::{Define, DelayUnit};
use super::parse::Declarations;
use super::preprocess::Preprocessed;
use crate::error::Advise;

use crate::tables::quoted;

/// Addresses that mean "wait" in some drivers. In others they end the table, or are real registers.
const AMBIGUOUS_ADDRESSES: [i128; 3] = [0xFFFF, 0xFFFE, 0xEEEE];
const USUAL_END_MARKERS: [(i128, i128); 6] =
    [(0, 0), (0xFF, 0xFF), (0xFF, 0xFFFF), (0xFFFF, 0), (0xFFFF, 0xFF), (0xFFFF, 0xFFFF)];

pub enum RowKind {
    Write,
    /// The value is a time, in the unit that the marker's name gives, if any.
    Wait(Option<DelayUnit>),
    /// The loop sleeps here, and writes nothing.
    Sleep,
    Skipped,
    End,
}

/// The addresses that the file's macros, or `-D` and `-U`, give to markers.
#[derive(Default)]
pub struct MarkerAddresses {
    waits: HashMap<i128, Option<DelayUnit>>,
    given_wait: Option<i128>,
    given_end: Option<i128>,
    is_wait_given: bool,
    is_end_given: bool,
}

impl MarkerAddresses {
    pub fn new(code: &Preprocessed, file: &Declarations, defines: &[Define]) -> Self {
        let is_given = |name: &str| defines.iter().any(|define| define.name == name);
        let mut markers = Self {
            is_wait_given: is_given(WAIT_OPTION),
            is_end_given: is_given(END_OPTION),
            ..Self::default()
        };
        for (name, tokens) in &code.marker_macros {
            let Ok(address) = file.constants.evaluate(tokens) else { continue };
            match &**name {
                WAIT_OPTION if markers.is_wait_given => markers.given_wait = Some(address),
                END_OPTION if markers.is_end_given => markers.given_end = Some(address),
                // A small number with such a name is more often a time than an address.
                _ if address < 0x100 && !name.contains("REG") || !names::is_a_marker_address(address) => {}
                _ if Words::of(name).has(&["max", "mask", "timeout", "forever"]) => {}
                _ if names::marker_of(name, Some(address).filter(|&address| address > 0xFF))
                    == Some(Tag::Wait) =>
                {
                    markers.waits.insert(address, names::unit_in(name));
                }
                _ => {}
            }
        }
        markers
    }
}

impl TableReader<'_> {
    pub fn meaning(&self, row: &ArrayRow) -> Result<RowKind> {
        let markers = &self.file.markers;
        match row.address() {
            address @ Some(_)
                if address == markers.given_wait && row.uses.iter().all(|cell| cell.sleep.is_none()) =>
            {
                return Ok(RowKind::Wait(None));
            }
            address @ Some(_) if address == markers.given_end => return Ok(RowKind::End),
            _ => {}
        }
        match self.walk {
            Some(walk) => self.meaning_in_the_loop(row, walk),
            None => self.named_meaning(row).map_or_else(|| self.usual_meaning(row), Ok),
        }
    }

    fn meaning_in_the_loop(&self, row: &ArrayRow, walk: &Walk) -> Result<RowKind> {
        let function = quoted(&walk.function);
        let is_sent = |cell: &CellUse| {
            if walk.arguments.is_empty() {
                cell.is_buffered && cell.sleep.is_none()
            } else {
                cell.written_by.is_some()
            }
        };
        let value = row
            .roles
            .iter()
            .position(|&role| role == CellRole::Value)
            .and_then(|column| row.uses.get(column));
        let is_written = value.is_some_and(is_sent);
        if self.file.options.columns.is_none()
            && let Some(unsupported) = row.uses.iter().find_map(|cell| cell.unsupported.as_ref())
        {
            return Err(anyhow!("at this entry, {function} {unsupported}").hint(
                "write out what the driver sends; or to send the entries as they stand, name their --columns",
            ));
        }
        if !is_written {
            let stops_here = walk.stopped_by.is_some_and(|cell| row.span.contains(&cell));
            let other = row.uses.iter().find_map(|cell| cell.passed_to.as_ref().or(cell.written_by.as_ref()));
            return match other {
                _ if row.uses.iter().any(|cell| cell.sleep.is_some()) => Ok(RowKind::Sleep),
                _ if stops_here => Ok(RowKind::End),
                Some(name) => Err(anyhow!(
                    "{function} gives this entry to {}, which is neither a write nor a wait",
                    quoted(name)
                )
                .hint("leave the entry out, or write a wait as {REG_DELAY, TIME}")),
                None if row.uses.iter().any(|cell| !cell.pauses.is_empty()) => Ok(RowKind::Sleep),
                None if row.uses.iter().any(|cell| cell.is_buffered) => {
                    Err(anyhow!("{function} writes this entry in another way than the others")
                        .hint("leave the entry out"))
                }
                None if walk.is_counted || row.uses.iter().any(|cell| cell.is_looked_at) => {
                    Ok(RowKind::Skipped)
                }
                None => Err(anyhow!("it is not clear whether {function} gets as far as this entry")
                    .hint("copy the table into a file of its own")),
            };
        }
        match self.named_meaning(row) {
            Some(RowKind::Wait(_))
                if !walk.is_incomplete && row.cells.iter().all(|cell| cell.name().is_none()) =>
            {
                Ok(RowKind::Write)
            }
            Some(RowKind::Wait(_)) if !walk.is_incomplete && self.file.options.delay_unit.is_none() => {
                Err(anyhow!("this entry is named as a wait, but {function} writes it like any other")
                    .hint("to wait, add --delay-unit us or --delay-unit ms; to write it, add -U REG_DELAY"))
            }
            Some(RowKind::End) if !row.is_last && !walk.is_incomplete => Ok(RowKind::Write),
            Some(meaning) => Ok(meaning),
            None if walk.is_incomplete => self.usual_meaning(row),
            // Some loops write the marker before they test it, and others are given a count that leaves it out.
            None if self.is_a_usual_end(row) && !walk.is_counted => Ok(RowKind::End),
            None => Ok(RowKind::Write),
        }
    }

    /// What a name in the entry says, or the macro for its address.
    fn named_meaning(&self, row: &ArrayRow) -> Option<RowKind> {
        let markers = &self.file.markers;
        let named = |role, read: &dyn Fn(&str) -> Option<Tag>| {
            let name = row.cell(role)?.name()?;
            Some((read(name)?, names::unit_in(name.get(name.len().saturating_sub(3)..)?)))
        };
        let marker = || named(CellRole::Address, &|name| names::marker_of(name, row.address()));
        match named(CellRole::Tag, &names::tag_of)
            .filter(|tag| matches!(tag.0, Tag::Wait | Tag::Skip | Tag::End))
            .or_else(marker)
        {
            Some((Tag::Wait, unit)) if !markers.is_wait_given || row.cell(CellRole::Tag).is_some() => {
                Some(RowKind::Wait(unit))
            }
            Some((Tag::Skip, _)) => Some(RowKind::Skipped),
            Some((Tag::End, _)) if !markers.is_end_given || markers.given_end.is_some() => Some(RowKind::End),
            _ if markers.is_wait_given => None,
            _ => markers.waits.get(&row.address()?).map(|&unit| RowKind::Wait(unit)),
        }
    }

    fn is_a_usual_end(&self, row: &ArrayRow) -> bool {
        let is_empty = row.cells.iter().all(|cell| cell.value == Some(0));
        let entry = row.address().zip(row.cell(CellRole::Value).and_then(|cell| cell.value));
        let is_usual = row.cell(CellRole::Tag).is_none()
            && entry.is_some_and(|entry| USUAL_END_MARKERS.contains(&entry));
        row.is_last && (is_empty || is_usual) && !self.is_counted && !self.file.markers.is_end_given
    }

    /// What drivers usually mean by such numbers, where they agree.
    fn usual_meaning(&self, row: &ArrayRow) -> Result<RowKind> {
        let markers = &self.file.markers;
        if self.is_a_usual_end(row) && !self.has_no_markers {
            return Ok(RowKind::End);
        }
        let (Some(address), Some(value)) =
            (row.address(), row.cell(CellRole::Value).and_then(|cell| cell.value))
        else {
            return Ok(RowKind::Write);
        };
        let is_ambiguous = AMBIGUOUS_ADDRESSES.contains(&address)
            || (address, value) == (0xFF, 0xFF)
            || address == 0 && value != 0 && self.has_only_wide_addresses;
        let is_settled = markers.is_wait_given || markers.is_end_given && row.is_last;
        if !is_ambiguous || is_settled || self.has_no_markers || row.cell(CellRole::Tag).is_some() {
            return Ok(RowKind::Write);
        }
        Err(anyhow!("{{{address:#04X}, {value:#04X}}} is a wait in some drivers, and the end or a write in others").hint(format!(
            "say which: -D {WAIT_OPTION}={address:#04X} for a wait, -D {END_OPTION}={address:#04X} for the end, \
             or -U {WAIT_OPTION} for a write"
        )))
    }
}
