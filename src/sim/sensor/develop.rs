//! From the light on a sensor's array to the samples on its pins.

use image::RgbImage;

use super::exposure::gain_factor;
use super::readout::Readout;
use super::registers::{BRIGHTNESS, GAIN, SensorRegisters};
use super::{SensorImage, SensorPart};
use crate::sim::random::Random;
use crate::sim::scene::{GAMMA, LUMA_WEIGHTS};

const MIDDLE: f32 = 128.0;
/// The largest noise in a sample at a gain of 1; its standard deviation is 0.41 of that.
const NOISE_PEAK: f32 = 2.2;
/// Output levels for each count of the brightness register.
const BRIGHTNESS_STEP: f32 = 0.5;

const BAR_LEVEL: u8 = 192;
/// White, yellow, cyan, green, magenta, red, blue, black.
const BARS: [[u8; 3]; 8] =
    [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]];

/// What a camera's settings do to the picture. Each number but `lift` is a factor.
#[derive(Clone, PartialEq)]
pub struct ImageSettings {
    /// For the scene's red, green and blue light.
    pub gains: [f32; 3],
    /// Above 1, the middle tones get lighter.
    pub gamma: f32,
    pub contrast: f32,
    /// Added to every level.
    pub lift: f32,
    pub saturation: f32,
    pub noise: f32,
    pub mirror: bool,
    pub flip: bool,
}

impl ImageSettings {
    pub const NONE: Self = Self {
        gains: [1.0; 3],
        gamma: 1.0,
        contrast: 1.0,
        lift: 0.0,
        saturation: 1.0,
        noise: 0.0,
        mirror: false,
        flip: false,
    };

    pub(super) fn of(part: &SensorPart, registers: &SensorRegisters, gains: [f32; 3]) -> Self {
        let lift = match registers.is(part.auto_brightness) {
            true => 0.0,
            false => (f32::from(registers.get(BRIGHTNESS)) - MIDDLE) * BRIGHTNESS_STEP,
        };
        let monochrome = registers.is(part.output.monochrome);
        Self {
            gains,
            gamma: 1.0,
            contrast: part.contrast.as_ref().map_or(1.0, |knob| (1.0 + knob.factor(registers)) / 2.0),
            lift,
            saturation: if monochrome { 0.0 } else { part.saturation.factor(registers) },
            noise: gain_factor(registers.get(GAIN)).sqrt(),
            mirror: registers.is(part.output.mirror),
            flip: registers.is(part.output.flip),
        }
    }
}

/// The signal processing that one frame goes through.
pub struct ImagePipeline {
    /// For red, green and blue: the output level of each level in the scene.
    curves: [[f32; 256]; 3],
    saturation: f32,
    noise_peak: f32,
    mirror: bool,
    flip: bool,
}

impl ImagePipeline {
    pub fn new(image_settings: &ImageSettings) -> Self {
        let &ImageSettings { gains, gamma, contrast, lift, saturation, noise, mirror, flip } = image_settings;
        let curve = |gain: f32| {
            let scale = gain.powf(1.0 / GAMMA);
            std::array::from_fn(|level| {
                let exposed = (level as f32 * scale).min(255.0);
                let bent = exposed * (exposed.max(1.0) / 255.0).powf(1.0 / gamma - 1.0);
                ((bent - MIDDLE) * contrast + MIDDLE + lift).clamp(0.0, 255.0)
            })
        };
        Self { curves: gains.map(curve), saturation, noise_peak: NOISE_PEAK * noise, mirror, flip }
    }

    pub fn develop_whole(&self, scan: &RgbImage, noise: &mut Random) -> SensorImage {
        let (width, height) = scan.dimensions();
        let whole =
            Readout { scan: (width, height), columns: 0..width, rows: 0..height, swapped_chroma: false };
        self.develop(scan, &whole, noise)
    }

    /// Red, green and blue in the place of Y, U and V, as a converter gives them.
    pub fn digitise(&self, scan: &RgbImage, noise: &mut Random) -> SensorImage {
        let pixels = scan.pixels().map(|colour| self.add_noise(self.levels(colour.0), noise)).collect();
        let (width, height) = (scan.width() as usize, scan.height() as usize);
        SensorImage { left: 0, top: 0, width, height, missing_rows: 0, pixels }
    }

    pub(super) fn develop(&self, scan: &RgbImage, readout: &Readout, noise: &mut Random) -> SensorImage {
        let (width, height) = (readout.columns.len(), readout.rows.len());
        let mut pixels = Vec::with_capacity(width * height);
        for row in readout.rows.clone() {
            let y = if self.flip { scan.height() - 1 - row } else { row };
            pixels.extend(readout.columns.clone().map(|column| {
                let x = if self.mirror { scan.width() - 1 - column } else { column };
                let [luma, u, v] = self.add_noise(self.convert(scan.get_pixel(x, y).0), noise);
                if readout.swapped_chroma { [luma, v, u] } else { [luma, u, v] }
            }));
        }
        SensorImage {
            left: readout.columns.start as usize,
            top: readout.rows.start as usize,
            width,
            height,
            missing_rows: 0,
            pixels,
        }
    }

    /// The red, green and blue that a colour of the scene gives, without noise.
    pub fn levels(&self, [red, green, blue]: [u8; 3]) -> [f32; 3] {
        let level = |channel: usize, light: u8| self.curves[channel][usize::from(light)];
        [level(0, red), level(1, green), level(2, blue)]
    }

    /// The same as Y, U and V.
    pub fn convert(&self, colour: [u8; 3]) -> [f32; 3] {
        let [red, green, blue] = self.levels(colour);
        let [red_share, green_share, blue_share] = LUMA_WEIGHTS;
        let luma = red * red_share + green * green_share + blue * blue_share;
        let u = MIDDLE + (blue - luma) * (self.saturation * 0.5 / (1.0 - blue_share));
        let v = MIDDLE + (red - luma) * (self.saturation * 0.5 / (1.0 - red_share));
        [luma, u, v]
    }

    /// The noise of so many samples, in whole levels.
    pub fn noise_table(&self, samples: usize, noise: &mut Random) -> Vec<i8> {
        let sample = |_| (f32::from(self.add_noise([MIDDLE; 3], noise)[0]) - MIDDLE) as i8;
        (0..samples).map(sample).collect()
    }

    fn add_noise(&self, [first, second, third]: [f32; 3], noise: &mut Random) -> [u8; 3] {
        let dice = noise.bits().to_le_bytes();
        // The difference of two uniform bytes is triangular, which is near enough to Gaussian noise.
        let sample = |value: f32, die: usize| {
            let throw = f32::from(i16::from(dice[die]) - i16::from(dice[die + 1]));
            (value + throw * (self.noise_peak / 255.0) + 0.5) as u8
        };
        [sample(first, 0), sample(second, 2), sample(third, 4)]
    }
}

pub fn colour_bars((width, height): (u32, u32)) -> RgbImage {
    let bar = |x: u32| BARS[x as usize * BARS.len() / width as usize];
    RgbImage::from_fn(width, height, |x, _| bar(x).map(|lit| lit * BAR_LEVEL).into())
}
