//! The edge spread function: the light against the distance from the edge, and its Fourier transform.

use std::f64::consts::PI;

use super::edge::Row;
use super::quantile;

/// ISO 12233 averages in bins of a quarter of a pixel. A very blurred edge needs none finer than an eighth of its σ.
const BIN: f64 = 0.25;
const BINS_IN_A_BLUR: f64 = 8.0;
/// A Gaussian edge rises from 10% to 90% in so many σ.
const RISE_IN_BLURS: f64 = 2.563;
/// A side that moves by this share of the step has met something else.
const MAX_UNEVENNESS: f64 = 0.15;
/// The pixels from one sample of a mosaic's plane to the next.
const MAX_PITCH: f64 = 2.0;
/// Demosaicing and compression give nearer samples much the same noise.
const NOISE_LAG: usize = 3;

/// The samples at about one distance from the edge.
#[derive(Clone, Copy, Default)]
struct Bin {
    count: f64,
    /// Their own mean distance. Some slants fill the bins unevenly, and so the bin's middle would be wrong.
    distance: f64,
    distance_variance: f64,
    light: f64,
}

/// One plane's light across an edge.
pub struct Spread {
    /// In order, and none empty.
    bins: Vec<Bin>,
    /// The standard deviation of one sample's light.
    pub noise: f64,
    /// The shares of one side's samples that are at black and at white.
    pub clipped: [f64; 2],
}

impl Spread {
    /// Evens out the light along the edge, and leaves out rows that cross a corner, dust or print.
    ///
    /// `rows` is left with those that were used. Both sides go as far as the shorter one.
    pub fn of(rows: &mut Vec<Row>, blur: f64) -> Option<Self> {
        let binned =
            |rows: &[Row]| Self::binned(rows, blur, [quantile(rows.iter().map(Row::reach), 0.5)?; 2]);
        let mut spread = binned(rows)?;
        for _ in 0..2 {
            let (smooth, core) = (spread.smoothed(), (3.0 * blur + 1.0).min(spread.reach() / 2.0));
            let misses: Vec<_> = rows.iter_mut().map(|row| smooth.level(row, core)).collect();
            let usual = quantile(misses.iter().copied(), 0.25)?;
            let most = 1.7 * usual + 0.005 * spread.step().abs();
            let mut misses = misses.into_iter();
            rows.retain(|_| misses.next().is_some_and(|miss| miss <= most));
            spread = binned(rows)?;
        }
        spread.noise = quantile(rows.iter().map(|row| spread.noise_in(row)), 0.5)?;
        Some(spread)
    }

    /// Each side goes as far as the rows do, though the region may cut the other one short.
    pub fn of_whole_rows(rows: &[Row], blur: f64) -> Option<Self> {
        let reach = |side: usize| quantile(rows.iter().map(|row| row.reaches()[side]), 0.5);
        Self::binned(rows, blur, [reach(0)?, reach(1)?])
    }

    /// By differences, so that a row which is merely uneven is not noisy.
    fn noise_in(&self, row: &Row) -> f64 {
        let misses: Vec<_> = row.samples().map(|(distance, light)| light - self.light_at(distance)).collect();
        let pairs = misses.windows(NOISE_LAG + 1);
        let count = pairs.len() as f64;
        (pairs.map(|pair| (pair[NOISE_LAG] - pair[0]).powi(2)).sum::<f64>() / count / 2.0).sqrt()
    }

    fn binned(rows: &[Row], blur: f64, [before, after]: [f64; 2]) -> Option<Self> {
        let width = BIN.max(blur / BINS_IN_A_BLUR);
        let mut bins = vec![Bin::default(); ((before + after) / width) as usize + 1];
        for (distance, light) in
            rows.iter().flat_map(Row::samples).filter(|(at, _)| (-before..=after).contains(at))
        {
            let bin = &mut bins[((distance + before) / width) as usize];
            bin.count += 1.0;
            bin.distance += distance;
            bin.distance_variance += distance * distance;
            bin.light += light;
        }
        bins.retain(|bin| bin.count > 0.0);
        // At a slope such as 1/4 the samples come in clusters. A few that spill into the next bin would count as many.
        bins.dedup_by(|bin, last| {
            let is_spill = bin.distance / bin.count - last.distance / last.count < width / 2.0;
            if is_spill {
                last.count += bin.count;
                last.distance += bin.distance;
                last.distance_variance += bin.distance_variance;
                last.light += bin.light;
            }
            is_spill
        });
        for bin in &mut bins {
            (bin.distance, bin.light) = (bin.distance / bin.count, bin.light / bin.count);
            bin.distance_variance = (bin.distance_variance / bin.count - bin.distance.powi(2)).max(0.0);
        }
        let side = rows.iter().map(|row| row.light.len()).sum::<usize>() as f64 / 2.0;
        let clipped = [0, 1].map(|end| rows.iter().map(|row| row.clipped[end]).sum::<f64>() / side);
        (bins.len() > 1).then_some(Self { bins, noise: 0.0, clipped })
    }

    /// Averaged over every phase. At a slope such as 1/3, a bin holds only every third row, and shares those rows' faults.
    fn smoothed(&self) -> Self {
        let mean = |bin: &Bin| {
            let [first, after] = [-MAX_PITCH / 2.0, MAX_PITCH / 2.0]
                .map(|off| self.bins.partition_point(|other| other.distance < bin.distance + off));
            let near = &self.bins[first..after];
            let count: f64 = near.iter().map(|bin| bin.count).sum();
            Bin { light: near.iter().map(|bin| bin.count * bin.light).sum::<f64>() / count, ..*bin }
        };
        Self { bins: self.bins.iter().map(mean).collect(), ..*self }
    }

