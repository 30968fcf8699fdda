//! From the light on the array to raw samples: linear, above a black level, with noise.

use std::sync::Arc;

use image::{Rgb, RgbImage, imageops};

use super::chip::FrameSettings;
use super::module::{ArrayLayout, CameraModule};
use super::parts::{BayerOrder, MipiSensor, Pattern};
use crate::sim::lines::LineFaults;
use crate::sim::optics::{Optics, Shutter};
use crate::sim::random::{Random, RandomStream};
use crate::sim::scene::{GAMMA, LUMA_WEIGHTS, Scene, Target, View};
use crate::sim::sensor::colour_bars;
use crate::sim::spec::SimSpec;

/// The electrons that fill the range at a gain of 1, and the noise of reading them.
const FULL_WELL: f32 = 10_000.0;
const READ_NOISE: f32 = 10.0;
/// The standard deviation of the difference of two random bytes.
const TRIANGULAR_SIGMA: f32 = 104.5;
const SQUARES_ACROSS: u32 = 8;

/// For red, green and blue, and each level in the scene: the mean sample, and the factor that scales the difference of
/// two random bytes into its noise.
type Curves = [[(f32, f32); 256]; 3];

/// Draws a sensor's frames.
pub struct PixelArray {
    part: &'static MipiSensor,
    view: View,
    optics: Optics,
    module: CameraModule,
    noise: Random,
    faults: LineFaults,
    frozen: Vec<u16>,
}

