//! Where an edge runs, to a small part of a pixel, and the rows of samples that cross it.

use std::f64::consts::PI;

use super::{Scene, quantile};

/// Each pass centres its windows on the last one's curve, which takes away most of the remaining error.
const FIT_PASSES: usize = 4;
/// Fewer rows cannot be fitted.
const MIN_ROWS: usize = 6;

/// An edge in the picture's pixels. A level edge is treated as an upright one, with x and y exchanged.
#[derive(Clone, Copy)]
pub struct Edge {
    pub is_upright: bool,
    /// Its first and last rows.
    pub from: f64,
    pub to: f64,
    /// The row about which `curve` is stated.
    pub middle: f64,
    /// Its column, as a parabola of the row: a lens bends a straight edge.
    pub curve: [f64; 3],
    /// The σ of a Gaussian blur that rises as fast, in pixels.
    pub blur: f64,
}

/// The light in one row of a plane, on both sides of an edge.
pub struct Row {
    /// Which of the picture's rows it is.
    along: f64,
    /// The distances from the edge of its first sample, and from one sample to the next. Both are square to the edge.
    first: f64,
    spacing: f64,
    pub light: Vec<f32>,
    /// How many of its samples are at black and at white, in the mean frame.
    pub clipped: [f64; 2],
}

impl Row {
    /// Each sample's distance from the edge, and its light.
    pub fn samples(&self) -> impl Iterator<Item = (f64, f64)> {
        let distance = |at: usize| self.first + at as f64 * self.spacing;
        self.light.iter().enumerate().map(move |(at, &light)| (distance(at), light.into()))
    }

    /// How far it goes before the edge, and after it.
    pub fn reaches(&self) -> [f64; 2] {
        [-self.first, self.first + (self.light.len() as f64 - 1.0) * self.spacing]
    }

    /// How far it goes on its shorter side.
    pub fn reach(&self) -> f64 {
        let [before, after] = self.reaches();
        before.min(after)
    }

    /// The step in its light, and the distance from the edge of that step's centroid, under a Hann window.
    fn centroid(&self) -> (f64, f64) {
        let (reach, mut step, mut moment) = (self.reach(), 0.0, 0.0);
        for ((distance, light), &next) in self.samples().zip(self.light.iter().skip(1)) {
            let distance = distance + self.spacing / 2.0;
            if distance.abs() < reach {
                let rise = (f64::from(next) - light) * (1.0 + (PI * distance / reach).cos());
                (step, moment) = (step + rise, moment + rise * distance);
            }
        }
        (step, moment / step)
    }
}

impl Edge {
    fn column(&self, row: f64) -> f64 {
        let ([column, slope, bend], row) = (self.curve, row - self.middle);
        column + (slope + bend * row) * row
    }

    /// Columns for each row, without the sign.
    pub fn slope(&self) -> f64 {
        self.curve[1].abs()
    }

    pub fn length(&self) -> f64 {
        (self.to - self.from) * self.slope().hypot(1.0)
    }

    /// The x and y of the point that lies `beside` columns off the edge.
    pub fn point(&self, row: f64, beside: f64) -> (f64, f64) {
        let column = self.column(row) + beside;
        if self.is_upright { (column, row) } else { (row, column) }
    }

    /// Its middle part, of at most so many rows.
    pub fn shortened(self, rows: f64) -> Self {
        let excess = (self.to - self.from - rows).max(0.0) / 2.0;
        Self { from: self.from + excess, to: self.to - excess, ..self }
    }

