//! A script's limits, targets and tolerances. Unlike the rest of the notation, they are worked out in real numbers.

use anyhow::Result;

use super::Script;
use super::actions::{Amount, Decimal};
use crate::error::{Advise, Status};
use crate::notation::{self, BinaryOp, Expr, Function, Path, UnaryOp, Value};

/// Evaluates an expression in whole numbers, as a profile's steps do.
type Whole<'a> = &'a mut dyn FnMut(&Expr) -> Result<Value>;

impl Amount {
    /// Does the arithmetic itself, and leaves registers, variables, bits and conditions to `whole`.
    pub fn evaluate(&self, script: &Script, whole: Whole) -> Result<Decimal> {
        match self {
            Self::Stated(decimal) => Ok(*decimal),
            Self::Computed(expr) => RealEvaluation { script, whole }.of(expr),
        }
    }

    /// Its value, if it names no register and no variable.
    pub fn constant(&self) -> Result<Decimal> {
        self.evaluate(&Script::default(), &mut notation::constant)
    }
}

impl Decimal {
    /// The number that `text` stands for, which may be `0.98`, `2%` or `98 / 100`.
    pub fn of_value(text: &str) -> Result<Self> {
        let computed = text.parse::<Amount>().and_then(|amount| amount.constant());
        computed.or_else(|_| text.parse()).status(Status::Usage)
    }

    /// Its number, as a limit or a target for something that is measured in `unit`.
    pub fn in_unit(self, unit: &str) -> Result<f64> {
        if self.is_percent && !["%", "percent"].contains(&unit) {
            let unit = if unit.is_empty() { "has no `unit`".into() } else { format!("is in `{unit}`") };
            return Err(Status::Usage
                .error(format!("{}% is a percentage, but the measurement {unit}", self.number))
                .hint("give a plain number, or a `target` with a `tolerance` in percent"));
        }
        Ok(self.number)
    }
}

pub fn check_order([min, max]: [Option<f64>; 2]) -> Result<()> {
    match min.zip(max) {
        Some((min, max)) if min > max => {
            Err(Status::Usage.error(format!("`min` is {min}, above the `max` of {max}, so no unit can pass")))
        }
        _ => Ok(()),
    }
}

struct RealEvaluation<'a> {
    script: &'a Script,
    whole: Whole<'a>,
}

impl RealEvaluation<'_> {
    fn of(&mut self, expr: &Expr) -> Result<Decimal> {
        let number = match expr {
            Expr::Unary(UnaryOp::Negate, inner) => -self.operand(inner)?,
            Expr::Binary(BinaryOp::Add, left, right) => self.operand(left)? + self.operand(right)?,
            Expr::Binary(BinaryOp::Subtract, left, right) => self.operand(left)? - self.operand(right)?,
            Expr::Binary(BinaryOp::Multiply, left, right) => self.operand(left)? * self.operand(right)?,
            Expr::Binary(BinaryOp::Divide, left, right) => self.operand(left)? / self.operand(right)?,
            Expr::Call(Function::Min, items) => self.fold(items, f64::min)?,
            Expr::Call(Function::Max, items) => self.fold(items, f64::max)?,
            Expr::Call(Function::If, arguments) => {
                let holds = (self.whole)(&arguments[0])?.number().status(Status::Usage)? != 0;
                return self.of(&arguments[if holds { 1 } else { 2 }]);
            }
            _ => return self.leaf(expr),
        };
        if !number.is_finite() {
            return Err(Status::Usage.error(format!("`{expr}` divides by zero, or overflows")));
        }
        Ok(Decimal { number, is_percent: false })
    }

    /// In `$level + $slack`, 2% could mean 2, 0.02 or a share of the level.
    fn operand(&mut self, expr: &Expr) -> Result<f64> {
        let Decimal { number, is_percent } = self.of(expr)?;
        if is_percent {
            return Err(Status::Usage
                .error(format!("{expr} is a percentage, which cannot be used in arithmetic"))
                .hint("give it as a plain number"));
        }
        Ok(number)
    }

    fn fold(&mut self, items: &[Expr], pick: fn(f64, f64) -> f64) -> Result<f64> {
        let first = self.operand(&items[0])?;
        items[1..].iter().try_fold(first, |best, item| Ok(pick(best, self.operand(item)?)))
    }

    fn leaf(&mut self, expr: &Expr) -> Result<Decimal> {
        let value = (self.whole)(expr)?;
        if let Expr::Variable(path) = expr
            && let Some(text) = self.text_behind(path, &value)
        {
            return Decimal::of_value(text);
        }
        match value {
            Value::Word(text) => text.as_str().parse(),
            value => value.number().map(|number| Decimal { number: number as f64, is_percent: false }),
        }
        .status(Status::Usage)
    }

    /// The text of one of the script's `values`, unless a step has changed it. As a variable, `98 / 100` is 0.
    fn text_behind(&self, path: &Path, value: &Value) -> Option<&String> {
        let name = path.word()?;
        self.script.values.get(name).filter(|_| self.script.variable(name).as_ref() == Some(value))
    }
}
