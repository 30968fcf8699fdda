//! Reads a function that makes one call for each write, as phone drivers do.

use std::collections::HashMap;

use anyhow::{Result, anyhow, bail, ensure};

use super::CFile;
use super::layout::Likelihood;
use super::names::{self, Callee};
use super::parse::Function;
use super::parse::expr::Expr;
use super::parse::statement::{Statement, StatementKind};
use super::token::{IfCondition, SourcePosition, Word, shown};
use super::write::CWrite;
use crate::error::Advise;

use crate::tables::entry::{LineError, TableAction, TableEntry};
use crate::tables::quoted;

const MAX_CALL_DEPTH: usize = 8;
/// Copying one array entry is charged as this many steps, so that the limit on steps also bounds the memory.
const STEPS_PER_ENTRY: usize = 30;
/// If the file also has arrays, a function with fewer writes than this is taken for driver code, and is not offered as
/// a table.
const MIN_WRITES: usize = 8;

/// The entries of the file's arrays by their names, for functions that write one among their calls.
pub type ArrayEntries<'a> = HashMap<&'a str, &'a Result<Vec<TableEntry>, LineError>>;

enum CallStep {
    /// A register write, with the name of the function that was called.
    Write(Word, CWrite),
    Action(TableAction),
}

pub struct CallReader<'a> {
    file: &'a CFile<'a>,
    arrays: &'a ArrayEntries<'a>,
    steps: Vec<(SourcePosition, CallStep)>,
    /// The first statement that cannot be read. The others are still counted.
    refusal: Option<LineError>,
    own_writes: usize,
    has_an_array: bool,
    depth: usize,
    has_returned: bool,
}

impl<'a> CallReader<'a> {
    /// `around` is the condition that the statements as a whole are under.
    pub fn read(
        file: &'a CFile<'a>,
        arrays: &'a ArrayEntries,
        statements: &[Statement],
        around: &IfCondition,
    ) -> Self {
        let (steps, refusal, own_writes, has_an_array, depth, has_returned) = Default::default();
        let mut reader = Self { file, arrays, steps, refusal, own_writes, has_an_array, depth, has_returned };
        reader.block(statements, around);
        reader
    }

    pub fn likelihood(&self) -> Likelihood {
        match self.own_writes {
            MIN_WRITES.. => Likelihood::Likely,
            1.. if self.refusal.is_none() => Likelihood::Possible,
            3.. => Likelihood::Possible,
            _ => Likelihood::Unlikely,
        }
    }

    pub fn entries(self) -> Result<Vec<TableEntry>, LineError> {
        if let Some(refusal) = self.refusal {
            return Err(refusal);
        }
        let mut widths = HashMap::new();
        let writers = self.steps.iter().filter_map(|(at, step)| {
            if let CallStep::Write(name, _) = step { Some((at, name)) } else { None }
        });
        for (_, name) in writers.clone() {
            widths.entry(name.clone()).or_insert_with(|| self.file.width_of(name));
        }
        if let Some((_, first)) = writers.clone().next() {
            let is_alike = |name: &Word| {
                name == first
                    || widths[name].and(widths[first]).is_some()
                        && names::stem_of(name) == names::stem_of(first)
            };
            if let Some((position, other)) = writers.clone().find(|(_, name)| !is_alike(name)) {
                let error = anyhow!(
                    "{} and {} may write to different chips, or in different widths",
                    quoted(first),
                    quoted(other)
                );
                return Err(
                    position.refusal(error.hint("end their names in _8 and _16, or define them in the file"))
                );
            }
        }
        // If a single function makes all the writes, no width is stated, and the device's own width applies.
        let states_widths = widths.len() > 1 || self.has_an_array;
        let entry = |(position, step): (SourcePosition, CallStep)| {
            let action = match step {
                CallStep::Action(action) => action,
                CallStep::Write(name, write) => {
                    let bytes = write.bytes.or(widths[&name].filter(|_| states_widths));
                    CWrite { bytes, ..write }.action().map_err(|error| position.refusal(error))?
                }
            };
            Ok(TableEntry { line: position.line_in_file(), action })
        };
        self.steps.into_iter().map(entry).collect()
    }

    fn block(&mut self, statements: &[Statement], around: &IfCondition) {
        for statement in statements {
            if self.has_returned || !self.file.loops.spend(statement.tokens.len()) {
                break;
            }
            let (count, position) = (self.steps.len(), &statement.tokens[0].position);
            let result = self.statement(statement, around);
            let matters = result.is_err() || self.steps.len() > count || self.has_returned;
            let open = statement.tokens.iter().find(|token| !token.condition.encloses(around));
            let refusal = match (open.and_then(|token| token.condition.0.as_ref()), result) {
                (Some(branch), _) if matters && !matches!(statement.kind, StatementKind::Block(_)) => {
                    Some(branch.refusal())
                }
                (_, result) => result.err().map(|error| position.refusal(error)),
            };
            self.refusal = self.refusal.take().or(refusal);
        }
        if let (Err(error), Some(first)) = (self.file.loops.check_steps(), statements.first()) {
            self.refusal.get_or_insert(first.tokens[0].position.refusal(error));
        }
    }

