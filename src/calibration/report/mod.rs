//! The results of all units: as a table, as JSON, as JUnit XML, and as rows of a shared CSV file.

mod csv;
mod files;
mod junit;

use std::collections::HashMap;
use std::fmt::{self, Display};

use indexmap::IndexSet;
use serde::Serialize;

pub use files::ReportFiles;

use super::measurement::shown;
use super::{Record, UnitOutcome};

/// What `run` prints.
#[derive(Serialize)]
pub struct Results<'a> {
    passed: bool,
    units: &'a [Record],
}

impl<'a> Results<'a> {
    pub fn of(units: &'a [Record]) -> Self {
        Self { passed: units.iter().all(|unit| unit.verdict.passed()), units }
    }
}

impl Display for Results<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // A line break in a label could pass for another unit's result.
        let one_line = |text: &str| text.replace('\n', "\\n");
        for unit in self.units {
            let device = Some(unit.source()).filter(|source| source != unit.name());
            let device = device.map(|source| format!("  {source}")).unwrap_or_default();
            let flag = if unit.verdict.is_marginal() { "  (marginal)" } else { "" };
            writeln!(
                f,
                "{:5}  {}{flag}",
                unit.verdict.outcome().word().to_uppercase(),
                one_line(&format!("{}{device}", unit.name()))
            )?;
            let width = unit.measurements.iter().map(|measurement| measurement.name.len()).max().unwrap_or(0);
            for measurement in &unit.measurements {
                let mark = match (measurement.ok, measurement.is_marginal()) {
                    (false, _) => "FAIL",
                    (true, true) => "MARG",
                    (true, false) => "ok",
                };
                let name = one_line(&measurement.name);
                let line = format!(
                    "  {mark:4} {name:width$} {:>9} {:8} {}",
                    shown(measurement.value),
                    one_line(&measurement.unit),
                    measurement.limits_and_margin()
                );
                writeln!(f, "{}", line.trim_end())?;
            }
            if !unit.tuned.is_empty() {
                let tuned: Vec<_> =
                    unit.tuned.iter().map(|(place, value)| format!("{place}={value}")).collect();
                writeln!(f, "  tuned: {}", tuned.join(" "))?;
            }
            if let Some(golden) = &unit.golden {
                writeln!(f, "  golden: {}", one_line(golden.name()))?;
            }
            for image in &unit.eeprom {
                writeln!(f, "  eeprom: {}", one_line(&image.to_string()))?;
            }
            if let Some(error) = unit.verdict.error() {
                writeln!(f, "  why: {}", one_line(&error.message))?;
            }
            for file in &unit.changed_files {
                writeln!(f, "  {}", one_line(&file.caveat()))?;
            }
            if let Some(folder) = &unit.folder {
                writeln!(f, "  record: {}", one_line(folder))?;
            }
        }
        let count = |outcome| self.units.iter().filter(|unit| unit.verdict.outcome() == outcome).count();
        let marginal = match self.units.iter().filter(|unit| unit.verdict.is_marginal()).count() {
            0 => String::new(),
            count => format!(" ({count} marginal)"),
        };
        writeln!(
            f,
            "{} passed{marginal}, {} failed, {} with errors",
            count(UnitOutcome::Pass),
            count(UnitOutcome::Fail),
            count(UnitOutcome::Error)
        )
    }
}

/// Tells equal names apart: `luma`, `luma #2`, `luma #3`.
pub fn numbered(names: impl IntoIterator<Item = String>) -> IndexSet<String> {
    let (mut unique, mut counts) = (IndexSet::new(), HashMap::new());
    for name in names {
        let count = counts.entry(name.clone()).or_insert(1);
        let mut candidate = name.clone();
        while !unique.insert(candidate) {
            *count += 1;
            candidate = format!("{name} #{count}");
        }
    }
    unique
}
