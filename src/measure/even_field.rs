//! A picture of an even field, binned into cells, and the conditions that it must meet to be one.
//!
//! A lens multiplies the light, so the work is done on its logarithm. A small difference there is a fraction of the light.

use rayon::prelude::*;

use super::grid::{Grid, Smoother, higher, lower, quantile};
use super::{FrameSet, Mark, Plot, Region, Unmeasurable};
use crate::notation::Size;

/// Cells along the region's shorter side, for the metrics that follow only the lens's fall-off.
const COARSE_CELLS: usize = 32;
/// A region with fewer cells along a side has no surface to fit.
const MIN_CELLS: usize = 16;
/// The smooth surface is fitted within this part of the cells along the shorter side, to either hand.
const RADIUS_PARTS: usize = 6;
/// In each round of fitting, pits of this depth are filled first. The first round has no surface to go by.
const FILLED_DEPTHS: [f32; 3] = [0.05, 0.01, 0.005];
const FURTHER_DEPTH: f32 = 0.002;
/// Nine tenths of an even field lie this near to its smooth surface.
const MAX_UNEVENNESS: f32 = 0.03;
const MAX_CLIPPED: f64 = 0.02;
/// The least mean light, as a share of white.
const MIN_LIGHT: f32 = 0.005;
/// Keeps the logarithm of a black cell finite.
const BLACK: f32 = 1e-4;

/// The mean light in square cells, in each plane.
pub struct Field {
    /// The whole cells that fit, in the middle of the region that was asked for.
    pub region: Region,
    /// A cell's side, in pixels.
    pub cell: usize,
    /// How many cells the smooth surface reaches to either hand.
    pub radius: usize,
    pub planes: Vec<Grid>,
    /// The share of samples at white, in the plane that has most.
    clipped: f64,
}

/// The logarithm of a field's light, taken apart.
pub struct Surface {
    /// Without single cells and lines that stand out, and with pits filled.
    pub filled: Grid,
    pub smooth: Grid,
    /// What the smooth surface leaves, pits included.
    pub detail: Grid,
}

impl Field {
    pub fn coarse(set: &FrameSet, region: Region) -> Result<Self, Unmeasurable> {
        let cell = cell_for(region.size, COARSE_CELLS);
        Self::new(set, region, cell, region.size.width.min(region.size.height))
    }

    /// `cell` must be even, to hold as many samples of each colour of a mosaic. `scale` is the length, in pixels, that
    /// the smooth surface's reach is a part of.
    pub fn new(set: &FrameSet, region: Region, cell: usize, scale: usize) -> Result<Self, Unmeasurable> {
        let (columns, rows) = (region.size.width / cell, region.size.height / cell);
        if columns.min(rows) < MIN_CELLS {
            let side = MIN_CELLS * cell;
            return Err(Unmeasurable(format!(
                "a region of {} is too small: it needs {side}x{side}",
                region.size
            )));
        }
        let region = Region {
            left: region.left + region.size.width % cell / 2,
            top: region.top + region.size.height % cell / 2,
            size: Size { width: columns * cell, height: rows * cell },
        };
        let table = (!set.tone.is_linear).then(|| set.tone.light_table());
        let binned =
            (0..set.planes().len()).into_par_iter().map(|at| bin(set, at, region, cell, table.as_deref()));
        let (planes, clipped): (_, Vec<_>) = binned.unzip();
        let radius = (scale / cell).div_ceil(RADIUS_PARTS).max(3);
        Ok(Self { region, cell, radius, planes, clipped: clipped.into_iter().fold(0.0, f64::max) })
    }

    /// The mean of the planes.
    pub fn light(&self) -> Grid {
        let share = 1.0 / self.planes.len() as f32;
        let first = self.planes[0].map(|light| share * light);
        self.planes[1..].iter().fold(first, |sum, plane| sum.zip(plane, |sum, light| sum + share * light))
    }

    /// The surface of the light, if this is an even field that is neither clipped nor dark.
    pub fn even_surface(&self) -> Result<Surface, Unmeasurable> {
        if self.clipped > MAX_CLIPPED {
            let percent = 100.0 * self.clipped;
            return Err(Unmeasurable(format!(
                "{percent:.0}% of the field is clipped at white: lower the exposure"
            )));
        }
        let light = self.light();
        if is_dark(&light) {
            return Err(Unmeasurable("the field is too dark: light it, or raise the exposure".into()));
        }
        let surface = self.surface(&light);
        if !surface.is_even() {
            return Err(Unmeasurable(
                "the picture is not an even field: it has detail or strong noise. Show the camera a plain card or a diffuser"
                    .into(),
            ));
        }
        Ok(surface)
    }

    pub fn surface(&self, light: &Grid) -> Surface {
        self.refined_surface(light, 0)
    }

