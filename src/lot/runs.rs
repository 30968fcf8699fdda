//! Keeps a few numbers of each record, and decides which records are runs of this lot.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use indexmap::IndexSet;
use rayon::prelude::*;
use serde::Serialize;

use super::find::{Unreadable, number_within_second};
use super::stored::{StoredRecord, short_name};
use crate::calibration::UnitOutcome;
use crate::calibration::report::numbered;
use crate::error::message;
use crate::host::files::folder_of;
use crate::host::progress;

/// So many records are in memory in full at a time.
const RECORDS_AT_ONCE: usize = 64;

/// One test of one unit.
pub struct Run {
    pub record: PathBuf,
    pub label: Option<String>,
    pub device: String,
    /// When the unit was measured.
    pub moment: Moment,
    /// When `-d record:` judged it again.
    pub rejudged: Option<Moment>,
    pub outcome: UnitOutcome,
    /// Why it did not pass.
    pub message: Option<String>,
    /// The file name of the script that the station ran. A unit must pass under each.
    pub test: String,
    pub script: String,
    pub script_sha256: Option<String>,
    pub is_simulated: bool,
    pub values: Vec<MeasuredValue>,
}

/// Orders runs. A record's time has whole seconds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    pub time: i64,
    number_within_second: u32,
    file_time: Option<SystemTime>,
}

/// The lower and the upper one.
pub type Limits = [Option<f64>; 2];

pub struct MeasuredValue {
    /// Its place in [`Runs::quantities`].
    pub quantity: usize,
    pub value: Option<f64>,
    pub limits: Limits,
    pub marginal_limits: Limits,
    pub ok: bool,
    pub marginal: bool,
}

#[derive(PartialEq, Eq, Hash)]
pub struct Quantity {
    pub name: String,
    pub unit: String,
}

/// Counts the records that were read but are left out of the lot.
#[derive(Clone, Copy, Default, Serialize)]
pub struct LeftOut {
    pub copies: usize,
    /// A replay tests no unit.
    pub replays: usize,
    /// Only in a lot that has real units too.
    pub simulated: usize,
    /// Another record judges the same pictures.
    pub superseded: usize,
}

#[derive(Default)]
pub struct Runs {
    /// In the order of time.
    pub counted: Vec<Run>,
    pub quantities: IndexSet<Quantity>,
    pub left_out: LeftOut,
    pub unreadable: Vec<Unreadable>,
}

impl Runs {
    pub fn read(records: Vec<PathBuf>, unreadable: Vec<Unreadable>) -> Self {
        let mut runs = Self { unreadable, ..Self::default() };
        let (mut digests, mut has_real_units, bar) = (HashSet::new(), false, progress::spinner());
        for paths in records.chunks(RECORDS_AT_ONCE) {
            bar.set_message(format!("{} of {} records read", bar.position(), records.len()));
            bar.inc(paths.len() as u64);
            let read: Vec<_> = paths.par_iter().map(|path| StoredRecord::read(path)).collect();
            for (path, read) in paths.iter().zip(read) {
                match read {
                    Err(error) => runs.unreadable.push(Unreadable::new(path, message(&error))),
                    Ok((_, digest)) if !digests.insert(digest) => runs.left_out.copies += 1,
                    Ok((record, _)) if is_a_replay(&record) => runs.left_out.replays += 1,
                    Ok((record, _)) => {
                        has_real_units |= record.simulated == Some(false);
                        runs.add(path, &record);
                    }
                }
            }
        }
        if has_real_units {
            runs.left_out.simulated = runs.counted.extract_if(.., |run| run.is_simulated).count();
        }
        runs.apply_later_judgements();
        runs.counted.sort_by_key(|run| run.moment);
        runs.unreadable.sort_by(|one, other| one.file.cmp(&other.file));
        runs
    }

    fn add(&mut self, path: &Path, record: &StoredRecord) {
        let file_time = path.metadata().and_then(|file| file.modified()).ok();
        let moment = |time, folder: &Path| Moment {
            time,
            number_within_second: number_within_second(folder).unwrap_or(1),
            file_time,
        };
        let own = moment(record.time, folder_of(path));
        let source = (record.rejudged.as_ref())
            .map(|source| moment(source.time, Path::new(source.folder.as_deref().unwrap_or_default())));
        let names = numbered(record.measurements.iter().map(|measurement| short_name(&measurement.name)));
        let values = names.into_iter().zip(&record.measurements).map(|(name, measurement)| MeasuredValue {
            quantity: self.quantities.insert_full(Quantity { name, unit: short_name(&measurement.unit) }).0,
            value: measurement.value,
            limits: [measurement.min, measurement.max],
            marginal_limits: [measurement.marginal_min, measurement.marginal_max],
            ok: measurement.ok,
            marginal: measurement.marginal,
        });
        let script = short_name(record.script.rsplit(['/', '\\']).next().unwrap_or_default());
        self.counted.push(Run {
            record: path.into(),
            label: record.label.as_deref().map(short_name),
            device: short_name(&record.device),
            moment: source.unwrap_or(own),
            rejudged: source.map(|_| own),
            outcome: record.result,
            message: (record.result != UnitOutcome::Pass).then(|| record.message()),
            test: script.clone(),
            script,
            script_sha256: record.script_sha256.as_deref().map(short_name),
            is_simulated: record.simulated.unwrap_or_else(|| record.device.starts_with("sim:")),
            values: values.collect(),
        });
    }

    /// Of the records that judge the same pictures, keeps the newest that has a verdict, in the original's place.
    fn apply_later_judgements(&mut self) {
        let key = |run: &Run| (run.name().to_owned(), run.moment.time, run.moment.number_within_second);
        let rank = |run: &Run| (run.outcome != UnitOutcome::Error, run.rejudged);
        let count = self.counted.len();
        let mut later: Vec<_> = self.counted.extract_if(.., |run| run.rejudged.is_some()).collect();
        if later.is_empty() {
            return;
        }
        later.sort_by_key(|run| run.rejudged);
        let mut places: HashMap<_, _> = self.counted.iter().map(key).zip(0..).collect();
        for run in later {
            let place = *places.entry(key(&run)).or_insert(self.counted.len());
            match self.counted.get_mut(place) {
                None => self.counted.push(run),
                Some(earlier) if rank(&run) < rank(earlier) => {}
                Some(earlier) => *earlier = Run { test: earlier.test.clone(), moment: earlier.moment, ..run },
            }
        }
        self.left_out.superseded = count - self.counted.len();
    }
}

/// Whether the record tested no unit: it is a replay, or a `-d record:` that could not open its source.
fn is_a_replay(record: &StoredRecord) -> bool {
    record.rejudged.is_none() && ["replay:", "record:"].iter().any(|form| record.device.starts_with(form))
}

impl Run {
    pub fn name(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.device)
    }

    pub fn passed(&self) -> bool {
        self.outcome == UnitOutcome::Pass
    }
}
