//! A frame's metrics as a table, as one line, and as JSON.

use std::fmt::{self, Display};
use std::time::Duration;

use indexmap::IndexMap;
use serde::Serialize;

use super::{ShownFrame, terminal};
use crate::calibration::{Measurement, shown};
use crate::cli::report::measurement_cells;
use crate::measure::{self, FrameSet, Histogram, Levels, Region};

const HISTOGRAM_COLUMNS: usize = 32;
const GAUGE_COLUMNS: usize = 32;

/// One frame's sharpness, and the levels of each channel.
#[derive(Serialize)]
pub struct Stats {
    frame: u64,
    damaged: bool,
    sharpness: f64,
    white_level: u16,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    measurements: Vec<Measurement>,
    #[serde(flatten)]
    channels: IndexMap<&'static str, ChannelStats>,
}

#[derive(Serialize)]
struct ChannelStats {
    mean: f64,
    clipped_low: f64,
    clipped_high: f64,
    histogram: Vec<u64>,
}

/// The highest sharpness so far.
#[derive(Clone, Copy, Default)]
pub struct BestSharpness(f64);

impl BestSharpness {
    /// Damage makes edges of its own, so it does not count.
    pub fn count(&mut self, stats: &Stats) {
        if !stats.damaged {
            self.0 = self.0.max(stats.sharpness);
        }
    }
}

impl Stats {
    pub(super) fn of(shown: &ShownFrame) -> Self {
        let set = FrameSet::of_one(&shown.picture, shown.is_linear, shown.black_level);
        let (levels, region) = (Levels::of(&set, 0), Region::whole(set.size));
        let luma = levels.luma(region);
        let channels = levels.histograms(region, &luma).into_iter();
        Self {
            frame: shown.number,
            damaged: shown.extent.is_some(),
            sharpness: rounded(measure::sharpness(&luma), 3),
            white_level: levels.white,
            measurements: shown.chosen.measure(&set),
            channels: channels.map(|(name, histogram)| (name, ChannelStats::of(&histogram))).collect(),
        }
    }

    pub fn as_result(&self) -> impl Serialize + Display {
        Keyed { stats: self }
    }

    pub fn in_a_line(&self, time: Duration, BestSharpness(best): BestSharpness) -> String {
        let channels =
            self.channels.iter().map(|(name, ChannelStats { mean, clipped_low, clipped_high, .. })| {
                format!(
                    "  {name} {mean:.1} ({:.1}% low, {:.1}% high)",
                    100.0 * clipped_low,
                    100.0 * clipped_high
                )
            });
        let chosen = self.measurements.iter().map(|one| format!("  {} {}", one.name, shown(one.value)));
        format!(
            "{:.2}s  frame {}  sharpness {:.2}  best {best:.2}{}{}{}",
            time.as_secs_f64(),
            self.frame,
            self.sharpness,
            channels.collect::<String>(),
            chosen.collect::<String>(),
            if self.damaged { "  damaged" } else { "" }
        )
    }

    /// The table, and a gauge that is full at the best focus so far.
    pub fn to_focus_by(&self, BestSharpness(best): BestSharpness) -> Vec<String> {
        let (mut lines, gauge) = (self.table(), self.gauge(best, GAUGE_COLUMNS));
        lines.push(format!("sharpness {:6.2}  best {best:6.2}  {gauge}", self.sharpness));
        lines
    }

    /// The same in lines of any width, each with its channel's name. The clipped shares flank each histogram.
    pub fn in_columns(
        &self,
        BestSharpness(best): BestSharpness,
        columns: usize,
    ) -> Vec<(&'static str, String)> {
        let width = columns.saturating_sub(22).max(1);
        let rows = self.channels.iter().map(
            |(&name, ChannelStats { mean, clipped_low, clipped_high, histogram })| {
                let (low, high) = (100.0 * clipped_low, 100.0 * clipped_high);
                (name, format!("{name:5} {mean:5.0} {low:3.0}%|{}|{high:3.0}%", bar(histogram, width)))
            },
        );
        let gauge = self.gauge(best, columns.saturating_sub(26).max(1));
        rows.chain([("focus", format!("focus {:5.1} {gauge} best {best:6.1}", self.sharpness))]).collect()
    }

    fn gauge(&self, best: f64, columns: usize) -> String {
        let share = if best > 0.0 { (self.sharpness / best).min(1.0) } else { 0.0 };
        format!("[{:columns$}]", "#".repeat((share * columns as f64).round() as usize))
    }

    fn table(&self) -> Vec<String> {
        let heading =
            format!("        mean    low   high   0{:>1$}", self.white_level, HISTOGRAM_COLUMNS - 1);
        let rows = self.channels.iter().map(
            |(name, ChannelStats { mean, clipped_low, clipped_high, histogram })| {
                let (low, high) = (100.0 * clipped_low, 100.0 * clipped_high);
                format!("{name:5} {mean:6.1} {low:5.1}% {high:5.1}%  |{}|", bar(histogram, HISTOGRAM_COLUMNS))
            },
        );
        let chosen = self.measurements.iter().map(|one| {
            let [name, value, remark] = measurement_cells(one);
            format!("{name} {value}{} {remark}", if one.ok { "" } else { ":" })
        });
        std::iter::once(heading).chain(rows).chain(chosen).collect()
    }
}

impl Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.table().iter().try_for_each(|line| writeln!(f, "{line}"))?;
        let damaged = if self.damaged { ", which is damaged" } else { "" };
        writeln!(f, "sharpness {:.2} in frame {}{damaged}", self.sharpness, self.frame)
    }
}

#[derive(Serialize)]
struct Keyed<'a> {
    stats: &'a Stats,
}

impl Display for Keyed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.stats.fmt(f)
    }
}

impl ChannelStats {
    fn of(histogram: &Histogram) -> Self {
        Self {
            mean: rounded(histogram.mean(), 3),
            clipped_low: rounded(histogram.clipped_low(), 8),
            clipped_high: rounded(histogram.clipped_high(), 8),
            histogram: histogram.bins(),
        }
    }
}

/// Heights go by the square root, so that one large flat area does not hide the rest. Only a count of 0 is blank.
fn bar(histogram: &[u64], columns: usize) -> String {
    let heights = if terminal::has_block_characters() { " ▁▂▃▄▅▆▇█" } else { " .:-=+*#@" };
    // A mean, since the columns need not have equally many bins.
    let mean = |column: usize| {
        let first = column * histogram.len() / columns;
        let bins = &histogram[first..((column + 1) * histogram.len() / columns).max(first + 1)];
        bins.iter().sum::<u64>() as f64 / bins.len() as f64
    };
    let columns: Vec<f64> = (0..columns).map(mean).collect();
    let highest = columns.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let height = |count: &f64| heights.chars().nth((8.0 * (count / highest).sqrt()).ceil() as usize);
    columns.iter().filter_map(height).collect()
}

fn rounded(value: f64, places: i32) -> f64 {
    let scale = 10_f64.powi(places);
    (value * scale).round() / scale
}
