//! Turns the light on the array into 8-bit samples, fast enough for a high-speed camera.
//!
//! A row is developed again only if its light or the settings have changed, and noise comes from a table.

use image::RgbImage;

use super::{ImagePipeline, ImageSettings};
use crate::sim::random::{Random, RandomStream};

const NO_COLOUR: f32 = 128.0;
/// Each row takes its noise from one of so many places in a table.
const NOISE_PLACES: usize = 1 << 13;

/// The channel of each pixel in a 2x2 cell, where 0 is red.
pub type BayerCell = [[usize; 2]; 2];

/// Which samples a row holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Sampling {
    /// The width is even. Without the full range, luma is 16 to 235.
    Yuyv { is_full_range: bool },
    /// Grey, or a mosaic.
    Plane(Option<BayerCell>),
}

/// All that decides the samples, besides the light.
#[derive(PartialEq)]
pub struct SampleSettings {
    pub size: (usize, usize),
    pub sampling: Sampling,
    pub image_settings: ImageSettings,
    /// Hue and saturation: the shares of U and V in the new U, and in the new V.
    pub chroma_matrix: [[f32; 2]; 2],
}

impl SampleSettings {
    /// Leaves the light as it is, as for a test pattern.
    pub fn neutral(size: (usize, usize), sampling: Sampling) -> Self {
        Self { size, sampling, image_settings: ImageSettings::NONE, chroma_matrix: [[1.0, 0.0], [0.0, 1.0]] }
    }
}

/// Makes each frame's samples, and keeps what the next frame can use again.
pub struct Sampler {
    last: Option<CleanFrame>,
    random: Random,
}

/// A frame without its noise, and what it was made from.
struct CleanFrame {
    settings: SampleSettings,
    process: ImagePipeline,
    noise: Vec<i8>,
    /// Red, green and blue of each pixel. Empty before the first frame.
    scan: Vec<u8>,
    rows: Vec<Vec<u8>>,
}

impl Sampler {
    pub fn new(seed: u64) -> Self {
        Self { last: None, random: Random::new(seed, RandomStream::Noise) }
    }

    pub fn sample(&mut self, scan: RgbImage, settings: SampleSettings) -> Vec<u8> {
        let mut clean = match self.last.take() {
            Some(last) if last.settings == settings => last,
            _ => CleanFrame::blank(settings, &mut self.random),
        };
        clean.update(scan.into_raw());
        let mut samples = Vec::with_capacity(clean.rows.iter().map(Vec::len).sum());
        for row in &clean.rows {
            let noise = &clean.noise[self.random.below(NOISE_PLACES)..];
            samples.extend(row.iter().zip(noise).map(|(sample, &noise)| sample.saturating_add_signed(noise)));
        }
        self.last = Some(clean);
        samples
    }
}

impl CleanFrame {
    fn blank(settings: SampleSettings, random: &mut Random) -> Self {
        let (width, height) = settings.size;
        let process = ImagePipeline::new(&settings.image_settings);
        let noise = process.noise_table(NOISE_PLACES + 2 * width, random);
        Self { settings, process, noise, scan: Vec::new(), rows: vec![Vec::new(); height] }
    }

    fn update(&mut self, scan: Vec<u8>) {
        let SampleSettings { size: (width, height), sampling, ref image_settings, .. } = self.settings;
        for row in 0..height {
            let scan_row = if image_settings.flip { height - 1 - row } else { row };
            let place = 3 * width * scan_row..3 * width * (scan_row + 1);
            let light = &scan[place.clone()];
            if self.scan.get(place) == Some(light) {
                continue;
            }
            let mut pixels = light.as_chunks().0.to_vec();
            if image_settings.mirror {
                pixels.reverse();
            }
            self.rows[row] = match sampling {
                Sampling::Yuyv { is_full_range } => self.yuyv_row(&pixels, is_full_range),
                Sampling::Plane(None) => {
                    pixels.iter().map(|&pixel| round(self.process.convert(pixel)[0])).collect()
                }
                Sampling::Plane(Some(cell)) => {
                    let channels = cell[row % 2].into_iter().cycle();
                    pixels
                        .iter()
                        .zip(channels)
                        .map(|(&pixel, channel)| round(self.process.levels(pixel)[channel]))
                        .collect()
                }
            };
        }
        self.scan = scan;
    }

    fn yuyv_row(&self, pixels: &[[u8; 3]], is_full_range: bool) -> Vec<u8> {
        let (black, luma_scale, chroma_scale) =
            if is_full_range { (0.0, 1.0, 1.0) } else { (16.0, 219.0 / 255.0, 224.0 / 255.0) };
        let [[u_to_u, v_to_u], [u_to_v, v_to_v]] = self.settings.chroma_matrix;
        let luma = |pixel: [f32; 3]| round(black + pixel[0] * luma_scale);
        let chroma = |difference: f32| round(NO_COLOUR + difference * chroma_scale);
        let mut samples = Vec::with_capacity(2 * pixels.len());
        for &[left, right] in pixels.as_chunks().0 {
            let (left, right) = (self.process.convert(left), self.process.convert(right));
            let (u, v) = ((left[1] + right[1]) / 2.0 - NO_COLOUR, (left[2] + right[2]) / 2.0 - NO_COLOUR);
            samples.extend([
                luma(left),
                chroma(u * u_to_u + v * v_to_u),
                luma(right),
                chroma(u * u_to_v + v * v_to_v),
            ]);
        }
        samples
    }
}

fn round(level: f32) -> u8 {
    (level + 0.5) as u8
}
