//! Evaluates expressions.
//!
//! An unknown operand makes the result unknown, except where the other operand of `&&` or `||` decides it. Overflow is
//! an error. Numbers are whole until an operand is real: `real.rs` has that arithmetic.

use anyhow::{Context, Result, bail};

use super::expr::UnaryOp;
use super::{BinaryOp, BitRange, Expr, Function, Map, Name, Path, Value, parse_number, real};
use crate::error::Status;

/// A field's values by name.
pub type NamedValues = Map<i64>;

/// Gives meaning to the names in an expression.
pub trait Scope {
    fn variable(&mut self, path: &Path) -> Result<Value>;
    fn name(&mut self, path: &Path) -> Result<Value>;

    /// The named values of the register or field at `path`, if it is one.
    fn named_values(&self, path: &Path) -> Option<NamedValues>;

    /// Whether `path` is a field's name without its register's.
    fn is_a_bare_field(&self, _path: &Path) -> bool {
        false
    }

    /// Where the field at `path` lies in its register, if it is a field.
    fn field_bits(&self, _path: &Path) -> Option<BitRange> {
        None
    }

    /// Reads `length` bytes from one address in a single access.
    fn burst(&mut self, path: &Path, _length: usize) -> Result<Value> {
        bail!("{path} cannot be read here")
    }

    /// Called when `either(…)` used a constant in place of this unknown.
    fn defaulted(&mut self, _unknown: &str) {}

    /// Called after each subexpression, with the length of its result if that is a list. An error stops the
    /// evaluation.
    fn spend(&mut self, _items: usize) -> Result<()> {
        Ok(())
    }
}

/// Evaluates `expr`. `named` holds the named values of the field that the result is for; they shadow other names.
pub fn evaluate(expr: &Expr, scope: &mut dyn Scope, named: Option<&NamedValues>) -> Result<Value> {
    let value = Evaluation { scope, named }.of(expr)?;
    if let Value::Word(word) = &value
        && let Some(&number) = named.and_then(|names| names.get(word))
    {
        return Ok(Value::Number(number));
    }
    Ok(value)
}

/// The value of an expression that names no register and no variable.
pub fn constant(expr: &Expr) -> Result<Value> {
    struct OnlyWords;

    impl Scope for OnlyWords {
        fn variable(&mut self, path: &Path) -> Result<Value> {
            bail!("${path} has no value here")
        }

        fn name(&mut self, path: &Path) -> Result<Value> {
            path.word().map(bare_word).with_context(|| format!("{path} cannot be read here"))
        }

        fn named_values(&self, _: &Path) -> Option<NamedValues> {
            None
        }
    }

    evaluate(expr, &mut OnlyWords, None)
}

/// The value of a word that names no register or control: a number such as `FFh`, or else the word itself.
pub fn bare_word(word: &Name) -> Value {
    parse_number(word.as_str()).map_or_else(|_| Value::Word(word.clone()), Value::Number)
}

/// The named values that hold in `left == right`: those of the first side that names a register, field or control.
///
/// In `off == MODE`, a named value of `MODE` wins over some register's field `OFF`.
pub fn lent_values(
    left: &Expr,
    right: &Expr,
    named_values: impl Fn(&Path) -> Option<NamedValues>,
    is_a_bare_field: impl Fn(&Path) -> bool,
) -> Option<NamedValues> {
    let of_right = if let Expr::Name(path) = right { named_values(path) } else { None };
    let Expr::Name(left) = left else { return of_right };
    let is_a_value =
        left.word().zip(of_right.as_ref()).is_some_and(|(word, values)| values.contains_key(word));
    if is_a_value && is_a_bare_field(left) { of_right } else { named_values(left).or(of_right) }
}

struct Evaluation<'a> {
    scope: &'a mut dyn Scope,
    named: Option<&'a NamedValues>,
}

