//! A sweep's points as JSON, or as a table with a small plot.

use std::fmt::{self, Display};

use serde::{Serialize, Serializer};
use serde_json::json;

use crate::cli::viewer::has_block_characters;
use crate::explore::sweep::{Point, SweepResults};

/// The table is made to fit so many columns, if it can.
const WIDTH: usize = 80;
const BAR_WIDTHS: (usize, usize) = (4, 32);

pub struct SweepTable<'a> {
    pub results: &'a SweepResults,
    pub frames: u8,
}

impl Serialize for SweepTable<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let SweepResults { swept, size, points, .. } = self.results;
        let point = |point: &Point| {
            let second = swept.get(1).map(|second| json!({ "name": second.name, "value": point.values[1] }));
            json!({
                "name": swept[0].name,
                "value": point.values[0],
                "bit": null,
                "second": second,
                "measurements": point.measurements,
                "effect": point.effect,
                "detail": point.detail,
            })
        };
        let (width, height) = size.map(|size| (size.width, size.height)).unzip();
        let points: Vec<_> = points.iter().map(point).collect();
        json!({ "frames": self.frames, "width": width, "height": height, "points": points })
            .serialize(serializer)
    }
}

impl Display for SweepTable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let results = self.results;
        let columns: Vec<_> = (0..results.metrics.len()).map(|metric| Column::of(results, metric)).collect();
        match &results.swept[..] {
            [first, second] => {
                let side =
                    widest(first.values.iter().map(|&value| first.show(value)).chain([first.name.clone()]));
                let headings: Vec<_> = second.values.iter().map(|&value| second.show(value)).collect();
                let cell = widest(headings.iter().chain(columns.iter().flat_map(|column| &column.texts)));
                if side + headings.len() * (cell + 3) + 2 <= WIDTH {
                    return self.write_grids(f, &columns, &headings, (side, cell));
                }
                self.write_rows(f, &columns)
            }
            _ => self.write_rows(f, &columns),
        }
    }
}

impl SweepTable<'_> {
    /// A row for each point, with a bar beside each value.
    fn write_rows(&self, f: &mut fmt::Formatter, columns: &[Column]) -> fmt::Result {
        let SweepResults { swept, points, .. } = self.results;
        let settings = swept.iter().enumerate().map(|(index, register)| {
            let values = points.iter().map(|point| register.show(point.values[index]));
            aligned(&register.name, &values.collect::<Vec<_>>())
        });
        let settings: Vec<_> = settings.collect();
        let numbers: Vec<_> = columns.iter().map(|column| aligned(&column.name, &column.texts)).collect();
        let used: usize = settings.iter().chain(&numbers).map(|cells| cells[0].chars().count() + 2).sum();
        let room =
            (WIDTH.saturating_sub(used) / columns.len()).saturating_sub(1).clamp(BAR_WIDTHS.0, BAR_WIDTHS.1);
        let has_blocks = has_block_characters();

        for row in 0..=points.len() {
            let point = row.checked_sub(1).map(|index| (index, &points[index]));
            let mut cells: Vec<_> = settings.iter().map(|cells| cells[row].clone()).collect();
            if point.is_none_or(|(_, point)| point.has_frames) {
                cells.extend(columns.iter().zip(&numbers).map(|(column, cells)| {
                    let plot = point
                        .map_or(column.unit.into(), |(index, _)| bar(column.shares[index], room, has_blocks));
                    format!("{} {plot:room$}", cells[row])
                }));
            }
            cells.extend(point.map(|(_, point)| point.remarks().join("; ")));
            writeln!(f, "{}", cells.join("  ").trim_end())?;
        }
        Ok(())
    }

    /// A grid for each metric, with each row's shape beside it. The remarks follow.
    fn write_grids(
        &self,
        f: &mut fmt::Formatter,
        columns: &[Column],
        headings: &[String],
        (side, cell): (usize, usize),
    ) -> fmt::Result {
        let SweepResults { swept, points, .. } = self.results;
        let line = |first: &str, cells: &[String]| {
            cells.iter().fold(format!("{first:>side$}"), |line, text| format!("{line}  {text:>cell$}"))
        };
        let steps: Vec<_> = if has_block_characters() { "▁▂▃▄▅▆▇█" } else { "_.:-=+*#" }.chars().collect();
        let step = |share: &f64| if share.is_finite() { steps[((share * 8.0) as usize).min(7)] } else { ' ' };
        let (length, width) = (headings.len(), side + headings.len() * (cell + 2));
        for (index, column) in columns.iter().enumerate() {
            let gap = if index == 0 { "" } else { "\n" };
            writeln!(f, "{gap}{} ({}), with {} across", column.name, column.unit, swept[1].name)?;
            writeln!(f, "{}", line(&swept[0].name, headings))?;
            let rows = column.texts.chunks(length).zip(column.shares.chunks(length));
            for ((texts, shares), &value) in rows.zip(&swept[0].values) {
                let (numbers, shape) =
                    (line(&swept[0].show(value), texts), shares.iter().map(step).collect::<String>());
                writeln!(f, "{}", format!("{numbers:width$}  {shape}").trim_end())?;
            }
        }
        for point in points {
            for remark in point.remarks() {
                writeln!(f, "{}: {remark}", self.results.setting(&point.values).join(" "))?;
            }
        }
        Ok(())
    }
}

/// One metric at every point.
struct Column {
    name: String,
    unit: &'static str,
    /// All have the same decimals.
    texts: Vec<String>,
    /// From 0 to 1. Bars start at zero, so that noise does not look like an effect.
    shares: Vec<f64>,
}

impl Column {
    fn of(results: &SweepResults, index: usize) -> Self {
        let (metric, values) = (results.metrics[index], results.series(index));
        let finite = values.clone().filter(|value| value.is_finite());
        let (low, high) =
            finite.clone().fold((0.0, 0.0), |(low, high), value| (value.min(low), value.max(high)));
        let is_whole = finite.clone().all(|value| value.fract() == 0.0);
        // Four digits of the largest.
        let decimals =
            if is_whole { 0 } else { (3.0 - high.max(-low).log10().floor()).clamp(0.0, 6.0) as usize };
        let text = |value: f64| if value.is_finite() { format!("{value:.decimals$}") } else { "none".into() };
        Self {
            name: metric.name(),
            unit: metric.unit(),
            texts: values.clone().map(text).collect(),
            shares: values.map(|value| (value - low) / (high - low).max(f64::MIN_POSITIVE)).collect(),
        }
    }
}

fn widest(texts: impl IntoIterator<Item = impl AsRef<str>>) -> usize {
    texts.into_iter().map(|text| text.as_ref().chars().count()).max().unwrap_or(0)
}

/// The heading and the cells, all set to the right.
fn aligned(heading: &str, cells: &[String]) -> Vec<String> {
    let all = || std::iter::once(heading).chain(cells.iter().map(String::as_str));
    let width = widest(all());
    all().map(|text| format!("{text:>width$}")).collect()
}

/// Empty for a share that is not a number.
fn bar(share: f64, room: usize, has_blocks: bool) -> String {
    let eighths = (share * 8.0 * room as f64).round() as usize;
    if !has_blocks {
        return "#".repeat((eighths + 4) / 8);
    }
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}
