//! A few frames, reduced to what the hunt compares: a small picture, two profiles and some numbers.

use std::ops::Range;

use crate::measure::{Colour, FrameSet, SamplePlane};
use crate::notation::Size;

const GRID: Size = Size { width: 40, height: 30 };
/// Levels run from 0 at black to this at white, whatever the depth.
const WHITE: f32 = 255.0;

/// What the camera showed during a few frames.
#[derive(Clone)]
pub struct View {
    pub size: Size,
    /// Depth, planes and curve, in words.
    pub format: String,
    pub is_linear: bool,
    pub is_mosaic: bool,
    pub grid: Size,
    /// Each block's mean red, green and blue.
    pub colours: Vec<[f32; 3]>,
    /// Each block's luma. A mosaic's is the mean of its four planes, which no change of colour order moves.
    pub luma: Vec<f32>,
    /// The mean luma of each column, and of each row. A mosaic has one for every two.
    pub profiles: [Vec<f32>; 2],
    /// The temporal noise of a typical block that is not clipped.
    pub noise: f32,
    /// The noise that nine blocks in ten stay under.
    pub high_noise: f32,
    /// The mean square of the steps between neighbouring pixels, as far as successive frames agree on them.
    pub edges: f32,
    /// The seconds from one frame to the next.
    pub period: Option<f32>,
}

/// The pixels of each block.
struct Blocks {
    size: Size,
    columns: Vec<Range<usize>>,
    rows: Vec<Range<usize>>,
}

impl Blocks {
    fn of(size: Size) -> Self {
        let spans = |length: usize, count: usize| {
            let count = count.min(length);
            let edge = |index: usize| (index * length + count / 2) / count;
            (0..count).map(|index| edge(index)..edge(index + 1)).collect()
        };
        Self { size, columns: spans(size.width, GRID.width), rows: spans(size.height, GRID.height) }
    }

    /// For each block, the mean of what `sum` gives for its part of each row.
    fn means(&self, sum: impl Fn(usize, Range<usize>) -> f32) -> Vec<f32> {
        let mean = |rows: &Range<usize>, columns: &Range<usize>| {
            rows.clone().map(|y| sum(y, columns.clone())).sum::<f32>() / (rows.len() * columns.len()) as f32
        };
        self.rows.iter().flat_map(|rows| self.columns.iter().map(|columns| mean(rows, columns))).collect()
    }

    /// For each block, the mean of `term` over two frames' steps from each pixel to the right and downwards.
    fn of_steps(&self, one: &[f32], other: &[f32], term: impl Fn(f32, f32) -> f32) -> Vec<f32> {
        let Size { width, height } = self.size;
        self.means(|y, columns| {
            let (start, end) = (y * width + columns.start, y * width + columns.end.min(width - 1));
            let below = if y + 1 < height { width } else { 0 };
            let along = |next: usize| -> f32 {
                let [one, other] = [one, other].map(|frame| {
                    frame[start..end].iter().zip(&frame[start + next..end + next]).map(|(from, to)| to - from)
                });
                one.zip(other).map(|(one, other)| term(one, other)).sum()
            };
            (along(1) + along(below)) / 2.0
        })
    }
}

impl View {
    /// `None` for fewer than two frames, or a picture without area.
    pub fn of(set: &FrameSet, period: Option<f32>) -> Option<Self> {
        let smallest = |side: fn(Size) -> usize| set.planes().iter().map(|plane| side(plane.size)).min();
        let size = Size { width: smallest(|size| size.width)?, height: smallest(|size| size.height)? };
        if set.frames.len() < 2 || size.area() == 0 {
            return None;
        }
        let (blocks, count) = (Blocks::of(size), set.frames.len() as f32);
        let grid = Size { width: blocks.columns.len(), height: blocks.rows.len() };
        let black = set.tone.black_level.unwrap_or(0.0) as f32;
        let scale = WHITE / (f32::from(set.tone.white) - black);

        let mut colours = vec![[-black * scale; 3]; grid.area()];
        let mut profiles = [vec![0.0; size.width], vec![0.0; size.height]];
        let (mut variances, mut edges, mut previous) = (vec![0.0; grid.area()], 0.0, Vec::new());
        for planes in &set.frames {
            for plane in planes {
                let means = blocks.means(|y, columns| {
                    row(plane, y)[columns].iter().map(|&sample| u32::from(sample)).sum::<u32>() as f32
                });
                for (colour, mean) in colours.iter_mut().zip(means) {
                    for (level, share) in colour.iter_mut().zip(shares(plane, planes.len())) {
                        *level += mean * share * scale / count;
                    }
                }
            }
            let luma = luma_of(planes, size, scale);
            for (y, row) in luma.chunks_exact(size.width).enumerate() {
                for (column, level) in profiles[0].iter_mut().zip(row) {
                    *column += level / (count * size.height as f32);
                }
                profiles[1][y] += row.iter().sum::<f32>() / (count * size.width as f32);
            }
            if !previous.is_empty() {
                // Differences between neighbouring pixels are compared, not levels, so that a flickering lamp does not count
                // as noise.
                let unshared = blocks.of_steps(&previous, &luma, |one, other| (one - other).powi(2) / 4.0);
                for (variance, more) in variances.iter_mut().zip(unshared) {
                    *variance += more / (count - 1.0);
                }
                edges += mean(&blocks.of_steps(&previous, &luma, |one, other| one * other)) / (count - 1.0);
            }
            previous = luma;
        }

        let luma: Vec<_> =
            colours.iter().map(|[red, green, blue]| (red + 2.0 * green + blue) / 4.0).collect();
        let is_linear = set.tone.is_linear;
        let unclipped = variances.iter().zip(&luma).filter(|&(_, &level)| !is_clipped(level, is_linear));
        Some(Self {
            size: set.size,
            format: set.kind().split_once(", ").map_or_else(String::new, |(_, format)| format.into()),
            is_linear,
            is_mosaic: set.planes().len() == 4,
            noise: quantile(unclipped.map(|(&variance, _)| variance).collect(), 0.5).sqrt(),
            high_noise: quantile(variances, 0.9).sqrt(),
            grid,
            colours,
            luma,
            profiles,
            edges,
            period,
        })
    }

