//! Notes what a loop hands to other functions: writes, sleeps, and whatever else.

use super::value::{TrackedValue, Value};
use super::{Argument, Sleep, Walker};
use crate::tables::c::arrays::MAX_WIDTH;
use crate::tables::c::constant::helper;
use crate::tables::c::names::{self, Callee, CellRole};
use crate::tables::c::parse::Function;
use crate::tables::c::parse::expr::Expr;
use crate::tables::c::token::Word;
use crate::tables::quoted;

const MAX_CALL_DEPTH: usize = 4;

impl Walker<'_> {
    pub(super) fn call(&mut self, name: &Word, expressions: &[Expr]) -> TrackedValue {
        let callee = self.loops.callee(name);
        match (callee, &**name, expressions) {
            (Callee::Unrelated, ..) => return TrackedValue::default(),
            (_, "ARRAY_SIZE" | "ARRAY_LENGTH" | "ARRAY_LEN" | "countof" | "_countof", [array]) => {
                return self.row_count(array);
            }
            _ => {}
        }
        let mut arguments: Vec<_> = expressions.iter().map(|expr| self.evaluate(expr)).collect();
        let numbers: Option<Vec<_>> = arguments.iter().map(TrackedValue::number).collect();
        let sources =
            arguments.iter().fold(TrackedValue::default(), |all, argument| all.combined("?", argument));
        if let Some(result) = numbers.and_then(|numbers| helper(name, &numbers)) {
            return sources.with(Some(result));
        }
        let has_a_pointer = arguments.iter().any(TrackedValue::is_a_pointer);
        let defined = self.loops.function(name).filter(|_| self.call_depth < MAX_CALL_DEPTH);
        let sleeps_inside = self.loops.calls(name, |callee| matches!(callee, Callee::Sleep(_)));
        if let Some(function) = defined {
            let is_unnamed =
                callee == Callee::Other && arguments.iter().filter(|each| each.cells.is_some()).count() < 2;
            let is_a_wrapper = sources.cells.is_some()
                && (is_unnamed || sleeps_inside && matches!(callee, Callee::Sleep(_)));
            if has_a_pointer && callee != Callee::Read || is_a_wrapper {
                let (used, result) = (self.used, self.enter(function, arguments.clone()));
                if !has_a_pointer || self.used != used || !self.is_in_a_row() {
                    return if result.cells.is_some() { result } else { TrackedValue::default() };
                }
            } else if sleeps_inside && sources.cells.is_some() && self.sleeps_in(function, &arguments) {
                return TrackedValue::default();
            }
        }
        self.walk.sends |= callee == Callee::Write;
        if self.loop_depth == 0 {
            return TrackedValue::default();
        }
        if callee == Callee::Write {
            for argument in &mut arguments {
                self.dereference(argument);
            }
        }
        let from_cells = arguments.iter().filter(|argument| argument.cells.is_some()).count();
        match (callee, from_cells) {
            (Callee::Sleep(unit), _) => self.sleep(arguments.first(), unit),
            (Callee::Write | Callee::Other, 2..) => self.write(name, &arguments),
            (Callee::Write, 1) => arguments.iter().for_each(|argument| self.buffer(argument)),
            (Callee::Write, _) if matches!(expressions, [.., Expr::Number(0x10..), Expr::Number(_)]) => {
                self.note_unsupported(
                    self.seen,
                    format!("also calls {} with numbers of its own", quoted(name)),
                );
            }
            (Callee::Other, 1) => {
                if let Some((cell, _)) = sources.cells {
                    self.use_of(cell).passed_to = Some(name.clone());
                }
                return sources;
            }
            _ => {}
        }
        TrackedValue::default()
    }

    /// Whether a write function sleeps when it is given these arguments. Some test for a delay marker themselves.
    fn sleeps_in(&mut self, function: &Function, arguments: &[TrackedValue]) -> bool {
        let was = (
            std::mem::replace(&mut self.is_guessing, true),
            std::mem::replace(&mut self.notes_only_sleeps, true),
        );
        let used = self.used;
        self.enter(function, arguments.to_vec());
        (self.is_guessing, self.notes_only_sleeps) = was;
        self.used != used
    }

    /// A pointer that goes to a write stands for what it points to: one cell, or a whole row.
    fn dereference(&mut self, argument: &mut TrackedValue) {
        let width = self.grid.width as i128;
        let (first, last) = match argument.value {
            Value::Rows(row) => {
                (row.saturating_mul(width), row.saturating_mul(width).saturating_add(width - 1))
            }
            Value::Cells(cell) => (cell, cell),
            _ => return,
        };
        let (first, last) = (self.cell(first), self.cell(last));
        *argument = if first == last { first } else { first.combined("?", &last) };
    }

    fn sleep(&mut self, time: Option<&TrackedValue>, unit: Option<u64>) {
        let Some(time) = time else { return };
        let Some((cell, last)) = time.cells else {
            if let (Some(cell), Some(count), Some(_), false) =
                (self.seen, time.number(), unit, self.is_guessing)
            {
                let width = self.grid.width;
                let precedes_the_write = self.used.is_none_or(|used| used / width != cell / width);
                self.pauses.push((cell, Sleep { count, unit, precedes_the_write }));
            }
            return;
        };
        // If the time is worked out from something unknown, so is its unit.
        let known = time.number().map(|count| (count, unit));
        let stated = self.grid.cells[cell].value.unwrap_or(-1);
        let (count, unit) = known.unwrap_or((stated, None));
        let width = self.grid.width;
        let precedes_the_write = width > 1 && self.used.is_none_or(|used| used / width != cell / width);

        let sleep = self.use_of(cell).sleep.get_or_insert(Sleep { count, unit, precedes_the_write });
        // The branches of an open `#if` may sleep in different units.
        if sleep.length() != (Sleep { count, unit, precedes_the_write }).length() {
            (sleep.count, sleep.unit) = (stated, None);
        }
        self.used = self.used.max(Some(last));
    }

    fn write(&mut self, name: &Word, arguments: &[TrackedValue]) {
        if self.notes_only_sleeps {
            return;
        }
        let is_the_first = self.walk.arguments.is_empty();
        let parameters = self.loops.function(name).map_or(&[][..], |function| &function.parameters);
        for (index, argument) in arguments.iter().enumerate() {
            let Some(cells @ (first, last)) = argument.cells else { continue };
            if is_the_first {
                let parameter = parameters.get(index).and_then(Option::as_ref);
                let role = parameter.map_or(CellRole::Unknown, |parameter| names::role_of(&parameter.name));
                self.walk.arguments.push(Argument { cells, role });
            }
            for cell in (first..=last).take(MAX_WIDTH) {
                self.use_of(cell).written_by.get_or_insert_with(|| name.clone());
            }
            self.used = self.used.max(Some(last));
            // A cast, a width in the upper bits or a split into bytes changes nothing on the bus.
            let is_alike = |cell: i128, sent: i128| {
                sent == cell || [cell & 0xFFFF, cell & 0xFF, cell >> 8].contains(&(sent & 0xFFFF))
            };
            let is_changed = match (self.grid.cells[first].value, argument.number()) {
                (Some(cell), Some(sent)) => !is_alike(cell, sent),
                (Some(_), None) if first == last && self.is_a_value(first) => {
                    self.use_of(first).is_adjusted = true;
                    false
                }
                (cell, _) => cell.is_some(),
            };
            if self.loops.indirect.contains(&**name) {
                let what = format!("calls {}, which selects a page or writes through a window", quoted(name));
                self.note_unsupported(Some(first), what);
            } else if first == last && is_changed {
                self.note_unsupported(
                    Some(first),
                    format!("changes a number before it gives it to {}", quoted(name)),
                );
            }
        }
    }

    fn is_a_value(&self, cell: usize) -> bool {
        let member = self.grid.members.get(cell % self.grid.width);
        member.is_some_and(|member| names::role_of(&member.name) == CellRole::Value)
    }

    pub(super) fn buffer(&mut self, tracked: &TrackedValue) {
        // Adjacent cells of a flat array that are packed into one number are data, not an address and a value.
        let is_whole = |&(first, last): &(usize, usize)| first == last || self.grid.width > 1;
        if let Some((first, last)) =
            tracked.cells.filter(is_whole).filter(|_| self.loop_depth > 0 && !self.notes_only_sleeps)
        {
            for cell in (first..=last).take(MAX_WIDTH) {
                self.use_of(cell).is_buffered = true;
            }
            self.used = self.used.max(Some(last));
        }
    }

    fn note_unsupported(&mut self, cell: Option<usize>, what: String) {
        if let Some(cell) = cell.filter(|_| !self.is_guessing) {
            self.use_of(cell).unsupported = Some(what);
        }
    }
}