impl Evaluation<'_> {
    /// Evaluates `expr`, and charges the work to the scope.
    fn of(&mut self, expr: &Expr) -> Result<Value> {
        let value = self.evaluate(expr)?;
        self.scope.spend(value.length().unwrap_or(0))?;
        Ok(value)
    }

    fn evaluate(&mut self, expr: &Expr) -> Result<Value> {
        match expr {
            Expr::Literal(value) => Ok(value.clone()),
            Expr::Variable(path) => self.scope.variable(path),
            Expr::Name(path) => match path.word().and_then(|word| self.named?.get(word)) {
                Some(&number) => Ok(Value::Number(number)),
                None => self.scope.name(path),
            },
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => self.logic(*op, left, right),
            Expr::Binary(op, left, right) if op.is_equality() => self.equality(*op, left, right),
            Expr::Call(Function::If, arguments) => match self.of(&arguments[0])? {
                unknown @ Value::Unknown(_) => Ok(unknown),
                condition => self.of(&arguments[if condition.is_true()? { 1 } else { 2 }]),
            },
            Expr::AsReal(inner) => match self.of(inner)? {
                unknown @ Value::Unknown(_) => Ok(unknown),
                value => real::converted(&value),
            },
            Expr::Call(Function::Either, choices) => self.first_known(choices),
            Expr::Slice(field, bits) if self.is_field_at(field, *bits) => self.of(field),
            Expr::Index(field, bit) if bit.as_a_bit().is_some_and(|bit| self.is_field_at(field, bit)) => {
                self.of(field)
            }
            Expr::Call(Function::Read, arguments) => match (&arguments[0], self.of(&arguments[1])?) {
                (_, unknown @ Value::Unknown(_)) => Ok(unknown),
                (Expr::Name(path), length) => self
                    .scope
                    .burst(path, length.number()?.try_into().ok().context("a length cannot be negative")?),
                (other, _) => bail!("`read` takes a register, and not `{other}`"),
            },
            _ => {
                let operands = expr.operands().into_iter().map(|operand| self.of(operand));
                let operands = operands.collect::<Result<Vec<_>>>()?;
                match operands.iter().find(|operand| !operand.is_known()) {
                    Some(unknown) => Ok(unknown.clone()),
                    None => combine(expr, &operands).with_context(|| format!("in `{expr}`")),
                }
            }
        }
    }

    /// Data sheets print a field with its place in the register, as in `M420[1]`.
    fn is_field_at(&self, expr: &Expr, bits: BitRange) -> bool {
        matches!(expr, Expr::Name(path) if bits.low > 0 && self.scope.field_bits(path) == Some(bits))
    }

    /// `&&` and `||`, which short-circuit.
    fn logic(&mut self, op: BinaryOp, left: &Expr, right: &Expr) -> Result<Value> {
        let decisive = op == BinaryOp::Or;
        let mut result = Value::from(!decisive);
        for side in [left, right] {
            let value = self.of(side)?;
            match value.truth()? {
                Some(truth) if truth == decisive => return Ok(decisive.into()),
                Some(_) => {}
                None => result = value,
            }
        }
        Ok(result)
    }

    /// `==` and `!=`. A field on one side lends its named values to the other, as in `RATE == khz24`.
    fn equality(&mut self, op: BinaryOp, left: &Expr, right: &Expr) -> Result<Value> {
        let scope = &*self.scope;
        let names =
            lent_values(left, right, |path| scope.named_values(path), |path| scope.is_a_bare_field(path));
        let left = evaluate(left, self.scope, names.as_ref())?;
        let right = evaluate(right, self.scope, names.as_ref())?;
        Ok(match (left, right) {
            (unknown @ Value::Unknown(_), _) | (_, unknown @ Value::Unknown(_)) => unknown,
            (left, right) => (left.equals(&right) == (op == BinaryOp::Equal)).into(),
        })
    }

    /// `either(…)`.
    fn first_known(&mut self, choices: &[Expr]) -> Result<Value> {
        let first = self.of(&choices[0])?;
        let Value::Unknown(what) = &first else { return Ok(first) };
        for choice in &choices[1..] {
            let value = self.of(choice)?;
            if value.is_known() {
                if matches!(choice, Expr::Literal(_) | Expr::Variable(_)) {
                    self.scope.defaulted(what);
                }
                return Ok(value);
            }
        }
        Ok(first)
    }
}

