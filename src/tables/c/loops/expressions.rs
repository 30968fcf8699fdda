//! Follows expressions: arithmetic, pointers into the table, and assignments.

use super::Walker;
use super::value::{TrackedValue, Value};
use crate::tables::c::arrays::Part;
use crate::tables::c::constant::{truncated, unary};
use crate::tables::c::names::{self, CellRole};
use crate::tables::c::parse::expr::Expr;
use crate::tables::c::token::Word;

impl Walker<'_> {
    pub(super) fn evaluate(&mut self, expr: &Expr) -> TrackedValue {
        if !self.loops.spend(1) {
            return TrackedValue::default();
        }
        match expr {
            Expr::Number(number) => Value::Number(*number).into(),
            Expr::Name(name) => self.named(name),
            Expr::Other(_) => TrackedValue::default(),
            Expr::Unary(operator, operand) => self.prefixed(operator, operand),
            Expr::Binary(operator, left, right) => self.infixed(left, operator, right),
            Expr::Assign(operator, target, value) => {
                let mut value = self.evaluate(value);
                if let Some(operator) = operator {
                    value = self.evaluate(target).combined(operator, &value);
                }
                self.assign(target, value.clone());
                value
            }
            Expr::Step(step, target) => {
                let old = self.evaluate(target);
                self.assign(target, old.combined("+", &Value::Number(*step).into()));
                old
            }
            Expr::Choice(parts) => match self.evaluate(&parts[0]).truth() {
                Some(truth) => self.evaluate(&parts[if truth { 1 } else { 2 }]),
                None => {
                    let (one, other) = (self.evaluate(&parts[1]), self.evaluate(&parts[2]));
                    let unknown = one.combined("?", &other);
                    [one, other].into_iter().find(TrackedValue::is_a_pointer).unwrap_or(unknown)
                }
            },
            Expr::Call(name, arguments) => self.call(name, arguments),
            // Whichever of an array's tables a loop takes, it treats them alike.
            Expr::Index(all, _)
                if all.name().is_some_and(|name| self.names_the_table(name, Part::Element)) =>
            {
                self.start()
            }
            Expr::Index(..) | Expr::Member(..) => {
                let place = self.place(expr);
                self.load(place, expr)
            }
            Expr::Cast(bits, operand) => match self.evaluate(operand) {
                ref operand @ TrackedValue { value: Value::Number(number), .. } => {
                    operand.with(Some(truncated(number, *bits)))
                }
                operand => operand,
            },
            Expr::Comma(all) => all.iter().fold(TrackedValue::default(), |_, expr| self.evaluate(expr)),
            Expr::Braces(all) => {
                for expr in all {
                    let element = self.evaluate(expr);
                    self.buffer(&element);
                }
                TrackedValue::default()
            }
        }
    }

    pub(super) fn names_the_table(&self, name: &Word, part: Part) -> bool {
        self.array.part == part && self.array.variable.is_some_and(|own| own.name.text == *name)
    }

    fn named(&self, name: &Word) -> TrackedValue {
        match self.variables.get(name) {
            Some(known) => known.clone(),
            None if self.names_the_table(name, Part::Whole) => self.start(),
            None => self
                .loops
                .file
                .constants
                .get(name)
                .map_or_else(|| Value::Symbol(name.clone()), Value::Number)
                .into(),
        }
    }

    fn prefixed(&mut self, operator: &str, operand: &Expr) -> TrackedValue {
        match (operator, operand) {
            ("sizeof", _) => TrackedValue::default(),
            ("*", _) => {
                let pointer = self.evaluate(operand);
                self.load(pointer, operand)
            }
            ("&", Expr::Index(..) | Expr::Member(..)) => self.place(operand),
            // A function may fill in a variable whose address it gets.
            ("&", _) => match self.evaluate(operand) {
                value if value.cells.is_some() || value.is_a_pointer() => value,
                _ => {
                    self.assign(operand, TrackedValue::default());
                    TrackedValue::default()
                }
            },
            ("!", _) => {
                let operand = self.evaluate(operand);
                operand.with(operand.truth().map(|truth| (!truth).into()))
            }
            _ => {
                let operand = self.evaluate(operand);
                operand.with(operand.number().and_then(|number| unary(operator, number)))
            }
        }
    }

    fn infixed(&mut self, left: &Expr, operator: &str, right: &Expr) -> TrackedValue {
        if let (Expr::Unary(size, whole), "/", Expr::Unary(of, part)) = (left, operator, right)
            && [&**size, &**of] == ["sizeof"; 2]
        {
            let is_a_row = matches!(**part, Expr::Index(..) | Expr::Unary(..)) || self.grid.width == 1;
            return if is_a_row { self.row_count(whole) } else { TrackedValue::default() };
        }
        let left = self.evaluate(left);
        if let ("&&", Some(false)) | ("||", Some(true)) = (operator, left.truth()) {
            return left.with(Some((operator == "||").into()));
        }
        let right = self.evaluate(right);
        self.operate(&left, operator, &right)
    }

    /// `ARRAY_SIZE` of this table. The count of any other is unknown.
    pub(super) fn row_count(&self, array: &Expr) -> TrackedValue {
        if array.name().is_some_and(|name| self.names_the_table(name, Part::Whole)) {
            Value::Number(self.grid.row_count() as i128).into()
        } else {
            TrackedValue::default()
        }
    }

    pub(super) fn operate(
        &mut self,
        left: &TrackedValue,
        operator: &str,
        right: &TrackedValue,
    ) -> TrackedValue {
        let result = left.combined(operator, right);
        if result.cells.is_some() && matches!(operator, "==" | "!=") {
            self.walk.is_incomplete |= left.number().is_none() || right.number().is_none();
        }
        result
    }

    /// A pointer to what `a[i]` or `a.b` stands for.
    fn place(&mut self, expr: &Expr) -> TrackedValue {
        match expr {
            Expr::Index(array, index) => {
                let (array, index) = (self.evaluate(array), self.evaluate(index));
                if array.is_a_pointer() {
                    array.combined("+", &index).value.into()
                } else {
                    TrackedValue::default()
                }
            }
            Expr::Member(owner, member) => {
                let first = match self.evaluate(owner).value {
                    Value::Rows(row) => row.saturating_mul(self.grid.width as i128),
                    Value::Cells(cell) => cell,
                    _ => return TrackedValue::default(),
                };
                let column = self.column_of(member);
                self.walk.is_incomplete |= column.is_none();
                column
                    .map(|column| Value::Cells(first.saturating_add(column as i128)).into())
                    .unwrap_or_default()
            }
            _ => TrackedValue::default(),
        }
    }

    /// A struct that the file does not show is taken to start with the address and the value.
    fn column_of(&self, member: &Word) -> Option<usize> {
        if !self.grid.members.is_empty() {
            return self.grid.members.iter().position(|each| each.name == *member);
        }
        [CellRole::Address, CellRole::Value].iter().position(|&role| role == names::role_of(member))
    }

    /// What `pointer` points to. `expr` is where it came from.
    fn load(&mut self, pointer: TrackedValue, expr: &Expr) -> TrackedValue {
        match (pointer.value, expr) {
            (Value::Rows(row), _) => Value::Cells(row.saturating_mul(self.grid.width as i128)).into(),
            (Value::Cells(index), _) => self.cell(index),
            (_, Expr::Member(_, member)) if self.typed_members.is_some_and(|all| all.contains(&**member)) => {
                self.start()
            }
            _ => TrackedValue::default(),
        }
    }

    pub(super) fn cell(&mut self, index: i128) -> TrackedValue {
        let Some(index) = usize::try_from(index).ok().filter(|&index| index < self.grid.cells.len()) else {
            return TrackedValue::default();
        };
        let cell = self.grid.cells[index];
        if self.loop_depth > 0 {
            self.seen = self.seen.max(Some(index));
            self.use_of(index).is_looked_at = true;
        }
        let value = cell.value.map(Value::Number).or_else(|| cell.symbol().cloned().map(Value::Symbol));
        TrackedValue { value: value.unwrap_or_default(), cells: Some((index, index)) }
    }

    fn assign(&mut self, target: &Expr, value: TrackedValue) {
        let Expr::Name(name) = target else {
            // For its side effects, as in `buffer[length++]`.
            if let Expr::Index(_, index) = target {
                self.evaluate(index);
            }
            return self.buffer(&value);
        };
        let held_the_table = self.variables.get(name).is_some_and(TrackedValue::is_a_pointer);
        let is_another_table = self.typed_members.is_some() && held_the_table && !value.is_a_pointer();
        self.variables.insert(name.clone(), if is_another_table { self.start() } else { value });
    }
}