    /// Each further round leaves less of a large, deep spot in the surface.
    pub fn refined_surface(&self, light: &Grid, further_rounds: usize) -> Surface {
        let levels = logarithm(light).median();
        let smoother = Smoother::at_each_cell(&levels, self.radius);
        // The first surface is white, which all light lies below.
        let mut surface =
            Surface { filled: levels.clone(), smooth: levels.map(|_| 0.0), detail: levels.clone() };
        for limit in FILLED_DEPTHS.into_iter().chain(std::iter::repeat_n(FURTHER_DEPTH, further_rounds)) {
            let fill = |level, depth| if depth > limit { level + depth } else { level };
            surface.filled = levels.zip(&self.pits(&surface.detail), fill);
            surface.smooth = smoother.apply(&surface.filled);
            surface.detail = levels.zip(&surface.smooth, |level, smooth| level - smooth);
        }
        surface
    }

    /// How far each cell lies below both the surface and the cells around it. So a corner that falls more steeply than
    /// the surface can follow has no depth.
    pub fn pits(&self, detail: &Grid) -> Grid {
        detail.closed(2 * self.radius + 1).zip(detail, |rim, level| lower(rim, 0.0) - level)
    }

    /// The place in the picture of a place among the cells. A pixel's middle is half a pixel from its edge.
    pub fn in_pixels(&self, (x, y): (f64, f64)) -> (f64, f64) {
        let along = |start: usize, cells: f64| start as f64 + (cells + 0.5) * self.cell as f64;
        (along(self.region.left, x), along(self.region.top, y))
    }

    pub fn plot(&self, unit: &'static str, values: &Grid, marks: Vec<Mark>) -> Plot {
        let cells = values.cells.iter().map(|&value| f64::from(value)).collect();
        Plot::Map { unit, region: self.region, columns: values.columns, cells, marks }
    }
}

impl Surface {
    pub fn is_even(&self) -> bool {
        quantile(self.detail.map(f32::abs).cells, 0.9) <= MAX_UNEVENNESS
    }

    /// The shading map: the light in percent of the brightest.
    pub fn plot(&self, field: &Field, marks: Vec<Mark>) -> Plot {
        let peak = self.smooth.range().1;
        field.plot("% of the peak", &self.smooth.map(|level| 100.0 * (level - peak).exp()), marks)
    }
}

/// The even side that gives about `cells` cells along the shorter side.
pub fn cell_for(size: Size, cells: usize) -> usize {
    2 * ((size.width.min(size.height) + cells) / (2 * cells)).max(1)
}

pub fn logarithm(light: &Grid) -> Grid {
    light.map(|light| higher(light, BLACK).ln())
}

pub fn is_dark(light: &Grid) -> bool {
    light.cells.iter().sum::<f32>() < MIN_LIGHT * light.cells.len() as f32
}

/// Rounds a result for the JSON, where further digits would be noise.
pub fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals)
}

/// One plane's mean light in each cell, and the share of its samples that are clipped. Linear samples need no table.
fn bin(set: &FrameSet, plane: usize, region: Region, cell: usize, table: Option<&[f32]>) -> (Grid, f64) {
    let (columns, side) = (region.size.width / cell, cell / set.planes()[plane].pitch);
    // Compression and chroma noise move a clipped sample a little off the end.
    let clipped_from = set.tone.white - set.tone.white / 100;
    let (mut cells, mut clipped) = (Vec::new(), 0);
    let (mut sums, mut at_white) = (vec![0_f32; columns * side], vec![0_u16; columns * side]);
    for top in (region.top..).step_by(cell).take(region.size.height / cell) {
        let band = Region { top, size: Size { height: cell, ..region.size }, ..region };
        sums.fill(0.0);
        for frame in &set.frames {
            at_white.fill(0);
            for row in frame[plane].rows(band) {
                let samples = sums.iter_mut().zip(&mut at_white).zip(row);
                if let Some(table) = table {
                    for ((sum, count), &sample) in samples {
                        *sum += table[usize::from(sample)];
                        *count += u16::from(sample >= clipped_from);
                    }
                } else {
                    for ((sum, count), &sample) in samples {
                        *sum += f32::from(sample);
                        *count += u16::from(sample >= clipped_from);
                    }
                }
            }
            clipped += at_white.iter().map(|&count| u64::from(count)).sum::<u64>();
        }
        cells.extend(sums.chunks_exact(side).map(|sums| sums.iter().sum::<f32>()));
    }
    let samples = side * side * set.frames.len();
    let black = set.tone.black_level.unwrap_or(0.0) as f32;
    let (black, span) = if table.is_some() { (0.0, 1.0) } else { (black, f32::from(set.tone.white) - black) };
    let light = Grid { columns, cells }.map(|sum| (sum / samples as f32 - black) / span);
    let share = clipped as f64 / (samples * light.cells.len()) as f64;
    (light, share)
}
