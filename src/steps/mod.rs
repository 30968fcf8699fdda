//! Runs a profile's steps and controls, on a device or on paper.
//!
//! On paper the registers are only what is known of them. An unknown value is then no error: it
//! spreads to whatever is computed from it, and to whatever an undecided `if` would write.

mod access;
mod budget;
mod scope;
mod wait;

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use indexmap::IndexSet;

pub use access::Written;
pub use scope::Variables;

use crate::bus::Registers;
use crate::error::{Status, lacking};
use crate::notation::{Assignment, Destination, Expr, Map, Name, Path, Value, evaluate};
use crate::profile::{Board, Check, Direction, Hook, MAX_CALL_DEPTH, Piece, Remark, Sequence, Side, Step};
use budget::Budget;

/// After the first second, a thousandth of the time so far.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// The error of a `check` that does not hold.
#[derive(Debug)]
pub struct CheckFailed(String);

impl fmt::Display for CheckFailed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for CheckFailed {}

/// What a run came across.
#[derive(Debug, Default)]
pub struct RunLog {
    pub written: Vec<Written>,
    /// The text of each `say`.
    pub said: Vec<String>,
    /// On paper: how many checks did not hold, and how many could not be decided.
    pub failed_checks: usize,
    pub open_checks: usize,
    /// It named something of a sensor, and none is fitted.
    pub missed_the_sensor: bool,
    /// The `required` entries that it needed.
    lacking: IndexSet<String>,
    assumed: IndexSet<String>,
    /// The unknowns that a constant stood in for.
    defaulted: IndexSet<String>,
}

impl RunLog {
    /// Tells the user what was said and assumed.
    pub fn report(&self) {
        self.said.iter().for_each(|text| log::info!("{text}"));
        self.assumed.iter().for_each(|assumption| log::warn!("assumed: {assumption}"));
        if !self.defaulted.is_empty() {
            log::warn!(
                "assumed: the profile's usual values, since nothing shows {}",
                joined(&self.defaulted, ", ")
            );
        }
    }

    pub fn require_nothing(&self) -> Result<()> {
        if self.lacking.is_empty() {
            return Ok(());
        }
        Err(lacking(&joined(&self.lacking, "; ")))
    }
}

fn joined(texts: &IndexSet<String>, separator: &str) -> String {
    texts.iter().map(String::as_str).collect::<Vec<_>>().join(separator)
}

pub struct Interpreter<'a> {
    pub log: RunLog,
    board: Board,
    registers: &'a mut dyn Registers,
    variables: &'a Variables,
    /// Whose names are meant.
    side: Side,
    locals: Map<Value>,
    /// Inside an `if` that could go either way.
    undecided: bool,
    /// Inside a `cached` sequence.
    cached: bool,
    depth: usize,
    budget: Budget,
}

impl<'a> Interpreter<'a> {
    pub fn new(board: Board, registers: &'a mut dyn Registers, variables: &'a Variables) -> Self {
        let (log, locals) = Default::default();
        Self {
            log,
            board,
            registers,
            variables,
            side: Side::Bridge,
            locals,
            undecided: false,
            cached: false,
            depth: 0,
            budget: Budget::default(),
        }
    }

    /// Runs the sequence of this name, if that side has one.
    pub fn run(&mut self, side: Side, hook: Hook) -> Result<()> {
        let Some(profile) = self.board.profile(side).cloned() else { return Ok(()) };
        let Some(sequence) = profile.hook(hook) else { return Ok(()) };
        self.perform(side, sequence, Map::new(), None)
            .map(drop)
            .with_context(|| format!("in `{}` of {}", hook.name(), profile.name))
    }

    /// Runs a sequence, and gives what it `gives`.
    pub fn call(&mut self, side: Side, sequence: &Sequence, arguments: Map<Value>) -> Result<Option<Value>> {
        self.perform(side, sequence, arguments, sequence.gives.as_ref())
    }