    fn statement(&mut self, statement: &Statement, around: &IfCondition) -> Result<()> {
        let position = &statement.tokens[0].position;
        let is_understood = match &statement.kind {
            StatementKind::Block(all) => {
                self.block(all, around);
                true
            }
            StatementKind::Expr(expr) => self.expression(expr, position, around)?,
            StatementKind::Declaration(all) => {
                let mut values = all.iter().filter_map(|(_, value)| value.as_ref());
                values.try_fold(true, |all, value| {
                    Ok::<_, anyhow::Error>(self.expression(value, position, around)? && all)
                })?
            }
            StatementKind::Return(result) => {
                let is_understood =
                    result.as_ref().map_or(Ok(true), |result| self.expression(result, position, around));
                self.has_returned = true;
                is_understood?
            }
            StatementKind::If(condition, then, otherwise) => {
                match self.file.declarations.constants.value(condition) {
                    Ok(truth) => {
                        let taken = if truth != 0 { Some(then) } else { otherwise.as_ref() };
                        self.block(
                            taken.map(|taken| std::slice::from_ref(&**taken)).unwrap_or_default(),
                            around,
                        );
                        true
                    }
                    Err(_) if self.is_idle(statement, then, otherwise.as_deref()) => {
                        self.expression(condition, position, around)?
                    }
                    Err(_) => false,
                }
            }
            // The wrapping of a macro: `do {…} while (0)`.
            StatementKind::Loop(repetition)
                if !repetition.tests_first && matches!(repetition.condition, Some(Expr::Number(0))) =>
            {
                self.block(std::slice::from_ref(&repetition.body), around);
                true
            }
            _ => self.calls_nothing(statement),
        };
        if is_understood {
            return Ok(());
        }
        Err(anyhow!("{} is neither a write of constants nor a wait", shown(statement.tokens))
            .hint("copy the calls that you want into a file of their own"))
    }

    fn calls_nothing(&self, statement: &Statement) -> bool {
        let mut calls = statement.tokens.windows(2).filter(|pair| pair[0].is_a_name() && pair[1].is("("));
        calls.all(|pair| {
            matches!(&*pair[0].text, "if" | "return" | "sizeof")
                || self.file.loops.callee(&pair[0].text) == Callee::Unrelated
        })
    }

    /// Whether an `if` only prints, or leaves after an error.
    fn is_idle(&self, whole: &Statement, then: &Statement, otherwise: Option<&Statement>) -> bool {
        let condition = &whole.tokens[..whole.tokens[1].span + 2];
        let is_about_an_error = condition.iter().filter(|token| token.is_a_name()).any(|token| {
            self.file.loops.callee(&token.text) == Callee::Write
                || names::Words::of(&token.text)
                    .has(&["ret", "rc", "err", "error", "status", "result", "res", "rval", "retval"])
        });
        let is_idle =
            |branch: &Statement| self.calls_nothing(branch) && (is_about_an_error || !branch.leaves());
        is_idle(then) && otherwise.is_none_or(is_idle)
    }

    /// Reads the calls in an expression, in order. False if one is not understood.
    fn expression(&mut self, expr: &Expr, position: &SourcePosition, around: &IfCondition) -> Result<bool> {
        match expr {
            Expr::Call(name, arguments) => self.call(name, arguments, position, around),
            Expr::Assign(_, _, inner) | Expr::Unary(_, inner) | Expr::Cast(_, inner) => {
                self.expression(inner, position, around)
            }
            Expr::Binary(_, left, right) => {
                Ok(self.expression(left, position, around)? && self.expression(right, position, around)?)
            }
            Expr::Choice(_) | Expr::Comma(_) => Ok(false),
            _ => Ok(true),
        }
    }

    fn call(
        &mut self,
        name: &Word,
        arguments: &[Expr],
        position: &SourcePosition,
        around: &IfCondition,
    ) -> Result<bool> {
        let constant = |expr| self.file.explained(self.file.declarations.constants.value(expr));
        let callee = self.file.loops.callee(name);
        let array = arguments.iter().find_map(|argument| self.arrays.get(&**argument.name()?));
        let is_a_handle = |expr: &Expr| self.file.declarations.constants.value(expr).is_err();
        match (callee, array, self.file.loops.function(name)) {
            (Callee::Unrelated, ..) => {}
            (Callee::Sleep(unit), ..) if !arguments.is_empty() => {
                let wait = self.file.wait(constant(&arguments[0])?, unit)?;
                self.steps.extend(wait.map(|wait| (position.clone(), CallStep::Action(wait))));
            }
            (Callee::Write, Some(Ok(entries)), _)
                if self.file.loops.spend(entries.len() * STEPS_PER_ENTRY) =>
            {
                self.has_an_array = true;
                let step = |entry: &TableEntry| {
                    (
                        SourcePosition { line: entry.line, header: None },
                        CallStep::Action(entry.action.clone()),
                    )
                };
                self.steps.extend(entries.iter().map(step));
            }
            (Callee::Write, Some(Err(refusal)), _) => {
                bail!("its array cannot be read: line {}: {:#}", refusal.line, refusal.error.root_cause())
            }
            (_, None, Some(function)) if arguments.len() <= 1 && arguments.iter().all(is_a_handle) => {
                self.inline(function, around)?
            }
            (Callee::Write, None, _) => {
                let write = self.file.called_write(name, arguments)?;
                self.own_writes += usize::from(self.depth == 0);
                self.steps.push((position.clone(), CallStep::Write(name.clone(), write)));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn inline(&mut self, function: &Function, around: &IfCondition) -> Result<()> {
        ensure!(self.depth < MAX_CALL_DEPTH, "functions call each other more than {MAX_CALL_DEPTH} deep");
        self.depth += 1;
        self.block(&function.statements, around);
        (self.depth, self.has_returned) = (self.depth - 1, false);
        Ok(())
    }
}
