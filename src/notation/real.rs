//! Arithmetic in real numbers, which takes over as soon as an operand is real. No result is infinite or NaN.

use anyhow::{Result, bail, ensure};

use super::{BinaryOp, Expr, Function, UnaryOp, Value};
use crate::error::{Advise, Status};

impl Expr {
    /// The same expression, in which even whole numbers divide as reals: `98 / 100` is 0.98.
    ///
    /// Conditions and bit operations stay as they are. `operand` may replace each part that is no arithmetic.
    pub fn in_reals(&self, operand: &dyn Fn(&Self) -> Option<Self>) -> Self {
        use BinaryOp::{Add, Divide, Multiply, Subtract};
        let inner = |expr: &Self| Box::new(expr.in_reals(operand));
        let all = |items: &[Self]| items.iter().map(|item| item.in_reals(operand)).collect::<Vec<_>>();
        match self {
            Self::Unary(UnaryOp::Negate, value) => Self::Unary(UnaryOp::Negate, inner(value)),
            Self::Binary(op @ (Add | Subtract | Multiply | Divide), left, right) => {
                Self::Binary(*op, inner(left), inner(right))
            }
            Self::List(items) => Self::List(all(items)),
            Self::Call(Function::If, arguments) => {
                Self::Call(Function::If, [arguments[..1].to_vec(), all(&arguments[1..])].concat())
            }
            Self::Call(function, arguments) if function.is_arithmetic() => {
                Self::AsReal(Self::Call(*function, all(arguments)).into())
            }
            other => Self::AsReal(operand(other).unwrap_or_else(|| other.clone()).into()),
        }
    }
}

/// The value of [`Expr::AsReal`]. A percentage stays a word, for a tolerance to read.
pub(super) fn converted(value: &Value) -> Result<Value> {
    match value {
        Value::Word(word) if word.as_str().ends_with('%') => Ok(value.clone()),
        Value::List(_) | Value::Reals(_) => Ok(Value::Reals(value.reals()?.into())),
        _ => value.real().map(Value::Real),
    }
}

/// Applies the outermost operator of `expr` to single numbers. Returns `None` if that is a job for whole numbers.
pub(super) fn combine(expr: &Expr, operands: &[Value]) -> Option<Result<Value>> {
    use BinaryOp::{BitAnd, BitOr, BitXor, ShiftLeft, ShiftRight};
    let has_a_real = operands.iter().any(Value::is_real);
    let applies = match expr {
        Expr::Binary(BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight, ..) => false,
        Expr::Binary(..) | Expr::Unary(UnaryOp::Negate | UnaryOp::Not, _) => has_a_real,
        Expr::Call(
            Function::Min
            | Function::Max
            | Function::Abs
            | Function::Round
            | Function::Floor
            | Function::Ceil,
            _,
        ) => has_a_real,
        Expr::Call(function, _) => function.is_arithmetic(),
        _ => false,
    };
    applies.then(|| {
        let numbers = operands.iter().map(Value::real).collect::<Result<Vec<_>>>()?;
        apply(expr, &numbers).status(Status::Usage)
    })
}

fn apply(expr: &Expr, numbers: &[f64]) -> Result<Value> {
    let real = match (expr, numbers) {
        (Expr::Unary(UnaryOp::Negate, _), [x]) => -x,
        (Expr::Unary(UnaryOp::Not, _), [x]) => return Ok((*x == 0.0).into()),
        (Expr::Binary(op, ..), &[left, right]) => match op {
            BinaryOp::Divide | BinaryOp::Remainder if right == 0.0 => bail!("division by zero"),
            BinaryOp::Add => left + right,
            BinaryOp::Subtract => left - right,
            BinaryOp::Multiply => left * right,
            BinaryOp::Divide => left / right,
            BinaryOp::Remainder => left % right,
            BinaryOp::Less => return Ok((left < right).into()),
            BinaryOp::AtMost => return Ok((left <= right).into()),
            BinaryOp::Greater => return Ok((left > right).into()),
            BinaryOp::AtLeast => return Ok((left >= right).into()),
            _ => bail!("the operands have the wrong types"),
        },
        (Expr::Call(function, _), &[x, ..]) => match function {
            Function::Round => return Value::Real(x).rounded(),
            Function::Floor => return Value::Real(x.floor()).rounded(),
            Function::Ceil => return Value::Real(x.ceil()).rounded(),
            Function::Min => numbers.iter().copied().fold(x, f64::min),
            Function::Max => numbers.iter().copied().fold(x, f64::max),
            Function::Mean => numbers.iter().sum::<f64>() / numbers.len() as f64,
            Function::Abs => x.abs(),
            Function::Sqrt => x.sqrt(),
            Function::Log => x.ln(),
            Function::Log2 => x.log2(),
            Function::Log10 => x.log10(),
            Function::Exp => x.exp(),
            Function::Pow => x.powf(numbers[1]),
            _ => bail!("the operands have the wrong types"),
        },
        _ => bail!("the operands have the wrong types"),
    };
    let operands: Vec<_> = numbers.iter().take(2).map(|number| format!("{number:?}")).collect();
    ensure!(real.is_finite(), "there is no finite result for {}", operands.join(" and "));
    Ok(Value::Real(real))
}

#[cfg(test)]
mod tests {
    use crate::notation::{Expr, constant};

    fn shown(expr: &Expr) -> String {
        constant(expr).map_or_else(|_| "error".into(), |value| value.to_string())
    }

    #[test]
    fn arithmetic_is_real_once_an_operand_is() {
        for (text, wanted) in [
            ("7 / 2", "3"),
            ("7 / 2.0", "3.5"),
            ("7 / 2 * 1.0", "3.0"),
            ("2.0 == 2", "1"),
            ("0.5 && not 0.0", "1"),
            ("if(0.25, 1, 2)", "1"),
            ("round(-2.5)", "-3"),
            ("floor(-2.5) + ceil(2.1)", "0"),
            ("abs(-3) / 2", "1"),
            ("sqrt(9) + log10(100) + log2(8) + log(exp(0)) + pow(2, -1)", "8.5"),
            ("[1, 2] * 1.5", "[1.5, 3.0]"),
            ("round([1, 2.6] * 2)", "hex(02 05)"),
            ("max([1, 2.5]) + min([4, 3]) + mean([1, 2])", "7.0"),
            ("max([1, 2.5], 2)", "[2.0, 2.5]"),
            ("[0.5, 1.5][1] + len([0.5])", "2.5"),
            ("4.0 >> 1", "2"),
            ("4.5 >> 1", "error"),
            ("1.0 / 0", "error"),
            ("sqrt(-1)", "error"),
            ("log(0)", "error"),
            ("mean([])", "error"),
            ("round(1.0e30)", "error"),
        ] {
            assert_eq!(shown(&text.parse().unwrap()), wanted, "{text}");
        }
    }

    #[test]
    fn in_a_limit_only_conditions_and_bits_divide_as_whole_numbers() {
        for (text, wanted) in [
            ("7 / 2", "3.5"),
            ("round(7 / 2) / 8", "0.5"),
            ("(7 / 2) & 3", "3.0"),
            ("if(1 / 2, 9, 1 / 4)", "0.25"),
        ] {
            assert_eq!(shown(&text.parse::<Expr>().unwrap().in_reals(&|_| None)), wanted, "{text}");
        }
    }
}
