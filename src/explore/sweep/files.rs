//! A sweep's points as CSV, as plots, or as a contact sheet.

use std::path::Path;

use anyhow::Result;

use super::{Point, SweepResults, chart};
use crate::error::{Advise, Status};
use crate::host::escape::spreadsheet_text;
use crate::host::files::{FileKind, SWEEP_HEADINGS, is_standard_stream};
use crate::plot::{self, Tile, significant};

/// A grid with more values of its second register is wrapped.
const MAX_COLUMNS: usize = 32;

/// What `-o` asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum SweepFile {
    Csv,
    Plot,
    ContactSheet,
}

impl SweepFile {
    pub fn named_by(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            _ if is_standard_stream(path) => Ok(Self::Csv),
            Some("csv") => Ok(Self::Csv),
            Some("svg") => Ok(Self::Plot),
            Some("png") => Ok(Self::ContactSheet),
            _ => Err(Status::Usage
                .error(format!("a sweep of values cannot be stored as {}", path.display()))
                .hint("name the file .csv for the numbers, .svg for plots, or .png for a contact sheet")),
        }
    }

    pub fn kind(self) -> FileKind {
        match self {
            Self::Csv => FileKind::Sweep,
            Self::Plot => FileKind::Svg,
            Self::ContactSheet => FileKind::Png,
        }
    }

    pub fn content(self, results: &SweepResults) -> Result<Vec<u8>> {
        match self {
            Self::Csv => csv(results),
            Self::Plot => Ok(format!("{}\n", chart::charts(results)).into()),
            Self::ContactSheet => contact_sheet(results),
        }
    }
}

fn csv(results: &SweepResults) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let names = results.swept.iter().map(|register| spreadsheet_text(&register.name));
    let metrics = results.metrics.iter().map(|metric| metric.name());
    writer.write_record(names.chain(metrics).chain(SWEEP_HEADINGS.map(String::from)))?;
    for point in &results.points {
        let number = |value: f64| if value.is_finite() { value.to_string() } else { String::new() };
        let numbers = point.measurements.iter().map(|measurement| number(measurement.value));
        let words = [point.effect.unwrap_or_default().into(), spreadsheet_text(&point.remarks().join("; "))];
        writer.write_record(point.values.iter().map(i64::to_string).chain(numbers).chain(words))?;
    }
    Ok(writer.into_inner().map_err(csv::IntoInnerError::into_error)?)
}

fn contact_sheet(results: &SweepResults) -> Result<Vec<u8>> {
    let caption = |point: &Point| {
        let measured = point.measurements.iter().filter(|_| point.has_frames).map(|measurement| {
            let value = if measurement.ok { significant(measurement.value, 4) } else { "none".into() };
            format!("{} {value}", measurement.name)
        });
        results
            .setting(&point.values)
            .into_iter()
            .chain(measured)
            .chain(point.effect.map(String::from))
            .collect()
    };
    let tiles: Vec<_> = results
        .points
        .iter()
        .map(|point| Tile { picture: point.picture.as_ref(), caption: caption(point) })
        .collect();
    let columns = match &results.swept[..] {
        [_, second] if second.values.len() <= MAX_COLUMNS => second.values.len(),
        _ => (tiles.len() as f64).sqrt().ceil() as usize,
    };
    plot::contact_sheet(&results.subject(), &tiles, columns)
}
