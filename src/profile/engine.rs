//! An engine: a sensor bus that the bridge drives, on orders given through its registers.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use super::shorthand::{self, any_form};
use super::{Board, Direction, Register, Side, Slots, Target, Wiring};
use crate::notation::{self, Assignments, Destination, Expr, NamedValues, Path, Reference, Scope, Value};

/// An engine as the profile states it.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EngineText {
    #[serde(default)]
    select: Assignments,
    write: AccessText,
    read: AccessText,
    done: Expr,
    failed: Option<Expr>,
    or_go_on_if: Option<Expr>,
    #[serde(deserialize_with = "shorthand::time")]
    within: Duration,
    #[serde(default, deserialize_with = "shorthand::some_number")]
    attempts: Option<u8>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct AccessText {
    #[serde(deserialize_with = "any_form")]
    cycles: Vec<Assignments>,
    result: Option<Reference>,
    #[serde(default)]
    abort: Assignments,
    #[serde(default)]
    dummy: Assignments,
}

/// An engine with its names looked up, ready to be performed or recognised.
#[derive(Debug)]
pub struct Engine {
    /// Picks the device. What it changes is put back.
    pub select: Vec<Wire>,
    pub write: Cycles,
    pub read: Cycles,
    /// Holds the value once a read's cycles are over.
    pub result: Arc<Register>,
    /// The registers that the conditions look at. One poll reads each once.
    pub status: Vec<Arc<Register>>,
    done: Condition,
    failed: Option<Condition>,
    or_go_on_if: Option<Condition>,
    pub within: Duration,
    pub attempts: u8,
}

#[derive(Debug)]
pub struct Cycles {
    /// The last write of each starts it.
    pub cycles: Vec<Vec<Wire>>,
    /// Follows a cycle that failed.
    pub abort: Vec<Wire>,
    /// One more cycle after the access, whose outcome means nothing.
    pub dummy: Vec<Wire>,
}

/// One write to a bridge register.
#[derive(Debug)]
pub struct Wire {
    pub register: Arc<Register>,
    pub wiring: Wiring,
}

impl Engine {
    pub fn new(text: &EngineText, board: &Board) -> Result<Self> {
        ensure!(text.write.result.is_none(), "a write has no `result`");
        let result =
            text.read.result.as_ref().context("`read` needs a `result`: the register with the value")?;
        let mut status = Vec::new();
        let mut condition = |expr| Condition::new(expr, board, &mut status);
        let engine = Self {
            select: wires(&text.select, board)?,
            write: Cycles::new(&text.write, board)?,
            read: Cycles::new(&text.read, board)?,
            result: whole_register(result, Direction::Read, board)?,
            done: condition(&text.done)?,
            failed: text.failed.as_ref().map(&mut condition).transpose()?,
            or_go_on_if: text.or_go_on_if.as_ref().map(&mut condition).transpose()?,
            status,
            within: text.within,
            attempts: text.attempts.unwrap_or(1).max(1),
        };
        // With nothing to poll, no time would pass on a simulated link.
        ensure!(!engine.status.is_empty() || engine.succeeded(&[])?.is_some(), "`done` can never hold");
        Ok(engine)
    }

    pub fn towards(&self, direction: Direction) -> &Cycles {
        if direction == Direction::Read { &self.read } else { &self.write }
    }

    /// How a cycle ended, by the value of each of [`Self::status`]. `None` while it runs.
    pub fn succeeded(&self, status: &[u32]) -> Result<Option<bool>> {
        let failed = || self.failed.as_ref().map_or(Ok(false), |failed| failed.holds(status));
        self.done.holds(status)?.then(|| Ok(!failed()?)).transpose()
    }

    /// Whether a cycle that outlasted its time counts as done all the same.
    pub fn may_go_on(&self, status: &[u32]) -> Result<bool> {
        self.or_go_on_if.as_ref().map_or(Ok(false), |condition| condition.holds(status))
    }

