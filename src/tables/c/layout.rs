//! Decides what each column of an array holds, and whether the array is a register table at all.

use anyhow::{Result, anyhow, bail};

use super::CFile;
use super::arrays::{Array, Part};
use super::grid::{Cell, CellGrid};
use super::loops::Walk;
use super::names::{self, CellRole, Tag};
use super::parse::types::Declared;
use super::token::Token;
use crate::error::Advise;
use crate::tables::Columns;
use crate::tables::columns::{ASK_FOR_COLUMNS, ColumnRole};

/// How sure it is that an array holds register writes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likelihood {
    /// It is offered only by its whole name, and read only with `--columns`.
    Unlikely,
    /// It is offered if the file has nothing better.
    Possible,
    Likely,
}

fn is_complete(roles: &[CellRole]) -> bool {
    let count = |wanted: &[CellRole]| roles.iter().filter(|role| wanted.contains(role)).count();
    let halves = [count(&[CellRole::AddressHigh]), count(&[CellRole::AddressLow])];
    count(&[CellRole::Value]) == 1
        && matches!((count(&[CellRole::Address]), halves), (1, [0, 0]) | (0, [1, 1]))
}

/// The roles that the members' names give. An index is an address only if nothing else could be.
fn named_roles(grid: &CellGrid) -> Vec<CellRole> {
    let role = |member: &Declared| match names::role_of(&member.name) {
        CellRole::Wait(None) => CellRole::Wait(member.unit_in_comment),
        role => role,
    };
    let mut roles: Vec<_> = grid.members.iter().map(role).collect();
    if !roles.is_empty() {
        roles.resize(grid.width, CellRole::Unknown);
    }
    let is_the_address = !roles.contains(&CellRole::Address);
    for role in roles.iter_mut().filter(|role| **role == CellRole::Index) {
        *role = if is_the_address { CellRole::Address } else { CellRole::Unknown };
    }
    roles
}

/// The roles that the order of a write's arguments gives, or the names of its parameters.
fn walked_roles(walk: &Walk, width: usize) -> Option<Vec<CellRole>> {
    let mut roles = vec![CellRole::Unknown; width];
    let named = |role| if role == CellRole::Index { CellRole::Address } else { role };
    let mut given: Vec<_> = walk.arguments.iter().map(|argument| named(argument.role)).collect();
    if !is_complete(&given) {
        given = vec![CellRole::Address, CellRole::Value];
    }
    if walk.arguments.is_empty() && width == 2 {
        return Some(given);
    }
    if given.len() != walk.arguments.len() {
        return None;
    }
    for (argument, role) in walk.arguments.iter().zip(given) {
        match (argument.cells, role) {
            ((first, last), _) if first == last => roles[first % width] = role,
            ((first, last), CellRole::Address) if last == first + 1 => {
                (roles[first % width], roles[last % width]) = (CellRole::AddressHigh, CellRole::AddressLow);
            }
            _ => return None,
        }
    }
    for (cell, _) in walk.uses.iter().enumerate().filter(|(_, used)| used.sleep.is_some()) {
        if roles[cell % width] == CellRole::Unknown {
            roles[cell % width] = CellRole::Wait(None);
        }
    }
    is_complete(&roles).then_some(roles)
}

pub fn given_role(role: ColumnRole) -> Result<CellRole> {
    Ok(match role {
        ColumnRole::Address => CellRole::Address,
        ColumnRole::AddressHigh => CellRole::AddressHigh,
        ColumnRole::AddressLow => CellRole::AddressLow,
        ColumnRole::Value => CellRole::Value,
        ColumnRole::Mask => CellRole::Mask,
        ColumnRole::Wait => CellRole::Wait(None),
        ColumnRole::Device7 => CellRole::Device7,
        ColumnRole::Device8 => CellRole::Device8,
        ColumnRole::Chip => CellRole::Tag,
        ColumnRole::Ignored => CellRole::Ignored,
        other => bail!("a C table has no `{}` column", other.name()),
    })
}

/// The roles that `--columns` gives. A wait keeps the unit in its member's name.
fn given_roles(given: &[ColumnRole], grid: &CellGrid) -> Result<Vec<CellRole>> {
    if grid.width > 1 && given.len() != grid.width {
        bail!("an entry has {} numbers, and --columns names {}", grid.width, given.len());
    }
    let named = named_roles(grid);
    let role = |(column, &role)| match (given_role(role)?, named.get(column)) {
        (CellRole::Wait(_), Some(&named @ CellRole::Wait(_))) => Ok(named),
        (role, _) => Ok(role),
    };
    given.iter().enumerate().map(role).collect()
}

fn starts_with_a_tag(grid: &CellGrid) -> bool {
    let is_a_tag =
        |cell: &Cell| cell.name().and_then(|name| names::tag_of(name)).is_some_and(|tag| tag != Tag::End);
    grid.width == 3 && grid.cells.first().is_some_and(is_a_tag)
}

