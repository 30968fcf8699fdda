//! Plots each metric of a sweep: as curves, or for a large grid as a map.

use super::swept::SweptRegister;
use super::{Point, SweepResults};
use crate::measure::Metric;
use crate::plot::{self, Axis, CURVE_COLOURS, Chart, Svg, VERMILION};

const AREA: (f64, f64) = (640.0, 260.0);

pub(super) fn charts(results: &SweepResults) -> Svg {
    let figure = |(index, metric): (usize, &Metric)| {
        let label = format!("{}, {}", metric.name(), metric.unit());
        let has_few_values = |register: &SweptRegister| register.values.len() <= CURVE_COLOURS.len();
        let chart = match &results.swept[..] {
            [first, second] if !has_few_values(first) && !has_few_values(second) => {
                map(results, [first, second], index, &label)
            }
            [first, second] if first.values.len() < second.values.len() => curves(results, 1, index, &label),
            _ => curves(results, 0, index, &label),
        };
        chart.finish().titled(&format!("{} against {}", metric.name(), results.subject()))
    };
    Svg::stack(results.metrics.iter().enumerate().map(figure))
}

/// The register with the index `across` is on the x axis. In a grid, each value of the other has a curve.
fn curves(results: &SweepResults, across: usize, metric: usize, label: &str) -> Chart {
    let (register, other) = (&results.swept[across], results.swept.get(1 - across));
    let mut x = Axis::covering(&register.name, register.values.iter().map(|&value| value as f64)).counting();
    if register.values.iter().any(|&value| register.name_of(value).is_some()) || register.is_hex {
        x = x.relabelled(|value| Some(register.show(value.round() as i64)));
    }
    let y = Axis::covering(label, results.series(metric).chain([0.0]));
    let bottom = y.range().0;
    let mut chart = Chart::new(x, y, AREA);

    let place = |point: &Point| (point.values[across] as f64, point.measurements[metric].value);
    let groups: Vec<_> = other.map_or(vec![None], |other| other.values.iter().copied().map(Some).collect());
    for (group, colour) in groups.into_iter().zip(CURVE_COLOURS) {
        let members = results.points.iter().filter(|point| point.values.get(1 - across).copied() == group);
        let mut places: Vec<_> = members.map(place).collect();
        places.sort_by(|one, next| one.0.total_cmp(&next.0));
        let name = other.zip(group).map(|(other, value)| format!("{}={}", other.name, other.show(value)));
        chart.curve(&name.unwrap_or_default(), &places);
        chart.dots(places.into_iter().filter(|(_, y)| y.is_finite()), colour, 5.0);
    }
    let nulls: Vec<_> = results.points.iter().filter(|point| !point.measurements[metric].ok).collect();
    if !nulls.is_empty() {
        chart.crosses(nulls.iter().map(|&point| (place(point).0, bottom)), VERMILION);
        let mut effects: Vec<_> =
            nulls.iter().map(|point| point.effect.unwrap_or("not measurable")).collect();
        effects.sort_unstable();
        effects.dedup();
        chart.note(&format!("× no value: {}", effects.join(", ")));
    }
    chart
}

/// Laid out like the table: the first register's values go down, and the second's across.
fn map(results: &SweepResults, [down, across]: [&SweptRegister; 2], metric: usize, label: &str) -> Chart {
    let axis = |register: &SweptRegister, is_downwards: bool| {
        let (first, last) = (-0.5, register.values.len() as f64 - 0.5);
        let (from, to) = if is_downwards { (last, first) } else { (first, last) };
        let value_at = |index: f64| Some(register.show(*register.values.get(index.round() as usize)?));
        Axis::between(&register.name, from, to).counting().relabelled(value_at)
    };
    let mut cells: Vec<_> = results.series(metric).collect();
    cells.resize(down.values.len() * across.values.len(), f64::NAN);
    let mut chart = Chart::new(axis(across, false), axis(down, true), (AREA.0, 1.5 * AREA.1));
    plot::draw_map(&mut chart, label, across.values.len(), &cells);
    chart
}
