//! From the light on the OV772x's array to its samples, fast enough for 18 MB a second.
//!
//! A row is developed again only if its light or the settings have changed, and noise comes from a table.

use image::RgbImage;

use super::sensor::{Ov772xMode, Samples};
use crate::sim::random::{Random, RandomStream};
use crate::sim::sensor::{Process, Treatment};

const NO_COLOUR: f32 = 128.0;
/// Each row takes its noise from a random place in a table of this length.
const NOISE_TABLE_SIZE: usize = 1 << 15;
/// The channel of each pixel in a 2x2 cell: green, red; blue, green.
const BAYER_CELL: [[usize; 2]; 2] = [[1, 0], [2, 1]];

/// All that decides the samples, besides the light.
#[derive(PartialEq)]
pub struct PictureSettings {
    pub mode: Ov772xMode,
    pub treatment: Treatment,
    /// Hue and saturation: the shares of U and V in the new U, and in the new V.
    pub chroma_matrix: [[f32; 2]; 2],
}

impl PictureSettings {
    pub fn neutral(mode: Ov772xMode) -> Self {
        Self { mode, treatment: Treatment::NONE, chroma_matrix: [[1.0, 0.0], [0.0, 1.0]] }
    }
}

/// Makes each frame's samples, and keeps what the next frame can use again.
pub struct Renderer {
    last: Option<Developed>,
    random: Random,
}

/// A frame without its noise, and what it was made from.
struct Developed {
    settings: PictureSettings,
    process: Process,
    noise: Vec<i8>,
    /// Red, green and blue of each pixel. Empty before the first frame.
    scan: Vec<u8>,
    samples: Vec<u8>,
}

impl Renderer {
    pub fn new(seed: u64) -> Self {
        Self { last: None, random: Random::new(seed, RandomStream::Noise) }
    }

    /// `scan` has the size of the mode.
    pub fn render(&mut self, scan: RgbImage, settings: PictureSettings) -> Vec<u8> {
        let row_size = settings.mode.row_size();
        let mut developed = match self.last.take() {
            Some(last) if last.settings == settings => last,
            _ => Developed::blank(settings, &mut self.random),
        };
        developed.update(scan.into_raw());

        let mut samples = developed.samples.clone();
        for row in samples.chunks_mut(row_size) {
            let noise = &developed.noise[self.random.below(NOISE_TABLE_SIZE - row_size)..];
            for (sample, &noise) in row.iter_mut().zip(noise) {
                *sample = sample.saturating_add_signed(noise);
            }
        }
        self.last = Some(developed);
        samples
    }
}

impl Developed {
    fn blank(settings: PictureSettings, random: &mut Random) -> Self {
        let process = Process::new(&settings.treatment);
        let noise = process.noise_table(NOISE_TABLE_SIZE, random);
        Self { process, noise, scan: Vec::new(), samples: vec![0; settings.mode.frame_size()], settings }
    }

    fn update(&mut self, scan: Vec<u8>) {
        let PictureSettings { mode, ref treatment, .. } = self.settings;
        for row in 0..mode.height {
            let scan_row = if treatment.flip { mode.height - 1 - row } else { row };
            let place = 3 * mode.width * scan_row..3 * mode.width * (scan_row + 1);
            let light = &scan[place.clone()];
            if self.scan.get(place) == Some(light) {
                continue;
            }
            let mut pixels = light.as_chunks().0.to_vec();
            if treatment.mirror {
                pixels.reverse();
            }
            let samples = match mode.samples {
                Samples::Yuyv => self.yuyv_row(&pixels),
                Samples::Bayer => self.bayer_row(&pixels, BAYER_CELL[row % 2]),
            };
            self.samples[row * samples.len()..][..samples.len()].copy_from_slice(&samples);
        }
        self.scan = scan;
    }

    fn yuyv_row(&self, pixels: &[[u8; 3]]) -> Vec<u8> {
        let [[u_to_u, v_to_u], [u_to_v, v_to_v]] = self.settings.chroma_matrix;
        let mut samples = Vec::with_capacity(2 * pixels.len());
        for &[left, right] in pixels.as_chunks().0 {
            let (left, right) = (self.process.convert(left), self.process.convert(right));
            let (u, v) = ((left[1] + right[1]) / 2.0 - NO_COLOUR, (left[2] + right[2]) / 2.0 - NO_COLOUR);
            let (u, v) = (NO_COLOUR + u * u_to_u + v * v_to_u, NO_COLOUR + u * u_to_v + v * v_to_v);
            samples.extend_from_slice(&[quantise(left[0]), quantise(u), quantise(right[0]), quantise(v)]);
        }
        samples
    }

    fn bayer_row(&self, pixels: &[[u8; 3]], channels: [usize; 2]) -> Vec<u8> {
        let sample =
            |(column, &pixel): (usize, _)| quantise(self.process.levels(pixel)[channels[column % 2]]);
        pixels.iter().enumerate().map(sample).collect()
    }
}

fn quantise(level: f32) -> u8 {
    (level + 0.5) as u8
}