impl CFile<'_> {
    /// One role for each cell of an entry. For numbers without inner braces, that says how many make an entry.
    pub fn roles(&self, array: &Array, grid: &CellGrid, walk: Option<&Walk>) -> Result<Vec<CellRole>> {
        let named = named_roles(grid);
        let width = if grid.width == 1 { walk.map_or(0, |walk| walk.stride) } else { grid.width };
        let walked = walk
            .filter(|_| (2..=4).contains(&width) || grid.width > 1)
            .and_then(|walk| walked_roles(walk, width));
        let is_an_integer = array.base.as_ref().is_some_and(|base| self.declarations.bits(base).is_some());
        let problem = match (self.options.columns.as_ref().and_then(Columns::in_order), walked) {
            (Some(given), _) => return given_roles(given, grid),
            _ if is_complete(&named) => return Ok(named),
            _ if named.is_empty() && starts_with_a_tag(grid) => {
                return Ok(vec![CellRole::Tag, CellRole::Address, CellRole::Value]);
            }
            (_, Some(walked)) => return Ok(walked),
            _ if !named.is_empty() => {
                "the members' names do not say which is the address and which the value"
            }
            _ if grid.width == 1 && array.name.contains("addr_data_pair") || grid.width == 2 => {
                return Ok(vec![CellRole::Address, CellRole::Value]);
            }
            _ if grid.width == 1 => "without inner braces, these numbers could be pairs or threes",
            _ if grid.width == 4
                && !is_an_integer
                && array.base.as_ref().is_none_or(|base| !base.contains("array")) =>
            {
                return Ok(vec![CellRole::Address, CellRole::Value, CellRole::Mask, CellRole::Wait(None)]);
            }
            _ if grid.width == 3 => {
                "of three numbers, one could be a mask, a wait, a device address, or half of a 16-bit index"
            }
            _ => "entries of so many numbers have no usual meaning",
        };
        Err(anyhow!(problem).hint(ASK_FOR_COLUMNS))
    }

    /// What can be told without reading the entries.
    pub fn likelihood_by_name(&self, array: &Array) -> Likelihood {
        let Some(base) = &array.base else { return Likelihood::Likely };
        if let Some(layout) = self.declarations.structs.get(base) {
            let has = |role| layout.members.iter().any(|member| names::role_of(&member.name) == role);
            let is_addressed = has(CellRole::Address) || has(CellRole::AddressLow);
            let is_indexed =
                has(CellRole::Index) && !has(CellRole::Unknown) && !names::suggests_other_data(&array.name);
            return if has(CellRole::Value) && (is_addressed || is_indexed) {
                Likelihood::Likely
            } else {
                Likelihood::Unlikely
            };
        }
        let is_foreign = |pair: &[Token]| {
            pair[1].text.starts_with('"') || pair[1].is("&") && matches!(&*pair[0].text, "=" | "," | "{")
        };
        let name = array.name.rsplit('.').next().unwrap_or_default();
        let is_of_registers = names::suggests_registers(name) || names::suggests_registers(base);
        let is_of_other_data = names::suggests_other_data(name) || names::suggests_other_data(base);
        let has_entries = array.items.iter().any(|item| item.first().is_some_and(|first| first.is("{")));
        let is_looked_up = array.part == Part::Whole
            && self.subscripted.contains(name)
            && self.declarations.bits(base).is_some();
        let is_too_wide = array.row_length.is_some_and(|length| !(2..=4).contains(&length));
        match () {
            _ if array.tokens.windows(2).any(is_foreign)
                || base.starts_with("v4l2_")
                || base.ends_with("_id") =>
            {
                Likelihood::Unlikely
            }
            _ if is_looked_up || is_too_wide || is_of_other_data && !is_of_registers => Likelihood::Unlikely,
            _ if has_entries || name.contains("addr_data_pair") => Likelihood::Likely,
            _ => Likelihood::Possible,
        }
    }

    pub fn likelihood(&self, array: &Array, grid: &CellGrid, walk: Option<&Walk>) -> Likelihood {
        let by_name = self.likelihood_by_name(array);
        let has_a_struct =
            array.base.as_ref().is_some_and(|base| self.declarations.structs.contains_key(base));
        let is_an_integer = array.base.as_ref().is_some_and(|base| self.declarations.bits(base).is_some());
        let is_local = array.variable.is_some_and(|variable| variable.function.is_some());
        let is_a_variable = |cell: &Cell| {
            cell.value.is_none() && cell.tokens.iter().any(|token| token.text.starts_with(char::is_lowercase))
        };
        let is_only_looked_up = self.subscripted.contains(&*array.name)
            && names::suggests_other_data(&array.name)
            && !names::suggests_registers(&array.name);
        let is_written = walk.is_some_and(|walk| {
            let mut writers = walk.uses.iter().filter_map(|cell| cell.written_by.as_ref());
            let writes = writers.next().map(|name| self.loops.callee(name) == names::Callee::Write);
            (walk.is_direct || !is_an_integer && !is_only_looked_up)
                && writes.unwrap_or(!has_a_struct)
                && (grid.width > 1 || walk.stride > 1)
        });
        // Sizes and frequencies are decimal; addresses are in hex, or have names.
        let is_decimal = |cell: &Cell| matches!(cell.tokens, [token] if token.written_as.is_none() && token.text.bytes().all(|byte| byte.is_ascii_digit()));
        let is_all_decimal = grid.cells.iter().all(is_decimal)
            && grid.cells.iter().step_by(grid.width).any(|cell| cell.value > Some(15));
        let is_designated = !has_a_struct && !grid.members.is_empty();
        match () {
            _ if array.base.is_none() => Likelihood::Likely,
            _ if is_local && grid.cells.iter().any(is_a_variable) => Likelihood::Unlikely,
            _ if is_written => Likelihood::Likely,
            _ if is_only_looked_up => Likelihood::Unlikely,
            _ if has_a_struct => by_name,
            _ if is_designated && !is_complete(&named_roles(grid)) => Likelihood::Unlikely,
            _ if grid.width > 4
                && !array.base.as_ref().is_some_and(|base| names::suggests_registers(base)) =>
            {
                Likelihood::Unlikely
            }
            _ if is_all_decimal && !names::suggests_registers(&array.name) => Likelihood::Unlikely,
            _ => by_name,
        }
    }
}
