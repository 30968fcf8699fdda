//! Reads what a file's own loop makes of each row of a list: a write, a wait, or the end.
//!
//! The loop is followed, not run. Its conditions and assignments are constant expressions once the row is known, and a
//! call is only looked at, to see which values it is given. Any other statement is refused.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::expr::{PyScope, dotted_name, shown};
use super::source::{Functions, PyLoop};
use super::tokens::{PyStatement, PyTokens, items, last_group, split};
use super::value::PyValue;
use crate::error::Advise;
use crate::tables::DelayUnit;
use crate::tables::entry::{LineError, TableAction, TableChip, TableEntry, seven_bit};
use crate::tables::found::MAX_ENTRIES;

/// What a call in a loop is for, going by its name.
#[derive(PartialEq)]
pub enum Purpose {
    Write,
    Wait,
    /// It changes no register.
    Unrelated,
    Unknown,
}

pub fn purpose_of(function: &str) -> Purpose {
    let name = function.trim_start_matches('_').to_lowercase();
    let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
    if has(&["sleep", "delay", "wait"]) {
        Purpose::Wait
    } else if has(&["write", "set_reg", "setreg"]) || name.starts_with("wr") || name.ends_with("_wr") {
        Purpose::Write
    } else if ["print", "debug", "info", "log", "collect"].contains(&name.as_str()) {
        Purpose::Unrelated
    } else {
        Purpose::Unknown
    }
}

/// How a block ends.
#[derive(PartialEq)]
enum PyFlow {
    Next,
    Continue,
    Break,
    Return,
}

pub struct LoopReader<'a, 'b> {
    scope: PyScope<'a, 'b>,
    functions: &'b Functions<'a>,
    delay_unit: Option<DelayUnit>,
    entries: Vec<TableEntry>,
    /// The line of the row at hand, and that of the statement.
    row: usize,
    statement: usize,
}

impl<'a, 'b> LoopReader<'a, 'b> {
    pub fn new(scope: PyScope<'a, 'b>, functions: &'b Functions<'a>, delay_unit: Option<DelayUnit>) -> Self {
        Self { scope, functions, delay_unit, entries: Vec::new(), row: 0, statement: 0 }
    }

    /// `line` is where the list starts.
    pub fn read(mut self, own: &PyLoop<'a>, line: usize) -> Result<Vec<TableEntry>, LineError> {
        self.row = line;
        // The assignments just above a loop set its counter.
        let followed = self.block(own.preparation).and_then(|_| self.statement(own.statement));
        match followed {
            Ok(_) => Ok(self.entries),
            Err(error) => {
                let error = error.context(format!("by the loop's line {}", self.statement));
                Err(LineError { line: self.row, error })
            }
        }
    }

    fn push(&mut self, action: TableAction) {
        self.entries.push(TableEntry { line: self.row, action });
    }

    fn value(&mut self, tokens: PyTokens<'a>) -> PyValue {
        let value = self.scope.value(tokens);
        self.row = value.line.unwrap_or(self.row);
        value
    }