    /// Working out what it `gives` may take many reads, so that is done only for a caller who wants it.
    fn perform(
        &mut self,
        side: Side,
        sequence: &Sequence,
        arguments: Map<Value>,
        gives: Option<&Expr>,
    ) -> Result<Option<Value>> {
        self.note_required(sequence.required.as_ref().filter(|_| sequence.steps.is_empty()))?;
        self.note_assumption(sequence.assumed.as_ref());
        self.within(side, arguments, |interpreter| {
            let outer = interpreter.cached;
            interpreter.cached |= sequence.cached;
            let done = interpreter.steps(&sequence.steps);
            interpreter.cached = outer;
            done?;
            gives.map(|gives| evaluate(gives, interpreter, None)).transpose()
        })
    }

    /// The operations so far.
    pub fn work(&self) -> usize {
        self.budget.work
    }

    pub fn evaluate(&mut self, side: Side, expr: &Expr) -> Result<Value> {
        self.within(side, Map::new(), |interpreter| evaluate(expr, interpreter, None))
    }

    /// Whether `condition` holds, or `None` if that is unknown.
    pub fn holds(&mut self, side: Side, condition: &Expr) -> Result<Option<bool>> {
        self.evaluate(side, condition)?.truth()
    }

    /// Carries out an assignment whose names are looked up from `side`.
    pub fn assign(&mut self, side: Side, assignment: &Assignment) -> Result<()> {
        self.within(side, Map::new(), |interpreter| interpreter.assignment(assignment))
    }

    /// Runs a file's steps, and then works out `result`. Its variables last from one call to the next.
    pub fn run_with_variables(
        &mut self,
        side: Side,
        variables: &mut Map<Value>,
        steps: &[Step],
        result: Option<&Expr>,
    ) -> Result<Option<Value>> {
        self.within(side, variables.clone(), |interpreter| {
            let done = interpreter.steps(steps);
            variables.clone_from(&interpreter.locals);
            done.and_then(|()| result.map(|expr| evaluate(expr, interpreter, None)).transpose())
        })
    }

    /// Runs `body` with its own variables.
    fn within<T>(
        &mut self,
        side: Side,
        locals: Map<Value>,
        body: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.budget.spend(0)?;
        if self.depth >= MAX_CALL_DEPTH {
            return Err(Status::Usage.error(format!(
                "the profile's values, controls or sequences use each other more than {MAX_CALL_DEPTH} deep"
            )));
        }
        let outer = (std::mem::replace(&mut self.side, side), std::mem::replace(&mut self.locals, locals));
        self.depth += 1;
        let result = body(self);
        self.depth -= 1;
        (self.side, self.locals) = outer;
        result
    }

    fn is_live(&self) -> bool {
        self.registers.now().is_some()
    }

    fn steps(&mut self, steps: &[Step]) -> Result<()> {
        steps.iter().try_for_each(|step| self.step(step))
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        self.budget.spend(0)?;
        match step {
            Step::Assign(assignments) => {
                assignments.0.iter().try_for_each(|assignment| self.assignment(assignment))
            }
            Step::Wait(time) => self.wait(*time, Duration::ZERO),
            Step::Until { condition, within, or } => self.until(condition, *within, or.as_deref()),
            Step::Check(check) => self.check(check),
            // A script's runner carries these out. Here they are only met in its rehearsal.
            Step::Action(_) => Ok(()),
            Step::Say(remark) => self.format_remark(remark).map(|text| self.log.said.push(text)),
            Step::If { condition, then, otherwise } => self.branch(condition, then, otherwise),
            Step::Do { sequence, with } => self.call_by_name(sequence, with),
        }
    }

    fn assignment(&mut self, assignment: &Assignment) -> Result<()> {
        match &assignment.to {
            Destination::Variable(name) => {
                let value = evaluate(&assignment.value, self, None)?;
                self.locals.insert(
                    name.clone(),
                    if self.undecided { Value::unknown(format!("${name}")) } else { value },
                );
                Ok(())
            }
            Destination::Register(reference) if !self.is_live() && self.misses_sensor(&reference.path)? => {
                Ok(())
            }
            Destination::Register(reference) => {
                let place = self.board.resolve(reference, self.side, Direction::Write)?;
                let value = evaluate(&assignment.value, self, Some(place.named_values()))?;
                self.write(&place, if self.undecided { Value::unknown(&place) } else { value })
            }
        }
    }

