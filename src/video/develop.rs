//! Makes a sensor's linear samples fit to look at: black level, white balance, exposure and gamma.
//!
//! The first whole frame that shows something settles the values for all that follow. So a film does not flicker,
//! and a change of the sensor's exposure still shows.

use std::fmt::{self, Display};
use std::sync::{Arc, Mutex};

use anyhow::Result;
use rayon::prelude::*;
use serde::Serialize;

use super::{Frame, Layout, Picture};
use crate::error::{Advise, Status};
use crate::host::sync::lock;

/// The estimates look at about so many cells of 2x2 pixels in each direction.
const CELLS_ACROSS: usize = 256;
/// The shares of a picture that are taken to be black, and to be highlights that may clip.
const SHADOWS: f64 = 0.01;
const HIGHLIGHTS: f64 = 0.01;
/// Sensors put black at a sixteenth of their range at most. A scene with nothing that dark has no black in it.
const MAX_PEDESTAL: f64 = 1.0 / 16.0;
/// Above this share of white, a sample may be clipped, and says nothing of the light's colour.
const CLIPPED: f64 = 0.97;
const MAX_COLOUR_GAIN: f64 = 8.0;
const MAX_EXPOSURE: f64 = 16.0;
/// Where the highlights are put, as a share of white.
const BRIGHT: f64 = 0.9;
/// So few rows stay in the processor's cache.
const BAND_ROWS: usize = 32;

/// What is known of how to develop one command's frames. Clones share what has been settled.
#[derive(Clone, Default)]
pub struct Developer {
    /// Without this, pictures stay as they are, and only a stated black level is known.
    pub is_on: bool,
    pub black_level: Option<u16>,
    last: Arc<Mutex<Option<Arc<Development>>>>,
}

/// The values that a picture is developed with.
#[derive(Serialize)]
pub struct Development {
    pub black_level: u16,
    black_level_is_estimated: bool,
    /// For red, green and blue. Green's is 1.
    pub gains: [f64; 3],
    exposure: f64,
    gamma: &'static str,
    #[serde(skip)]
    layout: Layout,
    /// Otherwise its frame was damaged or blank, and the next is asked again.
    #[serde(skip)]
    is_settled: bool,
    /// For each colour, from a level that was widened to 16 bits.
    #[serde(skip)]
    curves: [Vec<u8>; 3],
}

impl Developer {
    pub fn new(is_on: bool, black_level: Option<u16>) -> Self {
        Self { is_on, black_level, last: Arc::default() }
    }

    /// Fails if the stated black level cannot be this picture's.
    pub fn check(&self, layout: Layout) -> Result<()> {
        match self.black_level {
            Some(black) if black >= layout.white() => Err(Status::Usage
                .error(format!("the black level cannot be {black}, since white is {}", layout.white()))
                .hint(format!("state it in the samples' own {} bits", layout.bits()))),
            _ => Ok(()),
        }
    }

    /// `None` if the frame is not to be developed. Frames must first come here in their order.
    pub fn development(&self, frame: &Frame) -> Option<Arc<Development>> {
        let picture = frame.picture.as_ref().filter(|_| self.is_on)?;
        if !picture.layout.is_raw() {
            log::warn!("--develop has no effect on {}: it is for a mosaic, or deep grey", picture.shape());
            return None;
        }
        if let Err(error) = self.check(picture.layout) {
            log::warn!("not developed: {}", crate::error::message(&error));
            return None;
        }
        let mut last = lock(&self.last);
        if !last.as_ref().is_some_and(|last| last.is_settled && last.layout == picture.layout) {
            *last = Some(Arc::new(Development::estimate(picture, self.black_level, frame.is_whole())));
        }
        last.clone()
    }

    /// What the last frame was developed with.
    pub fn applied(&self) -> Option<Arc<Development>> {
        lock(&self.last).clone()
    }
}