impl PixelArray {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        Self {
            part: spec.mipi.sensor,
            view: View::new(scene),
            optics: Optics::new(spec, Shutter::Rolling),
            module: CameraModule::new(spec),
            noise: Random::new(spec.seed, RandomStream::Noise),
            faults: spec.faults.lines.clone(),
            frozen: Vec::new(),
        }
    }

    pub fn mean_light(&self) -> f32 {
        self.view.mean_light()
    }

    /// One frame's samples, row by row, as they reach the receiver.
    pub fn samples(
        &mut self,
        shot: &FrameSettings,
        focus: Option<u32>,
        frame: u64,
        [width, height]: [u32; 2],
        bits: u32,
    ) -> Vec<u16> {
        let (count, max) = ((width * height) as usize, (1u16 << bits) - 1);
        let LineFaults { black, white, frozen, stuck_high, stuck_low, .. } = self.faults;
        if self.frozen.len() == count {
            return self.frozen.iter().map(|sample| sample & max).collect();
        }
        let defocus = self.module.defocus(focus);
        let mut samples = match (shot.pattern, self.view.target()) {
            _ if black => vec![0; count],
            _ if white => vec![max; count],
            (Some(pattern), _) => {
                let picture = self.draw(pattern, shot, (width, height));
                let curve = std::array::from_fn(|level| (level as f32 / 255.0 * f32::from(max), 0.0));
                self.read_out(&picture, shot, &[curve; 3], max)
            }
            (None, Some(target)) => {
                self.aim(target, shot, [width as usize, height as usize], defocus);
                self.read_module(shot, frame, width as usize, max)
            }
            (None, None) => {
                let mut view = self.view.at_frame(frame, (width, height));
                if defocus.is_normal() {
                    view = imageops::blur(&view, defocus.abs());
                }
                let picture = self.optics.pass(view, frame);
                self.read_out(&picture, shot, &self.curves(shot, max), max)
            }
        };
        if stuck_high | stuck_low != 0 {
            for sample in &mut samples {
                *sample = (*sample | stuck_high) & !stuck_low & max;
            }
        }
        if frozen {
            self.frozen.clone_from(&samples);
        }
        samples
    }

    fn order_sent(&self, shot: &FrameSettings) -> Option<BayerOrder> {
        self.part
            .mosaic
            .map(|order| if self.part.flips.change_bayer_order { order.flipped(shot.flips) } else { order })
    }

    fn aim(&mut self, target: Target, shot: &FrameSettings, size: [usize; 2], defocus: f32) {
        let order = self.order_sent(shot).map(|order| order.flipped(shot.flips));
        self.module.look_at(target, ArrayLayout { size, order }, defocus, &self.optics);
    }

    /// Exposes the light that the module has drawn, and reads it out.
    fn read_module(&mut self, shot: &FrameSettings, frame: u64, width: usize, max: u16) -> Vec<u16> {
        let black = self.part.black_level * (f32::from(max) + 1.0);
        let per_electron = (f32::from(max) - black) * shot.gain / FULL_WELL;
        let height = self.module.light.len() / width;
        let ([mirror, flip], order) = (shot.flips, self.order_sent(shot));
        let mut samples = Vec::with_capacity(width * height);
        for y in 0..height {
            let row = if flip { height - 1 - y } else { y };
            let lamp = self.optics.lamp(frame, (row as f32 + 0.5) / height as f32);
            let white = [0, 1].map(|x| {
                shot.levels[order.map_or(1, |order| order.channel_at(x, y))] * lamp * FULL_WELL
                    / shot.gain.max(f32::EPSILON)
            });
            let (light, offsets) = (&self.module.light[row * width..], &self.module.offsets[row * width..]);
            for x in 0..width {
                let column = if mirror { width - 1 - x } else { x };
                let electrons = light[column] * white[x % 2];
                let noise = (electrons + READ_NOISE * READ_NOISE).sqrt() * self.noise.bell();
                let sample = (black + (electrons + offsets[column] + noise) * per_electron + 0.5) as u16;
                samples.push(sample.min(max));
            }
        }
        samples
    }

    fn curves(&self, shot: &FrameSettings, max: u16) -> Curves {
        let black = self.part.black_level * (f32::from(max) + 1.0);
        let range = f32::from(max) - black;
        let electron = shot.gain / FULL_WELL;
        shot.levels.map(|full| {
            std::array::from_fn(|level| {
                let signal = (level as f32 / 255.0).powf(GAMMA) * full;
                let sigma = (signal * electron + (READ_NOISE * electron).powi(2)).sqrt();
                (black + signal * range, sigma * range / TRIANGULAR_SIGMA)
            })
        })
    }

    fn read_out(&mut self, picture: &RgbImage, shot: &FrameSettings, curves: &Curves, max: u16) -> Vec<u16> {
        let (width, height) = (picture.width() as usize, picture.height() as usize);
        let [mirror, flip] = shot.flips;
        let order = self.order_sent(shot);
        let pixels = picture.as_raw().as_chunks::<3>().0;
        let mut samples = Vec::with_capacity(width * height);
        for y in 0..height {
            let row = &pixels[width * if flip { height - 1 - y } else { y }..][..width];
            for x in 0..width {
                let pixel = row[if mirror { width - 1 - x } else { x }];
                let (mean, noise) = match order.map(|order| order.channel_at(x, y)) {
                    Some(channel) => curves[channel][usize::from(pixel[channel])],
                    None => curves[1][luma(pixel)],
                };
                let [first, second, ..] = self.noise.bits().to_le_bytes();
                samples.push(((mean + noise * (f32::from(first) - f32::from(second)) + 0.5) as u16).min(max));
            }
        }
        samples
    }

    fn draw(&mut self, pattern: Pattern, shot: &FrameSettings, (width, height): (u32, u32)) -> RgbImage {
        let side = width / SQUARES_ACROSS;
        let solid = shot.solid_colour.map(|level| (level >> (self.part.depths[0] - 8)).min(255) as u8);
        match pattern {
            Pattern::Bars => colour_bars((width, height)),
            Pattern::Solid => RgbImage::from_pixel(width, height, Rgb(solid)),
            Pattern::Squares => RgbImage::from_fn(width, height, |x, y| {
                Rgb([[u8::MAX, 0][(x / side + y / side) as usize % 2]; 3])
            }),
            Pattern::Ramp => RgbImage::from_fn(width, height, |x, _| Rgb([(x * 256 / width) as u8; 3])),
            Pattern::Random => RgbImage::from_fn(width, height, |_, _| Rgb([self.noise.byte(); 3])),
        }
    }
}

fn luma([red, green, blue]: [u8; 3]) -> usize {
    let [red_share, green_share, blue_share] = LUMA_WEIGHTS;
    (f32::from(red) * red_share + f32::from(green) * green_share + f32::from(blue) * blue_share + 0.5)
        as usize
}
