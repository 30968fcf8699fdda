//! Follows statements: branches, loops and jumps.

use super::Walker;
use super::value::{TrackedValue, Value};
use crate::tables::c::arrays::Part;
use crate::tables::c::names::Callee;
use crate::tables::c::parse::Function;
use crate::tables::c::parse::expr::Expr;
use crate::tables::c::parse::statement::{Loop, Statement, StatementKind};
use crate::tables::c::parse::types::Declared;

pub enum Flow {
    Next,
    Break,
    Continue,
    Return(TrackedValue),
}

impl Walker<'_> {
    /// Follows a function with these arguments, and returns its result.
    pub(super) fn enter(&mut self, function: &Function, mut arguments: Vec<TrackedValue>) -> TrackedValue {
        let outer = std::mem::take(&mut self.variables);
        arguments.resize(function.parameters.len(), TrackedValue::default());
        self.loops.spend(arguments.len());
        for (parameter, argument) in function.parameters.iter().zip(arguments) {
            if let Some(parameter) = parameter {
                self.declare(parameter, argument);
            }
        }
        self.call_depth += 1;
        let flow = self.block(&function.statements);
        self.call_depth -= 1;
        self.variables = outer;
        if let Flow::Return(result) = flow { result } else { TrackedValue::default() }
    }

    fn declare(&mut self, declared: &Declared, value: TrackedValue) {
        let is_the_table = self
            .array
            .variable
            .is_some_and(|own| own.function.is_some() && self.names_the_table(&declared.name, Part::Whole));
        let is_typed =
            self.typed_members.is_some() && self.loops.is_typed_like(declared, self.array, self.grid);
        let stands_for_it = !value.is_a_pointer() && (is_typed || is_the_table && self.call_depth == 1);
        self.variables.insert(declared.name.clone(), if stands_for_it { self.start() } else { value });
    }

    fn block(&mut self, statements: &[Statement]) -> Flow {
        let mut flows = statements.iter().map(|statement| self.statement(statement));
        flows.find(|flow| !matches!(flow, Flow::Next)).unwrap_or(Flow::Next)
    }

    fn statement(&mut self, statement: &Statement) -> Flow {
        if !self.loops.spend(1) {
            return Flow::Return(TrackedValue::default());
        }
        match &statement.kind {
            StatementKind::Expr(expr) => drop(self.evaluate(expr)),
            StatementKind::Declaration(all) => {
                for (declared, value) in all {
                    let value = value.as_ref().map(|value| self.evaluate(value)).unwrap_or_default();
                    self.declare(declared, value);
                }
            }
            StatementKind::Block(all) => return self.block(all),
            StatementKind::If(condition, then, otherwise) => {
                return self.branch(condition, then, otherwise.as_deref());
            }
            StatementKind::Loop(repetition) => return self.repeat(repetition),
            StatementKind::Switch(subject, body) => return self.switch(subject, body),
            StatementKind::Case(_) => {}
            StatementKind::Break => return Flow::Break,
            StatementKind::Continue => return Flow::Continue,
            StatementKind::Return(result) => {
                return Flow::Return(result.as_ref().map(|result| self.evaluate(result)).unwrap_or_default());
            }
            StatementKind::Goto => return Flow::Return(TrackedValue::default()),
            StatementKind::Unknown => {
                let is_unrelated = self.loops.callee(&statement.tokens[0].text) == Callee::Unrelated;
                self.walk.is_incomplete |= self.loop_depth > 0 && !is_unrelated;
            }
        }
        Flow::Next
    }

    fn branch(&mut self, condition: &Expr, then: &Statement, otherwise: Option<&Statement>) -> Flow {
        let condition = self.evaluate(condition);
        let (then, otherwise) =
            (std::slice::from_ref(then), otherwise.map(std::slice::from_ref).unwrap_or_default());
        let Some(truth) = condition.truth() else {
            if !self.is_in_a_row() {
                return self.each_of(&[then, otherwise]);
            }
            // A branch that ends in a jump is taken for error handling, and we assume that no error occurs.
            let leaves = then[0].leaves();
            let was_guessing = std::mem::replace(&mut self.is_guessing, true);
            let flow = self.block(if leaves { otherwise } else { then });
            self.is_guessing = was_guessing;
            if let Some((cell, _)) = condition.cells.filter(|&(cell, _)| self.used < Some(cell)) {
                self.use_of(cell).is_optional |= leaves;
            }
            return flow;
        };
        let flow = self.block(if truth { then } else { otherwise });
        if matches!(flow, Flow::Break | Flow::Return(_)) && self.loop_depth > 0 {
            self.note_the_stop(&condition);
        }
        flow
    }

    /// Follows every alternative, since any may hold the loop. Only what they agree on stays known.
    fn each_of(&mut self, alternatives: &[&[Statement]]) -> Flow {
        let (before, mut after) = (self.variables.clone(), None);
        for alternative in alternatives {
            self.loops.spend(before.len());
            self.variables = before.clone();
            if matches!(self.block(alternative), Flow::Return(_) | Flow::Continue) {
                continue;
            }
            let mut merged = after.take().unwrap_or_else(|| self.variables.clone());
            for (name, kept) in &mut merged {
                match self.variables.get(name) {
                    Some(other) if other.is_a_pointer() && !kept.is_a_pointer() => *kept = other.clone(),
                    Some(other) if other != kept && !kept.is_a_pointer() => *kept = TrackedValue::default(),
                    _ => {}
                }
            }
            after = Some(merged);
        }
        self.variables = after.unwrap_or(before);
        Flow::Next
    }

    fn switch(&mut self, subject: &Expr, body: &[Statement]) -> Flow {
        let subject = self.evaluate(subject);
        self.loops.spend(body.len());
        if subject.truth().is_none() {
            self.walk.is_incomplete |= subject.cells.is_some();
            let cases = body.split(|statement| matches!(statement.kind, StatementKind::Case(_)));
            return self.each_of(&cases.collect::<Vec<_>>());
        }
        let matching = body.iter().position(|statement| match &statement.kind {
            StatementKind::Case(Some(label)) => {
                let label = self.evaluate(label);
                self.operate(&subject, "==", &label).value == Value::Number(1)
            }
            _ => false,
        });
        let default =
            || body.iter().position(|statement| matches!(statement.kind, StatementKind::Case(None)));
        match self.block(&body[matching.or_else(default).unwrap_or(body.len())..]) {
            Flow::Break => Flow::Next,
            flow @ Flow::Return(_) => {
                self.note_the_stop(&subject);
                flow
            }
            flow => flow,
        }
    }

    fn note_the_stop(&mut self, condition: &TrackedValue) {
        match condition.cells {
            Some((_, cell)) => self.walk.stopped_by = Some(cell),
            None => self.walk.is_counted |= self.used.is_some() && !self.is_guessing,
        }
    }

    /// Goes round for as long as the condition may hold and the loop gets further into the table.
    fn repeat(&mut self, repetition: &Loop) -> Flow {
        self.block(&repetition.start);
        let (outer_seen, was_guessing) = (self.seen, self.is_guessing);
        self.is_guessing |= self.is_in_a_row();
        self.loop_depth += 1;
        let (mut furthest, mut tests, mut result) = (None, repetition.tests_first, Flow::Next);
        let (earlier_pauses, mut rounds) = (self.pauses.len(), 0);
        loop {
            self.seen = None;
            let pauses_before = self.pauses.len();
            if let Some(condition) = repetition.condition.as_ref().filter(|_| tests) {
                let condition = self.evaluate(condition);
                if condition.truth() == Some(false) {
                    if furthest.is_some() || condition.cells.is_some() {
                        self.note_the_stop(&condition);
                    }
                    break;
                }
            }
            let used_before = self.used;
            match self.statement(&repetition.body) {
                Flow::Break => break,
                flow @ Flow::Return(_) => {
                    result = flow;
                    break;
                }
                Flow::Next | Flow::Continue => {}
            }
            if let Some(step) = &repetition.step {
                self.evaluate(step);
            }
            let count = |cell: Option<usize>| cell.map_or(0, |cell| cell + 1);
            self.walk.stride = gcd(self.walk.stride, count(self.used).saturating_sub(count(used_before)));
            rounds += 1;
            if self.seen <= furthest {
                // An inner loop that stays at one row tries a write again, and pauses only after a failure.
                let is_a_retry = self.loop_depth > 1 && rounds == 2;
                self.pauses.truncate(if is_a_retry { earlier_pauses } else { pauses_before });
                break;
            }
            (furthest, tests) = (self.seen, true);
        }
        self.loop_depth -= 1;
        self.seen = if self.loop_depth > 0 { outer_seen.max(furthest) } else { None };
        self.is_guessing = was_guessing;
        result
    }
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}