    fn misses_sensor(&mut self, path: &Path) -> Result<bool> {
        let missed = self.board.awaits_sensor_for(path, self.side)?;
        self.log.missed_the_sensor |= missed;
        Ok(missed)
    }

    /// On a device, a condition cannot be left open.
    fn decide(&mut self, condition: &Expr) -> Result<Option<bool>> {
        let value = evaluate(condition, self, None)?;
        if self.is_live() { Ok(Some(value.number()? != 0)) } else { value.truth() }
    }

    fn until(&mut self, condition: &Expr, within: Duration, or: Option<&str>) -> Result<()> {
        let Some(started) = self.registers.now() else { return self.decide(condition).map(drop) };
        loop {
            let waited = self.registers.now().map_or(within, |now| now.saturating_sub(started));
            if self.decide(condition)? == Some(true) {
                return Ok(());
            }
            if waited >= within {
                let message = or.map_or_else(|| format!("`{condition}` did not come true"), String::from);
                ensure!(within.is_zero(), "{complaint} within {within:?}");
                bail!(message);
            }
            self.wait(POLL_INTERVAL.max(waited / 1000), waited)?;
        }
    }

    /// On paper a check never fails: it may be waiting for something that only the chip can do.
    fn check(&mut self, check: &Check) -> Result<()> {
        match self.decide(&check.condition)? {
            Some(true) => {}
            Some(false) if self.is_live() => bail!(CheckFailed(match &check.or {
                Some(text) => self.format_remark(&text.parse()?)?,
                None => check.complaint(),
            })),
            Some(false) => self.log.failed_checks += 1,
            None => self.log.open_checks += 1,
        }
        Ok(())
    }

    fn format_remark(&mut self, remark: &Remark) -> Result<String> {
        let piece = |piece: &Piece| match piece {
            Piece::Words(words) => self.budget.spend(words.len()).map(|()| words.clone()),
            Piece::Hex(expr) => evaluate(expr, self, None).map(|value| value.to_string()),
            Piece::Decimal(expr) => evaluate(expr, self, None)
                .map(|value| value.number().map_or_else(|_| value.to_string(), |number| number.to_string())),
        };
        remark.0.iter().map(piece).collect()
    }

    fn branch(&mut self, condition: &Expr, then: &[Step], otherwise: &[Step]) -> Result<()> {
        if let Some(holds) = self.decide(condition)? {
            return self.steps(if holds { then } else { otherwise });
        }
        let outer = std::mem::replace(&mut self.undecided, true);
        let result = self.steps(then).and_then(|()| self.steps(otherwise));
        self.undecided = outer;
        result
    }

    fn call_by_name(&mut self, name: &Name, with: &Map<Expr>) -> Result<()> {
        let profile = self.board.profile(self.side).cloned().unwrap_or_default();
        let sequence =
            profile.sequences.get(name).with_context(|| format!("there is no sequence `{name}`"))?;
        let arguments = with.iter().map(|(key, expr)| Ok((key.clone(), evaluate(expr, self, None)?)));
        let arguments = arguments.collect::<Result<_>>()?;
        self.perform(self.side, sequence, arguments, None).map(drop)
    }

    /// Notes a `required` entry. A device is not left to find out what happens without it.
    fn note_required(&mut self, required: Option<&String>) -> Result<()> {
        let Some(what) = required else { return Ok(()) };
        self.log.lacking.insert(what.clone());
        if self.is_live() { self.log.require_nothing() } else { Ok(()) }
    }

    fn note_assumption(&mut self, assumed: Option<&String>) {
        let Some(assumption) = assumed else { return };
        // If that was too much, the next step says so.
        _ = self.budget.spend(assumption.len());
        self.log.assumed.insert(assumption.clone());
    }
}