impl Development {
    fn estimate(picture: &Picture, stated_black: Option<u16>, is_whole: bool) -> Self {
        let (cells, white) = (cells(picture), f64::from(picture.layout.white()));
        let darkest = quantile(cells.iter().map(|cell| cell.iter().sum::<f64>() / 3.0), SHADOWS);
        let black_level = stated_black.unwrap_or(darkest.min(MAX_PEDESTAL * (white + 1.0)).round() as u16);
        let (black, span) = (f64::from(black_level), white - f64::from(black_level));

        // The scene is taken to be grey on average.
        let unclipped = || cells.iter().filter(|cell| cell.iter().all(|&level| level < CLIPPED * white));
        let sums = [0, 1, 2].map(|colour| unclipped().map(|cell| cell[colour] - black).sum::<f64>());
        let gain = |sum: f64| (sums[1] / sum).clamp(1.0 / MAX_COLOUR_GAIN, MAX_COLOUR_GAIN);
        let gains = sums.map(|sum| if sum.min(sums[1]) > 0.0 { rounded(gain(sum)) } else { 1.0 });

        let brightest = |cell: &[f64; 3]| (0..3).map(|at| (cell[at] - black) * gains[at]).fold(0.0, f64::max);
        let highlights = quantile(cells.iter().map(brightest), 1.0 - HIGHLIGHTS) / span;
        // With less, a clipped highlight would take on a colour.
        let least = 1.0 / gains.into_iter().fold(1.0, f64::min);
        let exposure = rounded((BRIGHT / highlights).clamp(least, MAX_EXPOSURE));
        let curve = |gain: f64| {
            let linear = |level: u16| (f64::from(level) * white / f64::from(u16::MAX) - black) / span;
            (0..=u16::MAX).map(|level| srgb(linear(level) * gain * exposure)).collect()
        };
        Self {
            black_level,
            black_level_is_estimated: stated_black.is_none(),
            gains,
            exposure,
            gamma: "sRGB",
            layout: picture.layout,
            is_settled: is_whole && exposure < MAX_EXPOSURE && unclipped().next().is_some(),
            curves: gains.map(curve),
        }
    }

    /// 8-bit RGB of a mosaic, and 8-bit grey of grey.
    pub fn apply(&self, picture: &Picture) -> Picture {
        let is_grey = matches!(picture.layout, Layout::Grey { .. });
        let (layout, channels) = if is_grey { (Layout::GREY, 1) } else { (Layout::Rgb { bits: 8 }, 3) };
        let (size, mut developed) = (picture.size, Picture::blank(picture.size, layout));
        let mut bands: Vec<Vec<&mut [u8]>> =
            (0..size.height.div_ceil(BAND_ROWS)).map(|_| Vec::new()).collect();
        for plane in developed.planes_mut() {
            for (band, samples) in bands.iter_mut().zip(plane.samples.chunks_mut(BAND_ROWS * size.width)) {
                band.push(samples);
            }
        }
        bands.into_par_iter().enumerate().for_each(|(band, planes)| {
            let pixels = picture.to_deep_pixels(band * BAND_ROWS..size.height.min((band + 1) * BAND_ROWS));
            for (channel, (samples, curve)) in planes.into_iter().zip(&self.curves).enumerate() {
                for (sample, pixel) in samples.iter_mut().zip(pixels.chunks_exact(channels)) {
                    *sample = curve[usize::from(pixel[channel])];
                }
            }
        });
        developed
    }

    /// Develops a frame's picture, and labels it so.
    pub fn apply_to(&self, frame: &mut Frame) {
        frame.picture = frame.picture.as_ref().map(|picture| self.apply(picture));
        (frame.is_linear, frame.black_level) = (false, None);
        frame.labels.push(("developed", self.to_string()));
    }
}

impl Display for Development {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { black_level, gains: [red, _, blue], exposure, gamma, .. } = self;
        write!(
            f,
            "black level {black_level}{}",
            if self.black_level_is_estimated { " (estimated)" } else { "" }
        )?;
        if matches!(self.layout, Layout::Mosaic(_)) {
            write!(f, ", red x{red:.2}, blue x{blue:.2}")?;
        }
        write!(f, ", exposure x{exposure:.2}, {gamma} gamma")
    }
}

/// The red, green and blue of cells all over a picture. Grey has the same level in each.
fn cells(picture: &Picture) -> Vec<[f64; 3]> {
    let (across, down) = (picture.size.width / 2, picture.size.height / 2);
    let mut cells = Vec::new();
    for y in (0..down).step_by(down.div_ceil(CELLS_ACROSS).max(1)) {
        let rows = picture.rows(0, 2 * y..2 * y + 2);
        for x in (0..across).step_by(across.div_ceil(CELLS_ACROSS).max(1)) {
            let levels =
                [0, 1, picture.size.width, picture.size.width + 1].map(|at| f64::from(rows[2 * x + at]));
            let mut cell = [levels.iter().sum::<f64>() / 4.0; 3];
            if let Layout::Mosaic(mosaic) = picture.layout {
                cell = [0.0; 3];
                for (&colour, level) in mosaic.order.0.as_flattened().iter().zip(levels) {
                    cell[usize::from(colour)] += level;
                }
                cell[1] /= 2.0;
            }
            cells.push(cell);
        }
    }
    cells
}

fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.collect();
    let place = (values.len() as f64 * share) as usize;
    if place < values.len() { *values.select_nth_unstable_by(place, f64::total_cmp).1 } else { 0.0 }
}

/// To the two places that are reported.
fn rounded(gain: f64) -> f64 {
    (100.0 * gain).round() / 100.0
}

/// IEC 61966-2-1.
fn srgb(linear: f64) -> u8 {
    let coded =
        if linear < 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.min(1.0).powf(1.0 / 2.4) - 0.055 };
    (255.0 * coded).round() as u8
}
