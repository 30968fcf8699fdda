//! Compares two dumps, or a dump with the reset values.

use anyhow::Result;
use serde::Serialize;

use super::{Behaviour, Dump, MaskedValue};
use crate::error::{Advise, Status};
use crate::profile::Board;
use crate::registers::Difference;

/// A dump, and what the user calls it.
#[derive(Clone, Copy)]
pub struct NamedDump<'a> {
    pub dump: &'a Dump,
    pub name: &'a str,
}

/// How two dumps differ in the bits that both know.
#[derive(Serialize)]
pub struct Comparison {
    pub differences: Vec<Mismatch>,
    /// The number of registers that both hold.
    pub compared: usize,
    /// For each side, the number of registers that were not compared because it has no value for them.
    #[serde(skip)]
    pub lacking: [usize; 2],
    #[serde(skip)]
    pub names: [String; 2],
}

/// One register that differs.
#[derive(Serialize)]
pub struct Mismatch {
    #[serde(flatten)]
    pub difference: Difference,
    /// It differs only in bits that change without being written.
    pub volatile: bool,
}

impl Comparison {
    /// Fails if they have no register in common.
    pub fn of(first: NamedDump, second: NamedDump, board: &Board) -> Result<Self> {
        let behaviour = Behaviour::of(board);
        let (mut differences, mut compared, mut uncompared) = (Vec::new(), 0, 0);
        for register in first.dump.registers() {
            let Some(ours) = first.dump.get(register) else { continue };
            let Some(theirs) = second.dump.get(register) else {
                uncompared += 1;
                continue;
            };
            compared += 1;
            let bits = ours.differing_bits(&theirs);
            if bits != 0 {
                let both = [Some(ours.completed_by(&theirs)), Some(theirs.completed_by(&ours))];
                differences.push(Mismatch {
                    difference: Difference::of_register(register.clone().into(), &both),
                    volatile: bits & !behaviour.volatile_bits(register, [first.dump, second.dump]) == 0,
                });
            }
        }
        if compared == 0 {
            return Err(Status::Usage
                .error(format!("{} and {} have no register in common", first.name, second.name))
                .hint("check that both are of one chip, and that no pattern leaves the rest out"));
        }
        Ok(Self {
            differences,
            compared,
            lacking: [0, uncompared],
            names: [first.name.into(), second.name.into()],
        })
    }

    pub fn with_reset_values(first: NamedDump, board: &Board) -> Result<Self> {
        let reset = Dump::after_reset(board);
        if first.dump.registers().all(|register| reset.get(register).is_none()) {
            return Err(Status::Usage
                .error(format!("{board} states no reset value for any of these registers"))
                .hint("--save the registers of a camera just plugged in, and --diff with that file"));
        }
        Self::of(first, NamedDump { dump: &reset, name: "the reset values" }, board)
    }

    /// Counts further registers that each side lacks, which the first dump does not show.
    pub fn also_lacking(mut self, [first, second]: [usize; 2]) -> Self {
        self.lacking = [self.lacking[0] + first, self.lacking[1] + second];
        self
    }

    /// The number of differences that fail a comparison. Volatile ones count only if it is `strict`.
    pub fn failures(&self, strict: bool) -> usize {
        self.differences.iter().filter(|mismatch| strict || !mismatch.volatile).count()
    }
}

impl MaskedValue {
    /// The bits that both know, and that differ in any item.
    fn differing_bits(&self, other: &Self) -> u32 {
        let differing = |at: usize| (self.items[at] ^ other.items[at]) & self.known[at] & other.known[at];
        (0..self.items.len()).fold(0, |bits, at| bits | differing(at))
    }

    /// Takes its unknown bits from `other`, so that they do not show as a difference.
    fn completed_by(&self, other: &Self) -> Vec<u32> {
        (0..self.items.len()).map(|at| self.items[at] | other.items[at] & !self.known[at]).collect()
    }
}
