//! Shows how two dumps differ.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::Serialize;

use crate::cli::console::{Console, counted};
use crate::error::{Advise, Status};
use crate::profile::Board;
use crate::registers::{Difference, Dump, Mismatch};

/// A dump, and what the user calls it.
pub type NamedDump<'a> = (&'a Dump, &'a str);

#[derive(Clone, Copy)]
pub struct CompareOptions {
    pub explain: bool,
    /// Volatile values count too.
    pub strict: bool,
}

#[derive(Serialize)]
struct DumpComparison<'a> {
    differences: Vec<DifferenceRow>,
    compared: usize,
    #[serde(skip)]
    names: [&'a str; 2],
    #[serde(skip)]
    explain: bool,
}

#[derive(Serialize)]
struct DifferenceRow {
    #[serde(flatten)]
    difference: Difference,
    volatile: bool,
}

/// Fails with status 1 if they differ in anything that counts.
pub fn report(
    [first, second]: [NamedDump; 2],
    board: &Board,
    manner: CompareOptions,
    console: &mut Console,
) -> Result<()> {
    let (mismatches, compared) = first.0.compare(second.0, board);
    if compared == 0 {
        return Err(Status::Usage
            .error(format!("{} and {} have no register in common", first.1, second.1))
            .hint("check that both are of one chip, and that no pattern leaves the rest out"));
    }
    let uncompared =
        first.0.registers().filter(|register| first.0.get(register).is_some()).count() - compared;
    if uncompared > 0 {
        log::info!(
            "not compared, for lack of a value in {}: {}",
            second.1,
            counted(uncompared as u64, "register")
        );
    }
    let row = |Mismatch { register, both, is_volatile }| DifferenceRow {
        difference: Difference::of_register(register.into(), &both),
        volatile: is_volatile,
    };
    let differences: Vec<_> = mismatches.into_iter().map(row).collect();
    let count = differences.iter().filter(|row| manner.strict || !row.volatile).count();
    console.report(&DumpComparison {
        differences,
        compared,
        names: [first.1, second.1],
        explain: manner.explain,
    });
    match count {
        0 => Ok(()),
        _ => Err(Status::Check.error(format!("they differ in {}", counted(count as u64, "register")))),
    }
}

impl Display for DumpComparison<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.differences.is_empty() {
            return writeln!(f, "no difference in {}", counted(self.compared as u64, "register"));
        }
        writeln!(f, "# first {}, then {}", self.names[0], self.names[1])?;
        self.differences.iter().try_for_each(|DifferenceRow { difference, volatile }| {
            let remark = volatile.then_some("(volatile)");
            writeln!(
                f,
                "{}",
                if self.explain { difference.explained(remark) } else { difference.line(remark) }
            )
        })
    }
}
