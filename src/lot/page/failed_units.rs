//! The list of the units that ever failed, and a page of detail for each.

use std::fmt::{self, Write};

use super::images::Images;
use super::{MAX_PAGE_BYTES, MAX_ROWS, number_cells, table};
use crate::calibration::UnitOutcome;
use crate::error::message;
use crate::host::files::folder_of;
use crate::host::plural::counted;
use crate::lot::caveats::listed;
use crate::lot::statistics::{limits_in_words, shown};
use crate::lot::stored::{StoredRecord, format_time, short_message, short_name};
use crate::lot::{Lot, Run, Unit};
use crate::plot::Escaped;

const MAX_DETAILED: usize = 200;
/// With no more failed units than this, each also gets further pictures, and the plots of what it passed.
const MAX_SHOWN_IN_FULL: usize = 20;
const MAX_RUNS: usize = 10;
const MAX_MEASUREMENTS: usize = 100;
/// Images stop so far short of the page's limit, which leaves room for the text of the other units.
const ROOM_FOR_TEXT: usize = 2 << 20;
/// For the links in the list, and what follows the last unit.
const ROOM_FOR_THE_END: usize = 16 << 10;
const TIME: &str = "%Y-%m-%d %H:%M:%S";

pub fn write(page: &mut String, lot: &Lot) -> fmt::Result {
    writeln!(page, "<h2 id=\"units\">Failed units</h2>")?;
    let mut failed: Vec<_> = lot.units.iter().filter_map(|unit| FailedUnit::of(lot, unit)).collect();
    if failed.is_empty() {
        return writeln!(page, "<p>None.</p>");
    }
    failed.sort_by_key(|failed| failed.unit.passed_last);

    let list = |detailed: usize| {
        let mut list = String::new();
        let rows =
            failed.iter().enumerate().map(|(index, unit)| unit.row((index < detailed).then_some(index)));
        table(&mut list, &["Unit", "Failed at", "On", ">Runs", "In the end"], rows, MAX_ROWS).map(|()| list)
    };
    let room = MAX_PAGE_BYTES.saturating_sub(page.len() + list(0)?.len() + ROOM_FOR_THE_END);
    let mut images = Images::new(room.saturating_sub(ROOM_FOR_TEXT), failed.len() <= MAX_SHOWN_IN_FULL);
    let (mut details, mut detailed) = (String::new(), 0);
    for unit in failed.iter().take(MAX_DETAILED) {
        let detail = unit.detail(detailed, &mut images)?;
        if details.len() + detail.len() > room {
            break;
        }
        details += &detail;
        detailed += 1;
    }
    *page += &list(detailed)?;
    if detailed < failed.len() {
        let all = counted(failed.len() as u64, "unit");
        writeln!(page, "<p class=\"note\">There is room for the details of {detailed} of these {all}.</p>")?;
    }
    page.write_str(&details)
}

struct FailedUnit<'a> {
    lot: &'a Lot,
    unit: &'a Unit,
    /// The place of its last failed run. One that no retest has made good comes first.
    failure: usize,
}

impl<'a> FailedUnit<'a> {
    fn of(lot: &'a Lot, unit: &'a Unit) -> Option<Self> {
        let failures = unit.runs.iter().copied().filter(|&run| lot.run(run).outcome == UnitOutcome::Fail);
        failures.max_by_key(|run| (unit.last.contains(run), *run)).map(|failure| Self { lot, unit, failure })
    }

    fn run(&self) -> &Run {
        self.lot.run(self.failure)
    }

