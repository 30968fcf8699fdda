//! Finds values and sequences that are recursive, or nested too deeply.

use std::collections::HashSet;

use anyhow::{Result, ensure};

use crate::notation::{Expr, Map, Name};
use crate::profile::{Definition, MAX_CALL_DEPTH, Sequence, Step};

/// A value or a sequence, as a node in the graph of what uses what.
pub trait Uses {
    /// The values that a value names, or the sequences that a sequence calls.
    fn uses(&self) -> Vec<&Name>;
    /// The error for an entry that uses itself.
    fn cycle_message(name: &Name) -> String;
}

impl Uses for Definition {
    fn uses(&self) -> Vec<&Name> {
        let parts = self.value.iter().flat_map(Expr::all);
        parts.filter_map(|part| if let Expr::Variable(path) = part { path.word() } else { None }).collect()
    }

    fn cycle_message(name: &Name) -> String {
        format!("${name} is defined in terms of itself")
    }
}

impl Uses for Sequence {
    fn uses(&self) -> Vec<&Name> {
        called_by(&self.steps)
    }

    fn cycle_message(name: &Name) -> String {
        format!("`{name}` runs itself, and sequences cannot recurse")
    }
}

pub fn called_by(steps: &[Step]) -> Vec<&Name> {
    let called = steps.iter().flat_map(|step| match step {
        Step::Do { sequence, .. } => vec![sequence],
        Step::If { then, otherwise, .. } => [called_by(then), called_by(otherwise)].concat(),
        _ => Vec::new(),
    });
    called.collect()
}

/// A depth-first search that visits each entry once. It can therefore miss a long chain, which the interpreter refuses
/// when it runs.
pub struct Nesting<'a, T> {
    all: &'a Map<T>,
    path: Vec<&'a Name>,
    cleared: HashSet<&'a Name>,
}

impl<'a, T: Uses> Nesting<'a, T> {
    pub fn of(all: &'a Map<T>) -> Self {
        Self { all, path: Vec::new(), cleared: HashSet::new() }
    }

    pub fn check(&mut self, name: &'a Name) -> Result<()> {
        let Some(entry) = self.all.get(name) else { return Ok(()) };
        if self.cleared.contains(name) {
            return Ok(());
        }
        ensure!(!self.path.contains(&name), T::cycle_message(name));
        ensure!(
            self.path.len() < MAX_CALL_DEPTH,
            "it nests other values or sequences more than {MAX_CALL_DEPTH} deep"
        );
        self.path.push(name);
        entry.uses().into_iter().try_for_each(|used| self.check(used))?;
        self.path.pop();
        self.cleared.insert(name);
        Ok(())
    }
}