    /// The bits of an access that have a place in its cycles.
    pub fn carried(&self, direction: Direction) -> Slots {
        let mut carried = Slots::default();
        for wire in self.towards(direction).cycles.iter().flatten().chain(&self.select) {
            wire.wiring.mark_carried(wire.register.width, &mut carried);
        }
        if direction == Direction::Read {
            carried.data = notation::Bits::lowest(self.result.width).mask();
        }
        carried
    }
}

impl Cycles {
    fn new(text: &AccessText, board: &Board) -> Result<Self> {
        ensure!(!text.cycles.is_empty(), "`cycles` is empty");
        Ok(Self {
            cycles: text.cycles.iter().map(|cycle| wires(cycle, board)).collect::<Result<_>>()?,
            abort: wires(&text.abort, board)?,
            dummy: wires(&text.dummy, board)?,
        })
    }
}

fn wires(assignments: &Assignments, board: &Board) -> Result<Vec<Wire>> {
    let wire = |assignment: &notation::Assignment| {
        let Destination::Register(reference) = &assignment.to else { bail!("an engine has no variables") };
        let register = whole_register(reference, Direction::Write, board)?;
        Ok(Wire { wiring: Wiring::new(&assignment.value, &register.values)?, register })
    };
    assignments.0.iter().map(wire).collect()
}

pub(super) fn whole_register(
    reference: &Reference,
    direction: Direction,
    board: &Board,
) -> Result<Arc<Register>> {
    let target = own_target(reference, direction, board)?;
    ensure!(target.is_whole(), "a sensor bus works on whole registers, and {target} is only a part of one");
    Ok(target.register)
}

fn own_target(reference: &Reference, direction: Direction, board: &Board) -> Result<Target> {
    let target = board.target(reference, Side::Bridge, direction)?;
    ensure!(target.register.count.is_none(), "{target} is a list");
    ensure!(board.space(&target.register.space)?.via.i2c.is_none(), "{target} is on the sensor bus itself");
    target.check_allows(direction).map(|()| target)
}

/// An expression over an engine's status registers.
#[derive(Debug)]
struct Condition {
    expr: Expr,
    /// Each name in it, with the place of its register in [`Engine::status`].
    names: Vec<(Path, Target, usize)>,
}

impl Condition {
    fn new(expr: &Expr, board: &Board, status: &mut Vec<Arc<Register>>) -> Result<Self> {
        let mut names: Vec<(Path, Target, usize)> = Vec::new();
        for part in expr.all() {
            let path = match part {
                Expr::Name(path) => path,
                Expr::Variable(_) => bail!("an engine's conditions look at registers only, not at {part}"),
                _ => continue,
            };
            if path
                .word()
                .is_some_and(|word| names.iter().any(|name| name.1.named_values().contains_key(word)))
            {
                continue;
            }
            let target = own_target(&path.clone().into(), Direction::Read, board)?;
            let place =
                status.iter().position(|other| Arc::ptr_eq(other, &target.register)).unwrap_or(status.len());
            if place == status.len() {
                status.push(target.register.clone());
            }
            names.push((path.clone(), target, place));
        }
        Ok(Self { expr: expr.clone(), names })
    }

    fn holds(&self, status: &[u32]) -> Result<bool> {
        Ok(notation::evaluate(&self.expr, &mut Polled(self, status), None)?.number()? != 0)
    }

    fn lookup(&self, path: &Path) -> Option<&(Path, Target, usize)> {
        self.names.iter().find(|name| name.0 == *path)
    }
}

struct Polled<'a>(&'a Condition, &'a [u32]);

impl Scope for Polled<'_> {
    fn variable(&mut self, path: &Path) -> Result<Value> {
        Ok(Value::unknown(path))
    }

    fn name(&mut self, path: &Path) -> Result<Value> {
        let polled = self.0.lookup(path).map(|(_, target, place)| target.value_in(&[self.1[*place]]));
        Ok(polled.unwrap_or_else(|| Value::unknown(path)))
    }

    fn named_values(&self, path: &Path) -> Option<NamedValues> {
        Some(self.0.lookup(path)?.1.named_values().clone())
    }
}