    fn final_result(&self) -> &'static str {
        if self.unit.passed_last { "passed a retest" } else { "<span class=\"fail\">failed</span>" }
    }

    fn row(&self, link: Option<usize>) -> String {
        let name = Escaped(self.run().name());
        format!(
            "<tr><td>{}</td><td class=\"w\">{}</td><td>{}</td>{}<td class=\"w\">{}</td></tr>",
            link.map_or_else(|| name.to_string(), |index| format!("<a href=\"#u{index}\">{name}</a>")),
            format_time(self.run().moment.time, TIME),
            Escaped(&short_message(&listed(self.lot.causes(&[self.failure]).values()))),
            number_cells([self.unit.runs.len()]),
            self.final_result()
        )
    }

    fn detail(&self, index: usize, images: &mut Images) -> Result<String, fmt::Error> {
        let (mut html, run) = (String::new(), self.run());
        let (name, final_result) = (Escaped(run.name()), self.final_result());
        writeln!(
            html,
            "<section class=\"unit\" id=\"u{index}\">\n<h3>{name} <small>{final_result}</small></h3>"
        )?;
        // The lot has kept only the numbers.
        match StoredRecord::read(&run.record) {
            Ok((record, _)) => {
                let facts = [
                    Some(&run.device),
                    record.profile.as_ref(),
                    record.sensor.as_ref(),
                    record.mode.as_ref(),
                ];
                let facts: Vec<_> = facts.into_iter().flatten().map(|fact| short_name(fact)).collect();
                let path = short_message(&run.record.display().to_string());
                writeln!(html, "<p class=\"note\">{} · {}</p>", Escaped(&facts.join(" · ")), Escaped(&path))?;
                self.history(&mut html)?;
                images.write(&mut html, folder_of(&run.record), &record, &measurements(&record)?)?;
            }
            Err(error) => writeln!(html, "<p>Its record has changed: {}</p>", Escaped(&message(&error)))?,
        }
        writeln!(html, "</section>").map(|()| html)
    }

    /// Its runs, from the one that is shown in full if there are too many.
    fn history(&self, html: &mut String) -> fmt::Result {
        let runs = &self.unit.runs;
        let skipped =
            runs.partition_point(|&run| run < self.failure).min(runs.len().saturating_sub(MAX_RUNS));
        let rows = runs.iter().enumerate().skip(skipped).map(|(number, &index)| {
            let run = self.lot.run(index);
            let shown = if index == self.failure && runs.len() > 1 { ", below" } else { "" };
            format!(
                "<tr><td class=\"w\">{} of {}{shown}</td><td class=\"w\">{}</td><td class=\"w {word}\">{word}</td><td>{}</td></tr>",
                number + 1,
                runs.len(),
                format_time(run.moment.time, TIME),
                Escaped(run.message.as_deref().unwrap_or_default()),
                word = run.outcome.word()
            )
        });
        table(html, &["Run", "Time", "Result", "Why"], rows, MAX_RUNS)
    }
}

/// A table, with the failed ones first.
fn measurements(record: &StoredRecord) -> Result<String, fmt::Error> {
    let mut measurements: Vec<_> = record.measurements.iter().collect();
    measurements.sort_by_key(|measurement| measurement.ok);
    let rows = measurements.iter().map(|measurement| {
        let (class, verdict) = match (measurement.ok, measurement.marginal) {
            (false, _) => (" class=\"missed\"", "<span class=\"fail\">fail</span>"),
            (true, true) => ("", "<span class=\"marginal\">marginal</span>"),
            (true, false) => ("", ""),
        };
        let reason = (measurement.reason.as_deref())
            .map(|reason| format!("<br/><small>{}</small>", Escaped(&short_message(reason))));
        format!(
            "<tr{class}><td>{}{}</td>{}<td>{}</td><td class=\"w\">{}</td><td class=\"w\">{verdict}</td></tr>",
            Escaped(&short_name(&measurement.name)),
            reason.unwrap_or_default(),
            number_cells([shown(measurement.value, 6)]),
            Escaped(&short_name(&measurement.unit)),
            limits_in_words([measurement.min, measurement.max])
        )
    });
    let mut html = String::new();
    if !measurements.is_empty() {
        table(&mut html, &["Measurement", ">Value", "Unit", "Limits", ""], rows, MAX_MEASUREMENTS)?;
    }
    Ok(html)
}
