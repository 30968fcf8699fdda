use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::cli::args::{claim_output, has_extension};
use crate::cli::printer::Printer;
use crate::cli::report::{one_line, write_table};
use crate::error::{Advise, Status};
use crate::host::files::FileKind;
use crate::host::plural::counted;
use crate::lot::{Lot, Series, Summary, page, percent};

/// The JSON has them all.
const MAX_CAUSES: usize = 10;

/// Summarise the records of a production lot: yield, retests, failures and Cpk
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam report records
  bridgecam report monday tuesday -o line.html")]
pub struct Report {
    /// Folders that `run -o` wrote to, searched recursively
    #[arg(required = true, value_name = "FOLDER")]
    folders: Vec<PathBuf>,
    /// Also write an HTML report, with histograms, drift and each failed unit
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Report {
    pub fn run(self, printer: &mut Printer) -> Result<()> {
        if let Some(path) = &self.output {
            check_is_html(path)?;
            claim_output(path, FileKind::Html, printer)?;
        }
        let lot = Lot::read(&self.folders)?;
        let summary = lot.summary();
        let caveats = lot.caveats(&summary);
        if summary.runs > 0 || !caveats.is_empty() {
            printer.report(&LotReport(&summary));
        }
        for caveat in caveats {
            log::warn!("{caveat}");
        }
        if summary.runs == 0 {
            let folders: Vec<_> = self.folders.iter().map(|folder| folder.display().to_string()).collect();
            return Err(Status::File
                .error(format!("there is no record of a unit's test in {}", folders.join(", ")))
                .hint("`bridgecam run SCRIPT -o FOLDER` writes one for each unit"));
        }
        let Some(path) = &self.output else { return Ok(()) };
        let names: Vec<_> = self.folders.iter().map(|folder| last_name(folder)).collect();
        printer.store(path, page::render(&lot, &summary, &names.join(", "))?.as_bytes())
    }
}

fn check_is_html(path: &Path) -> Result<()> {
    if path.extension().is_some() && !has_extension(path, &["html", "htm"]) {
        return Err(Status::Usage
            .error(format!("the report is a web page, but {} does not end in .html", path.display()))
            .hint("end the name in .html; for other programs, use --json"));
    }
    Ok(())
}

/// The folder's own name, also for `.`.
fn last_name(folder: &Path) -> String {
    let real = folder.canonicalize().unwrap_or_else(|_| folder.into());
    real.file_name().unwrap_or(folder.as_os_str()).to_string_lossy().into()
}

#[derive(Serialize)]
struct LotReport<'a>(&'a Summary<'a>);

impl Display for LotReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self(summary) = self;
        self.write_counts(f)?;
        let failures = (summary.failures.iter()).map(|failure| {
            [failure.units.to_string(), failure.still_failing.to_string(), one_line(failure.name)]
        });
        write_section(f, ["units", "still failing", "failure"], failures, MAX_CAUSES)?;
        let errors =
            summary.error_causes.iter().map(|cause| [cause.runs.to_string(), one_line(cause.message)]);
        write_section(f, ["runs", "error"], errors, MAX_CAUSES)?;

        let names_scripts = summary.has_several_tests();
        let row = |series: &Series| {
            let name = if names_scripts {
                format!("{}: {}", series.script, series.name)
            } else {
                series.name.clone()
            };
            let nulls =
                if series.unmeasured > 0 { format!(" ({} null)", series.unmeasured) } else { String::new() };
            let (count, failed) = (series.count.to_string(), format!("{}{nulls}", series.failed));
            let [mean, sigma, cpk] = series.figures();
            [one_line(&name), count, mean, sigma, cpk, failed, series.limits(), one_line(&series.unit)]
        };
        let headings = ["measurement", "count", "mean", "sigma", "Cpk", "failed", "limits", "unit"];
        write_section(f, headings, summary.measurements.iter().map(row), usize::MAX)?;
        let unreadable =
            summary.unreadable.iter().map(|record| [one_line(&record.file), one_line(&record.reason)]);
        write_section(f, ["unreadable", "why"], unreadable, usize::MAX)
    }
}

impl LotReport<'_> {
    fn write_counts(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self(summary) = self;
        let units = |count: usize| counted(count as u64, "unit");
        let noun = if summary.simulated { "simulated unit" } else { "unit" };
        write!(f, "{} in {}", counted(summary.units as u64, noun), counted(summary.runs as u64, "run"))?;
        match summary.first_time.as_ref().zip(summary.last_time.as_ref()) {
            Some((first, last)) => writeln!(f, ", from {first} to {last}")?,
            None => writeln!(f)?,
        }
        let of_all = |passed: usize| format!("{passed} of {}", summary.units);
        let if_any = |count: usize, text: String| if count > 0 { text } else { String::new() };
        let untested = summary.untested.len();
        let mut rows = vec![
            ["first-pass yield".into(), percent(summary.first_pass_yield), of_all(summary.passed_first)],
            ["final yield".into(), percent(summary.final_yield), of_all(summary.passed)],
            ["marginal passes".into(), summary.marginal.to_string(), String::new()],
            [
                "retests".into(),
                summary.retests.to_string(),
                if_any(summary.retests, format!("of {}", units(summary.retested_units))),
            ],
            [
                "station errors".into(),
                summary.errors.to_string(),
                if_any(untested, format!("{} left untested", units(untested))),
            ],
        ];
        if !summary.unreadable.is_empty() {
            let count = summary.unreadable.len().to_string();
            rows.push(["unreadable records".into(), count, "the yields may be too high".into()]);
        }
        write_table(f, &rows)
    }
}

/// Writes nothing if there are no rows.
fn write_section<const N: usize>(
    f: &mut fmt::Formatter,
    headings: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
    max_rows: usize,
) -> fmt::Result {
    let count = rows.len();
    if count > 0 {
        writeln!(f)?;
        write_table(f, &Vec::from_iter([headings.map(String::from)].into_iter().chain(rows.take(max_rows))))?;
    }
    if count > max_rows {
        writeln!(f, "and {} more, which --json lists", count - max_rows)?;
    }
    Ok(())
}
