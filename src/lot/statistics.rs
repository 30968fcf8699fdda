//! Mean, sigma and Cpk of each measurement.
//!
//! Each unit counts once, by its first verdict. Only bad units are retested, so later runs would bias the spread.

use indexmap::IndexMap;
use serde::Serialize;

use super::Lot;
use super::runs::{Limits, MeasuredValue, Quantity};
use crate::plot::significant;

/// With more pairs of limits than this, a script works them out for each unit.
const MAX_LIMIT_PAIRS: usize = 4;
const MAX_COUNT_SPAN: f64 = 30.0;
/// The mean range of two normal values, in sigmas: d2 in the tables for control charts.
const RANGE_OF_TWO: f64 = 1.128;

/// One measurement over the lot: of one script, in one unit, and within one pair of limits.
#[derive(Serialize)]
pub struct Series {
    pub name: String,
    pub unit: String,
    pub script: String,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// The limits differ from unit to unit. There is then no `min`, `max` or Cpk.
    pub limits_vary: bool,
    /// How many values are numbers.
    pub count: usize,
    /// The values that are null.
    pub unmeasured: usize,
    pub failed: usize,
    pub marginal: usize,
    pub mean: Option<f64>,
    /// The sample standard deviation.
    pub sigma: Option<f64>,
    pub cpk: Option<f64>,
    /// From the differences between one unit and the next, so that drift does not count.
    pub short_term_sigma: Option<f64>,
    pub short_term_cpk: Option<f64>,
    pub lowest: Option<f64>,
    pub highest: Option<f64>,
    #[serde(skip)]
    pub(super) marginal_limits: Limits,
    /// In the order of time.
    #[serde(skip)]
    pub(super) points: Vec<Point>,
}

pub(super) struct Point {
    pub time: i64,
    pub value: f64,
    pub ok: bool,
}

type TimedValue<'a> = (i64, &'a MeasuredValue);

impl Series {
    pub(super) fn all_of(lot: &Lot) -> Vec<Self> {
        let mut first_runs: Vec<_> = lot.units.iter().flat_map(|unit| &unit.first).collect();
        first_runs.sort();
        let mut groups: IndexMap<_, Vec<TimedValue>> = IndexMap::new();
        for run in first_runs.into_iter().map(|&index| lot.run(index)) {
            for value in &run.values {
                groups.entry((&run.test, value.quantity)).or_default().push((run.moment.time, value));
            }
        }
        let mut all = Vec::new();
        for ((script, quantity), values) in groups {
            let quantity = &lot.runs.quantities[quantity];
            let mut by_limits: IndexMap<_, Vec<TimedValue>> = IndexMap::new();
            for &value in &values {
                by_limits.entry(value.1.limits.map(|limit| limit.map(f64::to_bits))).or_default().push(value);
            }
            if by_limits.len() > MAX_LIMIT_PAIRS {
                all.push(Self::of(script, quantity, &values));
            } else {
                all.extend(by_limits.values().map(|values| Self::of(script, quantity, values)));
            }
        }
        all
    }

    fn of(script: &str, quantity: &Quantity, values: &[TimedValue]) -> Self {
        let shared = |limits: fn(&MeasuredValue) -> Limits| {
            let first = limits(values[0].1);
            values.iter().all(|(_, value)| limits(value) == first).then_some(first)
        };
        let limits = shared(|value| value.limits);
        let [min, max] = limits.unwrap_or_default();
        let point = |&(time, value): &TimedValue| Some(Point { time, value: value.value?, ok: value.ok });
        let points: Vec<_> = values.iter().filter_map(point).collect();
        let numbers: Vec<_> = points.iter().map(|point| point.value).collect();
        let (mean, sigma, short_term_sigma) = (mean(&numbers), sigma(&numbers), short_term_sigma(&numbers));
        let cpk = |sigma: Option<f64>| {
            let mean = mean?;
            let margins = [min.map(|min| mean - min), max.map(|max| max - mean)];
            finite(margins.into_iter().flatten().reduce(f64::min)? / (3.0 * sigma?))
        };
        Self {
            name: quantity.name.clone(),
            unit: quantity.unit.clone(),
            script: script.into(),
            min,
            max,
            limits_vary: limits.is_none(),
            count: numbers.len(),
            unmeasured: values.len() - numbers.len(),
            failed: values.iter().filter(|(_, value)| !value.ok).count(),
            marginal: values.iter().filter(|(_, value)| value.marginal).count(),
            mean,
            sigma,
            cpk: cpk(sigma),
            short_term_sigma,
            short_term_cpk: cpk(short_term_sigma),
            lowest: numbers.iter().copied().reduce(f64::min),
            highest: numbers.iter().copied().reduce(f64::max),
            marginal_limits: shared(|value| value.marginal_limits).unwrap_or_default(),
            points,
        }
    }

    pub fn limits(&self) -> String {
        if self.limits_vary { "vary by unit".into() } else { limits_in_words([self.min, self.max]) }
    }

    /// Whether the values are a few whole numbers, as counts of defects are. Those have no normal spread.
    pub(super) fn is_counted(&self) -> bool {
        let is_whole = |point: &Point| point.value.fract() == 0.0 && point.value.abs() < 1e9;
        let span = self.highest.zip(self.lowest).map(|(highest, lowest)| highest - lowest);
        span.is_some_and(|span| span <= MAX_COUNT_SPAN) && self.points.iter().all(is_whole)
    }

    /// The mean, sigma and Cpk for a table.
    pub fn figures(&self) -> [String; 3] {
        [shown(self.mean, 5), shown(self.sigma, 3), shown_cpk(self.cpk)]
    }
}

pub(super) fn limits_in_words(limits: Limits) -> String {
    match limits.map(|limit| limit.map(|limit| significant(limit, 6))) {
        [Some(min), Some(max)] => format!("{min} to {max}"),
        [Some(min), None] => format!("at least {min}"),
        [None, Some(max)] => format!("at most {max}"),
        [None, None] => String::new(),
    }
}

pub(super) fn shown(value: Option<f64>, digits: usize) -> String {
    value.map_or_else(|| "-".into(), |value| significant(value, digits))
}

pub(super) fn shown_cpk(cpk: Option<f64>) -> String {
    match cpk {
        Some(cpk) if cpk.abs() < 100.0 => format!("{cpk:.2}"),
        _ => shown(cpk, 3),
    }
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

/// Sums differences from the first value, so that equal values have exactly that mean, and a sigma of 0.
fn mean(values: &[f64]) -> Option<f64> {
    let first = values.first()?;
    finite(first + values.iter().map(|value| value - first).sum::<f64>() / values.len() as f64)
}

fn sigma(values: &[f64]) -> Option<f64> {
    let mean = mean(values)?;
    finite(
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64).sqrt(),
    )
}

fn short_term_sigma(values: &[f64]) -> Option<f64> {
    let ranges: Vec<_> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    Some(mean(&ranges)? / RANGE_OF_TWO)
}