    /// Scales a row to this spread's brightness, and returns the root mean square of what then differs.
    ///
    /// Samples within `core` of the edge do not count: rows would be chosen by the phase at which they meet it.
    fn level(&self, row: &mut Row, core: f64) -> f64 {
        let (mut own, mut shared, mut wanted) = (0.0, 0.0, 0.0);
        for (distance, light) in row.samples().filter(|(distance, _)| distance.abs() > core) {
            let usual = self.light_at(distance);
            (own, shared, wanted) = (own + light * light, shared + light * usual, wanted + usual * usual);
        }
        let gain = if shared > 0.0 { (wanted / shared).clamp(0.5, 2.0) } else { 1.0 };
        for light in &mut row.light {
            *light *= gain as f32;
        }
        ((gain * gain * own - 2.0 * gain * shared + wanted).max(0.0) / row.light.len() as f64).sqrt()
    }

    fn light_at(&self, distance: f64) -> f64 {
        let after = self.bins.partition_point(|bin| bin.distance < distance).clamp(1, self.bins.len() - 1);
        let (a, b) = (self.bins[after - 1], self.bins[after]);
        a.light + (b.light - a.light) * ((distance - a.distance) / (b.distance - a.distance)).clamp(0.0, 1.0)
    }

    /// The light about a distance, with less noise.
    fn light_about(&self, distance: f64, blur: f64) -> f64 {
        let spacing = BIN.max(blur / BINS_IN_A_BLUR);
        (-2..=2).map(|at| self.light_at(distance + f64::from(at) * spacing)).sum::<f64>() / 5.0
    }

    /// How far it goes on its shorter side.
    pub fn reach(&self) -> f64 {
        (-self.bins[0].distance).min(self.bins[self.bins.len() - 1].distance)
    }

    /// The light of each side, at a distance from the edge.
    pub fn sides(&self, distance: f64, blur: f64) -> [f64; 2] {
        [-distance, distance].map(|distance| self.light_about(distance, blur))
    }

    fn step(&self) -> f64 {
        self.light_at(self.reach()) - self.light_at(-self.reach())
    }

    /// The σ of a Gaussian blur that takes as long to get from 10% to 90% of the step between two sides.
    pub fn blur(&self, [before, after]: [f64; 2]) -> Option<f64> {
        let middle = self.bins.partition_point(|bin| bin.distance < 0.0);
        let share = |bin: &Bin| (bin.light - before) / (after - before);
        let low = self.bins[..middle].iter().rposition(|bin| share(bin) <= 0.1)?;
        let high = middle + self.bins[middle..].iter().position(|bin| share(bin) >= 0.9)?;
        Some((self.bins[high].distance - self.bins[low].distance) / RISE_IN_BLURS)
    }

    /// The least distance, from `start` on, at which a side is no longer plain. Changes up to `floor` are ignored.
    pub fn obstacle(&self, start: f64, blur: f64, floor: f64) -> Option<f64> {
        let sides = self.sides(start, blur);
        let most = floor.max(MAX_UNEVENNESS * (sides[1] - sides[0]).abs());
        let differs = |&distance: &f64| {
            (self.light_about(distance, blur) - sides[usize::from(distance > 0.0)]).abs() > most
        };
        let distances = self.bins.iter().map(|bin| bin.distance).filter(|distance| distance.abs() > start);
        distances.filter(differs).map(f64::abs).reduce(f64::min)
    }

    /// The transform of the spread's differences at each frequency, as a real and an imaginary part.
    pub fn transform(&self, window: Window, frequencies: &[f64]) -> Vec<[f64; 2]> {
        let (mut weight, mut gap, mut bin_variance) = (0.0, 0.0, 0.0);
        let mut rises = Vec::new();
        for pair in self.bins.windows(2) {
            let distance = pair[0].distance.midpoint(pair[1].distance);
            rises.push((distance, (pair[1].light - pair[0].light) * window.at(distance)));
            let width = pair[1].distance - pair[0].distance;
            weight += width;
            gap += width.powi(3);
            bin_variance += width * pair[0].distance_variance;
        }
        // A difference and a bin each blur as a box does, and that is no part of the camera's response.
        let boxes = [gap / weight, 12.0 * bin_variance / weight].map(f64::sqrt);
        let at = |&frequency: &f64| {
            let own: f64 = boxes.iter().map(|width| sinc(frequency * width)).product();
            let sum = rises.iter().fold([0.0; 2], |[real, imaginary], (distance, rise)| {
                let (sine, cosine) = (2.0 * PI * frequency * distance).sin_cos();
                [real + rise * cosine, imaginary - rise * sine]
            });
            sum.map(|part| part / own.max(0.1))
        };
        frequencies.iter().map(at).collect()
    }

    /// The standard deviation that noise gives the transform's modulus.
    pub fn scatter(&self, window: Window, frequency: f64) -> f64 {
        let variance = |three: &[Bin]| {
            let width = (three[2].distance - three[0].distance) / 2.0;
            (width * window.at(three[1].distance)).powi(2) / three[1].count
        };
        2.0 * PI * frequency * self.noise * (self.bins.windows(3).map(variance).sum::<f64>() / 2.0).sqrt()
    }
}

/// Tukey's window. Hann's, which has no flat part, would narrow a wide blur, and so raise its MTF.
#[derive(Clone, Copy)]
pub struct Window {
    pub flat: f64,
    pub reach: f64,
}

impl Window {
    fn at(self, distance: f64) -> f64 {
        let fallen = ((distance.abs() - self.flat) / (self.reach - self.flat)).clamp(0.0, 1.0);
        (1.0 + (PI * fallen).cos()) / 2.0
    }
}

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}
