//! `profile check`. As text, a finding has the form that editors read from a compiler.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::Serialize;

use crate::cli::printer::Printer;
use crate::error::Status;
use crate::host::plural::counted;
use crate::profile::{Library, ReviewFinding, Severity};

#[derive(Default, Serialize)]
struct ReviewReport {
    findings: Vec<ReviewFinding>,
    #[serde(skip)]
    faultless: Vec<String>,
}

pub fn run(files: &[String], library: &Library, printer: &mut Printer) -> Result<()> {
    let mut report = ReviewReport::default();
    let reviewed = files.iter().try_for_each(|file| {
        let review = library.review(file)?;
        if !review.is_complete {
            log::warn!("the rest of {file} can be checked only once these errors are fixed");
        }
        if review.findings.is_empty() {
            report.faultless.push(file.clone());
        }
        report.findings.extend(review.findings);
        anyhow::Ok(())
    });
    printer.report(&report);
    reviewed?;
    let errors = report.findings.iter().filter(|finding| finding.severity == Severity::Error).count();
    match (errors as u64, (report.findings.len() - errors) as u64) {
        (0, 0) => Ok(()),
        (0, warnings) => Err(Status::Check.error(format!("found {}", counted(warnings, "warning")))),
        (errors, warnings) => Err(Status::Usage.error(format!(
            "found {} and {}",
            counted(errors, "error"),
            counted(warnings, "warning")
        ))),
    }
}

impl Display for ReviewReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for ReviewFinding { file, line, severity, message, hint } in &self.findings {
            let severity = if *severity == Severity::Error { "error" } else { "warning" };
            writeln!(f, "{file}:{line}: {severity}: {message}")?;
            if let Some(hint) = hint {
                writeln!(f, "  hint: {hint}")?;
            }
        }
        self.faultless.iter().try_for_each(|file| writeln!(f, "{file}: no findings"))
    }
}
