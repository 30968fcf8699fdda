//! What happens to the scene before a sensor's gains: the lamp's ripple, and faults of the lens and the array.

use std::f32::consts::TAU;

use image::{Rgb, RgbImage, imageops};

use super::random::{Random, RandomStream};
use super::scene::GAMMA;
use super::spec::SimSpec;

/// Cycles of the lamp in one frame, at any frame rate. Far from a simple fraction, so that the ripple
/// still moves when only every nth frame is sent.
const RIPPLES_PER_FRAME: f64 = 3.382;
/// The share of each side that has no hot pixel, since bridges crop it and an edge has no neighbours.
const CLEAN_BORDER: f64 = 0.02;

/// The faults of the lens and of the pixel array.
#[derive(Clone, Copy, Default)]
pub struct OpticalFaults {
    /// A Gaussian's standard deviation, in pixels of the scan.
    pub blur: f32,
    pub hot_pixels: u16,
    /// The share of its level that the bottom right corner loses.
    pub dark_corner: f64,
    /// Red, green and blue.
    pub dead_channels: [bool; 3],
}

/// When the rows of a frame are exposed. This decides how flicker shows.
#[derive(Clone, Copy)]
pub enum Shutter {
    /// Each row is exposed a little later than the one above.
    Rolling,
    Global,
}

/// Applies flicker and the optical faults to a view of the scene.
pub struct Optics {
    faults: OpticalFaults,
    shutter: Shutter,
    /// The ripple's amplitude, as a share of the mean light.
    flicker: f32,
    /// As fractions of the width and the height, so that they stay put from one size to another.
    hot_places: Vec<[f64; 2]>,
}

impl Optics {
    pub fn new(spec: &SimSpec, shutter: Shutter) -> Self {
        let faults = spec.faults.optics;
        let mut random = Random::new(spec.seed, RandomStream::HotPixels);
        let mut fraction = || CLEAN_BORDER + random.fraction() * (1.0 - 2.0 * CLEAN_BORDER);
        let hot_places = (0..faults.hot_pixels).map(|_| [fraction(), fraction()]).collect();
        Self { faults, shutter, flicker: spec.flicker as f32, hot_places }
    }

    /// Applies blur, flicker, the dark corner, hot pixels and dead channels to one frame.
    pub fn pass(&self, mut view: RgbImage, frame: u64) -> RgbImage {
        if self.faults.blur.is_normal() {
            view = imageops::blur(&view, self.faults.blur);
        }
        if self.flicker > 0.0 || self.faults.dark_corner > 0.0 {
            self.dim(&mut view, frame);
        }
        let (width, height) = (f64::from(view.width()), f64::from(view.height()));
        for [x, y] in &self.hot_places {
            view.put_pixel((x * width) as u32, (y * height) as u32, Rgb([u8::MAX; 3]));
        }
        for channel in (0..3).filter(|&channel| self.faults.dead_channels[channel]) {
            for pixel in view.pixels_mut() {
                pixel[channel] = 0;
            }
        }
        view
    }

    fn dim(&self, view: &mut RgbImage, frame: u64) {
        let (width, height) = (view.width() as f32, view.height() as f32);
        for (y, row) in view.rows_mut().enumerate() {
            let down = (y as f32 + 0.5) / height;
            let lamp = self.lamp(frame, down);
            for (x, pixel) in row.enumerate() {
                let factor = lamp * self.vignette((x as f32 + 0.5) / width, down);
                pixel.0 = pixel.0.map(|level| (f32::from(level) * factor + 0.5) as u8);
            }
        }
    }

    /// By what the ripple multiplies the levels of a row.
    fn lamp(&self, frame: u64, down: f32) -> f32 {
        let delay = match self.shutter {
            Shutter::Rolling => f64::from(down),
            Shutter::Global => 0.0,
        };
        let phase = ((frame as f64 + delay) * RIPPLES_PER_FRAME).fract() as f32;
        (1.0 + self.flicker * (phase * TAU).sin()).powf(1.0 / GAMMA)
    }

    /// 1 up to the diagonal through the centre, and from there a parabola.
    fn vignette(&self, across: f32, down: f32) -> f32 {
        1.0 - self.faults.dark_corner as f32 * (across + down - 1.0).max(0.0).powi(2)
    }
}