    /// The rows of one plane, as far as they lie within the region and within `reach` of the edge.
    pub fn rows(&self, scene: &Scene, plane: usize, reach: f64) -> Vec<Row> {
        let shape = &scene.set.planes()[plane];
        let (within, pitch, stride) = (shape.within(scene.region), shape.pitch as f64, shape.size.width);
        let x = (shape.origin.0 as f64, within.left, within.size.width, 1);
        let y = (shape.origin.1 as f64, within.top, within.size.height, stride);
        let (across, along) = if self.is_upright { (x, y) } else { (y, x) };
        let indices = |(origin, first, count, _): (f64, usize, usize, usize), from: f64, to: f64| {
            let after = ((to - origin) / pitch + 1.0).floor() as usize;
            (((from - origin) / pitch).ceil() as usize).max(first)..after.min(first + count)
        };
        let (cosine, weight) = (1.0 / self.slope().hypot(1.0), 1.0 / scene.set.frames.len() as f64);
        let row = |index: usize| {
            let along_at = along.0 + index as f64 * pitch;
            let column = self.column(along_at);
            let columns = indices(across, column - reach / cosine, column + reach / cosine);
            let first = (across.0 + columns.start as f64 * pitch - column) * cosine;
            let (mut light, mut clipped) = (vec![0.0; columns.len()], [0.0; 2]);
            for planes in &scene.set.frames {
                for (light, at) in light.iter_mut().zip(columns.clone()) {
                    let sample = planes[plane].samples[index * along.3 + at * across.3];
                    *light += weight as f32 * scene.light[usize::from(sample)];
                    if sample == 0 || sample >= scene.saturation {
                        clipped[usize::from(sample > 0)] += weight;
                    }
                }
            }
            Row { along: along_at, first, spacing: pitch * cosine, light, clipped }
        };
        indices(along, self.from, self.to).map(row).filter(|row| row.reach() > row.spacing).collect()
    }

    /// The edge through the centroids of its rows, leaving out the rows that something else disturbs.
    pub fn fitted(mut self, scene: &Scene, reach: f64) -> Option<Self> {
        for _ in 0..FIT_PASSES {
            let rows = self.rows(scene, scene.guide, reach);
            let usual_reach = quantile(rows.iter().map(Row::reach), 0.5)?;
            let rows = rows.iter().filter(|row| row.reach() >= usual_reach / 2.0);
            let centroids: Vec<_> = rows.map(|row| (row.along, row.centroid())).collect();
            let usual_step = quantile(centroids.iter().map(|(_, (step, _))| *step), 0.5)?;
            let mut points: Vec<_> = centroids
                .iter()
                .filter(|(_, (step, _))| (0.5..2.0).contains(&(step / usual_step)))
                .map(|&(row, (_, off))| (row, self.column(row) + off * self.slope().hypot(1.0)))
                .collect();
            for _ in 0..2 {
                self = self.through(&points)?;
                let miss = |&(row, column): &(f64, f64)| (column - self.column(row)).abs();
                let most = 5.0 * quantile(points.iter().map(miss), 0.5)? + 0.1;
                points.retain(|point| miss(point) <= most);
            }
            self = self.through(&points)?;
        }
        Some(self)
    }

    /// Least squares, by polynomials that are orthogonal on the points' rows.
    fn through(self, points: &[(f64, f64)]) -> Option<Self> {
        let (&(from, _), &(to, _)) =
            points.first().zip(points.last()).filter(|_| points.len() >= MIN_ROWS)?;
        let middle = points.iter().map(|(row, _)| row).sum::<f64>() / points.len() as f64;
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            points.iter().map(|&(row, column)| of(row - middle, column)).sum::<f64>() / points.len() as f64
        };
        let variance = mean(&|row, _| row * row);
        let skew = mean(&|row, _| row.powi(3)) / variance;
        let square = |row: f64| row * row - skew * row - variance;
        let bend = mean(&|row, column| square(row) * column) / mean(&|row, _| square(row).powi(2));
        let slope = mean(&|row, column| row * column) / variance;
        let curve = [mean(&|_, column| column) - bend * variance, slope - bend * skew, bend];
        // An edge that turns further is a corner or a disc.
        let is_straight = (bend * (to - from)).abs() < 0.2 && curve[1].abs() < 2.0;
        is_straight.then_some(Self { from, to, middle, curve, ..self })
    }
}
