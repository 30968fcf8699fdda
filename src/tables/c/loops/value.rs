//! What is known of a value while a loop is followed.

use crate::tables::c::constant::binary;
use crate::tables::c::token::Word;

#[derive(Clone, Default, PartialEq)]
pub enum Value {
    #[default]
    Unknown,
    Number(i128),
    /// A name that has no value in the file.
    Symbol(Word),
    /// A pointer to the table's row of this index, or that row.
    Rows(i128),
    /// A pointer to the table's cell of this index.
    Cells(i128),
}

/// A value, with the first and the last of the table's cells that it comes from.
#[derive(Clone, Default, PartialEq)]
pub struct TrackedValue {
    pub value: Value,
    pub cells: Option<(usize, usize)>,
}

impl From<Value> for TrackedValue {
    fn from(value: Value) -> Self {
        Self { value, cells: None }
    }
}

impl TrackedValue {
    pub fn number(&self) -> Option<i128> {
        if let Value::Number(number) = self.value { Some(number) } else { None }
    }

    pub fn is_a_pointer(&self) -> bool {
        matches!(self.value, Value::Rows(_) | Value::Cells(_))
    }

    /// A register's name in a cell is taken not to be 0.
    pub fn truth(&self) -> Option<bool> {
        match self.value {
            Value::Number(number) => Some(number != 0),
            Value::Rows(_) | Value::Cells(_) => Some(true),
            Value::Symbol(_) if self.cells.is_some() => Some(true),
            _ => None,
        }
    }

    /// Another value from the same cells.
    pub fn with(&self, number: Option<i128>) -> Self {
        Self { value: number.map_or(Value::Unknown, Value::Number), cells: self.cells }
    }

    pub fn combined(&self, operator: &str, right: &Self) -> Self {
        let cells = match (self.cells, right.cells) {
            (Some(left), Some(right)) => Some((left.0.min(right.0), left.1.max(right.1))),
            (left, right) => left.or(right),
        };
        let equality = |is_equal: bool| Some(Value::Number((is_equal == (operator == "==")).into()));
        let value = match (&self.value, operator, &right.value) {
            (_, "&&", _) if self.truth() == Some(false) || right.truth() == Some(false) => {
                Some(Value::Number(0))
            }
            (_, "||", _) if self.truth() == Some(true) || right.truth() == Some(true) => {
                Some(Value::Number(1))
            }
            (_, "&&", _) if self.truth().and(right.truth()).is_some() => Some(Value::Number(1)),
            (&Value::Number(a), _, &Value::Number(b)) => binary(operator, a, b).map(Value::Number),
            (&Value::Rows(a), "+" | "-", &Value::Number(b)) => binary(operator, a, b).map(Value::Rows),
            (&Value::Cells(a), "+" | "-", &Value::Number(b)) => binary(operator, a, b).map(Value::Cells),
            (&Value::Rows(a), _, &Value::Rows(b)) | (&Value::Cells(a), _, &Value::Cells(b)) => {
                binary(operator, a, b).map(Value::Number)
            }
            (Value::Rows(_) | Value::Cells(_), "==" | "!=", Value::Number(0)) => equality(false),
            (Value::Symbol(_) | Value::Number(_), "==" | "!=", Value::Symbol(_) | Value::Number(_))
                if cells.is_some() =>
            {
                equality(self.value == right.value)
            }
            _ => None,
        };
        Self { value: value.unwrap_or_default(), cells }
    }
}