    fn block(&mut self, block: &'a [PyStatement<'a>]) -> Result<PyFlow> {
        let mut has_branched = false;
        for statement in block {
            self.statement = statement.line();
            self.scope.spend(statement.tokens.len())?;
            let flow = match statement.keyword() {
                "elif" | "else" if has_branched => continue,
                "if" | "elif" => {
                    has_branched = self.value(&statement.tokens[1..]).is_true()?;
                    if !has_branched {
                        continue;
                    }
                    self.block(&statement.block)?
                }
                "except" => continue,
                _ => {
                    has_branched = false;
                    self.statement(statement)?
                }
            };
            if flow != PyFlow::Next {
                return Ok(flow);
            }
        }
        Ok(PyFlow::Next)
    }

    fn statement(&mut self, statement: &'a PyStatement<'a>) -> Result<PyFlow> {
        self.statement = statement.line();
        let rest = &statement.tokens[1..];
        match statement.keyword() {
            "break" => return Ok(PyFlow::Break),
            "continue" => return Ok(PyFlow::Continue),
            "return" => return Ok(PyFlow::Return),
            "else" | "try" | "finally" | "with" => return self.block(&statement.block),
            "pass" => {}
            "for" => {
                let (target, list) = split(rest, "in").context("this `for` has no `in`")?;
                for item in self.scope.value(list).items()? {
                    self.assign(target, item.clone())?;
                    if let Some(flow) = self.iterate(statement)? {
                        return Ok(flow);
                    }
                }
            }
            "while" => loop {
                let condition = self.value(rest);
                if !condition.is_true()? {
                    if condition.line.is_some() {
                        self.note_the_end(statement);
                    }
                    break;
                }
                if let Some(flow) = self.iterate(statement)? {
                    return Ok(flow);
                }
            },
            _ => match statement.assignment() {
                Some((target, "", value)) => {
                    let is_a_call = |(function, bracket, _): (PyTokens, &str, _)| {
                        bracket == "("
                            && function.last().is_some_and(|name| purpose_of(name.text) == Purpose::Write)
                    };
                    if last_group(value).is_some_and(is_a_call) {
                        self.call(value)?;
                    }
                    self.assign(target, self.scope.value(value))?;
                }
                Some((target, operator, value)) => {
                    let value =
                        self.scope.combined(&self.scope.value(target), operator, &self.scope.value(value));
                    self.assign(target, value)?;
                }
                None => self.call(&statement.tokens)?,
            },
        }
        Ok(PyFlow::Next)
    }

    /// Follows a loop's block once. If that ends the loop, returns how the statement as a whole ends.
    fn iterate(&mut self, own: &'a PyStatement<'a>) -> Result<Option<PyFlow>> {
        let before = self.entries.len();
        ensure!(before <= MAX_ENTRIES, "a file's tables have at most {MAX_ENTRIES} entries");
        let flow = self.block(&own.block)?;
        if matches!(flow, PyFlow::Break | PyFlow::Return) {
            self.note_the_end(own);
            return Ok(Some(if flow == PyFlow::Return { flow } else { PyFlow::Next }));
        }
        if self.entries.len() == before {
            self.push(TableAction::skipped(format!("the loop at line {} passes over this row", own.line())));
        }
        Ok(None)
    }

    fn note_the_end(&mut self, own: &PyStatement) {
        self.push(TableAction::skipped(format!("the loop at line {} ends the table here", own.line())));
    }

    fn assign(&mut self, target: PyTokens<'a>, value: PyValue) -> Result<()> {
        self.scope.spend(target.len())?;
        if value.container().is_none() {
            self.row = value.line.unwrap_or(self.row);
        }
        if let Some(name) = dotted_name(target) {
            self.scope.locals.insert(name, value);
            return Ok(());
        }
        let targets = match last_group(target) {
            _ if split(target, ",").is_some() => items(target),
            Some(([], _, inner)) if split(inner, ",").is_some() => items(inner),
            _ => return Err(not_followed(target)),
        };
        let values = value.items()?;
        self.row = value.line.unwrap_or(self.row);
        ensure!(values.len() == targets.len(), "a row has {} values, not {}", targets.len(), values.len());
        targets.into_iter().zip(values).try_for_each(|(target, value)| self.assign(target, value.clone()))
    }

    fn call(&mut self, tokens: PyTokens<'a>) -> Result<()> {
        let Some(([.., function], "(", arguments)) = last_group(tokens) else {
            // A string by itself is a comment.
            return if tokens.iter().all(|token| token.is_a_string()) {
                Ok(())
            } else {
                Err(not_followed(tokens))
            };
        };
        let action = match (purpose_of(function.text), &items(arguments)[..]) {
            (Purpose::Unrelated, _) => return Ok(()),
            (Purpose::Wait, [time]) => self.wait(function.text, time)?,
            (Purpose::Write, arguments) => {
                self.write(function.text, arguments)?.ok_or_else(|| not_followed(tokens))?
            }
            _ => return Err(not_followed(tokens)),
        };
        self.push(action);
        Ok(())
    }

    fn wait(&mut self, function: &str, time: PyTokens<'a>) -> Result<TableAction> {
        let name = function.trim_start_matches('_').to_lowercase();
        let units_a_second = match self.delay_unit {
            _ if name.ends_with("us") || ["udelay", "usleep"].contains(&name.as_str()) => 1e6,
            _ if name.ends_with("ms") || ["mdelay", "msleep"].contains(&name.as_str()) => 1e3,
            _ if function == "sleep" && !self.functions.contains_key(function) => 1.0,
            Some(DelayUnit::Us) => 1e6,
            Some(DelayUnit::Ms) => 1e3,
            None => {
                return Err(anyhow!("`{function}` does not say the unit of its wait")
                    .hint("add --delay-unit ms or --delay-unit us"));
            }
        };
        let seconds = self.value(time).float()? / units_a_second;
        let Ok(time) = Duration::try_from_secs_f64(seconds) else {
            bail!("{seconds} s is not a valid time to wait")
        };
        TableAction::wait(time)
    }

    /// A call is a write if it is given exactly two numbers that come from the row.
    fn write(&mut self, function: &str, arguments: &[PyTokens<'a>]) -> Result<Option<TableAction>> {
        let definition = self.functions.get(function);
        if definition.is_some_and(|function| function.writes_several) {
            return Ok(None);
        }
        let (mut chip, mut from_the_row) = (TableChip::Unstated, Vec::new());
        for (at, &argument) in arguments.iter().enumerate() {
            let parameter = definition.and_then(|function| function.parameters.get(at).copied());
            let (parameter, tokens) = match argument {
                [name, equals, rest @ ..] if equals.text == "=" => (Some(name.text), rest),
                _ => (parameter, argument),
            };
            let value = self.scope.value(tokens);
            let is_of_the_row = |name| self.scope.locals.get(name).is_some_and(|local| local.line.is_some());
            let uses_the_row = tokens.iter().any(|token| is_of_the_row(token.text));
            match value.items() {
                Ok(bytes) => from_the_row.extend(bytes.iter().map(|byte| (parameter, byte.clone()))),
                Err(_) if value.line.is_some() || uses_the_row => from_the_row.push((parameter, value)),
                // The machine's own functions take the device first.
                Err(_) if at == 0 && function.starts_with("writeto") && value.known().is_ok() => {
                    chip = TableChip::Device(seven_bit(value.unsigned()?)?);
                }
                // Any other number may be a bank, a mask or a width.
                Err(_) => {
                    let names = tokens
                        .iter()
                        .map(|token| token.text)
                        .chain(parameter)
                        .collect::<String>()
                        .to_lowercase();
                    let is_a_number = value.int().is_ok() || names.contains("bank") || names.contains("page");
                    if is_a_number && !names.contains("addr") {
                        return Ok(None);
                    }
                }
            }
        }
        for (_, value) in &from_the_row {
            self.row = value.line.unwrap_or(self.row);
            value.known()?;
        }
        let is_the_value = |parameter: Option<&str>| {
            parameter.is_some_and(|name| name.contains("val") || name.contains("dat"))
        };
        let (address, value) = match &from_the_row[..] {
            [(first, value), (second, address)] if is_the_value(*first) && !is_the_value(*second) => {
                (address, value)
            }
            [(_, address), (_, value)] => (address, value),
            _ => return Ok(None),
        };
        self.row = address.line.unwrap_or(self.row);
        Ok(Some(TableAction::write(chip, address.unsigned()?, value.unsigned()?, None)))
    }
}

fn not_followed(tokens: PyTokens) -> anyhow::Error {
    anyhow!("{} is neither a wait nor a write of an address and a value", shown(tokens))
        .hint("to ignore the loop, say what a row holds, as in --columns address,value")
}