/// Applies the outermost operator of `expr` to its operands, which are all known.
fn combine(expr: &Expr, operands: &[Value]) -> Result<Value> {
    let is_arithmetic = match expr {
        Expr::Call(function, _) => function.is_arithmetic(),
        other => matches!(other, Expr::Binary(..) | Expr::Unary(UnaryOp::Negate, _)),
    };
    if is_arithmetic && let Some(length) = operands.iter().find_map(Value::length) {
        let (Expr::Call(Function::Min | Function::Max | Function::Mean, _), [list]) = (expr, operands) else {
            return each_item(expr, operands, length);
        };
        if length == 0 {
            return Err(Status::Usage.error("the list is empty"));
        }
        return combine(expr, &(0..length).filter_map(|index| list.item(index)).collect::<Vec<_>>());
    }
    if let Some(result) = real::combine(expr, operands) {
        return result;
    }
    let numbers = || operands.iter().map(Value::number).collect::<Result<Vec<_>>>();
    let number = match (expr, operands) {
        (Expr::List(_), _) => return Value::list_of(operands),
        (Expr::Unary(UnaryOp::Negate, _), [value]) => value.number()?.checked_neg(),
        (Expr::Unary(UnaryOp::Invert, _), [value]) => Some(!value.number()?),
        (Expr::Unary(UnaryOp::Not, _), [value]) => Some((value.number()? == 0).into()),
        (Expr::Binary(op, ..), [left, right]) => arithmetic(*op, left.number()?, right.number()?)?,
        (Expr::Slice(_, bits), [whole]) => Some(bits.get(whole.number()? as u32).into()),
        (Expr::Index(..), [whole, index]) => return item(whole, index.number()?),
        (Expr::Call(Function::Min, _), _) => numbers()?.into_iter().min(),
        (Expr::Call(Function::Max, _), _) => numbers()?.into_iter().max(),
        (Expr::Call(Function::Abs, _), [value]) => value.number()?.checked_abs(),
        (Expr::Call(Function::Round | Function::Floor | Function::Ceil, _), [value]) => Some(value.number()?),
        (Expr::Call(Function::Len, _), [Value::Reals(items)]) => items.len().try_into().ok(),
        (Expr::Call(Function::Len, _), [list]) => list.list()?.len().try_into().ok(),
        (Expr::Call(Function::Repeated, _), [list]) => repeated(list.list()?).try_into().ok(),
        (Expr::Call(Function::Position, _), [list, wanted]) => {
            let wanted = wanted.number()?;
            let found = list.list()?.iter().position(|&item| item == wanted);
            return Ok(found.map_or_else(|| Value::unknown(expr), |at| Value::Number(at as i64)));
        }
        (Expr::Call(Function::Sum, _), [list, bits]) => {
            let bits @ (8 | 16 | 24 | 32) = bits.number()? else {
                bail!("a sum is of 8, 16, 24 or 32 bits at a time")
            };
            let word = |bytes: &[i64]| bytes.iter().rev().fold(0, |word, byte| word << 8 | byte & 0xFF);
            Some(list.list()?.chunks(bits as usize / 8).map(word).sum())
        }
        _ => bail!("the operands have the wrong types"),
    };
    number.map(Value::Number).context("the result overflows")
}

/// How many of a list's first items come again at its end. If those are a pattern that repeats, it counts once.
fn repeated(items: &[i64]) -> usize {
    // As in Knuth, Morris and Pratt's search: for each length of the list's start, how much of that start also ends it.
    let mut borders = vec![0; items.len() + 1];
    for (at, item) in items.iter().enumerate().skip(1) {
        let mut border = borders[at];
        while border > 0 && items[border] != *item {
            border = borders[border];
        }
        borders[at + 1] = border + usize::from(items[border] == *item);
    }
    let longest = borders[items.len()];
    longest - borders[longest]
}

/// Arithmetic on a list works on each of its items.
fn each_item(expr: &Expr, operands: &[Value], length: usize) -> Result<Value> {
    if let Some(other) = operands.iter().filter_map(Value::length).find(|&other| other != length) {
        bail!("one list has {length} items, and another {other}");
    }
    let item = |index| {
        let nth = |operand: &Value| operand.item(index).unwrap_or_else(|| operand.clone());
        combine(expr, &operands.iter().map(nth).collect::<Vec<_>>())
    };
    Value::list_of(&(0..length).map(item).collect::<Result<Vec<_>>>()?)
}

fn item(whole: &Value, index: i64) -> Result<Value> {
    match (whole.length(), usize::try_from(index).ok()) {
        (Some(length), at) => at
            .and_then(|at| whole.item(at))
            .with_context(|| format!("a list of {length} has no item {index}")),
        (None, Some(bit @ ..64)) => Ok(Value::Number(whole.number()? >> bit & 1)),
        _ => bail!("a number has no bit {index}"),
    }
}

/// Returns `None` on overflow.
fn arithmetic(op: BinaryOp, left: i64, right: i64) -> Result<Option<i64>> {
    let shift = u32::try_from(right).ok().filter(|&by| by < 63);
    Ok(match op {
        BinaryOp::Divide | BinaryOp::Remainder if right == 0 => bail!("division by zero"),
        BinaryOp::Multiply => left.checked_mul(right),
        BinaryOp::Divide => left.checked_div(right),
        BinaryOp::Remainder => left.checked_rem(right),
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Subtract => left.checked_sub(right),
        BinaryOp::ShiftLeft => shift.and_then(|by| left.checked_mul(1 << by)),
        BinaryOp::ShiftRight => shift.map(|by| left >> by),
        BinaryOp::BitAnd => Some(left & right),
        BinaryOp::BitXor => Some(left ^ right),
        BinaryOp::BitOr => Some(left | right),
        BinaryOp::Equal => Some((left == right).into()),
        BinaryOp::Unequal => Some((left != right).into()),
        BinaryOp::Less => Some((left < right).into()),
        BinaryOp::AtMost => Some((left <= right).into()),
        BinaryOp::Greater => Some((left > right).into()),
        BinaryOp::AtLeast => Some((left >= right).into()),
        BinaryOp::And => Some((left != 0 && right != 0).into()),
        BinaryOp::Or => Some((left != 0 || right != 0).into()),
    })
}
