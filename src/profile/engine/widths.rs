//! Engines that serve devices of several widths.
//!
//! Their cycles are compiled once for each width of index and of value. The widths are then constants, so a count can be
//! any arithmetic on them, and a dissector can still recover the access from the writes in a capture.

use anyhow::{Result, bail, ensure};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::notation::{
    self, Assignment, Assignments, BitRange, Expr, Function, NamedValues, Path, Scope, Value,
};
use crate::profile::{Direction, shorthand};

/// The size of a device's register numbers, and of its values.
#[derive(Clone, Copy, Debug)]
pub struct Widths {
    pub index_bits: u32,
    pub value_bits: u32,
}

/// A width in bits.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(transparent)]
pub(super) struct BitCount(#[serde(deserialize_with = "shorthand::number")] u32);

impl Widths {
    /// Every pair of these, the narrowest values first. A list that is empty stands for 8 bits.
    pub(super) fn pairs(indices: &[BitCount], values: &[BitCount]) -> Result<Vec<Self>> {
        ensure!(indices.iter().all(|bits| matches!(bits.0, 8 | 16)), "`index_bits` takes 8 and 16");
        ensure!(
            values.iter().all(|bits| matches!(bits.0, 8 | 16 | 24 | 32)),
            "`value_bits` takes 8, 16, 24 and 32"
        );
        let listed =
            |list: &[BitCount], bits| list.iter().any(|each| each.0 == bits) || list.is_empty() && bits == 8;
        let all = [8, 16, 24, 32].map(|value_bits| [8, 16].map(|index_bits| Self { index_bits, value_bits }));
        let all = all.into_iter().flatten();
        Ok(all.filter(|pair| listed(indices, pair.index_bits) && listed(values, pair.value_bits)).collect())
    }

    /// The assignments, with all that depends on the widths worked out.
    pub(super) fn fix(self, assignments: &Assignments, direction: Direction) -> Result<Assignments> {
        let fix = |assignment: &Assignment| {
            Ok(Assignment { to: assignment.to.clone(), value: self.fixed(&assignment.value, direction)? })
        };
        Ok(Assignments(assignments.0.iter().map(fix).collect::<Result<_>>()?))
    }

    fn fixed(mut self, expr: &Expr, direction: Direction) -> Result<Expr> {
        if let Ok(Value::Number(constant)) = notation::evaluate(expr, &mut self, None) {
            return Ok(Expr::Literal(Value::Number(constant)));
        }
        let fixed = |part: &Expr| self.fixed(part, direction);
        let constant = |part: &Expr| match fixed(part)? {
            Expr::Literal(Value::Number(number)) => Ok(number),
            _ => bail!("`{part}` may depend only on $index_bytes and $value_bytes"),
        };
        let cut = |bits| Expr::Slice(expr.clone().into(), BitRange::lowest(bits));
        Ok(match expr {
            _ if is_variable(expr, "address") => cut(self.index_bits),
            _ if is_variable(expr, "data") => cut(self.value_bits),
            Expr::Index(list, place) if is_variable(list, "bytes") => {
                self.byte(constant(place)?, direction)?
            }
            Expr::Call(Function::If, parts) => fixed(&parts[if constant(&parts[0])? != 0 { 1 } else { 2 }])?,
            Expr::List(items) => Expr::List(items.iter().map(fixed).collect::<Result<_>>()?),
            Expr::Binary(op, left, right) => Expr::Binary(*op, fixed(left)?.into(), fixed(right)?.into()),
            Expr::Index(whole, bit) => Expr::Index(fixed(whole)?.into(), fixed(bit)?.into()),
            Expr::Slice(whole, bits) => Expr::Slice(fixed(whole)?.into(), *bits),
            _ => expr.clone(),
        })
    }

    /// A byte of what follows the device's address: the index and then a write's value, high first. Others are 0.
    fn byte(self, place: i64, direction: Direction) -> Result<Expr> {
        let value_bits = if direction == Direction::Write { self.value_bits } else { 0 };
        let bytes_of = |name, bits: u32| {
            (0..bits).step_by(8).rev().map(move |low| format!("${name}[{}:{low}]", low + 7))
        };
        let mut bytes = bytes_of("address", self.index_bits).chain(bytes_of("data", value_bits));
        let byte = usize::try_from(place).ok().and_then(|place| bytes.nth(place));
        byte.as_deref().unwrap_or("0").parse()
    }
}

fn is_variable(expr: &Expr, name: &str) -> bool {
    matches!(expr, Expr::Variable(path) if path.to_string().eq_ignore_ascii_case(name))
}

impl Scope for Widths {
    fn variable(&mut self, path: &Path) -> Result<Value> {
        Ok(match path.to_string().to_lowercase().as_str() {
            "index_bytes" => Value::Number((self.index_bits / 8).into()),
            "value_bytes" => Value::Number((self.value_bits / 8).into()),
            _ => Value::unknown(path),
        })
    }

    fn name(&mut self, path: &Path) -> Result<Value> {
        Ok(Value::unknown(path))
    }

    fn named_values(&self, _: &Path) -> Option<NamedValues> {
        None
    }
}