    pub fn mean(&self) -> f32 {
        mean(&self.luma)
    }

    /// The standard deviation of the blocks' luma.
    pub fn spread(&self) -> f32 {
        variance(&self.luma).sqrt()
    }

    /// Whether there is nothing in it to recognise.
    pub fn is_flat(&self) -> bool {
        self.spread() < (0.02 * self.mean()).max(0.5 * self.noise).max(0.1)
    }

    pub fn is_black(&self) -> bool {
        // In the dark, a high gain lifts the mean with the noise.
        self.mean() < if self.is_linear { 0.5 } else { 8.0 }
            || self.is_flat() && self.mean() < 2.0 * self.noise
    }

    pub fn is_white(&self) -> bool {
        self.mean() > WHITE - 5.0
    }

    /// Whether it is all upright bars, or all level ones.
    pub fn is_bars(&self) -> bool {
        let Size { width, height } = self.grid;
        let rows: Vec<_> = self.luma.chunks_exact(width).map(mean).collect();
        let column = |x: usize| self.luma[x..].iter().step_by(width).sum::<f32>() / height as f32;
        let columns: Vec<_> = (0..width).map(column).collect();
        !self.is_flat() && variance(&rows).max(variance(&columns)) > 0.98 * variance(&self.luma)
    }

    /// Its blocks with the columns, the rows, or both in reverse.
    pub fn reversed<T: Copy>(&self, blocks: &[T], [columns, rows]: [bool; 2]) -> Vec<T> {
        let Size { width, height } = self.grid;
        let place = |index, count: usize, is_reversed| if is_reversed { count - 1 - index } else { index };
        let block = |at| blocks[place(at / width, height, rows) * width + place(at % width, width, columns)];
        (0..blocks.len()).map(block).collect()
    }
}

/// A raw sample keeps its noise at black, since it has a pedestal.
pub fn is_clipped(level: f32, is_linear: bool) -> bool {
    level > WHITE - 5.0 || !is_linear && level < 2.0
}

fn row(plane: &SamplePlane, y: usize) -> &[u16] {
    &plane.samples[y * plane.size.width..][..plane.size.width]
}

/// What a plane adds to red, green and blue.
fn shares(plane: &SamplePlane, planes: usize) -> [f32; 3] {
    match plane.colour {
        Colour::Grey => [1.0; 3],
        Colour::Red => [1.0, 0.0, 0.0],
        Colour::Green => [0.0, if planes == 4 { 0.5 } else { 1.0 }, 0.0],
        Colour::Blue => [0.0, 0.0, 1.0],
    }
}

fn luma_of(planes: &[SamplePlane], size: Size, scale: f32) -> Vec<f32> {
    let mut luma = vec![0.0; size.area()];
    for plane in planes {
        let [red, green, blue] = shares(plane, planes.len());
        let weight = scale * (red + 2.0 * green + blue) / 4.0;
        for (y, levels) in luma.chunks_exact_mut(size.width).enumerate() {
            for (level, &sample) in levels.iter_mut().zip(row(plane, y)) {
                *level += weight * f32::from(sample);
            }
        }
    }
    luma
}

/// 0 for no values.
pub fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len().max(1) as f32
}

pub fn variance(values: &[f32]) -> f32 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum::<f32>() / values.len().max(1) as f32
}

/// The value that `share` of them lie under, or 0 for no values.
pub fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    values.sort_unstable_by(f32::total_cmp);
    values.get((values.len() as f32 * share) as usize).copied().unwrap_or(0.0)
}
