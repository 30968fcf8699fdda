//! Finds the address and the value among the arguments of a call that writes a register.

use anyhow::{Result, anyhow, ensure};

use super::CFile;
use super::layout::given_role;
use super::names::{self, Callee, CellRole, Words};
use super::parse::Function;
use super::parse::expr::Expr;
use super::token::Word;
use super::write::{CWrite, in_32_bits};
use crate::error::Advise;
use crate::tables::columns::{ASK_FOR_COLUMNS, joined_address};
use crate::tables::entry::TableChip;
use crate::tables::{Columns, quoted};

fn role_of(name: &str) -> CellRole {
    match names::role_of(name) {
        CellRole::Index => CellRole::Address,
        role => role,
    }
}

impl CFile<'_> {
    /// The width in bytes of the value that a write function sends. It is 2 if the body shifts the value right to split
    /// it. If the body does not tell, the function's name does, as in `write_16`.
    pub fn width_of(&self, name: &Word) -> Option<usize> {
        let by_its_body = || {
            let function =
                self.loops.function(name).filter(|function| self.loops.spend(function.body.len()))?;
            let value =
                function.parameters.iter().flatten().find(|each| role_of(&each.name) == CellRole::Value)?;
            if function.body.windows(2).any(|pair| pair[0].text == value.name && pair[1].is(">>")) {
                return Some(2);
            }
            let splits_only_the_address = function.body.iter().any(|token| token.is(">>"));
            (splits_only_the_address || self.declarations.bits(&value.base) == Some(8)).then_some(1)
        };
        by_its_body().or_else(|| names::width_in(name))
    }

    /// A name in capitals that the file does not define may be a register of the profile.
    fn is_a_symbol(&self, expr: &Expr) -> bool {
        let is_unknown = |name: &Word| !self.declarations.constants.contains(name);
        expr.name().is_some_and(|name| is_unknown(name) && !name.contains(char::is_lowercase))
    }

    /// One role for each argument. Before the numbers stand handles such as `client`, and after them a place for
    /// the error.
    fn argument_roles(&self, arguments: &[Expr], function: Option<&Function>) -> Result<Vec<CellRole>> {
        let is_a_number =
            |expr: &Expr| self.is_a_symbol(expr) || self.declarations.constants.value(expr).is_ok();
        let is_a_pointer = |expr: &&Expr| match expr {
            Expr::Unary(mark, _) => &**mark == "&",
            _ => expr.name().is_some_and(|name| &**name == "NULL"),
        };
        let start = arguments.iter().position(is_a_number).unwrap_or(arguments.len());
        let end = (arguments.len() - arguments.iter().rev().take_while(is_a_pointer).count()).max(start);
        let named = |index: usize| {
            let parameter = function.and_then(|function| function.parameters.get(index)?.as_ref());
            let name = parameter
                .map(|parameter| &parameter.name)
                .or(arguments[index].name().filter(|_| index < start));
            name.map_or(CellRole::Unknown, |name| role_of(name))
        };
        let by_name: Vec<_> = (start..end).map(named).collect();
        let is_named = by_name.contains(&CellRole::Address) && by_name.contains(&CellRole::Value);
        let numbers = match self.options.columns.as_ref().and_then(Columns::in_order) {
            Some(given) => given.iter().copied().map(given_role).collect::<Result<_>>()?,
            None if is_named => by_name,
            None if end - start > 2 => {
                let error = anyhow!("it is not known what this call's {} numbers are", end - start);
                return Err(error.hint(ASK_FOR_COLUMNS));
            }
            None => vec![CellRole::Address, CellRole::Value],
        };
        ensure!(
            numbers.len() == end - start
                && (is_named || (0..start).all(|index| named(index) != CellRole::Address)),
            "this write's address or value is known only when the driver runs"
        );
        Ok([vec![CellRole::Ignored; start], numbers].concat())
    }

    pub fn called_write(&self, name: &Word, arguments: &[Expr]) -> Result<CWrite> {
        let function = self.loops.function(name);
        let roles = self.argument_roles(arguments, function)?;
        if self.loops.indirect.contains(&**name) && self.options.columns.is_none() {
            return Err(anyhow!("{} selects a page or writes through a window", quoted(name))
                .hint("write out the registers that it writes"));
        }
        let reads_first = self.loops.calls(name, |callee| callee == Callee::Read);
        if !roles.contains(&CellRole::Mask)
            && (reads_first || Words::of(name).has(&["bits", "mask", "masked"]))
        {
            return Err(anyhow!("{} may change only some bits of the register", quoted(name))
                .hint("write it as a call with the address, the value and the mask, and add --columns"));
        }
        let (mut write, mut halves) = (CWrite::default(), [0; 2]);
        for (argument, role) in arguments.iter().zip(roles) {
            let number = || self.explained(self.declarations.constants.value(argument));
            match role {
                CellRole::Address if self.is_a_symbol(argument) => {
                    write.symbol = argument.name().map(ToString::to_string)
                }
                CellRole::Address => write.address = number()?,
                CellRole::AddressHigh | CellRole::AddressLow => {
                    halves[usize::from(role == CellRole::AddressLow)] = in_32_bits(number()?)?;
                    write.address = joined_address(halves[0], halves[1])?.into();
                }
                CellRole::Value => write.value = number()?,
                CellRole::Mask => write.mask = Some(in_32_bits(number()?)?),
                CellRole::Device7 => write.chip = Some(TableChip::at(Some(in_32_bits(number()?)?), None)?),
                CellRole::Device8 => write.chip = Some(TableChip::at_8_bit(in_32_bits(number()?)?)?),
                CellRole::Width if (1..=4).contains(&number()?) => write.bytes = Some(number()? as usize),
                CellRole::Ignored => {}
                _ => {
                    return Err(
                        anyhow!("it is not known what each of this call's numbers is").hint(ASK_FOR_COLUMNS)
                    );
                }
            }
        }
        Ok(write)
    }
}
