//! What an engine's status registers say.

use std::sync::Arc;

use anyhow::{Result, bail};

use super::own_target;
use crate::notation::{self, Expr, NamedValues, Path, Scope, Value};
use crate::profile::{Board, Direction, Register, Target};

/// Gives a register's items, if they are known. Only those that are needed are asked for.
pub type Poll<'a> = &'a mut dyn FnMut(&Arc<Register>) -> Result<Option<Vec<u32>>>;

/// An expression over an engine's status registers.
#[derive(Debug)]
pub(super) struct StatusCondition {
    expr: Expr,
    names: Vec<(Path, Target)>,
}

impl StatusCondition {
    pub(super) fn new(expr: &Expr, board: &Board) -> Result<Self> {
        let mut names: Vec<(Path, Target)> = Vec::new();
        for part in expr.all() {
            let path = match part {
                Expr::Name(path) => path,
                Expr::Variable(_) => bail!("an engine's conditions look at registers only, not at {part}"),
                _ => continue,
            };
            if !path
                .word()
                .is_some_and(|word| names.iter().any(|name| name.1.named_values().contains_key(word)))
            {
                names.push((path.clone(), own_target(&path.clone().into(), Direction::Read, board)?));
            }
        }
        Ok(Self { expr: expr.clone(), names })
    }

    pub(super) fn holds(&self, poll: Poll) -> Result<Option<bool>> {
        notation::evaluate(&self.expr, &mut Polled(self, poll), None)?.truth()
    }

    pub(super) fn registers(&self) -> impl Iterator<Item = &Arc<Register>> {
        self.names.iter().map(|(_, target)| &target.register)
    }

    fn lookup(&self, path: &Path) -> Option<&Target> {
        self.names.iter().find(|name| name.0 == *path).map(|(_, target)| target)
    }
}

struct Polled<'a, 'p>(&'a StatusCondition, Poll<'p>);

impl Scope for Polled<'_, '_> {
    fn variable(&mut self, path: &Path) -> Result<Value> {
        Ok(Value::unknown(path))
    }

    fn name(&mut self, path: &Path) -> Result<Value> {
        let Some(target) = self.0.lookup(path) else { return Ok(Value::unknown(path)) };
        Ok(self.1(&target.register)?.map_or_else(|| Value::unknown(path), |items| target.value_in(&items)))
    }

    fn named_values(&self, path: &Path) -> Option<NamedValues> {
        Some(self.0.lookup(path)?.named_values().clone())
    }
}
