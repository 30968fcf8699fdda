//! Shows how two dumps differ.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::Serialize;

use crate::cli::printer::Printer;
use crate::error::Status;
use crate::host::plural::counted;
use crate::registers::Comparison;

#[derive(Clone, Copy)]
pub struct CompareOptions {
    pub explain: bool,
    /// Volatile values count too.
    pub strict: bool,
}

#[derive(Serialize)]
struct ComparisonReport<'a> {
    #[serde(flatten)]
    comparison: &'a Comparison,
    not_compared: usize,
    #[serde(skip)]
    explain: bool,
}

/// Fails with status 1 if the dumps differ in anything that counts.
pub fn report(comparison: &Comparison, options: CompareOptions, printer: &mut Printer) -> Result<()> {
    for (name, &count) in comparison.names.iter().zip(&comparison.lacking) {
        if count > 0 {
            log::info!(
                "not compared, for lack of a value from {name}: {}",
                counted(count as u64, "register")
            );
        }
    }
    let not_compared = comparison.lacking.iter().sum();
    printer.report(&ComparisonReport { comparison, not_compared, explain: options.explain });
    match comparison.failures(options.strict) {
        0 => Ok(()),
        count => Err(Status::Check.error(format!("they differ in {}", counted(count as u64, "register")))),
    }
}

impl Display for ComparisonReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Comparison { differences, compared, names: [first, second], .. } = self.comparison;
        if differences.is_empty() {
            return writeln!(f, "no difference in {}", counted(*compared as u64, "register"));
        }
        writeln!(f, "# first {first}, then {second}")?;
        for mismatch in differences {
            let (difference, remark) = (&mismatch.difference, mismatch.volatile.then_some("(volatile)"));
            writeln!(
                f,
                "{}",
                if self.explain { difference.explained(remark) } else { difference.line(remark) }
            )?;
        }
        Ok(())
    }
}
